//! Which results a change to the tableau has put in doubt.
//!
//! A trial that succeeds has found a *witness*: the present point, with some variables moved. Those are its
//! *footprint*. While no tell moves or constrains any of them, the same moves lead from the new point to a
//! new witness, so the trial need not be made again.

use std::collections::BTreeSet;

use super::tableau::Index;

/// The results are numbered densely by their owner.
#[derive(Default)]
pub struct Footprints {
    by_variable: BTreeSet<(Index, usize)>,
    by_result: Vec<Vec<Index>>,
    doubtful: BTreeSet<usize>,
}

impl Footprints {
    /// Replaces a result's footprint. That may have repeats.
    pub fn set(&mut self, result: usize, footprint: &mut Vec<Index>) {
        footprint.sort_unstable();
        footprint.dedup();
        if self.by_result.len() <= result {
            self.by_result.resize(result + 1, Vec::new());
        }
        let old = &mut self.by_result[result];
        if old != footprint {
            old.iter().for_each(|index| _ = self.by_variable.remove(&(*index, result)));
            self.by_variable.extend(footprint.iter().map(|index| (*index, result)));
            *old = footprint.clone();
        }
    }

    pub fn remove(&mut self, result: usize) {
        self.set(result, &mut Vec::new());
        self.doubtful.remove(&result);
    }

    pub fn doubt(&mut self, result: usize) {
        self.doubtful.insert(result);
    }

    /// Puts in doubt the results that rest on any of some variables.
    pub fn touch(&mut self, variables: impl Iterator<Item = Index>) {
        if self.by_variable.is_empty() {
            return;
        }
        let mut variables: smallvec::SmallVec<[_; 16]> = variables.collect();
        variables.sort_unstable();
        variables.dedup();
        for index in variables {
            let resting = self.by_variable.range((index, 0)..).take_while(|it| it.0 == index);
            self.doubtful.extend(resting.map(|(_, result)| *result));
        }
    }

    pub fn take_doubtful(&mut self) -> Option<usize> {
        self.doubtful.pop_first()
    }

    pub fn words(&self) -> usize {
        4 * (self.by_variable.len() + self.by_result.len())
    }
}

//! Drops the constraints on variables that nobody can ask about, where they say nothing of the others.
//!
//! A *group* is a forgotten variable, with those near it that lead no further. The other variables of their
//! propagators are its *border*. If the group can take values whatever values its border has, its propagators go.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::lattice::Relaxation;
use super::propagation::State;
use super::propagators::Nature;
use super::sum::Sum;
use super::{Int, Solver, Var};

/// A variable with more propagators than this waits until its neighbours have gone.
const MOST_PROPAGATORS: usize = 16;
const MOST_VARIABLES: usize = 12;
const MOST_INEQUALITIES: usize = 128;
/// Runs of propagators, when values are tried one by one.
const MOST_RUNS: usize = 4096;

type Few<T> = SmallVec<[T; 8]>;

#[derive(Default)]
struct Group {
    inner: Few<Var>,
    border: Few<Var>,
    propagators: Few<u32>,
}

impl Solver {
    /// Subsumes what can be dropped with the variables that are `forgotten`, for an owner that will not undo.
    pub fn forget(&mut self, forgotten: &[bool]) {
        let start = self.mark();
        let mut is_queued = forgotten.to_vec();
        let all = (0..forgotten.len() as u32).map(Var);
        let mut queue = VecDeque::from_iter(all.filter(|var| forgotten[var.index()]));
        while let Some(var) = queue.pop_front() {
            is_queued[var.index()] = false;
            let Some(group) = self.group_around(var, forgotten) else { continue };
            let may_go = self.says_nothing_of_border(&group);
            self.undo_to(start);
            if !may_go {
                continue;
            }
            group
                .propagators
                .iter()
                .for_each(|&id| self.agenda.states[id as usize] = State::Subsumed);
            for other in group.border.into_iter().filter(|other| forgotten[other.index()]) {
                if !std::mem::replace(&mut is_queued[other.index()], true) {
                    queue.push_back(other);
                }
            }
        }
    }

    fn open_variables_of(&mut self, id: u32) -> Few<Var> {
        self.variables_of(id).into_iter().filter(|&var| !self.store.is_fixed(var)).collect()
    }

    /// `None` if it has too many.
    fn few_propagators_on(&mut self, var: Var) -> Option<Few<u32>> {
        let is_kept = |id: &u32| self.agenda.states[*id as usize] != State::Subsumed;
        let mut ids =
            Few::from_iter(self.propagators_on(var).filter(is_kept).take(MOST_PROPAGATORS + 1));
        (ids.len() <= MOST_PROPAGATORS).then_some(())?;
        ids.sort_unstable();
        ids.dedup();
        // One that keeps two variables apart is never marked as subsumed.
        ids.retain(|id| {
            self.propagators[*id as usize].as_exclusion().is_none() || self.is_live(*id)
        });
        Some(ids)
    }

    fn group_around(&mut self, var: Var, forgotten: &[bool]) -> Option<Group> {
        (!self.store.is_fixed(var)).then_some(())?;
        let propagators = self.few_propagators_on(var).filter(|ids| !ids.is_empty())?;
        let mut near = Few::new();
        propagators.iter().for_each(|&id| near.extend(self.open_variables_of(id)));
        near.sort_unstable();
        near.dedup();
        (near.len() <= MOST_VARIABLES).then_some(())?;
        let mut group = Group { inner: smallvec::smallvec![var], propagators, ..Group::default() };
        for &other in near.iter().filter(|&&other| other != var) {
            let own = forgotten[other.index()].then(|| self.few_propagators_on(other)).flatten();
            let mut stays_near =
                |id: &u32| self.open_variables_of(*id).iter().all(|it| near.contains(it));
            match own.filter(|ids| ids.iter().all(&mut stays_near)) {
                Some(ids) => {
                    group.inner.push(other);
                    group.propagators.extend(ids);
                }
                None => group.border.push(other),
            }
        }
        group.propagators.sort_unstable();
        group.propagators.dedup();
        Some(group)
    }

    fn says_nothing_of_border(&mut self, group: &Group) -> bool {
        let propagators = || group.propagators.iter().map(|&id| &self.propagators[id as usize]);
        if let [only] = group.inner[..]
            && propagators().all(|it| it.as_exclusion().is_some())
            && self.store.size(only) > group.propagators.len() as u64
        {
            return true;
        }
        match propagators().map(|it| it.nature(&self.store)).min() {
            Some(Nature::Linear) if self.has_entailed_shadow(group) == Some(true) => true,
            Some(Nature::Linear | Nature::Test) => {
                self.has_values(group, &group.border, &mut { MOST_RUNS }) == Some(true)
            }
            _ => false,
        }
    }

    fn inequalities_of(&self, propagators: &[u32]) -> Vec<Sum> {
        let mut relaxation = Relaxation::new(&self.store);
        propagators
            .iter()
            .for_each(|&id| self.propagators[id as usize].relax(&self.store, &mut relaxation));
        relaxation.into_inequalities()
    }

    /// Whether what the group's inequalities say of its border is known already. Eliminating a variable is
    /// exact over the integers if, in each pair of its bounds, one has the coefficient 1.
    fn has_entailed_shadow(&mut self, group: &Group) -> Option<bool> {
        let mut sums = self.inequalities_of(&group.propagators);
        let is_entailed = |sum: &Sum| sum.extremes(&self.store)[1] <= Int::ZERO;
        for &var in &group.inner {
            (!self.store.has_holes(var)).then_some(())?;
            let coefficient =
                |sum: &Sum| sum.terms.iter().find(|it| it.0 == var).map(|it| it.1.clone());
            let mut bounds = Vec::from_iter(sums.extract_if(.., |sum| coefficient(sum).is_some()));
            let (min, max) = self.bounds(var);
            bounds.extend(min.is_finite().then(|| Sum::from(min).minus(var)));
            bounds.extend(max.is_finite().then(|| Sum::from(var).minus(max)));
            let on_side = |sign| {
                let scaled = bounds.iter().filter_map(|sum| Some((sum, coefficient(sum)?)));
                scaled.filter(move |it| it.1.sign() == sign).map(|it| (it.0, it.1.abs()))
            };
            for ((lower, below), (upper, above)) in
                on_side(-1).flat_map(|lower| on_side(1).map(move |upper| (lower.clone(), upper)))
            {
                (below == Int::ONE || above == Int::ONE).then_some(())?;
                let sum = lower.clone().times(&above).plus(upper.clone().times(&below)).collected();
                sums.extend((!is_entailed(&sum)).then_some(sum));
            }
            (sums.len() <= MOST_INEQUALITIES).then_some(())?;
        }
        sums.retain(|sum| !is_entailed(sum));
        if sums.is_empty() {
            return Some(true);
        }
        let border = group.border.iter().filter_map(|&var| self.few_propagators_on(var)).flatten();
        let mut others = Vec::from_iter(border.filter(|id| !group.propagators.contains(id)));
        others.retain(|&id| self.propagators[id as usize].nature(&self.store) == Nature::Linear);
        let known = self.inequalities_of(&others);
        let is_known =
            |sum: &Sum| known.iter().any(|it| it.terms == sum.terms && it.constant >= sum.constant);
        Some(sums.iter().all(is_known))
    }

    /// Whether the group has a solution for all the values of some of its border. `None` if that takes too long.
    fn has_values(&mut self, group: &Group, border: &[Var], runs: &mut usize) -> Option<bool> {
        let (var, is_for_all) = match border.first() {
            Some(&var) => (var, true),
            None => {
                let was_fixed = group.inner.iter().all(|&var| self.store.is_fixed(var));
                *runs = runs.checked_sub(group.propagators.len())?;
                if !group.propagators.iter().all(|&id| self.passes(id)) {
                    return Some(false);
                }
                let open = group.inner.iter().filter(|&&var| !self.store.is_fixed(var));
                match open.min_by_key(|&&var| self.store.size(var)) {
                    Some(&var) => (var, false),
                    None if was_fixed => return Some(true),
                    None => return self.has_values(group, &[], runs),
                }
            }
        };
        (self.store.is_word(var) && (!is_for_all || self.store.size(var) <= *runs as u64))
            .then_some(())?;
        for value in self.store.values(var) {
            let mark = self.mark();
            _ = self.store.fix(var, value);
            let found = self.has_values(group, border.get(1..).unwrap_or_default(), runs);
            self.undo_to(mark);
            if found? != is_for_all {
                return found;
            }
        }
        Some(is_for_all)
    }

    /// Runs a propagator alone.
    fn passes(&mut self, id: u32) -> bool {
        let propagator = &mut self.propagators[id as usize];
        match propagator.as_exclusion() {
            Some((x, y, offset)) => {
                let values = self.store.value(x).zip(self.store.value(y));
                values.is_none_or(|(x, y)| x != &y + &Int::Word(offset))
            }
            None => propagator.propagate(&mut self.store).is_ok(),
        }
    }
}

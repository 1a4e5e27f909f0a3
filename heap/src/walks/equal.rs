//! Where two terms differ, at the cost of what has been bound since that was last asked.

use smallvec::SmallVec;

use super::{SHORT_WALK, WalkCache};
use crate::term::{Revisits, Term};

impl WalkCache {
    /// The pairs of subterms whose outermost parts differ, left to right, up to the first that no binding
    /// could make equal. The terms are equal just if all of these are.
    pub fn differences(&mut self, left: Term, right: Term) -> SmallVec<[(Term, Term); 2]> {
        let whole = (left.resolved(), right.resolved());
        let known = self.differences.get(&whole);
        let mut pending = SmallVec::<[(Term, Term); 16]>::new();
        match known {
            Some(pairs) => pending.extend(pairs.iter().rev().copied()),
            None => pending.push(whole),
        }
        let (mut found, mut revisits, mut steps) = (SmallVec::new(), Revisits::default(), 0);
        while let Some((left, right)) = pending.pop() {
            let pair @ (left, right) = (left.resolved(), right.resolved());
            if left.same_atomic(right) {
                continue;
            }
            match (left.as_compound(), right.as_compound()) {
                (Some((name, lefts)), Some((other, rights)))
                    if name == other && lefts.len() == rights.len() =>
                {
                    if !revisits.is_repeat(pair) {
                        pending.extend(lefts.iter().copied().zip(rights.iter().copied()).rev());
                        steps += lefts.len();
                    }
                }
                _ => {
                    found.push(pair);
                    if !left.is_variable() && !right.is_variable() {
                        break;
                    }
                }
            }
        }
        if steps >= SHORT_WALK {
            self.note_learning();
            self.differences.insert(whole, found.to_vec());
        }
        found
    }
}

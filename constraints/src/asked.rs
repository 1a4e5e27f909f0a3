//! The answer of a solver to an ask.

use entail_heap::Variable;
use smallvec::SmallVec;

/// What an ask has found. An undecided one may be decided when one of the variables is bound.
pub enum Asked {
    Decided(bool),
    Undecided(SmallVec<[Variable; 4]>),
}

//! The facts of bottom-up evaluation. `lang/src/program/bottom_up` compiles the rules, and
//! `stdlib/fixpoints.ent` projects facts and compares them.
//!
//! A search evaluates a stratum for itself. Once that is complete, every run of the engine shares
//! it, for as long as the dynamic predicates that it has read stay as they were.

mod cells;
mod relation;
mod rows;

use std::sync::{Arc, Mutex};

use entail_lang::write::indicator;
use rustc_hash::FxHashMap;

use crate::lock::locked;

pub use relation::{Age, Kin, Relation};

pub struct Stratum {
    pub relations: Vec<Relation>,
    /// How often each dynamic predicate that it reads had changed.
    pub stamps: Vec<u64>,
    /// The finite-domain solver's, when the evaluation began.
    pub domains_mark: Option<i64>,
    pub rounds: usize,
    pub is_complete: bool,
}

/// By their numbers.
#[derive(Default)]
pub struct Strata {
    pub all: FxHashMap<usize, Arc<Mutex<Stratum>>>,
    /// About how much memory those take that its search has evaluated.
    pub words: usize,
}

/// How far an evaluation has come.
pub struct Growth {
    /// `name/arity` of the largest relation that is being evaluated.
    pub predicate: String,
    pub facts: usize,
    pub rounds: usize,
    pub is_complete: bool,
}

pub type OnGrowth = Box<dyn Fn(Growth) + Send + Sync>;

impl Stratum {
    pub fn growth(&self) -> Option<Growth> {
        let largest = self.relations.iter().max_by_key(|it| it.fact_count())?;
        Some(Growth {
            predicate: indicator(largest.name, largest.arity),
            facts: largest.fact_count(),
            rounds: self.rounds,
            is_complete: self.is_complete,
        })
    }
}

impl Strata {
    /// A stratum that is complete, and was evaluated when the stamps were these.
    pub fn current(&self, number: usize, stamps: &[u64]) -> Option<Arc<Mutex<Stratum>>> {
        let is_current = |stratum: &Stratum| stratum.is_complete && stratum.stamps == stamps;
        self.all.get(&number).filter(|it| is_current(&locked(it))).cloned()
    }

    /// That of the innermost evaluation that is under way.
    pub fn growth(&self) -> Option<Growth> {
        let open = self.all.iter().filter(|it| !locked(it.1).is_complete);
        locked(open.min_by_key(|it| it.0)?.1).growth()
    }
}

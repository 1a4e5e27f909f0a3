//! The state of the linear solver for one component, or for one search.

use entail_base::store::Store;
use entail_heap::{Collector, Roots, Term, Visitor};
use entail_solver::linear::{System, Var};
use smallvec::SmallVec;

use crate::component::Merge;

#[derive(Default, Roots)]
pub struct Reals {
    pub system: System,
    /// The watcher of each of the system's variables, or `[]` once that has been collected.
    pub members: Vec<Term>,
    /// The variables that undecided asks wait on.
    pub signals: Vec<Term>,
    /// With this many members, the dead ones are worth trying to eliminate.
    compact_at: usize,
}

const FEWEST_DEAD_VARIABLES: usize = 32;

impl Merge for Reals {
    fn size(&self) -> usize {
        self.system.words()
    }

    fn absorb(&mut self, other: Reals) -> u32 {
        self.members.extend(other.members);
        self.signals.extend(other.signals);
        self.system.absorb(other.system)
    }
}

impl Reals {
    /// Returns its size in words, unless nothing of it is alive.
    pub fn follow_collection(&mut self, id: i64, collector: &mut Collector<'_>) -> Option<usize> {
        self.members
            .iter_mut()
            .for_each(|member| *member = collector.survivor(*member).unwrap_or(Term::NIL));
        let alive: Vec<_> = (0..)
            .zip(&self.members)
            .filter(|member| *member.1 != Term::NIL)
            .map(|member| Var(member.0))
            .collect();
        alive.first()?;
        if self.members.len() >= (2 * alive.len() + FEWEST_DEAD_VARIABLES).max(self.compact_at) {
            if let Some(system) = self.system.restricted_to(&alive) {
                self.system = system;
                self.members.retain(|member| *member != Term::NIL);
            }
            self.compact_at = 2 * self.members.len() + FEWEST_DEAD_VARIABLES;
        }
        for (number, watcher) in self
            .members
            .iter()
            .enumerate()
            .filter_map(|(number, member)| Some((number, member.as_process()?)))
        {
            collector.renumber(watcher, 1, [id, number as i64]);
        }
        self.signals.iter_mut().for_each(|signal| collector.term(signal));
        Some(self.system.words())
    }
}

/// A system while it is locked.
pub struct RealsAccess<'s> {
    pub reals: &'s mut Reals,
    /// The numbers of the watchers that it was opened for.
    pub numbers: SmallVec<[Var; 4]>,
    pub component: i64,
    pub store: &'s mut dyn Store,
}

impl RealsAccess<'_> {
    /// A variable that the next tell will bind.
    pub fn signal(&mut self) -> Term {
        if self.reals.signals.is_empty() {
            self.reals.signals.push(self.store.heap().variable());
        }
        self.reals.signals[0]
    }
}

//! The state of the finite-domain solver for one component, or for one search.

use entail_base::store::Store;
use entail_heap::{Collector, Heap, Process, Roots, Term, Visitor};
use entail_solver::fd::{Origin, Solver, Var};
use smallvec::SmallVec;

use super::registry::Registry;
use crate::component::Merge;

/// Runs of a small propagator that cost one unit of fuel.
pub const WORK_PER_FUEL: usize = 2;

const FEWEST_ENTRIES_TO_COMPACT: usize = 64;

#[derive(Clone, Copy, Roots)]
pub struct Record {
    /// A constraint, the variable of a signal, or `[]` for what is not shown.
    pub goal: Term,
    /// It came into this search from the store that the answer will go to.
    pub is_inherited: bool,
}

#[derive(Default, Roots)]
pub struct Domains {
    pub solver: Solver,
    /// The watcher of each of the solver's variables. It is `[]`, or missing from the end, for one
    /// of the solver's own, and for one whose watcher has been collected.
    pub members: Vec<Term>,
    /// One for each origin.
    pub records: Vec<Record>,
    /// With this many variables and origins, the dead ones are worth dropping.
    compact_at: usize,
    /// Whether the collection that is under way has reached it.
    is_reached: bool,
}

impl Merge for Domains {
    fn size(&self) -> usize {
        self.solver.words()
    }

    fn absorb(&mut self, other: Domains) -> u32 {
        let offset = self.solver.variable_count();
        self.members.resize(offset, Term::NIL);
        self.members.extend(other.members);
        self.records.extend(other.records);
        self.solver.absorb(other.solver);
        offset as u32
    }
}

/// A solver while it is locked.
pub struct DomainsAccess<'a> {
    pub domains: &'a mut Domains,
    /// The numbers of the watchers that it was opened for.
    pub numbers: SmallVec<[Var; 4]>,
    pub component: i64,
    pub store: &'a mut dyn Store,
}

/// A variable, with what the solver wants it bound to and its number there.
pub type Binding = (Term, Term, u32);

impl Domains {
    pub fn set_member(&mut self, var: Var, watcher: Process) {
        self.members.resize(self.solver.variable_count(), Term::NIL);
        self.members[var.0 as usize] = watcher.term();
    }

    pub fn undo_to(&mut self, mark: usize) {
        self.solver.undo_to(mark);
        self.members.truncate(self.solver.variable_count());
        self.records.truncate(self.solver.origin_count());
    }

    /// The variable that the signal with this origin, which is the latest, will bind.
    pub fn new_signal(&mut self, heap: &mut Heap, origin: Origin) -> Term {
        debug_assert_eq!(origin.0 as usize, self.records.len());
        let goal = heap.variable();
        self.records.push(Record { goal, is_inherited: false });
        goal
    }

    /// Returns its size in words, unless nothing of it is alive.
    pub fn follow_collection(&mut self, id: i64, collector: &mut Collector<'_>) -> Option<usize> {
        std::mem::take(&mut self.is_reached).then_some(())?;
        self.members.resize(self.solver.variable_count(), Term::NIL);
        self.members
            .iter_mut()
            .for_each(|member| *member = collector.survivor(*member).unwrap_or(Term::NIL));
        if self.members.len() + self.records.len() >= self.compact_at.max(FEWEST_ENTRIES_TO_COMPACT)
        {
            let mut variables: Vec<_> =
                self.members.iter().map(|member| *member != Term::NIL).collect();
            let (mut origins, mut variables) =
                (self.solver.compact(&mut variables).into_iter(), variables.into_iter());
            self.members.retain(|_| variables.next() == Some(true));
            self.records.retain(|_| origins.next() == Some(true));
            self.compact_at = 2 * (self.members.len() + self.records.len());
        }
        for (number, member) in (0..).zip(&self.members) {
            member
                .as_process()
                .into_iter()
                .for_each(|watcher| collector.renumber(watcher, 1, [id, number]));
        }
        Some(self.solver.words())
    }
}

/// Keeps the live records of the components that a collection has reached, which may reach more.
pub fn keep_constraints(registry: &Registry<Domains>, collector: &mut Collector<'_>) {
    let mut has_found_more = true;
    while std::mem::take(&mut has_found_more) {
        registry.for_each(|domains| {
            if !domains.is_reached
                && domains.members.iter().any(|&member| collector.survivor(member).is_some())
            {
                (domains.is_reached, has_found_more) = (true, true);
                for (record, is_live) in
                    domains.records.iter_mut().zip(domains.solver.live_origins())
                {
                    if is_live { collector.term(&mut record.goal) } else { record.goal = Term::NIL }
                }
                collector.trace();
            }
        });
    }
}

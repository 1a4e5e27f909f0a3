//! The state of the finite-domain solver for one component, or for one search.

use entail_base::roles::Roles;
use entail_base::store::Store;
use entail_base::store::sealed::marker_of;
use entail_heap::{Collector, Heap, Process, Roots, Site, Term, Variable, Visitor};
use entail_solver::fd::{Formula, Ladders, Origin, Solver, Var};
use smallvec::SmallVec;

use super::registry::Registry;
use super::tickets::{Tickets, is_unheard};
use crate::component::Merge;
use crate::implied::domain_sides;
use crate::watcher::{Kind, Watcher};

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
    ladders: Ladders,
    tickets: Tickets,
    /// For the collection that is under way, the variables with a constraint that the solver does not know.
    entangled: Vec<u32>,
    /// Whether it has a variable of a named store. Then it forgets nothing, so that the verdict on a post
    /// cannot depend on when a node has collected.
    is_sealed: bool,
    /// With this many variables and origins, the dead ones are worth dropping.
    compact_at: usize,
    /// Whether the collection that is under way has reached it.
    is_reached: bool,
    /// How often the shared store has opened or rebuilt it.
    pub(crate) changes: u64,
}

impl Merge for Domains {
    fn size(&self) -> usize {
        self.solver.words() + self.tickets.words()
    }

    fn absorb(&mut self, mut other: Domains) -> u32 {
        let (offset, first_origin) = (self.solver.variable_count(), self.records.len() as u32);
        self.ladders.import(
            other.ladders,
            |var| Var(var.0 + offset as u32),
            |origin| Origin(origin.0 + first_origin),
            |ticket| self.tickets.insert(other.tickets.take(ticket)),
        );
        self.members.resize(offset, Term::NIL);
        self.members.extend(other.members);
        self.records.extend(other.records);
        self.solver.absorb(other.solver);
        self.changes += 1;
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

    /// Gives a variable a place. The watcher has yet to be put on it.
    pub fn add_member(
        &mut self,
        store: &mut dyn Store,
        component: i64,
        variable: Variable,
        site: Site,
    ) -> (Var, Process) {
        let var = self.solver.new_variable();
        let watcher =
            Watcher { component, number: var.0 }.process(Kind::Domain, store, variable, site);
        self.set_member(var, watcher);
        (var, watcher)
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

    /// The signal for an undecided ask of the shared store that has read some variables, if it fits a ladder.
    pub fn signal_of_rung(
        &mut self,
        heap: &mut Heap,
        ask: (&Formula, &[Var]),
        read: &[Var],
    ) -> Option<Term> {
        let ticket =
            self.ladders.watch(&mut self.solver, ask, read, || self.tickets.issue(heap))?;
        self.pad_records();
        Some(self.tickets.signal(ticket))
    }

    /// Gives `bind` the variables that a signal of the solver is for.
    pub fn follow_signal(&mut self, origin: Origin, mut bind: impl FnMut(Term)) {
        match self.records[origin.0 as usize].goal {
            Term::NIL => {
                self.ladders.review(&mut self.solver, origin, |it| bind(self.tickets.take(it)));
                self.pad_records();
            }
            signal => bind(signal),
        }
    }

    /// The signals of ladders have nothing to record.
    fn pad_records(&mut self) {
        self.records
            .resize(self.solver.origin_count(), Record { goal: Term::NIL, is_inherited: false });
    }

    fn is_due_for_compacting(&self) -> bool {
        self.solver.variable_count() + self.records.len()
            >= self.compact_at.max(FEWEST_ENTRIES_TO_COMPACT)
    }

    pub fn prepare_for_collection(&mut self) {
        if self.tickets.drop_unheard() {
            self.changes += 1;
            self.ladders.retain(&mut self.solver, |ticket| self.tickets.contains(ticket));
        }
        if !self.is_due_for_compacting() {
            return;
        }
        self.changes += 1;
        let unheard = (0..).zip(&self.records).filter(|(_, record)| is_unheard(record.goal));
        self.solver.cancel_signals(unheard.map(|(origin, _)| Origin(origin)));
        self.entangled.clear();
        for (number, member) in (0..).zip(&self.members) {
            let variable =
                member.as_process().and_then(|it| it.arguments()[0].resolved().as_variable());
            let is_known = |it: Process| it.is_watcher() || domain_sides(it).is_some();
            if let Some(variable) = variable.filter(|it| !it.constraints().all(is_known)) {
                self.entangled.push(number);
                self.is_sealed |= marker_of(variable).is_some();
            }
        }
    }

    /// Drops what it can of the constraints on variables that the collection has not reached. Their records
    /// would keep those variables alive.
    fn forget_unreached(&mut self, collector: &Collector<'_>) {
        self.members.resize(self.solver.variable_count(), Term::NIL);
        let mut forgotten =
            Vec::from_iter(self.members.iter().map(|&member| collector.survivor(member).is_none()));
        self.entangled.drain(..).for_each(|number| forgotten[number as usize] = false);
        self.solver.forget(&forgotten);
        self.changes += 1;
    }

    fn compact(&mut self) {
        let mut variables = Vec::from_iter(self.members.iter().map(|member| *member != Term::NIL));
        let origins = self.solver.compact(&mut variables);
        self.changes += 1;
        let [new_vars, new_origins] = [&variables, &origins].map(|are_kept| {
            let counts = are_kept.iter().scan(0, |count, &is_kept| {
                Some(std::mem::replace(count, *count + u32::from(is_kept)))
            });
            Vec::from_iter(counts)
        });
        let old = std::mem::take(&mut self.ladders);
        self.ladders.import(
            old,
            |var| Var(new_vars[var.0 as usize]),
            |origin| Origin(new_origins[origin.0 as usize]),
            |ticket| ticket,
        );
        let (mut origins, mut variables) = (origins.into_iter(), variables.into_iter());
        self.members.retain(|_| variables.next() == Some(true));
        self.records.retain(|_| origins.next() == Some(true));
        self.compact_at = 2 * (self.members.len() + self.records.len());
    }

    /// Returns its size in words, unless nothing of it is alive.
    pub fn follow_collection(&mut self, id: i64, collector: &mut Collector<'_>) -> Option<usize> {
        std::mem::take(&mut self.is_reached).then_some(())?;
        self.members.resize(self.solver.variable_count(), Term::NIL);
        self.members
            .iter_mut()
            .for_each(|member| *member = collector.survivor(*member).unwrap_or(Term::NIL));
        if self.is_due_for_compacting() {
            self.compact();
        }
        self.tickets.visit(collector);
        for (number, member) in (0..).zip(&self.members) {
            member
                .as_process()
                .into_iter()
                .for_each(|watcher| collector.renumber(watcher, 1, [id, number]));
        }
        Some(self.size())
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
                if domains.is_due_for_compacting() && !domains.is_sealed {
                    domains.forget_unreached(collector);
                }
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

//! Where solver state lives: in the shared store, by component; in a search, all in one solver,
//! which catches up with backtracking when it is next used.

use entail_heap::{Collector, Heap, Process, Term};
use entail_solver::fd::{Int, News, Origin, Solver, Var};
use smallvec::SmallVec;

use super::values::{atom_of, int_term};
use crate::builtins;
use crate::roles::Roles;
use crate::search::{Search, Slot};
use crate::solvers::component::Merge;
use crate::solvers::{Registry, Watcher};
use crate::store::Store;
use crate::world::World;

/// Runs of a small propagator that cost one unit of fuel.
pub(super) const WORK_PER_FUEL: usize = 2;
const FEWEST_ENTRIES_TO_COMPACT: usize = 64;

#[derive(Clone, Copy)]
pub struct Record {
    /// A constraint, the variable of a signal, or `[]` for what is not shown.
    pub goal: Term,
    /// It came into this search from the store that the answer will go to.
    pub is_inherited: bool,
}

#[derive(Default)]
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
pub(super) struct Access<'a> {
    pub domains: &'a mut Domains,
    /// The numbers of the watchers that it was opened for.
    pub numbers: SmallVec<[Var; 4]>,
    pub component: i64,
    pub store: &'a mut dyn Store,
}

/// A variable, with what the solver wants it bound to and its number there.
pub(super) type Binding = (Term, Term, u32);

impl Domains {
    pub(super) fn set_member(&mut self, var: Var, watcher: Process) {
        self.members.resize(self.solver.variable_count(), Term::NIL);
        self.members[var.0 as usize] = watcher.term();
    }

    pub(super) fn undo_to(&mut self, mark: usize) {
        self.solver.undo_to(mark);
        self.members.truncate(self.solver.variable_count());
        self.records.truncate(self.solver.origin_count());
    }

    pub fn roots(&mut self) -> impl Iterator<Item = &mut Term> {
        self.members.iter_mut().chain(self.records.iter_mut().map(|record| &mut record.goal))
    }

    /// The variable that the signal with this origin, which is the latest, will bind.
    pub(super) fn new_signal(&mut self, heap: &mut Heap, origin: Origin) -> Term {
        debug_assert_eq!(origin.0 as usize, self.records.len());
        let goal = heap.variable();
        self.records.push(Record { goal, is_inherited: false });
        goal
    }

    /// What must be bound because of the solver's news.
    pub(super) fn take_bindings(&mut self, heap: &mut Heap) -> SmallVec<[Binding; 8]> {
        let (Domains { solver, members, records, .. }, mut bindings) = (self, SmallVec::new());
        solver.take_news(|solver, news| match news {
            News::Signal(origin) => bindings.push((records[origin.0 as usize].goal, Term::TRUE, 0)),
            News::Fixed(var) => {
                if let Some(watcher) = members.get(var.0 as usize).and_then(|it| it.as_process()) {
                    let value = solver.value(var).unwrap_or(Int::ZERO);
                    let name = atom_of(&value).filter(|_| !solver.is_integer(var));
                    let value = name.map_or_else(|| int_term(heap, &value), Term::atom);
                    bindings.push((watcher.arguments()[0], value, var.0));
                }
            }
        });
        bindings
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
                    if is_live { collector.keep(&mut record.goal) } else { record.goal = Term::NIL }
                }
                collector.trace();
            }
        });
    }
}

impl Search {
    /// Undoes in the solver what backtracking has undone in the store.
    #[inline]
    pub fn catch_up_domains(&mut self) {
        let mark = self.slot(Slot::Domains).as_small_int().unwrap_or_default();
        if let Some(domains) = &mut self.domains {
            domains.undo_to(mark as usize);
        }
    }
}

/// Runs `action` on the one solver that has all of `watchers`, or with none, on a new one.
#[inline]
pub(super) fn with_solver<T>(
    world: &World,
    store: &mut dyn Store,
    watchers: &[Watcher],
    action: impl FnOnce(Access<'_>) -> T,
) -> T {
    let pay = |store: &mut dyn Store, domains: &mut Domains| {
        store.heap().fuel.pay(4 + watchers.len() + domains.solver.take_work() / WORK_PER_FUEL)
    };
    if let Some(search) = store.search() {
        search.catch_up_domains();
        let mut domains = search.domains.take().unwrap_or_default();
        let numbers = watchers.iter().map(|watcher| Var(watcher.number)).collect();
        let result = action(Access { domains: &mut domains, numbers, component: 0, store: search });
        let mark = Term::int(domains.solver.mark() as i64);
        if mark != search.slot(Slot::Domains) {
            search.set_slot(Slot::Domains, mark);
        }
        pay(search, &mut domains);
        search.domains = Some(domains);
        return result;
    }
    world.components.domains.with_merged(watchers, |domains, component, numbers| {
        let numbers = numbers.into_iter().map(Var).collect();
        let result = action(Access { domains, numbers, component, store });
        domains.solver.forget_history();
        pay(store, domains);
        result
    })
}

/// Makes the bindings, once the solver is unlocked. False if a variable has another value already.
pub(super) fn bind_all(store: &mut dyn Store, bindings: &[Binding]) -> bool {
    let Some(search) = store.search() else {
        return bindings.iter().all(|&(variable, value, _)| store.unify(variable, value));
    };
    bindings.iter().all(|&(variable, value, number)| match variable.resolved().as_variable() {
        Some(variable) => {
            // The variable's own watcher would tell the solver only what it has just said.
            let is_own = |it: Process| {
                it.runs(builtins::DOMAIN_WATCHER) && Watcher::at(it.arguments()).number == number
            };
            search.bind_without_waking(variable, value, is_own);
            true
        }
        None => search.unify(variable, value),
    })
}

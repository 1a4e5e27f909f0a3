//! The state of the linear solver for one component, or for one search.

use entail_base::store::Store;
use entail_heap::{Collector, Process, Roots, Site, Term, Variable};
use entail_solver::linear::{Constraint, Rational, System, Var, Watches};
use smallvec::SmallVec;

use super::tickets::Tickets;
use crate::component::Merge;
use crate::watcher::{Kind, Watcher};

#[derive(Default, Roots)]
pub struct Reals {
    pub system: System,
    /// The watcher of each of the system's variables, or `[]` once that has been collected.
    pub members: Vec<Term>,
    /// The variables that the next tell will bind.
    pub signals: Vec<Term>,
    asks: Option<Box<Asks>>,
    /// At this size of the system, it is worth looking whether much of it can go.
    compact_at: usize,
    /// How often the shared store has opened or rebuilt it.
    pub(crate) changes: u64,
}

/// The undecided asks that only a tell which decides them need wake.
#[derive(Default, Roots)]
struct Asks {
    watches: Watches,
    tickets: Tickets,
}

const FEWEST_DEAD_VARIABLES: usize = 32;
/// With more constraints than this for each variable, many may be redundant.
const MOST_CONSTRAINTS_PER_VARIABLE: usize = 8;
/// To wake a lone ask of a smaller system at every tell costs less than to watch it.
const SMALLEST_WATCHED_SYSTEM: usize = 8;

impl Merge for Reals {
    fn size(&self) -> usize {
        self.system.words() + self.asks.as_ref().map_or(0, |asks| asks.tickets.words())
    }

    fn absorb(&mut self, mut other: Reals) -> u32 {
        other.stop_watching();
        self.changes += 1;
        self.members.extend(other.members);
        self.signals.extend(other.signals);
        self.system.absorb(other.system)
    }
}

impl Reals {
    pub fn for_search() -> Box<Reals> {
        Box::new(Reals { system: System::for_search(), ..Reals::default() })
    }

    /// Gives a variable a place. The watcher has yet to be put on it.
    pub fn add_member(
        &mut self,
        store: &mut dyn Store,
        component: i64,
        variable: Variable,
        site: Site,
    ) -> (Var, Process) {
        let number = self.system.new_variable();
        let watcher =
            Watcher { component, number: number.0 }.process(Kind::Real, store, variable, site);
        self.members.push(watcher.term());
        (number, watcher)
    }

    /// The variables that have come to have one value since the last call.
    pub fn take_fixed(&mut self) -> Vec<(Term, Rational)> {
        let fixed = self.system.take_fixed().into_iter();
        let variable =
            |number: Var| Some(self.members[number.0 as usize].as_process()?.arguments()[0]);
        fixed.filter_map(|(number, value)| Some((variable(number)?, value))).collect()
    }

    /// The signals that the tells since `mark` must bind.
    pub fn take_signals(&mut self, mark: usize) -> Vec<Term> {
        let mut signals = std::mem::take(&mut self.signals);
        if let Some(Asks { watches, tickets }) = self.asks.as_deref_mut() {
            watches.review(&mut self.system, mark, |ticket| signals.push(tickets.take(ticket)));
        }
        signals
    }

    /// Comes before its variables get new numbers. The asks will be made again after the next tell.
    fn stop_watching(&mut self) {
        self.signals.extend(self.asks.take().into_iter().flat_map(|it| it.tickets.into_signals()));
    }

    pub fn prepare_for_collection(&mut self) {
        if let Some(Asks { watches, tickets }) = self.asks.as_deref_mut()
            && tickets.drop_unheard()
        {
            watches.retain(|ticket| tickets.contains(ticket));
        }
        self.asks.take_if(|asks| asks.watches.is_empty());
    }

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
        if self.is_worth_compacting(alive.len()) {
            self.stop_watching();
            self.system = self.system.restricted_to(&alive);
            self.members.retain(|member| *member != Term::NIL);
            self.members.resize(self.system.variable_count(), Term::NIL);
            (self.compact_at, self.changes) = (2 * self.system.size(), self.changes + 1);
        }
        for (number, watcher) in self
            .members
            .iter()
            .enumerate()
            .filter_map(|(number, member)| Some((number, member.as_process()?)))
        {
            collector.renumber(watcher, 1, [id, number as i64]);
        }
        self.signals.visit(collector);
        self.asks.visit(collector);
        Some(self.size() + self.asks.as_ref().map_or(0, |asks| asks.watches.words()))
    }

    fn is_worth_compacting(&self, alive: usize) -> bool {
        let size = self.system.size();
        size >= self.compact_at
            && (self.members.len() >= 2 * alive + FEWEST_DEAD_VARIABLES
                || size >= MOST_CONSTRAINTS_PER_VARIABLE * alive + FEWEST_DEAD_VARIABLES)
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

    /// Variables, one of which a tell will bind if it decides a conjunction of undecided constraints.
    pub fn signals_for(&mut self, conjuncts: &[Constraint]) -> SmallVec<[Term; 2]> {
        let Reals { system, signals, asks, .. } = &mut *self.reals;
        let is_lone = signals.is_empty() && asks.is_none();
        if !self.store.is_shared() || is_lone && system.size() < SMALLEST_WATCHED_SYSTEM {
            return smallvec::smallvec![self.signal()];
        }
        let Asks { watches, tickets } = &mut **asks.get_or_insert_default();
        let issued = watches.watch(system, conjuncts, || tickets.issue(self.store.heap()));
        issued.into_iter().map(|ticket| tickets.signal(ticket)).collect()
    }
}

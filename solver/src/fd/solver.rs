//! A solver's variables and propagators, and its history.

use std::time::Instant;

use smallvec::SmallVec;

use super::exclusions::{Exclusion, Exclusions};
use super::labeling::Labeling;
use super::propagation::{Agenda, State};
use super::propagators::{Cost, Propagator, Status};
use super::store::{Change, Outcome, Store, event};
use super::{Constraint, Domain, Failure, Int, Var};

/// The work that a brief tell may take, beside one unit for each propagator: about two milliseconds.
const BRIEF_WORK: usize = 1 << 15;

/// Names a constraint that has been told, or an ask that is waiting. They are numbered densely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Origin(pub u32);

/// What the solver's owner must act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum News {
    Fixed(Var),
    /// Something has changed that an undecided ask depended on.
    Signal(Origin),
}

#[derive(Clone, Copy)]
pub(super) struct Subscription {
    pub propagator: u32,
    pub events: u8,
    pub cost: Cost,
}

#[derive(Clone, Default)]
pub(super) struct Subscribers {
    pub propagators: Vec<Subscription>,
    pub exclusions: Exclusions,
}

#[derive(Clone)]
pub struct Solver {
    pub(super) store: Store,
    pub(super) subscribers: Vec<Subscribers>,
    pub(super) propagators: Vec<Box<dyn Propagator>>,
    pub(super) origins: Vec<Origin>,
    pub(super) agenda: Agenda,
    pub(super) labelings: Vec<Labeling>,
    pub(super) labeling_counts: (u64, u64),
    pub(super) news: Vec<Notice>,
    news_read: usize,
    origin_count: u32,
    /// How many propagators may yet be looked at for cycles that no bound would reveal.
    pub(super) cycle_credit: usize,
    /// How many propagators constraints have made. A creep is borne for longer with more, so this leaves out what
    /// must not sway a verdict: the signals of waiting asks, and whether dead propagators have been dropped yet.
    pub(super) posted: usize,
    /// Whether what is told now must be refused just where the first release refused it, as the posts of old logs must.
    pub keeps_first_strength: bool,
    /// A long propagation is given up after this.
    pub deadline: Option<Instant>,
    /// Whether a tell or a labeling has ended so. The owner clears it. An ask is only left undecided.
    pub has_run_out: bool,
    /// A brief tell is given up at this much work. That sets it to 0.
    work_limit: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Notice {
    Fixed(Var),
    /// By its propagator.
    Signal(u32),
}

impl Default for Solver {
    fn default() -> Solver {
        let mut solver = Solver {
            store: Store::default(),
            subscribers: Vec::new(),
            propagators: Vec::new(),
            origins: Vec::new(),
            agenda: Agenda::default(),
            labelings: Vec::new(),
            labeling_counts: (0, 0),
            news: Vec::new(),
            news_read: 0,
            origin_count: 0,
            cycle_credit: 0,
            posted: 0,
            keeps_first_strength: false,
            deadline: None,
            has_run_out: false,
            work_limit: usize::MAX,
        };
        solver.variable_in(&Domain::only(Int::ONE));
        solver.forget_history();
        solver
    }
}

impl Solver {
    /// One that can be any integer.
    pub fn new_variable(&mut self) -> Var {
        self.subscribers.push(Subscribers::default());
        self.store.add_variable()
    }

    /// A new variable, of whose domain there is no news. That must not be empty.
    pub(super) fn variable_in(&mut self, domain: &Domain) -> Var {
        let var = self.new_variable();
        _ = self.store.restrict(var, domain);
        if self.store.take_events(var) != 0 {
            self.store.changed.pop();
        }
        var
    }

    pub fn variable_count(&self) -> usize {
        self.store.variable_count()
    }

    pub fn origin_count(&self) -> usize {
        self.origin_count as usize
    }

    /// Starts another origin, which the propagators that are attached from now on have.
    pub(super) fn new_origin(&mut self) -> Origin {
        self.store.trail.push(Change::NewOrigin);
        self.origin_count += 1;
        Origin(self.origin_count - 1)
    }

    /// Adds a constraint, whose operands are indices into `variables`, and propagates. If that
    /// fails, nothing has changed. It has an origin unless the domains alone now say as much.
    pub fn tell(&mut self, constraint: &Constraint, variables: &[Var]) -> Outcome<Option<Origin>> {
        let (mark, first) = (self.mark(), self.propagators.len());
        match self.post(constraint, variables).and_then(|()| self.finish_posting(first)) {
            Ok(()) => Ok((self.propagators.len() > first).then(|| self.new_origin())),
            Err(failure) => {
                self.undo_to(mark);
                self.has_run_out = failure == Failure::OutOfTime;
                Err(failure)
            }
        }
    }

    /// The same, unless it takes long. Then nothing has changed.
    #[inline]
    pub fn tell_briefly(
        &mut self,
        constraint: &Constraint,
        variables: &[Var],
    ) -> Option<Outcome<Option<Origin>>> {
        let (mark, cycle_credit) = (self.store.trail.len(), self.cycle_credit);
        self.work_limit = self.store.work + BRIEF_WORK + self.propagators.len();
        let outcome = self.tell(constraint, variables);
        if std::mem::replace(&mut self.work_limit, usize::MAX) > 0 {
            return Some(outcome);
        }
        self.undo_to(mark);
        (self.cycle_credit, self.has_run_out) = (cycle_credit, false);
        None
    }

    /// Propagates what the propagators from `first` on have begun.
    pub(super) fn finish_posting(&mut self, first: usize) -> Outcome {
        self.propagate()?;
        self.check_unbounded_cycles(first)
    }

    /// Runs a new propagator, and keeps it unless that subsumes it.
    pub(super) fn add(&mut self, mut propagator: impl Propagator + 'static) -> Outcome {
        if self.propagators.len() % 1024 == 1023 {
            self.check_deadline()?;
        }
        let (mark, status) = (self.mark(), propagator.propagate(&mut self.store)?);
        let has_narrowed = self.store.trail.len() > mark;
        if status != Status::Subsumed {
            self.attach(Box::new(propagator));
        }
        // It was not yet subscribed to its own changes.
        if status == Status::Active && has_narrowed {
            self.enqueue(self.propagators.len() as u32 - 1);
        }
        Ok(())
    }

    pub(super) fn check_deadline(&mut self) -> Outcome {
        if self.store.work >= self.work_limit {
            self.work_limit = 0;
            return Err(Failure::OutOfTime);
        }
        let is_late = self.deadline.is_some_and(|deadline| deadline <= Instant::now());
        if is_late { Err(Failure::OutOfTime) } else { Ok(()) }
    }

    /// Keeps a propagator, for the origin that is made next.
    pub(super) fn attach(&mut self, mut propagator: Box<dyn Propagator>) {
        let (id, cost) = (self.propagators.len() as u32, propagator.cost());
        let Solver { store, subscribers, .. } = self;
        let exclusion = propagator.as_exclusion();
        propagator.subscribe(&mut |&mut var, events| {
            let list = &mut subscribers[var.index()];
            if store.is_fixed(var) {
                return;
            }
            if cost != Cost::Signal {
                store.announce(var, event::CONSTRAINED);
            }
            if let Some((left, right, offset)) = exclusion {
                let (other, offset) = if var == left { (right, -offset) } else { (left, offset) };
                list.exclusions.push(Exclusion { other, propagator: id, offset });
            } else {
                list.propagators.push(Subscription { propagator: id, events, cost });
                store.listen(var, events);
            }
        });
        self.propagators.push(propagator);
        self.origins.push(Origin(self.origin_count));
        self.agenda.states.push(State::Idle);
        self.store.trail.push(Change::NewPropagator);
        if cost != Cost::Signal {
            (self.cycle_credit, self.posted) = (self.cycle_credit + 2, self.posted + 1);
        }
    }

    pub(super) fn variables_of(&mut self, id: u32) -> SmallVec<[Var; 4]> {
        let mut variables = SmallVec::new();
        self.propagators[id as usize].subscribe(&mut |var, _| variables.push(*var));
        variables
    }

    fn detach_latest(&mut self) {
        let Some(mut propagator) = self.propagators.pop() else { return };
        let id = self.propagators.len() as u32;
        self.posted -= usize::from(propagator.cost() != Cost::Signal);
        propagator.subscribe(&mut |var, _| {
            let list = &mut self.subscribers[var.index()];
            list.propagators.pop_if(|last| last.propagator == id);
            list.exclusions.pop(id);
        });
        self.origins.pop();
        self.agenda.states.pop();
    }

    /// The present position in the history. 0 is where it was last forgotten.
    #[inline]
    pub fn mark(&mut self) -> usize {
        self.store.mark()
    }

    pub fn undo_to(&mut self, mark: usize) {
        if self.store.trail.len() <= mark && self.store.changed.is_empty() {
            return;
        }
        self.abandon_propagation();
        while let Some(change) = self.store.undo_cells_and_pop(mark) {
            match change {
                Change::Subsumed(id) => self.agenda.states[id as usize] = State::Idle,
                Change::NewPropagator => self.detach_latest(),
                Change::NewOrigin => self.origin_count -= 1,
                Change::NewLabeling => drop(self.labelings.pop()),
                Change::NewsRead(count) => self.news_read = count,
                Change::NewVariable => {
                    self.subscribers.pop();
                    self.store.undo(&change);
                }
                _ => self.store.undo(&change),
            }
        }
        self.mark();
        let is_undone = |notice: &mut Notice| match *notice {
            Notice::Fixed(var) => {
                var.index() >= self.store.variable_count() || !self.store.is_fixed(var)
            }
            Notice::Signal(id) => self.agenda.states.get(id as usize) != Some(&State::Subsumed),
        };
        while self.news.pop_if(is_undone).is_some() {}
    }

    /// Frees the history and the news that has been read, for an owner that will not undo.
    pub fn forget_history(&mut self) {
        self.store.forget_history();
        let read = self.news.drain(..std::mem::take(&mut self.news_read));
        let signals = Vec::from_iter(read.filter_map(|notice| match notice {
            Notice::Signal(id) => Some(id),
            Notice::Fixed(_) => None,
        }));
        self.unsubscribe(&signals);
    }

    /// Withdraws signals for good, for an owner that will not undo.
    pub fn cancel_signals(&mut self, signals: impl IntoIterator<Item = Origin>) {
        let place = |origin| self.origins.binary_search(&origin).ok().map(|id| id as u32);
        let ids = Vec::from_iter(signals.into_iter().filter_map(place));
        ids.iter().for_each(|&id| self.agenda.states[id as usize] = State::Subsumed);
        self.unsubscribe(&ids);
    }

    /// Takes spent signals out of their variables' lists, which every change reads.
    fn unsubscribe(&mut self, signals: &[u32]) {
        let mut variables = Vec::from_iter(signals.iter().flat_map(|&id| self.variables_of(id)));
        variables.sort_unstable();
        variables.dedup();
        for var in variables {
            self.subscribers[var.index()].propagators.retain(|it| {
                it.cost != Cost::Signal
                    || self.agenda.states[it.propagator as usize] != State::Subsumed
            });
        }
    }

    /// What has happened since the last call, as far as that has not been undone.
    pub fn take_news(&mut self, mut read: impl FnMut(&Solver, News)) {
        if self.news_read < self.news.len() {
            let first = std::mem::replace(&mut self.news_read, self.news.len());
            self.store.trail.push(Change::NewsRead(first));
            for notice in &self.news[first..] {
                read(self, self.as_news(*notice));
            }
        }
    }

    #[inline]
    pub(super) fn as_news(&self, notice: Notice) -> News {
        match notice {
            Notice::Fixed(var) => News::Fixed(var),
            Notice::Signal(id) => News::Signal(self.origins[id as usize]),
        }
    }

    pub fn domain(&self, var: Var) -> Domain {
        self.store.domain(var)
    }

    /// The least and the greatest member of its domain.
    #[inline]
    pub fn bounds(&self, var: Var) -> (Int, Int) {
        (self.store.min(var), self.store.max(var))
    }

    #[inline]
    pub fn value(&self, var: Var) -> Option<Int> {
        self.store.value(var)
    }

    /// How many propagators have been attached to it.
    pub fn degree(&self, var: Var) -> usize {
        let list = &self.subscribers[var.index()];
        list.exclusions.all().len()
            + list
                .propagators
                .iter()
                .filter(|it| !matches!(it.cost, Cost::Signal | Cost::Check))
                .count()
    }

    /// A flag that the owner may set, and that is undone like any change.
    #[inline]
    pub fn is_integer(&self, var: Var) -> bool {
        self.store.is_integer(var)
    }

    pub fn declare_integer(&mut self, var: Var) {
        self.store.declare_integer(var);
    }

    /// What has been done since the last call, in runs of a small propagator.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.store.work)
    }

    /// About how much memory it takes.
    pub fn words(&self) -> usize {
        self.store.words() + 12 * self.subscribers.len() + 16 * self.propagators.len()
    }
}

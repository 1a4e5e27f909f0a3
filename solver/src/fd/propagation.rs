//! Runs propagators until none has more to do, the cheapest first.

use std::collections::VecDeque;

use super::creep::Creep;
use super::propagators::{Cost, Status};
use super::solver::Notice;
use super::store::{Change, Outcome, event};
use super::{Solver, Var};

/// About a millisecond.
const WORK_BETWEEN_CLOCKS: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Idle,
    Queued,
    Subsumed,
}

#[derive(Clone, Default)]
pub(super) struct Agenda {
    pub states: Vec<State>,
    /// For each cost that waits its turn.
    queues: [VecDeque<u32>; 4],
    /// Variables that have been fixed, whose exclusions are still to run.
    fixed: Vec<Var>,
    /// The propagators of no cost that are to run, each with the variable that woke it.
    immediate: Vec<(u32, Var)>,
    /// The events that wake nobody, because a creep is being cut short.
    pub ignored: u8,
}

/// A propagation that has stopped part of the way, with its agenda as it was.
#[derive(Clone)]
pub(super) struct Unfinished {
    creep: Creep,
    ignored: u8,
    /// The count of work by which the creep reckons.
    work: usize,
}

impl Solver {
    pub(super) fn propagate(&mut self) -> Outcome {
        self.propagate_until(usize::MAX).map(|_| ())
    }

    /// It may stop once the count of work has reached `limit`. Nothing but undoing may then come before
    /// [`Solver::go_on_propagating`].
    #[inline]
    pub(super) fn propagate_until(&mut self, limit: usize) -> Outcome<Option<Box<Unfinished>>> {
        self.propagate_with(Creep::new(self), limit)
    }

    pub(super) fn go_on_propagating(
        &mut self,
        Unfinished { creep, ignored, work }: Unfinished,
        budget: usize,
    ) -> Outcome<Option<Box<Unfinished>>> {
        let owners_count = std::mem::replace(&mut self.store.work, work);
        self.agenda.ignored = ignored;
        let outcome = self.propagate_with(creep, work + budget);
        self.store.work = self.store.work - work + owners_count;
        outcome
    }

    fn propagate_with(
        &mut self,
        mut creep: Creep,
        limit: usize,
    ) -> Outcome<Option<Box<Unfinished>>> {
        let has_ended = self.run_agenda(&mut creep, limit);
        let ignored = std::mem::take(&mut self.agenda.ignored);
        Ok((!has_ended?).then(|| Box::new(Unfinished { creep, ignored, work: self.store.work })))
    }

    #[inline(always)]
    fn run_agenda(&mut self, creep: &mut Creep, limit: usize) -> Outcome<bool> {
        let mut next_stop = creep.next_look.min(self.store.work + WORK_BETWEEN_CLOCKS);
        loop {
            self.wake_subscribers();
            if let Some(var) = self.agenda.fixed.pop() {
                self.subscribers[var.index()].exclusions.run(&mut self.store, var)?;
            } else if let Some((id, var)) = self.agenda.immediate.pop() {
                self.propagators[id as usize].on_fixed(&mut self.store, var)?;
            } else if let Some(id) = self.agenda.queues.iter_mut().find_map(VecDeque::pop_front) {
                self.run(id)?;
                if self.store.work >= next_stop {
                    self.check_deadline()?;
                    if self.store.work >= creep.next_look {
                        creep.look(self, id)?;
                    }
                    if self.store.work >= limit {
                        self.wake_subscribers();
                        return Ok(false);
                    }
                    next_stop = creep.next_look.min(self.store.work + WORK_BETWEEN_CLOCKS);
                }
            } else {
                return Ok(true);
            }
        }
    }

    #[inline(always)]
    fn run(&mut self, id: u32) -> Outcome {
        self.store.work += 1;
        let status = self.propagators[id as usize].propagate(&mut self.store);
        if status == Ok(Status::Fixpoint) {
            // While it counts as queued, its own changes do not wake it.
            self.wake_subscribers();
        }
        self.agenda.states[id as usize] = State::Idle;
        if status? == Status::Subsumed {
            self.agenda.states[id as usize] = State::Subsumed;
            self.store.trail.push(Change::Subsumed(id));
        }
        Ok(())
    }

    #[inline(always)]
    fn wake_subscribers(&mut self) {
        let Solver { store, agenda, subscribers, news, .. } = self;
        while let Some(var) = store.changed.pop() {
            let (events, list) =
                (store.take_events(var) & !agenda.ignored, &subscribers[var.index()]);
            if events & event::FIXED != 0 {
                news.push(Notice::Fixed(var));
                if !list.exclusions.all().is_empty() {
                    agenda.fixed.push(var);
                }
            }
            for subscription in &list.propagators {
                let id = subscription.propagator;
                let state = &mut agenda.states[id as usize];
                if subscription.events & events == 0 || *state != State::Idle {
                    continue;
                }
                match subscription.cost {
                    Cost::Immediate => agenda.immediate.push((id, var)),
                    Cost::Signal => {
                        *state = State::Subsumed;
                        store.trail.push(Change::Subsumed(id));
                        news.push(Notice::Signal(id));
                    }
                    cost => {
                        *state = State::Queued;
                        agenda.queues[cost as usize].push_back(id);
                    }
                }
            }
        }
    }

    pub(super) fn enqueue(&mut self, id: u32) {
        if let Some(queue) =
            self.agenda.queues.get_mut(self.propagators[id as usize].cost() as usize)
        {
            self.agenda.states[id as usize] = State::Queued;
            queue.push_back(id);
        }
    }

    /// Queues a variable's propagators as if its domain had changed.
    pub(super) fn wake_all_on(&mut self, var: Var) {
        self.store.announce(var, event::MIN | event::MAX | event::HOLE);
    }

    /// Forgets what a failure has left to do.
    #[inline]
    pub(super) fn abandon_propagation(&mut self) {
        while let Some(var) = self.store.changed.pop() {
            self.store.take_events(var);
        }
        let Agenda { states, queues, fixed, immediate, .. } = &mut self.agenda;
        for queue in queues {
            while let Some(id) = queue.pop_front() {
                states[id as usize] = State::Idle;
            }
        }
        fixed.clear();
        immediate.clear();
    }
}

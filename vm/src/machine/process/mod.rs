//! Reduces processes, one after another, until the fuel or the ready ones run out.

mod bridge;
mod builtins;
mod constraints;
mod crossing;
mod fault;
mod goals;
mod guard_search;
mod pausing;
mod rows;
mod solutions;

pub(crate) use bridge::Finding;
pub(crate) use crossing::Outbound;
pub use fault::{Cause, Fault};
pub(crate) use goals::{Goals, RecentCalls};
pub use rows::{Asker, Verdict};
pub(crate) use rows::{Chooser, Scratch};

use std::ops::ControlFlow::{self, Break, Continue};

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::procedures::{GoalProcedure, awaited_turn};
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::scopes::Context;
use entail_base::store::{SharedStore, walk};
use entail_heap::{Fuel, Process, ProcessHeader, Site, Term, Variable};
use entail_lang::compile::Register;

use super::Machine;
use crate::bytecode::Instruction::*;
use crate::bytecode::{Cursor, Registers, compute_generally};
use crate::code::{ProcessCode, Source, Way};
use crate::host::Host;
use crate::readiness::Blockers;
use rows::Choice;

/// Why the interpreter has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    NothingReady,
    OutOfFuel,
    /// Out of fuel, and the process on top has had it all.
    OutOfFuelInLoop,
}

/// Where the interpreter goes next.
pub(crate) type Next<'w> = Result<ControlFlow<Pause, Cursor<'w>>, Box<Fault>>;

/// The goal being reduced: its header, with its arguments in the first registers.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'r> {
    pub header: ProcessHeader,
    pub registers: &'r Registers,
}

impl Goal<'_> {
    #[inline(always)]
    pub fn record<S: Host + ?Sized>(self, store: &mut S) -> Process {
        let context = store.context();
        store.heap().process(
            self.header,
            context,
            self.registers.first(self.header.arity()).iter().copied(),
        )
    }

    #[cold]
    pub fn fault(self, store: &mut dyn Host, site: Site, cause: Cause) -> Box<Fault> {
        Box::new(Fault {
            goal: self.record(store),
            caller: None,
            site: site.or(self.header.site()),
            cause,
        })
    }

    #[inline(always)]
    pub fn child<S: Host + ?Sized>(
        self,
        store: &mut S,
        header: ProcessHeader,
        context: Term,
        arguments: &[Register],
    ) -> Process {
        store.heap().process(
            header.called_from(self.header),
            context,
            arguments.iter().map(|&argument| self.registers[argument]),
        )
    }

    #[inline(always)]
    fn tell<S: Host>(
        self,
        store: &mut S,
        left: Register,
        right: Register,
        site: Site,
    ) -> Result<(), Box<Fault>> {
        let (left, right) = (self.registers[left], self.registers[right]);
        if store.unify(left, right) {
            Ok(())
        } else {
            Err(self.fault(store, site, Cause::Clash(left, right)))
        }
    }
}

impl<'w> Machine<'w> {
    /// What asks a goal's rows again, for a report.
    pub fn asker<'a>(
        &'a mut self,
        store: &'a mut dyn Host,
        goal: Process,
    ) -> Option<Asker<'a, 'w>> {
        let code = self.vm.code.process_code(goal.header().procedure()).ok()?;
        self.registers.load(0, goal.arguments());
        Some(Asker::new(self, code, store).without_chooser())
    }

    /// The variables that a suspended process waits for.
    pub fn awaited(
        &mut self,
        store: &mut dyn Host,
        process: Process,
    ) -> smallvec::SmallVec<[Variable; 2]> {
        let procedure = self.vm.code.procedure(process.header().procedure());
        match procedure.source {
            Source::Builtin(_) if let Some(token) = awaited_turn(process) => {
                smallvec::smallvec![token]
            }
            Source::Builtin(_) => {
                walk(store, |walks| Blockers::find(walks, &procedure.modes, process.arguments()))
                    .unwrap_or_default()
                    .variables()
            }
            Source::Goal(_) => walk(store, |walks| Machine::awaited_by_goal(walks, process)),
            _ => {
                _ = self.asker(store, process).map(|mut asker| asker.choose());
                self.scratch.waits().into()
            }
        }
    }

    /// Runs ready processes. When the fuel runs out, the current one is ready again, on top.
    pub fn run(&mut self, store: &mut SharedStore) -> Result<Pause, Box<Fault>> {
        // A virtual clock stands still during a step, and a run that is to repeat must not depend on a thread.
        store.aside.may_pause = !self.vm.clock.is_virtual() && self.chooser.is_none();
        let outcome = self.reduce(store);
        store.aside.may_pause = false;
        outcome
    }

    /// The same on either store.
    pub(crate) fn reduce<S: Goals>(&mut self, store: &mut S) -> Result<Pause, Box<Fault>> {
        self.control.has_switched = false;
        let mut next = self.start_next(store)?;
        loop {
            let here = match next {
                Continue(here) => here.run(&mut self.registers, store, &mut self.control),
                Break(pause) => return Ok(pause),
            };
            next = match self.generally(store, here) {
                Ok(next) => next,
                Err(fault) => self.pause_or_fail(store, here, fault)?,
            };
            self.settle(store)?;
        }
    }

    fn start_next<S: Host>(&mut self, store: &mut S) -> Next<'w> {
        let Some(process) = store.pop() else { return Ok(Break(Pause::NothingReady)) };
        self.registers.load(0, process.arguments());
        self.enter(store, process.header())
    }

    #[inline]
    pub(crate) fn end_reduction<S: Host>(&mut self, store: &mut S) -> Next<'w> {
        self.control.has_switched = true;
        if store.heap().fuel.step() { self.start_next(store) } else { Ok(Break(Pause::OutOfFuel)) }
    }

    /// Does an instruction whose handler has left it.
    #[inline(always)]
    pub(crate) fn generally<S: Goals>(&mut self, store: &mut S, here: Cursor<'w>) -> Next<'w> {
        let (header, registers) = (self.control.header, &mut *self.registers);
        match here.instruction() {
            Tell { left, right, site } => {
                Goal { header, registers }.tell(store, *left, *right, *site)?
            }
            TellCons { target, head, tail, cell, site } => {
                (registers[*cell], registers[*tail]) = store.heap().open_cons(registers[*head]);
                Goal { header, registers }.tell(store, *target, *cell, *site)?;
            }
            Builtin(call) => self.call_builtin(store, header, call)?,
            // Its handler has been passed over, or native code has left it.
            Change(_, slow) => return Ok(Continue(here.follow(*slow))),
            Evaluate(evaluation) => self.evaluate(store, header, evaluation)?,
            Spawn { header: callee, arguments } => {
                let process =
                    Goal { header, registers }.child(store, *callee, store.context(), arguments);
                store.push(process);
            }
            SpawnAt { lower, priority, header: callee, arguments } => {
                let context = store.context();
                let context = if store.is_shared() {
                    priority_context(context, registers[*priority], *lower)
                } else {
                    context
                };
                let process = Goal { header, registers }.child(store, *callee, context, arguments);
                store.schedule(process);
            }
            Sequence(sides) => {
                let (goal, done) = (Goal { header, registers }, store.heap().variable());
                let inner = store.open_sequence(&self.vm.scopes, done);
                let inner =
                    inner.map_err(|error| goal.fault(store, Site::CALLERS, Cause::Error(error)))?;
                let first = goal.child(store, sides[0].0, inner, &sides[0].1);
                let then = goal.child(store, sides[1].0, store.context(), &sides[1].1);
                store.suspend(then, done.as_variable().as_slice());
                store.schedule(first);
            }
            ReduceNow { live_registers, header: callee, arguments } => {
                let process =
                    Goal { header, registers }.child(store, *callee, store.context(), arguments);
                if let Some(choice) = self.reduce_now(store, process, *live_registers)? {
                    let goal = Goal { header, registers: &self.registers }.record(store);
                    return self.pause(store, goal, Some(here), choice.term());
                }
            }
            Jump { header: callee, moves } => {
                registers.shuffle(moves);
                return self.become_goal(store, callee.called_from(header));
            }
            Repeat { count, header: callee, moves, .. } => {
                registers.shuffle(&moves[..usize::from(*count)]);
                return self.become_goal(store, callee.called_from(header));
            }
            Done => return self.end_reduction(store),
            AskCall(call, exits) => {
                let code = self.code(store, header)?;
                let answer =
                    Asker::new(self, code, store).call(call.callee, &call.arguments, &call.needs);
                return Ok(Continue(exits.take(answer.ok().flatten(), here)));
            }
            Identical(wanted, pair) => {
                let differences = walk(store, |walks| {
                    walks.differences(registers[pair.left], registers[pair.right])
                });
                let is_identical = match differences.first() {
                    Some((left, right)) => {
                        (!left.is_variable() && !right.is_variable()).then_some(false)
                    }
                    None => Some(true),
                };
                return Ok(Continue(pair.exits.take(is_identical.map(|it| it == *wanted), here)));
            }
            Suspend { subject, .. }
                if store.is_shared()
                    && let Some(end) = registers[*subject].resolved().as_variable() =>
            {
                return self.suspend_on_input(store, header, end);
            }
            AskRows | Suspend { .. } => return self.ask_rows(store, header),
            ResumeBuiltin(id) => {
                return self
                    .resume_builtin(store, header, *id)
                    .and_then(|()| self.end_reduction(store));
            }
            StartGoal(GoalProcedure::RunningSearch) => return self.continue_search(store, header),
            StartGoal(GoalProcedure::Solutions) => {
                return self.continue_solutions(store, header);
            }
            StartGoal(GoalProcedure::Paused) => return self.continue_paused(store, header.site()),
            StartGoal(kind) => return self.start_goal(store, header, *kind),
            Fail(site) => {
                return Err(Goal { header, registers }.fault(store, *site, Cause::Failed));
            }
            _ => {
                return Ok(Continue(
                    compute_generally(here, registers, store.heap())
                        .expect("processes have no other instructions"),
                ));
            }
        }
        Ok(Continue(here.next()))
    }

    /// Goes on as another goal, whose arguments are in place.
    pub(crate) fn become_goal<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
    ) -> Next<'w> {
        if store.heap().fuel.step() {
            return self.enter(store, header);
        }
        let process = Goal { header, registers: &self.registers }.record(store);
        if let Some(gate) = store.take_gate() {
            store.suspend(process, &[gate]);
            return Ok(Break(Pause::OutOfFuel));
        }
        store.push(process);
        Ok(Break(if self.control.has_switched { Pause::OutOfFuel } else { Pause::OutOfFuelInLoop }))
    }

    /// Returns what is left of the process, if it has paused.
    fn reduce_now<S: Goals>(
        &mut self,
        store: &mut S,
        process: Process,
        live_registers: Register,
    ) -> Result<Option<Process>, Box<Fault>> {
        let saved: smallvec::SmallVec<[Term; 32]> =
            self.registers.first(live_registers.into()).into();
        let (header, has_switched) = (self.control.header, self.control.has_switched);
        let mut fuel = std::mem::replace(&mut store.heap().fuel, Fuel::new(1));
        store.push(process);
        self.has_paused = false;
        let outcome = self.reduce(store);
        fuel.absorb(store.heap().fuel);
        store.heap().fuel = fuel;
        (self.control.header, self.control.has_switched) = (header, has_switched);
        self.registers.load(0, &saved);
        outcome.map(|_| std::mem::take(&mut self.has_paused).then(|| store.pop()).flatten())
    }

    /// The end of an input has a hook, but that says nothing of its value, so the rows need not be asked.
    fn suspend_on_input<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        end: Variable,
    ) -> Next<'w> {
        let stamp = end.constraint_stamp();
        if !end.constraints().all(|constraint| constraint.runs(reserved::DEMAND)) {
            return self.ask_rows(store, header);
        }
        let process = Goal { header, registers: &self.registers }.record(store);
        store.suspend(process, &[end]);
        if end.constraint_stamp() != stamp {
            store.withdraw(process);
        }
        self.end_reduction(store)
    }

    fn ask_rows<S: Host>(&mut self, store: &mut S, header: ProcessHeader) -> Next<'w> {
        let code = self.code(store, header)?;
        let choice = Asker::new(self, code, store).choose();
        let goal = Goal { header, registers: &self.registers };
        match choice {
            Ok(Choice::Commit(row)) => Ok(Continue(code.bytecode.at(code.rows[row].1))),
            Ok(Choice::Suspend) => {
                let process = goal.record(store);
                store.suspend(process, self.scratch.waits());
                if self.scratch.has_missed_a_constraint() {
                    store.withdraw(process);
                }
                self.end_reduction(store)
            }
            Ok(Choice::Fail) => Err(goal.fault(store, Site::CALLERS, Cause::NoClause)),
            Err((error, _)) if error.is_unfinished() => self.become_goal(store, header),
            Err((error, span)) => {
                let thrown_at = error.trace().first().copied().unwrap_or(Site::CALLERS);
                let site = thrown_at.or(self.vm.code.site_in(header.procedure(), span));
                Err(goal.fault(store, site, Cause::Error(error)))
            }
        }
    }

    pub(crate) fn code(
        &self,
        store: &mut dyn Host,
        header: ProcessHeader,
    ) -> Result<&'w ProcessCode, Box<Fault>> {
        self.vm
            .code
            .process_code(header.procedure())
            .map_err(|error: Error| self.error(store, header, error))
    }

    fn enter(&mut self, store: &mut dyn Host, header: ProcessHeader) -> Next<'w> {
        self.control.header = header;
        if let Some(entry) = self.control.processes.get(header.procedure()) {
            return Ok(Continue(entry));
        }
        let code = self.code(store, header)?;
        let entry = code.bytecode.at(if self.chooser.is_some() {
            ProcessCode::ANY_ROW
        } else {
            ProcessCode::FIRST_ROW
        });
        self.tiering.note_first_call(Way::Process, header.procedure());
        self.load_new_constants();
        self.control.processes.set(header.procedure(), entry);
        Ok(Continue(entry))
    }
}

/// The context of a goal that is given a priority, or one that much lower.
fn priority_context(current: Term, amount: Term, lower: bool) -> Term {
    let current = Context::of(current);
    let amount = amount.expect_int().unwrap_or_default();
    Context {
        priority: if lower { current.priority.saturating_sub(amount) } else { amount },
        ..current
    }
    .term()
}

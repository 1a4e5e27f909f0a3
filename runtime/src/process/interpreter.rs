//! Reduces processes, one after another, until the fuel or the ready ones run out.

use entail_lang::compile::Register;

use super::ask::{Asker, Choice, Scratch};
use super::{Cause, Code, Fault};
use crate::bytecode::{Cursor, Registers, dispatch};
use crate::error::Error;
use crate::heap::Fuel;
use crate::store::Store;
use crate::term::{ProcedureId, Process, ProcessHeader, Site, Term, Variable};
use crate::world::{Source, World};

/// What one thread needs to run code. It holds no term between two calls of [`Machine::run`].
pub struct Machine<'w> {
    pub(super) world: &'w World,
    pub(super) registers: Box<Registers>,
    /// By procedure, for those whose constants are in the registers.
    entries: Vec<Option<Cursor<'w>>>,
    /// Chooses among entailed clauses. Without it, the first is taken.
    chooser: Option<fastrand::Rng>,
    scratch: Scratch,
}

/// Why the interpreter has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    NothingReady,
    OutOfFuel,
    /// Out of fuel, and the process on top has had it all.
    OutOfFuelInLoop,
}

/// The goal being reduced: its header, with its arguments in the first registers.
#[derive(Clone, Copy)]
pub(super) struct Goal<'r> {
    pub header: ProcessHeader,
    pub registers: &'r Registers,
}

impl Goal<'_> {
    #[inline(always)]
    pub fn record<S: Store + ?Sized>(self, store: &mut S) -> Process {
        let context = store.context();
        store.heap().process(self.header, context, |index| self.registers[index as Register])
    }

    #[cold]
    pub fn fault(self, store: &mut dyn Store, site: Site, cause: Cause) -> Box<Fault> {
        Box::new(Fault { goal: self.record(store), site: site.or(self.header.site()), cause })
    }

    #[inline(always)]
    fn child<S: Store>(
        self,
        store: &mut S,
        header: ProcessHeader,
        context: Term,
        arguments: &[Register],
    ) -> Process {
        store.heap().process(header.called_from(self.header), context, |index| {
            self.registers[arguments[index]]
        })
    }

    #[inline(always)]
    fn tell<S: Store>(
        self,
        store: &mut S,
        left: Term,
        right: Term,
        site: Site,
    ) -> Result<(), Box<Fault>> {
        if store.unify(left, right) {
            Ok(())
        } else {
            Err(self.fault(store, site, Cause::Clash(left, right)))
        }
    }
}

impl<'w> Machine<'w> {
    pub fn new(world: &'w World, chooser: Option<fastrand::Rng>) -> Machine<'w> {
        Machine {
            world,
            registers: Registers::new(),
            entries: Vec::new(),
            chooser,
            scratch: Scratch::default(),
        }
    }

    /// What asks a goal's rows again, for a report.
    pub fn asker<'a>(&'a mut self, store: &'a mut dyn Store, goal: Process) -> Option<Asker<'a>> {
        let code = self.world.code(goal.header().procedure()).ok()?;
        self.registers.load(0, goal.arguments());
        Some(Asker::new(self.world, code, store, &mut self.registers, &mut self.scratch))
    }

    /// The variables that a suspended process waits for.
    pub fn awaited(
        &mut self,
        store: &mut dyn Store,
        process: Process,
    ) -> smallvec::SmallVec<[Variable; 2]> {
        if let Source::Builtin(id) = self.world.procedure(process.header().procedure()).source {
            let turn = super::awaited_turn(process).map(|token| smallvec::smallvec![token]);
            return turn.unwrap_or_else(|| {
                super::missing_inputs(&self.world.builtin(id).modes, process.arguments())
            });
        }
        _ = self.asker(store, process).map(|mut asker| asker.choose(None));
        self.scratch.waits().into()
    }

    /// Runs ready processes. When the fuel runs out, the current one is ready again, on top.
    pub fn run<S: Store>(&mut self, store: &mut S) -> Result<Pause, Box<Fault>> {
        let mut pause = Pause::OutOfFuelInLoop;
        while let Some(process) = store.pop() {
            self.registers.load(0, process.arguments());
            if !self.reduce(store, process.header())? {
                return Ok(pause);
            }
            if !store.heap().fuel.step() {
                return Ok(Pause::OutOfFuel);
            }
            pause = Pause::OutOfFuel;
        }
        Ok(Pause::NothingReady)
    }

    /// Reduces a goal and those that it becomes. True once it has ended or suspended, and false if
    /// the fuel ran out first.
    #[inline(always)]
    fn reduce<S: Store>(
        &mut self,
        store: &mut S,
        mut header: ProcessHeader,
    ) -> Result<bool, Box<Fault>> {
        let mut here = self.entry(store, header)?;
        let mut registers = &mut *self.registers;
        loop {
            here = dispatch!(here, registers, store.heap(), {
                Tell { left, right, site } => {
                    Goal { header, registers }.tell(store, registers[*left], registers[*right], *site)?;
                    here.next()
                }
                TellCons { target, head, tail, cell, site } => {
                    let (new_cell, new_tail) = store.heap().open_cons(registers[*head]);
                    (registers[*cell], registers[*tail]) = (new_cell, new_tail);
                    Goal { header, registers }.tell(store, registers[*target], new_cell, *site)?;
                    here.next()
                }
                Spawn { header: callee, arguments } => {
                    let process = Goal { header, registers }.child(store, *callee, store.context(), arguments);
                    store.push(process);
                    here.next()
                }
                Jump { header: callee, moves } => {
                    for &(to, from) in moves {
                        registers[to] = registers[from];
                    }
                    header = callee.called_from(header);
                    if !store.heap().fuel.step() {
                        let process = Goal { header, registers }.record(store);
                        store.push(process);
                        return Ok(false);
                    }
                    let entry = self.entry(store, header)?;
                    registers = &mut *self.registers;
                    entry
                }
                Done => return Ok(true),
                Suspend(subject) if let Some(variable) = registers.resolved(*subject).as_variable() => {
                    let process = Goal { header, registers }.record(store);
                    store.suspend(process, &[variable]);
                    return Ok(true);
                }
                _ => {
                    let Some(next) = self.rare_instruction(store, header, here)? else { return Ok(true) };
                    registers = &mut *self.registers;
                    next
                }
            });
        }
    }

    /// The instructions that are kept out of the main loop. `None` ends the reduction.
    #[inline(never)]
    fn rare_instruction<S: Store>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        here: Cursor<'w>,
    ) -> Result<Option<Cursor<'w>>, Box<Fault>> {
        use crate::bytecode::Instruction::*;
        let goal = Goal { header, registers: &self.registers };
        match here.instruction() {
            Builtin(call) => self.call_builtin(store, header, call)?,
            Evaluate(evaluation) => self.evaluate(store, header, evaluation)?,
            ResumeBuiltin(id) => return self.resume_builtin(store, header, *id).map(|()| None),
            CallGoal => return self.call_goal(store, header).map(|()| None),
            Fail(site) => return Err(goal.fault(store, *site, Cause::Failed)),
            SpawnAt { lower, priority, header: callee, arguments } => {
                let context = priority_context(store.context(), goal.registers[*priority], *lower);
                let process = goal.child(store, *callee, context, arguments);
                store.schedule(process);
            }
            ReduceNow { live_registers, header: callee, arguments } => {
                let process = goal.child(store, *callee, store.context(), arguments);
                self.reduce_now(store, process, *live_registers)?;
            }
            _ => return self.ask_rows(store, header),
        }
        Ok(Some(here.next()))
    }

    fn reduce_now<S: Store>(
        &mut self,
        store: &mut S,
        process: Process,
        live_registers: Register,
    ) -> Result<(), Box<Fault>> {
        let saved: smallvec::SmallVec<[Term; 32]> =
            self.registers.first(live_registers.into()).into();
        let mut fuel = std::mem::replace(&mut store.heap().fuel, Fuel::new(1));
        store.push(process);
        let outcome = self.run(store);
        fuel.absorb(store.heap().fuel);
        store.heap().fuel = fuel;
        self.registers.load(0, &saved);
        outcome.map(|_| ())
    }

    fn ask_rows<S: Store>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
    ) -> Result<Option<Cursor<'w>>, Box<Fault>> {
        let code = self.code(store, header)?;
        let mut asker = Asker::new(self.world, code, store, &mut self.registers, &mut self.scratch);
        let choice = asker.choose(self.chooser.as_mut());
        let goal = Goal { header, registers: &self.registers };
        match choice {
            Ok(Choice::Commit(row)) => Ok(Some(code.bytecode.at(code.rows[row].1))),
            Ok(Choice::Suspend) => {
                let process = goal.record(store);
                store.suspend(process, self.scratch.waits());
                Ok(None)
            }
            Ok(Choice::Fail) => Err(goal.fault(store, Site::CALLERS, Cause::NoClause)),
            Err((error, span)) => {
                let site = self.world.site_in(header.procedure(), span);
                Err(goal.fault(store, site, Cause::Error(error)))
            }
        }
    }

    fn code(&self, store: &mut dyn Store, header: ProcessHeader) -> Result<&'w Code, Box<Fault>> {
        let fault = |error: Error| {
            Goal { header, registers: &self.registers }.fault(
                store,
                Site::CALLERS,
                Cause::Error(error),
            )
        };
        self.world.code(header.procedure()).map_err(fault)
    }

    #[inline(always)]
    fn entry<S: Store>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
    ) -> Result<Cursor<'w>, Box<Fault>> {
        match self.entries.get(header.procedure().0 as usize) {
            Some(&Some(entry)) => Ok(entry),
            _ => self.first_entry(store, header),
        }
    }

    #[cold]
    fn first_entry(
        &mut self,
        store: &mut dyn Store,
        header: ProcessHeader,
    ) -> Result<Cursor<'w>, Box<Fault>> {
        let code = self.code(store, header)?;
        for &(register, constant) in &code.constants {
            self.registers[register] = constant;
        }
        let entry =
            code.bytecode.at(if self.chooser.is_some() { Code::ANY_ROW } else { Code::FIRST_ROW });
        let ProcedureId(index) = header.procedure();
        self.entries.resize(self.entries.len().max(index as usize + 1), None);
        self.entries[index as usize] = Some(entry);
        Ok(entry)
    }
}

/// The context of a goal that is given a priority, or one that much lower.
fn priority_context(current: Term, amount: Term, lower: bool) -> Term {
    const FURTHEST: i64 = 1 << 58;
    let amount = amount.resolved();
    let is_negative =
        crate::arithmetic::order(amount, Term::ZERO).is_some_and(std::cmp::Ordering::is_lt);
    let amount = amount.as_small_int().unwrap_or(if is_negative { -FURTHEST } else { FURTHEST });
    let priority = if lower { current.as_small_int().unwrap_or(0) - amount } else { amount };
    Term::int(priority.clamp(-FURTHEST, FURTHEST))
}

//! One reduction, taken a step at a time so that a trace can watch it and a script can interleave it.
//!
//! A step is one [`Action`] and the instructions after it that no other process could notice. They
//! are the interpreter's own general ones, so this adds no meaning.

mod sighting;

pub use sighting::{MOST_VARIABLES, Sighting};

use std::ops::ControlFlow::{Break, Continue};

use entail_base::procedures::awaited_turn;
use entail_base::reserved;
use entail_base::store::{SharedStore, Store};
use entail_heap::{Fuel, Process, ProcessHeader, Term};
use entail_lang::compile::{Ask, Destination, REGISTER_LIMIT, Register};
use entail_lang::program::{BuiltinId, Effect};
use smallvec::SmallVec;

use crate::bytecode::Instruction::*;
use crate::bytecode::{BuiltinCall, Cursor, Exits, FIRST_CONSTANT, Instruction};
use crate::code::{ProcessCode, Source};
use crate::machine::{Fault, Goal, Machine, Next, Pause, Verdict};
use crate::readiness::Blockers;
use crate::state::Vm;

/// A goal, and the choices nested in its body that are being reduced in place, the innermost last.
#[derive(Clone)]
pub struct Reduction<'w> {
    pub frames: SmallVec<[Frame<'w>; 1]>,
    /// The processes that its body has started.
    pub children: Vec<Process>,
    /// If sends are made processes of their own, the token of the last that was ready.
    pub last_send: Option<Term>,
    /// The goal that it began as.
    pub goal: Process,
}

#[derive(Clone)]
pub enum Frame<'w> {
    New(Process),
    Paused { header: ProcessHeader, here: Cursor<'w>, saved: Vec<(Register, Term)> },
}

/// What the next step does that concerns other processes.
pub enum Action {
    Nothing,
    /// `undecided` are the variables that could bring further clauses into play.
    Commit {
        undecided: Vec<Term>,
        /// Whether several clauses are entailed.
        is_a_choice: bool,
        has_preferences: bool,
        /// Whether no clause is entailed, or a guard raises an error.
        may_fail: bool,
        asks_a_relation: bool,
    },
    Tell(Term, Term),
    /// A built-in whose inputs are there.
    Call(BuiltinId, SmallVec<[Term; 4]>),
    /// A goal given as a term, which may be a search.
    Goal(Term),
    /// Takes a place in the line of searches that wait for rest.
    Queue,
}

impl Reduction<'_> {
    pub fn new(process: Process) -> Self {
        let (children, last_send) = Default::default();
        Reduction {
            frames: smallvec::smallvec![Frame::New(process)],
            children,
            last_send,
            goal: process,
        }
    }

    pub fn is_done(&self) -> bool {
        self.frames.is_empty()
    }
}

fn starts_a_step(instruction: &Instruction) -> bool {
    matches!(
        instruction,
        Tell { .. } | TellCons { .. } | Builtin(_) | Evaluate(_) | NewTicket(_) | Fail(_)
    )
}

/// The registers that such an instruction reads, but for those of expressions.
fn operands(instruction: &Instruction) -> SmallVec<[Register; 4]> {
    match instruction {
        Tell { left, right, .. } => smallvec::smallvec![*left, *right],
        TellCons { target, head, .. } => smallvec::smallvec![*target, *head],
        Builtin(call) => call.arguments.iter().copied().chain(call.after).collect(),
        _ => SmallVec::new(),
    }
}

/// Sees each step of the reductions that are taken by steps.
pub trait Observer: Send + Sync {
    fn begin(&self, vm: &Vm, goal: Process);

    /// An instruction has run. `next` is the one after it, unless the reduction has ended.
    fn instruction<'w>(
        &self,
        machine: &mut Machine<'w>,
        store: &mut SharedStore,
        reduction: &Reduction<'w>,
        seen: Sighting<'w>,
        next: Option<Cursor<'w>>,
    );

    fn end(&self, vm: &Vm, reduction: &Reduction<'_>);

    fn fault(&self, vm: &Vm, reduction: &Reduction<'_>, fault: &Fault);
}

/// Drives a machine one step at a time.
pub struct Stepwise<'m, 'w> {
    pub machine: &'m mut Machine<'w>,
    pub observer: Option<&'m dyn Observer>,
}

impl<'w> Stepwise<'_, 'w> {
    /// As [`Machine::run`].
    pub fn run(&mut self, store: &mut SharedStore) -> Result<Pause, Box<Fault>> {
        let mut has_switched = false;
        while let Some(process) = store.pop() {
            let mut reduction = Reduction::new(process);
            while !reduction.is_done() {
                self.step(store, &mut reduction, false)?;
            }
            has_switched |= self.machine.control.has_switched;
            if store.heap.fuel.is_spent() {
                return Ok(if has_switched { Pause::OutOfFuel } else { Pause::OutOfFuelInLoop });
            }
        }
        Ok(Pause::NothingReady)
    }

    /// Takes one step. With `defers_sends`, each send becomes a process, as the language allows.
    pub fn step(
        &mut self,
        store: &mut SharedStore,
        reduction: &mut Reduction<'w>,
        defers_sends: bool,
    ) -> Result<(), Box<Fault>> {
        // With fuel for one reduction, the interpreter goes on to no other.
        let mut fuel = std::mem::replace(&mut store.heap.fuel, Fuel::new(1));
        self.machine.control.has_switched = false;
        let outcome = self.step_with_no_fuel(store, reduction, defers_sends);
        fuel.absorb(store.heap.fuel);
        store.heap.fuel = fuel;
        if let Some(observer) = self.observer {
            match &outcome {
                Ok(()) if reduction.is_done() => observer.end(self.machine.vm, reduction),
                Ok(()) => {}
                Err(fault) => observer.fault(self.machine.vm, reduction, fault),
            }
        }
        outcome
    }

    fn step_with_no_fuel(
        &mut self,
        store: &mut SharedStore,
        reduction: &mut Reduction<'w>,
        defers_sends: bool,
    ) -> Result<(), Box<Fault>> {
        let Some(frame) = reduction.frames.pop() else { return Ok(()) };
        if let (Frame::New(process), true) = (&frame, reduction.frames.is_empty())
            && let Some(observer) = self.observer
        {
            observer.begin(self.machine.vm, *process);
        }
        let mut here = self.restore(store, &frame)?;
        loop {
            let header = self.machine.control.header;
            if let ReduceNow { header: callee, arguments, .. } = here.instruction() {
                let goal = Goal { header, registers: &self.machine.registers };
                let choice = goal.child(store, *callee, store.context, arguments);
                reduction.frames.extend([self.save(here.next()), Frame::New(choice)]);
                return Ok(());
            }
            let (ready, elsewhere) = (store.ready.len(), store.elsewhere.len());
            let sighting =
                self.observer.map(|_| Sighting::new(store, &self.machine.registers, header, here));
            let next = match here.instruction() {
                Builtin(call)
                    if defers_sends
                        && self.machine.vm.code.builtin(call.id).effect == Effect::Send =>
                {
                    self.defer_send(store, call, &mut reduction.last_send);
                    Continue(here.next())
                }
                _ => self.perform(store, here)?,
            };
            self.machine.settle(store)?;
            if matches!(
                here.instruction(),
                Spawn { .. } | SpawnAt { .. } | Sequence(_) | Jump { .. } | Repeat { .. }
            ) {
                reduction
                    .children
                    .extend(store.ready[ready..].iter().chain(&store.elsewhere[elsewhere..]));
            }
            if let Some((sighting, observer)) = sighting.zip(self.observer) {
                observer.instruction(
                    self.machine,
                    store,
                    reduction,
                    sighting,
                    next.continue_value(),
                );
            }
            match next {
                Break(_) => return Ok(()),
                Continue(next) if starts_a_step(next.instruction()) => {
                    reduction.frames.push(self.save(next));
                    return Ok(());
                }
                Continue(next) => here = next,
            }
        }
    }

    fn perform(&mut self, store: &mut SharedStore, here: Cursor<'w>) -> Next<'w> {
        match here.instruction() {
            // The built-in makes a step that can be seen. Guards are asked by their rows, so this is in a body.
            Goto(label) | LookUp { exits: Exits { undecided: label, .. }, .. } => {
                Ok(Continue(here.follow(*label)))
            }
            Load(register, constant) => {
                self.machine.registers[*register] = constant.term();
                Ok(Continue(here.next()))
            }
            _ => self.machine.generally(store, here),
        }
    }

    fn defer_send(
        &mut self,
        store: &mut SharedStore,
        call: &BuiltinCall,
        last_ready: &mut Option<Term>,
    ) {
        let turn = call.after.map_or(Term::TRUE, |token| self.machine.registers[token].resolved());
        let has_turn = turn == Term::TRUE || last_ready.is_some_and(|it| it.resolved() == turn);
        let arguments = Vec::from_iter(self.machine.registers.values(&call.arguments));
        let modes = &self.machine.vm.code.builtin(call.id).modes;
        let has_inputs = Blockers::find(&mut Default::default(), modes, &arguments).is_none();
        let token = self.machine.postpone_builtin(store, call);
        if has_turn && has_inputs {
            *last_ready = Some(token);
        }
    }

    fn save(&self, here: Cursor<'w>) -> Frame<'w> {
        let header = self.machine.control.header;
        let count = self
            .machine
            .vm
            .code
            .process_code(header.procedure())
            .map_or(0, |code| code.register_count);
        let is_scratch = |register: &Register| {
            (REGISTER_LIMIT..FIRST_CONSTANT).contains(&usize::from(*register))
        };
        let used = (0..count as Register)
            .chain(operands(here.instruction()).into_iter().filter(is_scratch));
        Frame::Paused {
            header,
            here,
            saved: used.map(|it| (it, self.machine.registers[it])).collect(),
        }
    }

    fn restore(
        &mut self,
        store: &mut SharedStore,
        frame: &Frame<'w>,
    ) -> Result<Cursor<'w>, Box<Fault>> {
        match frame {
            Frame::Paused { header, here, saved } => {
                saved.iter().for_each(|&(register, term)| self.machine.registers[register] = term);
                self.machine.control.header = *header;
                Ok(*here)
            }
            Frame::New(process) => {
                self.machine.registers.load(0, process.arguments());
                self.machine.control.header = process.header();
                let code = self.machine.code(store, process.header())?;
                self.machine.load_new_constants();
                // All of them are saved, so none may be left over from another goal.
                (process.arguments().len()..code.register_count)
                    .for_each(|it| self.machine.registers[it as Register] = Term::ZERO);
                Ok(code.bytecode.at(ProcessCode::ANY_ROW))
            }
        }
    }

    /// What [`Stepwise::step`] would do, if it defers sends.
    pub fn next_action(&mut self, store: &mut SharedStore, reduction: &Reduction<'w>) -> Action {
        let Some(frame) = reduction.frames.last() else { return Action::Nothing };
        let Ok(here) = self.restore(store, frame) else { return Action::Nothing };
        let value = |register: &Register| self.machine.registers[*register];
        match (frame, here.instruction()) {
            (&Frame::New(process), _) => self.first_action(store, process),
            (_, Tell { left, right, .. }) => Action::Tell(value(left), value(right)),
            (_, TellCons { target, head, .. }) => {
                Action::Tell(value(target), store.heap.open_cons(value(head)).0)
            }
            (_, Builtin(call)) if self.machine.vm.code.builtin(call.id).effect != Effect::Send => {
                self.call_action(
                    call.id,
                    call.arguments.iter().map(value).collect(),
                    call.after.as_ref().map(value),
                )
            }
            (_, Evaluate(evaluation)) => {
                let result = match evaluation.destination {
                    Destination::Tell(target) => self.machine.registers.value(target),
                    Destination::Define(_) => Term::ZERO,
                };
                let inputs = Vec::from_iter(
                    evaluation.expression.operands().map(|it| self.machine.registers.value(it)),
                );
                self.call_action(
                    reserved::IS,
                    smallvec::smallvec![result, store.heap.list(&inputs)],
                    None,
                )
            }
            (_, NewTicket(_)) => Action::Queue,
            _ => Action::Nothing,
        }
    }

    fn call_action(
        &self,
        id: BuiltinId,
        arguments: SmallVec<[Term; 4]>,
        turn: Option<Term>,
    ) -> Action {
        let must_wait = turn.is_some_and(|token| token.resolved().is_variable())
            || Blockers::find(
                &mut Default::default(),
                &self.machine.vm.code.builtin(id).modes,
                &arguments,
            )
            .is_some();
        if must_wait { Action::Nothing } else { Action::Call(id, arguments) }
    }

    fn first_action(&mut self, store: &mut SharedStore, process: Process) -> Action {
        let procedure = self.machine.vm.code.procedure(process.header().procedure());
        match procedure.source {
            Source::Builtin(id) => {
                let turn = awaited_turn(process).map(|token| token.term());
                return self.call_action(id, process.arguments()[..procedure.arity].into(), turn);
            }
            Source::Goal(_) => return Action::Goal(process.arguments()[1]),
            Source::Predicate(..) | Source::Part(_) => {}
        }
        let Some(mut asker) = self.machine.asker(store, process) else { return Action::Nothing };
        let rows = &asker.code().rows;
        let (mut leading_refuted, mut entailed, mut has_error) = (0, 0, false);
        for (index, (row, _)) in rows.iter().enumerate() {
            match (row.after_refuted <= leading_refuted).then(|| asker.row(index)) {
                Some(Ok(Verdict::Refuted(_))) => {
                    leading_refuted += usize::from(leading_refuted == index)
                }
                Some(Ok(Verdict::Undecided)) | None => {}
                Some(Ok(Verdict::Entailed)) => entailed += 1,
                Some(Err(_)) => (entailed, has_error) = (entailed + 1, true),
            }
        }
        let mut asks = rows.iter().flat_map(|(row, _)| &row.asks);
        let asks_a_relation = asks.any(|(ask, _)| matches!(ask, Ask::Call { .. }));
        if entailed == 0 && leading_refuted < rows.len() && !asks_a_relation {
            return Action::Nothing;
        }
        let has_preferences = rows.iter().any(|(row, _)| row.preference_rank > 0);
        let undecided = self.machine.scratch.waits().iter().filter(|_| entailed > 0);
        Action::Commit {
            undecided: undecided.map(|variable| variable.term()).collect(),
            is_a_choice: entailed > 1,
            has_preferences,
            may_fail: entailed == 0 || has_error,
            asks_a_relation,
        }
    }
}

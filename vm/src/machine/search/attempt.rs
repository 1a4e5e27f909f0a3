//! The short way for a process to call a relation: nothing is copied in, and only what the answer has
//! made is copied out.
//!
//! An *attempt* runs on its caller's terms as they are (`search/proxies.rs`). It goes on only while it could be
//! dropped without a trace: up to an effect, a coroutine, a solver, an error or the end of its fuel. There it is
//! given up, and the call starts again as a search of its own (`process/bridge.rs`).

use std::ops::ControlFlow::Continue;

use entail_base::store::aside::is_long_to_walk;
use entail_heap::{Fuel, ProcedureId, Site, Term, WalkCache};
use entail_lang::compile::{Expression, Register};
use entail_lang::program::Mode;

use crate::bytecode::Instruction::*;
use crate::bytecode::{Cursor, InlineBuiltin};
use crate::code::Way;
use crate::host::Host;
use crate::machine::Machine;
use crate::search::{Parked, Search, Tells};

/// Well within a slice, so that a call which ends in one way ends in the other.
const FUEL: i64 = 2048;
/// Little, so that the tests take both ways.
const FUEL_WHILE_CHECKING: i64 = 24;
/// What one costs its caller, beside its steps.
const START_UP: usize = 4;
/// How many calls of a procedure go the long way at once, after one has had to and found that cheap.
const CALLS_SKIPPED: u8 = 32;

#[derive(Clone, Copy)]
pub(crate) enum Attempted {
    Answer,
    NoAnswer,
    GivenUp,
}

#[derive(Default)]
pub(crate) struct Attempts {
    search: Option<Parked>,
    /// For each procedure, how many more calls are to make none.
    skips: Vec<u8>,
}

impl Machine<'_> {
    /// Says that a call has gone the long way at no great cost, so that the next few may as well.
    pub(crate) fn discourage_attempts(&mut self, procedure: ProcedureId) {
        // A run that may be repeated from its middle must not depend on its past.
        if self.chooser.is_none() && !self.options.check_heap {
            let (skips, index) = (&mut self.attempts.skips, procedure.0 as usize);
            skips.resize(skips.len().max(index + 1), 0);
            if skips[index] == 0 {
                skips[index] = CALLS_SKIPPED;
            }
        }
    }

    /// It uses the registers, and adds an answer to `tells`.
    #[inline]
    pub(crate) fn attempt(
        &mut self,
        host: &mut (impl Host + ?Sized),
        procedure: ProcedureId,
        arguments: &[Term],
        tells: &mut Tells,
    ) -> Attempted {
        if let Some(skips @ 1..) = self.attempts.skips.get_mut(procedure.0 as usize) {
            *skips -= 1;
            if *skips > 0 {
                return Attempted::GivenUp;
            }
        }
        let Ok(entry) = self.relation_entry(procedure) else { return Attempted::GivenUp };
        let mut parked =
            self.attempts.search.take().unwrap_or_else(|| Parked::new(Search::with_proxies));
        let (outcome, is_reusable) = parked.enter_as_caller(|search| {
            search.prepare_for_attempt(&self.vm.code, Site::CALLERS);
            search.forget_proxies();
            search.aside.may_pause = host.aside().may_pause;
            let given = if self.options.check_heap { FUEL_WHILE_CHECKING } else { FUEL };
            search.heap.fuel = Fuel::new(given);
            for (register, &argument) in (0..).zip(arguments) {
                self.registers[register] = search.take_in(argument);
            }
            let has_answer = self.run_attempt(search, host.open_walks(), entry);
            host.close_walks();
            let outcome = match has_answer.filter(|_| search.has_seen_one_store()) {
                Some(true) if search.export_answer(host.heap(), tells) => Attempted::Answer,
                Some(false) => Attempted::NoAnswer,
                _ => Attempted::GivenUp,
            };
            if let Attempted::GivenUp = outcome {
                return (outcome, search.abandon_attempt(&self.vm.code));
            }
            search.counts.inferences = 1 + search.heap.fuel.steps_taken();
            host.count_search(search.counts);
            let fuel = &mut host.heap().fuel;
            fuel.pay(START_UP + 1 + search.heap.fuel.used_of(given));
            if fuel.is_spent() {
                self.tiering.note_slice_end(Way::Relation, procedure);
            }
            (outcome, true)
        });
        self.attempts.search = is_reusable.then_some(parked);
        outcome
    }
}

impl<'w> Machine<'w> {
    /// Whether there is an answer. `None` if it must be given up.
    #[inline]
    fn run_attempt(
        &mut self,
        search: &mut Search,
        callers: &mut WalkCache,
        mut here: Cursor<'w>,
    ) -> Option<bool> {
        self.load_new_constants();
        loop {
            here = here.run(&mut self.registers, search, &mut self.control);
            let may_go_on = match here.instruction() {
                Answer => return Some(true),
                Exhausted => return Some(false),
                HasType(_, subject, _) => {
                    // Its handler does the rest, now that the variable is the search's own.
                    self.take_proxy(search, *subject);
                    (!search.is_spoiled()).then_some(())?;
                    continue;
                }
                Identical(_, pair) => self.may_read(search, callers, [pair.left, pair.right]),
                Evaluate(evaluation) => {
                    self.may_read(search, callers, registers_of(&evaluation.expression))
                }
                Compare(test, _) => self.may_read(
                    search,
                    callers,
                    registers_of(&test.left).chain(registers_of(&test.right)),
                ),
                RunBuiltin(call) => self.may_run(search, callers, call),
                CallStored(procedure) => {
                    let arity = self.vm.code.procedure(*procedure).arity;
                    self.may_read(search, callers, 0..arity as Register)
                }
                CallTerm(_) => {
                    self.take_proxy(search, 1);
                    true
                }
                StartProcess(_) => false,
                _ => true,
            };
            (may_go_on && !search.is_spoiled()).then_some(())?;
            match self.search_generally(search, here) {
                Ok(Continue(next)) if !search.is_spoiled() => here = next,
                _ => return None,
            }
        }
    }

    #[inline]
    fn take_proxy(&mut self, search: &mut Search, register: Register) {
        let term = self.registers.resolved(register);
        if term.is_variable() {
            self.registers[register] = search.proxy_for(term);
        }
    }

    #[inline]
    fn may_read(
        &mut self,
        search: &mut Search,
        callers: &mut WalkCache,
        registers: impl IntoIterator<Item = Register>,
    ) -> bool {
        registers.into_iter().all(|register| {
            self.take_proxy(search, register);
            let term = self.registers[register];
            // The long way can pause for such a walk.
            let is_long = || search.aside.may_pause && is_long_to_walk(callers, term);
            term.is_immediate() || !is_long() && search.is_self_contained(term, callers)
        })
    }

    fn may_run(
        &mut self,
        search: &mut Search,
        callers: &mut WalkCache,
        call: &InlineBuiltin,
    ) -> bool {
        let builtin = self.vm.code.builtin(call.id);
        let is_read_whole = |index: usize| {
            let is_deep =
                |modes: &Vec<Mode>| modes[index].is_input() && modes[index] != Mode::Bound;
            !builtin.is_shallow || builtin.modes.iter().chain(&builtin.inputs).any(is_deep)
        };
        builtin.is_repeatable
            && call.arguments.iter().enumerate().all(|(index, &register)| {
                self.take_proxy(search, register);
                !is_read_whole(index) || self.may_read(search, callers, [register])
            })
    }
}

fn registers_of(expression: &Expression) -> impl Iterator<Item = Register> {
    expression.operands().filter_map(|operand| operand.register())
}

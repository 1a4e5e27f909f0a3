//! Runs a search until it has an answer, has no more, or is out of fuel.

mod attempt;
mod calls;
mod pausing;
mod stored;

pub(crate) use attempt::{Attempted, Attempts};

use std::ops::ControlFlow::{self, Break, Continue};

use entail_base::arithmetic::{evaluate_or_pause, expression_term};
use entail_base::error::{Error, FrozenError};
use entail_base::expect::Expect;
use entail_base::procedures::LARGEST_BUILTIN_ARITY;
use entail_base::reserved;
use entail_base::store::Store;
use entail_base::store::aside::without_pausing;
use entail_constraints::expression::Stated;
use entail_constraints::tell;
use entail_heap::{Fuel, Functor, ProcessHeader, Site, Term};
use entail_lang::compile::{Destination, Expression, Register};
use entail_lang::{Atom, Number, atom};

use super::Machine;
use super::process::{Cause, Pause};
use crate::bytecode::Instruction::*;
use crate::bytecode::{Cursor, InlineBuiltin, Part, SlowComparison, compute_generally};
use crate::code::Way;
use crate::host::Host;
use crate::search::{Parked, Raised, Search, Slot, collect_if_due};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// Going on looks for the next.
    Answer,
    Exhausted,
    OutOfFuel,
}

/// Where the interpreter goes next.
pub(crate) type Next<'w> = Result<ControlFlow<Progress, Cursor<'w>>, Raised>;

impl<'w> Machine<'w> {
    /// Collects a search if that is due, runs it for some fuel, and gives `then` what it has come to. An
    /// exception that nothing catches is an error, with its ball on the search's heap.
    #[inline]
    pub fn solve<R: Send>(
        &mut self,
        search: &mut Parked,
        fuel: i64,
        then: impl FnOnce(&mut Search, Result<Progress, Error>) -> R + Send,
    ) -> R {
        let collected = collect_if_due(search, self.vm, self.options);
        search.enter(|search| {
            let progress = self.run_slice(search, fuel, collected);
            then(search, progress)
        })
    }

    /// The same for a process, which takes terms from it.
    pub(crate) fn solve_as_caller<R>(
        &mut self,
        search: &mut Parked,
        fuel: i64,
        then: impl FnOnce(&mut Search, Result<Progress, Error>) -> R,
    ) -> R {
        let collected = collect_if_due(search, self.vm, self.options);
        search.enter_as_caller(|search| {
            let progress = self.run_slice(search, fuel, collected);
            then(search, progress)
        })
    }

    fn run_slice(
        &mut self,
        search: &mut Search,
        fuel: i64,
        collected: Result<bool, FrozenError>,
    ) -> Result<Progress, Error> {
        if matches!(collected, Ok(false)) {
            search.heap.fuel = Fuel::new(0);
            return Ok(Progress::OutOfFuel);
        }
        search.heap.fuel = Fuel::new(if self.options.check_heap { 1 } else { fuel });
        let collected = collected.map_err(|error| error.thaw(|frozen| search.thaw(frozen)));
        self.load_new_constants();
        let wait = search.wait.take();
        let mut next = match collected.and_then(|_| search.check_deadlines()) {
            Ok(()) if let Some(wait) = wait => self.continue_paused_search(search, *wait),
            Ok(()) if std::mem::take(&mut search.has_answered) => Ok(Continue(search.backtrack())),
            Ok(()) => Ok(Continue(self.vm.code.system().proceed)),
            Err(error) => Err(error.into()),
        };
        let outcome = loop {
            let here = match next {
                Ok(Continue(here)) => here,
                Ok(Break(Progress::Exhausted)) => {
                    break search.uncaught().map_or(Ok(Progress::Exhausted), Err);
                }
                Ok(Break(progress)) => break Ok(progress),
                Err(raised) => match search.throw(&self.vm.code, raised) {
                    Ok(()) => search.backtrack(),
                    Err(stop) => break Err(stop.into()),
                },
            };
            let here = here.run(&mut self.registers, search, &mut self.control);
            next = match self.search_generally(search, here) {
                Err(raised) => self.pause_or_raise(search, here, raised),
                next => next,
            };
        };
        search.counts.inferences += search.heap.fuel.steps_taken();
        outcome
    }

    /// Does an instruction whose handler has left it.
    #[inline(always)]
    fn search_generally(&mut self, search: &mut Search, here: Cursor<'w>) -> Next<'w> {
        let registers = &mut *self.registers;
        let holds = match here.instruction() {
            RunBuiltin(call) => self.run_builtin(search, call)?,
            Unify(left, right) => search.unify(registers[*left], registers[*right]),
            GetCons { subject, parts } => self.get(search, *subject, Atom::DOT, parts),
            GetStructure { subject, functor, parts } => {
                self.get(search, *subject, functor.name(), parts)
            }
            Save(live) => {
                search.push_frame(here.next().next(), registers.values(live));
                true
            }
            Execute { header, moves } => return self.execute(search, *header, moves),
            Recur { count, header, moves, .. } => {
                return self.execute(search, *header, &moves[..usize::from(*count)]);
            }
            Proceed => return self.wake(search),
            Checkpoint(live) => return self.wake_and_come_back(search, here, live),
            Cut(level, live) => {
                if search.ready.is_empty() {
                    search.cut_and_clean_up(registers.resolved(*level).expect_count()?);
                }
                if !search.ready.is_empty() {
                    return self.wake_and_come_back(search, here, live);
                }
                true
            }
            Soften(level) => {
                search.redirect(
                    registers.resolved(*level).expect_count()?,
                    self.vm.code.system().dead_end,
                );
                true
            }
            Try { then, alternative, live } => {
                search.push_choice(here.follow(*alternative), registers.values(live));
                return Ok(Continue(here.follow(*then)));
            }
            instruction @ (Retry { then, live } | Trust { then, live }) => {
                search.retry(
                    registers,
                    live,
                    matches!(instruction, Retry { .. }).then(|| here.next()),
                );
                return Ok(Continue(here.follow(*then)));
            }
            Evaluate(evaluation) => {
                let value =
                    self.value(search, &evaluation.expression, (Atom::IS, 2), evaluation.site)?;
                if let Destination::Define(result) = evaluation.destination {
                    self.registers[result] = search.heap.number(&value);
                }
                true
            }
            Compare(test, refuted) => {
                let holds = self.compare(search, test)?;
                return Ok(Continue(if holds { here.next() } else { here.follow(*refuted) }));
            }
            Retake => return Ok(Continue(search.retake(registers))),
            CallTerm(extra) => return self.call_term(search, usize::from(*extra)),
            CallStored(procedure) => return self.call_stored(search, *procedure),
            NextClause => return self.next_clause(search),
            StartProcess(header) => {
                let process = search.heap.process(
                    header.called_from(search.called),
                    Term::ZERO,
                    registers.first(header.arity()).iter().copied(),
                );
                search.push(process);
                return self.wake(search);
            }
            Answer => {
                search.has_answered = true;
                return Ok(Break(Progress::Answer));
            }
            Exhausted if search.start_last_cleanups() => {
                search.push_frame(here, [].into_iter());
                return self.wake(search);
            }
            Exhausted => return Ok(Break(Progress::Exhausted)),
            _ => {
                return Ok(Continue(
                    compute_generally(here, registers, &mut search.heap)
                        .expect("relations have no other instructions"),
                ));
            }
        };
        Ok(Continue(if holds { here.next() } else { search.backtrack() }))
    }

    #[inline(always)]
    fn run_builtin(&mut self, search: &mut Search, call: &InlineBuiltin) -> Result<bool, Raised> {
        let mut buffer = [Term::NIL; LARGEST_BUILTIN_ARITY];
        let arguments = self.registers.gather(&call.arguments, &mut buffer);
        let site = call.site.or(search.called.site());
        search.call_builtin(self.builtins, call.id, arguments, site).map_err(|error| {
            let builtin = self.vm.code.builtin(call.id);
            let culprit = (!call.in_library).then_some((builtin.name, builtin.arity));
            Raised { error, culprit, site }
        })
    }

    fn value(
        &mut self,
        search: &mut Search,
        expression: &Expression,
        culprit: (Atom, usize),
        site: Site,
    ) -> Result<Number, Raised> {
        let term =
            expression_term(&mut search.heap, expression, |operand| self.registers.value(operand));
        entail_base::activity::within(reserved::IS, site, || evaluate_or_pause(search, term))
            .map_err(|error| Raised {
                error,
                culprit: (site != Site::CALLERS).then_some(culprit),
                site,
            })
    }

    fn compare(&mut self, search: &mut Search, test: &SlowComparison) -> Result<bool, Raised> {
        let [left, right] = [&test.left, &test.right].map(|side| {
            expression_term(&mut search.heap, side, |operand| self.registers.value(operand))
        });
        tell::compare_or_tell(
            &self.vm.solvers,
            search,
            Stated { comparison: test.comparison, left, right },
            test.may_tell,
            test.site,
        )
        .map_err(|error| {
            let culprit =
                (test.site != Site::CALLERS).then(|| (Atom::new(test.comparison.symbol()), 2));
            Raised { error, culprit, site: test.site }
        })
    }

    fn get(&mut self, search: &mut Search, subject: Register, name: Atom, parts: &[Part]) -> bool {
        let term = self.registers.resolved(subject);
        if term.is_variable() {
            search.heap.reserve(1 + 2 * parts.len());
            let instance = match parts.try_into() {
                Ok(pair) if name == Atom::DOT => {
                    self.registers.cons_of_parts(&mut search.heap, pair)
                }
                _ => self.registers.structure_of_parts(
                    &mut search.heap,
                    Functor::new(name, parts.len()),
                    parts,
                ),
            };
            return instance.is_some_and(|instance| search.unify(term, instance));
        }
        let Some((_, arguments)) =
            term.as_compound().filter(|found| (found.0, found.1.len()) == (name, parts.len()))
        else {
            return false;
        };
        arguments.iter().zip(parts).all(|(&argument, &part)| match part {
            Part::Known(register) => search.unify(argument, self.registers[register]),
            Part::New(register) => {
                self.registers[register] = argument;
                true
            }
        })
    }

    fn execute(
        &mut self,
        search: &mut Search,
        callee: ProcessHeader,
        moves: &[(Register, Register)],
    ) -> Next<'w> {
        self.registers.shuffle(moves);
        if callee.has_site() {
            search.called = callee;
        }
        self.enter_relation(search, callee.procedure(), callee.arity())
    }

    fn wake_and_come_back(
        &mut self,
        search: &mut Search,
        here: Cursor<'w>,
        live: &[Register],
    ) -> Next<'w> {
        search.come_back_to(
            self.vm.code.system().retake,
            here,
            live.iter().map(|&register| (register, self.registers[register])),
        );
        self.wake(search)
    }

    /// Runs the coroutines that are ready, then the goals that they have left, and then proceeds.
    pub(crate) fn wake(&mut self, search: &mut Search) -> Next<'w> {
        search.make_its_own_if_wanted();
        if let Some(first) = search.ready.last() {
            self.tiering.note_first_call(Way::Coroutine, first.header().procedure());
            self.load_new_constants();
        }
        // Backtracking may drop a coroutine or run it twice, so none may hold a wait.
        let outcome = without_pausing(search, |search| self.reduce(search));
        search.context = Term::ZERO;
        let pause = match outcome {
            Ok(pause) => pause,
            Err(fault) => {
                search.goals.clear();
                search.held_goals.clear();
                let Cause::Error(error) = fault.cause else {
                    return Ok(Continue(search.backtrack()));
                };
                let procedure = self.vm.code.procedure(fault.goal.header().procedure());
                return Err(Raised {
                    error,
                    culprit: Some((procedure.name, procedure.arity)),
                    site: fault.site,
                });
            }
        };
        if pause != Pause::NothingReady {
            self.tiering.note_slice_end(Way::Coroutine, self.control.header.procedure());
        }
        if pause != Pause::NothingReady && !search.ready.is_empty() {
            // The oldest goes next, so that coroutines are fair to each other and to the goals.
            search.ready.rotate_left(1);
            if search.goals.is_empty() {
                return Ok(Break(Progress::OutOfFuel));
            }
            let unfinished: Vec<_> = search.ready.drain(..).map(|process| process.term()).collect();
            let unfinished = search.heap.list(&unfinished);
            let resume = search.heap.compound(atom!("$schedule"), &[unfinished]);
            search.goals.push(resume);
        }
        let mut goals = search.goals.drain(..).chain(search.held_goals.drain(..)).rev();
        let Some(last) = goals.next() else {
            drop(goals);
            if search.end_a_sequence() {
                return Ok(Continue(self.vm.code.system().proceed));
            }
            return Ok(Continue(search.proceed()));
        };
        // Each goal is a call of its own, so that a cut in one stays there.
        let call = self.vm.code.system().call_goal;
        let mut goals: smallvec::SmallVec<[Term; 4]> = [last].into_iter().chain(goals).collect();
        if search.slot(Slot::Sequences) != Term::NIL {
            // It wakes the coroutines once more, after the goals, which may end a sequence.
            goals.insert(0, Term::atom(atom!("$wake")));
        }
        for goal in goals {
            search.come_back_to(
                self.vm.code.system().retake,
                call,
                [(0, Term::atom(Atom::USER)), (1, goal)].into_iter(),
            );
        }
        Ok(Continue(search.proceed()))
    }
}

//! Asks a procedure's rows, one by one, by putting each of their asks to the evaluator in `ask`. The
//! decision tree is a short cut through this. Seeded runs and reports use it for every reduction.
//!
//! The asks of a row share their assumptions. So `p(a, b)` is refuted by `p(X, X)`, though neither
//! argument alone refutes it.

mod calls;
mod membership;

use std::sync::Mutex;

use entail_base::arithmetic::expression_term;
use entail_base::error::Error;
use entail_base::lock::locked;
use entail_base::options::Options;
use entail_base::script::Script;
use entail_base::store::Bindings;
use entail_constraints::ask::{Answer, Evaluator, Question};
use entail_constraints::expression::Stated;
use entail_heap::{ProcedureId, Term, Variable};
use entail_lang::Span;
use entail_lang::compile::{Ask, Build, Expression, Operand, Pattern, Register};
use entail_lang::goal::Comparison;
use entail_lang::program::Callee;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::bytecode::{AskNotes, Registers};
use crate::code::{Code, ProcessCode};
use crate::host::{Builtins, Host};
use crate::machine::Machine;
use crate::state::Vm;

/// Buffers that one ask leaves to the next.
#[derive(Default)]
pub struct Scratch<'w> {
    notes: AskNotes,
    /// Runs the relations in guards, in registers of its own.
    helper: Option<Box<Machine<'w>>>,
    /// How many machines this one's is a helper of.
    depth: usize,
    /// Those of the relations that guards have called.
    procedures: FxHashMap<Callee, ProcedureId>,
}

impl Scratch<'_> {
    fn procedure_of(&mut self, code: &Code, callee: Callee) -> ProcedureId {
        *self.procedures.entry(callee).or_insert_with(|| code.callee_procedure(callee))
    }

    /// Whether another worker has added a constraint that the rows did not see.
    pub fn has_missed_a_constraint(&self) -> bool {
        self.notes.0.stamps.iter().any(|&(variable, stamp)| variable.constraint_stamp() != stamp)
    }

    /// The variables that the undecided rows wait for.
    pub fn waits(&mut self) -> &[Variable] {
        self.notes.0.waits.sort_unstable();
        self.notes.0.waits.dedup();
        &self.notes.0.waits
    }
}

pub enum Verdict {
    Entailed,
    /// By the ask at this index.
    Refuted(usize),
    Undecided,
}

/// What picks one of several entailed rows.
pub enum Chooser<'w> {
    Random(fastrand::Rng),
    Script(&'w Mutex<Script>),
}

impl Chooser<'_> {
    fn choose(&mut self, rows: &[usize]) -> Option<usize> {
        match self {
            Chooser::Random(random) => random.choice(rows).copied(),
            Chooser::Script(script) => rows.get(locked(script).choose_clause(rows.len())).copied(),
        }
    }
}

pub enum Choice {
    Commit(usize),
    Suspend,
    Fail,
}

pub struct Asker<'a, 'w> {
    vm: &'w Vm,
    builtins: &'w dyn Builtins,
    options: &'w Options,
    code: &'a ProcessCode,
    store: &'a mut dyn Host,
    registers: &'a mut Registers,
    scratch: &'a mut Scratch<'w>,
    chooser: Option<&'a mut Chooser<'w>>,
}

impl<'a, 'w> Asker<'a, 'w> {
    /// The goal's arguments are in the first registers.
    pub(crate) fn new(
        machine: &'a mut Machine<'w>,
        code: &'a ProcessCode,
        store: &'a mut dyn Host,
    ) -> Asker<'a, 'w> {
        let Machine { vm, builtins, options, registers, scratch, chooser, .. } = machine;
        scratch.notes.0.waits.clear();
        scratch.notes.0.stamps.clear();
        scratch.notes.0.may_pause = true;
        Asker {
            vm,
            builtins: *builtins,
            options,
            code,
            store,
            registers,
            scratch,
            chooser: chooser.as_mut(),
        }
    }

    /// For a look at the rows that must not use up a choice.
    pub(crate) fn without_chooser(self) -> Self {
        Asker { chooser: None, ..self }
    }

    pub fn code(&self) -> &'a ProcessCode {
        self.code
    }

    /// Commits to the first entailed row or, with a chooser, to any of the most preferred.
    /// The registers are then as that row's body expects.
    pub(crate) fn choose(&mut self) -> Result<Choice, (Error, Span)> {
        let chooser = self.chooser.take();
        let mut entailed: SmallVec<[usize; 4]> = SmallVec::new();
        let mut leading_refuted = 0;
        for (index, (row, _)) in self.code.rows.iter().enumerate() {
            let is_outranked = entailed
                .first()
                .is_some_and(|&best| self.code.rows[best].0.preference_rank < row.preference_rank);
            if row.after_refuted > leading_refuted || is_outranked {
                continue;
            }
            match self.row(index) {
                Ok(Verdict::Entailed) if chooser.is_none() => return Ok(Choice::Commit(index)),
                Ok(Verdict::Entailed) => entailed.push(index),
                Ok(Verdict::Refuted(_)) if leading_refuted == index => leading_refuted += 1,
                Err(error) if entailed.is_empty() => return Err(error),
                _ => {}
            }
        }
        if let Some(row) = chooser.and_then(|chooser| chooser.choose(&entailed)) {
            // Later rows have used its registers.
            self.row(row)?;
            return Ok(Choice::Commit(row));
        }
        Ok(if leading_refuted == self.code.rows.len() { Choice::Fail } else { Choice::Suspend })
    }

    pub fn row(&mut self, index: usize) -> Result<Verdict, (Error, Span)> {
        let asks = &self.code.rows[index].0.asks;
        let first_wait = self.scratch.notes.0.waits.len();
        self.scratch.notes.0.assumptions.keep_first(0);
        self.scratch.notes.0.placeholders.clear();
        let (mut is_entailed, mut error) = (true, None);
        for _ in 0..2 {
            // A second pass lets an assumption refute a test that was undecided before it.
            let mut assumed_before_test = None;
            for (position, (ask, span)) in asks.iter().enumerate() {
                match self.ask(ask) {
                    Ok(Some(true)) => continue,
                    Ok(Some(false)) => {
                        self.scratch.notes.0.waits.truncate(first_wait);
                        return Ok(Verdict::Refuted(position));
                    }
                    Ok(None) if matches!(ask, Ask::Match(..) | Ask::Equal(..)) => {}
                    Ok(None) => {
                        assumed_before_test =
                            assumed_before_test.or(Some(self.scratch.notes.0.assumptions.count()))
                    }
                    Err(raised) if raised.is_pause() => return Err((raised, *span)),
                    Err(raised) => error = error.or(Some((raised, *span))),
                }
                is_entailed = false;
            }
            if assumed_before_test
                .is_none_or(|count| count == self.scratch.notes.0.assumptions.count())
            {
                break;
            }
        }
        // An error counts only once no ask is left that could refute the row.
        match error {
            Some(error) if self.scratch.notes.0.waits.len() == first_wait => Err(error),
            _ => Ok(if is_entailed { Verdict::Entailed } else { Verdict::Undecided }),
        }
    }

    /// An operand's term, under the row's assumptions.
    pub fn value(&self, operand: Operand) -> Term {
        self.scratch.notes.0.assumptions.resolve(self.registers.value(operand))
    }

    /// The expression as a term, under the row's assumptions.
    pub fn expression_term(&mut self, expression: &Expression) -> Term {
        let (assumptions, registers) = (&self.scratch.notes.0.assumptions, &*self.registers);
        expression_term(self.store.heap(), expression, |operand| {
            assumptions.resolve(registers.value(operand))
        })
    }

    fn evaluator(&mut self) -> Evaluator<'_> {
        Evaluator { solvers: &self.vm.solvers, store: self.store, notes: &mut self.scratch.notes.0 }
    }

    fn placeholder(&mut self) -> Term {
        let variable = self.store.heap().variable();
        self.scratch.notes.0.placeholders.extend(variable.as_variable());
        variable
    }

    fn ask(&mut self, ask: &Ask) -> Answer {
        let question = match ask {
            Ask::Match(subject, pattern) => return self.matches(*subject, *pattern),
            Ask::Equal(left, right) => Question::Equal(self.value(*left), self.value(*right)),
            Ask::Differ(left, right) => return self.negated(&[Ask::Equal(*left, *right)]),
            Ask::Not(asks) => return self.negated(asks),
            Ask::Compare(comparison, left, right) => return self.compare(*comparison, left, right),
            Ask::Entails(constraints) => Question::OfReals(self.value(*constraints)),
            Ask::Declared(goal) => self.vm.code.question(self.value(*goal)),
            Ask::Order(comparison, left, right) => {
                Question::Order(*comparison, self.value(*left), self.value(*right))
            }
            Ask::Type(test, subject) => Question::Type(*test, self.value(*subject)),
            Ask::Evaluate(result, expression) => return self.evaluate(*result, expression),
            Ask::Build(result, build) => {
                self.registers[*result] = self.build(build);
                return Ok(Some(true));
            }
            Ask::LookUp(lookup, inputs, result) => {
                return Ok(self.look_up(*lookup, *inputs, *result));
            }
            Ask::Call { callee, arguments, needs } => return self.call(*callee, arguments, needs),
            Ask::Fail => return Ok(Some(false)),
        };
        self.evaluator().ask(question)
    }

    fn matches(&mut self, subject: Register, pattern: Pattern) -> Answer {
        let term = self.value(Operand::Register(subject));
        let (name, arity, first) = match pattern {
            Pattern::Atom(name) => {
                return self.evaluator().ask(Question::Equal(term, Term::atom(name)));
            }
            Pattern::Int(value) if let Some(own) = term.as_small_int() => {
                return Ok(Some(own == value));
            }
            Pattern::Int(value) => {
                return self.evaluator().ask(Question::Equal(term, Term::int(value)));
            }
            Pattern::Compound { name, arity, first } => (name, usize::from(arity), first),
        };
        if term.is_variable() {
            let arguments: SmallVec<[Term; 8]> = (0..arity).map(|_| self.placeholder()).collect();
            self.registers.load(first, &arguments);
            let instance = self.store.heap().compound(name, &arguments);
            // If another worker has just bound it, the registers are wrong: wait, and ask again.
            let refutation =
                self.evaluator().ask(Question::Equal(term, instance))?.filter(|holds| !holds);
            return Ok(refutation.or_else(|| self.evaluator().wait_for(term)));
        }
        let arguments =
            term.as_compound().filter(|found| (found.0, found.1.len()) == (name, arity));
        Ok(Some(arguments.map(|(_, arguments)| self.registers.load(first, arguments)).is_some()))
    }

    fn compare(&mut self, comparison: Comparison, left: &Expression, right: &Expression) -> Answer {
        let mut operands = SmallVec::<[Term; 8]>::new();
        for side in [left, right] {
            side.operands().for_each(|operand| operands.push(self.value(operand)));
        }
        // Two values that are known need no terms built, nor any evaluation.
        if let ([one, other], [_], [_]) = (&operands[..], &left.0[..], &right.0[..])
            && let (Some(one), Some(other)) = (one.as_small_int(), other.as_small_int())
        {
            return Ok(Some(comparison.holds_for(one.cmp(&other))));
        }
        // Most that come here need no terms built.
        if let Some(answer) = self.evaluator().screen_operands(&operands) {
            return Ok(answer);
        }
        let stated = Stated {
            comparison,
            left: self.expression_term(left),
            right: self.expression_term(right),
        };
        // Another worker may have bound one since.
        operands.iter_mut().for_each(|operand| *operand = operand.resolved());
        let answer = self.evaluator().ask(Question::Compare(stated, &operands))?;
        if answer.is_none() && self.is_refuted_as_written(comparison, left, right)? {
            return Ok(Some(false));
        }
        Ok(answer)
    }

    /// Putting an assumed value in the place of a variable hides what the solvers know of that variable.
    fn is_refuted_as_written(
        &mut self,
        comparison: Comparison,
        left: &Expression,
        right: &Expression,
    ) -> Result<bool, Error> {
        let written = |operand| self.registers.value(operand).resolved();
        let operands = || left.operands().chain(right.operands());
        if operands().all(|operand| written(operand) == self.value(operand)) {
            return Ok(false);
        }
        let operands: SmallVec<[Term; 8]> = operands().map(written).collect();
        let [left, right] =
            [left, right].map(|side| expression_term(self.store.heap(), side, written));
        let question = Question::Compare(Stated { comparison, left, right }, &operands);
        match self.evaluator().ask(question) {
            Err(error) if error.is_pause() => Err(error),
            answer => Ok(matches!(answer, Ok(Some(false)))),
        }
    }

    fn evaluate(&mut self, result: Register, expression: &Expression) -> Answer {
        let term = self.expression_term(expression);
        let value = self.evaluator().value_of(term);
        self.registers[result] =
            if let Ok(Ok(number)) = value { number } else { self.placeholder() };
        Ok(value?.err().unwrap_or(Some(true)))
    }

    fn negated(&mut self, asks: &[Ask]) -> Answer {
        let (assumed, first_wait) =
            (self.scratch.notes.0.assumptions.count(), self.scratch.notes.0.waits.len());
        let mut answer = Some(false);
        for ask in asks {
            match self.ask(ask)? {
                Some(true) => {}
                None => answer = None,
                Some(false) => {
                    self.scratch.notes.0.waits.truncate(first_wait);
                    answer = Some(true);
                    break;
                }
            }
        }
        self.scratch.notes.0.assumptions.keep_first(assumed);
        Ok(answer)
    }

    fn build(&mut self, build: &Build) -> Term {
        let value = |operand: &Operand| self.registers.value(*operand);
        match build {
            Build::Variable => self.placeholder(),
            Build::Ticket => entail_base::serial::next_ticket(),
            Build::Int(value) => self.store.heap().integer(*value),
            Build::Float(bits) => self.store.heap().float(f64::from_bits(*bits)),
            Build::Compound(name, arguments) => self
                .store
                .heap()
                .compound(*name, &arguments.iter().map(value).collect::<SmallVec<[Term; 8]>>()),
            Build::Template(index, fillings) => self.code.templates[*index]
                .thaw_with(self.store.heap(), |hole| value(&fillings[hole])),
        }
    }
}

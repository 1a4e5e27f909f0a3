//! Asks a procedure's rows, one by one. This defines what heads and guards mean; the decision tree
//! is a short cut through it. Seeded runs and reports use it for every reduction.
//!
//! An equality that is undecided is *assumed*, and the rest of the row is asked under that
//! assumption. So `p(a, b)` is refuted by `p(X, X)`, though neither argument alone refutes it.

mod calls;
mod numbers;
mod trees;

use std::sync::Mutex;

use entail_lang::Span;
use entail_lang::compile::{Ask, Build, Operand};
use smallvec::SmallVec;

use super::Code;
use crate::bytecode::Registers;
use crate::error::Error;
use crate::insight::Script;
use crate::machine::Machine;
use crate::options::Options;
use crate::store::{Assumptions, Bindings, Store};
use crate::term::{Term, Variable};
use crate::world::{World, locked};

/// Buffers that one ask leaves to the next.
#[derive(Default)]
pub struct Scratch<'w> {
    assumptions: Assumptions,
    /// Variables that stand for values which a row has not got yet. Nothing will bind them.
    placeholders: Vec<Variable>,
    waits: Vec<Variable>,
    /// The variables that were assumed, each with the stamp of the constraints that it had.
    stamps: Vec<(Variable, usize)>,
    /// Runs the relations in guards, in registers of its own.
    helper: Option<Box<Machine<'w>>>,
    /// How many machines this one's is a helper of.
    depth: usize,
}

impl Scratch<'_> {
    /// Whether another worker has added a constraint that the rows did not see.
    pub fn has_missed_a_constraint(&self) -> bool {
        self.stamps.iter().any(|&(variable, stamp)| variable.constraint_stamp() != stamp)
    }

    /// The variables that the undecided rows wait for.
    pub fn waits(&mut self) -> &[Variable] {
        self.waits.sort_unstable();
        self.waits.dedup();
        &self.waits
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

/// `None` is undecided.
type Answer = Result<Option<bool>, Error>;

pub struct Asker<'a, 'w> {
    world: &'w World,
    options: &'w Options,
    code: &'a Code,
    store: &'a mut dyn Store,
    registers: &'a mut Registers,
    scratch: &'a mut Scratch<'w>,
}

impl<'a, 'w> Asker<'a, 'w> {
    /// The goal's arguments are in the first registers.
    pub fn new(
        world: &'w World,
        options: &'w Options,
        code: &'a Code,
        store: &'a mut dyn Store,
        registers: &'a mut Registers,
        scratch: &'a mut Scratch<'w>,
    ) -> Asker<'a, 'w> {
        scratch.waits.clear();
        scratch.stamps.clear();
        Asker { world, options, code, store, registers, scratch }
    }

    pub fn code(&self) -> &'a Code {
        self.code
    }

    /// Commits to the first entailed row or, with a `chooser`, to any of the most preferred.
    /// The registers are then as that row's body expects.
    pub fn choose(&mut self, chooser: Option<&mut Chooser<'_>>) -> Result<Choice, (Error, Span)> {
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
        let first_wait = self.scratch.waits.len();
        self.scratch.assumptions.keep_first(0);
        self.scratch.placeholders.clear();
        let (mut is_entailed, mut error) = (true, None);
        for _ in 0..2 {
            // A second pass lets an assumption refute a test that was undecided before it.
            let mut assumed_before_test = None;
            for (position, (ask, span)) in asks.iter().enumerate() {
                match self.ask(ask) {
                    Ok(Some(true)) => continue,
                    Ok(Some(false)) => {
                        self.scratch.waits.truncate(first_wait);
                        return Ok(Verdict::Refuted(position));
                    }
                    Ok(None) if matches!(ask, Ask::Match(..) | Ask::Equal(..)) => {}
                    Ok(None) => {
                        assumed_before_test =
                            assumed_before_test.or(Some(self.scratch.assumptions.count()))
                    }
                    Err(raised) => error = error.or(Some((raised, *span))),
                }
                is_entailed = false;
            }
            if assumed_before_test.is_none_or(|count| count == self.scratch.assumptions.count()) {
                break;
            }
        }
        // An error counts only once no ask is left that could refute the row.
        match error {
            Some(error) if self.scratch.waits.len() == first_wait => Err(error),
            _ => Ok(if is_entailed { Verdict::Entailed } else { Verdict::Undecided }),
        }
    }

    /// An operand's term, under the row's assumptions.
    pub fn value(&self, operand: Operand) -> Term {
        self.scratch.assumptions.resolve(self.registers.value(operand))
    }

    fn wait_for(&mut self, term: Term) -> Option<bool> {
        let variable =
            term.as_variable().filter(|variable| !self.scratch.placeholders.contains(variable));
        self.scratch.waits.extend(variable);
        None
    }

    fn placeholder(&mut self) -> Term {
        let variable = self.store.heap().variable();
        self.scratch.placeholders.extend(variable.as_variable());
        variable
    }

    fn ask(&mut self, ask: &Ask) -> Answer {
        Ok(match ask {
            Ask::Match(subject, pattern) => self.matches(*subject, *pattern),
            Ask::Equal(left, right) => self.equal(self.value(*left), self.value(*right)),
            Ask::Differ(left, right) => self.negated(&[Ask::Equal(*left, *right)])?,
            Ask::Not(asks) => self.negated(asks)?,
            Ask::Compare(comparison, left, right) => self.compare(*comparison, left, right)?,
            Ask::Entails(constraints) => self.entails_all(self.value(*constraints))?,
            Ask::OfDomains(statement) => self.of_domains(self.value(*statement))?,
            Ask::Order(comparison, left, right) => {
                self.order(*comparison, self.value(*left), self.value(*right))
            }
            Ask::Type(test, subject) => self.type_test(*test, self.value(*subject)),
            Ask::Evaluate(result, expression) => self.evaluate(*result, expression)?,
            Ask::Build(result, build) => {
                self.registers[*result] = self.build(build);
                Some(true)
            }
            Ask::Call { callee, arguments, needs } => self.call(*callee, arguments, needs)?,
            Ask::Fail => Some(false),
        })
    }

    fn negated(&mut self, asks: &[Ask]) -> Answer {
        let (assumed, first_wait) = (self.scratch.assumptions.count(), self.scratch.waits.len());
        let mut answer = Some(false);
        for ask in asks {
            match self.ask(ask)? {
                Some(true) => {}
                None => answer = None,
                Some(false) => {
                    self.scratch.waits.truncate(first_wait);
                    answer = Some(true);
                    break;
                }
            }
        }
        self.scratch.assumptions.keep_first(assumed);
        Ok(answer)
    }

    fn build(&mut self, build: &Build) -> Term {
        let value = |operand: &Operand| self.registers.value(*operand);
        match build {
            Build::Variable => self.placeholder(),
            Build::Ticket => crate::network::next_ticket(),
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

//! Asks a procedure's rows, one by one. This defines what heads and guards mean; the decision tree
//! is a short cut through it. Seeded runs and reports use it for every reduction.
//!
//! An equality that is undecided is *assumed*, and the rest of the row is asked under that
//! assumption. So `p(a, b)` is refuted by `p(X, X)`, though neither argument alone refutes it.

use std::sync::Mutex;

use entail_lang::arith;
use entail_lang::compile::{Ask, Build, Expression, Operand, Pattern, Register};
use entail_lang::program::goal::{Comparison, TypeTest};
use entail_lang::program::{Callee, Mode};
use entail_lang::{Number, Span};
use smallvec::SmallVec;

use super::Code;
use super::blockers::missing_input;
use crate::arithmetic::{evaluate, expression_term};
use crate::builtins;
use crate::bytecode::{Registers, has_type};
use crate::domains::Reading;
use crate::error::Error;
use crate::goal::Goal;
use crate::insight::Script;
use crate::machine::Machine;
use crate::options::Options;
use crate::reals::{self, Stated};
use crate::solvers::{self, Asked, Kind};
use crate::store::{Assumptions, Bindings, Store, unify};
use crate::term::{ListEnd, Site, Term, Variable, compare_nodes, first_difference};
use crate::world::{World, locked};

/// Relations in guards may run processes with relations in their guards, to this depth.
const DEEPEST_GUARD_SEARCH: usize = 32;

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

    fn matches(&mut self, subject: Register, pattern: Pattern) -> Option<bool> {
        let term = self.value(Operand::Register(subject));
        let (name, arity, first) = match pattern {
            Pattern::Atom(name) => return self.equal(term, Term::atom(name)),
            Pattern::Int(value) => return self.equal(term, Term::int(value)),
            Pattern::Compound { name, arity, first } => (name, usize::from(arity), first),
        };
        if term.is_variable() {
            let arguments: SmallVec<[Term; 8]> = (0..arity).map(|_| self.placeholder()).collect();
            self.registers.load(first, &arguments);
            let instance = self.store.heap().compound(name, &arguments);
            // If another worker has just bound it, the registers are wrong: wait, and ask again.
            return self
                .equal(term, instance)
                .filter(|holds| !holds)
                .or_else(|| self.wait_for(term));
        }
        let arguments =
            term.as_compound().filter(|found| (found.0, found.1.len()) == (name, arity));
        Some(arguments.map(|(_, arguments)| self.registers.load(first, arguments)).is_some())
    }

    fn equal(&mut self, left: Term, right: Term) -> Option<bool> {
        let Scratch { assumptions, stamps, .. } = self.scratch;
        let assumed = assumptions.count();
        if !unify(assumptions, left, right) {
            return Some(false);
        }
        let supposed: SmallVec<[_; 2]> = assumptions.since(assumed).collect();
        stamps.extend(
            assumptions
                .variables_since(assumed)
                .map(|variable| (variable, variable.constraint_stamp())),
        );
        if supposed.iter().any(|&(variable, _)| assumptions.violate_constraint_on(variable)) {
            return Some(false);
        }
        supposed
            .into_iter()
            .try_fold(Some(true), |so_far, (variable, value)| {
                match self.supposed_equal(variable, value) {
                    Some(false) => Err(()),
                    answer => Ok(so_far.and(answer)),
                }
            })
            .unwrap_or(Some(false))
    }

    /// What a solver says of one assumption. Without one, it is undecided.
    fn supposed_equal(&mut self, variable: Variable, value: Term) -> Option<bool> {
        let both_are = |kind: Kind| {
            kind.knows(variable) && value.as_variable().is_none_or(|other| kind.knows(other))
        };
        if both_are(Kind::Real) && (value.is_variable() || value.is_number()) {
            let stated =
                Stated { comparison: Comparison::Equal, left: variable.term(), right: value };
            self.entails(stated).unwrap_or(Some(false))
        } else if both_are(Kind::Domain) {
            let Some(reading) = Reading::of_equality(variable, value) else { return Some(false) };
            let asked = reading.ask(self.world, self.store);
            self.answer(asked)
        } else if both_are(Kind::Real) {
            Some(false)
        } else {
            self.wait_for(variable.term()).or(self.wait_for(value))
        }
    }

    fn answer(&mut self, asked: Asked) -> Option<bool> {
        match asked {
            Asked::Decided(holds) => Some(holds),
            Asked::Undecided(variables) => {
                variables.into_iter().fold(None, |_, variable| self.wait_for(variable.term()))
            }
        }
    }

    /// Comes before a solver is asked, so that a first constraint on a variable cannot be missed.
    fn note_constraints(&mut self, variables: impl IntoIterator<Item = Variable>) {
        self.scratch
            .stamps
            .extend(variables.into_iter().map(|variable| (variable, variable.constraint_stamp())));
    }

    fn entails(&mut self, stated: Stated) -> Answer {
        self.note_constraints(stated.variables());
        let asked = solvers::ask_comparison(self.world, self.store, stated)?;
        Ok(self.answer(asked))
    }

    /// A value that is not an integer refutes it.
    fn of_domains(&mut self, statement: Term) -> Answer {
        let variables: SmallVec<[_; 4]> = statement.unbounds().collect();
        self.note_constraints(variables.iter().copied());
        let asked = match Reading::of_statement(statement) {
            Ok(reading) => reading.ask(self.world, self.store),
            Err(error) if error.is_instantiation_error() => Asked::Undecided(variables),
            Err(error) if error.is_type_error() || error.is_domain_error() => Asked::Decided(false),
            Err(error) => return Err(error),
        };
        Ok(self.answer(asked))
    }

    /// `{Constraints}`. A value that is not a number refutes it.
    fn entails_all(&mut self, constraints: Term) -> Answer {
        let mut answer = Some(true);
        for conjunct in reals::conjuncts(constraints)? {
            let found = if conjunct.is_variable() {
                Ok(self.wait_for(conjunct))
            } else {
                self.entails(Stated::of_term(conjunct)?)
            };
            match found {
                Ok(Some(true)) => {}
                Ok(None) => answer = None,
                Err(error) if !error.is_type_error() => return Err(error),
                _ => return Ok(Some(false)),
            }
        }
        Ok(answer)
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

    fn compare(&mut self, comparison: Comparison, left: &Expression, right: &Expression) -> Answer {
        let operands: SmallVec<[Term; 8]> =
            left.operands().chain(right.operands()).map(|operand| self.value(operand)).collect();
        if operands.iter().any(|term| !term.is_variable() && !term.is_number()) {
            return Ok(Some(false));
        }
        if operands.iter().any(|term| term.is_variable()) {
            let variables = operands.iter().filter_map(|term| term.as_variable());
            // The usual reason to be here is a plain variable, of which no solver can say anything.
            if let Some(plain) = variables.clone().find(|variable| variable.constraint_stamp() == 0)
            {
                self.scratch.stamps.push((plain, 0));
                return Ok(variables.fold(None, |_, variable| self.wait_for(variable.term())));
            }
            let (left, right) = (self.expression_term(left), self.expression_term(right));
            return self.entails(Stated { comparison, left, right });
        }
        let (left, right) = (self.number(left)?, self.number(right)?);
        Ok(Some(comparison.holds_between(arith::compare(&left, &right))))
    }

    /// The expression as a term, under the row's assumptions.
    pub fn expression_term(&mut self, expression: &Expression) -> Term {
        let (assumptions, registers) = (&self.scratch.assumptions, &*self.registers);
        expression_term(self.store.heap(), expression, |operand| {
            assumptions.resolve(registers.value(operand))
        })
    }

    fn number(&mut self, expression: &Expression) -> Result<Number, Error> {
        let term = self.expression_term(expression);
        evaluate(self.store.heap(), term)
    }

    fn evaluate(&mut self, result: Register, expression: &Expression) -> Answer {
        self.registers[result] = self.placeholder();
        let term = self.expression_term(expression);
        if let Some(variable) = term.first_unbound() {
            return Ok(self.wait_for(variable.term()));
        }
        match evaluate(self.store.heap(), term) {
            Ok(number) => self.registers[result] = self.store.heap().number(&number),
            Err(error) if error.is_type_error() => return Ok(Some(false)),
            Err(error) => return Err(error),
        }
        Ok(Some(true))
    }

    fn order(&mut self, comparison: Comparison, left: Term, right: Term) -> Option<bool> {
        match first_difference(left, right) {
            None => Some(comparison.holds_for(std::cmp::Ordering::Equal)),
            Some((left, right)) if left.is_variable() || right.is_variable() => {
                self.wait_for(left).or(self.wait_for(right))
            }
            Some((left, right)) => Some(comparison.holds_for(compare_nodes(left, right))),
        }
    }

    fn type_test(&mut self, test: TypeTest, term: Term) -> Option<bool> {
        match test {
            _ if term.is_variable() => self.wait_for(term),
            TypeTest::Ground => {
                term.first_unbound().map_or(Some(true), |variable| self.wait_for(variable.term()))
            }
            TypeTest::List => match term.walk_list(|_| {}) {
                ListEnd::Unbound(tail) => self.wait_for(tail.term()),
                end => Some(matches!(end, ListEnd::Nil)),
            },
            _ => Some(has_type(test, term)),
        }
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

    /// A call sees the store as it is, without the row's assumptions.
    fn call(&mut self, callee: Callee, arguments: &[Operand], needs: &[(Mode, Operand)]) -> Answer {
        if let Some(variable) = needs
            .iter()
            .find_map(|&(mode, operand)| missing_input(mode, self.registers.value(operand)))
        {
            return Ok(self.wait_for(variable.term()));
        }
        let arguments: SmallVec<[Term; 8]> =
            arguments.iter().map(|&operand| self.registers.value(operand)).collect();
        if let Callee::Builtin(id) = callee
            && !self.world.builtin(id).modes.is_empty()
        {
            return match builtins::run(id, self.world, self.store, &arguments, Site::CALLERS) {
                Err(error) if error.is_type_error() => Ok(Some(false)),
                outcome => outcome.map(Some),
            };
        }
        let depth = Some(self.scratch.depth + 1)
            .filter(|&depth| depth <= DEEPEST_GUARD_SEARCH)
            .ok_or_else(|| Error::resource("guard_depth"))?;
        let procedure = self.world.procedure(self.world.callee_procedure(callee));
        let goal = Goal { module: procedure.module, name: procedure.name, arguments }
            .term(self.store.heap());
        let helper = self
            .scratch
            .helper
            .get_or_insert_with(|| Box::new(Machine::new(self.world, self.options)));
        helper.scratch.depth = depth;
        helper.ask_relation(self.store, goal).map(Some)
    }
}

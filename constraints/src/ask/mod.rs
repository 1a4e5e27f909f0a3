//! What asks mean. The guards of processes, the guards of rules, and the constraints that a
//! relation meets within a rule's guard all come here, each as a [`Question`].
//!
//! 1. An answer is entailed, refuted or undecided, and the first two are final as the store grows.
//! 2. An undecided answer leaves in [`Notes`] the variables to wait on. Any tell that could decide it
//!    binds one of those, or gives one a constraint.
//! 3. An ask tells nothing. An equality that is undecided is *assumed*, and later questions with the
//!    same notes are asked under that assumption.
//!
//! Decision trees, native code and the inline tests of rules are short cuts for values that are known.

mod equality;
mod numbers;

use std::cmp::Ordering;

use entail_base::error::Error;
use entail_base::profile::{Phase, during};
use entail_base::store::{Assumptions, walk};
use entail_base::types::has_type;
use entail_heap::{ListEnd, Term, Variable, compare_nodes};
use entail_lang::Atom;
use entail_lang::goal::{Comparison, TypeTest};

use crate::asked::Asked;
use crate::expression::Stated;
use crate::state::{SolverStore, Solvers};

/// `None` is undecided.
pub type Answer = Result<Option<bool>, Error>;

#[derive(Clone, Copy)]
pub enum Question<'t> {
    Equal(Term, Term),
    Differ(Term, Term),
    /// The standard order of terms.
    Order(Comparison, Term, Term),
    Type(TypeTest, Term),
    /// A bare comparison, with the values of the variables that it was written with. Each of those
    /// must be a number.
    Compare(Stated, &'t [Term]),
    /// What is within `{}`.
    OfReals(Term),
    /// A statement about finite domains.
    OfDomains(Term),
    /// A goal of a built-in that says itself how it is asked.
    Declared(Decide, Term),
}

/// Gives the answer for a goal, by the rules above. It may put other questions to the evaluator.
pub type Decide = fn(&mut Evaluator<'_>, Term) -> Answer;

/// What some questions that belong together have gathered.
#[derive(Default)]
pub struct Notes {
    pub assumptions: Assumptions,
    /// Variables that stand for values which a guard has not got yet. Nothing will bind them.
    pub placeholders: Vec<Variable>,
    pub waits: Vec<Variable>,
    /// The variables whose constraints mattered, each with the stamp of those that it had.
    pub stamps: Vec<(Variable, usize)>,
    /// Whether the one who asks passes on an error that asks for a pause.
    pub may_pause: bool,
}

pub struct Evaluator<'a> {
    pub solvers: &'a Solvers,
    pub store: &'a mut dyn SolverStore,
    pub notes: &'a mut Notes,
}

impl Question<'_> {
    /// The question that a constraint, or a test of order, stands for. Any term in a bare comparison
    /// is taken as arithmetic.
    pub fn of_goal(goal: Term) -> Question<'static> {
        let goal = goal.resolved();
        match goal.as_compound() {
            Some((Atom::EQUALS, &[left, right])) => Question::Equal(left, right),
            Some((Atom::CURLY, &[constraints])) => Question::OfReals(constraints),
            Some((name, &[left, right])) if matches!(name.as_str(), "dif" | "\\=") => {
                Question::Differ(left, right)
            }
            Some((name, &[left, right]))
                if let Some(comparison) = Comparison::standard_order(name.as_str()) =>
            {
                Question::Order(comparison, left, right)
            }
            _ => Stated::of_term(goal)
                .map_or(Question::OfDomains(goal), |stated| Question::Compare(stated, &[])),
        }
    }

    /// Asks it alone, and gives the variables to wait on too.
    pub fn ask(self, solvers: &Solvers, store: &mut dyn SolverStore) -> Result<Asked, Error> {
        let mut notes = Notes::default();
        let answer = Evaluator { solvers, store, notes: &mut notes }.ask(self)?;
        Ok(answer.map_or_else(|| Asked::Undecided(notes.waits.into()), Asked::Decided))
    }

    pub fn is_entailed(
        self,
        solvers: &Solvers,
        store: &mut dyn SolverStore,
    ) -> Result<bool, Error> {
        Ok(matches!(self.ask(solvers, store)?, Asked::Decided(true)))
    }
}

impl Evaluator<'_> {
    #[inline]
    pub fn ask(&mut self, question: Question<'_>) -> Answer {
        Ok(match question {
            Question::Equal(left, right) => self.equal(left, right),
            Question::Differ(left, right) => {
                let assumed = self.notes.assumptions.count();
                let answer = self.equal(left, right);
                self.notes.assumptions.keep_first(assumed);
                answer.map(|holds| !holds)
            }
            Question::Order(comparison, left, right) => self.order(comparison, left, right),
            Question::Type(test, subject) => self.type_test(test, subject),
            Question::Compare(stated, operands) => self.compare(stated, operands)?,
            Question::OfReals(constraints) => self.of_reals(constraints)?,
            Question::OfDomains(statement) => during(Phase::Asking, || self.of_domains(statement))?,
            Question::Declared(decide, goal) => decide(self, goal)?,
        })
    }

    /// Gives the answer "undecided".
    pub fn wait_for(&mut self, term: Term) -> Option<bool> {
        let variable =
            term.as_variable().filter(|variable| !self.notes.placeholders.contains(variable));
        self.notes.waits.extend(variable);
        None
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
        self.notes
            .stamps
            .extend(variables.into_iter().map(|variable| (variable, variable.constraint_stamp())));
    }

    fn order(&mut self, comparison: Comparison, left: Term, right: Term) -> Option<bool> {
        match walk(self.store, |walks| walks.differences(left, right)).first().copied() {
            None => Some(comparison.holds_for(Ordering::Equal)),
            Some((left, right)) if left.is_variable() || right.is_variable() => {
                self.wait_for(left).or(self.wait_for(right))
            }
            Some((left, right)) => Some(comparison.holds_for(compare_nodes(left, right))),
        }
    }

    fn type_test(&mut self, test: TypeTest, term: Term) -> Option<bool> {
        match test {
            _ if term.is_variable() => self.wait_for(term),
            TypeTest::Ground => walk(self.store, |walks| walks.first_unbound(term))
                .map_or(Some(true), |variable| self.wait_for(variable.term())),
            TypeTest::List => match walk(self.store, |walks| walks.list_end(term)) {
                ListEnd::Unbound(tail) => self.wait_for(tail.term()),
                end => Some(matches!(end, ListEnd::Nil)),
            },
            _ => Some(has_type(test, term)),
        }
    }
}

/// The answer to a conjunction, from those to its parts.
fn both(one: Option<bool>, other: Option<bool>) -> Option<bool> {
    if one == Some(false) || other == Some(false) { Some(false) } else { one.and(other) }
}

//! Goals, to the solver's constraints. Reading changes nothing and takes no lock.

mod formula;
mod globals;

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{Heap, Term, Variable, View};
use entail_lang::{Atom, atom};
use entail_solver::fd::{Comparison, Connective, Constraint, Domain, Formula, Node, Operand};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::values::{as_int, code_of, read_domain};
use crate::expression::Stated;
use crate::state::SolverStore;
use crate::watcher::{Kind, Watcher};

/// With more variables than this, they are looked up in a table.
const MOST_VARIABLES_SCANNED: usize = 16;

/// What a constraint takes a variable to be. Of several uses, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    Any,
    /// An integer if any other variable of the constraint is one.
    Alike,
    Atom,
    Integer,
    /// An integer, so plainly that having atoms is an error.
    Arithmetic,
}

pub struct Reading {
    pub(super) constraint: Constraint,
    /// The constraint's operands index these, and then `watchers`.
    pub(super) variables: SmallVec<[(Variable, Use); 4]>,
    /// Those of variables that have been bound.
    pub(super) watchers: SmallVec<[Watcher; 2]>,
    pub(super) use_of_watchers: Use,
    pub(super) is_inherited: bool,
}

#[derive(Default)]
struct Reader {
    variables: SmallVec<[(Variable, Use); 4]>,
    places: FxHashMap<Variable, usize>,
}

impl Reader {
    fn variable(&mut self, variable: Variable, used: Use) -> Operand {
        let count = self.variables.len();
        let place = if count <= MOST_VARIABLES_SCANNED {
            self.variables.iter().position(|known| known.0 == variable).unwrap_or(count)
        } else {
            if self.places.is_empty() {
                self.places.extend(self.variables.iter().map(|known| known.0).zip(0..));
            }
            *self.places.entry(variable).or_insert(count)
        };
        match self.variables.get_mut(place) {
            Some(known) => known.1 = known.1.max(used),
            None => self.variables.push((variable, used)),
        }
        Operand::Variable(place)
    }

    /// A variable, or a constant of the sort that it is used as.
    fn operand(&mut self, term: Term, used: Use) -> Result<Operand, Error> {
        match term.view() {
            View::Variable(variable) => Ok(self.variable(variable, used)),
            View::Atom(name) if used <= Use::Atom => Ok(Operand::Constant(code_of(name))),
            _ => as_int(term.resolved())
                .filter(|_| used != Use::Atom)
                .map(Operand::Constant)
                .ok_or_else(|| Error::expected("integer", term)),
        }
    }

    fn operands(&mut self, list: Term, used: Use) -> Result<Vec<Operand>, Error> {
        list.expect_list()?.into_iter().map(|item| self.operand(item, used)).collect()
    }

    fn finish(self, constraint: Constraint) -> Reading {
        Reading {
            constraint,
            variables: self.variables,
            watchers: SmallVec::new(),
            use_of_watchers: Use::Any,
            is_inherited: false,
        }
    }

    fn finish_formula<const N: usize>(self, nodes: [Node; N]) -> Reading {
        self.finish(Constraint::Formula(nodes.into_iter().collect()))
    }
}

impl Reading {
    /// The first of some watchers' variables equals an operand.
    pub(super) fn of_watchers(watchers: &[Watcher], used: Use, other: Operand) -> Reading {
        let nodes = [
            Node::Operand(Operand::Variable(0)),
            Node::Operand(other),
            Node::Compare(Comparison::Equal),
        ];
        Reading {
            watchers: watchers.into(),
            use_of_watchers: used,
            ..Reader::default().finish_formula(nodes)
        }
    }

    fn of_two(left: Term, comparison: Comparison, right: Term, used: Use) -> Option<Reading> {
        let mut reader = Reader::default();
        let (left, right) = (reader.operand(left, used).ok()?, reader.operand(right, used).ok()?);
        Some(reader.finish_formula([
            Node::Operand(left),
            Node::Operand(right),
            Node::Compare(comparison),
        ]))
    }

    /// `None` if a side is something that no domain has.
    pub(super) fn of_difference(left: Term, right: Term) -> Option<Reading> {
        Reading::of_two(left, Comparison::NotEqual, right, Use::Any)
    }

    /// A conjunction. `None` if a value is something that no domain has.
    pub fn of_equalities(equations: &[(Variable, Term)]) -> Option<Reading> {
        let (mut reader, mut formula) = (Reader::default(), Formula::default());
        for (place, &(variable, value)) in equations.iter().enumerate() {
            let used = match value.view() {
                View::Variable(_) => Use::Any,
                View::Atom(_) => Use::Atom,
                _ => Use::Integer,
            };
            formula.push(Node::Operand(reader.variable(variable, used)));
            formula.push(Node::Operand(reader.operand(value, used).ok()?));
            formula.push(Node::Compare(Comparison::Equal));
            if place > 0 {
                formula.push(Node::Connect(Connective::And));
            }
        }
        Some(reader.finish(Constraint::Formula(formula)))
    }

    pub(super) fn of_member(subject: Term, used: Use, domain: Domain) -> Option<Reading> {
        let mut reader = Reader::default();
        let operand = reader.operand(subject, used).ok()?;
        Some(reader.finish_formula([Node::Operand(operand), Node::In(domain)]))
    }

    /// A bare comparison, if all its variables have domains and the solver can take it.
    #[inline]
    pub fn of_comparison(heap: &mut Heap, stated: Stated) -> Option<Reading> {
        let mut variables = stated.left.unbounds().chain(stated.right.unbounds()).peekable();
        variables.peek()?;
        variables.all(|variable| Kind::Domain.knows(variable)).then_some(())?;
        formula::read_comparison(heap, stated)
    }

    /// A constraint that a guard can ask.
    pub fn of_statement(statement: Term) -> Result<Reading, Error> {
        match statement.resolved().arguments_of(atom!("::")) {
            Some([subject, domain]) => {
                let (used, domain) = read_listed_domain(domain)?;
                Reading::of_member(subject, used, domain)
                    .ok_or_else(|| Error::expected("integer", subject))
            }
            None => formula::read_statement(statement),
        }
    }
}

/// The right side of `::`, which may list atoms.
fn read_listed_domain(domain: Term) -> Result<(Use, Domain), Error> {
    let first = domain.resolved().as_cons().and_then(|[first, _]| first.resolved().as_atom());
    if first.is_none() {
        return Ok((Use::Integer, read_domain(domain, true)?));
    }
    let codes = domain.expect_list()?.into_iter().map(|item| item.expect_atom().map(code_of));
    Ok((Use::Atom, codes.collect::<Result<_, _>>()?))
}

pub(super) type Tell<'t> = &'t mut dyn FnMut(&mut dyn SolverStore, Reading) -> Holds;

/// Gives `tell` each constraint that a goal stands for, until one is refused. Only what gives
/// domains has several. An equation of two variables unifies them too.
pub(super) fn read_goal(
    store: &mut dyn SolverStore,
    name: Atom,
    arguments: &[Term],
    tell: Tell<'_>,
) -> Holds {
    let (subjects, (used, domain)) = match (name.as_str(), arguments) {
        ("in", &[subject, domain]) => (vec![subject], (Use::Integer, read_domain(domain, false)?)),
        ("ins", &[list, domain]) => {
            (list.expect_list()?, (Use::Integer, read_domain(domain, false)?))
        }
        ("::", &[subject, domain]) => {
            let is_list = subject.resolved().as_cons().is_some() || subject.resolved() == Term::NIL;
            (
                if is_list { subject.expect_list()? } else { vec![subject] },
                read_listed_domain(domain)?,
            )
        }
        ("#=", &[left, right])
            if left.resolved().is_variable() && right.resolved().is_variable() =>
        {
            let has_domain = left.resolved().as_variable().is_some_and(|it| Kind::Domain.knows(it));
            let subject = if has_domain { left } else { right };
            let reading = Reading::of_member(subject, Use::Any, Domain::all());
            return Ok(reading.map_or(Ok(false), |reading| tell(store, reading))?
                && store.unify(left, right));
        }
        ("element", &[index, list, value]) if let Some(index) = index.resolved().as_small_int() => {
            return globals::select(store, index, list, value);
        }
        _ => {
            let reading = read_one(store.heap(), name, arguments)?;
            return tell(store, reading);
        }
    };
    for subject in subjects {
        let holds = match Reading::of_member(subject, used, domain.clone()) {
            Some(reading) => tell(store, reading)?,
            None if name == atom!("::") && subject.resolved().is_immediate() => false,
            None => return Err(Error::expected("integer", subject)),
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A goal that may have a record.
pub(super) fn read_one(heap: &mut Heap, name: Atom, arguments: &[Term]) -> Result<Reading, Error> {
    if name.as_str().starts_with('#') {
        return formula::read_told(heap.compound(name, arguments));
    }
    globals::read(name, arguments).unwrap_or_else(|| {
        let goal = heap.compound(name, arguments);
        formula::read_comparison(heap, Stated::of_term(goal)?)
            .ok_or_else(|| Error::domain("clpfd_expression", goal))
    })
}

//! Linear constraints over the reals: the glue between terms and the solver.
//!
//! A component has one signal, which its next tell binds.

mod ask;
mod form;
mod project;
mod systems;

pub use ask::ask;
use entail_heap::{Heap, Process, Site, Term, Variable, first_difference};
use entail_lang::program::goal::Comparison;
use entail_lang::{Atom, Number, atom};
use entail_solver::linear::{Constraint, Rational, Relation, Sum};
use smallvec::SmallVec;

use crate::ask::Question;
use crate::builtins;
use crate::cluster::stores::refusal_among;
use crate::error::Error;
use crate::process::waiting_builtin;
use crate::roles::Roles;
use crate::solvers::{Kind, Watcher};
use crate::store::Store;
use crate::world::World;
use form::{Form, exact};
use systems::with_system;

pub use form::{linearise, number as exact_number};
pub use project::project;
pub use systems::{Reals, adopt, companions, signal, tell_dif};

/// A variable's latest waiters are searched for a constraint's twin, but not all of a long list.
const MOST_WAITERS_COMPARED: usize = 64;

/// One arithmetic constraint.
#[derive(Clone, Copy)]
pub struct Stated {
    pub comparison: Comparison,
    pub left: Term,
    pub right: Term,
}

impl Stated {
    pub fn of_term(term: Term) -> Result<Stated, Error> {
        let unknown = || Error::expected("arithmetic_constraint", term);
        let Some((name, &[left, right])) = term.resolved().as_compound() else {
            return Err(unknown());
        };
        let comparison = match name.as_str() {
            "=" | "=:=" => Comparison::Equal,
            "=\\=" => Comparison::NotEqual,
            "<" => Comparison::Less,
            ">" => Comparison::Greater,
            "=<" | "<=" => Comparison::LessOrEqual,
            ">=" => Comparison::GreaterOrEqual,
            _ => return Err(unknown()),
        };
        Ok(Stated { comparison, left, right })
    }

    pub fn term(self, heap: &mut Heap) -> Term {
        if self.comparison == Comparison::Equal {
            heap.compound(Atom::EQUALS, &[self.left, self.right])
        } else {
            self.bare(heap)
        }
    }

    /// As a program would write it outside braces.
    pub fn bare(self, heap: &mut Heap) -> Term {
        heap.compound(Atom::new(self.comparison.symbol()), &[self.left, self.right])
    }

    /// `{Left op Right}`
    pub fn braced(self, heap: &mut Heap) -> Term {
        let inner = self.term(heap);
        heap.compound(Atom::CURLY, &[inner])
    }

    /// The same constraint as `Form relation 0`, if it is linear.
    fn normalised(self, heap: &mut Heap) -> Result<Option<(Form, Relation)>, Error> {
        let (lesser, greater, relation) = match self.comparison {
            Comparison::Equal => (self.left, self.right, Relation::Equal),
            Comparison::NotEqual => (self.left, self.right, Relation::NotEqual),
            Comparison::Less => (self.left, self.right, Relation::Less),
            Comparison::Greater => (self.right, self.left, Relation::Less),
            Comparison::LessOrEqual => (self.left, self.right, Relation::AtMost),
            Comparison::GreaterOrEqual => (self.right, self.left, Relation::AtMost),
        };
        let difference = heap.compound(Atom::MINUS, &[lesser, greater]);
        Ok(linearise(heap, difference)?.map(|form| (form, relation)))
    }

    pub fn variables(self) -> SmallVec<[Variable; 4]> {
        let mut variables: SmallVec<[Variable; 4]> =
            self.left.unbounds().chain(self.right.unbounds()).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }
}

fn holds_of(constant: &Rational, relation: Relation) -> bool {
    match relation {
        Relation::Equal => constant.is_zero(),
        Relation::NotEqual => !constant.is_zero(),
        Relation::AtMost => constant.is_zero() || constant.is_negative(),
        Relation::Less => constant.is_negative(),
    }
}

impl World {
    /// A solver's value as the program wants it: exact, or a float after `library(clpr)`.
    pub fn real(&self, value: &Rational) -> Number {
        let number = form::number(value);
        if self.reals_are_floats { Number::Float(number.to_f64()) } else { number }
    }
}

/// Adds a constraint, and says whether the store accepts it. One that is not linear waits.
pub fn tell(
    world: &World,
    store: &mut dyn Store,
    stated: Stated,
    site: Site,
) -> Result<bool, Error> {
    if let Some(refusal) = refusal_among(world, store, || stated.variables().to_vec()) {
        // A search gives back what it was given, which changes nothing.
        let is_known = Question::Compare(stated, &[]).is_entailed(world, store)?;
        return if is_known { Ok(true) } else { Err(refusal) };
    }
    let (form, relation) = loop {
        // Noted first: another worker may bind one just after the constraint is found not linear.
        let variables =
            if store.network().is_some() { stated.variables() } else { SmallVec::new() };
        match stated.normalised(store.heap()) {
            Ok(Some(linear)) => break linear,
            Ok(None)
                if variables
                    .iter()
                    .any(|variable| variable.term().resolved() != variable.term()) => {}
            Ok(None) => {
                wait_until_linear(
                    store,
                    stated,
                    &if variables.is_empty() { stated.variables() } else { variables },
                    site,
                );
                return Ok(true);
            }
            // A constraint holds only where its functions have a value.
            Err(error) if error.is_evaluation_error() => return Ok(false),
            Err(error) => return Err(error),
        }
    };
    if let ([(variable, coefficient)], Relation::Equal) = (&form.terms[..], relation)
        && !Kind::Real.knows(*variable)
    {
        let value = store.heap().number(&world.real(&-&(&form.constant / coefficient)));
        if store.bind(*variable, value) {
            return Ok(true);
        }
    }
    if form.terms.is_empty() {
        return Ok(holds_of(&form.constant, relation));
    }
    Ok(systems::tell(world, store, &form.variables(), &[], site, |numbers| Constraint {
        sum: form.sum(numbers),
        relation,
    }))
}

fn wait_until_linear(store: &mut dyn Store, stated: Stated, variables: &[Variable], site: Site) {
    let constraint = stated.term(store.heap());
    // A search gives back the constraints that it was given, which must not pile up.
    let is_same = |other: Process| {
        other.is_nonlinear() && first_difference(other.arguments()[0], constraint).is_none()
    };
    if !variables.iter().all(|variable| variable.waiters().take(MOST_WAITERS_COMPARED).any(is_same))
    {
        let process = waiting_builtin(store, builtins::BRACES, &[constraint], site);
        store.suspend(process, variables);
    }
}

/// The least upper bound of an expression, if it has one.
pub fn supremum(
    world: &World,
    store: &mut dyn Store,
    expression: Term,
) -> Result<Option<Rational>, Error> {
    let form = linearise(store.heap(), expression)?
        .ok_or_else(|| Error::domain("linear_expression", expression))?;
    if form.terms.is_empty() {
        return Ok(Some(form.constant));
    }
    let watchers = Kind::Real.watcher_of_each(&form.variables());
    Ok(watchers.and_then(|watchers| {
        with_system(world, store, &watchers, |access| {
            access.reals.system.supremum(&form.sum(&access.numbers))
        })
    }))
}

/// What a watcher does when its variable has been bound to `value`.
pub fn variable_was_bound(
    world: &World,
    store: &mut dyn Store,
    value: Term,
    watcher: Watcher,
    site: Site,
) -> bool {
    if let Some(other) = value.as_variable() {
        return systems::tell(world, store, &[other], &[watcher], site, |numbers| {
            systems::difference(numbers, Relation::Equal)
        });
    }
    let Some(number) = value.as_number() else { return false };
    // The solver's own value may have been rounded to a float.
    let fixed = with_system(world, store, &[watcher], |access| {
        access.reals.system.value(access.numbers[0])
    });
    if fixed.is_some_and(|fixed| world.real(&fixed) == number) {
        return true;
    }
    exact(&number).is_ok_and(|constant| {
        systems::tell(world, store, &[], &[watcher], site, |numbers| Constraint {
            sum: Sum { terms: vec![(numbers[0], (-1).into())], constant },
            relation: Relation::Equal,
        })
    })
}

/// Whether a process is a `dif/2` that the solver has, and so shows, as a disequation.
pub fn is_disequation(process: Process) -> bool {
    systems::sides_of_dif(process).is_some()
}

/// The conjuncts of a term, left to right.
pub fn conjuncts(term: Term) -> Result<Vec<Term>, Error> {
    let (mut found, mut pending) = (Vec::new(), vec![term]);
    while let Some(next) = pending.pop() {
        match next.resolved().arguments_of(Atom::COMMA) {
            Some([left, right]) => pending.extend([right, left]),
            None => found.push(next.resolved()),
        }
        if found.len() + pending.len() == form::SIZE_THAT_MAY_BE_A_CYCLE && term.is_cyclic() {
            return Err(Error::expected("acyclic_term", term));
        }
    }
    found.retain(|conjunct| *conjunct != Term::atom(atom!("true")));
    Ok(found)
}

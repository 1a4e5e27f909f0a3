//! Projects a tableau onto some of its variables.
//!
//! The rows and bounds connected to those variables are copied into a pool. No equality is implicit
//! there, so once the equations are used up, the remaining variables are independent coordinates.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::elimination::{Fact, Pool};
use super::point::Side;
use super::redundancy::without_redundancy;
use super::tableau::{Index, Role, Tableau};
use super::{Constraint, Rational, Relation, Sum, Var};

/// Numbers the tableau's variables for the pool, in the order in which they are met.
#[derive(Default)]
struct Numbering {
    indices: Vec<Index>,
    numbers: FxHashMap<Index, usize>,
}

impl Numbering {
    fn number(&mut self, index: Index) -> usize {
        *self.numbers.entry(index).or_insert_with(|| {
            self.indices.push(index);
            self.indices.len() - 1
        })
    }
}

pub fn project(tableau: &Tableau, onto: &[Var]) -> Vec<Constraint> {
    let mut numbering = Numbering::default();
    let mut kept = Vec::with_capacity(onto.len());
    for var in onto {
        if numbering.number(tableau.index_of(*var)) == kept.len() {
            kept.push(*var);
        }
    }
    let facts = connected_facts(tableau, &mut numbering);
    let hidden = kept.len()..numbering.indices.len();
    let mut pool = Pool::new(hidden.end, facts);

    pool.solve_all(hidden.clone());
    let equations = solved_form(&mut pool, kept.len());
    // Disequations go first, to be dropped in favour of a strict inequality that says the same.
    let mut others = pool.remove_if(|fact| fact.relation == Relation::NotEqual);
    others.retain(|fact| fact.terms.keys().all(|variable| !hidden.contains(variable)));
    pool.combine_all(hidden);
    others.extend(pool.remove_if(|_| true));
    let mut others = without_redundancy(others);
    others.sort_by(|left, right| {
        let is_disequation = |fact: &Fact| fact.relation == Relation::NotEqual;
        is_disequation(left)
            .cmp(&is_disequation(right))
            .then_with(|| left.terms.keys().cmp(right.terms.keys()))
    });
    equations.into_values().chain(others).map(|fact| to_constraint(&fact, &kept)).collect()
}

/// What the tableau says of the numbered variables and of all connected to them, which it numbers.
fn connected_facts(tableau: &Tableau, numbering: &mut Numbering) -> Vec<Fact> {
    let mut facts = Vec::new();
    let mut next = 0;
    while let Some(&index) = numbering.indices.get(next) {
        let (number, variable) = (next, &tableau[index]);
        next += 1;
        let comparison = |sign: Rational, limit: &Rational, relation| Fact {
            constant: -&(&sign * limit),
            terms: BTreeMap::from([(number, sign)]),
            relation,
        };
        if variable.fixed || variable.is_basic() {
            let mut equation =
                comparison(Rational::from(-1), &variable.value().real, Relation::Equal);
            for (used, coefficient) in
                variable.row.iter().filter(|(used, _)| !variable.fixed && !tableau[*used].fixed)
            {
                equation.terms.insert(numbering.number(*used), coefficient.clone());
                equation.constant.add_product(&-coefficient, &tableau[*used].value().real);
            }
            facts.push(equation);
        }
        if variable.fixed {
            continue;
        }
        for side in Side::BOTH {
            let bound = variable.bound(side);
            facts.extend(bound.map(|bound| {
                comparison(side.sign(), &bound.limit, Relation::inequality(bound.strict))
            }));
        }
        if variable.role == Role::NonZero {
            facts.push(comparison(Rational::ONE, &Rational::ZERO, Relation::NotEqual));
        }
        for user in variable.users.iter().filter(|user| !tableau[**user].fixed) {
            numbering.number(*user);
        }
    }
    facts
}

/// Takes out the equations, each under the variable that it solves in terms of earlier, unsolved ones.
fn solved_form(pool: &mut Pool, variable_count: usize) -> BTreeMap<usize, Fact> {
    let triangle: Vec<_> = (0..variable_count)
        .rev()
        .filter_map(|variable| Some((variable, pool.solve(variable)?)))
        .collect();
    let mut solved = BTreeMap::new();
    for (variable, mut equation) in triangle.into_iter().rev() {
        let known: Vec<_> =
            equation.terms.keys().filter_map(|earlier| solved.get_key_value(earlier)).collect();
        known.into_iter().for_each(|(earlier, definition)| equation.cancel(*earlier, definition));
        solved.insert(variable, equation);
    }
    solved
}

/// Scales an equation to make its last coefficient 1, and any other fact to make its first 1 or -1.
fn to_constraint(fact: &Fact, vars: &[Var]) -> Constraint {
    let mut coefficients = fact.terms.values();
    let divisor = match fact.relation {
        Relation::Equal => coefficients.next_back().cloned(),
        Relation::NotEqual => coefficients.next().cloned(),
        Relation::AtMost | Relation::Less => coefficients.next().map(Rational::abs),
    };
    let divisor = divisor.unwrap_or(Rational::ONE);
    let terms = fact
        .terms
        .iter()
        .map(|(variable, coefficient)| (vars[*variable], coefficient / &divisor))
        .collect();
    Constraint { sum: Sum { terms, constant: &fact.constant / &divisor }, relation: fact.relation }
}

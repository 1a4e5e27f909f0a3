//! Tests of the linear solver, through its public interface.

mod examples;
mod large;
mod lasting;
mod oracle;
mod properties;
mod rational;
mod retractable;

use entail_solver::linear::{Constraint, Rational, Relation, Sum, System, Var};

fn sum(terms: &[(u32, i64)], constant: i64) -> Sum {
    let terms =
        terms.iter().map(|&(var, coefficient)| (Var(var), Rational::from(coefficient))).collect();
    Sum { terms, constant: constant.into() }
}

fn constraint(terms: &[(u32, i64)], constant: i64, relation: Relation) -> Constraint {
    Constraint { sum: sum(terms, constant), relation }
}

fn system_of(variable_count: u32) -> System {
    let mut system = System::default();
    for number in 0..variable_count {
        assert_eq!(system.new_variable(), Var(number));
    }
    system
}

//! Particular systems with known answers, some of them large.

use entail_solver::linear::Relation::{AtMost, Equal, Less, NotEqual};
use entail_solver::linear::{Rational, Var};

use crate::{constraint, sum, system_of};

#[test]
fn implied_equalities_fix_variables() {
    let mut system = system_of(2);
    assert!(system.tell(&constraint(&[(0, -1), (1, -1)], 4, AtMost)));
    assert!(system.tell(&constraint(&[(0, 1)], -1, AtMost)));
    assert!(system.tell(&constraint(&[(1, 1)], -3, AtMost)));
    let mut fixed = system.take_fixed();
    fixed.sort();
    assert_eq!(fixed, [(Var(0), 1.into()), (Var(1), 3.into())]);
}

#[test]
fn an_implied_equality_contradicts_a_disequation() {
    let mut system = system_of(2);
    assert!(system.tell(&constraint(&[(0, 1), (1, -1)], 0, NotEqual)));
    assert!(system.tell(&constraint(&[(0, 1), (1, -1)], 0, AtMost)));
    assert!(!system.tell(&constraint(&[(0, -1), (1, 1)], 0, AtMost)));
}

#[test]
fn a_disequation_is_projected_through_an_equation() {
    let mut system = system_of(3);
    assert!(system.tell(&constraint(&[(0, 1), (1, -1)], 0, NotEqual)));
    assert!(system.tell(&constraint(&[(0, 1), (1, -1), (2, 1)], -5, Equal)));
    assert_eq!(system.project(&[Var(2)]), [constraint(&[(2, 1)], -5, NotEqual)]);
}

#[test]
fn a_long_chain_orders_its_ends() {
    const LAST: u32 = 10_000;
    let mut links: Vec<_> = (0..LAST).collect();
    fastrand::Rng::with_seed(0).shuffle(&mut links);
    for relation in [Less, AtMost] {
        let mut system = system_of(LAST + 1);
        assert!(links.iter().all(|&link| system.tell(&constraint(
            &[(link, 1), (link + 1, -1)],
            0,
            relation
        ))));
        let ends = constraint(&[(0, 1), (LAST, -1)], 0, relation);
        assert_eq!(system.ask(&ends), Some(true));
        assert_eq!(system.project(&[Var(0), Var(LAST)]), [ends]);
        assert_eq!(system.tell(&constraint(&[(0, -1), (LAST, 1)], 0, AtMost)), relation == AtMost);
        assert!(system.tell(&constraint(&[(7, 1)], -1, Equal)));
        assert_eq!(
            system.take_fixed().len(),
            if relation == AtMost { LAST as usize + 1 } else { 1 }
        );
    }
}

#[test]
fn a_mortgage_runs_backwards() {
    const MONTHS: u32 = 360;
    let mut system = system_of(MONTHS + 1);
    let mut principal = Rational::ZERO;
    for month in 0..MONTHS {
        assert!(system.tell(&constraint(&[(month, 101), (month + 1, -100)], -100_000, Equal)));
        assert!(system.tell(&constraint(&[(month + 1, -1)], 0, AtMost)));
        principal = &(&(&principal + &1000.into()) * &100.into()) / &101.into();
    }
    assert!(system.tell(&constraint(&[(MONTHS, 1)], 0, Equal)));
    assert_eq!(system.value(Var(0)), Some(principal));
}

/// Beale's example, on which the textbook simplex cycles.
#[test]
fn a_degenerate_optimum_is_found() {
    let mut system = system_of(4);
    assert!((0..4).all(|var| system.tell(&constraint(&[(var, -1)], 0, AtMost))));
    assert!(system.tell(&constraint(&[(0, 25), (1, -6000), (2, -4), (3, 900)], 0, AtMost)));
    assert!(system.tell(&constraint(&[(0, 25), (1, -4500), (2, -1), (3, 150)], 0, AtMost)));
    assert!(system.tell(&constraint(&[(2, 1)], -1, AtMost)));
    assert_eq!(
        system.supremum(&sum(&[(0, 75), (1, -15_000), (2, 2), (3, -600)], 0)),
        Some(5.into())
    );
}

#[test]
fn a_chain_can_be_restricted_to_its_ends() {
    let mut system = system_of(100);
    assert!((0..99).all(|link| system.tell(&constraint(&[(link, 1), (link + 1, -1)], 1, AtMost))));
    let mut ends = system.restricted_to(&[Var(0), Var(99)]);
    assert_eq!(ends.supremum(&crate::sum(&[(0, 1), (1, -1)], 0)), Some((-99).into()));
}

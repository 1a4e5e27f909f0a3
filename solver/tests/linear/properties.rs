//! Seeded random systems, compared with the oracle and with each other.

use std::collections::BTreeMap;

use entail_solver::linear::Relation::{AtMost, Equal, Less, NotEqual};
use entail_solver::linear::{Constraint, Rational, System, Var};
use fastrand::Rng;

use crate::{constraint, oracle, sum, system_of};

const SEEDS: u64 = 600;

/// Small coefficients make ties, and so implied equalities, common.
pub fn random_constraint(rng: &mut Rng, variable_count: u32) -> Constraint {
    let spread = if rng.u8(..4) == 0 { 3 } else { 1 };
    let coefficient = |rng: &mut Rng| {
        if rng.bool() { rng.i64(1..=spread) } else { rng.i64(-spread..=0).min(spread - 2) }
    };
    let terms: Vec<_> =
        (0..rng.usize(1..=3)).map(|_| (rng.u32(..variable_count), coefficient(rng))).collect();
    let relation = [Equal, NotEqual, Less, Less].get(rng.usize(..12)).copied().unwrap_or(AtMost);
    constraint(&terms, if rng.bool() { 0 } else { rng.i64(-3..=2) }, relation)
}

/// A system, with the constraints that it accepted.
fn random_system(rng: &mut Rng, variable_count: u32, tells: usize) -> (System, Vec<Constraint>) {
    let mut system = system_of(variable_count);
    let told = (0..tells)
        .map(|_| random_constraint(rng, variable_count))
        .filter(|new| system.tell(new))
        .collect();
    (system, told)
}

fn vars(system: &System) -> Vec<Var> {
    (0..system.variable_count() as u32).map(Var).collect()
}

/// Runs a property on each seed, and names the seed if it fails.
pub fn for_each_seed(property: fn(&mut Rng)) {
    for seed in 0..SEEDS {
        assert!(
            std::panic::catch_unwind(|| property(&mut Rng::with_seed(seed))).is_ok(),
            "seed {seed}"
        );
    }
}

fn assert_agrees_with_oracle(rng: &mut Rng, system: &mut System, told: &[Constraint]) {
    let mark = system.mark();
    for var in vars(system) {
        assert_eq!(
            system.value(var).map(|value| value.to_big()),
            oracle::value(told, var),
            "{var:?} in {told:?}"
        );
    }
    for _ in 0..3 {
        let question = random_constraint(rng, system.variable_count() as u32);
        assert_eq!(system.ask(&question), oracle::ask(told, &question), "{question:?} of {told:?}");
        let supremum = system.supremum(&question.sum).map(|supremum| supremum.to_big());
        assert_eq!(supremum, oracle::supremum(told, &question.sum), "{question:?} in {told:?}");
    }
    assert_eq!(system.mark(), mark);
}

#[test]
fn tells_asks_and_suprema_agree_with_the_oracle() {
    for_each_seed(|rng| {
        let variable_count = rng.u32(1..=4);
        let (mut system, mut told, mut reported) =
            (system_of(variable_count), Vec::new(), BTreeMap::new());
        for _ in 0..9 {
            let (new, mark) = (random_constraint(rng, variable_count), system.mark());
            let is_consistent = oracle::allows(&told, &new);
            assert_eq!(system.tell(&new), is_consistent, "{new:?} after {told:?}");
            assert!(is_consistent || system.mark() == mark);
            told.extend(is_consistent.then_some(new));
            assert_agrees_with_oracle(rng, &mut system, &told);
            for (var, value) in system.take_fixed() {
                assert_eq!(reported.insert(var, value), None);
            }
            assert!(
                vars(&system).iter().all(|var| system.value(*var).as_ref() == reported.get(var))
            );
        }
    });
}

#[test]
fn projections_are_equivalent_solved_and_irredundant() {
    for_each_seed(|rng| {
        let variable_count = rng.u32(2..=5);
        let (mut system, told) = random_system(rng, variable_count, 8);
        let mut onto = vars(&system);
        rng.shuffle(&mut onto);
        onto.truncate(rng.usize(1..=onto.len()));
        let answer = system.project(&onto);

        let place_of =
            |var: Var| onto.iter().position(|kept| *kept == var).expect("a variable to keep");
        for (place, part) in answer.iter().enumerate() {
            let others = [&answer[..place], &answer[place + 1..]].concat();
            assert!(oracle::entails(&told, part), "{part:?} from {told:?}");
            assert!(!oracle::entails(&others, part), "{part:?} in {answer:?}");
            assert!(part.sum.terms.is_sorted_by_key(|(var, _)| place_of(*var)));
            if part.relation == Equal {
                let (solved, _) = part.sum.terms.last().expect("a variable to solve");
                assert!(answer[..place].iter().all(|earlier| earlier.relation == Equal));
                assert!(
                    others.iter().flat_map(|other| &other.sum.terms).all(|(var, _)| var != solved)
                );
            }
        }
        let is_over_onto =
            |told: &&Constraint| told.sum.terms.iter().all(|(var, _)| onto.contains(var));
        for expected in oracle::project(&told, &onto).iter().chain(told.iter().filter(is_over_onto))
        {
            assert!(oracle::entails(&answer, expected), "{expected:?} from {answer:?} of {told:?}");
        }
    });
}

/// These systems are too large for the oracle.
#[test]
fn the_order_of_tells_does_not_matter() {
    for_each_seed(|rng| {
        let variable_count = rng.u32(4..=16);
        let (mut first, mut told) = random_system(rng, variable_count, 3 * variable_count as usize);
        rng.shuffle(&mut told);
        let mut second = system_of(variable_count);
        assert!(told.iter().all(|constraint| second.tell(constraint)));
        assert!(told.iter().all(|constraint| first.ask(constraint) == Some(true)));
        assert!(vars(&first).iter().all(|var| first.value(*var) == second.value(*var)));
        for _ in 0..10 {
            let question = random_constraint(rng, variable_count);
            assert_eq!(first.ask(&question), second.ask(&question));
            assert_eq!(first.supremum(&question.sum), second.supremum(&question.sum));
        }
        let onto = [Var(2), Var(0), Var(1)];
        let mut projected = system_of(3);
        assert!(
            first
                .project(&onto)
                .iter()
                .all(|part| projected.tell(part) && second.ask(part) == Some(true))
        );
        let objective = sum(&[(0, rng.i64(-3..=3)), (1, rng.i64(-3..=3)), (2, rng.i64(-3..=3))], 0);
        assert_eq!(projected.supremum(&objective), second.supremum(&objective));
    });
}

#[test]
fn undo_restores_the_state() {
    for_each_seed(|rng| {
        let (mut system, told) = random_system(rng, 3, 4);
        let (mark, words, unreported) =
            (system.mark(), system.words(), system.clone().take_fixed());
        for _ in 0..3 {
            system.new_variable();
            for _ in 0..6 {
                system.tell(&random_constraint(rng, 4));
            }
            system.undo_to(mark);
            assert_eq!((system.mark(), system.words(), system.variable_count()), (mark, words, 3));
            assert_eq!(system.clone().take_fixed(), unreported);
            assert_agrees_with_oracle(rng, &mut system, &told);
        }
        system.undo_to(0);
        assert_eq!((system.words(), system.variable_count(), system.take_fixed()), (0, 0, vec![]));
    });
}

#[test]
fn absorbing_is_a_disjoint_union() {
    for_each_seed(|rng| {
        let (mut system, mut told) = random_system(rng, 2, 3);
        let (mut other, mut other_told) = random_system(rng, 3, 3);
        system.forget_history();
        other.forget_history();
        assert_eq!(system.absorb(other), 2);
        other_told.iter_mut().flat_map(|told| &mut told.sum.terms).for_each(|(var, _)| var.0 += 2);
        told.extend(other_told);
        for _ in 0..3 {
            let new = random_constraint(rng, 5);
            let is_consistent = oracle::allows(&told, &new);
            assert_eq!(system.tell(&new), is_consistent);
            told.extend(is_consistent.then_some(new));
        }
        assert_agrees_with_oracle(rng, &mut system, &told);
        let reported: BTreeMap<Var, Rational> = system.take_fixed().into_iter().collect();
        assert!(vars(&system).iter().all(|var| system.value(*var).as_ref() == reported.get(var)));
    });
}

#[test]
fn a_restriction_answers_as_the_whole_system_does() {
    for_each_seed(|rng| {
        let (system, told) = random_system(rng, 5, 6);
        let kept = &vars(&system)[..3];
        let mut restricted = system.restricted_to(kept);
        for _ in 0..8 {
            let question = random_constraint(rng, 3);
            assert_eq!(
                restricted.ask(&question),
                oracle::ask(&told, &question),
                "{question:?} of {told:?}"
            );
        }
    });
}

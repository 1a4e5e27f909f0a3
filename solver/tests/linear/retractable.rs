//! Claims that come and go, against a system that starts from nothing each time.

use std::collections::BTreeMap;

use entail_solver::linear::Relation::{AtMost, NotEqual};
use entail_solver::linear::{Constraint, Retractable, Sum};
use fastrand::Rng;

use crate::constraint;
use crate::lasting::from_nothing;
use crate::properties::{for_each_seed, random_constraint};

fn random_conjunction(rng: &mut Rng, count: u32) -> Vec<Constraint> {
    let length = [1, 1, 1, 2, 3][rng.usize(..5)];
    let constraints = std::iter::repeat_with(|| random_constraint(rng, count));
    constraints.filter(|it| it.relation != NotEqual).take(length).collect()
}

fn negated(sum: &Sum) -> Sum {
    Sum { terms: sum.terms.iter().map(|(var, it)| (*var, -it)).collect(), constant: -&sum.constant }
}

#[test]
fn conflicts_events_and_bounds_are_those_of_the_claims_that_are_held() {
    for_each_seed(|rng| {
        let (count, mut solver) = (rng.u32(1..=8), Retractable::default());
        let mut claims = BTreeMap::<usize, Vec<Constraint>>::new();
        let mut questions = BTreeMap::<usize, (Vec<Constraint>, bool)>::new();
        for _ in 0..120 {
            let (id, new) = (rng.usize(..12), random_conjunction(rng, count));
            if rng.u8(..4) == 0 {
                solver.stop_observing(id);
                solver.observe(id, &new);
                questions.insert(id, (new, false));
            } else {
                claims.remove(&id);
                solver.withdraw(id);
                match solver.hold(id, &new) {
                    Ok(()) => drop(claims.insert(id, new)),
                    Err(rivals) => assert_is_minimal_conflict(count, &new, &rivals, &claims),
                }
            }
            if rng.u8(..8) == 0 {
                continue;
            }
            solver.take_changes(|id, holds| {
                let held = &mut questions.get_mut(&id).unwrap().1;
                assert_ne!(std::mem::replace(held, holds), holds);
            });
            let held = Vec::from_iter(claims.values().flatten().cloned());
            let mut afresh = from_nothing(count, &held).expect("the claims have a solution");
            for (question, holds) in questions.values() {
                let is_entailed = question.iter().all(|it| afresh.ask(it) == Some(true));
                assert_eq!(*holds, is_entailed, "{question:?} of {held:?}");
            }
            let sum = random_constraint(rng, count).sum;
            let expected = [afresh.supremum(&negated(&sum)).map(|it| -&it), afresh.supremum(&sum)];
            assert_eq!(solver.bounds(&sum), expected, "{sum:?} in {held:?}");
        }
    });
}

fn assert_is_minimal_conflict(
    count: u32,
    new: &[Constraint],
    rivals: &[usize],
    claims: &BTreeMap<usize, Vec<Constraint>>,
) {
    let is_possible_without = |spared: Option<usize>| {
        let others = rivals.iter().filter(|it| Some(**it) != spared).flat_map(|it| &claims[it]);
        from_nothing(count, &Vec::from_iter(others.chain(new).cloned())).is_some()
    };
    assert!(!is_possible_without(None), "{new:?} against {rivals:?} of {claims:?}");
    let is_minimal = rivals.iter().all(|rival| is_possible_without(Some(*rival)));
    assert!(is_minimal, "{new:?} against {rivals:?} of {claims:?}");
}

#[test]
fn directions_that_are_no_longer_claimed_are_dropped() {
    let mut solver = Retractable::default();
    let mut words_after = |claims: std::ops::Range<i64>| {
        for slope in claims {
            assert_eq!(solver.hold(0, &[constraint(&[(0, 1), (1, slope)], 1, AtMost)]), Ok(()));
            solver.withdraw(0);
            solver.take_changes(|_, _| unreachable!("there is no question"));
        }
        solver.words()
    };
    let at_first = words_after(1..60);
    assert!(words_after(60..6000) < 2 * at_first);
}

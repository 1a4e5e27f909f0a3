//! Floating point with proofs must give just what the exact tableau gives.

use entail_solver::linear::Relation::{AtMost, Equal, Less, NotEqual};
use entail_solver::linear::{Constraint, Rational, Sum, System, Var};
use fastrand::Rng;

use crate::properties::{for_each_seed, random_constraint};

/// Two systems that are told the same, with their marks after each tell.
struct Twins {
    systems: [System; 2],
    marks: Vec<[usize; 2]>,
}

impl Twins {
    fn of(other: System, variable_count: u32) -> Twins {
        let mut twins = Twins { systems: [System::default(), other], marks: Vec::new() };
        (0..variable_count).for_each(|_| _ = twins.agree(System::new_variable));
        twins
    }

    #[track_caller]
    fn agree<T: PartialEq + std::fmt::Debug>(&mut self, action: impl FnMut(&mut System) -> T) -> T {
        let [exact, other] = self.systems.each_mut().map(action);
        assert_eq!(other, exact);
        exact
    }

    fn tell(&mut self, constraint: &Constraint) -> bool {
        self.marks.push(self.systems.each_ref().map(System::mark));
        let is_accepted = self.agree(|it| it.tell(constraint));
        self.agree(|it| std::collections::BTreeMap::from_iter(it.take_fixed()));
        is_accepted
    }

    fn undo_some(&mut self, rng: &mut Rng) {
        let first = self.marks.len().saturating_sub(rng.usize(1..5));
        if let Some(marks) = self.marks.drain(first..).next() {
            self.systems.iter_mut().zip(marks).for_each(|(system, mark)| system.undo_to(mark));
        }
    }

    fn play(
        &mut self,
        rng: &mut Rng,
        steps: usize,
        mut make: impl FnMut(&mut Rng, u32) -> Constraint,
    ) {
        for _ in 0..steps {
            let count = self.agree(|it| it.variable_count()) as u32;
            let constraint = make(rng, count);
            match rng.u8(..20) {
                0 => self.undo_some(rng),
                1 => drop(self.agree(System::new_variable)),
                2 => drop(self.agree(|it| it.project(&[Var(0)]))),
                3..=5 => drop(self.agree(|it| it.ask(&constraint))),
                6..=8 => drop(self.agree(|it| it.supremum(&constraint.sum))),
                9 => {
                    if let Some(most) = self.agree(|it| it.supremum(&constraint.sum)) {
                        let sum =
                            Sum { constant: &constraint.sum.constant - &most, ..constraint.sum };
                        self.tell(&Constraint { sum, relation: Equal });
                    }
                }
                _ => drop(self.tell(&constraint)),
            }
            self.agree(|it| {
                Vec::from_iter((0..it.variable_count() as u32).map(|var| it.value(Var(var))))
            });
        }
    }
}

#[test]
fn small_systems_with_many_ties_agree() {
    for_each_seed(|rng| {
        Twins::of(System::always_in_floating_point(), rng.u32(1..=6)).play(
            rng,
            40,
            random_constraint,
        )
    });
}

#[test]
fn differences_too_fine_for_floating_point_still_count() {
    for_each_seed(|rng| {
        Twins::of(System::always_in_floating_point(), rng.u32(2..=4)).play(rng, 30, |rng, count| {
            let mut constraint = random_constraint(rng, count);
            let digits = rng.choice([4, 7, 10, 14, 17, 40, 400]).unwrap();
            let tiny = (0..digits)
                .fold(Rational::from(rng.i64(-1..=1)), |tiny, _| &tiny / &Rational::from(10));
            let number = if rng.bool() {
                &mut constraint.sum.constant
            } else {
                &mut constraint.sum.terms[0].1
            };
            *number = &*number + &tiny;
            constraint
        })
    });
}

/// Sums of decimals that hold at a point, and many of them only just.
fn around(point: &[i64], rng: &mut Rng) -> Constraint {
    let mut sum = Sum::default();
    for _ in 0..rng.usize(1..=5) {
        let (var, factor) = (
            rng.usize(..point.len()),
            &Rational::from(rng.i64(-9999..=9999)) / &Rational::from(1000),
        );
        sum.constant = &sum.constant - &(&factor * &Rational::from(point[var]));
        sum.terms.push((Var(var as u32), factor));
    }
    let relation = [Equal, NotEqual, Less].get(rng.usize(..12)).copied().unwrap_or(AtMost);
    if relation != Equal && rng.u8(..4) > 0 {
        sum.constant = &sum.constant - &Rational::from(rng.i64(1..50));
    }
    Constraint { sum, relation }
}

#[test]
fn a_search_goes_over_to_floating_point_and_back_unseen() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let point = Vec::from_iter((0..14).map(|_| rng.i64(-5..=5)));
        let mut twins = Twins::of(System::for_search(), point.len() as u32);
        for _ in 0..2 {
            (0..60).for_each(|_| _ = twins.tell(&around(&point, rng)));
            (0..4).for_each(|_| {
                let sum = around(&point, rng).sum;
                twins.agree(|it| it.supremum(&sum));
            });
            (0..20).for_each(|_| twins.undo_some(rng));
        }
    }
}

//! A system that lasts, with its watches and its forgetting, against one that starts from nothing each time.

use entail_solver::linear::Relation::{AtMost, Equal, Less, NotEqual};
use entail_solver::linear::{Constraint, System, Var, Watches};
use fastrand::Rng;

use crate::properties::{for_each_seed, random_constraint};
use crate::{constraint, oracle, sum, system_of};

pub fn from_nothing(variable_count: u32, told: &[Constraint]) -> Option<System> {
    let mut system = system_of(variable_count);
    told.iter().all(|constraint| system.tell(constraint)).then_some(system)
}

fn is_decided(system: &mut System, conjuncts: &[Constraint]) -> bool {
    let mark = system.mark();
    let is_entailed = conjuncts.iter().all(|it| system.ask(it) == Some(true));
    let is_possible = conjuncts.iter().all(|it| system.tell(it));
    system.undo_to(mark);
    is_entailed || !is_possible
}

/// Often parallel to an earlier one, as the bids and the limits on one price are.
fn next_constraint(rng: &mut Rng, count: u32, earlier: &mut Vec<Constraint>) -> Constraint {
    let mut new = random_constraint(rng, count);
    if let Some(old) = rng.choice(earlier.iter()).filter(|_| rng.bool()) {
        let factor = [1, -1, 2][rng.usize(..3)].into();
        new.sum.terms = old.sum.terms.iter().map(|(var, it)| (*var, it * &factor)).collect();
        new.sum.constant = rng.i64(-6..=3).into();
    }
    earlier.push(new.clone());
    new
}

#[test]
fn every_ask_that_a_tell_decides_is_reported() {
    for_each_seed(|rng| {
        for _ in 0..6 {
            watch_random_asks(rng);
        }
    });
}

fn watch_random_asks(rng: &mut Rng) {
    let count = rng.u32(1..=7);
    let (mut system, mut watches) = (system_of(count), Watches::default());
    let (mut told, mut earlier, mut ticket_count) = (Vec::new(), Vec::new(), 0);
    let mut asks: Vec<(Vec<Constraint>, Vec<usize>)> = Vec::new();
    for _ in 0..24 {
        system.forget_history();
        for _ in 0..2 {
            let length = [1, 1, 2, 3][rng.usize(..4)];
            let mut ask =
                Vec::from_iter((0..length).map(|_| next_constraint(rng, count, &mut earlier)));
            if !is_decided(&mut system, &ask) {
                ask.retain(|conjunct| system.ask(conjunct).is_none());
                let tickets = watches.watch(&mut system, &ask, || {
                    ticket_count += 1;
                    ticket_count
                });
                asks.push((ask, tickets));
            }
        }
        let (new, mark) = (next_constraint(rng, count, &mut earlier), system.mark());
        told.push(new.clone());
        let afresh = from_nothing(count, &told);
        assert_eq!(system.tell(&new), afresh.is_some(), "{told:?}");
        let Some(mut afresh) = afresh else {
            told.pop();
            continue;
        };
        let mut reported = Vec::new();
        watches.review(&mut system, mark, |ticket| reported.push(ticket));
        asks.retain(|(ask, tickets)| {
            let is_woken = tickets.iter().any(|ticket| reported.contains(ticket));
            let is_decided = is_decided(&mut afresh, ask);
            assert!(is_woken || !is_decided, "{ask:?} of {told:?}");
            assert!(is_decided || !is_woken || ask.len() > 1, "{ask:?} of {told:?}");
            !is_woken
        });
        let question = next_constraint(rng, count, &mut earlier);
        assert_eq!(system.ask(&question), afresh.ask(&question), "{question:?} of {told:?}");
        assert_eq!(system.supremum(&question.sum), afresh.supremum(&question.sum));
    }
}

/// A window of variables moves on, and is now and then all that is kept.
#[test]
fn forgetting_changes_no_verdict_and_no_bound() {
    for_each_seed(|rng| {
        let width = rng.u32(1..=3);
        let (mut system, mut whole) = (system_of(width), system_of(width));
        let mut window = Vec::from_iter((0..width).map(|number| [Var(number); 2]));
        let named = |constraint: &Constraint, window: &[[Var; 2]], which: usize| {
            let mut constraint = constraint.clone();
            constraint.sum.terms.iter_mut().for_each(|it| it.0 = window[it.0.0 as usize][which]);
            constraint
        };
        let mut earlier = Vec::new();
        for _ in 0..30 {
            window.push([system.new_variable(), whole.new_variable()]);
            for _ in 0..rng.usize(1..=4) {
                system.forget_history();
                let new = next_constraint(rng, width + 1, &mut earlier);
                let is_accepted = whole.tell(&named(&new, &window, 1));
                assert_eq!(system.tell(&named(&new, &window, 0)), is_accepted);
            }
            window.remove(rng.usize(..2));
            if rng.u8(..4) == 0 {
                system = system.restricted_to(&Vec::from_iter(window.iter().map(|it| it[0])));
                (0..).zip(&mut window).for_each(|(number, names)| names[0] = Var(number));
            }
            for _ in 0..4 {
                let question = random_constraint(rng, width);
                let [own, other] = [0, 1].map(|which| named(&question, &window, which));
                assert_eq!(system.ask(&own), whole.ask(&other));
                assert_eq!(system.supremum(&own.sum), whole.supremum(&other.sum));
            }
        }
    });
}

#[test]
fn a_longer_past_of_a_window_leaves_no_more_behind() {
    let (short, long) = (left_of_a_window(29), left_of_a_window(2999));
    assert!(long <= short && long.0 <= 5, "{long:?} after {short:?}");
}

/// How many variables stay, named and in all, when only the last two are kept.
fn left_of_a_window(last: u32) -> (usize, usize) {
    let mut system = system_of(last + 1);
    for now in 0..=last {
        let mut tell = |terms: &[(u32, i64)], constant| {
            system.forget_history();
            assert!(system.tell(&constraint(terms, constant, AtMost)));
        };
        tell(&[(now, -1)], 18 + i64::from(now % 3));
        tell(&[(now, 1)], -22 - i64::from(now % 3));
        for back in (1..=2).filter(|back| *back <= now) {
            tell(&[(now, 1), (now - back, -1)], -1 - i64::from(back));
            tell(&[(now, -1), (now - back, 1)], -1 - i64::from(back));
        }
    }
    let mut restricted = system.restricted_to(&[Var(last - 1), Var(last)]);
    assert_eq!(restricted.supremum(&sum(&[(1, 1), (0, -1)], 0)), Some(2.into()));
    (restricted.variable_count(), restricted.size())
}

#[test]
fn a_disequation_with_a_forgotten_variable_that_has_room_goes() {
    let mut system = system_of(3);
    let told = [
        constraint(&[(1, -1)], 0, AtMost),
        constraint(&[(1, 1)], -1, AtMost),
        constraint(&[(0, 1), (1, -1)], 0, NotEqual),
        constraint(&[(0, 1), (2, -1)], 0, AtMost),
        constraint(&[(2, 1)], -5, AtMost),
        constraint(&[(2, 1)], -5, NotEqual),
    ];
    assert!(told.iter().all(|it| system.tell(it)));
    let mut restricted = system.restricted_to(&[Var(0)]);
    assert_eq!(restricted.variable_count(), 2);
    assert_eq!(restricted.ask(&constraint(&[(0, 1)], -5, Less)), Some(true));
}

/// Long sums and chains take the simplex's short cuts, which the oracle's small systems never do.
#[test]
fn long_totals_have_the_bounds_of_their_parts() {
    for_each_seed(|rng| {
        const PARTS: u32 = 70;
        let (mut system, mut ends) = (system_of(2 * PARTS + 1), [0, 0]);
        assert!(system.tell(&constraint(&[(0, 1)], 0, Equal)));
        for part in (1..2 * PARTS).step_by(2) {
            let (low, high) = (rng.i64(-3..=0), rng.i64(1..=3));
            ends = [ends[0] + low, ends[1] + high];
            let mut told = [
                constraint(&[(part, -1)], low, AtMost),
                constraint(&[(part, 1)], -high, AtMost),
                constraint(&[(part + 1, 1), (part, -1), (part - 1, -1)], 0, Equal),
            ];
            rng.shuffle(&mut told);
            assert!(told.iter().all(|it| system.tell(it)));
        }
        let facts =
            [constraint(&[(0, -1)], ends[0], AtMost), constraint(&[(0, 1)], -ends[1], AtMost)];
        let mut facts = facts.to_vec();
        for _ in 0..6 {
            let limit = [ends[0], ends[1], rng.i64(ends[0] - 1..=ends[1] + 1)][rng.usize(..3)];
            let (sign, relation) = ([1, -1][rng.usize(..2)], [AtMost, Less, Equal][rng.usize(..3)]);
            let [own, small] =
                [2 * PARTS, 0].map(|var| constraint(&[(var, sign)], -sign * limit, relation));
            assert_eq!(system.ask(&own), oracle::ask(&facts, &small));
            if rng.bool() && system.tell(&own) {
                facts.push(small);
            }
        }
    });
}

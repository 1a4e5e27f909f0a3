//! Cycles over wide and unbounded domains end, and the linear ones fail.

use entail_solver::fd::*;

use crate::harness::membership;

/// Reads postfix text, whose variables are `a` to `d`.
fn formula(text: &str) -> Constraint {
    let node = |word: &str| match word {
        "+" => Node::Apply(Function::Add),
        "*" => Node::Apply(Function::Multiply),
        "//" => Node::Apply(Function::Quotient),
        "mod" => Node::Apply(Function::Mod),
        "max" => Node::Apply(Function::Max),
        "abs" => Node::Apply(Function::Abs),
        "^" => Node::Apply(Function::Power),
        "<" => Node::Compare(Comparison::Less),
        "=" => Node::Compare(Comparison::Equal),
        "a" | "b" | "c" | "d" => {
            Node::Operand(Operand::Variable((word.as_bytes()[0] - b'a').into()))
        }
        _ => Node::Operand(Operand::Constant(word.parse::<i64>().unwrap().into())),
    };
    Constraint::Formula(text.split(' ').map(node).collect())
}

fn domains() -> [Domain; 4] {
    [
        Domain::between(0, 1 << 50),
        Domain::between(2, Int::Infinity),
        Domain::between(Int::NegativeInfinity, 9),
        Domain::all(),
    ]
}

fn accepts(
    domain: &Domain,
    count: usize,
    constraints: impl IntoIterator<Item = (Constraint, usize)>,
) -> bool {
    let mut solver = Solver::default();
    let variables: Vec<_> = (0..count).map(|_| solver.new_variable()).collect();
    for &var in &variables {
        solver.tell(&Constraint::Formula(membership(0, domain.clone())), &[var]).unwrap();
    }
    constraints.into_iter().all(|(constraint, first)| {
        let rotated: Vec<_> = (0..4).map(|place| variables[(first + place) % count]).collect();
        solver.tell(&constraint, &rotated).is_ok()
    })
}

fn accepts_all(domain: &Domain, texts: &[&str]) -> bool {
    accepts(domain, 4, texts.iter().map(|text| (formula(text), 0)))
}

#[test]
fn contradictory_cycles_fail() {
    let cycles: [&[&str]; 7] = [
        &["a b <", "b a <"],
        &["a b 1 + =", "b c 1 + =", "c a ="],
        &["a b abs + c <", "c a <"],
        &["a 2 * b 3 * <", "b 3 * a 2 * 1 + <"],
        &["a b max c =", "c a <"],
        &["a abs a <"],
        &["a a * a <"],
    ];
    for domain in domains() {
        let accepted: Vec<_> = cycles.iter().filter(|cycle| accepts_all(&domain, cycle)).collect();
        assert!(accepted.is_empty(), "{accepted:?} in {domain:?}");
    }
}

#[test]
fn cycles_that_only_fractions_satisfy_fail() {
    for domain in &domains()[..3] {
        assert!(!accepts_all(domain, &["a b 2 * =", "a c 2 * 1 + ="]), "{domain:?}");
        assert!(!accepts_all(domain, &["a 2 mod 0 =", "a 1 + 2 mod 0 ="]), "{domain:?}");
    }
}

#[test]
fn a_long_cycle_fails() {
    for domain in domains() {
        assert!(
            !accepts(&domain, 300, (0..300).map(|first| (formula("a b <"), first))),
            "{domain:?}"
        );
    }
}

#[test]
fn a_slow_approach_to_a_solution_keeps_it() {
    // The solutions start at a = 10^12 or so.
    assert!(accepts_all(&domains()[0], &["a b <", "b 999999999999 * a 1000000000000 * <"]));
}

#[test]
fn what_cannot_be_settled_still_ends() {
    let cycles: [&[&str]; 4] =
        [&["2 a ^ a <"], &["a a ^ b =", "b a <"], &["a b * c =", "c a <"], &["a a b // <"]];
    for cycle in cycles {
        let fixed = [cycle, &["a 5 =", "b 3 ="]].concat();
        assert!(domains().iter().all(|domain| !accepts_all(domain, &fixed)), "{cycle:?}");
    }
    // No square is twice another, which is beyond linear reasoning.
    assert!(accepts_all(&domains()[1], &["a a * b b * 2 * ="]));
}

//! On random Datalog programs, `entail facts` prints the fixpoint that a naive evaluation finds.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::Folder;

const ARITIES: [usize; 6] = [2, 1, 2, 3, 1, 2];
const CONSTANTS: [&str; 4] = ["a", "1", "f(b)", "2.5"];
const VARIABLES: usize = 4;

#[derive(Clone, Copy, Debug)]
enum Argument {
    Variable(usize),
    Constant(usize),
}

#[derive(Clone, Debug)]
struct Literal {
    predicate: usize,
    arguments: Vec<Argument>,
    is_negated: bool,
}

#[derive(Clone, Debug)]
struct Rule {
    head: Literal,
    body: Vec<Literal>,
}

type Facts = BTreeSet<(usize, Vec<usize>)>;

fn stratum(predicate: usize) -> usize {
    predicate / 3
}

fn literal() -> impl Strategy<Value = Literal> {
    let argument = prop_oneof![
        4 => (0..VARIABLES).prop_map(Argument::Variable),
        1 => (0..CONSTANTS.len()).prop_map(Argument::Constant),
    ];
    (0..ARITIES.len(), vec(argument, 3), prop::bool::weighted(0.3)).prop_map(
        |(predicate, mut arguments, is_negated)| {
            arguments.truncate(ARITIES[predicate]);
            Literal { predicate, arguments, is_negated }
        },
    )
}

/// Makes it stratified, and replaces each variable that no positive literal binds.
fn made_safe((mut head, mut body): (Literal, Vec<Literal>)) -> Rule {
    head.is_negated = false;
    body.retain(|it| stratum(it.predicate) <= stratum(head.predicate));
    body.iter_mut().for_each(|it| it.is_negated &= stratum(it.predicate) < stratum(head.predicate));
    let positive =
        Vec::from_iter(body.iter().filter(|it| !it.is_negated).flat_map(|it| it.arguments.clone()));
    for argument in body.iter_mut().chain([&mut head]).flat_map(|it| &mut it.arguments) {
        if let Argument::Variable(own) = *argument
            && !positive.iter().any(|it| matches!(it, Argument::Variable(other) if *other == own))
        {
            *argument = Argument::Constant(own);
        }
    }
    Rule { head, body }
}

fn program() -> impl Strategy<Value = Vec<Rule>> {
    let rules =
        |lengths, count| vec((literal(), vec(literal(), lengths)).prop_map(made_safe), count);
    (rules(0..1, 8..24), rules(1..5, 3..12)).prop_map(|(facts, rules)| [facts, rules].concat())
}

fn naive_fixpoint(rules: &[Rule]) -> Facts {
    let mut facts = Facts::new();
    for level in 0..2 {
        loop {
            let known = facts.len();
            for rule in rules.iter().filter(|it| stratum(it.head.predicate) == level) {
                for values in 0..CONSTANTS.len().pow(VARIABLES as u32) {
                    let value = |argument: &Argument| match *argument {
                        Argument::Variable(it) => {
                            values / CONSTANTS.len().pow(it as u32) % CONSTANTS.len()
                        }
                        Argument::Constant(it) => it,
                    };
                    let instance =
                        |it: &Literal| (it.predicate, it.arguments.iter().map(value).collect());
                    if rule.body.iter().all(|it| facts.contains(&instance(it)) != it.is_negated) {
                        facts.insert(instance(&rule.head));
                    }
                }
            }
            if facts.len() == known {
                break;
            }
        }
    }
    facts
}

fn text_of(literal: &Literal) -> String {
    let argument = |it: &Argument| match *it {
        Argument::Variable(number) => format!("V{number}"),
        Argument::Constant(number) => CONSTANTS[number].into(),
    };
    let sign = if literal.is_negated { "\\+ " } else { "" };
    format!(
        "{sign}p{}({})",
        literal.predicate,
        Vec::from_iter(literal.arguments.iter().map(argument)).join(",")
    )
}

fn source(rules: &[Rule]) -> String {
    let declarations = ARITIES
        .iter()
        .enumerate()
        .map(|(number, arity)| format!(":- discontiguous p{number}/{arity}.\n"));
    let clauses = rules.iter().map(|Rule { head, body }| match body.is_empty() {
        true => format!("{}.\n", text_of(head)),
        false => format!(
            "{} :- {}.\n",
            text_of(head),
            Vec::from_iter(body.iter().map(text_of)).join(", ")
        ),
    });
    declarations.chain(clauses).collect()
}

#[test]
fn facts_equals_a_naive_fixpoint() {
    let config = Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(9),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&program(), |rules| {
        let text = source(&rules);
        let finished = Folder::with_files([("p.pl", &*text)]).run(&["facts", "p.pl"], "");
        let line = |(predicate, values): (usize, Vec<usize>)| {
            let arguments = values.into_iter().map(Argument::Constant).collect();
            text_of(&Literal { predicate, arguments, is_negated: false }) + "."
        };
        let mut expected = Vec::from_iter(naive_fixpoint(&rules).into_iter().map(line));
        let mut printed = Vec::from_iter(finished.out.lines());
        expected.sort();
        printed.sort();
        prop_assert_eq!(printed, expected, "{}{}", text, finished.err);
        Ok(())
    });
    outcome.unwrap();
}

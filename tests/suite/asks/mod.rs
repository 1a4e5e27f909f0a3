//! An ask has one verdict in a process's guard, in a relation that a guard calls, and in a rule's
//! guard. That is true of every solution of the store, never changes, and wakes whoever waits for it.
//!
//! Random tells are made one by one. After each, new askers start in all three places, and all the
//! askers so far show their verdicts. `PROPTEST_CASES=20000` tries more, and `PROPTEST_RNG_SEED` others.

mod theory;

use entail::{Engine, Status};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestCaseError};

use theory::{Formula, Scenario, Theory};

/// `V` is `yes`, `no` or unbound. A rule cannot tell `no` from not yet.
const DRIVER: &str = "
in_process(X, Y, Z, V) :- GUARD | V = yes.
in_process(_, _, _, V) :- otherwise | V = no.

holds(X, Y, Z) :- GUARD.
in_relation(X, Y, Z, V) :- holds(X, Y, Z) | V = yes.
in_relation(_, _, _, V) :- otherwise | V = no.

:- chr_constraint in_rule/4, in_relation_of_rule/4.
in_rule(X, Y, Z, V) <=> GUARD | V = yes.
in_relation_of_rule(X, Y, Z, V) <=> holds(X, Y, Z) | V = yes.

network(Seen) :- true | spawn(step(0, v(_, _, _), [], Seen, Stop), Stop, _).

step(N, Vs, Askers, Seen, Stop) :- N < STEPS, Vs = v(X, Y, Z) |
    tell(N, X, Y, Z) & (
        in_process(X, Y, Z, P), in_relation(X, Y, Z, R),
        look([P,R|Askers], _, Now),
        next(Now, N, Vs, [P,R|Askers], Seen, Stop)
    ).
step(_, _, _, Seen, Stop) :- otherwise | Seen = [], Stop = now.

next(Now, N, Vs, Askers, Seen, Stop) :- wait(Now) |
    Seen = [Now|Later], Next is N + 1, step(Next, Vs, Askers, Later, Stop).

% It has no mode and is never ground, so it runs when all the askers have done what they can.
look(Askers, _, Verdicts) :- maplist(verdict, Askers, Verdicts).
verdict(V, Verdict) :- ( var(V) -> Verdict = unknown ; Verdict = V ).

search(N, Vs, Askers, Seen) :-
    (   N < STEPS
    ->  Vs = v(X, Y, Z), post_one(N, X, Y, Z), in_rule(X, Y, Z, V), in_relation_of_rule(X, Y, Z, W),
        look([V,W|Askers], _, Now),
        Seen = [Now|Later], Next is N + 1, search(Next, Vs, [V,W|Askers], Later)
    ;   Seen = []
    ).
";

fn program(scenario: &Scenario) -> String {
    let mut text = DRIVER
        .replace("GUARD", &scenario.guard.to_string())
        .replace("STEPS", &scenario.tells.len().to_string());
    for (name, neck) in [("tell", "true |"), ("post_one", "")] {
        for (number, tell) in scenario.tells.iter().enumerate() {
            text += &format!("{name}({number}, X, Y, Z) :- {neck} {tell}.\n");
        }
    }
    text
}

/// After each tell, the verdicts of all the askers, the newest first.
fn verdicts(engine: &Engine, goal: &str) -> Result<Vec<Vec<String>>, TestCaseError> {
    let mut seen = Vec::new();
    let outcome = engine.query(goal).run(|answer| {
        seen = answer.get("Seen").unwrap_or_default();
        false
    });
    prop_assert_eq!(outcome.status, Status::Success, "{}: {:?}", goal, outcome.reports);
    Ok(seen)
}

fn check(scenario: &Scenario, seed: u64) -> Result<(), TestCaseError> {
    let builder = Engine::builder().source("asks.ent", program(scenario));
    let builder = match seed % 3 {
        0 => builder.seed(seed),
        1 => builder.workers(2),
        _ => builder.workers(1).force_native_code(),
    };
    let engine = builder.compile().unwrap();
    let in_network = verdicts(&engine, "network(Seen)")?;
    let in_rules = verdicts(&engine, "search(0, _, [], Seen)")?;
    prop_assert_eq!([in_network.len(), in_rules.len()], [scenario.tells.len(); 2]);
    let mut solutions = scenario.theory.points();
    for ((tell, askers), rules) in scenario.tells.iter().zip(&in_network).zip(&in_rules) {
        // An old asker keeps its verdict, so agreeing with a new one shows that this is monotone.
        let verdict = askers[0].as_str();
        // A relation that a process asks waits until it is ground.
        let by_relation = if askers[1] == "unknown" { "unknown" } else { verdict };
        prop_assert!(
            askers.chunks(2).all(|it| it == [verdict, by_relation]),
            "after {}: {:?}",
            tell,
            askers
        );
        // A unification within a relation binds, so it cannot use an equality that only a solver knows.
        let may_lag = scenario.guard.unifies()
            && !matches!(scenario.theory, Theory::Trees)
            && by_relation == "unknown";
        let expected = if verdict == "yes" { "yes" } else { "unknown" };
        let have_fired = rules
            .chunks(2)
            .all(|it| it[0] == expected && (it[1] == expected || may_lag && it[1] == "unknown"));
        prop_assert!(have_fired, "after {}: {} but the rules have {:?}", tell, verdict, rules);
        solutions.retain(|point| tell.holds_at(point));
        let wrong =
            |point: &&_| verdict == if scenario.guard.holds_at(point) { "no" } else { "yes" };
        prop_assert_eq!(solutions.iter().find(wrong), None, "after {}: {}", tell, verdict);
    }
    prop_assert!(
        in_network[scenario.tells.len() - 1].iter().all(|it| it != "unknown"),
        "all is bound"
    );
    Ok(())
}

/// Only the tells that hold at one point are made, so that the store stays consistent, and the last
/// ones bind the variables to that point.
fn scenarios(theory: Theory) -> impl Strategy<Value = Scenario> {
    let point = prop::sample::select(theory.points());
    let (tells, order) = (prop::collection::vec(theory.tells(), 0..10), Just(vec![0, 1, 2]));
    (point, theory.guards(), tells, order.prop_shuffle()).prop_map(
        move |(point, guard, tells, order)| {
            let tells = tells.into_iter().filter(|tell| tell.holds_at(&point));
            let bindings = order.into_iter().map(|variable| Formula::binding(variable, &point));
            let tells = [theory.declaration()].into_iter().chain(tells).chain(bindings).collect();
            Scenario { theory, guard, tells }
        },
    )
}

/// The same cases on every run, unless the environment names a seed.
fn config() -> ProptestConfig {
    let mut config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn over_trees_and_dif(scenario in scenarios(Theory::Trees), seed: u64) {
        check(&scenario, seed)?;
    }

    #[test]
    fn over_reals(scenario in scenarios(Theory::Reals), seed: u64) {
        check(&scenario, seed)?;
    }

    #[test]
    fn over_domains(scenario in scenarios(Theory::Domains), seed: u64) {
        check(&scenario, seed)?;
    }
}

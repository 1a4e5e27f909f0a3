//! What `explore` finds in random programs, against plainer ways to find the same.

use std::collections::BTreeSet;

use entail_lang::program::{Input, RunMode};
use entail_runtime::insight::Replay;
use entail_runtime::insight::explore::{Exploration, Finding, Pruning, Settings, explore};
use entail_runtime::{Console, Engine, Options, Permissions, Setup, Status, Tier};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

const PROGRAM: &str = "
    set(X, V) :- true | X = V.
    pick(X) :- true | X = a.
    pick(X) :- true | X = b.
    copy(X, Y) :- wait(X) | Y = X.
    either(X, _, Z) :- wait(X) | Z = a.
    either(_, Y, Z) :- wait(Y) | Z = b.
    poll(a, Y) :- true | Y = a.
    poll(_, Y) :- true | Y = b.
    flip(a, Y) :- true | Y = b.
    flip(_, Y) :- otherwise | Y = a.
    only(a) :- true | true.
    same(X, X, Z) :- true | Z = a.
    same(X, Y, Z) :- X \\= Y | Z = b.
    put(P, V) :- true | send(P, V).
    both(P) :- true | send(P, a), send(P, b).
    relay(X, P) :- wait(X) | send(P, X).
    announce(P, X) :- true | send(P, a), X = a.
    lead(P, X) :- true | send(P, b), set(X, b).
    branch(X, P) :- true | ( X == a -> send(P, a) ; true ), send(P, b).
    first([V|_], X) :- true | X = V.
    first([], X) :- true | X = b.
    spin(X) :- wait(X) | true.
    spin(X) :- true | spin(X).
    :- mode moded(?, ?).
    moded(a, b).
    moded(b, a).
    held(a, a).
    held(b, a).
    held(b, b).
    at_least(R, a) :- true | {R >= 1}.
    at_least(R, b) :- true | {R >= 3}.
    over(R, X) :- R > 2 | X = a.
    over(R, X) :- R > 0 | X = b.
    more(N, a) :- true | N #> 0.
    more(N, b) :- true | N #> 2.
    past(N, X) :- N #> 1 | X = a.
    past(N, X) :- N #> 0 | X = b.
    :- dynamic note/1.
    :- mode noted(++, -).
    noted(New, Old) :- ( retract(note(Found)) -> Old = Found ; Old = a ), assertz(note(New)).
    event([on(_), off(_)|_], X) :- true | X = a.
    event([_], X) :- true | X = b.
    event([], X) :- true | X = b.
    rank(X, Y) :- true | kl1:prefer(X, Y).";

const KL1: &str = ":- module kl1.\nprefer(a, Y) :- Y = a.\nalternatively.\nprefer(_, Y) :- Y = b.";

/// `$1` to `$3` stand for variables, and `#` for a constant.
const PLAIN_GOALS: [&str; 19] = [
    "set($1, #)",
    "set($1, #)",
    "set($1, $2)",
    "pick($1)",
    "copy($1, $2)",
    "either($1, $2, $3)",
    "poll($1, $2)",
    "flip($1, $2)",
    "only($1)",
    "same($1, $2, $3)",
    "put(_P, #)",
    "put(_P, $1)",
    "both(_P)",
    "relay($1, _P)",
    "announce(_P, $1)",
    "lead(_P, $1)",
    "branch($1, _P)",
    "first(S, $1)",
    "first(S, $1)",
];
const DELICATE_GOALS: [&str; 24] = [
    "spawn(( only($1), put(_P, #) ), U), copy(U, T)",
    "spawn(( spawn(copy($1, $2), U), pick($3) ), $3, V), poll(U, T)",
    "spawn(( after(0, _W), either(_W, $1, $2) ), $3, V)",
    "after(0, _W), after(0, _W2), either(_W, _W2, $1)",
    "at_least(R, $1), over(R, $2)",
    "at_least(R, #), {R < 3}",
    "N in 0..4, more(N, $1), past(N, $2)",
    "noted(#, $1)",
    "hold(_Space, #, $1, _), observe(_Space, a, _E), event(_E, $2)",
    "spawn(( hold(_Space, x > 1, _, _), only($1) ), $2, V), hold(_Space, x < 0, _, T)",
    "during(_Space, #, set($1, a)), hold(_Space, a, $2, _)",
    "track(_Space, [$1]), observe(_Space, #, _E), event(_E, $2)",
    "try_tell($1 = #, _Ok), copy(_Ok, T)",
    "dif($1, #)",
    "dif($1, $2)",
    "spawn(pick($1), U)",
    "spawn(both(_P), $1, V)",
    "( put(_P, #) & set($1, #) )",
    "after(0, _W), either(_W, $1, $2)",
    "moded($1, $2)",
    "held($1, $2)",
    "rank($1, $2)",
    "$1 :: [a, b, c]",
    "spin($1)",
];

fn query(goals: std::ops::RangeInclusive<usize>) -> impl Strategy<Value = String> {
    let template =
        prop_oneof![2 => select(PLAIN_GOALS.to_vec()), 1 => select(DELICATE_GOALS.to_vec())];
    let variables = Just(["X", "Y", "Z"]).prop_shuffle();
    let goal = (template, variables, select(vec!["a", "b"])).prop_map(
        |(template, [one, two, three], constant)| {
            template
                .replace("$1", one)
                .replace("$2", two)
                .replace("$3", three)
                .replace('#', constant)
        },
    );
    proptest::collection::vec(goal, goals).prop_map(|goals| {
        let goals = goals.join(", ");
        let goals =
            if goals.contains("_Space") { format!("open_space(_Space), {goals}") } else { goals };
        if goals.contains("_P") || goals.contains("(S,") {
            format!("open_port(_P, S), {goals}")
        } else {
            goals
        }
    })
}

/// The runtime's own, since the API does not offer to turn the pruning off.
fn engine() -> Engine {
    let text = |name: &str, text: &str| Input::Text { name: name.into(), text: text.into() };
    let setup = Setup {
        mode: RunMode::Auto,
        console: Console::capturing(),
        permissions: Permissions { is_isolated: true, ..Permissions::default() },
        arguments: Vec::new(),
        predicates: Vec::new(),
        server: Default::default(),
        is_profiled: false,
        loads_tests: false,
    };
    let (engine, diagnostics) = Engine::load(&[text("p.ent", PROGRAM), text("k.kl1", KL1)], setup);
    assert!(diagnostics.iter().all(|it| !it.is_error()), "{diagnostics:?}");
    engine
}

fn options() -> Options {
    Options { workers: std::num::NonZeroUsize::MIN, tier: Tier::Bytecode, ..Options::default() }
}

/// A network, whatever the goal calls.
fn compiled(engine: &Engine, goal: &str) -> entail_lang::program::Query {
    engine.query(goal, true).unwrap()
}

fn explored(engine: &Engine, goal: &str, pruning: Pruning) -> Exploration {
    let mut settings = Settings::new(400_000);
    settings.pruning = pruning;
    let query = compiled(engine, goal);
    explore(
        &mut || Ok::<_, ()>((engine.instance(), query.clone())),
        &options(),
        &settings,
        &mut |_, _| {},
    )
    .unwrap()
}

/// The status, with the answer or else the column of the goal that failed.
type Summary = (&'static str, String);

fn summary(
    status: Status,
    answer: Option<&entail_runtime::Answer>,
    report: Option<&entail_lang::Diagnostic>,
) -> Summary {
    let mut answer = answer.cloned().unwrap_or_default();
    answer.constraints.sort();
    let place = report.and_then(|report| Some(report.labels.first()?.0.start));
    (
        status.name(),
        if matches!(status, Status::Success | Status::Deadlock) {
            answer.to_string()
        } else {
            format!("{place:?}")
        },
    )
}

fn summary_of(finding: &Finding) -> Summary {
    summary(finding.status, finding.answer.as_ref(), finding.report.as_ref())
}

fn replayed(engine: &Engine, goal: &str, token: &Replay) -> Summary {
    let (mut options, mut answer) = (options(), None);
    engine.instance().environment.restore_data();
    options.max_steps = Some(10_000);
    match token.to_string().parse().unwrap() {
        Replay::Seed(seed) => options.seed = Some(seed),
        Replay::Choices(departures) => options.script = Some(departures),
    }
    let outcome = engine.new_run().run(
        &compiled(engine, goal),
        &options,
        Some(&mut |it| answer.replace(it.clone()).is_some()),
    );
    summary(outcome.status, answer.as_ref(), outcome.report.as_ref())
}

/// Returns the statuses of the programs that both ways could finish, a set for each.
fn check_against(
    pruning: Pruning,
    goals: std::ops::RangeInclusive<usize>,
    cases: u32,
) -> Vec<BTreeSet<&'static str>> {
    let cases = std::env::var("ENTAIL_TEST_SEEDS")
        .map_or(cases, |seeds| cases * seeds.parse::<u32>().unwrap() / 5);
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    };
    let (engine, compared) = (engine(), std::cell::RefCell::new(Vec::new()));
    let result = TestRunner::new(config).run(&query(goals), |goal| {
        let reduced = explored(&engine, &goal, Pruning::Both);
        let outcomes = BTreeSet::from_iter(reduced.findings.iter().map(summary_of));
        for finding in &reduced.findings {
            prop_assert_eq!(
                replayed(&engine, &goal, &finding.replay),
                summary_of(finding),
                "{}",
                &finding.replay
            );
        }
        if reduced.gap.is_some() {
            return Ok(());
        }
        for seed in 0..12 {
            let seeded = replayed(&engine, &goal, &Replay::Seed(seed));
            prop_assert!(
                outcomes.contains(&seeded) || seeded.0 == "limit",
                "seed {seed} gives {seeded:?}, not one of {outcomes:?}"
            );
        }
        let plain = explored(&engine, &goal, pruning);
        let found = BTreeSet::from_iter(plain.findings.iter().map(summary_of));
        prop_assert!(found.is_subset(&outcomes), "{found:?} has more than {outcomes:?}");
        if plain.gap.is_none() {
            prop_assert_eq!(
                (found, plain.findings.len()),
                (outcomes.clone(), reduced.findings.len())
            );
            compared.borrow_mut().push(outcomes.iter().map(|it| it.0).collect());
        }
        Ok(())
    });
    result.unwrap();
    compared.into_inner()
}

#[test]
fn it_finds_just_what_trying_every_order_does() {
    let compared = check_against(Pruning::Neither, 2..=3, 120);
    assert!(compared.len() >= 40, "only {} programs were small enough", compared.len());
    for status in ["success", "failure", "deadlock"] {
        assert!(compared.iter().any(|it| it.contains(status)), "no program ended in {status}");
    }
}

#[test]
fn in_larger_programs_it_finds_just_what_visiting_every_state_does() {
    let compared = check_against(Pruning::StatesOnly, 3..=5, 120);
    assert!(compared.iter().filter(|it| it.len() > 1).count() >= 10, "{compared:?}");
}

#[test]
fn a_seed_gives_the_same_run_with_a_trace_as_without() {
    let path = format!("{}/examples/philosophers.ent", env!("CARGO_MANIFEST_DIR"));
    let folder = crate::support::Folder::with_files([]);
    for seed in ["1", "2", "3"] {
        let [plain, traced] = [&[][..], &["--trace", "t.json"]]
            .map(|flags| folder.run(&[&[&path, "--seed", seed], flags].concat(), ""));
        assert_eq!((plain.exit, plain.out), (traced.exit, traced.out));
    }
}

//! A profile's counts are exact, in both tiers. Its times are samples, so only where they go is tested.

use serde_json::Value;

use crate::support::Folder;

const PROGRAM: &str = "\
main :- true | count(50000), count(50000), walk(1000, _).
count(0) :- true | true.
count(N) :- N > 0 | M is N - 1, count(M).
:- mode walk(+, -).
walk(0, []).
walk(N, [N|Ns]) :- N > 0, M is N - 1, walk(M, Ns).
puzzle :- length(Xs, 9), Xs ins 1..9, all_different(Xs), sum(Xs, #=, 44), label(Xs).
spin :- true | spin.
ask(N) :- walk(N, _) | spin.
";

fn profile(flags: &[&str]) -> Value {
    let finished = Folder::with_files([("p.ent", PROGRAM)])
        .run(&[&["p.ent", "--profile", "--json"], flags].concat(), "");
    let line = finished.out.lines().find(|line| line.starts_with(r#"{"profile""#));
    serde_json::from_str::<Value>(line.unwrap_or_else(|| panic!("{}", finished.err))).unwrap()["profile"].take()
}

fn row<'p>(profile: &'p Value, table: &str, field: &str, value: &str) -> &'p Value {
    let rows = profile[table].as_array().unwrap();
    rows.iter().find(|row| row[field] == value).unwrap_or_else(|| panic!("no {value} in {profile}"))
}

#[test]
fn reductions_are_counted_by_predicate_and_by_line() {
    for flags in ["--no-jit", "--force-jit", "--workers=2", "--seed=1"] {
        let found = profile(&[flags]);
        let (count, walk) = (
            row(&found, "predicates", "name", "count/1"),
            row(&found, "predicates", "name", "walk/2"),
        );
        assert_eq!(
            (count["reductions"].as_u64(), &count["kind"], &count["place"]),
            (Some(100_002), &"process".into(), &"p.ent:2".into())
        );
        assert!(walk["kind"] == "search" && walk["reductions"].as_u64() >= Some(1001), "{walk}");
        let lines = ["p.ent:2", "p.ent:3"]
            .map(|place| row(&found, "lines", "place", place)["reductions"].as_u64());
        assert_eq!(lines, [Some(2), Some(100_000)], "{flags}");
    }
}

#[test]
fn time_goes_to_what_runs_even_if_the_run_is_stopped() {
    let found = profile(&["-g", "ask(1)", "--timeout=1"]);
    assert_eq!(
        (&found["predicates"][0]["name"], &found["lines"][0]["place"]),
        (&"spin/0".into(), &"p.ent:8".into())
    );
    let found = profile(&["-g", "repeat, puzzle", "--timeout=1"]);
    assert_eq!(
        (&found["predicates"][0]["kind"], &found["lines"][0]["place"]),
        (&"solver".into(), &"p.ent:7".into())
    );
}

//! What `--inspect` serves. `tests/harness/browser.rs` looks at the page itself.

use serde_json::{Value, json};

use super::curl;
use crate::running::{Run, eventually};

fn inspect(program: &str, flags: &[&str]) -> (Run, String) {
    let run = Run::start(program, &[&["--inspect=0"], flags].concat());
    let port = eventually(|| {
        Some(run.errors().split_once("127.0.0.1:")?.1.split_once('/')?.0.to_string())
    });
    (run, port)
}

fn state(port: &str) -> Value {
    serde_json::from_str(curl(port, "/state.json", &[]).strip_suffix(" 200").unwrap()).unwrap()
}

fn row<'s>(state: &'s Value, table: &str, name: &str) -> Option<&'s Value> {
    state["network"][table].as_array()?.iter().find(|row| row["name"] == name)
}

const WATCHED: &str = include_str!("../../fixtures/watched.ent");

#[test]
fn it_shows_scopes_processes_queues_and_claims() {
    for flags in [["--workers=2"], ["--check-heap"]] {
        let (run, port) = inspect(WATCHED, &flags);
        assert_eq!(run.line(), "failed-true");
        let is_settled = |state: &Value| {
            row(state, "predicates", "sleeper/2")
                .is_some_and(|it| it["waiting"] == 1000 && it["longest_wait"].as_f64() > Some(0.3))
        };
        let state = eventually(|| Some(state(&port)).filter(is_settled));
        let example = &row(&state, "predicates", "sleeper/2").unwrap()["examples"][0];
        assert_eq!(example["waits_for"], "_A, from a timer or an input");
        assert_eq!(row(&state, "predicates", "reader/2").unwrap()["longest_queue"], 3);
        let counts = |name| {
            ["open", "processes", "failed", "restarts"]
                .map(|it| row(&state, "scopes", name).unwrap()[it].as_u64().unwrap())
        };
        assert_eq!([counts("worker/0"), counts("sleepers/2")], [[0, 0, 3, 2], [1, 1000, 0, 0]]);
        assert_eq!(
            state["network"]["spaces"]["shown"][0]["shown"],
            json!([r#"note("<img src=x onerror=alert(1)>")"#])
        );
    }
}

#[test]
fn a_busy_run_gives_metrics() {
    let (_run, port) = inspect(
        r#"main :- true | 'a "b"\\'(_), spin.  spin :- true | spin.  'a "b"\\'(x) :- true | true."#,
        &[],
    );
    let metrics = eventually(|| {
        Some(curl(&port, "/metrics", &[]))
            .filter(|it| it.contains("\nentail_waiting_processes 1\n"))
    });
    assert!(
        metrics.contains("# TYPE entail_reductions_total counter\nentail_reductions_total "),
        "{metrics}"
    );
    assert!(
        metrics.contains(r#"entail_predicate_waiting_processes{predicate="'a \"b\"\\\\'/1"} 1"#),
        "{metrics}"
    );
    assert!(
        metrics.contains(r#"entail_predicate_ready_processes{predicate="spin/0"} 1"#),
        "{metrics}"
    );
}

#[test]
fn a_search_has_only_its_memory_to_show() {
    let (_run, port) = inspect("main :- repeat, fail.", &[]);
    let state = state(&port);
    assert!(state["network"].is_null() && state["resident_bytes"].as_u64() > Some(0), "{state}");
}

#[test]
fn it_is_read_only_and_for_this_machine_alone() {
    let (_run, port) = inspect(WATCHED, &[]);
    for path in ["/", "/metrics", "/state.json"] {
        for host in [
            "example.test",
            "localhost.example.test",
            "127.0.0.1.example.test:80",
            "localhost:80@example.test",
        ] {
            assert_eq!(curl(&port, path, &["-H", &format!("Host: {host}")]), "Forbidden\n 403");
        }
        assert!(curl(&port, path, &["-H", "Host: localhost:9"]).ends_with(" 200"));
        assert!(curl(&port, path, &["-X", "POST"]).ends_with(" 405"));
    }
}

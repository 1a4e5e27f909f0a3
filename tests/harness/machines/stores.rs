//! Named stores on one server.

use serde_json::json;

use crate::harness::server::{Server, complaint, eventually, output};
use crate::support::Folder;

pub const TESTS: &[super::Test] = &[
    ("of two contradicting posts one wins, on both nodes", racing_posts),
    ("a killed server loses no acknowledged post", killed_server),
    ("a server that has lost a log is an error", lost_log),
    ("a log that has been rewound and has grown again is an error", rewound_log),
    ("nodes agree whatever guards wait", waiting_guards),
    ("a post that cannot be decided harms no other node", undecided_post),
    ("a stream that could lose posts is refused", unsafe_settings),
    ("a busy poster does not starve another", busy_poster),
];

fn racing_posts() {
    let program = "race(Me, Other) :- true |
            shared(s, ready(Me), Ready), shared(s, ready(Other), Rival), post(s, Ready = yes, _), claim(Rival, Me, 1).
        claim(yes, _, 201) :- true | true.
        claim(yes, Me, N) :- N =< 200 | shared(s, N, X), post(s, X = Me, Ok), show(Ok, X, Me, N).
        show(Ok, X, Me, N) :- wait(Ok) | writeln(X-Ok), M is N + 1, claim(yes, Me, M).";
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", program)]));
    let nodes =
        ["race(a, b)", "race(b, a)"].map(|goal| server.node(&folder, &["p.ent", "-g", goal]));
    let [first, second] = nodes.map(|node| output(node.finish()));
    assert_eq!(first.lines().count(), 201);
    for verdicts in first.lines().zip(second.lines()).take(200) {
        assert!(matches!(verdicts, ("a-true", "a-false") | ("b-false", "b-true")), "{verdicts:?}");
    }
}

/// It posts `N = N` for each N in turn until `stop` has a value, and prints each that is acknowledged.
const POSTER: &str = "main :- true | shared(s, stop, Stop), post_from(1, Stop).
    post_from(_, Stop) :- wait(Stop) | true.
    post_from(N, Stop) :- true | shared(s, N, X), post(s, X = N, Ok), next(Ok, N, Stop).
    next(true, N, Stop) :- true | writeln(N), M is N + 1, post_from(M, Stop).
    count(N, Max, Count) :- N > Max | Count = Max.
    count(N, Max, Count) :- N =< Max | shared(s, N, X), ( X = N -> M is N + 1, count(M, Max, Count) ).";

fn killed_server() {
    let (mut server, folder) = (Server::start(), Folder::with_files([("p.ent", POSTER)]));
    let poster = server.node(&folder, &["p.ent"]);
    let posted = || poster.text().lines().filter(|line| line.parse::<u32>().is_ok()).count();
    for _ in 0..2 {
        let before = posted();
        eventually(|| poster.text(), || (posted() > before + 100).then_some(()));
        server.kill();
        poster.await_text("lost the NATS server");
        server.restart();
    }
    let before = posted();
    eventually(|| poster.text(), || (posted() > before + 100).then_some(()));
    output(server.answer("shared(s, stop, X), post(s, X = now, _)"));
    let last = output(poster.finish()).lines().count();
    let reader = server.node(&folder, &["p.ent", "-g", &format!("count(1, {last}, Count)")]);
    assert_eq!(output(reader.finish()), format!("Count = {last}"));
}

fn lost_log() {
    let (mut server, folder) =
        (Server::start(), Folder::with_files([("p.ent", "w(X) :- wait(X) | true.")]));
    let goal = "shared(s, x, X), shared(s, y, Y), w(Y), ( post(s, X = 1, _) & writeln(posted) )";
    let node = server.node(&folder, &["p.ent", "-g", goal]);
    node.await_text("posted");
    server.kill();
    server.lose_data();
    server.restart();
    assert!(complaint(node.finish()).contains("lost entries of the stream ENTAIL_STORE_s"));
}

fn rewound_log() {
    for is_compacted in [false, true] {
        let (mut server, folder) = (Server::start(), Folder::with_files([]));
        output(server.answer("shared(s, first, X), post(s, X = 1, _)"));
        server.stop();
        let elsewhere = Server::with_data(server.copy_of_data());
        server.restart();
        let goal = "shared(s, a, A), shared(s, z, Z), ( post(s, A = ann, _) & writeln(posted) & writeln(last(Z)) )";
        let node = server.node(&folder, &["run", "-g", goal]);
        node.await_text("posted");
        server.stop();
        output(elsewhere.answer(
            "shared(s, b, B), shared(s, z, Z), ( post(s, B = bob, _) & post(s, Z = 1, _) )",
        ));
        if is_compacted {
            output(elsewhere.run(&["store", "compact", "s"], ""));
        }
        server.restart_with_data_of(elsewhere);
        let said = complaint(node.finish());
        assert!(
            said.contains("has been rewound or replaced") && !said.contains("last(1)"),
            "{said}"
        );
    }
}

/// Propagation finds only a step at a time that the two constraints have no solution.
fn waiting_guards() {
    let program = "creep(Store, Top, Guards, Ok) :- true |
            shared(Store, x, X) & shared(Store, y, Y) & post(Store, [X, Y] ins 1..Top, true) &
            ( guards(Guards, X), after(300, Ready), decide(Ready, Store, X, Y, Ok) ).
        decide(true, Store, X, Y, Ok) :- true | post(Store, ( X * X #< Y * Y, Y #=< X ), Ok) & writeln(Ok) & halt.
        guards(0, _) :- true | true.
        guards(N, X) :- N > 0 | guard(X), M is N - 1, guards(M, X).
        guard(X) :- X #< 2 | true.
        guard(X) :- X #>= 2 | true.";
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", program)]));
    for (top, guards) in [(2000, 0), (2000, 10_000), (200_000, 0), (200_000, 10_000)] {
        let goal = format!("creep(s{top}_{guards}, {top}, {guards}, _)");
        assert_eq!(output(server.node(&folder, &["p.ent", "-g", &goal]).finish()), "false");
    }
}

fn undecided_post() {
    let (server, folder) = (Server::start(), Folder::with_files([]));
    let reader = server.node(&folder, &["run", "-g", "shared(s, x, X), writeln(X)"]);
    let post = "post(s, ( _X mod 2 #= 0, _X mod 2 #= 1 ), _)";
    let goal = format!(
        "shared(s, x, _X), ( spawn({post}, error(error(Why, _))) & post(s, _X = free, Ok) )"
    );
    assert_eq!(
        output(server.answer(&goal)),
        "Why = resource_error(time_to_decide_the_post), Ok = true"
    );
    let finished = reader.finish();
    assert_eq!(finished.err, "");
    assert_eq!(output(finished), "free\nX = free");
}

fn unsafe_settings() {
    let server = Server::start();
    let settings = [
        (json!({ "retention": "interest" }), Some("retention")),
        (json!({ "storage": "memory" }), Some("storage")),
        (json!({ "max_age": 3_600_000_000_000u64 }), Some("max_age")),
        (json!({ "max_msgs": 10 }), Some("max_msgs")),
        (json!({ "max_bytes": 100_000 }), Some("max_bytes")),
        (json!({ "max_msgs_per_subject": 10 }), Some("max_msgs_per_subject")),
        (json!({ "duplicate_window": 1_000_000_000 }), Some("duplicate_window")),
        (json!({ "max_msgs": 1, "discard": "new" }), None),
    ];
    for (number, (mut stream, flaw)) in settings.into_iter().enumerate() {
        stream["name"] = format!("ENTAIL_STORE_s{number}").into();
        stream["subjects"] = json!([format!("entail.store.s{number}.*")]);
        stream["description"] = "entail format 2".into();
        assert_eq!(
            server.api(&format!("STREAM.CREATE.ENTAIL_STORE_s{number}"), &stream).get("error"),
            None
        );
        let post = |name| format!("shared(s{number}, {name}, X), post(s{number}, X = 1, _)");
        match flaw {
            Some(flaw) => {
                assert!(complaint(server.answer(&post("x"))).contains(&format!("its `{flaw}` is")))
            }
            None => {
                assert_eq!(output(server.answer(&post("x"))), "X = 1");
                assert!(complaint(server.answer(&post("y"))).contains("maximum messages exceeded"));
            }
        }
    }
}

/// The other's post needs a search each time that it has been overtaken.
fn busy_poster() {
    let program = format!(
        "{POSTER}
        hard(Ok) :- true | numlist(1, 40, Names), variables(Names, Xs) & post(s, ( Xs ins 1..40, all_different(Xs) ), Ok).
        variables([], Xs) :- true | Xs = [].
        variables([Name|Names], Xs) :- true | shared(s, x(Name), X), Xs = [X|Rest], variables(Names, Rest)."
    );
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", &*program)]));
    let poster = server.node(&folder, &["p.ent"]);
    poster.await_text("100");
    assert_eq!(output(server.node(&folder, &["p.ent", "-g", "hard(Ok)"]).finish()), "Ok = true");
}

//! Logs that releases have stored. Neither the fixtures nor these answers may ever change.

use serde_json::{Value as Json, json};

use crate::harness::server::{Server, complaint, output};
use crate::support::Folder;

pub const TESTS: &[super::Test] = &[
    ("a log of format 1 opens whole, and goes on in format 2", format_1),
    ("each post of format 1 keeps the verdict of the first release", verdicts_of_format_1),
    ("a log of format 2 opens whole", format_2),
    ("a space of format 2 opens whole", space_of_format_2),
    ("every node skips malformed posts alike", malformed_posts),
    ("entries of format 2 that are malformed or void are skipped", malformed_entries),
    ("a log of a later format is refused", later_format),
];

const SHOP: &str = "ENTAIL_STORE__4fld_20shop";
const SUBJECT: &str = "entail.store._4fld_20shop";
const STATE: &str = "P = 100r3, T = 20r3, A = 3, N = [é,\"text\",-2.5,18446744073709551616,1.0Inf,true,[]], B in 1..2";

fn make_stream(server: &Server, name: &str, subject: &str, format: u32) {
    let subject = if format == 1 { subject.into() } else { format!("{subject}.*") };
    let stream = json!({
        "name": name, "subjects": [subject], "description": format!("entail format {format}"),
        "deny_delete": true, "deny_purge": format == 1,
    });
    assert_eq!(server.api(&format!("STREAM.CREATE.{name}"), &stream).get("error"), None);
}

/// A server with a log, as a release that writes this format would have left it.
fn with_log<'e>(
    name: &str,
    stem: &str,
    format: u32,
    entries: impl IntoIterator<Item = &'e str>,
) -> Server {
    let server = Server::start();
    make_stream(&server, name, stem, format);
    let mut client = server.client();
    for entry in entries {
        let end = if format == 1 {
            ""
        } else if entry.contains("\"covers\"") {
            ".manifest"
        } else {
            ".log"
        };
        assert!(client.request(&format!("{stem}{end}"), entry.as_bytes()).contains("\"seq\""));
    }
    server
}

fn state_of_shop(server: &Server) -> String {
    let names =
        [("price", "P"), ("tax", "T"), ("seat(1)", "A"), ("seat(2)", "B"), ("\"note\"", "N")];
    let goals = names.map(|(name, variable)| format!("shared('Old shop', {name}, {variable})"));
    let finished = server.answer(&goals.join(", "));
    assert_eq!(finished.err, "");
    output(finished)
}

fn format_1() {
    let fixture = include_str!("../../fixtures/store-format-1.jsonl");
    let server = with_log(SHOP, SUBJECT, 1, fixture.lines());
    assert_eq!(state_of_shop(&server), STATE);
    // Reading leaves it to the older release. A post takes it away, by its description and its subjects.
    assert_eq!(server.stream(SHOP)["config"]["description"], "entail format 1");
    output(server.answer("shared('Old shop', other, X), post('Old shop', X = 1, true)"));
    let settings = server.stream(SHOP)["config"].take();
    assert_eq!(
        [&settings["description"], &settings["subjects"][0]],
        ["entail format 2", &format!("{SUBJECT}.*")]
    );
    assert_eq!(state_of_shop(&server), STATE);
    assert!(output(server.run(&["store", "compact", "Old shop"], "")).contains("deny_purge"));
    assert_eq!(state_of_shop(&server), STATE);

    let other = Server::start();
    output(other.run(&["store", "import", "Old shop"], fixture));
    assert_eq!(state_of_shop(&other), STATE);
}

/// Each post also binds the variable that its `number` names, and `accepted` is what commit 04da2ee said. Some that
/// it accepted have no solution. **A stronger solver must be kept from these, and this test must stay as it is.**
fn verdicts_of_format_1() {
    let fixture = include_str!("../../fixtures/store-format-1-verdicts.jsonl");
    let posts =
        Vec::from_iter(fixture.lines().map(|line| serde_json::from_str::<Json>(line).unwrap()));
    let accepted = posts.iter().filter(|post| post["accepted"] == true);
    let expected = String::from_iter(accepted.map(|post| format!("{}\n", post["number"]))) + "true";
    let program = "look(N, Last) :- N > Last | true.
        look(N, Last) :- N =< Last | shared(s, N, X) & show(N, X) & M is N + 1 & look(M, Last).
        :- mode show(+, ?).
        show(N, X) :- ( X == yes -> writeln(N) ; true ).";
    let (server, folder) = (
        with_log("ENTAIL_STORE_s", "entail.store.s", 1, fixture.lines()),
        Folder::with_files([("p.ent", program)]),
    );
    let goal = format!("look(1, {})", posts.len());
    let look = |flag| output(server.node(&folder, &["p.ent", "-g", &goal, flag]).finish());
    ["--workers=1", "--workers=2", "--seed=1"]
        .into_iter()
        .for_each(|flag| assert_eq!(look(flag), expected));
    output(server.run(&["store", "compact", "s"], ""));
    assert_eq!(look("--workers=2"), expected);
}

/// It has posts, then a snapshot of them, a note, and more posts.
fn format_2() {
    let entries = include_str!("../../fixtures/store-format-2.jsonl").lines();
    let server = with_log(SHOP, SUBJECT, 2, entries.clone());
    assert_eq!(state_of_shop(&server), STATE);
    let covered = entries.clone().position(|entry| entry.contains("\"part\"")).unwrap();
    server.api(&format!("STREAM.PURGE.{SHOP}"), &json!({ "seq": covered + 1 }));
    assert_eq!(state_of_shop(&server), STATE);
}

fn space_of_format_2() {
    let entries = include_str!("../../fixtures/space-format-2.jsonl").lines();
    let server = with_log("ENTAIL_SPACE_k", "entail.space.k", 2, entries);
    let goal = "open_space(k, _S), observe(_S, here(_), _Es), stream_take(1, _Es, Es), space_bounds(_S, heat, Low, High)";
    assert_eq!(output(server.answer(goal)), "Es = [on(here(bob))], Low = 45, High = 45");
}

fn malformed_posts() {
    let post =
        |goal: &str| format!(r#"{{"entail":1,"id":"i","names":[{{"atom":"x"}}],"post":[{goal}]}}"#);
    let entries = [
        "{".into(),
        post(r#"{"functor":"halt","args":[3]}"#),
        post(r#"{"functor":"=","args":[{"var":1},1]}"#),
        post(r#"{"functor":"<","args":[{"var":0},{"atom":"cputime"}]}"#),
        post(r#"{"functor":"in","args":[{"var":0},"many"]}"#),
        post(r#"{"functor":"=","args":[{"var":0},7]}"#),
    ];
    let server =
        with_log("ENTAIL_STORE_s", "entail.store.s", 1, entries.iter().map(String::as_str));
    for _ in 0..2 {
        let finished = server.answer("shared(s, x, X)");
        for place in 1..=5 {
            assert!(
                finished.err.contains(&format!("skipped entry {place} of the store `s`")),
                "{}",
                finished.err
            );
        }
        assert_eq!(output(finished), "X = 7");
    }
}

fn malformed_entries() {
    let entry = |goal| {
        format!(
            r#"{{"entail":2,"by":"w","after":"0000000000000000","changes":[[[{{"atom":"x"}}],[{goal}]]]}}"#
        )
    };
    let (halt, void) = (
        entry(r#"{"functor":"halt","args":[3]}"#),
        entry(r#"{"functor":"=","args":[{"var":0},1]}"#),
    );
    let server = with_log("ENTAIL_STORE_s", "entail.store.s", 2, [&*halt, "{", &void]);
    let finished = server.answer("shared(s, x, X), post(s, X = 7, Ok)");
    assert_eq!(finished.err.matches("skipped entry").count(), 2, "{}", finished.err);
    assert_eq!(output(finished), "X = 7, Ok = true");

    let untrue = entry(r#"{"functor":"=","args":[1,2]}"#);
    let server = with_log("ENTAIL_STORE_s", "entail.store.s", 2, [&*untrue]);
    assert!(
        complaint(server.answer("shared(s, x, X)")).contains("entry 1 contradicts those before it")
    );
}

fn later_format() {
    let (server, folder) = (with_log(SHOP, SUBJECT, 2, []), Folder::with_files([]));
    let node = server
        .node(&folder, &["run", "-g", "shared('Old shop', x, X) & writeln(joined) & writeln(X)"]);
    node.await_text("joined");
    let mut settings = server.stream(SHOP)["config"].take();
    settings["description"] = "entail format 3".into();
    server.api(&format!("STREAM.UPDATE.{SHOP}"), &settings);
    assert!(complaint(node.finish()).contains("entail format 3"));
    assert!(complaint(server.answer("shared('Old shop', x, X)")).contains("entail format 3"));
}

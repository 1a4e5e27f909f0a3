//! What is published while typing.

use serde_json::{Value, json};

use super::editor::{Editor, range};

const NONE: [Value; 0] = [];

fn message(diagnostic: &Value) -> &str {
    diagnostic["message"].as_str().unwrap()
}

#[test]
fn they_are_those_of_the_terminal() {
    let text =
        "main :- true | sendd(1), p(_).\np(Lone) :- true | true.\nq(X) :- var(X) | true.\nr(.\n";
    let mut editor = Editor::with_files(&[("a.ent", text)]);
    editor.open_from_disk("a.ent");
    let (found, terminal) =
        (editor.diagnostics("a.ent"), editor.folder.run(&["check", "a.ent"], "").err);
    assert_eq!(found.len(), terminal.matches("--> a.ent").count(), "{terminal}");
    assert!(found.len() >= 4);
    for diagnostic in &found {
        let severity = if diagnostic["severity"] == 1 { "error" } else { "warning" };
        let title = format!("{severity}: {}\n", message(diagnostic).lines().next().unwrap());
        let [line, column] =
            ["line", "character"].map(|it| diagnostic["range"]["start"][it].as_u64().unwrap() + 1);
        let place = terminal.split_once(&title).unwrap().1.lines().next().unwrap();
        assert_eq!(place.trim(), format!("--> a.ent:{line}:{column}"));
        assert!(message(diagnostic).lines().all(|line| terminal.contains(line)), "{diagnostic}");
    }
    assert!(
        found.iter().any(|it| message(it).contains("\nnote: ") && message(it).contains("\nhint: "))
    );
}

#[test]
fn a_mode_warning_comes_and_goes_with_the_text() {
    let mut editor =
        Editor::editing("a.ent", "main :- show(X), show(X).\nshow(X) :- wait(X) | writeln(X).\n");
    assert_eq!(editor.diagnostics("a.ent")[0]["severity"], 2);
    editor.replace("a.ent", "main :- show(X), X = 1.\nshow(X) :- wait(X) | writeln(X).\n");
    assert_eq!(editor.diagnostics("a.ent"), NONE);
}

#[test]
fn a_second_label_is_related_information() {
    let mut editor = Editor::editing("a.ent", ":- chr_constraint c/1.\nc(1).\n");
    let related = &editor.diagnostics("a.ent")[0]["relatedInformation"][0];
    assert_eq!(related["message"], "declared here");
    assert_eq!(
        related["location"],
        json!({ "uri": editor.uri("a.ent"), "range": range((0, 18), (0, 21)) })
    );
}

#[test]
fn those_of_an_import_go_to_it_and_follow_its_unsaved_text() {
    let mut editor = Editor::with_files(&[("lib.ent", "helper(.\n")]);
    editor.open("main.ent", ":- include(lib).\nmain :- true.\nback :- true | true.\n");
    assert_eq!(editor.diagnostics("lib.ent")[0]["severity"], 1);
    // Alone, it would call an unknown process.
    editor.open("lib.ent", "helper :- true | back.\n");
    assert_eq!(editor.diagnostics("lib.ent"), NONE);
    editor.notify("textDocument/didClose", editor.document("lib.ent"));
    assert_eq!(editor.diagnostics("lib.ent").len(), 1);
    editor.notify("textDocument/didClose", editor.document("main.ent"));
    assert_eq!(editor.diagnostics("lib.ent"), NONE);
}

#[test]
fn a_file_that_appears_on_disk_is_noticed() {
    let mut editor = Editor::launch(&[]);
    editor.initialise(
        json!({ "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": true } } }),
    );
    editor.take(|it| it["method"] == "client/registerCapability");
    editor.open("main.ent", ":- include(lib).\n");
    assert!(message(&editor.diagnostics("main.ent")[0]).contains("cannot find the file"));
    std::fs::write(editor.folder.path("lib.ent"), "p.\n").unwrap();
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!(editor.diagnostics("main.ent"), NONE);
}

#[test]
fn the_extension_picks_the_dialect() {
    let mut editor = Editor::with_files(&[]);
    for (name, text) in [
        ("a.kl1", ":- module main.\nmain :- true | X := 1 + 2, p(X).\np(0).\notherwise.\np(_).\n"),
        ("a.clp", "Small(X) :- X <= 1.5.\n"),
        ("untitled:b.clp", "Small(X) :- X <= 1.5.\n"),
    ] {
        editor.open(name, text);
        assert_eq!(editor.diagnostics(name), NONE, "{name}");
        editor.open("a.ent", text);
        assert_eq!(editor.diagnostics("a.ent")[0]["severity"], 1);
    }
}

#[test]
fn no_directive_is_run() {
    let text = ":- open(ran, write, S), close(S).\n:- writeln(noise).\n:- initialization(halt(3)).\n:- repeat, fail.\np.\n";
    let mut editor = Editor::editing("a.pl", text);
    assert_eq!(editor.diagnostics("a.pl"), NONE);
    assert!(editor.ask("hover", "a.pl", "‸halt").is_object());
    assert!(!editor.folder.path("ran").exists());
    editor.request("shutdown", Value::Null);
    assert_eq!(editor.finish(), Some(0));
}

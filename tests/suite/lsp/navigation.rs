//! Definitions, references and symbols.

use serde_json::{Value, json};

use super::editor::{Editor, range};

pub const MODULES: [(&str, &str); 3] = [
    ("lib.ent", ":- module(lib, [step/1]).\nstep(1).\nstep(2) :- local.\nlocal.\n"),
    ("one.ent", ":- use_module(lib, [step/1]).\nmain :- step(_), local.\nlocal.\nstep.\n"),
    ("two.ent", ":- use_module(lib, [step/1 as next]).\nmain :- next(_), lib:step(_).\n"),
];

fn places(editor: &mut Editor, method: &str, name: &str, context: &str) -> Vec<String> {
    let found = editor.ask(method, name, context);
    editor.places(&found)
}

#[test]
fn a_definition_is_found_by_module_and_arity() {
    let mut editor = Editor::with_files(&MODULES);
    editor.open_from_disk("one.ent");
    editor.open_from_disk("two.ent");
    assert_eq!(places(&mut editor, "definition", "one.ent", "‸step(_)"), ["lib.ent:1:0"]);
    assert_eq!(places(&mut editor, "definition", "one.ent", ", ‸local"), ["one.ent:2:0"]);
    assert_eq!(places(&mut editor, "definition", "two.ent", "‸next(_)"), ["lib.ent:1:0"]);
    assert_eq!(places(&mut editor, "definition", "one.ent", "(‸lib"), ["lib.ent:0:0"]);
}

#[test]
fn references_reach_imports_and_the_other_open_documents() {
    let mut editor = Editor::with_files(&MODULES);
    editor.open_from_disk("one.ent");
    editor.open_from_disk("two.ent");
    let expected = "lib.ent:0:16 lib.ent:1:0 lib.ent:2:0 one.ent:0:20 one.ent:1:8 two.ent:0:20 two.ent:0:30 two.ent:1:8 two.ent:1:21";
    assert_eq!(places(&mut editor, "references", "one.ent", "‸step(_)").join(" "), expected);
    assert_eq!(places(&mut editor, "references", "one.ent", "‸main"), ["one.ent:1:0"]);

    let mut params = editor.place("one.ent", ", ‸local");
    params["context"] = json!({ "includeDeclaration": false });
    let found = editor.request("textDocument/references", params);
    assert_eq!(editor.places(&found["result"]), ["one.ent:1:17"]);
}

#[test]
fn a_variable_belongs_to_its_clause() {
    let mut editor = Editor::editing("a.ent", "p(X, _) :- q(X, 'X', _). % X\nq(X, X, X).\n");
    assert_eq!(places(&mut editor, "references", "a.ent", "q(‸X, '"), ["a.ent:0:2", "a.ent:0:13"]);
    assert_eq!(places(&mut editor, "definition", "a.ent", "q(X‸, '"), ["a.ent:0:2"]);
    assert_eq!(places(&mut editor, "references", "a.ent", "‸_"), ["a.ent:0:5"]);
    assert_eq!(editor.ask("documentHighlight", "a.ent", "q(‸X, X").as_array().unwrap().len(), 3);
    assert_eq!(editor.ask("documentHighlight", "a.ent", "‸q").as_array().unwrap().len(), 2);
}

#[test]
fn a_predicate_without_clauses_is_defined_where_it_is_declared_or_asserted() {
    let text = "main :- a(_), b(_), length(_, _).\n:- dynamic a/1.\nset :- assertz(b(1)).\n";
    let mut editor = Editor::editing("a.pl", text);
    assert_eq!(places(&mut editor, "definition", "a.pl", "‸a(_)"), ["a.pl:1:11"]);
    assert_eq!(places(&mut editor, "definition", "a.pl", "‸b(_)"), ["a.pl:2:15"]);
    assert_eq!(editor.ask("definition", "a.pl", "‸length"), Value::Null);
}

#[test]
fn symbols_are_runs_of_clauses_declarations_and_tests() {
    let text = "\
:- dynamic seen/1.
count(0) :- true | true.
count(N) :- N > 0 |
    true.
broken(.
word --> [a].
:- begin_tests(unit).
test(counts) :- count(1).
:- end_tests(unit).
";
    let mut editor = Editor::editing("a.ent", text);
    let symbols =
        editor.request("textDocument/documentSymbol", editor.document("a.ent"))["result"].clone();
    let shown = symbols
        .as_array()
        .unwrap()
        .iter()
        .map(|it| format!("{} {}", it["name"], it["detail"]).replace('"', ""));
    let expected =
        ["seen/1 dynamic relation", "count/1 process", "word//0 relation", "test(counts) test"];
    assert_eq!(Vec::from_iter(shown), expected);
    assert_eq!(symbols[1]["range"], range((1, 0), (3, 9)));
    assert_eq!(symbols[1]["selectionRange"], range((1, 0), (1, 5)));
}

#[test]
fn a_symbol_of_the_workspace_is_listed_once() {
    let mut editor = Editor::with_files(&MODULES);
    editor.open_from_disk("one.ent");
    editor.open_from_disk("two.ent");
    let found = editor.request("workspace/symbol", json!({ "query": "STp" }));
    let locations = Value::from_iter(
        found["result"].as_array().unwrap().iter().map(|it| it["location"].clone()),
    );
    assert_eq!(editor.places(&locations), ["one.ent:3:0", "lib.ent:1:0"]);
}

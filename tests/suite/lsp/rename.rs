//! Rename.

use serde_json::{Value, json};

use super::editor::{Editor, range};
use super::navigation::MODULES;

/// Renames from each `‸old`, and expects just those to change.
fn assert_renames(name: &str, marked: &str) {
    let text = marked.replace('‸', "");
    let (mut editor, expected) = (Editor::editing(name, &text), marked.replace("‸old", "fresh"));
    for (at, _) in marked.match_indices('‸') {
        let context = format!("{}‸", marked[..at].replace('‸', ""));
        assert_eq!(
            editor.rename(name, &context, "fresh").unwrap()[name],
            expected,
            "from {context}"
        );
    }
}

#[test]
fn heads_calls_and_declarations_change_and_data_does_not() {
    assert_renames("a.ent", "\
:- module(m, [‸old/2, old/1]).
:- process ‸old/2.
:- mode ‸old(+, -), old(+).
:- initialization(‸old(1, _)).
‸old(X, Y) :- old(X) | Y = old(X, Y), ( X > 0 -> ‸old(X, _) ; (‸old(X, _)) @ lower_priority ) & m:‸old(1, _).
old('😀'). p :- '😀' = old, \\+ ‸old(1, 2). % old(1, 2)
:- if(fail).
‸old(1, 2).
:- endif.
");
}

#[test]
fn closures_change() {
    assert_renames(
        "a.ent",
        "\
‸old(X, X).
a(L) :- maplist(‸old, L, _), maplist(‸old(1), L), maplist(old, L), call(‸old, 1, _).
b(S) :- stream_map(‸old, S, _), spawn(‸old(1, _), _).
c(L) :- findall(X, ‸old(X, _), L), setof(X, Y^‸old(X, Y), L), catch(‸old(1, _), _, true).
d(L) :- maplist([X]>>‸old(X, _), L), maplist([X]>>‸old(X), L, _), maplist(\\X^‸old(X), L, _).
e :- twice(‸old, old).
twice(G, Data) :- once_more(G, Data).
once_more(G, Data) :- call(G, Data, _).
",
    );
}

#[test]
fn nonterminals_change() {
    assert_renames(
        "a.pl",
        "\
:- module(m, [‸old//1, ‸old/3]).
‸old(X) --> [old], \"old\", { old(X) }, ( ‸old(X) | \\+ ‸old(X) ), call(‸old, X).
‸old(X), [old] --> old(X, X, X).
p(L) :- phrase(‸old(_), L), phrase(([a], ‸old(_)), L, _), ‸old(_, L, []).
",
    );
}

#[test]
fn dynamic_and_tabled_predicates_change() {
    assert_renames("a.pl", "\
:- dynamic([‸old/1]).
p :- assertz(‸old(1)), asserta((‸old(X) :- ‸old(X))), retract(‸old(_)), retractall(‸old(_)), abolish(‸old/1).
");
    assert_renames("a.pl", ":- table ‸old/1.\n‸old(X) :- ‸old(X).\n");
    assert_renames("a.pl", ":- table p(_, lattice(‸old/3)).\np(1, 1).\n‸old(X, _, X).\n");
    assert_renames("a.ent", ":- bottom_up ‸old/1.\n‸old(1).\n‸old(X) :- ‸old(X).\n");
}

#[test]
fn constraints_and_the_goals_of_tests_change() {
    assert_renames(
        "a.pl",
        "\
:- chr_constraint ‸old(+int).
old @ ‸old(X) \\ ‸old(X) # Id <=> X > 0 | ‸old(0) pragma passive(Id).
p :- ‸old(1).
",
    );
    assert_renames(
        "a.pl",
        "‸old.\n:- begin_tests(old).\ntest(old, [setup(‸old)]) :- ‸old.\n:- end_tests(old).\n",
    );
}

#[test]
fn the_other_dialects_change() {
    assert_renames(
        "a.kl1",
        ":- module main.\nmain :- ‸old(1, 2, _), main:‸old+1+2+_.\n‸old(0)-S :- S <= a.\notherwise.\n‸old(N)-S :- ‸old(N)-S.\n",
    );
    assert_renames("a.clp", "‸old(X + 1) :- X <= 2.5, ‸old(X - 1).\n");
}

#[test]
fn it_reaches_other_files_and_leaves_an_alias() {
    let mut editor = Editor::with_files(&MODULES);
    editor.open_from_disk("one.ent");
    editor.open_from_disk("two.ent");
    let changed = editor.rename("one.ent", "‸step(_)", "go").unwrap();
    for (name, text) in MODULES {
        assert_eq!(changed[name], text.replace("step(", "go(").replace("step/", "go/"));
    }
    let changed = editor.rename("two.ent", "‸next(_)", "go").unwrap();
    assert_eq!(Vec::from_iter(changed), [("two.ent".into(), MODULES[2].1.replace("next", "go"))]);
    assert!(editor.rename("one.ent", "‸main", "local").unwrap_err().contains("already defined"));
}

#[test]
fn an_export_may_not_capture_a_call_in_a_module_that_imports_it() {
    let mut editor = Editor::with_files(&MODULES);
    editor.open("main.ent", ":- use_module(lib).\nmain :- is_set([]).\n");
    editor.open_from_disk("lib.ent");
    assert!(editor.rename("lib.ent", "‸step(1)", "is_set").unwrap_err().ends_with("main.ent:2"));
    assert!(editor.rename("lib.ent", "‸local", "main").is_err());
}

#[test]
fn a_name_is_quoted_when_it_must_be() {
    let mut editor = Editor::editing("a.ent", "'p'(1) :- p(2).\n");
    for (typed, written) in
        [("it's", "'it\\'s'"), ("'a b'", "'a b'"), ("Big", "'Big'"), ("+++", "'+++'"), ("'é'", "é")]
    {
        assert_eq!(
            editor.rename("a.ent", "‸p(2)", typed).unwrap()["a.ent"],
            format!("{written}(1) :- {written}(2).\n")
        );
    }
}

#[test]
fn a_variable_changes_within_its_clause() {
    let mut editor = Editor::editing("a.ent", "p(X, Y) :- q(X, Y).\nq(X, X).\n");
    assert_eq!(
        editor.rename("a.ent", "p(‸X", "New").unwrap()["a.ent"],
        "p(New, Y) :- q(New, Y).\nq(X, X).\n"
    );
    for (name, reason) in
        [("Y", "already has"), ("x", "not a variable's name"), ("_", "more than once")]
    {
        assert!(editor.rename("a.ent", "p(‸X", name).unwrap_err().contains(reason), "{name}");
    }
}

#[test]
fn what_would_change_the_meaning_is_refused() {
    let text = "\
:- op(700, xfx, likes).
p(X) :- writeln(X), last(X, _), sum_list(X, _), q(X), unknown(X), X likes X.
q(_).
two(_, _).
likes(_, _).
used.
broken :- used, (.
";
    let mut editor = Editor::editing("a.ent", text);
    for (context, name, reason) in [
        ("‸writeln", "w", "is built in"),
        ("‸last", "w", "is a library's"),
        ("‸unknown", "w", "is not defined"),
        ("‸likes(", "w", "written as an operator"),
        ("‸used", "w", "a.ent:7 may use `used/0`"),
        ("‸q(", "p", "`p/1` is already defined"),
        ("‸q(", "writeln", "`writeln/1` is built in"),
        ("‸q(", "wait", "`wait/1` is built in"),
        ("‸q(", "unknown", "already means something else"),
        ("‸two", "sum_list", "already means something else"),
        ("‸q(", "likes", "is an operator"),
        ("‸q(", "", "cannot be the name"),
        ("‸q(", "'open", "cannot be the name"),
        ("‸q(", "a\nb", "cannot be the name"),
        ("‸700", "w", "no predicate or variable"),
    ] {
        let refusal = editor.rename("a.ent", context, name).unwrap_err();
        assert!(refusal.contains(reason), "{context} to {name}: {refusal}");
    }
    assert!(editor.rename("a.ent", "‸q(", "two").is_ok());
    assert_eq!(editor.ask("prepareRename", "a.ent", "t‸wo"), range((3, 0), (3, 3)));
    assert_eq!(editor.ask("prepareRename", "a.ent", "‸700"), Value::Null);
    let refused = editor.request("textDocument/prepareRename", editor.place("a.ent", "‸writeln"));
    assert_eq!(refused["error"]["code"], -32803);
}

#[test]
fn edits_have_versions_if_the_editor_takes_them() {
    let mut editor = Editor::launch(&MODULES);
    editor.initialise(json!({ "workspace": { "workspaceEdit": { "documentChanges": true } } }));
    editor.open_from_disk("one.ent");
    let (version, mut params) = (editor.counter, editor.place("one.ent", "‸step(_)"));
    params["newName"] = json!("go");
    let changes = &editor.request("textDocument/rename", params)["result"]["documentChanges"];
    assert_eq!(
        changes[0]["textDocument"],
        json!({ "uri": editor.uri("lib.ent"), "version": null })
    );
    assert_eq!(
        changes[1]["textDocument"],
        json!({ "uri": editor.uri("one.ent"), "version": version })
    );
}

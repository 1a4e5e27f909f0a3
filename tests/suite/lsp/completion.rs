//! Completion.

use serde_json::Value;

use super::editor::{Editor, range};
use super::navigation::MODULES;

fn offers(marked: &str) -> Vec<Value> {
    let mut editor = Editor::with_files(&MODULES);
    editor.open("a.ent", &marked.replace('‸', ""));
    editor.ask("completion", "a.ent", marked).as_array().cloned().unwrap_or_default()
}

fn labels(marked: &str) -> Vec<String> {
    offers(marked).iter().map(|it| it["label"].as_str().unwrap().into()).collect()
}

#[test]
fn predicates_come_with_arity_and_doc_while_the_clause_does_not_parse() {
    let found = offers("main :- foo(app‸\n\n% Mine.\n'apple pie'(_).\n");
    let offer = |label: &str| found.iter().find(|it| it["label"] == label).unwrap();
    let (own, library) = (offer("'apple pie'/1"), offer("append/3"));
    assert_eq!(own["documentation"]["value"], "Mine.");
    assert_eq!(own["textEdit"]["newText"], "'apple pie'");
    assert_eq!(own["textEdit"]["range"], range((0, 12), (0, 15)));
    assert_eq!(library["detail"], "library lists");
    assert_eq!(library["documentation"]["value"], "append(Xs, Ys, Zs)\n\nZs is Xs followed by Ys.");
    assert!(own["sortText"].as_str() < library["sortText"].as_str());
    assert!(labels("main :- writel‸").contains(&"writeln/1".into()));
}

#[test]
fn variables_are_those_of_the_clause() {
    assert_eq!(
        labels("a(Past).\np(Prime, Primes, N, _) :- q(Prime, P‸\nb(Post).\n"),
        ["Prime", "Primes"]
    );
    assert_eq!(labels("p(Prime) :-\n    q(P‸).\n"), ["Prime"]);
    assert!(labels("p(Prime) :- q(‸\nb(Post).\n").contains(&"Prime".into()));
    assert!(!labels("p(Prime).\n‸").contains(&"Prime".into()));
}

#[test]
fn only_what_the_module_sees_is_offered() {
    let found = labels(":- use_module(lib).\nmain :- ‸");
    assert!(found.contains(&"step/1".into()) && !found.contains(&"local/0".into()));
    assert!(labels(":- use_module(lib).\nmain :- lib:lo‸").contains(&"local/0".into()));
}

#[test]
fn nothing_is_offered_in_comments_or_quotes() {
    for marked in
        ["% app‸", "p. % app‸\n", "p :- /* app‸ */ q.", "p :- q(\"an app‸le\").", "p('app‸"]
    {
        assert_eq!(labels(marked), [""; 0], "{marked}");
    }
    assert!(!labels("p :- /* a */ q('%'), % b\n  app‸").is_empty());
}

#[test]
fn every_built_in_and_export_has_a_doc() {
    let found = offers("‸");
    assert!(found.len() > 500);
    let bare = found.iter().filter(|it| it["documentation"].is_null());
    assert_eq!(Vec::from_iter(bare.map(|it| it["label"].as_str().unwrap())), [""; 0]);
}

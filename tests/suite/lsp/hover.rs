//! Hover.

use entail_lang::program::{Input, Program, RunMode};
use serde_json::{Value, json};

use super::editor::{Editor, range};

fn hover(editor: &mut Editor, context: &str) -> String {
    editor.ask("hover", "a.ent", context)["contents"]["value"].as_str().unwrap().into()
}

#[test]
fn a_predicate_has_its_kind_comment_and_declared_modes() {
    let text = "\
% About the file.

main :- double(1, X), writeln(X). % About main.
fact(1).

% Doubles a number.
% Waits for it.
:- mode double(+, -).
double(X, Y) :- wait(X) | Y is 2 * X.

/** Counted
 * so far. */
:- dynamic count/1.
";
    let mut editor = Editor::editing("a.ent", text);
    let shown = hover(&mut editor, "‸double(1");
    let expected = "```entail\ndouble/2  % process\n```\n\nDoubles a number.  \nWaits for it.\n\n```entail\n:- mode double(+, -).\n```";
    assert!(shown.starts_with(expected), "{shown}");
    assert!(hover(&mut editor, "‸main :-").starts_with("```entail\nmain/0  % wiring\n```"));
    assert!(!hover(&mut editor, "‸main :-").contains("About"));
    assert_eq!(hover(&mut editor, "fact‸(1)"), "```entail\nfact/1  % relation\n```");
    assert!(
        hover(&mut editor, "‸count/1").ends_with("dynamic relation\n```\n\nCounted  \nso far.")
    );
    assert_eq!(editor.ask("hover", "a.ent", "dou‸ble(1")["range"], range((2, 8), (2, 14)));
    assert_eq!(editor.ask("hover", "a.ent", "‸About"), Value::Null);
}

#[test]
fn a_process_has_the_modes_that_the_analysis_infers() {
    let text = "copy([X|Xs], Out) :- true | Out = [X|Ys], copy(Xs, Ys).\n";
    let input = Input::Text { name: "a.ent".into(), text: text.into() };
    let (mut program, _) = Program::load(entail_runtime::standard_host(), &[input], RunMode::Auto);
    let inferred = entail_analysis::analyse(&mut program).modes.into_iter();
    let blocks = inferred.map(|(_, line)| format!("\n\n```entail\n% inferred modes\n{line}\n```"));
    let expected = format!("```entail\ncopy/2  % process\n```{}", String::from_iter(blocks));
    assert_eq!(hover(&mut Editor::editing("a.ent", text), "‸copy"), expected);
}

#[test]
fn built_ins_and_libraries_have_their_manual() {
    let mut editor = Editor::editing(
        "a.ent",
        "p(X) :- freeze(X, true), append(X, X, X), X is 1.\nq :- otherwise | true.\n",
    );
    assert_eq!(
        hover(&mut editor, "‸freeze"),
        "```entail\nfreeze/2  % built-in\n```\n\n```entail\nfreeze(?Variable, 0Goal)\n```\n\nCalls Goal once Variable is bound."
    );
    let shown = hover(&mut editor, "‸append");
    for part in
        ["relation of the library lists", "Zs is Xs followed by Ys.", ":- mode append(list, ?, ?)."]
    {
        assert!(shown.contains(part), "{shown}");
    }
    assert!(hover(&mut editor, "X ‸is").contains("is/2  % built-in"));
    assert!(hover(&mut editor, "‸otherwise").contains("earlier clause"));
}

#[test]
fn what_a_user_wrote_is_not_markup() {
    let text = "% # <b>a_b</b> ![x](y) *z* _w_\n% 1. `c`\n'```'.\n";
    let expected = "````entail\n'```'/0  % relation\n````\n\n\\# \\<b>a_b\\</b> !\\[x\\](y) \\*z\\* \\_w\\_  \n1\\. \\`c\\`";
    assert_eq!(hover(&mut Editor::editing("a.ent", text), "‸'```'"), expected);

    let mut plain = Editor::launch(&[]);
    plain.initialise(json!({}));
    plain.open("a.ent", "% *z*\np.\n");
    let contents = json!({ "kind": "plaintext", "value": "p/0  % relation\n\n*z*" });
    assert_eq!(plain.ask("hover", "a.ent", "‸p.")["contents"], contents);
}

#[test]
fn it_works_in_a_clause_that_does_not_parse() {
    let mut editor =
        Editor::editing("a.ent", "main :- pair(f(1, 2), [a, b\n% Two things.\npair(_, _).\n");
    assert!(hover(&mut editor, "‸pair(f").contains("Two things."));
}

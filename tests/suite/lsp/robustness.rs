//! Real programs, whole and broken.

use serde_json::json;

use super::editor::Editor;
use crate::support::project_files;

const METHODS: [&str; 7] = [
    "hover",
    "definition",
    "references",
    "documentHighlight",
    "completion",
    "prepareRename",
    "rename",
];

/// No request may be an internal error, and the check may not fail.
fn probe(editor: &mut Editor, name: &str, text: &str, random: &mut fastrand::Rng) {
    editor.open(name, text);
    let found = editor.diagnostics(name);
    assert!(found.iter().all(|it| !it["message"].as_str().unwrap().contains("a bug")), "{text}");
    let mut params = editor.document(name);
    assert!(
        editor.request("textDocument/documentSymbol", params.clone())["error"].is_null(),
        "{text}"
    );
    for method in METHODS.repeat(2) {
        let line = random.usize(..=text.lines().count());
        params["position"] = json!({ "line": line, "character": random.u32(..40) });
        params["context"] = json!({ "includeDeclaration": true, "triggerKind": 1 });
        params["newName"] = json!("fresh");
        let error = &editor.request(&format!("textDocument/{method}"), params.clone())["error"];
        assert!(error.is_null() || error["code"] == -32803, "{error} for {params} in\n{text}");
    }
    editor.notify("textDocument/didClose", editor.document(name));
    assert!(editor.diagnostics(name).is_empty());
}

#[test]
fn damaged_examples_are_survived() {
    const PIECES: [&str; 14] =
        ["(", ")", "'", "\"", "/*", ".\n", ":-", "|", "😀", "\r", "\0", "0'", "-->", "\u{feff}"];
    let (mut editor, mut random) = (Editor::with_files(&[]), fastrand::Rng::with_seed(1));
    for (stem, mut text) in project_files("examples", "ent") {
        for extension in ["ent", "kl1", "clp"] {
            for _ in 0..5 {
                let start = text.floor_char_boundary(random.usize(..=text.len()));
                let end = text.floor_char_boundary(start + random.usize(..10));
                text.replace_range(start..end, PIECES[random.usize(..PIECES.len())]);
            }
            probe(&mut editor, &format!("{stem}.{extension}"), &text, &mut random);
        }
    }
}

#[test]
fn odd_texts_are_survived() {
    let (mut editor, mut random) =
        (Editor::with_files(&[("a.ent", "")]), fastrand::Rng::with_seed(2));
    let deep = format!("p :- {}q{}.", "\\+ (".repeat(20_000), ")".repeat(20_000));
    let unfinished = "p,\n".repeat(5000);
    for text in [
        "",
        "\0a",
        "\u{feff}",
        "\u{feff}\u{feff}p.",
        "#!é",
        "/*",
        "'",
        ":- include(a).",
        ":- X.",
        "1.",
        &deep,
        &unfinished,
    ] {
        probe(&mut editor, "a.ent", text, &mut random);
    }
}

/// A call that a rename missed would show as an unknown predicate.
#[test]
fn renaming_every_predicate_of_an_example_adds_no_diagnostic() {
    let mut editor = Editor::with_files(&[]);
    for (stem, mut text) in project_files("examples", "ent") {
        let name = &format!("{stem}.ent");
        editor.open(name, &text);
        let before = editor.diagnostics(name).len();
        let symbols = |editor: &mut Editor| {
            let mut all =
                editor.request("textDocument/documentSymbol", editor.document(name))["result"]
                    .as_array()
                    .unwrap()
                    .clone();
            all.retain(|symbol| symbol["detail"] != "test");
            all
        };
        for index in 0..symbols(&mut editor).len() {
            let start = &symbols(&mut editor)[index]["selectionRange"]["start"];
            let [line, character] =
                ["line", "character"].map(|it| start[it].as_u64().unwrap() as usize);
            let offset =
                text.split_inclusive('\n').take(line).map(str::len).sum::<usize>() + character;
            match editor.rename(name, &format!("{}‸", &text[..offset]), &format!("renamed_{index}"))
            {
                Ok(mut changed) => text = changed.remove(name).unwrap(),
                Err(refusal) => assert!(refusal.contains("as an operator"), "{name}: {refusal}"),
            }
            editor.replace(name, &text);
        }
        let last = editor.counter;
        let after = editor.take(|it| it["params"]["version"] == last);
        assert_eq!(after["params"]["diagnostics"].as_array().unwrap().len(), before, "{after}");
    }
}

//! The server's life, bad messages, and keeping texts in step.

use serde_json::{Value, json};

use super::editor::{Editor, frame, range};

#[test]
fn the_exit_status_says_whether_shutdown_came_first() {
    let mut editor = Editor::with_files(&[]);
    assert_eq!(editor.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    assert_eq!(editor.request("workspace/symbol", json!({ "query": "" }))["error"]["code"], -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.finish(), Some(0));

    let mut editor = Editor::with_files(&[]);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.finish(), Some(1));
    assert_eq!(Editor::with_files(&[]).finish(), Some(1));
}

#[test]
fn initialize_comes_first_and_once() {
    let mut editor = Editor::launch(&[]);
    assert_eq!(editor.request("shutdown", Value::Null)["error"]["code"], -32002);
    assert_eq!(editor.initialise(json!({}))["positionEncoding"], "utf-16");
    assert_eq!(editor.request("initialize", json!({}))["error"]["code"], -32600);
}

#[test]
fn a_bad_message_is_answered_and_the_server_goes_on() {
    let mut editor = Editor::editing("a.ent", "p.\n");
    assert_eq!(editor.request("textDocument/unheardOf", json!({}))["error"]["code"], -32601);
    assert_eq!(
        editor.request("textDocument/hover", json!({ "position": 7 }))["error"]["code"],
        -32602
    );
    for (body, code) in
        [("{\"id\":", -32700), ("[]", -32600), (r#"{"id":1.5,"method":"x"}"#, -32600)]
    {
        editor.write(&frame(body));
        assert_eq!(editor.take(|it| it["error"].is_object())["error"]["code"], code, "{body}");
    }
    editor.notify("$/unheardOf", json!({}));
    editor.notify("textDocument/didChange", json!({ "textDocument": 1 }));
    let log = editor.take(|it| it["method"] == "window/logMessage");
    assert!(log["params"]["message"].as_str().unwrap().contains("malformed"));
    assert!(editor.ask("hover", "a.ent", "‸p").is_object());
}

#[test]
fn input_that_is_not_the_protocol_is_an_error() {
    for input in
        ["hello\n", "Content-Length: 99999999999999\r\n\r\n{}", "Content-Length: x\r\n\r\n"]
    {
        let mut editor = Editor::launch(&[]);
        editor.write(input);
        assert_eq!(editor.finish(), Some(2), "{input}");
    }
}

#[test]
fn a_document_that_is_not_open_has_no_answers() {
    let mut editor = Editor::with_files(&[("a.ent", "p.\n")]);
    editor.change("a.ent", json!([{ "text": "q." }]));
    assert_eq!(editor.ask("hover", "a.ent", "‸p"), Value::Null);
}

#[test]
fn edits_are_applied_in_order_and_in_utf16() {
    let mut editor = Editor::editing("a.ent", "\u{feff}p('😀', a).\r\nq(b).\r\n");
    assert_eq!(editor.diagnostics("a.ent"), [] as [Value; 0]);
    editor.change(
        "a.ent",
        json!([
            { "range": range((0, 9), (0, 10)), "text": "Lone" },
            { "range": range((1, 0), (1, 0)), "text": "r.\r\n" },
            { "range": range((2, 2), (2, 99)), "text": "Other)." },
        ]),
    );
    let ranges = Vec::from_iter(editor.diagnostics("a.ent").iter().map(|it| it["range"].clone()));
    assert_eq!(ranges, [range((0, 9), (0, 13)), range((2, 2), (2, 7))]);
}

#[test]
fn positions_count_bytes_if_the_editor_offers_that() {
    let mut editor = Editor::launch(&[]);
    let offer = json!({ "general": { "positionEncodings": ["utf-8", "utf-16"] } });
    assert_eq!(editor.initialise(offer)["positionEncoding"], "utf-8");
    editor.open("a.ent", "p('😀', Lone).\n");
    assert_eq!(editor.diagnostics("a.ent")[0]["range"], range((0, 10), (0, 14)));
}

#[test]
fn half_of_a_character_does_not_lose_the_edit() {
    let mut editor = Editor::with_files(&[]);
    let document = r#"{"uri":"untitled:1","languageId":"","version":1,"text":"p('\ud83d\\\\\ud83d\ude00', X)."}"#;
    editor.write(&frame(&format!(
        r#"{{"method":"textDocument/didOpen","params":{{"textDocument":{document}}}}}"#
    )));
    assert_eq!(editor.diagnostics("untitled:1")[0]["range"], range((0, 11), (0, 12)));
}

#[test]
fn a_burst_of_edits_is_checked_less_often_than_it_is_made() {
    let text = String::from_iter((0..2000).map(|it| format!("p{it}(X) :- X > 0 | true.\n")));
    let mut editor = Editor::editing("a.ent", &text);
    for _ in 0..200 {
        editor.change("a.ent", json!([{ "range": range((0, 0), (0, 0)), "text": " " }]));
    }
    let last = editor.counter;
    editor.take(|it| it["params"]["version"] == last);
    assert!(editor.unread.len() < 100, "{}", editor.unread.len());
}

#[test]
fn a_cancelled_request_is_still_answered() {
    let mut editor = Editor::editing("a.ent", "p.\n");
    let request = json!({ "id": "x", "method": "workspace/symbol", "params": { "query": "" } });
    let cancel = json!({ "method": "$/cancelRequest", "params": { "id": "x" } });
    editor.write(&(frame(&request.to_string()) + &frame(&cancel.to_string())));
    let response = editor.take(|it| it["id"] == "x");
    assert!(response["error"]["code"] == -32800 || response["result"][0]["name"] == "p/0");
}

#[test]
fn uris_are_decoded_and_encoded() {
    let mut editor = Editor::with_files(&[("é #1.ent", "helper.\n")]);
    for name in ["a%20b.ent", "[ü].ent"] {
        editor.open(name, ":- include('é #1').\nmain :- helper.\n");
        let found = editor.ask("definition", name, "‸helper");
        assert_eq!(editor.places(&found), ["%C3%A9%20%231.ent:0:0"]);
    }
}

//! A small editor. It shares no code with the server, and counts positions in UTF-16.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Folder, wait_for};

/// Only a guard against hangs.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    pub folder: Folder,
    server: Option<Child>,
    inbox: Receiver<Value>,
    /// What the server has sent and no test has yet taken.
    pub unread: Vec<Value>,
    texts: BTreeMap<String, String>,
    /// Numbers both requests and versions.
    pub counter: i64,
}

pub fn frame(body: &str) -> String {
    format!("Content-Length: {}\r\n\r\n{body}", body.len())
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output.read_line(&mut header).ok().filter(|&length| length > 0)?;
    }
    let length = header.strip_prefix("Content-Length: ").unwrap().trim().parse().unwrap();
    Some(serde_json::from_reader(output.take(length)).unwrap())
}

impl Editor {
    /// The server is not yet initialised.
    pub fn launch(files: &[(&str, &str)]) -> Editor {
        let folder = Folder::with_files(files.iter().copied());
        let mut command = folder.command(&["lsp", "--stdio"]);
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, inbox)) =
            (BufReader::new(server.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| read_message(&mut output)).try_for_each(|it| sender.send(it).ok())
        });
        let texts = files.iter().map(|&(name, text)| (name.into(), text.into())).collect();
        Editor { folder, server: Some(server), inbox, unread: Vec::new(), texts, counter: 0 }
    }

    pub fn initialise(&mut self, capabilities: Value) -> Value {
        let result = self.request("initialize", json!({ "capabilities": capabilities }));
        self.notify("initialized", json!({}));
        result["result"]["capabilities"].clone()
    }

    /// The files are on disk, and none is open.
    pub fn with_files(files: &[(&str, &str)]) -> Editor {
        let mut editor = Editor::launch(files);
        editor.initialise(json!({ "textDocument": {
            "hover": { "contentFormat": ["markdown"] },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
        }}));
        editor
    }

    pub fn editing(name: &str, text: &str) -> Editor {
        let mut editor = Editor::with_files(&[]);
        editor.open(name, text);
        editor
    }

    pub fn write(&mut self, bytes: &str) {
        self.server.as_mut().unwrap().stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.write(&frame(
            &json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string(),
        ));
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.counter += 1;
        let id = self.counter;
        self.write(&frame(
            &json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string(),
        ));
        self.take(|it| it["id"] == id && it["method"].is_null())
    }

    /// Waits for the first message that fits.
    pub fn take(&mut self, fits: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(index) = self.unread.iter().position(&fits) {
                return self.unread.remove(index);
            }
            let next = self.inbox.recv_timeout(PATIENCE);
            self.unread
                .push(next.unwrap_or_else(|error| panic!("{error}, after {:?}", self.unread)));
        }
    }

    /// Closes the server's input, and gives its exit status.
    pub fn finish(mut self) -> Option<i32> {
        let mut server = self.server.take().unwrap();
        drop(server.stdin.take());
        wait_for(server)
    }

    /// A name with a colon is a URI already.
    pub fn uri(&self, name: &str) -> String {
        let folder = self.folder.path("").canonicalize().unwrap();
        if name.contains(':') { name.into() } else { format!("file://{}/{name}", folder.display()) }
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.counter += 1;
        self.texts.insert(name.into(), text.into());
        let document = json!({ "uri": self.uri(name), "languageId": "entail", "version": self.counter, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn open_from_disk(&mut self, name: &str) {
        self.open(name, &self.texts[name].clone());
    }

    pub fn change(&mut self, name: &str, changes: Value) {
        self.counter += 1;
        let document = json!({ "uri": self.uri(name), "version": self.counter });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": changes }),
        );
    }

    pub fn replace(&mut self, name: &str, text: &str) {
        self.texts.insert(name.into(), text.into());
        self.change(name, json!([{ "text": text }]));
    }

    pub fn document(&self, name: &str) -> Value {
        json!({ "textDocument": { "uri": self.uri(name) } })
    }

    /// The next diagnostics that are published for a file.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        let uri = self.uri(name);
        self.take(|it| it["params"]["uri"] == uri)["params"]["diagnostics"]
            .as_array()
            .unwrap()
            .clone()
    }

    /// `context` is a piece of the text, with `‸` for the cursor.
    pub fn place(&self, name: &str, context: &str) -> Value {
        let text = &self.texts[name];
        let start = text.find(&context.replace('‸', "")).unwrap_or_else(|| panic!("no {context}"));
        let before = &text[..start + context.find('‸').unwrap()];
        let character = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let position = json!({ "line": before.matches('\n').count(), "character": character });
        json!({ "textDocument": { "uri": self.uri(name) }, "position": position })
    }

    /// The result of a request about a place.
    pub fn ask(&mut self, method: &str, name: &str, context: &str) -> Value {
        let mut params = self.place(name, context);
        params["context"] = json!({ "includeDeclaration": true, "triggerKind": 1 });
        let response = self.request(&format!("textDocument/{method}"), params);
        response.get("result").unwrap_or_else(|| panic!("{response}")).clone()
    }

    /// Each location as `file:line:character`, counted from 0.
    pub fn places(&self, locations: &Value) -> Vec<String> {
        let shown = locations.as_array().into_iter().flatten().map(|it| {
            let (name, start) =
                (it["uri"].as_str().unwrap().replace(&self.uri(""), ""), &it["range"]["start"]);
            format!("{name}:{}:{}", start["line"], start["character"])
        });
        shown.collect()
    }

    /// The new text of each file that a rename changes, or why it is refused.
    pub fn rename(
        &mut self,
        name: &str,
        context: &str,
        new_name: &str,
    ) -> Result<BTreeMap<String, String>, String> {
        let mut params = self.place(name, context);
        params["newName"] = json!(new_name);
        let response = self.request("textDocument/rename", params);
        if let Some(message) = response["error"]["message"].as_str() {
            return Err(message.into());
        }
        let changed =
            response["result"]["changes"].as_object().unwrap().iter().map(|(uri, edits)| {
                let name = uri.replace(&self.uri(""), "");
                let mut lines = Vec::from_iter(
                    self.texts[&name].split('\n').map(|it| Vec::from_iter(it.encode_utf16())),
                );
                for edit in edits.as_array().unwrap().iter().rev() {
                    let number =
                        |end: &str, part: &str| edit["range"][end][part].as_u64().unwrap() as usize;
                    let range = number("start", "character")..number("end", "character");
                    lines[number("start", "line")]
                        .splice(range, edit["newText"].as_str().unwrap().encode_utf16());
                }
                (
                    name,
                    Vec::from_iter(lines.iter().map(|it| String::from_utf16(it).unwrap()))
                        .join("\n"),
                )
            });
        Ok(changed.collect())
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        if let Some(mut server) = self.server.take() {
            _ = server.kill();
            _ = server.wait();
        }
    }
}

pub fn range(start: (u32, u32), end: (u32, u32)) -> Value {
    let position = |(line, character)| json!({ "line": line, "character": character });
    json!({ "start": position(start), "end": position(end) })
}

//! The protocol: the server's life, and when it checks and publishes.
//!
//! Messages are handled in order on one thread. An edit only changes a text. Programs are loaded
//! when a request needs them or nothing is queued, so a burst of edits costs one check.

mod capabilities;
mod requests;
mod transport;

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Read, Write};

use entail_lang::program::Host;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as notice, Notification as _};
use lsp_types::{Diagnostic, LogMessageParams, MessageType, PublishDiagnosticsParams, Uri};
use serde_json::{Value, json};

use self::capabilities::Editor;
use self::requests::Answer;
use self::transport::Incoming;
use crate::features::diagnostics;
use crate::manual::{BuiltinHelp, Manual};
use crate::workspace::Workspace;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    New,
    Serving,
    ShutDown,
}

struct Server<W> {
    output: W,
    stage: Stage,
    editor: Editor,
    manual: Manual,
    workspace: Workspace,
    queue: VecDeque<Incoming>,
    /// What the editor was last told of each file, by its URI.
    published: BTreeMap<String, (Uri, Option<i32>, Vec<Diagnostic>)>,
    /// Whether that may be out of date.
    must_publish: bool,
}

/// Serves until `exit` or the end of the input, and says whether `shutdown` came first.
pub fn serve(
    host: Host,
    help: Vec<BuiltinHelp>,
    input: impl Read + Send + 'static,
    output: impl Write,
) -> io::Result<bool> {
    let inbox = transport::listen(input)?;
    let mut server = Server {
        output,
        stage: Stage::New,
        editor: Editor::default(),
        manual: Manual::new(help, host.libraries),
        workspace: Workspace::new(host),
        queue: VecDeque::new(),
        published: BTreeMap::new(),
        must_publish: false,
    };
    loop {
        server.queue.extend(inbox.try_iter());
        if server.queue.is_empty() {
            server.publish()?;
            server.queue.extend(inbox.recv());
        }
        match server.queue.pop_front() {
            None => break,
            Some(Incoming::Broken(error)) => return Err(error),
            Some(Incoming::Invalid(id, code, message)) => server.reject(id, code, message)?,
            Some(Incoming::Message(Message::Request(request))) => server.respond(request)?,
            Some(Incoming::Message(Message::Notification(it))) if it.method == "exit" => break,
            Some(Incoming::Message(Message::Notification(it))) => server.take_notice(it)?,
            Some(Incoming::Message(Message::Response(_))) => {}
        }
    }
    Ok(server.stage == Stage::ShutDown)
}

impl<W: Write> Server<W> {
    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }

    /// A [`Response`] cannot have a null for its id.
    fn reject(&mut self, id: Value, code: ErrorCode, message: String) -> io::Result<()> {
        let error = json!({ "code": code as i32, "message": message });
        let body = json!({ "jsonrpc": "2.0", "id": id, "error": error }).to_string();
        write!(self.output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        self.output.flush()
    }

    fn respond(&mut self, request: Request) -> io::Result<()> {
        let id = request.id.clone();
        let response = match self.answer(request) {
            Ok(result) => Response { id, response_result: Ok(result) },
            Err((code, message)) => Response::new_err(id, code as i32, message),
        };
        self.send(response)
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> Answer {
        let refuse = |code, message: &str| Err((code, message.into()));
        match (self.stage, method.as_str()) {
            (Stage::New, "initialize") => {
                (self.stage, self.editor) = (Stage::Serving, Editor::of(&params));
                self.workspace.encoding = self.editor.encoding;
                Ok(self.editor.greeting())
            }
            (Stage::New, _) => refuse(ErrorCode::ServerNotInitialized, "`initialize` comes first"),
            (Stage::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server is shut down"),
            (_, "initialize") => refuse(ErrorCode::InvalidRequest, "`initialize` comes only once"),
            (_, "shutdown") => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            _ if self.is_cancelled(&json!(id)) => refuse(ErrorCode::RequestCanceled, "cancelled"),
            _ => {
                self.must_publish |= self.workspace.refresh();
                requests::answer(&mut self.workspace, &self.manual, self.editor, &method, params)
            }
        }
    }

    fn is_cancelled(&self, id: &Value) -> bool {
        self.queue.iter().any(|later| {
            matches!(later, Incoming::Message(Message::Notification(it))
                if it.method == notice::Cancel::METHOD && it.params.get("id") == Some(id))
        })
    }

    fn take_notice(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        if self.stage != Stage::Serving {
            return Ok(());
        }
        let workspace = &mut self.workspace;
        let taken = match method.as_str() {
            notice::Initialized::METHOD if self.editor.watches_files => {
                return self.send(capabilities::watch_request());
            }
            notice::DidOpenTextDocument::METHOD => {
                serde_json::from_value(params).map(|it: lsp_types::DidOpenTextDocumentParams| {
                    // A reopened document is told anew, even if nothing differs.
                    if let Some(told) = self.published.get_mut(it.text_document.uri.as_str()) {
                        told.1 = None;
                    }
                    workspace.open(it.text_document);
                })
            }
            notice::DidChangeTextDocument::METHOD => {
                serde_json::from_value(params).map(|it| workspace.change(it))
            }
            notice::DidCloseTextDocument::METHOD => {
                serde_json::from_value(params).map(|it: lsp_types::DidCloseTextDocumentParams| {
                    workspace.close(&it.text_document.uri)
                })
            }
            notice::DidSaveTextDocument::METHOD | notice::DidChangeWatchedFiles::METHOD => {
                workspace.note_change_on_disk();
                Ok(())
            }
            _ => return Ok(()),
        };
        self.must_publish = true;
        let Err(error) = taken else { return Ok(()) };
        let message = format!("a malformed `{method}` was ignored: {error}");
        let params = LogMessageParams { typ: MessageType::ERROR, message };
        self.send(Notification::new(notice::LogMessage::METHOD.into(), params))
    }

    /// Tells the editor of each file whose version or diagnostics have changed.
    fn publish(&mut self) -> io::Result<()> {
        if !std::mem::take(&mut self.must_publish) || self.stage != Stage::Serving {
            return Ok(());
        }
        self.workspace.refresh();
        let mut earlier = std::mem::take(&mut self.published);
        for (key, (uri, diagnostics)) in diagnostics::by_file(&self.workspace) {
            let version = self.workspace.document(&uri).map(|document| document.version);
            let current = (uri, version, diagnostics);
            if earlier.remove(&key).as_ref() != Some(&current) {
                self.tell(current.clone())?;
            }
            self.published.insert(key, current);
        }
        earlier.into_values().try_for_each(|(uri, ..)| self.tell((uri, None, Vec::new())))
    }

    fn tell(
        &mut self,
        (uri, version, diagnostics): (Uri, Option<i32>, Vec<Diagnostic>),
    ) -> io::Result<()> {
        let params = PublishDiagnosticsParams { uri, diagnostics, version };
        self.send(Notification::new(notice::PublishDiagnostics::METHOD.into(), params))
    }
}

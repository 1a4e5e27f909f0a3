//! What the editor and the server tell each other at the start.

use serde_json::{Value, json};

use crate::position::Encoding;

/// What the editor can do. It is read field by field, so that an odd one elsewhere does no harm.
#[derive(Clone, Copy, Default)]
pub struct Editor {
    pub encoding: Encoding,
    pub has_markdown_hover: bool,
    pub has_markdown_completion: bool,
    pub nests_symbols: bool,
    pub has_versioned_edits: bool,
    pub watches_files: bool,
}

impl Editor {
    pub fn of(params: &Value) -> Editor {
        let field = |path: &str| params.pointer(&format!("/capabilities/{path}"));
        let is_set = |path| field(path) == Some(&Value::Bool(true));
        let lists = |path, item: &str| {
            field(path)
                .and_then(Value::as_array)
                .is_some_and(|list| list.iter().any(|it| it == item))
        };
        let has_utf8 = lists("general/positionEncodings", "utf-8");
        Editor {
            encoding: if has_utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
            has_markdown_hover: lists("textDocument/hover/contentFormat", "markdown"),
            has_markdown_completion: lists(
                "textDocument/completion/completionItem/documentationFormat",
                "markdown",
            ),
            nests_symbols: is_set("textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            has_versioned_edits: is_set("workspace/workspaceEdit/documentChanges"),
            watches_files: is_set("workspace/didChangeWatchedFiles/dynamicRegistration"),
        }
    }

    /// The result of `initialize`.
    pub fn greeting(self) -> Value {
        json!({
            "serverInfo": { "name": "entail", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": if self.encoding == Encoding::Utf8 { "utf-8" } else { "utf-16" },
                "textDocumentSync": {
                    "openClose": true,
                    "change": lsp_types::TextDocumentSyncKind::INCREMENTAL,
                    "save": true,
                },
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "documentHighlightProvider": true,
                "documentSymbolProvider": true,
                "workspaceSymbolProvider": true,
                "completionProvider": {},
                "renameProvider": { "prepareProvider": true },
            },
        })
    }
}

/// Asks to hear of changes to source files that are not open.
pub fn watch_request() -> lsp_server::Request {
    let registration = json!({
        "id": "sources",
        "method": "workspace/didChangeWatchedFiles",
        "registerOptions": { "watchers": [{ "globPattern": "**/*.{ent,pl,pro,chr,clp,clpr,kl1,ghc}" }] },
    });
    let params = json!({ "registrations": [registration] });
    lsp_server::Request::new(0.into(), "client/registerCapability".into(), params)
}

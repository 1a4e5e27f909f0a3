//! A text that the editor has open.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{TextDocumentContentChangeEvent, Uri};

use crate::position::{Encoding, Lines};
use crate::uri;

/// What all the names of one text have in common.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Identity {
    File(PathBuf),
    Other(String),
}

impl Identity {
    pub fn of_path(path: &Path) -> Identity {
        Identity::File(path.canonicalize().unwrap_or_else(|_| path.to_owned()))
    }
}

pub struct Document {
    pub uri: Uri,
    pub path: Option<PathBuf>,
    pub identity: Identity,
    pub version: i32,
    /// As the editor has it, with its own line ends.
    pub text: Arc<str>,
}

impl Document {
    pub fn new(uri: Uri, version: i32, text: Arc<str>) -> Document {
        let path = uri::to_path(&uri);
        let identity = match &path {
            Some(path) => Identity::of_path(path),
            None => Identity::Other(uri.as_str().into()),
        };
        Document { uri, path, identity, version, text }
    }

    /// The name that it is loaded by, whose extension picks the dialect.
    pub fn name(&self) -> String {
        match &self.path {
            Some(path) => path.display().to_string(),
            None => self.uri.path().as_str().into(),
        }
    }

    pub fn apply(&mut self, change: TextDocumentContentChangeEvent, encoding: Encoding) {
        let Some(range) = change.range else {
            self.text = change.text.into();
            return;
        };
        let lines = Lines::new(self.text.clone(), encoding, false);
        let (one, other) = (lines.offset(range.start), lines.offset(range.end));
        let (before, after) = (&self.text[..one.min(other)], &self.text[one.max(other)..]);
        self.text = [before, &change.text, after].concat().into();
    }
}

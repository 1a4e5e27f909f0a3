//! The program that one open document loads as, with the files that it brings in.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use entail_lang::program::outline::Outline;
use entail_lang::program::{Host, Input, PredicateId, Program, RunMode};
use entail_lang::source::FileId;
use entail_lang::{Diagnostic, Span};
use lsp_types::{Location, Uri};
use rustc_hash::FxHashMap;

use super::document::{Document, Identity};
use crate::guard::guarded;
use crate::position::{BYTE_ORDER_MARK, Encoding, Lines};
use crate::uri;

/// One of the user's files, as it was loaded.
pub struct File {
    pub identity: Identity,
    pub uri: Uri,
    pub lines: Lines,
    /// When one that is not open was last written.
    modified: Option<SystemTime>,
}

pub struct Project {
    pub root: Identity,
    pub root_uri: Uri,
    pub program: Program,
    pub files: BTreeMap<FileId, File>,
    pub diagnostics: Vec<Diagnostic>,
    pub inferred_modes: FxHashMap<PredicateId, String>,
    /// Diagnostics do not need it, so it is made when a request first does.
    outline: Option<Arc<Outline>>,
}

impl Project {
    pub fn load(host: &Host, root: &Document, open: &[Document], encoding: Encoding) -> Project {
        let open_texts = open.iter().filter_map(|it| Some((it.path.clone()?, it.text.clone())));
        let host = Host {
            open_texts: open_texts.collect(),
            allows_files: true,
            loads_tests: true,
            ..host.clone()
        };
        let name = root.name();
        let input = match &root.path {
            Some(path) => Input::File(path.clone()),
            None => Input::Text { name: name.clone(), text: root.text.to_string() },
        };
        let checked = guarded(|| {
            let (mut program, mut diagnostics) = Program::load(host, &[input], RunMode::Auto);
            let analysis = entail_analysis::analyse(&mut program);
            diagnostics.extend(analysis.warnings);
            (program, diagnostics, analysis.modes)
        });
        let (program, diagnostics, modes) = checked.unwrap_or_else(|fault| {
            let error = Diagnostic::error("this file could not be checked").note(fault);
            (Program::load(Host::default(), &[], RunMode::Auto).0, vec![error], Vec::new())
        });
        let files = program.user_sources().filter_map(|(id, source)| {
            let is_root = source.name == name;
            let identity = if is_root {
                root.identity.clone()
            } else {
                Identity::of_path(Path::new(&source.name))
            };
            let document =
                if is_root { Some(root) } else { open.iter().find(|it| it.identity == identity) };
            let (uri, modified) = match (document, &identity) {
                (Some(document), _) => (document.uri.clone(), None),
                (None, Identity::File(path)) => (uri::from_path(path)?, last_written(path)),
                (None, Identity::Other(_)) => return None,
            };
            let has_lost_mark = document.is_some_and(|it| it.text.starts_with(BYTE_ORDER_MARK));
            let lines = Lines::new(source.text.clone(), encoding, has_lost_mark);
            Some((id, File { identity, uri, lines, modified }))
        });
        Project {
            root: root.identity.clone(),
            root_uri: root.uri.clone(),
            files: files.collect(),
            program,
            diagnostics,
            inferred_modes: modes.into_iter().collect(),
            outline: None,
        }
    }

    pub fn outline(&mut self) -> Arc<Outline> {
        self.outline.get_or_insert_with(|| Arc::new(self.program.outline())).clone()
    }

    pub fn has(&self, identity: &Identity) -> bool {
        self.root == *identity || self.file_id(identity).is_some()
    }

    pub fn file_id(&self, identity: &Identity) -> Option<FileId> {
        self.files.iter().find(|(_, file)| file.identity == *identity).map(|(&id, _)| id)
    }

    /// Whether a file that it has read from disk has changed there since.
    pub fn is_outdated(&self) -> bool {
        self.files.values().any(|file| match &file.identity {
            Identity::File(path) => file.modified.is_some() && file.modified != last_written(path),
            Identity::Other(_) => false,
        })
    }

    /// `None` for a place in a library.
    pub fn location(&self, span: Span) -> Option<Location> {
        let file = self.files.get(&span.file)?;
        let range = file.lines.range(span.start as usize, span.end as usize);
        Some(Location::new(file.uri.clone(), range))
    }
}

fn last_written(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|it| it.modified()).ok()
}

//! The open documents, and the programs that they make.
//!
//! A document that another open one loads is checked as a part of that one, since a file that is
//! meant to be included may make no sense alone. Each of the others is the root of a project.

mod document;
mod project;

use entail_lang::program::Host;
use entail_lang::source::FileId;
use lsp_types::{DidChangeTextDocumentParams, TextDocumentItem, Uri};

pub use self::document::{Document, Identity};
pub use self::project::Project;
use crate::position::Encoding;

pub struct Workspace {
    host: Host,
    pub encoding: Encoding,
    pub documents: Vec<Document>,
    /// A change drops those that it touches, and [`Workspace::refresh`] loads what is then lacking.
    pub projects: Vec<Project>,
    /// Those of the last refresh. They load first, which spares loading their imports alone.
    roots: Vec<Identity>,
}

impl Workspace {
    pub fn new(host: Host) -> Workspace {
        let (encoding, documents, projects, roots) = Default::default();
        Workspace { host, encoding, documents, projects, roots }
    }

    pub fn open(&mut self, item: TextDocumentItem) {
        self.close(&item.uri);
        let document = Document::new(item.uri, item.version, item.text.into());
        self.forget(&document.identity);
        self.documents.push(document);
    }

    pub fn change(&mut self, params: DidChangeTextDocumentParams) {
        let uri = &params.text_document.uri;
        let Some(document) = self.documents.iter_mut().find(|it| it.uri == *uri) else { return };
        document.version = params.text_document.version;
        params.content_changes.into_iter().for_each(|it| document.apply(it, self.encoding));
        let identity = document.identity.clone();
        self.forget(&identity);
    }

    pub fn close(&mut self, uri: &Uri) {
        if let Some(index) = self.documents.iter().position(|it| it.uri == *uri) {
            let closed = self.documents.remove(index);
            self.forget(&closed.identity);
        }
    }

    /// Any program may have been missing a file that now exists, and a path may now lead elsewhere.
    pub fn note_change_on_disk(&mut self) {
        self.projects.clear();
        for document in &mut self.documents {
            *document =
                Document::new(document.uri.clone(), document.version, document.text.clone());
        }
    }

    fn forget(&mut self, changed: &Identity) {
        self.projects.retain(|project| !project.has(changed));
    }

    /// Makes every open document a part of some project. Says whether anything was loaded.
    pub fn refresh(&mut self) -> bool {
        self.projects.retain(|project| !project.is_outdated());
        let mut documents = Vec::from_iter(&self.documents);
        documents.sort_by_key(|document| !self.roots.contains(&document.identity));
        let mut has_loaded = false;
        for document in documents {
            if !self.projects.iter().any(|project| project.has(&document.identity)) {
                let project = Project::load(&self.host, document, &self.documents, self.encoding);
                self.projects.retain(|other| !project.has(&other.root));
                self.projects.push(project);
                has_loaded = true;
            }
        }
        self.roots = self.projects.iter().map(|project| project.root.clone()).collect();
        has_loaded
    }

    pub fn document(&self, uri: &Uri) -> Option<&Document> {
        self.documents.iter().find(|document| document.uri == *uri)
    }

    /// The index of a project that has an open document, and which of its files that is.
    pub fn find(&self, uri: &Uri) -> Option<(usize, FileId)> {
        let identity = &self.document(uri)?.identity;
        let mut projects = self.projects.iter().enumerate();
        projects.find_map(|(index, project)| Some((index, project.file_id(identity)?)))
    }
}

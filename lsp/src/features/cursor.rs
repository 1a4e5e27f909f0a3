//! What stands at a position.

use std::sync::Arc;

use entail_lang::Span;
use entail_lang::program::outline::{Item, Mention, Outline};
use entail_lang::read::{WordKind, words};
use entail_lang::source::FileId;
use lsp_types::TextDocumentPositionParams;

use crate::workspace::Workspace;

pub struct Cursor {
    /// Its index in the workspace.
    pub project: usize,
    pub outline: Arc<Outline>,
    pub file: FileId,
    pub text: Arc<str>,
    pub offset: u32,
}

pub enum Subject {
    Predicate(Mention),
    /// The occurrence at the cursor, and all those in its clause.
    Variable(Span, Vec<Span>),
    File(FileId),
}

impl Cursor {
    pub fn at(workspace: &mut Workspace, place: &TextDocumentPositionParams) -> Option<Cursor> {
        let (index, file) = workspace.find(&place.text_document.uri)?;
        let project = &mut workspace.projects[index];
        let outline = project.outline();
        let lines = &project.files.get(&file)?.lines;
        let (text, offset) = (lines.text.clone(), lines.offset(place.position) as u32);
        Some(Cursor { project: index, outline, file, text, offset })
    }

    /// The last item that starts at or before the cursor.
    pub fn item(&self) -> Option<&Item> {
        let items = &self.outline.items;
        let count =
            items.partition_point(|it| (it.span.file, it.span.start) <= (self.file, self.offset));
        items[..count].last().filter(|item| item.span.file == self.file)
    }

    /// The places of the variables in that item.
    pub fn variables(&self) -> Vec<Span> {
        let Some(&Item { span, dialect, .. }) = self.item() else { return Vec::new() };
        let words = words(&self.text, span.start as usize..span.end as usize, dialect);
        let variables = words.into_iter().filter(|word| word.kind == WordKind::Variable);
        variables.map(|it| Span { start: it.start as u32, end: it.end as u32, ..span }).collect()
    }

    pub fn text_of(&self, span: Span) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }

    /// What the cursor is on, or else just after.
    pub fn subject(&self) -> Option<Subject> {
        self.subject_at(self.offset).or_else(|| self.subject_at(self.offset.checked_sub(1)?))
    }

    fn subject_at(&self, offset: u32) -> Option<Subject> {
        let covers =
            |span: Span| span.file == self.file && (span.start..span.end).contains(&offset);
        if let Some(&mention) = self.outline.mentions.iter().find(|it| covers(it.span)) {
            return Some(Subject::Predicate(mention));
        }
        if let Some(&(_, file)) = self.outline.links.iter().find(|it| covers(it.0)) {
            return Some(Subject::File(file));
        }
        let mut variables = self.variables();
        let here = *variables.iter().find(|&&it| covers(it))?;
        let name = self.text_of(here);
        variables.retain(|&it| it == here || name != "_" && self.text_of(it) == name);
        Some(Subject::Variable(here, variables))
    }
}

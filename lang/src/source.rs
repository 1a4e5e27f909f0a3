//! Source files, and places in them.

use std::sync::{Arc, OnceLock};

/// One of the files in [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// A file's name, as the user gave it, and its text.
#[derive(Clone, Debug)]
pub struct SourceFile {
    pub name: String,
    pub text: Arc<str>,
    line_starts: OnceLock<Vec<u32>>,
}

impl SourceFile {
    /// The line, counted from 1, that holds the byte at `offset`.
    pub fn line(&self, offset: u32) -> usize {
        let starts = self.line_starts.get_or_init(|| {
            self.text.match_indices('\n').map(|(newline, _)| newline as u32 + 1).collect()
        });
        starts.partition_point(|&start| start <= offset) + 1
    }

    /// The column, counted from 1 in characters, of the byte at `offset`.
    pub fn column(&self, offset: u32) -> usize {
        let before = self.text.get(..offset as usize).unwrap_or_default();
        before.chars().rev().take_while(|&character| character != '\n').count() + 1
    }
}

/// Every text that a program was read from.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn text_named(&self, name: &str) -> Option<Arc<str>> {
        self.files.iter().find(|file| file.name == name).map(|file| file.text.clone())
    }

    pub fn add(&mut self, name: impl Into<String>, text: impl Into<Arc<str>>) -> FileId {
        let (name, text) = (name.into(), text.into());
        self.files.push(SourceFile { name, text, line_starts: OnceLock::new() });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    /// In the order in which reading them began.
    pub fn files(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        (0..).map(FileId).zip(&self.files)
    }

    /// The text that a span covers.
    pub fn text(&self, span: Span) -> &str {
        self.file(span.file).text.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    /// `file:line`
    pub fn place(&self, span: Span) -> String {
        let file = self.file(span.file);
        format!("{}:{}", crate::visible::visible(&file.name), file.line(span.start))
    }
}

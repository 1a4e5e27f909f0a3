//! The one type that load errors, warnings and run-time reports share.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::source::{FileId, SourceFile, Sources, Span};
use crate::visible::visible;

/// A line of more bytes than this is cut down to the part around its label.
const LONGEST_LINE: usize = 160;
/// How much of such a line is kept before the label.
const LEAD: usize = 40;
/// Labels share an excerpt if it then covers no more bytes than this.
const LONGEST_EXCERPT: usize = 2000;
const ELLIPSIS: &str = "...";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// A message, the places that it is about, and advice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// The first is the main place. A label's text may be empty.
    pub labels: Vec<(Span, String)>,
    pub notes: Vec<String>,
    pub hint: Option<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Diagnostic {
        let message = message.into();
        Diagnostic { severity: Severity::Error, message, labels: vec![], notes: vec![], hint: None }
    }

    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(message) }
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.labels.push((span, text.into()));
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(text.into());
        self
    }

    pub fn hint(mut self, text: impl Into<String>) -> Diagnostic {
        self.hint = Some(text.into());
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The message with `file:line:column` and an excerpt for its places. No newline ends it.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(visible(&self.message)));
        let mut places = Vec::new();
        for excerpt in self.excerpts(sources) {
            let file = sources.file(excerpt.file);
            let place = excerpt.cut_before.then(|| excerpt.place(file));
            let path = place.clone().unwrap_or_else(|| visible(&file.name).into());
            group = group.element(excerpt.snippet(file).path(path));
            places.extend(place);
        }
        let hint =
            self.hint.iter().map(|hint| Level::HELP.with_name("hint").message(visible(hint)));
        let notes = self.notes.iter().map(|note| Level::NOTE.message(visible(note)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let report = [group.elements(notes).elements(hint)];
        let mut text = renderer.term_width(2 * LONGEST_LINE).render(&report);
        // The renderer counts columns from a cut. So such an excerpt's path is its true place, and
        // what the renderer appends to that is dropped.
        for place in places {
            if let Some(start) = text.find(&format!("{place}:")).map(|at| at + place.len()) {
                let length = text[start..].find(['\n', '\x1b']).unwrap_or(0);
                text.replace_range(start..start + length, "");
            }
        }
        text
    }

    fn excerpts(&self, sources: &Sources) -> Vec<Excerpt<'_>> {
        let mut excerpts: Vec<Excerpt<'_>> = Vec::new();
        for (index, (span, text)) in self.labels.iter().enumerate() {
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let new = Excerpt::around(*span, kind, text, &sources.file(span.file).text);
            match excerpts.iter_mut().find(|excerpt| excerpt.can_absorb(&new)) {
                Some(excerpt) => excerpt.absorb(new),
                None => excerpts.push(new),
            }
        }
        excerpts
    }
}

/// A bounded piece of a file. The renderer sees only this, because it scans all that it is given.
struct Excerpt<'a> {
    file: FileId,
    window: Range<usize>,
    cut_before: bool,
    cut_after: bool,
    marks: Vec<(AnnotationKind, Range<usize>, &'a str)>,
}

impl<'a> Excerpt<'a> {
    /// The line on which a span starts. Only that line's part of the span is marked.
    fn around(span: Span, kind: AnnotationKind, label: &'a str, text: &str) -> Excerpt<'a> {
        let boundary = |offset: usize| text.floor_char_boundary(offset);
        let last = text.strip_suffix('\n').unwrap_or(text).len();
        let start = boundary(last.min(span.start as usize));
        let earliest = boundary(start.saturating_sub(LONGEST_LINE));
        let latest = boundary(start + LONGEST_LINE);
        let mut from = text[earliest..start].rfind('\n').map_or(earliest, |at| earliest + at + 1);
        let mut to = text[start..latest].find('\n').map_or(latest, |at| start + at);
        let is_cut_before = |from: usize| from > 0 && !text[..from].ends_with('\n');
        if to - from > LONGEST_LINE || is_cut_before(from) {
            from = from.max(boundary(start.saturating_sub(LEAD)));
            to = to.min(boundary(from + LONGEST_LINE));
        }
        let end = text.ceil_char_boundary((span.end as usize).clamp(start, to));
        Excerpt {
            file: span.file,
            window: from..to,
            cut_before: is_cut_before(from),
            cut_after: to < text.len() && !text[to..].starts_with('\n'),
            marks: vec![(kind, start..end, label)],
        }
    }

    fn is_cut(&self) -> bool {
        self.cut_before || self.cut_after
    }

    fn joint_window(&self, other: &Excerpt<'_>) -> Range<usize> {
        self.window.start.min(other.window.start)..self.window.end.max(other.window.end)
    }

    fn can_absorb(&self, other: &Excerpt<'_>) -> bool {
        self.file == other.file
            && if self.is_cut() || other.is_cut() {
                other.marks.iter().all(|(_, range, _)| self.window.contains(&range.start))
            } else {
                self.joint_window(other).len() <= LONGEST_EXCERPT
            }
    }

    fn absorb(&mut self, other: Excerpt<'a>) {
        if !self.is_cut() && !other.is_cut() {
            self.window = self.joint_window(&other);
        }
        self.marks.extend(other.marks);
    }

    fn snippet(&self, file: &SourceFile) -> Snippet<'a, Annotation<'a>> {
        let before = if self.cut_before { ELLIPSIS } else { "" };
        let after = if self.cut_after { ELLIPSIS } else { "" };
        let shift = |offset: usize| offset.min(self.window.end) - self.window.start + before.len();
        let annotations = self.marks.iter().map(|(kind, range, label)| {
            let label = Some(visible(label)).filter(|label| !label.is_empty());
            kind.span(shift(range.start)..shift(range.end)).label(label)
        });
        let line = file.line(self.window.start as u32);
        let source = format!("{before}{}{after}\n", &file.text[self.window.clone()]);
        // The renderer has pictures for the other control characters. The marks need equal lengths.
        let source = source.replace(|it| matches!(it, '\u{80}'..='\u{9f}'), "\u{b7}");
        Snippet::source(source).line_start(line).annotations(annotations)
    }

    /// `file:line:column` of the first mark.
    fn place(&self, file: &SourceFile) -> String {
        let preceding = &file.text[..self.marks[0].1.start];
        let column = preceding[preceding.rfind('\n').map_or(0, |at| at + 1)..].chars().count() + 1;
        format!("{}:{}:{column}", visible(&file.name), file.line(preceding.len() as u32))
    }
}

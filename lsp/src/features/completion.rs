//! Completion of predicates and of the clause's variables. It needs only the clause's tokens.

use entail_lang::program::outline::{Form, Home, Mention, Purpose};
use entail_lang::read::chars::{continues_name, starts_name};
use entail_lang::read::{WordKind, words};
use entail_lang::write::indicator;
use entail_lang::{Atom, Dialect};
use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionParams, CompletionResponse, CompletionTextEdit,
    Documentation, Range, TextEdit,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::comments::ends_inside_comment;
use super::cursor::Cursor;
use super::description::Description;
use super::markup::render;
use super::spelling::spelling;
use crate::manual::Manual;
use crate::workspace::{Project, Workspace};

/// The offers so far. Earlier ones hide later ones of the same label.
struct Offers<'a> {
    typed: &'a str,
    range: Range,
    is_markdown: bool,
    /// An editor lists those of a lower rank first.
    rank: u8,
    labels: FxHashSet<String>,
    items: Vec<CompletionItem>,
}

pub fn complete(
    workspace: &mut Workspace,
    manual: &Manual,
    params: CompletionParams,
    is_markdown: bool,
) -> Option<CompletionResponse> {
    let cursor = Cursor::at(workspace, &params.text_document_position)?;
    let project = &mut workspace.projects[cursor.project];
    let end = cursor.offset as usize;
    let start = cursor.text[..end].trim_end_matches(continues_name).len();
    let qualifier = qualifier_of_code(&cursor, start)?;
    let range = project.files.get(&cursor.file)?.lines.range(start, end);
    let (labels, items) = Default::default();
    let mut offers =
        Offers { typed: &cursor.text[start..end], range, is_markdown, rank: 0, labels, items };

    let item = cursor.item();
    if item.is_some_and(|it| it.form == Form::Broken || cursor.offset < it.span.end) {
        for span in cursor.variables().into_iter().filter(|it| it.start as usize != start) {
            offers.variable(cursor.text_of(span));
        }
    }
    let module = qualifier.or(item.map(|it| it.module)).unwrap_or(project.program.query_module());
    offers.own_predicates(project, &cursor, manual, module);
    offers.rank += 1;
    offers.provided_predicates(project, &cursor, manual, module);
    Some(CompletionResponse::Array(offers.items))
}

/// `None` if the word at `start` is in a comment or in quotes. Otherwise any `module:` before it.
fn qualifier_of_code(cursor: &Cursor, start: usize) -> Option<Option<Atom>> {
    let item = cursor.item().filter(|item| item.span.start as usize <= start);
    let from = item.map_or(0, |item| item.span.start as usize);
    let before = words(&cursor.text, from..start, item.map_or(Dialect::Entail, |it| it.dialect));
    let gap = &cursor.text[before.last().map_or(from, |word| word.end)..start];
    match before[..] {
        _ if ends_inside_comment(gap) => None,
        [.., last] if last.kind == WordKind::Unclosed && gap.is_empty() => None,
        [.., module, colon] if colon.kind == WordKind::Name(Atom::COLON) => match module.kind {
            WordKind::Name(module) => Some(Some(module)),
            _ => Some(None),
        },
        _ => Some(None),
    }
}

impl Offers<'_> {
    /// Whether a name has the typed letters in order. The editor ranks and narrows what is left.
    fn fits(&self, name: &str) -> bool {
        let mut letters = name.chars();
        self.typed.chars().all(|typed| letters.any(|letter| letter == typed))
    }

    fn variable(&mut self, name: &str) {
        if name != "_" && self.fits(name) {
            self.add(name.into(), name.into(), CompletionItemKind::VARIABLE, None);
        }
    }

    fn own_predicates(
        &mut self,
        project: &mut Project,
        cursor: &Cursor,
        manual: &Manual,
        module: Atom,
    ) {
        let mut first = FxHashMap::<_, &Mention>::default();
        for purpose in [Purpose::Head, Purpose::Declaration, Purpose::Assertion] {
            for mention in cursor.outline.mentions.iter().filter(|it| it.purpose == purpose) {
                first.entry(mention.target).or_insert(mention);
            }
        }
        let mut seen = FxHashSet::default();
        for &Mention { name, target, span, .. } in &cursor.outline.mentions {
            let Some(&definition) = first.get(&target) else { continue };
            let is_being_typed = span.file == cursor.file && span.end == cursor.offset;
            if is_being_typed || !self.fits(name.as_str()) || !seen.insert((name, target)) {
                continue;
            }
            if project.program.target(module, name, target.arity) == target {
                let description =
                    Description::of(project, &cursor.outline, manual, target, Some(definition));
                self.predicate(name, target.arity, description);
            }
        }
    }

    fn provided_predicates(
        &mut self,
        project: &mut Project,
        cursor: &Cursor,
        manual: &Manual,
        module: Atom,
    ) {
        for (name, arity) in project.program.prelude_exports(module) {
            let target = project.program.target(module, name, arity);
            if self.wants_provided(name) && matches!(target.home, Home::Library(_)) {
                self.predicate(
                    name,
                    arity,
                    Description::of(project, &cursor.outline, manual, target, None),
                );
            }
        }
        for (&(name, arity), &entry) in &manual.builtins {
            if self.wants_provided(name) {
                self.predicate(
                    name,
                    arity,
                    Some(Description::of_entry("built-in".into(), Some(entry))),
                );
            }
        }
        for (library, name, arity) in project.program.library_exports() {
            if self.wants_provided(name) {
                let entry = manual.library_entry(name, arity, None);
                self.predicate(
                    name,
                    arity,
                    Some(Description::of_entry(format!("library {library}"), entry)),
                );
            }
        }
    }

    /// Nobody completes an operator such as `=..`, and the names with `$` are private.
    fn wants_provided(&self, name: Atom) -> bool {
        name.as_str().starts_with(starts_name) && self.fits(name.as_str())
    }

    fn predicate(&mut self, name: Atom, arity: usize, description: Option<Description>) {
        self.add(indicator(name, arity), spelling(name), CompletionItemKind::FUNCTION, description);
    }

    fn add(
        &mut self,
        label: String,
        text: String,
        kind: CompletionItemKind,
        description: Option<Description>,
    ) {
        if !self.labels.insert(label.clone()) {
            return;
        }
        let documentation = description.as_ref().map(|it| render(&it.blocks, self.is_markdown));
        self.items.push(CompletionItem {
            sort_text: Some(format!("{}{label}", self.rank)),
            label,
            kind: Some(kind),
            detail: description.map(|it| it.kind),
            documentation: documentation
                .filter(|it| !it.value.is_empty())
                .map(Documentation::MarkupContent),
            filter_text: Some(text.trim_matches('\'').into()),
            text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(self.range, text))),
            ..CompletionItem::default()
        });
    }
}

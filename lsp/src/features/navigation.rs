//! Definitions, references, and the occurrences that an editor highlights.

use entail_lang::Span;
use entail_lang::program::outline::{Mention, Outline, Purpose, Target};
use lsp_types::{
    DocumentHighlight, DocumentHighlightParams, GotoDefinitionParams, GotoDefinitionResponse,
    Location, ReferenceParams,
};
use rustc_hash::FxHashSet;

use super::cursor::{Cursor, Subject};
use crate::workspace::{Project, Workspace};

/// The heads of a predicate's clauses. Without any, its declarations, or else the goals that assert it.
pub(super) fn definitions(outline: &Outline, target: Target) -> Vec<Mention> {
    let mentions = Vec::from_iter(outline.mentions.iter().filter(|it| it.target == target));
    let purposes = [Purpose::Head, Purpose::Declaration, Purpose::Assertion];
    let best =
        purposes.into_iter().find(|&purpose| mentions.iter().any(|it| it.purpose == purpose));
    mentions.into_iter().filter(|it| Some(it.purpose) == best).copied().collect()
}

/// Every mention of a project's predicate, each with the index of the project that it is in.
///
/// Projects number their predicates apart. Two have the same one if they mention it at one place.
pub(super) fn mentions(
    workspace: &mut Workspace,
    project: usize,
    target: Target,
) -> Vec<(usize, Mention)> {
    let outlines = Vec::from_iter(workspace.projects.iter_mut().map(Project::outline));
    let (mut found, mut left) = (Vec::new(), vec![(project, target)]);
    let mut seen = FxHashSet::from_iter(left.clone());
    while let Some((index, target)) = left.pop() {
        let own = Vec::from_iter(outlines[index].mentions.iter().filter(|it| it.target == target));
        let place = |project: usize, span: Span| {
            workspace.projects[project].files.get(&span.file).map(|it| (&it.identity, span.start))
        };
        let places = FxHashSet::from_iter(own.iter().filter_map(|it| place(index, it.span)));
        let starts = FxHashSet::from_iter(own.iter().map(|it| it.span.start));
        for (other, outline) in outlines.iter().enumerate() {
            let candidates = outline.mentions.iter().filter(|it| starts.contains(&it.span.start));
            let shared = candidates
                .filter(|it| place(other, it.span).is_some_and(|at| places.contains(&at)));
            left.extend(shared.map(|it| (other, it.target)).filter(|&it| seen.insert(it)));
        }
        found.extend(own.into_iter().map(|&mention| (index, mention)));
    }
    found
}

/// In the order of files and of their text, each once.
pub(super) fn locations(
    workspace: &Workspace,
    spans: impl IntoIterator<Item = (usize, Span)>,
) -> Vec<Location> {
    let located =
        spans.into_iter().filter_map(|(index, span)| workspace.projects[index].location(span));
    let mut locations = Vec::from_iter(located);
    locations.sort_by(|a, b| (&a.uri, a.range.start).cmp(&(&b.uri, b.range.start)));
    locations.dedup();
    locations
}

pub fn definition(
    workspace: &mut Workspace,
    params: GotoDefinitionParams,
) -> Option<GotoDefinitionResponse> {
    let cursor = Cursor::at(workspace, &params.text_document_position_params)?;
    let spans = match cursor.subject()? {
        Subject::Predicate(mention) => {
            // One place for each file, so that an editor jumps and does not offer every clause.
            let mut found = definitions(&cursor.outline, mention.target);
            found.dedup_by_key(|it| it.span.file);
            found.into_iter().map(|it| it.span).collect()
        }
        Subject::Variable(_, all) => Vec::from_iter(all.first().copied()),
        Subject::File(file) => vec![Span { file, start: 0, end: 0 }],
    };
    let found = locations(workspace, spans.into_iter().map(|span| (cursor.project, span)));
    (!found.is_empty()).then_some(GotoDefinitionResponse::Array(found))
}

pub fn references(workspace: &mut Workspace, params: ReferenceParams) -> Option<Vec<Location>> {
    let cursor = Cursor::at(workspace, &params.text_document_position)?;
    let wants_all = params.context.include_declaration;
    let spans: Vec<_> = match cursor.subject()? {
        Subject::Predicate(mention) => {
            let found = mentions(workspace, cursor.project, mention.target).into_iter();
            let wanted = found.filter(|(_, it)| wants_all || it.purpose != Purpose::Head);
            wanted.map(|(project, it)| (project, it.span)).collect()
        }
        Subject::Variable(_, all) => {
            all.into_iter().skip(usize::from(!wants_all)).map(|it| (cursor.project, it)).collect()
        }
        Subject::File(_) => return None,
    };
    Some(locations(workspace, spans))
}

pub fn highlights(
    workspace: &mut Workspace,
    params: DocumentHighlightParams,
) -> Option<Vec<DocumentHighlight>> {
    let cursor = Cursor::at(workspace, &params.text_document_position_params)?;
    let spans = match cursor.subject()? {
        Subject::Predicate(mention) => {
            let same = cursor.outline.mentions.iter().filter(|it| it.target == mention.target);
            same.map(|it| it.span).filter(|span| span.file == cursor.file).collect()
        }
        Subject::Variable(_, all) => all,
        Subject::File(_) => return None,
    };
    let found = locations(workspace, spans.into_iter().map(|span| (cursor.project, span)));
    Some(found.into_iter().map(|it| DocumentHighlight { range: it.range, kind: None }).collect())
}

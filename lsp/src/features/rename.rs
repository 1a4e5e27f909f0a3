//! Renaming a predicate or a variable, unless that would change what the program means.

use entail_lang::program::Program;
use entail_lang::program::outline::{Form, Home, Mention, Purpose, Target};
use entail_lang::read::{WordKind, words};
use entail_lang::write::{indicator, is_variable_name};
use entail_lang::{Atom, Dialect, Span};
use lsp_types::{
    DocumentChanges, Location, OneOf, OptionalVersionedTextDocumentIdentifier,
    PrepareRenameResponse, RenameParams, TextDocumentEdit, TextDocumentPositionParams, TextEdit,
    WorkspaceEdit,
};
use rustc_hash::FxHashSet;

use super::cursor::{Cursor, Subject};
use super::navigation::{definitions, locations, mentions};
use super::spelling::spelling;
use crate::workspace::{Project, Workspace};

/// The error tells the user why not.
type Refusable<T> = Result<T, String>;

const NOTHING_HERE: &str = "there is no predicate or variable here";

pub fn prepare(
    workspace: &mut Workspace,
    place: TextDocumentPositionParams,
) -> Refusable<Option<PrepareRenameResponse>> {
    let Some(cursor) = Cursor::at(workspace, &place) else { return Ok(None) };
    let span = match cursor.subject() {
        Some(Subject::Predicate(mention)) => {
            to_change(workspace, &cursor, mention)?;
            mention.span
        }
        Some(Subject::Variable(here, _)) => here,
        Some(Subject::File(_)) | None => return Ok(None),
    };
    Ok(workspace.projects[cursor.project]
        .location(span)
        .map(|it| PrepareRenameResponse::Range(it.range)))
}

pub fn rename(
    workspace: &mut Workspace,
    params: RenameParams,
    has_versions: bool,
) -> Refusable<Option<WorkspaceEdit>> {
    let cursor = Cursor::at(workspace, &params.text_document_position).ok_or(NOTHING_HERE)?;
    let wanted = params.new_name.trim();
    let (spans, text): (Vec<_>, _) = match cursor.subject().ok_or(NOTHING_HERE)? {
        Subject::Predicate(mention) => {
            let changed = to_change(workspace, &cursor, mention)?;
            let name = predicate_name(wanted)?;
            if name != mention.name {
                check_collisions(workspace, &changed, name, mention.target.arity)?;
            }
            (changed.iter().map(|&(project, it)| (project, it.span)).collect(), spelling(name))
        }
        Subject::Variable(_, all) => {
            check_variable(&cursor, &all, wanted)?;
            (all.into_iter().map(|span| (cursor.project, span)).collect(), wanted.into())
        }
        Subject::File(_) => return Err(NOTHING_HERE.into()),
    };
    Ok(Some(edit(workspace, &locations(workspace, spans), &text, has_versions)))
}

fn check_variable(cursor: &Cursor, occurrences: &[Span], name: &str) -> Refusable<()> {
    if !is_variable_name(name) {
        return Err(format!(
            "`{name}` is not a variable's name: start a word with a capital or `_`"
        ));
    }
    if name == "_" && occurrences.len() > 1 {
        return Err("each `_` is a variable of its own, but this one occurs more than once".into());
    }
    let is_taken = |span: &Span| cursor.text_of(*span) == name && !occurrences.contains(span);
    if name != "_" && cursor.variables().iter().any(is_taken) {
        return Err(format!("this clause already has a variable `{name}`"));
    }
    Ok(())
}

/// The mentions that have the same name as this one. A name given by `as` is renamed apart.
fn to_change(
    workspace: &mut Workspace,
    cursor: &Cursor,
    mention: Mention,
) -> Refusable<Vec<(usize, Mention)>> {
    let shown = indicator(mention.name, mention.target.arity);
    let mut found = mentions(workspace, cursor.project, mention.target);
    found.retain(|(_, it)| it.name == mention.name);
    for (_, Mention { target, .. }) in &found {
        match target.home {
            Home::BuiltIn => return Err(format!("`{shown}` is built in, so it cannot be renamed")),
            Home::Library(_) => {
                return Err(format!("`{shown}` is a library's, so it cannot be renamed"));
            }
            Home::Program(_) | Home::Missing(_) => {}
        }
    }
    for index in FxHashSet::from_iter(found.iter().map(|it| it.0)) {
        let project = &mut workspace.projects[index];
        let outline = project.outline();
        let is_broken = |it: &&Mention| outline.items[it.item].form == Form::Broken;
        if let Some(unsure) =
            outline.mentions.iter().filter(is_broken).find(|it| it.name == mention.name)
        {
            let place = project.program.sources().place(unsure.span);
            return Err(format!(
                "the clause at {place} may use `{shown}`, but does not parse: mend it first"
            ));
        }
    }
    if definitions(&cursor.outline, mention.target).is_empty() {
        return Err(format!("`{shown}` is not defined in this program"));
    }
    if let Some((project, it)) = found.iter().find(|(_, it)| it.is_operator) {
        let place = workspace.projects[*project].program.sources().place(it.span);
        return Err(format!(
            "`{shown}` is written as an operator at {place}, where another name would not parse"
        ));
    }
    Ok(found)
}

/// Reads what the user has typed, with or without quotes.
fn predicate_name(typed: &str) -> Refusable<Atom> {
    let invalid = || format!("`{}` cannot be the name of a predicate", typed.escape_debug());
    let name = match &words(typed, 0..typed.len(), Dialect::Entail)[..] {
        _ if !typed.starts_with('\'') => Atom::new(typed),
        [only] if only.end == typed.len() => match only.kind {
            WordKind::Name(name) => name,
            _ => return Err(invalid()),
        },
        _ => return Err(invalid()),
    };
    let text = name.as_str();
    let is_special =
        matches!(text, "" | "." | "[]" | "{}" | "!" | "end_of_file") || text.starts_with('$');
    if is_special || text.contains(char::is_control) { Err(invalid()) } else { Ok(name) }
}

fn check_collisions(
    workspace: &mut Workspace,
    changed: &[(usize, Mention)],
    name: Atom,
    arity: usize,
) -> Refusable<()> {
    let shown = indicator(name, arity);
    for (index, module) in FxHashSet::from_iter(changed.iter().map(|it| (it.0, it.1.module))) {
        let project = &mut workspace.projects[index];
        let home = project.program.target(module, name, arity).home;
        if home == Home::BuiltIn || Program::is_reserved(name, arity) {
            return Err(format!("`{shown}` is built in"));
        }
        if project.program.operators().is_operator(name) {
            return Err(format!("`{name}` is an operator, so clauses might be read differently"));
        }
        if let Home::Program(id) = home {
            let place = project.program.sources().place(project.program.predicate(id).span);
            return Err(format!("`{shown}` is already defined at {place}"));
        }
    }
    let old_name = changed.first().map_or(name, |it| it.1.name);
    for (index, target) in FxHashSet::from_iter(changed.iter().map(|it| (it.0, it.1.target))) {
        let project = &mut workspace.projects[index];
        if let Some(place) = captured_call(project, target, old_name, name) {
            return Err(format!("`{shown}` already means something else at {place}"));
        }
    }
    Ok(())
}

/// A use of the new name in a module that sees the renamed predicate, and has none of its own to hide it.
fn captured_call(
    project: &mut Project,
    renamed: Target,
    old_name: Atom,
    name: Atom,
) -> Option<String> {
    let (outline, program) = (project.outline(), &mut project.program);
    let namesakes =
        outline.mentions.iter().filter(|it| (it.name, it.target.arity) == (name, renamed.arity));
    let captured = namesakes.filter(|it| it.purpose != Purpose::Guess).find(|it| {
        let is_own = matches!(it.target.home, Home::Program(id) if program.predicate(id).module == it.module);
        !is_own && program.target(it.module, old_name, renamed.arity) == renamed
    })?;
    Some(program.sources().place(captured.span))
}

/// With versions, an editor refuses the edit if the text has changed meanwhile.
fn edit(
    workspace: &Workspace,
    places: &[Location],
    text: &str,
    has_versions: bool,
) -> WorkspaceEdit {
    let files = places.chunk_by(|one, next| one.uri == next.uri).map(|places| {
        (places[0].uri.clone(), places.iter().map(|it| TextEdit::new(it.range, text.into())))
    });
    if !has_versions {
        return WorkspaceEdit::new(files.map(|(uri, edits)| (uri, edits.collect())).collect());
    }
    let versioned = files.map(|(uri, edits)| {
        let version = workspace.document(&uri).map(|document| document.version);
        let text_document = OptionalVersionedTextDocumentIdentifier { uri, version };
        TextDocumentEdit { text_document, edits: edits.map(OneOf::Left).collect() }
    });
    let document_changes = Some(DocumentChanges::Edits(versioned.collect()));
    WorkspaceEdit { document_changes, ..WorkspaceEdit::default() }
}

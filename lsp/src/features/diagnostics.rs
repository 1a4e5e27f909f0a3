//! The terminal's diagnostics, in the protocol's form.

use std::collections::BTreeMap;

use entail_lang::visible::visible;
use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Range, Uri,
};

use crate::workspace::{Project, Workspace};

/// For one file. An editor slows down with more, and nobody reads them.
const MOST_SHOWN: usize = 1000;

/// Every open document has an entry, and so has each other file that has a diagnostic.
pub fn by_file(workspace: &Workspace) -> BTreeMap<String, (Uri, Vec<Diagnostic>)> {
    let empty = |uri: &Uri| (uri.as_str().to_owned(), (uri.clone(), Vec::new()));
    let mut files = BTreeMap::from_iter(workspace.documents.iter().map(|it| empty(&it.uri)));
    // No warning may push an error out.
    for wants_errors in [true, false] {
        for project in &workspace.projects {
            for found in project.diagnostics.iter().filter(|it| it.is_error() == wants_errors) {
                let (uri, diagnostic) = convert(project, found);
                let (_, shown) = files.entry(uri.as_str().into()).or_insert((uri, Vec::new()));
                // Two programs may load one file.
                if shown.len() < MOST_SHOWN && !shown.contains(&diagnostic) {
                    shown.push(diagnostic);
                }
            }
        }
    }
    files.values_mut().for_each(|(_, shown)| shown.sort_by_key(|it| it.range.start));
    files
}

fn convert(project: &Project, found: &entail_lang::Diagnostic) -> (Uri, Diagnostic) {
    let (mut main, mut related) = (None, Vec::new());
    let mut lines = vec![found.message.clone()];
    for (span, text) in &found.labels {
        match project.location(*span) {
            Some(location) if main.is_none() => {
                main = Some(location);
                lines.push(text.clone());
            }
            Some(location) => {
                let message = visible(if text.is_empty() { "see also here" } else { text }).into();
                related.push(DiagnosticRelatedInformation { location, message });
            }
            None => {
                let place = project.program.sources().place(*span);
                lines.push(if text.is_empty() { place } else { format!("{place}: {text}") });
            }
        }
    }
    lines.extend(found.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(found.hint.iter().map(|hint| format!("hint: {hint}")));
    lines.retain(|line| !line.is_empty());
    let Location { uri, range } =
        main.unwrap_or_else(|| Location::new(project.root_uri.clone(), Range::default()));
    let severity =
        if found.is_error() { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
    let diagnostic = Diagnostic {
        range,
        severity: Some(severity),
        source: Some("entail".into()),
        message: Vec::from_iter(lines.iter().map(|line| visible(line))).join("\n"),
        related_information: Some(related).filter(|it| !it.is_empty()),
        ..Diagnostic::default()
    };
    (uri, diagnostic)
}

//! The predicates and the tests of a document, and of the workspace.

use entail_lang::Span;
use entail_lang::program::outline::{Form, Home, Purpose, Target};
use entail_lang::source::FileId;
use entail_lang::write::indicator;
use lsp_types::{
    DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, SymbolInformation, SymbolKind,
    WorkspaceSymbolParams, WorkspaceSymbolResponse,
};
use rustc_hash::FxHashSet;

use super::description::kind;
use super::spelling::spelling;
use crate::workspace::{Project, Workspace};

struct Symbol {
    label: String,
    detail: &'static str,
    name: Span,
    extent: Span,
}

/// One for each run of clauses of a predicate, each predicate that is only declared, and each test.
fn symbols(project: &mut Project, is_wanted: impl Fn(FileId) -> bool) -> Vec<Symbol> {
    let outline = project.outline();
    let heads = outline.mentions.iter().filter(|it| it.purpose == Purpose::Head);
    let mut defined = FxHashSet::from_iter(heads.map(|it| it.target));
    let (mut symbols, mut running) = (Vec::<Symbol>::new(), None);
    for mention in outline.mentions.iter().filter(|it| is_wanted(it.span.file)) {
        let (item, Target { name, arity, home }) = (outline.items[mention.item], mention.target);
        let run = Some((mention.target, mention.span.file));
        let extent = match (mention.purpose, home, symbols.last_mut()) {
            (Purpose::Head, _, Some(last)) if running == run => {
                last.extent = last.extent.to(item.span);
                continue;
            }
            (Purpose::Head, ..) => item.span,
            (Purpose::Declaration, Home::Program(_), _) if defined.insert(mention.target) => {
                mention.span
            }
            _ => continue,
        };
        running = run;
        let label = match item.form {
            Form::GrammarRule => format!("{}//{}", spelling(name), arity.saturating_sub(2)),
            _ => indicator(name, arity),
        };
        let detail = match home {
            Home::Program(id) => kind(project.program.predicate(id)),
            _ => "not loaded",
        };
        symbols.push(Symbol { label, detail, name: mention.span, extent });
    }
    for item in outline.items.iter().filter(|it| is_wanted(it.span.file)) {
        if let Form::Test(name) = item.form {
            let label = format!("test({})", project.program.sources().text(name));
            symbols.push(Symbol { label, detail: "test", name, extent: item.span });
        }
    }
    symbols.sort_by_key(|symbol| symbol.name);
    symbols
}

#[allow(deprecated, reason = "the field `deprecated` must be given")]
impl Symbol {
    fn nested(self, project: &Project) -> Option<DocumentSymbol> {
        Some(DocumentSymbol {
            name: self.label,
            detail: Some(self.detail.into()),
            kind: SymbolKind::FUNCTION,
            range: project.location(self.extent)?.range,
            selection_range: project.location(self.name)?.range,
            tags: None,
            deprecated: None,
            children: None,
        })
    }

    fn flat(self, project: &Project) -> Option<SymbolInformation> {
        Some(SymbolInformation {
            name: self.label,
            kind: SymbolKind::FUNCTION,
            location: project.location(self.extent)?,
            tags: None,
            deprecated: None,
            container_name: None,
        })
    }
}

pub fn of_document(
    workspace: &mut Workspace,
    params: DocumentSymbolParams,
    may_nest: bool,
) -> Option<DocumentSymbolResponse> {
    let (index, file) = workspace.find(&params.text_document.uri)?;
    let project = &mut workspace.projects[index];
    let found = symbols(project, |it| it == file).into_iter();
    Some(match may_nest {
        true => DocumentSymbolResponse::Nested(found.filter_map(|it| it.nested(project)).collect()),
        false => DocumentSymbolResponse::Flat(found.filter_map(|it| it.flat(project)).collect()),
    })
}

/// Those of the open documents, and of the files that they load, that have the query's letters in order.
pub fn of_workspace(
    workspace: &mut Workspace,
    params: WorkspaceSymbolParams,
) -> Option<WorkspaceSymbolResponse> {
    let query = params.query.to_lowercase();
    let fits = |symbol: &Symbol| {
        let mut letters = symbol.label.chars().flat_map(char::to_lowercase);
        query.chars().all(|wanted| letters.any(|letter| letter == wanted))
    };
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    for project in &mut workspace.projects {
        let unseen = project.files.iter().filter(|(_, file)| seen.insert(file.identity.clone()));
        let files = FxHashSet::from_iter(unseen.map(|(&id, _)| id));
        let fitting = symbols(project, |file| files.contains(&file)).into_iter().filter(fits);
        found.extend(fitting.filter_map(|symbol| symbol.flat(project)));
    }
    Some(WorkspaceSymbolResponse::Flat(found))
}

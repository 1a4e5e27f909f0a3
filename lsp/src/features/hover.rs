//! Hover.

use lsp_types::{Hover, HoverContents, HoverParams};

use super::cursor::{Cursor, Subject};
use super::description::Description;
use super::markup::render;
use super::navigation::definitions;
use crate::manual::Manual;
use crate::workspace::Workspace;

pub fn hover(
    workspace: &mut Workspace,
    manual: &Manual,
    params: HoverParams,
    is_markdown: bool,
) -> Option<Hover> {
    let cursor = Cursor::at(workspace, &params.text_document_position_params)?;
    let Subject::Predicate(mention) = cursor.subject()? else { return None };
    let (project, target) = (&workspace.projects[cursor.project], mention.target);
    let definitions = definitions(&cursor.outline, target);
    let description =
        Description::of(project, &cursor.outline, manual, target, definitions.first())?;
    let contents = HoverContents::Markup(render(&description.titled(target), is_markdown));
    Some(Hover { contents, range: project.location(mention.span).map(|it| it.range) })
}

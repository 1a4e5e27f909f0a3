//! Which feature answers which request.

use lsp_server::ErrorCode;
use lsp_types::request::{self, Request};
use serde_json::Value;

use super::capabilities::Editor;
use crate::features::{completion, hover, navigation, rename, symbols};
use crate::guard::guarded;
use crate::manual::Manual;
use crate::workspace::Workspace;

pub type Answer = Result<Value, (ErrorCode, String)>;

pub fn answer(
    workspace: &mut Workspace,
    manual: &Manual,
    editor: Editor,
    method: &str,
    params: Value,
) -> Answer {
    use request::*;
    match method {
        HoverRequest::METHOD => with::<HoverRequest>(params, |it| {
            Ok(hover::hover(workspace, manual, it, editor.has_markdown_hover))
        }),
        GotoDefinition::METHOD => {
            with::<GotoDefinition>(params, |it| Ok(navigation::definition(workspace, it)))
        }
        References::METHOD => {
            with::<References>(params, |it| Ok(navigation::references(workspace, it)))
        }
        DocumentHighlightRequest::METHOD => {
            with::<DocumentHighlightRequest>(params, |it| Ok(navigation::highlights(workspace, it)))
        }
        DocumentSymbolRequest::METHOD => with::<DocumentSymbolRequest>(params, |it| {
            Ok(symbols::of_document(workspace, it, editor.nests_symbols))
        }),
        WorkspaceSymbolRequest::METHOD => {
            with::<WorkspaceSymbolRequest>(params, |it| Ok(symbols::of_workspace(workspace, it)))
        }
        Completion::METHOD => with::<Completion>(params, |it| {
            Ok(completion::complete(workspace, manual, it, editor.has_markdown_completion))
        }),
        PrepareRenameRequest::METHOD => {
            with::<PrepareRenameRequest>(params, |it| rename::prepare(workspace, it))
        }
        Rename::METHOD => {
            with::<Rename>(params, |it| rename::rename(workspace, it, editor.has_versioned_edits))
        }
        _ => Err((ErrorCode::MethodNotFound, format!("there is no request `{method}`"))),
    }
}

fn with<R: Request>(
    params: Value,
    feature: impl FnOnce(R::Params) -> Result<R::Result, String>,
) -> Answer {
    let params =
        serde_json::from_value(params).map_err(|it| (ErrorCode::InvalidParams, it.to_string()))?;
    let result = guarded(|| feature(params)).map_err(|fault| (ErrorCode::InternalError, fault))?;
    let result = result.map_err(|refusal| (ErrorCode::RequestFailed, refusal))?;
    serde_json::to_value(result).map_err(|it| (ErrorCode::InternalError, it.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_a_feature_is_an_error_of_that_request() {
        let answer = with::<request::Shutdown>(Value::Null, |()| panic!("out of {}", "range"));
        let (code, message) = answer.unwrap_err();
        assert_eq!(code as i32, ErrorCode::InternalError as i32);
        assert_eq!(message, "this is a bug in Entail: out of range");
    }
}

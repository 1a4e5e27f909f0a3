//! The language server, for a host that an editor starts.

use std::io::{self, Read, Write};

/// Speaks the Language Server Protocol until the editor says `exit` or closes `input`.
///
/// It reads the files that documents import, writes none, and runs no goal. It blocks, and `input`
/// is read on a thread of its own. The result says whether `shutdown` came before the end.
pub fn serve(input: impl Read + Send + 'static, output: impl Write) -> io::Result<bool> {
    let help = entail_runtime::builtin_help().map(|help| entail_lsp::BuiltinHelp {
        name: help.name,
        arity: help.arity,
        signature: help.signature,
        summary: help.summary,
    });
    entail_lsp::serve(entail_runtime::standard_host(), help.collect(), input, output)
}

//! `entail lsp`

use entail::{Diagnostic, Status};

#[derive(clap::Args)]
#[command(after_help = "\
An editor starts this command. docs/editors.md has the lines for VS Code, Neovim and Helix.

Exit status: 0 after the editor's `shutdown`, 1 without it, 2 the connection broke.")]
pub struct Arguments {
    /// Changes nothing: some editors pass it
    #[arg(long)]
    stdio: bool,
}

pub fn run() -> u8 {
    match entail::editor::serve(std::io::stdin(), std::io::stdout()) {
        Ok(was_shut_down) => u8::from(!was_shut_down),
        Err(error) => {
            let message = format!("the connection to the editor broke: {error}");
            super::printer::report(&Diagnostic::error(message).to_string());
            Status::Error.exit_code()
        }
    }
}

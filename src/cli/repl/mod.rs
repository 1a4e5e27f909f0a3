//! `entail repl`

mod command;
mod completion;
mod help;
mod input;
mod session;
mod terminal;

use std::ops::ControlFlow;
use std::path::PathBuf;

use super::execution::Execution;
use input::Queries;
use session::Session;

#[derive(clap::Args)]
pub struct Arguments {
    /// Source files to load first
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    execution: Execution,
}

/// Whether to read another query, or to leave with an exit status.
type Flow = ControlFlow<u8>;

pub fn run(arguments: &Arguments) -> u8 {
    let mut session = match Session::new(&arguments.execution, Queries::from_standard_input()) {
        Ok(session) => session,
        Err(error) => {
            eprintln!("{error}");
            return error.status().exit_code();
        }
    };
    let mut flow = session.begin(&arguments.files);
    loop {
        match flow {
            Flow::Continue(()) => flow = session.serve_query(),
            Flow::Break(status) => return status,
        }
    }
}

//! `entail repl`

mod command;
mod completion;
mod debugger;
mod help;
mod input;
mod session;
mod terminal;

use std::ops::ControlFlow;
use std::path::PathBuf;

use super::execution::Execution;
use super::limits::Limits;
use input::Queries;
use session::Session;

#[derive(Clone, clap::Args)]
#[command(after_help = "\
Examples:
  entail repl examples/sieve.ent

The limits hold for each query.")]
pub struct Arguments {
    /// Source files to load first
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    limits: Limits,

    #[command(flatten)]
    execution: Execution,
}

impl Arguments {
    fn builder(&self, files: &[PathBuf]) -> entail::Builder {
        self.limits.apply(self.execution.builder(files)).tests(true)
    }
}

/// Whether to read another query, or to leave with an exit status.
type Flow = ControlFlow<u8>;

pub fn run(arguments: &Arguments) -> u8 {
    arguments.limits.make_room();
    let mut session = match Session::new(arguments, Queries::from_standard_input()) {
        Ok(session) => session,
        Err(error) => {
            super::printer::report(&error.to_string());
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

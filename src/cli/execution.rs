//! The flags that every command that runs goals shares.

use std::num::NonZeroUsize;

use entail::{Options, RunMode};

const MOST_WORKERS: usize = 1024;

#[derive(clap::Args)]
pub struct Execution {
    /// Run processes by backtracking, or relations by committing
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,

    /// How many threads run processes [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_workers)]
    workers: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Mode {
    /// Processes commit, and relations backtrack
    #[default]
    Auto,
    /// Everything backtracks
    Search,
    /// Everything commits
    Commit,
}

fn parse_workers(text: &str) -> Result<NonZeroUsize, String> {
    let count = text.parse().ok().filter(|count: &NonZeroUsize| count.get() <= MOST_WORKERS);
    count.ok_or_else(|| format!("expected a number from 1 to {MOST_WORKERS}"))
}

impl Execution {
    pub fn mode(&self) -> RunMode {
        match self.mode {
            Mode::Auto => RunMode::Auto,
            Mode::Search => RunMode::Search,
            Mode::Commit => RunMode::Commit,
        }
    }

    pub fn options(&self) -> Options {
        let defaults = Options::default();
        Options { workers: self.workers.unwrap_or(defaults.workers), ..defaults }
    }
}

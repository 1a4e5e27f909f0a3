//! The flags that every command that runs goals shares.

use std::path::PathBuf;

use entail::{Builder, Engine, RunMode};

use super::nats::Nats;

#[derive(Clone, clap::Args)]
pub struct Execution {
    /// Run processes by backtracking, or relations by committing
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,

    /// How many threads run processes [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_workers)]
    workers: Option<usize>,

    #[command(flatten)]
    tiers: Tiers,

    /// What program_arguments/1 gives
    #[arg(last = true, value_name = "ARGUMENT")]
    arguments: Vec<String>,

    #[command(flatten)]
    pub nats: Nats,
}

#[derive(Clone, clap::Args)]
pub struct Tiers {
    /// Never compile to machine code
    #[arg(long)]
    no_jit: bool,

    /// Compile all code to machine code at its first call, to test the compiler
    #[arg(long, hide = true, conflicts_with = "no_jit")]
    force_jit: bool,
}

impl Tiers {
    pub fn apply(&self, builder: Builder) -> Builder {
        if self.force_jit { builder.force_native_code() } else { builder.native_code(!self.no_jit) }
    }
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Mode {
    /// Processes commit, and relations backtrack
    #[default]
    Auto,
    /// Everything backtracks
    Search,
    /// Everything commits
    Commit,
}

fn parse_workers(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|count| (1..=Engine::MOST_WORKERS).contains(count));
    count.ok_or_else(|| format!("expected a number from 1 to {}", Engine::MOST_WORKERS))
}

impl From<Mode> for RunMode {
    fn from(mode: Mode) -> RunMode {
        match mode {
            Mode::Auto => RunMode::Auto,
            Mode::Search => RunMode::Search,
            Mode::Commit => RunMode::Commit,
        }
    }
}

impl Execution {
    /// A program that is run from the command line may do what its user may.
    pub fn builder(&self, files: &[PathBuf]) -> Builder {
        let builder = Engine::builder().allow_files(true).allow_network(true).allow_commands(true);
        let builder = self.tiers.apply(builder.allow_signals(true).allow_environment(true));
        let builder = files
            .iter()
            .fold(builder.mode(self.mode.into()).arguments(&self.arguments), Builder::file);
        self.workers.into_iter().fold(self.nats.apply(builder), Builder::workers)
    }
}

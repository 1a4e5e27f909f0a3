//! The `entail` command: its arguments, and how each subcommand shows what it has found.
//!
//! It is the top layer, and may use only the public API of the crate `entail`.
//!
//! **Invariant:** whatever it does, a program that embeds Entail can do too.

mod backstop;
mod check;
mod compare;
mod ending;
mod execution;
mod explore;
mod facts;
mod html;
mod limits;
mod lsp;
mod nats;
mod printer;
mod profile;
mod repl;
mod run;
mod signals;
mod store;
mod subject;
mod test;
mod trace;
mod tree;
mod wording;
mod worker;

use std::io::IsTerminal;
use std::path::Path;

#[global_allocator]
static ALLOCATOR: backstop::Metered = backstop::Metered;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

const AFTER_HELP: &str = "\
Examples:
  entail run examples/sieve.ent
  entail run examples/hamming.ent -g 'hamming(20, Numbers)'
  entail run examples/philosophers.ent --seed 7
  entail run examples/sieve.ent --trace sieve.html
  entail explore examples/philosophers.ent -g 'dinner(1)'
  entail repl examples/sieve.ent

Exit status: 0 success, 1 failure, 2 error, 3 deadlock, 4 a limit was reached.";

/// A concurrent committed-choice constraint logic language
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true, after_help = AFTER_HELP)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    run: run::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Run main/0, or a goal (the default command)
    #[command(after_help = AFTER_HELP)]
    Run(run::Arguments),
    /// Answer queries one after another (what `entail` alone does)
    Repl(repl::Arguments),
    /// Run a goal by committed choice and by search, and say how the two differ
    Compare(compare::Arguments),
    /// Find every outcome that the language allows, over all schedules and all entailed clauses
    Explore(explore::Arguments),
    /// Show the derivation tree of a goal
    Tree(tree::Arguments),
    /// Print every fact that follows from a program, found bottom-up
    Facts(facts::Arguments),
    /// Report errors and likely mistakes, without running anything
    Check(check::Arguments),
    /// Run the tests in files and folders, with each network under many schedules
    Test(test::Arguments),
    /// Serve an editor, as a language server on standard input and output
    Lsp(lsp::Arguments),
    /// Run the goals that other machines send with remote/2
    Worker(worker::Arguments),
    /// List, show, compact, export and import named stores
    Store(store::Arguments),
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  entail completions bash > ~/.local/share/bash-completion/completions/entail"
    )]
    Completions { shell: clap_complete::Shell },
}

/// `entail FILE` runs the file, so clap would take a mistyped command for one.
fn mistyped_command() -> Option<clap::Error> {
    let word = std::env::args_os().nth(1)?.into_string().ok()?;
    if !word.chars().all(char::is_alphabetic) || Path::new(&word).exists() {
        return None;
    }
    let mut command_line = CommandLine::command();
    let names = command_line.get_subcommands().map(clap::Command::get_name).chain(["help"]);
    let meant = wording::nearest(&word, names, |name| name).filter(|&name| name != word)?;
    let message = format!("`{word}` is not a command or a file: did you mean `{meant}`?");
    Some(command_line.error(ErrorKind::InvalidSubcommand, message))
}

/// Runs the command that the arguments name, and returns its exit status.
fn main() -> std::process::ExitCode {
    let status = ending::settle(parse().map_or_else(explain, dispatch));
    signals::obey_termination();
    status.into()
}

fn parse() -> Result<CommandLine, clap::Error> {
    mistyped_command().map_or(Ok(()), Err)?;
    match std::env::args_os().len() {
        0 | 1 => CommandLine::try_parse_from(["entail", "repl"]),
        _ => CommandLine::try_parse(),
    }
}

/// Prints a mistake in the arguments, or the help or version that they ask for.
fn explain(reply: clap::Error) -> u8 {
    if reply.use_stderr() || std::io::stdout().is_terminal() {
        _ = reply.print();
    } else {
        subject::print(&reply.render().to_string());
    }
    if reply.use_stderr() { entail::Status::Error.exit_code() } else { 0 }
}

fn dispatch(CommandLine { command, run }: CommandLine) -> u8 {
    backstop::prepare();
    limits::raise_descriptor_limit();
    backstop::limit_memory(entail::process::default_max_memory());
    match command.unwrap_or(Command::Run(run)) {
        Command::Run(arguments) => run::run(&arguments),
        Command::Repl(arguments) => repl::run(&arguments),
        Command::Compare(arguments) => {
            printer::exit_status(compare::run(&arguments), arguments.json)
        }
        Command::Explore(arguments) => {
            printer::exit_status(explore::run(&arguments), arguments.json)
        }
        Command::Tree(arguments) => printer::exit_status(tree::run(&arguments), false),
        Command::Facts(arguments) => printer::exit_status(facts::run(&arguments), arguments.json),
        Command::Test(arguments) => printer::exit_status(test::run(&arguments), false),
        Command::Lsp(_) => lsp::run(),
        Command::Worker(arguments) => printer::exit_status(worker::run(&arguments), false),
        Command::Store(arguments) => printer::exit_status(store::run(&arguments), false),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "entail", &mut script);
            subject::print(&String::from_utf8_lossy(&script));
            0
        }
        Command::Check(arguments) => check::run(&arguments),
    }
}

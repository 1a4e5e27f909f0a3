//! The `entail` command.

mod cli;

#[global_allocator]
static ALLOCATOR: cli::Metered = cli::Metered;

fn main() -> std::process::ExitCode {
    cli::main().into()
}

//! What the tools that look into a goal have in common: loading it, and writing what they make.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use entail::{Console, Diagnostic, Engine, Error, Outcome, RunMode, Status, internal};
use entail_lang::Span;
use entail_lang::program::Query;
use entail_runtime::{Options, Tier};

use super::ending;
use super::limits::Limits;
use super::printer::Printer;

/// What stops a tool before it has a result.
pub type Stopped = Box<Outcome>;

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Source files
    #[arg(value_name = "FILE", required_unless_present = "goal")]
    files: Vec<PathBuf>,

    /// The goal [default: main]
    #[arg(short, long, allow_hyphen_values = true)]
    goal: Option<String>,

    #[command(flatten)]
    pub limits: Limits,

    /// What program_arguments/1 gives
    #[arg(last = true, value_name = "ARGUMENT")]
    arguments: Vec<String>,
}

/// A goal and its program, whose directives have run. Its output is captured, and it may use no
/// file, since it will be run more than once.
pub struct Subject {
    pub engine: Engine,
    pub query: Query,
}

pub fn failure(error: Error) -> Stopped {
    Box::new(error.into())
}

pub fn complaint(diagnostic: Diagnostic) -> Stopped {
    failure(internal::error(diagnostic))
}

impl Arguments {
    pub fn title(&self) -> &str {
        self.goal.as_deref().unwrap_or("main")
    }

    pub fn load(&self, mode: RunMode) -> Result<Subject, Stopped> {
        let builder = Engine::builder().allow_files(true).mode(mode).workers(1).native_code(false);
        let builder = self
            .files
            .iter()
            .fold(builder.arguments(&self.arguments), |builder, file| builder.file(file));
        let engine =
            internal::isolate(self.limits.apply_to_memory(builder)).compile().map_err(failure)?;
        ending::watch(&engine, false);
        let query = self
            .goal
            .as_ref()
            .map_or_else(|| engine.main_query(), |goal| engine.checked_query(goal).map(Some));
        let no_goal = || {
            complaint(
                Diagnostic::error("the program is only directives")
                    .with_hint("give a goal with `-g GOAL`"),
            )
        };
        let query =
            internal::compiled(&query.map_err(failure)?.ok_or_else(no_goal)?).map_err(failure)?;
        let outcome = engine.directives().run_quietly();
        engine.console().take_captured();
        if outcome.status == Status::Success {
            Ok(Subject { engine, query })
        } else {
            Err(Box::new(outcome))
        }
    }
}

impl Subject {
    pub fn runtime(&self) -> &entail_runtime::Engine {
        internal::runtime(&self.engine).0
    }

    pub fn options(&self, max_steps: u64) -> Options {
        Options {
            tier: Tier::Bytecode,
            max_steps: Some(max_steps),
            ..internal::runtime(&self.engine).1.clone()
        }
    }

    pub fn print_warnings(&self) {
        Printer { console: &Console::standard(), json: false }.diagnostics(self.engine.warnings());
    }

    /// `file:line`
    pub fn place(&self, span: Span) -> String {
        self.runtime().with_sources(|sources| sources.place(span))
    }

    /// On one line.
    pub fn source_text(&self, span: Span) -> String {
        self.runtime().with_sources(|sources| super::wording::on_one_line(sources.text(span)))
    }

    /// The error for a run that has tried real input or output, which `report` is about.
    pub fn refusal(&self, command: &str, report: Option<entail_lang::Diagnostic>) -> Stopped {
        let mut refusal = entail_lang::Diagnostic::error(format!("`{command}` refuses real input and output"))
            .note("it runs the goal more than once, so the goal may use no file, socket or standard input")
            .hint("give it a goal that takes its input as a list");
        refusal.labels.extend(
            report
                .into_iter()
                .flat_map(|it| it.labels)
                .take(1)
                .map(|it| (it.0, "this needs them".into())),
        );
        complaint(internal::diagnostic(&self.engine, refusal))
    }
}

/// Creates a file for a tool to write, unless it is one of the program's own.
pub fn create(path: &Path, engine: &Engine) -> Result<File, Stopped> {
    let same = |other: &PathBuf| {
        other.canonicalize().ok().is_some_and(|it| path.canonicalize().ok() == Some(it))
    };
    if engine.loaded_files().iter().any(same) {
        return Err(complaint(Diagnostic::error(format!(
            "will not write over {}, which is part of the program",
            path.display()
        ))));
    }
    File::create(path).map_err(|error| cannot_write(path, &error))
}

pub fn cannot_write(path: &Path, error: &std::io::Error) -> Stopped {
    complaint(Diagnostic::error(format!("cannot write {}: {error}", path.display())))
}

/// `-` is standard output.
pub fn write(path: &Path, engine: &Engine, text: &str) -> Result<(), Stopped> {
    if path == Path::new("-") {
        print(text);
        return Ok(());
    }
    create(path, engine)?.write_all(text.as_bytes()).map_err(|error| cannot_write(path, &error))
}

/// If the reader has gone, nobody wants the rest. Any other failure is reported at the end.
pub fn print(text: &str) {
    _ = Console::standard().print_line(text.trim_end());
}

//! What the tools that look into a goal have in common: loading it, and writing what they make.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use entail::insight::Span;
use entail::{Console, Diagnostic, Engine, Error, Outcome, Query, RunMode, Status};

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
    failure(diagnostic.into())
}

impl Arguments {
    pub fn title(&self) -> &str {
        self.goal.as_deref().unwrap_or("main")
    }

    /// The program, none of which has run.
    pub fn compile(&self, mode: RunMode) -> Result<Engine, Stopped> {
        let builder = Engine::builder().allow_files(true).mode(mode).workers(1).native_code(false);
        let builder = self
            .files
            .iter()
            .fold(builder.arguments(&self.arguments), |builder, file| builder.file(file));
        let engine = self.limits.apply_to_memory(builder).isolated().compile().map_err(failure)?;
        crate::signals::watch_program(&engine, false);
        Ok(engine)
    }

    pub fn load(&self, mode: RunMode) -> Result<Subject, Stopped> {
        let engine = self.compile(mode)?;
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
        let query = query.map_err(failure)?.ok_or_else(no_goal)?.text_only();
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
    /// A new run of the goal.
    pub fn run(&self, max_steps: u64) -> Query {
        self.query.again().max_steps(max_steps)
    }

    pub fn is_network(&self) -> bool {
        self.query.is_network().is_ok_and(|it| it)
    }

    pub fn print_warnings(&self) {
        Printer { console: &Console::standard(), json: false }.diagnostics(self.engine.warnings());
    }

    /// `file:line`
    pub fn place(&self, span: Span) -> String {
        self.engine.with_sources(|sources| sources.place(span))
    }

    /// On one line.
    pub fn source_text(&self, span: Span) -> String {
        self.engine.with_sources(|sources| super::wording::on_one_line(sources.text(span)))
    }

    /// The error for a run that has tried real input or output, which `report` is about.
    pub fn refusal(&self, command: &str, report: Option<&Diagnostic>) -> Stopped {
        let refusal = Diagnostic::error(format!("`{command}` refuses real input and output"))
            .with_note("it runs the goal more than once, so the goal may use no file, socket or standard input")
            .with_hint("give it a goal that takes its input as a list");
        let span = report.and_then(Diagnostic::span);
        complaint(
            span.into_iter()
                .fold(refusal, |refusal, span| self.engine.label(refusal, span, "this needs them")),
        )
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

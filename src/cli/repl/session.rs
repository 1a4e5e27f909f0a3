//! The loaded program, and what each query or command does with it.

use std::path::{Path, PathBuf};

use entail::{Answer, Console, Diagnostic, Engine, Input, Options, Outcome, RunMode, Status};

use super::command::Command;
use super::input::Queries;
use super::{Flow, help};
use crate::cli::execution::Execution;
use crate::cli::interrupt;
use crate::cli::printer::Printer;

const GO_ON: Flow = Flow::Continue(());

pub struct Session {
    engine: Engine,
    /// What `reload.` loads.
    files: Vec<PathBuf>,
    mode: RunMode,
    options: Options,
    queries: Queries,
}

impl Session {
    /// A session with an empty program.
    pub fn new(execution: &Execution, mut queries: Queries) -> Session {
        let (engine, _) = Engine::load(&[], execution.mode(), Console::standard());
        queries.complete_from(&engine);
        let (mode, options) = (execution.mode(), execution.options());
        Session { engine, files: Vec::new(), mode, options, queries }
    }

    pub fn begin(&mut self, files: &[PathBuf]) -> Flow {
        if self.queries.is_interactive() {
            self.say(help::BANNER)?;
        }
        // A file with errors is remembered too, so that it can be mended and reloaded.
        self.files = files.iter().filter(|file| file.is_file()).cloned().collect();
        if files.is_empty() { GO_ON } else { self.load(files.to_vec(), None) }
    }

    pub fn serve_query(&mut self) -> Flow {
        let text = match self.queries.next_query() {
            Ok(Some(text)) => text,
            Ok(None) => return Flow::Break(0),
            Err(error) => {
                self.complain(Diagnostic::error(format!("cannot read the input: {error}")));
                return Flow::Break(Status::Error.exit_code());
            }
        };
        interrupt::direct_to(&self.engine);
        match Command::recognise(&text, &self.engine) {
            None => self.answer(&text),
            Some(Command::NextAnswer) => self.say("false"),
            Some(Command::Reload) => self.load(self.files.clone(), Some("true")),
            Some(Command::Consult(files)) if files.is_empty() => self.say("true"),
            Some(Command::Consult(files)) => self.consult(files),
            Some(Command::Misused(usage)) => {
                self.complain(Diagnostic::error(usage));
                GO_ON
            }
            Some(Command::Overview) => self.say(help::OVERVIEW),
            Some(Command::Help { name, arity }) => match help::about(&self.engine, &name, arity) {
                Ok(text) => self.say(&text),
                Err(error) => {
                    self.complain(error);
                    GO_ON
                }
            },
        }
    }

    fn answer(&mut self, text: &str) -> Flow {
        let printer = Printer { engine: &self.engine, json: false };
        let query = match self.engine.query(text) {
            Ok(query) => query,
            Err(errors) => {
                printer.diagnostics(&errors);
                return GO_ON;
            }
        };
        let (mut is_open, mut awaits_answer) = (true, true);
        let mut on_answer = |answer: &Answer| {
            is_open = printer.answer(answer);
            awaits_answer = is_open && answer.may_have_more && self.queries.wants_next_answer();
            awaits_answer
        };
        let outcome = self.engine.run(&query, &self.options, Some(&mut on_answer));
        if !is_open {
            return Flow::Break(0);
        }
        if awaits_answer && matches!(outcome.status, Status::Success | Status::Failure) {
            self.say("false")?;
        }
        self.conclude(&outcome)
    }

    fn consult(&mut self, added: Vec<PathBuf>) -> Flow {
        let identity = |file: &Path| file.canonicalize().unwrap_or_else(|_| file.to_path_buf());
        let mut files = self.files.clone();
        for file in added {
            if !files.iter().any(|known| identity(known) == identity(&file)) {
                files.push(file);
            }
        }
        self.load(files, Some("true"))
    }

    /// Replaces the program, unless the new one has errors.
    fn load(&mut self, files: Vec<PathBuf>, reply: Option<&str>) -> Flow {
        let inputs: Vec<_> = files.iter().cloned().map(Input::File).collect();
        let (engine, diagnostics) = Engine::load(&inputs, self.mode, Console::standard());
        Printer { engine: &engine, json: false }.diagnostics(&diagnostics);
        if diagnostics.iter().any(Diagnostic::is_error) {
            self.complain(Diagnostic::warning("nothing was loaded: the program is as it was"));
            return GO_ON;
        }
        (self.engine, self.files) = (engine, files);
        self.queries.complete_from(&self.engine);
        interrupt::direct_to(&self.engine);
        match self.engine.start_up(&self.options) {
            Some(outcome) => self.conclude(&outcome),
            None => reply.map_or(GO_ON, |reply| self.say(reply)),
        }
    }

    fn conclude(&self, outcome: &Outcome) -> Flow {
        if outcome.status == Status::Interrupted && self.queries.is_interactive() {
            // Leaves the line on which the terminal has echoed `^C`.
            self.say("")?;
        }
        if let Some(report) = &outcome.report {
            self.complain(report.clone());
        }
        match outcome.status {
            Status::Halted(status) => Flow::Break(status),
            // A script has nobody to type another query.
            Status::Interrupted if !self.queries.is_interactive() => {
                Flow::Break(outcome.status.exit_code())
            }
            _ => GO_ON,
        }
    }

    /// Leaves quietly if the output is closed.
    fn say(&self, text: &str) -> Flow {
        self.engine.console().print_line(text).map_or(Flow::Break(0), Flow::Continue)
    }

    fn complain(&self, diagnostic: Diagnostic) {
        Printer { engine: &self.engine, json: false }.diagnostics(&[diagnostic]);
    }
}

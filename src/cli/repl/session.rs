//! The loaded program, and what each query or command does with it.

use std::path::{Path, PathBuf};

use entail::{Diagnostic, Engine, Error, Outcome, Status};

use super::command::Command;
use super::debugger::{Debugging, SpyPoint};
use super::input::Queries;
use super::{Arguments, Flow, help};
use crate::printer::Printer;
use crate::signals;

const GO_ON: Flow = Flow::Continue(());

pub struct Session {
    engine: Engine,
    /// What `reload.` loads.
    files: Vec<PathBuf>,
    arguments: Arguments,
    queries: Queries,
    debugging: Debugging,
}

impl Session {
    /// A session with an empty program.
    pub fn new(arguments: &Arguments, mut queries: Queries) -> Result<Session, Error> {
        let engine = arguments.builder(&[]).compile()?;
        crate::signals::watch_program(&engine, false);
        queries.complete_from(&engine);
        Ok(Session {
            engine,
            files: Vec::new(),
            arguments: arguments.clone(),
            queries,
            debugging: Debugging::default(),
        })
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
        signals::rest();
        let text = match self.queries.next_query() {
            Ok(Some(text)) => text,
            Ok(None) => return Flow::Break(0),
            Err(error) => {
                self.complain(Diagnostic::error(format!("cannot read the input: {error}")));
                return Flow::Break(Status::Error.exit_code());
            }
        };
        match Command::recognise(&text, &self.engine) {
            None => self.answer(&text, self.debugging.clone()),
            Some(Command::TraceOnce(goal)) => {
                self.answer(&goal, Debugging { is_tracing: true, ..self.debugging.clone() })
            }
            Some(Command::Trace(is_on)) => {
                self.debugging.is_tracing = is_on;
                self.say("true")
            }
            Some(Command::Spy(points)) => self.spy(points),
            Some(Command::NoSpy(points)) => {
                let is_named = |it: &SpyPoint| {
                    points
                        .iter()
                        .any(|(name, arity)| *name == it.0 && arity.is_none_or(|_| *arity == it.1))
                };
                let count = self.debugging.spy_points.len();
                self.debugging.spy_points.retain(|it| !is_named(it));
                self.say(if self.debugging.spy_points.len() < count { "true" } else { "false" })
            }
            Some(Command::NoSpyAll(ends_tracing)) => {
                self.debugging.spy_points.clear();
                self.debugging.is_tracing &= !ends_tracing;
                self.say("true")
            }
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

    fn spy(&mut self, points: Vec<SpyPoint>) -> Flow {
        for (name, arity) in points {
            let entries = help::entries(&self.engine);
            let named = entries
                .iter()
                .filter(|it| it.name == name && arity.is_none_or(|arity| arity == it.arity));
            let mut found = Vec::from_iter(named.map(|it| (name.clone(), Some(it.arity))));
            if found.is_empty() {
                self.complain(Diagnostic::warning(format!("no predicate `{name}` is defined yet")));
                found.push((name, arity));
            }
            self.debugging.spy_points.extend(found);
        }
        self.say("true")
    }

    fn answer(&mut self, text: &str, debugging: Debugging) -> Flow {
        let printer = Printer { console: self.engine.console(), json: false };
        let query = match self.engine.checked_query(text) {
            Ok(query) => signals::watch(debugging.attach(
                query.text_only(),
                &self.engine,
                self.queries.is_interactive(),
            )),
            Err(error) => return self.conclude(&error.into()),
        };
        let (mut is_open, mut awaits_answer) = (true, true);
        let outcome = query.run(|answer| {
            is_open = printer.answer(&answer);
            awaits_answer = is_open && answer.may_have_more() && self.queries.wants_next_answer();
            awaits_answer
        });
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
        let engine = match self.arguments.builder(&files).compile() {
            Ok(engine) => engine,
            Err(error) => {
                self.report(error.diagnostics());
                self.complain(Diagnostic::warning("nothing was loaded: the program is as it was"));
                return GO_ON;
            }
        };
        self.report(engine.warnings());
        crate::signals::watch_program(&engine, false);
        (self.engine, self.files) = (engine, files);
        self.queries.complete_from(&self.engine);
        match signals::watch(self.engine.directives()).run_quietly() {
            Outcome { status: Status::Success, .. } => reply.map_or(GO_ON, |reply| self.say(reply)),
            outcome => self.conclude(&outcome),
        }
    }

    fn conclude(&self, outcome: &Outcome) -> Flow {
        if outcome.status == Status::Interrupted && self.queries.is_interactive() {
            // Leaves the line on which the terminal has echoed `^C`.
            self.say("")?;
        }
        self.report(&outcome.reports);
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
        self.report(&[diagnostic]);
    }

    fn report(&self, diagnostics: &[Diagnostic]) {
        Printer { console: self.engine.console(), json: false }.diagnostics(diagnostics);
    }
}

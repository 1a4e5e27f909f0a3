//! `run --trace`: one file for each form that a trace can take.

mod log;
mod page;
mod perfetto;
mod search;

pub use log::Log;
pub use search::line;

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail::insight::{Actor, Event, Happening, Passage, SearchTracer, Standing, Tracer};
use entail::{Diagnostic, Engine, Outcome, Query};

use super::subject::{Stopped, cannot_write, complaint, create, failure};

#[derive(Clone)]
pub enum Destination {
    Log,
    Page(PathBuf),
    Perfetto(PathBuf),
}

impl FromStr for Destination {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Destination, Self::Err> {
        match text.rsplit_once('.').map(|it| it.1.to_lowercase()).as_deref() {
            Some("html" | "htm") => Ok(Destination::Page(text.into())),
            Some("json") => Ok(Destination::Perfetto(text.into())),
            _ if text == "-" => Ok(Destination::Log),
            _ => Err("expected a name that ends in .html or .json, or - for a log"),
        }
    }
}

trait Form: Tracer {
    fn finish(&mut self, outcome: &Outcome) -> io::Result<()>;
}

/// The run has one handle on it, and the command another.
#[derive(Clone)]
pub struct Trace {
    subject: Subject,
    path: PathBuf,
}

#[derive(Clone)]
enum Subject {
    Network(OfANetwork),
    Search(OfASearch),
}

#[derive(Clone)]
struct OfANetwork(Arc<Mutex<dyn Form>>);

#[derive(Clone)]
struct OfASearch(Arc<Mutex<search::Ports>>);

fn locked<T: ?Sized>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Trace {
    pub fn open(
        destination: &Destination,
        engine: &Engine,
        query: Option<&Query>,
        title: &str,
    ) -> Result<Trace, Stopped> {
        let Some(query) = query else {
            let error =
                Diagnostic::error("`--trace` follows a goal, and this program is only directives");
            return Err(complaint(error.with_hint("give a goal with `-g GOAL`")));
        };
        let file = |path: &PathBuf| create(path, engine).map(BufWriter::<File>::new);
        let network = |form: Arc<Mutex<dyn Form>>| Subject::Network(OfANetwork(form));
        let search = |form| {
            Subject::Search(OfASearch(Arc::new(Mutex::new(search::Ports::new(
                engine.clone(),
                form,
            )))))
        };
        let engine = engine.clone();
        let subject = match (destination, query.is_network().map_err(failure)?) {
            (Destination::Log, true) => network(Arc::new(Mutex::new(Log::new(engine)))),
            (Destination::Page(path), true) => {
                network(Arc::new(Mutex::new(page::Page::new(engine, title, file(path)?))))
            }
            (Destination::Perfetto(path), true) => {
                network(Arc::new(Mutex::new(perfetto::Perfetto::new(engine, file(path)?))))
            }
            (Destination::Log, false) => search(search::Form::Log),
            (Destination::Page(path), false) => search(search::Form::Page {
                file: file(path)?,
                title: title.into(),
                lines: String::new(),
            }),
            (Destination::Perfetto(path), false) => search(search::Form::perfetto(file(path)?)),
        };
        let path = match destination {
            Destination::Log => "-".into(),
            Destination::Page(path) | Destination::Perfetto(path) => path.clone(),
        };
        Ok(Trace { subject, path })
    }

    pub fn attach(&self, query: Query) -> Query {
        match self.subject.clone() {
            Subject::Network(tracer) => query.trace(tracer),
            Subject::Search(tracer) => query.trace_search(tracer),
        }
    }

    pub fn finish(self, outcome: &Outcome) -> Result<(), Stopped> {
        let finished = match &self.subject {
            Subject::Network(form) => locked(&form.0).finish(outcome),
            Subject::Search(form) => locked(&form.0).finish(outcome),
        };
        finished.map_err(|error| cannot_write(&self.path, &error))
    }
}

impl Tracer for OfANetwork {
    fn wants_text(&self) -> bool {
        locked(&self.0).wants_text()
    }

    fn event(&mut self, event: Event) {
        locked(&self.0).event(event);
    }
}

impl SearchTracer for OfASearch {
    fn wants(&mut self, passage: Passage) -> bool {
        locked(&self.0).wants(passage)
    }

    fn pass(&mut self, passage: Passage, goal: String) -> bool {
        locked(&self.0).pass(passage, goal)
    }
}

fn place(engine: &Engine, event: &Event) -> Option<String> {
    event.span.map(|span| engine.with_sources(|sources| sources.place(span)))
}

fn verb(happening: &Happening) -> &'static str {
    match happening {
        Happening::Spawn { .. } => "spawn",
        Happening::Commit => "commit",
        Happening::Read { .. } => "read",
        Happening::Tell => "tell",
        Happening::Send => "send",
        Happening::Call => "call",
        Happening::Suspend => "suspend",
        Happening::Wake { .. } => "wake",
        Happening::End => "end",
        Happening::Fail => "fail",
        Happening::Left { standing: Standing::Idle, .. } => "idle",
        Happening::Left { .. } => "stuck",
        _ => "other",
    }
}

/// The other process that an event involves.
fn other(happening: &Happening) -> Option<&Actor> {
    match happening {
        Happening::Spawn { parent: actor }
        | Happening::Wake { by: actor }
        | Happening::Left { holder: actor, .. } => actor.as_ref(),
        Happening::Read { writer, .. } => Some(writer),
        _ => None,
    }
}

//! `run --trace`: one file for each form that a trace can take.

mod log;
mod page;
mod perfetto;

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail::insight::{Actor, Event, Happening, Standing, Tracer};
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
    form: Arc<Mutex<dyn Form>>,
    path: PathBuf,
}

impl Trace {
    pub fn open(
        destination: &Destination,
        engine: &Engine,
        query: Option<&Query>,
        title: &str,
    ) -> Result<Trace, Stopped> {
        if query.map(Query::is_network).transpose().map_err(failure)? != Some(true) {
            let error = Diagnostic::error(
                "`--trace` follows a network of processes, and this goal is a search",
            );
            return Err(complaint(error.with_hint("`entail tree` shows what a search does")));
        }
        let file = |path: &PathBuf| create(path, engine).map(BufWriter::<File>::new);
        let engine = engine.clone();
        Ok(match destination {
            Destination::Log => {
                Trace { form: Arc::new(Mutex::new(log::Log::new(engine))), path: "-".into() }
            }
            Destination::Page(path) => Trace {
                form: Arc::new(Mutex::new(page::Page::new(engine, title, file(path)?))),
                path: path.clone(),
            },
            Destination::Perfetto(path) => Trace {
                form: Arc::new(Mutex::new(perfetto::Perfetto::new(engine, file(path)?))),
                path: path.clone(),
            },
        })
    }

    fn form(&self) -> MutexGuard<'_, dyn Form + 'static> {
        self.form.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn attach(&self, query: Query) -> Query {
        query.trace(self.clone())
    }

    pub fn finish(self, outcome: &Outcome) -> Result<(), Stopped> {
        self.form().finish(outcome).map_err(|error| cannot_write(&self.path, &error))
    }
}

impl Tracer for Trace {
    fn wants_text(&self) -> bool {
        self.form().wants_text()
    }

    fn event(&mut self, event: Event) {
        self.form().event(event);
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

//! The REPL's four-port tracer, and its spy points.

use console::{Key, Term};
use entail::insight::{Passage, Port, SearchTracer};
use entail::{Engine, Query};

use crate::trace;

const KEYS: &str = "Enter, space or c: the next port   s: skip this goal   l: leap to a spy point   n: no more tracing   a: abort";

/// A name, and the arity if only one is meant.
pub type SpyPoint = (String, Option<usize>);

/// What lasts from one query to the next.
#[derive(Clone, Default)]
pub struct Debugging {
    pub is_tracing: bool,
    pub spy_points: Vec<SpyPoint>,
}

/// Which port is shown next.
#[derive(Clone, Copy)]
enum Pace {
    Creep,
    /// The one by which the goal of this depth is left.
    Skip(usize),
    Leap,
    Run,
}

struct Debugger {
    engine: Engine,
    spy_points: Vec<SpyPoint>,
    pace: Pace,
    /// Without a terminal it shows its ports, and stops at none.
    is_interactive: bool,
}

impl Debugging {
    pub fn attach(&self, query: Query, engine: &Engine, is_interactive: bool) -> Query {
        if !self.is_tracing && self.spy_points.is_empty() {
            return query;
        }
        let pace = if self.is_tracing { Pace::Creep } else { Pace::Leap };
        let debugger = Debugger {
            engine: engine.clone(),
            spy_points: self.spy_points.clone(),
            pace,
            is_interactive,
        };
        match query.is_network() {
            Ok(true) => query.trace(trace::Log::new(engine.clone()).only(if self.is_tracing {
                &[]
            } else {
                &self.spy_points
            })),
            _ => query.trace_search(debugger),
        }
    }
}

impl SearchTracer for Debugger {
    fn wants(&mut self, passage: Passage) -> bool {
        let is_spied = |(name, arity): &SpyPoint| {
            name == passage.name && arity.is_none_or(|it| it == passage.arity)
        };
        match self.pace {
            Pace::Creep => true,
            Pace::Skip(depth) => passage.depth <= depth,
            Pace::Leap => self.spy_points.iter().any(is_spied),
            Pace::Run => false,
        }
    }

    fn pass(&mut self, passage: Passage, goal: String) -> bool {
        let line = trace::line(&self.engine, passage, &goal);
        let is_shown = self.engine.console().print_line(&line).is_ok();
        if !self.is_interactive {
            return is_shown;
        }
        let pace = ask(passage);
        self.pace = pace.unwrap_or(Pace::Run);
        pace.is_some()
    }
}

/// `None` is to abort.
fn ask(passage: Passage) -> Option<Pace> {
    let screen = Term::stdout();
    loop {
        _ = screen.write_str("step? (h for help) ");
        let key = screen.read_key_raw();
        _ = screen.clear_line();
        return match key {
            Ok(Key::Char('s')) if matches!(passage.port, Port::Call | Port::Redo) => {
                Some(Pace::Skip(passage.depth))
            }
            Ok(Key::Enter | Key::Char(' ' | 'c' | 's')) => Some(Pace::Creep),
            Ok(Key::Char('l')) => Some(Pace::Leap),
            Ok(Key::Char('n')) => Some(Pace::Run),
            Ok(Key::Char('a' | '\u{4}') | Key::CtrlC) | Err(_) => None,
            Ok(_) => {
                _ = screen.write_line(KEYS);
                continue;
            }
        };
    }
}

//! A trace as lines on standard output, among those that the program prints.

use std::io;

use entail::insight::{Event, Happening, Standing, Tracer};
use entail::{Engine, Outcome};

use super::{Form, other, place, verb};

pub struct Log {
    engine: Engine,
    /// The names and arities of the processes that are shown. With none, all are.
    only: Vec<(String, Option<usize>)>,
}

impl Log {
    pub fn new(engine: Engine) -> Log {
        Log { engine, only: Vec::new() }
    }

    pub fn only(self, predicates: &[(String, Option<usize>)]) -> Log {
        Log { only: predicates.into(), ..self }
    }

    fn shows(&self, predicate: &str) -> bool {
        let (own, its) = predicate.rsplit_once('/').unwrap_or_default();
        let is_meant = |(name, arity): &(String, Option<usize>)| {
            name == own.trim_matches('\'') && arity.is_none_or(|it| it.to_string() == its)
        };
        self.only.is_empty() || self.only.iter().any(is_meant)
    }
}

impl Tracer for Log {
    fn wants_text(&self) -> bool {
        true
    }

    fn event(&mut self, event: Event) {
        let Event { actor, happening, text, awaited, .. } = &event;
        let other = other(happening).map(|other| format!("#{}", other.number));
        let detail = match (happening, other) {
            (Happening::Read { .. }, _) => return,
            _ if !self.shows(&actor.predicate) => return,
            (Happening::Spawn { .. }, Some(parent)) => format!("{text}, from {parent}"),
            (Happening::Wake { .. }, Some(waker)) => format!("by {waker}"),
            (Happening::Left { standing: Standing::InCycle, .. }, Some(holder)) => {
                format!("{text}, for {awaited}, in a cycle with {holder}")
            }
            (Happening::Suspend | Happening::Left { .. }, _) => format!("{text}, for {awaited}"),
            _ => text.clone(),
        };
        let place =
            place(&self.engine, &event).map_or(String::new(), |place| format!("  % {place}"));
        let line = format!("#{:<3} {:<8}{detail}{place}", actor.number, verb(happening));
        if self.engine.console().print_line(line.trim_end()).is_err() {
            // Nobody can read the rest, and an endless run would never find that out.
            crate::ending::exit_suddenly(0);
        }
    }
}

impl Form for Log {
    fn finish(&mut self, _: &Outcome) -> io::Result<()> {
        Ok(())
    }
}

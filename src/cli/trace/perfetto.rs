//! A trace in Chrome's trace event format. Each process is a thread, and each event a microsecond.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufWriter, Write};

use entail::insight::{Event, Happening, Tracer};
use entail::{Engine, Outcome};
use serde_json::{Value, json};

use super::{Form, other, place, verb};
use crate::printer::report;
use crate::wording::grouped;

/// About 200 MB, which Perfetto can still open.
const MOST_EVENTS: u64 = 1_000_000;

pub struct Perfetto {
    engine: Engine,
    file: BufWriter<File>,
    written: io::Result<()>,
    time: u64,
    waiting: HashSet<u64>,
}

impl Perfetto {
    pub fn new(engine: Engine, mut file: BufWriter<File>) -> Perfetto {
        let first = json!({ "name": "process_name", "ph": "M", "pid": 1, "tid": 0, "args": { "name": "network" } });
        let written = write!(file, "{{\"traceEvents\":[\n{first}");
        Perfetto { engine, file, written, time: 0, waiting: HashSet::new() }
    }

    fn write(&mut self, thread: u64, mut object: Value) {
        (object["pid"], object["tid"], object["ts"]) = (json!(1), json!(thread), json!(self.time));
        if self.written.is_ok() {
            self.written = write!(self.file, ",\n{object}");
        }
    }
}

impl Tracer for Perfetto {
    fn wants_text(&self) -> bool {
        self.time < MOST_EVENTS
    }

    fn event(&mut self, event: Event) {
        let (thread, category) = (event.actor.number, verb(&event.happening));
        if !self.wants_text() || matches!(event.happening, Happening::Read { .. }) {
            return;
        }
        if let Happening::Spawn { .. } = event.happening {
            let name = format!("{} #{thread}", event.actor.predicate);
            self.write(
                thread,
                json!({ "name": "thread_name", "ph": "M", "args": { "name": name } }),
            );
        }
        if self.waiting.remove(&thread) {
            self.write(thread, json!({ "ph": "E" }));
        }
        let name = format!("{category} {}", event.text);
        let arguments =
            json!({ "place": place(&self.engine, &event), "predicate": *event.actor.predicate });
        self.write(thread, json!({ "name": name.trim_end(), "cat": category, "ph": "X", "dur": 1, "args": arguments }));
        if let (Happening::Spawn { .. } | Happening::Wake { .. }, Some(cause)) =
            (&event.happening, other(&event.happening))
        {
            let arrow = |phase| json!({ "name": category, "cat": category, "ph": phase, "id": self.time, "bp": "e" });
            let (start, end) = (arrow("s"), arrow("f"));
            // An arrow needs a slice to start from.
            self.write(cause.number, json!({ "name": format!("{category} #{thread}"), "cat": category, "ph": "X", "dur": 1 }));
            self.write(cause.number, start);
            self.write(thread, end);
        }
        self.time += 1;
        if let Happening::Suspend = event.happening {
            self.waiting.insert(thread);
            self.write(
                thread,
                json!({ "name": format!("waits for {}", event.awaited), "cat": "wait", "ph": "B" }),
            );
        }
    }
}

impl Form for Perfetto {
    fn finish(&mut self, _: &Outcome) -> io::Result<()> {
        let mut waiting = Vec::from_iter(self.waiting.drain());
        waiting.sort_unstable();
        waiting.into_iter().for_each(|thread| self.write(thread, json!({ "ph": "E" })));
        if !self.wants_text() {
            report(&format!("note: the trace has only the first {} events", grouped(MOST_EVENTS)));
        }
        std::mem::replace(&mut self.written, Ok(()))?;
        writeln!(self.file, "\n]}}")?;
        self.file.flush()
    }
}

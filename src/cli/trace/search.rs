//! The trace of a search, in each of the three forms.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use entail::insight::{Passage, Port, SearchTracer};
use entail::{Engine, Outcome};
use serde_json::json;

use crate::html::{self, escaped};
use crate::printer::report;
use crate::wording::grouped;

/// A deeper goal is indented no further.
const DEEPEST_INDENT: usize = 20;
const MOST_LINES: usize = 10_000;
const MOST_EVENTS: usize = 1_000_000;

const STYLE: &str = "pre { line-height: 1.5 } .exit { color: #1a7f37 } .fail { color: #cf222e } .redo { color: #9a6700 }";

pub enum Form {
    Log,
    Page {
        file: BufWriter<File>,
        title: String,
        lines: String,
    },
    /// `open` is how many goals have begun and not ended.
    Perfetto {
        file: BufWriter<File>,
        written: io::Result<()>,
        open: usize,
    },
}

pub struct Ports {
    engine: Engine,
    form: Form,
    count: usize,
}

/// A port, as the log and the REPL show it.
pub fn line(engine: &Engine, passage: Passage, goal: &str) -> String {
    let (depth, place) =
        (passage.depth, engine.with_sources(|sources| sources.place(passage.span)));
    let indent = 2 * (depth.min(DEEPEST_INDENT) - 1);
    format!("{depth:<3} {:indent$}{} {goal}  % {place}", "", passage.port.name())
}

impl Form {
    pub fn perfetto(mut file: BufWriter<File>) -> Form {
        let first = json!({ "name": "process_name", "ph": "M", "pid": 1, "tid": 1, "args": { "name": "search" } });
        Form::Perfetto { written: write!(file, "{{\"traceEvents\":[\n{first}"), file, open: 0 }
    }
}

impl Ports {
    pub fn new(engine: Engine, form: Form) -> Ports {
        Ports { engine, form, count: 0 }
    }

    fn most(&self) -> usize {
        match self.form {
            Form::Log => usize::MAX,
            Form::Page { .. } => MOST_LINES,
            Form::Perfetto { .. } => MOST_EVENTS,
        }
    }

    pub fn finish(&mut self, outcome: &Outcome) -> io::Result<()> {
        let (most, count) = (self.most(), self.count);
        let cut = (count > most).then(|| {
            format!(
                "the trace has only the first {} of {} ports",
                grouped(most as u64),
                grouped(count as u64)
            )
        });
        cut.iter().for_each(|note| report(&format!("note: {note}")));
        match &mut self.form {
            Form::Log => Ok(()),
            Form::Page { file, title, lines } => {
                let reports =
                    Vec::from_iter(outcome.reports.iter().map(ToString::to_string).chain(cut))
                        .join("\n");
                let (title, heading, status) = (&*title, escaped(title), outcome.status.name());
                let body = format!(
                    "<h1>A trace of <code>{heading}</code>: {status}</h1>\n<pre>{lines}</pre>\n<pre>{}</pre>",
                    escaped(&reports)
                );
                file.write_all(html::page(title, STYLE, &body).as_bytes())
                    .and_then(|()| file.flush())
            }
            Form::Perfetto { file, written, open } => {
                std::mem::replace(written, Ok(()))?;
                end_slices(file, *open, count.min(most) + 1)?;
                writeln!(file, "\n]}}").and_then(|()| file.flush())
            }
        }
    }
}

fn end_slices(file: &mut BufWriter<File>, count: usize, time: usize) -> io::Result<()> {
    (0..count).try_for_each(|_| {
        write!(file, ",\n{}", json!({ "ph": "E", "pid": 1, "tid": 1, "ts": time }))
    })
}

impl SearchTracer for Ports {
    fn wants(&mut self, _: Passage) -> bool {
        self.count += 1;
        self.count <= self.most()
    }

    fn pass(&mut self, passage: Passage, goal: String) -> bool {
        let (port, time) = (passage.port.name(), self.count);
        match &mut self.form {
            Form::Log => {
                if self.engine.console().print_line(&line(&self.engine, passage, &goal)).is_err() {
                    // Nobody can read the rest, and an endless search would never find that out.
                    crate::ending::exit_suddenly(0);
                }
            }
            Form::Page { lines, .. } => {
                *lines += &format!(
                    "<span class=\"{port}\">{}</span>\n",
                    escaped(&line(&self.engine, passage, &goal))
                );
            }
            Form::Perfetto { file, written: written @ Ok(()), open } => {
                let enters = matches!(passage.port, Port::Call | Port::Redo);
                // An exception leaves goals by no port.
                let left = open.saturating_sub(passage.depth - usize::from(enters));
                let place = self.engine.with_sources(|sources| sources.place(passage.span));
                let event = match enters {
                    true => {
                        json!({ "name": goal, "cat": port, "ph": "B", "pid": 1, "tid": 1, "ts": time, "args": { "place": place } })
                    }
                    false => {
                        json!({ "ph": "E", "pid": 1, "tid": 1, "ts": time, "args": { port: goal } })
                    }
                };
                *written = end_slices(file, left, time).and_then(|()| write!(file, ",\n{event}"));
                *open = if enters { *open - left + 1 } else { (*open - left).saturating_sub(1) };
            }
            Form::Perfetto { .. } => {}
        }
        true
    }
}

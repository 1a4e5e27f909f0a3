//! A trace as a page. It keeps the first steps one by one, and totals for each predicate.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use entail::insight::{Event, Happening, Standing, Tracer};
use entail::insight::{Sources, Span};
use entail::{Engine, Outcome};
use serde_json::{Value, json};

use super::{Form, other, verb};
use crate::html::{self, escaped};

const MOST_STEPS: usize = 10_000;
/// Of the processes that are left waiting. Root causes come first.
const MOST_LEFT: usize = 200;

#[derive(Default)]
struct Totals {
    commits: u64,
    stuck: u64,
    idle: u64,
}

pub struct Page {
    engine: Engine,
    title: String,
    file: BufWriter<File>,
    steps: Vec<Event>,
    /// The last step of a long run, if that is a failure, and then the processes that are left.
    last: Vec<Event>,
    step_count: u64,
    process_count: u64,
    totals: BTreeMap<Arc<str>, Totals>,
    /// For each writer and reader, how much was read, and whether any of it was a stream.
    flows: BTreeMap<[Arc<str>; 2], (u64, bool)>,
}

impl Page {
    pub fn new(engine: Engine, title: &str, file: BufWriter<File>) -> Page {
        let (steps, last, totals, flows) = Default::default();
        Page {
            engine,
            title: title.into(),
            file,
            steps,
            last,
            step_count: 0,
            process_count: 0,
            totals,
            flows,
        }
    }

    fn data(&self, sources: &Sources, outcome: &Outcome) -> Value {
        let files = BTreeMap::from_iter(
            self.steps.iter().chain(&self.last).filter_map(|event| event.span).map(|span| {
                let file = sources.file(span.file);
                (span.file.0.to_string(), (&file.name, &*file.text))
            }),
        );
        let events = |events: &[Event]| {
            Value::from_iter(events.iter().map(|event| event_data(sources, event)))
        };
        let totals = self.totals.iter().map(|(name, it)| json!({ "predicate": **name, "commits": it.commits, "stuck": it.stuck, "idle": it.idle }));
        let flows = self.flows.iter().map(|([from, to], (count, is_stream))| json!({ "from": **from, "to": **to, "count": count, "isStream": is_stream }));
        json!({
            "status": outcome.status.name(),
            "stepCount": self.step_count,
            "processCount": self.process_count,
            "files": files,
            "steps": events(&self.steps),
            "last": events(&self.last),
            "totals": Value::from_iter(totals),
            "flows": Value::from_iter(flows),
        })
    }
}

/// A file, and the line and the column of each end, all counted from 0.
fn range(sources: &Sources, span: Span) -> Value {
    let (number, file) = (span.file.0, sources.file(span.file));
    let [start, end] =
        [span.start, span.end].map(|offset| [file.line(offset) - 1, file.column(offset) - 1]);
    json!({ "file": number, "start": start, "end": end })
}

fn event_data(sources: &Sources, event: &Event) -> Value {
    let Event { actor, happening, span, text, awaited, .. } = event;
    let mut object = json!({
        "kind": verb(happening),
        "actor": [actor.number, *actor.predicate],
        "other": other(happening).map(|other| json!([other.number, *other.predicate])),
        "range": span.map(|span| range(sources, span)),
        "text": text,
        "awaited": awaited,
        "isStream": matches!(happening, Happening::Read { is_stream: true, .. }),
        "isInCycle": matches!(happening, Happening::Left { standing: Standing::InCycle, .. }),
    });
    object
        .as_object_mut()
        .into_iter()
        .for_each(|fields| fields.retain(|_, it| !(it.is_null() || *it == false || *it == "")));
    object
}

impl Tracer for Page {
    fn wants_text(&self) -> bool {
        self.steps.len() < MOST_STEPS
    }

    fn event(&mut self, event: Event) {
        let totals = self.totals.entry(event.actor.predicate.clone()).or_default();
        match &event.happening {
            Happening::Spawn { .. } => self.process_count += 1,
            Happening::Commit => totals.commits += 1,
            Happening::Left { standing: Standing::Idle, .. } => totals.idle += 1,
            Happening::Left { .. } => totals.stuck += 1,
            Happening::Read { writer, is_stream } => {
                let flow = self
                    .flows
                    .entry([writer.predicate.clone(), event.actor.predicate.clone()])
                    .or_default();
                *flow = (flow.0 + 1, flow.1 || *is_stream);
            }
            _ => {}
        }
        self.step_count +=
            u64::from(!matches!(event.happening, Happening::Read { .. } | Happening::Left { .. }));
        match event.happening {
            Happening::Left { .. } if self.last.len() < MOST_LEFT => self.last.push(event),
            Happening::Left { .. } => {}
            _ if self.wants_text() => self.steps.push(event),
            Happening::Fail => self.last = vec![event],
            _ => {}
        }
    }
}

impl Form for Page {
    fn finish(&mut self, outcome: &Outcome) -> io::Result<()> {
        let data = self.engine.with_sources(|sources| self.data(sources, outcome));
        let reports = Vec::from_iter(outcome.reports.iter().map(ToString::to_string)).join("\n");
        let body = format!(
            "<header><h1>A trace of <code>{}</code> <span id=\"status\"></span></h1><p class=\"note\" id=\"summary\"></p></header>\n\
             {}<pre id=\"report\" hidden>{}</pre>\n{}\n<script>\n{}{}{}</script>",
            escaped(&self.title),
            include_str!("page.html"),
            escaped(&reports),
            html::data(&data),
            include_str!("network.js"),
            include_str!("layout.js"),
            include_str!("view.js"),
        );
        self.file.write_all(html::page(&self.title, include_str!("page.css"), &body).as_bytes())?;
        self.file.flush()
    }
}

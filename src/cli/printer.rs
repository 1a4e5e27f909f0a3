//! Prints answers, reports and statistics, as text or as JSON.

use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use entail::{Answer, Console, Diagnostic, Outcome, Statistics, Status};
use serde_json::{Map, Value, json};

/// More than this are counted, not shown.
const MOST_DIAGNOSTICS: usize = 100;

static HAS_REPORTED_OUTPUT_FAILURE: AtomicBool = AtomicBool::new(false);

pub struct Printer<'e> {
    pub console: &'e Console,
    pub json: bool,
}

/// Writes to standard error. If that fails, there is nowhere to say so.
pub fn report(text: &str) {
    if entail::process::standard_output_failure().is_some_and(|failure| text.contains(failure)) {
        HAS_REPORTED_OUTPUT_FAILURE.store(true, Relaxed);
    }
    _ = writeln!(std::io::stderr(), "{text}");
}

pub fn has_reported_output_failure() -> bool {
    HAS_REPORTED_OUTPUT_FAILURE.load(Relaxed)
}

/// The status of a tool, which reports what has stopped it.
pub fn exit_status(result: Result<u8, Box<Outcome>>, json: bool) -> u8 {
    result.unwrap_or_else(|outcome| {
        Printer { console: &Console::standard(), json }.conclude(&outcome, false)
    })
}

impl Printer<'_> {
    /// Reports how a run has ended, and returns its exit status.
    pub fn conclude(&self, outcome: &Outcome, shows_statistics: bool) -> u8 {
        let Outcome { status, reports, statistics, .. } = outcome;
        self.diagnostics(reports);
        let reason = reports.iter().find(|report| report.is_error()).or(reports.first());
        self.status(*status, reason, shows_statistics.then_some(statistics));
        status.exit_code()
    }

    /// False if the output is closed.
    pub fn line(&self, text: &str) -> bool {
        self.console.print_line(text).is_ok()
    }

    /// False if the output is closed.
    pub fn answer(&self, answer: &Answer) -> bool {
        if !self.json {
            return self.line(&answer.to_string());
        }
        let bindings: Map<_, _> =
            answer.bindings().iter().map(|(name, value)| (name.clone(), json!(value))).collect();
        self.line(&json!({ "bindings": bindings, "constraints": answer.constraints() }).to_string())
    }

    pub fn no_answer(&self) {
        if !self.json {
            self.line("false");
        }
    }

    pub fn diagnostics(&self, diagnostics: &[Diagnostic]) {
        let colour = std::io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        for diagnostic in diagnostics.iter().take(MOST_DIAGNOSTICS) {
            self.console.end_line_on_terminal();
            report(&diagnostic.render(colour));
        }
        if diagnostics.len() > MOST_DIAGNOSTICS {
            report(&format!("... and {} more", diagnostics.len() - MOST_DIAGNOSTICS));
        }
    }

    /// The last thing that a run prints.
    fn status(&self, status: Status, reason: Option<&Diagnostic>, statistics: Option<&Statistics>) {
        let figures = statistics.map(figures);
        if !self.json {
            for (name, value) in figures.into_iter().flatten() {
                report(&format!(
                    "{:<24}{value:>14}",
                    name.replace('_', " "),
                    value = value.to_string()
                ));
            }
            return;
        }
        let mut object = json!({ "status": status.name() });
        if let Some(reason) = reason {
            object["message"] = json!(reason.message());
        }
        if let Some(figures) = figures {
            object["stats"] = figures.into_iter().collect();
        }
        self.line(&object.to_string());
    }
}

pub fn milliseconds(time: std::time::Duration) -> Value {
    json!(time.as_micros() as f64 / 1000.0)
}

fn figures(statistics: &Statistics) -> Vec<(&'static str, Value)> {
    vec![
        ("workers", json!(statistics.workers)),
        ("reductions", json!(statistics.reductions)),
        ("suspensions", json!(statistics.suspensions)),
        ("inferences", json!(statistics.inferences)),
        ("handovers", json!(statistics.handovers)),
        ("collections", json!(statistics.collections)),
        ("collection_ms", milliseconds(statistics.collection_time)),
        ("longest_collection_ms", milliseconds(statistics.longest_collection)),
        ("peak_live_bytes", json!(statistics.peak_live_bytes)),
        ("elapsed_ms", milliseconds(statistics.elapsed)),
    ]
}

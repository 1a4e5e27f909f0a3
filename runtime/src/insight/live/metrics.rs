//! The state of a run in Prometheus's text format.

use std::collections::BTreeMap;

use serde_json::Value;

/// The name, the type, where the state has its value, and the help.
const PLAIN: [(&str, &str, &str, &str); 20] = [
    ("uptime_seconds", "gauge", "/seconds", "Time since the start."),
    ("resident_bytes", "gauge", "/resident_bytes", "Memory of the whole process."),
    ("live_bytes", "gauge", "/live_bytes", "What the last collection kept."),
    ("snapshot_age_seconds", "gauge", "/age", "How old the figures of the network are."),
    ("waiting_processes", "gauge", "/network/waiting", "Processes that wait."),
    ("ready_processes", "gauge", "/network/ready", "Processes that could run."),
    ("reductions_total", "counter", "/network/reductions", "Commits of processes."),
    ("suspensions_total", "counter", "/network/suspensions", "Times that a process began to wait."),
    ("inferences_total", "counter", "/network/inferences", "Calls made by searches."),
    ("collections_total", "counter", "/network/collections", "Collections."),
    (
        "collection_seconds_total",
        "counter",
        "/network/collection_seconds",
        "Time spent collecting.",
    ),
    ("longest_pause_seconds", "gauge", "/network/longest_pause", "The longest collection so far."),
    ("timers", "gauge", "/network/outside/timers", "Timers that are set."),
    ("inputs", "gauge", "/network/outside/inputs", "Open inputs."),
    ("outputs", "gauge", "/network/outside/outputs", "Open outputs."),
    (
        "full_outputs",
        "gauge",
        "/network/outside/full_outputs",
        "Outputs that hold their writers back.",
    ),
    ("unsent_bytes", "gauge", "/network/outside/unsent_bytes", "What outputs have yet to write."),
    (
        "unanswered_requests",
        "gauge",
        "/network/outside/unanswered_requests",
        "HTTP requests without a response.",
    ),
    ("spaces", "gauge", "/network/spaces/count", "Open spaces."),
    ("claims", "gauge", "/network/spaces/claims", "Claims that spaces hold."),
];

/// The same for those that have a value in each row of a table, by the table and its field.
const OF_ROWS: [(&str, &str, &str, &str); 7] = [
    ("predicate_waiting_processes", "predicates", "waiting", "Processes of a predicate that wait."),
    (
        "predicate_ready_processes",
        "predicates",
        "ready",
        "Processes of a predicate that could run.",
    ),
    (
        "predicate_longest_wait_seconds",
        "predicates",
        "longest_wait",
        "The longest that one of them has waited.",
    ),
    (
        "predicate_longest_queue",
        "predicates",
        "longest_queue",
        "The most items that one of them has yet to read.",
    ),
    ("scopes", "scopes", "open", "Open scopes, by the name of their goal."),
    ("scope_failures", "scopes", "failed", "Scopes that have failed, within those that are open."),
    (
        "scope_restarts",
        "scopes",
        "restarts",
        "Scopes that were started after one of their name had failed.",
    ),
];

fn label_value(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}

pub fn text(state: &Value) -> String {
    let mut text = String::new();
    let mut add = |name: &str, kind: &str, help: &str, samples: Vec<(String, f64)>| {
        text += &format!("# HELP entail_{name} {help}\n# TYPE entail_{name} {kind}\n");
        text.extend(
            samples.iter().map(|(labels, value)| format!("entail_{name}{labels} {value}\n")),
        );
    };
    for (name, kind, pointer, help) in PLAIN {
        let value = state.pointer(pointer).and_then(Value::as_f64);
        add(name, kind, help, Vec::from_iter(value.map(|value| (String::new(), value))));
    }
    for (name, table, field, help) in OF_ROWS {
        // No two samples may have the same labels.
        let mut samples = BTreeMap::<String, f64>::new();
        for row in state["network"][table].as_array().into_iter().flatten() {
            let label = if table == "scopes" { "goal" } else { "predicate" };
            let labels = format!(
                "{{{label}=\"{}\"}}",
                label_value(row["name"].as_str().unwrap_or_default())
            );
            let (total, value) =
                (samples.entry(labels).or_default(), row[field].as_f64().unwrap_or_default());
            *total = if field.starts_with("longest") { total.max(value) } else { *total + value };
        }
        add(name, "gauge", help, samples.into_iter().collect());
    }
    text
}

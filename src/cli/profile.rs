//! Prints a profile: the costliest predicates, and the costliest lines.

use std::time::Duration;

use entail::insight::{Profile, Work};
use serde_json::{Value, json};

use super::printer::milliseconds;
use super::wording::grouped;

const MOST_ROWS: usize = 20;
const LONGEST_TEXT: usize = 60;

fn name_of(work: Work) -> &'static str {
    match work {
        Work::Process => "process",
        Work::Search => "search",
        Work::Solver => "solver",
        Work::Builtin => "built-in",
        _ => "runtime",
    }
}

pub fn text(profile: &Profile) -> String {
    let figures = |time: Duration, reductions: u64| {
        let share = if time.is_zero() { 0.0 } else { 100.0 * time.div_duration_f64(profile.time) };
        let count = if reductions == 0 { String::new() } else { grouped(reductions) };
        format!("{:>9.3} {share:>5.1}% {count:>14}", time.as_secs_f64())
    };
    let heading =
        |last: &str| format!("\n{:>9} {:>6} {:>14}  {last}", "seconds", "share", "reductions");
    let more = |count: usize| {
        count.checked_sub(MOST_ROWS + 1).map(|it| format!("{:>33}and {} more", "", it + 1))
    };
    let mut rows = vec![
        format!("profile: {:.3} s of work", profile.time.as_secs_f64()),
        heading("kind      predicate"),
    ];
    for it in profile.predicates.iter().take(MOST_ROWS) {
        let place = it.place.as_ref().map_or(String::new(), |place| format!("  {place}"));
        rows.push(format!(
            "{}  {:<9} {}{place}",
            figures(it.time, it.reductions),
            name_of(it.work),
            it.name
        ));
    }
    rows.extend(more(profile.predicates.len()));
    rows.push(heading("line"));
    for it in profile.lines.iter().take(MOST_ROWS) {
        let text = it.text.replace(char::is_control, " ");
        let text = console::truncate_str(&text, LONGEST_TEXT, "...");
        rows.push(format!("{}  {}  {text}", figures(it.time, it.reductions), it.place));
    }
    rows.extend(more(profile.lines.len()));
    rows.join("\n")
}

/// It has every row.
pub fn json(profile: &Profile) -> Value {
    let predicates = profile.predicates.iter().map(|it| {
        let (kind, ms) = (name_of(it.work), milliseconds(it.time));
        json!({ "name": it.name, "kind": kind, "place": it.place, "ms": ms, "reductions": it.reductions })
    });
    let lines = profile.lines.iter().map(
        |it| json!({ "place": it.place, "ms": milliseconds(it.time), "reductions": it.reductions }),
    );
    json!({ "profile": { "ms": milliseconds(profile.time), "predicates": Value::from_iter(predicates), "lines": Value::from_iter(lines) } })
}

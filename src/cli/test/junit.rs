//! The results of tests as JUnit's XML, which build servers read.

use entail::testing::Verdict;

use super::runner::Record;
use crate::html;

/// XML has no way to write these two.
fn escaped(text: &str) -> String {
    html::escaped(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

pub fn document(records: &[Record]) -> String {
    let suites = records.chunk_by(|one, other| one.unit == other.unit).map(|records| {
        let cases = String::from_iter(records.iter().map(case));
        format!(
            "  <testsuite name=\"{}\" {}>\n{cases}  </testsuite>\n",
            escaped(&records[0].unit),
            totals(records)
        )
    });
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {}>\n{}</testsuites>\n",
        totals(records),
        String::from_iter(suites)
    )
}

fn totals(records: &[Record]) -> String {
    let count = |test: fn(&Record) -> bool| records.iter().filter(|it| test(it)).count();
    format!(
        "tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\" time=\"{:.3}\"",
        records.len(),
        count(|it| matches!(it.verdict, Verdict::Failed(_)) && !it.is_of_a_load),
        count(|it| it.is_of_a_load),
        count(|it| matches!(it.verdict, Verdict::Skipped(_))),
        records.iter().map(|it| it.time.as_secs_f64()).sum::<f64>(),
    )
}

fn case(record: &Record) -> String {
    let message = |text: &str| escaped(text.lines().next().unwrap_or_default());
    let mut parts = match &record.verdict {
        Verdict::Failed(reason) => {
            let element = if record.is_of_a_load { "error" } else { "failure" };
            let repeat = record
                .repeat
                .as_ref()
                .map_or(String::new(), |it| format!("\nrepeat it with: {it}"));
            format!(
                "<{element} message=\"{}\">{}</{element}>",
                message(reason),
                escaped(&format!("{reason}{repeat}"))
            )
        }
        Verdict::Skipped(reason) => format!("<skipped message=\"{}\"/>", message(reason)),
        _ => String::new(),
    };
    parts.extend(
        (!record.output.is_empty())
            .then(|| format!("<system-out>{}</system-out>", escaped(&record.output))),
    );
    let place = match record.place.rsplit_once(':').filter(|_| !record.is_of_a_load) {
        Some((file, line)) => format!("file=\"{}\" line=\"{line}\"", escaped(file)),
        None => format!("file=\"{}\"", escaped(&record.place)),
    };
    let (name, unit, time) =
        (escaped(&record.name), escaped(&record.unit), record.time.as_secs_f64());
    format!(
        "    <testcase name=\"{name}\" classname=\"{unit}\" {place} time=\"{time:.3}\">{parts}</testcase>\n"
    )
}

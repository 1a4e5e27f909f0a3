//! How late a timer is beside long steps: of big numbers, of sorts and of the solvers.

use std::io::read_to_string;

use crate::Result;
use crate::agents::row;
use crate::running::{Running, workload};

const MOST_MILLISECONDS: f64 = 20.0;

const WORKLOADS: [(&str, &str); 18] = [
    ("a power of 4 million digits", "numbers(power)"),
    ("products and a quotient of a million digits", "numbers(products)"),
    ("their `gcd`", "numbers(divisor)"),
    ("a power in a guard", "numbers(guarded)"),
    ("writing and reading 845,000 digits", "numbers(digits)"),
    ("an integer square root", "numbers(root)"),
    ("powers in a relation", "numbers(searched_products)"),
    ("`sort/2` of a million pairs", "lists(sorted)"),
    ("`keysort/2` of them", "lists(by_key)"),
    ("`msort/2` in a guard", "lists(sorted_in_guard)"),
    ("`msort/2` in a relation", "lists(searched_sort)"),
    ("`list_to_set/2`", "lists(searched_set)"),
    ("tells of 40 dense rows", "tells(40)"),
    ("`minimize/1` over 120 dense rows", "beside(minimised(120))"),
    ("a long propagation", "climbed(100000)"),
    ("the same in a relation", "beside(searched_climb(100000))"),
    ("the same in a step of labeling", "beside(labeled_climb(100000))"),
    ("labeling 10,000 variables by `ff`", "beside(labeled_by_size(10000))"),
];

fn milliseconds_late(workers: usize, goal: &str) -> Result<f64> {
    let mut run = Running::on_workers(workers, &workload("resources/lateness.ent"), &["-g", goal])?;
    let printed = read_to_string(run.output()?)?;
    Ok(printed.split_whitespace().next().ok_or("it printed nothing")?.parse()?)
}

/// A collection that comes during the work counts too.
pub fn table() -> Result<()> {
    println!(
        "| a 10 ms timer beside | at worst, on one worker and on two | target |\n|---|---|---|"
    );
    for (what, goal) in WORKLOADS {
        let (one, two) = (milliseconds_late(1, goal)?, milliseconds_late(2, goal)?);
        let target = format!("at most {MOST_MILLISECONDS} ms");
        row(
            what,
            &format!("{one:.1} and {two:.1} ms late"),
            &target,
            one.max(two) <= MOST_MILLISECONDS,
        );
    }
    Ok(())
}

//! What a network was doing when it was stopped from outside.

use entail_heap::Process;
use entail_lang::Diagnostic;
use rustc_hash::FxHashMap;

use super::names::Narrator;

const MOST_ROWS: usize = 8;

/// Adds a row for each of the commonest kinds of goal, with one as an example.
pub fn summarise(
    narrator: &mut Narrator<'_>,
    mut diagnostic: Diagnostic,
    state: &str,
    processes: &[Process],
) -> Diagnostic {
    let mut kinds = FxHashMap::default();
    for &process in processes {
        kinds
            .entry((process.header().procedure(), process.header().site()))
            .or_insert((0, process))
            .0 += 1;
    }
    let mut kinds: Vec<(_, (usize, Process))> = kinds.into_iter().collect();
    kinds.sort_by_key(|&(kind, (count, _))| (std::cmp::Reverse(count), kind));
    for &((_, site), (count, example)) in kinds.iter().take(MOST_ROWS) {
        let many = if count > 1 { format!("{count} processes, each like ") } else { String::new() };
        let place = narrator
            .vm
            .code
            .span(site)
            .map_or(String::new(), |span| format!(", called at {}", narrator.place(span)));
        diagnostic = diagnostic.note(format!("{state}: {many}{}{place}", narrator.goal(example)));
    }
    match kinds.iter().skip(MOST_ROWS).map(|kind| kind.1.0).sum::<usize>() {
        0 => diagnostic,
        others => diagnostic.note(format!("{state}: {others} more")),
    }
}

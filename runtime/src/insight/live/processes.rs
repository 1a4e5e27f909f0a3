//! The processes of a network by predicate, with what some of each wait for.

use std::collections::{BTreeMap, VecDeque};

use entail_heap::{Process, Term, Variable};
use entail_lang::write::indicator;
use entail_run::census::{Census, Example, Kind};
use entail_run::world::World;
use serde_json::{Value, json};

use crate::report::Narrator;

const MOST_PREDICATES: usize = 200;
const MOST_EXAMPLES: usize = 3;
/// The variables that a process waits for are sought among this many of its terms, and it among this many of
/// the waiters of each.
const MOST_TERMS: usize = 500;
const MOST_WAITERS: usize = 200;

/// Those that have most processes first.
pub fn by_predicate(world: &World, census: &Census) -> Value {
    let mut predicates = BTreeMap::<_, Vec<&Kind>>::new();
    for (&(procedure, goal), kind) in &census.kinds {
        let procedure = world.vm.code.procedure(procedure);
        let (name, arity) = goal.unwrap_or((procedure.name, procedure.arity));
        predicates
            .entry((indicator(name, arity), world.vm.code.place_of_predicate(procedure)))
            .or_default()
            .push(kind);
    }
    let total = |kinds: &[&Kind], count: fn(&Kind) -> usize| {
        kinds.iter().map(|it| count(it)).sum::<usize>()
    };
    let mut predicates = Vec::from_iter(predicates);
    predicates.sort_by_key(|it| std::cmp::Reverse(total(&it.1, |kind| kind.waiting + kind.ready)));
    let row = |((name, place), kinds): ((String, Option<String>), Vec<&Kind>)| {
        let mut examples = Vec::from_iter(kinds.iter().flat_map(|kind| &kind.examples).copied());
        examples.sort_by_key(|example| std::cmp::Reverse(example.has_waited));
        examples.truncate(MOST_EXAMPLES);
        let queue = kinds.iter().filter_map(|kind| kind.longest_queue).max_by_key(|it| it.0);
        examples.extend(
            queue
                .map(|it| it.1)
                .filter(|it| examples.iter().all(|known| known.process != it.process)),
        );
        json!({
            "name": name,
            "place": place,
            "waiting": total(&kinds, |kind| kind.waiting),
            "ready": total(&kinds, |kind| kind.ready),
            "longest_wait": examples.first().and_then(|it| it.has_waited).map(|it| it.as_secs_f64()),
            "longest_queue": queue.map_or(0, |it| it.0),
            "examples": Value::from_iter(examples.iter().map(|example| describe(world, example))),
        })
    };
    predicates.into_iter().take(MOST_PREDICATES).map(row).collect()
}

fn describe(world: &World, example: &Example) -> Value {
    let (mut narrator, process) = (Narrator::new(&world.vm, &[], &[]), example.process);
    let goal = narrator.bare_goal(process.header(), process.arguments());
    let named = |variable: Variable| {
        let source =
            if world.outside.is_open_end(variable) { ", from a timer or an input" } else { "" };
        narrator.term(variable.term()) + source
    };
    let awaited = Vec::from_iter(awaited(process).into_iter().map(named));
    let awaited = match awaited.is_empty() {
        true => "its turn, a constraint, or room in an output".into(),
        false => awaited.join(" or "),
    };
    json!({
        "goal": goal,
        "called_at": world.vm.code.span(process.header().site()).map(|span| narrator.place(span)),
        "waits_for": example.has_waited.map(|_| awaited),
        "seconds": example.has_waited.map(|it| it.as_secs_f64()),
    })
}

/// It reads the lists of waiters, since asking the guards again could change the run.
fn awaited(process: Process) -> Vec<Variable> {
    let (mut pending, mut found) =
        (VecDeque::from_iter(process.arguments().iter().copied()), Vec::new());
    for _ in 0..MOST_TERMS {
        let Some(term) = pending.pop_front().map(Term::resolved) else { break };
        pending.extend(term.as_compound().into_iter().flat_map(|it| it.1).take(MOST_TERMS));
        let is_awaited = |it: &Variable| {
            it.waiters().enumerate().any(|(place, other)| other == process || place == MOST_WAITERS)
        };
        found.extend(term.as_variable().filter(|it| !found.contains(it) && is_awaited(it)));
    }
    found
}

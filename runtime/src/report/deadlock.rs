//! The report of a deadlock: a row for each kind of stuck goal, root causes first.

use entail_base::procedures::awaited_turn;
use entail_heap::Process;
use entail_lang::Diagnostic;
use entail_vm::code::Source;
use rustc_hash::FxHashMap;

use super::names::Narrator;
use super::stuck::{Standing, Waiting};

const MOST_ROWS: usize = 20;
const MOST_EXCERPTS: usize = 3;
const MOST_VARIABLES_NAMED: usize = 4;

/// Goals of one procedure, called from one place, with one standing.
struct Group<'g> {
    example: &'g Waiting,
    count: usize,
}

/// `None` if no process is stuck.
pub fn report(narrator: &mut Narrator<'_>, goals: &[Waiting]) -> Option<Diagnostic> {
    let mut groups: Vec<Group<'_>> = Vec::new();
    let mut group_of = FxHashMap::default();
    for goal in goals.iter().filter(|goal| goal.standing != Standing::Idle) {
        let header = goal.process.header();
        let index = *group_of
            .entry((header.procedure(), header.site(), goal.standing))
            .or_insert_with(|| {
                groups.push(Group { example: goal, count: 0 });
                groups.len() - 1
            });
        groups[index].count += 1;
    }
    // Root causes go in the order of the source, and the rest in that of their causes.
    let root_place = |goal: &Waiting| {
        narrator
            .vm
            .code
            .span(goal.process.header().site())
            .filter(|_| goal.standing != Standing::Downstream)
    };
    groups.sort_by_key(|group| (group.example.standing, root_place(group.example)));
    let first = groups.first()?.example;
    let stuck: usize = groups.iter().map(|group| group.count).sum();
    let mut diagnostic = Diagnostic::error(match stuck {
        1 => "deadlock: 1 process is waiting, and nothing can wake it".into(),
        _ => format!("deadlock: {stuck} processes are waiting, and nothing can wake them"),
    });
    for group in groups
        .iter()
        .filter(|group| group.example.standing != Standing::Downstream)
        .take(MOST_EXCERPTS)
    {
        diagnostic = narrator.label(diagnostic, group.example.process.header().site(), "stuck");
    }
    diagnostic.notes.extend(groups.iter().take(MOST_ROWS).map(|group| row(narrator, group)));
    if let Some(omitted) = groups.get(MOST_ROWS..).filter(|omitted| !omitted.is_empty()) {
        let count: usize = omitted.iter().map(|group| group.count).sum();
        diagnostic =
            diagnostic.note(format!("{count} more are stuck, at {} other places", omitted.len()));
    }
    if goals.len() > stuck {
        diagnostic = diagnostic
            .note(format!("not counted: {} idle, waiting for requests", goals.len() - stuck));
    }
    let procedure = narrator.procedure(first.process);
    if first.standing == Standing::Abandoned
        && procedure.definition.is_some()
        && matches!(procedure.source, Source::Predicate(..))
    {
        diagnostic = diagnostic.hint("heads and guards only ask: some body must tell the value, as in `X = value` or `Stream = []`");
    }
    Some(diagnostic)
}

/// The report for when the only goals that are stuck are the right sides of `&`.
pub fn of_sequel(
    narrator: &mut Narrator<'_>,
    sequels: impl IntoIterator<Item = Process>,
) -> Option<Diagnostic> {
    let first = sequels.into_iter().min_by_key(|process| process.header().site())?;
    let diagnostic = Diagnostic::error("deadlock: the goals before a `&` never end");
    let diagnostic = narrator.label(diagnostic, first.header().site(), "this is never started");
    Some(diagnostic.note("some process that they have started still waits for requests"))
}

fn row(narrator: &mut Narrator<'_>, group: &Group<'_>) -> String {
    let Waiting { process, awaited, standing, holder } = group.example;
    let mut text =
        String::from(if *standing == Standing::Downstream { "held up: " } else { "root cause: " });
    if group.count > 1 {
        text += &format!("{} processes, each like ", group.count);
    }
    text += &narrator.goal(*process);
    let procedure = narrator.procedure(*process);
    let definition =
        procedure.definition.filter(|_| matches!(procedure.source, Source::Predicate(..)));
    for (verb, span) in
        [("called", narrator.vm.code.span(process.header().site())), ("defined", definition)]
    {
        text.extend(span.map(|span| format!(", {verb} at {}", narrator.place(span))));
    }
    if matches!(procedure.source, Source::Builtin(_)) && awaited_turn(*process).is_some() {
        return text + "\nwaits for its turn, after an earlier effect of the same body";
    }
    let mut names: Vec<_> = awaited
        .iter()
        .take(MOST_VARIABLES_NAMED)
        .map(|variable| narrator.term(variable.term()))
        .collect();
    names.sort();
    let variables =
        if names.is_empty() { "a variable of its own guard".into() } else { names.join(" or ") };
    let reason = match (standing, holder.map(|holder| narrator.goal(holder))) {
        (_, None) => "which no process that is left could bind".into(),
        (Standing::InCycle, Some(holder)) => {
            format!("which {holder} could bind, but they wait in a cycle")
        }
        (Standing::Abandoned, Some(holder)) => {
            format!("which {holder} could bind, but that waits for a request")
        }
        (_, Some(holder)) => format!("which {holder} could bind"),
    };
    format!("{text}\nwaits for {variables}, {reason}")
}

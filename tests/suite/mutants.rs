//! Plants one mistake at a time in the examples. Of the mutants that go wrong when run, `check` must find nine in ten.
//!
//! `cargo test --test suite mutants -- --nocapture` prints the figures, and each mutant that is missed.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use entail::{Engine, Status};
use entail_lang::read::{DoubleQuotes, Parsed, Reader, Syntax};
use entail_lang::source::FileId;
use entail_lang::{Atom, Dialect, Node, NodeId, Operators, Tree};

use crate::support::project_files;

const MOST_STEPS: u64 = 400_000;
/// Two inputs that change places are no mistake of modes, so these are counted apart.
const SWAPPED_INPUTS: &str = "(swapped inputs)";

struct Mutant {
    kind: &'static str,
    edits: Vec<(Range<usize>, String)>,
}

struct Clause {
    tree: Tree,
    whole: NodeId,
    head: NodeId,
    guards: Vec<NodeId>,
    goals: Vec<NodeId>,
}

fn clauses(text: &str) -> Vec<Clause> {
    let (mut reader, operators) = (Reader::new(FileId(0), text), Operators::standard());
    let syntax = Syntax {
        operators: &operators,
        double_quotes: DoubleQuotes::String,
        dialect: Dialect::Entail,
    };
    let clause = |Parsed { tree, root }| {
        let [head, rest] = tree.as_compound(root, Atom::NECK)?;
        let (guard, body) = tree
            .as_compound(rest, Atom::BAR)
            .map_or((None, rest), |[guard, body]| (Some(guard), body));
        let (mut guards, mut goals, mut pending) = (Vec::from_iter(guard), Vec::new(), vec![body]);
        while let Some(goal) = pending.pop() {
            match tree.callable(goal).map(|(name, parts)| (name.as_str(), parts)) {
                Some(("," | "&" | ";", parts)) => pending.extend(parts),
                Some(("->", &[guard, then])) => _ = (guards.push(guard), pending.push(then)),
                _ => goals.push(goal),
            }
        }
        let guards = guards.into_iter().flat_map(|it| tree.operands(it, Atom::COMMA)).collect();
        Some(Clause { tree, whole: root, head, guards, goals })
    };
    std::iter::from_fn(|| reader.next_term(syntax)).flatten().filter_map(clause).collect()
}

impl Clause {
    fn range(&self, node: NodeId) -> Range<usize> {
        self.tree.span(node).start as usize..self.tree.span(node).end as usize
    }

    fn name(&self, node: NodeId) -> String {
        self.tree
            .callable(node)
            .map_or(String::new(), |(name, parts)| format!("{name}/{}", parts.len()))
    }

    /// The names of the words and messages among a goal's arguments.
    fn words(&self, goal: NodeId) -> impl Iterator<Item = NodeId> {
        let is_word = |&it: &NodeId| self.name(it).starts_with(char::is_lowercase);
        self.tree.subterms(goal).skip(1).filter(is_word)
    }
}

/// For each process, the outermost part of what `--modes` says of each argument.
fn signs(text: &str) -> HashMap<String, Vec<String>> {
    let arguments = |head: &str| {
        let (mut depth, mut arguments) = (0, Vec::<String>::new());
        for character in head.chars() {
            depth += i32::from(character == '(') - i32::from(character == ')');
            match (depth, character, arguments.last_mut()) {
                (1, '(' | ',', _) => arguments.push(String::new()),
                (1.., '!'.., Some(last)) => last.push(character),
                _ => {}
            }
        }
        arguments
    };
    Engine::builder()
        .source("p.ent", text)
        .analyse()
        .1
        .into_iter()
        .map(|it| (it.predicate, arguments(&it.head)))
        .collect()
}

fn mutants(text: &str) -> Vec<Mutant> {
    let (signs, mut clauses, mut mutants) = (signs(text), clauses(text), Vec::new());
    clauses.retain(|it| signs.contains_key(&it.name(it.head)));
    let messages = HashSet::<String>::from_iter(
        clauses.iter().flat_map(|it| it.words(it.head).map(|word| it.name(word))),
    );
    for clause in &clauses {
        let (tree, range, source) =
            (&clause.tree, |it| clause.range(it), |it| &text[clause.range(it)]);
        let mut plant = |kind, node: NodeId, new: String| {
            mutants.push(Mutant { kind, edits: vec![(range(node), new)] })
        };
        let siblings = || clauses.iter().filter(|it| it.name(it.head) == clause.name(clause.head));
        let has_otherwise =
            siblings().any(|it| it.guards.iter().any(|&guard| it.name(guard) == "otherwise/0"));
        // An open end is not a gap, so another clause must compare too.
        let compares = |it: &&Clause| {
            it.guards.iter().any(|&guard| it.name(guard).contains(['<', '>']))
                || it
                    .tree
                    .arguments(it.head)
                    .iter()
                    .any(|&argument| it.tree.node(argument) == Node::Int(0))
        };
        for &guard in clause
            .guards
            .iter()
            .filter(|_| siblings().filter(compares).count() > 1 && !has_otherwise)
        {
            match (&*clause.name(guard), tree.arguments(guard)) {
                (">=/2", &[left, right]) => {
                    plant("a gap", guard, format!("{} > {}", source(left), source(right)))
                }
                ("=</2", &[left, right]) => {
                    plant("a gap", guard, format!("{} < {}", source(left), source(right)))
                }
                (">/2", &[_, right]) if tree.node(right) == Node::Int(0) => {
                    plant("a gap", right, "1".into())
                }
                _ => {}
            }
        }
        for word in clause.goals.iter().chain([&clause.head]).flat_map(|&it| clause.words(it)) {
            if messages.contains(&clause.name(word)) {
                plant("a misspelt message", word, format!("x{}", source(word)));
            }
        }
        let mut swaps = Vec::new();
        for &goal in &clause.goals {
            let (name, arguments) = (clause.name(goal), tree.arguments(goal));
            match (&*name, arguments) {
                ("=/2", &[_, value]) if tree.node(value) == Node::Atom(Atom::NIL) => {
                    plant("a stream never closed", goal, "true".into())
                }
                ("=/2", _) => plant("a forgotten output", goal, "true".into()),
                ("is/2", &[result, value]) => {
                    plant("no writer", goal, "true".into());
                    plant("= for is", goal, format!("{} = {}", source(result), source(value)));
                    plant(
                        "two writers",
                        goal,
                        format!("({}, {} is 99)", source(goal), source(result)),
                    );
                }
                ("format/2", &[_, values])
                    if let [.., before, last] = tree.list_items(values).0[..] =>
                {
                    swaps.push(Mutant {
                        kind: "an argument of format",
                        edits: vec![(range(before).end..range(last).end, String::new())],
                    });
                }
                _ => {}
            }
            let Some(signs) = signs.get(&name) else { continue };
            let is_variable = |node| matches!(tree.node(node), Node::Var(_)) && source(node) != "_";
            let outputs = Vec::from_iter(
                arguments
                    .iter()
                    .zip(signs)
                    .filter(|it| it.1.starts_with('-') && is_variable(*it.0)),
            );
            for &(&output, sign) in &outputs {
                let rival = if sign.starts_with("-list") { "= []" } else { "is 99" };
                plant(
                    "two writers",
                    goal,
                    format!("({}, {} {rival})", source(goal), source(output)),
                );
            }
            if !outputs.is_empty() {
                plant("no writer", goal, "true".into());
            }
            for (other, &second) in arguments.iter().enumerate() {
                for (one, &first) in arguments[..other].iter().enumerate() {
                    let kind = match [one, other].map(|it| signs[it].starts_with('-')) {
                        [true, false] | [false, true] => "swapped arguments",
                        [false, false] if one + 1 == other => SWAPPED_INPUTS,
                        _ => continue,
                    };
                    swaps.push(Mutant {
                        kind,
                        edits: vec![
                            (range(first), source(second).into()),
                            (range(second), source(first).into()),
                        ],
                    });
                }
            }
        }
        mutants.extend(swaps);
        if tree.arguments(clause.head).iter().any(|&it| tree.node(it) == Node::Atom(Atom::NIL))
            && siblings().count() > 1
        {
            let Range { start, end } = range(clause.whole);
            mutants.push(Mutant {
                kind: "no clause for the end",
                edits: vec![(start..end + 1, String::new())],
            });
        }
    }
    mutants
}

fn edited(text: &str, mut edits: Vec<(Range<usize>, String)>) -> String {
    edits.sort_by_key(|it| std::cmp::Reverse(it.0.start));
    edits.into_iter().fold(text.into(), |mut text, (range, new)| {
        text.replace_range(range, &new);
        text
    })
}

/// As its author would leave it after the warnings of singletons, which would give most mutants away.
fn without_singletons(text: &str) -> String {
    let lone = |clause: &Clause| {
        let Clause { tree, whole, .. } = clause;
        let is_lone = |&it: &NodeId| matches!(tree.node(it), Node::Var(own) if tree.variables(*whole).filter(|&it| it == own).count() == 1);
        Vec::from_iter(
            tree.subterms(*whole).filter(is_lone).map(|it| (clause.range(it), "_".to_string())),
        )
    };
    edited(text, clauses(text).iter().flat_map(lone).collect())
}

/// `None` if it does not load. The order of its lines may depend on the schedule.
fn outcome(text: &str) -> Option<(Status, Vec<String>)> {
    let engine = Engine::builder()
        .source("p.ent", text)
        .isolated()
        .seed(1)
        .native_code(false)
        .max_memory(200 << 20)
        .compile()
        .ok()?;
    let status = engine.main_query().ok()??.max_steps(MOST_STEPS).run_quietly().status;
    let mut lines = Vec::from_iter(engine.console().take_captured().lines().map(String::from));
    lines.sort();
    Some((status, lines))
}

#[test]
fn check_finds_nine_in_ten_of_the_mistakes_that_matter() {
    let mut tally = BTreeMap::<&str, [usize; 2]>::new();
    for (name, text) in project_files("examples", "ent") {
        // Those that need sockets, or threads of their own, do not run here.
        let Some(expected) = Some(&text)
            .filter(|it| !it.contains("improving("))
            .and_then(|it| outcome(it))
            .filter(|it| it.0 == Status::Success)
        else {
            continue;
        };
        for Mutant { kind, edits } in mutants(&text) {
            let line = text[..edits[0].0.start].matches('\n').count();
            let mutated = without_singletons(&edited(&text, edits));
            if outcome(&mutated).is_none_or(|it| it == expected) {
                continue;
            }
            let is_found = !Engine::builder().source("p.ent", &mutated).check().is_empty();
            let [found, all] = tally.entry(kind).or_default();
            (*found, *all) = (*found + usize::from(is_found), *all + 1);
            if !is_found && kind != SWAPPED_INPUTS {
                println!(
                    "missed: {kind}: {name}.ent:{}: {}",
                    line + 1,
                    mutated.lines().nth(line).unwrap_or_default().trim()
                );
            }
        }
    }
    tally.iter().for_each(|(kind, [found, all])| println!("{found:>4} of {all:>4}  {kind}"));
    tally.remove(SWAPPED_INPUTS);
    let [found, all] = [0, 1].map(|column| tally.values().map(|it| it[column]).sum::<usize>());
    println!("{found:>4} of {all:>4}  in all");
    assert!(tally.len() == 10 && all > 400, "too few mutants: {tally:?}");
    assert!(10 * found >= 9 * all, "{found} of {all}");
}

#[test]
fn check_is_silent_on_the_examples() {
    for extension in ["ent", "clp"] {
        for (name, text) in project_files("examples", extension) {
            let found = Engine::builder().source(format!("{name}.{extension}"), text).check();
            assert!(found.is_empty(), "{found:?}");
        }
    }
}

//! Saying what each process does with its arguments, as in `bank(+list(take(number, -number)), +number)`.

use entail_lang::Atom;
use entail_lang::program::PredicateId;
use entail_lang::write::quoted_atom;

use crate::flow::{Fact, Flow, Graph, Kind, SetId};
use crate::shape::{Shape, Surety};

/// Terms are shown this deep, with this many alternatives, and from this many instances.
const DEEPEST: usize = 4;
const MOST_ALTERNATIVES: usize = 8;
const MOST_SETS: usize = 64;

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Reads,
    Writes,
    Unknown,
}

/// What a process does at one path, and what others do there.
#[derive(Default)]
struct Path {
    here: Vec<SetId>,
    elsewhere: Vec<SetId>,
}

pub fn describe(flow: &Flow<'_>) -> Vec<(PredicateId, String)> {
    let procedures = &flow.outline.procedures;
    let mut paths = Vec::from_iter(
        procedures.iter().map(|it| Vec::from_iter((0..it.arity).map(|_| Path::default()))),
    );
    for instance in &flow.instances {
        for (path, link) in paths[instance.procedure]
            .iter_mut()
            .zip(&instance.arguments)
            .filter(|it| it.0.here.len() < 8)
        {
            path.here.push(link.here);
            path.elsewhere.push(link.elsewhere);
        }
    }
    let described = procedures.iter().zip(paths).filter_map(|(procedure, paths)| {
        let (id, name) = procedure.predicate.filter(|it| !it.1.as_str().starts_with('$'))?;
        Some((
            id,
            compound(name, paths.iter().map(|it| it.describe(&flow.graph, None, 0)).collect()),
        ))
    });
    described.collect()
}

fn compound(name: Atom, parts: Vec<String>) -> String {
    match &parts[..] {
        [] => quoted_atom(name),
        [left, right] if matches!(name.as_str(), "-" | "=" | "/" | ":") => {
            let [left, right] = [left, right]
                .map(|it| if it.contains(" | ") { format!("({it})") } else { it.clone() });
            format!("{left} {name} {right}")
        }
        _ => format!("{}({})", quoted_atom(name), parts.join(", ")),
    }
}

fn facts<'a>(
    graph: &'a Graph<'_>,
    sets: &'a [SetId],
) -> impl Iterator<Item = (&'a Fact, Surety)> + Clone {
    sets.iter().flat_map(|&set| graph.facts(set))
}

impl Path {
    /// The sign is left out where it is that of the term around it.
    fn describe(&self, graph: &Graph<'_>, around: Option<Direction>, depth: usize) -> String {
        let has = |sets, test: fn(Kind) -> bool| facts(graph, sets).any(|it| test(it.0.kind));
        let is_tell = |it| matches!(it, Kind::Tells(_));
        let direction = match (has(&self.here, is_tell), has(&self.elsewhere, is_tell)) {
            (true, false) => Direction::Writes,
            (true, true) => Direction::Unknown,
            (false, true) => Direction::Reads,
            _ if has(&self.here, |it| it == Kind::Unknown) => Direction::Unknown,
            _ if has(&self.here, |it| matches!(it, Kind::Asks(_))) => Direction::Reads,
            _ => Direction::Unknown,
        };
        let sign = match direction {
            _ if around == Some(direction) => "",
            Direction::Reads => "+",
            Direction::Writes => "-",
            Direction::Unknown => "?",
        };
        let alternatives =
            if depth < DEEPEST { self.alternatives(graph, direction, depth) } else { Vec::new() };
        match &alternatives[..] {
            [] => format!("{sign}any"),
            [only] => format!("{sign}{only}"),
            _ if sign.is_empty() => alternatives.join(" | "),
            _ => format!("{sign}({})", alternatives.join(" | ")),
        }
    }

    fn alternatives(&self, graph: &Graph<'_>, direction: Direction, depth: usize) -> Vec<String> {
        let shapes = |sets| {
            Vec::from_iter(
                facts(graph, sets).filter_map(|it| it.0.kind.shape()).filter(|it| !it.is_open()),
            )
        };
        let mut shapes = Some(shapes(&self.here))
            .filter(|it| !it.is_empty())
            .unwrap_or_else(|| shapes(&self.elsewhere));
        let is_asked = |shape| {
            facts(graph, &self.here)
                .chain(facts(graph, &self.elsewhere))
                .any(|it| it.0.kind == Kind::Asks(shape))
        };
        for shape in &mut shapes {
            *shape = match *shape {
                Shape::EMPTY_MAP => Shape::MAP,
                // One that no clause looks for is only data.
                word @ Shape::Functor(_, 0) if word != Shape::END && !is_asked(word) => Shape::Atom,
                Shape::Int(_) | Shape::Integer | Shape::Expression => Shape::Number,
                Shape::Text(_) => Shape::String,
                Shape::END => Shape::CELL,
                other => other,
            };
        }
        let mut distinct = Vec::new();
        shapes
            .into_iter()
            .for_each(|shape| distinct.extend(Some(shape).filter(|it| !distinct.contains(it))));
        let inner = |path: Path, around| path.describe(graph, Some(around), depth + 1);
        let describe = |&shape: &Shape| match shape {
            Shape::CELL => {
                format!("list({})", inner(self.cells(graph).part(graph, shape, 0), direction))
            }
            // Messages go the other way than their port does.
            Shape::Port => {
                format!("port({})", self.part(graph, shape, 0).describe(graph, None, depth + 1))
            }
            Shape::MAP => format!("map({})", inner(self.part(graph, shape, 0), direction)),
            Shape::Functor(name, arity) => compound(
                name,
                (0..arity).map(|it| inner(self.part(graph, shape, it), direction)).collect(),
            ),
            Shape::Number => "number".into(),
            Shape::Atom => "atom".into(),
            _ => "string".into(),
        };
        let more = (distinct.len() > MOST_ALTERNATIVES).then(|| "...".into());
        distinct.iter().take(MOST_ALTERNATIVES).map(describe).chain(more).collect()
    }

    fn part(&self, graph: &Graph<'_>, shape: Shape, index: usize) -> Path {
        // The other senders to a port have no part in one's messages.
        let own =
            facts(graph, &self.here).map(|it| it.0.kind).find(|it| it.shape() == Some(Shape::Port));
        let parts = |sets, left_out: Option<Kind>| {
            let alike = facts(graph, sets)
                .filter(|it| it.0.kind.shape() == Some(shape) && Some(it.0.kind) != left_out);
            let mut parts = Vec::from_iter(alike.filter_map(|it| it.0.parts.get(index).copied()));
            parts.sort_unstable();
            parts.dedup();
            parts.truncate(MOST_SETS);
            parts
        };
        Path { here: parts(&self.here, None), elsewhere: parts(&self.elsewhere, own) }
    }

    /// This path and those of the tails after it, as one.
    fn cells(&self, graph: &Graph<'_>) -> Path {
        let mut all = Path { here: self.here.clone(), elsewhere: self.elsewhere.clone() };
        loop {
            let (tails, before) =
                (all.part(graph, Shape::CELL, 1), all.here.len() + all.elsewhere.len());
            for (known, tails) in
                [(&mut all.here, tails.here), (&mut all.elsewhere, tails.elsewhere)]
            {
                for tail in tails {
                    known.extend(
                        Some(tail).filter(|it| known.len() < MOST_SETS && !known.contains(it)),
                    );
                }
            }
            if all.here.len() + all.elsewhere.len() == before {
                return all;
            }
        }
    }
}

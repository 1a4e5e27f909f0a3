//! Finds the clauses with which a process repeats itself, and only computes, writes streams and sends meanwhile.
//!
//! ```prolog
//! filter([N|Ns], P, Kept) :- N mod P =\= 0 | Kept = [N|Rest], filter(Ns, P, Rest).
//! ```

use std::collections::BTreeSet;
use std::ops::Range;

use entail_heap::{ProcessHeader, Site};
use entail_lang::compile::Register;

use super::plan::{Member, Node, Plan, is_harmless, is_interpreted, last_call};
use crate::bytecode::Instruction::{self, *};

/// Each takes one of the machine's registers. The scheduler's stack has room for a process from each.
const MOST_STREAMS: usize = 4;
const LARGEST: usize = 128;

/// The body of a clause that repeats.
pub struct Round {
    pub nodes: Range<usize>,
    pub header: ProcessHeader,
    /// Where the arguments of the next round are.
    pub sources: Vec<Register>,
    /// The arguments that it writes an item to, or sends one to.
    pub written: Vec<Register>,
}

pub struct Loop {
    pub start: usize,
    pub arity: Register,
    pub nodes: Vec<usize>,
    pub rounds: Vec<Round>,
    pub streams: Vec<Stream>,
}

/// An argument that a loop writes to, with a place that does.
#[derive(Clone, Copy)]
pub struct Stream {
    pub argument: Register,
    pub is_port: bool,
    pub site: Site,
}

impl Loop {
    pub fn find(plan: &Plan<'_>, member: &Member) -> Option<Loop> {
        let mut rounds =
            Vec::from_iter(member.bodies.iter().filter_map(|&it| read_round(plan, member, it)));
        let mut streams = Vec::<Stream>::new();
        for node in rounds.iter().flat_map(|round| &plan.nodes[round.nodes.clone()]) {
            // Two ports might be one.
            let is_new = |new: &Stream| {
                streams.iter().all(|it| it.argument != new.argument && !(it.is_port && new.is_port))
            };
            streams.extend(item_of(node.cursor.instruction()).map(|it| it.0).filter(is_new));
        }
        let ends = Vec::from_iter(streams.iter().filter(|it| !it.is_port).map(|it| it.argument));
        let port = streams.iter().find(|it| it.is_port).map(|it| it.argument);
        rounds.retain(|it| only_passes_on(plan, it, &ends) && keeps_port(plan, it, port));
        let (mut nodes, mut pending) = (BTreeSet::new(), vec![member.start]);
        while let Some(index) = pending.pop() {
            let node = &plan.nodes[index];
            if member.bodies.contains(&index) {
                let round = rounds.iter().find(|round| round.nodes.start == index);
                nodes.extend(round.into_iter().flat_map(|round| round.nodes.clone()));
            } else if is_harmless(node.cursor.instruction())
                && !node.operands().iter().any(|it| ends.contains(it))
                && nodes.insert(index)
            {
                let (then, others) = plan.successors(index);
                pending.extend(others.into_iter().chain(then));
            }
        }
        rounds.retain(|round| nodes.contains(&round.nodes.start));
        let tests = nodes.iter().filter(|node| rounds.iter().all(|it| !it.nodes.contains(node)));
        let mut tested = Vec::from_iter(tests.flat_map(|&node| plan.nodes[node].operands()));
        tested.retain(|&it| Some(it) != port);
        let is_fit = rounds.iter().any(|it| !awaits_a_reply(plan, it, &tested))
            && streams.len() <= MOST_STREAMS
            && nodes.len() <= LARGEST;
        let (arity, nodes) = (member.arity as Register, Vec::from_iter(nodes));
        is_fit.then_some(Loop { start: member.start, arity, nodes, rounds, streams })
    }

    pub fn changes(&self, argument: Register) -> bool {
        self.rounds.iter().any(|round| round.sources[usize::from(argument)] != argument)
    }

    /// The arguments that it does not write to.
    pub fn values(&self) -> impl Iterator<Item = Register> {
        (0..self.arity).filter(|argument| self.streams.iter().all(|it| it.argument != *argument))
    }
}

/// The stream that an instruction writes to, and the item. A send must have no turn to keep among others.
pub fn item_of(instruction: &Instruction) -> Option<(Stream, Register)> {
    let (argument, is_port, site, item) = match instruction {
        &TellCons { target, head, site, .. } => (target, false, site, head),
        Builtin(it) if !is_interpreted(instruction) && it.after.or(it.then).is_none() => {
            (it.arguments[0], true, it.site, it.arguments[1])
        }
        _ => return None,
    };
    Some((Stream { argument, is_port, site }, item))
}

/// Whether a round sends one item at most, to this port, and gives the port to the next. If the send gives it back, that is
/// in a new variable which nothing else has.
fn keeps_port(plan: &Plan<'_>, round: &Round, port: Option<Register>) -> bool {
    let Some(port) = port else { return true };
    let nodes = &plan.nodes[round.nodes.start..round.nodes.end - 1];
    let sends = nodes.iter().filter_map(|node| match node.cursor.instruction() {
        Builtin(send) => Some(&send.arguments[..]),
        _ => None,
    });
    let next = round.sources[usize::from(port)];
    match Vec::from_iter(sends)[..] {
        [] => next == port,
        [&[to, _]] => to == port && next == port,
        [&[to, item, later]] => {
            let mut users = nodes.iter().filter(|it| it.operands().contains(&later));
            let is_new = |it: &Node<'_>| matches!(it.cursor.instruction(), NewVariable(_));
            (to == port && next == later && item != later)
                && (users.next().is_some_and(is_new) && users.count() == 1)
                && round.sources.iter().filter(|&&it| it == later).count() == 1
        }
        _ => false,
    }
}

/// Whether it gives the next round a new variable in an argument that is tested, so that that one would wait.
fn awaits_a_reply(plan: &Plan<'_>, round: &Round, tested: &[Register]) -> bool {
    let mut sources = tested.iter().filter_map(|&it| round.sources.get(usize::from(it)));
    sources.any(|source| {
        let mut steps = plan.nodes[round.nodes.clone()].iter().map(|it| it.cursor.instruction());
        steps.any(|step| matches!(step, NewVariable(new) if new == source))
    })
}

fn read_round(plan: &Plan<'_>, member: &Member, start: usize) -> Option<Round> {
    let mut written = Vec::new();
    for (index, node) in plan.nodes.iter().enumerate().skip(start) {
        match node.cursor.instruction() {
            Goto(_) => return None,
            other if is_harmless(other) => {}
            other if let Some((stream, _)) = item_of(other) => {
                (usize::from(stream.argument) < member.arity).then_some(())?;
                written.push(stream.argument);
            }
            other => {
                let (header, sources) = last_call(other)?;
                return (header.procedure() == member.procedure).then_some(Round {
                    nodes: start..index + 1,
                    header,
                    sources,
                    written,
                });
            }
        }
    }
    None
}

/// Whether all that a round does with the end of each stream is to write one item at most, and give it to the next in the same place.
fn only_passes_on(plan: &Plan<'_>, round: &Round, streams: &[Register]) -> bool {
    let (mut ends, mut hidden) = (streams.to_vec(), streams.to_vec());
    for node in &plan.nodes[round.nodes.start..round.nodes.end - 1] {
        match *node.cursor.instruction() {
            TellCons { target, head, tail, cell, .. } => {
                match ends.iter_mut().find(|it| **it == target) {
                    Some(end) if !hidden.contains(&head) => *end = tail,
                    _ => return false,
                }
                hidden.extend([tail, cell]);
            }
            _ if node.operands().iter().any(|it| hidden.contains(it)) => return false,
            _ => {}
        }
    }
    (0..).zip(&round.sources).all(|(argument, source)| {
        match streams.iter().position(|&it| it == argument) {
            Some(stream) => *source == ends[stream],
            None => !hidden.contains(source),
        }
    })
}

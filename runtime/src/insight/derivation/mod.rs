//! The states that a goal goes through, as the probes of `entail_lang::program::probes` report them.
//!
//! A probed clause has a *frame*, `frame(Clause, Key, Depth, Variables, Caller)`, and gives each of
//! its calls `at(Point, Frame)`. A call's *key* depends only on the clauses and the goals that lead
//! to it, so it is the same under every schedule and in every mode.

mod deriving;

pub(crate) use deriving::Deriving;

use std::hash::{DefaultHasher, Hash, Hasher};

use entail_base::error::{Error, Holds, Stop};
use entail_base::expect::Expect;
use entail_heap::{Frozen, Heap, Process, Term};
use entail_lang::program::probes::{ProbedClause, Probes};
use entail_lang::{Atom, NodeId, Span, atom};
use entail_vm::host::Host;
use entail_vm::search::{Search, Slot};
use entail_vm::state::Vm;
use rustc_hash::FxHashMap;

use crate::report::Answer;

/// A state shows this many of its goals.
const MOST_GOALS: usize = 24;
/// Only so many commits keep the text of their goal.
const MOST_GOAL_TEXTS: usize = 10_000;

#[derive(Clone, Copy)]
pub struct Bounds {
    /// Of calls within calls.
    pub depth: usize,
    /// How many states are described. The run goes on after that only if it `goes_on`.
    pub size: usize,
    pub goes_on: bool,
    /// Whether all states are described, or only the first, the last and those of the user's goals.
    pub is_full: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// A clause is tried, for the call that is written at `site`.
    Clause {
        key: u64,
        head: Span,
        site: Span,
    },
    Goal {
        span: Option<Span>,
        is_users: bool,
    },
    Answer,
    /// A call is deeper than the bound.
    TooDeep,
}

/// A goal, and the store as far as it concerns that and the query.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct State {
    pub goals: Vec<String>,
    pub store: Vec<String>,
}

#[non_exhaustive]
pub struct Node {
    pub parent: Option<usize>,
    pub step: Step,
    pub state: Option<Box<State>>,
}

/// A commit to a clause.
#[non_exhaustive]
pub struct Choice {
    pub head: Span,
    /// If that was ground.
    pub goal: Option<String>,
}

pub struct Derivation {
    probes: Probes,
    bounds: Bounds,
    /// Each after its parent.
    pub nodes: Vec<Node>,
    /// By the key of their call.
    pub choices: FxHashMap<u64, Vec<Choice>>,
    described: usize,
    /// If there were more states than the bound, how many nodes come before the first of those.
    pub within_bounds: Option<usize>,
}

#[derive(Clone, Copy)]
struct Frame {
    clause: usize,
    key: u64,
    depth: usize,
    variables: Term,
    caller: Term,
}

impl Frame {
    fn of(term: Term) -> Option<Frame> {
        let [clause, key, depth, variables, caller] =
            term.resolved().arguments_of(atom!("frame"))?;
        let [clause, key, depth] = [clause, key, depth].map(|it| it.expect_count().ok());
        Some(Frame { clause: clause?, key: key? as u64, depth: depth?, variables, caller })
    }

    fn term(self, heap: &mut Heap) -> Term {
        let [clause, key, depth] =
            [self.clause as i64, self.key as i64, self.depth as i64].map(Term::int);
        heap.compound(atom!("frame"), &[clause, key, depth, self.variables, self.caller])
    }

    /// The point and the frame of a call.
    fn calling(caller: Term) -> Option<(usize, Frame)> {
        let [point, frame] = caller.resolved().arguments_of(atom!("at"))?;
        Some((point.expect_count().ok()?, Frame::of(frame)?))
    }

    /// It and its callers, each of those with the point of its call.
    fn chain(self) -> impl Iterator<Item = (Option<usize>, Frame)> {
        let outer = |(_, inner): &(_, Frame)| {
            Frame::calling(inner.caller)
                .filter(|it| it.1.depth < inner.depth)
                .map(|it| (Some(it.0), it.1))
        };
        std::iter::successors(Some((None, self)), outer)
    }

    fn values<'h>(self) -> &'h [Term] {
        self.variables.resolved().as_compound().map_or(&[], |it| it.1)
    }
}

fn misused() -> Error {
    Error::with_message("system_error", "only `entail tree` and `entail compare` may call a probe")
}

/// A goal of a clause, with the values that its variables have in a frame.
fn instance(heap: &mut Heap, clause: &ProbedClause, goal: NodeId, frame: Frame) -> Term {
    let value = |index: usize| frame.values().get(index).copied().unwrap_or(Term::NIL);
    match clause.tree.node(goal) {
        entail_lang::Node::Var(variable) => {
            value(clause.variables.iter().position(|&it| it == variable).unwrap_or(usize::MAX))
        }
        _ => Frozen::from_source(&clause.tree, goal, &clause.variables).thaw_with(heap, value),
    }
}

impl Derivation {
    pub fn new(probes: Probes, bounds: Bounds) -> Derivation {
        let (nodes, choices) = Default::default();
        Derivation { probes, bounds, nodes, choices, described: 0, within_bounds: None }
    }

    /// The frame of a clause, and where it was called. The arguments are the clause and the caller.
    fn new_frame(
        &self,
        arguments: &[Term],
        variables: Term,
    ) -> Result<(Frame, Option<Span>), Error> {
        let (clause, caller) = (arguments[0].resolved().expect_count()?, arguments[1].resolved());
        self.probes.clauses.get(clause).ok_or_else(misused)?;
        let Some((point, outer)) = Frame::calling(caller) else {
            return Ok((Frame { clause, key: 0, depth: 0, variables, caller }, None));
        };
        let (point, mut hasher) =
            (self.probes.points.get(point).ok_or_else(misused)?, DefaultHasher::new());
        (outer.key, point.identity).hash(&mut hasher);
        let site = self.probes.clauses[point.clause].tree.span(point.goal);
        // Short enough for a small integer.
        Ok((
            Frame { clause, key: hasher.finish() >> 5, depth: outer.depth + 1, variables, caller },
            Some(site),
        ))
    }

    /// Whether there is room to describe another state. An error ends the run.
    fn has_room(&mut self) -> Result<bool, Error> {
        if self.described >= self.bounds.size {
            self.within_bounds.get_or_insert(self.nodes.len());
            return if self.bounds.goes_on { Ok(false) } else { Err(Stop::Interrupted.into()) };
        }
        self.described += 1;
        Ok(true)
    }

    /// `first` comes before the goals from `point` on.
    fn add(
        &mut self,
        vm: &Vm,
        search: &mut Search,
        step: Step,
        frame: Frame,
        first: Option<Term>,
        point: Option<usize>,
    ) -> Holds {
        let is_shown = self.bounds.is_full
            || self.nodes.is_empty()
            || matches!(step, Step::Goal { is_users: true, .. } | Step::Answer);
        let state = if is_shown && self.has_room()? {
            Some(Box::new(self.describe(vm, search, frame, first, point)?))
        } else {
            None
        };
        // Past the bound only the choices of clauses and the answers matter.
        if !(self.within_bounds.is_some() && matches!(step, Step::Goal { .. })) {
            let parent = search.slot(Slot::Derivation).as_small_int().map(|parent| parent as usize);
            search.set_slot(Slot::Derivation, Term::int(self.nodes.len() as i64));
            self.nodes.push(Node { parent, step, state });
        }
        Ok(true)
    }

    fn describe(
        &self,
        vm: &Vm,
        search: &mut Search,
        frame: Frame,
        first: Option<Term>,
        point: Option<usize>,
    ) -> Result<State, Error> {
        let (mut goals, mut scopes) = (Vec::from_iter(first), Vec::new());
        for (called_at, frame) in frame.chain() {
            let clause = self.probes.clauses.get(frame.clause).ok_or_else(misused)?;
            let next_of = |&point: &usize| self.probes.points.get(point)?.next;
            let points = std::iter::successors(called_at.map_or(point, |it| next_of(&it)), next_of);
            let own = points
                .filter_map(|point| self.probes.points.get(point))
                .filter(|point| point.clause == frame.clause);
            for point in own.take((MOST_GOALS + 1).saturating_sub(goals.len())) {
                goals.push(instance(&mut search.heap, clause, point.goal, frame));
            }
            let names =
                clause.variables.iter().map(|&variable| clause.tree.variable_name(variable));
            scopes.push(Vec::from_iter(names.zip(frame.values().iter().copied())));
        }
        scopes.reverse();

        let processes = Answer::suspended_processes(vm, search);
        Ok(state(vm, search, &scopes, &goals, &processes))
    }
}

/// `scopes` have the variables of each clause, those of the query first.
fn state(
    vm: &Vm,
    store: &mut dyn Host,
    scopes: &[Vec<(Atom, Term)>],
    goals: &[Term],
    processes: &[Process],
) -> State {
    let (mut goals, store) = Answer::of_state(vm, store, scopes, goals, processes);
    if goals.len() > MOST_GOALS {
        goals.splice(MOST_GOALS.., ["...".to_string()]);
    }
    State { goals, store }
}

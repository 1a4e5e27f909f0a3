//! The states that a goal goes through, as the probes of `entail_lang::program::probes` report them.
//!
//! A probed clause has a *frame*, `frame(Clause, Key, Depth, Variables, Caller)`, and gives each of
//! its calls `at(Point, Frame)`. A call's *key* depends only on the clauses and the goals that lead
//! to it, so it is the same under every schedule and in every mode.

use std::hash::{DefaultHasher, Hash, Hasher};

use entail_heap::{Frozen, Heap, Process, Term};
use entail_lang::program::probes::{ProbedClause, Probes};
use entail_lang::program::{Kind, Query};
use entail_lang::{Atom, NodeId, Span, atom};
use rustc_hash::FxHashMap;

use crate::builtins::Call;
use crate::error::{Error, Holds, Stop};
use crate::expect::Expect;
use crate::network::Ending;
use crate::network::stepper::{Move, Stepper, Task, new_heap};
use crate::options::Options;
use crate::report::{Answer, Narrator};
use crate::search::Slot;
use crate::state::SolverStore;
use crate::world::{Source, World};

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
pub struct State {
    pub goals: Vec<String>,
    pub store: Vec<String>,
}

pub struct Node {
    pub parent: Option<usize>,
    pub step: Step,
    pub state: Option<Box<State>>,
}

/// A commit to a clause.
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
    fn new_frame(&self, call: &Call<'_>, variables: Term) -> Result<(Frame, Option<Span>), Error> {
        let (clause, caller) = (call.argument(0).expect_count()?, call.argument(1));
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
        call: &mut Call<'_>,
        step: Step,
        frame: Frame,
        first: Option<Term>,
        point: Option<usize>,
    ) -> Holds {
        let is_shown = self.bounds.is_full
            || self.nodes.is_empty()
            || matches!(step, Step::Goal { is_users: true, .. } | Step::Answer);
        let state = if is_shown && self.has_room()? {
            Some(Box::new(self.describe(call, frame, first, point)?))
        } else {
            None
        };
        // Past the bound only the choices of clauses and the answers matter.
        if !(self.within_bounds.is_some() && matches!(step, Step::Goal { .. })) {
            let search = call.search()?;
            let parent = search.slot(Slot::Derivation).as_small_int().map(|parent| parent as usize);
            search.set_slot(Slot::Derivation, Term::int(self.nodes.len() as i64));
            self.nodes.push(Node { parent, step, state });
        }
        Ok(true)
    }

    fn describe(
        &self,
        call: &mut Call<'_>,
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
                goals.push(instance(call.heap(), clause, point.goal, frame));
            }
            let names =
                clause.variables.iter().map(|&variable| clause.tree.variable_name(variable));
            scopes.push(Vec::from_iter(names.zip(frame.values().iter().copied())));
        }
        scopes.reverse();
        let world = call.world;
        let search = call.search()?;
        let processes = Answer::suspended_processes(world, search);
        Ok(state(world, search, &scopes, &goals, &processes))
    }
}

/// `scopes` have the variables of each clause, those of the query first.
fn state(
    world: &World,
    store: &mut dyn SolverStore,
    scopes: &[Vec<(Atom, Term)>],
    goals: &[Term],
    processes: &[Process],
) -> State {
    let (mut goals, store) = Answer::of_state(world, store, scopes, goals, processes);
    if goals.len() > MOST_GOALS {
        goals.splice(MOST_GOALS.., ["...".to_string()]);
    }
    State { goals, store }
}

/// `'$enter'(Clause, Caller, Variables, Goal, Frame)`
pub fn enter(call: &mut Call<'_>) -> Holds {
    let world = call.world;
    let mut derivation = world.derivation().ok_or_else(misused)?;
    let (frame, site) = derivation.new_frame(call, call.argument(2))?;
    let clause = &derivation.probes.clauses[frame.clause];
    let (head, first) = (clause.tree.span(clause.head), clause.first);
    if let Some(site) = site {
        let has_arguments = derivation.bounds.is_full && call.argument(3).is_compound();
        let sides = has_arguments
            .then(|| [call.argument(3), instance(call.heap(), clause, clause.head, frame)]);
        let equation = sides.map(|sides| call.heap().compound(Atom::EQUALS, &sides));
        derivation.add(
            call,
            Step::Clause { key: frame.key, head, site },
            frame,
            equation,
            first,
        )?;
    }
    call.give_new(4, |heap| frame.term(heap))
}

/// `'$reach'(Point, Frame)`, where the point after the query's last goal is `[]`.
pub fn reach(call: &mut Call<'_>) -> Holds {
    let world = call.world;
    let (mut derivation, frame) =
        world.derivation().zip(Frame::of(call.argument(1))).ok_or_else(misused)?;
    let Ok(index) = call.argument(0).expect_count() else {
        return derivation.add(call, Step::Answer, frame, None, None);
    };
    let point = derivation.probes.points.get(index).ok_or_else(misused)?;
    let is_too_deep = point.is_followed && frame.depth >= derivation.bounds.depth;
    let span = Some(derivation.probes.clauses[point.clause].tree.span(point.goal));
    let step = Step::Goal { span, is_users: point.is_users };
    derivation.add(call, step, frame, None, Some(index))?;
    Ok(!is_too_deep || !derivation.add(call, Step::TooDeep, frame, None, None)?)
}

/// `'$chose'(Clause, Caller, Goal, Frame)`. Its frame is ground and short, so that it changes
/// neither when a search starts nor what that must copy.
pub fn chose(call: &mut Call<'_>) -> Holds {
    let world = call.world;
    let mut derivation = world.derivation().ok_or_else(misused)?;
    let (frame, _) = derivation.new_frame(call, Term::NIL)?;
    let clause = &derivation.probes.clauses[frame.clause];
    let head = clause.tree.span(clause.head);
    let goal = (derivation.choices.len() < MOST_GOAL_TEXTS
        && call.argument(2).unbounds().next_within(MOST_GOALS).is_none())
    .then(|| Narrator::new(world, &[], &[]).term(call.argument(2)));
    let choices = derivation.choices.entry(frame.key).or_default();
    if choices.iter().all(|choice| choice.head != head) {
        choices.push(Choice { head, goal });
    }
    call.give_new(3, |heap| Frame { caller: Term::NIL, ..frame }.term(heap))
}

/// A network never goes back, so its derivation is one path: a state before each commit.
pub fn follow_network(world: &World, query: &Query, options: &Options) -> Ending {
    let values = vec![None; query.variable_names.len()];
    let mut stepper = Stepper::new(world, query, &values, options, new_heap());
    let scopes =
        [Vec::from_iter(query.variable_names.iter().copied().zip(stepper.roots.iter().copied()))];
    while !stepper.is_over {
        let next = stepper.ordinary_move();
        let Some(mut derivation) = world.derivation() else { break };
        let goal =
            stepper.tasks.last().and_then(Task::unstarted).filter(|_| matches!(next, Move::Run(_)));
        let procedure = goal.map(|goal| world.procedure(goal.header().procedure()));
        let is_query = procedure.is_some_and(|it| matches!(it.source, Source::Predicate(id, Kind::Process | Kind::Wiring) if id == query.predicate));
        let is_users = procedure.is_some_and(|it| {
            it.definition.is_some() && matches!(it.source, Source::Predicate(..))
                || matches!(it.source, Source::Native(_))
        });
        let is_last = next == Move::Rest && stepper.store().oldest_held().is_none();
        let commits = goal.is_some()
            && !is_query
            && (is_users || derivation.bounds.is_full)
            && !stepper.would_suspend();
        if commits || is_last {
            if let Err(stop) = derivation.has_room() {
                stepper.interrupt(crate::network::Interruption::Error(stop));
                break;
            }
            let ready = stepper
                .tasks
                .iter()
                .rev()
                .filter_map(Task::unstarted)
                .chain(stepper.gated.iter().flat_map(|gate| gate.1.clone()));
            let mut processes = Vec::from_iter(ready.take(MOST_GOALS + 1));
            processes.extend(
                stepper
                    .waiting()
                    .into_iter()
                    .filter(|&it| !world.is_coroutine(it))
                    .take(MOST_GOALS + 1),
            );
            let goals = Vec::from_iter(
                processes.iter().map(|&it| world.goal_of(&mut stepper.store().heap, it)),
            );
            let state = Some(Box::new(state(world, stepper.store(), &scopes, &goals, &[])));
            let span = goal.and_then(|goal| world.span(goal.header().site()));
            let step = if is_last { Step::Answer } else { Step::Goal { span, is_users } };
            let parent = derivation.nodes.len().checked_sub(1);
            derivation.nodes.push(Node { parent, step, state });
        }
        drop(derivation);
        stepper.make(next);
    }
    stepper.finish()
}

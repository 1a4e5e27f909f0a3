//! Partial-order reduction, by stubborn sets (Valmari, 1991).
//!
//! A step's *footprint* is the variables and ports on which its order matters. Only a participant that can
//! reach one of those could ever touch it, or hand it on. So it is enough to try the moves of a set
//! that has the holders of each footprint in it, and the holders of what its waiting members await.
//!
//! In most programs tells commute and disable nothing, so they have no footprint. That is assumed
//! until a run shows otherwise, and the exploration then starts again with more [`Cautions`].

use entail_base::reserved;
use entail_base::scopes::{Context, ScopeId};
use entail_base::store::{Assumptions, unify};
use entail_heap::Term;
use entail_lang::Atom;
use entail_lang::program::Effect;
use entail_run::network::stepper::overview::{
    Overview, SOLVERS, reach_of, stakes_of, variables_of,
};
use entail_run::network::stepper::{Move, Stepper, Task, Work};
use entail_run::world::World;
use entail_vm::code::Source;
use entail_vm::stepwise::Action;

/// The kinds of step whose order has been found to matter.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Cautions {
    /// A tell has been refused, or something depends on what has not been told yet.
    pub tells: bool,
    /// A scope can be killed.
    pub scopes: bool,
    /// Two searches have waited for rest at once.
    pub queue: bool,
    /// Something has been started by rest, which a timer can put off.
    pub rest: bool,
    pub database: bool,
    /// Its predicates, operators or flags change, so that each run needs the program loaded anew.
    pub program: bool,
    pub output: bool,
}

pub enum Footprint {
    Only(Vec<Term>),
    Everything,
}

const NONE: Footprint = Footprint::Only(Vec::new());

impl Footprint {
    pub fn is_empty(&self) -> bool {
        matches!(self, Footprint::Only(resources) if resources.is_empty())
    }
}

impl Cautions {
    /// The footprint of a task's next step. Takes the cautions that such a step calls for.
    pub fn footprint(&mut self, stepper: &mut Stepper<'_>, task: usize) -> Footprint {
        let (world, action) = (stepper.world(), stepper.action(task));
        let task = &stepper.tasks[task];
        if world.vm.spaces.is_used() {
            (self.tells, self.scopes) = (true, true);
        }
        self.rest |= matches!(action, Action::Queue);
        // To commit or to suspend leaves nothing behind if the scope is then killed.
        let outlives_scope = match action {
            Action::Commit { may_fail, .. } => may_fail,
            Action::Nothing => task.unstarted().is_none(),
            _ => true,
        };
        let footprint = self.apart_from_scopes(world, task, action);
        if outlives_scope {
            self.within(world, Context::of(task.context).scope, footprint)
        } else {
            footprint
        }
    }

    /// Adds to the footprint of a step that it may kill its scope, or come too late.
    pub fn within(&self, world: &World, scope: ScopeId, footprint: Footprint) -> Footprint {
        match footprint {
            _ if !self.scopes || scope == ScopeId::ROOT => footprint,
            Footprint::Only(mut resources) if !world.vm.spaces.is_used() => {
                resources.extend(stakes_of(&world.vm.scopes.describe(), scope));
                Footprint::Only(resources)
            }
            _ => Footprint::Everything,
        }
    }

    fn apart_from_scopes(&mut self, world: &World, task: &Task<'_>, action: Action) -> Footprint {
        match action {
            Action::Queue if self.queue => Footprint::Everything,
            Action::Nothing | Action::Queue => NONE,
            Action::Commit { asks_a_relation: true, .. } if self.database => Footprint::Everything,
            Action::Commit { mut undecided, is_a_choice, has_preferences, .. } => {
                self.tells |= has_preferences;
                // An ask of a solver waits on a signal, which nobody holds. And a choice must not pass
                // for a step of no consequence, or the states that it leads from would not be merged.
                undecided.extend((is_a_choice || !undecided.is_empty()).then_some(SOLVERS));
                Footprint::Only(undecided)
            }
            Action::Tell(left, right) if self.tells => {
                Footprint::Only(told_variables(world, left, right))
            }
            Action::Tell(..) => NONE,
            Action::Goal(goal) => {
                self.tells |=
                    goal.first_unbound().is_some() || matches!(task.work, Work::AtomicTell(_));
                // Starting it may also take a place in the queue.
                if self.database || self.output || self.queue {
                    Footprint::Everything
                } else if is_predicate(world, goal) {
                    self.binding(world, &[goal])
                } else {
                    self.touching(world, &[goal])
                }
            }
            Action::Call(id, arguments) => {
                let builtin = world.vm.code.builtin(id);
                self.tells |= builtin.is_constraint || builtin.name.as_str() == "$compare";
                let cancels = builtin.name.as_str() == "$cancel_scope";
                (self.tells, self.scopes) = (self.tells || cancels, self.scopes || cancels);
                match builtin.effect {
                    _ if cancels => {
                        let id = arguments[0]
                            .resolved()
                            .as_compound()
                            .and_then(|it| it.1[0].as_small_int());
                        let scope = ScopeId(id.unwrap_or_default() as u32);
                        self.within(world, scope, self.touching(world, &arguments))
                    }
                    _ if id == reserved::TRACK => Footprint::Everything,
                    Effect::Output if self.output || self.database => Footprint::Everything,
                    Effect::Send if !self.tells => Footprint::Only(vec![arguments[0].resolved()]),
                    Effect::Send => self.sending(world, &arguments),
                    _ if id == reserved::IS => self.binding(world, &arguments[..1]),
                    // It only passes its goal and its status on.
                    _ if builtin.name.as_str() == "$open_scope" => {
                        self.binding(world, &arguments[2..])
                    }
                    _ => self.binding(world, &arguments),
                }
            }
        }
    }

    /// A message is passed on as it is, unless the reader has made the cell for it.
    fn sending(&self, world: &World, arguments: &[Term]) -> Footprint {
        let is_plain = arguments[0]
            .resolved()
            .as_port()
            .is_some_and(|port| port.tail().resolved().is_variable());
        let touched = arguments.iter().enumerate().filter(|&(index, _)| index != 1 || !is_plain);
        self.touching(world, &Vec::from_iter(touched.map(|it| *it.1)))
    }

    /// For a step that does not send. A variable may still lead to a space, by the hook of an `Until`.
    fn binding(&self, world: &World, terms: &[Term]) -> Footprint {
        if self.tells { Footprint::Only(variables_of(world, terms)) } else { NONE }
    }

    fn touching(&self, world: &World, terms: &[Term]) -> Footprint {
        if self.tells { Footprint::Only(reach_of(world, terms)) } else { NONE }
    }
}

/// Whether a goal is surely a call of a predicate with clauses, whose sends would be steps of their own.
fn is_predicate(world: &World, goal: Term) -> bool {
    let (module, goal) = goal.strip_module(Atom::USER);
    let found =
        goal.as_callable().and_then(|(name, all)| world.vm.code.resolve(module, name, all.len()));
    found.is_some_and(|id| matches!(world.vm.code.procedure(id).source, Source::Predicate(..)))
}

fn told_variables(world: &World, left: Term, right: Term) -> Vec<Term> {
    let mut unifier = Assumptions::default();
    if unify(&mut unifier, left, right) && !unifier.variables_since(0).any(|it| it.is_constrained())
    {
        unifier.variables_since(0).map(|variable| variable.term()).collect()
    } else {
        reach_of(world, &[left, right])
    }
}

/// The fewest moves that stand for all. `footprints` has one for each participant.
pub fn stubborn_moves(overview: &Overview, footprints: &[Footprint]) -> Vec<Move> {
    let (mut best, is_at_rest) = (Vec::from_iter(overview.moves()), overview.is_at_rest());
    // A timer that nobody awaits need never fire, so it cannot stand for anything.
    let is_seed = |&index: &usize| {
        let participant = &overview.participants[index];
        matches!(participant.next, Some(Move::Run(_) | Move::Close(_)))
            || is_at_rest && participant.is_awaited_timer
    };
    for seed in (0..overview.participants.len()).rev().filter(is_seed) {
        if let Some(moves) = closure(overview, footprints, seed, best.len()) {
            best = moves;
        }
    }
    best
}

/// `None` unless it has fewer moves than `bound`.
fn closure(
    overview: &Overview,
    footprints: &[Footprint],
    seed: usize,
    bound: usize,
) -> Option<Vec<Move>> {
    (bound > 1).then_some(())?;
    let (mut moves, mut pending, mut is_member) =
        (Vec::new(), vec![seed], vec![false; footprints.len()]);
    is_member[seed] = true;
    while let Some(index) = pending.pop() {
        let participant = &overview.participants[index];
        moves.extend(participant.next);
        let (Footprint::Only(touched), true) = (&footprints[index], moves.len() < bound) else {
            return None;
        };
        let resources = touched.iter().chain(&participant.waits);
        if resources.clone().any(|resource| overview.reach_of_spaces.contains(resource)) {
            return None;
        }
        let holders = resources.filter_map(|resource| overview.holders.get(resource));
        pending.extend(
            holders.flatten().filter(|&&holder| !std::mem::replace(&mut is_member[holder], true)),
        );
    }
    Some(moves)
}

//! A depth-first walk over a network's states. It goes back to one by running the program again, so
//! the engine needs no way to undo. Where a snapshot will do, it runs only from that.

use entail_base::script::{Departures, Script};
use entail_heap::Term;
use entail_run::network::stepper::overview::Overview;
use entail_run::network::stepper::{Move, Snapshot, Stepper};
use entail_run::world::World;
use rustc_hash::FxHashMap;

use super::Pruning;
use super::conflicts::{Cautions, Footprint, stubborn_moves};

/// A step costs about as much as an overview takes over this many subterms.
const SUBTERMS_PER_STEP: u64 = 4;
const LEAST_STEPS_BETWEEN_OVERVIEWS: u64 = 1000;
/// After this many branches a run ends anyway, so that progress is shown.
const BRANCHES_IN_ONE_RUN: usize = 1000;
/// A longer path keeps only its latest.
const MOST_CHECKPOINTS: usize = 512;

/// A run that is still to be made.
#[derive(Clone, Default)]
pub struct Branch {
    departures: Departures,
    /// How many of its choices, and of its steps, are those of an earlier run.
    known_choices: u64,
    known_steps: u64,
    /// The tasks that would end the run, each with the step before which it is set aside. What the
    /// others can do meanwhile is then found without trying that step again in every order.
    freezes: Vec<(u64, usize)>,
    /// How many states of the path it shares.
    depth: usize,
}

impl Branch {
    pub fn script(&self) -> Script {
        Script::new(self.departures.clone(), Some(self.known_choices))
    }

    /// The run that is this one up to a choice, and then takes `option`.
    fn fork(
        &self,
        script: &Script,
        place: u64,
        option: Option<usize>,
        known_steps: u64,
        depth: usize,
    ) -> Branch {
        let earlier = script.departures.iter().copied().filter(|departure| departure.0 < place);
        let departures = earlier.chain(option.filter(|&it| it > 0).map(|it| (place, it))).collect();
        let known_choices = place + u64::from(option.is_some());
        Branch { departures, known_choices, known_steps, freezes: self.freezes.clone(), depth }
    }
}

/// A state on the present path.
struct Visit {
    fingerprint: Option<u128>,
    /// The moves that were left out. A cycle must not put them off for ever.
    spare: Vec<usize>,
    /// The run that leads here.
    prefix: Branch,
}

/// A state of the present run that can be gone back to.
struct Checkpoint<'w> {
    snapshot: Snapshot<'w>,
    place: u64,
    freezes: usize,
}

#[derive(PartialEq, Eq)]
pub enum Stop {
    Ended,
    /// Nothing new lies ahead.
    Covered,
    TooLong,
    /// It has shown that more caution is needed.
    Incautious,
}

pub struct Walk {
    pub pending: Vec<Branch>,
    pub cautions: Cautions,
    pruning: Pruning,
    path: Vec<Visit>,
    /// Each with its place in the path when it was met.
    visited: FxHashMap<u128, usize>,
    /// Steps of no consequence may go round in a circle, so even they get an overview now and then.
    next_overview: u64,
    pub runs: u64,
    pub states: u64,
    pub work: u64,
}

impl Walk {
    pub fn new(cautions: Cautions, pruning: Pruning) -> Walk {
        let (path, visited) = Default::default();
        Walk {
            pending: vec![Branch::default()],
            cautions,
            pruning,
            path,
            visited,
            next_overview: 0,
            runs: 0,
            states: 0,
            work: 0,
        }
    }

    fn reduces(&self) -> bool {
        self.pruning == Pruning::Both
    }

    /// Adds the other clauses that the steps since the last call could have committed to.
    pub fn fork_clauses(&mut self, world: &World, branch: &Branch, steps: u64) {
        let Some(mut script) = world.vm.script() else { return };
        for (place, options) in std::mem::take(&mut script.open) {
            self.work += (options * script.departures.len()) as u64 / SUBTERMS_PER_STEP;
            let forks = (1..options)
                .rev()
                .map(|option| branch.fork(&script, place, Some(option), steps, self.path.len()));
            self.pending.extend(forks);
        }
    }

    /// Follows a branch and then, for as long as they end in nothing new and it can go back, the next
    /// ones. `shown` are the variables of the answer. It gives up once it has done `most_work` in all.
    pub fn follow(
        &mut self,
        stepper: &mut Stepper<'_>,
        branch: &Branch,
        shown: &[Term],
        most_work: u64,
    ) -> Stop {
        let mut checkpoints = Vec::new();
        let (mut stop, first_work) =
            (self.follow_one(stepper, branch, &mut checkpoints, shown, most_work), self.work);
        for _ in 0..BRANCHES_IN_ONE_RUN {
            let has_strayed =
                stepper.world().vm.script().is_some_and(|script| script.has_strayed());
            let Some(next) = self.pending.last().filter(|_| stop == Stop::Covered && !has_strayed)
            else {
                break;
            };
            checkpoints.retain(|it| {
                it.snapshot.steps < next.known_steps && it.freezes <= next.freezes.len()
            });
            let has_time = 2 * self.work < first_work + most_work;
            let Some(start) =
                checkpoints.last().filter(|it| has_time && stepper.restore(&it.snapshot))
            else {
                break;
            };
            let Some((next, mut script)) = self.pending.pop().zip(stepper.world().vm.script())
            else {
                break;
            };
            *script = next.script();
            script.skip_to(start.place);
            drop(script);
            self.runs += 1;
            stop = self.follow_one(stepper, &next, &mut checkpoints, shown, most_work);
        }
        stop
    }

    fn follow_one<'w>(
        &mut self,
        stepper: &mut Stepper<'w>,
        branch: &Branch,
        checkpoints: &mut Vec<Checkpoint<'w>>,
        shown: &[Term],
        most_work: u64,
    ) -> Stop {
        let (world, cautions) = (stepper.world(), self.cautions);
        self.path.truncate(branch.depth);
        self.next_overview = self.work
            + (branch.known_steps.saturating_sub(stepper.steps))
            + LEAST_STEPS_BETWEEN_OVERVIEWS;
        while !stepper.is_over {
            for &(_, task) in branch.freezes.iter().filter(|freeze| freeze.0 == stepper.steps) {
                stepper.tasks.get_mut(task).into_iter().for_each(|task| task.is_frozen = true);
            }
            let known_branches = self.pending.len();
            if stepper.steps >= branch.known_steps {
                let Some(next) = self.choose(stepper, branch, shown) else {
                    return if self.cautions == cautions {
                        Stop::Covered
                    } else {
                        Stop::Incautious
                    };
                };
                let number = stepper.number_of(next);
                world.vm.script().into_iter().for_each(|mut script| script.decide(number));
            }
            let place = world.vm.script().map_or(0, |script| script.place);
            let is_fork =
                self.pending.len() > known_branches || stepper.steps + 1 == branch.known_steps;
            if is_fork && checkpoints.last().is_none_or(|last| last.snapshot.steps < stepper.steps)
            {
                checkpoints.drain(..checkpoints.len().saturating_sub(MOST_CHECKPOINTS));
                let freezes = branch.freezes.len();
                checkpoints.extend(stepper.snapshot().map(|snapshot| Checkpoint {
                    snapshot,
                    place,
                    freezes,
                }));
            }
            let next = stepper.scripted_move();
            let is_commit =
                matches!(next, Move::Run(task) if stepper.tasks[task].is_at_guards(world));
            stepper.make(next);
            if let (Move::Run(task), true) = (next, self.reduces() && stepper.has_faulted()) {
                self.cautions.tells |= !is_commit;
                self.pending.extend(world.vm.script().map(|script| {
                    let mut others =
                        branch.fork(&script, place, None, stepper.steps - 1, self.path.len());
                    others.freezes.push((stepper.steps - 1, task));
                    others
                }));
            }
            self.fork_clauses(world, branch, stepper.steps);
            self.cautions.scopes |= stepper.has_lost_a_scope;
            self.cautions.tells |= stepper.has_lost_a_scope;
            self.work += 1;
            if self.cautions != cautions {
                return Stop::Incautious;
            }
            if self.work + world.vm.clock.work() > most_work && !stepper.is_over {
                return Stop::TooLong;
            }
        }
        Stop::Ended
    }

    /// The next move, with the others that must be tried put by. `None` if there is nothing to try.
    fn choose(
        &mut self,
        stepper: &mut Stepper<'_>,
        branch: &Branch,
        shown: &[Term],
    ) -> Option<Move> {
        let mut footprints = Vec::new();
        for task in (0..stepper.tasks.len()).rev() {
            let is_frozen = stepper.tasks[task].is_frozen;
            let footprint = if is_frozen {
                Footprint::Only(Vec::new())
            } else {
                self.cautions.footprint(stepper, task)
            };
            if footprint.is_empty()
                && !is_frozen
                && self.reduces()
                && self.work < self.next_overview
            {
                return Some(Move::Run(task));
            }
            footprints.push(footprint);
        }
        footprints.reverse();
        let overview = stepper.overview(shown);
        self.work += overview.cost / SUBTERMS_PER_STEP;
        self.next_overview = self.work + LEAST_STEPS_BETWEEN_OVERVIEWS.max(overview.cost);
        for participant in &overview.participants[footprints.len()..] {
            let touched = match participant.next {
                Some(close @ Move::Close(_)) if !self.cautions.tells && self.reduces() => {
                    return Some(close);
                }
                Some(_) => participant.reach.clone(),
                None => Vec::new(),
            };
            // One that waits may hold the status of an inner scope, which the end of its own binds.
            footprints.push(self.cautions.within(
                stepper.world(),
                participant.scope,
                Footprint::Only(touched),
            ));
        }
        let fingerprint = self.fingerprint(stepper.world(), &overview);
        if let Some(&depth) = fingerprint.and_then(|fingerprint| self.visited.get(&fingerprint)) {
            if self.path.get(depth).is_some_and(|visit| visit.fingerprint == fingerprint) {
                self.try_spare_moves();
            }
            return None;
        }
        let moves = self.moves_to_try(stepper, &overview, &footprints);
        let (&first, others) = moves.split_first()?;
        self.visited.extend(fingerprint.map(|fingerprint| (fingerprint, self.path.len())));
        self.states += 1;
        let script = stepper.world().vm.script()?;
        let prefix = branch.fork(&script, script.place, None, stepper.steps, self.path.len() + 1);
        drop(script);
        self.work += (moves.len() * prefix.departures.len()) as u64 / SUBTERMS_PER_STEP;
        self.pending
            .extend(others.iter().rev().map(|&other| prefix.taking(stepper.number_of(other))));
        let spare = overview
            .moves()
            .filter(|next| !moves.contains(next))
            .map(|next| stepper.number_of(next));
        self.path.push(Visit { fingerprint, spare: spare.collect(), prefix });
        Some(first)
    }

    fn fingerprint(&self, world: &World, overview: &Overview) -> Option<u128> {
        let output = if self.cautions.output {
            world.vm.environment.console.captured()
        } else {
            String::new()
        };
        (self.pruning != Pruning::Neither && !self.cautions.program)
            .then(|| overview.fingerprint(&output))?
    }

    fn moves_to_try(
        &mut self,
        stepper: &mut Stepper<'_>,
        overview: &Overview,
        footprints: &[Footprint],
    ) -> Vec<Move> {
        if !overview.is_at_rest() {
            return if self.reduces() {
                stubborn_moves(overview, footprints)
            } else {
                overview.moves().collect()
            };
        }
        let store = stepper.store();
        let held = store
            .held
            .values()
            .chain(store.deferred.values())
            .filter(|search| search.is_waiting())
            .count();
        self.cautions.queue |= held > 1;
        let goes_on = stepper.goes_on_at_rest();
        self.cautions.rest |= held > 0 || goes_on;
        // With a task set aside, the network is not at rest.
        let rests = stepper.tasks.is_empty() && overview.allows(Move::Rest, goes_on);
        if !rests && !self.cautions.rest && self.reduces() {
            return stubborn_moves(overview, footprints);
        }
        rests.then_some(Move::Rest).into_iter().chain(overview.moves()).collect()
    }

    fn try_spare_moves(&mut self) {
        if let Some(Visit { spare, prefix, .. }) = self.path.last_mut() {
            self.pending.extend(spare.drain(..).map(|number| prefix.taking(number)));
        }
    }
}

impl Branch {
    /// This, and then the move with a number.
    fn taking(&self, number: usize) -> Branch {
        let mut branch = Branch {
            known_choices: self.known_choices + 1,
            known_steps: self.known_steps + 1,
            ..self.clone()
        };
        branch.departures.extend((number > 0).then_some((self.known_choices, number)));
        branch
    }
}

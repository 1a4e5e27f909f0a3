//! Finds every outcome that the language allows a goal, over all schedules and all entailed clauses.

mod conflicts;
mod findings;
mod walk;

use std::sync::Mutex;

use entail_base::environment::Environment;
use entail_base::options::{Options, Tier};
use entail_base::script::Replay;
use entail_heap::Heap;
use entail_lang::program::{Kind, Query};
use entail_run::network::stepper::{Stepper, new_heap};
use entail_run::outside::Interrupter;
use entail_run::world::{Instance, World};

use crate::report::Status;
use conflicts::Cautions;
use findings::Findings;
use walk::{Branch, Stop, Walk};

pub use findings::Finding;

/// One run may take this share of the budget, and all the random ones as much.
const SHARE_OF_ONE_RUN: u64 = 10;
const MOST_SAMPLES: u64 = 200;
/// What it costs to start a run, and to load the program again, in steps.
const COST_OF_A_RUN: u64 = 50;
const COST_OF_A_LOAD: u64 = 5000;

#[non_exhaustive]
pub struct Settings {
    /// In steps.
    pub budget: u64,
    pub most_outcomes: usize,
    /// Whether runs that print different text have different outcomes.
    pub compares_output: bool,
    #[doc(hidden)]
    pub pruning: Pruning,
    /// Stops the run that is under way, and ends the exploration with what it has found.
    pub interrupter: Interrupter,
}

impl Settings {
    /// With this budget, and the defaults of `entail explore`.
    pub fn new(budget: u64) -> Settings {
        Settings {
            budget,
            most_outcomes: 1000,
            compares_output: false,
            pruning: Pruning::Both,
            interrupter: Interrupter::default(),
        }
    }
}

/// What is left out: orders of steps that cannot matter, and states that have been visited. Less
/// than both is of use only to test them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pruning {
    Both,
    StatesOnly,
    Neither,
}

/// Why there may be more outcomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gap {
    Budget,
    EndlessRun,
    TooManyOutcomes,
    /// The program uses random numbers or the clock.
    Chance,
    Interrupted,
    /// The last finding is an attempt at real input or output.
    Refusal,
}

#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Progress {
    pub runs: u64,
    /// Those in which the order of steps could matter.
    pub states: u64,
    pub work: u64,
    pub samples: u64,
}

pub struct Exploration {
    pub findings: Vec<Finding>,
    pub gap: Option<Gap>,
    pub progress: Progress,
}

/// What a run has changed.
struct Changes {
    to_program: bool,
    to_data: bool,
}

struct Explorer<'a, E> {
    load: &'a mut dyn FnMut() -> Result<(Instance, Query), E>,
    instance: Instance,
    query: Query,
    options: Options,
    settings: &'a Settings,
    /// It is given how many outcomes there are.
    on_progress: &'a mut dyn FnMut(Progress, usize),
    findings: Findings,
    progress: Progress,
    gap: Option<Gap>,
    heap: Option<Heap>,
}

/// `load` gives the program as it is after its directives, with a console that captures. It is
/// called again after each run that changes the program.
pub fn explore<E>(
    load: &mut dyn FnMut() -> Result<(Instance, Query), E>,
    options: &Options,
    settings: &Settings,
    on_progress: &mut dyn FnMut(Progress, usize),
) -> Result<Exploration, E> {
    let (instance, query) = load()?;
    forget_side_effects(&instance.environment);
    let max_steps = Some(settings.budget / SHARE_OF_ONE_RUN);
    let options = Options { tier: Tier::Bytecode, max_steps, seed: None, ..options.clone() };
    let (findings, progress) = (Findings::new(settings.compares_output), Progress::default());
    let mut explorer = Explorer {
        load,
        instance,
        query,
        options,
        settings,
        on_progress,
        findings,
        progress,
        gap: None,
        heap: None,
    };
    let mut cautions = Some(Cautions { output: settings.compares_output, ..Cautions::default() });
    while let Some(known) = cautions {
        cautions = explorer.walk(known)?;
    }
    if matches!(explorer.gap, Some(Gap::Budget | Gap::EndlessRun | Gap::Chance)) {
        explorer.sample()?;
    }
    let Explorer { findings, gap, progress, .. } = explorer;
    Ok(Exploration { findings: findings.into_list(), gap, progress })
}

/// What the directives did is part of the program.
fn forget_side_effects(environment: &Environment) {
    environment.restore_data();
    environment.side_effects.changed_program.take();
    environment.side_effects.changed_data.take();
    environment.side_effects.read_clock.take();
    environment.console.take_captured();
}

impl<E> Explorer<'_, E> {
    /// Returns the cautions to start again with, if these prove too few.
    fn walk(&mut self, cautions: Cautions) -> Result<Option<Cautions>, E> {
        let mut walk = Walk::new(cautions, self.settings.pruning);
        (walk.work, walk.runs) = (self.progress.work, self.progress.runs);
        while let Some(branch) = walk.pending.pop() {
            self.run(&mut walk, &branch);
            self.progress =
                Progress { runs: walk.runs, states: walk.states, work: walk.work, samples: 0 };
            let changes = self.after_run(&mut walk.work)?;
            walk.cautions.program |= changes.to_program;
            if changes.to_program || changes.to_data {
                (walk.cautions.database, walk.cautions.tells) = (true, true);
            }
            if self.must_stop() {
                break;
            }
            if walk.cautions != cautions {
                return Ok(Some(walk.cautions));
            }
            if walk.work > self.settings.budget && !walk.pending.is_empty() {
                self.gap = Some(Gap::Budget);
                break;
            }
        }
        Ok(None)
    }

    fn run(&mut self, walk: &mut Walk, branch: &Branch) {
        let mut world = World::new(&self.instance, &self.settings.interrupter);
        world.vm.script = Some(Mutex::new(branch.script()));
        world.vm.clock.make_virtual();
        fastrand::seed(0);
        let finding = if world.vm.code.with_program(|it| it.predicate(self.query.predicate).kind)
            == Kind::Relation
        {
            let finding = self.findings.of_run(&world, &self.query, &self.options);
            walk.fork_clauses(&world, branch, 0);
            Some(finding)
        } else {
            self.run_network(&world, walk, branch)
        };
        walk.runs += 1;
        walk.work += COST_OF_A_RUN + world.vm.clock.work();
        let Some(script) = world.vm.script() else { return };
        if fastrand::get_seed() != 0 || script.has_strayed() {
            self.gap.get_or_insert(Gap::Chance);
        }
        self.note(finding, Replay::Choices(script.departures.clone()), world.vm.clock.work());
    }

    fn run_network(&mut self, world: &World, walk: &mut Walk, branch: &Branch) -> Option<Finding> {
        let mut heap = self.heap.take().unwrap_or_else(new_heap);
        heap.reserve(1);
        let (empty, values) = (heap.mark(), vec![None; self.query.variable_names.len()]);
        let mut stepper = Stepper::new(world, &self.query, &values, &self.options, heap);
        let named = self.query.variable_names.iter().zip(&stepper.roots);
        let shown =
            Vec::from_iter(named.filter(|it| !it.0.as_str().starts_with('_')).map(|it| *it.1));
        let stop = walk.follow(
            &mut stepper,
            branch,
            &shown,
            walk.work + 2 * self.settings.budget / SHARE_OF_ONE_RUN,
        );
        if stop == Stop::TooLong {
            self.gap.get_or_insert(Gap::EndlessRun);
        }
        let mut ending = stepper.finish();
        let mut heap = ending.take_heap();
        let finding = (stop == Stop::Ended)
            .then(|| self.findings.of_ending(world, &self.query, &self.options, ending));
        world.vm.environment.console.take_captured();
        heap.reset(empty);
        self.heap = Some(heap);
        finding
    }

    fn note(&mut self, finding: Option<Finding>, replay: Replay, work: u64) {
        let Some(finding) = finding.filter(|it| it.status != Status::Interrupted) else { return };
        if self.instance.environment.side_effects.was_refused.take() {
            self.gap = Some(Gap::Refusal);
            self.findings.keep_only(finding);
        } else if finding.status == Status::Limit
            && self.options.max_steps.is_some_and(|most| work > most)
        {
            self.gap.get_or_insert(Gap::EndlessRun);
        } else {
            self.findings.add(finding, replay);
        }
    }

    /// Undoes what the run has changed. For the program, that takes loading it again.
    fn after_run(&mut self, work: &mut u64) -> Result<Changes, E> {
        if self.instance.environment.side_effects.read_clock.take() {
            self.gap.get_or_insert(Gap::Chance);
        }
        let effects = &self.instance.environment.side_effects;
        let changes = Changes {
            to_program: effects.changed_program.take(),
            to_data: effects.changed_data.take(),
        };
        if changes.to_program {
            (self.instance, self.query) = (self.load)()?;
            forget_side_effects(&self.instance.environment);
            *work += COST_OF_A_LOAD;
        } else if changes.to_data {
            self.instance.environment.restore_data();
        }
        Ok(changes)
    }

    fn must_stop(&mut self) -> bool {
        (self.on_progress)(self.progress, self.findings.count());
        if self.findings.count() > self.settings.most_outcomes {
            self.findings.drop_last();
            self.gap = Some(Gap::TooManyOutcomes);
        } else if self.gap != Some(Gap::Refusal) && self.settings.interrupter.is_interrupted() {
            self.gap = Some(Gap::Interrupted);
        }
        matches!(self.gap, Some(Gap::TooManyOutcomes | Gap::Interrupted | Gap::Refusal))
    }

    fn sample(&mut self) -> Result<(), E> {
        let mut work = 0;
        self.options.max_steps = self.options.max_steps.map(|most| most / SHARE_OF_ONE_RUN);
        for seed in 1..=MOST_SAMPLES {
            let (world, options) = (
                World::new(&self.instance, &self.settings.interrupter),
                Options { seed: Some(seed), ..self.options.clone() },
            );
            let finding = self.findings.of_run(&world, &self.query, &options);
            self.note(Some(finding), Replay::Seed(seed), world.vm.clock.work());
            (work, self.progress.samples) = (work + world.vm.clock.work(), seed);
            self.after_run(&mut work)?;
            if self.must_stop() || work > self.settings.budget / SHARE_OF_ONE_RUN {
                break;
            }
        }
        Ok(())
    }
}

//! What a run tells its user: answers, and why it failed or is stuck.

mod answer;
pub mod clauses;
mod conflict;
mod deadlock;
mod failure;
mod interrupted;
mod message;
mod names;

mod stuck;

pub use answer::{Answer, OnAnswer};
use entail_base::facts::Growth;
use entail_base::options::Options;
use entail_base::procedures::GoalProcedure;
use entail_base::roles::Roles;
use entail_base::statistics::Statistics;
use entail_base::store::SharedStore;
use entail_constraints::implied::is_implied;
use entail_heap::{Process, Site};
use entail_lang::Diagnostic;
use entail_lang::program::Query;
use entail_run::network::Ending;
use entail_run::watch::Interruption;
use entail_run::world::World;
use entail_vm::search::Search;

pub use message::Limit;
pub use names::{Names, Narrator};

pub use stuck::{Standing, Waiting};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    Success,
    /// There is no answer, or a process failed.
    Failure,
    Error,
    Deadlock,
    /// A limit on time or memory was reached.
    Limit,
    /// The program called `halt/1` with this status.
    Halted(u8),
    /// The run was stopped from outside.
    Interrupted,
}

impl Status {
    pub fn exit_code(self) -> u8 {
        self.describe().0
    }

    pub fn name(self) -> &'static str {
        self.describe().1
    }

    fn describe(self) -> (u8, &'static str) {
        match self {
            Status::Success => (0, "success"),
            Status::Failure => (1, "failure"),
            Status::Error => (2, "error"),
            Status::Deadlock => (3, "deadlock"),
            Status::Limit => (4, "limit"),
            Status::Halted(code) => (code, "halted"),
            Status::Interrupted => (130, "interrupted"),
        }
    }
}

/// How a run ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: Status,
    /// Why it did not succeed.
    pub report: Option<Diagnostic>,
    pub statistics: Statistics,
}

type Verdict = (Status, Option<Diagnostic>);

/// Judges the state in which a network ended.
pub fn conclude(
    world: &World,
    query: &Query,
    options: &Options,
    ending: Ending,
    on_answer: Option<OnAnswer<'_>>,
) -> Outcome {
    conclude_watching(world, query, options, ending, on_answer, |_| {})
}

/// The same. If the network came to rest, `on_rest` is shown the goals that are left waiting.
pub fn conclude_watching(
    world: &World,
    query: &Query,
    options: &Options,
    mut ending: Ending,
    on_answer: Option<OnAnswer<'_>>,
    on_rest: impl FnOnce(&[Waiting]),
) -> Outcome {
    let flushed = world.vm.environment.console.flush();
    let mut narrator = Narrator::new(&world.vm, &query.variable_names, &ending.roots);
    let store = &mut ending.store;
    let (status, report) = match ending
        .interruption
        .take()
        .or(flushed.err().map(Interruption::Error))
    {
        Some(interruption) => {
            match report_interruption(world, &mut narrator, options, store, interruption) {
                (Status::Interrupted, Some(report)) => {
                    ending.waiting.retain(|&process| !is_implied(process));
                    let report =
                        interrupted::summarise(&mut narrator, report, "running", &ending.ready);
                    (
                        Status::Interrupted,
                        Some(interrupted::summarise(
                            &mut narrator,
                            report,
                            "waiting",
                            &ending.waiting,
                        )),
                    )
                }
                verdict => verdict,
            }
        }
        None => {
            let nonlinear: Vec<_> =
                ending.waiting.iter().copied().filter(|&process| process.is_nonlinear()).collect();
            let results = world
                .vm
                .scopes
                .sequence_results()
                .into_iter()
                .filter_map(|result| result.resolved().as_variable());
            let sequels: rustc_hash::FxHashSet<_> =
                results.flat_map(|result| result.waiters()).collect();
            // A search that is ahead of its reader is a source that nobody waits on.
            let is_ahead =
                |process: Process| process.header().procedure() == GoalProcedure::Solutions.id();
            ending.waiting.retain(|&it| {
                !world.vm.code.is_coroutine(it) && !sequels.contains(&it) && !is_ahead(it)
            });
            let goals = stuck::classify(
                &world.vm,
                &mut world.machine(options),
                store,
                &ending.waiting,
                &ending.open_ports,
            );
            on_rest(&goals);
            let report = deadlock::report(&mut narrator, &goals)
                .or_else(|| deadlock::of_sequel(&mut narrator, sequels));
            if let Some(on_answer) = on_answer {
                let answer = Answer::new(
                    &world.vm,
                    store,
                    &query.variable_names,
                    &ending.roots,
                    &nonlinear,
                    options,
                );
                // An empty answer is shown as `true`, which a deadlock is not.
                if report.is_none() || answer != Answer::default() {
                    on_answer(&answer);
                }
            }
            (if report.is_some() { Status::Deadlock } else { Status::Success }, report)
        }
    };
    Outcome { status, report, statistics: ending.statistics }
}

/// Judges the end of a query that is a relation. `result` says whether it had an answer.
pub fn conclude_search(
    world: &World,
    options: &Options,
    search: &Search,
    result: Result<bool, Interruption>,
    statistics: Statistics,
) -> Outcome {
    let flushed = world.vm.environment.console.flush().map_err(Interruption::Error);
    let mut narrator = Narrator::new(&world.vm, &[], &[]);
    let (status, report) = match result.and_then(|has_answered| flushed.map(|()| has_answered)) {
        Ok(true) => (Status::Success, None),
        Ok(false) => (Status::Failure, None),
        Err(interruption) => {
            let (status, report) = report_interruption(
                world,
                &mut narrator,
                options,
                &mut SharedStore::default(),
                interruption,
            );
            let placed = |report: Diagnostic| {
                if report.labels.is_empty() && status == Status::Limit {
                    narrator.label(report, search.called.site(), "this was running")
                } else {
                    report
                }
            };
            let growth = search
                .strata
                .growth()
                .filter(|_| matches!(status, Status::Limit | Status::Interrupted));
            let growth = growth.map(|Growth { predicate, facts, rounds, .. }| {
                format!(
                    "`{predicate}` had {facts} facts after {rounds} rounds, and no fixpoint yet"
                )
            });
            (
                status,
                report.map(placed).map(|report| growth.into_iter().fold(report, Diagnostic::note)),
            )
        }
    };
    Outcome { status, report, statistics }
}

/// The outcome of a run that ended well, but whose files could not be written out.
pub fn conclude_with_error(
    world: &World,
    error: entail_base::error::Error,
    statistics: Statistics,
) -> Outcome {
    let (status, report) = message::report_error(
        &mut Narrator::new(&world.vm, &[], &[]),
        &mut entail_heap::Heap::small(),
        error,
        Site::CALLERS,
    );
    Outcome { status, report, statistics }
}

/// The report of something that has ended only a scope, as text.
pub fn explain(
    world: &World,
    options: &Options,
    store: &mut SharedStore,
    interruption: Interruption,
) -> String {
    let mut narrator = Narrator::new(&world.vm, &[], &[]);
    let (_, report) = report_interruption(world, &mut narrator, options, store, interruption);
    let render = |report: Diagnostic| {
        world.vm.code.with_program(|program| report.render(program.sources(), false))
    };
    report.map(render).unwrap_or_default()
}

fn report_interruption(
    world: &World,
    narrator: &mut Narrator<'_>,
    options: &Options,
    store: &mut SharedStore,
    interruption: Interruption,
) -> Verdict {
    match interruption {
        Interruption::Fault(fault) => {
            failure::report(narrator, &mut world.machine(options), store, *fault)
        }
        Interruption::Error(error) => {
            let site = error.trace().first().copied().unwrap_or(Site::CALLERS);
            message::report_error(narrator, &mut store.heap, error, site)
        }
        Interruption::OutOfTime(running) => {
            narrator.limit(Limit::Time(options.timeout.unwrap_or_default()).diagnostic(), running)
        }
        Interruption::OutOfSteps(running) => {
            narrator.limit(Diagnostic::error(Options::OUT_OF_STEPS), running)
        }
        Interruption::OutOfMemory(running) => {
            narrator.limit(Limit::Memory(options.max_memory).diagnostic(), running)
        }
    }
}

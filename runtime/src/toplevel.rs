//! Runs a query that is a relation: one search, on the caller's thread.

use std::time::Instant;

use entail_base::error::{Error, FrozenError};
use entail_base::options::Options;
use entail_base::statistics::Statistics;
use entail_base::store::Store;
use entail_base::value::Value;
use entail_heap::{Frozen, Site};
use entail_lang::program::Query;
use entail_run::watch::{Interruption, Watch};
use entail_run::world::World;
use entail_vm::machine::Progress;
use entail_vm::search::{Parked, Search};

use crate::report::{self, Answer, OnAnswer, Outcome};

const SLICE: i64 = 16 * 1024;

pub fn run(
    world: &World,
    query: &Query,
    values: &[Option<&Value>],
    options: &Options,
    on_answer: Option<OnAnswer<'_>>,
) -> Outcome {
    let mut search = Parked::new(Search::new);
    let mut watch = Watch::new(world, options, Instant::now());
    let result = find_answers(world, query, values, options, &mut search, &mut watch, on_answer);
    let mut search = search.into_inner();
    let result = result.map_err(|ending| match ending {
        Ending::Error(error) => Interruption::Error(error.thaw(|ball| search.thaw(ball))),
        Ending::Limit(interruption) => interruption,
    });
    let mut statistics = Statistics::default();
    (statistics.workers, statistics.elapsed) = (1, watch.started.elapsed());
    statistics.add_searches(search.counts);
    report::conclude_search(world, options, &search, result, statistics)
}

/// Why a search has stopped early.
enum Ending {
    Error(FrozenError),
    Limit(Interruption),
}

fn frozen(error: Error) -> FrozenError {
    error.freeze(Frozen::new)
}

/// Whether there was an answer.
fn find_answers(
    world: &World,
    query: &Query,
    values: &[Option<&Value>],
    options: &Options,
    search: &mut Parked,
    watch: &mut Watch<'_>,
    mut on_answer: Option<OnAnswer<'_>>,
) -> Result<bool, Ending> {
    let (mut machine, vm) = (world.machine(options), &world.vm);
    let entry = machine.relation_entry(vm.code.predicate_procedure(query.predicate));
    let entry = entry.map_err(|error| Ending::Error(frozen(error)))?;
    let started = search.enter(|search| {
        search.prepare(&vm.code, Site::CALLERS);
        let variables = Value::terms_or_variables(values, &mut search.heap).map_err(frozen)?;
        search.roots = search.heap.list(&variables);
        search.start(&vm.code, entry, &variables);
        Ok(())
    });
    started.map_err(Ending::Error)?;
    let (mut has_answered, is_wanted) = (false, on_answer.is_some());
    // Nothing in a search can tell, but only a virtual clock counts steps.
    vm.clock.make_virtual();
    loop {
        let slice = machine.solve(search, SLICE, |search, progress| {
            let progress = progress.map_err(frozen)?;
            // A slice that a solver or a built-in has used up counts as a whole.
            let is_whole = progress == Progress::OutOfFuel && !options.check_heap;
            vm.clock.note_work(if is_whole {
                SLICE as u64
            } else {
                search.heap.fuel.steps_taken()
            });
            let is_shown = progress == Progress::Answer && is_wanted;
            Ok((
                progress,
                is_shown.then(|| Answer::of_search(vm, &query.variable_names, search, options)),
            ))
        });
        match slice.map_err(Ending::Error)? {
            (Progress::Exhausted, _) => return Ok(has_answered),
            (Progress::OutOfFuel, _) => {
                search.enter(|search| search.nap.take()).into_iter().for_each(std::thread::sleep)
            }
            (Progress::Answer, answer) => {
                has_answered = true;
                if !on_answer
                    .as_mut()
                    .zip(answer)
                    .is_some_and(|(on_answer, answer)| on_answer(&answer))
                {
                    search.enter(|search| search.abandon(&vm.code));
                }
            }
        }
        watch.check(|| None).map_err(Ending::Limit)?;
    }
}

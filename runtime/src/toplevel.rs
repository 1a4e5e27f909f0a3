//! Runs a query that is a relation: one search, on the caller's thread.

use std::time::Instant;

use entail_base::options::Options;
use entail_base::statistics::Statistics;
use entail_base::value::Value;
use entail_heap::{Fuel, Site};
use entail_lang::program::Query;
use entail_run::watch::{Interruption, Watch};
use entail_run::world::World;
use entail_vm::machine::Progress;
use entail_vm::search::Search;

use crate::report::{self, Answer, OnAnswer, Outcome};

const SLICE: i64 = 16 * 1024;

pub fn run(
    world: &World,
    query: &Query,
    values: &[Option<&Value>],
    options: &Options,
    on_answer: Option<OnAnswer<'_>>,
) -> Outcome {
    let mut search = Search::new();
    let mut watch = Watch::new(world, options, Instant::now());
    let result = find_answers(world, query, values, options, &mut search, &mut watch, on_answer);
    let mut statistics = Statistics::default();
    (statistics.workers, statistics.elapsed) = (1, watch.started.elapsed());
    statistics.add_searches(search.counts);
    report::conclude_search(world, options, &search, result, statistics)
}

/// Whether there was an answer.
fn find_answers(
    world: &World,
    query: &Query,
    values: &[Option<&Value>],
    options: &Options,
    search: &mut Search,
    watch: &mut Watch<'_>,
    mut on_answer: Option<OnAnswer<'_>>,
) -> Result<bool, Interruption> {
    let mut machine = world.machine(options);
    search.prepare(&world.vm.code, Site::CALLERS);
    let variables =
        Value::terms_or_variables(values, &mut search.heap).map_err(Interruption::Error)?;
    search.roots = search.heap.list(&variables);
    machine
        .start(search, world.vm.code.predicate_procedure(query.predicate), &variables)
        .map_err(Interruption::Error)?;
    let mut has_answered = false;
    // Nothing in a search can tell, but only a virtual clock counts steps.
    world.vm.clock.make_virtual();
    loop {
        search.heap.fuel = Fuel::new(if options.check_heap { 1 } else { SLICE });
        let progress = machine.solve(search).map_err(Interruption::Error)?;
        // A slice that a solver or a built-in has used up counts as a whole.
        let is_whole = progress == Progress::OutOfFuel && !options.check_heap;
        world.vm.clock.note_work(if is_whole {
            SLICE as u64
        } else {
            search.heap.fuel.steps_taken()
        });
        match progress {
            Progress::Exhausted => return Ok(has_answered),
            Progress::OutOfFuel => search.nap.take().into_iter().for_each(std::thread::sleep),
            Progress::Answer => {
                has_answered = true;
                if !on_answer.as_mut().is_some_and(|on_answer| {
                    on_answer(&Answer::of_search(&world.vm, &query.variable_names, search, options))
                }) {
                    search.abandon(&world.vm.code);
                }
            }
        }
        watch.check(|| None)?;
    }
}

//! A confluent program has one result, under any seed and any number of workers, and whether it
//! runs as a network, as coroutines or by backtracking.

mod network;

use std::cell::Cell;
use std::io::sink;
use std::time::Duration;

use entail::{Console, Engine, RunMode, Statistics, Status};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use network::{Network, networks};

fn runner(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..Config::default()
    })
}

#[derive(Debug)]
struct Options {
    workers: usize,
    seed: Option<u64>,
    check_heap: bool,
}

fn workers(count: usize) -> Options {
    Options { workers: count, seed: None, check_heap: false }
}

/// How the processes are run.
#[derive(Clone, Copy, Debug)]
enum Way {
    Network,
    /// Called from a relation.
    Coroutines,
    SearchMode,
}

fn agrees_with_model(
    network: &Network,
    way: Way,
    options: &Options,
) -> Result<Statistics, TestCaseError> {
    let (mode, goal) = match way {
        Way::Network => (RunMode::Auto, "network(Ds)"),
        Way::Coroutines => (RunMode::Auto, "( network(_), fail ; network(Ds) )"),
        Way::SearchMode => (RunMode::Search, "network(Ds)"),
    };
    let text = format!("{}\n{}", include_str!("stages.ent"), network.clause());
    let builder = Engine::builder()
        .source("network.ent", text)
        .mode(mode)
        .console(Console::new(sink(), sink()));
    let builder = builder.workers(options.workers).check_heap(options.check_heap);
    // Only a guard against hangs.
    let builder = builder.timeout(Duration::from_secs(300));
    let engine = options.seed.into_iter().fold(builder, entail::Builder::seed).compile().unwrap();
    prop_assert!(engine.warnings().is_empty(), "{:?}", engine.warnings());
    let mut answers = Vec::new();
    let outcome = engine.query(goal).run(|answer| {
        answers.push(answer.to_string());
        // Overlapping clauses give the same answer again when they backtrack.
        !matches!(way, Way::SearchMode)
    });
    prop_assert_eq!(
        outcome.status,
        Status::Success,
        "{:?} {:?}\n{:?}",
        way,
        options,
        outcome.reports
    );
    let digests = format!("{:?}", network.expected_digests()).replace(' ', "");
    prop_assert_eq!(answers, [format!("Ds = {digests}")], "{:?} {:?}", way, options);
    Ok(outcome.statistics)
}

#[test]
fn small_networks_under_any_seed_and_worker_count() {
    let result = runner(200).run(&(networks(0..40), any::<[u64; 3]>()), |(network, seeds)| {
        let seeded = seeds.map(|seed| Options { seed: Some(seed), ..workers(1) });
        for options in [1, 2, 4].map(workers).iter().chain(&seeded) {
            agrees_with_model(&network, Way::Network, options)?;
        }
        Ok(())
    });
    result.unwrap();
}

#[test]
fn small_networks_with_the_heap_checked_at_every_step() {
    let result = runner(40).run(&(networks(0..15), any::<u64>()), |(network, seed)| {
        for options in [workers(1), workers(2), Options { seed: Some(seed), ..workers(1) }] {
            agrees_with_model(&network, Way::Network, &Options { check_heap: true, ..options })?;
        }
        Ok(())
    });
    result.unwrap();
}

#[test]
fn networks_as_coroutines_and_in_search_mode() {
    let portless = networks(0..25).prop_filter("a search has no ports", Network::is_portless);
    let result = runner(100).run(&(portless, any::<u64>()), |(network, seed)| {
        for options in [workers(1), Options { seed: Some(seed), ..workers(1) }] {
            agrees_with_model(&network, Way::Network, &options)?;
            agrees_with_model(&network, Way::Coroutines, &options)?;
            // Left to right, a consumer that came before its producer would guess the stream.
            agrees_with_model(&network.with_producers_first(), Way::SearchMode, &options)?;
        }
        Ok(())
    });
    result.unwrap();
}

#[test]
fn large_networks_that_are_handed_over_and_collected() {
    let (handovers, collections) = (Cell::new(0), Cell::new(0));
    let result = runner(8).run(&networks(30_000..60_000), |network| {
        for count in [1, 2, 4] {
            let statistics = agrees_with_model(&network, Way::Network, &workers(count))?;
            handovers.update(|sum| sum + statistics.handovers);
            collections.update(|sum| sum + statistics.collections);
        }
        Ok(())
    });
    result.unwrap();
    assert!(handovers.get() > 0 && collections.get() > 0, "the networks are too small");
}

//! A confluent program has one result, under any seed and any number of workers, and whether it
//! runs as a network, as coroutines or by backtracking.

mod network;

use std::cell::Cell;
use std::io::sink;
use std::num::NonZeroUsize;
use std::time::Duration;

use entail::{Answer, Console, Engine, Input, Options, RunMode, Statistics, Status};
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

fn workers(count: usize) -> Options {
    Options {
        workers: NonZeroUsize::new(count).unwrap(),
        // Only a guard against hangs.
        timeout: Some(Duration::from_secs(300)),
        ..Options::default()
    }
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
    let inputs = [Input::Text { name: "network.ent".into(), text }];
    let (engine, diagnostics) = Engine::load(&inputs, mode, Console::new(sink(), sink()));
    prop_assert!(diagnostics.is_empty(), "{diagnostics:?}");
    let mut answers = Vec::new();
    let mut keep = |answer: &Answer| {
        answers.push(answer.to_string());
        // Overlapping clauses give the same answer again when they backtrack.
        !matches!(way, Way::SearchMode)
    };
    let outcome = engine.run(&engine.query(goal).unwrap(), options, Some(&mut keep));
    let report = outcome.report.map(|report| engine.render(&report, false)).unwrap_or_default();
    prop_assert_eq!(outcome.status, Status::Success, "{:?} {:?}\n{}", way, options, report);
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

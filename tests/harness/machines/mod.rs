//! What needs a real NATS server. These are reported as ignored where there is none.

mod access;
mod failover;
mod faults;
mod formats;
mod goals;
mod snapshots;
mod spaces;
mod stores;

use libtest_mimic::Trial;

use super::{case, server};
use server::Server;

type Test = (&'static str, fn());

const TOPICS: &[&[Test]] = &[
    access::TESTS,
    failover::TESTS,
    faults::TESTS,
    formats::TESTS,
    goals::TESTS,
    snapshots::TESTS,
    spaces::TESTS,
    stores::TESTS,
];

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::from_iter(TOPICS.concat().into_iter().map(|(name, test)| {
        Trial::test(format!("nats: {name}"), move || {
            test();
            Ok(())
        })
    }));
    // The cases that the default broker passes, with a worker where they need one.
    for case in case::parse(include_str!("../../cases/machines.toml")).unwrap() {
        trials.push(Trial::test(format!("nats: {}", case.name), move || {
            let (server, has_remote) =
                (Server::start(), case.program.as_ref().is_some_and(|it| it.contains(":- remote")));
            Ok(case.check_with(Some(&server.flag()), |folder| {
                has_remote.then(|| server.worker(folder, "p.ent"))
            })?)
        }));
    }
    let is_missing = server::program().is_none();
    trials.into_iter().map(|trial| trial.with_ignored_flag(is_missing)).collect()
}

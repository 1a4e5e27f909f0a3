//! A cluster of three servers that loses one.

use std::time::Instant;

use crate::harness::cluster::Cluster;
use crate::harness::server::{Background, eventually, output};
use crate::support::Folder;

pub const TESTS: &[super::Test] = &[
    ("every role goes on when the leader of a store dies", || {
        outlive("STREAM.INFO.ENTAIL_STORE_s")
    }),
    ("every role goes on when the leader of a queue dies", || {
        outlive("CONSUMER.INFO.ENTAIL_GOALS.double-2")
    }),
    ("replicas can be chosen", replicas),
];

const STEPS: usize = 10;
const ROLES: [&str; 9] = [
    "poster(1)",
    "reader(1)",
    "reader(1)",
    "reader(1)",
    "caller(1)",
    "publisher(1)",
    "subscriber",
    "holder",
    "observer",
];

fn steps(node: &Background) -> Vec<String> {
    node.text().lines().filter(|line| !line.starts_with("warning")).map(String::from).collect()
}

/// Waits until each has made some more steps.
fn await_progress(nodes: &mut [Background]) {
    let before = Vec::from_iter(nodes.iter().map(|node| steps(node).len()));
    for ((node, before), role) in nodes.iter_mut().zip(before).zip(ROLES) {
        eventually(
            || role.into(),
            || {
                assert!(!node.has_ended(), "{role}: {}", node.text());
                (steps(node).len() > before + STEPS).then_some(())
            },
        );
    }
}

fn outlive(topic: &str) {
    let (mut cluster, folder) = (
        Cluster::start(),
        Folder::with_files([("p.ent", include_str!("../../fixtures/failover.ent"))]),
    );
    let start = |arguments: &[&str]| {
        Background::start(folder.command(&[arguments, &[&cluster.flag()]].concat()))
    };
    let _worker = start(&["worker", "p.ent"]);
    let mut nodes = ROLES.map(|role| start(&["p.ent", "--workers=1", "-g", role]));
    await_progress(&mut nodes);
    let leader = cluster.leader_of(topic);
    cluster.servers[leader].kill();
    let died = Instant::now();
    await_progress(&mut nodes);
    println!("every role had made {STEPS} more steps {:.1?} after the leader died", died.elapsed());
    for node in &nodes[..5] {
        let steps = steps(node);
        assert!(
            (1..).zip(&steps[..steps.len() - 1]).all(|(number, step)| number.to_string() == *step),
            "{steps:?}"
        );
    }
}

fn replicas() {
    let cluster = Cluster::start();
    let server = &cluster.servers[0];
    output(server.run(&["run", "-g", "shared(s, x, _)", "--nats-replicas=2"], ""));
    output(server.answer("shared(t, x, _)"));
    let replicas = ["s", "t"]
        .map(|it| server.stream(&format!("ENTAIL_STORE_{it}"))["config"]["num_replicas"].take());
    assert_eq!(replicas, [2, 3]);
    let finished = server.run(&["run", "-g", "shared(s, x, _)", "--nats-replicas=3"], "");
    assert!(finished.err.contains("stays 2, not 3"), "{}", finished.err);
}

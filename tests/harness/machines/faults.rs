//! Nodes race for one slot after another, while servers and nodes are killed, paused and cut off.
//!
//! `ENTAIL_FAULT_SEED=7 ENTAIL_FAULT_SECONDS=600 cargo test --test cases -- --nocapture "under faults"` is a long run.
//! The seed fixes the faults and their lengths, but not how the processes are scheduled.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::harness::cluster::{Cluster, Link};
use crate::harness::server::{Background, output};
use crate::support::{Folder, find_tool};

pub const TESTS: &[super::Test] = &[("a store has one history under faults", one_history)];

/// A slot is won only after the one before, and says who has won that. So the slots are the order of the log.
const PROGRAM: &str = "
    race(Me) :- true | shared(s, stop, Stop) & shared(s, reached, Reached) & claim(1, 0, Me, Reached, Stop).
    claim(_, _, _, _, Stop) :- wait(Stop) | true.
    claim(N, Before, Me, Reached, Stop) :- true |
        shared(s, N, Slot), post(s, ( Slot = Me-Before, Reached >= N ), Ok), report(Ok, Slot, N, Me, Reached, Stop).
    report(Ok, Winner-Before, N, Me, Reached, Stop) :- wait(Ok) |
        writeln(Ok/N/Winner/Before) & flush_output & rest(Ok) & M is N + 1 & claim(M, Winner, Me, Reached, Stop).
    rest(false) :- true | true.
    rest(true) :- true | after(5, Done) & wait(Done).

    list :- true | shared(s, reached, Reached) & inf(Reached, Last) & list(1, Last).
    list(N, Last) :- N > Last | true.
    list(N, Last) :- N =< Last | shared(s, N, Winner-Before) & writeln(N/Winner/Before) & M is N + 1 & list(M, Last).";

struct Node {
    number: usize,
    process: Background,
    /// To each server.
    links: Vec<Link>,
}

struct Site {
    cluster: Cluster,
    folder: Folder,
    nodes: Vec<Node>,
    /// The number of each node that has ended, and what it has printed.
    histories: Vec<(usize, String)>,
    started: usize,
    compactions: Vec<Background>,
}

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().expect(name))
}

impl Site {
    fn start_node(&mut self) {
        self.started += 1;
        let links = Vec::from_iter(self.cluster.servers.iter().map(|it| Link::to(&it.address)));
        let flag =
            format!("--nats={}", Vec::from_iter(links.iter().map(|it| &*it.address)).join(","));
        let goal = format!("race({})", self.started);
        let process = Background::start(self.folder.command(&["p.ent", "-g", &goal, &flag]));
        self.nodes.push(Node { number: self.started, process, links });
    }

    /// Does some harm for a time, and then repairs it.
    fn harm(&mut self, random: &mut fastrand::Rng, kind: usize) {
        let (one, length) = (random.usize(0..3), Duration::from_millis(random.u64(500..8000)));
        let for_a_time = |set: &dyn Fn(bool)| {
            set(true);
            sleep(length);
            set(false);
        };
        match kind {
            0 => {
                self.cluster.servers[one].kill();
                sleep(length);
                self.cluster.restart(one);
            }
            1 => for_a_time(&|is_on| self.cluster.servers[one].process.set_paused(is_on)),
            2 => for_a_time(&|is_on| self.cluster.set_cut_off(one, is_on)),
            3 => for_a_time(&|is_on| self.nodes[one].process.set_paused(is_on)),
            4 => for_a_time(&|is_on| {
                self.nodes[one].links.iter().for_each(|link| link.set_cut(is_on))
            }),
            _ => {
                let mut node = self.nodes.remove(one);
                node.process.kill();
                self.histories.push((node.number, node.process.text()));
                self.start_node();
            }
        }
        if random.bool() {
            let command = self.folder.command(&["store", "compact", "s", &self.cluster.flag()]);
            self.compactions.push(Background::start(command));
        }
        sleep(Duration::from_millis(random.u64(0..3000)));
        for node in &mut self.nodes {
            assert!(!node.process.has_ended(), "{}", last_lines(&node.process.text()));
        }
    }

    fn run(&self, goal: &str) -> String {
        output(self.folder.run(&["p.ent", "-g", goal, &self.cluster.flag()], ""))
    }
}

fn last_lines(text: &str) -> String {
    Vec::from_iter(text.lines().skip(text.lines().count().saturating_sub(20))).join("\n")
}

/// The replicas of server 2.9 sometimes come to differ under these faults, and nodes then rightly stop. So with
/// that server the short form has more tries. With a later server it has one.
fn one_history() {
    let server = find_tool(&["nats-server"]).unwrap();
    let version = std::process::Command::new(server).arg("--version").output().unwrap().stdout;
    let is_unsound = String::from_utf8_lossy(&version).contains("v2.9.");
    let spare_tries = if is_unsound && setting("ENTAIL_FAULT_SECONDS", 0) == 0 { 3 } else { 0 };
    if !(0..spare_tries).any(|_| std::panic::catch_unwind(run_with_faults).is_ok()) {
        run_with_faults();
    }
}

fn run_with_faults() {
    let (seed, seconds) = (setting("ENTAIL_FAULT_SEED", 1), setting("ENTAIL_FAULT_SECONDS", 0));
    let (cluster, folder) = (Cluster::start(), Folder::with_files([("p.ent", PROGRAM)]));
    let (nodes, histories, started, compactions) = Default::default();
    let (mut site, mut random) = (
        Site { cluster, folder, nodes, histories, started, compactions },
        fastrand::Rng::with_seed(seed),
    );
    (0..3).for_each(|_| site.start_node());
    site.nodes.iter().for_each(|node| drop(node.process.await_text("/10/")));

    // Each kind comes once in every round.
    let (began, mut kinds, mut faults) = (Instant::now(), [0, 1, 2, 3, 4, 5], 0);
    while faults == 0 || began.elapsed().as_secs() < seconds {
        random.shuffle(&mut kinds);
        kinds.into_iter().for_each(|kind| site.harm(&mut random, kind));
        faults += kinds.len();
    }
    site.run("shared(s, stop, Stop), post(s, Stop = now, true)");
    for node in std::mem::take(&mut site.nodes) {
        site.histories.push((node.number, output(node.process.finish())));
    }
    let listing = site.run("list");
    let (slots, verdicts) =
        check(&Vec::from_iter(listing.lines().filter(|it| it.contains('/'))), &site.histories);
    let compactions = site.compactions.len();
    println!(
        "seed {seed}: {faults} faults, {compactions} compactions, {slots} slots, {verdicts} verdicts of {} nodes",
        site.started
    );
}

/// Compares what each node has seen and been told with what a new one finds. Gives the numbers of slots and verdicts.
fn check(slots: &[&str], histories: &[(usize, String)]) -> (usize, usize) {
    let part = |slot: &str, place| slot.split('/').nth(place).unwrap().to_string();
    slots.windows(2).for_each(|pair| assert_eq!(part(pair[0], 1), part(pair[1], 2), "{pair:?}"));
    let mut verdicts = 0;
    for (node, history) in histories {
        let lines = history
            .split_inclusive('\n')
            .filter_map(|line| line.strip_suffix('\n')?.split_once('/'));
        for (place, (verdict, seen)) in
            lines.filter(|it| matches!(it.0, "true" | "false")).enumerate()
        {
            assert_eq!(slots.get(place), Some(&seen), "node {node} has seen another history");
            assert_eq!(
                verdict == "true",
                part(seen, 1) == node.to_string(),
                "node {node} was told {verdict} of {seen}"
            );
            verdicts += 1;
        }
    }
    assert!(slots.len() > 10 && verdicts > slots.len());
    (slots.len(), verdicts)
}

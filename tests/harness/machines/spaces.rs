//! Named spaces, across nodes.

use crate::harness::server::{Background, Server, complaint, eventually, output};
use crate::support::Folder;

pub const TESTS: &[super::Test] = &[
    ("a node's claims go when it ends, and when it dies", leases),
    ("a node that has lost its lease is stopped", lost_lease),
    ("racing nodes never hold more than there is", capacity),
    ("a space is joined from its snapshot", compacted),
    ("the farm finishes its jobs though a machine dies", farm),
];

const PROGRAM: &str = r"
    watch :- true | open_space(k, S), observe(S, here(_), Events), stdout_lines(Events).
    stay(Me) :- true | open_space(k, S), hold(S, here(Me), _, true), during(S, never, true).
    book(Me) :- true |
        open_space(k, S), hold(S, here(Me), _, _), observe(S, here(_), Events), stream_take(2, Events, Both),
        ( ground(Both) -> numlist(1, 100, Ns), book_each(Ns, Me, S, 0) ).
    book_each([], Me, S, Count) :- integer(Count) |
        writeln(Count), flush_output, during(S, never(Me), true).
    book_each([N|Ns], Me, S, Count) :- true | hold(S, owner(N) = Me, _, Ok), add(Ok, Ns, Me, S, Count).
    add(true, Ns, Me, S, Count) :- More is Count + 1 | book_each(Ns, Me, S, More).
    add(conflict([_]), Ns, Me, S, Count) :- true | book_each(Ns, Me, S, Count).
    report(N) :- true | open_space(k, S), hold(S, here(first), _, _), readings(N, Rs), track(S, Rs), during(S, never, true).
    readings(0, Rs) :- true | Rs = [( heat = 0, here(last) )|_].
    readings(N, Rs) :- N > 0 | numlist(1, 1000, Pad), Rs = [( heat = N, padding(Pad) )|Rest], M is N - 1, readings(M, Rest).";

fn start(server: &Server, goal: &str) -> (Background, Folder) {
    let folder = Folder::with_files([("p.ent", PROGRAM)]);
    (server.node(&folder, &["p.ent", "-g", goal]), folder)
}

fn leases() {
    let server = Server::start();
    let [watcher, mut doomed, _survivor] =
        ["watch", "stay(ann)", "stay(bob)"].map(|goal| start(&server, goal));
    ["on(here(ann))", "on(here(bob))"]
        .into_iter()
        .for_each(|event| drop(watcher.0.await_text(event)));
    output(server.answer("open_space(k, _S), hold(_S, here(cy), _, true)"));
    // Its claim has gone by the time that it has ended.
    let look = "open_space(k, _S), hold(_S, here(z), _, true) & observe(_S, here(_), _Es), stream_take(3, _Es, Es)";
    assert!(output(server.answer(look)).ends_with("on(here(z))]"));
    doomed.0.kill();
    watcher.0.await_text("off(here(ann))");
    let events = watcher.0.text();
    assert!(
        events.contains("on(here(cy))\noff(here(cy))") && !events.contains("off(here(bob))"),
        "{events}"
    );
}

fn lost_lease() {
    let server = Server::start();
    let [watcher, holder] = ["watch", "stay(ann)"].map(|goal| start(&server, goal));
    let both = || format!("the claim:\n{}\n{}", watcher.0.text(), holder.0.text());
    eventually(both, || watcher.0.text().contains("on(here(ann))").then_some(()));
    holder.0.set_paused(true);
    watcher.0.await_text("off(here(ann))");
    holder.0.set_paused(false);
    assert!(complaint(holder.0.finish()).contains("the others have withdrawn its claims"));
}

fn capacity() {
    let server = Server::start();
    let nodes = ["book(1)", "book(2)"].map(|goal| start(&server, goal));
    let count =
        |node: &Background| eventually(|| node.text(), || node.text().trim().parse::<u32>().ok());
    assert_eq!(nodes.iter().map(|node| count(&node.0)).sum::<u32>(), 100);
}

fn compacted() {
    let server = Server::start();
    let [watcher, _reporter] = ["watch", "report(1000)"].map(|goal| start(&server, goal));
    watcher.0.await_text("on(here(last))");
    assert!(server.stream("ENTAIL_SPACE_k")["state"]["first_seq"].as_u64() > Some(1));
    let look = "open_space(k, _S), observe(_S, here(_), _Es), stream_take(2, _Es, Es), space_bounds(_S, heat, L, H)";
    assert_eq!(output(server.answer(look)), "Es = [on(here(first)),on(here(last))], L = 0, H = 0");
    assert_eq!(watcher.0.text(), "on(here(first))\non(here(last))\n");
}

/// The first machine is killed wherever it has got to.
fn farm() {
    let (server, folder) = (
        Server::start(),
        Folder::with_files([("p.ent", include_str!("../../../examples/farm.ent"))]),
    );
    let node = |goal| server.node(&folder, &["p.ent", "-g", goal]);
    let (watcher, mut doomed) = (node("watch"), node("machine(1, 100000)"));
    watcher.await_text("on(present(1))");
    doomed.kill();
    let [first, second] = [node("machine(2, 300)"), node("machine(3, 300)")];
    assert_eq!([first, second].map(|it| output(it.finish())), ["true"; 2]);
    assert!(output(node("report(300)").finish()).starts_with("300 jobs took 14167 steps"));
    watcher.await_text("off(present(1))");
}

//! Remote goals on one server.

use serde_json::json;

use crate::harness::server::{Server, eventually, output};
use crate::support::Folder;

pub const TESTS: &[super::Test] = &[
    ("a killed worker loses no goal and duplicates no answer", killed_worker),
    ("a long goal is not given to a second worker", long_goal),
    ("a worker runs only what it declares", undeclared_goals),
    ("a goal that kills five workers is given up, with no sixth", poison),
    ("a worker can allow fewer deliveries", fewer_deliveries),
    ("an answer too large for the server is an error status", large_answer),
    ("cancelling the caller cancels the goal", cancelled),
    ("a goal that the first release queued still runs", stored_goal),
];

const SLOW_GOALS: &str = ":- remote slow/3.
    slow(N, Seconds, Square) :- writeln(started(N)), flush_output, sleep(Seconds), Square is N * N.
    ask(N, Seconds) :- true | remote(slow(N, Seconds, Square), done), writeln(Square).";

fn killed_worker() {
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", SLOW_GOALS)]));
    let mut doomed = server.worker(&folder, "p.ent");
    let caller = server.node(&folder, &["p.ent", "-g", "ask(1, 2), ask(2, 2), ask(3, 0)"]);
    let interrupted = doomed.await_text("started");
    doomed.kill();
    let heir = server.worker(&folder, "p.ent");
    let printed = output(caller.finish());
    let mut lines = Vec::from_iter(printed.lines());
    lines.sort_unstable();
    assert_eq!(lines, ["1", "4", "9", "true"]);
    assert!(heir.text().contains(&interrupted) || interrupted == "(3)");
}

fn long_goal() {
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", SLOW_GOALS)]));
    let workers = [(); 2].map(|()| server.worker(&folder, "p.ent"));
    assert_eq!(output(server.node(&folder, &["p.ent", "-g", "ask(7, 8)"]).finish()), "49\ntrue");
    assert_eq!(workers.iter().map(|it| it.text().matches("started").count()).sum::<usize>(), 1);
}

fn undeclared_goals() {
    let program = ":- remote p/1.\np(1).\nq :- writeln(ran).";
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", program)]));
    let (worker, mut client) = (server.worker(&folder, "p.ent"), server.client());
    client.subscribe("entail.answers.me");
    let mut send = |id: &str, goal: &str, constraints: &str| {
        let message = format!(
            r#"{{"entail":1,"id":"{id}","from":"me","goal":{goal},"constraints":[{constraints}]}}"#
        );
        client.publish("entail.goals.p-1", message.as_bytes());
    };
    send("1", r#"{"functor":"p","args":[1]}"#, r#"{"atom":"q"}"#);
    send("2", r#"{"atom":"q"}"#, "");
    assert!(client.receive().contains("permission_error"));
    worker.await_text("skipped a goal");
    // A caller needs no program at all.
    assert_eq!(output(server.answer("remote(p(X), S)")), "X = 1, S = done");
    assert!(!worker.text().contains("ran\n"));
}

/// Calls a goal, kills so many of its workers in turn, and gives its status.
fn status_after_killing(count: usize, flags: &[&str], has_survivor: bool) -> String {
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", SLOW_GOALS)]));
    let caller = server.node(&folder, &["p.ent", "-g", "remote(slow(1, 600, _), Status)"]);
    let worker = || server.node(&folder, &[&["worker", "p.ent"], flags].concat());
    (0..count).for_each(|_| drop(worker().await_text("started")));
    let survivor = has_survivor.then(worker);
    let status = output(caller.finish());
    assert!(survivor.is_none_or(|it| !it.text().contains("started")));
    status
}

fn poison() {
    assert!(status_after_killing(5, &[], false).starts_with("Status = error(error(remote_error("));
}

fn fewer_deliveries() {
    assert!(
        status_after_killing(1, &["--max-deliveries=1"], true).contains("as often as is allowed")
    );
}

fn large_answer() {
    let program = ":- remote numbers/2.\nnumbers(N, List) :- integer(N) | writeln(began) & flush_output & numlist(1, N, List).";
    let (server, folder) =
        (Server::with_settings("max_payload: 65536"), Folder::with_files([("p.ent", program)]));
    let worker = server.worker(&folder, "p.ent");
    let status = output(server.answer("remote(numbers(50000, _), Status)"));
    assert!(status.starts_with("Status = error(") && status.contains("max_payload"), "{status}");
    assert_eq!(output(server.answer("remote(numbers(2, L), Status)")), "L = [1,2], Status = done");
    assert_eq!(worker.text().matches("began").count(), 2);
}

/// The worker has one slot, so the last goal runs only if the first is stopped. The second is still in its queue.
fn cancelled() {
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", SLOW_GOALS)]));
    let worker = server.worker(&folder, "p.ent");
    let goal = "shared(s, stop, _Stop), spawn(( ask(1, 600), ask(2, 600) ), _Stop, Status)";
    let caller = server.node(&folder, &["p.ent", "-g", goal]);
    worker.await_text("started");
    output(server.answer("shared(s, stop, X), post(s, X = now, _)"));
    assert_eq!(output(caller.finish()), "Status = cancelled");
    assert_eq!(output(server.node(&folder, &["p.ent", "-g", "ask(3, 0)"]).finish()), "9\ntrue");
    assert_eq!(worker.text().matches("started").count(), 2);
}

/// The stream, the consumer and the message are as that release makes them.
fn stored_goal() {
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", SLOW_GOALS)]));
    let stream = json!({
        "name": "ENTAIL_GOALS", "subjects": ["entail.goals.*"], "description": "entail format 1",
        "retention": "workqueue", "duplicate_window": 120_000_000_000u64,
    });
    let consumer = json!({ "stream_name": "ENTAIL_GOALS", "config": {
        "durable_name": "slow-3", "filter_subject": "entail.goals.slow-3", "ack_policy": "explicit",
        "ack_wait": 5_000_000_000u64, "max_ack_pending": -1,
    }});
    assert_eq!(server.api("STREAM.CREATE.ENTAIL_GOALS", &stream).get("error"), None);
    assert_eq!(
        server.api("CONSUMER.DURABLE.CREATE.ENTAIL_GOALS.slow-3", &consumer).get("error"),
        None
    );
    let mut client = server.client();
    let goal = r#"{"entail":1,"id":"n-0","from":"n","goal":{"functor":"slow","args":[6,0,{"var":0}]},"constraints":[]}"#;
    client.request("entail.goals.slow-3", goal.as_bytes());
    client.subscribe("entail.answers.n");
    let _worker = server.worker(&folder, "p.ent");
    let answer = r#"{"entail":1,"id":"n-0","status":"done","goal":{"functor":"slow","args":[6,0,36]},"constraints":[]}"#;
    assert_eq!(client.receive(), answer);
    eventually(
        || "an empty queue".into(),
        || (server.stream("ENTAIL_GOALS")["state"]["messages"] == 0).then_some(()),
    );
}

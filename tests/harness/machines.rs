//! What needs a real NATS server. These are reported as ignored where there is none.

use libtest_mimic::Trial;

use super::case;
use super::server::{self, Server, eventually};
use crate::support::{Finished, Folder};

const TESTS: &[(&str, fn())] = &[
    ("of two contradicting posts one wins, on both nodes", racing_posts),
    ("a killed server loses no acknowledged post", killed_server),
    ("a server that has lost a log is an error", lost_log),
    ("a killed worker loses no goal and duplicates no answer", killed_worker),
    ("a long goal is not given to a second worker", long_goal),
    ("a worker runs only what it declares", undeclared_goals),
    ("any client can read and write messages", foreign_client),
    ("every node skips malformed posts alike", malformed_posts),
    ("a log of format 1 opens whole", stored_log),
    ("a log of another format is refused", later_format),
    ("an unreachable server is an error", unreachable_server),
    ("passwords and tokens are used and never shown", passwords),
    ("TLS checks the server and shows a certificate", tls),
    ("the examples run as separate processes", examples),
];

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::from_iter(TESTS.iter().map(|&(name, test)| {
        Trial::test(format!("nats: {name}"), move || {
            test();
            Ok(())
        })
    }));
    // The cases that the default broker passes, with a worker where they need one.
    for case in case::parse(include_str!("../cases/machines.toml")).unwrap() {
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

#[track_caller]
fn output(Finished { exit, out, err }: Finished) -> String {
    assert_eq!(exit, Some(0), "{out}{err}");
    out.trim_end().into()
}

#[track_caller]
fn complaint(Finished { exit, out, err }: Finished) -> String {
    assert_eq!(exit, Some(2), "{out}{err}");
    out + &err
}

fn answer(server: &Server, goal: &str) -> Finished {
    Folder::with_files([]).run(&["run", "-g", goal, &server.flag()], "")
}

fn racing_posts() {
    let program = "race(Me, Other) :- true |
            shared(s, ready(Me), Ready), shared(s, ready(Other), Rival), post(s, Ready = yes, _), claim(Rival, Me, 1).
        claim(yes, _, 201) :- true | true.
        claim(yes, Me, N) :- N =< 200 | shared(s, N, X), post(s, X = Me, Ok), show(Ok, X, Me, N).
        show(Ok, X, Me, N) :- wait(Ok) | writeln(X-Ok), M is N + 1, claim(yes, Me, M).";
    let (server, folder) = (Server::start(), Folder::with_files([("p.ent", program)]));
    let nodes =
        ["race(a, b)", "race(b, a)"].map(|goal| server.node(&folder, &["p.ent", "-g", goal]));
    let [first, second] = nodes.map(|node| output(node.finish()));
    assert_eq!(first.lines().count(), 201);
    for verdicts in first.lines().zip(second.lines()).take(200) {
        assert!(matches!(verdicts, ("a-true", "a-false") | ("b-false", "b-true")), "{verdicts:?}");
    }
}

/// It posts `N = N` for each N in turn until `stop` has a value, and prints each that is acknowledged.
const POSTER: &str = "main :- true | shared(s, stop, Stop), post_from(1, Stop).
    post_from(_, Stop) :- wait(Stop) | true.
    post_from(N, Stop) :- true | shared(s, N, X), post(s, X = N, Ok), next(Ok, N, Stop).
    next(true, N, Stop) :- true | writeln(N), M is N + 1, post_from(M, Stop).
    count(N, Max, Count) :- N > Max | Count = Max.
    count(N, Max, Count) :- N =< Max | shared(s, N, X), ( X = N -> M is N + 1, count(M, Max, Count) ).";

fn killed_server() {
    let (mut server, folder) = (Server::start(), Folder::with_files([("p.ent", POSTER)]));
    let poster = server.node(&folder, &["p.ent"]);
    let posted = || poster.text().lines().filter(|line| line.parse::<u32>().is_ok()).count();
    for _ in 0..2 {
        let before = posted();
        eventually(|| poster.text(), || (posted() > before + 100).then_some(()));
        server.kill();
        poster.await_text("lost the NATS server");
        server.restart();
    }
    let before = posted();
    eventually(|| poster.text(), || (posted() > before + 100).then_some(()));
    output(answer(&server, "shared(s, stop, X), post(s, X = now, _)"));
    let last = output(poster.finish()).lines().count();
    let reader = server.node(&folder, &["p.ent", "-g", &format!("count(1, {last}, Count)")]);
    assert_eq!(output(reader.finish()), format!("Count = {last}"));
}

fn lost_log() {
    let (mut server, folder) =
        (Server::start(), Folder::with_files([("p.ent", "w(X) :- wait(X) | true.")]));
    let goal = "shared(s, x, X), shared(s, y, Y), w(Y), ( post(s, X = 1, _) & writeln(posted) )";
    let node = server.node(&folder, &["p.ent", "-g", goal]);
    node.await_text("posted");
    server.kill();
    server.lose_data();
    server.restart();
    assert!(complaint(node.finish()).contains("lost entries of the stream ENTAIL_STORE_s"));
}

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
    assert_eq!(output(answer(&server, "remote(p(X), S)")), "X = 1, S = done");
    assert!(!worker.text().contains("ran\n"));
}

fn foreign_client() {
    let (server, folder) = (Server::start(), Folder::with_files([]));
    let mut client = server.client();
    client.subscribe("out");
    let goal =
        "subscribe(in, _Xs), publish(out, f(a, \"b\", [1, 2.0], 1r3)), stream_take(2, _Xs, Got)";
    let node = server.node(&folder, &["run", "-g", goal]);
    assert_eq!(
        client.receive(),
        r#"{"entail":1,"term":{"functor":"f","args":[{"atom":"a"},"b",[1,2.0],{"exact":"1r3"}]}}"#
    );
    let deep = format!(r#"{{"entail":1,"term":{}{}}}"#, "[".repeat(100_000), "]".repeat(100_000));
    let malformed: [&[u8]; 5] = [
        b"hello",
        b"\xff",
        br#"{"entail":2,"term":1}"#,
        br#"{"entail":1,"term":{"var":0}}"#,
        deep.as_bytes(),
    ];
    malformed.iter().for_each(|message| client.publish("in", message));
    client.publish("in", br#"{"term":{"args":[3],"functor":"halt"},"entail":1,"by":"me"}"#);
    client.publish("in", br#"{"entail":1,"term":[null,18446744073709551616]}"#);
    let finished = node.finish();
    assert_eq!(
        finished.err.matches("skipped a message on `in`").count(),
        malformed.len(),
        "{}",
        finished.err
    );
    assert_eq!(output(finished), "Got = [halt(3),[null,18446744073709551616]]");
}

fn malformed_posts() {
    let server = Server::start();
    output(answer(&server, "shared(s, x, _)"));
    let post =
        |goal: &str| format!(r#"{{"entail":1,"id":"i","names":[{{"atom":"x"}}],"post":[{goal}]}}"#);
    let mut client = server.client();
    for entry in [
        "{".into(),
        post(r#"{"functor":"halt","args":[3]}"#),
        post(r#"{"functor":"=","args":[{"var":1},1]}"#),
        post(r#"{"functor":"<","args":[{"var":0},{"atom":"cputime"}]}"#),
        post(r#"{"functor":"in","args":[{"var":0},"many"]}"#),
        post(r#"{"functor":"=","args":[{"var":0},7]}"#),
    ] {
        assert!(client.request("entail.store.s", entry.as_bytes()).contains("\"seq\""));
    }
    for _ in 0..2 {
        let finished = answer(&server, "shared(s, x, X)");
        for place in 1..=5 {
            assert!(
                finished.err.contains(&format!("skipped entry {place} of the store `s`")),
                "{}",
                finished.err
            );
        }
        assert_eq!(output(finished), "X = 7");
    }
}

/// Makes the stream of the store `Old shop`, as a release that writes this format would.
fn old_stream(server: &Server, format: u32) {
    let config = format!(
        r#"{{"name":"ENTAIL_STORE__4fld_20shop","subjects":["entail.store._4fld_20shop"],"description":"entail format {format}"}}"#
    );
    assert!(
        !server
            .client()
            .request("$JS.API.STREAM.CREATE.ENTAIL_STORE__4fld_20shop", config.as_bytes())
            .contains("error")
    );
}

/// Neither the fixture nor this answer may ever change.
fn stored_log() {
    let server = Server::start();
    old_stream(&server, 1);
    let mut client = server.client();
    include_str!("../fixtures/store-format-1.jsonl")
        .lines()
        .for_each(|entry| _ = client.request("entail.store._4fld_20shop", entry.as_bytes()));
    let names =
        [("price", "P"), ("tax", "T"), ("seat(1)", "A"), ("seat(2)", "B"), ("\"note\"", "N")];
    let finished = answer(
        &server,
        &names.map(|(name, variable)| format!("shared('Old shop', {name}, {variable})")).join(", "),
    );
    assert_eq!(finished.err, "");
    assert_eq!(
        output(finished),
        "P = 100r3, T = 20r3, A = 3, N = [é,\"text\",-2.5,18446744073709551616,1.0Inf,true,[]], B in 1..2"
    );
}

fn later_format() {
    let server = Server::start();
    old_stream(&server, 2);
    assert!(complaint(answer(&server, "shared('Old shop', x, X)")).contains("entail format 2"));
}

fn unreachable_server() {
    let (mut server, folder) = (Server::with_flags(&[]), Folder::with_files([]));
    assert!(complaint(answer(&server, "shared(s, x, X)")).contains("start it with `-js`"));
    server.kill();
    assert!(
        complaint(answer(&server, "true"))
            .contains(&format!("the NATS server at {} is unreachable", server.address))
    );
    // One that the environment names is not missed until it is needed.
    let exit = |goal| {
        folder
            .command(&["-g", goal])
            .env("ENTAIL_NATS_URL", &server.address)
            .output()
            .unwrap()
            .status
            .code()
    };
    assert_eq!(["true", "publish(s, 1)", "shared(s, x, _)"].map(exit), [0, 2, 2].map(Some));
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let flag = format!("--nats={}", silent.local_addr().unwrap());
    assert!(complaint(folder.run(&["-g", "true", &flag], "")).contains("is unreachable"));
}

fn passwords() {
    let folder = Folder::with_files([("bad.creds", "hush")]);
    let run = |flags: &[&str]| {
        folder.run(&[&["-g", "shared(s, x, X), post(s, X = 1, _)"], flags].concat(), "")
    };
    for (flags, right) in [
        (&["--user", "ann", "--pass", "hush/@1"][..], "ann:hush%2f@1"),
        (&["--auth", "hush"], "hush"),
    ] {
        let server = Server::with_flags(&[&["-js"], flags].concat());
        let url =
            |scheme: &str, secret: &str| format!("--nats={scheme}://{secret}@{}", server.address);
        assert_eq!(output(run(&[&url("nats", right)])), "X = 1");
        for flags in [
            vec![url("nats", "ann:9/hush")],
            vec![url("http", right)],
            vec![server.flag(), "--nats-creds=bad.creds".into()],
        ] {
            let said = complaint(run(&Vec::from_iter(flags.iter().map(String::as_str))));
            assert!(
                said.contains("NATS") && !said.contains("hush") && !said.contains("ann:"),
                "{said}"
            );
        }
    }
    let help = folder
        .command(&["run", "--help"])
        .env("ENTAIL_NATS_URL", "nats://hush@host")
        .output()
        .unwrap();
    assert!(!String::from_utf8_lossy(&help.stdout).contains("hush"));
}

fn tls() {
    let [own, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".to_string()]).unwrap());
    let texts = [
        own.cert.pem(),
        own.signing_key.serialize_pem(),
        other.cert.pem(),
        other.signing_key.serialize_pem(),
    ];
    let names = ["server.pem", "server.key", "client.pem", "client.key"];
    let folder = Folder::with_files(names.into_iter().zip(texts.iter().map(String::as_str)));
    let [certificate, key, client, _] = names.map(|name| folder.path(name).display().to_string());
    let server = Server::with_flags(&[
        "-js",
        "--tlsverify",
        "--tlscert",
        &certificate,
        "--tlskey",
        &key,
        "--tlscacert",
        &client,
    ]);
    let url = format!("--nats=tls://{}", server.address);
    let run = |flags: &[&str]| {
        folder.run(&[&["-g", "shared(s, x, X), post(s, X = 1, _)", &url], flags].concat(), "")
    };
    assert_eq!(
        output(run(&["--nats-ca=server.pem", "--nats-cert=client.pem", "--nats-key=client.key"])),
        "X = 1"
    );
    complaint(run(&["--nats-ca=client.pem", "--nats-cert=client.pem", "--nats-key=client.key"]));
    complaint(run(&["--nats-ca=server.pem"]));
}

fn examples() {
    let files = [
        ("auction.ent", include_str!("../../examples/open_auction.ent")),
        ("search.ent", include_str!("../../examples/split_search.ent")),
    ];
    let (server, folder) = (Server::start(), Folder::with_files(files));
    let goals = ["bidder(vase, ann, 70)", "bidder(vase, bob, 95)", "auctioneer(vase, [ann, bob])"];
    let [_, _, verdict] = goals
        .map(|goal| server.node(&folder, &["auction.ent", "-g", goal]))
        .map(|it| output(it.finish()));
    assert!(verdict.starts_with("vase is sold to bob for "), "{verdict}");
    let _workers = [(); 2].map(|()| server.worker(&folder, "search.ent"));
    assert_eq!(
        output(server.node(&folder, &["search.ent", "-g", "placements(8, N)"]).finish()),
        "N = 92"
    );
}

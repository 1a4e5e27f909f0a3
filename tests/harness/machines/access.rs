//! Reaching a server, being let in, and what it lets a user do.

use crate::harness::server::{Server, complaint, output};
use crate::support::Folder;

pub const TESTS: &[super::Test] = &[
    ("any client can read and write messages", foreign_client),
    ("an unreachable server is an error", unreachable_server),
    ("passwords and tokens are used and never shown", passwords),
    ("TLS checks the server and shows a certificate", tls),
    ("what the permissions forbid is an error", permissions),
    ("a user who may only publish can", publishing_only),
    ("what is too large for the server is an error", too_large),
    ("the examples run as separate processes", examples),
];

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

fn unreachable_server() {
    let (mut server, folder) = (Server::with_flags(&[]), Folder::with_files([]));
    assert!(complaint(server.answer("shared(s, x, X)")).contains("start it with `-js`"));
    server.kill();
    assert!(
        complaint(server.answer("true"))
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
        ("auction.ent", include_str!("../../../examples/open_auction.ent")),
        ("search.ent", include_str!("../../../examples/split_search.ent")),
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

/// Runs a goal as a user with some permissions.
fn run_with(permissions: &str, goal: &str) -> crate::support::Finished {
    let user = format!("{{ user: ann, password: pw, permissions: {{ {permissions} }} }}");
    let server = Server::with_settings(&format!("authorization {{ users: [{user}] }}"));
    let folder = Folder::with_files([("p.ent", ":- remote p/0.\np.\nw(X) :- wait(X) | true.")]);
    folder.run(&["p.ent", "-g", goal, &format!("--nats=nats://ann:pw@{}", server.address)], "")
}

fn permissions() {
    let post = "shared(s, x, X), post(s, X = 1, _)";
    for (action, denied, goal, named) in [
        ("publish", "secret.>", "publish(open, 1), publish([secret, plan], 1)", "secret.plan"),
        ("subscribe", "secret.>", "subscribe('secret.*', Xs), w(Xs)", "secret.*"),
        ("publish", "entail.>", post, "entail.store.s.log"),
        ("publish", "$JS.API.>", post, "$JS.API.STREAM.INFO.ENTAIL_STORE_s"),
        ("publish", "$JS.API.CONSUMER.MSG.>", "shared(s, x, X), w(X)", "$JS.API.CONSUMER.MSG.NEXT"),
        ("subscribe", "_INBOX.>", post, "_INBOX."),
        ("publish", "entail.>", "open_space(k, S), hold(S, a, _, _)", "entail.space.k.log"),
        ("publish", "entail.>", "remote(p, done)", "entail.goals.p-0"),
    ] {
        let finished = run_with(&format!("{action}: {{ deny: [{denied:?}] }}"), goal);
        let said = finished.out + &finished.err;
        assert_ne!(finished.exit, Some(0), "{said}");
        assert!(
            said.contains(&format!("do not let this user {action} to `{named}")),
            "{goal}: {said}"
        );
    }
}

fn publishing_only() {
    let finished =
        run_with(r#"publish: { allow: ["open"] }, subscribe: { deny: [">"] }"#, "publish(open, 1)");
    assert_eq!(finished.err, "");
    assert_eq!(output(finished), "true");
}

fn too_large() {
    let server = Server::with_settings("max_payload: 65536");
    for goal in ["publish(a, _L)", "shared(s, x, _X), post(s, _X = _L, _)"] {
        let said = complaint(server.answer(&format!("numlist(1, 50000, _L), {goal}")));
        assert!(said.contains("`max_payload` is 65536"), "{said}");
    }
}

//! Snapshots of named stores, and `entail store`.

use crate::harness::server::{Server, complaint, output};
use crate::support::Folder;

pub const TESTS: &[super::Test] = &[
    ("a store is listed, shown, compacted, exported and imported", commands),
    ("a bad export is named by its line, and imports nothing", bad_exports),
    ("a log that grows is compacted by its poster", automatic),
    ("a node that has missed dropped entries catches up", left_behind),
    ("a snapshot gives the answers that the history does", same_answers),
];

const PROGRAM: &str = "
    raise(N, Last) :- N > Last | true.
    raise(N, Last) :- N =< Last |
        K is N mod 10, shared(s, x(K), X), post(s, X >= N, true), M is N + 1, raise(M, Last).
    post_all([]) :- true | true.
    post_all([Post|Posts]) :- true | spawn(post(s, Post, _), _) & post_all(Posts).
    share(A, B, C, D) :- true | shared(s, a, A), shared(s, b, B), shared(s, c, C), shared(s, d, D).
    count(Count) :- true | share(A, B, C, D) & solutions([A, B, C, D], Count).
    bounds(Ends) :- true |
        Ends = [W, X, Y, Z], share(A, B, C, D) & ends(A, W) & ends(B + C, X) & ends(C - D, Y) & ends(D, Z).
    :- mode solutions(?, -).
    solutions(Xs, Count) :- aggregate_all(count, label(Xs), Count).
    :- mode ends(?, -).
    ends(X, Ends) :-
        findall(End, ( inf(X, End) ; sup(X, End) ), Ends).";

fn store(server: &Server, arguments: &[&str]) -> String {
    output(server.run(&[&["store"], arguments].concat(), ""))
}

fn run(server: &Server, goal: &str) -> String {
    output(server.node(&Folder::with_files([("p.ent", PROGRAM)]), &["p.ent", "-g", goal]).finish())
}

fn commands() {
    let server = Server::start();
    run(
        &server,
        "share(A, B, C, _) & post_all([A > 1, A > 2, B in 1..9, C = f(B), A > 0, B #< 5, A < 1, B #< 4])",
    );
    let shown = "a>2\nb in 1..9\nc=f(b)\nb#<4";
    assert_eq!(store(&server, &["show", "s"]), shown);
    let entries =
        || store(&server, &["list"]).split_whitespace().take(8).collect::<Vec<_>>().join(" ");
    assert_eq!(entries(), "store format entries bytes replicas s 2 7");
    store(&server, &["compact", "s"]);
    assert_eq!(entries(), "store format entries bytes replicas s 2 2");
    assert_eq!(store(&server, &["show", "s"]), shown);

    let export = store(&server, &["export", "s"]);
    let as_saved = format!("\u{feff}{}\r\n\r\n", export.replace('\n', "\r\n"));
    assert_eq!(
        output(server.run(&["store", "import", "A copy"], &as_saved)),
        "imported 4 constraints"
    );
    assert_eq!(store(&server, &["export", "A copy"]), export);
    assert!(store(&server, &["list"]).contains("\nA copy "));
    assert!(
        complaint(server.run(&["store", "import", "s"], &export)).contains("it has posts already")
    );
    assert!(
        complaint(server.run(&["store", "show", "t"], "")).contains("the store `t`: there is none")
    );
    assert!(
        complaint(Folder::with_files([]).run(&["store", "list"], ""))
            .contains("needs a NATS server")
    );
}

fn bad_exports() {
    let (server, heading) = (Server::start(), r#"{"entail":2,"posts":2}"#);
    let is = |value| {
        format!(
            r#"{{"entail":2,"changes":[[["x"],[{{"functor":"=","args":[{{"var":0}},{value}]}}]]]}}"#
        )
    };
    for (lines, said) in [
        (String::new(), "standard input is empty"),
        (format!("{heading}\n{}", is(1)), "should have 2 posts, and has 1"),
        (format!("{heading}\n{}\n{{", is(1)), "standard input:3: "),
        (format!("{heading}\n{}\n{}", is(1), is(2)), "contradict each other"),
    ] {
        assert!(complaint(server.run(&["store", "import", "s"], &lines)).contains(said), "{said}");
    }
    assert_eq!(store(&server, &["list"]).lines().count(), 1);
}

fn automatic() {
    let server = Server::start();
    for first in [1, 20_001, 40_001, 60_001] {
        run(&server, &format!("raise({first}, {})", first + 19_999));
    }
    assert!(server.stream("ENTAIL_STORE_s")["state"]["first_seq"].as_u64() > Some(1));
    assert_eq!(run(&server, "shared(s, x(3), X)"), "{X >= 79993}");
    assert_eq!(store(&server, &["show", "s"]).lines().count(), 10);
}

fn left_behind() {
    let (mut server, folder) = (Server::start(), Folder::with_files([("p.ent", PROGRAM)]));
    let goal =
        "share(A, B, C, _) & post(s, A > 1, _) & writeln(posted) & writeln(B) & post(s, C = A, _)";
    let node = server.node(&folder, &["p.ent", "-g", goal]);
    node.await_text("posted");
    server.stop();
    let elsewhere = Server::with_data(server.copy_of_data());
    run(&elsewhere, "share(A, B, _, _) & post_all([A > 5, B = b])");
    store(&elsewhere, &["compact", "s"]);
    server.restart_with_data_of(elsewhere);
    assert_eq!(output(node.finish()), "posted\nb\nB = b, C = A, {A > 5}");
}

fn same_answers() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..12 {
        let (server, has_domains) = (Server::start(), round % 2 == 0);
        let post = |_| {
            let [x, y] = [(); 2].map(|()| random.choice(["A", "B", "C", "D"]).unwrap());
            let (sign, number) = (if has_domains { "#" } else { "" }, random.i32(0..20));
            match random.u8(0..20) {
                0 => format!("{x} = {number}"),
                1..8 => format!("{x} {sign}>= {}", number / 2),
                8..14 => format!("{x} + {y} {sign}< {}", 15 + number),
                _ => format!("{x} {sign}=< {y} + {}", number - 5),
            }
        };
        let first = if has_domains { "[A, B, C, D] ins 0..30" } else { "true" };
        run(
            &server,
            &format!(
                "share(A, B, C, D) & post_all([{first}, {}])",
                Vec::from_iter((0..30).map(post)).join(", ")
            ),
        );
        let ask = if has_domains { "count(Count)" } else { "bounds(Ends)" };
        let before = run(&server, ask);
        store(&server, &["compact", "s"]);
        assert_eq!(run(&server, ask), before);
        assert!(store(&server, &["show", "s"]).lines().count() < 25);
    }
}

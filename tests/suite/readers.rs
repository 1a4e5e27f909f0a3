//! The only reader of a stream lets go of what it has read. Random programs pass a stream along, and now and then give it a
//! second reader, which must find all of it.

use fastrand::Rng;

use crate::support::Folder;

const HELPERS: &str = "
numbers(0, S) :- true | S = [].
numbers(N, S) :- N > 0, M is N - 1 | S = [N|T], numbers(M, T).
sum([], A, Sum) :- true | Sum = A.
sum([X|Xs], A, Sum) :- B is A + X | sum(Xs, B, Sum).

copy([], B) :- true | B = [].
copy([X|A], B) :- true | B = [X|C], copy(A, C).
same(A, B) :- true | B = A.
boxed(A, B) :- true | unbox([box(0, A)], B).
unbox([box(_, A)], B) :- true | copy(A, B).
in_twos([X, Y|A], B) :- true | B = [X|C], in_twos([Y|A], C).
in_twos([X], B) :- true | B = [X].
chosen(A, B) :- true | ( wait(A) -> copy(A, B) ; B = [] ).
lower(A, B) :- true | copy(A, B) @ lower_priority.
ported(A, B) :- true | open_port(P, S), forward(A, P), until_end(S, B).
forward([], P) :- true | send(P, end).
forward([X|A], P) :- true | send(P, X, Q), forward(A, Q).
until_end([end|_], B) :- true | B = [].
until_end([X|A], B) :- integer(X) | B = [X|C], until_end(A, C).

peeked(A, B) :- A = [_|_] | copy(A, B).
compared(A, B) :- true | both(A, A, B).
both(A, A, B) :- true | copy(A, B).
sent(A, B) :- true | open_port(P, S), send(P, box(0, A)), first(S, B).
first([box(_, A)|_], B) :- true | copy(A, B).
stored(A, B) :- true | map_new(E), map_put(E, k, A, M), map_get(M, k, C), copy(C, B).
called(A, B) :- true | G = copy(A, B), call(G).
spawned(A, B) :- true | spawn(copy(A, B), _).

now(S, Sum) :- true | sum(S, 0, Sum).
late(S, Sum) :- true | after(20, Now), then(Now, S, Sum).
then(true, S, Sum) :- true | sum(S, 0, Sum).
by_goal(S, Sum) :- true | G = late(S, Sum), call(G).
by_relation(S, Sum) :- true | sum_list(S, Sum).
";
/// The first seven keep a stream to one reader.
const PASSERS: [&str; 13] = [
    "copy", "same", "boxed", "in_twos", "chosen", "lower", "ported", "peeked", "compared", "sent",
    "stored", "called", "spawned",
];
const READERS: [&str; 4] = ["now", "late", "by_goal", "by_relation"];

/// A program, and what it must print.
fn generate(seed: u64) -> (String, String) {
    let mut random = Rng::with_seed(seed);
    let (mut goals, length) = (vec!["numbers(12, S0)".to_string()], random.usize(..4));
    let passers = &PASSERS[..if random.bool() { 7 } else { PASSERS.len() }];
    for index in 0..length {
        goals.push(format!("{}(S{index}, S{})", passers[random.usize(..passers.len())], index + 1));
    }
    let read =
        Vec::from_iter([length].into_iter().chain(random.bool().then(|| random.usize(..=length))));
    for (index, stream) in read.iter().enumerate() {
        goals.push(format!("{}(S{stream}, R{index})", READERS[random.usize(..READERS.len())]));
    }
    random.shuffle(&mut goals);
    let sums = Vec::from_iter((0..read.len()).map(|index| format!("R{index}"))).join(", ");
    // Clauses that the program does not use would share the streams of those that it does.
    let mut wanted = Vec::from_iter(goals.iter().map(String::as_str));
    while let Some(clause) = HELPERS.lines().find(|line| {
        let name = line.split_inclusive('(').next().filter(|name| name.ends_with('('));
        !wanted.contains(line) && name.is_some_and(|name| wanted.iter().any(|it| it.contains(name)))
    }) {
        wanted.push(clause);
    }
    let clauses = Vec::from_iter(HELPERS.lines().filter(|line| wanted.contains(line))).join("\n");
    let text = format!("{clauses}\nmain :- true | {}, writeln([{sums}]).", goals.join(", "));
    (text, format!("{:?}\n", vec![78; read.len()]).replace(' ', ""))
}

#[test]
fn every_reader_finds_the_whole_stream() {
    for seed in 0..120 {
        let (program, expected) = generate(seed);
        let folder = Folder::with_files([("p.ent", &*program)]);
        for flags in [&["--workers=1", "--force-jit"][..], &["--workers=8"]] {
            let finished = folder.run(&[&["run", "p.ent", "--check-heap"], flags].concat(), "");
            assert_eq!((&finished.out, &*finished.err), (&expected, ""), "{flags:?}\n{program}");
        }
    }
}

#[test]
fn a_stream_that_the_query_has_too_is_kept() {
    let program = Vec::from_iter(HELPERS.lines().take(5)).join("\n");
    let folder = Folder::with_files([("p.ent", &*program)]);
    let goal = "sum(S, 0, Sum), numbers(3, S)";
    let finished = folder.run(&["run", "p.ent", "--check-heap", "-g", goal], "");
    assert_eq!(finished.out.split_whitespace().collect::<String>(), "S=[3,2,1],Sum=6");
}

/// A stream that was tenured would grow to the size of the table before a cycle of marking freed it.
#[test]
fn a_stream_beside_a_large_table_is_not_tenured() {
    let program = "
        main :- true | numlist(1, 500000, Table), start(Table).
        start(Table) :- wait(Table) | open_port(Port, Requests), serve(Requests, 0, Table), client(1500000, 0, Port).
        client(0, Reply, Port) :- integer(Reply) | send(Port, stop).
        client(N, Reply, Port) :- N > 0, integer(Reply), M is N - 1 | send(Port, count(Next)), client(M, Next, Port).
        serve([count(Reply)|Requests], N, Table) :- M is N + 1 | Reply = M, serve(Requests, M, Table).
        serve([stop|_], N, [First|_]) :- true | writeln(N - First).";
    let folder = Folder::with_files([("p.ent", program)]);
    let finished = folder.run(&["run", "p.ent", "--workers=1", "--stats"], "");
    assert_eq!(finished.out, "1500000-1\n");
    let peak = finished.err.lines().find_map(|line| line.strip_prefix("peak live bytes"));
    let peak: usize = peak.unwrap().trim().parse().unwrap();
    assert!((8_000_000..10_000_000).contains(&peak), "{peak}");
}

//! Loops publish their streams in batches, and a process that waits again keeps its record.

use entail::{Engine, Status};
use proptest::prelude::*;

use super::{answers_on_eight_workers, compare_tiers, expression, test};

#[test]
fn both_tiers_agree_on_long_loops() {
    let programs = (test(), expression(), expression()).prop_map(|(test, first, second)| {
        let text = format!(
            "
            split([], A, _, Left, Right) :- true | Left = [A], Right = [].
            split([X|Xs], A, K, Left, Right) :- {test}, Y is {first} | Left = [Y|Rest], split(Xs, A, K, Rest, Right).
            split([X|Xs], A, K, Left, Right) :- otherwise |
                Right = [f(X)|Rest], B is ({second}) mod K + X // K, split(Xs, B, K, Left, Rest).
            items(Odd, Items) :- numlist(-150, 150, Low), numlist(268435400, 268435500, High), append(Low, [Odd|High], Items).
            count([], N, Count) :- true | Count = N.
            count([_|Xs], N, Count) :- M is N + 1 | count(Xs, M, Count).
            "
        );
        let goals = [
            "items(1, _In), split(_In, 1, 7, Left, Right)",
            "items(2.5, _In), split(_In, 1, 1, Left, Right)",
            "items(1152921504606846975, _In), split(_In, 1, -3, Left, Right)",
            "items(_, _In), split(_In, 1, 268435456, Left, Right)",
            "items(1, _In), split(_In, 1, 5, Both, Both)",
            "count(_Left, 0, N), count(_Right, 0, M), numlist(1, 9000, _In), split(_In, 1, 5, _Left, _Right)",
        ];
        (text, goals.map(String::from).into())
    });
    assert!(compare_tiers(30, programs).iter().any(|ending| ending.0 == Status::Success));
}

#[test]
fn both_tiers_agree_on_loops_that_send() {
    let body = proptest::sample::select(vec![
        "send(P, N), loop(M, P, Q, Out)",
        "send(P, from(P, _)), loop(M, P, Q, Out)",
        "send(P, N, Next), loop(M, Next, Q, Out)",
        "send(P, N, Next), loop(M, Next, Next, Out)",
        "send(P, N, Next), loop(M, P, Q, Out), keep(Next)",
        "send(P, N), send(P, M), loop(M, P, Q, Out)",
        "send(Q, N), loop(M, P, Q, Out)",
        "send(P, N), loop(M, Q, P, Out)",
        "Out = [N|Rest], send(P, M), loop(M, P, Q, Rest)",
        "loop(M, P, Q, Out)",
    ]);
    let programs = [(); 2].map(|()| body.clone()).prop_map(|[first, second]| {
        let text = format!(
            "
            loop(0, _, _, Out) :- true | Out = [].
            loop(N, P, Q, Out) :- N > 0, N mod 50 > 9, wait(P), M is N - 1 | {first}.
            loop(N, P, Q, Out) :- N > 0, N mod 50 =< 9, M is N - 1 | {second}.
            keep(_) :- true | true.
            shown([], Items) :- true | Items = [].
            shown([from(_, _)|Ms], Items) :- true | Items = [from|Rest], shown(Ms, Rest).
            shown([N|Ms], Items) :- integer(N) | Items = [N|Rest], shown(Ms, Rest).
            "
        );
        let goals = [
            "open_port(_P, _A), open_port(_Q, _B), loop(300, _P, _Q, Out), shown(_A, A), shown(_B, B)",
            "open_port(_P, _A), shown(_A, A), loop(300, _P, _P, Out)",
        ];
        (text, goals.map(String::from).into())
    });
    assert!(compare_tiers(50, programs).iter().all(|ending| ending.0 == Status::Success));
}

/// Other workers wait on the end of a batch, and bind it, while the loop is gathering that.
#[test]
fn a_batch_is_published_whatever_happens_to_its_stream_meanwhile() {
    let program = "
        numbers(0, Out) :- true | Out = [].
        numbers(N, Out) :- N > 0, M is N - 1 | Out = [N|Rest], numbers(M, Rest).
        sum([], Sum, Total) :- true | Total = Sum.
        sum([X|Xs], Sum, Total) :- More is Sum + X | sum(Xs, More, Total).
        run(A, B, C) :- true | numbers(900000, Xs), numbers(900000, Xs), sum(Xs, 0, A), sum(Xs, 1, B), sum(Xs, 2, C).";
    let sum = 900_000u64 * 900_001 / 2;
    let expected = format!("A = {sum}, B = {}, C = {}", sum + 1, sum + 2);
    let answers = answers_on_eight_workers(program, "run(A, B, C)");
    assert_eq!(Vec::from_iter(answers.iter().map(|it| it.replace(",\n", ", "))), [expected]);
}

const RINGS: &str = "
    ring(1, In, Out, Last) :- true | node(In, 1, Out, Last).
    ring(N, In, Out, Last) :- N > 1, M is N - 1 | node(In, N, Mid, Last), ring(M, Mid, Out, Last).
    node([], _, Out, _) :- true | Out = [].
    node([0|_], Id, Out, Last) :- true | Last = Id, Out = [].
    node([-1|In], Id, Out, Last) :- true | node(In, Id, Out, Last).
    node([T|In], Id, Out, Last) :- T > 0, U is T - 1 | Out = [U|Rest], twin(In, Id, Rest, Last).
    node([T|In], Id, Out, Last) :- T < -1, U is T + 1 | Out = [U|Rest], node(In, Id, Rest, Last).
    twin([T|In], Id, Out, Last) :- true | node([T|In], Id, Out, Last).
    twin([], _, Out, _) :- true | Out = [].
    rings(0, Sum) :- true | Sum = 0.
    rings(N, Sum) :- N > 0, M is N - 1 | ring(10, [200003|Back], Back, Last), rings(M, Rest), Sum is Rest + Last.";

#[test]
fn processes_that_wait_again_and_again_lose_no_message() {
    assert_eq!(answers_on_eight_workers(RINGS, "rings(16, Sum)"), ["Sum = 112"]);
}

/// Each must be on the list of those that wait just once, across collections.
#[test]
fn a_deadlock_counts_each_process_that_has_kept_its_record() {
    let engine = Engine::builder().force_native_code().source("p.ent", RINGS).compile().unwrap();
    let outcome = engine.query("ring(100, [-900000|_Back], _Back, Last)").run(|_| true);
    assert_eq!(outcome.status, Status::Deadlock);
    let report = outcome.reports[0].to_string();
    assert!(report.contains("100 processes"), "{report}");
}

/// The server that a send wakes waits until the other clients have sent too, and must then be run, also if its slice has ended.
#[test]
fn every_call_of_a_server_is_answered() {
    let program = "
        run(Total) :- true | open_port(P, A), open_port(Q, B), count(A, 0, N), count(B, 0, M), clients(40, P, Q), Total is N + M.
        clients(0, _, _) :- true | true.
        clients(N, P, Q) :- N > 0, M is N - 1 | client(5000, 0, P, Q), clients(M, P, Q).
        client(0, _, _, _) :- true | true.
        client(N, Reply, P, Q) :- N > 0, integer(Reply), M is N - 1 | send(P, add(N, Next)), client(M, Next, Q, P).
        count([], Sum, Total) :- true | Total = Sum.
        count([add(N, Reply)|Requests], Sum, Total) :- More is Sum + N | Reply = More, count(Requests, More, Total).";
    assert_eq!(answers_on_eight_workers(program, "run(Total)"), ["Total = 500100000"]);
}

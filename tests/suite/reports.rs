//! Whole reports, each beside its program. `cargo insta review` shows what changed.

use crate::support::Folder;

fn check(name: &str, program: &str, goal: &str, exit: i32) {
    let program: String = program.trim().lines().flat_map(|line| [line.trim(), "\n"]).collect();
    let folder = Folder::with_files([("p.ent", &*program)]);
    let finished = folder.run(&["p.ent", "-g", goal, "--workers=1"], "");
    assert_eq!(finished.exit, Some(exit), "{}", finished.err);
    let page = format!("{program}?- {goal}\n-----\n{}-----\n{}", finished.out, finished.err);
    insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!(name, page) });
}

#[test]
fn a_failure_says_why_each_clause_is_refuted() {
    let program = "
        main :- true | price(pear, 0, _).
        price(apple, _, P) :- true | P = 3.
        price(pear, Count, P) :- Count > 0 | P is 2 * Count.
        price(Fruit, _, P) :- integer(Fruit) | P = 0.";
    check("failure", program, "main", 1);
}

#[test]
fn a_failure_after_waiting_still_names_its_caller() {
    let program = "
        main :- true | serve(Requests), client(Requests).
        client(Requests) :- true | Requests = [get, putt(1)].
        serve([get|Requests]) :- true | serve(Requests).
        serve([put(_)|Requests]) :- true | serve(Requests).
        serve([]) :- true | true.";
    check("failure_after_waiting", program, "main", 1);
}

#[test]
fn a_failure_shortens_a_huge_goal() {
    let program = "
        upto(0, Xs) :- true | empty(Xs).
        upto(N, Xs) :- N > 0 | M is N - 1, upto(M, [N|Xs]).
        empty([]) :- true | true.";
    check("failure_of_a_huge_goal", program, "upto(100000, [])", 1);
}

#[test]
fn a_choice_with_no_branch_left() {
    let program = "sign(X, S) :- true | ( X > 0 -> S = plus ; X < 0 -> S = minus ).";
    check("failure_of_a_choice", program, "sign(0, S)", 1);
}

#[test]
fn a_clash_shows_both_values() {
    let program = "paint(Door, Colour) :- true | Door = door(front, Colour).";
    check("clash", program, "paint(D, red), paint(D, green)", 1);
    check("clash_of_arithmetic", "double(X, Y) :- true | Y is 2 * X.", "double(2, 5)", 1);
}

#[test]
fn errors_have_a_place() {
    let program = "share(Total, People, Each) :- true | Each is Total // People.";
    check("error_of_division", program, "share(10, N, Each), N = 0", 2);
    check("error_of_type", program, "share(ten, 2, Each)", 2);
    check("error_in_a_guard", "even(X) :- X mod 2 =:= 0 | true.", "even(2.5)", 2);
    check("error_of_format", "main :- true | format(\"~d~n\", [one]).", "main", 2);
}

#[test]
fn a_deadlock_in_a_cycle() {
    let program = "
        ping([_|_], Out) :- true | Out = [ping].
        pong([_|_], Out) :- true | Out = [pong].";
    check("deadlock_cycle", program, "ping(A, B), pong(B, A)", 3);
}

#[test]
fn a_deadlock_in_a_chain_starts_with_its_cause() {
    let program = "
        main :- true | writeln(Sum), sum(Xs, 0, Sum), count(3, Xs).
        count(0, _) :- true | true.
        count(N, Xs) :- N > 0 | Xs = [N|Rest], M is N - 1, count(M, Rest).
        sum([], Acc, Sum) :- true | Sum = Acc.
        sum([X|Xs], Acc, Sum) :- true | Next is Acc + X, sum(Xs, Next, Sum).";
    check("deadlock_chain", program, "main", 3);
}

#[test]
fn a_deadlock_of_thousands_alike_is_short() {
    let program = "
        crowd(0, _) :- true | true.
        crowd(N, Gate) :- N > 0 | enter(N, Gate), M is N - 1, crowd(M, Gate).
        enter(_, open) :- true | true.";
    check("deadlock_crowd", program, "crowd(5000, Gate)", 3);
}

#[test]
fn a_deadlock_on_either_of_two_variables() {
    let program = "
        either(a, _) :- true | true.
        either(_, N) :- N > 0 | true.";
    check("deadlock_alternatives", program, "either(X, Y), Z = done", 3);
}

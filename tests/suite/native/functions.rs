//! Trees of functions run as calls, and go back to being processes at any point where they must.

use entail::Status;
use proptest::prelude::*;

use super::{answers_on_eight_workers, compare_tiers, expression, test};

/// The sizes cross the end of a slice and of the call stack. The leaves wait, overflow, fail or are no integers.
#[test]
fn both_tiers_agree_on_functions() {
    let join = proptest::sample::select(vec![
        "Out is L + R",
        "Out is L * 3 - R",
        "pair(L, R, Out)",
        "tree(0, R, L, Items, Out)",
        "scan(Items, L, R, 1, M), tree(0, M, A, Items, Out)",
        "scan(Items, R, X, 0, _), Out is max(L, R)",
    ]);
    let programs = (test(), expression(), join).prop_map(|(test, value, join)| {
        let text = format!(
            "
            tree(0, X, _, _, Out) :- true | Out = X.
            tree(1, X, A, Items, Out) :- {test} | scan(Items, X, A, 1, Out).
            tree(D, X, A, Items, Out) :- otherwise |
                E is D - 1, Y is ({value}) rem 5000, tree(E, X, A, Items, L), tree(E, Y, X, Items, R), {join}.
            pair(L, R, Out) :- integer(L), integer(R) | Out = p(L, [R]).
            pair(_, R, Out) :- otherwise | R = Out.
            scan([], X, _, D, Out) :- true | Out is X + D.
            scan([P|Ps], X, A, D, Out) :- P + D =\\= X, P - D =\\= A | E is D + P, scan(Ps, X, A, E, Out).
            scan([P|_], _, _, _, Out) :- otherwise | Out = P.
            depth([], N) :- true | N = 0.
            depth([X|Xs], N) :- true | depth(Xs, M), N is M + X.
            late(X, Value) :- true | X = Value.
            "
        );
        let goals = [
            "tree(11, 3, 2, [5, -1, 7], Out)",
            "tree(4, 3, 2, [1, X, 3], Out), late(X, 4)",
            "tree(4, 3, 2, [1, 2|_], Out)",
            "tree(4, X, 2, [1, 2], Out), late(X, 4)",
            "tree(4, 3, 2, [1, 2.5, 1], Out)",
            "tree(4, 3, 2, [1, a], Out)",
            "tree(3, -1152921504606846976, 2, [1152921504606846975, 1], Out)",
            "tree(3, 1152921504606846975, 1152921504606846975, [-1152921504606846976], Out)",
            "tree(5, 3, 2, [1], 12345)",
            "tree(5, 3, 2, [Out], Out)",
            "numlist(1, 9000, _Items), depth(_Items, N)",
        ];
        (text, goals.map(String::from).into())
    });
    let endings = compare_tiers(30, programs);
    for wanted in [Status::Success, Status::Error, Status::Deadlock] {
        assert!(endings.iter().any(|it| it.0 == wanted), "no program ended with {wanted:?}");
    }
}

#[test]
fn eight_workers_share_a_tree_of_functions_that_builds_terms() {
    let program = "
        build(0, N, Tree) :- true | Tree = leaf(N).
        build(D, N, Tree) :- D > 0, E is D - 1, M is N + 1 | build(E, N, L), build(E, M, R), node(L, R, Tree).
        node(L, R, Tree) :- true | Tree = node(L, R).
        weigh(leaf(N), Sum) :- true | Sum is N * 0.5.
        weigh(node(L, R), Sum) :- true | weigh(L, A), weigh(R, B), Sum is A + B.";
    let answers = answers_on_eight_workers(program, "weigh(_Tree, Sum), build(19, 0, _Tree)");
    assert_eq!(answers, [format!("Sum = {}.0", 19 << 17)]);
}

#[test]
fn a_clause_that_no_test_leads_to_is_not_run_in_place() {
    let program = "
        top(N, R) :- true | f(N, A), f(A, B), R is A + B.
        f(X, R) :- true | g(X, A), g(A, R).
        f(X, R) :- X < 0 | R = 0.
        g(X, R) :- true | R is X + 1.";
    assert_eq!(answers_on_eight_workers(program, "top(1, R)"), ["R = 8"]);
}

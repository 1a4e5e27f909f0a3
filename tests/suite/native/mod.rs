//! Generated programs give the same answers, reports and counts in native code as in bytecode.

mod functions;
mod loops;

use std::io::sink;

use entail::{Builder, Console, Engine, Status};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Small ones, and those at the edges of a word and of an immediate integer.
fn operand() -> impl Strategy<Value = String> {
    let edges = [
        "1152921504606846975",
        "(-1152921504606846976)",
        "9223372036854775807",
        "1073741824",
        "63",
        "64",
    ];
    prop_oneof![
        12 => proptest::sample::select(vec!["X", "X", "A"]).prop_map(String::from),
        6 => (-9..40).prop_map(|number| format!("({number})")),
        2 => proptest::sample::select(edges.to_vec()).prop_map(String::from),
    ]
}

fn expression() -> impl Strategy<Value = String> {
    let infix = ["+", "+", "-", "-", "*", "*", "//", "mod", "rem", "/\\", "\\/", "xor"];
    operand().prop_recursive(3, 8, 2, move |inner| {
        let pair = || (inner.clone(), inner.clone());
        prop_oneof![
            8 => (pair(), proptest::sample::select(infix.to_vec())).prop_map(|((left, right), name)| format!("({left} {name} {right})")),
            1 => pair().prop_map(|(left, right)| format!("min({left}, max({right}, X))")),
            1 => pair().prop_map(|(left, right)| format!("({left} >> ({right} mod 70))")),
            1 => pair().prop_map(|(left, right)| format!("({left} << ({right} mod 70 - 2))")),
            1 => inner.clone().prop_map(|inner| format!("abs({inner})")),
            1 => inner.clone().prop_map(|inner| format!("(-({inner}))")),
        ]
    })
}

/// It makes a guard that is true or false of any item.
fn test() -> impl Strategy<Value = String> {
    let comparison = proptest::sample::select(vec!["<", "=<", ">", ">=", "=:=", "=\\="]);
    let of_type = proptest::sample::select(vec![
        "integer(X)",
        "float(X)",
        "atomic(X)",
        "compound(X)",
        "X == 7",
        "X \\== A",
    ]);
    prop_oneof![
        4 => (expression(), comparison, expression()).prop_map(|(left, name, right)| format!("{left} {name} {right}")),
        1 => of_type.prop_map(String::from),
    ]
}

/// A stream of numbers passes through a stage, as processes and as relations. The consumer starts
/// first, so that it suspends, and `odd` is an item of another type far into the loop.
fn program() -> impl Strategy<Value = String> {
    let odd = proptest::sample::select(vec![
        "1",
        "1",
        "1",
        "1",
        "2.5",
        "a",
        "f(1)",
        "100000000000000000000",
    ]);
    (test(), expression(), expression(), odd).prop_map(|(test, first, second, odd)| {
        format!(
            "
            network(N, Sum) :- true | total(Ys, 0, Sum), open_port(P, Ys), stage(Xs, 1, P), numbers(N, Xs).
            numbers(-50, Xs) :- true | Xs = [].
            numbers(9, Xs) :- true | Xs = [{odd}|Rest], numbers(8, Rest).
            numbers(N, Xs) :- N > -50, N =\\= 9 | Xs = [N|Rest], M is N - 1, numbers(M, Rest).
            stage([], _, _) :- true | true.
            stage([X|Xs], A, P) :- {test} | Y is {first}, send(P, one(Y)), B is Y mod 1000, stage(Xs, B, P).
            stage([X|Xs], A, P) :- otherwise | send(P, two(Y, X)), late(X, A, Y), stage(Xs, A, P).
            late(X, A, Y) :- true | Y is {second}.
            total([], S, Sum) :- true | Sum = S.
            total([one(Y)|Ys], S, Sum) :- T is (S * 3 + Y) mod 10000000000000000000061 | total(Ys, T, Sum).
            total([two(Y, _)|Ys], S, Sum) :- T is S - Y | total(Ys, T, Sum).

            tree(0, X, _, Out) :- true | Out = X.
            tree(1, X, A, Out) :- X > A | Out is X - A.
            tree(D, X, A, Out) :- otherwise |
                E is D - 1, Y is ({first}) rem 5000, tree(E, X, A, L), tree(E, Y, A, R), tree(0, L, A, M), Out is M + R.
            divide(N, _, S, Sum) :- N < -300 | Sum = S.
            divide(X, A, S, Sum) :- otherwise |
                Y is {second}, T is S + Y mod A + (X * 3000000) // A + X rem A, M is X - 7, divide(M, A, T, Sum).

            search(N, Sum) :- items(N, Xs), walk(Xs, 1, Ys), pick(Y, Ys, Rest), Y = two(_, _), add(Rest, 0, Sum).
            items(-50, []) :- !.
            items(N, [X|Xs]) :- ( N =:= 9 -> X = {odd} ; X = N ), M is N - 1, items(M, Xs).
            walk([], _, []).
            walk([X|Xs], A, [one(Y)|Ys]) :- {test}, !, Y is {first}, B is Y mod 1000, walk(Xs, B, Ys).
            walk([X|Xs], A, [two(Y, X)|Ys]) :- walk(Xs, A, Ys), Y is {second}.
            pick(X, [X|Xs], Xs).
            pick(X, [Y|Xs], [Y|Ys]) :- pick(X, Xs, Ys).
            add([], Sum, Sum).
            add([Y|Ys], S, Sum) :- ( Y = one(V) ; Y = two(V, W), W \\== 3 ), T is S + V, add(Ys, T, Sum).
            "
        )
    })
}

/// All that a user could see of a run, and whether it was collected.
fn observe(builder: Builder, text: &str, goal: &str) -> (Status, Vec<String>, bool) {
    let builder =
        builder.source("generated.ent", text).workers(1).console(Console::new(sink(), sink()));
    let mut seen = Vec::new();
    let outcome = builder.compile().unwrap().query(goal).text_only().run(|answer| {
        seen.push(answer.to_string());
        seen.len() < 3
    });
    // Ports are numbered across all runs.
    let unnumbered = |report: String| match report.split_once("<port>(") {
        Some((before, after)) => format!("{before}{}", after.trim_start_matches(char::is_numeric)),
        None => report,
    };
    seen.extend(outcome.reports.iter().map(|report| unnumbered(report.to_string())));
    let counts = &outcome.statistics;
    // Native code allocates less, so its slices end elsewhere, and so may the others' work before an error.
    if outcome.status != Status::Error || counts.reductions < 1000 {
        seen.push(format!("{} reductions, {} inferences", counts.reductions, counts.inferences));
    }
    (outcome.status, seen, counts.collections > 0)
}

/// Runs the goals of so many programs in both tiers. Returns how each ended, and whether it was collected.
fn compare_tiers(
    cases: u32,
    programs: impl Strategy<Value = (String, Vec<String>)>,
) -> Vec<(Status, bool)> {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..Config::default()
    };
    let endings = std::cell::RefCell::new(Vec::new());
    let result = TestRunner::new(config).run(&programs, |(text, goals)| {
        for goal in goals {
            let expected = observe(Engine::builder().native_code(false), &text, &goal);
            let found = observe(Engine::builder().force_native_code(), &text, &goal);
            prop_assert_eq!((found.0, &found.1), (expected.0, &expected.1), "{}", goal);
            endings.borrow_mut().push((expected.0, expected.2));
        }
        Ok(())
    });
    result.unwrap();
    endings.into_inner()
}

#[test]
fn both_tiers_agree() {
    let with_goals = |(text, size): (String, usize)| {
        let count = if size == 0 { 60_000 } else { 300 };
        let divisor = ["7", "1", "536870911", "(-3)"][size];
        let goals = vec![
            format!("network({count}, Sum)"),
            format!("search({}, Sum)", count / 20),
            "tree(7, 3, 2, Sum)".into(),
            format!("divide(300, {divisor}, 0, Sum)"),
            "member(X, [3, 4]), tree(6, X, 2, Sum)".into(),
            format!("( divide(300, {divisor}, 0, Sum), fail ; numbers(20, Xs), Sum = free )"),
        ];
        (text, goals)
    };
    let endings = compare_tiers(48, (program(), 0..4usize).prop_map(with_goals));
    for wanted in [(Status::Success, true), (Status::Success, false), (Status::Error, false)] {
        assert!(endings.contains(&wanted), "no program ended with {wanted:?}");
    }
}

fn float_expression() -> impl Strategy<Value = String> {
    let operands = vec!["X", "X", "X", "A", "A", "0.5", "2", "3.0", "(-1.25)", "1.0e300", "0"];
    let infix = vec!["+", "+", "-", "-", "*", "*", "/", "**", "^"];
    let unary = "abs - float sqrt exp log log2 sin cos tan asin acos atan sinh cosh tanh";
    let leaf = proptest::sample::select(operands).prop_map(String::from);
    leaf.prop_recursive(3, 8, 2, move |inner| {
        let pair = || (inner.clone(), inner.clone());
        let prefix = proptest::sample::select(vec!["min", "max", "atan2"]);
        let unary = proptest::sample::select(Vec::from_iter(unary.split(' ')));
        prop_oneof![
            5 => (pair(), proptest::sample::select(infix.clone())).prop_map(|((left, right), name)| format!("({left} {name} {right})")),
            1 => (pair(), prefix).prop_map(|((left, right), name)| format!("{name}({left}, {right})")),
            3 => (inner.clone(), unary).prop_map(|(inner, name)| format!("{name}(({inner}))")),
        ]
    })
}

/// Each pair of operands is tried by itself, so that an error with one hides no other.
#[test]
fn both_tiers_agree_on_floats() {
    let comparison = proptest::sample::select(vec!["<", "=<", ">", "=:=", "=\\="]);
    let parts = ([(); 4].map(|()| float_expression()), comparison);
    let programs = parts.prop_map(|([first, second, left, right], comparison)| {
        let text = format!(
            "
            operand(X) :- member(X, [0.25, -0.75, 3.0, 0.0, -0.0, 1.0e-310, 1.0e308, 9007199254740992.0, 0, 1, -2, 7, 1r3, a]).
            operand(X) :- X is inf ; X is nan.
            pair(X, A) :- operand(X), operand(A).
            pair(9007199254740993, 9007199254740992.0).
            search(Results) :- findall(R, (pair(X, A), catch(relation(X, A, R), error(R, _), true)), Results).
            relation(X, A, Y-Z) :- Y is {first}, {left} {comparison} {right}, !, Z is Y * 0.5 - ({second}).
            relation(X, A, Y) :- ( X {comparison} A -> Y is {second} ; Y = X ).

            network(Results) :- true | pairs(Pairs), each(Pairs, Results).
            pairs(Pairs) :- findall(X-A, pair(X, A), Pairs).
            each([], Results) :- true | Results = [].
            each([X-A|Pairs], Results) :- true | spawn(process(X, A, R), Status), result(Status, R, Pairs, Results).
            result(done, R, Pairs, Results) :- true | Results = [R|Rest], each(Pairs, Rest).
            result(_, _, Pairs, Results) :- otherwise | Results = [fault|Rest], each(Pairs, Rest).
            process(X, A, R) :- Y is {first}, {left} {comparison} {right} | Z is Y * 0.5 - ({second}), R = Y-Z.
            process(X, A, R) :- otherwise | R is {second}.
            "
        );
        (text, vec!["search(Results)".into(), "network(Results)".into()])
    });
    assert!(compare_tiers(40, programs).iter().all(|ending| ending.0 == Status::Success));
}

#[test]
fn both_tiers_round_alike() {
    let function =
        proptest::sample::select(vec!["truncate", "floor", "ceiling", "round", "integer"]);
    let programs = function.prop_map(|function| {
        let text = format!(
            "
            size(X) :- member(X, [0.0, 0.49999999999999994, 0.5, 1.5, 2.5, 2.75, 4503599627370495.5, 4503599627370497.0, 7, 1r2]).
            size(X) :- X is 2.0 ** 60 ; X is 2.0 ** 60 - 128 ; X is 1.0e30 ; X is inf ; X is nan.
            rounded(X, Y) :- Y is {function}(X).
            all(Ys) :- findall(Y, (size(S), (X = S ; X is -S), catch(rounded(X, Y), error(Y, _), true)), Ys).
            "
        );
        (text, vec!["all(Ys)".into()])
    });
    assert!(compare_tiers(20, programs).iter().all(|ending| ending.0 == Status::Success));
}

/// Loops that write streams, and do all else that one could with the end of such a stream.
#[test]
fn both_tiers_agree_on_streams() {
    let body = proptest::sample::select(vec![
        "Out = [X|O], loop(M, In, O, Other, Kept)",
        "Out = [X|O], loop(M, In, O, Other, Kept)",
        "Other = [N|O], loop(M, In, Out, O, Kept)",
        "Out = [X|T], T = [N|O], loop(M, In, O, Other, Kept)",
        "Out = [X|O], Other = [N|P], loop(M, In, O, P, Kept)",
        "Out = [X|O], loop(M, In, Other, O, Kept)",
        "Out = [X|O], loop(M, In, O, Other, [O|Kept])",
        "Out = [X|O], loop(M, In, O, Other, [Out|Kept])",
        "Out = [X|O], loop(M, Out, O, Other, Kept)",
        "Out = [X|O], first(Out, F), loop(M, In, O, Other, [[F]|Kept])",
        "Out = [X|O], loop(M, In, O, Other, [[F]|Kept]), first(O, F)",
        "Out = [X, N|O], loop(M, In, O, Other, Kept)",
        "loop(M, [X|In], Out, Other, [Out|Kept])",
        "loop(M, [N|In], Out, Other, Kept)",
    ]);
    let programs = [(); 3].map(|()| body.clone()).prop_map(|[first, second, third]| {
        let text = format!(
            "
            loop(0, _, Out, Other, Kept) :- true | Out = [0], Other = [0], heads(Kept, 0).
            loop(N, [X|In], Out, Other, Kept) :- N > 0, N mod 7 < 3, M is N - 1 | {first}.
            loop(N, [X|In], Out, Other, Kept) :- N > 0, N mod 7 > 3, M is N - 1 | {second}.
            loop(N, [X|In], Out, Other, Kept) :- N > 0, N mod 7 =:= 3, M is N - 1 | {third}.
            first([X|_], F) :- true | F = X.
            heads([], Sum) :- true | throw(sum(Sum)).
            heads([[X|_]|Lists], Sum) :- Next is (Sum * 3 + X) mod 1000003 | heads(Lists, Next).
            run(In, Out, Other, Status) :- true | spawn(loop(140, In, Out, Other, []), Status).
            "
        );
        let goals = [
            "numlist(1, 150, _In), run(_In, Out, Other, Status)",
            "run([7|Out], Out, Other, Status)",
            "run([7, 8, 9|Other], Out, Other, Status)",
            "member(_N, [9, 12]), numlist(1, 50, _In), catch(loop(_N, _In, Out, Other, []), Ball, true)",
        ];
        (text, goals.map(String::from).into())
    });
    assert!(compare_tiers(60, programs).iter().any(|ending| ending.0 == Status::Success));
}

/// A choice that has an effect is made within the body, before the effects that follow it.
#[test]
fn both_tiers_agree_on_choices_that_send() {
    let branch = proptest::sample::select(vec![
        "send(P, X)",
        "send(P, got(X, [A|_]))",
        "send(P, X), send(P, A)",
        "Y is X * A, send(P, Y)",
        "( A > 3 -> send(P, A) ; true )",
        "Flag = X",
        "send(X, A)",
        "true",
    ]);
    let after = proptest::sample::select(vec!["true", "send(P, after)", "Flag = 7"]);
    let programs = (test(), branch.clone(), branch, after).prop_map(|(test, yes, no, after)| {
        let text = format!(
            "
            run(Items, Out, Flags) :- true | open_port(P, Out), stage(Items, 1, P, Flags).
            stage([], _, _, Flags) :- true | Flags = [].
            stage([X|Xs], A, P, Flags) :- B is A + 1 |
                Flags = [Flag|Rest], ( {test} -> {yes} ; {no} ), {after}, stage(Xs, B, P, Rest)."
        );
        let goals = [
            "numlist(-9, 9, _Items), run(_Items, Out, Flags)",
            "run([7, 1152921504606846975, 2.5, 7, a], Out, Flags)",
        ];
        (text, goals.map(String::from).into())
    });
    assert!(compare_tiers(60, programs).iter().any(|ending| ending.0 == Status::Success));
}

fn answers_on_eight_workers(program: &str, goal: &str) -> Vec<String> {
    let builder = Engine::builder().force_native_code().workers(8).source("p.ent", program);
    let mut answers = Vec::new();
    builder.compile().unwrap().query(goal).run(|answer| {
        answers.push(answer.to_string());
        true
    });
    answers
}

/// Workers bind their own new variables without atomics, while they pass others through streams.
#[test]
fn workers_in_native_code_lose_no_binding() {
    let program = "
        jobs(0, Out) :- true | Out = [].
        jobs(N, Out) :- N > 0 | Out = [job(Sum)|Rest], M is N - 1, jobs(M, Rest), tree(9, N, Sum).
        tree(0, X, Sum) :- true | Sum = X.
        tree(D, X, Sum) :- D > 0 | E is D - 1, tree(E, X, L), tree(E, 1, R), Sum is L + R.
        total([], S, Sum) :- true | Sum = S.
        total([job(X)|In], S, Sum) :- T is S + X | total(In, T, Sum).";
    let answers = answers_on_eight_workers(program, "total(_Jobs, 0, Sum), jobs(20000, _Jobs)");
    assert_eq!(answers, [format!("Sum = {}", 20_000 * 20_001 / 2 + 20_000 * 511)]);
}

#[cfg(target_os = "linux")]
#[test]
#[allow(unsafe_code)]
fn bytecode_runs_where_executable_memory_is_refused() {
    use std::os::unix::process::CommandExt;

    let program = "sum(0, S, T) :- true | T = S.\nsum(N, S, T) :- N > 0 | M is N - 1, U is S + N, sum(M, U, T).";
    let folder = crate::support::Folder::with_files([("p.ent", program)]);
    let mut command = folder.command(&["p.ent", "-g", "sum(100000, 0, T)", "--force-jit"]);
    // SAFETY: the closure makes one system call, which is allowed between `fork` and `exec`.
    unsafe {
        command.pre_exec(|| {
            let flags = libc::c_ulong::from(libc::PR_MDWE_REFUSE_EXEC_GAIN);
            match libc::prctl(libc::PR_SET_MDWE, flags, 0usize, 0usize, 0usize) {
                0 => Ok(()),
                _ => Err(std::io::Error::last_os_error()),
            }
        });
    }
    let output = match command.output() {
        Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {
            return eprintln!("not tested: Linux before 6.3 cannot refuse executable memory");
        }
        other => other.unwrap(),
    };
    assert_eq!(
        (output.status.code(), &*output.stdout, &*output.stderr),
        (Some(0), &b"T = 5000050000\n"[..], &[][..])
    );
}

//! The files that `test` and `--trace` write, and `check` on programs of awkward sizes.

use entail::Engine;
use serde_json::Value;

use crate::support::Folder;

const TESTS: &str = r#"
say(P, W) :- true | send(P, W).
:- begin_tests(u).
test('a <b> & "c"') :- writeln('</system-out>\e'), fail.
test(fine).
test(later, blocked(soon)).
test(race, true(S == [a, b])) :- open_port(P, S), say(P, a), say(P, b).
:- end_tests(u).
"#;

#[test]
fn junit_has_every_test_and_keeps_text_as_text() {
    let folder = Folder::with_files([("p.ent", TESTS)]);
    assert_eq!(folder.run(&["test", "--junit", "out.xml"], "").exit, Some(1));
    let xml = std::fs::read_to_string(folder.path("out.xml")).unwrap();
    assert!(
        xml.contains(r#"<testsuite name="u" tests="4" failures="2" errors="0" skipped="1""#),
        "{xml}"
    );
    assert!(
        xml.contains(
            r#"name="a &#60;b&#62; &#38; &#34;c&#34;" classname="u" file="p.ent" line="4""#
        ),
        "{xml}"
    );
    assert_eq!((xml.matches("</system-out>").count(), xml.contains('\x1b')), (1, false));
    assert_eq!(folder.run(&["test", "--junit", "p.ent"], "").exit, Some(2));
}

#[test]
fn the_flag_of_a_failure_repeats_it() {
    let folder = Folder::with_files([("p.ent", TESTS)]);
    for flags in [&["--seeds=20"][..], &["--seeds=0", "--explore"]] {
        let first = folder.run(&[&["test", "p.ent", "--only=u:race"], flags].concat(), "");
        let command =
            first.out.split_once("repeat it with: entail ").unwrap().1.lines().next().unwrap();
        for _ in 0..3 {
            assert_eq!(folder.run(&Vec::from_iter(command.split(' ')), "").out, first.out);
        }
    }
}

#[test]
fn the_trace_of_a_search_is_whole_in_each_form() {
    let folder = Folder::with_files([(
        "p.pl",
        "p('<b>').\np(2).\nq :- catch(r, _, true), p(X), X == 2, r.\nr :- throw(up).",
    )]);
    for out in ["t.json", "t.html"] {
        assert_eq!(folder.run(&["run", "p.pl", "-g", "q", "--trace", out], "").exit, Some(2));
    }
    let read = |name| std::fs::read_to_string(folder.path(name)).unwrap();
    let trace: Value = serde_json::from_str(&read("t.json")).unwrap();
    let count = |phase| {
        trace["traceEvents"].as_array().unwrap().iter().filter(|it| it["ph"] == phase).count()
    };
    assert_eq!((count("B"), count("E")), (10, 10));
    assert!(
        read("t.html").contains("redo p(&#39;&#60;b&#62;&#39;)") && !read("t.html").contains("<b>")
    );
}

#[test]
fn check_ends_on_deep_wide_and_branching_programs() {
    let each =
        |count: usize, line: &dyn Fn(usize) -> String| String::from_iter((0..count).map(line));
    let deep = format!("{}X{}", "f(".repeat(20_000), ")".repeat(20_000));
    let programs = [
        format!("p({deep}, Y) :- true | Y = {deep}."),
        format!("p(X, Y) :- Y = {deep} | writeln([{}X]).", "X, ".repeat(20_000)),
        format!(
            "p(X0) :- {} wait(X9000) | true.",
            each(9_000, &|it| format!("X{it} = f(X{}), ", it + 1))
        ),
        format!(
            "p(X, Y) :- true | {}Y = X{}.",
            "( X > 0 -> ".repeat(500),
            " ; Y = 0 )".repeat(500)
        ),
        each(60, &|it| format!("p{it}(X, Z) :- true | p{0}(X, Y), p{0}(Y, Z).\n", it + 1))
            + "p60(X, Y) :- true | Y = f(X).",
        each(5_000, &|it| format!("p{it}(X, Z) :- true | p{}(X, Z).\n", (it + 1) % 5_000)),
        format!(
            "main :- true | open_port(P, Ms), serve(Ms){}.\nserve([]) :- true | true.\n{}",
            each(400, &|it| format!(", send(P, ask({it}, R{it})), writeln(R{it})")),
            each(400, &|it| format!("serve([ask({it}, R)|Ms]) :- true | R = {it}, serve(Ms).\n")),
        ),
    ];
    for program in programs {
        let found = Engine::builder().source("p.ent", &program).check();
        assert!(found.is_empty(), "{:.200}: {}", program, found[0].message());
    }
}

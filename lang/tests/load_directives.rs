//! Directives, files and modules, as Prolog programs use them.

mod load_support;

use std::path::Path;

use entail_lang::program::{Callee, Input, Meta, NotDynamic, Predicate, Program, RunMode};
use entail_lang::read::DoubleQuotes;
use entail_lang::{Atom, Node};
use load_support::{host, load, load_clean};

fn find(program: &mut Program, module: &str, name: &str, arity: usize) -> Option<Predicate> {
    match program.resolve(Atom::new(module), Atom::new(name), arity)? {
        Callee::Predicate(id) => Some(program.predicate(id).clone()),
        Callee::Builtin(_) => None,
    }
}

/// The module whose predicate a call without arguments reaches.
fn owner(program: &mut Program, module: &str, name: &str) -> Option<&'static str> {
    find(program, module, name, 0).map(|predicate| predicate.module.as_str())
}

/// Writes the files into a directory of their own, and loads the first.
fn load_files(test: &str, files: &[(&str, &str)]) -> (Program, Vec<String>) {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(test);
    for (name, text) in files {
        let path = directory.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let first = Input::File(directory.join(files[0].0));
    let (program, diagnostics) = Program::load(host(), &[first], RunMode::Auto);
    (program, diagnostics.into_iter().map(|diagnostic| diagnostic.message).collect())
}

#[test]
fn modules_import_what_is_asked_for() {
    let (mut program, messages) = load_files(
        "modules",
        &[
            (
                "top.pl",
                ":- module(top, [top/0]).
                 :- use_module(sub/a, [a/0, second/0 as other, rule//0]).
                 :- use_module('sub/b', except([second/0])).
                 :- use_module(library(no/such)), use_module(library(streams), [merge/2 as mix]).
                 top :- a, other, b, rule([], _), mix([], _), x likes y. _ likes _. main.",
            ),
            (
                "sub/a.pl",
                ":- module(a, [a/0, second/0, third/0, rule//0, op(700, xfx, likes)]).
                 :- use_module(b, [b/0]). a :- b. second. third. rule --> [].",
            ),
            ("sub/b.ent", ":- module(b, [b/0, second/0]). :- use_module(a). b :- third. second."),
        ],
    );
    assert_eq!(messages, ["there is no library `no/such`, so nothing is imported"]);
    assert_eq!(program.loaded_files().len(), 3);
    for (module, name, expected) in [
        ("user", "top", Some("top")),
        ("user", "a", None),
        ("top", "other", Some("a")),
        ("top", "second", None),
        ("top", "third", None),
        ("b", "second", Some("b")),
        ("b", "top", Some("top")),
    ] {
        assert_eq!(owner(&mut program, module, name), expected, "{module}:{name}");
    }
    assert_eq!(program.query_module().as_str(), "top");
    assert!(program.main_query().unwrap().is_some());
}

#[test]
fn a_file_is_loaded_once_and_included_each_time() {
    let (mut program, messages) = load_files(
        "once",
        &[
            ("p.pl", ":- [a, p]. :- consult(a), ensure_loaded('a.pl'). :- include(b), include(b)."),
            ("a.pl", ":- set_prolog_flag(double_quotes, atom). a."),
            ("b.pl", "b."),
        ],
    );
    assert_eq!(messages, [""; 0]);
    assert_eq!(find(&mut program, "user", "a", 0).unwrap().clauses.len(), 1);
    assert_eq!(find(&mut program, "user", "b", 0).unwrap().clauses.len(), 2);
    assert_eq!(program.double_quotes(), DoubleQuotes::String);
}

#[test]
fn a_cycle_of_includes_is_an_error() {
    let files = [("a.pl", ":- include(b)."), ("b.pl", ":- include(a).")];
    assert!(load_files("cycle", &files).1[0].ends_with("a.pl` includes itself"));
}

#[test]
fn declarations() {
    let mut program = load_clean(
        "p.pl",
        ":- dynamic a/0, [b//1], m:c/0, m:(d/0), (e/0, f/0).
         :- discontiguous g/0. :- multifile m:h/0.
         :- meta_predicate i(2, ^, //, :, ?), absent(0).
         :- mode(i(?, +, +, +, +)).
         :- style_check(-singleton), encoding(utf8). :- public g/0.
         i(_, _, _, _, _). m:h :- g. m:(j :- h).",
    );
    for (module, name, arity) in [("user", "b", 3), ("m", "c", 0), ("m", "d", 0), ("user", "f", 0)]
    {
        assert!(find(&mut program, module, name, arity).unwrap().is_dynamic, "{name}");
    }
    let meta = [Meta::Goal(2), Meta::Goal(0), Meta::Goal(2), Meta::Module, Meta::Plain];
    assert_eq!(find(&mut program, "user", "i", 5).unwrap().meta, meta);
    assert_eq!(find(&mut program, "m", "h", 0).unwrap().clauses[0].module, Atom::USER);
    assert_eq!(find(&mut program, "m", "j", 0).unwrap().clauses[0].module.as_str(), "m");
    assert!(program.startup().is_empty());
}

#[test]
fn double_quotes() {
    let mut program = load_clean("p.pl", r#":- set_prolog_flag(double_quotes, atom). "a"."#);
    let clause = &find(&mut program, "user", "a", 0).unwrap().clauses[0];
    assert_eq!(clause.tree.node(clause.head), Node::Atom(Atom::new("a")));
    assert_eq!(program.double_quotes(), DoubleQuotes::Atom);
}

#[test]
fn conditional_compilation() {
    let program = load_clean(
        "p.pl",
        r":- if(\+ current_prolog_flag(bounded, false)). no. bad syntax.
            :- if(unknown). no. :- else. no. :- endif.
          :- elif(exists_source(library(streams))). a.
            :- if(exists_source(library(absent))). no. :- else. b. :- endif.
          :- elif(true). no. :- else. no. :- endif.
          c. end_of_file. no.",
    );
    let names: Vec<_> = program.predicates().map(|(_, it)| it.name.as_str()).collect();
    assert_eq!(names, ["a", "b", "c"]);
}

#[test]
fn startup_goals_run_in_order() {
    let text = ":- initialization(c). :- op(200, xf, !), a. ?- b. a. b. c.";
    let program = load_clean("p.pl", text);
    let goals: Vec<_> =
        program.startup().iter().map(|it| program.sources().text(it.span)).collect();
    assert_eq!(goals, ["a", "b", "c"]);
    assert!(!load("p.pl", ":- missing.").1[0].is_error());
}

#[test]
fn main_runs_once() {
    for (text, expected) in [
        ("main. :- nl.", Some("main")),
        ("main. go. :- initialization(go, main).", Some("go")),
        ("main. :- initialization((main, nl)).", None),
        ("main. :- catch(main, _, true).", None),
        (":- nl.", None),
    ] {
        let mut program = load_clean("p.pl", text);
        let query = program.main_query().unwrap();
        let goal = query.map(|it| program.sources().text(program.predicate(it.predicate).span));
        assert_eq!(goal, expected, "{text}");
    }
}

#[test]
fn predicates_made_while_running() {
    let mut program = load_clean("p.pl", ":- dynamic d/0. fixed :- assertz((new :- d)), new.");
    let mut define = |name, arity| program.define_dynamic(Atom::USER, Atom::new(name), arity);
    assert_eq!(define("new", 0), define("new", 0));
    assert_eq!(define("fixed", 0), Err(NotDynamic::Static));
    for (name, arity) in [(",", 2), ("is", 2), ("atom", 1), ("call", 3), ("nl", 0)] {
        assert_eq!(define(name, arity), Err(NotDynamic::BuiltIn), "{name}");
    }
    assert!(define("d", 0).is_ok() && define("merge", 3).is_ok());
    assert!(find(&mut program, "user", "merge", 3).unwrap().is_dynamic);
    assert!(find(&mut program, "system", "merge", 3).unwrap().in_library);
}

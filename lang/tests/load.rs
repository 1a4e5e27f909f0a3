//! Kinds, lookup, directives and queries.

mod load_support;

use entail_lang::operators::Fixity;
use entail_lang::program::{Callee, Host, Input, Kind, Mode, Predicate, Program, Role, RunMode};
use entail_lang::{Atom, Dialect};
use load_support::{host, load, load_clean, render};

fn resolve(program: &mut Program, module: &str, name: &str, arity: usize) -> Option<Callee> {
    program.resolve(Atom::new(module), Atom::new(name), arity)
}

fn find(program: &mut Program, module: &str, name: &str, arity: usize) -> Predicate {
    match resolve(program, module, name, arity) {
        Some(Callee::Predicate(id)) => program.predicate(id).clone(),
        other => panic!("{module}:{name}/{arity} is {other:?}"),
    }
}

#[test]
fn kinds() {
    let background = "p :- true | true.  fact.  two :- p.  two :- p.";
    for (text, kind) in [
        ("it. it :- true | true.", Kind::Process),
        (":- process it/0. it :- fact.", Kind::Process),
        ("it :- p.", Kind::Wiring),
        ("it :- true, X = 1, Y is X, Y > 0, writeln(Y), p.", Kind::Wiring),
        ("it :- (p, user:p) @ lower_priority.", Kind::Wiring),
        ("it :- next. next :- p.", Kind::Wiring),
        ("it :- next. next :- p, it.", Kind::Wiring),
        ("it :- open_port(_, _).", Kind::Wiring),
        ("it :- merge([], _).", Kind::Wiring),
        ("it.", Kind::Relation),
        ("it :- writeln(a).", Kind::Relation),
        ("it :- it.", Kind::Relation),
        ("it :- p, idle. idle :- idle.", Kind::Relation),
        ("it :- p, fact.", Kind::Relation),
        ("it :- p, two.", Kind::Relation),
        ("it :- p, next. next :- it, fact.", Kind::Relation),
        ("it :- p, repeat.", Kind::Relation),
        ("it :- p, call(p).", Kind::Relation),
        ("it :- p, assertz(new), new.", Kind::Relation),
        (":- dynamic it/0. it :- p.", Kind::Relation),
        ("it :- p, !.", Kind::Relation),
        ("it :- p, a == a.", Kind::Relation),
        ("it :- ( p -> p ; p ).", Kind::Relation),
    ] {
        let mut program = load_clean("p.ent", &format!("{background} {text}"));
        assert_eq!(find(&mut program, "user", "it", 0).kind, kind, "{text}");
    }
}

#[test]
fn clauses_may_be_scattered() {
    let mut program = load_clean("p.ent", "a(1). b. a(2).");
    assert_eq!(find(&mut program, "user", "a", 1).clauses.len(), 2);
}

#[test]
fn a_library_loads_when_it_is_first_needed() {
    let mut program = load_clean("p.ent", "main :- true | writeln(a).");
    assert_eq!(program.predicate_count(), 1);
    let merge = find(&mut program, "user", "merge", 3);
    assert_eq!((merge.kind, merge.role, merge.in_library), (Kind::Process, Role::Relay, true));
    assert_eq!(resolve(&mut program, "user", "spine", 4), None);
    assert_eq!(resolve(&mut program, "streams", "spine", 4), None);
    assert!(program.resolve(merge.module, Atom::new("spine"), 4).is_some());
}

#[test]
fn the_user_overrides_for_the_users_code_only() {
    let mut program = load_clean("p.ent", "merge(_, _, _). writeln(_). mine.");
    assert!(!find(&mut program, "user", "merge", 3).in_library);
    assert!(!find(&mut program, "user", "writeln", 1).in_library);
    assert!(find(&mut program, "streams", "merge", 3).in_library);
    for module in [Atom::private("streams"), Atom::new("system")] {
        let mut resolve = |name, arity| program.resolve(module, Atom::new(name), arity);
        assert!(matches!(resolve("writeln", 1), Some(Callee::Builtin(_))));
        assert_eq!(resolve("mine", 0), None);
    }
}

#[test]
fn kl1s_libraries_need_their_module() {
    let mut program = load_clean("p.ent", "");
    assert_eq!(resolve(&mut program, "user", "new", 3), None);
    assert!(resolve(&mut program, "generic", "new", 3).is_some());
    assert!(resolve(&mut program, "functor_table", "setarg", 4).is_some());
}

#[test]
fn a_users_module_may_share_a_librarys_name() {
    let mut program = load_clean("p.kl1", ":- module streams. spine(_, _, _, _).");
    let library = find(&mut program, "streams", "merge", 2).module;
    assert!(!find(&mut program, "streams", "spine", 4).in_library);
    let Some(Callee::Predicate(id)) = program.resolve(library, Atom::new("spine"), 4) else {
        panic!("the library has lost its own")
    };
    assert!(program.predicate(id).in_library);
}

#[test]
fn libraries_may_need_each_other() {
    let libraries = &[
        ("a.ent", ":- module(a, [a/0, last/0]). a :- b. last :- true | true."),
        ("b.ent", ":- module(b, [b/0]). b :- last."),
    ];
    let (mut program, _) = Program::load(Host { libraries, ..host() }, &[], RunMode::Auto);
    assert_eq!(find(&mut program, "user", "a", 0).kind, Kind::Wiring);
    assert_eq!(find(&mut program, "user", "b", 0).kind, Kind::Wiring);
}

#[test]
fn a_librarys_relations_in_wiring_and_guards() {
    let libraries = &[(
        "l.ent",
        ":- module(l, [one/1, many/1, plain/1, loud/0, '$hidden'/0, op(200, xf, done)]).
         :- mode one(list), many(+).
         :- nondet many/1.
         one([]) :- !. one(_) :- '$flush'(a, _).
         many(1). many(2). plain(1). loud :- nl. '$hidden'.",
    )];
    let load = |text: &str| {
        let input = Input::Text { name: "p.ent".into(), text: format!("p :- true | true. {text}") };
        Program::load(Host { libraries, ..host() }, &[input], RunMode::Auto)
    };
    for (goal, kind) in [("one", Kind::Wiring), ("many", Kind::Relation), ("plain", Kind::Relation)]
    {
        let (mut program, _) = load(&format!("it :- p, {goal}(_)."));
        assert_eq!(find(&mut program, "user", "it", 0).kind, kind, "{goal}");
    }
    let (mut program, diagnostics) = load("it(X) :- one(X), repeat | true.");
    assert!(diagnostics.is_empty() && program.check_libraries().is_empty());
    assert_eq!(find(&mut program, "system", "one", 1).modes, [[Mode::Spine]]);
    assert_eq!(program.library_exports().len(), 5);
    assert_eq!(program.suggestion(Atom::USER, Atom::new("hidden"), 0), None);
    assert!(load("it :- loud | true.").1[0].message.contains("side effect"));
    assert!(load(":- use_module(library(l)). it(3 done).").1.is_empty());
}

#[test]
fn every_library_is_clean_whatever_operators_the_user_has() {
    let mut program = load_clean("p.ent", ":- op(0, xfx, is).");
    let mut diagnostics = program.check_libraries();
    // The runtime's tests, which have every built-in, look for these.
    diagnostics.retain(|it| !it.message.starts_with("unknown predicate"));
    assert!(diagnostics.is_empty(), "{}", render(&program, &diagnostics));
}

#[test]
fn operators_and_modes() {
    let mut program = load_clean(
        "p.ent",
        ":- use_module(library(streams)).
         :- op(700, xfx, [likes, hates]).
         /* Comments may */ :- % come between.
            mode likes(+, -), likes(?, ++).
         :- mode [hates(+, +)].
         mode likes process. ann hates X :- X = mode - 1.",
    );
    let modes = find(&mut program, "user", "likes", 2).modes;
    assert_eq!(modes, [[Mode::Bound, Mode::Output], [Mode::Any, Mode::Ground]]);
    assert!(program.operators().get(Atom::new("hates"), Fixity::Infix).is_some());
    assert!(!program.operators().is_operator(Atom::new("mode")));
}

#[test]
fn the_first_file_sets_the_dialect() {
    for (name, text, dialect) in [
        ("p.ent", "", Dialect::Entail),
        ("p", "", Dialect::Entail),
        ("p.pl", "", Dialect::Prolog),
        ("p.clp", "", Dialect::Textbook),
        ("p.ghc", "", Dialect::Kl1),
        ("p.pl", ":- dialect(kl1).", Dialect::Kl1),
    ] {
        assert_eq!(load_clean(name, text).dialect(), dialect);
    }
}

#[test]
fn queries() {
    let mut program = load_clean("p.ent", "p(_) :- true | true. main :- p(1).");
    let query = program.add_query("p(B), p(_), p(_A), p(B)").unwrap();
    assert_eq!(query.variable_names, ["B", "_A"].map(Atom::new));
    let predicate = program.predicate(query.predicate);
    assert_eq!((predicate.kind, predicate.arity), (Kind::Wiring, 2));
    assert_eq!(program.sources().place(predicate.span), "<goal>:1");

    let query = program.add_query("X = 1.").unwrap();
    assert_eq!(program.predicate(query.predicate).kind, Kind::Relation);
    let query = program.main_query().unwrap().unwrap();
    assert_eq!(program.predicate(query.predicate).kind, Kind::Wiring);
}

#[test]
fn a_missing_file_is_named() {
    let (_, diagnostics) =
        Program::load(host(), &[Input::File("nowhere/p.ent".into())], RunMode::Auto);
    assert_eq!(diagnostics[0].message, "cannot read `nowhere/p.ent`: no such file");
}

#[test]
fn a_program_can_move_between_threads() {
    let program = load_clean("p.ent", "a.");
    assert_eq!(std::thread::spawn(move || program.predicate_count()).join().unwrap(), 1);
}

#[test]
fn size_uses_no_stack() {
    let count = 50_000;
    let chain: String = (0..count).map(|n| format!("w{n} :- w{}.\n", n + 1)).collect();
    let mut program = load_clean("p.ent", &format!("{chain} w{count} :- true | true."));
    assert_eq!(find(&mut program, "user", "w0", 0).kind, Kind::Wiring);

    let (goals, sum) = ("p, ".repeat(count), "1 + ".repeat(count));
    let branches = "1 > 2 -> p ; ".repeat(count);
    for name in ["p.ent", "p.kl1"] {
        load_clean(name, &format!("p :- true | {goals} _ := {sum} 1, ( {branches} p )."));
    }
    let nested = format!("p :- true | {} p {}.", "( true -> ".repeat(count), ")".repeat(count));
    load_clean("p.ent", &nested);
    assert_eq!(load("p.kl1", &nested).1[0].message, "goals are nested too deeply");
}

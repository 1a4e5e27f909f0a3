//! The lowering of KL1. Each snapshot holds a source and the core clauses that it becomes.

mod load_support;

use entail_lang::program::{Callee, Clause, Kind, PredicateId, Program, Role};
use entail_lang::write::{Style, write_named};
use entail_lang::{Atom, Node, NodeId, Operators};
use load_support::load_clean;

fn show_clause(clause: &Clause) -> String {
    let (tree, operators) = (&clause.tree, Operators::standard());
    let show = |term: NodeId| {
        let mut text = String::new();
        let mut name = |term| match tree.node(term) {
            Node::Var(variable) => Some(format!("{}{}", tree.variable_name(variable), variable.0)),
            _ => None,
        };
        write_named(&mut text, tree, term, Style::quoted(&operators), &mut name);
        text
    };
    let [guard, body] = [clause.guard, clause.body].map(|part| part.map_or("true".into(), show));
    format!("{} :- {guard} | {body}.", show(clause.head))
}

fn users_clauses(program: &Program) -> Vec<&Clause> {
    let all = (0..program.predicate_count() as u32).map(|id| program.predicate(PredicateId(id)));
    all.filter(|predicate| !predicate.in_library).flat_map(|it| it.clauses.iter()).collect()
}

macro_rules! cases {
    ($($name:ident $source:literal)*) => {$(
        #[test]
        fn $name() {
            let source: Vec<&str> = $source.trim().lines().map(str::trim).collect();
            let source = source.join("\n");
            let program = load_clean("p.kl1", &source);
            let lowered: Vec<_> = users_clauses(&program).into_iter().map(show_clause).collect();
            insta::assert_snapshot!(format!("{source}\n-----\n{}", lowered.join("\n")));
        }
    )*};
}

cases! {
    arithmetic "
        p(X, Y) :- X / 2 > - X mod 3 | Y := X / 2 + int(1.0 / 2.0).
        p(X, Y) :- X $< 1.0 / 3.0 | Y $:= pow(X, 2.0) / float(7 / 2) + ceil(X).
        p(X, ~(X + 1)) :- X = f(~(2 / 1)) | p([~(X * 2)], $~(1.0 / 2.0))."
    constants r#"
        :- with((Size = 8, Origin = point(0, #"a"))).
        p(Size, X) :- X = [Origin, string#"abc", key#lf, {1, 2}, {}, a#b]."#
    guards r"
        p(X, Y) :- list(X), ( X \= Y ; atomic(Y) ), display_console(X) | true.
        p(X, Y) :- add(X, 1, Z), modulo(Z, 2, Y) | subtract(X, 1, Y).
        p(V, E) :- vector(V, N), vector_element(V, ~(N - 1), E) | true.
        p(S, C) :- string(S, _, 8), string_element(S, 0, C) | true.
        p(T, A) :- functor(T, f, _), arg(1, T, A) | true."
    priorities "
        p(N) :- p(N)@lower_priority, p(N)@lower_priority(N / 2), main:p(N)@priority(N).
        p(N) :- p(N)@node(N)."
    conditionals "
        p(X) :- ( X > 0 -> p(1) ; alternatively ; X < 0 -> p(2) ; otherwise ; true -> p(3) ).
        p(X) :- ( X = a -> p(1) ; otherwise ; X = b -> p(2) ; X = c -> p(3) )."
    argument_pairs "
        p(X)-S :- p(X)-S, p(S)+1+2, p(X)-S@lower_priority.
        p(_)-S.
        p(X)-S :- S <= X, X => S, S += 1, S /= 2, S <== f(S).
        p(X)-S :- ( X > 0 -> S <= a ; otherwise ; true -> true ), main:p(X)-S."
}

#[test]
fn separators_rank_the_clauses() {
    let program = load_clean("p.kl1", "p(1). alternatively. p(2). otherwise. p(3). p(4). q.");
    let ranks = |clause: &Clause| (clause.otherwise_rank, clause.preference_rank);
    let ranks: Vec<_> = users_clauses(&program).into_iter().map(ranks).collect();
    assert_eq!(ranks, [(0, 0), (0, 1), (1, 1), (1, 1), (0, 0)]);
}

#[test]
fn every_predicate_is_a_process_of_its_module() {
    let text = ":- module util. p. :- module main. main :- util:p, p. p.";
    let mut program = load_clean("p.kl1", text);
    let main = program.main_query().unwrap().unwrap().predicate;
    assert_eq!(program.predicate(main).module, Atom::new("main"));
    assert!(program.add_query("p, X := 7 / 2").is_ok());
    assert!(program.add_query("main").is_err());
    let mut all = (0..3).map(|id| program.predicate(PredicateId(id)));
    assert!(all.all(|predicate| predicate.kind == Kind::Process));
}

#[test]
fn lowered_goals_point_to_the_users_text() {
    let program = load_clean("p.kl1", "p(V) :- vector(V, 2) | p(~(1 + 2)).");
    let clause = users_clauses(&program)[0];
    let texts = |goals: Option<NodeId>| -> Vec<&str> {
        let goals = clause.tree.operands(goals.unwrap(), Atom::COMMA);
        goals.into_iter().map(|goal| program.sources().text(clause.tree.span(goal))).collect()
    };
    assert_eq!(texts(clause.guard), ["vector(V, 2)", "vector(V, 2)"]);
    assert_eq!(texts(clause.body), ["~(1 + 2)", "p(~(1 + 2))"]);
}

#[test]
fn the_librarys_servers_are_never_stuck() {
    let mut program = load_clean("p.kl1", "main :- io:outstream([]), generic:new(merge, _, _).");
    program.check_libraries();
    for (module, name, arity) in [("kl1_output", "serve", 3), ("kl1_merger", "forward", 2)] {
        let callee = program.resolve(Atom::private(module), Atom::new(name), arity);
        let Some(Callee::Predicate(id)) = callee else { panic!("{name} is missing") };
        assert_eq!(program.predicate(id).role, Role::Passive);
    }
}

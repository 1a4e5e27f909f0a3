//! Grammar rules and run modes. Each snapshot holds a source and the clauses that it becomes.

mod load_support;

use entail_lang::program::{Clause, Input, Kind, Program, RunMode};
use entail_lang::write::{Style, write_named};
use entail_lang::{Node, NodeId, Operators};
use load_support::{host, load_clean, render};

fn load(name: &str, text: &str, mode: RunMode) -> Program {
    let input = Input::Text { name: name.into(), text: text.into() };
    let (program, diagnostics) = Program::load(host(), &[input], mode);
    assert!(diagnostics.is_empty(), "{}", render(&program, &diagnostics));
    program
}

fn show_clause(Clause { tree, head, guard, body, .. }: &Clause) -> String {
    let operators = Operators::standard();
    let show = |term: NodeId| {
        let mut text = String::new();
        let mut name = |term| match tree.node(term) {
            Node::Var(variable) => Some(match tree.variable_name(variable).as_str() {
                "_" => format!("_{}", variable.0),
                name => name.into(),
            }),
            _ => None,
        };
        write_named(&mut text, tree, term, Style::quoted(&operators), &mut name);
        text
    };
    let guard = guard.map_or(String::new(), |guard| show(guard) + " | ");
    format!("{} :- {guard}{}.", show(*head), body.map_or("true".into(), show))
}

macro_rules! cases {
    ($($name:ident $file:literal $mode:ident $source:literal)*) => {$(
        #[test]
        fn $name() {
            let source: Vec<&str> = $source.trim().lines().map(str::trim).collect();
            let source = source.join("\n");
            let program = load($file, &source, RunMode::$mode);
            let users = program.predicates().filter(|(_, predicate)| !predicate.in_library);
            let clauses: Vec<String> =
                users.flat_map(|(_, it)| it.clauses.iter()).map(show_clause).collect();
            insta::assert_snapshot!(format!("{source}\n-----\n{}", clauses.join("\n")));
        }
    )*};
}

cases! {
    grammar_rules "p.pl" Auto r#"
        a --> [].
        a --> "hi", a, [x].
        a --> a, !, { nl }.
        a --> ( [x] -> a ; \+ a | user:a ).
        b(X), [X] --> [X], call(b, X), X.
        m:c --> a.
        phrase(_, _, _)."#
    commit "p.pl" Commit "
        :- dynamic d/1.
        d(1).
        p(1).
        p(X) :- X = f(Y), dif(Y, 0), Y > 1, p(Y), Y < 9.
        q(X) :- X > 0 | p(X)."
    search_guards "p.ent" Search r"
        p(X, Y) :- X == f(Z), Z \= Y ; X \= g(_) | true.
        p(X, Y) :- Z > 0, Z is X + 1, X @< Y | true.
        p(X, Y) :- integer(X), wait(Y), r(X, Z), arg(1, Y, Z) | true.
        r(1, 2)."
    search_bodies "p.ent" Search "
        p(X, Y) :- true | Y is X + 1, p(Y, _) @ lower_priority, writeln(f(Y)), nl, X.
        main :- p(1, X), functor(X, _, 2)."
    search_choices "p.ent" Search "
        p([X|_], Y) :- true | ( X = f(Z) -> Y = Z ; X = g -> Y = 1 ; Y = 2 ).
        p(_, Y) :- otherwise | Y = 3."
    search_kl1 "p.kl1" Search "
        p(a, Y) :- ( Y = 1 -> true ; Y = 2 -> true ).
        otherwise.
        p(X, Y) :- Y := X."
}

#[test]
fn a_later_query_is_judged_by_the_kinds_as_written() {
    let mut program = load("p.ent", "p(_) :- true | true.", RunMode::Search);
    for (goal, is_delayed) in [("Y is X, p(X)", true), ("Y is X, p(X), !", false)] {
        let query = program.add_query(goal).unwrap();
        let predicate = program.predicate(query.predicate);
        assert_eq!(predicate.kind, Kind::Relation);
        assert_eq!(show_clause(&predicate.clauses[0]).contains("$delayed"), is_delayed);
    }
}

#[test]
fn size_uses_no_stack() {
    let count = 20_000;
    load_clean("p.pl", &format!("a --> {} a {}.", "( a, \\+ ".repeat(count), ")".repeat(count)));
    let (goals, branches) = ("p(X), ".repeat(count), "X > 2 -> p(X) ; ".repeat(count));
    load("p.ent", &format!("p(X) :- true | {goals} ( {branches} true )."), RunMode::Search);

    let text = format!("p :- true | {} p {}.", "( true -> ".repeat(300), ")".repeat(300));
    let inputs = [Input::Text { name: "p.ent".into(), text }];
    let (_, errors) = Program::load(host(), &inputs, RunMode::Search);
    assert_eq!(errors[0].message, "choices are nested too deeply");
}

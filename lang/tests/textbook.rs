//! What the textbook dialect is lowered to.

mod load_support;

use entail_lang::program::{Clause, Program};
use entail_lang::write::{Style, write_named};
use entail_lang::{Node, NodeId, Operators};
use load_support::load_clean;

fn show(Clause { tree, head, guard, body, .. }: &Clause) -> String {
    let operators = Operators::standard();
    let show = |term: NodeId| {
        let mut text = String::new();
        let mut name = |term| match tree.node(term) {
            Node::Var(variable) => Some(tree.variable_name(variable).to_string()),
            _ => None,
        };
        write_named(&mut text, tree, term, Style::quoted(&operators), &mut name);
        text.replace("system:'$equate'", "eq")
    };
    let guard = guard.map_or(String::new(), |guard| show(guard) + " | ");
    format!("{} :- {guard}{}", show(*head), body.map_or("true".into(), show))
}

fn first_clause(program: &Program) -> String {
    show(&program.predicates().next().unwrap().1.clauses[0])
}

fn lowers(table: &[(&str, &str)]) {
    for (source, expected) in table {
        assert_eq!(first_clause(&load_clean("p.clp", source)), *expected, "of {source}");
    }
}

#[test]
fn operations_leave_heads_and_arguments() {
    lowers(&[
        ("p(X+1) :- p([f(-X)]).", "p(_) :- eq(_,X+1),eq(_,-X),p([f(_)])"),
        ("p(a-1, foo/2, max(X,1), X).", "p(a-1,foo/2,max(X,1),X) :- true"),
        ("p(1/3, 0.1, 2.0, -1.5e2, 1/0).", "p(1r3,1r10,2,-150,_) :- eq(_,1/0)"),
    ]);
}

#[test]
fn equations_and_comparisons() {
    lowers(&[
        ("p(X,Y) :- pow(Y,2) = X, X+1 = Y*2.", "p(X,Y) :- eq(X,Y^2),eq(0,X+1-Y*2)"),
        ("p(X,Y) :- X = Y, X = f(Y+1).", "p(X,Y) :- X=Y,eq(_,Y+1),X=f(_)"),
        ("P(X,Y) :- X <= Y+1, X!=1, X != Y.", r"'P'(X,Y) :- X=<Y+1,X=\=1,dif(X,Y)"),
    ]);
}

#[test]
fn goal_arguments_are_goals() {
    lowers(&[
        ("p(X) :- once(p(X+1)).", "p(X) :- once((eq(_,X+1),p(_)))"),
        ("p(X) :- try_tell(X = X*2, _).", "p(X) :- try_tell(X=:=X*2,_)"),
    ]);
}

#[test]
fn a_process_asks() {
    lowers(&[
        ("p(X, X+1) :- Y = X*2, X = Y-1 | true.", "p(X,_) :- _=:=X+1,Y is X*2,X=:=Y-1 | true"),
        ("p(X, X+1). p(_, _) :- otherwise | true.", "p(X,_) :- _=:=X+1 | true"),
        ("p(X) :- true | ( X = X*2 -> X = X+1 ).", "p(X) :- true | X=:=X*2->eq(X,X+1)"),
    ]);
}

#[test]
fn a_query_is_lowered() {
    let mut program = load_clean("p.clp", "A(_).");
    let query = program.add_query("A(X + 0.5)").unwrap();
    let lowered = show(&program.predicate(query.predicate).clauses[0]);
    assert_eq!(lowered, "'$query'(X) :- eq(_,X+1r2),'A'(_)");
}

#[test]
fn size_uses_no_stack() {
    let count = 20_000;
    let (sum, nest, end) = ("X + ".repeat(count), "f(".repeat(count), ")".repeat(count));
    load_clean("p.clp", &format!("p(X) :- {} p({nest}{sum}1{end}){end}.", "once(".repeat(count)));
}

#[test]
fn only_clpr_makes_floats() {
    assert!(load_clean("p.pl", ":- use_module(library(clpr)).").reals_are_floats());
    assert!(!load_clean("p.pl", ":- use_module(library(clpq)).").reals_are_floats());
}

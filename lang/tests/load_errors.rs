//! What the loader says about faulty programs. Each snapshot holds a source and its messages.

mod load_support;

use load_support::{load, load_clean, render};

macro_rules! cases {
    ($($name:ident $file:literal $source:literal)*) => {$(
        #[test]
        fn $name() {
            let source: Vec<&str> = $source.trim().lines().map(str::trim).collect();
            let source = source.join("\n");
            let (program, diagnostics) = load($file, &source);
            let messages = render(&program, &diagnostics);
            insta::assert_snapshot!(format!("{source}\n-----\n{messages}"));
        }
    )*};
}

cases! {
    heads "p.ent" "
        X :- true.
        3.
        a, b.
        X = X.
        wait(_).
        otherwise.
        [file].
        catch(_, _, _).
        system:p.
        a => b."
    grammar_rules "p.pl" "
        X --> a.
        [a] --> b.
        a --> 3.
        a --> [x|_].
        a, b --> []."
    conditionals "p.pl" "
        :- else.
        :- if(current_predicate(p/1)).
        :- endif.
        :- endif.
        :- if(true)."
    directives "p.ent" "
        :- initialization(true, later).
        :- table p(best).
        :- set_prolog_flag(double_quotes, text).
        :- meta_predicate m(10).
        :- dynamic (=)/2, guarded/0.
        guarded :- true | true.
        :- passive p/1.
        :- dialect(cobol).
        :- use_module(mine).
        :- process p, q/1.
        :- mode r(+, in), s(+)."
    operators "p.ent" "
        :- op(1201, xfx, a).
        :- op(700, xxx, a).
        :- op(700, xfx, [',', '|', {}, 3]).
        :- op(200, xf, *)."
    unknown_in_a_process "p.ent" "
        main :- true | consumr([]), consumer([], 1), merg(_, _, _), xyzzy.
        consumer(X) :- integr(X) | true."
    unknown_in_a_relation "p.ent" "
        parent(ann, bob).
        grandparent(X, Z) :- parnet(X, Y), parnet(Y, Z).
        main :- source(Xs), parent(_, _), snik(Xs).
        source(Xs) :- true | Xs = [].
        sink(_) :- true | true.
        careful :- catch((true, optional), _, true), forall(true, call(parent, ann))."
    guards "p.ent" r"
        p(X) :- var(X) | true.
        p(X) :- writeln(X) | true.
        p(X) :- p(X) | true.
        p(X) :- quiet(X), functor(X, f, _), loud(X) | true.
        p(X) :- \+ X = 1 | true.
        p(X) :- true | ( X -> true ; true ).
        p(X) :- catch(write(X), _, true) | true.
        quiet(X) :- quiet(X) ; true.
        loud(X) :- quiet(X), ( true ; nl )."
    bodies "p.ent" "
        p(_) :- true | !.
        p(X) :- true | X, 3.
        p(X) :- true | ( p(X) ; once(X), call(p, X), q(X) ).
        p(X) :- true | p(X) @ node(1).
        p(X) :- true | X:p(X).
        p(X) :- true | atom(X)."
    arithmetic "p.ent" "
        p(X) :- X > word, X < random(3) + cputime + pi + [0'a] | true.
        p(X) :- X > size(X) | _ is x + 1, _ is [1, 2].
        relation(X) :- X is later(1)."
    kl1 "p.kl1" r#"
        :- module main.
        :- with(size = 3).
        otherwise.
        main :- helper, generic:elemnt(_, 0, _).
        p :- ( p ; true -> p ).
        p :- inline:"exit(0);".
        :- module util.
        helper."#
}

#[test]
fn too_many_arguments() {
    let text = format!("p({}_) :- true | true.", "_, ".repeat(250));
    assert_eq!(load("p.ent", &text).1[0].message, "a process may have at most 250 arguments");
}

#[test]
fn a_call_of_a_rejected_clause_is_not_a_second_error() {
    assert_eq!(load("p.ent", "main :- true | bad(1). bad(X :- true | true.").1.len(), 1);
}

#[test]
fn queries() {
    let mut program = load_clean("p.ent", "main(_). colour(red). p :- true | true.");
    let mut errors = program.main_query().unwrap_err();
    assert!(program.add_query("color(X)").is_ok());
    errors.extend(program.add_query("p, color(X)").unwrap_err());
    errors.extend(program.add_query("colour(X").unwrap_err());
    insta::assert_snapshot!(render(&program, &errors));
}

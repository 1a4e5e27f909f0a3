//! KL1's guard predicates that the core lacks, each as the asks that it stands for.

use std::sync::LazyLock;

use super::build::instantiate;
use crate::read::{DoubleQuotes, Parsed, Reader, Syntax};
use crate::source::FileId;
use crate::{Atom, Dialect, NodeId, Operators, Tree};

/// A head's arguments are distinct variables. `system:` reaches the built-in even where the user
/// has a predicate of that name, and `wait/1` keeps `functor/3` from building a term.
const DEFINITIONS: &str = "
    list(X) :- X = [_|_].
    display_console(_) :- true.
    add(X, Y, Z) :- Z is X + Y.
    subtract(X, Y, Z) :- Z is X - Y.
    multiply(X, Y, Z) :- Z is X * Y.
    divide(X, Y, Z) :- Z is X // Y.
    modulo(X, Y, Z) :- Z is X rem Y.
    functor(T, Name, Arity) :- wait(T), system:functor(T, Name, Arity).
    arg(I, T, Argument) :- compound(T), system:arg(I, T, Argument).
    vector(V, Size) :- wait(V), system:vector_size(V, Size).
    vector_element(V, I, Element) :- compound(V), J is I + 0, system:vector_get(V, J, Element).
    string(S, Size, Bits) :- string(S), system:string_length(S, Size), Bits = 8.
    string_element(S, I, Code) :- string(S), J is I + 1, system:string_code(J, S, Code).
    compare(X, Y, Sign) :- X @< Y, Sign = -1 ; X == Y, Sign = 0 ; X @> Y, Sign = 1.
    string_less_than(S, T) :- string(S), string(T), S @< T.
    string_not_less_than(S, T) :- string(S), string(T), S @>= T.
    hash(X, Hash) :- ground(X), system:term_hash(X, Hash).

    'generic:less_than'(X, Y) :- X @< Y.
    'generic:not_less_than'(X, Y) :- X @>= Y.
    'generic:greater_than'(X, Y) :- X @> Y.
    'generic:not_greater_than'(X, Y) :- X @=< Y.
    'generic:equal'(X, Y) :- float(X), X =:= Y.
    'generic:not_equal'(X, Y) :- float(X), X =\\= Y.
    'generic:element'(X, I, E) :-
        string(X), J is I + 1, system:string_code(J, X, E) ; compound(X), J is I + 0, system:vector_get(X, J, E).
    'generic:module'(X) :- X = #(module, _).
    'generic:predicate'(X) :- X = #(predicate, _).
    'generic:arity'(X, Arity) :- X = #(predicate, _:_/Arity).
";

struct Macro {
    tree: Tree,
    head: NodeId,
    expansion: NodeId,
}

static MACROS: LazyLock<Vec<Macro>> = LazyLock::new(|| {
    let operators = &Operators::standard();
    let syntax =
        Syntax { operators, double_quotes: DoubleQuotes::String, dialect: Dialect::Entail };
    let mut reader = Reader::new(FileId::default(), DEFINITIONS);
    let next = || {
        let Parsed { tree, root } = reader.next_term(syntax)?.ok()?;
        let [head, expansion] = tree.as_compound(root, Atom::NECK)?;
        Some(Macro { tree, head, expansion })
    };
    std::iter::from_fn(next).collect()
});

/// The asks that a guard goal stands for, if it is one of these. `is_method` says that `generic:` is before it.
pub fn expand(tree: &mut Tree, goal: NodeId, is_method: bool) -> Option<NodeId> {
    let (name, arguments) = tree.callable(goal)?;
    let is_named = |known: Atom| {
        known == name || is_method && known.as_str().strip_prefix("generic:") == Some(name.as_str())
    };
    let found = MACROS.iter().find(|candidate| {
        let head = candidate.tree.callable(candidate.head);
        head.is_some_and(|(known, parameters)| {
            is_named(known) && parameters.len() == arguments.len()
        })
    })?;
    let bindings = found.tree.variables(found.head).zip(arguments.iter().copied()).collect();
    Some(instantiate(tree, (&found.tree, found.expansion), bindings, tree.span(goal)))
}

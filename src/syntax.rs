//! Reads text as a prompt must, before it is a goal. The operators are the standard ones.
//!
//! ```
//! use entail::{Term, syntax};
//!
//! assert!(!syntax::holds_full_term("greet('Dr."));
//! assert_eq!(syntax::read_term("help(\"is\")."), Some(Term::compound("help", [Term::atom("is")])));
//! ```

pub use entail_lang::read::holds_full_term;
use entail_lang::read::{self, DoubleQuotes, Parsed, Reader, Syntax};
use entail_lang::source::FileId;
pub use entail_lang::visible::visible;
use entail_lang::{Atom, Dialect, Node, NodeId, Number, Operators, Tree};
use entail_runtime::DEEPEST_VALUE;

use crate::Term;

fn with_syntax<T>(action: impl FnOnce(Syntax<'_>) -> T) -> T {
    action(Syntax {
        operators: &Operators::standard(),
        double_quotes: DoubleQuotes::Atom,
        dialect: Dialect::Entail,
    })
}

/// Whether a text has nothing but spaces and whole comments.
pub fn is_layout(text: &str) -> bool {
    with_syntax(|syntax| Reader::new(FileId(0), text).next_term(syntax).is_none())
}

/// The term that is the whole of a text, with `"words"` as atoms. `None` if there is none, or it is
/// over 256 levels deep.
pub fn read_term(text: &str) -> Option<Term> {
    let Parsed { tree, root } =
        with_syntax(|syntax| read::read_one(FileId(0), text, syntax)).ok()?;
    term_of(&tree, root, 0)
}

/// Its variables are numbered from `first_variable`.
pub(crate) fn term_of(tree: &Tree, node: NodeId, first_variable: usize) -> Option<Term> {
    term_at(tree, node, first_variable, DEEPEST_VALUE)
}

fn term_at(tree: &Tree, node: NodeId, first_variable: usize, depth_left: usize) -> Option<Term> {
    let depth_left = depth_left.checked_sub(1)?;
    let each = |nodes: &[NodeId]| {
        nodes.iter().map(|&it| term_at(tree, it, first_variable, depth_left)).collect::<Option<_>>()
    };
    let (items, tail) = tree.list_items(node);
    Some(match tree.node(node) {
        _ if matches!(tree.node(tail), Node::Atom(Atom::NIL)) => Term::List(each(&items)?),
        Node::Var(variable) => Term::Variable(first_variable + variable.0 as usize),
        Node::Atom(name) => Term::atom(name.as_str()),
        Node::Int(value) | Node::Number(&Number::Int(value)) => Term::Integer(value),
        Node::Number(&Number::Float(value)) => Term::Float(value),
        Node::Number(exact) => Term::Exact(exact.to_string()),
        Node::String(text) => Term::String(text.into()),
        Node::Compound(name, arguments) => Term::Compound(name.to_string(), each(arguments)?),
    })
}

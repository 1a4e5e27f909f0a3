//! Any term, written quoted, reads back as itself.

use dashu::integer::IBig;
use dashu::rational::RBig;
use entail_lang::operators::Specifier;
use entail_lang::read::{Syntax, read_one};
use entail_lang::write::Style;
use entail_lang::{Atom, Node, NodeId, Number, Operators, Span, Tree, VarId};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

#[derive(Clone, Debug)]
enum Term {
    Variable(usize),
    Number(Number),
    String(String),
    /// An atom, if there are no arguments.
    Compound(String, Vec<Term>),
}

const VARIABLES: [&str; 3] = ["X", "_y", "Épée1"];

const USER_OPERATORS: &[(u16, Specifier, &str)] = &[
    (200, Specifier::Xf, "! squared"),
    (200, Specifier::Yf, "++ times"),
    (200, Specifier::Yfx, "e"),
    (100, Specifier::Fx, "# the"),
    (500, Specifier::Fy, "not"),
    (500, Specifier::Xfy, ".. r"),
    (700, Specifier::Xfx, "Likes é → x"),
    (1100, Specifier::Yf, "Done"),
];

const OPERATOR_NAMES: &str = "- - - + \\ \\+ * ^ ** = :- ?- --> , | ; -> : @ & is mod dynamic \
                              ! squared ++ times e # the not .. r Likes é → x Done";

const AWKWARD_NAMES: &[&str] = &[
    "", "a", "aB_1", "A", "_", "1", "[]", "{}", ".", "...", "/*", "+/*", "%", "'", "\"", "`", "\\",
    "a b", "a.", "\n", "\0", "(", "$VAR", "Inf", "日本", "É", "ǅ", "a→", "😀", "e\u{301}",
];

fn operators() -> Operators {
    let mut operators = Operators::standard();
    for (name, operator) in Operators::from_rows(USER_OPERATORS).iter() {
        operators.define(operator.priority, operator.specifier, name);
    }
    operators
}

fn text() -> impl Strategy<Value = String> {
    vec(any::<char>(), 0..4).prop_map(String::from_iter)
}

fn name() -> impl Strategy<Value = String> {
    prop_oneof![
        6 => select(Vec::from_iter(OPERATOR_NAMES.split(' '))).prop_map(String::from),
        2 => select(AWKWARD_NAMES).prop_map(String::from),
        1 => text(),
    ]
}

fn number() -> impl Strategy<Value = Number> {
    let floats = [0.0, -0.0, 1.0, -1.5, 1e15, 1e-7, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    prop_oneof![
        3 => (-2..3i64).prop_map(Number::Int),
        1 => select(vec![i64::MIN, i64::MAX]).prop_map(Number::Int),
        1 => any::<i128>().prop_map(|value| IBig::from(value).into()),
        1 => (-9..9i8, 1..9u8).prop_map(|(n, d)| RBig::from_parts(n.into(), d.into()).into()),
        1 => any::<f64>().prop_map(Number::Float),
        1 => select(floats.to_vec()).prop_map(Number::Float),
    ]
}

fn list(items: Vec<Term>, tail: Option<Term>) -> Term {
    let tail = tail.unwrap_or(Term::Compound("[]".into(), vec![]));
    items.into_iter().rfold(tail, |rest, item| Term::Compound(".".into(), vec![item, rest]))
}

fn term() -> impl Strategy<Value = Term> {
    let leaf = prop_oneof![
        3 => name().prop_map(|name| Term::Compound(name, vec![])),
        3 => number().prop_map(Term::Number),
        1 => (0..VARIABLES.len()).prop_map(Term::Variable),
        1 => text().prop_map(Term::String),
    ];
    leaf.prop_recursive(5, 40, 2, |inner| {
        let compound = |arities| {
            (name(), vec(inner.clone(), arities))
                .prop_map(|(name, parts)| Term::Compound(name, parts))
        };
        prop_oneof![
            8 => compound(1..3),
            1 => compound(3..4),
            1 => inner.clone().prop_map(|body| Term::Compound("{}".into(), vec![body])),
            1 => (vec(inner.clone(), 1..3), proptest::option::of(inner.clone()))
                .prop_map(|(items, tail)| list(items, tail)),
        ]
    })
}

fn add(tree: &mut Tree, term: &Term) -> NodeId {
    let span = Span::default();
    match term {
        Term::Variable(index) => tree.add_variable(VarId(*index as u32), span),
        Term::Number(number) => tree.add_number(number.clone(), span),
        Term::String(text) => tree.add_string(text, span),
        Term::Compound(name, arguments) => {
            let arguments: Vec<NodeId> = arguments.iter().map(|term| add(tree, term)).collect();
            tree.add_compound(Atom::new(name), &arguments, span)
        }
    }
}

/// A description of a term that owes nothing to the writer.
fn outline(tree: &Tree, root: NodeId) -> Vec<String> {
    let describe = |id| match tree.node(id) {
        Node::Var(variable) => tree.variable_name(variable).to_string(),
        Node::Compound(name, arguments) => format!("{name:?}/{}", arguments.len()),
        leaf => format!("{leaf:?}"),
    };
    tree.subterms(root).map(describe).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn quoted_text_reads_back(term in term(), spaced: bool) {
        let (mut tree, operators) = (Tree::default(), &operators());
        for name in VARIABLES {
            tree.new_variable(Atom::new(name));
        }
        let root = add(&mut tree, &term);
        let syntax =
            Syntax { operators, double_quotes: Default::default(), dialect: Default::default() };
        for ignore_ops in [false, true] {
            let style = Style { ignore_ops, spaced, number_vars: false, ..Style::quoted(operators) };
            let text = entail_lang::write::show_in(&tree, root, style);
            let read = read_one(Default::default(), &format!("{text} ."), syntax);
            let read = read.map(|parsed| outline(&parsed.tree, parsed.root));
            prop_assert_eq!(read, Ok(outline(&tree, root)), "{}", text);
        }
    }
}

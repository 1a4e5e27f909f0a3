//! Writing terms that are deep, long, shared or cyclic.

use entail_lang::write::{
    FormatError, Shape, Style, Terms, cycle_heads, format, write_canonical, write_named, write_term,
};
use entail_lang::{Atom, Operators};

/// Each term is a name and the indices of its arguments.
struct Graph(Vec<(Atom, Vec<usize>)>);

impl Graph {
    fn new(nodes: &[(&str, &[usize])]) -> Graph {
        Graph(nodes.iter().map(|(name, arguments)| (Atom::new(name), arguments.to_vec())).collect())
    }

    /// `length` terms with the `arguments` made from the next one's index, and then `[]`.
    fn chain(name: &str, length: usize, arguments: impl Fn(usize) -> Vec<usize>) -> Graph {
        let name = Atom::new(name);
        let links = (1..=length).map(|next| (name, arguments(next)));
        Graph(links.chain([(Atom::NIL, vec![])]).collect())
    }

    fn text(&self) -> String {
        let mut out = String::new();
        write_term(&mut out, self, 0, Style::quoted(&Operators::standard()));
        out
    }
}

impl Terms for Graph {
    type Term = usize;

    fn shape(&self, term: usize) -> Shape<'_> {
        match &self.0[term] {
            (Atom::UNDERSCORE, _) => Shape::Variable,
            (name, arguments) if arguments.is_empty() => Shape::Atom(*name),
            (name, arguments) => Shape::Compound(*name, arguments.len()),
        }
    }

    fn argument(&self, term: usize, index: usize) -> usize {
        self.0[term].1[index]
    }

    fn identity(&self, term: usize) -> u64 {
        term as u64
    }
}

const LONG: usize = 300_000;

#[test]
fn deep_and_long_terms_need_no_native_stack() {
    let nested = Graph::chain("f", LONG, |next| vec![next]);
    assert!(nested.text() == "f(".repeat(LONG) + "[]" + &")".repeat(LONG));
    assert!(cycle_heads(&nested, &[0]).is_empty());
    let sum = Graph::chain("+", LONG, |next| vec![next, LONG]);
    assert!(sum.text() == "[]+".repeat(LONG) + "[]");
    let list = Graph::chain(".", LONG, |next| vec![LONG, next]);
    assert!(list.text() == format!("[{}[]]", "[],".repeat(LONG - 1)));
}

#[test]
fn cyclic_terms_are_written_with_substitutions() {
    for (graph, expected) in [
        (Graph::new(&[("f", &[0])]), "@(_S1,[_S1=f(_S1)])"),
        (Graph::new(&[("-", &[0])]), "@(_S1,[_S1= -_S1])"),
        (Graph::new(&[(",", &[0, 0])]), "@(_S1,[_S1=(_S1,_S1)])"),
        (Graph::new(&[(".", &[2, 1]), (".", &[2, 1]), ("a", &[])]), "@([a|_S1],[_S1=[a|_S1]])"),
        (
            Graph::new(&[("g", &[1]), ("f", &[1, 2]), (".", &[3, 2]), ("_", &[])]),
            "@(g(_S1),[_S1=f(_S1,_S2),_S2=[_3|_S2]])",
        ),
    ] {
        assert_eq!(graph.text(), expected);
    }
    let ring = Graph::chain(".", LONG, |next| vec![LONG, next % LONG]);
    assert!(ring.text() == format!("@(_S1,[_S1=[{}[]|_S1]])", "[],".repeat(LONG - 1)));
}

#[test]
fn sharing_is_not_a_cycle() {
    assert_eq!(Graph::chain("f", 2, |next| vec![next, next]).text(), "f(f([],[]),f([],[]))");
    assert!(cycle_heads(&Graph::chain("f", 200, |next| vec![next, next]), &[0, 1]).is_empty());
}

#[test]
fn names_and_depth_limits_cut_cycles() {
    let (operators, list) = (Operators::standard(), Graph::new(&[(".", &[1, 0]), ("a", &[])]));
    let (style, mut out) = (Style::plain(&operators), String::new());
    write_named(&mut out, &list, 0, style, &mut |_| Some("Xs".into()));
    write_term(&mut out, &list, 0, Style { max_depth: Some(4), ..style });
    assert_eq!(out, "[a|Xs][a,a,a|...]");
}

#[test]
fn other_ways_to_write_end_on_cycles_too() {
    let (list, mut out) = (Graph::new(&[(".", &[1, 0]), ("a", &[])]), String::new());
    write_canonical(&mut out, &list, 0);
    assert_eq!(out, "@(_S1,[_S1=[a|_S1]])");
    let text = format(&list, "~s", &[0], 0, &Operators::default(), &mut |_| None);
    assert_eq!(text, Err(FormatError::Type("text", 0)));
}

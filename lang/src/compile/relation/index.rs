//! Indexing on any argument: switches that leave only the clauses whose heads could match.

use rustc_hash::FxHashMap;

use super::Selection;
use crate::compile::ir::{Pattern, REGISTER_LIMIT, Register};
use crate::compile::values::small_int;
use crate::program::Predicate;
use crate::{Atom, Node};

/// The index may list each clause about this many times.
const ENTRIES_PER_CLAUSE: usize = 32;
const LEAST_ENTRIES: usize = 1000;

struct IndexBuilder {
    /// By clause and then by argument. `None` could match anything.
    patterns: Vec<Vec<Option<Pattern>>>,
    nodes: Vec<Selection>,
    /// The node for some clauses, with the first argument that is still to be looked at.
    known: FxHashMap<(Vec<usize>, usize), usize>,
    unbuilt: std::collections::VecDeque<(usize, usize)>,
    entries_left: usize,
}

pub(super) fn build(predicate: &Predicate) -> Vec<Selection> {
    let patterns = predicate.clauses.iter().map(|clause| {
        clause
            .tree
            .arguments(clause.head)
            .iter()
            .map(|&argument| pattern(clause.tree.node(argument)))
            .collect()
    });
    let count = predicate.clauses.len();
    let entries_left = LEAST_ENTRIES + ENTRIES_PER_CLAUSE * count;
    let mut builder = IndexBuilder {
        patterns: patterns.collect(),
        nodes: vec![],
        known: Default::default(),
        unbuilt: Default::default(),
        entries_left,
    };
    builder.node((0..count).collect(), 0);
    while let Some((id, first_argument)) = builder.unbuilt.pop_front() {
        if let Selection::Try(clauses) = builder.nodes[id].clone()
            && let Some(switch) = (first_argument..predicate.arity)
                .find_map(|argument| builder.switch(&clauses, argument))
        {
            builder.nodes[id] = switch;
        }
    }
    builder.nodes
}

/// A switch only looks, so the arguments that a pattern loads go where nothing reads them.
fn pattern(node: Node<'_>) -> Option<Pattern> {
    let compound = |name: Atom, arity| {
        Some(Pattern::Compound { name, arity, first: REGISTER_LIMIT as Register })
    };
    match node {
        Node::Atom(name) => Some(Pattern::Atom(name)),
        Node::Int(value) => small_int(value).map(|_| Pattern::Int(value)),
        Node::Compound(name, arguments) if arguments.len() < REGISTER_LIMIT => {
            compound(name, arguments.len() as u16)
        }
        _ => None,
    }
}

impl IndexBuilder {
    fn node(&mut self, clauses: Vec<usize>, first_argument: usize) -> usize {
        let first_argument = if clauses.len() > 1 { first_argument } else { usize::MAX };
        *self.known.entry((clauses.clone(), first_argument)).or_insert_with(|| {
            self.nodes.push(Selection::Try(clauses));
            self.unbuilt.push_back((self.nodes.len() - 1, first_argument));
            self.nodes.len() - 1
        })
    }

    /// `None` if the argument does not tell the clauses apart, or the index is large enough.
    fn switch(&mut self, clauses: &[usize], argument: usize) -> Option<Selection> {
        let (mut order, mut indifferent) = (Vec::new(), Vec::new());
        let mut wanting: FxHashMap<Pattern, Vec<usize>> = FxHashMap::default();
        for &clause in clauses {
            match self.patterns[clause][argument] {
                Some(pattern) => wanting
                    .entry(pattern)
                    .or_insert_with(|| {
                        order.push(pattern);
                        Vec::new()
                    })
                    .push(clause),
                None => indifferent.push(clause),
            }
        }
        if order.len() + usize::from(!indifferent.is_empty()) < 2 {
            return None;
        }
        self.entries_left =
            self.entries_left.checked_sub(2 * clauses.len() + order.len() * indifferent.len())?;
        let mut case = |pattern| {
            let mut possible = [&wanting[&pattern][..], &indifferent[..]].concat();
            possible.sort_unstable();
            (pattern, self.node(possible, argument + 1))
        };
        let cases = order.into_iter().map(&mut case).collect();
        let (other, unbound) =
            (self.node(indifferent, argument + 1), self.node(clauses.to_vec(), argument + 1));
        Some(Selection::Switch { subject: argument as Register, cases, other, unbound })
    }
}

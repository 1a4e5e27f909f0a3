//! Names a trace's variables after those in the source that they were made for.

use std::sync::Arc;

use entail_heap::{Roots, Term};
use entail_lang::program::Clause;
use entail_lang::{Atom, Node, NodeId, Span};
use entail_vm::state::Vm;
use rustc_hash::FxHashMap;

use crate::report::Names;

/// A goal in the source: its predicate's clauses, its clause among those, and its node.
type Written = (Arc<Vec<Clause>>, usize, NodeId);

#[derive(Default, Roots)]
pub struct Naming {
    pub names: Names,
    goals: FxHashMap<Span, Option<Written>>,
}

fn find_goal(vm: &Vm, span: Span) -> Option<Written> {
    vm.code.with_program(|program| {
        program.predicates().filter(|it| !it.1.in_library).find_map(|(_, predicate)| {
            predicate.clauses.iter().enumerate().find_map(
                |(index, Clause { tree, head, body, .. })| {
                    let mut goals = tree.subterms((*body)?).chain(tree.subterms(*head));
                    Some((
                        predicate.clauses.clone(),
                        index,
                        goals.find(|&goal| tree.span(goal) == span)?,
                    ))
                },
            )
        })
    })
}

impl Naming {
    /// Names the unbound variables in the arguments of the goal that is written at `span`. Returns
    /// the name that its first argument has there.
    pub fn learn(
        &mut self,
        vm: &Vm,
        span: Option<Span>,
        arguments: &[Term],
    ) -> Option<&'static str> {
        let (clauses, index, goal) =
            self.goals.entry(span?).or_insert_with_key(|&span| find_goal(vm, span)).as_ref()?;
        let tree = &clauses[*index].tree;
        let name_of = |node: NodeId| match tree.node(node) {
            Node::Var(variable) => {
                Some(tree.variable_name(variable).as_str()).filter(|&name| name != "_")
            }
            _ => None,
        };
        // What wiring tells of an argument is written as a part of its head.
        let is_in_head = tree.subterms(clauses[*index].head).any(|it| it == *goal);
        let patterns = if is_in_head { &[*goal, *goal] } else { tree.arguments(*goal) };
        let mut pending =
            Vec::from_iter(patterns.iter().copied().zip(arguments.iter().copied()).rev());
        while let Some((pattern, term)) = pending.pop() {
            // A goal that is passed on has been given its module.
            let term = if tree.as_compound::<2>(pattern, Atom::COLON).is_none()
                && name_of(pattern).is_none()
            {
                term.strip_module(Atom::USER).1
            } else {
                term
            }
            .resolved();
            match (name_of(pattern), term.as_compound()) {
                (Some(name), _) if term.is_variable() => self.names.assign_like(term, name),
                (_, Some((_, parts))) => pending.extend(
                    tree.arguments(pattern).iter().copied().zip(parts.iter().copied()).rev(),
                ),
                _ => {}
            }
        }
        name_of(*patterns.first()?)
    }

    /// The end of a port's stream is named after the end before it.
    pub fn follow_stream(&mut self, old_end: Term) {
        let base = self
            .names
            .of(old_end)
            .map(|name| Atom::new(name.trim_end_matches(|it: char| it.is_ascii_digit())));
        if let Some((base, [_, end])) = base.zip(old_end.resolved().as_cons()) {
            self.names.assign_like(end, base.as_str());
        }
    }
}

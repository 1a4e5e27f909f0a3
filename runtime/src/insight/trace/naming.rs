//! Names a trace's variables after those in the source that they were made for.

use std::sync::Arc;

use entail_lang::program::Clause;
use entail_lang::{Node, NodeId, Span};
use rustc_hash::FxHashMap;

use crate::report::Names;
use crate::term::Term;
use crate::world::World;

/// A goal in the source: its predicate's clauses, its clause among those, and its node.
type Written = (Arc<Vec<Clause>>, usize, NodeId);

#[derive(Default)]
pub struct Naming {
    pub names: Names,
    goals: FxHashMap<Span, Option<Written>>,
}

fn find_goal(world: &World, span: Span) -> Option<Written> {
    world.with_program(|program| {
        program.predicates().filter(|it| !it.1.in_library).find_map(|(_, predicate)| {
            predicate.clauses.iter().enumerate().find_map(|(index, Clause { tree, body, .. })| {
                let mut goals = tree.subterms((*body)?);
                Some((
                    predicate.clauses.clone(),
                    index,
                    goals.find(|&goal| tree.span(goal) == span)?,
                ))
            })
        })
    })
}

impl Naming {
    /// Names the unbound variables in the arguments of the goal that is written at `span`. Returns
    /// the name that its first argument has there.
    pub fn learn(
        &mut self,
        world: &World,
        span: Option<Span>,
        arguments: &[Term],
    ) -> Option<&'static str> {
        let (clauses, index, goal) =
            self.goals.entry(span?).or_insert_with_key(|&span| find_goal(world, span)).as_ref()?;
        let tree = &clauses[*index].tree;
        let name_of = |node: NodeId| match tree.node(node) {
            Node::Var(variable) => {
                Some(tree.variable_name(variable).as_str()).filter(|&name| name != "_")
            }
            _ => None,
        };
        let mut pending = Vec::from_iter(
            tree.arguments(*goal).iter().copied().zip(arguments.iter().copied()).rev(),
        );
        while let Some((pattern, term)) = pending.pop() {
            let term = term.resolved();
            match (name_of(pattern), term.as_compound()) {
                (Some(name), _) if term.is_variable() => self.names.assign_like(term, name),
                (_, Some((_, parts))) => pending.extend(
                    tree.arguments(pattern).iter().copied().zip(parts.iter().copied()).rev(),
                ),
                _ => {}
            }
        }
        name_of(*tree.arguments(*goal).first()?)
    }
}

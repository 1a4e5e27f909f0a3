//! Which predicates are evaluated bottom-up, and in what order.

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::refusal::positive_goals;
use crate::goal::BodyGoal;
use crate::program::walk::{Site, Use};
use crate::program::{Callee, Clause, Indicator, Kind, Origin, PredicateId, Program};
use crate::{Atom, Node};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// The roots, and the helpers that [`Program::needs_no_input`]. Other helpers are called.
    Declared,
    Everything,
}

/// Predicates that depend on each other.
#[derive(Default)]
pub struct Component {
    pub members: Vec<PredicateId>,
    pub is_evaluated: bool,
    /// The other predicates that its members call.
    pub callees: Vec<PredicateId>,
    /// The dynamic predicates that it reaches, each with the module that names it.
    pub reads: Vec<(Atom, Indicator)>,
}

impl Program {
    /// A clause's calls, each with its callee if that is one of the user's predicates.
    pub(super) fn calls_of(
        &mut self,
        clause: &Clause,
    ) -> Vec<(Site, Indicator, Option<PredicateId>)> {
        let mut calls = Vec::new();
        for site in self.sites(clause, Kind::Relation) {
            let Use::Call(called) = site.used else { continue };
            let callee = match self.resolve(site.module, called.0, called.1) {
                Some(Callee::Predicate(id)) if !self.predicate(id).in_library => Some(id),
                _ => None,
            };
            calls.push((site, called, callee));
        }
        calls
    }

    /// All that `roots` reach, each component after those that it calls.
    pub(super) fn components(&mut self, roots: &[PredicateId], reach: Reach) -> Vec<Component> {
        let (mut graph, mut nodes) = (DiGraph::<PredicateId, ()>::new(), FxHashMap::default());
        let mut node =
            |graph: &mut DiGraph<_, _>, id| *nodes.entry(id).or_insert_with(|| graph.add_node(id));
        roots.iter().for_each(|&root| _ = node(&mut graph, root));
        let mut reads: Vec<Vec<(Atom, Indicator)>> = Vec::new();
        while reads.len() < graph.node_count() {
            let (caller, mut own) = (NodeIndex::new(reads.len()), Vec::new());
            let predicate = self.predicate(graph[caller]);
            own.extend(
                predicate
                    .is_dynamic
                    .then_some((predicate.module, (predicate.name, predicate.arity))),
            );
            // What these call is no concern here, since they are refused.
            let is_opaque =
                predicate.origin == Origin::Constraint || predicate.kind != Kind::Relation;
            let clauses = self.source_clauses(graph[caller]);
            for clause in clauses.iter().filter(|it| it.body.is_some() && !is_opaque) {
                for (site, called, callee) in self.calls_of(clause) {
                    if let Some(callee) = callee.map(|id| node(&mut graph, id)) {
                        graph.update_edge(caller, callee, ());
                    } else if self.asserted.contains(&called) {
                        own.push((site.module, called));
                    }
                }
            }
            reads.push(own);
        }

        let (mut closed, mut helpers, mut components) =
            (FxHashSet::default(), FxHashSet::default(), Vec::new());
        let roots = FxHashSet::from_iter(roots.iter().copied());
        for mut group in petgraph::algo::kosaraju_scc(&graph) {
            group.sort_unstable_by_key(|&it| graph[it]);
            let (inner, outer): (Vec<_>, Vec<_>) =
                group.iter().flat_map(|&it| graph.neighbors(it)).partition(|it| group.contains(it));
            let mut component = Component {
                members: group.iter().map(|&it| graph[it]).collect(),
                callees: outer.iter().map(|&it| graph[it]).collect(),
                ..Component::default()
            };
            for read in group.iter().chain(&outer).flat_map(|it| &reads[it.index()]) {
                component.reads.extend((!component.reads.contains(read)).then_some(read));
            }
            group.iter().for_each(|it| reads[it.index()].clone_from(&component.reads));

            let members = &component.members;
            component.is_evaluated =
                reach == Reach::Everything || members.iter().any(|it| roots.contains(it));
            closed.extend(members.iter().copied());
            if !component.is_evaluated
                && !members.iter().all(|&id| self.needs_no_input(id, &closed))
            {
                members.iter().for_each(|id| _ = closed.remove(id));
            } else if !component.is_evaluated
                && (!inner.is_empty() || component.callees.iter().any(|it| helpers.contains(it)))
            {
                helpers.extend(members.iter().copied());
                component.is_evaluated = true;
            }
            components.push(component);
        }
        components
    }

    /// Whether every variable of each head gets its value from a call of such a predicate, or by
    /// `is` from those, and no head builds a term. Then it can be evaluated with nothing given.
    fn needs_no_input(&mut self, id: PredicateId, closed: &FxHashSet<PredicateId>) -> bool {
        let predicate = self.predicate(id);
        if predicate.kind != Kind::Relation || predicate.origin == Origin::Constraint {
            return false;
        }
        self.source_clauses(id).iter().all(|clause| {
            let (tree, mut bound) = (&clause.tree, FxHashSet::default());
            let calls = self.calls_of(clause);
            let goals = positive_goals(clause);
            for &goal in &goals {
                let is_closed = calls
                    .iter()
                    .any(|it| it.0.node == goal && it.2.is_some_and(|id| closed.contains(&id)));
                match BodyGoal::of(tree, goal) {
                    BodyGoal::Is(result, value)
                        if tree.variables(value).all(|it| bound.contains(&it)) =>
                    {
                        bound.extend(tree.variables(result));
                    }
                    _ if is_closed => bound.extend(tree.variables(goal)),
                    _ => {}
                }
            }
            let has_value = |&argument: &_| match tree.node(argument) {
                Node::Var(variable) => bound.contains(&variable),
                _ => tree.variables(argument).next().is_none(),
            };
            tree.arguments(clause.head).iter().all(has_value)
                && goals.iter().all(|&goal| tree.node(goal) != Node::Atom(Atom::CUT))
        })
    }
}

//! The parts of a clause that the checks look at, found beneath its control constructs.

use super::operand::unqualified;
use super::reserved::{compiled_in_place, is_reserved};
use super::{Callee, Clause, Indicator, Kind, Meta, Program};
use crate::goal::{BodyGoal, GuardGoal, Priority};
use crate::lower::grammar::is_nonterminal;
use crate::{Atom, NodeId, Tree, atom};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Guard,
    /// The body of a process or of wiring.
    Body,
    /// The body of a relation, or control in a process that starts a search.
    Search,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Call(Indicator),
    /// An expression whose value is needed.
    Evaluated,
    /// One side of an arithmetic comparison.
    Compared,
    /// A goal that is neither a call nor one of the core's.
    Other,
}

/// How a clause reaches a goal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Direct,
    /// As the argument of a meta-predicate. The site has the position of that call.
    Argument,
    /// Somewhere inside `catch/3`.
    Caught,
}

#[derive(Clone, Copy)]
pub(super) struct Site {
    pub node: NodeId,
    pub module: Atom,
    pub position: Position,
    pub route: Route,
    pub used: Use,
}

impl Program {
    /// The sites of a clause whose predicate is of this kind, in no particular order.
    pub(super) fn sites(&mut self, clause: &Clause, kind: Kind) -> Vec<Site> {
        let tree = &clause.tree;
        let body = if kind == Kind::Relation { Position::Search } else { Position::Body };
        let mut walk = Walk::default();
        walk.pending.extend(clause.body.map(|goal| (goal, clause.module, body)));
        walk.pending.extend(clause.guard.map(|goal| (goal, clause.module, Position::Guard)));
        let (mut sites, mut expanded) = (walk.finish(tree), 0);
        while let Some(&site) = sites.get(expanded) {
            expanded += 1;
            let (Use::Call(called), Some((_, arguments))) = (site.used, tree.callable(site.node))
            else {
                continue;
            };
            let is_caught = site.route == Route::Caught || called == (atom!("catch"), 3);
            let route = if is_caught { Route::Caught } else { Route::Argument };
            let callee = self.resolve(site.module, called.0, called.1);
            for (meta, &node) in self.meta_of(callee, called).into_iter().zip(arguments) {
                if let Meta::Goal(extra) = meta {
                    sites.extend(calls_in_argument(tree, Site { node, route, ..site }, extra));
                }
            }
        }
        sites
    }

    pub(super) fn meta_of(&self, callee: Option<Callee>, called: Indicator) -> Vec<Meta> {
        match callee {
            Some(Callee::Predicate(id)) => self.predicate(id).meta.clone(),
            Some(Callee::Builtin(id)) => self.builtin(id).meta.clone(),
            None => compiled_in_place(called).unwrap_or_default(),
        }
    }
}

/// The calls in a goal that lacks `extra` arguments. Its other faults are errors of the run.
fn calls_in_argument(tree: &Tree, argument: Site, extra: usize) -> Vec<Site> {
    let (mut module, mut node) = unqualified(tree, argument.module, argument.node);
    if extra > 0 {
        let closure = tree.callable(node).filter(|_| is_nonterminal(tree, node));
        let called = closure.map(|(name, arguments)| (name, arguments.len() + extra));
        let used = called.filter(|&called| !is_reserved(called)).map(Use::Call);
        return Vec::from_iter(used.map(|used| Site { node, module, used, ..argument }));
    }
    while let Some([_, inner]) = tree.as_compound(node, atom!("^")) {
        (module, node) = unqualified(tree, module, inner);
    }
    let walk = Walk { sites: Vec::new(), pending: vec![(node, module, Position::Search)] };
    let calls = walk.finish(tree).into_iter().filter(|site| matches!(site.used, Use::Call(_)));
    calls.map(|site| Site { position: argument.position, route: argument.route, ..site }).collect()
}

#[derive(Default)]
struct Walk {
    sites: Vec<Site>,
    pending: Vec<(NodeId, Atom, Position)>,
}

impl Walk {
    fn finish(mut self, tree: &Tree) -> Vec<Site> {
        while let Some((node, module, position)) = self.pending.pop() {
            let site = Site { node, module, position, route: Route::Direct, used: Use::Other };
            match position {
                Position::Guard => self.guard_goal(tree, site),
                Position::Body | Position::Search => self.body_goal(tree, site),
            }
        }
        self.sites
    }

    fn record(&mut self, site: Site, used: Use, nodes: &[NodeId]) {
        self.sites.extend(nodes.iter().map(|&node| Site { node, used, ..site }));
    }

    fn descend(&mut self, site: Site, goals: &[NodeId]) {
        self.pending.extend(goals.iter().rev().map(|&goal| (goal, site.module, site.position)));
    }

    fn guard_goal(&mut self, tree: &Tree, site: Site) {
        match GuardGoal::of(tree, site.node) {
            GuardGoal::And(left, right) | GuardGoal::Or(left, right) => {
                self.descend(site, &[left, right]);
            }
            GuardGoal::InModule(module, goal) => self.descend(Site { module, ..site }, &[goal]),
            GuardGoal::Compare(_, left, right) => self.record(site, Use::Compared, &[left, right]),
            GuardGoal::Is(_, expression) => self.record(site, Use::Evaluated, &[expression]),
            GuardGoal::Call(name, arity) => {
                self.record(site, Use::Call((name, arity)), &[site.node]);
            }
            GuardGoal::Other => self.sites.push(site),
            GuardGoal::True
            | GuardGoal::Fail
            | GuardGoal::Otherwise
            | GuardGoal::Equal(..)
            | GuardGoal::Differ(..)
            | GuardGoal::Order(..)
            | GuardGoal::Type(..) => {}
        }
    }

    fn body_goal(&mut self, tree: &Tree, site: Site) {
        if site.position == Position::Search
            && let Some(goals) = search_control(tree, site.node)
        {
            return self.descend(site, goals);
        }
        match BodyGoal::of(tree, site.node) {
            BodyGoal::And(left, right) | BodyGoal::Sequence(left, right) => {
                self.descend(site, &[left, right])
            }
            BodyGoal::Choice(branches) => {
                for (guard, body) in branches.into_iter().rev() {
                    self.descend(site, &[body]);
                    self.descend(Site { position: Position::Guard, ..site }, guard.as_slice());
                }
            }
            BodyGoal::Prioritised(goal, priority) => {
                if let Priority::Lower(Some(level)) | Priority::Absolute(level) = priority {
                    self.record(site, Use::Evaluated, &[level]);
                }
                self.descend(site, &[goal]);
            }
            BodyGoal::InModule(module, goal) => self.descend(Site { module, ..site }, &[goal]),
            BodyGoal::Compare(_, left, right) => self.record(site, Use::Compared, &[left, right]),
            BodyGoal::Is(_, expression) => self.record(site, Use::Evaluated, &[expression]),
            BodyGoal::Call(name, arity) => {
                self.record(site, Use::Call((name, arity)), &[site.node]);
            }
            BodyGoal::Other => match tree.callable(site.node) {
                Some((Atom::SEMICOLON | Atom::SOFT_ARROW | Atom::NOT, goals)) => {
                    self.descend(Site { position: Position::Search, ..site }, goals);
                }
                _ => self.sites.push(site),
            },
            BodyGoal::True | BodyGoal::Fail | BodyGoal::Unify(..) => {}
        }
    }
}

/// The goals inside one of a relation's control constructs.
fn search_control(tree: &Tree, goal: NodeId) -> Option<&[NodeId]> {
    let (name, goals) = tree.callable(goal)?;
    matches!(
        (name, goals.len()),
        (Atom::SEMICOLON | Atom::BAR | Atom::ARROW | Atom::SOFT_ARROW, 2)
            | (Atom::NOT, 1)
            | (Atom::CUT, 0)
    )
    .then_some(goals)
}

/// Whether a goal is one of the tests that the core decides in a guard.
pub(super) fn is_guard_test(tree: &Tree, goal: NodeId) -> bool {
    !matches!(GuardGoal::of(tree, goal), GuardGoal::Call(..) | GuardGoal::Other)
}

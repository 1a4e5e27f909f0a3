//! The parts of a clause that the checks look at, found beneath its control constructs.

use super::goal::{BodyGoal, GuardGoal, Priority};
use super::{Clause, Indicator, Kind};
use crate::{Atom, NodeId, Tree};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Guard,
    /// The body of a process or of wiring.
    Body,
    /// The body of a relation.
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

#[derive(Clone, Copy)]
pub(super) struct Site {
    pub node: NodeId,
    pub module: Atom,
    pub position: Position,
    pub used: Use,
}

/// The sites of a clause whose predicate is of this kind, in no particular order.
pub(super) fn sites(clause: &Clause, kind: Kind) -> Vec<Site> {
    let tree = &clause.tree;
    let body = if kind == Kind::Relation { Position::Search } else { Position::Body };
    let mut walk = Walk { sites: Vec::new(), pending: Vec::new() };
    walk.pending.extend(clause.body.map(|goal| (goal, clause.module, body)));
    walk.pending.extend(clause.guard.map(|goal| (goal, clause.module, Position::Guard)));
    while let Some((node, module, position)) = walk.pending.pop() {
        let site = Site { node, module, position, used: Use::Other };
        match position {
            Position::Guard => walk.guard_goal(tree, site),
            Position::Body | Position::Search => walk.body_goal(tree, site),
        }
    }
    walk.sites
}

struct Walk {
    sites: Vec<Site>,
    pending: Vec<(NodeId, Atom, Position)>,
}

impl Walk {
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
            BodyGoal::And(left, right) => self.descend(site, &[left, right]),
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
            BodyGoal::Other => self.sites.push(site),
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

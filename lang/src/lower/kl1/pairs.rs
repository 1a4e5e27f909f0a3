//! Argument pairs: `p(X)-S :- q-S, r-S` means `p(X, S0, S) :- q(S0, S1), r(S1, S)`.
//!
//! A pair's name stands for a series of variables. Each use as a pair takes the current one and
//! starts the next, and any other mention means the current one.

use std::collections::{BTreeMap, BTreeSet};

use super::build::{join, parts, rewrite};
use crate::clause::ClauseParts;
use crate::{Atom, Node, NodeId, Span, Tree, VarId, atom};

/// What follows a goal: `-Pair` or `+Argument`.
enum Suffix {
    Pair(VarId, Span),
    Argument(NodeId),
}

/// The current variable of each name that has moved on from its first.
type Versions = BTreeMap<VarId, VarId>;

struct Expander<'a> {
    tree: &'a mut Tree,
    current: Versions,
}

pub fn expand(tree: &mut Tree, clause: ClauseParts) -> ClauseParts {
    let mut expander = Expander { tree, current: Versions::new() };
    let head = expander.call(clause.head);
    let results = std::mem::take(&mut expander.current);
    let guard = clause.guard.map(|guard| expander.goal(guard));
    let body = clause.body.map(|body| expander.goal(body));

    let span = expander.tree.span(head);
    let mut goals = expander.hand_over(&results, span);
    goals.extend(body);
    let span = body.map_or(span, |body| tree.span(body));
    let body = (!goals.is_empty()).then(|| join(tree, Atom::COMMA, &goals, span));
    ClauseParts { head, guard, body }
}

impl Expander<'_> {
    fn goal(&mut self, goal: NodeId) -> NodeId {
        let span = self.tree.span(goal);
        let Some((name, &[left, right])) = self.tree.callable(goal) else { return self.call(goal) };
        let operands = match name {
            Atom::COMMA => {
                let goals = self.tree.operands(goal, name);
                goals.into_iter().map(|goal| self.goal(goal)).collect()
            }
            Atom::SEMICOLON => self.branches(goal),
            Atom::ARROW => vec![self.goal(left), self.goal(right)],
            Atom::COLON => vec![left, self.goal(right)],
            Atom::AT => vec![self.goal(left), self.term(right)],
            _ => return self.update(name, left, right, span).unwrap_or_else(|| self.call(goal)),
        };
        join(self.tree, name, &operands, span)
    }

    /// Each branch starts from the same variables, and hands its last ones to what follows.
    fn branches(&mut self, choice: NodeId) -> Vec<NodeId> {
        let before = self.current.clone();
        let mut expanded = Vec::new();
        let mut moved = BTreeSet::new();
        for branch in self.tree.operands(choice, Atom::SEMICOLON) {
            let branch = self.goal(branch);
            let after = std::mem::replace(&mut self.current, before.clone());
            moved.extend(after.keys().filter(|name| after.get(name) != before.get(name)));
            expanded.push((branch, after));
        }
        let joined: Versions = moved.into_iter().map(|name| (name, self.version(name))).collect();
        let mut branches = Vec::new();
        for (branch, after) in expanded {
            self.current = after;
            branches.push(self.close_branch(branch, &joined));
        }
        self.current = before;
        self.current.extend(joined);
        branches
    }

    fn close_branch(&mut self, branch: NodeId, joined: &Versions) -> NodeId {
        let separators = [atom!("otherwise"), atom!("alternatively")].map(Node::Atom);
        if joined.is_empty() || separators.contains(&self.tree.node(branch)) {
            return branch;
        }
        let span = self.tree.span(branch);
        let mut goals = self.hand_over(joined, span);
        match self.tree.as_compound(branch, Atom::ARROW) {
            Some([guard, body]) => {
                goals.push(body);
                let body = join(self.tree, Atom::COMMA, &goals, span);
                self.tree.add_compound(Atom::ARROW, &[guard, body], span)
            }
            // In a guard, the order matters: the branch binds what is handed over.
            None => join(self.tree, Atom::COMMA, &[vec![branch], goals].concat(), span),
        }
    }

    /// The goals that unify each name's current variable with its target.
    fn hand_over(&mut self, targets: &Versions, span: Span) -> Vec<NodeId> {
        let unify = |(&name, &target): (&VarId, &VarId)| {
            let sides = [self.tree.add_variable(target, span), self.mention(name, span)];
            self.tree.add_compound(Atom::EQUALS, &sides, span)
        };
        targets.iter().map(unify).collect()
    }

    /// Expands `S <= M`, `M => S`, `S <== X`, and `S += E` with its kin.
    fn update(&mut self, name: Atom, left: NodeId, right: NodeId, span: Span) -> Option<NodeId> {
        let operator = name.as_str();
        let (pair, operand) = match operator {
            "=>" => (right, left),
            "<=" | "<==" | "+=" | "-=" | "*=" | "/=" | "$+=" | "$-=" | "$*=" | "$/=" => {
                (left, right)
            }
            _ => return None,
        };
        let Node::Var(pair) = self.tree.node(pair) else { return None };
        let operand = self.term(operand);
        let [old, new] = self.advance(pair, span);
        let mut compound =
            |name, arguments: [NodeId; 2]| self.tree.add_compound(name, &arguments, span);
        let (name, sides) = match operator {
            "<=" => (Atom::EQUALS, [old, compound(Atom::DOT, [operand, new])]),
            "=>" => (Atom::EQUALS, [new, compound(Atom::DOT, [operand, old])]),
            "<==" => (Atom::EQUALS, [new, operand]),
            _ => {
                let assign = if operator.starts_with('$') { atom!("$:=") } else { atom!(":=") };
                let function = Atom::new(operator.trim_matches(['$', '=']));
                (assign, [new, compound(function, [old, operand])])
            }
        };
        Some(compound(name, sides))
    }

    /// Expands a head or a call with its suffixes.
    fn call(&mut self, goal: NodeId) -> NodeId {
        let (base, suffixes) = split_suffixes(self.tree, goal);
        let base = self.term(base);
        let Some((name, mut arguments)) = parts(self.tree, base).filter(|_| !suffixes.is_empty())
        else {
            return base;
        };
        for suffix in suffixes.into_iter().rev() {
            match suffix {
                Suffix::Pair(pair, span) => arguments.extend(self.advance(pair, span)),
                Suffix::Argument(argument) => arguments.push(self.term(argument)),
            }
        }
        self.tree.add_compound(name, &arguments, self.tree.span(goal))
    }

    fn term(&mut self, term: NodeId) -> NodeId {
        if self.current.is_empty() {
            return term;
        }
        rewrite(self.tree, term, |tree, term| match tree.node(term) {
            Node::Var(name) if self.current.contains_key(&name) => {
                tree.add_variable(self.current[&name], tree.span(term))
            }
            _ => term,
        })
    }

    fn mention(&mut self, name: VarId, span: Span) -> NodeId {
        self.tree.add_variable(self.current.get(&name).copied().unwrap_or(name), span)
    }

    fn version(&mut self, name: VarId) -> VarId {
        self.tree.new_variable(self.tree.variable_name(name))
    }

    /// A name's current variable, and the one that replaces it.
    fn advance(&mut self, name: VarId, span: Span) -> [NodeId; 2] {
        let (old, new) = (self.mention(name, span), self.version(name));
        self.current.insert(name, new);
        [old, self.tree.add_variable(new, span)]
    }
}

/// A goal without its suffixes, and those, last first.
fn split_suffixes(tree: &Tree, mut goal: NodeId) -> (NodeId, Vec<Suffix>) {
    let mut suffixes = Vec::new();
    while let Some((name, &[inner, last])) = tree.callable(goal) {
        suffixes.push(match (name, tree.node(last)) {
            (Atom::MINUS, Node::Var(pair)) => Suffix::Pair(pair, tree.span(last)),
            (Atom::PLUS, _) => Suffix::Argument(last),
            _ => break,
        });
        goal = inner;
    }
    (goal, suffixes)
}

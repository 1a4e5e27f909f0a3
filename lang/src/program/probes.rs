//! Copies of the user's predicates that report where a run goes. The runtime's `derivation` module
//! has the built-ins that they call.
//!
//! A copy takes one more argument, which says where it was called. Only copies call copies, so what
//! runs within a condition, a negation, a guard or a library is one step.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Callee, Clause, Kind, Meta, Mode, PredicateId, Program, Query};
use crate::clause::ClauseParts;
use crate::lower::build::{fresh_variable, join, parts};
use crate::{Atom, NodeId, Number, Span, Tree, VarId, atom};

/// A predicate with more clauses keeps its index, so the heads that do not match are not shown.
const MOST_HEADS_SHOWN: usize = 12;
/// One with more is a table of data, whose look-up is one step.
const MOST_CLAUSES: usize = 256;
/// Control that is nested deeper is one step.
const DEEPEST_CONTROL: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interest {
    /// Each clause that a relation tries, and each of its goals.
    States,
    /// Each clause that a process or a relation commits to.
    Commits,
}

#[derive(Default)]
pub struct Probes {
    pub clauses: Vec<ProbedClause>,
    pub points: Vec<Point>,
}

/// A clause as it was written.
pub struct ProbedClause {
    pub tree: Tree,
    pub head: NodeId,
    /// In the order in which its frames have their values.
    pub variables: Vec<VarId>,
    /// The point of its first goal.
    pub first: Option<usize>,
}

/// A goal of a clause as it was written.
pub struct Point {
    pub clause: usize,
    pub goal: NodeId,
    /// The point of the goal that follows it.
    pub next: Option<usize>,
    /// The same in every load of the program.
    pub identity: u64,
    /// Whether it calls a predicate of the user's, and whether it calls a copy.
    pub is_users: bool,
    pub is_followed: bool,
}

struct Prober<'p> {
    program: &'p mut Program,
    interest: Interest,
    probes: Probes,
    copies: FxHashMap<PredicateId, PredicateId>,
    pending: Vec<(PredicateId, PredicateId)>,
}

/// The clause that is being copied.
struct Draft {
    tree: Tree,
    module: Atom,
    number: usize,
    frame: NodeId,
    /// The points of the goals that are not control.
    leaves: Vec<usize>,
}

fn branches(tree: &Tree, goal: NodeId) -> Option<(Atom, [NodeId; 2])> {
    let (name, &[left, right]) = tree.callable(goal)? else { return None };
    matches!(name.as_str(), ";" | "|" | "->" | "*->" | "&" | "@").then_some((name, [left, right]))
}

fn is_conditional(name: Atom) -> bool {
    matches!(name, Atom::ARROW | Atom::SOFT_ARROW)
}

impl Program {
    /// Remembers clauses as they are, before a rewrite. The rewrite must keep their nodes.
    pub(super) fn note_written(&mut self, clauses: &[Clause]) {
        for &Clause { ref tree, head, guard, body, .. } in clauses {
            self.written.entry(tree.span(head)).or_insert(ClauseParts { head, guard, body });
        }
    }

    /// A query like this one that runs the copies.
    pub fn probe(&mut self, query: &Query, interest: Interest) -> (Query, Probes) {
        let (probes, copies, pending) = Default::default();
        let mut prober = Prober { program: self, interest, probes, copies, pending };
        let original = prober.program.predicate(query.predicate).clone();
        if interest == Interest::States && original.kind != Kind::Relation {
            return (query.clone(), prober.probes);
        }
        let copy = prober.program.add_predicate(
            original.module,
            (original.name, original.arity),
            original.span,
        );
        prober.program.classify_new_predicates();
        prober.fill(query.predicate, copy, true);
        while let Some((original, copy)) = prober.pending.pop() {
            prober.fill(original, copy, false);
        }
        (Query { predicate: copy, ..query.clone() }, prober.probes)
    }
}

impl Prober<'_> {
    fn copy_of(&mut self, id: PredicateId) -> Option<PredicateId> {
        let predicate = self.program.predicate(id);
        let is_tabled = |clause: &Clause| {
            clause
                .body
                .is_some_and(|body| clause.tree.as_compound::<2>(body, atom!("$tabled")).is_some())
        };
        let is_opaque = predicate.is_dynamic
            || predicate.clauses.len() > MOST_CLAUSES
            || predicate.clauses.iter().any(is_tabled)
            || (self.interest == Interest::States && predicate.kind != Kind::Relation);
        if !is_opaque && !self.copies.contains_key(&id) {
            let name = Atom::private(&format!("${} probed", predicate.name));
            let copy =
                self.program.define(predicate.module, (name, predicate.arity + 1), predicate.span);
            self.program.classify_new_predicates();
            self.copies.insert(id, copy);
            self.pending.push((id, copy));
        }
        self.copies.get(&id).copied()
    }

    fn fill(&mut self, id: PredicateId, copy: PredicateId, is_query: bool) {
        let original = self.program.predicate(id).clone();
        let name = self.program.predicate(copy).name;
        let shows_heads = self.interest == Interest::States
            && !is_query
            && original.clauses.len() <= MOST_HEADS_SHOWN;
        let clauses = Vec::from_iter(
            original.clauses.iter().map(|clause| self.clause(clause, name, is_query, shows_heads)),
        );
        let copy = self.program.predicate_mut(copy);
        (copy.kind, copy.role, copy.clauses) = (original.kind, original.role, Arc::new(clauses));
        copy.modes =
            original.modes.into_iter().map(|modes| [modes, vec![Mode::Any]].concat()).collect();
        copy.meta = if original.meta.is_empty() {
            Vec::new()
        } else {
            [original.meta, vec![Meta::Plain]].concat()
        };
    }

    fn clause(&mut self, clause: &Clause, name: Atom, is_query: bool, shows_head: bool) -> Clause {
        let (mut tree, span) = (clause.tree.clone(), clause.tree.span(clause.head));
        let &Clause { head, guard, body, .. } = clause;
        let written =
            self.program.written.get(&span).copied().unwrap_or(ClauseParts { head, guard, body });
        let mut seen = FxHashSet::default();
        let terms = [Some(written.head), written.guard, written.body].into_iter().flatten();
        let variables = Vec::from_iter(
            terms.flat_map(|term| tree.variables(term)).filter(|&it| seen.insert(it)),
        );
        let (number, frame) = (self.probes.clauses.len(), fresh_variable(&mut tree, span));
        let mut draft = Draft { tree, module: clause.module, number, frame, leaves: Vec::new() };
        let first = [written.body, written.guard]
            .into_iter()
            .flatten()
            .fold(None, |next, goals| self.add_points(&mut draft, goals, next, 0));
        let mut goals =
            body.map_or(Vec::new(), |body| self.probed_goals(&mut draft, body, true, 0));

        let tree = &mut draft.tree;
        let (predicate, mut arguments) = parts(tree, head).unwrap_or((name, Vec::new()));
        let caller =
            if is_query { tree.add_atom(Atom::NIL, span) } else { fresh_variable(tree, span) };
        for argument in arguments.iter_mut().rev().filter(|_| shows_head) {
            let pattern = std::mem::replace(argument, fresh_variable(tree, span));
            goals.insert(0, tree.add_compound(Atom::EQUALS, &[*argument, pattern], span));
        }
        let (index, goal) = (
            tree.add_number(Number::Int(number as i64), span),
            tree.add_compound(predicate, &arguments, span),
        );
        if self.interest == Interest::States {
            let values =
                Vec::from_iter(variables.iter().map(|&variable| tree.add_variable(variable, span)));
            let values = tree.add_compound(atom!("variables"), &values, span);
            goals.insert(
                0,
                tree.add_compound(atom!("$enter"), &[index, caller, values, goal, frame], span),
            );
            goals.extend(
                is_query.then(|| tree.add_compound(atom!("$reach"), &[caller, frame], span)),
            );
        } else {
            // `--mode commit` gives its cut the place of the head.
            let commit = goals.iter().position(|&it| {
                tree.span(it) == span && tree.callable(it) == Some((Atom::CUT, &[]))
            });
            goals.insert(
                commit.map_or(0, |cut| cut + 1),
                tree.add_compound(atom!("$chose"), &[index, caller, goal, frame], span),
            );
        }
        arguments.extend((!is_query).then_some(caller));
        let (head, body) = (
            tree.add_compound(name, &arguments, span),
            Some(join(tree, Atom::COMMA, &goals, span)),
        );
        self.probes.clauses.push(ProbedClause {
            tree: tree.clone(),
            head: written.head,
            variables,
            first,
        });
        Clause { tree: draft.tree, head, body, ..*clause }
    }

    fn add_point(&mut self, draft: &Draft, goal: NodeId, next: Option<usize>) -> usize {
        let (span, mut hasher) = (draft.tree.span(goal), DefaultHasher::new());
        (&self.program.sources.file(span.file).name, span.start, span.end).hash(&mut hasher);
        let identity = hasher.finish();
        self.probes.points.push(Point {
            clause: draft.number,
            goal,
            next,
            identity,
            is_users: false,
            is_followed: false,
        });
        self.probes.points.len() - 1
    }

    /// Returns the point of the first of the written goals.
    fn add_points(
        &mut self,
        draft: &mut Draft,
        goals: NodeId,
        mut next: Option<usize>,
        depth: usize,
    ) -> Option<usize> {
        for goal in draft.tree.operands(goals, Atom::COMMA).into_iter().rev() {
            if draft.tree.callable(goal) == Some((Atom::TRUE, &[])) {
                continue;
            }
            let point = self.add_point(draft, goal, next);
            match branches(&draft.tree, goal).filter(|_| depth < DEEPEST_CONTROL) {
                None => draft.leaves.push(point),
                Some((Atom::AT, [inner, _])) => _ = self.add_points(draft, inner, next, depth + 1),
                Some((name, [left, right])) => {
                    let right = self.add_points(draft, right, next, depth + 1);
                    let is_choice = matches!(name, Atom::SEMICOLON | Atom::BAR);
                    self.add_points(draft, left, if is_choice { next } else { right }, depth + 1);
                }
            }
            next = Some(point);
        }
        next
    }

    /// The written goal that a goal has been made from.
    fn point_of(&self, draft: &Draft, goal: NodeId) -> Option<usize> {
        let (span, written) =
            (draft.tree.span(goal), |point: &usize| self.probes.points[*point].goal);
        let covers = |outer: Span| outer.to(span) == outer && outer.file == span.file;
        let mut leaves = draft.leaves.iter().rev().copied();
        leaves
            .clone()
            .find(|it| written(it) == goal)
            .or_else(|| leaves.find(|it| covers(draft.tree.span(written(it)))))
    }

    /// With `follows`, calls of the user's predicates become calls of their copies.
    fn probed_goals(
        &mut self,
        draft: &mut Draft,
        goals: NodeId,
        follows: bool,
        depth: usize,
    ) -> Vec<NodeId> {
        let (mut probed, mut last_point) = (Vec::new(), None);
        for goal in draft.tree.operands(goals, Atom::COMMA) {
            let (point, span) = (self.point_of(draft, goal), draft.tree.span(goal));
            let Some(point) = point else {
                probed.push(self.probed_control(draft, goal, follows, depth));
                continue;
            };
            let index = draft.tree.add_number(Number::Int(point as i64), span);
            if self.interest == Interest::States && last_point.replace(point) != Some(point) {
                probed.push(draft.tree.add_compound(atom!("$reach"), &[index, draft.frame], span));
            }
            probed.push(self.redirected(draft, goal, (point, index), follows).unwrap_or(goal));
        }
        probed
    }

    fn probed_control(
        &mut self,
        draft: &mut Draft,
        goal: NodeId,
        follows: bool,
        depth: usize,
    ) -> NodeId {
        let Some((name, [left, right])) =
            branches(&draft.tree, goal).filter(|_| depth < DEEPEST_CONTROL)
        else {
            return goal;
        };
        let span = draft.tree.span(goal);
        let mut side = |goals: NodeId, follows: bool| {
            let probed = self.probed_goals(draft, goals, follows, depth + 1);
            join(&mut draft.tree, Atom::COMMA, &probed, span)
        };
        let sides = [
            side(left, follows && !is_conditional(name)),
            if name == Atom::AT { right } else { side(right, follows) },
        ];
        draft.tree.add_compound(name, &sides, span)
    }

    fn redirected(
        &mut self,
        draft: &mut Draft,
        goal: NodeId,
        (point, index): (usize, NodeId),
        follows: bool,
    ) -> Option<NodeId> {
        let (module, call) = super::operand::unqualified(&draft.tree, draft.module, goal);
        let ((name, mut arguments), span) = (parts(&draft.tree, call)?, draft.tree.span(goal));
        let Callee::Predicate(id) = self.program.resolve(module, name, arguments.len())? else {
            return None;
        };
        (!self.program.predicate(id).in_library && !name.as_str().starts_with('$')).then_some(())?;
        self.probes.points[point].is_users = true;
        let is_written = self.program.predicate(id).origin == super::Origin::Written;
        let copy = (follows && is_written).then(|| self.copy_of(id))??;
        self.probes.points[point].is_followed = true;
        let (copy, tree) = (self.program.predicate(copy), &mut draft.tree);
        arguments.push(tree.add_compound(atom!("at"), &[index, draft.frame], span));
        let call = tree.add_compound(copy.name, &arguments, span);
        let qualifier = (copy.module != draft.module).then(|| tree.add_atom(copy.module, span));
        Some(
            qualifier
                .map_or(call, |qualifier| tree.add_compound(Atom::COLON, &[qualifier, call], span)),
        )
    }
}

//! Single-sided rules, `Head, Guard => Body`, as clauses that match, test and cut.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::file::FileLoader;
use super::sketch::Sketch;
use super::{PredicateId, Program, show};
use crate::clause::ClauseParts;
use crate::lower::build::{fresh_variable, join, parts};
use crate::{Atom, Diagnostic, Node, NodeId, Span, Tree, VarId, atom};

#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub parts: ClauseParts,
    takes_every_call: bool,
}

/// The predicates that have such rules, and whether one of those takes every call.
pub(super) type SingleSided = FxHashMap<PredicateId, bool>;

/// Makes the tests that a term is an instance of a pattern.
#[derive(Default)]
struct Matcher {
    seen: FxHashSet<VarId>,
    tests: Vec<NodeId>,
}

impl Matcher {
    /// A term like `pattern` whose arguments are distinct new variables. The rest is left to the tests, and to `pending`.
    fn skeleton(
        &mut self,
        tree: &mut Tree,
        pattern: NodeId,
        pending: &mut Vec<(NodeId, NodeId)>,
    ) -> NodeId {
        let Some((name, mut arguments)) = parts(tree, pattern) else { return pattern };
        let first = pending.len();
        for argument in &mut arguments {
            if !matches!(tree.node(*argument), Node::Var(it) if self.seen.insert(it)) {
                let subject = fresh_variable(tree, tree.span(*argument));
                pending.push((subject, std::mem::replace(argument, subject)));
            }
        }
        pending[first..].reverse();
        tree.add_compound(name, &arguments, tree.span(pattern))
    }

    fn match_all(&mut self, tree: &mut Tree, mut pending: Vec<(NodeId, NodeId)>) {
        while let Some((subject, pattern)) = pending.pop() {
            let span = tree.span(pattern);
            if let Node::Compound(..) = tree.node(pattern) {
                let skeleton = self.skeleton(tree, pattern, &mut pending);
                self.tests.push(tree.add_compound(atom!("nonvar"), &[subject], span));
                self.tests.push(tree.add_compound(Atom::EQUALS, &[subject, skeleton], span));
            } else {
                self.tests.push(tree.add_compound(atom!("=="), &[subject, pattern], span));
            }
        }
    }
}

pub(super) fn lower(tree: &mut Tree, left: NodeId, body: NodeId) -> Rule {
    let mut guards = tree.operands(left, Atom::COMMA);
    let (written, span) = (guards.remove(0), tree.span(left));
    let [module, head] =
        tree.as_compound(written, Atom::COLON).map_or([None, Some(written)], |it| it.map(Some));
    let (mut matcher, mut pending) = (Matcher::default(), Vec::new());
    let head = matcher.skeleton(tree, head.unwrap_or(written), &mut pending);
    matcher.match_all(tree, pending);
    // A guard that starts with `Argument = Pattern` names a part of the head.
    while let Some([subject, pattern]) =
        guards.first().and_then(|&it| tree.as_compound(it, Atom::EQUALS))
        && tree.arguments(head).iter().any(|&it| tree.node(it) == tree.node(subject))
        && !matches!(tree.node(pattern), Node::Var(_))
    {
        matcher.match_all(tree, vec![(subject, pattern)]);
        guards.remove(0);
    }
    let mut goals = [matcher.tests, guards].concat();
    let takes_every_call = goals.iter().all(|&it| tree.node(it) == Node::Atom(Atom::TRUE));
    goals.push(tree.add_atom(Atom::CUT, span));
    // `$` is a cut, with a promise that the rest has one answer.
    for goal in tree.operands(body, Atom::COMMA) {
        let is_cut = tree.node(goal) == Node::Atom(atom!("$"));
        goals.push(if is_cut { tree.add_atom(Atom::CUT, tree.span(goal)) } else { goal });
    }
    let head = module.map_or(head, |module| tree.add_compound(Atom::COLON, &[module, head], span));
    let body = Some(join(tree, Atom::COMMA, &goals, span.to(tree.span(body))));
    Rule { parts: ClauseParts { head, guard: None, body }, takes_every_call }
}

impl FileLoader<'_> {
    /// Comes before a clause is added, with the rule that it stands for, if any.
    pub fn note_kind_of_clause(
        &mut self,
        id: PredicateId,
        rule: Option<Rule>,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let (predicate, known) = (self.program.predicate(id), &mut self.load.single_sided);
        if !predicate.clauses.is_empty() && known.contains_key(&id) != rule.is_some() {
            let name = show((predicate.name, predicate.arity));
            return Err(Diagnostic::error(format!(
                "`{name}` has both rules with `=>` and plain clauses"
            ))
            .label(span, "this is of one kind")
            .label(predicate.span, "this is of the other")
            .hint("a fact is written `Head => true.`"));
        }
        if let Some(rule) = rule {
            *known.entry(id).or_default() |= rule.takes_every_call;
        }
        Ok(())
    }
}

impl Program {
    /// Ends each predicate with the error for a call that no rule takes.
    pub(super) fn close_single_sided(&mut self, predicates: SingleSided) {
        for (id, _) in predicates.into_iter().filter(|it| !it.1) {
            let predicate = self.predicate_mut(id);
            let Some(last) = predicate.clauses.last() else { continue };
            let (module, dialect, mut sketch) =
                (last.module, last.dialect, Sketch::at(predicate.span));
            let arguments = sketch.fresh_many(predicate.arity);
            let [head, goal] = [0; 2].map(|_| sketch.named(predicate.name, &arguments));
            let culprit = if module == Atom::USER { goal } else { sketch.within(module, goal) };
            let kind = sketch.term("matching_rule", &[]);
            let body = sketch.system("existence_error", &[kind, culprit]);
            Arc::make_mut(&mut predicate.clauses).push(sketch.clause(head, body, module, dialect));
        }
    }
}

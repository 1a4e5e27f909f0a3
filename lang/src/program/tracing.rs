//! Copies of the user's relations in which each goal is in a *box*, whose four ports a tracer hears of.
//! `stdlib/tracing.ent` has the boxes, and finds the copy of each predicate as it is called.

use std::sync::Arc;

use super::sketch::Sketch;
use super::{Callee, Clause, Kind, Meta, Origin, PredicateId, Program, Query};
use crate::goal::BodyGoal;
use crate::lower::build::parts;
use crate::{Atom, NodeId, Span, atom};

/// Control that is nested deeper is not traced.
const DEEPEST_CONTROL: usize = 100;

/// How a traced search makes a call.
pub enum TracedCall {
    /// By this module and name.
    Copy(Atom, Atom),
    /// As it is, but with boxes round the goals among its arguments.
    Meta(Vec<Meta>),
    Plain,
}

impl Program {
    /// A query like this one whose goals are in boxes.
    pub fn traced_query(&mut self, query: &Query) -> Query {
        let original = self.predicate(query.predicate).clone();
        let copy =
            self.add_predicate(original.module, (original.name, original.arity), original.span);
        self.fill_traced(query.predicate, copy, original.name);
        Query { predicate: copy, ..query.clone() }
    }

    pub fn traced_call(&mut self, module: Atom, name: Atom, arity: usize) -> TracedCall {
        let Some(Callee::Predicate(id)) = self.resolve(module, name, arity) else {
            return TracedCall::Plain;
        };
        let predicate = self.predicate(id);
        let is_tabled = |it: &Clause| {
            it.body.is_some_and(|body| it.tree.as_compound::<2>(body, atom!("$tabled")).is_some())
        };
        match predicate {
            _ if predicate.kind != Kind::Relation => return TracedCall::Plain,
            _ if predicate.in_library => return TracedCall::Meta(predicate.meta.clone()),
            _ if predicate.is_dynamic || predicate.origin != Origin::Written => {
                return TracedCall::Plain;
            }
            _ => {}
        }
        let (module, span, name) = (
            predicate.module,
            predicate.span,
            Atom::private(&format!("${} traced", predicate.name)),
        );
        if self.defined_in(module, (name, arity)).is_none() {
            if predicate.clauses.iter().any(is_tabled)
                || predicate.clauses.first().is_none_or(|_| is_a_table(&predicate.clauses))
            {
                return TracedCall::Plain;
            }
            let copy = self.define(module, (name, arity), span);
            self.fill_traced(id, copy, name);
        }
        TracedCall::Copy(module, name)
    }

    fn fill_traced(&mut self, original: PredicateId, copy: PredicateId, name: Atom) {
        self.classify_new_predicates();
        let original = self.predicate(original).clone();
        let copy = self.predicate_mut(copy);
        copy.clauses =
            Arc::new(original.clauses.iter().map(|it| traced_clause(it, name)).collect());
        (copy.meta, copy.origin) = (original.meta, Origin::Generated);
    }
}

/// Facts alone, and so many that looking through them at each call would cost more than a copy saves.
fn is_a_table(clauses: &[Clause]) -> bool {
    clauses.len() >= 256 && clauses.iter().take(256).all(|it| it.body.is_none())
}

fn traced_clause(clause: &Clause, name: Atom) -> Clause {
    let mut sketch = Sketch { tree: clause.tree.clone(), span: clause.tree.span(clause.head) };
    let arguments = clause.tree.arguments(clause.head);
    let (head, depth) = (sketch.named(name, arguments), sketch.fresh());
    let body = clause.body.map(|body| {
        let goals = [
            sketch.system("$box_depth", &[depth]),
            Boxer { sketch: &mut sketch, module: clause.module, depth }.goals(body, 0),
        ];
        sketch.all(&goals)
    });
    Clause { tree: sketch.tree, head, body, ..*clause }
}

struct Boxer<'s> {
    sketch: &'s mut Sketch,
    module: Atom,
    depth: NodeId,
}

impl Boxer<'_> {
    fn goals(&mut self, goals: NodeId, nesting: usize) -> NodeId {
        let goals = self.sketch.tree.operands(goals, Atom::COMMA);
        let boxed = Vec::from_iter(goals.into_iter().map(|it| self.goal(it, nesting)));
        self.sketch.all(&boxed)
    }

    fn goal(&mut self, goal: NodeId, nesting: usize) -> NodeId {
        let span = self.sketch.tree.span(goal);
        self.sketch.span = span;
        let (name, arguments) = parts(&self.sketch.tree, goal).unwrap_or((Atom::CALL, Vec::new()));
        match (name.as_str(), &arguments[..]) {
            _ if nesting == DEEPEST_CONTROL || name.is_private() => goal,
            ("true" | "!", []) => goal,
            // The loader has put these in.
            (":", &[_, inner])
                if self.sketch.tree.callable(inner).is_some_and(|it| it.0.is_private()) =>
            {
                goal
            }
            (";" | "|" | "->" | "*->", [_, _]) | ("\\+", [_]) => {
                let inner = Vec::from_iter(arguments.iter().map(|&it| self.goals(it, nesting + 1)));
                self.sketch.tree.add_compound(name, &inner, span)
            }
            _ if matches!(
                BodyGoal::of(&self.sketch.tree, goal),
                BodyGoal::Compare(..) | BodyGoal::Is(..)
            ) =>
            {
                self.in_place(goal, span)
            }
            _ => {
                let arguments =
                    [self.place(span), self.depth, self.sketch.named(self.module, &[]), goal];
                self.sketch.system("$box", &arguments)
            }
        }
    }

    /// What arithmetic means depends on the dialect of its clause, so it stays there. It has one answer at most.
    fn in_place(&mut self, goal: NodeId, span: Span) -> NodeId {
        let place = self.place(span);
        let [call, exit, fail] = ["call", "exit", "fail"].map(|port| {
            let port = self.sketch.term(port, &[]);
            self.sketch.system("$port", &[port, place, self.depth, goal])
        });
        let failure = [fail, self.sketch.term("fail", &[])];
        let failure = self.sketch.all(&failure);
        let goals = [call, self.sketch.branch(&[goal], exit, failure)];
        self.sketch.all(&goals)
    }

    fn place(&mut self, Span { file, start, end }: Span) -> NodeId {
        let numbers = [file.0, start, end].map(|it| self.sketch.int(it as usize));
        self.sketch.term("at", &numbers)
    }
}

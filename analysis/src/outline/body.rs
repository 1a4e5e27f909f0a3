//! Reading the goals of a body.

use entail_lang::goal::{BodyGoal, Priority};
use entail_lang::program::{Callee, Kind, Mode};
use entail_lang::{Atom, NodeId, Span};

use super::draft::{DEEPEST, Draft};
use super::{Action, Deed, Inflow, TermId};
use crate::shape::{Shape, Surety};

/// Where in a body a goal stands.
#[derive(Clone, Copy)]
pub struct Scope {
    pub module: Atom,
    pub depth: usize,
    /// Whether it is in a scope that something may stop.
    pub is_cancellable: bool,
}

impl Draft<'_, '_> {
    pub fn goals(&mut self, goals: NodeId, scope: Scope) {
        if scope.depth == DEEPEST {
            return self.do_to_each_variable(goals, Deed::Unknown);
        }
        let scope = Scope { depth: scope.depth + 1, ..scope };
        let mut pending = vec![goals];
        while let Some(goal) = pending.pop() {
            match BodyGoal::of(self.tree, goal) {
                BodyGoal::And(first, then) | BodyGoal::Sequence(first, then) => {
                    pending.extend([then, first])
                }
                kind => self.goal(goal, kind, scope),
            }
        }
    }

    fn goal(&mut self, goal: NodeId, kind: BodyGoal, scope: Scope) {
        let (tree, span) = (self.tree, self.tree.span(goal));
        let action = match kind {
            BodyGoal::True => return,
            BodyGoal::Fail => return self.rule.aborts = true,
            BodyGoal::Prioritised(inner, priority) => {
                if let Priority::Lower(Some(level)) | Priority::Absolute(level) = priority {
                    self.do_to_each_variable(level, Deed::Asks(Shape::Expression, Surety::Always));
                }
                return self.goals(inner, scope);
            }
            BodyGoal::InModule(module, inner) => {
                return self.goals(inner, Scope { module, ..scope });
            }
            BodyGoal::Choice(branches) if branches.len() < DEEPEST => {
                let (procedure, arguments) =
                    self.choice(goal, &branches, scope.module, scope.depth);
                Action::Call { procedure, arguments, is_cancellable: scope.is_cancellable }
            }
            // Two variables of the body would need no two names, unless this is a check that they agree.
            BodyGoal::Unify(left, right) if self.is_local(left) && self.is_local(right) => {
                return self.do_to_each_variable(goal, Deed::Unknown);
            }
            BodyGoal::Unify(left, right) => Action::Unify(self.term(left), self.term(right)),
            BodyGoal::Is(result, expression) => {
                Action::Compute { result: self.term(result), expression: self.term(expression) }
            }
            BodyGoal::Call(name, arity) => {
                let callee = self.reader.program.resolve(scope.module, name, arity);
                if !callee.is_some_and(|callee| self.known_call(callee, goal, scope)) {
                    let arguments = tree.arguments(goal).iter().map(|&it| self.term(it)).collect();
                    self.call(callee, arguments, span, scope);
                }
                return;
            }
            _ => return self.do_to_each_variable(goal, Deed::Unknown),
        };
        self.act(action, span);
    }

    /// A call of one of the program's processes, or else of something that is known only by its modes.
    pub fn call(
        &mut self,
        callee: Option<Callee>,
        arguments: Vec<TermId>,
        span: Span,
        scope: Scope,
    ) {
        if let Some(Callee::Predicate(id)) = callee
            && let Some(&procedure) = self.reader.procedures.get(&id)
        {
            return self.act(
                Action::Call { procedure, arguments, is_cancellable: scope.is_cancellable },
                span,
            );
        }
        let (modes, is_own) = callee.map_or((Vec::new(), false), |callee| self.modes_of(callee));
        for (index, argument) in arguments.into_iter().enumerate() {
            let all = |test: fn(Mode) -> bool| {
                !modes.is_empty() && modes.iter().all(|it| test(it[index]))
            };
            let deed = if all(|it| it == Mode::Ground) {
                Deed::Asks(Shape::Ground, Surety::Always)
            } else if all(|it| matches!(it, Mode::Spine | Mode::Pairs | Mode::Items)) {
                let item = self.implied(Deed::Unknown, span);
                let input = Some(Inflow { streams: vec![argument], item, need: Surety::Always });
                self.act(Action::Pipe { input, output: None }, span);
                continue;
            } else if all(Mode::is_input) {
                Deed::Asks(Shape::Any, Surety::Always)
            } else if all(|it| it == Mode::Output) && !is_own {
                Deed::Tells(Shape::Any)
            } else {
                Deed::Unknown
            };
            self.act(Action::Does(argument, deed), span);
        }
    }

    /// The modes that a process waits for, and whether they are the program's own. A relation of its own need not
    /// bind what it declares as an output.
    fn modes_of(&self, callee: Callee) -> (Vec<Vec<Mode>>, bool) {
        let program = &self.reader.program;
        match callee {
            Callee::Builtin(id) if program.builtin(id).is_constraint => (Vec::new(), false),
            Callee::Builtin(id) => (program.builtin(id).modes.clone(), false),
            Callee::Predicate(id) => {
                let predicate = program.predicate(id);
                // One that has inputs is released at rest if its modes are never met.
                let waits = predicate.kind == Kind::Relation && predicate.inputs.is_empty();
                (if waits { predicate.modes.clone() } else { Vec::new() }, !predicate.in_library)
            }
        }
    }
}

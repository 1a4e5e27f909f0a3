//! A process's body, to a straight line of steps.
//!
//! Tells, arithmetic and built-ins run in place. The calls are then pushed last to first, and the
//! first becomes a jump, so one worker runs a body depth-first in text order.

use rustc_hash::FxHashMap;

use super::arguments::goal_module;
use super::ir::*;
use super::process::{Body, ClauseView, Context, Head};
use super::values::Values;
use crate::goal::{BodyGoal, Priority};
use crate::program::{BuiltinId, Callee, Effect, Kind};
use crate::{Atom, Node, NodeId, Tree, VarId};

mod collections;
mod parts;

/// Output is ordered, and so, independently, are sends.
const CHAINS: [Effect; 2] = [Effect::Output, Effect::Send];

/// A goal of a flattened body.
struct Goal {
    node: NodeId,
    module: Atom,
    action: Action,
    /// Which chains of effects it takes a turn in.
    chains: [bool; 2],
}

enum Action {
    Fail,
    Unify(NodeId, NodeId),
    Is(NodeId, NodeId),
    Builtin(BuiltinId),
    Call(Target),
    Choice(Vec<(Option<NodeId>, NodeId)>),
    Prioritised(NodeId, Priority),
    Sequence([NodeId; 2]),
}

/// The state of one chain of effects.
#[derive(Clone, Copy, Default)]
struct Chain {
    /// The latest effect's token.
    token: Option<Operand>,
    /// How many effects are still to come, counting the enclosing body's as one.
    remaining: usize,
    /// The token that the enclosing body waits for.
    promised: Option<Operand>,
}

struct BodyCompiler<'c, 'p, 't> {
    context: &'c mut Context<'p, 't>,
    clause: &'c ClauseView<'t>,
    tree: &'t Tree,
    values: &'c mut Values<'t>,
    chains: [Chain; 2],
    steps: Vec<Step>,
}

pub(super) fn compile<'t>(
    context: &mut Context<'_, 't>,
    clause: &ClauseView<'t>,
    values: &mut Values<'t>,
    priority: Option<Operand>,
) -> Vec<Step> {
    let (tree, chains) = (clause.tree, Default::default());
    let mut compiler = BodyCompiler { context, clause, tree, values, chains, steps: vec![] };
    compiler.head();
    match (clause.body, priority) {
        (Body::Prioritised { goal, lower, .. }, Some(priority)) => {
            compiler.spawn_at(clause.module, goal, priority, lower);
            compiler.step(Step::Done);
        }
        (Body::Goals(Some(body)), _) => {
            let goals = compiler.flatten(clause.module, body);
            compiler.goals(&goals);
        }
        _ => compiler.goals(&[]),
    }
    compiler.steps
}

impl<'t> BodyCompiler<'_, '_, 't> {
    fn step(&mut self, step: Step) {
        let builds = self.values.take_builds().into_iter();
        self.steps.extend(builds.map(|(register, build)| Step::Build(register, build)));
        self.steps.push(step);
    }

    fn term(&mut self, node: NodeId) -> Operand {
        self.values.term(node, &mut self.context.templates)
    }

    fn arguments(&mut self, callee: Callee, goal: &Goal) -> Vec<Operand> {
        let Context { program, templates, .. } = self.context;
        self.clause.caller.arguments(
            program,
            goal.module,
            callee,
            goal.node,
            self.values,
            templates,
        )
    }

    fn head(&mut self) {
        match &self.clause.head {
            Head::Asked(_) => {}
            Head::Told(patterns) => {
                for (register, &pattern) in patterns.iter().enumerate() {
                    let argument = Operand::Register(register as Register);
                    if let Some(variable) = self.values.as_new_variable(pattern) {
                        self.values.define(variable, argument);
                    } else {
                        let value = self.term(pattern);
                        self.step(Step::Unify(argument, value, self.tree.span(pattern)));
                    }
                }
            }
            Head::Captured(variables, tokens) => {
                let mut registers = (variables.len() as Register..).map(Operand::Register);
                for (chain, tokens) in self.chains.iter_mut().zip(tokens) {
                    chain.token = tokens.before.then(|| registers.next()).flatten();
                    chain.promised = tokens.after.then(|| registers.next()).flatten();
                    chain.remaining = usize::from(tokens.after);
                }
            }
        }
    }

    fn flatten(&mut self, module: Atom, body: NodeId) -> Vec<Goal> {
        let mut goals = Vec::new();
        let mut pending = vec![(module, body)];
        while let Some((module, node)) = pending.pop() {
            let action = match BodyGoal::of(self.tree, node) {
                BodyGoal::True => continue,
                BodyGoal::And(left, right) => {
                    pending.extend([(module, right), (module, left)]);
                    continue;
                }
                BodyGoal::InModule(module, goal) => {
                    pending.push((module, goal));
                    continue;
                }
                BodyGoal::Fail => Action::Fail,
                BodyGoal::Unify(left, right) => Action::Unify(left, right),
                BodyGoal::Is(result, expression) => Action::Is(result, expression),
                BodyGoal::Choice(branches) => Action::Choice(branches),
                BodyGoal::Prioritised(goal, priority) => Action::Prioritised(goal, priority),
                BodyGoal::Sequence(first, then) => Action::Sequence([first, then]),
                BodyGoal::Other => Action::Call(Target::QueuedGoal),
                BodyGoal::Compare(..) | BodyGoal::Call(..) => {
                    match self.context.resolve(module, self.tree, node) {
                        Some(Callee::Predicate(id))
                            if self.context.program.predicate(id).kind != Kind::Relation =>
                        {
                            Action::Call(Target::Predicate(id))
                        }
                        Some(Callee::Builtin(id))
                            if !self.context.program.builtin(id).modes.is_empty() =>
                        {
                            Action::Builtin(id)
                        }
                        _ => Action::Call(Target::QueuedGoal),
                    }
                }
            };
            let chains = self.chains_used(module, node);
            goals.push(Goal { node, module, action, chains });
        }
        goals
    }

    /// The chains in which a goal, or a branch nested in it, has an effect.
    fn chains_used(&mut self, module: Atom, goal: NodeId) -> [bool; 2] {
        let mut used = [false; 2];
        let mut pending = vec![(module, goal)];
        while let Some((module, node)) = pending.pop() {
            match BodyGoal::of(self.tree, node) {
                BodyGoal::And(left, right) => pending.extend([(module, left), (module, right)]),
                BodyGoal::InModule(module, goal) => pending.push((module, goal)),
                BodyGoal::Choice(branches) => {
                    pending.extend(branches.iter().map(|branch| (module, branch.1)))
                }
                BodyGoal::Call(..) => {
                    if let Some(Callee::Builtin(id)) = self.context.resolve(module, self.tree, node)
                    {
                        let builtin = self.context.program.builtin(id);
                        for (used, effect) in used.iter_mut().zip(CHAINS) {
                            *used |= builtin.effect == effect && !builtin.modes.is_empty();
                        }
                    }
                }
                _ => {}
            }
        }
        used
    }

    fn goals(&mut self, goals: &[Goal]) {
        for (index, chain) in self.chains.iter_mut().enumerate() {
            chain.remaining += goals.iter().filter(|goal| goal.chains[index]).count();
        }
        let last_told = self.last_told(goals);
        let (mut started, mut sums, mut late_effects) = (Vec::new(), Vec::new(), Vec::new());
        let mut chain_is_late = [false; 2];
        for (position, goal) in goals.iter().enumerate() {
            if goal.chains.contains(&true) {
                // An effect that a later tell makes ready must still precede the calls.
                let is_told_later =
                    |variable| last_told.get(&variable).is_some_and(|&at| at > position);
                let is_late = matches!(goal.action, Action::Choice(_))
                    || (0..2).any(|chain| goal.chains[chain] && chain_is_late[chain])
                    || self.tree.variables(goal.node).any(is_told_later);
                if is_late {
                    chain_is_late = [0, 1].map(|chain| chain_is_late[chain] || goal.chains[chain]);
                    late_effects.push(goal);
                    continue;
                }
            }
            match goal.action {
                Action::Call(_)
                | Action::Choice(_)
                | Action::Prioritised(..)
                | Action::Sequence(_) => started.push((position, goal)),
                Action::Is(_, expression) if self.must_wait(expression) => {
                    sums.push((position, goal))
                }
                _ => self.in_place(goal),
            }
        }
        self.place_waiting_arithmetic(sums, &mut started);
        self.finish(started.into_iter().map(|(_, goal)| goal).collect(), &late_effects);
    }

    /// For each variable, the position of the last goal that plainly binds it in place.
    fn last_told(&self, goals: &[Goal]) -> FxHashMap<VarId, usize> {
        let mut last_told = FxHashMap::default();
        for (position, goal) in goals.iter().enumerate() {
            let told = match goal.action {
                Action::Unify(left, right) => vec![left]
                    .into_iter()
                    .chain(self.values.as_new_variable(right).map(|_| right))
                    .collect(),
                Action::Is(result, _) => vec![result],
                Action::Builtin(_) if !goal.chains.contains(&true) => {
                    let arguments = self.tree.arguments(goal.node);
                    arguments
                        .iter()
                        .copied()
                        .filter(|&node| self.values.as_new_variable(node).is_some())
                        .collect()
                }
                _ => vec![],
            };
            for node in told {
                if let Node::Var(variable) = self.tree.node(node) {
                    last_told.insert(variable, position);
                }
            }
        }
        last_told
    }

    fn must_wait(&self, expression: NodeId) -> bool {
        self.tree.variables(expression).any(|variable| self.values.is_untold(variable))
    }

    /// Arithmetic on what the calls will compute is started after those calls. Depth-first, its
    /// operands are then there when it runs, and it never suspends.
    fn place_waiting_arithmetic<'g>(
        &mut self,
        sums: Vec<(usize, &'g Goal)>,
        started: &mut Vec<(usize, &'g Goal)>,
    ) {
        let mut first_mention: FxHashMap<VarId, usize> = FxHashMap::default();
        for (position, goal) in started.iter() {
            for variable in self.tree.variables(goal.node) {
                first_mention.entry(variable).or_insert(*position);
            }
        }
        for (position, goal) in sums {
            let Action::Is(result, expression) = goal.action else { continue };
            if !self.must_wait(expression) {
                self.in_place(goal);
                continue;
            }
            let operands =
                self.tree.variables(expression).filter(|&variable| self.values.is_untold(variable));
            let position = operands
                .filter_map(|variable| first_mention.get(&variable).copied())
                .fold(position, usize::max);
            first_mention.extend(self.tree.variables(result).map(|variable| (variable, position)));
            started.push((position, goal));
        }
        started.sort_by_key(|&(position, _)| position);
    }

    fn finish(&mut self, started: Vec<&Goal>, late_effects: &[&Goal]) {
        let (prioritised, started): (Vec<_>, Vec<_>) = started
            .into_iter()
            .partition(|goal| matches!(goal.action, Action::Prioritised(..) | Action::Sequence(_)));
        // A choice reduced in place pushes goals, which a jump would overtake.
        let may_jump = !late_effects.iter().any(|goal| matches!(goal.action, Action::Choice(_)));
        let mut calls: Vec<Call> = started.iter().map(|goal| self.call(goal)).collect();
        let jump = (may_jump && !calls.is_empty()).then(|| calls.remove(0));
        for call in calls.into_iter().rev() {
            self.step(Step::Spawn(call));
        }
        for goal in late_effects.iter().chain(&prioritised) {
            self.in_place(goal);
        }
        for chain in self.chains {
            if let Some(promised) = chain.promised {
                let token = chain.token.unwrap_or(Operand::Atom(Atom::TRUE));
                self.step(Step::Unify(promised, token, self.clause.span));
            }
        }
        self.step(jump.map_or(Step::Done, Step::Jump));
    }

    fn in_place(&mut self, goal: &Goal) {
        let span = self.tree.span(goal.node);
        match goal.action {
            Action::Fail => self.step(Step::Fail(span)),
            Action::Unify(left, right) => self.unify(left, right, goal.node),
            Action::Is(result, expression) => {
                let expression = self.values.expression(expression, &mut self.context.templates);
                let destination = self.destination(result);
                self.step(Step::Evaluate(destination, expression, span));
            }
            Action::Builtin(id) if self.is_access(id) => self.access(id, goal),
            Action::Builtin(id) => {
                let arguments = self.arguments(Callee::Builtin(id), goal);
                let turn = match goal.chains.iter().position(|&used| used) {
                    Some(chain) => self.take_turn(chain),
                    None => {
                        let nodes = self.tree.arguments(goal.node);
                        nodes.iter().for_each(|&node| self.values.mark_told(node));
                        Turn::default()
                    }
                };
                self.step(Step::Builtin(id, arguments, turn, span));
            }
            Action::Prioritised(inner, ref priority) => self.prioritised(goal, inner, priority),
            Action::Sequence(sides) => self.sequence(goal.module, sides),
            Action::Call(_) | Action::Choice(_) => {
                let call = self.call(goal);
                self.step(Step::ReduceNow(call));
            }
        }
    }

    fn destination(&mut self, result: NodeId) -> Destination {
        let destination = match self.values.as_new_variable(result) {
            Some(variable) => {
                let register = self.values.registers.take(1);
                self.values.define(variable, Operand::Register(register));
                Destination::Define(register)
            }
            None => Destination::Tell(self.term(result)),
        };
        self.values.mark_told(result);
        destination
    }

    fn unify(&mut self, left: NodeId, right: NodeId, goal: NodeId) {
        for (name, value) in [(left, right), (right, left)] {
            if let Some(variable) = self.values.as_new_variable(name)
                && self.tree.variables(value).all(|other| other != variable)
            {
                let value = self.term(value);
                return self.values.define(variable, value);
            }
        }
        let step = Step::Unify(self.term(left), self.term(right), self.tree.span(goal));
        self.values.mark_told(left);
        self.values.mark_told(right);
        self.step(step);
    }

    fn take_turn(&mut self, chain: usize) -> Turn {
        let chain = &mut self.chains[chain];
        chain.remaining -= 1;
        let then = (chain.remaining > 0).then(|| self.values.registers.take(1));
        Turn { after: std::mem::replace(&mut chain.token, then.map(Operand::Register)), then }
    }

    fn call(&mut self, goal: &Goal) -> Call {
        let span = self.tree.span(goal.node);
        match &goal.action {
            &Action::Call(target @ Target::Predicate(id)) => {
                Call { target, arguments: self.arguments(Callee::Predicate(id), goal), span }
            }
            Action::Call(_) => {
                let module = goal_module(&self.clause.caller, goal.module, self.tree, goal.node);
                Call {
                    target: Target::QueuedGoal,
                    arguments: vec![
                        Operand::Atom(module),
                        self.term(goal.node),
                        Operand::Atom(Atom::NIL),
                        self.values.build(Build::Ticket),
                    ],
                    span,
                }
            }
            Action::Choice(branches) => self.choice(goal, branches),
            _ => self.waiting_arithmetic(goal),
        }
    }
}

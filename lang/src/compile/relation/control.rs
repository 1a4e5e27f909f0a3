//! Conjunction, disjunction, if-then-else, negation and cut, compiled in place from a stack of tasks.

use rustc_hash::FxHashMap;

use super::clause::ClauseCompiler;
use super::{LabelId, Op};
use crate::compile::ir::Operand;
use crate::goal::BodyGoal;
use crate::program::Callee;
use crate::{Atom, NodeId, VarId, atom};

/// Where a goal stands.
#[derive(Clone, Copy)]
pub(super) struct Place {
    module: Atom,
    /// What a cut here leaves.
    cut_level: Operand,
    /// Whether the clause ends after it.
    is_last: bool,
}

/// A goal in the source, or one that a construct implies.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    Source(NodeId),
    True,
    Fail,
    Not(NodeId),
    /// The first goal has an answer for which the second has none.
    Counterexample(NodeId, NodeId),
    /// For `findall/3`: adds a template to the bag at each answer of a goal, and fails.
    Collect {
        template: NodeId,
        goal: NodeId,
    },
    /// One of the libraries' built-ins, with its one argument.
    Internal(Atom, NodeId),
}

pub(super) enum Task {
    Goal(Goal, Place),
    Op(Op),
    /// Forgets the variables that a branch has defined.
    Restore(FxHashMap<VarId, Operand>),
}

/// `( Condition -> Then ; Otherwise )`, or without a condition, `( Then ; Otherwise )`.
struct Branches {
    condition: Option<Goal>,
    is_soft: bool,
    then: Goal,
    otherwise: Goal,
}

impl Branches {
    fn hard(condition: Goal, then: Goal, otherwise: Goal) -> Branches {
        Branches { condition: Some(condition), is_soft: false, then, otherwise }
    }
}

impl ClauseCompiler<'_, '_> {
    pub(super) fn body(&mut self, module: Atom, body: Option<NodeId>) {
        let place = Place { module, cut_level: self.entry_level, is_last: true };
        self.tasks.push(Task::Goal(body.map_or(Goal::True, Goal::Source), place));
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Op(op) => self.op(op),
                Task::Restore(known) => self.values.restore(known),
                Task::Goal(goal, place) => {
                    if self.goal(goal, place) && place.is_last {
                        self.op(Op::Proceed);
                    }
                }
            }
        }
    }

    /// Queues tasks to be done in this order, before those queued earlier.
    fn then_do(&mut self, tasks: Vec<Task>) -> bool {
        self.tasks.extend(tasks.into_iter().rev());
        false
    }

    /// Returns true if the goal is done with and control goes on after it.
    fn goal(&mut self, goal: Goal, place: Place) -> bool {
        let inner = Place { is_last: false, ..place };
        match goal {
            Goal::True => true,
            Goal::Fail => self.then_do(vec![Task::Op(Op::Fail)]),
            Goal::Not(goal) => self.branches(
                None,
                Branches::hard(Goal::Source(goal), Goal::Fail, Goal::True),
                place,
            ),
            Goal::Counterexample(condition, action) => self.then_do(vec![
                Task::Goal(Goal::Source(condition), inner),
                Task::Goal(Goal::Not(action), place),
            ]),
            Goal::Collect { template, goal } => {
                let inside = Place { cut_level: self.level(), ..inner };
                let keep = Goal::Internal(atom!("$add_to_bag"), template);
                self.then_do(vec![
                    Task::Goal(Goal::Source(goal), inside),
                    Task::Goal(keep, inner),
                    Task::Op(Op::Fail),
                ])
            }
            Goal::Internal(name, argument) => {
                if let Some(Callee::Builtin(id)) = self.program.resolve(Atom::SYSTEM, name, 1) {
                    let arguments = vec![self.term(argument)];
                    self.op(Op::Builtin(id, arguments, self.tree.span(argument)));
                }
                true
            }
            Goal::Source(node) => self.source_goal(node, place),
        }
    }

    fn source_goal(&mut self, node: NodeId, place: Place) -> bool {
        self.is_at_goal_start = true;
        if let Some(branches) = self.as_branches(node, place.module) {
            if let Goal::Internal(_, list) = branches.otherwise {
                self.goal(Goal::Internal(atom!("$new_bag"), list), place);
            }
            return self.branches(Some(node), branches, place);
        }
        let source = |node, place| Task::Goal(Goal::Source(node), place);
        match (
            BodyGoal::of(self.tree, node),
            self.tree.callable(node).map(|(name, arguments)| (name.as_str(), arguments)),
        ) {
            (BodyGoal::True, _) => {}
            (BodyGoal::Fail, _) => return self.goal(Goal::Fail, place),
            (BodyGoal::And(left, right), _) => {
                return self.then_do(vec![
                    source(left, Place { is_last: false, ..place }),
                    source(right, place),
                ]);
            }
            (BodyGoal::InModule(module, goal), _) => {
                return self.then_do(vec![source(goal, Place { module, ..place })]);
            }
            (BodyGoal::Unify(left, right), _) => self.unify(left, right),
            (BodyGoal::Is(result, expression), _) => self.evaluate(node, result, expression),
            (_, Some(("!", []))) => {
                self.out.uses_cut |= place.cut_level == self.entry_level;
                self.op(Op::Cut(place.cut_level));
            }
            (_, Some(("$choice_level", &[result]))) if self.caller.in_library => {
                let level = self.level();
                self.get(level, result);
            }
            (_, Some((name @ ("$cut_to" | "$soften"), &[level]))) if self.caller.in_library => {
                let level = self.term(level);
                self.op(if name == "$soften" { Op::Soften(level) } else { Op::Cut(level) });
            }
            _ if self.is_test(place.module, node) => self.test(node, None),
            _ if self.integer_comparison(place.module, node).is_some() => {}
            _ => return self.call(place.module, node, place.is_last),
        }
        true
    }

    fn level(&mut self) -> Operand {
        let register = self.values.registers.take(1);
        self.op(Op::Level(register));
        Operand::Register(register)
    }

    fn as_branches(&mut self, node: NodeId, module: Atom) -> Option<Branches> {
        use Goal::Source;
        let (name, arguments) = self.tree.callable(node)?;
        let conditional = |node, otherwise| {
            let (name, &[condition, then]) = self.tree.callable(node)? else { return None };
            matches!(name, Atom::ARROW | Atom::SOFT_ARROW).then(|| Branches {
                is_soft: name == Atom::SOFT_ARROW,
                ..Branches::hard(Source(condition), Source(then), otherwise)
            })
        };
        let branches = match (name.as_str(), arguments) {
            (";" | "|", &[left, right]) => {
                let plain = Branches {
                    condition: None,
                    is_soft: false,
                    then: Source(left),
                    otherwise: Source(right),
                };
                return conditional(left, Source(right)).or(Some(plain));
            }
            ("->" | "*->", [_, _]) => return conditional(node, Goal::Fail),
            ("\\+", &[goal]) => return Some(Branches::hard(Source(goal), Goal::Fail, Goal::True)),
            ("once", &[goal]) => Branches::hard(Source(goal), Goal::True, Goal::Fail),
            ("ignore", &[goal]) => Branches::hard(Source(goal), Goal::True, Goal::True),
            ("forall", &[condition, action]) => {
                Branches::hard(Goal::Counterexample(condition, action), Goal::Fail, Goal::True)
            }
            // Calling a control construct as a term would interpret it.
            ("findall", &[template, goal, list])
                if self
                    .tree
                    .callable(goal)
                    .is_some_and(|it| matches!(it.0, Atom::COMMA | Atom::SEMICOLON)) =>
            {
                Branches {
                    condition: None,
                    is_soft: false,
                    then: Goal::Collect { template, goal },
                    otherwise: Goal::Internal(atom!("$take_bag"), list),
                }
            }
            _ => return None,
        };
        let is_the_librarys = matches!(self.program.resolve(module, name, arguments.len()), Some(Callee::Predicate(id)) if self.program.predicate(id).in_library);
        is_the_librarys.then_some(branches)
    }

    fn branches(&mut self, whole: Option<NodeId>, branches: Branches, place: Place) -> bool {
        if let Some(whole) = whole.filter(|_| !place.is_last) {
            // What is used afterwards must be in one register, whichever branch is taken.
            self.values
                .shared_with_rest(whole)
                .into_iter()
                .for_each(|variable| _ = self.values.variable(variable));
        }
        self.flush_builds();
        let known = self.values.snapshot();
        let (alternative, join) = (self.label(), self.label());
        let (mut tasks, enter_alternative) = self.condition(&branches, alternative, place);
        tasks.push(Task::Goal(branches.then, place));
        tasks.extend((!place.is_last).then_some(Task::Op(Op::Goto(join))));
        tasks.extend([
            Task::Restore(known.clone()),
            Task::Op(enter_alternative),
            Task::Goal(branches.otherwise, place),
        ]);
        tasks.extend((!place.is_last).then_some(Task::Op(Op::Label(join))));
        tasks.push(Task::Restore(known));
        self.then_do(tasks)
    }

    /// Starts the first branch. Returns the tasks that lead to its goal, and the operation that
    /// starts the second.
    fn condition(
        &mut self,
        branches: &Branches,
        alternative: LabelId,
        place: Place,
    ) -> (Vec<Task>, Op) {
        let Some(condition) = branches.condition else {
            self.op(Op::Either(alternative));
            return (Vec::new(), Op::Otherwise(alternative));
        };
        if let Goal::Source(node) = condition {
            let conjuncts = self.tree.operands(node, Atom::COMMA);
            // A comparison that tells must be undone if a later test fails.
            let may_tell = |&conjunct: &NodeId| {
                self.out.tells_comparisons
                    && matches!(BodyGoal::of(self.tree, conjunct), BodyGoal::Compare(..))
            };
            let must_be_undone = conjuncts[..conjuncts.len() - 1].iter().any(may_tell);
            if !must_be_undone
                && conjuncts.iter().all(|&conjunct| self.is_test(place.module, conjunct))
            {
                conjuncts.into_iter().for_each(|conjunct| self.test(conjunct, Some(alternative)));
                return (Vec::new(), Op::Label(alternative));
            }
        }
        let before = self.level();
        self.op(Op::Either(alternative));
        // A cut in a condition is local to it. If it has none, this is never read, and is dropped.
        let inside = Place { cut_level: self.level(), is_last: false, ..place };
        let commit = if branches.is_soft { Op::Soften(before) } else { Op::Cut(before) };
        (vec![Task::Goal(condition, inside), Task::Op(commit)], Op::Otherwise(alternative))
    }
}

//! A rule's guard, as goals that succeed only if the store entails it.

use super::Rule;
use super::matching::Known;
use crate::program::goal::GuardGoal;
use crate::program::operand::unqualified;
use crate::program::sketch::{Sketch, distinct_variables};
use crate::program::{Origin, Program, show};
use crate::{Atom, Diagnostic, NodeId, VarId};

/// Disjunctions that are nested more deeply are called as relations.
const DEEPEST_DISJUNCTION: usize = 32;

pub struct Guard {
    pub goals: Vec<NodeId>,
    /// What to do when they fail: wait for the constraints that could change that.
    pub wait: Option<NodeId>,
}

struct Compiler<'a> {
    program: &'a Program,
    sketch: &'a mut Sketch,
    /// The heads' variables that may be unbound.
    open: Vec<VarId>,
    heads: &'a Known,
    /// Those of the heads, and those that matching and arithmetic have given values.
    fixed: Known,
    /// The variables of the goals so far.
    seen: Vec<VarId>,
    /// Whether something other than a binding could make the guard hold.
    reads_solvers: bool,
    /// The asks that have only the heads' variables.
    asks: Vec<NodeId>,
}

impl Program {
    pub(super) fn check_guard(&self, rule: &Rule) -> Result<(), Diagnostic> {
        let tree = &rule.tree;
        for goal in rule.guard.into_iter().flat_map(|guard| tree.operands(guard, Atom::COMMA)) {
            let (module, goal) = unqualified(tree, rule.module, goal);
            let Some(called) = tree.callable(goal).map(|it| (it.0, it.1.len())) else { continue };
            let callee = self.defined_or_imported(module, called);
            if callee.is_some_and(|id| self.predicate(id).origin == Origin::Constraint) {
                return Err(Diagnostic::error(format!(
                    "a guard cannot call `{}`: it is a constraint",
                    show(called)
                ))
                .label(tree.span(goal), "")
                .hint("make it a head of the rule, or move it after the `|`"));
            }
        }
        Ok(())
    }
}

/// `heads` has the variables of all the heads, and `active` is the suspension that would wait.
pub fn compile(
    program: &Program,
    rule: &Rule,
    sketch: &mut Sketch,
    heads: &Known,
    active: NodeId,
) -> Guard {
    let Some(guard) = rule.guard else { return Guard { goals: Vec::new(), wait: None } };
    let declared_ground = rule.heads.iter().flat_map(|head| {
        let positions = program.constraint_kinds[head.kind].ground.iter();
        positions.map(|&position| rule.tree.arguments(head.term)[position])
    });
    let ground = distinct_variables(&rule.tree, declared_ground);
    let open = heads.0.iter().copied().filter(|it| !ground.contains(it)).collect();
    let (fixed, seen) = (heads.clone(), Vec::new());
    let mut compiler = Compiler {
        program,
        sketch,
        open,
        heads,
        fixed,
        seen,
        reads_solvers: false,
        asks: Vec::new(),
    };
    let goals = compiler.conjunction(guard, rule.module, 0);
    let inputs = compiler.inputs();
    let Compiler { sketch, reads_solvers, asks, .. } = compiler;
    let wait = (reads_solvers && !inputs.is_empty()).then(|| {
        let are_atomic = Vec::from_iter(inputs.iter().map(|&it| sketch.term("atomic", &[it])));
        let arguments = [active, sketch.list(&inputs), sketch.list(&asks)];
        let (nothing, wait) = (sketch.all(&[]), sketch.term("$chr_wait", &arguments));
        sketch.branch(&are_atomic, nothing, wait)
    });
    Guard { goals, wait }
}

impl Compiler<'_> {
    /// What the goals so far could have reached of the store.
    fn inputs(&mut self) -> Vec<NodeId> {
        self.sketch.variables(self.open.iter().copied().filter(|it| self.seen.contains(it)))
    }

    fn conjunction(&mut self, guard: NodeId, module: Atom, depth: usize) -> Vec<NodeId> {
        let (mut goals, outer) = (Vec::new(), self.sketch.span);
        for goal in self.sketch.tree.operands(guard, Atom::COMMA) {
            self.sketch.span = self.sketch.tree.span(goal);
            let variables = distinct_variables(&self.sketch.tree, [goal]);
            // A relation may have left one of its results unbound, which `=` may then bind.
            let has_results =
                variables.iter().any(|it| self.seen.contains(it) && !self.fixed.0.contains(it));
            self.seen.extend(variables);
            goals.extend(self.goal(goal, module, has_results, depth));
        }
        self.sketch.span = outer;
        goals
    }

    fn goal(&mut self, goal: NodeId, module: Atom, has_results: bool, depth: usize) -> Vec<NodeId> {
        let tree = &self.sketch.tree;
        let Some(called) = tree.callable(goal).map(|it| (it.0, it.1.len())) else {
            return self.relation(goal, module);
        };
        let is_own = [module, Atom::USER]
            .iter()
            .any(|&it| self.program.defined_or_imported(it, called).is_some());
        let is_constraint = called == (Atom::CURLY, 1)
            || self
                .program
                .builtins
                .get(&called)
                .is_some_and(|&id| self.program.builtin(id).is_constraint);
        match (GuardGoal::of(tree, goal), called.0.as_str()) {
            _ if is_own => self.relation(goal, module),
            (GuardGoal::True | GuardGoal::Otherwise, _) => Vec::new(),
            (GuardGoal::Type(_, subject), "wait") => vec![self.sketch.term("nonvar", &[subject])],
            (GuardGoal::Fail | GuardGoal::Type(..), _) => vec![goal],
            (GuardGoal::Equal(..), "==") | (GuardGoal::Differ(..), "\\==") => vec![goal],
            (GuardGoal::Call(_, 1), "var") => vec![goal],
            (GuardGoal::Equal(left, right), _) if !has_results => {
                self.equality(goal, [left, right], module)
            }
            (GuardGoal::Differ(left, right), _) => self.difference([left, right]),
            (GuardGoal::Compare(..), _) => {
                let ask = self.ask(goal);
                vec![self.on_numbers(goal, goal, ask)]
            }
            (GuardGoal::Order(..), _) => {
                let sides = tree.arguments(goal).to_vec();
                vec![self.sketch.term("$is_ordered", &sides), goal]
            }
            (GuardGoal::Is(result, expression), _) => {
                let value = self.sketch.fresh();
                let quick = self.sketch.named(Atom::IS, &[value, expression]);
                let careful = self.sketch.term("$chr_evaluate", &[expression, value]);
                let evaluation = self.on_numbers(expression, quick, careful);
                [vec![evaluation], self.take(value, result)].concat()
            }
            (GuardGoal::Or(left, right), _)
                if depth < DEEPEST_DISJUNCTION
                    && tree.as_compound::<2>(left, Atom::ARROW).is_none() =>
            {
                let (fixed, seen) = (self.fixed.clone(), self.seen.clone());
                let branches = [left, right].map(|branch| {
                    // The branch's own variables were noted with the whole goal, and are still new.
                    self.seen = seen
                        .iter()
                        .copied()
                        .filter(|it| has_results || fixed.0.contains(it))
                        .collect();
                    self.fixed = fixed.clone();
                    let goals = self.conjunction(branch, module, depth + 1);
                    self.sketch.all(&goals)
                });
                (self.fixed, self.seen) = (fixed, seen);
                vec![self.sketch.named(Atom::SEMICOLON, &branches)]
            }
            _ if is_constraint && matches!(called.0.as_str(), "{}" | "in" | "::") => {
                vec![self.ask(goal)]
            }
            (_, name) if is_constraint && name.starts_with('#') => vec![self.ask(goal)],
            _ => self.relation(goal, module),
        }
    }

    /// `quick` if the variables of `term` are all numbers.
    fn on_numbers(&mut self, term: NodeId, quick: NodeId, careful: NodeId) -> NodeId {
        let variables = self.sketch.variables(distinct_variables(&self.sketch.tree, [term]));
        let tests =
            Vec::from_iter(variables.into_iter().map(|it| self.sketch.term("number", &[it])));
        self.sketch.branch(&tests, quick, careful)
    }

    fn ask(&mut self, goal: NodeId) -> NodeId {
        self.reads_solvers = true;
        self.asks.extend(self.heads.covers(&self.sketch.tree, goal).then_some(goal));
        self.sketch.term("$entailed", &[goal])
    }

    fn take(&mut self, value: NodeId, result: NodeId) -> Vec<NodeId> {
        self.fixed.match_all(self.sketch, vec![(value, result)])
    }

    fn equality(&mut self, goal: NodeId, [left, right]: [NodeId; 2], module: Atom) -> Vec<NodeId> {
        match [left, right].map(|side| self.fixed.covers(&self.sketch.tree, side)) {
            [true, true] => {
                let identical = self.sketch.term("==", &[left, right]);
                let (holds, ask) = (self.sketch.all(&[]), self.ask(goal));
                vec![self.sketch.branch(&[identical], holds, ask)]
            }
            [true, false] => self.take(left, right),
            [false, true] => self.take(right, left),
            [false, false] => self.relation(goal, module),
        }
    }

    /// The store entails it if telling the equality would fail.
    fn difference(&mut self, sides: [NodeId; 2]) -> Vec<NodeId> {
        self.reads_solvers = true;
        let are_atomic = sides.map(|side| self.sketch.term("atomic", &[side]));
        let (quick, careful) =
            (self.sketch.term("\\==", &sides), self.sketch.term("$never_equal", &sides));
        vec![self.sketch.branch(&are_atomic, quick, careful)]
    }

    /// It holds if it has an answer that says nothing of the heads' variables.
    fn relation(&mut self, goal: NodeId, module: Atom) -> Vec<NodeId> {
        // What is negated may be refuted by a new constraint.
        self.reads_solvers |= self.sketch.tree.as_compound::<1>(goal, Atom::NOT).is_some();
        let (inputs, sketch) = (self.inputs(), &mut *self.sketch);
        let (inputs, unbound, before) = (sketch.list(&inputs), sketch.fresh(), sketch.fresh());
        let (goal, none) = (sketch.within(module, goal), sketch.list(&[]));
        let is_ground = sketch.term("==", &[unbound, none]);
        let careful = sketch.term("$chr_call", &[goal]);
        vec![
            sketch.term("$chr_enter_guard", &[inputs, unbound, before]),
            sketch.branch(&[is_ground], goal, careful),
            sketch.term("$chr_leave_guard", &[unbound, before]),
        ]
    }
}

//! A rule's guard, as goals that succeed only if the store entails it.
//!
//! Each ask goes to the runtime's one evaluator, as `'$entailed'(Ask)`, unless a test of values that
//! are known gives the same verdict at less cost.

use super::Rule;
use super::matching::Known;
use crate::goal::GuardGoal;
use crate::program::operand::unqualified;
use crate::program::sketch::{Sketch, distinct_variables};
use crate::program::{Origin, Program, show};
use crate::{Atom, Diagnostic, Node, NodeId, VarId, arith, atom};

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
    /// Its asks, if they have only the heads' variables and it calls no relation.
    asks: Option<Vec<NodeId>>,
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
        asks: Some(Vec::new()),
    };
    let goals = compiler.conjunction(guard, rule.module, 0);
    let inputs = compiler.inputs();
    let Compiler { sketch, reads_solvers, asks, .. } = compiler;
    let wait = (reads_solvers && !inputs.is_empty()).then(|| {
        let are_atomic = Vec::from_iter(inputs.iter().map(|&it| sketch.term("atomic", &[it])));
        let asks = match asks {
            Some(asks) => sketch.list(&asks),
            None => sketch.term("unknown", &[]),
        };
        let arguments = [active, sketch.list(&inputs), asks];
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
        let is_ask = called == (Atom::CURLY, 1)
            || self
                .program
                .builtins
                .get(&called)
                .is_some_and(|&id| self.program.builtin(id).is_ask);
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
            (GuardGoal::Compare(..), _) => self.comparison(goal),
            (GuardGoal::Order(..), _) => {
                let sides = tree.arguments(goal).to_vec();
                let (are_atomic, ask) =
                    (self.are("atomic", &sides), self.sketch.term("$entailed", &[goal]));
                vec![self.sketch.branch(&are_atomic, goal, ask)]
            }
            (GuardGoal::Is(result, expression), _) => self.evaluation(result, expression, false),
            // As with `is`, an equation can name a value.
            (_, "#=") if is_ask && let Some([result, expression]) = self.as_naming(goal) => {
                self.evaluation(result, expression, true)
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
            _ if is_ask => vec![self.ask(goal)],
            _ => self.relation(goal, module),
        }
    }

    /// A test of a type for each term.
    fn are(&mut self, test: &str, terms: &[NodeId]) -> Vec<NodeId> {
        terms.iter().map(|&it| self.sketch.term(test, &[it])).collect()
    }

    /// The variables of some arithmetic, and any other leaves that are not numbers.
    fn operands(&mut self, term: NodeId) -> Vec<NodeId> {
        let tree = &self.sketch.tree;
        let is_text = |&it: &NodeId| match tree.node(it) {
            Node::Atom(name) => !arith::is_evaluable_atom(name),
            node => matches!(node, Node::String(_)),
        };
        let texts = Vec::from_iter(tree.subterms(term).filter(is_text));
        [self.sketch.variables(distinct_variables(tree, [term])), texts].concat()
    }

    fn comparison(&mut self, goal: NodeId) -> Vec<NodeId> {
        let operands = self.operands(goal);
        let (are_numbers, operands) = (self.are("number", &operands), self.sketch.list(&operands));
        let question = self.sketch.term("^", &[operands, goal]);
        let ask = self.ask(question);
        vec![self.sketch.branch(&are_numbers, goal, ask)]
    }

    fn evaluation(&mut self, result: NodeId, expression: NodeId, is_whole: bool) -> Vec<NodeId> {
        let (value, operands) = (self.sketch.fresh(), self.operands(expression));
        let quick = self.sketch.named(Atom::IS, &[value, expression]);
        let (are_numbers, careful) = (
            self.are("number", &operands),
            self.sketch.term("$chr_evaluate", &[expression, value]),
        );
        let mut goals = vec![self.sketch.branch(&are_numbers, quick, careful)];
        goals.extend(is_whole.then(|| self.sketch.term("integer", &[value])));
        [goals, self.take(value, result)].concat()
    }

    /// The new variable of an equation, and the side that gives its value.
    fn as_naming(&self, equation: NodeId) -> Option<[NodeId; 2]> {
        let tree = &self.sketch.tree;
        let &[left, right] = tree.arguments(equation) else { return None };
        let is_new =
            |side| matches!(tree.node(side), Node::Var(_)) && !self.fixed.covers(tree, side);
        [[left, right], [right, left]]
            .into_iter()
            .find(|&[result, value]| is_new(result) && self.fixed.covers(tree, value))
    }

    fn ask(&mut self, goal: NodeId) -> NodeId {
        self.reads_solvers = true;
        self.asks.take_if(|_| !self.heads.covers(&self.sketch.tree, goal));
        self.asks.iter_mut().for_each(|asks| asks.push(goal));
        self.sketch.term("$entailed", &[goal])
    }

    /// Matches a value with a pattern. A solver may know that a variable there equals its part.
    fn take(&mut self, value: NodeId, result: NodeId) -> Vec<NodeId> {
        let tests = self.fixed.match_all(self.sketch, vec![(value, result)]);
        let widened = |test| match self.sketch.tree.as_compound(test, atom!("==")) {
            Some([part, known]) if matches!(self.sketch.tree.node(known), Node::Var(_)) => {
                self.identity([part, known])
            }
            _ => test,
        };
        tests.into_iter().map(widened).collect()
    }

    fn identity(&mut self, sides: [NodeId; 2]) -> NodeId {
        let (identical, equation) =
            (self.sketch.term("==", &sides), self.sketch.named(Atom::EQUALS, &sides));
        let (holds, ask) = (self.sketch.all(&[]), self.ask(equation));
        self.sketch.branch(&[identical], holds, ask)
    }

    fn equality(&mut self, goal: NodeId, [left, right]: [NodeId; 2], module: Atom) -> Vec<NodeId> {
        match [left, right].map(|side| self.fixed.covers(&self.sketch.tree, side)) {
            [true, true] => vec![self.identity([left, right])],
            [true, false] => self.take(left, right),
            [false, true] => self.take(right, left),
            [false, false] => self.relation(goal, module),
        }
    }

    fn difference(&mut self, sides: [NodeId; 2]) -> Vec<NodeId> {
        let (quick, question) = (self.sketch.term("\\==", &sides), self.sketch.term("dif", &sides));
        let (are_atomic, ask) = (self.are("atomic", &sides), self.ask(question));
        vec![self.sketch.branch(&are_atomic, quick, ask)]
    }

    /// It holds if it has an answer that says nothing of the heads' variables.
    fn relation(&mut self, goal: NodeId, module: Atom) -> Vec<NodeId> {
        (self.reads_solvers, self.asks) = (true, None);
        let called = self.sketch.tree.callable(goal).map(|it| (it.0, it.1.len()));
        let is_own = called.is_some_and(|called| {
            [module, Atom::USER]
                .iter()
                .any(|&it| self.program.defined_or_imported(it, called).is_some())
        });
        let builtin =
            called.and_then(|called| self.program.builtins.get(&called)).filter(|_| !is_own);
        let has_mode = builtin.is_some_and(|&id| !self.program.builtin(id).modes.is_empty());
        let (inputs, sketch) = (self.inputs(), &mut *self.sketch);
        let (inputs, unbound, before) = (sketch.list(&inputs), sketch.fresh(), sketch.fresh());
        let (goal, none) = (sketch.within(module, goal), sketch.list(&[]));
        let is_ground = sketch.term("==", &[unbound, none]);
        let call = if has_mode {
            sketch.term("$chr_test", &[goal])
        } else {
            let careful = sketch.term("$chr_call", &[goal]);
            sketch.branch(&[is_ground], goal, careful)
        };
        vec![
            sketch.term("$chr_enter_guard", &[inputs, unbound, before]),
            call,
            sketch.term("$chr_leave_guard", &[unbound, before]),
        ]
    }
}

//! Moving what a guard asks into the head.

use entail_lang::goal::{Comparison, GuardGoal, TypeTest};
use entail_lang::program::Callee;
use entail_lang::{Atom, Node, NodeId, atom};

use super::bounds::{Bound, Sum};
use super::draft::Draft;
use super::{Action, Deed, TermId, VariableId};
use crate::shape::Shape;

impl Draft<'_, '_> {
    pub fn guard(&mut self, guard: NodeId, module: Atom) {
        let tree = self.tree;
        let asks = tree.operands(guard, Atom::COMMA);
        let is_match = |&ask: &NodeId| matches!(GuardGoal::of(tree, ask), GuardGoal::Equal(..));
        // Matches come first, since they give the other asks their variables.
        let (matches, others): (Vec<_>, Vec<_>) = asks.into_iter().partition(is_match);
        matches.into_iter().chain(others).for_each(|ask| self.ask(ask, module));
    }

    fn ask(&mut self, ask: NodeId, module: Atom) {
        let tree = self.tree;
        match GuardGoal::of(tree, ask) {
            GuardGoal::True => {}
            GuardGoal::Otherwise => self.rule.is_otherwise = true,
            GuardGoal::Equal(left, right) => {
                if !self.matches(left, right) && !self.matches(right, left) {
                    self.note_bound(ask, Comparison::Equal, [left, right], false);
                    self.unknown_ask(ask);
                }
            }
            GuardGoal::Differ(left, right) => {
                self.note_bound(ask, Comparison::NotEqual, [left, right], false);
                for (subject, other) in [(left, right), (right, left)] {
                    let constant = Shape::of(tree.node(other)).filter(|it| it.is_constant());
                    let position = self.in_head(subject).map(|it| self.term_at(it).position);
                    self.rule.excluded.extend(position.zip(constant));
                }
                self.test_loosely(ask, Deed::Tolerates);
            }
            GuardGoal::Order(comparison, left, right) => {
                self.note_bound(ask, comparison, [left, right], false);
                self.test_loosely(ask, Deed::Tolerates);
            }
            GuardGoal::Compare(comparison, left, right) => {
                self.note_bound(ask, comparison, [left, right], true);
                self.evaluate(ask);
            }
            GuardGoal::Is(result, expression) => {
                self.evaluate(expression);
                if self.in_head(result).is_some() {
                    self.require(result, Shape::Number);
                } else {
                    let result = self.term(result);
                    self.act(Action::Does(result, Deed::Tells(Shape::Number)), tree.span(ask));
                }
            }
            GuardGoal::Type(test, subject) if self.in_head(subject).is_some() => {
                self.require(subject, shape_of_test(test));
            }
            GuardGoal::Type(TypeTest::Ground, subject) => {
                tree.subterms(subject).for_each(|it| self.require(it, Shape::Ground));
            }
            GuardGoal::Call(_, 3) if self.ask_of_map(ask, module) => {}
            GuardGoal::Call(name, arity) if self.waits_for_inputs(ask, (module, name, arity)) => {}
            _ => {
                self.note_constraint(ask);
                self.unknown_ask(ask);
            }
        }
    }

    /// Gives a variable of the head the pattern that it is compared with, if it has none yet.
    fn matches(&mut self, subject: NodeId, pattern: NodeId) -> bool {
        let term = self.in_head(subject).filter(|&it| {
            self.term_at(it).shape.is_none()
                && !matches!(self.tree.node(pattern), Node::Var(_))
                && self.is_shallow(pattern)
        });
        term.inspect(|&term| self.ask_for(term, pattern)).is_some()
    }

    pub fn require(&mut self, subject: NodeId, shape: Shape) {
        let Some(term) = self.in_head(subject) else { return };
        let is_weaker = |old: Shape| {
            old == Shape::Bound || !shape.is_open() && (old.is_open() || old == Shape::Expression)
        };
        if self.term_at(term).shape.is_none_or(is_weaker) {
            let span = self.tree.span(subject);
            let term = self.term_mut(term);
            (term.shape, term.span) = (Some(shape), span);
        }
    }

    fn evaluate(&mut self, expression: NodeId) {
        self.tree.subterms(expression).for_each(|it| self.require(it, Shape::Expression));
    }

    /// Reads a built-in that waits for its inputs, or a relation of the program's, which waits until all is ground.
    fn waits_for_inputs(
        &mut self,
        ask: NodeId,
        (module, name, arity): (Atom, Atom, usize),
    ) -> bool {
        let (callee, program) =
            (self.reader.program.resolve(module, name, arity), &self.reader.program);
        let shapes = match callee {
            Some(Callee::Predicate(id))
                if !program.predicate(id).in_library && program.predicate(id).modes.is_empty() =>
            {
                vec![Some(Shape::Ground); arity]
            }
            Some(Callee::Builtin(id))
                if let [modes] = &program.builtin(id).modes[..]
                    && !program.builtin(id).is_ask
                    && !program.builtin(id).is_constraint =>
            {
                Vec::from_iter(modes.iter().map(|it| it.is_input().then_some(Shape::Any)))
            }
            _ => return false,
        };
        for (&argument, shape) in self.tree.arguments(ask).iter().zip(shapes) {
            match shape.filter(|_| self.in_head(argument).is_some()) {
                Some(shape) => {
                    self.require(argument, shape);
                    self.test_loosely(argument, Deed::Tolerates);
                }
                None => self.test_loosely(argument, Deed::Unknown),
            }
        }
        true
    }

    /// An ask may give its local variables any part of the others, which the body may then bind.
    fn unknown_ask(&mut self, ask: NodeId) {
        let has_locals = self.tree.subterms(ask).any(|it| self.is_local(it));
        self.test_loosely(ask, if has_locals { Deed::Unknown } else { Deed::Tolerates });
    }

    pub fn test_loosely(&mut self, ask: NodeId, deed: Deed) {
        for variable in self.tree.variables(ask) {
            let variable = self.number(variable);
            self.rule.variables[variable].is_tested = true;
        }
        self.do_to_each_variable(ask, deed);
    }

    /// A comparison of finite domains, or one in braces.
    fn note_constraint(&mut self, ask: NodeId) {
        let tree = self.tree;
        let asks = tree
            .as_compound(ask, atom!("{}"))
            .map_or(vec![ask], |[it]| tree.operands(it, Atom::COMMA));
        for ask in asks {
            let Some((name, &[left, right])) = tree.callable(ask) else { continue };
            let comparison = match name.as_str().trim_start_matches('#') {
                "=" => Some(Comparison::Equal),
                "\\=" => Some(Comparison::NotEqual),
                other => Comparison::arithmetic(other),
            };
            comparison.into_iter().for_each(|it| self.note_bound(ask, it, [left, right], true));
        }
    }

    fn note_bound(
        &mut self,
        ask: NodeId,
        comparison: Comparison,
        sides: [NodeId; 2],
        is_arithmetic: bool,
    ) {
        let is_plain = |&it: &NodeId| matches!(self.tree.node(it), Node::Var(_) | Node::Int(_));
        let position = |node| self.in_head(node).map(|it| self.term_at(it).position);
        let [left, right] = sides.map(|side| Sum::read(self.tree, side, &position));
        if let Some((left, right)) =
            left.zip(right).filter(|_| is_arithmetic || sides.iter().all(is_plain))
        {
            let span = is_arithmetic.then(|| self.tree.span(ask));
            self.rule.bounds.extend(Bound::between(left, comparison, right, span));
        }
    }

    /// A variable is at two places in the head.
    pub fn note_equality(&mut self, variable: VariableId, first: TermId, second: TermId) {
        self.rule.variables[variable].is_tested = true;
        let [left, right] = [first, second].map(|it| Sum::variable(self.term_at(it).position));
        self.rule.bounds.extend(Bound::between(left, Comparison::Equal, right, None));
    }

    /// The head has an integer.
    pub fn note_value(&mut self, term: TermId, value: i64) {
        let (left, right) =
            (Sum::variable(self.term_at(term).position), Sum::constant(value as f64));
        self.rule
            .bounds
            .extend(right.and_then(|it| Bound::between(left, Comparison::Equal, it, None)));
    }
}

fn shape_of_test(test: TypeTest) -> Shape {
    match test {
        TypeTest::Integer => Shape::Integer,
        TypeTest::Float | TypeTest::Number | TypeTest::Rational => Shape::Number,
        TypeTest::Atom => Shape::Atom,
        TypeTest::String => Shape::String,
        TypeTest::Ground => Shape::Ground,
        TypeTest::Bound
        | TypeTest::Atomic
        | TypeTest::Compound
        | TypeTest::Callable
        | TypeTest::List => Shape::Bound,
    }
}

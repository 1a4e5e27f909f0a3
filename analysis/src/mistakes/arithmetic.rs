//! `=` that is meant as `is`, and `is` that is meant as an assignment.

use entail_lang::{Diagnostic, atom};

use super::{Finding, Inspector, label};
use crate::flow::{Fact, Kind, SetId, Told};
use crate::outline::{Action, Goal};
use crate::shape::Shape;

impl Inspector<'_> {
    pub fn unevaluated_arithmetic(&self) -> Vec<Finding> {
        let real = self.flow.told.iter().filter(|it| self.flow.is_real(it.frame));
        real.filter_map(|told| {
            Some(Finding { warning: self.unevaluated(told)?, frame: told.frame })
        })
        .collect()
    }

    /// An expression is a term like any other, so it is a mistake only if it is made of numbers, and goes where one is
    /// needed, or is printed, or grows at each step.
    fn unevaluated(&self, told: &Told) -> Option<Diagnostic> {
        let (graph, terms) = (&self.flow.graph, &self.outline.terms);
        let fact = graph.fact(told.fact);
        let (shape, term) = (
            fact.kind.shape().filter(|it| it.is_function() && !fact.parts.is_empty())?,
            fact.term?,
        );
        let (asks, operands) = (graph.asks(told.elsewhere), self.operands(fact)?);
        let is_numeric =
            |shape: Shape| shape.is_number() || shape.is_function() && !shape.is_constant();
        if operands.is_empty()
            || asks.clone().any(|it| it.0 == shape)
            || operands
                .iter()
                .any(|&set| graph.tells(set).any(|it| !is_numeric(it.0) && it.0 != Shape::Any))
        {
            return None;
        }
        let goal = self.flow.goal(told.frame, told.goal);
        let result = match goal.action {
            Action::Unify(result, value) | Action::Unify(value, result)
                if value == term && terms[result].variable.is_some() =>
            {
                Some(result)
            }
            _ => None,
        };
        let is_number = |&set: &SetId| {
            graph.tells(set).any(|it| it.0.is_number())
                || graph.asks(set).any(|it| it.0 == Shape::Expression)
        };
        let is_evaluated = asks.clone().any(|it| it.0 == Shape::Expression);
        // These two also make pairs and fractions.
        let may_be_a_pair = matches!(shape, Shape::Functor(name, 2) if name == atom!("-") || name == atom!("/"))
            && terms[term].parts.iter().all(|&it| terms[it].variable.is_some());
        let grows = operands.iter().any(|&set| graph.facts(set).any(|it| it.0.term == fact.term));
        let is_plain = result.is_some()
            && (grows && operands.iter().any(is_number) || operands.iter().all(is_number))
            && !graph.has(told.elsewhere, |it| it == Kind::Unknown || it == Kind::Asks(Shape::Any))
            && (is_evaluated || grows || !may_be_a_pair)
            && !result.is_some_and(|it| self.is_evaluated_whole(told.frame, terms[it].variable));
        let printed = asks.clone().find(|it| it.0 == Shape::Ground).filter(|_| is_plain);
        let consequence = match (asks.clone().find(|it| it.0.is_number()), printed) {
            (Some((shape, ask, _)), _) => {
                Some((ask.span, format!("this takes only {}", shape.describe())))
            }
            (None, Some((_, ask, _))) => {
                Some((ask.span, "this gets the term, not its value".into()))
            }
            _ if is_plain && grows => None,
            _ => return None,
        };
        let expression = self.quote(fact.span);
        let (span, hint) = match result {
            Some(result) => {
                (goal.span, format!("write `{} is {expression}`", self.quote(self.span(result))))
            }
            None => (fact.span, format!("compute it first, as in `Value is {expression}`")),
        };
        let warning = Diagnostic::warning(format!("`{expression}` is not evaluated here"));
        let warning = warning.label(span, "this builds a term").hint(hint);
        Some(
            consequence
                .into_iter()
                .fold(warning, |warning, (span, text)| label(warning, span, text)),
        )
    }

    /// What is done to each variable of an expression, if it has nothing else but numbers and functions.
    fn operands(&self, expression: &Fact) -> Option<Vec<SetId>> {
        let mut operands = Vec::new();
        for (&part, &set) in
            self.outline.terms[expression.term?].parts.iter().zip(&expression.parts)
        {
            match self.outline.terms[part].shape {
                None => operands.push(set),
                Some(shape) if shape.is_number() => {}
                Some(shape) if shape.is_function() => {
                    operands.extend(self.operands(self.flow.graph.tells(set).next()?.1)?)
                }
                Some(_) => return None,
            }
        }
        Some(operands)
    }

    /// Whether the body has `Value is Variable`, and so means the variable to hold an expression.
    fn is_evaluated_whole(&self, frame: usize, variable: Option<usize>) -> bool {
        let evaluates = |goal: &Goal| matches!(goal.action, Action::Compute { expression, .. } if self.outline.terms[expression].variable == variable);
        self.flow.rule(frame).body.iter().any(evaluates)
    }

    pub fn result_among_operands(&self, frame: usize) -> Option<Finding> {
        self.flow.rule(frame).body.iter().find_map(|goal| {
            let Action::Compute { result, expression } = goal.action else { return None };
            let variable = self.outline.terms[result].variable?;
            let operand = self
                .outline
                .subterms(expression)
                .find(|&it| self.outline.terms[it].variable == Some(variable))?;
            let name = self.name(frame, variable)?;
            let warning = Diagnostic::warning(format!("`{name}` is computed from itself"))
                .label(self.span(result), "this cannot give it a new value");
            let hint = format!(
                "a variable gets its value once: write `New{name} is {}`",
                self.quote(self.span(expression))
            );
            Some(Finding {
                warning: label(warning, self.span(operand), "this needs its value").hint(hint),
                frame,
            })
        })
    }
}

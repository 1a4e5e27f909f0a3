//! Integers that lie between two arithmetic guards, and meet neither.

use entail_lang::{Diagnostic, Span};

use super::{Inspector, label};
use crate::outline::bounds::{self, Form, Operand};
use crate::outline::{Procedure, Rule};

impl Inspector<'_> {
    pub fn gaps(&self) -> impl Iterator<Item = Diagnostic> {
        self.outline.procedures.iter().filter_map(|procedure| {
            let guarded = procedure
                .rules
                .iter()
                .flat_map(|rule| rule.bounds.iter().map(move |bound| (rule, bound)));
            guarded
                .filter(|it| it.1.span.is_some())
                .find_map(|(rule, bound)| self.gap(procedure, rule, &bound.form, bound.value))
        })
    }

    /// A gap that begins or ends at `edge`, where one of the rule's guards does.
    fn gap(
        &self,
        procedure: &Procedure,
        rule: &Rule,
        form: &Form,
        edge: f64,
    ) -> Option<Diagnostic> {
        // Only then can the first variable take the gap's value while the others are 0.
        if !form.iter().all(|(operand, factor)| {
            matches!(operand, Operand::Variable(_)) && factor.fract() == 0.0
        }) {
            return None;
        }
        let rules =
            || procedure.rules.iter().filter(|other| self.outline.heads_overlap(rule, other));
        let taker = |value: f64| rules().find(|it| bounds::allow(&it.bounds, form, value));
        let near = [edge.ceil() - 1.0, edge.floor(), edge.ceil(), edge.floor() + 1.0];
        let (value, below, above) =
            near.into_iter().filter(|&it| taker(it).is_none()).find_map(|value| {
                let samples = bounds::samples(rules().flat_map(|it| &it.bounds), form);
                let below =
                    samples.iter().rev().filter(|&&it| it < value).find_map(|&it| taker(it))?;
                let above = samples.iter().filter(|&&it| it > value).find_map(|&it| taker(it))?;
                (!std::ptr::eq(below, above)
                    && [below, above].iter().any(|it| std::ptr::eq(*it, rule)))
                .then_some((value, below, above))
            })?;
        let name = |operand: &Operand| {
            let is_it = |term: Option<usize>| {
                term.is_some_and(|it| {
                    *operand == Operand::Variable(self.outline.terms[it].position)
                })
            };
            rule.variables.iter().find(|it| is_it(it.in_head)).and_then(|it| it.name)
        };
        let mut values = Vec::new();
        for (index, (operand, _)) in form.iter().enumerate() {
            values.push(format!(
                "`{}` is {}",
                name(operand)?,
                if index == 0 { value as i64 } else { 0 }
            ));
        }
        let owner = if procedure.predicate.is_some() { "clause" } else { "branch" };
        let warning = Diagnostic::warning(format!(
            "no {owner} of {} applies when {}",
            procedure.describe(),
            values.join(" and ")
        ));
        let place = |rule: &Rule, pick: fn(f64, f64) -> bool| -> Span {
            let bounds = rule.bounds.iter().filter(|it| {
                it.form == *form && !it.comparison.holds_between(value.partial_cmp(&it.value))
            });
            bounds.filter(|it| pick(it.value, value)).find_map(|it| it.span).unwrap_or(rule.span)
        };
        let mut sides =
            [place(below, |edge, value| edge <= value), place(above, |edge, value| edge >= value)];
        sides.sort();
        let warning =
            label(warning.label(sides[0], "this leaves it out"), sides[1], "and so does this");
        Some(warning.hint(format!("widen a guard, as `>=` widens `>`, or add a {owner} for it")))
    }
}

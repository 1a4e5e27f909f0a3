//! `condition → sum ≤ 0`, by bounds.

use pumpkin_core::predicates::Predicate;
use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{
    ExplanationContext, LazyExplanation, Priority, PropagationContext, Propagator, ReadDomains,
};
use pumpkin_core::state::PropagationStatusCP;

use super::{Subscribed, conflict, pack, reason, unpack};
use crate::fd::learning::problem::{Linear, Problem, always};
use crate::fd::learning::quantity::Signed;

#[derive(Clone, Copy)]
struct Term {
    signed: Signed,
    factor: i64,
    /// Its lower bound before any choice.
    least: i64,
    /// How much it could add to the sum then.
    span: i64,
}

#[derive(Clone)]
pub struct Inequality {
    condition: Predicate,
    /// Those that span the most come first.
    terms: Vec<Term>,
    constant: i64,
    reason: Vec<Predicate>,
    code: InferenceCode,
}

impl Inequality {
    pub fn of(
        problem: &Problem,
        condition: Predicate,
        sum: &Linear,
        code: InferenceCode,
    ) -> Subscribed<Inequality> {
        let mut terms = Vec::from_iter(sum.terms.iter().map(|&(signed, factor)| {
            let least = problem.low(signed);
            Term { signed, factor, least, span: factor * (-problem.low(signed.negated()) - least) }
        }));
        terms.sort_by_key(|term| -term.span);
        let watched = sum.terms.iter().map(|term| term.0).chain([Signed::raised_by(condition)]);
        let propagator =
            Inequality { condition, terms, constant: sum.constant, reason: Vec::new(), code };
        Subscribed::new(
            propagator,
            watched.enumerate().map(|(number, it)| (it, it.rising(), number)),
        )
    }
}

/// Says as little of some terms' lower bounds as keeps their sum within `slack` of what it is.
fn weakened(
    bounds: impl Iterator<Item = (Term, i64)>,
    mut slack: i64,
) -> impl Iterator<Item = Predicate> {
    bounds.filter_map(move |(Term { signed, factor, least, .. }, low)| {
        let gain = factor * (low - least);
        slack -= if gain <= slack { gain } else { return Some(signed.at_least(low)) };
        None
    })
}

impl Propagator for Inequality {
    fn name(&self) -> &str {
        "inequality"
    }

    fn priority(&self) -> Priority {
        Priority::Medium
    }

    fn propagate_from_scratch(&self, mut context: PropagationContext) -> PropagationStatusCP {
        let holds = context.evaluate_predicate(self.condition);
        if holds == Some(false) {
            return Ok(());
        }
        let least = self.constant
            + self.terms.iter().map(|it| it.factor * it.signed.low(&context)).sum::<i64>();
        if least > 0 {
            let bounds = weakened(
                self.terms.iter().rev().map(|&it| (it, it.signed.low(&context))),
                least - 1,
            );
            if holds.is_some() {
                return conflict(bounds.chain([self.condition]), &self.code);
            }
            let bounds = reason(bounds);
            context.post(!self.condition, (bounds, &self.code))?;
        } else if holds.is_some() {
            for (place, term) in self.terms.iter().enumerate().take_while(|it| it.1.span > -least) {
                let low = term.signed.low(&context);
                if term.factor * (term.signed.high(&context) - low) > -least {
                    let most = low + -least / term.factor;
                    context.post(term.signed.at_most(most), pack(place, most))?;
                }
            }
        }
        Ok(())
    }

    fn lazy_explanation(&mut self, code: u64, context: ExplanationContext) -> LazyExplanation<'_> {
        let ((place, most), position) = (unpack(code), context.get_trail_position());
        let others = self.terms.iter().enumerate().rev().filter(|it| it.0 != place);
        let bounds =
            Vec::from_iter(others.map(|(_, &term)| (term, term.signed.low_at(&context, position))));
        let rest = self.constant + bounds.iter().map(|(term, low)| term.factor * low).sum::<i64>();
        self.reason.clear();
        self.reason
            .extend(weakened(bounds.into_iter(), rest + self.terms[place].factor * (most + 1) - 1));
        self.reason.extend(Some(self.condition).filter(|&it| it != always()));
        LazyExplanation { predicates: &self.reason, inference_code: self.code.clone() }
    }
}

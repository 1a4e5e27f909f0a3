//! `x × y = z`, by bounds. Pumpkin's own can panic when a factor is fixed to zero.

use pumpkin_core::predicates::Predicate;
use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{DomainEvents, Priority, PropagationContext, Propagator};
use pumpkin_core::state::PropagationStatusCP;

use super::{Subscribed, conflict, reason};
use crate::fd::learning::quantity::Quantity;

#[derive(Clone)]
pub struct Product {
    quantities: [Quantity; 3],
    code: InferenceCode,
}

impl Product {
    pub fn of(quantities: [Quantity; 3], code: InferenceCode) -> Subscribed<Product> {
        let events = quantities
            .into_iter()
            .enumerate()
            .map(|(place, it)| (it.signed, DomainEvents::BOUNDS, place));
        Subscribed::new(Product { quantities, code }, events)
    }

    /// Keeps `target` between the least and the greatest that `range` gives for the bounds of two others.
    fn narrow(
        &self,
        context: &mut PropagationContext,
        target: Quantity,
        sources: [Quantity; 2],
        range: fn(i64, i64) -> (i64, i64),
    ) -> PropagationStatusCP {
        let [(a, b), (c, d)] = sources.map(|it| (it.low(context), it.high(context)));
        let corners = [range(a, c), range(a, d), range(b, c), range(b, d)];
        let (low, high) =
            corners.into_iter().fold(corners[0], |all, it| (all.0.min(it.0), all.1.max(it.1)));
        let why: [Predicate; 4] = [
            sources[0].at_least(a),
            sources[0].at_most(b),
            sources[1].at_least(c),
            sources[1].at_most(d),
        ];
        for (side, least) in [(target, low), (target.negated(), -high)] {
            if least > side.high(context) {
                return conflict(
                    why.into_iter().chain([side.at_most(side.high(context))]),
                    &self.code,
                );
            } else if least > side.low(context) {
                context.post(side.at_least(least), (reason(why), &self.code))?;
            }
        }
        Ok(())
    }
}

/// The quotient rounded up, and rounded down.
fn quotients(dividend: i64, divisor: i64) -> (i64, i64) {
    let (dividend, divisor) = (dividend * divisor.signum(), divisor.abs());
    (-(-dividend).div_euclid(divisor), dividend.div_euclid(divisor))
}

impl Propagator for Product {
    fn name(&self) -> &str {
        "product"
    }

    fn priority(&self) -> Priority {
        Priority::Medium
    }

    fn propagate_from_scratch(&self, mut context: PropagationContext) -> PropagationStatusCP {
        let [x, y, z] = self.quantities;
        self.narrow(&mut context, z, [x, y], |x, y| (x * y, x * y))?;
        for (factor, other) in [(x, y), (y, x)] {
            if other.low(&context) > 0 || other.high(&context) < 0 {
                self.narrow(&mut context, factor, [z, other], quotients)?;
            }
        }
        Ok(())
    }
}

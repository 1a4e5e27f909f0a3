//! Adds a constraint to the tableau by the cheapest means: a bound, a definition or a slack.
//!
//! Each step returns false on an inconsistency, and leaves it to the caller to undo.

use super::direction::collect_terms;
use super::point::{Amount, Bound, Position, Side, Value};
use super::simplex::solve_for;
use super::tableau::{Index, Role, Tableau, Terms};
use super::{Rational, Relation, Sum};

/// A sum over the tableau's variables.
pub struct Form {
    /// Sorted, without repeats, zeros or fixed variables.
    pub terms: Terms,
    /// Where the whole sum now stands, which implies its constant.
    pub position: Position,
}

impl Form {
    pub fn negate(&mut self) {
        let Position { value: Value { real, delta }, drift } = &mut self.position;
        let coefficients = self.terms.iter_mut().map(|(_, coefficient)| coefficient);
        coefficients.chain([real, delta, drift]).for_each(|number| *number = -&*number);
    }
}

impl Tableau {
    #[inline(always)]
    pub fn form_of(&self, sum: &Sum) -> Form {
        let mut form =
            Form { terms: Terms::new(), position: Position::at_rest(sum.constant.clone()) };
        for (var, coefficient) in &sum.terms {
            let index = self.index_of(*var);
            form.position.add_scaled(coefficient, &self[index].position);
            if !self[index].fixed {
                form.terms.push((index, coefficient.clone()));
            }
        }
        collect_terms(&mut form.terms);
        form
    }

    pub fn is_constant(&self, form: &Form) -> bool {
        form.position.drift.is_zero() && self.expand(&form.terms, |_| true).is_empty()
    }

    pub fn add_slack(&mut self, role: Role, form: &Form) -> Index {
        self.add_basic(role, form.terms.to_vec(), form.position.clone())
    }

    pub fn tell(&mut self, form: &Form, relation: Relation) -> bool {
        let strict = relation == Relation::Less;
        match (&form.terms[..], relation) {
            ([], _) => relation.holds_of(&form.position.value.real),
            (_, Relation::NotEqual) => {
                let slack = self.add_slack(Role::NonZero, form);
                self.fix_if_constant(slack)
            }
            ([(index, coefficient)], _) => {
                let limit = &self[*index].value().real - &(&form.position.value.real / coefficient);
                if relation == Relation::Equal {
                    self.equate(*index, limit)
                } else {
                    self.restrict(*index, Side::Upper.times(coefficient), Bound::new(limit, strict))
                }
            }
            (_, Relation::Equal) => self.tell_equation(form),
            _ => self.tell_inequality(form, Bound::new(Rational::ZERO, strict)),
        }
    }

    fn tell_equation(&mut self, form: &Form) -> bool {
        let unused = self.unused_places(form);
        let Some(place) = unused.min_by_key(|place| self[form.terms[*place].0].is_bounded()) else {
            let slack = self.add_slack(Role::Slack, form);
            return self.equate(slack, Rational::ZERO);
        };
        let defined = self.define(form, place, None);
        self.fix_if_constant(defined) && self.enforce_bounds(defined)
    }

    fn tell_inequality(&mut self, form: &Form, bound: Bound) -> bool {
        let limit = bound.inner_limit(Side::Upper);
        let can_absorb = |place: &usize| {
            let (index, coefficient) = &form.terms[*place];
            let mut value = form.position.value.time_to(&limit, coefficient);
            value.add_scaled(&Rational::ONE, self[*index].value());
            self[*index].limit_exceeded_by(&value).is_none()
        };
        let absorbing = self.unused_places(form).filter(can_absorb);
        let Some(place) = absorbing.min_by_key(|place| self[form.terms[*place].0].is_bounded())
        else {
            let slack = self.add_slack(Role::Slack, form);
            return self.restrict(slack, Side::Upper, bound);
        };
        let slack = self.add(Role::Slack, limit);
        self.set_bound(slack, Side::Upper, bound);
        let defined = self.define(form, place, Some(slack));
        self.enforce_bounds(defined)
    }

    /// The places in `form`, newest first, of the variables that can move without disturbing any other.
    fn unused_places(&self, form: &Form) -> impl Iterator<Item = usize> {
        (0..form.terms.len()).rev().filter(|place| {
            let variable = &self[form.terms[*place].0];
            !variable.is_basic() && variable.users.is_empty()
        })
    }

    /// Solves `form = slack`, or else `form = 0`, for the unused variable at `place`.
    fn define(&mut self, form: &Form, place: usize, slack: Option<Index>) -> Index {
        let (index, coefficient) = &form.terms[place];
        let mut excess = form.position.clone();
        if let Some(slack) = slack {
            excess.add_scaled(&Rational::from(-1), &self[slack].position);
        }
        self.shift(*index, &(&Rational::from(-1) / coefficient), &excess);
        self.set_row(*index, solve_for(&form.terms, place, slack));
        *index
    }

    /// Restores the invariants about bounds for a variable that has just been defined.
    fn enforce_bounds(&mut self, index: Index) -> bool {
        if self[index].fixed || !self[index].is_bounded() {
            return true;
        }
        self.pivot_on_unbounded(index);
        self.repair(index)
    }

    fn restrict(&mut self, index: Index, side: Side, bound: Bound) -> bool {
        let variable = &self[index];
        if variable.bound(side).is_some_and(|old| !bound.is_tighter_than(old, side)) {
            return true;
        }
        if let Some(facing) = variable.bound(side.opposite())
            && !side.exceeds(&bound.limit, &facing.limit)
        {
            return !bound.strict && self.equate(index, bound.limit);
        }
        let was_bounded = variable.is_bounded();
        let limit = bound.inner_limit(side);
        self.set_bound(index, side, bound);
        if !was_bounded && self.pivot_on_unbounded(index) {
            // No bounded variable moves with it, so nothing can be in the way.
            self.push_to(index, &limit);
            return true;
        }
        self.repair(index)
    }
}

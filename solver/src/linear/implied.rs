//! Interval reasoning: the bounds that one constraint implies, and the asks that bounds settle at sight.

use smallvec::SmallVec;

use super::point::{Bound, Side};
use super::tableau::{Index, Tableau};
use super::tell::Form;
use super::{Rational, Relation};

/// A new bound is passed on through at most this many rows, of at most this many terms.
const FEW: usize = 8;

pub type Implications = SmallVec<[(Index, Side, Bound); 2]>;

impl Tableau {
    /// How far some terms can take a sum that now stands at `value`, by the known bounds.
    fn evident_bound(
        &self,
        terms: &[(Index, Rational)],
        value: &Rational,
        side: Side,
    ) -> Option<Bound> {
        let mut total = Bound::new(value.clone(), false);
        for (index, coefficient) in terms.iter().filter(|(index, _)| !self[*index].fixed) {
            let variable = &self[*index];
            let bound = variable.known_bound(side.times(coefficient))?;
            total.add_move(coefficient, &variable.value().real, bound);
        }
        Some(total)
    }

    /// The answer to an ask, if the known bounds give it.
    pub fn evident_verdict(&self, form: &Form, relation: Relation) -> Option<bool> {
        // The form can only be kept to the side of zero where it now is.
        let value = &form.position.value;
        let is_negative =
            (if value.real.is_zero() { &value.delta } else { &value.real }).is_negative();
        let towards_zero = if is_negative { Side::Upper } else { Side::Lower };
        let bound = self.evident_bound(&form.terms, &value.real, towards_zero)?;
        if towards_zero.exceeds(&bound.limit, &Rational::ZERO) {
            return None;
        }
        let verdict = relation.holds_of(&towards_zero.opposite().sign());
        let may_be_zero = bound.admits(towards_zero, &Rational::ZERO);
        (!may_be_zero || verdict == relation.holds_of(&Rational::ZERO)).then_some(verdict)
    }

    /// The bounds that a constraint on several variables would give each, from those of the others.
    pub fn find_implications(&self, form: &Form, relation: Relation, found: &mut Implications) {
        let sides = match relation {
            _ if form.terms.len() < 2 => &[][..],
            Relation::Equal => &Side::BOTH,
            Relation::AtMost | Relation::Less => &[Side::Upper],
            Relation::NotEqual => &[],
        };
        for &side in sides {
            self.imply_towards(form, side, relation == Relation::Less, found);
        }
    }

    /// The form may not pass zero on `side`, so a term may go only as far as the others can give way.
    fn imply_towards(&self, form: &Form, side: Side, strict: bool, found: &mut Implications) {
        let retreat = |(index, coefficient): &(Index, Rational)| {
            self[*index].known_bound(side.opposite().times(coefficient))
        };
        let mut least = Bound::new(form.position.value.real.clone(), false);
        let (mut strict_count, mut unbounded) = (usize::from(strict), None);
        for (place, term) in form.terms.iter().enumerate() {
            if let Some(bound) = retreat(term) {
                least.add_move(&term.1, &self[term.0].value().real, bound);
                strict_count += usize::from(bound.strict);
            } else if unbounded.replace(place).is_some() {
                return;
            }
        }
        for term in &form.terms[unbounded.map_or(0..form.terms.len(), |place| place..place + 1)] {
            let (own, variable) = (retreat(term), &self[term.0]);
            let start = own.map_or(&variable.value().real, |bound| &bound.limit);
            let strict = strict_count > usize::from(own.is_some_and(|bound| bound.strict));
            let bound = Bound::new(start - &(&least.limit / &term.1), strict);
            found.push((term.0, side.times(&term.1), bound));
        }
    }

    pub fn note_implied(&mut self, index: Index, side: Side, bound: &Bound) {
        let known = self[index].known_bound(side);
        if !self[index].fixed && known.is_none_or(|known| bound.is_tighter_than(known, side)) {
            self.set_implied(index, side, bound.clone());
        }
    }

    /// Passes a variable's bounds on to those that it helps to define.
    pub fn imply_for_users(&mut self, index: Index) {
        if self[index].users.len() > FEW {
            return;
        }
        for user in self[index].users.clone() {
            for side in Side::BOTH {
                let variable = &self[user];
                if variable.row.len() <= FEW
                    && let Some(bound) =
                        self.evident_bound(&variable.row, &variable.value().real, side)
                {
                    self.note_implied(user, side, &bound);
                }
            }
        }
    }
}

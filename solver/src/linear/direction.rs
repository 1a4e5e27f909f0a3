//! Parallel constraints differ only in where they cut one line, so they can be kept in order.

use smallvec::SmallVec;

use super::{Constraint, Rational, Relation, Sum, Var};

/// Terms sorted by variable, without repeats or zeros, whose first coefficient is 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Direction(pub SmallVec<[(Var, Rational); 2]>);

/// Where a constraint changes from true to false, beside its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    JustBelow,
    At,
    JustAbove,
}

/// A constraint or its negation, less its direction.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cut {
    pub number: Rational,
    pub place: Place,
}

impl Direction {
    /// The direction of a sum's terms, and the multiple of it that they are. `None` if they cancel.
    pub fn of(sum: &Sum) -> Option<(Direction, Rational)> {
        let mut terms: SmallVec<[_; 2]> = sum.terms.iter().cloned().collect();
        collect_terms(&mut terms);
        let scale = terms.first()?.1.clone();
        terms.iter_mut().for_each(|(_, coefficient)| *coefficient = &*coefficient / &scale);
        Some((Direction(terms), scale))
    }

    /// That it is below a cut, or at it.
    pub fn constraint(&self, cut: &Cut) -> Constraint {
        let relation = match cut.place {
            Place::JustBelow => Relation::Less,
            Place::At => Relation::Equal,
            Place::JustAbove => Relation::AtMost,
        };
        Constraint {
            sum: Sum { terms: self.0.iter().cloned().collect(), constant: -&cut.number },
            relation,
        }
    }
}

impl Cut {
    /// `None` if the constraint is on no variable.
    pub fn of(constraint: &Constraint) -> Option<(Direction, Cut)> {
        let (direction, scale) = Direction::of(&constraint.sum)?;
        let place = match (constraint.relation, scale.is_negative()) {
            (Relation::Equal | Relation::NotEqual, _) => Place::At,
            (Relation::Less, false) | (Relation::AtMost, true) => Place::JustBelow,
            (Relation::AtMost, false) | (Relation::Less, true) => Place::JustAbove,
        };
        Some((direction, Cut { number: -&(&constraint.sum.constant / &scale), place }))
    }
}

/// Sorts terms by variable, and leaves no repeat and no zero.
#[inline]
pub fn collect_terms<V: Copy + Ord, A>(terms: &mut SmallVec<A>)
where
    A: smallvec::Array<Item = (V, Rational)>,
{
    if !terms.is_sorted_by(|earlier, later| earlier.0 < later.0) {
        terms.sort_unstable_by_key(|(variable, _)| *variable);
        terms.dedup_by(|repeat, first| {
            if repeat.0 == first.0 {
                first.1 = &first.1 + &repeat.1;
            }
            repeat.0 == first.0
        });
    }
    if terms.iter().any(|(_, coefficient)| coefficient.is_zero()) {
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
    }
}

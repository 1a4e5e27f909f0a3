//! Linear expressions.

use smallvec::SmallVec;

use super::store::Store;
use super::{Int, Var};

/// Multiples of variables, and a constant.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Sum {
    pub terms: SmallVec<[(Var, Int); 3]>,
    pub constant: Int,
}

impl From<Var> for Sum {
    fn from(var: Var) -> Sum {
        Sum { terms: smallvec::smallvec![(var, Int::ONE)], constant: Int::ZERO }
    }
}

impl From<Int> for Sum {
    fn from(constant: Int) -> Sum {
        Sum { terms: SmallVec::new(), constant }
    }
}

impl Sum {
    pub fn plus(self, other: impl Into<Sum>) -> Sum {
        let other = other.into();
        let (mut longer, shorter) =
            if self.terms.len() < other.terms.len() { (other, self) } else { (self, other) };
        longer.terms.extend(shorter.terms);
        longer.constant = &longer.constant + &shorter.constant;
        longer
    }

    pub fn minus(self, other: impl Into<Sum>) -> Sum {
        self.plus(other.into().negated())
    }

    pub fn negated(self) -> Sum {
        self.times(&Int::Word(-1))
    }

    pub fn times(mut self, factor: &Int) -> Sum {
        self.terms.iter_mut().for_each(|term| term.1 = &term.1 * factor);
        self.constant = &self.constant * factor;
        self
    }

    /// Leaves each variable once, in order, and none whose coefficient is zero.
    pub fn collected(mut self) -> Sum {
        self.terms.sort_unstable_by_key(|term| term.0);
        self.terms.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            if is_same {
                earlier.1 = &earlier.1 + &later.1;
            }
            is_same
        });
        self.terms.retain(|term| term.1 != Int::ZERO);
        self
    }

    /// [`Sum::collected`], with what the store knows of values and aliases.
    pub fn simplified(mut self, store: &Store) -> Sum {
        for (var, coefficient) in &mut self.terms {
            *var = store.representative(*var);
            if let Some(value) = store.value(*var) {
                self.constant = &self.constant + &(&std::mem::take(coefficient) * &value);
            }
        }
        self.collected()
    }

    pub fn as_constant(&self) -> Option<&Int> {
        self.terms.is_empty().then_some(&self.constant)
    }

    pub fn as_variable(&self) -> Option<Var> {
        match (&self.terms[..], &self.constant) {
            ([(var, Int::Word(1))], Int::Word(0)) => Some(*var),
            _ => None,
        }
    }

    /// The greatest common divisor of the coefficients.
    pub fn divisor(&self) -> Int {
        self.terms.iter().fold(Int::ZERO, |divisor, term| divisor.gcd(&term.1))
    }

    /// The sum with the least coefficients that is zero, or else at most zero, at the same points.
    /// `None` if it is an equation that no integers satisfy.
    pub fn reduced(mut self, is_equation: bool) -> Option<Sum> {
        let divisor = self.divisor();
        if divisor > Int::ONE {
            self.terms.iter_mut().for_each(|term| term.1 = term.1.quotient(&divisor));
            self.constant = if is_equation {
                self.constant.exact_div(&divisor)?
            } else {
                self.constant.ceiling_div(&divisor)
            };
        }
        Some(self)
    }
}

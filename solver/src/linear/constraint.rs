//! The language in which constraints are told, asked and reported.

use smallvec::SmallVec;

use super::Rational;

/// A variable of a [`System`](super::System). They are numbered densely from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

/// A linear expression. Its terms may repeat variables and have zero coefficients.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    pub terms: SmallVec<[(Var, Rational); 3]>,
    pub constant: Rational,
}

/// How a sum compares with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equal,
    NotEqual,
    AtMost,
    Less,
}

/// The statement `sum relation 0`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    pub sum: Sum,
    pub relation: Relation,
}

impl Constraint {
    pub(super) fn negation(&self) -> Constraint {
        let terms = self.sum.terms.iter().map(|(var, factor)| (*var, -factor)).collect();
        let relation = match self.relation {
            Relation::Equal => Relation::NotEqual,
            Relation::NotEqual => Relation::Equal,
            Relation::AtMost => Relation::Less,
            Relation::Less => Relation::AtMost,
        };
        Constraint { sum: Sum { terms, constant: -&self.sum.constant }, relation }
    }
}

impl Relation {
    pub(super) fn holds_of(self, value: &Rational) -> bool {
        match self {
            Relation::Equal => value.is_zero(),
            Relation::NotEqual => !value.is_zero(),
            Relation::AtMost => value.is_negative() || value.is_zero(),
            Relation::Less => value.is_negative(),
        }
    }

    pub(super) fn is_inequality(self) -> bool {
        matches!(self, Relation::AtMost | Relation::Less)
    }

    pub(super) fn inequality(strict: bool) -> Relation {
        if strict { Relation::Less } else { Relation::AtMost }
    }
}

//! A linear program, exactly: variables with bounds, some of which are defined as sums of others.

use dashu::base::Gcd;
use dashu::integer::{IBig, UBig};

use crate::linear::Rational;
use crate::linear::tableau::{Index, Row};

/// The lower and the upper limit, where there are any.
pub type Limits = [Option<Rational>; 2];

/// `subject = terms`, in three forms.
#[derive(Clone, Debug)]
pub struct Definition {
    pub subject: Index,
    pub terms: Row,
    pub rounded: Vec<(Index, f64)>,
    /// A multiple of `terms - subject` that has only integers.
    pub whole: Vec<(Index, IBig)>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub limits: Vec<Limits>,
    /// No subject depends on itself.
    pub rows: Vec<Definition>,
}

/// Some numbers, over their least common denominator.
pub fn over_one_denominator<'n>(numbers: impl Iterator<Item = &'n Rational>) -> (Vec<IBig>, UBig) {
    let parts = Vec::from_iter(numbers.map(|number| number.to_big().into_parts()));
    let common = parts.iter().fold(UBig::ONE, |common, (_, own)| own / (&common).gcd(own) * common);
    (parts.into_iter().map(|(numerator, own)| numerator * (&common / own)).collect(), common)
}

impl Program {
    pub fn add_variable(&mut self) -> Index {
        self.limits.push([None, None]);
        self.limits.len() as Index - 1
    }

    pub fn define(&mut self, subject: Index, terms: Row) {
        let (numerators, denominator) = over_one_denominator(terms.iter().map(|term| &term.1));
        let whole = terms
            .iter()
            .map(|term| term.0)
            .zip(numerators)
            .chain([(subject, -IBig::from(denominator))])
            .collect();
        let rounded = terms.iter().map(|(index, factor)| (*index, factor.to_f64())).collect();
        self.rows.push(Definition { subject, terms, rounded, whole });
    }
}

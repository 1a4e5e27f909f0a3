//! Intervals of integers, and arithmetic on them.

use super::Int;

/// From `min` to `max`. It is empty if those are the wrong way round.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Range {
    pub min: Int,
    pub max: Int,
}

impl Range {
    pub const ALL: Range = Range { min: Int::NegativeInfinity, max: Int::Infinity };
    pub const EMPTY: Range = Range { min: Int::Infinity, max: Int::NegativeInfinity };

    #[inline]
    pub fn new(min: Int, max: Int) -> Range {
        Range { min, max }
    }

    #[inline]
    pub fn only(value: Int) -> Range {
        Range::new(value.clone(), value)
    }

    pub fn from(min: impl Into<Int>) -> Range {
        Range::new(min.into(), Int::Infinity)
    }

    pub fn up_to(max: impl Into<Int>) -> Range {
        Range::new(Int::NegativeInfinity, max.into())
    }

    /// The least range that has all of `values`.
    #[inline]
    pub fn around(values: impl IntoIterator<Item = Int>) -> Range {
        values.into_iter().fold(Range::EMPTY, |range, value| {
            Range::new(range.min.min(value.clone()), range.max.max(value))
        })
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.min > self.max || (self.min == self.max && !self.min.is_finite())
    }

    pub fn contains(&self, value: &Int) -> bool {
        self.min <= *value && *value <= self.max
    }

    #[inline]
    pub fn meet(&self, other: &Range) -> Range {
        Range::new((&self.min).max(&other.min).clone(), (&self.max).min(&other.max).clone())
    }

    /// The least range that has both.
    pub fn hull(self, other: Range) -> Range {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Range::new(self.min.min(other.min), self.max.max(other.max)),
        }
    }

    pub fn negated(&self) -> Range {
        Range::new(-&self.max, -&self.min)
    }

    /// The absolute values of its members.
    pub fn magnitudes(&self) -> Range {
        let least =
            if self.min.sign() > 0 { self.min.clone() } else { (-&self.max).max(Int::ZERO) };
        Range::new(least, self.min.abs().max(self.max.abs()))
    }

    /// Its negative and its positive part, as far as they exist.
    pub fn without_zero(&self) -> impl Iterator<Item = Range> + use<> {
        [self.meet(&Range::up_to(-1)), self.meet(&Range::from(1))]
            .into_iter()
            .filter(|part| !part.is_empty())
    }

    pub fn plus(&self, other: &Range) -> Range {
        Range::new(&self.min + &other.min, &self.max + &other.max)
    }

    /// The results of a function that is monotone in each argument.
    #[inline]
    pub fn corners(&self, other: &Range, function: impl Fn(&Int, &Int) -> Int) -> Range {
        Range::around([
            function(&self.min, &other.min),
            function(&self.min, &other.max),
            function(&self.max, &other.min),
            function(&self.max, &other.max),
        ])
    }

    #[inline]
    pub fn times(&self, other: &Range) -> Range {
        if self.min.sign() >= 0 && other.min.sign() >= 0 {
            return Range::new(&self.min * &other.min, &self.max * &other.max);
        }
        self.corners(other, |left, right| left * right)
    }

    /// The integers that give a member when multiplied by one of `factors`, which have one sign.
    pub fn divided_by(&self, factors: &Range) -> Range {
        if factors.min.sign() < 0 {
            return self.negated().divided_by(&factors.negated());
        }
        let (for_min, for_max) = (
            if self.min.sign() < 0 { &factors.min } else { &factors.max },
            if self.max.sign() > 0 { &factors.min } else { &factors.max },
        );
        Range::new(self.min.ceiling_div(for_min), self.max.floor_div(for_max))
    }
}

//! Sets of integers, as lists of intervals.

use smallvec::SmallVec;

use super::Int;
use super::range::Range;

/// Its intervals ascend, and have a gap between each two.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Domain(SmallVec<[Range; 1]>);

impl From<Range> for Domain {
    fn from(range: Range) -> Domain {
        if range.is_empty() { Domain::default() } else { Domain(SmallVec::from_buf([range])) }
    }
}

impl FromIterator<Range> for Domain {
    fn from_iter<I: IntoIterator<Item = Range>>(ranges: I) -> Domain {
        let mut ranges: SmallVec<[Range; 1]> =
            ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_by(|left, right| left.min.cmp(&right.min));
        ranges.dedup_by(|later, earlier| {
            let touches = later.min <= earlier.max.next();
            if touches && later.max > earlier.max {
                earlier.max = later.max.clone();
            }
            touches
        });
        Domain(ranges)
    }
}

impl FromIterator<Int> for Domain {
    fn from_iter<I: IntoIterator<Item = Int>>(values: I) -> Domain {
        values.into_iter().map(Range::only).collect()
    }
}

impl Domain {
    pub fn all() -> Domain {
        Range::ALL.into()
    }

    pub fn between(min: impl Into<Int>, max: impl Into<Int>) -> Domain {
        Range::new(min.into(), max.into()).into()
    }

    pub fn only(value: Int) -> Domain {
        Range::only(value).into()
    }

    pub fn union_of(parts: impl IntoIterator<Item = Domain>) -> Domain {
        parts.into_iter().flat_map(|part| part.0).collect()
    }

    #[inline]
    pub(super) fn ranges(&self) -> &[Range] {
        &self.0
    }

    pub fn intervals(&self) -> impl Iterator<Item = (&Int, &Int)> {
        self.0.iter().map(|range| (&range.min, &range.max))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn min(&self) -> &Int {
        self.0.first().map_or(&Int::Infinity, |range| &range.min)
    }

    pub fn max(&self) -> &Int {
        self.0.last().map_or(&Int::NegativeInfinity, |range| &range.max)
    }

    pub fn as_single(&self) -> Option<&Int> {
        Some(self.min()).filter(|&min| min == self.max())
    }

    pub fn size(&self) -> Int {
        self.0.iter().fold(Int::ZERO, |size, range| &size + &(&range.max - &range.min).next())
    }

    /// The members of one that has a least member.
    pub fn values(&self) -> impl Iterator<Item = Int> {
        self.0.iter().flat_map(|range| {
            std::iter::successors(Some(range.min.clone()), |value| {
                (*value < range.max).then(|| value.next())
            })
        })
    }

    /// The index of the first interval that does not end before `value`.
    #[inline]
    fn position(&self, value: &Int) -> usize {
        self.0.partition_point(|range| range.max < *value)
    }

    #[inline]
    pub fn contains(&self, value: &Int) -> bool {
        self.0.get(self.position(value)).is_some_and(|range| range.min <= *value)
    }

    pub(super) fn first_from(&self, value: &Int) -> Option<Int> {
        self.0.get(self.position(value)).map(|range| value.max(&range.min).clone())
    }

    pub(super) fn last_up_to(&self, value: &Int) -> Option<Int> {
        let index = self.0.partition_point(|range| range.min <= *value).checked_sub(1)?;
        Some(value.min(&self.0[index].max).clone())
    }

    pub fn intersection(&self, other: &Domain) -> Domain {
        let (mut lefts, mut rights, mut common) = (self.ranges(), other.ranges(), SmallVec::new());
        while let ([left, more_lefts @ ..], [right, more_rights @ ..]) = (lefts, rights) {
            common.extend(Some(left.meet(right)).filter(|range| !range.is_empty()));
            if left.max < right.max { lefts = more_lefts } else { rights = more_rights }
        }
        Domain(common)
    }

    pub fn complement(&self) -> Domain {
        let starts =
            [Int::NegativeInfinity].into_iter().chain(self.0.iter().map(|range| range.max.next()));
        let ends = self.0.iter().map(|range| range.min.previous()).chain([Int::Infinity]);
        let gaps = starts.zip(ends).map(|(min, max)| Range::new(min, max));
        Domain(gaps.filter(|gap| !gap.is_empty()).collect())
    }

    pub(super) fn map(&self, image: impl FnMut(&Range) -> Range) -> Domain {
        self.0.iter().map(image).collect()
    }

    /// Takes out a member.
    pub(super) fn remove(&mut self, value: &Int) {
        let index = self.position(value);
        let range = &mut self.0[index];
        match (range.min == *value, range.max == *value) {
            (true, true) => drop(self.0.remove(index)),
            (true, false) => range.min = value.next(),
            (false, true) => range.max = value.previous(),
            (false, false) => {
                let max = std::mem::replace(&mut range.max, value.previous());
                self.0.insert(index + 1, Range::new(value.next(), max));
            }
        }
    }

    /// Puts in what is not a member.
    pub(super) fn insert(&mut self, value: Int) {
        let index = self.position(&value);
        let joins_earlier = index > 0 && self.0[index - 1].max.next() == value;
        let joins_later = self.0.get(index).is_some_and(|range| range.min == value.next());
        match (joins_earlier, joins_later) {
            (true, true) => self.0[index - 1].max = self.0.remove(index).max,
            (true, false) => self.0[index - 1].max = value,
            (false, true) => self.0[index].min = value,
            (false, false) => self.0.insert(index, Range::only(value)),
        }
    }
}

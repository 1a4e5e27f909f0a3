//! What can be asked of a domain.

use super::{Cell, LIMIT, Literal, SET_WIDTH, Store, Var};
use crate::fd::range::Range;
use crate::fd::{Domain, Int};

/// The lowest `count` bits, for a count from 1 to 128.
#[inline(always)]
pub(super) fn low_bits(count: i64) -> u128 {
    u128::MAX >> (SET_WIDTH - count)
}

/// A bit set, moved so that its lowest bit stands for an integer that is `by` less.
#[inline(always)]
pub(super) fn shifted(bits: u128, by: i64) -> u128 {
    match by {
        0..SET_WIDTH => bits << by,
        _ if by < 0 && by > -SET_WIDTH => bits >> -by,
        _ => 0,
    }
}

#[inline]
pub(super) fn clamped(value: &Int) -> i64 {
    value.as_word().map_or_else(|| value.sign() * LIMIT, |value| value.clamp(-LIMIT, LIMIT))
}

impl Cell {
    #[inline(always)]
    pub(super) fn is_word(&self) -> bool {
        self.min > -LIMIT && self.max < LIMIT
    }

    /// The bit that would stand for a value in a bit set, if any.
    #[inline(always)]
    pub(super) fn bit(&self, value: i64) -> u128 {
        let place = value.wrapping_sub(self.min) as u64;
        if place < SET_WIDTH as u64 { 1 << place } else { 0 }
    }

    /// A pattern whose lowest bit stands for `first`, as bits of this bit set.
    #[inline(always)]
    pub(super) fn place(&self, first: i64, pattern: u64) -> u128 {
        let by = first - self.min;
        let (up, down) = (u128::from(pattern) << (by & 127), u128::from(pattern >> (-by & 63)));
        let moved = std::hint::select_unpredictable(by < 0 && pattern != 1, down, up);
        let lowest = if pattern == 1 { 0 } else { -63 };
        std::hint::select_unpredictable((lowest..SET_WIDTH).contains(&by), moved, 0)
    }

    /// False only if it has no value of the pattern. It compares values modulo 64, in one word.
    #[inline(always)]
    pub(super) fn may_meet(&self, first: i64, pattern: u64) -> bool {
        let folded = (self.bits as u64) | (self.bits >> 64) as u64;
        // Only a bit set has its lowest bit.
        (folded & pattern.rotate_left(first.wrapping_sub(self.min) as u32)) | (!folded & 1) != 0
    }

    /// The members of `domain`, as bits of this bit set.
    #[inline]
    pub(super) fn mask(&self, domain: &Domain) -> u128 {
        domain.ranges().iter().fold(0, |mask, range| {
            let (min, max) = (clamped(&range.min).max(self.min), clamped(&range.max).min(self.max));
            if min > max { mask } else { mask | low_bits(max - min + 1) << (min - self.min) }
        })
    }
}

/// The members of a domain whose bounds are words. It does not borrow the store.
pub enum Values {
    Bits(i64, u128),
    Listed(std::ops::RangeInclusive<i64>, std::vec::IntoIter<std::ops::RangeInclusive<i64>>),
}

impl Iterator for Values {
    type Item = i64;

    #[inline]
    fn next(&mut self) -> Option<i64> {
        match self {
            Values::Bits(_, 0) => None,
            Values::Bits(base, bits) => {
                let value = *base + i64::from(bits.trailing_zeros());
                *bits &= *bits - 1;
                Some(value)
            }
            Values::Listed(current, rest) => current.next().or_else(|| {
                *current = rest.next()?;
                current.next()
            }),
        }
    }
}

impl Store {
    #[inline(always)]
    pub(super) fn cell(&self, var: Var) -> &Cell {
        &self.cells[var.index()]
    }

    /// Whether [`Store::low`] and [`Store::high`] are exact. Once true, it stays so.
    #[inline(always)]
    pub fn is_word(&self, var: Var) -> bool {
        self.cell(var).is_word()
    }

    #[inline(always)]
    pub fn low(&self, var: Var) -> i64 {
        self.cell(var).min
    }

    #[inline(always)]
    pub fn high(&self, var: Var) -> i64 {
        self.cell(var).max
    }

    #[inline]
    pub fn min(&self, var: Var) -> Int {
        match self.cell(var) {
            cell if cell.min.abs() < LIMIT => Int::Word(cell.min),
            cell if cell.has_list => self.lists[var.index()].min().clone(),
            _ => Int::NegativeInfinity,
        }
    }

    #[inline]
    pub fn max(&self, var: Var) -> Int {
        match self.cell(var) {
            cell if cell.max.abs() < LIMIT => Int::Word(cell.max),
            cell if cell.has_list => self.lists[var.index()].max().clone(),
            _ => Int::Infinity,
        }
    }

    #[inline]
    pub fn range(&self, var: Var) -> Range {
        Range::new(self.min(var), self.max(var))
    }

    #[inline(always)]
    pub fn is_fixed(&self, var: Var) -> bool {
        let cell = self.cell(var);
        cell.min == cell.max && (!cell.has_list || self.lists[var.index()].as_single().is_some())
    }

    #[inline]
    pub fn value(&self, var: Var) -> Option<Int> {
        self.is_fixed(var).then(|| self.min(var))
    }

    #[inline(always)]
    pub fn truth(&self, literal: Literal) -> Option<bool> {
        let cell = self.cell(literal.var);
        (cell.min == cell.max).then_some((cell.min == 1) == literal.is_positive)
    }

    #[inline(always)]
    pub fn has(&self, var: Var, value: i64) -> bool {
        let cell = self.cell(var);
        if cell.bits != 0 {
            return cell.bits & cell.bit(value) != 0;
        }
        self.wide_contains(var, &Int::Word(value))
    }

    #[inline(always)]
    pub fn contains(&self, var: Var, value: &Int) -> bool {
        value.as_word().map_or_else(|| self.wide_contains(var, value), |word| self.has(var, word))
    }

    fn wide_contains(&self, var: Var, value: &Int) -> bool {
        let cell = self.cell(var);
        (cell.min..=cell.max).contains(&clamped(value))
            && (!cell.has_list || self.lists[var.index()].contains(value))
    }

    /// How many members it has, or `u64::MAX` if that is more.
    #[inline]
    pub fn size(&self, var: Var) -> u64 {
        match self.cell(var) {
            cell if let Ok(low @ 1..) = u64::try_from(cell.bits) => low.count_ones().into(),
            cell if cell.bits != 0 => cell.bits.count_ones().into(),
            cell if cell.is_word() && !cell.has_list => (cell.max - cell.min + 1) as u64,
            cell if cell.is_word() => {
                self.clipped(var).map(|range| (range.end() - range.start() + 1) as u64).sum()
            }
            _ => self.domain(var).size().as_word().map_or(u64::MAX, |size| size as u64),
        }
    }

    /// The intervals of a list that lie within bounds that are words.
    fn clipped(&self, var: Var) -> impl Iterator<Item = std::ops::RangeInclusive<i64>> {
        let &Cell { min, max, .. } = self.cell(var);
        self.lists[var.index()]
            .ranges()
            .iter()
            .map(move |range| clamped(&range.min).max(min)..=clamped(&range.max).min(max))
            .filter(|range| !range.is_empty())
    }

    #[inline]
    pub fn values(&self, var: Var) -> Values {
        match self.cell(var) {
            cell if cell.bits != 0 => Values::Bits(cell.min, cell.bits),
            cell if cell.has_list => Values::Listed(
                cell.min..=cell.min - 1,
                Vec::from_iter(self.clipped(var)).into_iter(),
            ),
            cell => Values::Listed(cell.min..=cell.max, Default::default()),
        }
    }

    #[inline]
    pub fn has_holes(&self, var: Var) -> bool {
        let cell = self.cell(var);
        cell.has_list || cell.bits & cell.bits.wrapping_add(1) != 0
    }

    pub fn domain(&self, var: Var) -> Domain {
        let (cell, whole) = (self.cell(var), Domain::from(self.range(var)));
        if !self.has_holes(var) {
            return whole;
        }
        if cell.has_list {
            return self.lists[var.index()].intersection(&whole);
        }
        let (mut start, mut bits) = (cell.min, cell.bits);
        let runs = std::iter::from_fn(|| {
            let gap = (bits != 0).then(|| bits.trailing_zeros())?;
            let length = (bits >> gap).trailing_ones();
            bits = bits.checked_shr(gap + length).unwrap_or(0);
            start += i64::from(gap + length);
            Some(Range::new((start - i64::from(length)).into(), (start - 1).into()))
        });
        runs.collect()
    }

    /// `Some(true)` if every member is in `domain`, and `Some(false)` if none is.
    #[inline]
    pub fn lies_in(&self, var: Var, domain: &Domain) -> Option<bool> {
        let cell = self.cell(var);
        if cell.bits != 0 {
            let common = cell.bits & cell.mask(domain);
            return (common == 0 || common == cell.bits).then_some(common != 0);
        }
        let own = self.domain(var);
        let common = own.intersection(domain);
        (common.is_empty() || common == own).then_some(!common.is_empty())
    }

    /// Whether two domains have a member in common.
    #[inline]
    pub fn overlap(&self, one: Var, other: Var) -> bool {
        match (self.cell(one), self.cell(other)) {
            (left, right) if left.max < right.min || right.max < left.min => false,
            (left, right) if left.bits != 0 && right.bits != 0 => {
                left.bits & shifted(right.bits, right.min - left.min) != 0
            }
            (left, _) if left.bits == 1 => self.has(other, left.min),
            (_, right) if right.bits == 1 => self.has(one, right.min),
            _ => self.lies_in(one, &self.domain(other)) != Some(false),
        }
    }
}

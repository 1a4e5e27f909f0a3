//! The ways to make a domain smaller. Each fails rather than leave it empty.

use super::reading::{Values, clamped, low_bits, shifted};
use super::{
    Cell, Change, Failure, LIMIT, Literal, Outcome, SET_WIDTH, Store, Var, event, require,
};
use crate::fd::range::Range;
use crate::fd::{Domain, Int};

/// The union of some values and domains, of which only the members of one variable matter.
pub struct Support {
    var: Var,
    bits: u128,
    ranges: Vec<Range>,
}

impl Support {
    pub fn of(var: Var) -> Support {
        Support { var, bits: 0, ranges: Vec::new() }
    }

    #[inline]
    pub fn add_value(&mut self, store: &Store, value: &Int) {
        match (store.cell(self.var), value.as_word()) {
            (cell, Some(value)) if cell.bits != 0 => self.bits |= cell.bit(value),
            _ => self.ranges.push(Range::only(value.clone())),
        }
    }

    #[inline]
    pub fn add_domain_of(&mut self, store: &Store, other: Var) {
        match (store.cell(self.var), store.cell(other)) {
            (own, its) if own.bits != 0 && its.bits != 0 => {
                self.bits |= shifted(its.bits, its.min - own.min)
            }
            (own, _) if own.bits != 0 => self.bits |= own.mask(&store.domain(other)),
            _ => self.ranges.extend_from_slice(store.domain(other).ranges()),
        }
    }

    /// Keeps only what is supported. The variable must not have changed meanwhile.
    pub fn enforce(self, store: &mut Store) -> Outcome {
        if store.cell(self.var).bits != 0 {
            return store.keep_bits(self.var, self.bits);
        }
        store.restrict(self.var, &self.ranges.into_iter().collect())
    }
}

impl Store {
    /// Gives a variable new bounds and bits, and announces the difference.
    #[inline(always)]
    fn update(&mut self, var: Var, min: i64, max: i64, bits: u128) {
        let cell = self.edit(var);
        let events = event::of(min != cell.min, max != cell.max, bits == 1);
        (cell.min, cell.max, cell.bits) = (min, max, bits);
        self.announce(var, events);
    }

    #[inline(always)]
    fn keep_bits(&mut self, var: Var, mask: u128) -> Outcome {
        let cell = self.cell(var);
        let bits = cell.bits & mask;
        if bits != cell.bits {
            require(bits != 0)?;
            // Most sets fit one word, where these cost a third as much.
            if let Ok(bits) = u64::try_from(bits) {
                let (lowest, highest) = (bits.trailing_zeros(), bits.ilog2());
                let (min, max) = (cell.min + i64::from(lowest), cell.min + i64::from(highest));
                self.update(var, min, max, (bits >> lowest).into());
                return Ok(());
            }
            let (lowest, highest) = (bits.trailing_zeros(), bits.ilog2());
            let (min, max) = (cell.min + i64::from(lowest), cell.min + i64::from(highest));
            self.update(var, min, max, bits >> lowest);
        }
        Ok(())
    }

    /// Takes out all below `min`. That or the variable must be within the limits of a word.
    #[inline(always)]
    pub fn raise(&mut self, var: Var, min: i64) -> Outcome {
        let cell = self.cell(var);
        if min <= cell.min {
            return Ok(());
        }
        require(min <= cell.max)?;
        if cell.bits == 0 {
            return self.clip_wide(var, min, cell.max);
        }
        let bits = cell.bits >> (min - cell.min);
        let gap = bits.trailing_zeros();
        self.update(var, min + i64::from(gap), cell.max, bits >> gap);
        Ok(())
    }

    /// Takes out all above `max`, as [`Store::raise`] does below.
    #[inline(always)]
    pub fn lower(&mut self, var: Var, max: i64) -> Outcome {
        let cell = self.cell(var);
        if max >= cell.max {
            return Ok(());
        }
        require(max >= cell.min)?;
        if cell.bits == 0 {
            return self.clip_wide(var, cell.min, max);
        }
        let bits = cell.bits & low_bits(max - cell.min + 1);
        self.update(var, cell.min, cell.min + i64::from((bits | 1).ilog2()), bits);
        Ok(())
    }

    /// Moves the bounds of a domain that is not a bit set. Its list is left as it is.
    #[inline(never)]
    fn clip_wide(&mut self, var: Var, mut min: i64, mut max: i64) -> Outcome {
        let (has_list, is_word) = (self.cell(var).has_list, min > -LIMIT && max < LIMIT);
        if has_list && !is_word {
            let bound =
                |value: i64, infinite| if value.abs() < LIMIT { value.into() } else { infinite };
            let range = Range::new(bound(min, Int::NegativeInfinity), bound(max, Int::Infinity));
            return self.restrict(var, &range.into());
        }
        if has_list {
            let list = &self.lists[var.index()];
            let (first, last) = (list.first_from(&min.into()), list.last_up_to(&max.into()));
            let (first, last) = first.zip(last).ok_or(Failure::Inconsistent)?;
            (min, max) = (clamped(&first), clamped(&last));
            require(min <= max)?;
        }
        let mut bits = 0;
        if is_word && max - min < SET_WIDTH {
            let shape = Cell { min, max, ..*self.cell(var) };
            bits = if has_list {
                shape.mask(&self.lists[var.index()])
            } else {
                low_bits(max - min + 1)
            };
            self.edit(var).has_list = false;
        }
        self.update(var, min, max, bits);
        Ok(())
    }

    #[inline(always)]
    pub fn exclude(&mut self, var: Var, value: i64) -> Outcome {
        let cell = self.cell(var);
        if cell.bits == 0 {
            return self.remove_from_wide(var, &Int::Word(value));
        }
        self.keep_bits(var, !cell.bit(value))
    }

    /// For each item, takes out of a variable the values `first + i` for each bit `i` of a pattern.
    /// Whether a domain has them is as good as random, so that is first found without branches.
    #[inline(always)]
    pub fn exclude_each<T>(&mut self, items: &[T], of: impl Fn(&T) -> (Var, i64, u64)) -> Outcome {
        for chunk in items.chunks(64) {
            let mut hits = chunk.iter().rev().fold(0u64, |hits, item| {
                let (var, first, pattern) = of(item);
                2 * hits + u64::from(self.cell(var).may_meet(first, pattern))
            });
            while hits != 0 {
                let (var, first, pattern) = of(&chunk[hits.trailing_zeros() as usize]);
                hits &= hits - 1;
                match self.cell(var) {
                    cell if cell.bits != 0 => self.keep_bits(var, !cell.place(first, pattern))?,
                    _ => Values::Bits(first, pattern.into())
                        .try_for_each(|it| self.remove_from_wide(var, &it.into()))?,
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub fn remove(&mut self, var: Var, value: &Int) -> Outcome {
        match value.as_word() {
            Some(value) => self.exclude(var, value),
            None => self.remove_from_wide(var, value),
        }
    }

    #[inline(never)]
    fn remove_from_wide(&mut self, var: Var, value: &Int) -> Outcome {
        let cell = *self.cell(var);
        match value.as_word().filter(|_| cell.is_word()) {
            _ if !self.contains(var, value) => Ok(()),
            Some(word) if word == cell.min => self.raise(var, word + 1),
            Some(word) if word == cell.max => self.lower(var, word - 1),
            Some(word) if cell.has_list => {
                self.lists[var.index()].remove(value);
                self.trail.push(Change::Hole(var, word));
                self.update(var, cell.min, cell.max, 0);
                Ok(())
            }
            _ => self.restrict(var, &Domain::only(value.clone()).complement()),
        }
    }

    #[inline(always)]
    pub fn fix(&mut self, var: Var, value: i64) -> Outcome {
        let cell = self.cell(var);
        if cell.bits == 0 {
            return self.narrow(var, &Range::only(value.into()));
        }
        require(cell.bits & cell.bit(value) != 0)?;
        if cell.bits != 1 {
            self.update(var, value, value, 1);
        }
        Ok(())
    }

    #[inline]
    pub fn assign(&mut self, var: Var, value: &Int) -> Outcome {
        match value.as_word() {
            Some(value) => self.fix(var, value),
            None => self.restrict(var, &Domain::only(value.clone())),
        }
    }

    #[inline(always)]
    pub fn decide(&mut self, literal: Literal, holds: bool) -> Outcome {
        self.fix(literal.var, i64::from(literal.is_positive == holds))
    }

    #[inline]
    pub fn at_least(&mut self, var: Var, min: &Int) -> Outcome {
        match min {
            Int::Word(min) if -LIMIT < *min && *min < LIMIT => self.raise(var, *min),
            _ if *min <= self.min(var) => Ok(()),
            _ => self.restrict(var, &Range::from(min.clone()).into()),
        }
    }

    #[inline]
    pub fn at_most(&mut self, var: Var, max: &Int) -> Outcome {
        match max {
            Int::Word(max) if -LIMIT < *max && *max < LIMIT => self.lower(var, *max),
            _ if *max >= self.max(var) => Ok(()),
            _ => self.restrict(var, &Range::up_to(max.clone()).into()),
        }
    }

    #[inline]
    pub fn narrow(&mut self, var: Var, range: &Range) -> Outcome {
        self.at_least(var, &range.min)?;
        self.at_most(var, &range.max)
    }

    pub fn restrict(&mut self, var: Var, domain: &Domain) -> Outcome {
        let cell = *self.cell(var);
        if cell.bits != 0 {
            return self.keep_bits(var, cell.mask(domain));
        }
        let old = self.domain(var);
        let new = old.intersection(domain);
        require(!new.is_empty())?;
        self.work += old.ranges().len();
        if new == old {
            return Ok(());
        }
        // A huge bound with no other to stop it counts for much, since a creep may be squaring it.
        let bits = new.min().bits() + new.max().bits();
        self.work += if new.size().is_finite() { bits / 64 } else { bits.saturating_sub(128) };
        // Clamped bounds do not show every change.
        let events =
            event::of(new.min() != old.min(), new.max() != old.max(), new.as_single().is_some());
        let shape = Cell { min: clamped(new.min()), max: clamped(new.max()), ..cell };
        let is_set = shape.is_word() && shape.max - shape.min < SET_WIDTH;
        let is_shown = |bound: &Int| !bound.is_finite() || clamped(bound).abs() < LIMIT;
        let has_list =
            !is_set && (new.ranges().len() > 1 || !is_shown(new.min()) || !is_shown(new.max()));
        self.update(var, shape.min, shape.max, if is_set { shape.mask(&new) } else { 0 });
        self.announce(var, events);
        self.edit(var).has_list = has_list;
        if has_list {
            self.replaced_lists.push(std::mem::replace(&mut self.lists[var.index()], new));
            self.trail.push(Change::List(var));
        }
        Ok(())
    }

    /// Keeps the members of `var` that are `offset` plus a member of `source`, or if `is_mirrored`,
    /// minus one.
    #[inline(always)]
    pub fn follow(&mut self, var: Var, source: Var, is_mirrored: bool, offset: &Int) -> Outcome {
        let (own, its) = (self.cell(var), self.cell(source));
        match offset.as_word() {
            Some(offset) if own.bits != 0 && its.bits != 0 && offset.unsigned_abs() < 4 << 60 => {
                let mask = if is_mirrored {
                    shifted(its.bits.reverse_bits(), offset - its.min - (SET_WIDTH - 1) - own.min)
                } else {
                    shifted(its.bits, its.min + offset - own.min)
                };
                self.keep_bits(var, mask)
            }
            _ => self.follow_wide(var, source, is_mirrored, offset),
        }
    }

    #[inline(never)]
    fn follow_wide(&mut self, var: Var, source: Var, is_mirrored: bool, offset: &Int) -> Outcome {
        let offset = Range::only(offset.clone());
        let image = |range: &Range| {
            if is_mirrored { range.negated().plus(&offset) } else { range.plus(&offset) }
        };
        self.keep_image(var, source, image)
    }

    /// Keeps the members of `var` that are in the image of one of the intervals of `source`.
    pub fn keep_image(
        &mut self,
        var: Var,
        source: Var,
        image: impl Fn(&Range) -> Range,
    ) -> Outcome {
        if self.has_holes(source) {
            self.restrict(var, &self.domain(source).map(image))
        } else {
            self.narrow(var, &image(&self.range(source)))
        }
    }

    /// Leaves two variables only the members that they have in common.
    #[inline]
    pub fn equalise(&mut self, one: Var, other: Var) -> Outcome {
        self.follow(one, other, false, &Int::ZERO)?;
        self.follow(other, one, false, &Int::ZERO)
    }
}

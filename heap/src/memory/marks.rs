//! What backtracking needs of a private heap: to free all that is younger than a mark.

use super::Heap;
use crate::Variable;

/// How full a heap was.
#[derive(Clone, Copy, Debug)]
pub struct Mark(pub(crate) *mut u64);

impl Heap {
    /// The heap must have a block.
    #[inline(always)]
    pub fn mark(&mut self) -> Mark {
        self.young = self.top;
        Mark(self.top)
    }

    /// Whether a word is certainly younger than every mark, so that backtracking frees it.
    #[inline(always)]
    pub fn is_young(&self, word: *mut u64) -> bool {
        word.addr().wrapping_sub(self.young.addr()) < self.top.addr() - self.young.addr()
    }

    /// [`Heap::reset`], if that is possible without giving back a block.
    #[inline(always)]
    pub fn can_reset_in_place(&self, mark: Mark) -> bool {
        self.start <= mark.0 && mark.0 <= self.top
    }

    #[inline(always)]
    pub fn reset(&mut self, mark: Mark) {
        if !self.can_reset_in_place(mark) {
            self.give_back_blocks(mark);
        }
        (self.top, self.young) = (mark.0, mark.0);
    }

    #[cold]
    fn give_back_blocks(&mut self, mark: Mark) {
        while !self.can_reset_in_place(mark) {
            self.spare.extend(self.blocks.pop());
            let block = self.blocks.last().expect("a mark lies in its heap");
            self.words_in_full_blocks -= block.used;
            self.use_last_block(block.start().wrapping_add(block.used));
        }
    }

    /// Whether `one` was made after `other`. It is quickest if either is new.
    #[inline]
    pub fn is_younger(&self, one: Variable, other: Variable) -> bool {
        let words = [one, other].map(Variable::address);
        let verdict =
            |block: std::ops::Range<*mut u64>| match words.map(|word| block.contains(&word)) {
                [false, false] => None,
                [true, true] => Some(words[0] > words[1]),
                [has_one, _] => Some(has_one),
            };
        let mut full =
            self.blocks.iter().rev().map(|it| it.start()..it.start().wrapping_add(it.capacity()));
        verdict(self.start..self.limit)
            .or_else(|| full.find_map(verdict))
            .unwrap_or(words[0] > words[1])
    }

    /// A key by which variables sort from the oldest to the youngest.
    pub fn age(&self, variable: Variable) -> (usize, usize) {
        let word = variable.address();
        let holds = |block: &super::Block| {
            (block.start()..block.start().wrapping_add(block.capacity())).contains(&word)
        };
        (self.blocks.iter().position(holds).unwrap_or(0), word.addr())
    }
}

//! Finds room in the tenured space. Its objects never move, so the room is the gaps between the marks of the
//! last cycle. They are swept only as they are needed.

use std::collections::BTreeSet;
use std::ops::Range;

use super::marking::Marks;

/// A shorter hole goes in the bin of its exact size.
const BINS: usize = 64;
/// One search looks at this many holes, and so far ahead, before it takes fresh memory.
const MOST_TRIED: usize = 64;
const LONGEST_SWEEP: usize = 1 << 20;
/// Beyond this many, holes that did not fit are left for the next cycle.
const MOST_SET_ASIDE: usize = 1 << 20;
const FRESH_WORDS: usize = 4096;

/// It deals in the indexes of words.
#[derive(Default)]
pub struct Holes {
    /// The one that is being filled.
    current: Range<usize>,
    /// No word from here on has ever been used.
    pub frontier: usize,
    marks: Option<Marks>,
    unswept: Range<usize>,
    /// The starts of the holes that were too short when they were met. A bit says which bins have any.
    bins: Vec<Vec<usize>>,
    filled_bins: u64,
    /// The longer ones, by length and start.
    long: BTreeSet<(usize, usize)>,
    set_aside: usize,
}

impl Holes {
    /// The most that the frontier can advance while so many words are taken.
    pub fn worst_growth(words: usize) -> usize {
        words + FRESH_WORDS
    }

    /// Makes all that is not marked free, and returns what it no longer needs.
    pub fn renew(&mut self, marks: Marks) -> Holes {
        let (frontier, marks) = (self.frontier, Some(marks));
        std::mem::replace(self, Holes { frontier, marks, unswept: 0..frontier, ..Holes::default() })
    }

    #[inline(always)]
    pub fn current(&self) -> Range<usize> {
        self.current.clone()
    }

    #[inline(always)]
    pub fn take(&mut self, words: usize) -> usize {
        if self.current.start + words > self.current.end {
            self.move_on(words);
        }
        self.current.start += words;
        self.current.start - words
    }

    #[inline(never)]
    fn move_on(&mut self, words: usize) {
        let mut rest = std::mem::take(&mut self.current);
        if rest.end == self.frontier {
            // Given back, so that the frontier advances by no more than is used.
            (self.frontier, rest) = (rest.start, 0..0);
        }
        self.put_aside(rest);
        self.current = self.best_fit(words).or_else(|| self.sweep(words)).unwrap_or_else(|| {
            let start = self.frontier;
            self.frontier += words.max(FRESH_WORDS);
            start..self.frontier
        });
    }

    fn put_aside(&mut self, hole: Range<usize>) {
        if hole.len() >= BINS {
            self.long.insert((hole.len(), hole.start));
        } else if hole.len() > 1 && self.set_aside < MOST_SET_ASIDE {
            self.bins.resize_with(BINS, Vec::new);
            self.bins[hole.len()].push(hole.start);
            self.filled_bins |= 1 << hole.len();
            self.set_aside += 1;
        }
    }

    fn best_fit(&mut self, words: usize) -> Option<Range<usize>> {
        let fitting = if words < BINS { self.filled_bins >> words << words } else { 0 };
        if fitting == 0 {
            let (length, start) = *self.long.range((words, 0)..).next()?;
            self.long.remove(&(length, start));
            return Some(start..start + length);
        }
        let length = fitting.trailing_zeros() as usize;
        let start = self.bins[length].pop()?;
        self.filled_bins &= !(u64::from(self.bins[length].is_empty()) << length);
        self.set_aside -= 1;
        Some(start..start + length)
    }

    fn sweep(&mut self, words: usize) -> Option<Range<usize>> {
        let Range { start, end } = self.unswept;
        let horizon = end.min(start + LONGEST_SWEEP);
        for _ in 0..MOST_TRIED {
            let marks = self.marks.as_ref()?.bits();
            let start = marks.find(false, self.unswept.start, horizon);
            self.unswept.start = marks.find(true, start, end.min(start + words.max(LONGEST_SWEEP)));
            let hole = start..self.unswept.start;
            if hole.len() >= words {
                return Some(hole);
            }
            self.put_aside(hole);
            if self.unswept.start >= horizon {
                break;
            }
        }
        None
    }
}

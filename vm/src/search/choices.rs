//! Choice points and frames: where a search goes when a goal fails, and when one succeeds.
#![allow(unsafe_code)]

use entail_heap::{Functor, Mark, Roots, Term};
use entail_lang::Atom;
use entail_lang::compile::Register;

use super::Search;
use crate::bytecode::{Cursor, Registers, Threaded};

#[derive(Clone, Copy, Roots)]
pub struct Choice {
    /// An instruction's address, as in a frame.
    pub alternative: Term,
    pub continuation: Term,
    pub heap: Mark,
    pub trail: usize,
    /// Where its registers start in `saved`.
    pub first_saved: usize,
    pub catcher: usize,
}

#[derive(Default, Roots)]
pub(crate) struct Choices {
    pub points: Vec<Choice>,
    pub saved: Vec<Term>,
}

impl Choices {
    #[inline(always)]
    pub fn cut(&mut self, level: usize) {
        if let Some(first_removed) = self.points.get(level) {
            self.saved.truncate(first_removed.first_saved);
            self.points.truncate(level);
        }
    }

    pub fn words(&self) -> usize {
        self.points.len() * size_of::<Choice>() / 8 + self.saved.len()
    }
}

/// The words of a frame before its values: its functor, return address and parent.
pub const FRAME_WORDS: usize = 3;

#[inline(always)]
fn instruction<'w>(address: Term) -> Cursor<'w> {
    // SAFETY: the address came from `Cursor::address`, and a search does not outlive its code.
    unsafe { Cursor::from_address(address) }
}

impl Search {
    #[inline(always)]
    pub fn level(&self) -> usize {
        self.choices.points.len()
    }

    /// Whether a choice point that saves this many values can be made without a call.
    #[inline(always)]
    pub(crate) fn has_room_for_choice(&self, values: usize) -> bool {
        let Choices { points, saved } = &self.choices;
        points.len() != points.capacity() && values <= saved.capacity() - saved.len()
    }

    #[inline(always)]
    pub(crate) fn push_choice(
        &mut self,
        alternative: Cursor<'_>,
        values: impl ExactSizeIterator<Item = Term>,
    ) {
        self.counts.choice_points += 1;
        let Choices { points, saved } = &mut self.choices;
        points.push(Choice {
            alternative: alternative.address(),
            continuation: self.continuation,
            heap: self.heap.mark(),
            trail: self.trail.height(),
            first_saved: saved.len(),
            catcher: self.catcher,
        });
        saved.reserve(values.len());
        for value in values {
            // SAFETY: there is room. Volatile keeps this a plain loop, as there are few values.
            unsafe {
                saved.as_mut_ptr().add(saved.len()).write_volatile(value);
                saved.set_len(saved.len() + 1);
            }
        }
    }

    #[inline(always)]
    fn latest(&self) -> &Choice {
        // SAFETY: the first choice point, which ends the search, is never removed.
        unsafe { self.choices.points.last().unwrap_unchecked() }
    }

    /// The latest choice point's alternative, whose instruction restores the state.
    #[inline(always)]
    pub(crate) fn backtrack<'w>(&self) -> Cursor<'w> {
        instruction(self.latest().alternative)
    }

    #[inline(always)]
    pub(crate) fn can_restore_in_place(&self) -> bool {
        self.heap.can_reset_in_place(self.latest().heap)
    }

    /// Undoes all since the latest choice point, and returns the values that it saved.
    #[inline(always)]
    pub(crate) fn restore(&mut self) -> &[Term] {
        let choice = *self.latest();
        self.counts.backtracks += 1;
        self.heap.reset(choice.heap);
        self.trail.undo_to(choice.trail);
        (self.continuation, self.catcher) = (choice.continuation, choice.catcher);
        self.ready.clear();
        // SAFETY: its values were pushed there, and only a cut of the choice point removes them.
        unsafe { self.choices.saved.get_unchecked(choice.first_saved..) }
    }

    /// Restores the latest choice point, and gives it another alternative or else removes it.
    #[inline(always)]
    pub(crate) fn retry(
        &mut self,
        registers: &mut Registers,
        live: &[Register],
        alternative: Option<Cursor<'_>>,
    ) {
        let values = self.restore();
        // SAFETY: an alternative lists the registers that its choice point saved.
        registers.scatter(live, unsafe { values.get_unchecked(..live.len()) });
        match alternative {
            Some(alternative) => self.redirect(self.level() - 1, alternative),
            None => self.choices.cut(self.level() - 1),
        }
    }

    #[inline(always)]
    pub(crate) fn redirect(&mut self, index: usize, alternative: Cursor<'_>) {
        if let Some(choice) = self.choices.points.get_mut(index) {
            choice.alternative = alternative.address();
        }
    }

    /// Removes choice points that have no cleanup. The first always stays.
    #[inline(always)]
    pub fn cut(&mut self, level: usize) {
        self.choices.cut(level.max(1));
    }

    /// Keeps backtracking from freeing anything that is on the heap now.
    pub fn pin_heap(&mut self) {
        let mark = self.heap.mark();
        self.choices.points.iter_mut().for_each(|choice| choice.heap = mark);
    }

    /// Makes `resume` the next thing to do after the current goal, with these values.
    #[inline(always)]
    pub(crate) fn push_frame(
        &mut self,
        resume: Cursor<'_>,
        values: impl ExactSizeIterator<Item = Term>,
    ) {
        let functor = Functor::new(Atom::CALL, FRAME_WORDS - 1 + values.len());
        self.continuation =
            self.heap.structure_from(functor, [resume.address(), self.continuation], values);
    }

    /// Where the current goal returns to. That instruction takes the frame.
    #[inline(always)]
    pub(crate) fn proceed<'w>(&self) -> Cursor<'w> {
        instruction(frame_words(self.continuation)[0])
    }

    #[inline(always)]
    pub(crate) fn pop_frame<'h>(&mut self) -> &'h [Term] {
        let words = frame_words(self.continuation);
        self.continuation = words[1];
        &words[2..]
    }

    /// [`Search::pop_frame`], into the registers that it was made from.
    #[inline(always)]
    pub(crate) fn resume(&mut self, registers: &mut Registers, live: &[Register]) {
        // SAFETY: a `Resume` lists the registers that its `Save` did.
        registers.scatter(live, unsafe { self.pop_frame().get_unchecked(..live.len()) });
    }

    /// Arranges to come back to an instruction, with some registers as they are now.
    pub(crate) fn come_back_to(
        &mut self,
        retake: Cursor<'_>,
        here: Cursor<'_>,
        live: impl Iterator<Item = (Register, Term)>,
    ) {
        let mut values = smallvec::SmallVec::<[Term; 16]>::new();
        values.push(here.address());
        for (register, value) in live {
            values.push(Term::int(register.into()));
            values.push(value);
        }
        self.push_frame(retake, values.iter().copied());
    }

    /// Takes the frame of [`Search::come_back_to`].
    pub(crate) fn retake<'w>(&mut self, registers: &mut Registers) -> Cursor<'w> {
        let values = self.pop_frame();
        for pair in values[1..].chunks_exact(2) {
            registers[pair[0].as_small_int().unwrap_or_default() as Register] = pair[1];
        }
        instruction(values[0])
    }

    /// The instructions that the frames return to, the innermost first.
    pub(crate) fn return_addresses<'w>(&self) -> impl Iterator<Item = Cursor<'w>> {
        let frames = std::iter::successors(self.continuation.as_structure(), |frame| {
            frame.1[1].as_structure()
        });
        frames.map(|frame| instruction(frame.1[0]))
    }
}

#[inline(always)]
fn frame_words<'h>(frame: Term) -> &'h [Term] {
    // SAFETY: while code runs, the continuation is a frame, which has at least these two words.
    unsafe {
        let words = frame.as_structure().unwrap_unchecked().1;
        std::hint::assert_unchecked(words.len() >= 2);
        words
    }
}

// SAFETY: the shared store has the other place.
unsafe impl Threaded for Search {
    const PLACE: usize = 1;
}

//! A term is one tagged word.
//!
//! It is neither `Send` nor `Sync`, which is what keeps one from leaving its worker or outliving a
//! collection (`rooted.rs`).
#![allow(unsafe_code)]

use std::marker::PhantomData;

use entail_lang::Atom;
use entail_lang::compile::SMALL_INT_BITS;

use crate::layout::*;
use crate::sync::{self, AtomicU64, Ordering};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Term(u64, OfOneThread);

type OfOneThread = PhantomData<*const ()>;

/// An atom or a small integer. It is of no heap, so code may keep one for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Constant(u64);

impl Constant {
    pub const fn atom(name: Atom) -> Constant {
        Constant(Term::atom(name).0)
    }

    /// An integer that is known to be small.
    pub const fn int(value: i64) -> Constant {
        Constant(Term::int(value).0)
    }

    #[inline(always)]
    pub const fn term(self) -> Term {
        Term::of(self.0)
    }
}

/// A variable that was unbound when it was found. Another worker may have bound it since.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(u64, OfOneThread);

/// A structure's name and arity, as its header word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Functor(u64);

/// A term's outermost part.
#[derive(Clone, Copy)]
pub enum View<'h> {
    Variable(Variable),
    Int(i64),
    Atom(Atom),
    /// A structure or a list cell.
    Compound(Atom, &'h [Term]),
    /// A large number, a float, a string, a port or a process.
    Boxed,
}

const _: () = assert!(SMALL_INT_BITS + TAG_BITS == 64 && size_of::<usize>() == 8);

impl Functor {
    pub const LARGEST_ARITY: usize = (1 << FUNCTOR_ARITY_BITS) - 1;

    #[inline(always)]
    pub fn new(name: Atom, arity: usize) -> Functor {
        assert!(arity <= Self::LARGEST_ARITY);
        Functor(u64::from(name.index()) << 32 | (arity as u64) << KIND_BITS | FUNCTOR)
    }

    pub fn name(self) -> Atom {
        Atom::from_index((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub fn arity(self) -> usize {
        (self.0 as u32 >> KIND_BITS) as usize
    }

    pub fn bits(self) -> u64 {
        self.0
    }
}

impl Variable {
    #[inline(always)]
    pub fn term(self) -> Term {
        Term::of(self.0)
    }

    #[inline(always)]
    fn value(self) -> Option<Term> {
        Some(Term::of(self.cell().load(Ordering::Acquire)))
            .filter(|content| !content.has_tag(UNBOUND))
    }

    #[inline(always)]
    pub(crate) fn address(self) -> *mut u64 {
        untagged(self.0, VARIABLE)
    }

    #[inline(always)]
    pub(crate) fn cell<'h>(self) -> &'h AtomicU64 {
        // SAFETY: a `Variable` points to a live cell (the rule above).
        unsafe { sync::shared_word(self.address()) }
    }
}

impl Term {
    pub const NIL: Term = Term::atom(Atom::NIL);
    pub const TRUE: Term = Term::atom(Atom::TRUE);
    pub const ZERO: Term = Term::of(INT);

    #[inline(always)]
    const fn of(bits: u64) -> Term {
        Term(bits, PhantomData)
    }

    #[inline(always)]
    pub const fn atom(name: Atom) -> Term {
        Term::of((name.index() as u64) << 32 | ATOM)
    }

    /// The integer, if it fits a word.
    #[inline(always)]
    pub fn small_int(value: i64) -> Option<Term> {
        value.checked_mul(1 << TAG_BITS).map(|bits| Term::of(bits as u64))
    }

    /// A count, an index or another integer that is known to be small.
    #[inline(always)]
    pub const fn int(value: i64) -> Term {
        Term::of((value << TAG_BITS) as u64)
    }

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// # Safety
    /// `bits` is an integer, an atom, or a pointer with the right tag to a live object.
    #[inline(always)]
    pub const unsafe fn from_bits(bits: u64) -> Term {
        Term::of(bits)
    }

    /// Has the processor fetch so many lines of its cache from where the term points, so that their misses overlap.
    #[inline(always)]
    #[cfg_attr(any(miri, not(target_arch = "x86_64")), allow(unused_variables))]
    pub fn prefetch(self, lines: usize) {
        #[cfg(all(target_arch = "x86_64", not(miri)))]
        for line in 0..lines {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            let place = std::ptr::without_provenance((self.0 as usize).wrapping_add(64 * line));
            // SAFETY: every x86-64 has the instruction, which reads nothing and never faults.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(place) };
        }
    }

    /// Whether it points into a range of addresses.
    #[inline(always)]
    pub fn lies_in(self, addresses: &std::ops::Range<usize>) -> bool {
        !self.is_immediate() && addresses.contains(&(self.0 as usize))
    }

    #[inline(always)]
    pub(super) fn tag(self) -> u64 {
        self.0 & TAG_MASK
    }

    #[inline(always)]
    fn has_tag(self, tag: u64) -> bool {
        self.0.wrapping_sub(tag) & TAG_MASK == 0
    }

    /// Follows bound variables. The accessors below expect a term that this has returned.
    #[inline(always)]
    pub fn resolved(self) -> Term {
        // Chains are rare, so the first step is kept out of the loop.
        let Some(mut term) = self.as_variable().and_then(Variable::value) else { return self };
        if term.is_variable() {
            std::hint::cold_path();
            while let Some(value) = term.as_variable().and_then(Variable::value) {
                term = value;
            }
        }
        term
    }

    #[inline(always)]
    pub fn as_variable(self) -> Option<Variable> {
        self.is_variable().then_some(Variable(self.0, PhantomData))
    }

    #[inline(always)]
    pub fn is_variable(self) -> bool {
        self.has_tag(VARIABLE)
    }

    #[inline(always)]
    pub fn as_small_int(self) -> Option<i64> {
        (self.tag() == INT).then_some(self.0 as i64 >> TAG_BITS)
    }

    /// Two small integers, both scaled by the same factor, which [`Term::from_scaled`] expects.
    #[inline(always)]
    pub fn scaled_pair(self, other: Term) -> Option<(i64, i64)> {
        ((self.0 | other.0) & TAG_MASK == INT).then_some((self.0 as i64, other.0 as i64))
    }

    #[inline(always)]
    pub fn from_scaled(scaled: i64) -> Term {
        Term::of(scaled as u64 & !TAG_MASK)
    }

    #[inline(always)]
    pub fn as_atom(self) -> Option<Atom> {
        (self.tag() == ATOM).then_some(Atom::from_index((self.0 >> 32) as u32))
    }

    /// Whether the word is the whole term.
    #[inline(always)]
    pub fn is_immediate(self) -> bool {
        matches!(self.tag(), INT | ATOM)
    }

    #[inline(always)]
    pub fn is_compound(self) -> bool {
        matches!(self.tag(), LIST | STRUCTURE)
    }

    /// A list cell's head and tail.
    #[inline(always)]
    pub fn as_cons(self) -> Option<[Term; 2]> {
        // SAFETY: a `LIST` word points to two terms (the rule above).
        self.has_tag(LIST).then(|| unsafe { untagged(self.0, LIST).cast::<[Term; 2]>().read() })
    }

    /// The functor and arguments of a compound term that is not a list cell.
    #[inline(always)]
    pub fn as_structure<'h>(self) -> Option<(Functor, &'h [Term])> {
        // SAFETY: a `STRUCTURE` word points to a header and as many terms as that says.
        self.has_tag(STRUCTURE).then(|| unsafe {
            let functor = Functor(untagged(self.0, STRUCTURE).read());
            (
                functor,
                std::slice::from_raw_parts(
                    untagged(self.0, STRUCTURE).add(1).cast(),
                    functor.arity(),
                ),
            )
        })
    }

    /// The name and arguments of a structure or a list cell.
    #[inline(always)]
    pub fn as_compound<'h>(self) -> Option<(Atom, &'h [Term])> {
        if self.tag() == LIST {
            // SAFETY: a `LIST` word points to two terms.
            return Some((Atom::DOT, unsafe {
                std::slice::from_raw_parts(untagged(self.0, LIST).cast(), 2)
            }));
        }
        self.as_structure().map(|(functor, arguments)| (functor.name(), arguments))
    }

    /// The name and arguments of an atom or a compound term.
    #[inline]
    pub fn as_callable<'h>(self) -> Option<(Atom, &'h [Term])> {
        self.as_compound().or_else(|| Some((self.as_atom()?, &[][..])))
    }

    /// The arguments, if the term has this name and `N` of them.
    #[inline]
    pub fn arguments_of<const N: usize>(self, name: Atom) -> Option<[Term; N]> {
        self.as_callable().filter(|(found, _)| *found == name)?.1.try_into().ok()
    }

    /// Follows bound variables, and says what is there.
    #[inline(always)]
    pub fn view<'h>(self) -> View<'h> {
        let term = self.resolved();
        match term.tag() {
            INT => View::Int(term.0 as i64 >> TAG_BITS),
            VARIABLE => View::Variable(Variable(term.0, PhantomData)),
            ATOM => View::Atom(Atom::from_index((term.0 >> 32) as u32)),
            _ => term
                .as_compound()
                .map_or(View::Boxed, |(name, arguments)| View::Compound(name, arguments)),
        }
    }
}

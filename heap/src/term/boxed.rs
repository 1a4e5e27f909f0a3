//! Numbers that do not fit a word, and strings. Each value has one encoding, so two are equal just
//! when their words are.
#![allow(unsafe_code)]

use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;
use entail_lang::Number;

use super::Term;
use crate::layout::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sort {
    Float,
    /// Two's complement, least significant byte first.
    Integer,
    /// The numerator's length in bytes, the numerator, and the denominator.
    Ratio,
    String,
}

impl Term {
    /// The first word of a boxed object.
    #[inline(always)]
    pub(super) fn boxed_header(self) -> Option<u64> {
        // SAFETY: a `BOXED` word points to a live object with a header.
        (self.tag() == BOXED).then(|| unsafe { address(self.bits()).read() })
    }

    #[inline(always)]
    pub(super) fn bytes<'h>(self, sort: Sort) -> Option<&'h [u8]> {
        let header = self.boxed_header()?;
        let length = (header >> BYTES_LENGTH_SHIFT) as usize;
        // SAFETY: this many bytes follow such a header.
        (header == bytes_header(sort, length)).then(|| unsafe {
            std::slice::from_raw_parts(address(self.bits()).add(1).cast(), length)
        })
    }

    /// All the words of a number or a string that is boxed.
    #[inline]
    pub fn boxed_words(&self) -> Option<&[u64]> {
        let header = self.boxed_header().filter(|header| header & KIND_MASK == BYTES)?;
        // SAFETY: the object is this long.
        Some(unsafe { std::slice::from_raw_parts(address(self.bits()), object_words(header)) })
    }

    /// Whether two terms are the same atomic value, or the very same object.
    #[inline(always)]
    pub fn same_atomic(self, other: Term) -> bool {
        self == other
            || self.boxed_header().is_some_and(|header| other.boxed_header() == Some(header))
                && self.has_same_content(other)
    }

    /// They are boxed, and have one header.
    #[inline(always)]
    fn has_same_content(self, other: Term) -> bool {
        match self.boxed_words().zip(other.boxed_words()) {
            // Most are a word or two, which is too short for `memcmp`.
            Some((own, others)) if own.len() <= 4 => own.iter().zip(others).all(|(a, b)| a == b),
            Some((own, others)) => own == others,
            // A search has its own copies of ports.
            None => {
                self.as_port().zip(other.as_port()).is_some_and(|(a, b)| a.serial() == b.serial())
            }
        }
    }

    /// A word that is the same for terms with the same outermost part. `None` for a variable.
    #[inline]
    pub fn index_key(self) -> Option<u64> {
        match self.tag() {
            VARIABLE => None,
            LIST => Some(LIST),
            STRUCTURE => self.as_structure().map(|(functor, _)| functor.bits()),
            BOXED => Some(self.boxed_words().map_or(PORT, boxed_key)),
            _ => Some(self.bits()),
        }
    }

    #[inline(always)]
    pub fn as_float(self) -> Option<f64> {
        self.bytes(Sort::Float)?.first_chunk().map(|bytes| f64::from_le_bytes(*bytes))
    }

    /// The text is borrowed from this copy of the term, so it cannot outlast that.
    pub fn as_string(&self) -> Option<&str> {
        self.string_on_heap()
    }

    pub(super) fn string_on_heap<'h>(self) -> Option<&'h str> {
        // SAFETY: only `Heap::string` makes this sort, from a `str`.
        self.bytes(Sort::String).map(|bytes| unsafe { std::str::from_utf8_unchecked(bytes) })
    }

    #[inline]
    pub fn is_integer(self) -> bool {
        self.tag() == INT || self.bytes(Sort::Integer).is_some()
    }

    pub fn is_rational(self) -> bool {
        self.is_integer() || self.bytes(Sort::Ratio).is_some()
    }

    /// How many words it takes, if it is a ratio.
    #[inline]
    pub fn ratio_words(self) -> Option<usize> {
        self.bytes(Sort::Ratio).map(|bytes| bytes.len() / 8)
    }

    #[inline]
    pub fn is_number(self) -> bool {
        self.is_rational() || self.as_float().is_some()
    }

    #[inline]
    pub fn as_number(self) -> Option<Number> {
        if let Some(value) = self.as_small_int() {
            return Some(Number::Int(value));
        }
        self.as_float().map(Number::Float).or_else(|| self.as_large_number())
    }

    fn as_large_number(self) -> Option<Number> {
        if let Some(bytes) = self.bytes(Sort::Integer) {
            return Some(IBig::from_le_bytes(bytes).into());
        }
        let (length, parts) = self.bytes(Sort::Ratio)?.split_first_chunk()?;
        let (numerator, denominator) = parts.split_at(usize::from_le_bytes(*length));
        Some(Number::Ratio(RBig::from_parts(
            IBig::from_le_bytes(numerator),
            UBig::from_le_bytes(denominator),
        )))
    }
}

pub(crate) fn boxed_key(words: &[u64]) -> u64 {
    std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, words) & !TAG_MASK | BOXED
}

#[inline(always)]
pub(crate) const fn bytes_header(sort: Sort, length: usize) -> u64 {
    (length as u64) << BYTES_LENGTH_SHIFT | (sort as u64) << KIND_BITS | BYTES
}

const _: () = assert!(bytes_header(Sort::Float, size_of::<f64>()) == FLOAT);

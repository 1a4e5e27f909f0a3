//! What the words of the heap mean. Only the modules that may use `unsafe` need this.
//!
//! A word's low three bits are its tag. Every word in the heap says what it is, so the heap can be
//! scanned from start to end:
//!
//! | object | words |
//! |---|---|
//! | variable | its value, or `UNBOUND` and the address of its first waiter |
//! | list cell | head, tail |
//! | structure | `FUNCTOR` header, arguments |
//! | number or string | `BYTES` header, raw bytes padded with zeros |
//! | process | `PROCESS` header, link, context, arguments |
//! | waiter | `WAITER` header, link, process |
//! | port | `PORT` header, the stream's tail, serial number |

pub const TAG_BITS: u32 = 3;
pub const TAG_MASK: u64 = 7;

/// Zero, so that two words add, subtract and compare as the integers do.
pub const INT: u64 = 0;
pub const VARIABLE: u64 = 1;
pub const LIST: u64 = 2;
pub const STRUCTURE: u64 = 3;
pub const ATOM: u64 = 4;
/// Points to any other object with a header.
pub const BOXED: u64 = 5;
/// Found only in a variable's cell.
pub const UNBOUND: u64 = 6;
pub const HEADER: u64 = 7;

/// A header's kind is its low six bits.
pub const KIND_BITS: u32 = 6;
pub const KIND_MASK: u64 = 63;
pub const FUNCTOR: u64 = HEADER;
pub const BYTES: u64 = HEADER | 1 << TAG_BITS;
pub const PROCESS: u64 = HEADER | 2 << TAG_BITS;
pub const WAITER: u64 = HEADER | 3 << TAG_BITS;
pub const PORT: u64 = HEADER | 4 << TAG_BITS;
/// Replaces an object's first word during a collection, and holds its new address.
pub const FORWARDED: u64 = HEADER | 5 << TAG_BITS;

pub const FUNCTOR_ARITY_BITS: u32 = 26;
pub const PROCESS_ARITY_BITS: u32 = 10;
/// Above its arity, a process's header has its procedure, and then its site.
pub const PROCEDURE_SHIFT: u32 = KIND_BITS + PROCESS_ARITY_BITS;
pub const SITE_SHIFT: u32 = 38;
/// Above its kind, a `BYTES` header has the sort of value, and then the length.
pub const BYTES_LENGTH_SHIFT: u32 = 9;
/// The whole header of a float.
pub const FLOAT: u64 = BYTES | 8 << BYTES_LENGTH_SHIFT;

/// Where a process or a waiter keeps the address of the next waiter, and a process its state.
pub const LINK: usize = 1;
pub const PROCESS_CONTEXT: usize = 2;
pub const PROCESS_ARGUMENTS: usize = 3;
pub const WAITER_PROCESS: usize = 2;
pub const WAITER_WORDS: usize = 3;
pub const PORT_TAIL: usize = 1;
pub const PORT_WORDS: usize = 3;

/// In a waiter's header: it is a constraint's, and it or one after it is. Constraints come last.
pub const IS_CONSTRAINT: u64 = 1 << KIND_BITS;
pub const HAS_CONSTRAINT: u64 = 2 << KIND_BITS;
/// The constraint is a latch: while its process waits, only its owner may change the variable.
pub const IS_LATCH: u64 = 4 << KIND_BITS;

/// Above those flags, a waiter of the shared heap that is no constraint has the address of the first that is.
#[inline(always)]
pub fn shortcut_in(header: u64) -> *mut u64 {
    address(header >> KIND_BITS)
}

#[inline(always)]
pub fn shortcut_to(constraint: *mut u64) -> u64 {
    tagged(constraint, 0) << KIND_BITS
}

/// The states in the low bits of a process's link.
pub const NOT_WAITING: u64 = 0;
/// The process itself is in the list of one variable.
pub const WAITING_ON_ONE: u64 = 1;
/// Waiters in any number of lists point to the process.
pub const WAITING_ON_MANY: u64 = 2;
/// It is still in the list of one variable, for a collection to drop.
pub const ABANDONED: u64 = 3;
/// Not waiting, but still on a worker's list of those that have. A collection makes it `NOT_WAITING`.
pub const STILL_LISTED: u64 = 4;

#[inline(always)]
pub fn is_waiting(link: u64) -> bool {
    matches!(link & TAG_MASK, WAITING_ON_ONE | WAITING_ON_MANY)
}

/// The object that a pointer, a link or an unbound cell points to.
#[inline(always)]
pub fn address(word: u64) -> *mut u64 {
    std::ptr::with_exposed_provenance_mut((word & !TAG_MASK) as usize)
}

/// [`address`] for a word whose tag is known, which costs nothing.
#[inline(always)]
pub fn untagged(word: u64, tag: u64) -> *mut u64 {
    std::ptr::with_exposed_provenance_mut(word.wrapping_sub(tag) as usize)
}

#[inline(always)]
pub fn tagged(address: *mut u64, tag: u64) -> u64 {
    address.expose_provenance() as u64 + tag
}

pub fn is_pointer(word: u64) -> bool {
    matches!(word & TAG_MASK, VARIABLE | LIST | STRUCTURE | BOXED)
}

/// The size of the object that a header starts, the header included.
#[inline(always)]
pub fn object_words(header: u64) -> usize {
    let field = |bits: u32| (header >> KIND_BITS) as usize & ((1 << bits) - 1);
    match header & KIND_MASK {
        FUNCTOR => 1 + field(FUNCTOR_ARITY_BITS),
        PROCESS => PROCESS_ARGUMENTS + field(PROCESS_ARITY_BITS),
        BYTES => 1 + ((header >> BYTES_LENGTH_SHIFT) as usize).div_ceil(8),
        WAITER => WAITER_WORDS,
        _ => PORT_WORDS,
    }
}

/// The size of the object that a pointer leads to, given that one's first word.
#[inline(always)]
pub fn words_at(pointer: u64, first: u64) -> usize {
    match pointer & TAG_MASK {
        VARIABLE => 1,
        LIST => 2,
        _ => object_words(first),
    }
}

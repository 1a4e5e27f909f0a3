//! Interned names. The table is shared by every thread, and an atom is never freed.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

/// An interned name. Its order is that of interning, not of the alphabet.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(u32);

#[derive(Default)]
struct Table {
    names: boxcar::Vec<&'static str>,
    /// Keyed by hash, so that growing the table does not read every name again. A name whose hash
    /// is taken has the next free one.
    by_hash: DashMap<u64, Atom, FxBuildHasher>,
    hasher: RandomState,
}

impl Table {
    fn intern(&self, name: &str) -> Atom {
        let mut hash = self.hasher.hash_one(name);
        loop {
            let add = || Atom(self.names.push(Box::leak(name.into())) as u32);
            let known = self.by_hash.get(&hash).map(|entry| *entry);
            let atom = known.unwrap_or_else(|| *self.by_hash.entry(hash).or_insert_with(add));
            if self.names[atom.0 as usize] == name {
                return atom;
            }
            hash = hash.wrapping_add(1);
        }
    }
}

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let table = Table::default();
    for name in CONSTANT_NAMES {
        table.intern(name);
    }
    table
});

macro_rules! constant_atoms {
    ($($constant:ident $name:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum ConstantIndex { $($constant),* }

        const CONSTANT_NAMES: &[&str] = &[$($name),*];

        impl Atom {
            $(
                #[doc = concat!("`", $name, "`")]
                pub const $constant: Atom = Atom(ConstantIndex::$constant as u32);
            )*
        }
    };
}

constant_atoms! {
    NIL "[]" DOT "." CURLY "{}" TRUE "true" FALSE "false" FAIL "fail" CUT "!"
    COMMA "," SEMICOLON ";" ARROW "->" SOFT_ARROW "*->" NOT "\\+" BAR "|" NECK ":-" COLON ":"
    AT "@" EQUALS "=" IS "is" PLUS "+" MINUS "-" SLASH "/" CALL "call" ERROR "error"
    USER "user" SYSTEM "system" UNDERSCORE "_" VECTOR "$vector"
}

impl Atom {
    /// The atom with this name.
    pub fn new(name: &str) -> Atom {
        TABLE.intern(name)
    }

    /// The atom's name.
    pub fn as_str(self) -> &'static str {
        TABLE.names[self.0 as usize]
    }

    /// The atom's place in the table, for packing it into a machine word.
    pub const fn index(self) -> u32 {
        self.0
    }

    /// The inverse of [`Atom::index`].
    pub const fn from_index(index: u32) -> Atom {
        Atom(index)
    }
}

/// The atom for a string literal, interned once for each place that names it.
#[macro_export]
macro_rules! atom {
    ($name:literal) => {{
        static ATOM: std::sync::LazyLock<$crate::Atom> =
            std::sync::LazyLock::new(|| $crate::Atom::new($name));
        *ATOM
    }};
}

impl fmt::Display for Atom {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}", self.as_str())
    }
}

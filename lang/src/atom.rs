//! Interned names. The table is shared by every thread, and an atom is never freed.
//!
//! A *private* atom is one that no text reads as, and that no built-in makes. The libraries' modules
//! and their `$` predicates have such names, so a program cannot call them however it builds a goal.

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
    private: DashMap<&'static str, Atom, FxBuildHasher>,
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
    LONG_VECTOR "$long_vector" MAP "$map" SLOTS "$slots"
}

impl Atom {
    /// The atom with this name.
    pub fn new(name: &str) -> Atom {
        TABLE.intern(name)
    }

    /// The private atom with this name, which differs from [`Atom::new`] of it.
    pub fn private(name: &str) -> Atom {
        TABLE.private.get(name).map(|known| *known).unwrap_or_else(|| {
            let name: &'static str = Box::leak(name.into());
            *TABLE.private.entry(name).or_insert_with(|| Atom(TABLE.names.push(name) as u32))
        })
    }

    /// What a name means in a library, or in the runtime's own code: `$word` is private there,
    /// unless it names data that programs see.
    pub fn internal(name: &str) -> Atom {
        let is_private = matches!(name.as_bytes(), [b'$', b'a'..=b'z', ..])
            && !matches!(name, "$vector" | "$long_vector" | "$stream" | "$stream_position");
        if is_private { Atom::private(name) } else { Atom::new(name) }
    }

    pub fn is_private(self) -> bool {
        TABLE.private.get(self.as_str()).is_some_and(|known| *known == self)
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

/// [`Atom::internal`] of a string literal, interned once for each place that names it.
#[macro_export]
macro_rules! atom {
    ($name:literal) => {{
        static ATOM: std::sync::LazyLock<$crate::Atom> =
            std::sync::LazyLock::new(|| $crate::Atom::internal($name));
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

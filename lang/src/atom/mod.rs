//! Interned names. The table is shared by every thread.
//!
//! A *lasting* atom is never freed: those of programs are such. A *fleeting* one is made from data, and
//! lives while there is a [`HeldAtom`] of it. A heap holds those of its terms, so code that takes an
//! atom out of a term to keep it must call [`Atom::kept`].
//!
//! A *private* atom is one that no text reads as, and that no built-in makes. The libraries' modules
//! and their `$` predicates have such names, so a program cannot call them however it builds a goal.

mod held;
mod table;

use std::fmt;

pub use held::{HeldAtom, holding};
use table::TABLE;

/// An interned name. Its order is that of interning, not of the alphabet.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(u32);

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
    LONG_VECTOR "$long_vector" MAP "$map" SLOTS "$slots" BUCKET "$bucket" ELLIPSIS "..."
}

impl Atom {
    /// The atom with this name. It lasts, unless it is made within [`holding`].
    pub fn new(name: &str) -> Atom {
        held::held_by_thread(name).unwrap_or_else(|| TABLE.lasting(name))
    }

    /// The private atom with this name, which differs from [`Atom::new`] of it.
    pub fn private(name: &str) -> Atom {
        TABLE.private(name)
    }

    /// The same atom, which will now never be freed.
    #[inline]
    pub fn kept(self) -> Atom {
        TABLE.keep(self);
        self
    }

    /// The index of an atom that began as a fleeting one has this bit.
    pub const FLEETING: u32 = 1 << 31;

    #[inline(always)]
    pub const fn may_be_fleeting(self) -> bool {
        self.0 & Atom::FLEETING != 0
    }

    /// What a name means in a library, or in the runtime's own code: `$word` is private there,
    /// unless it names data that programs see.
    pub fn internal(name: &str) -> Atom {
        let is_private = matches!(name.as_bytes(), [b'$', b'a'..=b'z', ..])
            && !matches!(name, "$vector" | "$long_vector" | "$stream" | "$stream_position");
        if is_private { Atom::private(name) } else { TABLE.lasting(name) }
    }

    pub fn is_private(self) -> bool {
        TABLE.is_private(self)
    }

    /// The atom's name. That of a fleeting one is as short-lived as the term that has it.
    pub fn as_str(self) -> &'static str {
        TABLE.name(self)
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

//! The surface languages. `lower` turns each into the one core.

use std::path::Path;

use crate::operators::Specifier::{Fx, Fy, Xf, Xfx, Xfy, Yfx};
use crate::{Atom, Operators, atom};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Entail,
    Prolog,
    Textbook,
    Kl1,
}

impl Dialect {
    /// The dialect that `:- dialect(Name).` picks.
    pub fn named(name: &str) -> Option<Dialect> {
        match name {
            "entail" => Some(Self::Entail),
            "prolog" => Some(Self::Prolog),
            "textbook" => Some(Self::Textbook),
            "kl1" => Some(Self::Kl1),
            _ => None,
        }
    }

    /// The dialect that a file's extension picks.
    pub fn of_file(name: &str) -> Dialect {
        let extension = Path::new(name).extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("pl" | "plt" | "pro" | "prolog" | "chr") => Self::Prolog,
            Some("clp" | "clpr") => Self::Textbook,
            Some("kl1" | "ghc") => Self::Kl1,
            _ => Self::Entail,
        }
    }

    /// The operators that a program starts with.
    pub fn operators(self) -> Operators {
        if self == Self::Kl1 { kl1_operators() } else { Operators::standard() }
    }

    /// The module that a file starts in.
    pub fn default_module(self) -> Atom {
        if self == Self::Kl1 { atom!("main") } else { Atom::USER }
    }

    /// The library that every module imports.
    pub(crate) fn prelude(self) -> Option<Atom> {
        match self {
            Self::Kl1 => Some(atom!("builtin")),
            Self::Textbook => Some(atom!("textbook")),
            Self::Entail | Self::Prolog => None,
        }
    }
}

fn kl1_operators() -> Operators {
    Operators::from_rows(&[
        (1200, Xfx, ":- -->"),
        (1200, Fx, ":- ?-"),
        (1150, Fx, "public"),
        (1105, Xfy, "|"),
        (1100, Xfy, ";"),
        (1050, Xfy, "->"),
        (1000, Xfy, ","),
        (900, Fy, "\\+"),
        (800, Xfy, ":"),
        (700, Xfy, "@"),
        (700, Xfx, "= \\= == \\== =.. := is < > =< >= =:= =\\= @< @> @=< @>="),
        (700, Xfx, "$:= $< $> $=< $>= $=:= $=\\="),
        (700, Xfx, "<= => <== += -= *= /= $+= $-= $*= $/="),
        (500, Yfx, "+ - /\\ \\/ xor"),
        (500, Fx, "+ -"),
        (400, Yfx, "* / // << >>"),
        (300, Xfx, "mod"),
        (300, Xfy, "**"),
        (300, Fy, "~ $~"),
        (200, Xfy, "^"),
        (200, Fx, "&"),
        (150, Xf, "++ --"),
        (100, Xfx, "#"),
        (100, Fx, "#"),
        (90, Xfx, "::"),
        (80, Fx, "module"),
    ])
}

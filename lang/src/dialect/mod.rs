//! The surface languages, which are all lowered to one core.

pub(crate) mod build;
pub(crate) mod grammar;
pub(crate) mod kl1;
pub(crate) mod textbook;

use std::path::Path;

use crate::{Atom, NodeId, Operators, Tree, atom};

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
            Some("pl" | "pro" | "chr") => Self::Prolog,
            Some("clp" | "clpr") => Self::Textbook,
            Some("kl1" | "ghc") => Self::Kl1,
            _ => Self::Entail,
        }
    }

    /// The operators that a program starts with.
    pub fn operators(self) -> Operators {
        if self == Self::Kl1 { kl1::operators() } else { Operators::standard() }
    }

    /// The module that a file starts in.
    pub fn default_module(self) -> Atom {
        if self == Self::Kl1 { atom!("main") } else { Atom::USER }
    }

    /// The library that every module imports.
    pub(crate) fn prelude(self) -> Option<Atom> {
        (self == Self::Kl1).then(|| atom!("builtin"))
    }
}

/// `Head :- Guard | Body`
#[derive(Clone, Copy)]
pub(crate) struct ClauseParts {
    pub head: NodeId,
    pub guard: Option<NodeId>,
    pub body: Option<NodeId>,
}

impl ClauseParts {
    pub fn of(tree: &Tree, clause: NodeId) -> ClauseParts {
        let Some([head, rest]) = tree.as_compound(clause, Atom::NECK) else {
            return ClauseParts { head: clause, guard: None, body: None };
        };
        match tree.as_compound(rest, Atom::BAR) {
            Some([guard, body]) => ClauseParts { head, guard: Some(guard), body: Some(body) },
            None => ClauseParts { head, guard: None, body: Some(rest) },
        }
    }
}

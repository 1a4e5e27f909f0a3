//! Where the user's text names each predicate, for an editor.
//!
//! A loaded clause has been rewritten, and a directive is gone. So the files are read again
//! (`terms`), and their terms are walked as they were written (`clauses`, `directives`, `goals`).

mod clauses;
mod directives;
mod goals;
mod terms;
mod walker;

use super::reserved::{compiled_in_place, is_reserved};
use super::{Callee, PredicateId, Program};
use crate::source::{FileId, SourceFile};
use crate::{Atom, Dialect, Span};

/// Each pass follows a closure through one more predicate that has no `:- meta_predicate`.
const MOST_PASSES: usize = 6;

/// What a name and an arity mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub name: Atom,
    pub arity: usize,
    pub home: Home,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Home {
    /// One of the user's.
    Program(PredicateId),
    Library(PredicateId),
    BuiltIn,
    /// Nothing that was loaded defines it for this module.
    Missing(Atom),
}

/// Why a predicate is named.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Head,
    /// In a directive such as `mode` or `dynamic`.
    Declaration,
    /// In a list of exports or imports.
    Listing,
    /// As the head of a clause that a goal adds.
    Assertion,
    Use,
    /// In text that does not parse, so it may be mere data.
    Guess,
}

/// One occurrence of a predicate's name.
#[derive(Clone, Copy, Debug)]
pub struct Mention {
    /// Of the name alone.
    pub span: Span,
    /// It differs from the target's after `import as name`.
    pub name: Atom,
    /// Where it was looked up.
    pub module: Atom,
    pub target: Target,
    pub purpose: Purpose,
    pub is_operator: bool,
    /// Its index among the outline's items.
    pub item: usize,
}

/// A clause, a rule or a directive.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    /// From its first token to its full stop.
    pub span: Span,
    pub module: Atom,
    pub dialect: Dialect,
    pub form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Clause,
    GrammarRule,
    /// A constraint handling rule.
    Rule,
    Directive,
    /// With the place of its name.
    Test(Span),
    /// It does not parse.
    Broken,
}

/// The items and the mentions are in the order of their spans.
#[derive(Debug, Default)]
pub struct Outline {
    pub items: Vec<Item>,
    pub mentions: Vec<Mention>,
    /// Where a directive names a file, and that file.
    pub links: Vec<(Span, FileId)>,
}

impl Program {
    /// Covers text that the load has rejected or skipped too.
    pub fn outline(&mut self) -> Outline {
        let text = terms::read(self);
        let mut walker = walker::Walker::new(self, &text);
        for _ in 0..MOST_PASSES {
            if !walker.pass() {
                break;
            }
        }
        let mut mentions = walker.mentions;
        mentions.sort_by_key(|mention| mention.span);
        let items = text.terms.iter().map(|term| term.item).collect();
        Outline { items, mentions, links: text.links }
    }

    /// What a call of `name/arity` in `module` reaches.
    pub fn target(&mut self, module: Atom, name: Atom, arity: usize) -> Target {
        let home = match self.resolve(module, name, arity) {
            Some(Callee::Predicate(id)) => return self.target_of(id),
            Some(Callee::Builtin(_)) => Home::BuiltIn,
            None if Program::is_reserved(name, arity) => Home::BuiltIn,
            None => Home::Missing(module),
        };
        Target { name, arity, home }
    }

    fn target_of(&self, id: PredicateId) -> Target {
        let predicate = self.predicate(id);
        let home = if predicate.in_library { Home::Library(id) } else { Home::Program(id) };
        Target { name: predicate.name, arity: predicate.arity, home }
    }

    /// Whether the language fixes the meaning of `name/arity`, so that no program may define it.
    pub fn is_reserved(name: Atom, arity: usize) -> bool {
        is_reserved((name, arity)) || compiled_in_place((name, arity)).is_some()
    }

    /// The sources that are not libraries.
    pub fn user_sources(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.sources.files().filter(|(_, file)| !file.name.starts_with("<library>/"))
    }

    /// What a module sees of the libraries that its dialect imports.
    pub fn prelude_exports(&self, module: Atom) -> Vec<(Atom, usize)> {
        let imports = self.modules.get(&module).into_iter().flat_map(|module| &module.imports);
        imports.flat_map(|&library| self.libraries.exports_of(library)).copied().collect()
    }
}

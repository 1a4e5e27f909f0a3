//! "Did you mean" for predicates that do not exist.

use super::{Indicator, Program, show};
use crate::Atom;
use crate::goal::TypeTest;

/// Longer names are compared only for equality, as an edit distance is quadratic.
const MAX_NAME_LENGTH: usize = 100;

/// How far a predicate is from the one called. Smaller is likelier to be the one meant.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Distance {
    /// One for each edit to the name, and one for a different arity.
    slips: usize,
    edits: usize,
    arity: usize,
    is_built_in: bool,
}

impl Program {
    /// A "did you mean" hint for a predicate that does not exist.
    pub fn suggestion(&self, module: Atom, name: Atom, arity: usize) -> Option<String> {
        let sees = |other| other == module || other == Atom::USER && !self.is_library(module);
        let users = self.modules.iter().filter(|(_, contents)| !contents.is_library);
        let defined = users.flat_map(|(&owner, contents)| {
            let qualifier = (!sees(owner)).then_some(owner);
            contents.predicates.keys().map(move |&indicator| (qualifier, indicator, false))
        });
        let provided = self.provided_to(module).map(|indicator| (None, indicator, true));

        let scored = defined.chain(provided).filter_map(|(qualifier, candidate, is_built_in)| {
            if candidate.0.as_str().starts_with('$') {
                return None;
            }
            let edits = edits(name.as_str(), candidate.0.as_str())?;
            let difference = arity.abs_diff(candidate.1);
            let slips = edits + difference.min(1);
            let shown = match qualifier {
                Some(owner) if edits == 0 => format!("{owner}:{}", show(candidate)),
                None if slips > 0 && (edits == 0 || difference <= 1) => show(candidate),
                _ => return None,
            };
            Some((Distance { slips, edits, arity: difference, is_built_in }, shown))
        });
        let slip =
            scored.min().map(|(distance, shown)| (distance, format!("did you mean `{shown}`?")));
        match slip {
            Some((distance, hint)) if !distance.is_built_in => Some(hint),
            slip => self.replacement((name, arity)).or(slip.map(|it| it.1)),
        }
    }

    /// What a module can call without anyone having defined it.
    fn provided_to(&self, module: Atom) -> impl Iterator<Item = Indicator> + '_ {
        let imports = self.modules.get(&module).into_iter().flat_map(|module| &module.imports);
        let libraries = imports.copied().chain(self.libraries.named(module));
        let tests = TypeTest::NAMED.iter().map(|(name, _)| (Atom::new(name), 1));
        libraries
            .flat_map(|library| self.libraries.exports_of(library))
            .chain(self.libraries.autoloadable().keys())
            .chain(self.builtins.keys())
            .copied()
            .chain(tests)
            .chain(["true", "fail", "otherwise"].map(|name| (Atom::new(name), 0)))
    }
}

/// The candidate that `written` is likeliest to be a slip for, if any.
pub fn nearest<'c>(written: &str, candidates: impl Iterator<Item = &'c str>) -> Option<&'c str> {
    candidates
        .filter_map(|candidate| Some((edits(written, candidate)?, candidate)))
        .min()
        .map(|it| it.1)
}

/// How many edits turn one name into the other, if that is few enough for a slip.
fn edits(written: &str, candidate: &str) -> Option<usize> {
    if written == candidate {
        return Some(0);
    }
    let allowed = (written.chars().count() / 3).min(3);
    if written.len() > MAX_NAME_LENGTH || written.len().abs_diff(candidate.len()) > 2 * allowed {
        return None;
    }
    Some(strsim::osa_distance(written, candidate)).filter(|&edits| edits <= allowed)
}

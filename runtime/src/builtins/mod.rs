//! The built-in predicates. Each is declared once, in the table of its topic; the loader, the
//! interpreters and the reference page all read those tables.

mod arithmetic;
mod call;
mod kl1;
mod ports;
mod terms;
mod text;
mod writing;

use std::sync::LazyLock;

pub use call::Call;
use entail_lang::Atom;
use entail_lang::program::{BuiltinId, BuiltinInfo, Effect, Mode};

use crate::error::Error;
use crate::store::Store;
use crate::term::Term;
use crate::world::World;

/// Whether the built-in holds.
pub type Holds = Result<bool, Error>;

pub struct Builtin {
    /// `name(+Bound, ++Ground, -Output, ?Any)`, with ` | ` between alternative modes.
    signature: &'static str,
    summary: &'static str,
    effect: Effect,
    needs_network: bool,
    run: fn(&mut Call<'_>) -> Holds,
}

const fn builtin(
    effect: Effect,
    signature: &'static str,
    summary: &'static str,
    run: fn(&mut Call<'_>) -> Holds,
) -> Builtin {
    Builtin { signature, summary, effect, needs_network: false, run }
}

/// A built-in that does nothing but bind its arguments.
const fn pure(
    signature: &'static str,
    summary: &'static str,
    run: fn(&mut Call<'_>) -> Holds,
) -> Builtin {
    builtin(Effect::Pure, signature, summary, run)
}

impl Builtin {
    const fn in_network(self) -> Builtin {
        Builtin { needs_network: true, ..self }
    }

    fn describe(&self) -> BuiltinInfo {
        let mode = |argument: &str| match argument.as_bytes() {
            [b'+', b'+', ..] => Mode::Ground,
            [b'+', ..] => Mode::Bound,
            [b'-', ..] => Mode::Output,
            _ => Mode::Any,
        };
        let arguments = |signature: &'static str| {
            signature.strip_suffix(')').and_then(|open| open.rsplit_once('('))
        };
        let alternatives = self.signature.split(" | ");
        let modes: Vec<Vec<_>> = alternatives
            .map(|one| {
                arguments(one).map_or(vec![], |parts| parts.1.split(", ").map(mode).collect())
            })
            .collect();
        let name = self.signature.split('(').next().unwrap_or_default();
        BuiltinInfo {
            name: Atom::new(name),
            arity: modes[0].len(),
            modes,
            effect: self.effect,
            needs_network: self.needs_network,
        }
    }
}

const TOPICS: &[(&str, &[Builtin])] = &[
    ("Arithmetic", arithmetic::BUILTINS),
    ("Terms", terms::BUILTINS),
    ("Atoms and strings", text::BUILTINS),
    ("Writing", writing::BUILTINS),
    ("Ports", ports::BUILTINS),
    ("KL1", kl1::BUILTINS),
];

pub const LARGEST_ARITY: usize = 8;

/// `is/2`, which compiled arithmetic falls back on.
pub const IS: BuiltinId = BuiltinId(0);

static TABLE: LazyLock<Vec<&Builtin>> =
    LazyLock::new(|| TOPICS.iter().flat_map(|topic| topic.1).collect());

pub fn descriptions() -> Vec<BuiltinInfo> {
    TABLE.iter().map(|builtin| builtin.describe()).collect()
}

#[inline]
pub fn run(id: BuiltinId, world: &World, store: &mut dyn Store, arguments: &[Term]) -> Holds {
    (TABLE[id.0 as usize].run)(&mut Call { world, store, arguments })
}

/// A built-in's entry in the reference.
#[derive(Clone, Debug)]
pub struct BuiltinHelp {
    pub topic: &'static str,
    pub name: &'static str,
    /// `name(+Bound, ++Ground, -Output, ?Any)`, with ` | ` between alternative modes.
    pub signature: &'static str,
    pub summary: &'static str,
}

/// The built-ins that are meant for users. Those that only libraries call start with `$`.
pub fn builtin_help() -> impl Iterator<Item = BuiltinHelp> {
    let entries = TOPICS.iter().flat_map(|&(topic, builtins)| {
        builtins.iter().map(move |builtin| {
            let &Builtin { signature, summary, .. } = builtin;
            BuiltinHelp { topic, name: builtin.describe().name.as_str(), signature, summary }
        })
    });
    entries.filter(|entry| !entry.name.starts_with('$'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_builtin_is_declared_once_with_modes_of_one_arity() {
        let mut seen = std::collections::HashSet::new();
        for info in descriptions() {
            assert!(seen.insert((info.name, info.arity)), "{}/{}", info.name, info.arity);
            assert!(info.arity <= LARGEST_ARITY);
            assert!(info.modes.iter().all(|modes| modes.len() == info.arity), "{}", info.name);
        }
        assert_eq!(descriptions()[IS.0 as usize].name, Atom::IS);
    }
}

//! The built-in predicates. Each is declared once, in the table of its topic; the loader, the
//! interpreters and the help all read those tables.

mod arithmetic;
mod call;
mod characters;
mod cluster;
mod comparing;
mod control;
mod coroutines;
mod database;
mod domains;
mod facts;
mod files;
mod globals;
mod host;
mod joining;
mod json;
mod kl1;
mod outside;
mod ports;
mod probes;
mod reading;
mod reals;
mod rules;
mod scopes;
mod settings;
mod sorting;
mod system;
mod tabling;
mod terms;
mod text;
mod types;
mod writing;

use std::sync::LazyLock;

use entail_heap::{Site, Term};
use entail_lang::Atom;
use entail_lang::program::{BuiltinId, BuiltinInfo, Effect, Meta, Mode};

use crate::error::Holds;
use crate::reserved;
use crate::state::SolverStore;
use crate::world::World;

pub use call::Call;

type Run = fn(&mut Call<'_>) -> Holds;

pub struct Builtin {
    /// See [`BuiltinHelp::signature`].
    signature: &'static str,
    summary: &'static str,
    effect: Effect,
    place: Place,
    /// Its number, if a lower layer knows it by one.
    number: Option<BuiltinId>,
    run: Run,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// A process runs it in place, once its arguments fit a mode.
    Anywhere,
    /// It has no mode, so a process starts a search for it. Its marks say what may not be guessed.
    Search,
    Network,
    /// It runs anywhere, and waits by itself as a constraint of the answer.
    Coroutine,
    /// It runs anywhere, and is a tell of a solver.
    Constraint,
}

const fn builtin(
    effect: Effect,
    signature: &'static str,
    summary: &'static str,
    run: Run,
) -> Builtin {
    Builtin { signature, summary, effect, place: Place::Anywhere, number: None, run }
}

/// A built-in that does nothing but bind its arguments.
const fn pure(signature: &'static str, summary: &'static str, run: Run) -> Builtin {
    builtin(Effect::Pure, signature, summary, run)
}

/// A pure built-in whose result depends on how much has been bound, so that it has no mode.
const fn inspecting(signature: &'static str, summary: &'static str, run: Run) -> Builtin {
    pure(signature, summary, run).placed(Place::Search)
}

/// A built-in with no mode that changes or depends on some state.
const fn stateful(signature: &'static str, summary: &'static str, run: Run) -> Builtin {
    builtin(Effect::Other, signature, summary, run).placed(Place::Search)
}

impl Builtin {
    const fn placed(self, place: Place) -> Builtin {
        Builtin { place, ..self }
    }

    const fn reserved(self, number: BuiltinId) -> Builtin {
        Builtin { number: Some(number), ..self }
    }

    fn describe(&self) -> BuiltinInfo {
        let arguments = |signature: &'static str| {
            let list = signature.strip_suffix(')').and_then(|open| open.rsplit_once('('));
            list.into_iter().flat_map(|(_, list)| list.split(", ").map(str::as_bytes))
        };
        let mode = |argument: &[u8]| match argument {
            [b'+', b'+', ..] => Mode::Ground,
            [b'+', ..] => Mode::Bound,
            [b'*', ..] => Mode::Spine,
            [b'-', ..] => Mode::Output,
            _ => Mode::Any,
        };
        let meta = |argument: &[u8]| match argument {
            [b'0', ..] => Meta::Goal(0),
            [b':', ..] | [b'+', b'+', b':', ..] => Meta::Module,
            _ => Meta::Plain,
        };
        let alternatives = self.signature.split(" | ");
        let mut meta: Vec<_> = alternatives.clone().take(1).flat_map(arguments).map(meta).collect();
        let arity = meta.len();
        if meta.iter().all(|meta| *meta == Meta::Plain) {
            meta.clear();
        }
        let modes = alternatives.map(|one| arguments(one).map(mode).collect()).collect();
        let (modes, inputs) =
            if self.place == Place::Search { (Vec::new(), modes) } else { (modes, Vec::new()) };
        BuiltinInfo {
            name: Atom::internal(self.signature.split('(').next().unwrap_or_default()),
            arity,
            modes,
            inputs,
            meta,
            effect: self.effect,
            needs_network: self.place == Place::Network,
            is_constraint: self.place == Place::Constraint,
        }
    }
}

const TOPICS: &[(&str, &[Builtin])] = &[
    ("Arithmetic", arithmetic::BUILTINS),
    ("Constraints over the reals", reals::BUILTINS),
    ("Constraints over finite domains", domains::BUILTINS),
    ("Coroutines", coroutines::BUILTINS),
    ("Timers, input and output in networks", outside::BUILTINS),
    ("Predicates in Rust", host::BUILTINS),
    ("Rules", rules::BUILTINS),
    ("Several machines", cluster::BUILTINS),
    ("Facts", facts::BUILTINS),
    ("Scopes", scopes::BUILTINS),
    ("Types", types::BUILTINS),
    ("Unifying and comparing", comparing::BUILTINS),
    ("Terms", terms::BUILTINS),
    ("Lists", sorting::BUILTINS),
    ("Converting text", text::BUILTINS),
    ("Joining and splitting text", joining::BUILTINS),
    ("Characters", characters::BUILTINS),
    ("Control", control::BUILTINS),
    ("The database", database::BUILTINS),
    ("Tabling", tabling::BUILTINS),
    ("Global variables", globals::BUILTINS),
    ("Streams", files::BUILTINS),
    ("Reading", reading::BUILTINS),
    ("Writing", writing::BUILTINS),
    ("JSON", json::BUILTINS),
    ("Operators and flags", settings::BUILTINS),
    ("Time and the system", system::BUILTINS),
    ("Ports", ports::BUILTINS),
    ("KL1", kl1::BUILTINS),
    ("Probes", probes::BUILTINS),
];

/// By their numbers, which for most are just their places here.
static TABLE: LazyLock<Vec<&Builtin>> = LazyLock::new(|| {
    let mut table = Vec::from_iter(TOPICS.iter().flat_map(|topic| topic.1));
    table.sort_by_key(|builtin| builtin.number.map_or(reserved::COUNT, |number| number.0 as usize));
    table
});

pub fn descriptions() -> Vec<BuiltinInfo> {
    TABLE.iter().map(|builtin| builtin.describe()).collect()
}

pub fn is_coroutine(id: BuiltinId) -> bool {
    TABLE.get(id.0 as usize).is_some_and(|builtin| builtin.place == Place::Coroutine)
}

#[inline]
pub fn run(
    id: BuiltinId,
    world: &World,
    store: &mut dyn SolverStore,
    arguments: &[Term],
    site: Site,
) -> Holds {
    let (index, call) = (id.0 as usize, &mut Call { world, store, arguments, id, site });
    match TABLE.get(index) {
        Some(builtin) => crate::activity::within(id, site, || (builtin.run)(call))
            .or_else(|error| reading::again_if_blocked(call, error)),
        None => host::call(call, &world.host_predicates[index - TABLE.len()]),
    }
}

/// A built-in's entry in the reference.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BuiltinHelp {
    pub topic: &'static str,
    pub name: &'static str,
    pub arity: usize,
    /// `name(+Bound, ++Ground, *ProperList, -Output, ?Any, 0Goal, :InModule)`, with ` | ` between
    /// alternative modes.
    pub signature: &'static str,
    /// Whether a process waits for those modes. Otherwise it runs the built-in as a search.
    pub has_mode: bool,
    pub summary: &'static str,
}

/// The built-ins that are meant for users. Those that only libraries call start with `$`.
pub fn builtin_help() -> impl Iterator<Item = BuiltinHelp> {
    let entries = TOPICS.iter().flat_map(|&(topic, builtins)| {
        builtins.iter().map(move |builtin| {
            let (&Builtin { signature, summary, .. }, info) = (builtin, builtin.describe());
            BuiltinHelp {
                topic,
                name: info.name.as_str(),
                arity: info.arity,
                signature,
                has_mode: !info.modes.is_empty(),
                summary,
            }
        })
    });
    entries.filter(|entry| !entry.name.starts_with('$'))
}

#[cfg(test)]
mod tests {
    use entail_lang::program::{Host, Program, RunMode};

    use super::*;
    use crate::procedures::LARGEST_BUILTIN_ARITY;

    #[test]
    fn each_builtin_is_declared_once_with_modes_of_one_arity() {
        let mut seen = std::collections::HashSet::new();
        for info in descriptions() {
            assert!(seen.insert((info.name, info.arity)), "{}/{}", info.name, info.arity);
            assert!(info.arity <= LARGEST_BUILTIN_ARITY);
            assert!(info.modes.iter().all(|modes| modes.len() == info.arity), "{}", info.name);
        }
        let numbers = TABLE.iter().filter_map(|builtin| Some(builtin.number?.0 as usize));
        assert!(numbers.eq(0..reserved::COUNT));
    }

    #[test]
    fn every_library_loads_cleanly_and_exports_no_builtin() {
        let host =
            Host { builtins: descriptions(), libraries: entail_stdlib::FILES, allows_files: false };
        let (mut program, _) = Program::load(host, &[], RunMode::Auto);
        let faults = program.check_libraries();
        let faults: Vec<_> =
            faults.iter().map(|fault| fault.render(program.sources(), false)).collect();
        assert!(faults.is_empty(), "{}", faults.join("\n"));
        let builtins = descriptions();
        for (_, name, arity) in program.library_exports() {
            assert!(
                !builtins.iter().any(|info| (info.name, info.arity) == (name, arity)),
                "{name}/{arity}"
            );
        }
    }
}

//! The built-in predicates. Each is declared once, in the table of its topic; the loader, the
//! interpreters and the help all read those tables.

mod arithmetic;
mod attributes;
mod call;
mod characters;
mod cluster;
mod collections;
mod comparing;
mod control;
mod coroutines;
mod csv;
mod database;
mod dates;
mod domains;
mod encodings;
mod entry;
mod environment;
mod facts;
mod files;
mod folders;
mod globals;
mod host;
mod joining;
mod json;
mod kl1;
mod loading;
mod numerals;
mod optimisation;
mod options;
mod outside;
mod parts;
mod patterns;
mod ports;
mod probes;
mod reading;
mod reals;
mod rules;
mod scopes;
mod settings;
mod sorting;
mod space_terms;
mod spaces;
mod system;
mod tabling;
mod terms;
mod text;
mod types;
mod writing;

use std::sync::LazyLock;

use entail_base::error::Holds;
use entail_base::options::Options;
use entail_base::store::SharedStore;
use entail_base::{activity, reserved};
use entail_constraints::ask::Decide;
use entail_constraints::state::SolverStore;
use entail_heap::{Site, Term};
use entail_lang::program::{BuiltinId, BuiltinInfo};
use entail_run::outside::host::Predicate;
use entail_run::watch::Interruption;
use entail_run::world::{Library, World};
use entail_vm::search::Search;

use call::{Call, NetworkCall, SearchCall};
use entry::{
    Builtin, Callable, Place, builtin, by_store, in_network, in_search, inspecting, library, pure,
    stateful,
};

/// The table of a topic.
trait Topic {
    fn builtins(&self) -> Vec<&'static dyn Callable>;
}

impl<W> Topic for &'static [Builtin<W>]
where
    Builtin<W>: Callable,
{
    fn builtins(&self) -> Vec<&'static dyn Callable> {
        self.iter().map(|builtin| builtin as &dyn Callable).collect()
    }
}

const TOPICS: &[(&str, &dyn Topic)] = &[
    ("Arithmetic", &arithmetic::BUILTINS),
    ("Constraints over the reals", &reals::BUILTINS),
    ("Constraints over finite domains", &domains::BUILTINS),
    ("Constraints over finite domains", &domains::OfSolver),
    ("Constraints over finite domains", &optimisation::BUILTINS),
    ("Coroutines", &coroutines::BUILTINS),
    ("Coroutines", &attributes::BUILTINS),
    ("Timers, input and output in networks", &outside::BUILTINS),
    ("Timers, input and output in networks", &outside::sockets::BUILTINS),
    ("HTTP", &outside::http_server::BUILTINS),
    ("HTTP", &outside::http_client::BUILTINS),
    ("Commands and signals", &outside::commands::BUILTINS),
    ("Records in files", &outside::records::BUILTINS),
    ("Records in files", &csv::BUILTINS),
    ("Predicates in Rust", &host::BUILTINS),
    ("Rules", &rules::BUILTINS),
    ("Several machines", &cluster::BUILTINS),
    ("Several machines", &cluster::stores::BUILTINS),
    ("Several machines", &cluster::spaces::BUILTINS),
    ("Several machines", &cluster::goals::BUILTINS),
    ("Facts", &facts::BUILTINS),
    ("Scopes", &scopes::BUILTINS),
    ("Spaces", &spaces::BUILTINS),
    ("Types", &types::BUILTINS),
    ("Unifying and comparing", &comparing::BUILTINS),
    ("Terms", &terms::BUILTINS),
    ("Lists", &sorting::BUILTINS),
    ("Maps and vectors", &collections::BUILTINS),
    ("Converting text", &text::BUILTINS),
    ("Joining and splitting text", &joining::BUILTINS),
    ("Characters", &characters::BUILTINS),
    ("Regular expressions", &patterns::BUILTINS),
    ("Encodings and digests", &encodings::BUILTINS),
    ("Dates and times", &dates::BUILTINS),
    ("Control", &control::BUILTINS),
    ("The database", &database::BUILTINS),
    ("The database", &loading::BUILTINS),
    ("Tabling", &tabling::BUILTINS),
    ("Global variables", &globals::BUILTINS),
    ("Streams", &files::BUILTINS),
    ("Files and folders", &folders::BUILTINS),
    ("Reading", &reading::BUILTINS),
    ("Writing", &writing::BUILTINS),
    ("JSON", &json::BUILTINS),
    ("Operators and flags", &settings::BUILTINS),
    ("Time and the system", &system::BUILTINS),
    ("Time and the system", &environment::BUILTINS),
    ("Ports", &ports::BUILTINS),
    ("KL1", &kl1::BUILTINS),
    ("Probes", &probes::BUILTINS),
];

/// By their numbers, which for most are just their places here.
static TABLE: LazyLock<Vec<&dyn Callable>> = LazyLock::new(|| {
    let mut table = Vec::from_iter(TOPICS.iter().flat_map(|topic| topic.1.builtins()));
    table.sort_by_key(|builtin| {
        builtin.about().number.map_or(reserved::COUNT, |number| number.0 as usize)
    });
    table
});

fn descriptions() -> Vec<BuiltinInfo> {
    TABLE.iter().map(|builtin| builtin.about().describe()).collect()
}

/// Whether a built-in's work is a solver's.
pub fn is_of_a_solver(id: BuiltinId) -> bool {
    let topics = TOPICS.iter().filter(|it| it.0.starts_with("Constraints") || it.0 == "Spaces");
    let signature = TABLE.get(id.0 as usize).map(|builtin| builtin.about().signature);
    topics.flat_map(|topic| topic.1.builtins()).any(|it| Some(it.about().signature) == signature)
}

/// Says what is wrong with the first predicate in Rust that cannot be defined.
pub fn check_predicates(predicates: &[Predicate]) -> Result<(), String> {
    if predicates.is_empty() { Ok(()) } else { Predicate::check(predicates, &descriptions()) }
}

/// The built-ins of an engine: those of the tables, and then its predicates in Rust.
pub struct BuiltinLibrary {
    table: &'static [&'static dyn Callable],
    predicates: Vec<Predicate>,
}

impl BuiltinLibrary {
    pub fn new(predicates: Vec<Predicate>) -> BuiltinLibrary {
        BuiltinLibrary { table: &TABLE, predicates }
    }

    /// The built-ins that are asks, with what decides each.
    pub fn asks(&self) -> Vec<(BuiltinId, Decide)> {
        (0..)
            .zip(self.table)
            .filter_map(|(id, builtin)| Some((BuiltinId(id), builtin.about().decide?)))
            .collect()
    }

    pub fn descriptions(&self) -> Vec<BuiltinInfo> {
        descriptions().into_iter().chain(self.predicates.iter().map(Predicate::describe)).collect()
    }

    #[inline(always)]
    fn call<S: SolverStore>(
        &self,
        mut call: Call<'_, World, S>,
        of_table: impl FnOnce(&dyn Callable, Call<'_, World, S>) -> Holds,
        in_rust: fn(&mut Call<'_, World, S>, &Predicate) -> Holds,
    ) -> Holds {
        let index = call.id.0 as usize;
        let Some(&builtin) = self.table.get(index) else {
            return in_rust(&mut call, &self.predicates[index - self.table.len()]);
        };
        activity::within(call.id, call.site, || {
            of_table(builtin, Call { store: &mut *call.store, ..call })
        })
        .or_else(|error| reading::again_if_blocked(&mut call.in_either_store(), error))
    }
}

impl Library for BuiltinLibrary {
    fn call_in_network(
        &self,
        world: &World,
        id: BuiltinId,
        store: &mut SharedStore,
        arguments: &[Term],
        site: Site,
    ) -> Holds {
        let call =
            Call { part: world, store, arguments, id, site, max_memory: world.vm.max_memory };
        self.call(call, |builtin, call| builtin.call_in_network(call), host::call_in_network)
    }

    fn call_in_search(
        &self,
        world: &World,
        id: BuiltinId,
        store: &mut Search,
        arguments: &[Term],
        site: Site,
    ) -> Holds {
        let call =
            Call { part: world, store, arguments, id, site, max_memory: world.vm.max_memory };
        self.call(call, |builtin, call| builtin.call_in_search(call), host::call_in_search)
    }

    fn explain(
        &self,
        world: &World,
        options: &Options,
        store: &mut SharedStore,
        interruption: Interruption,
    ) -> String {
        crate::report::explain(world, options, store, interruption)
    }
}

/// A built-in's entry in the reference.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BuiltinHelp {
    pub topic: &'static str,
    pub name: &'static str,
    pub arity: usize,
    /// `name(+Bound, ++Ground, +?Question, *ProperList, -Output, ?Any, 0Goal, :InModule)`, with ` | ` between
    /// alternative modes.
    pub signature: &'static str,
    /// Whether a process waits for those modes. Otherwise it runs the built-in as a search.
    pub has_mode: bool,
    pub summary: &'static str,
}

/// The built-ins that are meant for users. Those that only libraries call start with `$`.
pub fn builtin_help() -> impl Iterator<Item = BuiltinHelp> {
    let entries = TOPICS.iter().flat_map(|&(topic, builtins)| {
        builtins.builtins().into_iter().map(move |builtin| {
            let (&entry::About { signature, summary, .. }, info) =
                (builtin.about(), builtin.about().describe());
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
    use entail_base::procedures::LARGEST_BUILTIN_ARITY;

    #[test]
    fn each_builtin_is_declared_once_with_modes_of_one_arity() {
        let mut seen = std::collections::HashSet::new();
        for info in descriptions() {
            assert!(seen.insert((info.name, info.arity)), "{}/{}", info.name, info.arity);
            assert!(info.arity <= LARGEST_BUILTIN_ARITY);
            assert!(info.modes.iter().all(|modes| modes.len() == info.arity), "{}", info.name);
        }
        let numbers = TABLE.iter().filter_map(|builtin| Some(builtin.about().number?.0 as usize));
        assert!(numbers.eq(0..reserved::COUNT));
    }

    #[test]
    fn every_constraint_that_a_message_may_have_is_built_in() {
        let constraints = Vec::from_iter(descriptions().into_iter().filter(|it| it.is_constraint));
        for &wanted in entail_run::cluster::messages::OF_DOMAINS {
            assert!(
                constraints.iter().any(|it| (it.name.as_str(), it.arity) == wanted),
                "{wanted:?}"
            );
        }
    }

    #[test]
    fn every_library_loads_cleanly_and_exports_no_builtin() {
        let host =
            Host { builtins: descriptions(), libraries: entail_stdlib::FILES, ..Host::default() };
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

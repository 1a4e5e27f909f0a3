//! A loaded program, and the goals that are run on it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use entail_lang::program::{Input, Kind, Query, RunMode};
use entail_lang::write::indicator;
use entail_lang::{Atom, Diagnostic};

use crate::console::Console;
use crate::options::Options;
use crate::report::{self, Answer, Outcome, Status};
use crate::world::World;
use crate::{network, toplevel};

pub struct Engine {
    world: World,
}

/// Gets each answer, and says whether it wants another.
pub type OnAnswer<'a> = &'a mut dyn FnMut(&Answer) -> bool;

/// Stops an engine's current run from another thread, or from a signal's handler.
#[derive(Clone)]
pub struct Interrupter(Arc<AtomicBool>);

impl Interrupter {
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// A predicate that the user can call without importing it.
#[derive(Clone, Debug)]
pub struct Known {
    pub name: String,
    pub arity: usize,
    /// The library that exports it, or `None` if the program defines it.
    pub library: Option<String>,
    /// A library's one-line description, or else the place of the definition.
    pub summary: String,
}

impl Engine {
    /// Loads and checks a program. It may be run only if no diagnostic is an error.
    pub fn load(inputs: &[Input], mode: RunMode, console: Console) -> (Engine, Vec<Diagnostic>) {
        std::sync::LazyLock::force(&crate::arithmetic::STARTED);
        let (world, diagnostics) = World::load(inputs, mode, console);
        (Engine { world }, diagnostics)
    }

    /// Reads and checks a goal.
    pub fn query(&self, goal: &str) -> Result<Query, Vec<Diagnostic>> {
        self.world.with_program(|program| program.add_query(goal))
    }

    /// The goal `main`, unless the program's directives take its place.
    pub fn main_query(&self) -> Result<Option<Query>, Vec<Diagnostic>> {
        self.world.with_program(|program| program.main_query())
    }

    /// Runs the program's directives and its `initialization/1` goals. Returns the outcome of the
    /// first that does not succeed.
    pub fn start_up(&self, options: &Options) -> Option<Outcome> {
        let goals = self.world.with_program(|program| program.startup().to_vec());
        goals.iter().find_map(|goal| {
            let mut outcome = Some(self.run(&goal.query, options, None))
                .filter(|outcome| outcome.status != Status::Success)?;
            if outcome.status == Status::Failure && outcome.report.is_none() {
                outcome.report = Some(
                    Diagnostic::error("a directive failed").label(goal.span, "this has no answer"),
                );
            }
            Some(outcome)
        })
    }

    /// Runs a query, until it has an answer that `on_answer` is content with. After a deadlock,
    /// that gets the bindings so far.
    pub fn run(
        &self,
        query: &Query,
        options: &Options,
        on_answer: Option<OnAnswer<'_>>,
    ) -> Outcome {
        let world = &self.world;
        world.is_interrupted.store(false, Ordering::Relaxed);
        let outcome = match world.with_program(|program| program.predicate(query.predicate).kind) {
            Kind::Relation => toplevel::run(world, query, options, on_answer),
            Kind::Process | Kind::Wiring => report::conclude(
                world,
                query,
                options,
                network::run(world, query, options),
                on_answer,
            ),
        };
        world.parked_searches.clear();
        world.long_guards.clear();
        world.components.clear();
        match world.streams.flush_files(&world.console) {
            Err(error) if outcome.report.is_none() => {
                report::conclude_with_error(world, error, outcome.statistics)
            }
            _ => outcome,
        }
    }

    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.world.is_interrupted.clone())
    }

    /// The program's predicates and the libraries' exports, but not the built-ins.
    pub fn known_predicates(&self) -> Vec<Known> {
        self.world.with_program(|program| {
            let own = program.predicates().filter(|(_, predicate)| !predicate.in_library).map(
                |(_, predicate)| {
                    (
                        predicate.name,
                        predicate.arity,
                        None,
                        format!("defined at {}", program.sources().place(predicate.span)),
                    )
                },
            );
            let exports = program.library_exports().into_iter();
            let exports = exports.map(|(library, name, arity)| {
                (name, arity, Some(library.to_string()), library_summary(name, arity))
            });
            let known = own.chain(exports).map(|(name, arity, library, summary)| Known {
                name: name.to_string(),
                arity,
                library,
                summary,
            });
            known.filter(|known| !known.name.starts_with('$')).collect()
        })
    }

    /// The files that were read, included and imported ones too.
    pub fn loaded_files(&self) -> Vec<PathBuf> {
        self.world.with_program(|program| program.loaded_files())
    }

    /// A diagnostic as text, with excerpts of the source.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        self.world.with_program(|program| diagnostic.render(program.sources(), colour))
    }

    pub fn console(&self) -> &Console {
        &self.world.console
    }
}

/// The `%!` comment that a library has for a predicate.
fn library_summary(name: Atom, arity: usize) -> String {
    let comments = entail_stdlib::FILES
        .iter()
        .flat_map(|file| file.1.lines())
        .filter_map(|line| line.strip_prefix("%! "));
    let about: Vec<_> = comments
        .filter(|comment| {
            comment.strip_prefix(name.as_str()).is_some_and(|rest| rest.starts_with(['(', ':']))
        })
        .collect();
    let has_arity = |comment: &&&str| {
        comment.split_once("):").map_or(0, |(head, _)| head.split(',').count()) == arity
    };
    about
        .iter()
        .find(has_arity)
        .or(about.first())
        .map_or_else(|| indicator(name, arity), |comment| comment.to_string())
}

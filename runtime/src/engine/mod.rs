//! A loaded program, and the goals that are run on it.

mod remote;
pub(crate) mod sandbox;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use entail_base::console::Console;
use entail_base::environment::{Environment, Permissions};
use entail_base::options::Options;
use entail_base::script::Script;
use entail_base::side_effects::SideEffects;
use entail_base::value::Value;
use entail_lang::program::probes::Interest;
use entail_lang::program::{Input, Kind, Program, Query, RunMode, Sandbox};
use entail_lang::write::indicator;
use entail_lang::{Atom, Diagnostic};
use entail_run::cluster::Server;
use entail_run::network::{self, stepper};
use entail_run::outside::Interrupter;
use entail_run::outside::host::{Attachments, Predicate};
use entail_run::world::{Instance, World};
use entail_vm::handlers::code_of;

use crate::builtins::{BuiltinLibrary, is_of_a_solver};
use crate::insight::derivation::{Bounds, Derivation, Deriving};
use crate::insight::live::Inspector;
use crate::insight::ports::{SearchTracer, Tracing};
use crate::insight::profile::{self, Profile};
use crate::insight::trace::{Recording, Tracer};
use crate::report::{self, OnAnswer, Outcome, Status, Waiting};
use crate::toplevel;

/// How long the end of a run waits for files and sockets to take what has been written.
const LAST_WRITES: Duration = Duration::from_secs(1);

/// What a program is loaded with, besides its text.
pub struct Setup {
    pub mode: RunMode,
    pub console: Console,
    pub permissions: Permissions,
    pub arguments: Vec<String>,
    pub predicates: Vec<Predicate>,
    pub server: Server,
    pub is_profiled: bool,
    pub loads_tests: bool,
}

#[derive(Clone)]
pub struct Engine(Instance);

/// One run of a goal. Runs of one engine share its database, and may overlap.
pub struct Run {
    world: World,
    recording: Option<Arc<Recording>>,
    search_tracer: Option<Mutex<Box<dyn SearchTracer>>>,
    /// Whether answers have their values as well as their text.
    pub wants_values: bool,
    /// Values for some of the goal's variables, by name.
    pub bindings: Vec<(String, Value)>,
    /// The number of an input of commands, which `stdlib/embedding.ent` carries out.
    pub commands: Option<Value>,
}

/// A predicate that the user can call without importing it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Known {
    pub name: String,
    pub arity: usize,
    /// The library that exports it, or `None` if the program defines it.
    pub library: Option<String>,
    /// A library's one-line description, or else the place of the definition.
    pub summary: String,
}

impl Run {
    fn new(instance: &Instance, interrupter: &Interrupter) -> Run {
        Run {
            world: World::new(instance, interrupter),
            recording: None,
            search_tracer: None,
            wants_values: false,
            bindings: Vec::new(),
            commands: None,
        }
    }

    pub fn interrupter(&self) -> Interrupter {
        self.world.interrupter()
    }

    pub fn attachments(&self) -> Arc<Attachments> {
        self.world.attachments.clone()
    }

    /// Runs a network on one worker, and reports its every step.
    pub fn trace(&mut self, tracer: Box<dyn Tracer>) {
        let recording = Arc::new(Recording::new(tracer));
        self.world.observer = Some(recording.clone());
        self.recording = Some(recording);
    }

    /// Reports each port of a goal that is a search.
    pub fn trace_search(&mut self, tracer: Box<dyn SearchTracer>) {
        self.search_tracer = Some(Mutex::new(tracer));
    }

    /// Shows the run on an inspector's page, in place of any earlier one.
    pub fn inspect(&mut self, inspector: &Inspector) {
        self.world.inspector = Some(inspector.follow(self.interrupter()));
    }

    /// Reports how far each bottom-up evaluation has come.
    pub fn on_growth(&mut self, action: entail_base::facts::OnGrowth) {
        self.world.vm.on_growth = Some(action);
    }

    /// Runs the program's directives and its `initialization/1` goals. Returns the outcome of the
    /// first that does not succeed.
    pub fn start_up(&self, options: &Options) -> Option<Outcome> {
        let goals = self.world.vm.code.with_program(|program| program.startup().to_vec());
        let options = &Options { script: None, ..options.clone() };
        goals.iter().find_map(|goal| {
            let mut run = Run::new(&self.world.instance, &self.world.interrupter());
            run.world.inspector = self.world.inspector.clone();
            let mut outcome = Some(run.run(&goal.query, options, None))
                .filter(|outcome| outcome.status != Status::Success)?;
            if outcome.status == Status::Failure && outcome.report.is_none() {
                outcome.report = Some(
                    Diagnostic::error("a directive failed").label(goal.span, "this has no answer"),
                );
            }
            Some(outcome)
        })
    }

    /// Runs a query with probes in it, and returns what they have reported.
    pub fn derive(
        self,
        query: &Query,
        interest: Interest,
        bounds: Bounds,
        options: &Options,
        on_answer: Option<OnAnswer<'_>>,
    ) -> (Outcome, Derivation) {
        let (query, probes) =
            self.world.vm.code.with_program(|program| program.probe(query, interest));
        let (mut world, values) = (self.world, vec![None; query.variable_names.len()]);
        let is_network = world
            .vm
            .code
            .with_program(|program| program.predicate(query.predicate).kind != Kind::Relation);
        let options = &Options { wants_values: self.wants_values, ..options.clone() };
        let deriving = Arc::new(Deriving::new(probes, bounds));
        world.vm.probes = Some(deriving.clone());
        let outcome = match (is_network, interest) {
            (false, _) => toplevel::run(&world, &query, &values, options, on_answer),
            (true, Interest::States) => report::conclude(
                &world,
                &query,
                options,
                deriving.follow_network(&world, &query, options),
                on_answer,
            ),
            (true, Interest::Commits) => report::conclude(
                &world,
                &query,
                options,
                network::run(&world, &query, &values, None, options),
                on_answer,
            ),
        };
        drop(world);
        (outcome, Arc::into_inner(deriving).expect("its run has ended").finish())
    }

    /// Runs a query, until it has an answer that `on_answer` is content with. After a deadlock,
    /// that gets the bindings so far.
    pub fn run(self, query: &Query, options: &Options, on_answer: Option<OnAnswer<'_>>) -> Outcome {
        let Run { mut world, recording, search_tracer, wants_values, bindings, commands } = self;
        let options = &Options { wants_values, ..options.clone() };
        world.vm.max_memory = options.max_memory;
        world.peers.caller.prepare(Arc::new(Engine(world.instance.clone())), options);
        entail_base::streams::standard_input::forget_what_is_buffered();
        world.vm.script = options.script.clone().map(|it| Mutex::new(Script::new(it, None)));
        options.script.as_ref().map(|_| 0).or(options.seed).into_iter().for_each(fastrand::seed);
        let is_search =
            world.vm.code.with_program(|it| it.predicate(query.predicate).kind == Kind::Relation);
        let traced = search_tracer.filter(|_| is_search).map(|tracer| {
            world.vm.boxes =
                Some(Arc::new(Tracing::new(tracer, &query.variable_names, world.interrupter())));
            world.vm.code.with_program(|program| program.traced_query(query))
        });
        if is_search && traced.is_none() && on_answer.is_some() {
            world
                .vm
                .code
                .with_program(|program| program.describe_attributes_after(query.predicate));
        }
        let query = traced.as_ref().unwrap_or(query);
        let value_of =
            |name: &Atom| bindings.iter().rfind(|it| it.0 == name.as_str()).map(|it| &it.1);
        let (world, values) = (&world, Vec::from_iter(query.variable_names.iter().map(value_of)));
        let mut outcome =
            match world.vm.code.with_program(|program| program.predicate(query.predicate).kind) {
                Kind::Relation => toplevel::run(world, query, &values, options, on_answer),
                Kind::Process | Kind::Wiring => {
                    let ending = match options.script {
                        Some(_) => stepper::replay(world, query, &values, options),
                        None => network::run(world, query, &values, commands.as_ref(), options),
                    };
                    let on_rest = |goals: &[Waiting]| {
                        recording.iter().for_each(|it| it.left_waiting(&world.vm, goals))
                    };
                    report::conclude_watching(world, query, options, ending, on_answer, on_rest)
                }
            };
        if world.vm.script().is_some_and(|script| !script.has_fitted())
            && !matches!(outcome.status, Status::Limit | Status::Interrupted)
        {
            (outcome.status, outcome.report) = (Status::Error, Some(Script::mismatch()));
        }
        world.outside.close(LAST_WRITES);
        world.attachments.close();
        match world.vm.environment.streams.flush_files(&world.vm.environment.console) {
            Err(error) if outcome.report.is_none() => {
                report::conclude_with_error(world, error, outcome.statistics)
            }
            _ => outcome,
        }
    }
}

impl Engine {
    /// Loads and checks a program. It may be run only if no diagnostic is an error.
    pub fn load(inputs: &[Input], setup: Setup) -> (Engine, Vec<Diagnostic>) {
        std::sync::LazyLock::force(&entail_base::serial::STARTED);
        let Setup {
            mode,
            console,
            permissions,
            arguments,
            predicates,
            server,
            is_profiled,
            loads_tests,
        } = setup;
        let library = BuiltinLibrary::new(predicates);
        let builtins = library.descriptions();
        let host = entail_lang::program::Host {
            builtins: builtins.clone(),
            libraries: entail_stdlib::FILES,
            allows_files: permissions.allows_files,
            loads_tests,
            sandbox: Some(Sandbox { open: sandbox::open, runs_directives: true }),
            ..Default::default()
        };
        let (program, diagnostics) = Program::load(host, inputs, mode);
        let environment = Environment::new(&program, console, permissions, &arguments);
        let code = code_of(program, builtins, library.asks());
        if is_profiled {
            code.profiler.get_or_init(profile::start);
        }
        (Engine(Instance::new(code, environment, server, Arc::new(library))), diagnostics)
    }

    /// Writes out open files and the output, for a process that ends in the middle of a run.
    pub fn write_out(&self) {
        _ = self.0.environment.streams.flush_files(&self.0.environment.console);
        self.0.environment.console.flush_quietly();
    }

    /// Reads and checks a goal. `as_network` makes it the body of a process, whatever it calls.
    pub fn query(&self, goal: &str, as_network: bool) -> Result<Query, Vec<Diagnostic>> {
        self.0.code.with_program(|program| {
            if as_network { program.add_network_query(goal) } else { program.add_query(goal) }
        })
    }

    /// The goal `main`, unless the program's directives take its place.
    pub fn main_query(&self) -> Result<Option<Query>, Vec<Diagnostic>> {
        self.0.code.with_program(|program| program.main_query())
    }

    /// See [`entail_lang::program::Program::add_facts_query`].
    pub fn facts_query(&self, goal: Option<&str>) -> Result<Query, Vec<Diagnostic>> {
        self.0.code.with_program(|program| program.add_facts_query(goal))
    }

    /// The module, name and arity of each predicate that is declared `remote`.
    pub fn remote_predicates(&self) -> Vec<(Atom, Atom, usize)> {
        self.0.code.with_program(|program| program.remote_predicates().into())
    }

    pub fn forget_calls_of_main(&self) {
        self.0.code.with_program(|program| program.forget_calls_of_main());
    }

    /// Adds to the report of a limit which built-in was running, and where it was called.
    pub fn blame(&self, report: Diagnostic, activity: Option<crate::Activity>) -> Diagnostic {
        let Some(activity) = activity else { return report };
        let builtin = self.0.code.builtin(activity.builtin());
        let name =
            Some(indicator(builtin.name, builtin.arity)).filter(|_| !builtin.name.is_private());
        let report = name
            .into_iter()
            .fold(report, |report, name| report.note(format!("it was within `{name}`")));
        self.0
            .code
            .span(activity.site())
            .into_iter()
            .fold(report, |report, span| report.label(span, "this was running"))
    }

    /// Where the time of all its runs so far has gone, if it is profiled.
    pub fn profile(&self) -> Option<Profile> {
        let findings = self.0.code.profiler.get()?.findings();
        Some(Profile::new(&self.0.code, &findings, is_of_a_solver))
    }

    pub fn new_run(&self) -> Run {
        Run::new(&self.0, &Interrupter::default())
    }

    pub fn side_effects(&self) -> &SideEffects {
        &self.0.environment.side_effects
    }

    /// What `explore` runs.
    pub fn instance(&self) -> Instance {
        self.0.clone()
    }

    pub fn is_network(&self, query: &Query) -> bool {
        self.0
            .code
            .with_program(|program| program.predicate(query.predicate).kind != Kind::Relation)
    }

    /// For the tools that read a program. `action` must not use this engine.
    pub fn with_program<T>(&self, action: impl FnOnce(&mut Program) -> T) -> T {
        self.0.code.with_program(action)
    }

    /// The program's predicates and the libraries' exports, but not the built-ins.
    pub fn known_predicates(&self) -> Vec<Known> {
        self.0.code.with_program(|program| {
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
        self.0.code.with_program(|program| program.loaded_files())
    }

    /// The sources that diagnostics point into.
    pub fn with_sources<T>(&self, action: impl FnOnce(&entail_lang::Sources) -> T) -> T {
        self.0.code.with_program(|program| action(program.sources()))
    }

    pub fn console(&self) -> &Console {
        &self.0.environment.console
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

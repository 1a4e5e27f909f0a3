//! What an engine is made from: sources, limits, permissions and predicates.

use std::num::NonZeroU64;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use entail_lang::program::Input;
use entail_lang::write::indicator;
use entail_runtime::insight::Replay;
use entail_runtime::{Options, Permissions, Predicate, Setup, Tier};

use crate::background::{self, CancelOnDrop};
use crate::{Console, Diagnostic, Engine, Error, Place, Reply, RunMode, Term};

/// Makes an [`Engine`]. The limits hold for each run on its own.
///
/// ```
/// use std::time::Duration;
/// use entail::{Engine, Status};
///
/// let builder = Engine::builder().timeout(Duration::from_millis(20)).max_memory(64 << 20);
/// let engine = builder.source("loop.ent", "spin :- spin.").load_blocking()?;
/// assert_eq!(engine.query("spin").run_quietly().status, Status::Limit);
/// # Ok::<(), entail::Error>(())
/// ```
#[must_use]
pub struct Builder {
    inputs: Vec<Input>,
    setup: Setup,
    options: Options,
}

/// What a process does with its arguments, as [`Builder::analyse`] infers it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Modes {
    /// `name/arity`
    pub predicate: String,
    /// Such as `sum(+list(number), +number, -number)`.
    pub head: String,
    /// Where it is defined.
    pub place: Place,
}

impl Builder {
    pub(crate) fn new() -> Builder {
        let setup = Setup {
            mode: RunMode::Auto,
            console: Console::standard(),
            permissions: Permissions::default(),
            arguments: Vec::new(),
            predicates: Vec::new(),
            server: Default::default(),
            is_profiled: false,
            loads_tests: false,
        };
        Builder { inputs: Vec::new(), setup, options: Options::default() }
    }

    /// Adds source text. The extension of `name` picks its dialect: `.ent`, `.pl` or `.kl1`.
    pub fn source(mut self, name: impl Into<String>, text: impl Into<String>) -> Builder {
        self.inputs.push(Input::Text { name: name.into(), text: text.into() });
        self
    }

    /// Adds a source file. What it includes or imports is read only with [`Self::allow_files`].
    pub fn file(mut self, path: impl Into<PathBuf>) -> Builder {
        self.inputs.push(Input::File(path.into()));
        self
    }

    /// Makes processes backtrack, or relations commit.
    pub fn mode(mut self, mode: RunMode) -> Builder {
        self.setup.mode = mode;
        self
    }

    /// How many threads run a network's processes, from 1 to 1,024. One for each core by default.
    pub fn workers(mut self, count: usize) -> Builder {
        let count = NonZeroUsize::new(count.min(Engine::MOST_WORKERS));
        self.options.workers = count.unwrap_or(NonZeroUsize::MIN);
        self
    }

    /// Runs on one worker, with virtual time and a random but repeatable schedule.
    pub fn seed(mut self, seed: u64) -> Builder {
        self.options.seed = Some(seed);
        self
    }

    /// How long a run may last. There is no limit by default.
    pub fn timeout(mut self, limit: Duration) -> Builder {
        self.options.timeout = Some(limit);
        self
    }

    /// How many bytes a run's heap may take. By default, half of what the system allows the process.
    pub fn max_memory(mut self, bytes: usize) -> Builder {
        self.options.max_memory = bytes;
        self
    }

    /// Whether hot code is compiled to machine code, as it is by default.
    pub fn native_code(mut self, is_on: bool) -> Builder {
        self.options.tier = if is_on { Tier::Adaptive } else { Tier::Bytecode };
        self
    }

    /// Compiles all code to machine code at its first call, to test the compiler. Slow to start.
    #[doc(hidden)]
    pub fn force_native_code(mut self) -> Builder {
        self.options.tier = Tier::Native;
        self
    }

    /// Collects after every reduction and verifies the heap, to test the runtime. Very slow.
    #[doc(hidden)]
    pub fn check_heap(mut self, is_on: bool) -> Builder {
        self.options.check_heap = is_on;
        self
    }

    /// Lets the program read and write files, and read standard input. It may not by default.
    pub fn allow_files(mut self, is_allowed: bool) -> Builder {
        self.setup.permissions.allows_files = is_allowed;
        self
    }

    /// Lets the program listen and connect, by TCP, HTTP and WebSockets. It may not by default.
    pub fn allow_network(mut self, is_allowed: bool) -> Builder {
        self.setup.permissions.allows_network = is_allowed;
        self
    }

    /// Lets the program start other programs, and so do all that this process may. It may not by default.
    pub fn allow_commands(mut self, is_allowed: bool) -> Builder {
        self.setup.permissions.allows_commands = is_allowed;
        self
    }

    /// Lets the program take this process's signals, with `signals/2`. It may not by default.
    pub fn allow_signals(mut self, is_allowed: bool) -> Builder {
        self.setup.permissions.allows_signals = is_allowed;
        self
    }

    /// Lets the program read environment variables, and set them for itself and its commands. It may not by default.
    pub fn allow_environment(mut self, is_allowed: bool) -> Builder {
        self.setup.permissions.allows_environment = is_allowed;
        self
    }

    /// Makes the engine's code count its reductions and say where it is, for [`Engine::profile`].
    pub fn profile(mut self, is_on: bool) -> Builder {
        self.setup.is_profiled = is_on;
        self
    }

    /// Loads the program's units of tests, for [`crate::testing`]. They are skipped by default.
    pub fn tests(mut self, are_loaded: bool) -> Builder {
        self.setup.loads_tests = are_loaded;
        self
    }

    /// Carries subjects, named stores and remote goals through a NATS server, such as
    /// `nats://user:password@host:4222` or `tls://host:4222`. It connects when it first needs to.
    /// By default they stay within this engine.
    pub fn nats(mut self, url: impl Into<String>) -> Builder {
        self.setup.server.url = Some(url.into());
        self
    }

    /// A NATS credentials file, with a user's token and seed.
    pub fn nats_credentials(mut self, path: impl Into<PathBuf>) -> Builder {
        self.setup.server.credentials = Some(path.into());
        self
    }

    /// Requires TLS, and trusts the certificate authority in a PEM file.
    pub fn nats_authority(mut self, path: impl Into<PathBuf>) -> Builder {
        self.setup.server.authority = Some(path.into());
        self
    }

    /// Requires TLS, and shows the server this certificate. Both are PEM files.
    pub fn nats_identity(
        mut self,
        certificate: impl Into<PathBuf>,
        key: impl Into<PathBuf>,
    ) -> Builder {
        self.setup.server.identity = Some((certificate.into(), key.into()));
        self
    }

    /// How many servers keep a copy of each stream that this engine makes. By default that is 3 in a cluster.
    pub fn nats_replicas(mut self, count: NonZeroU64) -> Builder {
        self.setup.server.replicas = Some(count);
        self
    }

    /// How often [`Engine::serve`] lets a goal be delivered before its caller gets an error. By default that is 5.
    pub fn max_deliveries(mut self, count: NonZeroU64) -> Builder {
        self.setup.server.most_deliveries = Some(count);
        self
    }

    /// What `program_arguments/1` gives.
    pub fn arguments(mut self, arguments: impl IntoIterator<Item: Into<String>>) -> Builder {
        self.setup.arguments = arguments.into_iter().map(Into::into).collect();
        self
    }

    /// Where the program's output goes. That is standard output and standard error by default.
    pub fn console(mut self, console: Console) -> Builder {
        self.setup.console = console;
        self
    }

    /// Captures the program's output, and once it is loaded refuses it files, standard input and the
    /// network. That is for a goal that will be run many times; see [`Engine::take_refusal`].
    pub fn isolated(mut self) -> Builder {
        self.setup.permissions.is_isolated = true;
        self.console(Console::capturing())
    }

    /// Repeats a run that [`crate::insight::explore`] has found.
    pub fn replay(mut self, token: Replay) -> Builder {
        match token {
            Replay::Seed(seed) => self.options.seed = Some(seed),
            Replay::Choices(departures) => self.options.script = Some(departures),
        }
        self
    }

    /// Defines `name/N+1`, which takes `N` ground inputs and gives its last argument. A process
    /// waits for the inputs. `body` runs on a worker, so it should be brief. A panic in it is an
    /// error in the program.
    ///
    /// ```
    /// use entail::{Engine, from_term};
    ///
    /// let builder = Engine::builder().predicate("shout", |[text]| {
    ///     let text: String = from_term(&text).map_err(|_| "expected text")?;
    ///     Ok(Some(text.to_uppercase().into()))
    /// });
    /// # futures::executor::block_on(async {
    /// let answer = builder.load().await?.query("shout(hello, X)").first().await?.unwrap();
    /// assert_eq!(answer.get::<String>("X")?, "HELLO");
    /// # Ok::<(), entail::Error>(()) }).unwrap();
    /// ```
    pub fn predicate<const N: usize>(
        mut self,
        name: &str,
        body: impl Fn([Term; N]) -> Reply + Send + Sync + 'static,
    ) -> Builder {
        self.setup.predicates.push(Predicate::plain(name, N, move |inputs| body(array(inputs))));
        self
    }

    /// As [`Self::predicate`], and other processes go on while the future is pending. It runs on
    /// the tokio runtime within which this is called, or else on one of the library's own. It is
    /// dropped if its scope is cancelled.
    pub fn async_predicate<const N: usize, F>(
        mut self,
        name: &str,
        body: impl Fn([Term; N]) -> F + Send + Sync + 'static,
    ) -> Builder
    where
        F: Future<Output = Reply> + Send + 'static,
    {
        let predicate = Predicate::asynchronous(name, N, move |inputs| body(array(inputs)));
        self.setup.predicates.push(predicate);
        self
    }

    /// Reads and checks the program, and runs its directives.
    pub async fn load(self) -> Result<Engine, Error> {
        let engine = background::spawn(|| self.compile()).await?;
        let directives = engine.directives();
        let _guard = CancelOnDrop(directives.interrupter());
        background::spawn(|| directives.run_quietly().into_result()).await.map(|()| engine)
    }

    /// As [`Self::load`], on the caller's thread.
    pub fn load_blocking(self) -> Result<Engine, Error> {
        let engine = self.compile()?;
        engine.directives().run_quietly().into_result().map(|()| engine)
    }

    /// Reads and checks the program on the caller's thread, and runs none of it.
    /// [`Engine::directives`] does the rest of [`Self::load`].
    pub fn compile(self) -> Result<Engine, Error> {
        let engine = self.read()?;
        if engine.warnings().iter().any(Diagnostic::is_error) {
            return Err(Error::of(engine.warnings().to_vec()));
        }
        Ok(engine)
    }

    /// All that is wrong or suspect in the program, in the order of its text. None of it is run.
    pub fn check(self) -> Vec<Diagnostic> {
        self.analyse().0
    }

    /// The same, and what each of the program's processes reads and writes.
    pub fn analyse(self) -> (Vec<Diagnostic>, Vec<Modes>) {
        let engine = match self.tests(true).read() {
            Ok(engine) => engine,
            Err(error) => return (error.diagnostics, Vec::new()),
        };
        let (warnings, modes) = engine.inner().with_program(|program| {
            let analysis = entail_analysis::analyse(program);
            let modes = analysis.modes.into_iter().map(|(id, head)| {
                let predicate = program.predicate(id);
                let place = Place::of(predicate.span, program.sources());
                Modes { predicate: indicator(predicate.name, predicate.arity), head, place }
            });
            (analysis.warnings, modes.collect())
        });
        let warnings = warnings.into_iter().map(|it| Diagnostic::new(it, engine.inner()));
        let mut found = Vec::from_iter(engine.warnings().iter().cloned().chain(warnings));
        found.sort_by_cached_key(|it| it.place().map(|place| (place.source, place.line)));
        (found, modes)
    }

    /// An engine whose warnings may hold errors, in which case it must not run.
    fn read(self) -> Result<Engine, Error> {
        if self.setup.server.url.is_some() && !cfg!(feature = "nats") {
            return Err(Error::new(
                "this build cannot reach a NATS server: it lacks the feature `nats`",
            ));
        }
        entail_runtime::check_predicates(&self.setup.predicates).map_err(Error::new)?;
        let (inner, diagnostics) = entail_runtime::Engine::load(&self.inputs, self.setup);
        let diagnostics =
            Vec::from_iter(diagnostics.into_iter().map(|it| Diagnostic::new(it, &inner)));

        Ok(Engine::new(inner, self.options, diagnostics))
    }
}

/// The runtime gives a predicate as many inputs as it has declared.
fn array<const N: usize>(inputs: Vec<Term>) -> [Term; N] {
    let mut inputs = inputs.into_iter();
    std::array::from_fn(|_| inputs.next().unwrap_or(Term::Variable(0)))
}

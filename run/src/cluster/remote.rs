//! Running the goals that other nodes send. Each is a run of its own, on a thread of its own.

use std::sync::{Arc, Mutex};

use entail_base::lock::locked;
use entail_base::options::Options;
use entail_base::value::Value;
use entail_lang::{Atom, atom};
use futures::channel::oneshot;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Attempt;
use super::messages::{self, Job};
use crate::outside::Interrupter;
use crate::outside::tasks::{self, io_ball};

const STACK_SIZE: usize = 8 << 20;

/// Runs a goal on the program of an engine, which lies above this layer.
pub trait GoalRunner: Send + Sync {
    /// The module of a predicate, if it is declared `remote`.
    fn module_of(&self, name: &str, arity: usize) -> Option<Atom>;

    /// Runs `Name(Job, Outcome)` of the library to its end, on the caller's thread, and gives its outcome.
    fn run(
        &self,
        name: Atom,
        job: Value,
        caller: Caller,
        options: &Options,
        interrupter: &Interrupter,
    ) -> Attempt<Value>;
}

#[derive(Clone)]
pub struct Worker {
    runner: Arc<dyn GoalRunner>,
    options: Options,
    slots: Arc<Semaphore>,
}

/// What a run needs in order to call remote goals.
#[derive(Default)]
pub struct Caller {
    worker: Option<Worker>,
    /// If it is itself such a goal, its slot. It gives that up when it calls another, which might
    /// otherwise wait for it.
    slot: Mutex<Option<OwnedSemaphorePermit>>,
}

impl Caller {
    /// Without a server, the run's own options hold for each of its goals.
    pub fn prepare(&mut self, runner: Arc<dyn GoalRunner>, options: &Options) {
        self.worker.get_or_insert_with(|| Worker::new(runner, options));
    }

    pub fn worker(&self) -> Option<Worker> {
        locked(&self.slot).take();
        self.worker.clone()
    }

    /// For goals of the library, which take no slot.
    pub fn helper(&self) -> Option<Worker> {
        self.worker.clone()
    }
}

struct StopOnDrop(Interrupter);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.interrupt();
    }
}

/// The outcome of a goal that has raised an ISO error.
pub fn error(formal: Value) -> Value {
    Value::compound("error", [Value::compound("error", [formal, Value::Variable(0)])])
}

/// The outcome of a goal whose predicate is not declared.
pub fn undeclared(name: &str, arity: usize) -> Value {
    let indicator = Value::compound("/", [Value::atom(name), Value::Integer(arity as i64)]);
    error(Value::compound(
        "permission_error",
        [Value::atom("call"), Value::atom("remote_procedure"), indicator],
    ))
}

impl Worker {
    /// It runs as many goals at once as `options` has workers, each on one.
    pub fn new(runner: Arc<dyn GoalRunner>, options: &Options) -> Worker {
        let slots = Arc::new(Semaphore::new(options.workers.get()));
        let options =
            Options { workers: std::num::NonZeroUsize::MIN, script: None, ..options.clone() };
        Worker { runner, options, slots }
    }

    /// Ends when it could start another goal.
    #[cfg(feature = "nats")]
    pub async fn has_room(&self) {
        _ = self.slots.acquire().await;
    }

    /// The message that answers a job. Dropping the future stops the goal.
    pub async fn run(&self, Job { id, goal, constraints, .. }: Job) -> String {
        let (name, arity) = match &goal {
            Value::Compound(name, arguments) => (name.as_str(), arguments.len()),
            Value::Atom(name) => (name.as_str(), 0),
            _ => ("", 0),
        };
        let outcome = match self.runner.module_of(name, arity) {
            Some(module) => self.outcome(module, goal, constraints).await,
            None => Ok(undeclared(name, arity)),
        };
        let failure = |reason| Value::compound("error", [io_ball("run the goal", reason)]);
        messages::answer(&id, &outcome.unwrap_or_else(failure))
    }

    async fn outcome(&self, module: Atom, goal: Value, constraints: Value) -> Attempt<Value> {
        let slot = self.slots.clone().acquire_owned().await.ok();
        let job = Value::compound("job", [Value::atom(module.as_str()), goal, constraints]);
        let caller = Caller { worker: Some(self.clone()), slot: Mutex::new(slot) };
        self.on_a_thread(atom!("$run_remote"), job, caller, self.options.clone()).await
    }

    /// The outcome of work that is the runtime's own, so that only the limit on memory holds for it.
    pub async fn run_in_library(&self, name: Atom, job: Value) -> Attempt<Value> {
        let options = Options {
            seed: None,
            timeout: None,
            max_steps: None,
            check_heap: false,
            ..self.options.clone()
        };
        self.on_a_thread(name, job, Caller::default(), options).await
    }

    async fn on_a_thread(
        &self,
        name: Atom,
        job: Value,
        caller: Caller,
        options: Options,
    ) -> Attempt<Value> {
        let (guard, (sender, outcome)) = (StopOnDrop(Interrupter::default()), oneshot::channel());
        let (runner, interrupter) = (self.runner.clone(), guard.0.clone());
        let work = move || _ = sender.send(runner.run(name, job, caller, &options, &interrupter));
        let thread = std::thread::Builder::new().name("remote goal".into()).stack_size(STACK_SIZE);
        thread.spawn(work).map_err(|error| error.to_string())?;
        outcome.await.map_err(|_| "it ended with no outcome".to_string())?
    }
}

/// Runs a future where brokers do, and waits for it.
pub fn block_on<T: Send + 'static>(
    future: impl Future<Output = Attempt<T>> + Send + 'static,
) -> Attempt<T> {
    let task = tasks::runtime().map_err(|error| error.to_string())?.spawn(future);
    futures::executor::block_on(task).map_err(|error| error.to_string())?
}

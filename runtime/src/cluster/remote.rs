//! Running the goals that other nodes send. Each is a run of its own, on a thread of its own.

use std::sync::{Arc, Mutex};

use entail_lang::Atom;
use futures::channel::oneshot;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::messages::{self, Job};
use super::{Attempt, names};
use crate::engine::{Engine, Interrupter};
use crate::lock::locked;
use crate::options::Options;
use crate::outside::tasks::{self, io_ball};
use crate::report::Status;
use crate::value::Value;
use crate::world::World;

const STACK_SIZE: usize = 8 << 20;

#[derive(Clone)]
pub struct Worker {
    engine: Engine,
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
    pub fn prepare(&mut self, engine: Engine, options: &Options) {
        self.worker.get_or_insert_with(|| Worker::new(engine, options));
    }
}

impl World {
    pub fn remote_worker(&self) -> Option<Worker> {
        locked(&self.caller.slot).take();
        self.caller.worker.clone()
    }
}

struct StopOnDrop(Interrupter);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.interrupt();
    }
}

fn error(formal: Value) -> Value {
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
    pub fn new(engine: Engine, options: &Options) -> Worker {
        let slots = Arc::new(Semaphore::new(options.workers.get()));
        let options =
            Options { workers: std::num::NonZeroUsize::MIN, script: None, ..options.clone() };
        Worker { engine, options, slots }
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
        let outcome = match self
            .engine
            .remote_predicates()
            .into_iter()
            .find(|it| (it.1.as_str(), it.2) == (name, arity))
        {
            Some((module, ..)) => self.outcome(module, goal, constraints).await,
            None => Ok(undeclared(name, arity)),
        };
        let failure = |reason| Value::compound("error", [io_ball("run the goal", reason)]);
        messages::answer(&id, &outcome.unwrap_or_else(failure))
    }

    async fn outcome(&self, module: Atom, goal: Value, constraints: Value) -> Attempt<Value> {
        let slot = self.slots.clone().acquire_owned().await.ok();
        let (query, mut run) = (self.engine.remote_query()?, self.engine.new_run());
        let job = Value::compound("job", [Value::atom(module.as_str()), goal, constraints]);
        (run.bindings, run.wants_values) = (vec![("_Job".into(), job)], true);
        *run.caller() = Caller { worker: Some(self.clone()), slot: Mutex::new(slot) };
        let (_guard, (sender, outcome)) = (StopOnDrop(run.interrupter()), oneshot::channel());
        let options = self.options.clone();
        let work = move || {
            let mut found = None;
            let ending = run.run(
                &query,
                &options,
                Some(&mut |answer| {
                    found =
                        answer.values.iter().find(|it| it.0 == "_Outcome").map(|it| it.1.clone());
                    false
                }),
            );
            let reason =
                Value::String(ending.report.map_or(ending.status.name().into(), |it| it.message));
            _ = sender.send(match (ending.status, found) {
                (Status::Success, Some(outcome)) => {
                    outcome.map_err(|reason| format!("its answer cannot be sent: {reason}"))
                }
                (Status::Limit, _) => Ok(error(Value::compound("resource_error", [reason]))),
                _ => Ok(error(Value::compound("remote_error", [reason]))),
            });
        };
        let thread = std::thread::Builder::new().name("remote goal".into()).stack_size(STACK_SIZE);
        thread.spawn(work).map_err(|error| error.to_string())?;
        outcome.await.map_err(|_| "it ended with no outcome".to_string())?
    }
}

/// Runs a future where brokers do, and waits for it.
fn block_on<T: Send + 'static>(
    future: impl Future<Output = Attempt<T>> + Send + 'static,
) -> Attempt<T> {
    let task = tasks::runtime().map_err(|error| error.to_string())?.spawn(future);
    futures::executor::block_on(task).map_err(|error| error.to_string())?
}

impl Engine {
    /// Connects to the server now. Gives its address, without any credential.
    pub fn connect(&self) -> Attempt<String> {
        let broker = self.cluster().broker.clone();
        block_on(async move { broker.connect().await })
    }

    /// Runs the goals that nodes send for the predicates that are declared `remote`, until that
    /// can no longer be done.
    pub fn serve(&self, options: &Options, on_ready: Box<dyn FnOnce() + Send>) -> Attempt<()> {
        let queues =
            self.remote_predicates().into_iter().map(|it| names::queue(it.1.as_str(), it.2));
        block_on(self.cluster().broker.clone().serve(
            queues.collect(),
            Worker::new(self.clone(), options),
            on_ready,
        ))
    }
}

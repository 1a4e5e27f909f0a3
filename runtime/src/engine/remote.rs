//! An engine as a worker for other nodes, and as the keeper of their stores.

use std::sync::Arc;

use entail_base::options::Options;
use entail_base::value::Value;
use entail_lang::Atom;
use entail_lang::program::Query;
use entail_run::cluster::log::Extent;
use entail_run::cluster::remote::{Caller, GoalRunner, Worker, block_on, error};
use entail_run::cluster::stores::archive::Archive;
use entail_run::cluster::{Attempt, names};
use entail_run::outside::Interrupter;

use super::{Engine, Run};
use crate::report::{Answer, Status};

impl Engine {
    /// Connects to the server now. Gives its address, without any credential.
    pub fn connect(&self) -> Attempt<String> {
        let broker = self.0.cluster.broker.clone();
        block_on(async move { broker.connect().await })
    }

    /// Runs the goals that nodes send for the predicates that are declared `remote`, until that
    /// can no longer be done.
    pub fn serve(&self, options: &Options, on_ready: Box<dyn FnOnce() + Send>) -> Attempt<()> {
        let queues =
            self.remote_predicates().into_iter().map(|it| names::queue(it.1.as_str(), it.2));
        block_on(self.0.cluster.broker.clone().serve(
            queues.collect(),
            Worker::new(Arc::new(self.clone()), options),
            on_ready,
        ))
    }

    /// The name and the extent of each named store.
    pub fn stores(&self) -> Attempt<Vec<(String, Extent)>> {
        let broker = self.0.cluster.broker.clone();
        block_on(async move { broker.stores().await })
    }

    /// Does something with a named store as a whole, and waits for that.
    pub fn with_store<T: Send + 'static, F: Future<Output = Attempt<T>> + Send + 'static>(
        &self,
        name: &str,
        options: &Options,
        action: impl FnOnce(Archive) -> F,
    ) -> Attempt<T> {
        block_on(action(Archive::new(
            &self.0.cluster,
            name,
            Worker::new(Arc::new(self.clone()), options),
        )?))
    }

    /// It takes `_Job`, and gives `_Outcome`.
    fn job_query(&self, name: Atom) -> Result<Query, String> {
        let variables = ["_Job", "_Outcome"].map(Atom::new).into();
        let query = self.0.code.with_program(|program| program.library_query(name, variables));
        query.ok_or_else(|| "a library is missing".into())
    }
}

impl GoalRunner for Engine {
    fn module_of(&self, name: &str, arity: usize) -> Option<Atom> {
        self.remote_predicates()
            .into_iter()
            .find(|it| (it.1.as_str(), it.2) == (name, arity))
            .map(|it| it.0)
    }

    fn run(
        &self,
        name: Atom,
        job: Value,
        caller: Caller,
        options: &Options,
        interrupter: &Interrupter,
    ) -> Attempt<Value> {
        let (query, mut run) = (self.job_query(name)?, Run::new(&self.0, interrupter));
        (run.bindings, run.wants_values, run.world.peers.caller) =
            (vec![("_Job".into(), job)], true, caller);
        let mut found = None;
        let mut on_answer = |answer: &Answer| {
            found = answer.values.iter().find(|it| it.0 == "_Outcome").map(|it| it.1.clone());
            false
        };
        let ending = run.run(&query, options, Some(&mut on_answer));
        let reason =
            Value::String(ending.report.map_or(ending.status.name().into(), |it| it.message));
        match (ending.status, found) {
            (Status::Success, Some(outcome)) => {
                outcome.map_err(|reason| format!("its answer cannot be sent: {reason}"))
            }
            (Status::Limit, _) => Ok(error(Value::compound("resource_error", [reason]))),
            _ => Ok(error(Value::compound("remote_error", [reason]))),
        }
    }
}

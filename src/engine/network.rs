//! A running network, as its host sees it. `stdlib/embedding.ent` carries out the commands.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use entail_runtime::Attachments;
use futures::channel::mpsc;
use futures::future::{BoxFuture, FutureExt, Shared};
use futures::stream::{self, BoxStream, Stream, StreamExt};
use futures::{Sink, SinkExt};

use crate::background::{self, CancelOnDrop};
use crate::{Error, Query, Term};

/// How many terms an input takes before its sender must wait for the network to read them.
const INPUT_CAPACITY: usize = 256;

type Ending = Shared<BoxFuture<'static, Result<(), Error>>>;

/// A goal that is running as processes. Dropping it stops them.
///
/// The host names the goal's variables, and a new name in a tell or an ask is a new variable of
/// the store. A name keeps all of its value alive, so start that of an inner stream with `_`,
/// which hides it.
///
/// ```
/// # futures::executor::block_on(async {
/// let program = "alarm(Heat, State) :- Heat > 90 | State = on.";
/// let engine = entail::Engine::builder().source("alarm.ent", program).load().await?;
/// let network = engine.query("alarm(Heat, State)").start().await?;
///
/// assert!(network.tell("{Heat >= 95}").await?);
/// assert!(network.ask("State = on").await?);
/// assert!(!network.tell("{Heat < 20}").await?);
/// network.finish().await
/// # }).unwrap();
/// ```
#[must_use]
pub struct Network {
    commands: mpsc::UnboundedSender<Term>,
    attachments: Arc<Attachments>,
    /// The goal's variables that are not yet an input or an output.
    unattached: Vec<String>,
    ending: Ending,
    _guard: CancelOnDrop,
}

/// Adds terms to a stream of a [`Network`], no faster than that reads them. Closing or dropping
/// it ends the stream.
#[must_use]
pub struct Input(mpsc::Sender<Term>);

/// The items of a stream of a [`Network`], each once it is ground. Their producer is held back
/// while they are not read. If the run ends before the stream does, the last item says why.
#[must_use]
pub struct Output(BoxStream<'static, Result<Term, Error>>);

fn ended() -> Error {
    Error::new("the network has ended")
}

async fn why_ended(ending: Ending) -> Error {
    ending.await.err().unwrap_or_else(ended)
}

impl Network {
    pub(crate) async fn start(mut query: Query) -> Result<Network, Error> {
        if !query.is_text() {
            return Err(Error::new("only a goal from `Engine::query` can start a network"));
        }
        let (attachments, guard) = (query.run.attachments(), CancelOnDrop(query.interrupter()));
        let (commands, received) = mpsc::unbounded();
        query.run.commands = Some(attachments.input(received.boxed()));
        let (compiled, query) = background::spawn(|| Ok((query.compile()?, query))).await?;
        let names =
            compiled.into_iter().flat_map(|it| it.variable_names).map(|name| name.to_string());
        let unattached = names.filter(|name| !name.starts_with('_')).collect();
        let ending = background::spawn(|| query.run_quietly().into_result()).boxed().shared();
        Ok(Network { commands, attachments, unattached, ending, _guard: guard })
    }

    /// Makes a variable of the goal a stream that the host writes. It then has no name any more.
    pub fn input(&mut self, variable: &str) -> Result<Input, Error> {
        self.claim(variable)?;
        let (sender, receiver) = mpsc::channel(INPUT_CAPACITY);
        self.command("attach", [Term::atom(variable), self.attachments.input(receiver.boxed())]);
        Ok(Input(sender))
    }

    /// Makes a variable of the goal a stream that the host reads. It then has no name any more.
    pub fn output(&mut self, variable: &str) -> Result<Output, Error> {
        self.claim(variable)?;
        let (number, outflow) = self.attachments.output();
        self.command("attach", [Term::atom(variable), number]);
        let batches = stream::unfold(Some((outflow, self.ending.clone())), async |state| {
            let (mut outflow, ending) = state?;
            match outflow.next().await {
                Some(terms) => Some((terms.into_iter().map(Ok).collect(), Some((outflow, ending)))),
                None if outflow.is_complete() => None,
                None => Some((vec![Err(why_ended(ending).await)], None)),
            }
        });
        Ok(Output(batches.flat_map(stream::iter).fuse().boxed()))
    }

    /// Adds constraints to the store, all or none, as `try_tell/2` does. Returns whether they
    /// were consistent with it. The text is source: send the data of others through an [`Input`].
    pub async fn tell(&self, constraints: &str) -> Result<bool, Error> {
        Ok(self.request("tell", constraints).await? == Term::from(true))
    }

    /// Waits until the store entails a guard, or its negation, and returns which.
    pub async fn ask(&self, guard: &str) -> Result<bool, Error> {
        Ok(self.request("ask", guard).await? == Term::from(true))
    }

    /// Waits until a variable is ground, and returns its value.
    pub async fn value(&self, variable: &str) -> Result<Term, Error> {
        self.request("value", variable).await
    }

    /// Says that no more will be told, and waits for the processes to end. Those that read an
    /// [`Input`] go on until it is closed. Any that then wait for ever are a deadlock.
    pub async fn finish(self) -> Result<(), Error> {
        self.commands.close_channel();
        self.ending.clone().await
    }

    fn claim(&mut self, variable: &str) -> Result<(), Error> {
        let index = self.unattached.iter().position(|name| name == variable);
        let missing = || {
            Error::new(format!("the goal has no variable `{variable}` that is free to be a stream"))
        };
        index.map(|index| _ = self.unattached.swap_remove(index)).ok_or_else(missing)
    }

    /// If the network has ended, whatever waits for the command's effect finds that out.
    fn command(&self, name: &str, arguments: impl IntoIterator<Item = Term>) {
        _ = self.commands.unbounded_send(Term::compound(name, arguments));
    }

    async fn request(&self, kind: &str, text: &str) -> Result<Term, Error> {
        // The end of this input cancels the request, when the future is dropped.
        let (_is_wanted, never) = mpsc::channel(0);
        let (output, mut replies) = self.attachments.output();
        let input = self.attachments.input(never.boxed());
        self.command("request", [Term::atom(kind), text.into(), output, input]);
        let Some(Term::Compound(name, mut parts)) =
            replies.next().await.and_then(|mut batch| batch.pop())
        else {
            return Err(why_ended(self.ending.clone()).await);
        };
        match (name.as_str(), parts.pop()) {
            ("reply", Some(reply)) => Ok(reply),
            (_, reason) => Err(Error::new(format!(
                "cannot {kind} `{text}`: {}",
                reason.unwrap_or(false.into())
            ))),
        }
    }
}

impl Sink<Term> for Input {
    type Error = Error;

    fn poll_ready(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.0.poll_ready(context).map_err(|_| ended())
    }

    fn start_send(mut self: Pin<&mut Self>, term: Term) -> Result<(), Error> {
        self.0.start_send(term).map_err(|_| ended())
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.0.poll_close_unpin(context).map_err(|_| ended())
    }
}

impl Stream for Output {
    type Item = Result<Term, Error>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}

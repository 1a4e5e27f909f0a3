//! Answers, and the stream of them.

use std::fmt;
use std::pin::Pin;
use std::sync::mpsc;
use std::task::{Context, Poll, ready};

use futures::stream::{self, BoxStream, Stream, StreamExt};
use serde::de::DeserializeOwned;

use crate::background::{self, CancelOnDrop};
use crate::{Error, Query, Status, Term, from_term};

/// What a goal's variables are bound to. It displays as the command line prints it.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer(entail_runtime::Answer);

impl Answer {
    pub(crate) fn new(inner: &entail_runtime::Answer) -> Answer {
        Answer(inner.clone())
    }

    /// The value of a variable. A cyclic term has none, nor has one over 256 levels deep.
    pub fn term(&self, variable: &str) -> Result<&Term, Error> {
        let found = self.0.values.iter().find(|(name, _)| name == variable);
        let (_, value) =
            found.ok_or_else(|| Error::new(format!("the answer has no variable `{variable}`")))?;
        value
            .as_ref()
            .map_err(|reason| Error::new(format!("`{variable}` has no value in Rust: {reason}")))
    }

    /// The value of a variable, by [`from_term`].
    pub fn get<T: DeserializeOwned>(&self, variable: &str) -> Result<T, Error> {
        from_term(self.term(variable)?)
    }

    /// The name and the text of each variable that is shown, in the order of the goal.
    pub fn bindings(&self) -> &[(String, String)] {
        &self.0.bindings
    }

    /// What must also hold of the variables that are unbound, as text.
    pub fn constraints(&self) -> &[String] {
        &self.0.constraints
    }

    /// Whether asking for another answer could find one.
    pub fn may_have_more(&self) -> bool {
        self.0.may_have_more
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The answers of a [`Query`]. An error is the last item: an uncaught exception, a process that
/// failed, a deadlock or a limit. Dropping it stops the run.
#[must_use]
pub struct Answers {
    items: BoxStream<'static, Result<Answer, Error>>,
    /// The search waits on this after each answer.
    wants_more: mpsc::Sender<()>,
    has_asked: bool,
    _guard: CancelOnDrop,
}

impl Answers {
    pub(crate) fn of(query: Query) -> Answers {
        let (sender, early) = futures::channel::mpsc::unbounded();
        let (wants_more, wishes) = mpsc::channel();
        let guard = CancelOnDrop(query.interrupter());
        let ending = background::spawn(move || {
            // The last is held back, as it may prove to be the state of a deadlock.
            let mut last = None;
            let outcome = query.run(|answer| {
                if answer.may_have_more() {
                    return sender.unbounded_send(Ok(answer)).is_ok() && wishes.recv().is_ok();
                }
                last = Some(answer);
                false
            });
            if outcome.status == Status::Failure && outcome.reports.is_empty() {
                return Ok(None);
            }
            outcome.into_result().map(|()| last)
        });
        let last = stream::once(ending).filter_map(async |ending| ending.transpose());
        Answers {
            items: early.chain(last).fuse().boxed(),
            wants_more,
            has_asked: true,
            _guard: guard,
        }
    }
}

impl Stream for Answers {
    type Item = Result<Answer, Error>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if !std::mem::replace(&mut self.has_asked, true) {
            _ = self.wants_more.send(());
        }
        let item = ready!(self.items.poll_next_unpin(context));
        self.has_asked = false;
        Poll::Ready(item)
    }
}

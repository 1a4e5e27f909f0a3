//! What a worker hands to a connection's task.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use entail_base::serial::Key;
use entail_base::value::Value;
use futures::{Stream, StreamExt, stream};
use tokio::sync::{mpsc, oneshot};

use crate::outside::tasks::{Feed, Item, io_ball};
use crate::outside::{Debt, Encoding, Event, Inbox, Outflow, Outlet, WhenFull};

/// The messages of a WebSocket that may wait for the program.
const MESSAGES_READ_AHEAD: usize = 8;

/// Names and values, as the program has written them.
pub type Headers = Vec<(String, String)>;

pub enum Content {
    Whole(Vec<u8>),
    Stream(Sending),
}

pub enum Reply {
    Response(u16, Headers, Content),
    WebSocket(Channel),
    /// The server's own answer, with this status.
    Refusal(u16),
}

/// The means to answer one request.
pub struct Exchange {
    reply: Option<oneshot::Sender<(Reply, Debt)>>,
    inbox: Arc<Inbox>,
    /// How many scopes had been opened when the program was given the request.
    pub delivered_after: Option<u64>,
    /// Whether some process has begun the response.
    pub is_begun: bool,
    pub when_full: WhenFull,
}

impl Exchange {
    pub fn new(
        inbox: Arc<Inbox>,
        when_full: WhenFull,
    ) -> (Exchange, oneshot::Receiver<(Reply, Debt)>) {
        let (sender, receiver) = oneshot::channel();
        (
            Exchange {
                reply: Some(sender),
                inbox,
                delivered_after: None,
                is_begun: false,
                when_full,
            },
            receiver,
        )
    }

    pub fn is_awaited(&self) -> bool {
        self.reply.as_ref().is_some_and(|sender| !sender.is_closed())
    }

    /// If the client has left, the reply is dropped.
    pub fn answer(&mut self, reply: Reply) {
        if let Some(sender) = self.reply.take() {
            _ = sender.send((reply, self.inbox.owe()));
        }
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.answer(Reply::Refusal(if self.delivered_after.is_some() { 500 } else { 503 }));
    }
}

/// The far end of an output that goes to a peer. Dropping it ends that output.
pub struct Sending {
    values: Outflow,
    pub key: Key,
    inbox: Arc<Inbox>,
    pub encoding: Encoding,
    /// Whether its scope is to fail if the peer leaves first. Otherwise the rest is thrown away.
    pub is_vital: bool,
    /// An error for its scope in any case.
    pub failure: Option<Value>,
    has_ended: bool,
}

impl Sending {
    pub fn new(inbox: &Arc<Inbox>, encoding: Encoding, is_vital: bool) -> (Outlet, Sending) {
        let (mut outlet, values) = Outlet::new(inbox);
        outlet.encoding = encoding;
        let (key, inbox) = (outlet.key(), inbox.clone());
        (
            outlet,
            Sending { values, key, inbox, encoding, is_vital, failure: None, has_ended: false },
        )
    }

    /// Whether the stream has come to its end, and was not cut short with its scope.
    pub fn is_complete(&self) -> bool {
        self.values.is_complete()
    }
}

impl Stream for Sending {
    type Item = Vec<Value>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Vec<Value>>> {
        let batch = ready!(self.values.poll_next_unpin(context));
        self.has_ended = batch.is_none();
        Poll::Ready(batch)
    }
}

impl Drop for Sending {
    fn drop(&mut self) {
        let has_lost_peer = self.is_vital && !self.has_ended;
        let lost = || has_lost_peer.then(|| io_ball("send the rest", "the client has left"));
        self.inbox
            .post(self.key, self.failure.take().or_else(lost).map_or(Event::Ended, Event::Failed));
    }
}

/// A WebSocket's ends of its two streams.
pub struct Channel {
    pub incoming: mpsc::Sender<Value>,
    /// It is closed when the program has had every message, or can have no more.
    pub is_read: oneshot::Receiver<()>,
    pub outgoing: Sending,
}

impl Channel {
    /// The feed is that of the messages that arrive.
    pub fn new(outgoing: Sending) -> (Channel, Feed) {
        let (incoming, mut messages) = mpsc::channel(MESSAGES_READ_AHEAD);
        let (reading, is_read) = oneshot::channel();
        let next = move |context: &mut Context<'_>| {
            let _lives_as_long = &reading;
            messages.poll_recv(context)
        };
        let feed = stream::poll_fn(next).map(Item::Value).ready_chunks(MESSAGES_READ_AHEAD).map(Ok);
        (Channel { incoming, is_read, outgoing }, feed.boxed())
    }
}

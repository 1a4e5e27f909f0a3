//! Bodies, on their way out and in.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use entail_lang::atom;
use futures::stream::{self, StreamExt};
use http_body_util::BodyExt;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use tokio::time::{Instant, timeout, timeout_at};

use super::message::Content;
use super::settings::BodyForm;
use crate::outside::lines::{as_codes, as_text};
use crate::outside::tape::Tape;
use crate::outside::tasks::{self, Attached};

/// A body that comes more slowly than this, beyond a first wait, has timed out.
const LEAST_BYTES_A_SECOND: u64 = 1024;

/// `Guard` is dropped when hyper is done with the body, and before its output hears of that.
pub struct Outgoing<Guard = ()> {
    pub _guard: Guard,
    pub content: Content,
}

impl<Guard: Unpin> Body for Outgoing<Guard> {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let bytes = match &mut self.content {
            Content::Whole(bytes) => Some(std::mem::take(bytes)).filter(|it| !it.is_empty()),
            Content::Stream(sending) => match ready!(sending.poll_next_unpin(context)) {
                // The peer must not take a part for the whole.
                None if !sending.is_complete() => {
                    return Poll::Ready(Some(Err(io::Error::other("its stream was cut short"))));
                }
                batch => batch.map(|batch| sending.encoding.bytes_of(batch)),
            },
        };
        Poll::Ready(bytes.map(|bytes| Ok(Frame::data(bytes.into()))))
    }

    fn is_end_stream(&self) -> bool {
        matches!(&self.content, Content::Whole(bytes) if bytes.is_empty())
    }

    fn size_hint(&self) -> SizeHint {
        match &self.content {
            Content::Whole(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Content::Stream(_) => SizeHint::default(),
        }
    }
}

pub enum Unread {
    TooLarge,
    /// `may_take` has said no.
    NoRoom,
    TimedOut,
    Broken(hyper::Error),
}

/// A body that has arrived, or is yet to be read.
pub enum Received {
    Text(Vec<u8>),
    Bytes(Vec<u8>),
    Stream(Incoming, Duration),
}

impl Received {
    /// `patience` is for each piece. `may_take` is asked before more bytes are kept.
    pub async fn read(
        mut body: Incoming,
        form: BodyForm,
        largest: usize,
        patience: Duration,
        mut may_take: impl FnMut(usize) -> bool,
    ) -> Result<Received, Unread> {
        if form == BodyForm::Stream {
            return Ok(Received::Stream(body, patience));
        }
        if body.size_hint().lower() > largest as u64 {
            return Err(Unread::TooLarge);
        }
        let (mut bytes, mut started) = (Vec::new(), None);
        while !body.is_end_stream() {
            let (now, earned) = (Instant::now(), bytes.len() as u64 / LEAST_BYTES_A_SECOND);
            let deadline =
                now.min(*started.get_or_insert(now) + Duration::from_secs(earned)) + patience;
            let frame = timeout_at(deadline, body.frame()).await.map_err(|_| Unread::TimedOut)?;
            let Some(frame) = frame.transpose().map_err(Unread::Broken)? else { break };
            let piece = frame.into_data().unwrap_or_default();
            (bytes.len() + piece.len() <= largest).then_some(()).ok_or(Unread::TooLarge)?;
            may_take(piece.len()).then(|| bytes.extend_from_slice(&piece)).ok_or(Unread::NoRoom)?;
        }
        Ok(if form == BodyForm::Text { Received::Text(bytes) } else { Received::Bytes(bytes) })
    }

    /// Writes a string, or `bytes(Chunks)`. A stream that breaks off is an error if it `is_vital`, and otherwise
    /// ends in the item `cut_short`.
    pub fn write(self, tape: &mut Tape, parts: &mut Vec<Attached>, is_vital: bool) {
        match self {
            Received::Text(bytes) => tape.string(&as_text(&bytes)),
            Received::Bytes(bytes) => tape.string(&as_codes(&bytes)),
            Received::Stream(body, patience) => {
                let next = move |mut body: Incoming| async move {
                    let frame = timeout(patience, body.frame()).await?;
                    let frame = frame.transpose().map_err(io::Error::other)?;
                    Ok(frame.map(|frame| (frame.into_data().unwrap_or_default().to_vec(), body)))
                };
                let feed = tasks::bytes(stream::try_unfold(body, next).boxed(), "a body".into());
                let cut_short =
                    || vec![tasks::Item::Value(entail_base::value::Value::atom("cut_short"))];
                let feed =
                    feed.map(
                        move |it| {
                            if is_vital { it } else { Ok(it.unwrap_or_else(|_| cut_short())) }
                        },
                    );
                parts.push(Attached::Input(feed.boxed()));
                tape.variable();
                tape.compound(atom!("bytes"), 1);
            }
        }
    }
}

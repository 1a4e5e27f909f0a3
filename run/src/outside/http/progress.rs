//! How far a connection of a server has come, and so how long its client may yet take.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use entail_base::lock::locked;
use smallvec::SmallVec;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::Instant;

use crate::outside::{Debt, Inbox};

/// A client that has closed its side may still be listening, or may have left. It is taken to have left once
/// nothing has been sent for this long.
const PATIENCE_AFTER_ITS_END: Duration = Duration::from_secs(3);
/// The same while its body is being read, all of which must be at hand by then.
const PATIENCE_FOR_THE_BODY: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// It waits for a request, of which something may have come.
    Idle {
        has_input: bool,
    },
    Reading,
    Answering,
    /// All of the response is with hyper, and perhaps not yet with the system.
    Flushing,
}

/// What is to be done when a deadline has passed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overdue {
    Close,
    RefuseSlowRequest,
    ShowEnd,
}

struct State {
    phase: Phase,
    /// When it became idle, and otherwise when it last wrote or saw the client's end.
    since: Instant,
    is_blocked: bool,
    /// Whether the client has closed its side, and whether hyper may know of that.
    has_ended: bool,
    shows_end: bool,
    debts: SmallVec<[Debt; 1]>,
}

#[derive(Clone)]
pub struct Progress(Arc<Mutex<State>>);

impl Progress {
    pub fn new() -> Progress {
        Progress(Arc::new(Mutex::new(State {
            phase: Phase::Idle { has_input: false },
            since: Instant::now(),
            is_blocked: false,
            has_ended: false,
            shows_end: false,
            debts: SmallVec::new(),
        })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        locked(&self.0)
    }

    /// Whether the latest write has had to wait for the client.
    pub fn is_blocked(&self) -> bool {
        self.state().is_blocked
    }

    pub fn enter(&self, phase: Phase) {
        self.state().phase = phase;
    }

    pub fn show_end(&self) {
        self.state().shows_end = true;
    }

    pub fn deadline(&self, idle_timeout: Duration) -> Option<(Instant, Overdue)> {
        let state = self.state();
        let (patience, overdue) = match state.phase {
            Phase::Idle { has_input: true } => (idle_timeout, Overdue::RefuseSlowRequest),
            Phase::Idle { has_input: false } => (idle_timeout, Overdue::Close),
            _ if state.is_blocked => (idle_timeout, Overdue::Close),
            _ if !state.has_ended || state.shows_end => return None,
            Phase::Reading => (PATIENCE_FOR_THE_BODY, Overdue::ShowEnd),
            _ => (PATIENCE_AFTER_ITS_END, Overdue::ShowEnd),
        };
        Some((state.since + patience, overdue))
    }
}

/// Goes with the body of a response. From its end until that has been written, the run may not end.
pub struct Responding {
    pub progress: Progress,
    pub inbox: Arc<Inbox>,
    pub debt: Option<Debt>,
}

impl Drop for Responding {
    fn drop(&mut self) {
        let mut state = self.progress.state();
        state.phase = Phase::Flushing;
        state.debts.push(self.debt.take().unwrap_or_else(|| self.inbox.owe()));
    }
}

/// A socket that keeps a [`Progress`] up to date.
pub struct Watched<S> {
    pub socket: S,
    pub progress: Progress,
}

impl<S> Watched<S> {
    fn note_write<T>(&self, written: Poll<T>) -> Poll<T> {
        let mut state = self.progress.state();
        let was_blocked = std::mem::replace(&mut state.is_blocked, written.is_pending());
        if !was_blocked && (written.is_pending() || state.has_ended) {
            state.since = Instant::now();
        }
        written
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Watched<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.socket).poll_read(context, buffer))?;
        let (is_end, mut state) = (buffer.filled().len() == before, self.progress.state());
        if let Phase::Idle { has_input } = &mut state.phase {
            *has_input |= !is_end;
        } else if is_end && !state.shows_end {
            if !std::mem::replace(&mut state.has_ended, true) && !state.is_blocked {
                state.since = Instant::now();
            }
            // The deadline, or the end of the response, has it read again.
            return Poll::Pending;
        }
        Poll::Ready(Ok(()))
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Watched<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.socket).poll_write(context, bytes);
        self.note_write(written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.socket).poll_write_vectored(context, slices);
        self.note_write(written)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let flushed = Pin::new(&mut self.socket).poll_flush(context);
        if flushed.is_pending() {
            return self.note_write(flushed);
        }
        let mut state = self.progress.state();
        state.is_blocked = false;
        state.debts.clear();
        if state.phase == Phase::Flushing {
            (state.phase, state.since) = (Phase::Idle { has_input: false }, Instant::now());
            if state.has_ended {
                context.waker().wake_by_ref();
            }
        }
        flushed
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}

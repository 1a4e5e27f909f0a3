//! Numbers that are given out once in the life of the process.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Instant;

use entail_heap::Term;

/// When the runtime first needed to know.
pub static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

/// For a port or a [`Key`].
pub fn next_serial() -> i64 {
    static NEXT: AtomicI64 = AtomicI64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Names a timer, an input, an output or an open file. None is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub i64);

impl Key {
    #[allow(clippy::new_without_default)]
    pub fn new() -> Key {
        Key(next_serial())
    }

    pub fn of(term: Term) -> Key {
        Key(term.resolved().as_small_int().unwrap_or_default())
    }

    pub fn term(self) -> Term {
        Term::int(self.0)
    }
}

static LAST_TICKET: AtomicI64 = AtomicI64::new(0);

/// A place in the line of the searches that wait for rest. It is also the time in nanoseconds, as of
/// the latest [`wind_tickets`], since reading the clock would cost more than a small call does.
#[inline]
pub fn next_ticket() -> Term {
    Term::int(LAST_TICKET.fetch_add(1, Ordering::Relaxed) + 1)
}

pub fn wind_tickets(now: Instant) {
    LAST_TICKET
        .fetch_max(now.saturating_duration_since(*STARTED).as_nanos() as i64, Ordering::Relaxed);
}

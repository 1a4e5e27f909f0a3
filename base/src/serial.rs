//! Numbers that are given out once in the life of the process.

use std::sync::atomic::{AtomicI64, Ordering};

use entail_heap::Term;

use crate::arithmetic::STARTED;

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

/// A place in the line of the searches that wait for rest, which is also the time in nanoseconds.
pub fn next_ticket() -> Term {
    static LAST: AtomicI64 = AtomicI64::new(0);
    let now = STARTED.elapsed().as_nanos() as i64;
    let after = |last: i64| now.max(last + 1);
    Term::int(
        LAST.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |last| Some(after(last)))
            .map_or(now, after),
    )
}

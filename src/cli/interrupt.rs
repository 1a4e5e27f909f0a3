//! Ctrl-C. The first stops the running goal, which flushes its output. The second ends the
//! process, since a goal that is blocked in a read never notices the first.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use entail::{Interrupter, Query, Status};

/// Whom the next Ctrl-C stops.
static TARGET: Mutex<Option<Interrupter>> = Mutex::new(None);

fn target() -> MutexGuard<'static, Option<Interrupter>> {
    TARGET.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes the next Ctrl-C stop this query.
pub fn watch(query: Query) -> Query {
    static INSTALL: Once = Once::new();
    *target() = Some(query.interrupter());
    // Without a handler Ctrl-C ends the process, which is no reason to refuse to run.
    INSTALL.call_once(|| _ = ctrlc::set_handler(on_ctrl_c));
    query
}

fn on_ctrl_c() {
    match target().take() {
        Some(interrupter) => interrupter.interrupt(),
        None => std::process::exit(Status::Interrupted.exit_code().into()),
    }
}

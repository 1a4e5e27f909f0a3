//! Ctrl-C. The first stops the running goal, which flushes its output. The second ends the
//! process, since a goal that is blocked in a read never notices the first.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use entail::{Query, Status};

type Stop = Box<dyn FnOnce() + Send>;

/// Whom the next Ctrl-C stops.
static TARGET: Mutex<Option<Stop>> = Mutex::new(None);

fn target() -> MutexGuard<'static, Option<Stop>> {
    TARGET.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes the next Ctrl-C stop this query.
pub fn watch(query: Query) -> Query {
    let interrupter = query.interrupter();
    on_next(move || interrupter.interrupt());
    query
}

pub fn on_next(stop: impl FnOnce() + Send + 'static) {
    static INSTALL: Once = Once::new();
    *target() = Some(Box::new(stop));
    // Without a handler Ctrl-C ends the process, which is no reason to refuse to run.
    INSTALL.call_once(|| _ = ctrlc::set_handler(on_ctrl_c));
}

fn on_ctrl_c() {
    match target().take() {
        Some(stop) => stop(),
        None => std::process::exit(Status::Interrupted.exit_code().into()),
    }
}

//! Ctrl-C. The first stops the running goal, which flushes its output. The second ends the
//! process, since a goal that is blocked in a read never notices the first.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use entail::{Engine, Interrupter, Status};

/// Whom the next Ctrl-C stops.
static TARGET: Mutex<Option<Interrupter>> = Mutex::new(None);

fn target() -> MutexGuard<'static, Option<Interrupter>> {
    TARGET.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes the next Ctrl-C stop this engine's goal.
pub fn direct_to(engine: &Engine) {
    static INSTALL: Once = Once::new();
    *target() = Some(engine.interrupter());
    // Without a handler Ctrl-C ends the process, which is no reason to refuse to run.
    INSTALL.call_once(|| _ = ctrlc::set_handler(on_ctrl_c));
}

fn on_ctrl_c() {
    match target().take() {
        Some(interrupter) => interrupter.interrupt(),
        None => std::process::exit(Status::Interrupted.exit_code().into()),
    }
}

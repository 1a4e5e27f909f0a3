//! The one way out of the process, which loses no output silently.

use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use entail::process::standard_output_failure;
use entail::{Diagnostic, Engine, Status};

use super::printer;

/// A stuck thread may hold a lock that the last work needs.
const PATIENCE: Duration = Duration::from_millis(300);

/// The program, once it is loaded, and whether its status is wanted as JSON.
static PROGRAM: Mutex<Option<(Engine, bool)>> = Mutex::new(None);

fn slot() -> MutexGuard<'static, Option<(Engine, bool)>> {
    PROGRAM.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Names the program whose files are written out, and which is blamed, at a sudden end.
pub fn name_program(engine: &Engine, json: bool) {
    *slot() = Some((engine.clone(), json));
}

pub fn program() -> Option<(Engine, bool)> {
    slot().clone()
}

/// Does some last work on a thread of its own. False if it did not finish in time.
pub fn attempt(work: impl FnOnce() + Send + 'static) -> bool {
    let (done, is_done) = mpsc::channel();
    _ = std::thread::Builder::new().spawn(move || {
        work();
        _ = done.send(());
    });
    is_done.recv_timeout(PATIENCE).is_ok()
}

pub fn write_out() {
    if let Some((engine, _)) = program() {
        engine.write_out();
    }
}

/// Ends a process whose run may still be going.
pub fn exit_suddenly(status: u8) -> ! {
    attempt(write_out);
    std::process::exit(settle(status).into())
}

/// The status to leave with, for a command that has come to `status`.
pub fn settle(status: u8) -> u8 {
    let error = Status::Error.exit_code();
    let failure = standard_output_failure();
    if let Some(failure) = failure.filter(|_| !printer::has_reported_output_failure()) {
        printer::report(&Diagnostic::error(failure).to_string());
    }

    if failure.is_some() { error } else { status }
}

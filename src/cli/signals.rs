//! Ctrl-C and SIGTERM. Both stop the running goal, which then writes out its output and files, unless it has
//! asked for them with `signals/2`.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use entail::{Query, Status};

use super::ending;

/// From now on, a signal that ends the process first writes out what this program has open.
pub fn watch_program(engine: &entail::Engine, json: bool) {
    ending::name_program(engine, json);
    listen();
}

type Stop = Box<dyn FnOnce() + Send>;

/// Whom the next signal stops.
static TARGET: Mutex<Option<Stop>> = Mutex::new(None);
static IS_IDLE: AtomicBool = AtomicBool::new(true);

fn target() -> MutexGuard<'static, Option<Stop>> {
    TARGET.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes the next signal stop this query.
pub fn watch(query: Query) -> Query {
    let interrupter = query.interrupter();
    on_next(move || interrupter.interrupt());
    query
}

pub fn on_next(stop: impl FnOnce() + Send + 'static) {
    *target() = Some(Box::new(stop));
    IS_IDLE.store(false, SeqCst);
    obey_termination();
}

/// No goal runs until the next is watched, so SIGTERM has nothing to wait for.
pub fn rest() {
    IS_IDLE.store(true, SeqCst);
    obey_termination();
}

/// Without its handler a signal ends the process, which is no reason to refuse to run.
pub fn listen() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        _ = ctrlc::set_handler(on_ctrl_c);
        #[cfg(unix)]
        termination::listen();
    });
}

/// The second Ctrl-C does not wait, since one enormous step never notices the first.
fn on_ctrl_c() {
    if entail::process::is_signal_taken("int") {
        return;
    }
    let stop = target().take();
    match stop {
        Some(stop) => stop(),
        None => ending::exit_suddenly(Status::Interrupted.exit_code()),
    }
}

/// After a SIGTERM, ends the process by that signal, which is what its sender expects to see.
pub fn obey_termination() {
    #[cfg(unix)]
    termination::obey();
}

#[cfg(unix)]
mod termination {
    use std::time::Duration;

    use signal_hook::consts::SIGTERM;
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    use super::{AtomicBool, IS_IDLE, SeqCst, ending, target};

    /// A goal has this long to stop.
    const GRACE: Duration = Duration::from_secs(2);

    static HAS_COME: AtomicBool = AtomicBool::new(false);

    pub fn listen() {
        let Ok(mut signals) = Signals::new([SIGTERM]) else { return };
        let listener = std::thread::Builder::new().name("signals".into());
        let started = listener.spawn(move || signals.forever().for_each(|_| wind_up()));
        if started.is_err() {
            // The handler outlives its listener, and would swallow the signal.
            let always = std::sync::Arc::new(AtomicBool::new(true));
            _ = signal_hook::flag::register_conditional_default(SIGTERM, always);
        }
    }

    fn wind_up() {
        if entail::process::is_signal_taken("term") {
            return;
        }
        HAS_COME.store(true, SeqCst);
        if !IS_IDLE.load(SeqCst) {
            let stop = target().take();
            stop.into_iter().for_each(|stop| stop());
            std::thread::sleep(GRACE);
        }
        ending::attempt(ending::write_out);
        obey();
    }

    pub fn obey() {
        if HAS_COME.load(SeqCst) {
            _ = emulate_default_handler(SIGTERM);
        }
    }
}

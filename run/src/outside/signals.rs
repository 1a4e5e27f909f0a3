//! Signals as a stream. While some stream has claimed a signal, that does not have its usual effect.
#![allow(unsafe_code)]

use std::io;
use std::sync::Once;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::time::{Duration, Instant};

use super::tasks::Feed;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Signal(usize);

const NAMES: [&str; 5] = ["term", "int", "hup", "usr1", "usr2"];

static CLAIMS: [AtomicUsize; NAMES.len()] = [const { AtomicUsize::new(0) }; NAMES.len()];
static INSTALLED: [Once; NAMES.len()] = [const { Once::new() }; NAMES.len()];
/// Whether each was claimed when it last came, unless that has been asked since. By then the claim may be gone.
static VERDICTS: [AtomicU8; NAMES.len()] = [const { AtomicU8::new(NO_VERDICT) }; NAMES.len()];
const NO_VERDICT: u8 = 2;

/// An older handler runs first, and the thread that it wakes may ask before there is a verdict.
const PATIENCE: Duration = Duration::from_millis(200);

impl Signal {
    pub fn named(name: &str) -> Option<Signal> {
        NAMES.iter().position(|&known| known == name).map(Signal)
    }

    /// For another handler of the signal, which has just come: whether a program has taken it. It is
    /// asked once for each, and not within the handler itself.
    pub fn is_taken(self) -> bool {
        let started = Instant::now();
        while INSTALLED[self.0].is_completed() && started.elapsed() < PATIENCE {
            match VERDICTS[self.0].swap(NO_VERDICT, SeqCst) {
                NO_VERDICT => std::thread::sleep(Duration::from_millis(1)),
                verdict => return verdict == u8::from(true),
            }
        }
        CLAIMS[self.0].load(SeqCst) > 0
    }
}

#[cfg(not(unix))]
pub fn feed(_: &[Signal]) -> io::Result<Feed> {
    Err(io::ErrorKind::Unsupported.into())
}

/// The names of these signals, as they come.
#[cfg(unix)]
pub fn feed(signals: &[Signal]) -> io::Result<Feed> {
    use futures::stream::{self, StreamExt};

    let _context = super::tasks::runtime()?.enter();
    let each: io::Result<Vec<_>> = signals.iter().map(|&signal| unix::feed(signal)).collect();
    Ok(stream::select_all(each?).boxed())
}

#[cfg(unix)]
mod unix {
    use entail_base::value::Value;
    use futures::stream::{self, StreamExt};
    use tokio::signal::unix::{SignalKind, signal};

    use super::{CLAIMS, Feed, INSTALLED, NAMES, SeqCst, Signal, VERDICTS, io};
    use crate::outside::tasks::Item;

    const NUMBERS: [i32; NAMES.len()] =
        [libc::SIGTERM, libc::SIGINT, libc::SIGHUP, libc::SIGUSR1, libc::SIGUSR2];

    struct Claim(Signal);

    impl Drop for Claim {
        fn drop(&mut self) {
            CLAIMS[self.0.0].fetch_sub(1, SeqCst);
        }
    }

    /// A handler cannot be removed again, so this one stands in for the default while there is no claim.
    fn install(Signal(index): Signal) {
        // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills that in.
        let had_default = unsafe {
            let mut former: libc::sigaction = std::mem::zeroed();
            libc::sigaction(NUMBERS[index], std::ptr::null(), &mut former) == 0
                && former.sa_sigaction == libc::SIG_DFL
        };
        let action = move || {
            let is_claimed = CLAIMS[index].load(SeqCst) > 0;
            VERDICTS[index].store(is_claimed.into(), SeqCst);
            if had_default && !is_claimed {
                _ = signal_hook::low_level::emulate_default_handler(NUMBERS[index]);
            }
        };
        // SAFETY: the action uses only atomics and a function that is made for handlers.
        _ = unsafe { signal_hook::low_level::register(NUMBERS[index], action) };
    }

    pub fn feed(wanted: Signal) -> io::Result<Feed> {
        INSTALLED[wanted.0].call_once(|| install(wanted));
        let mut arrivals = signal(SignalKind::from_raw(NUMBERS[wanted.0]))?;
        CLAIMS[wanted.0].fetch_add(1, SeqCst);
        let claim = Claim(wanted);
        let name = move |()| {
            let Claim(signal) = &claim;
            Ok(vec![Item::Value(Value::atom(NAMES[signal.0]))])
        };
        Ok(stream::poll_fn(move |context| arrivals.poll_recv(context)).map(name).boxed())
    }
}

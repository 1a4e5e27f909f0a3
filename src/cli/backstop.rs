//! The limits of last resort. A run checks its time and its heap between steps, which misses one
//! enormous step, and memory that it does not count, such as text being read. These end the process.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use entail::process::{Activity, Limit, is_reserving};
use entail::{Console, Diagnostic, Outcome, Status};

use super::ending;
use super::printer::Printer;

/// The process may take this much, and a fifth of the limit, beyond it: for code, stacks and buffers.
const OVERHEAD: usize = 32 << 20;
/// A thread looks at the size of the process each time that it has asked for this much.
const CHECK_INTERVAL: usize = 4 << 20;
/// Addresses that are set aside, so that a report can be made when the rest have run out.
const SPARE_BYTES: usize = 16 << 20;

static MAX_MEMORY: AtomicUsize = AtomicUsize::new(usize::MAX);
static IS_TIMED: AtomicBool = AtomicBool::new(false);
static HAS_STRUCK: AtomicBool = AtomicBool::new(false);
static SPARE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

thread_local! {
    static UNCHECKED: Cell<usize> = const { Cell::new(0) };
    static IS_STRIKING: Cell<bool> = const { Cell::new(false) };
}

/// Makes ready for a limit on the address space, if there is one.
pub fn prepare() {
    let Some(bytes) = entail::process::address_space() else { return };
    ration_arenas(bytes);
    if let Ok(mut spare) = SPARE.lock() {
        spare.reserve_exact(SPARE_BYTES.min(bytes / 16));
    }
}

/// The GNU allocator sets 64 MB of addresses aside for each thread, which soon leaves none.
fn ration_arenas(_address_space: usize) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it only sets a parameter of the allocator, and no other thread runs yet.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, (_address_space >> 30).clamp(1, 64) as i32);
    }
}

pub fn limit_memory(bytes: usize) {
    MAX_MEMORY.store(bytes, Relaxed);
}

/// The time counts from now, so it covers loading.
pub fn limit_time(limit: Duration, grace: Duration) {
    IS_TIMED.store(true, Relaxed);
    // Without the thread there is still the run's own limit.
    _ = std::thread::Builder::new().name("backstop".into()).spawn(move || {
        std::thread::sleep(limit.saturating_add(grace));
        if IS_TIMED.load(Relaxed) {
            strike(Limit::Time(limit));
        }
    });
}

/// The run has ended, and only its reports are left.
pub fn stop_the_clock() {
    IS_TIMED.store(false, Relaxed);
}

/// Returns only if another call is ending the process already.
fn strike(limit: Limit) {
    if HAS_STRUCK.swap(true, Relaxed) {
        return;
    }
    IS_STRIKING.set(true);
    drop(SPARE.try_lock().map(|mut spare| std::mem::take(&mut *spare)));
    let activity = Activity::current();
    ending::attempt(ending::write_out);
    if !ending::attempt(move || report(limit, activity)) {
        super::printer::report(&format!("error: {}", limit.message()));
    }
    std::process::exit(Status::Limit.exit_code().into());
}

/// A refused allocation must not return, since its caller would abort.
#[cold]
fn give_up() -> ! {
    strike(Limit::Machine);
    if IS_STRIKING.get() {
        _ = std::io::stderr().write_all(b"error: out of memory\n");
        std::process::exit(Status::Limit.exit_code().into());
    }
    loop {
        std::thread::sleep(Duration::from_secs(1));
    }
}

fn report(limit: Limit, activity: Option<Activity>) {
    let standard = Console::standard();
    let program = ending::program();
    let (diagnostic, printer) = match &program {
        Some((engine, json)) => (
            engine.report_limit(limit, activity),
            Printer { console: engine.console(), json: *json },
        ),
        None => (
            Diagnostic::error(limit.message() + ", which was reached while loading"),
            Printer { console: &standard, json: false },
        ),
    };

    let mut outcome = Outcome::from(entail::Error::from(diagnostic));
    outcome.status = Status::Limit;
    printer.conclude(&outcome, false);
}

/// Known only on Linux. It must not allocate.
fn resident_bytes() -> Option<usize> {
    use std::io::Read;
    let mut text = [0; 4096];
    let length = std::fs::File::open("/proc/self/status").ok()?.read(&mut text).ok()?;
    let line = text[..length]
        .split(|&byte| byte == b'\n')
        .find_map(|line| line.strip_prefix(b"VmRSS:"))?;
    Some(str::from_utf8(line).ok()?.split_whitespace().next()?.parse::<usize>().ok()? << 10)
}

#[inline]
fn charge(bytes: usize) {
    let unchecked = UNCHECKED.get().saturating_add(bytes);
    UNCHECKED.set(unchecked % CHECK_INTERVAL);
    if unchecked >= CHECK_INTERVAL && !is_reserving() {
        check(bytes);
    }
}

#[cold]
fn check(wanted: usize) {
    let limit = MAX_MEMORY.load(Relaxed);
    let ceiling = limit.saturating_add(limit / 5 + OVERHEAD);
    // Room that a growing buffer reserves takes no memory until it is used.
    if wanted > ceiling || resident_bytes().is_some_and(|resident| resident + wanted / 2 > ceiling)
    {
        strike(Limit::Memory(limit));
    }
}

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() && !is_reserving() {
        give_up();
    }
    memory
}

pub struct Metered;

// SAFETY: each call is passed to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for Metered {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        charge(layout.size());
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        charge(layout.size());
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        charge(size.saturating_sub(layout.size()));
        // SAFETY: as above.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

//! How workers hand work over, stop together, and find that the network is at rest.
//!
//! 1. A worker's state belongs to its thread while it runs, and to its seat while it is parked. It
//!    moves only under the lock, so whoever holds the lock may use any parked worker.
//! 2. Work goes only from a running worker to a parked one, which counts as running from that
//!    moment. So when none is running and none has work, the network is at rest for good.
//! 3. The last to park has every worker, and attends to whatever needs them all. A worker that
//!    wants that sets `pause`; the others see it between slices, and park.
//! 4. Outside the lock, the atomics are only hints, except that a running worker which finds itself
//!    alone stays so until it feeds another or parks.

use std::sync::PoisonError;
use std::time::Duration;

use entail_heap::sync::{AtomicBool, AtomicUsize, Condvar, Mutex, MutexGuard, Ordering, SPINS};

pub trait HasWork {
    fn has_work(&self) -> bool;
}

pub struct Coordinator<W> {
    state: Mutex<State<W>>,
    bells: Box<[Bell]>,
    pause: AtomicBool,
    hungry: AtomicUsize,
    /// Changed only under the lock, and exact there.
    running: AtomicUsize,
}

struct State<W> {
    seats: Vec<Seat<W>>,
    is_finished: bool,
}

struct Seat<W> {
    worker: Option<W>,
    /// The worker has no work, and wants some.
    is_hungry: bool,
    /// The worker counts as running, though its thread has not yet taken it.
    is_resumed: bool,
    /// It has parked with work, so its thread may sleep with no time limit, and has not asked for any.
    is_held: bool,
}

#[derive(Default)]
#[repr(align(64))]
struct Bell {
    has_rung: AtomicBool,
    wants_help: AtomicBool,
    condition: Condvar,
}

impl<W: HasWork> Coordinator<W> {
    /// Worker 0 starts running, and `others` parked.
    pub fn new(others: impl Iterator<Item = W>) -> Coordinator<W> {
        let workers = std::iter::once(None).chain(others.map(Some));
        let seats: Vec<_> = workers
            .map(|worker| Seat { worker, is_hungry: false, is_resumed: false, is_held: false })
            .collect();
        Coordinator {
            bells: seats.iter().map(|_| Bell::default()).collect(),
            state: Mutex::new(State { seats, is_finished: false }),
            pause: AtomicBool::new(false),
            hungry: AtomicUsize::new(0),
            running: AtomicUsize::new(1),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State<W>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Asks the others to park. The caller then parks.
    pub fn request_pause(&self) {
        self.pause.store(true, Ordering::Relaxed);
    }

    pub fn is_pause_requested(&self) -> bool {
        self.pause.load(Ordering::Relaxed)
    }

    /// How many workers are running, and will go on.
    pub fn active_workers(&self) -> usize {
        if self.is_pause_requested() { 0 } else { self.running.load(Ordering::Relaxed) }
    }

    /// Whether the caller, which is running, has the heap to itself (rule 4).
    pub fn is_alone(&self) -> bool {
        self.running.load(Ordering::Acquire) == 1
    }

    pub fn is_anyone_hungry(&self) -> bool {
        self.hungry.load(Ordering::Relaxed) > 0
    }

    /// Lets `give` put work into a hungry worker, if there is one.
    pub fn feed(&self, give: impl FnOnce(&mut W)) {
        let mut state = self.lock();
        if let Some(index) = state.seats.iter().position(|seat| seat.is_hungry)
            && let Some(worker) = &mut state.seats[index].worker
        {
            give(worker);
            self.resume_if_busy(&mut state, index);
        }
    }

    fn resume_if_busy(&self, state: &mut State<W>, index: usize) {
        let seat = &mut state.seats[index];
        if seat.worker.as_ref().is_some_and(W::has_work) {
            seat.is_resumed = true;
            self.hungry
                .fetch_sub(usize::from(std::mem::take(&mut seat.is_hungry)), Ordering::Relaxed);
            self.running.fetch_add(1, Ordering::Relaxed);
            self.ring(index);
        }
    }

    fn ring(&self, index: usize) {
        self.bells[index].has_rung.store(true, Ordering::Relaxed);
        self.bells[index].condition.notify_one();
    }

    /// Stops running, for lack of work or for a pause; [`Coordinator::wait`] comes next. If no
    /// other worker is running, `attend` gets them all, and may give them work or end the run by
    /// returning false. The run also ends if none has work afterwards.
    pub fn park(&self, index: usize, worker: W, attend: impl FnOnce(&mut [&mut W]) -> bool) {
        let mut state = self.lock();
        state.seats[index].is_held = worker.has_work();
        state.seats[index].worker = Some(worker);
        if self.running.fetch_sub(1, Ordering::Release) > 1 {
            return;
        }
        let mut workers: Vec<_> =
            state.seats.iter_mut().filter_map(|seat| seat.worker.as_mut()).collect();
        let goes_on = attend(&mut workers);
        self.pause.store(false, Ordering::Relaxed);
        if goes_on {
            for index in 0..self.bells.len() {
                self.resume_if_busy(&mut state, index);
                let seat = &mut state.seats[index];
                // Its work has been taken away, so it must wake to ask for more.
                if std::mem::take(&mut seat.is_held) && !seat.is_resumed {
                    self.ring(index);
                }
            }
        }
        if self.running.load(Ordering::Relaxed) == 0 {
            self.finish_locked(&mut state);
        }
    }

    /// Has the workers that stay parked do their side job. Only for the one that attends, which holds the lock.
    pub fn call_for_help(&self) {
        for (index, bell) in self.bells.iter().enumerate() {
            bell.wants_help.store(true, Ordering::Relaxed);
            self.ring(index);
        }
    }

    /// Ends the run at once, for a worker that can never park.
    pub fn abandon(&self) {
        self.request_pause();
        self.finish_locked(&mut self.lock());
    }

    fn finish_locked(&self, state: &mut State<W>) {
        state.is_finished = true;
        (0..self.bells.len()).for_each(|index| self.ring(index));
    }

    /// Waits until a parked worker may run, or the run has ended. One that has no work asks for
    /// some after `nap`. If help has been called for, it calls `help` meanwhile until that returns false.
    pub fn wait(&self, index: usize, mut nap: Duration, help: impl Fn() -> bool) -> Option<W> {
        let bell = &self.bells[index];
        let mut may_spin = SPINS != 0;
        let mut state = self.lock();
        while !state.is_finished {
            let seat = &mut state.seats[index];
            if std::mem::take(&mut seat.is_resumed) {
                return seat.worker.take();
            }
            bell.has_rung.store(false, Ordering::Relaxed);
            let is_idle = !seat.worker.as_ref().is_some_and(W::has_work);
            if is_idle && nap.is_zero() && !seat.is_hungry {
                seat.is_hungry = true;
                self.hungry.fetch_add(1, Ordering::Relaxed);
            } else if is_idle && bell.wants_help.swap(false, Ordering::Relaxed) {
                drop(state);
                let mut has_more = true;
                while has_more && !bell.has_rung.load(Ordering::Relaxed) {
                    has_more = help();
                }
                state = self.lock();
            } else if is_idle && !nap.is_zero() {
                state = bell
                    .condition
                    .wait_timeout(state, std::mem::take(&mut nap))
                    .unwrap_or_else(PoisonError::into_inner)
                    .0;
            } else if std::mem::take(&mut may_spin) {
                // Most waits are shorter than going to sleep and being woken.
                drop(state);
                (0..SPINS)
                    .take_while(|_| !bell.has_rung.load(Ordering::Relaxed))
                    .for_each(|_| std::thread::yield_now());
                state = self.lock();
            } else {
                state = bell.condition.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
        }
        None
    }

    pub fn into_workers(self) -> impl Iterator<Item = W> {
        let seats = std::mem::take(&mut self.lock().seats);
        seats.into_iter().filter_map(|seat| seat.worker)
    }
}

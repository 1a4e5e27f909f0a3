//! Finds out whether more workers pay, by trying one alone for a moment.
//!
//! Processes that talk across cores keep both busy, mostly with atomic operations and with lines of cache that go back and
//! forth. Nothing in the queues tells that from useful work, but the rate of steps does. So the rate of all workers is compared
//! with that of one, and the better way is kept, for longer each time that it wins.
//!
//! A trial is too short to show the collections that a way causes, and is often wrong. So a new winner is on probation
//! for a while, and must then have done better than the other did in its last term.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use entail_base::lock::locked;
use entail_base::options::{Options, Tier};

use super::Network;
use super::rest::Workers;
use super::worker::Worker;

/// By then most hot code is native, so that two rates can be compared.
const FIRST_TRIAL: Duration = Duration::from_millis(6);
/// A run that has begun with one worker waits no longer than this for the compiler.
const LONGEST_START: Duration = Duration::from_millis(30);
/// How long each rate is measured for.
const WINDOW: Duration = Duration::from_micros(1500);
/// How long a verdict holds when it is new, and at most. Each that agrees with the last holds longer.
const SHORTEST_TERM: Duration = Duration::from_millis(10);
const TERM_GROWTH: u32 = 4;
const LONGEST_TERM: Duration = Duration::from_millis(320);
/// How many times as fast all the workers must be. A gain within the noise is not worth their cores.
const LEAST_GAIN: f64 = 1.2;
/// A producer that runs ahead takes many steps and gets little done, so this many of its steps count as one.
const STEPS_AHEAD_PER_STEP: u64 = 8;
/// A gain outside these is clear, so the trial after the next can wait longer.
const CLOSE_GAINS: std::ops::Range<f64> = 1.05..1.6;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Settled,
    /// The rate of all the workers is being measured.
    Together,
    /// That of one is, and a step of theirs took this many seconds.
    Alone(f64),
    /// The way has just changed from one whose steps took this many seconds, with their collections.
    Probation(f64),
}

/// What all the workers have done since the run began.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Without the time in which they were all stopped.
    pub time: Duration,
    pub time_stopped: Duration,
    pub steps: u64,
    /// Handovers, and slices that have run beside another worker.
    pub sharing: u64,
}

struct Judge {
    phase: Phase,
    start: Tally,
    prefers_one: bool,
    /// How long the next verdict holds, if it is the same as the last.
    term: Duration,
    /// The seconds that a step took in the last term, and those for which it stopped the workers.
    last_term: Option<(f64, f64)>,
}

impl Judge {
    fn new() -> Judge {
        Judge {
            phase: Phase::Settled,
            start: Tally::default(),
            prefers_one: false,
            term: SHORTEST_TERM,
            last_term: None,
        }
    }

    fn is_alone(&self) -> bool {
        match self.phase {
            Phase::Settled | Phase::Probation(_) => self.prefers_one,
            Phase::Together => false,
            Phase::Alone(_) => true,
        }
    }

    /// Ends a phase, and says how long the next lasts.
    fn advance(&mut self, now: Tally) -> Duration {
        let start = std::mem::replace(&mut self.start, now);
        let steps = now.steps.saturating_sub(start.steps).max(1) as f64;
        let cost = now.time.saturating_sub(start.time).as_secs_f64() / steps;
        let stops = now.time_stopped.saturating_sub(start.time_stopped).as_secs_f64() / steps;
        match self.phase {
            Phase::Settled => {
                // The first term has no start, and may have included a rest.
                self.last_term = (start.steps > 0).then_some((cost, stops));
                self.phase = Phase::Together;
            }
            Phase::Together if now.sharing == start.sharing => {}
            Phase::Together => self.phase = Phase::Alone(cost),
            Phase::Alone(together) => {
                let of_sharing = self.last_term.filter(|_| !self.prefers_one);
                let prefers_one = is_one_better(cost, together + of_sharing.map_or(0.0, |it| it.1));
                let is_new = std::mem::replace(&mut self.prefers_one, prefers_one) != prefers_one;
                let Some((cost, stops)) = self.last_term.filter(|_| is_new) else {
                    let length = self.settle(is_new);
                    if !CLOSE_GAINS.contains(&(cost / together)) {
                        self.term = LONGEST_TERM.min(TERM_GROWTH * self.term);
                    }
                    return length;
                };
                self.phase = Phase::Probation(cost + stops);
                return SHORTEST_TERM;
            }
            Phase::Probation(rival) => {
                let prefers_one = match self.prefers_one {
                    true => is_one_better(cost + stops, rival),
                    false => is_one_better(rival, cost + stops),
                };
                let is_new = std::mem::replace(&mut self.prefers_one, prefers_one) == prefers_one;
                return self.settle(is_new);
            }
        }
        WINDOW
    }

    /// Starts a term, and says how long that lasts.
    fn settle(&mut self, is_new: bool) -> Duration {
        let length = if is_new { SHORTEST_TERM } else { self.term };
        (self.phase, self.term) = (Phase::Settled, LONGEST_TERM.min(TERM_GROWTH * length));
        length
    }
}

/// Given what a step costs with one worker and with all.
fn is_one_better(alone: f64, together: f64) -> bool {
    alone < LEAST_GAIN * together
}

pub struct Trials {
    /// When the phase ends, in nanoseconds since the run began.
    due: AtomicU64,
    is_alone: AtomicBool,
    /// With the time for which the workers have been stopped.
    judge: Mutex<(Judge, Duration)>,
}

impl Trials {
    /// A run that will compile its hot code starts with one worker. The compiler needs a core meanwhile, and work that is
    /// shared with nothing to judge that can leave a backlog which takes long to collect.
    pub fn new(worker_count: usize, options: &Options) -> Trials {
        let due = if worker_count > 1 { FIRST_TRIAL.as_nanos() as u64 } else { u64::MAX };
        let prefers_one = options.tier == Tier::Adaptive && !options.check_heap;
        Trials {
            due: AtomicU64::new(due),
            is_alone: AtomicBool::new(prefers_one),
            judge: Mutex::new((Judge { prefers_one, ..Judge::new() }, Duration::ZERO)),
        }
    }

    /// Whether work must stay with the worker that has it.
    pub fn is_alone(&self) -> bool {
        self.is_alone.load(Ordering::Relaxed)
    }

    pub fn is_due(&self, elapsed: Duration) -> bool {
        elapsed.as_nanos() as u64 >= self.due.load(Ordering::Relaxed)
    }

    fn begin(&self, judge: &Judge, end: Duration) {
        self.is_alone.store(judge.is_alone(), Ordering::Relaxed);
        self.due.store(end.as_nanos() as u64, Ordering::Relaxed);
    }

    /// The network has been at rest, so what comes next is other work.
    pub fn start_again(&self, elapsed: Duration) {
        if self.due.load(Ordering::Relaxed) != u64::MAX {
            let (judge, _) = &mut *locked(&self.judge);
            *judge = Judge::new();
            self.begin(judge, elapsed + FIRST_TRIAL);
        }
    }
}

impl Network<'_> {
    /// Comes at the end of each stop of all workers, which began at `stopped`. `own` gets all the work, if one is to have it.
    pub(super) fn review_sharing(&self, workers: Workers<'_, '_>, own: usize, stopped: Duration) {
        let (trials, now) = (&self.trials, self.started.elapsed());
        let (judge, time_stopped) = &mut *locked(&trials.judge);
        *time_stopped += now.saturating_sub(stopped);
        if !trials.is_due(stopped) {
            return;
        }
        // The compiler takes a core, and will change both rates.
        let is_overdue = judge.prefers_one && judge.start.steps == 0 && now > LONGEST_START;
        if judge.phase == Phase::Settled && !is_overdue && self.world.vm.compiler.is_compiling() {
            return trials.begin(judge, now + WINDOW);
        }
        let length = judge.advance(Tally {
            time: now.saturating_sub(*time_stopped),
            time_stopped: *time_stopped,
            steps: workers
                .iter()
                .map(|it| it.steps - it.steps_ahead + it.steps_ahead / STEPS_AHEAD_PER_STEP)
                .sum(),
            sharing: workers.iter().map(|it| it.handovers + it.slices_beside_others).sum(),
        });
        trials.begin(judge, now + length);
        for index in (0..workers.len()).filter(|&it| it != own && judge.is_alone()) {
            let Worker { scheduler, store, .. } = &mut **workers[index];
            let work = scheduler.all_work(store);
            let Worker { scheduler, store, .. } = &mut **workers[own];
            scheduler.accept(store, work);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For how many of its first thousand milliseconds a network has one worker, given its steps in a microsecond with one
    /// and with all, which may depend on the time.
    fn milliseconds_alone(rates: impl Fn(Duration) -> [u64; 2], is_shared: bool) -> u128 {
        let (mut judge, mut tally, mut alone) = (Judge::new(), Tally::default(), Duration::ZERO);
        while tally.time < Duration::from_secs(1) {
            let length = judge.advance(tally).min(Duration::from_secs(1) - tally.time);
            tally.steps +=
                length.as_micros() as u64 * rates(tally.time)[usize::from(!judge.is_alone())];
            tally.sharing += u64::from(is_shared && !judge.is_alone());
            tally.time += length;
            alone += length * u32::from(judge.is_alone());
        }
        alone.as_millis()
    }

    #[test]
    fn the_faster_way_has_nearly_all_of_the_time() {
        assert!(milliseconds_alone(|_| [100, 60], true) > 980);
        assert!(milliseconds_alone(|_| [100, 180], true) < 20);
    }

    #[test]
    fn a_program_that_changes_is_followed() {
        let rates = |time| if time < Duration::from_millis(300) { [100, 60] } else { [100, 180] };
        assert!((290..640).contains(&milliseconds_alone(rates, true)));
    }

    #[test]
    fn a_faster_way_loses_if_it_makes_more_collections() {
        let (mut judge, mut tally, mut shared) = (Judge::new(), Tally::default(), Duration::ZERO);
        while tally.time < Duration::from_secs(2) {
            let length = judge.advance(tally);
            let is_shared = !judge.is_alone();
            tally.steps += length.as_micros() as u64 * if is_shared { 150 } else { 100 };
            tally.sharing += u64::from(is_shared);
            tally.time += length;
            tally.time_stopped += length * u32::from(is_shared);
            shared += length * u32::from(is_shared);
        }
        assert!(shared < tally.time / 10, "{shared:?}");
    }

    #[test]
    fn nothing_is_tried_while_no_work_is_shared() {
        assert_eq!(milliseconds_alone(|_| [100, 100], false), 0);
    }
}

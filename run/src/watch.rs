//! What a run looks at between slices: its time limit, an interrupt, and output that is getting old.

use std::time::{Duration, Instant};

use entail_base::error::Stop;
use entail_base::options::Options;
use entail_heap::Process;

pub use crate::interruption::Interruption;
use crate::world::World;

/// Buffered output is never older than this while a goal runs.
const FLUSH_INTERVAL: Duration = Duration::from_millis(20);

pub struct Watch<'w> {
    world: &'w World,
    timeout: Option<Duration>,
    max_steps: Option<u64>,
    pub started: Instant,
    /// As of the latest check.
    pub elapsed: Duration,
    last_flush: Instant,
}

impl<'w> Watch<'w> {
    pub fn new(world: &'w World, options: &Options, started: Instant) -> Watch<'w> {
        entail_base::serial::wind_tickets(started);
        Watch {
            world,
            timeout: options.timeout,
            max_steps: options.max_steps,
            started,
            elapsed: Duration::ZERO,
            last_flush: started,
        }
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()))
    }

    /// Says whether a flush interval has passed. `running` names a process to blame for a limit.
    pub fn check(
        &mut self,
        running: impl FnOnce() -> Option<Process>,
    ) -> Result<bool, Interruption> {
        let now = Instant::now();
        entail_base::serial::wind_tickets(now);
        self.elapsed = now - self.started;
        if self.timeout.is_some_and(|timeout| self.elapsed > timeout) {
            return Err(Interruption::OutOfTime(running()));
        }
        if self.max_steps.is_some_and(|most| self.world.vm.clock.work() > most) {
            return Err(Interruption::OutOfSteps(running()));
        }
        if self.world.outside.inbox.is_interrupted() {
            return Err(Interruption::Error(Stop::Interrupted.into()));
        }
        let is_due = now - self.last_flush > FLUSH_INTERVAL;
        if is_due {
            self.last_flush = now;
            self.world.vm.environment.console.flush().map_err(Interruption::Error)?;
        }
        Ok(is_due)
    }
}

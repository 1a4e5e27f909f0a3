//! Memory and pauses over the last minutes.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub const PERIOD: Duration = Duration::from_secs(1);
const MOST_PERIODS: usize = 600;

#[derive(Clone, Copy, Default)]
struct Period {
    end: Duration,
    resident_bytes: Option<usize>,
    /// What the last collection kept.
    live_bytes: usize,
    longest_pause: Duration,
}

pub struct History {
    started: Instant,
    past: VecDeque<Period>,
    present: Period,
}

/// Of the whole process, where the system says so.
pub fn resident_bytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<usize>().ok()? << 10)
}

impl History {
    pub fn new() -> History {
        History { started: Instant::now(), past: VecDeque::new(), present: Period::default() }
    }

    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn live_bytes(&self) -> usize {
        self.present.live_bytes
    }

    pub fn note_collection(&mut self, live_bytes: usize, pause: Duration) {
        self.present = Period {
            live_bytes,
            longest_pause: self.present.longest_pause.max(pause),
            ..self.present
        };
    }

    pub fn close_period(&mut self) {
        if self.past.len() == MOST_PERIODS {
            self.past.pop_front();
        }
        self.past.push_back(Period {
            end: self.started.elapsed(),
            resident_bytes: resident_bytes(),
            ..self.present
        });
        self.present.longest_pause = Duration::ZERO;
    }

    pub fn points(&self) -> Value {
        let point = |it: &Period| {
            json!({
                "seconds": it.end.as_secs(),
                "resident_bytes": it.resident_bytes,
                "live_bytes": it.live_bytes,
                "longest_pause": it.longest_pause.as_secs_f64(),
            })
        };
        self.past.iter().map(point).collect()
    }
}

//! Whole-process wall time.

use std::ffi::OsStr;
use std::process::Command;
use std::time::Instant;

pub struct Contestant {
    label: &'static str,
    command: Command,
}

pub struct Timing {
    pub label: &'static str,
    pub seconds: f64,
}

impl Contestant {
    pub fn new(label: &'static str, command: Command) -> Contestant {
        Contestant { label, command }
    }

    pub fn add_argument(&mut self, argument: impl AsRef<OsStr>) {
        self.command.arg(argument);
    }
}

/// What a command prints, if it succeeds.
pub fn output_of(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        let errors = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{command:?} ended with {}\n{errors}", output.status));
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_string())
}

/// Each contestant's median. They take turns, so that a noisy spell slows all of them alike, and
/// they must all print the same.
pub fn medians(mut contestants: Vec<Contestant>, runs: usize) -> Result<Vec<Timing>, String> {
    let mut samples = vec![Vec::new(); contestants.len()];
    let mut first = None;
    for _ in 0..runs {
        for (Contestant { label, command }, samples) in contestants.iter_mut().zip(&mut samples) {
            let started = Instant::now();
            let output = output_of(command)?;
            samples.push(started.elapsed().as_secs_f64());
            let (other, expected) = first.get_or_insert_with(|| (*label, output.clone()));
            if output != *expected {
                return Err(format!("{label} printed {output:?}, but {other} {expected:?}"));
            }
        }
    }
    let timings = contestants.iter().zip(samples);
    Ok(timings
        .map(|(one, samples)| Timing { label: one.label, seconds: median(samples) })
        .collect())
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    (samples[(samples.len() - 1) / 2] + samples[samples.len() / 2]) / 2.0
}

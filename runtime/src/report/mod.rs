//! What a run tells its user: answers, and why it failed or is stuck.

mod answer;
mod deadlock;
mod failure;
mod message;
mod names;
mod statistics;
mod stuck;

pub use answer::Answer;
use entail_lang::Diagnostic;
use entail_lang::program::Query;
use names::Narrator;
pub use statistics::Statistics;

use crate::network::{Ending, Interruption};
use crate::options::Options;
use crate::process::Machine;
use crate::world::World;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success,
    /// There is no answer, or a process failed.
    Failure,
    Error,
    Deadlock,
    /// A limit on time or memory was reached.
    Limit,
}

impl Status {
    pub fn exit_code(self) -> u8 {
        self as u8
    }

    pub fn name(self) -> &'static str {
        ["success", "failure", "error", "deadlock", "limit"][self as usize]
    }
}

/// How a run ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: Status,
    /// Why it did not succeed.
    pub report: Option<Diagnostic>,
    pub statistics: Statistics,
}

type Verdict = (Status, Option<Diagnostic>);

/// Judges the state in which a network ended.
pub fn conclude(
    world: &World,
    query: &Query,
    options: &Options,
    mut ending: Ending,
    on_answer: Option<&mut dyn FnMut(&Answer) -> bool>,
) -> Outcome {
    let flushed = world.console.flush();
    let mut narrator = Narrator::new(world, &query.variable_names, &ending.roots);
    let mut machine = Machine::new(world, None);
    let store = &mut ending.store;
    let (status, report) =
        match ending.interruption.take().or(flushed.err().map(Interruption::Error)) {
            Some(Interruption::Fault(fault)) => {
                failure::report(&mut narrator, &mut machine, store, *fault)
            }
            Some(Interruption::Error(error)) => {
                message::report_error(&mut narrator, &mut store.heap, error)
            }
            Some(Interruption::OutOfTime(running)) => {
                narrator.limit(message::out_of_time(options), running)
            }
            Some(Interruption::OutOfMemory(running)) => {
                narrator.limit(message::out_of_memory(options), running)
            }
            None => {
                let goals =
                    stuck::survey(world, &mut machine, store, &ending.waiting, &ending.open_ports);
                let report = deadlock::report(&mut narrator, &goals);
                if let Some(on_answer) = on_answer {
                    let answer = Answer::new(world, &query.variable_names, &ending.roots);
                    // An empty answer is shown as `true`, which a deadlock is not.
                    if report.is_none() || answer != Answer::default() {
                        on_answer(&answer);
                    }
                }
                (if report.is_some() { Status::Deadlock } else { Status::Success }, report)
            }
        };
    Outcome { status, report, statistics: ending.statistics }
}

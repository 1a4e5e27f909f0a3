//! The outcomes that have been found, and what makes two of them the same.

use entail_base::options::Options;
use entail_base::script::Replay;
use entail_constraints::implied::is_implied;
use entail_lang::program::{Kind, Query};
use entail_lang::{Diagnostic, Sources};
use entail_run::network::{self, Ending};
use entail_run::world::World;
use rustc_hash::FxHashSet;

use crate::report::{self, Answer, Narrator, Outcome, Status};
use crate::toplevel;

/// How one run ended.
pub struct Finding {
    pub status: Status,
    /// After a deadlock, the bindings so far.
    pub answer: Option<Answer>,
    pub report: Option<Diagnostic>,
    /// `file:line` of the report.
    pub place: Option<String>,
    /// What that run printed.
    pub output: String,
    pub replay: Replay,
    /// The goals that a deadlock has left.
    stuck: Vec<String>,
}

pub struct Findings {
    list: Vec<Finding>,
    known: FxHashSet<String>,
    compares_output: bool,
}

/// Ports are numbered across runs.
fn without_port_numbers(text: &str) -> String {
    let mut pieces = text.split("<port>(");
    let first = pieces.next().unwrap_or_default().to_string();
    pieces.fold(first, |text, piece| {
        text + "<port>(" + piece.trim_start_matches(|it: char| it.is_ascii_digit())
    })
}

impl Finding {
    fn new(world: &World, outcome: Outcome, answer: Option<Answer>, stuck: Vec<String>) -> Finding {
        let place =
            |sources: &Sources| Some(sources.place(outcome.report.as_ref()?.labels.first()?.0));
        let (place, output) = (
            world.vm.code.with_program(|program| place(program.sources())),
            world.vm.environment.console.take_captured(),
        );
        let stuck = if outcome.status == Status::Deadlock { stuck } else { Vec::new() };
        Finding {
            status: outcome.status,
            answer,
            report: outcome.report,
            place,
            output,
            replay: Replay::Seed(0),
            stuck,
        }
    }

    /// A failure or an error is known by its place. The terms in its message depend on how far the
    /// other processes had got.
    fn identity(&self) -> String {
        let mut answer = self.answer.clone().unwrap_or_default();
        answer.constraints.sort();
        let report = self.report.as_ref().filter(|_| self.status != Status::Deadlock);
        let span = report
            .and_then(|report| report.labels.first())
            .map(|label| (label.0.start, label.0.end));
        let message = report
            .filter(|_| span.is_none() || self.status != Status::Failure)
            .map(|it| &it.message);
        let place = self.place.as_ref().filter(|_| span.is_some());
        without_port_numbers(&format!(
            "{:?}",
            (self.status, answer.to_string(), place, span, message, &self.stuck)
        ))
    }
}

impl Findings {
    pub fn new(compares_output: bool) -> Findings {
        Findings { list: Vec::new(), known: FxHashSet::default(), compares_output }
    }

    /// Runs a query as `run` would.
    pub fn of_run(&self, world: &World, query: &Query, options: &Options) -> Finding {
        let values = vec![None; query.variable_names.len()];
        options.seed.into_iter().for_each(fastrand::seed);
        world.vm.clock.make_virtual();
        if world.vm.code.with_program(|program| program.predicate(query.predicate).kind)
            != Kind::Relation
        {
            return self.of_ending(
                world,
                query,
                options,
                network::run(world, query, &values, None, options),
            );
        }
        let mut answer = None;
        let outcome = toplevel::run(
            world,
            query,
            &values,
            options,
            Some(&mut |it| answer.replace(it.clone()).is_some()),
        );
        Finding::new(world, outcome, answer, Vec::new())
    }

    pub fn of_ending(
        &self,
        world: &World,
        query: &Query,
        options: &Options,
        ending: Ending,
    ) -> Finding {
        let waiting = ending.waiting.iter().filter(|&&process| !is_implied(process));
        let shown =
            |&process| without_port_numbers(&Narrator::new(&world.vm, &[], &[]).goal(process));
        let mut stuck = Vec::from_iter(waiting.map(shown));
        stuck.sort();
        let mut answer = None;
        let outcome = report::conclude(
            world,
            query,
            options,
            ending,
            Some(&mut |it| answer.replace(it.clone()).is_some()),
        );
        Finding::new(world, outcome, answer, stuck)
    }

    pub fn add(&mut self, finding: Finding, replay: Replay) {
        // What a failed run has printed depends on how far the other processes had got.
        let has_ended = matches!(finding.status, Status::Success | Status::Deadlock);
        let output = if self.compares_output && has_ended {
            without_port_numbers(&finding.output)
        } else {
            String::new()
        };
        if self.known.insert(finding.identity() + &output) {
            self.list.push(Finding { replay, ..finding });
        }
    }

    pub fn keep_only(&mut self, finding: Finding) {
        self.list = vec![finding];
    }

    pub fn drop_last(&mut self) {
        self.list.pop();
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn into_list(self) -> Vec<Finding> {
        self.list
    }
}

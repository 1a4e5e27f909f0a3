//! One side of a comparison. It is run twice: as it is for the figures, and with probes for the reasons.

use std::time::Duration;

use entail::Status;
use entail::insight::Interest;
use entail::insight::Span;
use entail::insight::{Bounds, Derivation};
use entail::{Answer, Outcome, Query};
use serde_json::{Value, json};

use crate::printer::milliseconds;
use crate::subject::{Stopped, Subject};
use crate::wording::{counted, grouped};

/// Steps do not measure sleep, or arithmetic on huge numbers.
const LONGEST_RUN: Duration = Duration::from_secs(60);
/// Probes add few steps, but lose the index of a small predicate.
const SLACK_FOR_PROBES: u64 = 3;

#[derive(Clone, Copy)]
pub struct Budget {
    pub answers: usize,
    pub steps: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    Answers,
    Steps,
}

pub struct Side {
    pub name: &'static str,
    pub outcome: Outcome,
    /// `file:line` of the outcome's report.
    pub place: Option<String>,
    pub answers: Vec<String>,
    /// The bindings that a deadlock has left.
    so_far: Option<String>,
    pub output: String,
    pub cut: Option<Cut>,
    budget: Budget,
}

fn query(subject: &Subject, steps: u64) -> Query {
    subject.run(steps).timeout(LONGEST_RUN)
}

impl Side {
    pub fn run(name: &'static str, subject: &Subject, budget: Budget) -> Result<Side, Stopped> {
        let (mut answers, mut has_more) = (Vec::new(), false);
        let on_answer = |answer: Answer| {
            answers.push(answer.to_string());
            has_more = answers.len() == budget.answers && answer.may_have_more();
            answers.len() < budget.answers
        };
        let outcome = query(subject, budget.steps).run(on_answer);
        if subject.engine.take_refusal() {
            return Err(subject.refusal("compare", outcome.reports.first()));
        }

        let cut =
            outcome.is_out_of_steps().then_some(Cut::Steps).or(has_more.then_some(Cut::Answers));
        let place = outcome.reports.first().and_then(|report| Some(subject.place(report.span()?)));
        let so_far = answers.pop_if(|_| outcome.status == Status::Deadlock);
        Ok(Side {
            name,
            outcome,
            place,
            answers,
            so_far,
            output: subject.engine.console().take_captured(),
            cut,
            budget,
        })
    }

    fn status(&self) -> &'static str {
        if self.cut == Some(Cut::Steps) { "cut short" } else { self.outcome.status.name() }
    }

    /// A call in a search counts as a reduction.
    fn counts(&self) -> [(&'static str, u64); 4] {
        let counts = &self.outcome.statistics;
        [
            ("reductions", counts.reductions + counts.inferences),
            ("suspensions", counts.suspensions),
            ("choice points", counts.choice_points),
            ("backtracks", counts.backtracks),
        ]
    }

    pub fn figures(&self) -> Vec<(&'static str, String)> {
        let answers =
            format!("{}{}", self.answers.len(), if self.cut.is_some() { "+" } else { "" });
        let time = format!("{:.1} ms", self.outcome.statistics.elapsed.as_secs_f64() * 1000.0);
        let counts = self.counts().map(|(name, count)| (name, grouped(count)));
        [("outcome", self.status().into()), ("answers", answers)]
            .into_iter()
            .chain(counts)
            .chain([("time", time)])
            .collect()
    }

    /// What comes after its answers, unless it simply has no more.
    pub fn ending(&self) -> Option<String> {
        let at = self
            .place
            .as_ref()
            .filter(|place| !place.starts_with("<goal>"))
            .map_or(String::new(), |place| format!(", at {place}"));
        let so_far =
            self.so_far.as_ref().map_or(String::new(), |bindings| format!("; so far {bindings}"));
        Some(match (self.cut, self.outcome.reports.first()) {
            (Some(Cut::Answers), _) => format!(
                "... cut at {}, which `-n` can raise",
                counted(self.budget.answers, "answer")
            ),
            (Some(Cut::Steps), _) => format!(
                "... cut at {}, which `--steps` can raise",
                counted(self.budget.steps, "step")
            ),
            (None, Some(report)) => format!("{}{at}{so_far}", report.message()),
            (None, None) => self.answers.is_empty().then(|| "no answer".into())?,
        })
    }

    pub fn json(&self) -> Value {
        let mut object = json!({
            "status": self.outcome.status.name(),
            "answers": self.answers,
            "cut": self.cut.map(|cut| if cut == Cut::Answers { "answers" } else { "steps" }),
            "message": self.outcome.reports.first().map(|report| report.message()),
            "place": self.place,
            "output": self.output,
        });
        self.counts()
            .into_iter()
            .for_each(|(name, count)| object[name.replace(' ', "_")] = json!(count));
        object["elapsed_ms"] = milliseconds(self.outcome.statistics.elapsed);
        object
    }
}

pub struct Probed {
    pub subject: Subject,
    pub outcome: Outcome,
    pub derivation: Derivation,
}

impl Probed {
    /// `size` is how many states to describe.
    pub fn run(
        subject: Subject,
        interest: Interest,
        size: usize,
        budget: Budget,
    ) -> Result<Probed, Stopped> {
        let (bounds, mut wanted) =
            (Bounds { depth: usize::MAX, size, goes_on: true, is_full: false }, budget.answers);
        let on_answer = |_: Answer| {
            wanted -= 1;
            wanted > 0
        };
        let (outcome, derivation) =
            query(&subject, budget.steps * SLACK_FOR_PROBES).derive(interest, bounds, on_answer)?;
        Ok(Probed { subject, outcome, derivation })
    }

    /// Whether the call with this key has committed to a clause of another load of the program.
    pub fn has_chosen(&self, key: u64, other: &Subject, head: Span) -> bool {
        let is_same =
            |own: Span| own.start == head.start && self.subject.place(own) == other.place(head);
        self.derivation
            .choices
            .get(&key)
            .is_some_and(|choices| choices.iter().any(|choice| is_same(choice.head)))
    }
}

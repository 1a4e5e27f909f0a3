//! A program's tests, as `entail test` runs them.
//!
//! ```
//! use entail::Engine;
//! use entail::testing::{Verdict, units};
//!
//! let program = ":- begin_tests(sums).  test(small, true(X == 3)) :- X is 1 + 2.  :- end_tests(sums).";
//! let engine = Engine::builder().source("sums.ent", program).tests(true).load_blocking()?;
//! let test = &units(&engine)[0].tests[0];
//! assert_eq!(test.run(test.query(&engine)?), Verdict::Passed);
//! # Ok::<(), entail::Error>(())
//! ```

use std::time::Duration;

use entail_lang::Span;
use entail_lang::program::tests::Step;

use crate::engine::Goal;
use crate::{Answer, Diagnostic, Engine, Error, Query, Status, Term};

/// The tests between one `begin_tests` and its `end_tests`. It serves any engine of the same program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unit {
    /// As `begin_tests` has it.
    pub name: String,
    /// In the order of the text.
    pub tests: Vec<Test>,
    number: usize,
}

/// One clause of `test`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Test {
    /// Its first argument.
    pub name: String,
    /// Its head.
    pub span: Span,
    /// Whether its outcome may depend on the schedule.
    pub is_network: bool,
    /// The reason that its option `fixme/1` gives.
    pub known_fault: Option<String>,
    /// What its option `timeout/1` gives.
    pub time_limit: Option<Duration>,
    expects_deadlock: bool,
    numbers: (usize, usize),
}

/// How a test, or the set-up of a unit, has gone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// As its options expect.
    Passed,
    /// The same, but it has left a choice, and lacks the option `nondet`.
    LeftAChoice,
    /// With what went wrong.
    Failed(String),
    /// With the reason why it was not run.
    Skipped(String),
    /// The run was stopped from outside.
    Interrupted,
}

/// There are none unless the engine was built with [`crate::Builder::tests`].
pub fn units(engine: &Engine) -> Vec<Unit> {
    engine.inner().with_program(|program| {
        let units = program.units().iter().enumerate().map(|(number, unit)| {
            let tests = unit.tests.iter().enumerate().map(|(own, test)| Test {
                name: test.name.clone(),
                span: test.span,
                is_network: program.is_network_test(test),
                known_fault: test.known_fault.clone(),
                time_limit: test.time_limit.map(Duration::from_secs_f64),
                expects_deadlock: test.expects_deadlock,
                numbers: (number, own),
            });
            Unit { name: unit.name.clone(), tests: tests.collect(), number }
        });
        units.collect()
    })
}

fn query(engine: &Engine, unit: usize, step: Step) -> Result<Query, Error> {
    let compiled = engine.inner().with_program(|program| {
        let tests = program.units().get(unit).map(|it| it.tests.len());
        if tests.is_none_or(|count| matches!(step, Step::Test(test) if test >= count)) {
            return Err(entail_lang::Diagnostic::error("this engine's program has no such test"));
        }
        program.test_query(unit, step)
    });
    let mut query =
        Query::new(engine, Goal::Compiled(compiled.map_err(|error| engine.error(vec![error]))?));
    query.options.wants_values = true;
    // A token has the choices of the test alone.
    query.options.script.take_if(|_| !matches!(step, Step::Test(_)));
    Ok(query)
}

fn run(query: Query, expects_deadlock: bool) -> Verdict {
    let mut answer = None;
    let outcome = query.run(|found| {
        answer = Some(found);
        false
    });
    judge(outcome.status, answer.as_ref(), outcome.reports.first(), expects_deadlock)
}

fn judge(
    status: Status,
    answer: Option<&Answer>,
    report: Option<&Diagnostic>,
    expects_deadlock: bool,
) -> Verdict {
    let verdict =
        answer.filter(|_| status == Status::Success).and_then(|it| it.term("Verdict").ok());
    match (status, verdict) {
        (Status::Interrupted, _) => Verdict::Interrupted,
        (Status::Deadlock, _) if expects_deadlock => Verdict::Passed,
        (_, Some(Term::Compound(kind, parts))) if let [Term::String(text)] = &parts[..] => {
            if kind == "skipped" {
                Verdict::Skipped(text.clone())
            } else {
                Verdict::Failed(text.clone())
            }
        }
        (_, Some(_)) if expects_deadlock => {
            Verdict::Failed("expected a deadlock, and it succeeded".into())
        }
        (_, Some(Term::Atom(word))) if word == "passed" => Verdict::Passed,
        (_, Some(Term::Atom(_))) => Verdict::LeftAChoice,
        (Status::Halted(code), _) => Verdict::Failed(format!("it halted with status {code}")),
        _ => Verdict::Failed(report.map_or("it has no answer".into(), ToString::to_string)),
    }
}

impl Unit {
    /// Obeys its options `blocked`, `condition` and `setup`, within `limit`.
    pub fn set_up(&self, engine: &Engine, limit: Duration) -> Result<Verdict, Error> {
        Ok(run(query(engine, self.number, Step::Setup)?.timeout(limit), false))
    }

    /// Obeys its option `cleanup`, within `limit`.
    pub fn clean_up(&self, engine: &Engine, limit: Duration) -> Result<Verdict, Error> {
        Ok(run(query(engine, self.number, Step::Cleanup)?.timeout(limit), false))
    }
}

impl Test {
    /// Its body with its options, to give to [`Self::run`] or to [`crate::insight::explore`].
    pub fn query(&self, engine: &Engine) -> Result<Query, Error> {
        query(engine, self.numbers.0, Step::Test(self.numbers.1))
    }

    /// Runs its query on the caller's thread.
    pub fn run(&self, query: Query) -> Verdict {
        run(query, self.expects_deadlock)
    }

    /// The verdict on one way in which its query can end.
    pub fn judge(
        &self,
        status: Status,
        answer: Option<&Answer>,
        report: Option<&Diagnostic>,
    ) -> Verdict {
        judge(status, answer, report, self.expects_deadlock)
    }
}

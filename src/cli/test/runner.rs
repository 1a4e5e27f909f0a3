//! Running the tests of one program.
//!
//! The searches of a program share an engine, and run in the order of the text. Each run of a network has
//! a new one, so that a seed repeats it whatever has run before.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use entail::insight::{self, Gap, Replay, explore};
use entail::testing::{Test, Unit, Verdict, units};
use entail::{Builder, Console, Engine, Error};

use crate::printer::Printer;
use crate::signals;

pub struct Settings<'a> {
    pub seeds: u64,
    /// The steps to explore for, if any.
    pub budget: Option<u64>,
    /// The one run to make of each network, if there is just one.
    pub schedule: Option<Replay>,
    pub only: &'a [String],
    pub time_limit: Duration,
}

pub struct Runner<'a> {
    pub settings: &'a Settings<'a>,
    pub files: &'a [PathBuf],
    pub builder: &'a dyn Fn() -> Builder,
}

/// What has come of a test.
pub struct Record {
    pub unit: String,
    pub name: String,
    /// `file:line`
    pub place: String,
    pub verdict: Verdict,
    pub output: String,
    /// The command that repeats a failure.
    pub repeat: Option<String>,
    pub notes: Vec<String>,
    pub time: Duration,
    pub is_of_a_load: bool,
}

impl Record {
    fn new(unit: &str, name: &str, place: String, verdict: Verdict) -> Record {
        let (output, repeat, notes, time) = Default::default();
        Record {
            unit: unit.into(),
            name: name.into(),
            place,
            verdict,
            output,
            repeat,
            notes,
            time,
            is_of_a_load: false,
        }
    }

    pub fn of_a_load(files: &[PathBuf], error: &Error) -> Record {
        let file = files.last().map_or(String::new(), |it| it.display().to_string());
        Record {
            is_of_a_load: true,
            ..Record::new(&file, "loading", file.clone(), Verdict::Failed(error.to_string()))
        }
    }

    pub fn full_name(&self) -> String {
        format!("{}:{}", self.unit, self.name)
    }
}

/// One run of a test: its verdict, and what it has printed.
type Trial = (Verdict, String);

/// As a shell must be given it.
fn quoted(word: &str) -> String {
    match word.chars().all(|it| it.is_ascii_alphanumeric() || "_-./:".contains(it)) {
        true => word.into(),
        false => format!("'{}'", entail::syntax::visible(word).replace('\'', r"'\''")),
    }
}

impl Runner<'_> {
    fn load(&self, builder: Builder) -> Result<Engine, Error> {
        let engine = builder.tests(true).console(Console::capturing()).compile()?;
        engine.forget_calls_of_main();
        signals::watch(engine.directives().timeout(self.settings.time_limit))
            .run_quietly()
            .into_result()?;
        engine.console().take_captured();
        Ok(engine)
    }

    pub fn run_all(&self, on_record: &mut dyn FnMut(Record)) -> Result<(), Error> {
        let engine = self.load((self.builder)())?;
        Printer { console: &Console::standard(), json: false }.diagnostics(engine.warnings());
        let Settings { only, time_limit, .. } = *self.settings;
        for unit in units(&engine) {
            let is_wanted = |test: &&Test| {
                only.is_empty()
                    || only
                        .iter()
                        .any(|it| *it == unit.name || *it == format!("{}:{}", unit.name, test.name))
            };
            let tests = Vec::from_iter(unit.tests.iter().filter(is_wanted));
            let place = |test: &Test| engine.with_sources(|sources| sources.place(test.span));
            // Each network has the unit set up for itself, and a set-up need not work twice at once.
            let (networks, searches): (Vec<_>, Vec<_>) =
                tests.into_iter().partition(|it| it.is_network);
            let prepared =
                searches.first().map(|_| unit.set_up(&engine, time_limit)).transpose()?;
            for (index, &test) in searches.iter().chain(&networks).enumerate() {
                let (started, mut record) = (
                    Instant::now(),
                    Record::new(&unit.name, &test.name, place(test), Verdict::Passed),
                );
                match &prepared {
                    _ if test.is_network => self.run_network(&unit, test, &mut record)?,
                    Some(Verdict::Passed) => {
                        (record.verdict, record.output) = self.run_once(&engine, test)?;
                        if index + 1 == searches.len() {
                            record.verdict = self.cleaned_up(&engine, &unit, record.verdict)?;
                        }
                    }
                    other => record.verdict = other.clone().unwrap_or(Verdict::Passed),
                }
                record.time = started.elapsed();
                let is_interrupted = record.verdict == Verdict::Interrupted;
                on_record(self.concluded(record, test));
                if is_interrupted {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn concluded(&self, mut record: Record, test: &Test) -> Record {
        record.repeat.get_or_insert(self.command(&record.full_name(), ""));
        record.verdict = match (record.verdict, &test.known_fault) {
            (Verdict::Failed(_), Some(reason)) => {
                Verdict::Skipped(format!("it still fails: {reason}"))
            }
            (Verdict::Passed | Verdict::LeftAChoice, Some(_)) => {
                record.notes.push("it passes now, so its `fixme` can go".into());
                Verdict::Passed
            }
            (Verdict::LeftAChoice, None) => {
                record
                    .notes
                    .push("it leaves a choice: add the option `nondet` if that is meant".into());
                Verdict::Passed
            }
            (verdict, _) => verdict,
        };
        record
    }

    fn command(&self, name: &str, flag: &str) -> String {
        let files =
            Vec::from_iter(self.files.iter().map(|it| quoted(&it.display().to_string()))).join(" ");
        format!("entail test {files} --only {} {flag}", quoted(name)).trim_end().into()
    }

    fn run_once(&self, engine: &Engine, test: &Test) -> Result<Trial, Error> {
        let query =
            test.query(engine)?.timeout(test.time_limit.unwrap_or(self.settings.time_limit));
        Ok((test.run(signals::watch(query)), engine.console().take_captured()))
    }

    /// A clean-up that goes wrong fails the test before it.
    fn cleaned_up(&self, engine: &Engine, unit: &Unit, verdict: Verdict) -> Result<Verdict, Error> {
        Ok(match (verdict, unit.clean_up(engine, self.settings.time_limit)?) {
            (Verdict::Passed | Verdict::LeftAChoice, Verdict::Failed(reason)) => {
                Verdict::Failed(format!("in the unit's cleanup: {reason}"))
            }
            (verdict, _) => verdict,
        })
    }

    fn run_alone(
        &self,
        unit: &Unit,
        test: &Test,
        schedule: Option<Replay>,
    ) -> Result<Trial, Error> {
        let engine = self.load(schedule.into_iter().fold((self.builder)(), Builder::replay))?;
        match unit.set_up(&engine, self.settings.time_limit)? {
            Verdict::Passed => {
                let (verdict, output) = self.run_once(&engine, test)?;
                Ok((self.cleaned_up(&engine, unit, verdict)?, output))
            }
            other => Ok((other, engine.console().take_captured())),
        }
    }

    fn run_network(&self, unit: &Unit, test: &Test, record: &mut Record) -> Result<(), Error> {
        let (name, started) = (record.full_name(), Instant::now());
        let repeat = |schedule: &Replay| match schedule {
            Replay::Seed(seed) => Some(self.command(&name, &format!("--seed {seed}"))),
            token => Some(self.command(&name, &format!("--replay {token}"))),
        };
        (record.verdict, record.output) =
            self.run_alone(unit, test, self.settings.schedule.clone())?;
        if let Some(schedule) = &self.settings.schedule {
            record.repeat = repeat(schedule);
            return Ok(());
        }
        // A seed repeats a failure more surely than an ordinary run, so one is sought for that too.
        let is_out_of_time =
            started.elapsed() >= test.time_limit.unwrap_or(self.settings.time_limit);
        if is_out_of_time || !matches!(record.verdict, Verdict::Passed | Verdict::Failed(_)) {
            return Ok(());
        }
        for schedule in (1..=self.settings.seeds).map(Replay::Seed) {
            let (verdict, output) = self.run_alone(unit, test, Some(schedule.clone()))?;
            if verdict != Verdict::Passed {
                (record.verdict, record.output, record.repeat) =
                    (verdict, output, repeat(&schedule));
                return Ok(());
            }
        }
        let Some(budget) = self.settings.budget else { return Ok(()) };
        let settings = insight::Settings::new(budget);
        let load = || {
            let engine = self.load((self.builder)().workers(1).native_code(false).isolated())?;
            unit.set_up(&engine, self.settings.time_limit)?;
            let interrupter = settings.interrupter.clone();
            signals::on_next(move || interrupter.interrupt());
            test.query(&engine)
        };
        let Ok(found) = explore(load, &settings, |_, _| {})
            .map_err(|error| record.notes.push(format!("it was not explored: {error}")))
        else {
            return Ok(());
        };
        let judged = found
            .findings
            .iter()
            .map(|it| (test.judge(it.status, it.answer.as_ref(), it.report.as_ref()), it));
        match (found.gap, judged.into_iter().find(|it| it.0 != Verdict::Passed)) {
            (Some(Gap::Interrupted), _) => record.verdict = Verdict::Interrupted,
            (Some(Gap::Refusal), _) => {
                record.notes.push("it was not explored, as it has real input or output".into())
            }
            (_, Some((verdict, finding))) => {
                (record.verdict, record.output, record.repeat) =
                    (verdict, finding.output.clone(), repeat(&finding.replay));
            }
            (Some(gap), None) => record
                .notes
                .push(format!("not every schedule was tried: {}", crate::explore::reason(gap))),
            (None, None) => {}
        }
        Ok(())
    }
}

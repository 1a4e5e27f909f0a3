//! One use of the command line, and what must come of it.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::support::{Finished, Folder, every_schedule};

/// A `[[case]]`. Only `name` is required. A `run` case must pass under every schedule.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Case {
    pub name: String,
    /// Source text, which is saved as `file` and named on the command line.
    pub program: Option<String>,
    /// `p.ent` by default.
    pub file: Option<String>,
    /// Further files, by name.
    pub files: BTreeMap<String, String>,
    /// The subcommand: `run` by default, and none if empty.
    pub command: Option<String>,
    /// Passed with `-g`.
    pub goal: Option<String>,
    pub flags: Vec<String>,
    pub stdin: String,

    pub exit: i32,
    /// All of standard output, trailing blank space aside.
    pub out: Option<String>,
    /// The lines of `out` may come in any order.
    pub unordered: bool,
    pub out_has: Vec<String>,
    pub out_lacks: Vec<String>,
    pub err_has: Vec<String>,
    pub err_lacks: Vec<String>,
    /// All of standard output, and then all of standard error.
    pub transcript: Option<String>,

    /// Too big for seeds and heap checks: runs with one worker and with two.
    pub large: bool,
    /// The result depends on the schedule: runs with one worker only.
    pub one_schedule: bool,

    /// The most megabytes that it may have in memory, under any schedule.
    pub max_mb: Option<u64>,
    /// Accepted but not asserted, as time depends on the machine and the profile.
    #[serde(rename = "seconds")]
    pub _seconds: Option<f64>,
}

pub fn parse(text: &str) -> Result<Vec<Case>, toml::de::Error> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct File {
        case: Vec<Case>,
    }
    toml::from_str::<File>(text).map(|file| file.case)
}

impl Case {
    pub fn check(&self) -> Result<(), String> {
        self.schedules()
            .iter()
            .try_for_each(|schedule| self.check_with(schedule.as_deref(), |_| ()))
    }

    /// Runs it once with more flags, after `prepare` has been given its files' folder.
    pub fn check_with<T>(
        &self,
        flags: Option<&str>,
        prepare: impl FnOnce(&Folder) -> T,
    ) -> Result<(), String> {
        let files = self.files.iter().map(|(name, text)| (name.as_str(), text.as_str()));
        let program = self.program.as_deref().map(|text| (self.file_name(), text));
        let folder = Folder::with_files(files.chain(program));
        let (_prepared, arguments) = (prepare(&folder), self.arguments(flags));
        let (finished, peak_mb) = folder.run_measured(&arguments, &self.stdin);
        let mut faults = self.faults(&finished);
        faults.extend(
            self.max_mb
                .filter(|&most| peak_mb > most)
                .map(|most| format!("it took {peak_mb} MB, and may take {most}")),
        );
        if faults.is_empty() {
            return Ok(());
        }
        Err(format!(
            "entail {arguments:?}\n{}\n--- stdout\n{:.2000}\n--- stderr\n{:.2000}",
            faults.join("\n"),
            finished.out,
            finished.err
        ))
    }

    fn file_name(&self) -> &str {
        self.file.as_deref().unwrap_or("p.ent")
    }

    fn subcommand(&self) -> &str {
        self.command.as_deref().unwrap_or("run")
    }

    fn schedules(&self) -> Vec<Option<String>> {
        let names_a_schedule = |flag: &String| {
            ["--workers", "--seed", "--replay", "--check-heap"]
                .iter()
                .any(|name| flag.starts_with(name))
        };
        let schedules = if self.subcommand() == "facts" && self.exit != 4 {
            ["--no-jit", "--force-jit", "--check-heap"].map(String::from).into()
        } else if self.subcommand() != "run" || self.flags.iter().any(names_a_schedule) {
            vec![String::new(), "--force-jit".into()]
        } else if self.one_schedule {
            vec!["--workers=1 --no-jit".into(), "--workers=1 --force-jit".into()]
        } else if self.large {
            ["--workers=1 --no-jit", "--workers=2", "--workers=2 --force-jit"]
                .map(String::from)
                .into()
        } else {
            every_schedule()
        };
        let takes_flags = matches!(self.subcommand(), "run" | "repl" | "facts");
        if takes_flags { schedules.into_iter().map(Some).collect() } else { vec![None] }
    }

    fn arguments<'a>(&'a self, schedule: Option<&'a str>) -> Vec<&'a str> {
        let mut arguments = Vec::from_iter(Some(self.subcommand()).filter(|name| !name.is_empty()));
        arguments.extend(self.program.as_ref().map(|_| self.file_name()));
        arguments.extend(self.goal.iter().flat_map(|goal| ["-g", goal]));
        arguments.extend(
            schedule
                .into_iter()
                .flat_map(str::split_whitespace)
                .chain(self.flags.iter().map(String::as_str)),
        );
        arguments
    }

    fn faults(&self, Finished { exit, out, err }: &Finished) -> Vec<String> {
        let mut faults = Vec::new();
        if *exit != Some(self.exit) {
            faults.push(format!("the exit status is {exit:?}, not {}", self.exit));
        }
        for (what, expected, found) in
            [("stdout", &self.out, out), ("the output", &self.transcript, &format!("{out}{err}"))]
        {
            if let Some(expected) = expected
                && self.lines(expected) != self.lines(found)
            {
                faults.push(format!("{what} should be:\n{expected}"));
            }
        }
        for (complaint, texts, stream, is_wanted) in [
            ("stdout lacks", &self.out_has, out, true),
            ("stdout has", &self.out_lacks, out, false),
            ("stderr lacks", &self.err_has, err, true),
            ("stderr has", &self.err_lacks, err, false),
        ] {
            let wrong = texts.iter().filter(|text| stream.contains(*text) != is_wanted);
            faults.extend(wrong.map(|text| format!("{complaint} {text:?}")));
        }
        if err.contains("panicked at") {
            faults.push("it panicked".into());
        }
        faults
    }

    fn lines<'t>(&self, text: &'t str) -> Vec<&'t str> {
        let mut lines: Vec<_> = text.trim_end().lines().collect();
        if self.unordered {
            lines.sort_unstable();
        }
        lines
    }
}

//! Runs the cases in `tests/cases/*.toml` and the examples in `spec/` and `docs/` against the binary.
//!
//! `harness/case.rs` lists the keys of a case, and `spec/README.md` says how an example is written.
//! `cargo test --test cases -- TEXT` runs those whose name contains TEXT, and
//! `ENTAIL_TEST_SEEDS=100` tries each under more random schedules.

mod harness;
mod support;

use libtest_mimic::{Arguments, Trial};

use harness::{browser, case, machines, spec};
use support::project_files;

fn main() -> std::process::ExitCode {
    let tables = project_files("tests/cases", "toml").into_iter().map(|(topic, text)| {
        let cases = case::parse(&text).unwrap_or_else(|error| panic!("{topic}.toml: {error}"));
        (topic, cases)
    });
    let pages = ["spec", "docs"].into_iter().flat_map(|folder| {
        project_files(folder, "md").into_iter().map(move |(page, text)| {
            let cases = spec::examples(&text).unwrap_or_else(|error| panic!("{page}.md: {error}"));
            (format!("{folder}/{page}"), cases)
        })
    });
    // Its later example has times in it.
    let first_screen = include_str!("../README.md").split("```sh").next().unwrap_or_default();
    let pages = pages.chain([("README".into(), spec::examples(first_screen).unwrap())]);
    let mut trials = Vec::from_iter(browser::trials().chain(machines::trials()));
    for (topic, cases) in tables.chain(pages) {
        for case in cases {
            trials.push(Trial::test(format!("{topic}: {}", case.name), move || Ok(case.check()?)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

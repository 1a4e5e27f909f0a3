//! Every built-in and library predicate is called with arguments of the wrong types and ranges, from
//! a search and from a process. Each call may fail, throw or wait, but the run must go on.

use std::collections::BTreeSet;

use entail::Engine;
use entail::builtin_help;

use crate::support::Folder;

fn public_predicates() -> BTreeSet<(String, usize)> {
    let libraries = Engine::builder().compile().unwrap().known_predicates();
    let builtins = builtin_help().map(|it| (it.name.to_string(), it.arity));
    let all = builtins.chain(libraries.into_iter().map(|it| (it.name, it.arity)));
    all.filter(|(name, arity)| *arity > 0 && name != "halt").collect()
}

fn survives(driver: &str, flags: &[&str]) {
    let mut faults = Vec::new();
    for (name, arity) in public_predicates() {
        let folder = Folder::with_files([("calls.ent", include_str!("calls.ent"))]);
        let goal = format!("{driver}('{}', {arity})", name.replace('\\', "\\\\"));
        let arguments =
            [&["calls.ent", "-g", &goal, "--max-memory=2G", "--timeout=120"], flags].concat();
        let finished = folder.run(&arguments, "");
        if finished.exit != Some(0) || !finished.err.contains("made all the calls") {
            let last_lines = Vec::from_iter(finished.err.lines().rev().take(8)).join("\n");
            faults.push(format!("{goal} exits with {:?}:\n{last_lines:.600}", finished.exit));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn in_a_search() {
    survives("in_search", &[]);
}

#[test]
fn in_a_network() {
    survives("in_network", &["--workers=1"]);
}

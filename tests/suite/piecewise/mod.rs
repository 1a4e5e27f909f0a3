//! No predicate of a library guesses: one whose inputs a timer completes piece by piece does what
//! it does with the whole of them. `generate.ent` makes the trials from `samples.ent`.

use std::collections::BTreeSet;

use entail::Engine;

use crate::support::Folder;

/// These take nothing apart, or only start processes, or are meant to depend on when things come.
const WITHOUT_INPUTS: &str = "seeing/1 telling/1 get0/1 random/1 spawn/2 spawn/3 spawn/4 &/2 remote/2 \
    supervise/3 supervise/4 request/4 blackboard/1 blackboard_variable/3 stdout_lines/1 broadcast/2 \
    improving/4 conflict/2 run_tests/1 get/1 get_single_char/1 get_attrs/2 del_attrs/1 prolog_load_context/2";

fn folder() -> Folder {
    Folder::with_files([
        ("samples.ent", include_str!("samples.ent")),
        ("generate.ent", include_str!("generate.ent")),
        ("run.ent", include_str!("run.ent")),
        ("terms.pl", "a(1).\nb(2).\n"),
    ])
}

fn output_of(folder: &Folder, arguments: &[&str]) -> String {
    let finished = folder.run(arguments, "");
    assert_eq!(finished.exit, Some(0), "{arguments:?}\n{}\n{}", finished.out, finished.err);
    finished.out
}

fn from_generator(folder: &Folder, goal: &str) -> String {
    output_of(folder, &["samples.ent", "generate.ent", "-g", &format!("\\+ \\+ ({goal}), halt")])
}

#[test]
fn every_predicate_has_a_sample() {
    let sampled = from_generator(&folder(), "forall(sampled(_, N/A), format('~w/~w~n', [N, A]))");
    let sampled = BTreeSet::from_iter(sampled.lines().chain(WITHOUT_INPUTS.split_whitespace()));
    let known = Engine::builder().compile().unwrap().known_predicates();
    let names =
        known.iter().filter(|it| it.arity > 0).map(|it| format!("{}/{}", it.name, it.arity));
    assert_eq!(Vec::from_iter(names.filter(|name| !sampled.contains(&**name))), [""; 0]);
}

#[test]
fn pieces_give_what_the_whole_gives() {
    let folder = folder();
    let libraries = from_generator(&folder, "forall(samples(Library, _), writeln(Library))");
    let mut trial_count = 0;
    for library in libraries.lines() {
        let trials = from_generator(&folder, &format!("generate({library})"));
        std::fs::write(folder.path("trials.ent"), trials).unwrap();
        for schedule in ["--seed=1", "--workers=2"] {
            let out = output_of(&folder, &["run.ent", "trials.ent", schedule]);
            let count = out.strip_suffix(" trials\n").and_then(|count| count.parse::<u32>().ok());
            trial_count += count.unwrap_or_else(|| panic!("{library} {schedule}:\n{out}"));
        }
    }
    assert!(trial_count > 2000);
}

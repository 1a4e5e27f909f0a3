//! What takes several runs, a pipe or a JSON parser to check.

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Finished, Folder, project_files, wait_for};

fn outputs_by_seed(program: &str) -> Vec<String> {
    let folder = Folder::with_files([("p.ent", program)]);
    (0..40).map(|seed| folder.run(&["p.ent", "--seed", &seed.to_string()], "").out).collect()
}

#[test]
fn a_seed_repeats_its_schedule_and_others_vary_it() {
    let race = "main :- true | say(a), say(b), say(c).\nsay(X) :- true | write(X).";
    let outputs = outputs_by_seed(race);
    assert_eq!(outputs, outputs_by_seed(race));
    assert!(BTreeSet::from_iter(&outputs).len() >= 4, "{outputs:?}");
}

#[test]
fn seeds_reach_every_entailed_clause_and_no_other() {
    let outputs = outputs_by_seed(
        "main :- true | pick(1, _).
         pick(1, _) :- true | write(a).
         pick(N, _) :- N > 0 | write(b).
         pick(2, _) :- true | write(refuted).
         pick(_, x) :- true | write(undecided).
         pick(_, _) :- otherwise | write(otherwise).",
    );
    assert_eq!(Vec::from_iter(BTreeSet::from_iter(outputs)), ["a", "b"]);
}

#[test]
fn statistics_are_part_of_the_last_json_object() {
    let program = "down(0) :- true | true.\ndown(N) :- N > 0 | M is N - 1, down(M).";
    let arguments = ["p.ent", "-g", "down(1000)", "--json", "--stats", "--workers=2"];
    let finished = Folder::with_files([("p.ent", program)]).run(&arguments, "");
    let objects: Vec<Value> =
        finished.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let [_answer, last] = &objects[..] else { panic!("{objects:?}") };
    assert_eq!(last["status"], "success");
    assert_eq!(last["stats"]["workers"], 2);
    assert!((1001..1010).contains(&last["stats"]["reductions"].as_u64().unwrap()), "{last}");
    assert_eq!(finished.err, "");
}

#[test]
fn each_command_has_examples_in_its_help_and_they_run() {
    let examples = project_files("examples", "ent");
    let folder = Folder::with_files([]);
    fs::create_dir(folder.path("examples")).unwrap();
    for (stem, text) in examples {
        fs::write(folder.path(&format!("examples/{stem}.ent")), text).unwrap();
    }
    let overview = folder.run(&["--help"], "").out;
    let listed = overview.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    // Only an editor starts `lsp`.
    let commands = Vec::from_iter(commands.filter(|name| !["help", "lsp"].contains(name)));
    assert!(commands.len() >= 9, "{overview}");
    for command in commands {
        let help = folder.run(&[command, "--help"], "").out;
        let examples = Vec::from_iter(help.lines().filter_map(|it| it.strip_prefix("  entail ")));
        assert!(!examples.is_empty(), "{help}");
        for example in examples.into_iter().filter(|it| !it.contains("--nats")) {
            // The odd parts are quoted. What follows a `>` is the shell's.
            let parts = example.split(" > ").next().unwrap().split('\'').enumerate();
            let words = Vec::from_iter(parts.flat_map(|(index, part)| match index % 2 {
                0 => part.split_whitespace().collect(),
                _ => vec![part],
            }));
            let finished = folder.run(&words, "");
            assert_eq!(finished.exit, Some(0), "{example}: {}", finished.err);
        }
    }
}

#[test]
fn a_closed_pipe_ends_an_endless_writer_quietly() {
    let folder = Folder::with_files([("p.ent", "main :- true | writeln(yes), main.")]);
    let errors = tempfile::NamedTempFile::new().unwrap();
    let mut command = folder.command(&["p.ent"]);
    let mut child =
        command.stdout(Stdio::piped()).stderr(errors.reopen().unwrap()).spawn().unwrap();
    let first_line = BufReader::new(child.stdout.take().unwrap()).lines().next();
    let exit = wait_for(child);
    assert_eq!(first_line.unwrap().unwrap(), "yes");
    assert_eq!((exit, &*fs::read_to_string(errors).unwrap()), (Some(0), ""));
}

#[test]
fn a_network_that_works_in_short_bursts_is_collected() {
    let program = "
        main :- true | ticks(0.1, Ticks), bursts(Ticks).
        bursts([2000|_]) :- true | true.
        bursts([N|Ticks]) :- N < 2000 | functor(_, garbage, 500), after(0.2, Done), pause(Done, Ticks).
        pause(true, Ticks) :- true | bursts(Ticks).";
    let folder = Folder::with_files([("bursts.ent", program)]);
    let finished = folder.run(&["run", "bursts.ent", "--stats", "--json"], "");
    let last: serde_json::Value = serde_json::from_str(&finished.out).unwrap();
    assert_eq!(last["status"], "success");
    assert!(last["stats"]["collections"].as_u64().unwrap() > 0, "{last}");
}

#[test]
fn processes_that_have_waited_long_keep_neither_streams_nor_ports_alive() {
    let program = "
        main :- true | idlers(60000, Stop), open_port(Port, Late), count(Late, 0, Stop), sum(Xs, 0, Port), spin(3000000, [], Xs).
        idlers(0, _) :- true | true.
        idlers(N, Stop) :- N > 0 | idler(Stop, Own), idler(Own, _), M is N - 1, idlers(M, Stop).
        idler(stop, Own) :- true | Own = stop.
        spin(0, _, Xs) :- true | numbers(5000000, Xs).
        spin(N, _, Xs) :- N > 0 | M is N - 1, spin(M, garbage(N, N, N), Xs).
        numbers(0, Xs) :- true | Xs = [].
        numbers(N, Xs) :- N > 0 | Xs = [N|Rest], M is N - 1, numbers(M, Rest).
        sum([], S, Port) :- true | send(Port, S).
        sum([X|Xs], S, Port) :- T is S + X | sum(Xs, T, Port).
        count([], S, Stop) :- true | writeln(S), Stop = stop.
        count([S|Late], _, Stop) :- true | count(Late, S, Stop).";
    let arguments = ["p.ent", "--stats", "--json", "--workers=1"];
    let finished = Folder::with_files([("p.ent", program)]).run(&arguments, "");
    let (sum, last) = finished.out.split_once('\n').unwrap();
    let last: Value = serde_json::from_str(last).unwrap();
    assert_eq!((sum, &last["status"]), ("12500002500000", &"success".into()));
    // The stream alone would be 80 MB.
    assert!(last["stats"]["peak_live_bytes"].as_u64().unwrap() < 40 << 20, "{last}");
}

#[test]
fn a_trace_for_perfetto_has_a_thread_for_each_process_and_closes_every_wait() {
    let program = "main :- true | take(X), give(X), take(_).\ntake(\"\\\"\") :- true | true.\ngive(X) :- true | X = \"\\\"\".";
    let folder = Folder::with_files([("p.ent", program)]);
    assert_eq!(folder.run(&["p.ent", "--trace", "out.json"], "").exit, Some(3));
    let trace: Value =
        serde_json::from_str(&fs::read_to_string(folder.path("out.json")).unwrap()).unwrap();
    let with_phase = |phase: &'static str| {
        trace["traceEvents"].as_array().unwrap().iter().filter(move |it| it["ph"] == phase)
    };
    let names = Vec::from_iter(with_phase("M").map(|it| it["args"]["name"].as_str().unwrap()));
    assert_eq!(names, ["network", "query #1", "take/1 #2", "give/1 #3", "take/1 #4"]);
    assert_eq!(["B", "E", "s", "f"].map(|phase| with_phase(phase).count()), [2, 2, 4, 4]);
}

#[test]
fn no_report_passes_on_a_control_character() {
    let name = "'a\\e[2J\\x9b\\\\r'";
    let program = format!(
        "{name}(_) :- true | true.\np(X) :- true | X = {name}.\nq({name}).\nq(\"\\e[2J\").\n\
         stuck(X, {name}) :- wait(X) | true.\nloud :- write({name}), nl, % \x1b[2J \u{9b}\n  throw({name})."
    );
    let folder = Folder::with_files([("p\x1b.ent", program.as_str())]);
    let goals = [
        format!("{name}(1, 2)"),
        "p(X), q(Y)".to_string(),
        format!("stuck(_, {name})"),
        format!("throw(error(type_error({name}, \"\\e\"), context({name}, {name})))"),
        format!("open({name}, read, _)"),
        format!("file_lines({name}, [_|_])"),
        format!("atom_to_term({name}, _, _)"),
        format!("format({name}, [1])"),
        format!("print_message(error, format({name}, []))"),
        "'\x1b[2J'(".to_string(),
        "loud".to_string(),
    ];
    for command in ["run", "explore", "compare", "tree"] {
        for goal in &goals {
            let Finished { out, err, .. } = folder.run(&[command, "p\x1b.ent", "-g", goal], "");
            // What a program itself writes is its own business.
            let shown = if command == "run" { err } else { out + &err };
            let is_control = |it: char| it.is_control() && it != '\n';
            assert!(!shown.contains(is_control), "{command} {goal:?}: {shown:?}");
        }
    }
}

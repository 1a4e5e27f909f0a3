//! Signals, and what becomes of commands and requests when a run is stopped.

use std::os::unix::process::ExitStatusExt;

use super::{HANDLERS, curl};
use crate::running::{Run, eventually};

#[test]
fn each_signal_is_a_message() {
    let run = Run::start(
        "main :- true | signals([term, int, hup, usr1, usr2], All), writeln(ready), stdout_lines(All).",
        &[],
    );
    assert_eq!(run.line(), "ready");
    for name in ["term", "int", "hup", "usr1", "usr2", "int", "term"] {
        run.signal(&name.to_uppercase());
        assert_eq!(run.line(), name);
    }
}

#[test]
fn a_signal_has_its_usual_effect_again_once_its_scope_has_ended() {
    let program = "main :- true | spawn((signals([term, hup, int], All), first(All)), Status), writeln(Status), after(600000, Done), writeln(Done).
        first(All) :- true | writeln(ready), fail_at(All).
        fail_at([_|_]) :- true | fail.";
    for (name, ending) in
        [("TERM", (None, Some(15))), ("HUP", (None, Some(1))), ("INT", (Some(130), None))]
    {
        // Whoever runs the tests may have left a signal ignored, which is then its usual effect.
        let mut run = Run::after_shell("set -- env --default-signal \"$@\"", program, &["p.ent"]);
        assert_eq!(run.line(), "ready");
        run.signal(name);
        assert_eq!(run.line(), "failed");
        run.signal(name);
        let status = run.status();
        assert_eq!((status.code(), status.signal()), ending);
    }
}

#[test]
fn a_server_that_is_stopped_finishes_the_requests_that_it_has() {
    let program = format!("{HANDLERS}\nmain :- true | signals([term], Stop), serve([stop(Stop)]).");
    let mut run = Run::start(&program, &[]);
    let port = run.line();
    let _idle = crate::running::connect(&port);
    let slow = std::thread::spawn(move || curl(&port, "/slow", &[]));
    assert_eq!(run.line(), "begun");
    run.signal("TERM");
    assert_eq!((&*run.line(), &*slow.join().unwrap()), ("stopped", "true 200"));
    run.expect_exit(0);
}

#[test]
fn what_a_command_has_started_ends_with_the_run() {
    let program = "main :- true | run_command(sh, ['-c', 'sleep 600 & echo $!; wait'], [stdout(Lines)], _), stdout_lines(Lines).";
    let mut run = Run::start(program, &[]);
    let status = format!("/proc/{}/status", run.line());
    run.signal("INT");
    run.expect_exit(130);
    eventually(|| {
        std::fs::read_to_string(&status).map_or(true, |it| it.contains("zombie")).then_some(())
    });
}

//! The REPL and Ctrl-C, through a pseudo-terminal.

use std::path::Path;
use std::process::Command;

use rexpect::process::WaitStatus;
use rexpect::session::{PtySession, spawn_command};
use tempfile::TempDir;

use crate::support::Folder;

/// Only a guard against hangs.
const PATIENCE_MS: u64 = 60_000;
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";

struct User(PtySession);

fn command_at(home: &Path, folder: &Folder, arguments: &[&str]) -> Command {
    let mut command = folder.command(arguments);
    command.env("HOME", home).env("XDG_DATA_HOME", home).env("TERM", "xterm").env("NO_COLOR", "1");
    command
}

impl User {
    fn starts(home: &TempDir, folder: &Folder, arguments: &[&str]) -> User {
        let mut command = command_at(home.path(), folder, arguments);
        command.stdin(std::process::Stdio::inherit());
        User(spawn_command(command, Some(PATIENCE_MS)).unwrap())
    }

    fn presses(&mut self, keys: &str) -> &mut User {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
        self
    }

    /// Returns what came before the text.
    fn sees(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
    }

    /// Waits for a new prompt, which the editor starts by turning bracketed paste on.
    fn types(&mut self, keys: &str) -> &mut User {
        self.sees("\x1b[?2004h");
        self.presses(keys)
    }

    fn sees_exit(&mut self, expected: i32) {
        self.0.exp_eof().unwrap();
        let status = self.0.process().wait().unwrap();
        assert!(matches!(status, WaitStatus::Exited(_, code) if code == expected), "{status:?}");
    }
}

#[test]
fn keys_ask_for_answers_until_none_can_be_left() {
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([]));
    let mut user = User::starts(&home, &folder, &[]);
    user.types("between(1,\r").sees("|  ");
    user.presses("inf, X).\r").sees("X = 1");
    user.presses(";").sees("X = 2");
    user.presses(" ").sees("X = 3");
    user.presses(".").types("Y is 2 + 2.\r").sees("Y = 4");
    assert!(!user.sees("?- ").contains("more?"));
    user.presses(CTRL_D).sees_exit(0);
}

#[test]
fn ctrl_c_stops_a_query_or_clears_the_line() {
    let program = "spin :- true | spin.\nnetwork :- true | writeln(started), spin.";
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([("p.ent", program)]));
    let mut user = User::starts(&home, &folder, &["repl", "p.ent"]);
    for query in ["network.\r", "atom_concat(star, ted, _A), writeln(_A), repeat, fail.\r"] {
        user.types(query).sees("started");
        user.presses(CTRL_C).sees("interrupted");
    }
    user.types("unfinished(\r").types(CTRL_C).types("halt(6).\r").sees_exit(6);
}

#[test]
fn tab_completes_and_history_outlasts_the_session() {
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([("p.ent", "zebra(7).")]));
    for keys in ["zeb\t(X), atom_len\t(ab, N).\r", "\x1b[A\r"] {
        let mut user = User::starts(&home, &folder, &["repl", "p.ent"]);
        user.types(keys).sees("X = 7, N = 2");
        user.types(CTRL_D).sees_exit(0);
    }
}

#[test]
fn piped_input_leaves_no_history() {
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([]));
    let queries = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&queries, "X = 1.\n").unwrap();
    let mut command = command_at(home.path(), &folder, &[]);
    let output = command.stdin(queries.reopen().unwrap()).output().unwrap();
    assert_eq!(output.stdout, b"X = 1\n");
    assert_eq!(home.path().read_dir().unwrap().count(), 0);
}

#[test]
fn reload_takes_a_good_edit_and_refuses_a_bad_one() {
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([]));
    let file = home.path().join("p.ent");
    std::fs::write(&file, "n(1).").unwrap();
    let mut user = User::starts(&home, &folder, &["repl", file.to_str().unwrap()]);
    user.types("n(X).\r").sees("X = 1");
    for (text, reply) in [("n(2).", "true"), ("n(3", "nothing was loaded")] {
        std::fs::write(&file, text).unwrap();
        user.types("reload.\r").sees(reply);
        user.types("n(X).\r").sees("X = 2");
    }
    user.types("halt.\r").sees_exit(0);
}

#[test]
fn ctrl_c_in_a_run_writes_files_out() {
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([]));
    let log = home.path().join("log");
    let goal = format!("open({log:?}, write, S), write(S, kept), writeln(started), repeat, fail");
    let mut user = User::starts(&home, &folder, &["run", "-g", &goal]);
    user.sees("started");
    user.presses(CTRL_C).sees_exit(130);
    assert_eq!(std::fs::read_to_string(log).unwrap(), "kept");
}

#[test]
fn explore_shows_progress_and_after_ctrl_c_what_it_has_found() {
    let program = "walk(N, R) :- true | R = done.\nwalk(N, R) :- true | M is 2 * N, walk(M, R).\nwalk(N, R) :- true | M is 2 * N + 1, walk(M, R).";
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([("p.ent", program)]));
    let mut user = User::starts(
        &home,
        &folder,
        &["explore", "p.ent", "-g", "walk(1, R)", "--budget", "100000000000"],
    );
    user.sees("exploring: 1 outcome");
    user.presses(CTRL_C).sees("R = done");
    user.sees("it was interrupted");
}

#[test]
fn facts_shows_progress_and_after_ctrl_c_what_was_growing() {
    let (home, folder) =
        (TempDir::new().unwrap(), Folder::with_files([("p.ent", "n(z). n(s(X)) :- n(X).")]));
    let mut user = User::starts(&home, &folder, &["facts", "p.ent"]);
    user.sees("facts after");
    user.presses(CTRL_C).sees("no fixpoint yet");
    user.sees_exit(130);
}

#[test]
fn a_long_optimisation_shows_its_progress_and_then_clears_it() {
    let program = "
        main :- length(Marks, 16), Marks ins 0..900, chain(Marks, #<), gaps(Marks, Gaps), all_different(Gaps),
            last(Marks, Last), optimise(min(Last), Marks, [], _).
        gaps([], []).
        gaps([M|Ms], Gaps) :- foldl(gap(M), Ms, Gaps, Rest), gaps(Ms, Rest).
        gap(M, N, [G|Gs], Gs) :- G #= N - M.";
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([("p.ent", program)]));
    let mut user = User::starts(&home, &folder, &["run", "p.ent"]);
    user.sees("optimising: best ");
    user.sees(", bound ");
    user.presses(CTRL_C);
    let before = user.sees("interrupted");
    assert!(!before.rsplit("\r\x1b[K").next().unwrap().contains("bound"), "{before:?}");
}

#[test]
fn the_tracer_creeps_skips_leaps_and_aborts() {
    let program = "p(1).\np(2).\nq(X) :- p(X), X > 1.\nr(X) :- q(X), writeln(reached).";
    let (home, folder) = (TempDir::new().unwrap(), Folder::with_files([("p.pl", program)]));
    let mut user = User::starts(&home, &folder, &["repl", "p.pl"]);
    let step = |user: &mut User, key: &str, port: &str| {
        user.sees("step?");
        user.presses(key).sees(port)
    };
    user.types("trace, r(X).\r").sees("call r(X)");
    step(&mut user, "c", "call q(X)");
    assert!(!step(&mut user, "s", "exit q(2)").contains("p(1)"));
    assert!(!step(&mut user, "a", "?- ").contains("reached"));
    user.presses("spy(p).\r").sees("true");
    user.types("r(X).\r").sees("call p(X)");
    step(&mut user, "l", "exit p(1)");
    assert!(!step(&mut user, "l", "redo p(1)").contains("fail"));
    step(&mut user, "n", "X = 2");
    user.types(CTRL_D).sees_exit(0);
}

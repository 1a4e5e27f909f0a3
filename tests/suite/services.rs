//! Runs that need sockets, pipes, signals or limits of the system. Every server is one that a test
//! starts, on a loopback port that the system picks.

use std::fs;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::TcpListener;
use std::os::unix::process::ExitStatusExt;
use std::thread::sleep;
use std::time::Duration;

use crate::running::{Run, connect, eventually};

const MB: usize = 1 << 20;

const LISTEN: &str = "main :- true | tcp_listen(0, Port, Sockets), writeln(Port), serve(Sockets).";

#[test]
fn writers_that_a_slow_reader_held_back_go_on() {
    let line = "x".repeat(99);
    for writers in [
        "lines(150000, A), lines(150000, B), merge(A, B, Out)",
        "lines(300000, Lines), stream_map(string_upper, Lines, Out)",
    ] {
        let program = format!(
            "{LISTEN}
             serve([Socket|_]) :- true | tcp_lines(Socket, _, Out), {writers}.
             lines(0, Out) :- true | Out = [].
             lines(N, Out) :- N > 0 | Out = [\"{line}\"|Rest], M is N - 1, lines(M, Rest)."
        );
        for workers in ["--workers=1", "--workers=2", "--workers=4"] {
            let mut run = Run::start(&program, &[workers]);
            let (client, mut received) = (connect(&run.line()), Vec::new());
            loop {
                sleep(Duration::from_millis(200));
                if (&client).take(8 * MB as u64).read_to_end(&mut received).unwrap() == 0 {
                    break;
                }
            }
            assert_eq!(received.len(), 300_000 * 100, "{writers} {workers}");
            run.expect_exit(0);
        }
    }
}

#[test]
fn a_server_stops_reading_from_a_client_that_never_reads() {
    for answer in ["Out = In", "stream_map(string_upper, In, Out)"] {
        let serve = format!("serve([Socket|_]) :- true | tcp_lines(Socket, In, Out), {answer}.");
        let mut run = Run::start(&format!("{LISTEN}\n{serve}"), &[]);
        let mut client = connect(&run.line());
        client.set_write_timeout(Some(Duration::from_millis(1500))).unwrap();
        let block = ("x".repeat(1023) + "\n").repeat(1024);
        // Far more than the system's buffers hold.
        let refusal = (0..128).try_for_each(|_| client.write_all(block.as_bytes())).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::WouldBlock, "{answer}");
        assert_eq!(run.child.try_wait().unwrap(), None);
    }
}

#[test]
fn a_supervised_server_gets_its_port_back() {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let program = format!(
        "main :- true | supervise(server, 20, Status), writeln(Status).
         server :- true | tcp_listen({port}, Port, Sockets), serve(Sockets), crash(Port).
         serve([_|Sockets]) :- true | serve(Sockets).
         crash(Port) :- integer(Port) | writeln(listening), after(10, Late), fail_at(Late).
         fail_at(true) :- true | fail."
    );
    let run = Run::start(&program, &[]);
    (0..21).for_each(|_| assert_eq!(run.line(), "listening"));
    assert_eq!(run.line(), "failed");
}

#[test]
fn a_port_is_free_as_soon_as_its_scope_is_cancelled() {
    let program = "
        main :- true | round(20, 0).
        round(0, _) :- true | writeln(finished).
        round(N, At) :- N > 0 | spawn(server(At, Port, Stop), Stop, Status), next(Status, N, Port).
        server(At, Port, Stop) :- true | tcp_listen(At, Port, Sockets), serve(Sockets), after(10, Stop).
        serve([_|Sockets]) :- true | serve(Sockets).
        next(cancelled, N, Port) :- true | M is N - 1, round(M, Port).";
    assert_eq!(Run::start(program, &[]).line(), "finished");
}

#[test]
fn files_that_nothing_can_reach_do_not_use_up_descriptors() {
    let program = "
        main :- true | heads(600).
        heads(0) :- true | writeln(finished).
        heads(N) :- N > 0 | file_lines('in.txt', Lines), first(Lines, N).
        first([_|_], N) :- true | M is N - 1, heads(M).";
    assert_eq!(Run::after_shell("ulimit -n 256", program, &["p.ent"]).line(), "finished");
}

#[test]
fn sockets_that_nothing_can_reach_do_not_use_up_descriptors() {
    let program = format!(
        "{LISTEN}
         serve([Socket|Sockets]) :- true | tcp_lines(Socket, In, Out), answer(In, Out), serve(Sockets).
         answer([Line|_], Out) :- true | Out = [Line].
         answer([], Out) :- true | Out = []."
    );
    let run = Run::after_shell("ulimit -n 256", &program, &["p.ent"]);
    let port = run.line();
    for _ in 0..600 {
        let (mut client, mut echo) = (connect(&port), String::new());
        client.write_all(b"hello\n").unwrap();
        BufReader::new(client).read_line(&mut echo).unwrap();
        assert_eq!(echo, "hello\n");
    }
}

#[test]
fn a_cancelled_reader_leaves_the_next_line_for_the_next() {
    let program = "
        main :- true | spawn(copy, Stop, Status), after(100, Stop), again(Status).
        copy :- true | stdin_lines(Lines), stdout_lines(Lines).
        again(cancelled) :- true | writeln(ready), copy.";
    let mut run = Run::start(program, &[]);
    assert_eq!(run.line(), "ready");
    run.type_in("first\nsecond\n");
    assert_eq!([run.line(), run.line()], ["first", "second"]);
}

#[test]
fn a_blocked_read_obeys_a_time_limit_and_loses_nothing() {
    let program = "main :- catch(call_with_time_limit(0.2, read(_)), time_limit_exceeded, true),
        writeln(late), flush_output, read(Term), writeln(Term).";
    let mut run = Run::start(program, &[]);
    assert_eq!(run.line(), "late");
    run.type_in("next(1).\n");
    assert_eq!(run.line(), "next(1)");
    run.expect_exit(0);
}

#[test]
fn a_scope_that_is_blocked_in_a_read_can_be_cancelled() {
    let program = "main :- true | spawn(ask, Stop, Status), after(200, Stop), writeln(Status).
        ask :- read(_).";
    for schedule in ["--workers=1", "--workers=2", "--seed=1"] {
        let mut run = Run::start(program, &[schedule]);
        assert_eq!(run.line(), "cancelled");
        run.expect_exit(0);
    }
}

#[test]
fn every_command_reports_that_its_output_is_lost() {
    for line in [
        "run p.ent -g p(X)",
        "run p.ent -g p(2)",
        "run p.ent -g p(X) --json",
        "run p.ent -g write(hello),halt",
        "run p.ent -g write(hello),nl",
        "run p.ent -g catch((write(a),flush_output),_,true),halt",
        "run p.ent -g spawn(true,_) --trace -",
        "tree p.ent -g p(X)",
        "tree p.ent -g p(X) --dot -",
        "explore p.ent -g p(X)",
        "compare p.ent -g p(X)",
        "facts p.ent",
        "repl p.ent",
        "completions bash",
        "--help",
        "--version",
    ] {
        let arguments = Vec::from_iter(line.split(' '));
        let mut run = Run::after_shell(
            "echo 'p(X).' > queries; exec < queries > /dev/full",
            "p(1).",
            &arguments,
        );
        assert_eq!(run.status().code(), Some(2), "{line}");
        assert_eq!(
            run.errors().matches("cannot write the output").count(),
            1,
            "{line}: {}",
            run.errors()
        );
    }
}

#[test]
fn sigterm_writes_out_open_files() {
    let open = "open('log.txt', write, Log), writeln(Log, kept), writeln(ready), flush_output";
    let program = format!(
        "asleep :- {open}, sleep(100).
         busy :- {open}, repeat, fail.
         reading :- {open}, read(_).
         streaming :- true | lines_to_file('log.txt', [kept|Rest]), after(100000, Rest), after(50, Done), ready(Done).
         ready(true) :- true | writeln(ready).
         idle :- {open}."
    );
    for goal in ["asleep", "busy", "reading", "streaming", "idle"] {
        let mut run = Run::after_shell("", &program, &["repl", "p.ent"]);
        run.type_in(&format!("{goal}.\n"));
        let by_itself = (goal != "idle").then(|| Run::start(&program, &["-g", goal]));
        for mut run in [run].into_iter().chain(by_itself) {
            assert_eq!(run.line(), "ready");
            run.signal("TERM");
            assert_eq!(run.status().signal(), Some(libc::SIGTERM), "{goal}");
            assert_eq!(run.file("log.txt"), "kept\n", "{goal}");
        }
    }
}

#[test]
fn ctrl_c_ends_explore_with_what_it_has_found() {
    let program = "
        bits(0, Bits) :- true | Bits = [].
        bits(N, Bits) :- N > 0 | Bits = [0|Rest], M is N - 1, bits(M, Rest).
        bits(N, Bits) :- N > 0 | Bits = [1|Rest], M is N - 1, bits(M, Rest).";
    let line = ["explore", "p.ent", "-g", "bits(60, B)", "-n=1000000000", "--budget=1000000000000"];
    let mut run = Run::after_shell("", program, &line);
    // Its time on the processor, in hundredths of a second, shows that it is under way.
    let statistics = format!("/proc/{}/stat", run.child.id());
    let time = || fs::read_to_string(&statistics).ok()?.split(' ').nth(13)?.parse::<u32>().ok();
    eventually(|| time().filter(|&time| time > 30));
    run.signal("INT");
    run.expect_exit(130);
    assert!(run.line().starts_with("answer: B = ["));
    assert!(run.lines.iter().last().unwrap().ends_with("it was interrupted"));
}

#[test]
fn outgrowing_the_address_space_is_a_limit_and_no_abort() {
    let program = "hoard(Xs) :- true | hoard([f(Xs, Xs)|Xs]).";
    for goal in
        ["hoard([])", "hoard([]), hoard([])", "forall(between(1, inf, N), assertz(kept(N)))"]
    {
        // The second asks for more than there is, so the system is the one to refuse.
        for flags in [&["--workers=1"][..], &["--workers=8", "--max-memory=4G"]] {
            let line = [&["p.ent", "-g", goal], flags].concat();
            let mut run = Run::after_shell("ulimit -v 400000", program, &line);
            run.expect_exit(4);
            assert!(run.errors().contains("memory"), "{goal}: {}", run.errors());
        }
    }
}

#[test]
fn a_small_program_runs_on_many_workers_in_a_small_address_space() {
    let program = "tree(0) :- true | true.\ntree(N) :- N > 0 | M is N - 1, tree(M), tree(M).";
    let run =
        Run::after_shell("ulimit -v 400000", program, &["p.ent", "-g", "tree(20)", "--workers=16"]);
    assert_eq!(run.line(), "true");
}

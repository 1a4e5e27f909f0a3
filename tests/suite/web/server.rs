//! The server: what a program is given, its limits, and clients that misbehave.

use std::io::{Read, Write};
use std::net::Shutdown;
use std::time::Duration;

use super::{curl, exchange, serve, status_of};
use crate::running::{Run, connect, eventually};

const FINE: &str = "fine 200";

fn still_serves(port: &str) {
    assert_eq!(curl(port, "/echo", &["--data", "fine"]), FINE);
}

#[test]
fn a_request_is_decoded() {
    for flags in [&["--workers=2"][..], &["--seed=3"], &["--check-heap"], &["--force-jit"]] {
        let (_run, port) = serve("[]", flags);
        let arguments = ["-X", "PATCH", "-H", "X-Tag: one", "-H", "x-tag: two", "--data", "naïve"];
        assert_eq!(
            curl(&port, "/show/a%2Fb//caf%C3%A9/?x=1+2&y=%26&x", &arguments),
            r#"[patch-["a/b","café"],[x="1 2",y="&",x=""],["one","two"],"naïve"] 200"#
        );
    }
}

#[test]
fn malformed_requests_get_400_and_harm_no_other() {
    let (_run, port) = serve("[]", &[]);
    for request in [
        "not a request\r\n\r\n",
        "GET /echo HTTP/1.1\r\n\r\n",
        "GET /echo/%FF HTTP/1.1\r\nhost: a\r\n\r\n",
        "GET /echo HTTP/1.1\r\nhost: a\r\nno colon\r\n\r\n",
        "POST /echo HTTP/1.1\r\nhost: a\r\ncontent-length: 1\r\ncontent-length: 2\r\n\r\nab",
        "POST /echo HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\nzz\r\n",
    ] {
        assert_eq!(status_of(&exchange(&port, request)), "400", "{request}");
    }
    still_serves(&port);
}

#[test]
fn each_limit_has_its_status() {
    let (_run, port) = serve(
        "[max_header_size(1000), max_body_size(10), idle_timeout(300), response_timeout(300)]",
        &[],
    );
    let post = "POST /echo HTTP/1.1\r\nhost: a\r\n";
    for (request, status) in [
        (format!("{post}padding: {}\r\n\r\n", "x".repeat(2000)), "431"),
        (format!("{post}content-length: 99999999999\r\n\r\n"), "413"),
        (format!("{post}transfer-encoding: chunked\r\n\r\nb\r\nhello world\r\n"), "413"),
        (format!("{post}content-length: 5\r\n\r\nab"), "408"),
        (post.into(), "408"),
        ("GET /never HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n".into(), "503"),
        (String::new(), ""),
    ] {
        assert_eq!(status_of(&exchange(&port, &request)), status, "{request:.80}");
    }
}

#[test]
fn a_connection_beyond_the_limit_gets_503_until_another_has_left() {
    let (_run, port) = serve("[max_connections(2)]", &[]);
    let held = [connect(&port), connect(&port)];
    assert_eq!(curl(&port, "/echo", &["--data", "fine"]), " 503");
    drop(held);
    eventually(|| (curl(&port, "/echo", &["--data", "fine"]) == FINE).then_some(()));
}

#[test]
fn text_in_a_header_stays_text() {
    let (_run, port) = serve("[]", &[]);
    let response = curl(&port, "/header?a%0D%0Ab:%20c=d%0D%0ASet-Cookie:%20e", &["--include"]);
    assert!(response.contains("\r\na%0d%0ab%3a%20c: d%0D%0ASet-Cookie: e\r\n"), "{response}");
    let response = curl(&port, "/header?content-length=99", &["--include"]);
    assert!(response.contains("content-length: 0\r\n") && response.ends_with(" 200"), "{response}");
}

#[test]
fn a_client_that_has_closed_its_side_gets_all_its_answers() {
    let (_run, port) = serve("[]", &[]);
    let (mut socket, mut responses) = (connect(&port), String::new());
    let requests = "GET /slow HTTP/1.1\r\nhost: a\r\n\r\nPUT /echo HTTP/1.1\r\nhost: a\r\ncontent-length: 4\r\n\r\nlast";
    socket.write_all(requests.as_bytes()).unwrap();
    socket.shutdown(Shutdown::Write).unwrap();
    socket.read_to_string(&mut responses).unwrap();
    assert!(
        responses.contains("\r\n\r\ntrueHTTP/1.1 200") && responses.ends_with("last"),
        "{responses}"
    );
}

#[test]
fn a_slow_reader_holds_back_only_its_own_stream() {
    let (_run, port) = serve("[]", &["--max-memory=40M"]);
    let mut slow = connect(&port);
    slow.write_all(b"GET /count/1000000 HTTP/1.0\r\n\r\n").unwrap();
    std::thread::sleep(Duration::from_millis(500));
    still_serves(&port);
    assert!(std::io::copy(&mut slow, &mut std::io::sink()).unwrap() > 100_000_000);
}

#[test]
fn a_client_that_leaves_or_stalls_ends_the_scope_of_its_request_and_no_other() {
    let (run, port) = serve("[idle_timeout(500)]", &[]);
    let begin = |path: &str| {
        let mut socket = connect(&port);
        socket.write_all(format!("GET {path} HTTP/1.1\r\nhost: a\r\n\r\n").as_bytes()).unwrap();
        socket.read_exact(&mut [0; 100]).unwrap();
        socket
    };
    drop(begin("/count/-1"));
    assert!(run.line().contains("the client has left"));
    let _stalled = begin("/count/-1");
    assert!(run.line().contains("the client has left"));
    drop(begin("/unscoped"));
    assert_eq!(run.line(), "written");
    still_serves(&port);
}

#[test]
fn a_stream_that_is_cut_short_does_not_look_whole() {
    let (_run, port) = serve("[]", &[]);
    let partial = super::curl_with(&[&format!("http://127.0.0.1:{port}/broken")]);
    assert_eq!(partial, (Some(18), "a part 200".into()));
}

#[test]
fn a_streamed_request_passes_unchanged_beyond_the_limit_on_bodies() {
    let (run, port) = serve("[body_as(stream), max_body_size(10)]", &[]);
    let (sent, received) = (run.folder.path("sent"), run.folder.path("received"));
    let bytes = Vec::from_iter((0..3_000_000_u32).map(|it| (it % 251) as u8));
    std::fs::write(&sent, &bytes).unwrap();
    let flags =
        ["--data-binary", &format!("@{}", sent.display()), "--output", received.to_str().unwrap()];
    assert_eq!(curl(&port, "/echo", &flags), " 200");
    assert!(std::fs::read(received).unwrap() == bytes);
}

#[test]
fn a_lost_request_is_found_while_the_workers_are_busy() {
    let program =
        "main :- true | http_listen(0, Port, Requests), writeln(Port), drop(Requests), spin.
        drop([_|Requests]) :- true | drop(Requests).
        spin :- true | spin.";
    let run = Run::start(program, &[]);
    assert_eq!(curl(&run.line(), "/", &[]), "Internal Server Error\n 500");
}

#[test]
fn the_last_response_is_sent_whole_before_the_run_ends() {
    let program = r#"main :- true | http_listen(0, Port, Requests), writeln(Port), answer(Requests).
        answer([request(_, _, _, Response)|_]) :- true | format(string(Text), "~`xt~16000000|", []), Response = response(200, [], Text)."#;
    let mut run = Run::start(program, &[]);
    let (mut socket, mut response) = (connect(&run.line()), Vec::new());
    socket.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    std::thread::sleep(Duration::from_secs(3));
    socket.read_to_end(&mut response).unwrap();
    assert!(response.len() > 16_000_000);
    run.expect_exit(0);
}

#[test]
fn a_request_that_was_refused_while_it_was_queued_is_not_carried_out() {
    let program = "main :- true | http_listen(0, Port, Requests, [response_timeout(200)]), writeln(Port), first(Requests).
        first([_|Requests]) :- true | stdin_lines(Lines), rest(Lines, Requests).
        rest(Lines, Requests) :- wait(Lines) | writeln(reading), next(Requests).
        next([request(_, Path, _, _)|_]) :- true | writeln(Path).";
    let mut run = Run::start(program, &[]);
    let port = run.line();
    curl(&port, "/first", &[]);
    assert!(curl(&port, "/stale", &[]).ends_with(" 503"));
    run.type_in("go\n");
    assert_eq!(run.line(), "reading");
    curl(&port, "/fresh", &[]);
    assert_eq!(run.line(), "[fresh]");
}

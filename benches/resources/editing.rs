//! How the time of `entail check` grows, and how soon `entail lsp` follows an edit in a file of 2,000 lines.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::time::Instant;

use serde_json::{Value, json};

use crate::Result;

const LINES: usize = 2000;
const EDITS: usize = 100;
const URI: &str = "untitled:large.ent";

/// Twenty lines. Each `#` becomes the copy's number, and `@` that of the next, so that all are one network.
const STAGE: &str = "\
% Stage # scales, filters and counts a stream, and passes it on.
stage#(In, Out) :- scale#(In, 3, Scaled), keep#(Scaled, Kept), count#(Kept, 0, Counted), stage@(Counted, Out).

scale#([], _, Out) :- true | Out = [].
scale#([X|Xs], By, Out) :- Y is X * By | Out = [Y|Ys], scale#(Xs, By, Ys).

keep#([], Out) :- true | Out = [].
keep#([X|Xs], Out) :- X mod 2 =:= 0 | Out = [X|Ys], keep#(Xs, Ys).
keep#([_|Xs], Out) :- otherwise | keep#(Xs, Out).

count#([], N, Out) :- true | Out = [N].
count#([X|Xs], N, Out) :- wait(X) |
    Next is N + 1,
    Out = [X|Ys],
    count#(Xs, Next, Ys).

total#([], 0).
total#([X|Xs], Sum) :- total#(Xs, Rest), Sum is X + Rest.
mean#(Xs, Mean) :- total#(Xs, Sum), length(Xs, N), Mean is Sum / N.

";

fn program(lines: usize) -> String {
    let count = lines / STAGE.lines().count();
    let stages = (0..count)
        .map(|it| STAGE.replace('#', &it.to_string()).replace('@', &(it + 1).to_string()));
    let ends = format!(
        "stage{count}(In, Out) :- true | Out = In.\nmain :- stage0([1, 2], Out), writeln(Out).\n"
    );
    String::from_iter(stages) + &ends
}

struct Server {
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    version: usize,
}

impl Server {
    fn send(&mut self, mut message: Value) -> Result<()> {
        message["jsonrpc"] = json!("2.0");
        let body = message.to_string();
        Ok(self
            .input
            .write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?)
    }

    /// Sends a message, and waits for the next from the server.
    fn exchange(&mut self, message: Value) -> Result<Value> {
        self.send(message)?;
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            if self.output.read_line(&mut header)? == 0 {
                return Err("the server has ended".into());
            }
        }
        let mut body = vec![0; header.trim_start_matches("Content-Length:").trim().parse()?];
        self.output.read_exact(&mut body)?;
        Ok(serde_json::from_slice(&body)?)
    }

    /// Replaces the empty line in the middle of the file, and says whether an error was published.
    fn edit(&mut self, text: &str) -> Result<bool> {
        self.version += 1;
        let at = |character| json!({ "line": LINES / 2 - 1, "character": character });
        let params = json!({
            "textDocument": { "uri": URI, "version": self.version },
            "contentChanges": [{ "range": { "start": at(0), "end": at(999) }, "text": text }],
        });
        let published =
            self.exchange(json!({ "method": "textDocument/didChange", "params": params }))?;
        let found = published["params"]["diagnostics"].as_array().ok_or("no diagnostics came")?;
        Ok(found.iter().any(|it| it["severity"] == 1))
    }
}

fn report(what: &str, mut milliseconds: Vec<f64>) {
    milliseconds.sort_by(f64::total_cmp);
    let (median, worst) =
        (milliseconds[milliseconds.len() / 2], milliseconds[milliseconds.len() - 1]);
    println!("| {what} | {median:.1} ms | {worst:.1} ms |");
}

fn checking() -> Result<()> {
    let folder = tempfile::tempdir()?;
    println!("| `entail check` | best of 5 |\n|---|--:|");
    for lines in [1_000, 10_000, 100_000] {
        let (path, mut best) = (folder.path().join("large.ent"), f64::MAX);
        std::fs::write(&path, program(lines))?;
        for _ in 0..5 {
            let started = Instant::now();
            if !Command::new(env!("CARGO_BIN_EXE_entail"))
                .arg("check")
                .arg(&path)
                .status()?
                .success()
            {
                return Err("the program is correct, and has had a warning".into());
            }
            best = best.min(started.elapsed().as_secs_f64());
        }
        println!("| {lines} lines | {best:.3} s |");
    }
    println!();
    Ok(())
}

pub fn table() -> Result<()> {
    checking()?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_entail"));
    let mut child = command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let (input, output) =
        child.stdin.take().zip(child.stdout.take()).ok_or("there are no pipes")?;
    let mut server = Server { input, output: BufReader::new(output), version: 0 };
    server
        .exchange(json!({ "id": 0, "method": "initialize", "params": { "capabilities": {} } }))?;
    let document =
        json!({ "uri": URI, "languageId": "entail", "version": 0, "text": program(LINES) });
    server.exchange(
        json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }),
    )?;

    println!("| in a file of 2,000 lines | median | worst of {EDITS} |\n|---|--:|--:|");
    let since = |started: Instant| started.elapsed().as_secs_f64() * 1000.0;
    let mut completions = Vec::new();
    for (what, text, is_error) in [
        (
            "diagnostics after an edit that leaves it correct",
            "extra(In, Out) :- stage7(In, Out).",
            false,
        ),
        (
            "diagnostics after an edit that calls an unknown process",
            "extra(In) :- true | stag7(In, _).",
            true,
        ),
        ("diagnostics after an edit that does not parse", "extra(In) :- true | sta", true),
    ] {
        let mut times = Vec::new();
        completions.clear();
        for _ in 0..EDITS {
            let started = Instant::now();
            if server.edit(text)? != is_error {
                return Err(format!("the diagnostics are wrong for `{text}`").into());
            }
            times.push(since(started));
            let position = json!({ "line": LINES / 2 - 1, "character": text.len() });
            let params = json!({ "textDocument": { "uri": URI }, "position": position });
            let started = Instant::now();
            let reply = server.exchange(
                json!({ "id": 1, "method": "textDocument/completion", "params": params }),
            )?;
            completions.push(since(started));
            reply["result"].get(0).ok_or("nothing was offered")?;
        }
        report(what, times);
    }
    report("completion in that unfinished clause", completions);
    server.exchange(json!({ "id": 2, "method": "shutdown" }))?;
    server.send(json!({ "method": "exit" }))?;
    child.wait()?;
    Ok(())
}

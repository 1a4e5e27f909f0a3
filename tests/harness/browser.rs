//! The pages that the tools write, in headless Chromium. `ENTAIL_BROWSER` names another browser
//! than the one on the path. Without any, these tests are ignored.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use libtest_mimic::Trial;
use serde_json::{Value, json};

use crate::support::{Folder, find_tool};

const CYCLE: &str = "\
main :- true | ping(A, B), pong(B, A), count(2, Xs), sum(Xs, 0).
ping([X|_], Out) :- true | Out = [X].
pong([X|_], Out) :- true | Out = [X].
count(0, Xs) :- true | Xs = [].
count(N, Xs) :- N > 0 | Xs = [N|Rest], M is N - 1, count(M, Rest).
sum([], S) :- true | writeln(S).
sum([X|Xs], S) :- T is S + X | sum(Xs, T).";

const COIN: &str = "coin(X) :- true | X = heads.\ncoin(X) :- true | X = tails.";
const MARKUP: &str = "</script><img src=x onerror=window.hacked=1><!-- &amp;";

/// Runs `entail`, which writes `out.html`, and returns the value of a script's body on that page.
/// In the script, `all` gives the text of each element that a selector matches.
fn inspect(program: &str, arguments: &[&str], script: &str) -> Value {
    let folder = Folder::with_files([("p.ent", program)]);
    let finished = folder.run(arguments, "");
    let page = std::fs::read_to_string(folder.path("out.html"))
        .unwrap_or_else(|_| panic!("{}", finished.err));
    let watch = "<script>window.errors = []; onerror = (message) => errors.push(message);</script>";
    let probe = format!(
        "<script>addEventListener('load', () => {{ const all = (it) => [...document.querySelectorAll(it)].map((it) => it.textContent);
         const press = (id) => document.getElementById(id).click(); const value = (() => {{ {script} }})();
         document.body.textContent = '@@' + encodeURIComponent(JSON.stringify({{ value, errors, hacked: window.hacked, images: all('img') }})) + '@@'; }});</script></body>"
    );
    std::fs::write(
        folder.path("test.html"),
        page.replacen("<body>", &format!("<body>{watch}"), 1).replacen("</body>", &probe, 1),
    )
    .unwrap();
    let output = load(&folder, folder.path("test.html"));
    let dom = String::from_utf8_lossy(&output.stdout);
    let encoded = dom.split("<body>@@").nth(1).and_then(|rest| rest.split("@@").next());
    let result: Value = serde_json::from_slice(&decoded(
        encoded.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr))),
    ))
    .unwrap();
    assert_eq!(
        (&result["errors"], &result["hacked"], &result["images"]),
        (&json!([]), &Value::Null, &json!([]))
    );
    result["value"].clone()
}

/// Its standard output is the document, once the page's scripts have had their time.
fn load(folder: &Folder, page: impl AsRef<std::ffi::OsStr>) -> std::process::Output {
    let mut command = Command::new(browser().unwrap());
    command.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--no-proxy-server",
        "--virtual-time-budget=3000",
        "--disable-sync",
        "--disable-background-networking",
        "--disable-component-update",
    ]);
    // Chromium will not start as root with its sandbox on.
    command.args(is_root().then_some("--no-sandbox"));
    command
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .arg("--dump-dom")
        .arg(page);
    command.output().unwrap()
}

fn decoded(text: &str) -> Vec<u8> {
    let mut pieces = text.split('%');
    let first = pieces.next().unwrap_or_default().bytes();
    first
        .chain(pieces.flat_map(|piece| {
            [u8::from_str_radix(&piece[..2], 16).unwrap()].into_iter().chain(piece[2..].bytes())
        }))
        .collect()
}

fn is_root() -> bool {
    Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n")
}

fn browser() -> Option<PathBuf> {
    std::env::var_os("ENTAIL_BROWSER")
        .map(PathBuf::from)
        .or_else(|| find_tool(&["chromium", "chromium-browser", "google-chrome"]))
}

const TRACE: [&str; 4] = ["run", "p.ent", "--trace", "out.html"];

fn a_trace_marks_the_cycle_of_a_deadlock() {
    let script = "return [all('#status'), all('.process.cycle .name'), all('.link.cycle text'), all('.link.stream text'), all('mark.bad').length]";
    assert_eq!(
        inspect(CYCLE, &TRACE, script),
        json!([["deadlock"], ["ping #2", "pong #3"], ["A", "B"], ["Xs ×3"], 1])
    );
}

fn a_trace_steps_through_the_source() {
    let script = "press('first'); const seen = [];
        while (!all('#caption')[0].includes('tells')) { press('next'); seen.push(all('#caption')[0]); }
        const at = [all('mark'), all('.process.current .name'), all('.process.waiting .name')];
        press('back');
        return [seen.filter((it) => it.includes('suspends')), seen.at(-1), at, all('mark')]";
    let suspensions =
        ["ping #2 suspends: ping(A,B) waits for A", "pong #3 suspends: pong(B,A) waits for B"];
    let at_the_tell = json!([["Xs = [N|Rest]"], ["count #4"], ["ping #2", "pong #3"]]);
    assert_eq!(
        inspect(CYCLE, &TRACE, script),
        json!([suspensions, "count #4 tells Xs = [2|Rest]", at_the_tell, ["count(N, Xs)"]])
    );
}

fn a_long_trace_is_grouped_by_predicate() {
    let program = "main :- true | tree(13, N), writeln(N).
        tree(0, N) :- true | N = 1.
        tree(D, N) :- D > 0 | E is D - 1, tree(E, A), tree(E, B), N is A + B.";
    let script = "return [document.getElementById('grouped').checked, all('.process .name').filter((it) => it === 'tree/2'), all('.process').length < 6, all('#summary')[0].includes('can be stepped through')]";
    assert_eq!(inspect(program, &TRACE, script), json!([true, ["tree/2"], true, true]));
}

fn a_comparison_marks_the_committed_path() {
    let found = inspect(
        COIN,
        &["compare", "p.ent", "-g", "coin(X)", "--html", "out.html"],
        "return [all('.node.marked .store'), all('.node.success .store')]",
    );
    assert_eq!(found, json!([["X = heads"], ["X = heads", "X = tails"]]));
}

fn the_text_of_a_tree_fits_its_boxes_and_they_do_not_overlap() {
    let program = "fac(0, 1).\nfac(N, F) :- N > 0, M is N - 1, fac(M, G), F is N * G.";
    let script = "const nodes = [...document.querySelectorAll('.node')], box = (it) => it.querySelector('rect').getBoundingClientRect();
        const fits = (node) => [...node.querySelectorAll('.goals, .store')].every((it) => it.getBoundingClientRect().width <= box(node).width);
        const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        return [nodes.every(fits), nodes.some((a) => nodes.some((b) => a !== b && meet(box(a), box(b)))), all('.success .store')]";
    assert_eq!(
        inspect(
            program,
            &["tree", "p.ent", "-g", "fac(2, F)", "--full", "--html", "out.html"],
            script
        ),
        json!([true, false, ["F = 2"]])
    );
}

fn markup_in_a_program_stays_text() {
    let (program, goal) = (
        format!("% {MARKUP}\nsay(X, Y) :- true | Y = X.\nsay(_, Y) :- true | Y = '{MARKUP}!'."),
        format!("say('{MARKUP}', Y)"),
    );
    for flags in [["run", "--trace"], ["tree", "--html"], ["compare", "--html"]] {
        let heading = inspect(
            &program,
            &[flags[0], "p.ent", "-g", &goal, flags[1], "out.html"],
            "return [document.title, all('h1 code')[0]]",
        );
        assert_eq!(heading, json!([goal, goal]));
    }
}

fn the_live_page_shows_a_run_and_its_terms_as_text() {
    let folder = Folder::with_files([("p.ent", include_str!("../fixtures/watched.ent"))]);
    let mut command = folder.command(&["p.ent", "--inspect=0", "--timeout=300"]);
    let mut run = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let notice = BufReader::new(run.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    BufReader::new(run.stdout.as_mut().unwrap()).lines().next();
    let output = load(&folder, notice.rsplit(' ').next().unwrap());
    run.kill().unwrap();
    run.wait().unwrap();
    let dom = String::from_utf8_lossy(&output.stdout);
    for wanted in [
        "<title>p.ent</title>",
        "<code>sleeper/2</code>",
        "for _A, from a timer or an input",
        r#"<code>worker/0</code></td><td>0</td><td>0</td><td>3</td><td class="bad">3</td><td class="bad">2</td>"#,
        "&lt;img src=x onerror=alert(1)&gt;",
        "<polyline",
    ] {
        assert!(dom.contains(wanted), "no {wanted} in {dom}");
    }
    assert!(!dom.contains("<img"));
}

pub fn trials() -> impl Iterator<Item = Trial> {
    let tests: [(&str, fn()); 7] = [
        ("a trace marks the cycle of a deadlock", a_trace_marks_the_cycle_of_a_deadlock),
        ("a trace steps through the source", a_trace_steps_through_the_source),
        ("a long trace is grouped by predicate", a_long_trace_is_grouped_by_predicate),
        ("a comparison marks the committed path", a_comparison_marks_the_committed_path),
        ("a tree is laid out", the_text_of_a_tree_fits_its_boxes_and_they_do_not_overlap),
        ("the live page shows a run", the_live_page_shows_a_run_and_its_terms_as_text),
        ("markup in a program stays text", markup_in_a_program_stays_text),
    ];
    tests.into_iter().map(|(name, test)| {
        let trial = Trial::test(format!("browser: {name}"), move || {
            test();
            Ok(())
        });
        trial.with_ignored_flag(browser().is_none())
    })
}

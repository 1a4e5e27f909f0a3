//! Mutates good input for the reader, JSON and the wire decoder. None may panic, and what one
//! accepts must survive being written and read again.
//!
//! `ENTAIL_FUZZ_SECONDS=600 cargo test --test suite fuzz -- --nocapture` runs each for that long,
//! from a new seed. Otherwise each tries a fixed few thousand.

use std::io::sink;
use std::time::{Duration, Instant};

use entail::{Console, Engine, Status, Term};
use entail_runtime::{entries, messages};
use fastrand::Rng;

use crate::support::project_files;

const FRAGMENTS: &[&str] = &[
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "|",
    ",",
    ".",
    ". ",
    ":-",
    "-->",
    "<=>",
    "==>",
    "\\",
    "'",
    "\"",
    "`",
    "0'",
    "0x",
    "1r",
    "1e",
    "/*",
    "*/",
    "%",
    "\n",
    "\r",
    "\\x",
    "\\u",
    "\\ud800",
    "\0",
    "\u{feff}",
    "\u{a0}",
    "‘",
    "é",
    "_",
    "-",
    "- 1",
    "\\+",
    "#",
    "@",
    ":",
    "null",
    "1e999",
    "-0",
    "99999999999999999999",
    ":- op(200, xf, -).",
    ":- table",
    ":- bottom_up",
    "{\"var\":0}",
];

fn mutate(random: &mut Rng, seeds: &[String]) -> Vec<u8> {
    let mut bytes = random.choice(seeds).unwrap().as_bytes().to_vec();
    for _ in 0..1 << random.u32(0..4) {
        let start = random.usize(0..=bytes.len());
        let span = start..bytes.len().min(start + random.usize(0..12));
        let replacement = match random.u8(0..16) {
            0..6 => random.choice(FRAGMENTS).unwrap().as_bytes().to_vec(),
            6..9 => Vec::new(),
            9..11 => vec![random.u8(..)],
            11 => bytes[span.clone()].repeat(random.usize(2..300)),
            _ => {
                let other = random.choice(seeds).unwrap().as_bytes();
                other
                    .iter()
                    .copied()
                    .skip(random.usize(0..other.len()))
                    .take(random.usize(1..60))
                    .collect()
            }
        };
        bytes.splice(if random.bool() { span } else { start..start }, replacement);
    }
    bytes
}

/// `accepts` says whether an input was well formed.
fn fuzz(name: &str, seeds: &[String], usual_count: u64, accepts: impl Fn(&[u8]) -> bool) {
    let time = std::env::var("ENTAIL_FUZZ_SECONDS")
        .ok()
        .map(|it| Duration::from_secs(it.parse().unwrap()));
    let (mut random, started) =
        (if time.is_some() { Rng::new() } else { Rng::with_seed(11) }, Instant::now());
    let (mut tried, mut accepted) = (0, 0);
    while time.map_or(tried < usual_count, |time| started.elapsed() < time) {
        let input = mutate(&mut random, seeds);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| accepts(&input)));
        accepted += u64::from(
            outcome.unwrap_or_else(|_| panic!("on {:?}", String::from_utf8_lossy(&input))),
        );
        tried += 1;
    }
    println!("{name}: {tried} inputs, {accepted} well formed");
    assert!(0 < accepted && accepted < tried);
}

fn engine() -> Engine {
    Engine::builder().native_code(false).console(Console::new(sink(), sink())).compile().unwrap()
}

/// Whether `read` holds of the text. If so, `again` must.
fn round_trip(engine: &Engine, text: &[u8], read: &str, again: &str) -> bool {
    let goal = format!(
        "catch({read}, error(_, _), Refused = true), ( Refused == true -> true ; {again} )"
    );
    let (query, mut is_refused) =
        (engine.query(goal).bind("Text", &*String::from_utf8_lossy(text)), false);
    let outcome = query.text_only().run(|answer| {
        is_refused = answer.bindings().iter().any(|it| it.0 == "Refused");
        false
    });
    assert_eq!(outcome.status, Status::Success, "{:?}", outcome.reports);
    !is_refused
}

#[test]
fn reader() {
    let programs = Vec::from_iter(
        ["ent", "clp"].into_iter().flat_map(|kind| project_files("examples", kind)).map(|it| it.1),
    );
    let clauses = programs.iter().flat_map(|text| text.split_inclusive(".\n")).map(String::from);
    let (seeds, engine) = (Vec::from_iter(clauses.chain(programs.clone())), engine());
    fuzz("reader", &seeds, 3000, |text| {
        // Through the whole loader, in some dialect, and its messages.
        let name = ["p.ent", "p.pl", "p.clp", "p.kl1"][text.len() % 4];
        if let Err(error) = Engine::builder().source(name, String::from_utf8_lossy(text)).compile()
        {
            assert!(error.diagnostics().iter().all(|it| !it.render(false).is_empty()));
        }
        let again = "with_output_to(string(_S), write_term(_T, [quoted(true)])), term_string(_U, _S), _T =@= _U";
        round_trip(&engine, text, "term_string(_T, Text)", again)
    });
}

fn messages_of_each_kind() -> Vec<String> {
    let others = [
        r#"{"entail":1,"term":[1,-2.5e3,"a\n\u00e9",null,{"functor":"f","args":[{"atom":"x"},{"exact":"1r3"}]}]}"#,
        r#"{"entail":1,"id":"a","from":"b","goal":{"functor":"p","args":[{"var":0}]},"constraints":[]}"#,
        r#"{"entail":1,"id":"a","status":"done","goal":{"atom":"p"},"constraints":[{"functor":"dif","args":[{"var":0},1]}]}"#,
    ];
    include_str!("../fixtures/store-format-1.jsonl")
        .lines()
        .chain(others)
        .map(String::from)
        .collect()
}

#[test]
fn json() {
    let engine = engine();
    fuzz("JSON", &messages_of_each_kind(), 10_000, |text| {
        round_trip(
            &engine,
            text,
            "parse_json(Text, _T)",
            "json_text(_T, _S), parse_json(_S, _U), _T == _U",
        )
    });
}

#[test]
fn wire() {
    fuzz("wire", &messages_of_each_kind(), 30_000, |message| {
        let read = [
            messages::read_publication(message),
            messages::Post::of_request(message).map(|post| Term::List(post.constraints)),
            messages::read_goal(message).map(|job| Term::List(vec![job.goal, job.constraints])),
            messages::read_answer(message).map(|answer| Term::List(Vec::from_iter(answer.1))),
        ];
        read.iter().flatten().for_each(|term| assert_ne!(term.to_string(), "<not a term>"));
        if let Ok(term) = &read[0] {
            let again = messages::read_publication(messages::publication(term).unwrap().as_bytes())
                .unwrap();
            assert_eq!(again.to_string(), term.to_string());
        }
        read.iter().any(Result::is_ok)
    });
}

#[test]
fn log_entries() {
    let seeds =
        Vec::from_iter(include_str!("../fixtures/store-format-2.jsonl").lines().map(String::from));
    fuzz("entries", &seeds, 20_000, |entry| {
        let posts = entries::changes_in(entry).and_then(messages::posts_among);
        for post in posts.iter().flatten() {
            let again =
                entries::changes_in(&entries::changes("w", 0, &[&post.to_change().unwrap()]));
            let again = messages::posts_among(again.unwrap()).unwrap();
            assert_eq!(again[0].to_change(), post.to_change());
        }
        posts.is_ok() || entries::Manifest::read(entry).is_ok()
    });
}

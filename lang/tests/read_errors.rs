//! Syntax errors, recovery from them, and how diagnostics look.

use entail_lang::read::{DoubleQuotes, Reader, Syntax, decode, holds_full_term, read_number};
use entail_lang::{Diagnostic, Dialect, Operators, Sources, Span};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A line for each clause that is read, and each error in full.
fn outcomes(text: &str) -> Vec<String> {
    let mut sources = Sources::default();
    let mut reader = Reader::new(sources.add("p.ent", text), text);
    let operators = &Operators::standard();
    let syntax =
        Syntax { operators, double_quotes: DoubleQuotes::String, dialect: Dialect::Entail };
    std::iter::from_fn(|| reader.next_term(syntax))
        .map(|outcome| match outcome {
            Ok(parsed) => format!("read: {}", sources.text(parsed.tree.span(parsed.root))),
            Err(error) => error.render(&sources, false),
        })
        .collect()
}

fn report(texts: &[&str]) -> String {
    let section = |text: &&str| {
        format!("----- source\n{text}\n----- outcome\n{}\n", outcomes(text).join("\n"))
    };
    texts.iter().map(section).collect::<Vec<_>>().join("\n")
}

#[test]
fn structure() {
    let report = report(&[
        "bad(X :- true | X = 1.\nfine.\nworse(X) :- true | X = [1, 2.",
        "p([a, b)).\np(a)).\np([a | b, c]).",
        "p :- q(a)\n\nnext :- r\n:- dynamic s/1.\nlast",
        "p :- q(a\nnext.\np([\na\nb\n]).",
        "p :- q\n  r.\np(1 2).\np.q.\np :- X <= 1.",
        "p :- 1 < X < 3.\np :- q,\nr :- s.",
        "p :- foo (a).\np :- Goal(a).\np :- foo().",
        "p :- q, .\np :- | q.\np(X = ).\np(,).\np :-",
    ]);
    insta::assert_snapshot!(report);
}

#[test]
fn tokens() {
    let report = report(&[
        "p :- write('one).\nnext.\nq :- write('two').",
        "p :- write(\"one),\n  nl.\nnext.",
        "p :- write('it's').\nnext('a').",
        "p('C:\\data').\nnext.\n/* never closed\nlost.",
        "p(\u{201c}a\u{201d}).\np(a,\u{a0}b).\np(a\u{200b}).\nnext.",
        "p(1r0).\np(1e999).\np(0'\n).",
    ]);
    insta::assert_snapshot!(report);
}

#[test]
fn rendering() {
    let mut sources = Sources::default();
    let short = sources.add("short.ent", format!("p :-\n  q.\n{}far(é).\n", "a.\n".repeat(1000)));
    let long = sources.add("long.ent", format!("\np({0}here,{0}a).", "item,".repeat(1000)));
    let empty = sources.add("empty.ent", "");
    let span = |file, start, end| Span { file, start, end };
    let diagnostics = [
        Diagnostic::error("no place").note("a note").hint("a hint"),
        Diagnostic::warning("several lines and files")
            .label(span(short, 0, 9), "a clause")
            .label(span(short, 3015, 3016), "inside a character")
            .label(span(long, 1, 10_000), "a long term"),
        Diagnostic::error("a long line")
            .label(span(long, 5003, 5007), "main")
            .label(span(long, 2, 3), "opened"),
        Diagnostic::error("past the end").label(span(short, 9999, 9999), ""),
        Diagnostic::error("nothing to show").label(span(empty, 0, 0), "here"),
    ];
    let report = diagnostics.map(|each| each.render(&sources, false)).join("\n\n");
    insta::assert_snapshot!(report);
}

#[test]
fn each_of_many_errors_costs_little() {
    const LINES: usize = 10_000;
    for line in ["p(a b).\n", "p(a)\n", "p('a).\n", "p(\\'a\\').\n"] {
        assert_eq!(outcomes(&line.repeat(LINES)).len(), LINES, "{line}");
    }
}

/// Mostly pieces of syntax, which reach further into the reader than uniform noise does.
fn arbitrary_text() -> impl Strategy<Value = String> {
    let pieces =
        "( ) [ ] { } , | . ' \" ` \\ \\x \\u \\c 0' 0x 1 2' 1.0 e r _ X a - = :- mode % /* */ é";
    let pieces = pieces.split(' ').chain([" ", "\n", ".\n", ").\n", "\t", "\r", "\u{a0}", "日"]);
    let piece = prop_oneof![
        30 => prop::sample::select(pieces.map(String::from).collect::<Vec<_>>()),
        2 => any::<char>().prop_map(String::from),
        1 => Just("é".repeat(70)),
    ];
    prop::collection::vec(piece, 0..30).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_text_causes_a_panic(text in arbitrary_text(), cut in 0..100_usize) {
        outcomes(&text);
        read_number(&text);
        holds_full_term(&text);
        let _ = decode("p.ent", text.bytes().skip(cut).collect());
    }

    #[test]
    fn no_span_causes_a_panic(
        text in arbitrary_text(),
        ranges in prop::collection::vec((0..300_u32, 0..300_u32), 1..4),
    ) {
        let mut sources = Sources::default();
        let file = sources.add("p.ent", text);
        let labels = ranges.iter().map(|&(start, end)| (Span { file, start, end }, "here".into()));
        let diagnostic = Diagnostic { labels: labels.collect(), ..Diagnostic::error("wrong") };
        prop_assert!(diagnostic.render(&sources, false).contains("p.ent:"));
    }
}

//! Regular expressions, with the interface of SWI-Prolog's `library(pcre)`.

mod pattern;

use entail_base::collections::Map;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{Heap, Term};
use entail_lang::{Atom, atom};
use regex::Captures;

use super::{Builtin, Call, library};
use pattern::{Kind, Pattern};

pub const BUILTINS: &[Builtin] = &[
    library("re_match(++Pattern, ++Text)", "Pattern matches somewhere in Text.", is_match),
    library("re_match(++Pattern, ++Text, ++Options)", "The same, with options.", is_match),
    library(
        "re_matchsub(++Pattern, ++Text, -Groups)",
        "Groups is a map from each group's name, or else its number, to its text in the first match.",
        first_groups,
    ),
    library(
        "re_matchsub(++Pattern, ++Text, -Groups, ++Options)",
        "The same, with options.",
        first_groups,
    ),
    library(
        "$re_matches(++Pattern, ++Text, -Matches, ++Options)",
        "The same, for every match.",
        |call| {
            let (pattern, text) = (pattern(call, 3)?, call.argument(1).expect_text()?);
            let all = pattern
                .regex
                .captures_iter(&text)
                .map(|found| groups(call.heap(), &pattern, &text, &found));
            let all = Vec::from_iter(all);
            call.give_new(2, |heap| heap.list(&all))
        },
    ),
    library(
        "re_replace(++Pattern, ++With, ++Text, -New)",
        "New is Text with the first match replaced, or each with Pattern/g. In With, $1 and ${name} are groups.",
        replace,
    ),
    library(
        "re_replace(++Pattern, ++With, ++Text, -New, ++Options)",
        "The same, with options.",
        replace,
    ),
    library(
        "re_split(++Pattern, ++Text, -Parts)",
        "Parts are what lies between the matches, and the matches, in turn.",
        split,
    ),
    library("re_split(++Pattern, ++Text, -Parts, ++Options)", "The same, with options.", split),
    library(
        "re_compile(++Pattern, -Compiled, ++Options)",
        "Compiled is Pattern, checked, with Options as a part of it.",
        |call| {
            pattern(call, 2)?;
            let parts = [call.argument(0), call.argument(2)];
            call.give_new(1, |heap| heap.compound(atom!("regex"), &parts))
        },
    ),
];

/// The first argument, with the options at that place, if the call has one.
fn pattern(call: &Call<'_>, options: usize) -> Result<Pattern, Error> {
    Pattern::new(call.argument(0), call.arguments.get(options).copied().unwrap_or(Term::NIL))
}

fn is_match(call: &mut Call<'_>) -> Holds {
    Ok(pattern(call, 2)?.regex.is_match(&call.argument(1).expect_text()?))
}

fn first_groups(call: &mut Call<'_>) -> Holds {
    let (pattern, text) = (pattern(call, 3)?, call.argument(1).expect_text()?);
    let Some(found) = pattern.regex.captures(&text) else { return Ok(false) };
    let groups = groups(call.heap(), &pattern, &text, &found);
    call.give(2, groups)
}

/// A group that took no part is empty, and is left out if no later one did.
fn groups(heap: &mut Heap, pattern: &Pattern, text: &str, found: &Captures<'_>) -> Term {
    let count = (0..found.len()).rfind(|&group| found.get(group).is_some()).map_or(0, |it| it + 1);
    let pair = |(number, name): (usize, Option<&str>)| {
        let (key, kind) = match name.map(Kind::of_group) {
            Some((name, kind)) => (Term::atom(Atom::new(name)), kind),
            None => (Term::int(number as i64), None),
        };
        let range = found.get(number).map_or(0..0, |it| it.range());
        [key, kind.unwrap_or(pattern.kind).term(heap, text, range)]
    };
    let pairs = pattern.regex.capture_names().take(count).enumerate().map(pair).collect();
    Map::build(heap, pairs)
}

enum Piece<'w> {
    Text(&'w str),
    Group(usize),
}

fn pieces<'w>(pattern: &Pattern, mut with: &'w str) -> Result<Vec<Piece<'w>>, Error> {
    let mut pieces = Vec::new();
    while let Some(start) = with.find(['$', '\\']) {
        pieces.push(Piece::Text(&with[..start]));
        let (mark, rest) = with[start..].split_at(1);
        let is_part = |it: char| match rest.starts_with(|it: char| it.is_ascii_digit()) {
            true => it.is_ascii_digit(),
            false => it.is_alphanumeric() || it == '_',
        };
        let braced = rest.strip_prefix('{').and_then(|inner| inner.split_once('}'));
        let name;
        (name, with) =
            braced.unwrap_or(rest.split_at(rest.find(|it| !is_part(it)).unwrap_or(rest.len())));
        if name.is_empty() {
            pieces.push(Piece::Text(mark));
            with = rest.strip_prefix(mark).unwrap_or(rest);
            continue;
        }
        let is_meant = |(number, own): &(usize, Option<&str>)| {
            name.parse() == Ok(*number) || own.is_some_and(|own| Kind::of_group(own).0 == name)
        };
        let group = pattern.regex.capture_names().enumerate().find(is_meant);
        let missing = || Error::existence("group", Term::atom(Atom::new(name)));
        pieces.push(Piece::Group(group.ok_or_else(missing)?.0));
    }
    pieces.push(Piece::Text(with));
    Ok(pieces)
}

fn replace(call: &mut Call<'_>) -> Holds {
    let (pattern, with) = (pattern(call, 4)?, call.argument(1).expect_text()?);
    let (pieces, text) = (pieces(&pattern, &with)?, call.argument(2).expect_text()?);
    let (mut new, mut copied) = (String::new(), 0);
    for found in
        pattern.regex.captures_iter(&text).take(if pattern.is_global { usize::MAX } else { 1 })
    {
        let whole = found.get_match();
        new += &text[std::mem::replace(&mut copied, whole.end())..whole.start()];
        for piece in &pieces {
            new += match *piece {
                Piece::Text(text) => text,
                Piece::Group(number) => found.get(number).map_or("", |it| it.as_str()),
            };
            call.afford(new.len() / 8)?;
        }
    }
    new += &text[copied..];
    let new = pattern.kind.term(call.heap(), &new, 0..new.len());
    call.give(3, new)
}

fn split(call: &mut Call<'_>) -> Holds {
    let (pattern, text) = (pattern(call, 3)?, call.argument(1).expect_text()?);
    let ends = pattern
        .regex
        .find_iter(&text)
        .filter(|it| !it.is_empty())
        .flat_map(|it| [it.start(), it.end()]);
    let mut start = 0;
    let parts = ends
        .chain([text.len()])
        .map(|end| pattern.kind.term(call.heap(), &text, std::mem::replace(&mut start, end)..end));
    let parts = Vec::from_iter(parts);
    call.give_new(2, |heap| heap.list(&parts))
}

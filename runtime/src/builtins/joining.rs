//! Joining text, splitting it, and finding its parts.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{Heap, Term};

use super::numerals::{atomic_text, text_of};
use super::text::Maker;
use super::{Builtin, Call, pure};

pub const BUILTINS: &[Builtin] = &[
    pure(
        "atom_concat(+Start, +End, ?Whole) | atom_concat(+Start, ?End, +Whole) | atom_concat(?Start, +End, +Whole)",
        "Whole is Start and then End.",
        |call| concatenate(call, Heap::atom),
    ),
    pure(
        "string_concat(+Start, +End, ?Whole) | string_concat(+Start, ?End, +Whole) | string_concat(?Start, +End, +Whole)",
        "Whole is Start and then End.",
        |call| concatenate(call, Heap::string),
    ),
    pure("atomic_list_concat(++Parts, ?Atom)", "Atom is the Parts, one after another.", |call| {
        join(call, "", 1)
    }),
    pure(
        "atomic_list_concat(++Parts, +Separator, ?Atom) | atomic_list_concat(?Parts, +Separator, +Atom)",
        "Atom is the Parts, with Separator between them.",
        join_or_split,
    ),
    pure(
        "split_string(++Text, ++Separators, ++Padding, ?Parts)",
        "Splits Text at each of Separators, and strips Padding from the parts.",
        split_string,
    ),
    pure(
        "$sub_text(+Text, +Before, +Length, -String)",
        "String is Length characters of Text, after Before.",
        |call| {
            let text = call.argument(0).expect_atomic_text()?;
            let rest =
                byte_offset(&text, call.argument(1).expect_count()?).map(|start| &text[start..]);
            let length = call.argument(2).expect_count()?;
            rest.and_then(|rest| Some(&rest[..byte_offset(rest, length)?]))
                .map_or(Ok(false), |part| call.give_new(3, |heap| heap.string(part)))
        },
    ),
    pure(
        "$find_text(+Text, +Part, +From, -Before)",
        "Part is next found in Text after Before characters.",
        |call| {
            let (text, part, from) = (
                call.argument(0).expect_atomic_text()?,
                call.argument(1).expect_atomic_text()?,
                call.argument(2).expect_count()?,
            );
            let skipped = byte_offset(&text, from).and_then(|start| {
                Some(text[start..][..text[start..].find(&*part)?].chars().count())
            });
            skipped.map_or(Ok(false), |skipped| call.give_count(3, from + skipped))
        },
    ),
];

/// Where the text is after this many characters, if it has as many.
fn byte_offset(text: &str, characters: usize) -> Option<usize> {
    if text.as_bytes().get(..characters)?.is_ascii() {
        return Some(characters);
    }
    text.char_indices().map(|(offset, _)| offset).chain([text.len()]).nth(characters)
}

fn concatenate(call: &mut Call<'_>, make: Maker) -> Holds {
    let mut known = |index| {
        let read =
            |part: Term| part.expect_atomic_text().map_err(|_| Error::expected("atom", part));
        call.is_bound(index).then(|| text_of(call.store, call.arguments[index], read)).transpose()
    };
    let (index, part) = match (known(0)?, known(1)?, known(2)?) {
        (Some(start), Some(end), Some(whole)) => {
            return Ok(whole.strip_prefix(&*start) == Some(&*end));
        }
        (Some(start), Some(end), None) => (2, Some(start.into_owned() + &end)),
        (Some(start), None, Some(whole)) => (1, whole.strip_prefix(&*start).map(String::from)),
        (None, Some(end), Some(whole)) => (0, whole.strip_suffix(&*end).map(String::from)),
        (None, None, Some(whole)) => {
            let heap = call.store.heap();
            let places = whole.char_indices().map(|(offset, _)| offset).chain([whole.len()]);
            let splits: Vec<_> = places
                .map(|place| <[&str; 2]>::from(whole.split_at(place)).map(|half| make(heap, half)))
                .collect();
            return call.give_each([call.argument(0), call.argument(1)], &splits);
        }
        (.., None) => return Err(Error::instantiation()),
    };
    part.map_or(Ok(false), |part| call.give_new(index, |heap| make(heap, &part)))
}

fn join(call: &mut Call<'_>, separator: &str, result: usize) -> Holds {
    let parts: Vec<_> = call
        .argument(0)
        .expect_list()?
        .into_iter()
        .map(|part| atomic_text(call.store, part))
        .collect::<Result<_, _>>()?;
    let whole = parts.join(separator);
    if call.is_bound(result) {
        return Ok(*call.argument(result).expect_atomic_text()? == *whole);
    }
    call.give_new(result, |heap| heap.atom(&whole))
}

fn join_or_split(call: &mut Call<'_>) -> Holds {
    let separator = call.argument(1).expect_atomic_text()?;
    if call.argument(0).first_unbound().is_none() {
        return join(call, &separator, 2);
    }
    let whole = call.argument(2).expect_atomic_text()?;
    if separator.is_empty() {
        return Err(Error::domain("non_empty_atom", call.argument(1)));
    }
    let parts: Vec<_> = whole.split(&*separator).map(|part| call.heap().atom(part)).collect();
    call.give_new(0, |heap| heap.list(&parts))
}

struct CharacterSet<'t> {
    ascii: u128,
    all: &'t str,
}

impl CharacterSet<'_> {
    fn of(all: &str) -> CharacterSet<'_> {
        CharacterSet {
            ascii: all.bytes().filter(u8::is_ascii).fold(0, |set, it| set | 1 << it),
            all,
        }
    }

    fn contains(&self, character: char) -> bool {
        if character.is_ascii() {
            self.ascii >> u32::from(character) & 1 == 1
        } else {
            self.all.contains(character)
        }
    }
}

fn split_string(call: &mut Call<'_>) -> Holds {
    let (text, separators, padding) = (
        call.argument(0).expect_text()?,
        call.argument(1).expect_text()?,
        call.argument(2).expect_text()?,
    );
    if let (&[separator], "") = (separators.as_bytes(), &*padding) {
        let (mut parts, mut end) = (Term::NIL, text.len());
        for (index, _) in text.bytes().enumerate().rev().filter(|it| it.1 == separator) {
            let part = call.heap().string(&text[index + 1..end]);
            (parts, end) = (call.heap().cons(part, parts), index);
        }
        let first = call.heap().string(&text[..end]);
        return call.give_new(3, |heap| heap.cons(first, parts));
    }
    let (separators, padding) = (CharacterSet::of(&separators), CharacterSet::of(&padding));
    let is_padding = |character| padding.contains(character);
    let (mut parts, mut is_blank, mut is_after_padding) = (Vec::new(), true, false);
    // A separator that is also padding, and that follows padding, only pads the next part.
    let ends_part = |character| {
        let pads = is_padding(character);
        let ends = separators.contains(character) && !(pads && is_blank && is_after_padding);
        (is_blank, is_after_padding) = (ends || (is_blank && pads), pads);
        ends
    };
    for part in text.trim_matches(is_padding).split(ends_part) {
        parts.push(call.heap().string(part.trim_matches(is_padding)));
    }
    call.give_new(3, |heap| heap.list(&parts))
}

//! Converting between atoms, strings, numbers, characters and codes.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{Heap, Term, Text};

use super::numerals::{number_in, text_of};
use super::{Builtin, Call, pure};

pub const BUILTINS: &[Builtin] = &[
    pure(
        "$visible(+String, -Shown)",
        "Shown has escapes for the control characters of String.",
        |call| {
            let text = call.argument(0).expect_text()?;
            let shown = call.store.heap().string(&entail_lang::visible::visible(&text));
            call.give(1, shown)
        },
    ),
    pure(
        "atom_string(+Atom, ?String) | atom_string(-Atom, +String)",
        "Atom and String have the same text.",
        |call| convert(call, Heap::atom, Heap::string),
    ),
    pure("atom_codes(+Atom, ?Codes) | atom_codes(-Atom, ++Codes)", "Codes spell Atom.", |call| {
        spell_atom(call, Heap::codes)
    }),
    pure("atom_chars(+Atom, ?Chars) | atom_chars(-Atom, ++Chars)", "Chars spell Atom.", |call| {
        spell_atom(call, Heap::chars)
    }),
    pure(
        "string_codes(+String, ?Codes) | string_codes(-String, ++Codes)",
        "Codes spell String.",
        |call| convert(call, Heap::string, Heap::codes),
    ),
    pure(
        "string_chars(+String, ?Chars) | string_chars(-String, ++Chars)",
        "Chars spell String.",
        |call| convert(call, Heap::string, Heap::chars),
    ),
    pure(
        "string_to_atom(+String, ?Atom) | string_to_atom(-String, +Atom)",
        "String and Atom have the same text.",
        |call| convert(call, Heap::string, Heap::atom),
    ),
    pure(
        "name(+Atomic, ?Codes) | name(-Atomic, ++Codes)",
        "Codes spell Atomic, which is a number if it can be.",
        |call| {
            if !call.is_bound(0) {
                let text = call.argument(1).expect_text()?;
                if let Some(number) = number_in(call.store, &text)? {
                    return call.give_new(0, |heap| heap.number(&number));
                }
            }
            convert(call, Heap::atom, Heap::codes)
        },
    ),
    pure(
        "text_to_string(++Text, ?String)",
        "String has the text of an atom, a string, codes or characters.",
        |call| {
            let text = call.argument(0).expect_text()?;
            call.give_new(1, |heap| heap.string(&text))
        },
    ),
    pure(
        "number_codes(+Number, ?Codes) | number_codes(-Number, ++Codes)",
        "Codes spell Number.",
        |call| spell_number(call, Heap::codes),
    ),
    pure(
        "number_chars(+Number, ?Chars) | number_chars(-Number, ++Chars)",
        "Chars spell Number.",
        |call| spell_number(call, Heap::chars),
    ),
    pure(
        "atom_number(+Atom, ?Number) | atom_number(-Atom, +Number)",
        "Atom spells Number.",
        |call| parse_number(call, 0, 1, Heap::atom, |text| text),
    ),
    pure(
        "number_string(+Number, ?String) | number_string(-Number, +String)",
        "String spells Number, with any spaces round it.",
        |call| parse_number(call, 1, 0, Heap::string, str::trim),
    ),
    pure("atom_length(+Atom, ?Length)", "Atom has Length characters.", length),
    pure("string_length(+String, ?Length)", "String has Length characters.", length),
    pure(
        "string_code(+Index, +String, ?Code)",
        "Code is at Index in String, counting from 1.",
        |call| {
            let (index, text) =
                (call.argument(0).expect_count()?, call.argument(1).expect_atomic_text()?);
            index
                .checked_sub(1)
                .and_then(|index| text.chars().nth(index))
                .map_or(Ok(false), |code| call.give_count(2, code as usize))
        },
    ),
    pure("upcase_atom(+Text, ?Upper)", "Upper is an atom of Text in capitals.", |call| {
        map(call, str::to_uppercase, Heap::atom)
    }),
    pure("downcase_atom(+Text, ?Lower)", "Lower is an atom of Text in small letters.", |call| {
        map(call, str::to_lowercase, Heap::atom)
    }),
    pure("string_upper(+Text, ?Upper)", "Upper is a string of Text in capitals.", |call| {
        map(call, str::to_uppercase, Heap::string)
    }),
    pure("string_lower(+Text, ?Lower)", "Lower is a string of Text in small letters.", |call| {
        map(call, str::to_lowercase, Heap::string)
    }),
];

/// Makes a term of one type from text.
pub type Maker = fn(&mut Heap, &str) -> Term;

/// The text of the first argument.
fn word(call: &mut Call<'_>) -> Result<Text, Error> {
    text_of(call.store, call.arguments[0], |term| term.expect_word("atom"))
}

/// Relates two arguments that have the same text.
fn convert(call: &mut Call<'_>, first: Maker, second: Maker) -> Holds {
    if call.is_bound(0) {
        let (text, other) = (word(call)?, call.argument(1));
        // Text of another type than the one that would be made is still the same text.
        if !other.is_variable() && other.expect_text().is_ok_and(|other| *other == *text) {
            return Ok(true);
        }
        return call.give_new(1, |heap| second(heap, &text));
    }
    let text = call.argument(1).expect_text()?;
    call.give_new(0, |heap| first(heap, &text))
}

/// An error unless the second argument may be a list, or is a string.
fn expect_spelling(call: &Call<'_>) -> Result<Term, Error> {
    let text = call.argument(1);
    let is_spelling = text == Term::NIL || text.is_compound() || text.as_string().is_some();
    if is_spelling { Ok(text) } else { Err(Error::expected("list", text)) }
}

fn spell_atom(call: &mut Call<'_>, make: Maker) -> Holds {
    if !call.is_bound(0) {
        expect_spelling(call)?;
    }
    convert(call, Heap::atom, make)
}

fn spell_number(call: &mut Call<'_>, make: Maker) -> Holds {
    let number = call.argument(0);
    if call.is_bound(0) && !number.is_number() {
        return Err(Error::expected("number", number));
    }
    if call.is_bound(0) && call.argument(1).first_unbound().is_some() {
        call.argument(1).expect_partial_list()?;
        return convert(call, make, make);
    }
    let text = expect_spelling(call)?.expect_text()?;
    let parsed = number_in(call.store, &text)?
        .ok_or_else(|| Error::with_message("syntax_error", "illegal_number"))?;
    call.give_new(0, |heap| heap.number(&parsed))
}

/// Like [`spell_number`], but text that is no number just fails.
fn parse_number(
    call: &mut Call<'_>,
    text: usize,
    number: usize,
    make: Maker,
    trim: fn(&str) -> &str,
) -> Holds {
    if !call.is_bound(text) {
        if !call.argument(number).is_number() {
            return Err(Error::expected("number", call.argument(number)));
        }
        let digits = text_of(call.store, call.arguments[number], Term::expect_atomic_text)?;
        return call.give_new(text, |heap| make(heap, &digits));
    }
    let spelling = call.argument(text).expect_text()?;
    let parsed = Some(trim(&spelling))
        .filter(|text| {
            text.starts_with(|first: char| first.is_ascii_digit() || "+-".contains(first))
        })
        .map_or(Ok(None), |text| number_in(call.store, text))?;
    parsed.map_or(Ok(false), |value| call.give_new(number, |heap| heap.number(&value)))
}

fn length(call: &mut Call<'_>) -> Holds {
    let count = word(call)?.chars().count();
    call.is_bound(1).then(|| call.argument(1).expect_count()).transpose()?;
    call.give_count(1, count)
}

fn map(call: &mut Call<'_>, change: fn(&str) -> String, make: Maker) -> Holds {
    let text = change(&call.argument(0).expect_atomic_text()?);
    call.give_new(1, |heap| make(heap, &text))
}

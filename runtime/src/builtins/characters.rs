//! Characters, their codes and their classes.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{Heap, Term};
use entail_lang::atom;
use entail_vm::state::Vm;

use super::{Builtin, Call, pure};

pub const BUILTINS: &[Builtin<Vm>] = &[
    pure(
        "char_code(+Char, ?Code) | char_code(-Char, +Code)",
        "Code is the code of Char.",
        char_code,
    ),
    pure(
        "char_type(+Char, +Type)",
        "Char is of Type, such as alpha, digit(Weight) or upper(Lower).",
        |call| classify(call, Heap::character),
    ),
    pure("code_type(+Code, +Type)", "The same as char_type/2, with codes.", |call| {
        classify(call, |_, code| Term::int(code as i64))
    }),
];

fn char_code(call: &mut Call<'_, Vm>) -> Holds {
    let code = (call.is_bound(1) || !call.is_bound(0))
        .then(|| call.argument(1).expect_code())
        .transpose()?;
    match code {
        Some(code) if !call.is_bound(0) => call.give_new(0, |heap| heap.character(code)),
        _ => call.give_count(1, call.argument(0).expect_char()? as usize),
    }
}

fn character(term: Term) -> Result<char, Error> {
    let mut in_string = term.as_string().unwrap_or_default().chars();
    match (in_string.next(), in_string.next()) {
        (Some(only), None) => Ok(only),
        _ if term.is_integer() => term.expect_code(),
        _ => term.expect_char(),
    }
}

fn is_of_class(class: &str, character: char) -> Option<bool> {
    let is_graphic = !character.is_whitespace() && !character.is_control();
    Some(match class {
        "alnum" => character.is_alphanumeric(),
        "alpha" => character.is_alphabetic(),
        "csym" | "prolog_identifier_continue" => character.is_alphanumeric() || character == '_',
        "csymf" => character.is_alphabetic() || character == '_',
        "prolog_var_start" => character.is_uppercase() || character == '_',
        "prolog_atom_start" | "lower" => character.is_lowercase(),
        "prolog_symbol" => "+-*/\\^<>=~:.?@#&$".contains(character),
        "upper" => character.is_uppercase(),
        "ascii" => character.is_ascii(),
        "white" => matches!(character, ' ' | '\t'),
        "space" => character.is_whitespace(),
        "cntrl" => character.is_control(),
        "digit" => character.is_ascii_digit(),
        "graph" => is_graphic,
        "print" => is_graphic || character == ' ',
        "punct" => is_graphic && !character.is_alphanumeric(),
        "end_of_line" => matches!(character, '\n' | '\r'),
        "newline" => character == '\n',
        "period" => ".!?".contains(character),
        "quote" => "'\"`".contains(character),
        "paren" => "()[]{}".contains(character),
        "end_of_file" => false,
        _ => return None,
    })
}

/// The other case of a letter, if that is one character.
fn only(mut mapped: impl ExactSizeIterator<Item = char>, own: char) -> char {
    if mapped.len() == 1 { mapped.next().unwrap_or(own) } else { own }
}

fn classify(call: &mut Call<'_, Vm>, make: fn(&mut Heap, char) -> Term) -> Holds {
    let (subject, class) = (call.argument(0), call.argument(1));
    let (name, arguments) =
        class.as_callable().ok_or_else(|| Error::expected("callable", class))?;
    if let ("to_lower" | "to_upper", &[other]) = (name.as_str(), arguments)
        && subject.is_variable()
        && !other.resolved().is_variable()
    {
        let other = character(other.resolved())?;
        let own = if name.as_str() == "to_lower" {
            only(other.to_lowercase(), other)
        } else {
            only(other.to_uppercase(), other)
        };
        return call.give_new(0, |heap| make(heap, own));
    }
    if subject.is_variable() {
        // An unbound character ranges over Latin-1.
        let candidates: Vec<_> =
            ('\0'..='\u{ff}').map(|candidate| make(call.heap(), candidate)).collect();
        let (candidates, test) = (call.heap().list(&candidates), call.code().builtin(call.id).name);
        let test = call.store.heap().compound(test, call.arguments);
        return call.continue_in_library(atom!("$member_such_that"), &[subject, candidates, test]);
    }
    if subject == Term::int(-1) {
        return Ok(name.as_str() == "end_of_file");
    }
    let own = character(subject)?;
    let (lower, upper) = (only(own.to_lowercase(), own), only(own.to_uppercase(), own));
    let related = match (name.as_str(), arguments.len()) {
        (name, 0) => {
            return is_of_class(name, own).ok_or_else(|| Error::domain("char_type", class));
        }
        (name @ ("digit" | "xdigit"), 1) => {
            let weight = own.to_digit(if name == "digit" { 10 } else { 16 });
            return Ok(weight
                .is_some_and(|weight| call.store.unify(arguments[0], Term::int(weight.into()))));
        }
        ("upper", 1) => own.is_uppercase().then_some(lower),
        ("lower", 1) => own.is_lowercase().then_some(upper),
        ("to_lower" | "to_upper", 1) if character(arguments[0].resolved()).ok() == Some(own) => {
            Some(own)
        }
        // As in SWI-Prolog, it is the subject that is the result of the change of case.
        ("to_lower", 1) => Some(upper),
        ("to_upper", 1) => Some(lower),
        _ => return Err(Error::domain("char_type", class)),
    };
    match (related, arguments[0].resolved()) {
        (Some(related), wanted) if wanted.is_variable() => {
            let related = make(call.heap(), related);
            Ok(call.store.unify(wanted, related))
        }
        (related, wanted) => Ok(related.is_some() && related == Some(character(wanted)?)),
    }
}

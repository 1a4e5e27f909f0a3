//! Operators and flags.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{Functor, Term};
use entail_lang::operators::{Fixity, Specifier};
use entail_lang::read::DoubleQuotes;
use entail_lang::{Atom, Diagnostic, atom};
use entail_vm::state::Vm;

use super::{Builtin, Call, stateful};

pub const BUILTINS: &[Builtin<Vm>] = &[
    stateful(
        "op(+Priority, +Specifier, ++Names)",
        "Makes operators, or with priority 0 removes them.",
        define_operators,
    ),
    stateful(
        "current_op(?Priority, ?Specifier, ?Name)",
        "Name is such an operator.",
        current_operator,
    ),
    stateful(
        "char_conversion(+From, +To)",
        "While the flag char_conversion is on, read/1 takes an unquoted From for To.",
        |call| {
            let (from, to) = (call.argument(0).expect_char()?, call.argument(1).expect_char()?);
            call.environment().streams.with_conversions(|conversions| {
                if from == to {
                    conversions.table.remove(&from)
                } else {
                    conversions.table.insert(from, to)
                }
            });
            Ok(true)
        },
    ),
    stateful(
        "current_char_conversion(?From, ?To)",
        "From is converted to To, which is another character.",
        current_conversion,
    ),
    stateful("current_prolog_flag(?Flag, ?Value)", "Flag has Value.", current_flag),
    stateful(
        "set_prolog_flag(+Flag, +Value)",
        "Sets double_quotes, unknown or char_conversion. SWI-Prolog's flags for tuning are accepted, and those that would have had an effect get a warning.",
        set_flag,
    ),
];

fn priority(term: Term) -> Result<u16, Error> {
    u16::try_from(term.expect_int()?)
        .ok()
        .filter(|&priority| priority <= 1200)
        .ok_or_else(|| Error::domain("operator_priority", term))
}

fn specifier(term: Term) -> Result<Specifier, Error> {
    Specifier::from_name(term.expect_atom()?.as_str())
        .ok_or_else(|| Error::domain("operator_specifier", term))
}

fn define_operators(call: &mut Call<'_, Vm>) -> Holds {
    let (priority, specifier, names) =
        (priority(call.argument(0))?, specifier(call.argument(1))?, call.argument(2));
    let names = if names.as_atom().is_some() { vec![names] } else { names.expect_list()? };
    let names: Vec<_> = names
        .into_iter()
        .map(|name| name.expect_atom().map(Atom::kept))
        .collect::<Result<_, _>>()?;
    for &name in &names {
        let rival = match specifier.fixity() {
            Fixity::Infix => Some(Fixity::Postfix),
            Fixity::Postfix => Some(Fixity::Infix),
            Fixity::Prefix => None,
        };
        let is_refused = match name {
            Atom::COMMA => return Err(Error::permission("modify", "operator", Term::atom(name))),
            Atom::NIL | Atom::CURLY => true,
            Atom::BAR => specifier.fixity() != Fixity::Infix || (1..=1000).contains(&priority),
            _ => {
                priority > 0
                    && rival.is_some_and(|rival| {
                        call.environment().operators().get(name, rival).is_some()
                    })
            }
        };
        if is_refused {
            return Err(Error::permission("create", "operator", Term::atom(name)));
        }
    }
    call.vm().change_operators(|operators| {
        names.iter().for_each(|&name| operators.define(priority, specifier, name))
    });
    Ok(true)
}

fn current_operator(call: &mut Call<'_, Vm>) -> Holds {
    let wanted = [call.argument(0), call.argument(1), call.argument(2)];
    call.is_bound(0)
        .then(|| priority(wanted[0]).map_err(|_| Error::domain("operator_priority", wanted[0])))
        .transpose()?;
    call.is_bound(1)
        .then(|| specifier(wanted[1]).map_err(|_| Error::domain("operator_specifier", wanted[1])))
        .transpose()?;
    call.is_bound(2).then(|| wanted[2].expect_atom()).transpose()?;
    let mut operators: Vec<_> = call
        .environment()
        .operators()
        .iter()
        .map(|(name, operator)| (name.as_str(), operator.specifier.name(), operator.priority))
        .collect();
    operators.sort_unstable();
    let row = |(name, specifier, priority): (_, _, u16)| {
        [Term::int(priority.into()), Term::atom(Atom::new(specifier)), Term::atom(Atom::new(name))]
    };
    call.give_each(wanted, &operators.into_iter().map(row).collect::<Vec<_>>())
}

fn current_conversion(call: &mut Call<'_, Vm>) -> Holds {
    for index in [0, 1] {
        call.is_bound(index).then(|| call.argument(index).expect_char()).transpose()?;
    }
    let table =
        call.environment().streams.with_conversions(|conversions| conversions.table.clone());
    let rows: Vec<_> = table
        .into_iter()
        .map(|(from, to)| [from, to].map(|one| call.heap().character(one)))
        .collect();
    call.give_each([call.argument(0), call.argument(1)], &rows)
}

const QUOTES: [(&str, DoubleQuotes); 4] = [
    ("string", DoubleQuotes::String),
    ("codes", DoubleQuotes::Codes),
    ("chars", DoubleQuotes::Chars),
    ("atom", DoubleQuotes::Atom),
];

pub fn double_quotes_named(name: &str) -> Option<DoubleQuotes> {
    QUOTES.iter().find(|(known, _)| *known == name).map(|&(_, quotes)| quotes)
}

/// Flags that cannot be changed.
const FIXED: [(&str, &str); 6] = [
    ("bounded", "false"),
    ("integer_rounding_function", "toward_zero"),
    ("occurs_check", "false"),
    ("prefer_rationals", "false"),
    ("iso", "false"),
    ("dialect", "entail"),
];

/// Flags that could change only speed, or messages that there are none of.
const HARMLESS: [&str; 6] =
    ["optimise", "gc", "verbose", "verbose_load", "generate_debug_info", "last_call_optimisation"];

/// Flags that are not implemented, and change no answer.
const INERT: [&str; 5] =
    ["stack_limit", "answer_write_options", "toplevel_print_anon", "color_term", "encoding"];

fn flags(call: &mut Call<'_, Vm>) -> Vec<[Term; 2]> {
    let flags = call.environment().flags();
    let quotes = QUOTES
        .iter()
        .filter(|(_, quotes)| *quotes == flags.double_quotes)
        .map(|(name, _)| ("double_quotes", *name));
    let converts = call.environment().streams.with_conversions(|conversions| conversions.is_on);
    let named = FIXED.into_iter().chain(quotes).chain([
        ("unknown", if flags.unknown_is_error { "error" } else { "fail" }),
        ("char_conversion", if converts { "true" } else { "false" }),
        ("debug", "false"),
    ]);
    let numbers = [
        ("max_integer", i64::MAX),
        ("min_integer", i64::MIN),
        ("max_arity", Functor::LARGEST_ARITY as i64),
    ];
    let heap = call.heap();
    let mut rows: Vec<_> = named.map(|(name, value)| [heap.atom(name), heap.atom(value)]).collect();
    rows.extend(numbers.map(|(name, value)| [heap.atom(name), heap.integer(value)]));
    let arguments =
        ["entail"].map(Atom::new).into_iter().chain(call.environment().arguments.iter().copied());
    let arguments: Vec<_> = arguments.map(Term::atom).collect();
    rows.push([Term::atom(atom!("argv")), call.heap().list(&arguments)]);
    rows
}

fn current_flag(call: &mut Call<'_, Vm>) -> Holds {
    call.is_bound(0).then(|| call.argument(0).expect_atom()).transpose()?;
    let rows = flags(call);
    call.give_each([call.argument(0), call.argument(1)], &rows)
}

fn set_flag(call: &mut Call<'_, Vm>) -> Holds {
    let (flag, value) = (call.argument(0), call.argument(1));
    if value.is_variable() {
        return Err(Error::instantiation());
    }
    let text = value.as_atom().map_or("", Atom::as_str);
    let is_switch = matches!(text, "on" | "off" | "true" | "false");
    let mut invalid =
        || Error::domain("flag_value", call.store.heap().compound(atom!("+"), &[flag, value]));
    match flag.expect_atom()?.as_str() {
        "double_quotes" => {
            let quotes = double_quotes_named(text).ok_or_else(invalid)?;
            call.environment().change_flags().double_quotes = quotes;
            call.code().with_program(|program| program.set_double_quotes(quotes));
        }
        "unknown" if matches!(text, "error" | "fail") => {
            call.environment().change_flags().unknown_is_error = text == "error"
        }
        "char_conversion" if is_switch => call
            .environment()
            .streams
            .with_conversions(|conversions| conversions.is_on = matches!(text, "on" | "true")),
        "debug" if matches!(text, "off" | "false") => {}
        "encoding" if text == "utf8" => {}
        name if INERT.contains(&name) || name == "debug" && is_switch => call.vm().warn(
            Diagnostic::warning(format!("the flag `{name}` has no effect")),
            call.site,
            "",
        ),
        "unknown" | "char_conversion" | "debug" => return Err(invalid()),
        name if HARMLESS.contains(&name) || FIXED.contains(&(name, text)) => {}
        _ if flags(call).iter().any(|row| row[0] == flag) => {
            return Err(Error::permission("modify", "flag", flag));
        }
        _ => return Err(Error::domain("prolog_flag", flag)),
    }
    Ok(true)
}

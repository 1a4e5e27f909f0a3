//! A regular expression, with its flags and options.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_heap::{Heap, Term};
use entail_lang::{Atom, atom};
use regex::{Regex, RegexBuilder};

use crate::builtins::options::{choice, each_option, truth};

/// How many compiled patterns a worker keeps.
const MOST_KEPT: usize = 64;

pub struct Pattern {
    pub regex: Rc<Regex>,
    pub kind: Kind,
    pub is_global: bool,
}

/// What a piece of the text is given as.
#[derive(Clone, Copy)]
pub enum Kind {
    String,
    Atom,
    /// `Start-Length`, in characters.
    Range,
    /// A number where it is one, and otherwise an atom.
    Number,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Source {
    text: String,
    is_caseless: bool,
    is_multiline: bool,
    has_dot_for_all: bool,
    is_extended: bool,
}

impl Pattern {
    /// `Text`, `Text/Flags`, or the `regex(Pattern, Options)` that `re_compile/3` gives.
    pub fn new(term: Term, options: Term) -> Result<Pattern, Error> {
        let [term, own_options] = term.arguments_of(atom!("regex")).unwrap_or([term, Term::NIL]);
        let [text, flags] = term.resolved().arguments_of(Atom::SLASH).unwrap_or([term, Term::NIL]);
        let mut source = Source { text: text.expect_text()?.into_owned(), ..Source::default() };
        let (mut kind, mut is_global, mut is_anchored) = (Kind::String, false, false);
        for flag in flags.expect_text()?.chars() {
            match flag {
                'i' => source.is_caseless = true,
                'm' => source.is_multiline = true,
                's' => source.has_dot_for_all = true,
                'x' => source.is_extended = true,
                'g' => is_global = true,
                'a' => kind = Kind::Atom,
                'r' => kind = Kind::Range,
                'n' | 't' => kind = Kind::Number,
                _ => return Err(Error::domain("regex_flags", flags)),
            }
        }
        for options in [own_options, options] {
            each_option(options, "regex_option", |name, value| {
                match name {
                    "caseless" => source.is_caseless = truth(value)?,
                    "multiline" => source.is_multiline = truth(value)?,
                    "dotall" => source.has_dot_for_all = truth(value)?,
                    "extended" => source.is_extended = truth(value)?,
                    "anchored" => is_anchored = truth(value)?,
                    "capture_type" => {
                        let place = choice(value, ["string", "atom", "range"])?;
                        kind = [Kind::String, Kind::Atom, Kind::Range][place];
                    }
                    _ => return None,
                }
                Some(())
            })?;
        }
        if is_anchored {
            // The line end closes a comment.
            let end = if source.is_extended { "\n" } else { "" };
            source.text = format!("\\A(?:{}{end})", source.text);
        }
        Ok(Pattern { regex: source.compiled()?, kind, is_global })
    }
}

impl Source {
    fn compiled(self) -> Result<Rc<Regex>, Error> {
        thread_local!(static KEPT: RefCell<HashMap<Source, Rc<Regex>>> = RefCell::default());
        KEPT.with_borrow_mut(|kept| {
            if let Some(regex) = kept.get(&self) {
                return Ok(regex.clone());
            }
            let regex = RegexBuilder::new(&self.text)
                .case_insensitive(self.is_caseless)
                .multi_line(self.is_multiline)
                .dot_matches_new_line(self.has_dot_for_all)
                .ignore_whitespace(self.is_extended)
                .build();
            let regex = regex.map_err(|error| {
                let report = error.to_string();
                let cause = report.rsplit("error: ").next().unwrap_or_default();
                Error::with_message(
                    "syntax_error",
                    &format!("in the pattern {}: {cause}", self.text),
                )
            })?;
            if kept.len() == MOST_KEPT {
                kept.clear();
            }
            Ok(kept.entry(self).or_insert(regex.into()).clone())
        })
    }
}

impl Kind {
    /// A group's name may end in a letter for its kind, as `year_I` does.
    pub fn of_group(name: &str) -> (&str, Option<Kind>) {
        match name.rsplit_once('_') {
            Some((name, "S")) => (name, Some(Kind::String)),
            Some((name, "A")) => (name, Some(Kind::Atom)),
            Some((name, "R")) => (name, Some(Kind::Range)),
            Some((name, "I" | "F" | "N")) => (name, Some(Kind::Number)),
            _ => (name, None),
        }
    }

    pub fn term(self, heap: &mut Heap, text: &str, range: Range<usize>) -> Term {
        let (before, piece) = (&text[..range.start], &text[range]);
        match self {
            Kind::String => heap.string(piece),
            Kind::Number if let Some(number) = entail_lang::read::read_number(piece) => {
                heap.number(&number)
            }
            Kind::Atom | Kind::Number => heap.atom(piece),
            Kind::Range => {
                let counts = [before, piece].map(|it| Term::int(it.chars().count() as i64));
                heap.compound(Atom::MINUS, &counts)
            }
        }
    }
}

//! `format/2`, with the directives of SWI-Prolog.

mod arguments;
mod columns;
mod numbers;

use std::iter::Peekable;
use std::str::Chars;

use arguments::Arguments;
use columns::Columns;

use super::{Style, Terms, write_canonical, write_term};
use crate::{Number, Operators};

/// Why `format/2` cannot go on.
#[derive(Clone, Debug, PartialEq)]
pub enum FormatError<Term> {
    /// The template is wrong, or does not fit the number of arguments.
    Template(String),
    Unbound,
    /// An argument is not of the type named.
    Type(&'static str, Term),
}

type Outcome<Value, T> = Result<Value, FormatError<<T as Terms>::Term>>;

/// The largest count, column or number of digits. Every character code is below it.
const MAX_COUNT: usize = 1 << 24;

/// The text that `format/2` prints when output stands at `column`. `evaluate` gives the value of
/// an arithmetic expression, for the directives that accept one.
pub fn format<T: Terms>(
    terms: &T,
    template: &str,
    arguments: &[T::Term],
    column: usize,
    operators: &Operators,
    evaluate: &mut dyn FnMut(T::Term) -> Option<Number>,
) -> Result<String, FormatError<T::Term>> {
    let formatter = Formatter {
        template: template.chars().peekable(),
        arguments: Arguments { terms, remaining: arguments, evaluate },
        operators,
        out: Columns::starting_at(column),
    };
    formatter.run()
}

/// For each argument that a template takes, the letter of its directive, or `*` for a count.
pub fn directives(template: &str) -> Result<Vec<char>, String> {
    let (mut rest, mut letters) = (template.chars().peekable(), Vec::new());
    while rest.any(|it| it == '~') {
        if rest.next_if_eq(&'`').is_some() {
            rest.next();
        } else {
            letters.extend(rest.next_if_eq(&'*'));
            while rest.next_if(char::is_ascii_digit).is_some() {}
        }
        rest.next_if_eq(&':');
        match rest.next().ok_or("it ends inside a directive")? {
            '~' | 'n' | 'N' | 't' | '|' | '+' => {}
            'W' => letters.extend(['W'; 2]),
            letter if "wapqksciIdDfegrR@".contains(letter) => letters.push(letter),
            letter => return Err(format!("unknown directive ~{letter}")),
        }
    }
    Ok(letters)
}

struct Formatter<'a, T: Terms> {
    template: Peekable<Chars<'a>>,
    arguments: Arguments<'a, T>,
    operators: &'a Operators,
    out: Columns,
}

fn wrong_template<Value, Term>(message: impl Into<String>) -> Result<Value, FormatError<Term>> {
    Err(FormatError::Template(message.into()))
}

impl<T: Terms> Formatter<'_, T> {
    fn run(mut self) -> Outcome<String, T> {
        while let Some(character) = self.template.next() {
            if character != '~' {
                self.out.text.push(character);
                continue;
            }
            let count = self.count()?;
            // A colon asks for the locale's digit grouping, and the only locale has none.
            self.template.next_if_eq(&':');
            match self.template.next() {
                Some(letter) => self.directive(letter, count)?,
                None => return wrong_template("the template ends inside a directive"),
            }
        }
        if !self.arguments.remaining.is_empty() {
            return wrong_template("too many arguments");
        }
        Ok(self.out.text)
    }

    /// The number between the tilde and the letter: digits, `*`, or a backquote and a character.
    fn count(&mut self) -> Outcome<Option<usize>, T> {
        let mut count = None;
        if self.template.next_if_eq(&'*').is_some() {
            count = Some(self.arguments.count()?);
        } else if self.template.next_if_eq(&'`').is_some() {
            count = self.template.next().map(|character| character as usize);
        } else {
            while let Some(digit) = self.template.next_if(char::is_ascii_digit) {
                let tens = count.unwrap_or(0).saturating_mul(10);
                count = Some(tens.saturating_add(digit as usize - '0' as usize));
            }
        }
        if count > Some(MAX_COUNT) {
            return wrong_template(format!("a directive's count is above {MAX_COUNT}"));
        }
        Ok(count)
    }

    fn directive(&mut self, letter: char, count: Option<usize>) -> Outcome<(), T> {
        let Formatter { arguments, operators, out, .. } = self;
        let terms = arguments.terms;
        match letter {
            'w' => write_term(&mut out.text, terms, arguments.term()?, Style::plain(operators)),
            'a' => write_term(&mut out.text, terms, arguments.atomic()?, Style::plain(operators)),
            'p' | 'q' => {
                write_term(&mut out.text, terms, arguments.term()?, Style::quoted(operators));
            }
            'W' => write_term(&mut out.text, terms, arguments.term()?, arguments.style(operators)?),
            'k' => write_canonical(&mut out.text, terms, arguments.term()?),
            // The caller has put a goal's output in its place.
            's' | '@' => out.text += &arguments.text()?,
            'c' => out.repeat(arguments.character()?, count.unwrap_or(1)),
            'i' => {
                arguments.term()?;
            }
            '~' => out.text.push('~'),
            'n' => out.repeat('\n', count.unwrap_or(1)),
            'N' => {
                if out.column() > 0 {
                    out.text.push('\n');
                }
            }
            't' => match count.map_or(Some(' '), |code| char::from_u32(code as u32)) {
                Some(padding) => out.fill_here(padding),
                None => return wrong_template("~t needs a character to fill with"),
            },
            '|' => {
                let here = out.column();
                out.stop_at(count.unwrap_or(here));
            }
            '+' => out.stop_after(count.unwrap_or(8)),
            _ => out.text += &numeric(arguments, letter, count)?,
        }
        Ok(())
    }
}

fn numeric<T: Terms>(
    arguments: &mut Arguments<'_, T>,
    letter: char,
    count: Option<usize>,
) -> Outcome<String, T> {
    Ok(match letter {
        'd' => numbers::integer(&arguments.integer()?, count.unwrap_or(0), None),
        'D' => numbers::integer(&arguments.integer()?, count.unwrap_or(0), Some((',', 3))),
        'I' => numbers::integer(&arguments.integer()?, 0, Some(('_', count.unwrap_or(3)))),
        'f' => numbers::fixed(&arguments.number()?, count.unwrap_or(6)),
        'e' => numbers::scientific(&arguments.number()?, count.unwrap_or(6)),
        'g' => numbers::general(&arguments.number()?, count.unwrap_or(6)),
        'r' | 'R' => {
            let radix @ 2..=36 = count.unwrap_or(8) else {
                return wrong_template(format!("~{letter} needs a radix from 2 to 36"));
            };
            let digits = arguments.integer()?.in_radix(radix as u32).to_string();
            if letter == 'R' { digits.to_ascii_uppercase() } else { digits }
        }
        _ => return wrong_template(format!("unknown directive ~{letter}")),
    })
}

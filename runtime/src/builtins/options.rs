//! Reads a built-in's list of options.

use entail_base::error::Error;
use entail_heap::{Heap, Term, Variable};

use entail_base::expect::Expect;
use entail_lang::Atom;

/// The names and values of a list of `name(Value)` and `name = Value`, each of which `is_valid`.
pub fn options(
    list: Term,
    domain: &str,
    mut is_valid: impl FnMut(&str, Term) -> bool,
) -> Result<Vec<(&'static str, Term)>, Error> {
    let parse = |option: Term| {
        let parts = match option.as_compound() {
            Some((name, &[value])) => Some((name, value.resolved())),
            Some((Atom::EQUALS, &[name, value])) => {
                name.resolved().as_atom().map(|name| (name, value.resolved()))
            }
            _ => None,
        };
        match parts {
            Some((name, value)) if is_valid(name.as_str(), value) => Ok((name.as_str(), value)),
            _ if parts.map_or(option, |parts| parts.1).is_variable() => Err(Error::instantiation()),
            _ => Err(Error::domain(domain, option)),
        }
    };
    list.expect_list()?.into_iter().map(parse).collect()
}

/// Gives `take` each option's name and value. It returns `None` for one that it does not know,
/// which is then an error in `domain`.
pub fn each_option(
    list: Term,
    domain: &str,
    mut take: impl FnMut(&str, Term) -> Option<()>,
) -> Result<(), Error> {
    options(list, domain, |name, value| take(name, value).is_some()).map(drop)
}

/// What a list of options lacks before it can be read. `lacking` says so of an option's name and value.
pub fn lacking_in_options(
    list: Term,
    mut lacking: impl FnMut(&str, Term) -> Option<Variable>,
) -> Result<Option<Variable>, Error> {
    Ok(list.expect_list()?.into_iter().find_map(|option| match option.as_compound() {
        Some((name, &[value])) => lacking(name.as_str(), value),
        Some((Atom::EQUALS, &[name, value])) if let Some(name) = name.resolved().as_atom() => {
            lacking(name.as_str(), value)
        }
        _ => option.first_unbound(),
    }))
}

/// The names and values of a list of options, some of which may be unbound, in the order given.
pub fn open_options(
    list: Term,
    domain: &str,
    names: &[&str],
) -> Result<Vec<(&'static str, Term)>, Error> {
    options(list, domain, |name, _| names.contains(&name))
}

/// The error for an option whose value is wrong.
pub fn wrong_option(heap: &mut Heap, domain: &str, name: &str, value: Term) -> Error {
    Error::domain(domain, heap.compound(Atom::new(name), &[value]))
}

/// Which of the atoms a value is.
pub fn choice<const N: usize>(value: Term, names: [&str; N]) -> Option<usize> {
    let given = value.as_atom()?.as_str();
    names.iter().position(|&name| name == given)
}

pub fn truth(value: Term) -> Option<bool> {
    choice(value, ["false", "true"]).map(|place| place == 1)
}

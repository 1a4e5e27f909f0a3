//! How a name is put into a program's text.

use entail_lang::Atom;
use entail_lang::read::chars::{continues_name, starts_name};
use entail_lang::write::enclose;

/// A name of symbols is quoted too, or it would run into a `/` or a full stop after it.
pub fn spelling(name: Atom) -> String {
    let name = name.as_str();
    let is_word = name.starts_with(starts_name) && name.chars().all(continues_name);
    if is_word { name.into() } else { enclose(name, '\'') }
}

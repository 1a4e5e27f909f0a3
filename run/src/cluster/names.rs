//! Subjects, and the names of groups, stores and queues. Text that a program supplies never gets a
//! meaning that it did not ask for.

use std::fmt::Write;

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_heap::Term;

/// A server limits the line that has a subject to 4 KiB.
const LONGEST_SUBJECT: usize = 1024;
/// Escaped, it must still fit the name of a server's folder.
const LONGEST_NAME: usize = 64;

/// Writes each byte that is not kept as `escape` and two hexadecimal digits.
fn escaped(text: &str, escape: char, is_kept: impl Fn(u8) -> bool) -> String {
    text.bytes().fold(String::new(), |mut escaped, byte| {
        if is_kept(byte) {
            escaped.push(byte.into())
        } else {
            _ = write!(escaped, "{escape}{byte:02x}")
        }
        escaped
    })
}

/// Text as a part of a stream's name, which no file system can confuse with another.
pub fn identifier(text: &str) -> String {
    escaped(text, '_', |byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-')
}

/// The text that has this [`identifier`].
pub fn of_identifier(identifier: &str) -> String {
    percent_encoding::percent_decode_str(&identifier.replace('_', "%")).decode_utf8_lossy().into()
}

fn token(text: &str) -> String {
    escaped(text, '%', |byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

pub fn queue(name: &str, arity: usize) -> String {
    format!("{}-{arity}", identifier(name))
}

pub fn is_name(text: &str) -> bool {
    (1..=LONGEST_NAME).contains(&text.len())
}

/// The name of a store, a space or a group.
pub fn name(term: Term, kind: &str) -> Result<String, Error> {
    let text = term.expect_atomic_text()?;
    if is_name(&text) { Ok(text.into()) } else { Err(Error::domain(kind, term)) }
}

/// Text is a subject as NATS writes it. A list has its tokens, each of which is taken literally.
pub fn subject(term: Term, allows_wildcards: bool) -> Result<String, Error> {
    let subject = match term.resolved().as_cons() {
        Some(_) => {
            let tokens =
                term.expect_list()?.into_iter().map(|it| Ok(token(&it.expect_atomic_text()?)));
            tokens.collect::<Result<Vec<_>, Error>>()?.join(".")
        }
        None => term.expect_atomic_text()?.into(),
    };
    let tokens = Vec::from_iter(subject.split('.'));
    let is_valid = |(place, token): (usize, &&str)| match *token {
        "*" => allows_wildcards,
        ">" => allows_wildcards && place + 1 == tokens.len(),
        _ => !token.is_empty() && !token.contains(|it: char| it.is_whitespace() || it.is_control()),
    };
    if term.resolved() == Term::NIL
        || subject.len() > LONGEST_SUBJECT
        || !tokens.iter().enumerate().all(is_valid)
    {
        return Err(Error::domain("subject", term));
    }
    // The server's own API and our logs are subjects too, and a leading wildcard would match them.
    if tokens[0].starts_with('$') || matches!(tokens[0], "entail" | "_INBOX" | "*" | ">") {
        return Err(Error::permission("use", "reserved_subject", term));
    }
    Ok(subject)
}

pub fn matches(pattern: &str, subject: &str) -> bool {
    let mut tokens = subject.split('.');
    for wanted in pattern.split('.') {
        match tokens.next() {
            Some(_) if wanted == ">" => return true,
            Some(token) if wanted == "*" || wanted == token => {}
            _ => return false,
        }
    }
    tokens.next().is_none()
}

//! Headers and targets, from a program's text and to its terms.

use std::borrow::Cow;

use entail_lang::Atom;
use hyper::header::{CONTENT_LENGTH, HeaderMap, HeaderName, HeaderValue, TRANSFER_ENCODING};
use percent_encoding::{
    AsciiSet, CONTROLS, percent_decode_str, percent_encode_byte, utf8_percent_encode,
};

use super::message::{Content, Headers};
use crate::outside::lines::as_text;
use crate::outside::tape::Tape;

/// What cannot stand in a header's name.
const NOT_IN_A_NAME: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'(')
    .add(b')')
    .add(b',')
    .add(b'/')
    .add(b':')
    .add(b';')
    .add(b'<')
    .add(b'=')
    .add(b'>')
    .add(b'?')
    .add(b'@')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'{')
    .add(b'}');

/// Text in which nothing can end a line: each control character is written as in a URL.
pub fn without_controls(text: &str) -> Cow<'_, str> {
    if !text.bytes().any(|byte| byte.is_ascii_control()) {
        return text.into();
    }
    let safe = |it: char| match it.is_ascii_control() {
        true => percent_encode_byte(it as u8).to_string(),
        false => it.to_string(),
    };
    text.chars().map(safe).collect::<String>().into()
}

/// How a message is framed is hyper's to say, so only a stream may be given a length.
pub fn header_map(headers: Headers, content: &Content) -> Option<HeaderMap> {
    let mut map = HeaderMap::try_with_capacity(headers.len() + 2).ok()?;
    for (name, value) in headers {
        let name = Cow::from(utf8_percent_encode(&name, NOT_IN_A_NAME));
        let name = HeaderName::from_bytes(name.as_bytes()).ok()?;
        let is_framing = name == TRANSFER_ENCODING
            || name == CONTENT_LENGTH && matches!(content, Content::Whole(_));
        if !is_framing {
            map.try_append(
                name,
                HeaderValue::from_bytes(without_controls(&value).as_bytes()).ok()?,
            )
            .ok()?;
        }
    }
    Some(map)
}

/// Writes a list of `name=String`.
pub fn write_pairs<'t>(tape: &mut Tape, pairs: impl Iterator<Item = (Cow<'t, str>, Cow<'t, str>)>) {
    let mut count = 0;
    for (name, value) in pairs {
        let name = tape.name(&name);
        tape.atom(name);
        tape.string(&value);
        tape.compound(Atom::EQUALS, 2);
        count += 1;
    }
    tape.list(count);
}

pub fn write_headers(tape: &mut Tape, headers: &HeaderMap) {
    write_pairs(
        tape,
        headers.iter().map(|(name, value)| (name.as_str().into(), as_text(value.as_bytes()))),
    );
}

/// The decoded segments of a path that are not empty, with `None` for one that is not UTF-8.
pub fn segments(path: &str) -> impl Iterator<Item = Option<Cow<'_, str>>> {
    path.split('/').filter(|it| !it.is_empty()).map(|it| percent_decode_str(it).decode_utf8().ok())
}

/// Whether a header's list of words has one, in any case.
pub fn has_word(headers: &HeaderMap, name: HeaderName, word: &str) -> bool {
    let values = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    values.flat_map(|value| value.split(',')).any(|it| it.trim().eq_ignore_ascii_case(word))
}

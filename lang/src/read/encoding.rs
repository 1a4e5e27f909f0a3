//! A file's bytes to text.

use super::lexer::Lexer;
use super::token::Kind;
use crate::Diagnostic;

/// Spans are 32-bit offsets.
const MAX_TEXT_LENGTH: usize = u32::MAX as usize;

/// Turns a file's bytes into text with `\n` line ends, or says why it cannot.
pub fn decode(file_name: &str, mut bytes: Vec<u8>) -> Result<String, Diagnostic> {
    check_length(file_name, bytes.len())?;
    match bytes[..] {
        [0xef, 0xbb, 0xbf, ..] => drop(bytes.drain(..3)),
        [0xff, 0xfe, ..] => bytes = from_utf16(file_name, &bytes[2..], u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => bytes = from_utf16(file_name, &bytes[2..], u16::from_be_bytes)?,
        [1..=0x7f, 0, ..] | [0, 1..=0x7f, ..] => {
            return Err(Diagnostic::error(format!(
                "{file_name}:1: the text looks like UTF-16, but has no byte-order mark"
            ))
            .hint("save the file as UTF-8"));
        }
        _ => {}
    }
    unify_line_ends(&mut bytes);
    let text = String::from_utf8(bytes).or_else(|error| repair(file_name, error.as_bytes()))?;
    check_length(file_name, text.len())?;
    Ok(text)
}

fn check_length(file_name: &str, length: usize) -> Result<(), Diagnostic> {
    if length > MAX_TEXT_LENGTH {
        return Err(Diagnostic::error(format!("{file_name}: the file is larger than 4 GB"))
            .hint("split it into several files"));
    }
    Ok(())
}

fn from_utf16(
    file_name: &str,
    bytes: &[u8],
    unit: fn([u8; 2]) -> u16,
) -> Result<Vec<u8>, Diagnostic> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    let valid = char::decode_utf16(pairs.iter().copied().map(unit))
        .try_for_each(|decoded| decoded.map(|character| text.push(character)));
    if valid.is_err() || !odd_byte.is_empty() {
        return Err(invalid_text(file_name, &text, "UTF-16"));
    }
    Ok(text.into_bytes())
}

fn unify_line_ends(bytes: &mut Vec<u8>) {
    if !bytes.contains(&b'\r') {
        return;
    }
    let mut after_return = false;
    bytes.retain_mut(|byte| {
        let is_redundant = after_return && *byte == b'\n';
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        !is_redundant
    });
}

/// Replaces invalid bytes, if all lie in comments: old programs have Latin-1 in their authors' names.
fn repair(file_name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    let (mut text, mut replaced) = (String::with_capacity(bytes.len()), Vec::new());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        if !chunk.invalid().is_empty() {
            replaced.push((text.len(), chunk.invalid()[0]));
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    let mut lexer = Lexer::new(&text);
    let mut token = lexer.next_token();
    for (position, byte) in replaced {
        while token.end <= position && token.kind != Kind::EndOfText {
            token = lexer.next_token();
        }
        if token.start <= position {
            let before = &text[..position];
            let column = before.chars().rev().take_while(|&it| it != '\n').count() + 1;
            return Err(invalid_text(file_name, before, "UTF-8").note(format!(
                "column {column} has the byte {byte:#04x}, as a file in Latin-1 or another older encoding would"
            )));
        }
    }
    Ok(text)
}

fn invalid_text(file_name: &str, valid_part: &str, encoding: &str) -> Diagnostic {
    let line = valid_part.matches('\n').count() + 1;
    Diagnostic::error(format!("{file_name}:{line}: the text is not valid {encoding}"))
        .hint("save the file as UTF-8")
}

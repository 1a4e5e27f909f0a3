//! Reading messages. A bad one is reported and skipped, which `lsp_server`'s own reader does not allow.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::mpsc::{Receiver, channel};

use lsp_server::{ErrorCode, Message};
use serde_json::Value;

const LONGEST_HEADER: u64 = 4096;

pub enum Incoming {
    Message(Message),
    /// With its `id`, or null.
    Invalid(Value, ErrorCode, String),
    /// Nothing more can be read.
    Broken(io::Error),
}

/// Reads on a thread, so that the server can see what is queued behind the message in hand.
pub fn listen(input: impl Read + Send + 'static) -> io::Result<Receiver<Incoming>> {
    let (sender, receiver) = channel();
    std::thread::Builder::new().name("editor".into()).spawn(move || {
        let mut input = BufReader::new(input);
        while let Some(body) = read_body(&mut input).transpose() {
            let incoming = body.map_or_else(Incoming::Broken, |body| parse(&body));
            let is_last = match &incoming {
                Incoming::Message(Message::Notification(it)) => it.method == "exit",
                other => matches!(other, Incoming::Broken(_)),
            };
            if sender.send(incoming).is_err() || is_last {
                return;
            }
        }
    })?;
    Ok(receiver)
}

fn read_body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut length = None;
    loop {
        let mut line = String::new();
        if input.take(LONGEST_HEADER).read_line(&mut line)? == 0 {
            return Ok(None);
        }
        match line.split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("Content-Length") => {
                length = value.trim().parse::<u64>().ok();
            }
            Some(_) => {}
            None if line.trim().is_empty() => break,
            None => return Err(io::Error::other("a message must start with a header")),
        }
    }
    let length = length.ok_or_else(|| io::Error::other("a message has no `Content-Length`"))?;
    let mut body = Vec::new();
    if (input.take(length).read_to_end(&mut body)? as u64) < length {
        return Err(io::Error::other("the input ends in the middle of a message"));
    }
    Ok(Some(body))
}

fn parse(body: &[u8]) -> Incoming {
    let text = String::from_utf8_lossy(body);
    let parsed = serde_json::from_str(&text)
        .or_else(|_| serde_json::from_str(&without_lone_surrogates(&text)));
    let mut value: Value = match parsed {
        Ok(value) => value,
        Err(error) => {
            return Incoming::Invalid(Value::Null, ErrorCode::ParseError, error.to_string());
        }
    };
    if let Some(Value::String(uri)) = value.pointer_mut("/params/textDocument/uri") {
        *uri = crate::uri::mend(uri);
    }
    let id = value.get("id").cloned().unwrap_or_default();
    match serde_json::from_value(value) {
        Ok(Message::Notification(_)) if !id.is_null() => Incoming::Invalid(
            id,
            ErrorCode::InvalidRequest,
            "an id is a string or an integer".into(),
        ),
        Ok(message) => Incoming::Message(message),
        Err(_) => Incoming::Invalid(id, ErrorCode::InvalidRequest, "this is not a request".into()),
    }
}

/// An editor's text may hold half of a character. To lose that edit would put every later one out of step.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::new(), json);
    while let Some(at) = rest.find('\\') {
        mended.push_str(&rest[..at]);
        rest = &rest[at..];
        let length = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => 12,
            (Some(0xd800..=0xdfff), _) => {
                mended.push(char::REPLACEMENT_CHARACTER);
                rest = &rest[6..];
                continue;
            }
            _ => rest.ceil_char_boundary(2),
        };
        mended.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    mended + rest
}

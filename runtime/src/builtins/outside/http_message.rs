//! The parts that requests and responses share, read from terms.

use std::path::PathBuf;
use std::time::Duration;

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::store::walk;
use entail_heap::{Term, Variable};
use entail_lang::{Atom, atom};
use entail_run::outside::http::{BodyForm, Content, Headers, Sending};
use entail_run::outside::records::Format;
use entail_run::outside::{Encoding, WhenFull};
use entail_run::world::World;

use super::flow::is_json;
use super::open_output;
use crate::builtins::NetworkCall;
use crate::builtins::options::choice;

/// A longer limit never comes, and this one still fits a clock.
const LONGEST_WAIT: Duration = Duration::from_secs(1 << 28);

pub fn first_unbound(call: &mut NetworkCall<'_, World>, term: Term) -> Option<Variable> {
    walk(call.store, |walks| walks.first_unbound(term))
}

fn as_stream(body: Term) -> Option<(Term, Encoding, &'static str)> {
    let text = body
        .arguments_of(atom!("stream"))
        .map(|[it]| (it, Encoding::Text, "text/plain; charset=utf-8"));
    text.or_else(|| {
        body.arguments_of(atom!("bytes"))
            .map(|[it]| (it, Encoding::Bytes, "application/octet-stream"))
    })
}

/// What a body lacks before it can be begun.
pub fn lacking_in_body(call: &mut NetworkCall<'_, World>, body: Term) -> Option<Variable> {
    as_stream(body.resolved()).is_none().then(|| first_unbound(call, body))?
}

pub fn text(term: Term) -> Result<String, Error> {
    term.expect_atomic_text().or_else(|_| term.expect_text()).map(String::from)
}

/// A list of `Name=Value` or `Name-Value`.
pub fn pairs(list: Term) -> Result<Headers, Error> {
    let pair = |pair: Term| match pair.as_compound() {
        Some((Atom::EQUALS | Atom::MINUS, &[name, value])) => Ok((text(name)?, text(value)?)),
        _ => Err(Error::expected("pair", pair)),
    };
    list.expect_list()?.into_iter().map(pair).collect()
}

/// How a stream goes to a peer.
#[derive(Clone, Copy)]
pub struct Manner {
    /// See [`Sending::is_vital`].
    pub is_vital: bool,
    pub when_full: WhenFull,
}

/// Starts to give a stream's items to a connection.
pub fn send_stream(
    call: &mut NetworkCall<'_, World>,
    stream: Term,
    encoding: Encoding,
    manner: Manner,
) -> Result<Sending, Error> {
    let (mut outlet, sending) =
        Sending::new(&call.world().outside.inbox, encoding, manner.is_vital);
    outlet.when_full = manner.when_full;
    open_output(call, stream, outlet).map(|_| sending)
}

/// It adds the usual content type, unless the headers have one. `manner` is asked only of a stream.
pub fn content(
    call: &mut NetworkCall<'_, World>,
    body: Term,
    headers: &mut Headers,
    manner: impl FnOnce() -> Manner,
) -> Result<Content, Error> {
    let body = body.resolved();
    let (content, kind) = match as_stream(body) {
        Some((stream, encoding, kind)) => {
            (Content::Stream(send_stream(call, stream, encoding, manner())?), kind)
        }
        None if is_json(body) => {
            (Content::Whole(Format::Json.line(call.heap(), body)?.into()), "application/json")
        }
        None => {
            let text = body.expect_text().map_err(|_| Error::expected("http_body", body))?;
            (Content::Whole(text.into_owned().into()), "text/plain; charset=utf-8")
        }
    };
    let is_empty = matches!(&content, Content::Whole(bytes) if bytes.is_empty());
    if !is_empty && !headers.iter().any(|header| header.0.eq_ignore_ascii_case("content-type")) {
        headers.push(("content-type".into(), kind.into()));
    }
    Ok(content)
}

/// These read the values of options.
pub fn count(value: Term) -> Option<usize> {
    value.expect_count().ok()
}

pub fn milliseconds(value: Term) -> Option<Duration> {
    let seconds = Some(value.as_number()?.to_f64() / 1000.0).filter(|&it| it > 0.0)?;
    Some(Duration::try_from_secs_f64(seconds).unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT))
}

pub fn body_form(value: Term) -> Option<BodyForm> {
    choice(value, ["text", "bytes", "stream"])
        .map(|place| [BodyForm::Text, BodyForm::Bytes, BodyForm::Stream][place])
}

pub fn file(call: &NetworkCall<'_, World>, name: Term) -> Result<PathBuf, Error> {
    call.environment().permit_files("open", name)?;
    Ok(text(name)?.into())
}

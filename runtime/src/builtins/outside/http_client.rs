//! Requests to other servers, and the encodings of URLs and forms.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::streams::io_error;
use entail_heap::{Term, Variable};
use entail_lang::Atom;
use entail_run::outside::http::{Channel, Request, escaped};
use entail_run::outside::{Device, Encoding, Shape, WhenFull};
use entail_run::world::World;
use percent_encoding::percent_decode_str;

use super::http_message::{
    Manner, body_form, content, count, file, first_unbound, lacking_in_body, milliseconds, pairs,
    send_stream, text,
};
use super::open_input;
use crate::builtins::options::{lacking_in_options, open_options, wrong_option};
use crate::builtins::{Builtin, NetworkCall, in_network, library};

const OPTIONS: [&str; 9] = [
    "headers",
    "path",
    "query",
    "timeout",
    "redirects",
    "max_body_size",
    "authority",
    "body",
    "body_as",
];

/// What a server does not take of a stream is thrown away, since its response may say why.
const MANNER: Manner = Manner { is_vital: false, when_full: WhenFull::HoldWriter };

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "http_request(++Method, ++Url, *Options, -Response)",
        "Response is response(Code, Headers, Body). The options include headers/1, body/1, query/1 and timeout/1.",
        request,
    ).replaceable(),
    in_network(
        "websocket_connect(++Url, ++Options, -In, ?Out)",
        "In has the messages that arrive from the WebSocket at Url, and those of Out are sent.",
        connect,
    ).replaceable(),
    library("url_escape(++Text, -Escaped)", "Escaped is a string that stands for Text in one part of a URL.", |call| {
        let escaped = escaped(&text(call.argument(0))?);
        call.give_new(1, |heap| heap.string(&escaped))
    }),
    library("parse_form(++Text, -Pairs)", "Pairs has name=String for each field of a form's body or a query.", |call| {
        let (form, mut fields) = (text(call.argument(0))?.replace('+', " "), Vec::new());
        for field in form.split('&').filter(|field| !field.is_empty()) {
            let parts = <[&str; 2]>::from(field.split_once('=').unwrap_or((field, "")));
            let [name, value] = parts.map(|part| percent_decode_str(part).decode_utf8_lossy());
            let parts = [call.heap().atom(&name), call.heap().string(&value)];
            fields.push(call.heap().compound(Atom::EQUALS, &parts));
        }
        call.give_new(1, |heap| heap.list(&fields))
    }),
];

fn lacking(call: &mut NetworkCall<'_, World>, list: Term) -> Result<Option<Variable>, Error> {
    lacking_in_options(list, |name, value| match name {
        "body" => lacking_in_body(call, value),
        _ => first_unbound(call, value),
    })
}

fn read_request(
    call: &mut NetworkCall<'_, World>,
    method: &str,
    url: Term,
    list: Term,
    names: &[&str],
) -> Result<Request, Error> {
    const DOMAIN: &str = "http_request_option";
    call.environment().permit_network(url)?;
    let (mut request, mut body) = (Request::new(method, text(url)?), None);
    for (name, value) in open_options(list, DOMAIN, names)? {
        let mut is_valid = true;
        match name {
            "headers" => request.headers.extend(pairs(value)?),
            "query" => request.query.extend(pairs(value)?),
            "path" => {
                request.segments =
                    value.expect_list()?.into_iter().map(text).collect::<Result<_, _>>()?
            }
            "authority" => request.authority = Some(file(call, value)?),
            "body" => body = Some(value),
            "timeout" => is_valid = milliseconds(value).map(|it| request.timeout = it).is_some(),
            "redirects" => is_valid = count(value).map(|it| request.redirects = it).is_some(),
            "max_body_size" => {
                is_valid = count(value).map(|it| request.max_body_size = it).is_some()
            }
            _ => is_valid = body_form(value).map(|it| request.body_form = it).is_some(),
        }
        if !is_valid {
            return Err(wrong_option(call.heap(), DOMAIN, name, value));
        }
    }
    if let Some(body) = body {
        request.content = content(call, body, &mut request.headers, || MANNER)?;
    }
    Ok(request)
}

fn request(call: &mut NetworkCall<'_, World>) -> Holds {
    let [method, url, list] = [0, 1, 2].map(|index| call.argument(index));
    if let Some(variable) = lacking(call, list)? {
        return call.repeat_when_bound(variable);
    }
    let name = method.expect_atom()?.as_str();
    if name.is_empty()
        || !name.bytes().all(|byte| byte.is_ascii_alphabetic() || b"-_".contains(&byte))
    {
        return Err(Error::domain("http_method", method));
    }
    let request = read_request(call, name, url, list, &OPTIONS)?;
    // A request is made for its effect too, so its scope and the run last until it is answered.
    let (response, feed) =
        (call.heap().variable(), call.world().outside.http_clients.request(request));
    super::open_feed(call, response, feed, Shape::Item);
    super::give_when_bound(call, response, 3)
}

fn connect(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, [url, list, _, outgoing]) =
        (call.world(), [0, 1, 2, 3].map(|index| call.argument(index)));
    let request = read_request(call, "get", url, list, &OPTIONS[..7])?;
    let sending = send_stream(call, outgoing, Encoding::Messages, MANNER)?;
    let (key, (channel, feed)) = (sending.key, Channel::new(sending));
    let task = world.outside.http_clients.websocket(request, channel).map_err(io_error)?;
    world.outside.with_resource(key, |resource| {
        if let Device::Output(outlet) = &mut resource.device {
            outlet.task = Some(task);
        }
    });
    open_input(call, 2, feed, Shape::StreamEnd)
}

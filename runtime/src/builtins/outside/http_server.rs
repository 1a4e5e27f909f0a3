//! An HTTP server as a stream of requests, each with a variable for its response.

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved::RESPOND;
use entail_base::serial::Key;
use entail_base::store::Store;
use entail_heap::{Term, Variable};
use entail_lang::atom;
use entail_lang::program::Effect;
use entail_run::outside::http::{Channel, Exchange, Reply, Server, ServerSettings};
use entail_run::outside::{Device, Encoding, Event, Shape, WhenFull};
use entail_run::world::World;

use super::http_message::{
    Manner, body_form, content, count, file, first_unbound, lacking_in_body, milliseconds, pairs,
    send_stream,
};
use super::{open_feed, sockets};
use crate::builtins::options::{lacking_in_options, options};
use crate::builtins::{Builtin, NetworkCall, Place, in_network};

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "http_listen(++Address, -Port, -Requests)",
        "Requests has request(Method, Path, Details, Response) for each that comes to Address, which is as for tcp_listen/3.",
        listen,
    ).replaceable(),
    in_network(
        "http_listen(++Address, -Port, -Requests, *Options)",
        "The same. The options set its limits, give it a certificate and a key, and stop it.",
        listen,
    ).replaceable(),
    in_network("$respond(?Response, +Request)", "Sends Response, once there is enough of it.", respond)
        .with_effect(Effect::Pure)
        .reserved(RESPOND)
        .placed(Place::Coroutine),
    in_network("$end_input(+Input)", "Closes an input, and ends its stream.", |call| {
        call.world().outside.inbox.post(Key::of(call.argument(0)), Event::Ended);
        Ok(true)
    }),
];

fn listen(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, list) = (call.world(), *call.arguments.get(3).unwrap_or(&Term::NIL));
    if let Some(variable) =
        lacking_in_options(list, |name, value| value.first_unbound().filter(|_| name != "stop"))?
    {
        return call.repeat_when_bound(variable);
    }
    let mut settings = ServerSettings::default();
    let (mut stop, mut certificate, mut key) = (None, None, None);
    let mut take = |name: &str, value: Term| {
        match name {
            "max_header_size" => settings.max_header_size = count(value).filter(|&it| it > 0)?,
            "max_body_size" => settings.max_body_size = count(value)?,
            "max_connections" => settings.max_connections = count(value).filter(|&it| it > 0)?,
            "idle_timeout" => settings.idle_timeout = milliseconds(value)?,
            "response_timeout" => settings.response_timeout = milliseconds(value)?,
            "body_as" => settings.body_form = body_form(value)?,
            "when_full" => settings.when_full = sockets::when_full(value)?,
            "certificate" => certificate = Some(value),
            "key" => key = Some(value),
            "stop" => stop = Some(value),
            _ => return None,
        }
        Some(())
    };
    options(list, "http_listen_option", |name, value| take(name, value).is_some())?;
    settings.identity = match (certificate, key) {
        (Some(certificate), Some(key)) => Some([file(call, certificate)?, file(call, key)?]),
        (None, None) => None,
        _ => return Err(Error::domain("both_certificate_and_key", list)),
    };
    if world.vm.clock.is_virtual() {
        settings.batch = 1;
    }
    let serve = |listener| Server::start(listener, settings, world.outside.inbox.clone());
    match (sockets::listen(call, 2, serve)?, stop) {
        (Ok(input), Some(stop)) => {
            call.continue_in_library(atom!("$end_input_at"), &[stop, input.term()])
        }
        (opened, _) => Ok(opened.err().unwrap_or(true)),
    }
}

/// What a response lacks before it can be begun.
fn lacking(call: &mut NetworkCall<'_, World>, response: Term) -> Option<Variable> {
    let Some([code, headers, body]) = response.arguments_of(atom!("response")) else {
        return response.as_variable();
    };
    first_unbound(call, code)
        .or_else(|| first_unbound(call, headers))
        .or_else(|| lacking_in_body(call, body))
}

fn with_exchange<T>(
    world: &World,
    key: Key,
    action: impl FnOnce(&mut Exchange, &mut Term) -> T,
) -> Option<T> {
    world.outside.with_resource(key, |resource| match &mut resource.device {
        Device::Exchange(exchange) => Some(action(exchange, &mut resource.term)),
        _ => None,
    })?
}

/// It is a hook, and so runs in the scope of whoever has bound its variable. A response belongs to the scope
/// that began it: its errors and its streams are that one's, whoever gives its last part.
fn respond(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, response, key) = (call.world(), call.argument(0), Key::of(call.argument(1)));
    let (scopes, scope) = (&world.vm.scopes, call.store.scope());
    if let Some(variable) = lacking(call, response) {
        let begins = with_exchange(world, key, |exchange, awaited| {
            *awaited = variable.term();
            !response.is_variable() && !std::mem::replace(&mut exchange.is_begun, true)
        });
        if begins == Some(true) {
            scopes.release(key, false);
            scopes.adopt(scope, key);
        }
        let hook = waiting_builtin(call.store, RESPOND, &[response, key.term()], call.site);
        call.store.constrain(hook, &[variable]);
        call.store.demand(variable);
        return Ok(true);
    }
    let was_begun = with_exchange(world, key, |exchange, _| std::mem::take(&mut exchange.is_begun));
    if was_begun == Some(true) && scopes.owner_of(key) != scope {
        world.delivery().run_in_owner(
            call.store,
            key,
            call.site,
            atom!("$respond"),
            &[response, key.term()],
        );
        return Ok(true);
    }
    scopes.release(key, false);
    // Without one the request has been refused already, and the response ends as for a client that has left.
    let mut exchange = world.outside.remove(key).and_then(|resource| match resource.device {
        Device::Exchange(exchange) => Some(exchange),
        _ => None,
    });
    let (since, when_full) = exchange
        .as_ref()
        .map_or((None, WhenFull::HoldWriter), |it| (it.delivered_after, it.when_full));
    // Only a scope that is the request's own may fail for its client's sake.
    let manner = || {
        let is_vital = since.is_some_and(|opened| scopes.is_contained_since(scope, opened));
        Manner { is_vital, when_full }
    };
    let reply = reply_of(call, response, manner)?;
    if let Some(exchange) = &mut exchange {
        exchange.answer(reply);
    }
    Ok(true)
}

fn reply_of(
    call: &mut NetworkCall<'_, World>,
    response: Term,
    manner: impl FnOnce() -> Manner,
) -> Result<Reply, Error> {
    if let Some([incoming, outgoing]) = response.arguments_of(atom!("websocket")) {
        let (channel, feed) =
            Channel::new(send_stream(call, outgoing, Encoding::Messages, manner())?);
        open_feed(call, incoming.resolved(), feed, Shape::StreamEnd);
        return Ok(Reply::WebSocket(channel));
    }
    let [code, headers, body] = response
        .arguments_of(atom!("response"))
        .ok_or_else(|| Error::expected("http_response", response))?;
    let status = u16::try_from(code.expect_int()?).ok().filter(|it| (200..600).contains(it));
    let status = status.ok_or_else(|| Error::domain("http_status", code.resolved()))?;
    let mut headers = pairs(headers)?;
    let content = content(call, body, &mut headers, manner)?;
    Ok(Reply::Response(status, headers, content))
}

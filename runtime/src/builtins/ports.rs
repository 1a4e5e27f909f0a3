//! Many-to-one streams.

use std::sync::atomic::Ordering;

use entail_lang::program::Effect;

use super::{Builtin, Call, Holds, Place, builtin};
use crate::error::Error;
use crate::network::PORT_SERIALS;
use crate::store::SharedStore;
use entail_lang::write::indicator;

pub const BUILTINS: &[Builtin] = &[
    builtin(
        Effect::Other,
        "open_port(-Port, -Stream)",
        "Stream has what is sent to Port, and ends when nobody can send.",
        open_port,
    )
    .placed(Place::Network),
    builtin(Effect::Send, "send(+Port, ?Message)", "Appends Message to the stream of Port.", send)
        .placed(Place::Network),
    builtin(
        Effect::Send,
        "send(+Port, ?Message, -Later)",
        "Sends, and then binds Later to Port.",
        |call| Ok(send(call)? && call.give(2, call.argument(0))?),
    )
    .placed(Place::Network),
];

#[inline(always)]
fn network<'c>(call: &'c mut Call<'_>) -> Result<&'c mut SharedStore, Error> {
    let builtin = call.world.builtin(call.id);
    call.store.network().ok_or_else(|| {
        Error::with_message("needs_network", &indicator(builtin.name, builtin.arity))
    })
}

fn open_port(call: &mut Call<'_>) -> Holds {
    let (stream, store) = (call.argument(1), network(call)?);
    let port = store.heap.port(stream, PORT_SERIALS.fetch_add(1, Ordering::Relaxed));
    store.ports.push(port);
    call.give(0, port.term())
}

fn send(call: &mut Call<'_>) -> Holds {
    let (port, message, store) = (call.argument(0), call.arguments[1], network(call)?);
    Ok(store.send(port.as_port().ok_or_else(|| Error::expected("port", port))?, message))
}

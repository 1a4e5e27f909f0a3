//! Many-to-one streams.

use std::sync::atomic::Ordering;

use entail_lang::program::Effect;

use super::{Builtin, Call, Holds, builtin};
use crate::error::Error;
use crate::network::PORT_SERIALS;
use crate::store::{SharedStore, Store};

pub const BUILTINS: &[Builtin] = &[
    builtin(
        Effect::Other,
        "open_port(-Port, -Stream)",
        "Stream has what is sent to Port, and ends when nobody can send.",
        open_port,
    )
    .in_network(),
    builtin(Effect::Send, "send(+Port, ?Message)", "Appends Message to the stream of Port.", send)
        .in_network(),
    builtin(
        Effect::Send,
        "send(+Port, ?Message, -Later)",
        "Sends, and then binds Later to Port.",
        |call| Ok(send(call)? && call.give(2, call.argument(0))?),
    )
    .in_network(),
];

fn network(store: &mut dyn Store) -> Result<&mut SharedStore, Error> {
    store.network().ok_or_else(|| Error::with_message("needs_network", "ports"))
}

fn open_port(call: &mut Call<'_>) -> Holds {
    let store = network(call.store)?;
    let port = store.heap.port(call.arguments[1], PORT_SERIALS.fetch_add(1, Ordering::Relaxed));
    store.ports.push(port);
    call.give(0, port.term())
}

fn send(call: &mut Call<'_>) -> Holds {
    let port = call.argument(0);
    let store = network(call.store)?;
    Ok(store.send(port.as_port().ok_or_else(|| Error::expected("port", port))?, call.arguments[1]))
}

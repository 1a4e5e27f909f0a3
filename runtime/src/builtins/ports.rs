//! Many-to-one streams.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::serial::next_serial;
use entail_lang::program::{Effect, Handling};

use super::{Builtin, NetworkCall, Place, in_network};

pub const BUILTINS: &[Builtin] = &[
    in_network(
        "open_port(-Port, -Stream)",
        "Stream has what is sent to Port, and ends when nobody can send.",
        open_port,
    )
    .handling(Handling::Feeds),
    in_network("send(+Port, ?Message)", "Appends Message to the stream of Port.", send)
        .with_effect(Effect::Send)
        .reserved(reserved::SEND)
        .placed(Place::Network),
    in_network("send(+Port, ?Message, -Later)", "Sends, and then binds Later to Port.", |call| {
        Ok(send(call)? && call.give(2, call.argument(0))?)
    })
    .with_effect(Effect::Send)
    .reserved(reserved::SEND_AND_GIVE),
    in_network("$tripwire(+Number)", "Notes that a variable has changed.", |call| {
        let number = call.argument(0).expect_count()?;
        call.store.tripped.push(number);
        Ok(true)
    })
    .reserved(reserved::TRIPWIRE),
];

fn open_port(call: &mut NetworkCall<'_>) -> Holds {
    let (stream, store) = (call.argument(1), &mut *call.store);
    let port = store.heap.port(stream, next_serial());
    store.ports.push(port);
    call.give(0, port.term())
}

fn send(call: &mut NetworkCall<'_>) -> Holds {
    let (port, message, store) = (call.argument(0), call.arguments[1], &mut *call.store);
    Ok(store.send(port.as_port().ok_or_else(|| Error::expected("port", port))?, message))
}

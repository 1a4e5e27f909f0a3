//! TCP connections as streams.

use std::io;
use std::net::ToSocketAddrs;

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::serial::Key;
use entail_heap::Term;
use entail_lang::{Atom, atom};
use entail_run::outside::sockets::{self, Listener};
use entail_run::outside::tasks::{self, Feed};
use entail_run::outside::writers::Destination;
use entail_run::outside::{Device, Encoding, Shape, WhenFull};
use entail_run::world::World;

use super::{may_try_again, open_feed, open_input, open_writer};
use crate::builtins::options::choice;
use crate::builtins::{Builtin, NetworkCall, in_network};

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "tcp_listen(++Address, -Sockets)",
        "Sockets are the connections to Address: a port on loopback, or Host:Port.",
        tcp_listen,
    ),
    in_network(
        "tcp_listen(++Address, -Port, -Sockets)",
        "The same, and Port is the one in use, which the system picks if Address has 0.",
        tcp_listen,
    ),
    in_network("tcp_connect(++Address, -Socket)", "Socket is a connection to Address.", |call| {
        let (host, port) = address(call)?;
        open_input(call, 1, sockets::connect(host, port), Shape::Item)
    }),
    in_network(
        "tcp_lines(++Socket, -In, ?Out)",
        "In has the lines that arrive on Socket, and those of Out are sent.",
        |call| open(call, Encoding::Lines),
    ),
    in_network(
        "tcp_lines(++Socket, -In, ?Out, ++Options)",
        "The same. With when_full(fail), a peer that falls behind is an error, and does not hold the writer back.",
        |call| open(call, Encoding::Lines),
    ),
    in_network(
        "tcp_bytes(++Socket, -In, ?Out)",
        "As tcp_lines/3, for chunks of bytes: strings of codes from 0 to 255.",
        |call| open(call, Encoding::Bytes),
    )
    .replaceable(),
    in_network(
        "tcp_bytes(++Socket, -In, ?Out, ++Options)",
        "The same, with the options of tcp_lines/4.",
        |call| open(call, Encoding::Bytes),
    )
    .replaceable(),
];

fn address(call: &mut NetworkCall<'_, World>) -> Result<(String, u16), Error> {
    let address = call.argument(0);
    call.environment().permit_network(address)?;
    let (host, port) = match address.arguments_of(Atom::COLON) {
        Some([host, port]) => (host.expect_text()?.into_owned(), port),
        None => (std::net::Ipv4Addr::LOCALHOST.to_string(), address),
    };
    Ok((host, port.expect_int()?.try_into().map_err(|_| Error::domain("port_number", port))?))
}

/// Listens on the address that is the first argument, and makes the one at `index` the items of what `serve`
/// gives. Unless that is the second, the second is the port. Returns the input's key, or else whether the call holds.
pub(super) fn listen(
    call: &mut NetworkCall<'_, World>,
    index: usize,
    serve: impl FnOnce(Listener) -> io::Result<Feed>,
) -> Result<Result<Key, bool>, Error> {
    let (host, port) = address(call)?;
    let listening = (&*host, port).to_socket_addrs().and_then(|mut found| {
        let listener = Listener::bind(found.next().ok_or(io::ErrorKind::NotFound)?)?;
        Ok((listener.port, serve(listener)?))
    });
    match listening {
        Ok((port, feed)) => {
            let key = open_feed(call, call.argument(index), feed, Shape::StreamEnd);
            Ok((index == 1 || call.give_count(1, port.into())?).then_some(key).ok_or(false))
        }
        Err(error) if may_try_again(call, &error)? => Ok(Err(true)),
        Err(error) => Err(Error::with_message(
            "io_error",
            &format!("cannot listen on {host}:{port}: {error}"),
        )),
    }
}

fn tcp_listen(call: &mut NetworkCall<'_, World>) -> Holds {
    let inbox = call.world().outside.inbox.clone();
    let opened =
        listen(call, call.arguments.len() - 1, |listener| Ok(listener.into_sockets(inbox)))?;
    Ok(opened.err().unwrap_or(true))
}

/// The value of the option `when_full/1`.
pub(super) fn when_full(value: Term) -> Option<WhenFull> {
    choice(value.resolved(), ["wait", "fail"])
        .map(|place| [WhenFull::HoldWriter, WhenFull::Fail][place])
}

fn open(call: &mut NetworkCall<'_, World>, encoding: Encoding) -> Holds {
    let mut policy = WhenFull::HoldWriter;
    for option in call.arguments.get(3).unwrap_or(&Term::NIL).expect_list()? {
        let given = option.arguments_of(atom!("when_full")).and_then(|[value]| when_full(value));
        policy = given.ok_or_else(|| Error::domain("socket_option", option))?;
    }
    let term = call.argument(0);
    let parts = term
        .arguments_of(atom!("socket"))
        .and_then(|[peer, handle]| Some((peer, handle.resolved().as_port()?)));
    let (peer, handle) = parts.ok_or_else(|| Error::expected("socket", term))?;
    let name = peer.expect_text()?.into_owned();
    let key = Key(handle.serial());
    let Some(Device::Socket(socket)) = call.world().outside.remove(key).map(|it| it.device) else {
        return Err(Error::permission("open", "socket", term));
    };
    call.vm().scopes.release(key, false);
    _ = socket.set_nodelay(true);
    let (reader, writer) = socket.into_split();
    let decode = if let Encoding::Bytes = encoding { tasks::bytes } else { tasks::socket_lines };
    open_input(call, 1, decode(tasks::arriving_chunks(reader), name.clone()), Shape::StreamEnd)?;
    open_writer(
        call,
        call.argument(2),
        Destination::Other(Box::new(writer)),
        name,
        policy,
        encoding,
    )
}

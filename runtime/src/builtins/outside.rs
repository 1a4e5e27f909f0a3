//! Timers, files and sockets as streams.

mod flow;

use std::net::ToSocketAddrs;
use std::time::Duration;

use entail_lang::program::Effect;
use entail_lang::{Atom, atom};
use flow::{brake, demand, drain};

use super::files::file_error;
use super::{Builtin, Call, Holds, Place, builtin, pure};
use crate::arithmetic::evaluate;
use crate::error::Error;
use crate::outside::host::Attachment;
use crate::outside::tasks::{self, Feed};
use crate::outside::{Device, Key, Outlet, Reading, Shape, WhenFull};
use crate::process::waiting_builtin;
use crate::store::Store;
use crate::term::Term;

pub(super) const fn in_network(
    signature: &'static str,
    summary: &'static str,
    run: fn(&mut Call<'_>) -> Holds,
) -> Builtin {
    builtin(Effect::Other, signature, summary, run).placed(Place::Network)
}

pub const BUILTINS: &[Builtin] = &[
    pure("$demand(?Stream, ?Target)", "Tells Target that a process waits for Stream.", demand)
        .placed(Place::Coroutine),
    pure("$brake(?Stream, +Output)", "Holds back the process that has bound Stream.", brake)
        .placed(Place::Coroutine),
    in_network("$write_stream(+Output, +Stream)", "Gives an output the items of Stream.", drain),
    in_network(
        "$attach(+Number, ?Stream)",
        "Joins Stream to an input or an output of the host.",
        attach,
    ),
    in_network("after(++Milliseconds, -Done)", "Done is true after Milliseconds.", |call| {
        timer(call, false)
    }),
    in_network(
        "ticks(++Milliseconds, -Stream)",
        "Stream gives 1, 2, 3 and so on, one every Milliseconds.",
        |call| timer(call, true),
    ),
    in_network("stdin_lines(-Lines)", "Lines are those of standard input, as strings.", |call| {
        call.network()?;
        call.world.permit_files("input", Term::atom(atom!("user_input")))?;
        open_input(call, 0, tasks::stdin_lines(), Shape::StreamEnd)
    }),
    in_network("file_lines(++File, -Lines)", "Lines are those of File, as strings.", |call| {
        let (file, name) = open_file(call, std::fs::File::open)?;
        open_input(call, 1, tasks::file_lines(file, name), Shape::StreamEnd)
    }),
    in_network(
        "lines_to_file(++File, ?Lines)",
        "Writes each of Lines to File, which it replaces.",
        |call| {
            let (file, name) = open_file(call, std::fs::File::create)?;
            open_lines(call, 1, tokio::fs::File::from_std(file), name, WhenFull::HoldWriter)
        },
    ),
    in_network(
        "tcp_listen(++Address, -Sockets)",
        "Sockets are the connections to Address: a port on loopback, or Host:Port.",
        |call| listen(call, 1).map(|_| true),
    ),
    in_network(
        "tcp_listen(++Address, -Port, -Sockets)",
        "The same, and Port is the one in use, which the system picks if Address has 0.",
        |call| {
            let port = listen(call, 2)?;
            call.give_count(1, port.into())
        },
    ),
    in_network("tcp_connect(++Address, -Socket)", "Socket is a connection to Address.", |call| {
        let (host, port) = address(call)?;
        open_input(call, 1, tasks::connect(host, port), Shape::Item)
    }),
    in_network(
        "tcp_lines(++Socket, -In, ?Out)",
        "In has the lines that arrive on Socket, and those of Out are sent.",
        |call| socket_lines(call, Term::NIL),
    ),
    in_network(
        "tcp_lines(++Socket, -In, ?Out, ++Options)",
        "The same. With when_full(fail), a peer that falls behind is an error, and does not hold the writer back.",
        |call| socket_lines(call, call.argument(3)),
    ),
    pure(
        "program_arguments(-Arguments)",
        "Arguments are those after -- on the command line, as atoms.",
        |call| {
            let arguments =
                Vec::from_iter(call.world.arguments.iter().map(|&argument| Term::atom(argument)));
            call.give_new(0, |heap| heap.list(&arguments))
        },
    ),
];

fn timer(call: &mut Call<'_>, repeats: bool) -> Holds {
    let (world, site, [amount, result]) =
        (call.world, call.site, [0, 1].map(|index| call.argument(index)));
    let store = call.network()?;
    let milliseconds = evaluate(&mut store.heap, amount)?.to_f64();
    let length =
        Duration::try_from_secs_f64(milliseconds.max(0.0) / 1000.0).unwrap_or(Duration::MAX);
    if repeats && length.is_zero() {
        return Err(Error::domain("positive_number", amount));
    }
    // So far off that it never comes, and yet fits the clock.
    let length = length.min(Duration::from_secs(1 << 32));
    let device = Device::Timer {
        due: world.outside.now() + length,
        period: repeats.then_some(length),
        count: 0,
    };
    world.open_resource(store, Key::new(), result, device, site);
    Ok(true)
}

fn open_file(
    call: &mut Call<'_>,
    open: fn(String) -> std::io::Result<std::fs::File>,
) -> Result<(std::fs::File, String), Error> {
    call.network()?;
    let (file, name) = (call.argument(0), call.argument(0).expect_text()?.into_owned());
    call.world.permit_files("open", file)?;
    Ok((open(name.clone()).map_err(|error| file_error(error, "open", file))?, name))
}

/// Makes an argument the items of a feed, or its only item.
pub(super) fn open_input(call: &mut Call<'_>, index: usize, feed: Feed, shape: Shape) -> Holds {
    let (world, site, term, key) = (call.world, call.site, call.argument(index), Key::new());
    // How input is cut into batches depends on timing, which a seeded run must not.
    let feed = if world.outside.is_virtual() { tasks::one_by_one(feed) } else { feed };
    world.open_resource(
        call.network()?,
        key,
        term,
        Device::Input { state: Reading::Idle(feed), shape },
        site,
    );
    // One batch is read ahead, for a reader that looks without waiting.
    world.outside.demand(key);
    Ok(true)
}

fn open_lines(
    call: &mut Call<'_>,
    index: usize,
    writer: impl tokio::io::AsyncWrite + Unpin + Send + 'static,
    name: String,
    when_full: WhenFull,
) -> Holds {
    let inbox = &call.world.outside.inbox;
    let (mut outlet, values) = Outlet::new(inbox);
    (outlet.task, outlet.when_full) =
        (Some(tasks::write_lines(outlet.key(), inbox.clone(), values, writer, name)), when_full);
    open_output(call, index, outlet)
}

fn open_output(call: &mut Call<'_>, index: usize, outlet: Outlet) -> Holds {
    let (world, site, stream, key) = (call.world, call.site, call.argument(index), outlet.key());
    let store = call.network()?;
    let gate = store.heap.variable();
    world.open_resource(store, key, gate, Device::Output(outlet), site);
    let process = waiting_builtin(store, super::WRITE_STREAM, &[key.term(), stream], site);
    store.push(process);
    Ok(true)
}

fn attach(call: &mut Call<'_>) -> Holds {
    match call.world.attachments.take(Key::of(call.argument(0))) {
        Some(Attachment::Input(feed)) => open_input(call, 1, feed, Shape::StreamEnd),
        Some(Attachment::Output(outlet)) => open_output(call, 1, outlet),
        None => Err(Error::existence("attachment", call.argument(0))),
    }
}

fn address(call: &mut Call<'_>) -> Result<(String, u16), Error> {
    call.network()?;
    let address = call.argument(0);
    call.world.permit_network(address)?;
    let (host, port) = match address.arguments_of(Atom::COLON) {
        Some([host, port]) => (host.expect_text()?.into_owned(), port),
        None => (std::net::Ipv4Addr::LOCALHOST.to_string(), address),
    };
    Ok((host, port.expect_int()?.try_into().map_err(|_| Error::domain("port_number", port))?))
}

fn listen(call: &mut Call<'_>, index: usize) -> Result<u16, Error> {
    let (host, port) = address(call)?;
    let listening = (&*host, port)
        .to_socket_addrs()
        .and_then(|mut found| tasks::listen(found.next().ok_or(std::io::ErrorKind::NotFound)?));
    let (port, sockets) = listening.map_err(|error| {
        Error::with_message("io_error", &format!("cannot listen on {host}:{port}: {error}"))
    })?;
    open_input(call, index, sockets, Shape::StreamEnd).map(|_| port)
}

fn socket_lines(call: &mut Call<'_>, options: Term) -> Holds {
    call.network()?;
    let mut when_full = WhenFull::HoldWriter;
    for option in options.expect_list()? {
        when_full = match option
            .arguments_of(atom!("when_full"))
            .and_then(|[it]| it.resolved().as_atom())
            .map(Atom::as_str)
        {
            Some("wait") => WhenFull::HoldWriter,
            Some("fail") => WhenFull::Fail,
            _ => return Err(Error::domain("socket_option", option)),
        };
    }
    let term = call.argument(0);
    let parts = term
        .arguments_of(atom!("socket"))
        .and_then(|[peer, handle]| Some((peer, handle.resolved().as_port()?)));
    let (peer, handle) = parts.ok_or_else(|| Error::expected("socket", term))?;
    let name = peer.expect_text()?.into_owned();
    let Some(Device::Socket(socket)) =
        call.world.outside.remove(Key(handle.serial())).map(|it| it.device)
    else {
        return Err(Error::permission("open", "socket", term));
    };
    _ = socket.set_nodelay(true);
    let (reader, writer) = socket.into_split();
    Ok(open_input(call, 1, tasks::socket_lines(reader, name.clone()), Shape::StreamEnd)?
        && open_lines(call, 2, writer, name, when_full)?)
}

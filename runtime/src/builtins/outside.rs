//! Timers and files as streams, and what opens any input or output.

pub(super) mod commands;
mod flow;
pub(super) mod http_client;
mod http_message;
pub(super) mod http_server;
pub(super) mod records;
pub(super) mod sockets;

use std::fs::File;
use std::io;
use std::time::Duration;

use entail_base::arithmetic::evaluate;
use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::scopes::ScopeId;
use entail_base::serial::Key;
use entail_base::store::Store;
use entail_base::streams::{Access, io_error};
use entail_heap::Term;
use entail_lang::atom;
use entail_lang::program::Effect;
use entail_run::outside::host::Attachment;
use entail_run::outside::sockets::is_out_of_descriptors;
use entail_run::outside::tasks::{self, Feed, Source};
use entail_run::outside::writers::{Destination, write};
use entail_run::outside::{Device, Encoding, Outlet, Shape, WhenFull, standard_input};
use entail_run::world::World;

use super::files::file_error;
use super::{Builtin, NetworkCall, Place, in_network, pure};
use flow::{brake, demand, drain};

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "$demand(?Stream, ?Target)",
        "Tells Target that a process waits for Stream.",
        demand,
    )
    .with_effect(Effect::Pure)
    .reserved(reserved::DEMAND)
    .placed(Place::Coroutine),
    in_network(
        "$brake(?Stream, ?Gate, ?Signal)",
        "Holds back the process that has bound Stream.",
        brake,
    )
    .with_effect(Effect::Pure)
    .reserved(reserved::BRAKE)
    .placed(Place::Coroutine),
    in_network("$write_stream(+Output, +Stream)", "Gives an output the items of Stream.", drain)
        .reserved(reserved::WRITE_STREAM),
    in_network(
        "$resume_input(?Gate, +Input)",
        "Reads on, now that an output has caught up.",
        |call| {
            let (world, input) = (call.world(), call.argument(1));
            world.delivery().meet_demand(call.store, input);
            Ok(true)
        },
    )
    .with_effect(Effect::Pure)
    .reserved(reserved::RESUME_INPUT)
    .placed(Place::Coroutine),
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
        call.environment().permit_files("input", Term::atom(atom!("user_input")))?;
        match call.store.scope() {
            ScopeId::ROOT => open_input(call, 0, standard_input::lines(), Shape::StreamEnd),
            _ => open_input(call, 0, standard_input::readiness(), Shape::StandardInputEnd),
        }
    }),
    in_network("file_lines(++File, -Lines)", "Lines are those of File, as strings.", |call| {
        open_file(call, Access::Read, |call, file, name| {
            open_input(call, 1, tasks::file_lines(file, name).map_err(io_error)?, Shape::StreamEnd)
        })
    }),
    in_network(
        "lines_to_file(++File, ?Lines)",
        "Writes each of Lines to File, which it replaces.",
        |call| write_file(call, Encoding::Lines),
    ),
    in_network(
        "file_bytes(++File, -Chunks)",
        "Chunks are the bytes of File, as strings of codes from 0 to 255.",
        |call| {
            open_file(call, Access::Read, |call, file, name| {
                let feed =
                    tasks::of_file(file, |chunks| tasks::bytes(chunks, name)).map_err(io_error)?;
                open_input(call, 1, feed, Shape::StreamEnd)
            })
        },
    )
    .replaceable(),
    in_network(
        "bytes_to_file(++File, ?Chunks)",
        "Writes such Chunks to File, which it replaces.",
        |call| write_file(call, Encoding::Bytes),
    )
    .replaceable(),
    pure(
        "program_arguments(-Arguments)",
        "Arguments are those after -- on the command line, as atoms.",
        |call| {
            let arguments = Vec::from_iter(
                call.environment().arguments.iter().map(|&argument| Term::atom(argument)),
            );
            call.give_new(0, |heap| heap.list(&arguments))
        },
    ),
];

fn timer(call: &mut NetworkCall<'_, World>, repeats: bool) -> Holds {
    let (world, site, [amount, result]) =
        (call.world(), call.site, [0, 1].map(|index| call.argument(index)));
    let store = &mut *call.store;
    let milliseconds = evaluate(&mut store.heap, amount)?.to_f64();
    let length =
        Duration::try_from_secs_f64(milliseconds.max(0.0) / 1000.0).unwrap_or(Duration::MAX);
    if repeats && length.is_zero() {
        return Err(Error::domain("positive_number", amount));
    }
    // So far off that it never comes, and yet fits the clock.
    let length = length.min(Duration::from_secs(1 << 32));
    let device = Device::Timer {
        due: world.vm.clock.now() + length,
        period: repeats.then_some(length),
        count: 0,
        is_alarm: false,
    };
    world.delivery().open_resource(store, Key::new(), result, device, site);
    Ok(true)
}

fn open_file(
    call: &mut NetworkCall<'_, World>,
    how: Access,
    then: impl FnOnce(&mut NetworkCall<'_, World>, File, String) -> Holds,
) -> Holds {
    let (file, name) = (call.argument(0), call.argument(0).expect_text()?.into_owned());
    call.environment().permit_files("open", file)?;
    match how.open_file(&name) {
        Ok(opened) => then(call, opened, name),
        Err(error) if may_try_again(call, &error)? => Ok(true),
        Err(error) => Err(file_error(error, "open", file)),
    }
}

/// What has been refused may be held by an input that nothing can reach any more. If so, this has
/// the call made once more, after a collection.
fn may_try_again(call: &mut NetworkCall<'_, World>, error: &io::Error) -> Holds {
    let may_be_ours = error.kind() == io::ErrorKind::AddrInUse || is_out_of_descriptors(error);
    if !may_be_ours || call.store.is_swept {
        return Ok(false);
    }
    call.world().outside.ask_for_sweep();
    call.repeat_when_all_have_stopped(call.arguments)
}

fn write_file(call: &mut NetworkCall<'_, World>, encoding: Encoding) -> Holds {
    open_file(call, Access::Write, |call, file, name| {
        let stream = call.argument(1);
        open_writer(call, stream, Destination::of_file(file), name, WhenFull::HoldWriter, encoding)
    })
}

/// Makes an argument the items of a feed, or its only item.
pub(super) fn open_input(
    call: &mut NetworkCall<'_, World>,
    index: usize,
    feed: Feed,
    shape: Shape,
) -> Holds {
    open_feed(call, call.argument(index), feed, shape);
    Ok(true)
}

/// The same for any term. Returns the input's key.
fn open_feed(call: &mut NetworkCall<'_, World>, term: Term, feed: Feed, shape: Shape) -> Key {
    let (world, site, key) = (call.world(), call.site, Key::new());
    // How input is cut into batches depends on timing, which a seeded run must not.
    let is_by_line = shape == Shape::StandardInputEnd;
    let feed =
        if world.vm.clock.is_virtual() && !is_by_line { tasks::one_by_one(feed) } else { feed };
    world.delivery().open_resource(
        &mut *call.store,
        key,
        term,
        Device::Input { source: Source::new(feed), shape },
        site,
    );
    // One batch is read ahead, for a reader that looks without waiting.
    if !is_by_line {
        world.outside.demand(key);
    }
    key
}

/// Has a process wait for the item of an input, and then give it to an argument. Without that, an input that
/// nobody waits for would be dropped.
fn give_when_bound(call: &mut NetworkCall<'_, World>, item: Term, index: usize) -> Holds {
    call.continue_in_library(atom!("$outcome"), &[item, call.argument(index)])
}

fn open_writer(
    call: &mut NetworkCall<'_, World>,
    stream: Term,
    destination: Destination,
    name: String,
    when_full: WhenFull,
    encoding: Encoding,
) -> Holds {
    let inbox = &call.world().outside.inbox;
    let (mut outlet, values) = Outlet::new(inbox);
    outlet.task = Some(write(outlet.key(), inbox.clone(), values, encoding, destination, name));
    (outlet.when_full, outlet.encoding) = (when_full, encoding);
    open_output(call, stream, outlet)
}

fn open_output(call: &mut NetworkCall<'_, World>, stream: Term, outlet: Outlet) -> Holds {
    let (world, site, key) = (call.world(), call.site, outlet.key());
    let store = &mut *call.store;
    let gate = store.heap.variable();
    world.delivery().open_resource(store, key, gate, Device::Output(outlet), site);
    let process = waiting_builtin(store, reserved::WRITE_STREAM, &[key.term(), stream], site);
    store.push(process);
    Ok(true)
}

fn attach(call: &mut NetworkCall<'_, World>) -> Holds {
    match call.world().attachments.take(Key::of(call.argument(0))) {
        Some(Attachment::Input(feed)) => open_input(call, 1, feed, Shape::StreamEnd),
        Some(Attachment::Output(outlet)) => open_output(call, call.argument(1), outlet),
        None => Err(Error::existence("attachment", call.argument(0))),
    }
}

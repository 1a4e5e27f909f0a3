//! Subjects, and what the other built-ins for several machines have in common.

pub mod goals;
pub mod spaces;
pub mod stores;

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::serial::Key;
use entail_base::store::Store;
use entail_base::value::Value;
use entail_heap::{Term, Variable};
use entail_lang::program::Effect;
use entail_run::cluster::{feeds, messages, names, wire};
use entail_run::outside::tasks::{Replier, Source};
use entail_run::outside::{Device, Shape};
use entail_run::world::World;

use super::outside::open_input;
use super::{Builtin, NetworkCall, in_network};

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "publish(++Subject, ++Term)",
        "Sends Term to the subscribers to Subject, on any machine.",
        |call| {
            let (world, site, subject) =
                (call.world(), call.site, names::subject(reach(call)?, false)?);
            let message =
                messages::publication(&Value::of_term(call.argument(1))?).map_err(unsendable)?;
            world.peers.outbox.publish(&world.outside, call.store, subject, message, site);
            Ok(true)
        },
    )
    .with_effect(Effect::Send),
    in_network(
        "subscribe(++Subject, -Stream)",
        "Stream has what is published on Subject from now on.",
        |call| subscribe(call, None),
    )
    .with_effect(Effect::Send),
    in_network(
        "subscribe(++Subject, ++Group, -Stream)",
        "The same, and each message goes to one member of Group.",
        |call| {
            let group = names::name(call.argument(1), "group_name")?;
            subscribe(call, Some(names::identifier(&group)))
        },
    )
    .with_effect(Effect::Send),
];

fn unsendable(flaw: wire::Flaw) -> Error {
    Error::with_message("io_error", &format!("cannot send this: {flaw}"))
}

/// Checks that the run may use its broker, and returns the first argument.
fn reach(call: &mut NetworkCall<'_, World>) -> Result<Term, Error> {
    call.environment().permit_broker(call.argument(0)).map(|()| call.argument(0))
}

fn subscribe(call: &mut NetworkCall<'_, World>, group: Option<String>) -> Holds {
    let (world, site, subject) = (call.world(), call.site, names::subject(reach(call)?, true)?);
    let messages =
        world.peers.outbox.subscribe(&world.outside, call.store, subject.clone(), group, site);
    let feed = feeds::publications(world.peers.cluster.warner.clone(), subject, messages);
    open_input(call, call.arguments.len() - 1, feed, Shape::StreamEnd)
}

fn wait_for(call: &mut NetworkCall<'_, World>, variables: &[Variable]) -> Holds {
    let process = waiting_builtin(call.store, call.id, call.arguments, call.site);
    call.store.suspend(process, variables);
    Ok(true)
}

/// A variable that gets the verdict of the task that follows a log, and what that task gives it through. If the task
/// fails instead, its own error ends the run.
fn await_verdict(call: &mut NetworkCall<'_, World>) -> (Term, Replier) {
    let (world, key, variable) = (call.world(), Key::new(), call.heap().variable());
    let (source, replier) = Source::awaiting(key, world.outside.inbox.clone());
    let device = Device::Input { source, shape: Shape::Reply };
    world.delivery().open_resource(call.store, key, variable, device, call.site);
    (variable, replier)
}

//! Subjects, and what the other built-ins for several machines have in common.

pub mod goals;
pub mod spaces;
pub mod stores;

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::store::Store;
use entail_base::value::Value;
use entail_heap::{Term, Variable};
use entail_lang::program::Effect;
use entail_run::cluster::{feeds, messages, names, wire};
use entail_run::outside::Shape;
use entail_run::outside::tasks::Feed;
use entail_run::world::World;
use futures::channel::oneshot;
use futures::future::pending;

use super::outside::open_input;
use super::{Builtin, Call, NetworkCall, in_network};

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

/// Gives the last argument the one item of a feed.
fn await_item(call: &mut NetworkCall<'_, World>, item: Term, feed: Feed) -> Holds {
    open_input(&mut Call { arguments: &[item], store: call.store, ..*call }, 0, feed, Shape::Item)
}

/// A variable that gets the verdict of the task that follows a log.
fn await_verdict(
    call: &mut NetworkCall<'_, World>,
    verdict: oneshot::Receiver<Value>,
) -> Result<Term, Error> {
    // If that task has failed, its own error is about to end the run.
    let verdict =
        async { if let Ok(verdict) = verdict.await { Ok(verdict) } else { pending().await } };
    let variable = call.heap().variable();
    await_item(call, variable, feeds::single(verdict, String::new())).map(|_| variable)
}

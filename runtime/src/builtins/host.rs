//! Calls of the predicates that an embedding program has written in Rust.

use std::time::Duration;

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::reserved;
use entail_base::store::Store;
use entail_base::value::Value;
use entail_heap::Term;
use entail_lang::atom;
use entail_lang::program::Effect;
use entail_run::outside::Shape;
use entail_run::outside::host::{Body, Pending, Predicate, Reply};
use entail_run::outside::tasks::{self, Item};
use entail_run::world::World;
use futures::StreamExt;
use futures::future::BoxFuture;
use tokio::runtime::Handle;

use super::outside::open_input;
use super::{Builtin, Call, NetworkCall, SearchCall, builtin, in_search};

/// A search that waits for a reply ends its slice this often, so that it can be stopped.
const LONGEST_WAIT: Duration = Duration::from_millis(2);

pub const BUILTINS: &[Builtin<World>] = &[
    builtin(
        Effect::Other,
        "$reply(+Reply, ?Output)",
        "Acts on what a predicate in Rust has replied.",
        |call| act_on(call, call.argument(0), call.argument(1)),
    )
    .reserved(reserved::REPLY),
    in_search("$poll_reply(-Reply)", "Reply has come to this search.", |call| {
        let search = &mut *call.store;
        let Some(poll) = &mut search.awaited_reply else { return Ok(false) };
        let Some(reply) = poll() else {
            std::thread::park_timeout(LONGEST_WAIT);
            search.heap.fuel.interrupt();
            return Ok(false);
        };
        search.awaited_reply = None;
        let reply = reply.to_term(&mut search.heap)?;
        call.give(0, reply)
    }),
];

fn as_value(reply: Reply) -> Value {
    match reply {
        Ok(Some(output)) => Value::compound("yes", [output]),
        Ok(None) => Value::atom("no"),
        Err(message) => Value::String(message),
    }
}

fn act_on(call: &mut Call<'_, World, impl Store + ?Sized>, reply: Term, output: Term) -> Holds {
    if reply.as_string().is_some() {
        return Err(Error::host(reply));
    }
    Ok(reply.arguments_of(atom!("yes")).is_some_and(|[value]| call.store.unify(output, value)))
}

/// `wait` is given the future of an asynchronous predicate, where to run it, and the output.
fn call_with<S: Store>(
    call: &mut Call<'_, World, S>,
    predicate: &Predicate,
    wait: impl FnOnce(&mut Call<'_, World, S>, BoxFuture<'static, Reply>, &Handle, Term) -> Holds,
) -> Holds {
    let (inputs, output) = (&call.arguments[..predicate.inputs], call.argument(predicate.inputs));
    if inputs.iter().any(|input| input.first_unbound().is_some()) {
        return Err(Error::instantiation());
    }
    let inputs = inputs.iter().map(|&input| Value::of_term(input)).collect::<Result<_, _>>()?;
    let (future, handle) = match &predicate.body {
        Body::Plain(body) => {
            let reply = as_value(body(inputs)).to_term(call.heap())?;
            return act_on(call, reply, output);
        }
        Body::Async(body, handle) => {
            (body(inputs), handle.clone().map_or_else(|| tasks::runtime().cloned(), Ok))
        }
    };
    let handle = &handle.map_err(|error| Error::with_message("io_error", &error.to_string()))?;
    wait(call, future, handle, output)
}

pub fn call_in_search(call: &mut SearchCall<'_, World>, predicate: &Predicate) -> Holds {
    call_with(call, predicate, |call, future, handle, output| {
        let thread = std::thread::current();
        let mut pending = Pending::start(future, handle, move || thread.unpark());
        call.store.awaited_reply = Some(Box::new(move || pending.poll().map(as_value)));
        call.continue_in_library(atom!("$await_reply"), &[output])
    })
}

pub fn call_in_network(call: &mut NetworkCall<'_, World>, predicate: &Predicate) -> Holds {
    call_with(call, predicate, await_in_network)
}

fn await_in_network(
    call: &mut NetworkCall<'_, World>,
    future: BoxFuture<'static, Reply>,
    handle: &Handle,
    output: Term,
) -> Holds {
    let pending = Pending::start(future, handle, || {});
    let feed =
        futures::stream::once(
            async move { Ok(vec![Item::Value(as_value(pending.reply().await))]) },
        );
    let arguments = [call.heap().variable(), output];
    let process = waiting_builtin(call.store, reserved::REPLY, &arguments, call.site);
    call.store.push(process);
    open_input(
        &mut Call { arguments: &arguments, store: call.store, ..*call },
        0,
        feed.boxed(),
        Shape::Reply,
    )
}

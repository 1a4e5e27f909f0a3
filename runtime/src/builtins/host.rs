//! Calls of the predicates that an embedding program has written in Rust.

use std::time::Duration;

use entail_heap::Term;
use entail_lang::atom;
use entail_lang::program::Effect;
use futures::StreamExt;

use super::outside::open_input;
use super::{Builtin, Call, builtin, stateful};
use crate::calls::waiting_builtin;
use crate::error::{Error, Holds};
use crate::outside::Shape;
use crate::outside::host::{Body, Pending, Predicate, Reply};
use crate::outside::tasks::{self, Item};
use crate::reserved;
use crate::value::Value;

/// A search that waits for a reply ends its slice this often, so that it can be stopped.
const LONGEST_WAIT: Duration = Duration::from_millis(2);

pub const BUILTINS: &[Builtin] = &[
    builtin(
        Effect::Other,
        "$reply(+Reply, ?Output)",
        "Acts on what a predicate in Rust has replied.",
        |call| act_on(call, call.argument(0), call.argument(1)),
    )
    .reserved(reserved::REPLY),
    stateful("$poll_reply(-Reply)", "Reply has come to this search.", |call| {
        let search = call.search()?;
        let Some(pending) = &mut search.pending else { return Ok(false) };
        let Some(reply) = pending.reply.try_recv().unwrap_or(Some(Err(DROPPED.into()))) else {
            std::thread::park_timeout(LONGEST_WAIT);
            search.heap.fuel.interrupt();
            return Ok(false);
        };
        search.pending = None;
        let reply = as_value(reply).to_term(&mut search.heap)?;
        call.give(0, reply)
    }),
];

const DROPPED: &str = "its runtime has shut down";

fn as_value(reply: Reply) -> Value {
    match reply {
        Ok(Some(output)) => Value::compound("yes", [output]),
        Ok(None) => Value::atom("no"),
        Err(message) => Value::String(message),
    }
}

fn act_on(call: &mut Call<'_>, reply: Term, output: Term) -> Holds {
    if reply.as_string().is_some() {
        return Err(Error::host(reply));
    }
    Ok(reply.arguments_of(atom!("yes")).is_some_and(|[value]| call.store.unify(output, value)))
}

pub fn call(call: &mut Call<'_>, predicate: &Predicate) -> Holds {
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
    if let Some(search) = call.store.search() {
        let thread = std::thread::current();
        search.pending = Some(Pending::start(future, handle, move || thread.unpark()));
        return call.continue_in_library(atom!("$await_reply"), &[output]);
    }
    let mut pending = Pending::start(future, handle, || {});
    let feed = futures::stream::once(async move {
        let reply = (&mut pending.reply).await.unwrap_or(Err(DROPPED.into()));
        drop(pending);
        Ok(vec![Item::Value(as_value(reply))])
    });
    let arguments = [call.heap().variable(), output];
    let process = waiting_builtin(call.store, reserved::REPLY, &arguments, call.site);
    call.store.push(process);
    open_input(
        &mut Call { arguments: &arguments, store: call.store, ..*call },
        0,
        feed.boxed(),
        Shape::Item,
    )
}

//! Moves items between streams and the outside, no faster than the other end takes them.

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::reserved::{BRAKE, WRITE_STREAM};
use entail_base::serial::Key;
use entail_base::store::{Store, walk};
use entail_base::value::Value;
use entail_heap::{HeapTerms, Term, Variable};
use entail_lang::write::{Style, write_named};
use entail_lang::{Atom, atom};
use entail_run::outside::lines::of_codes;
use entail_run::outside::records::Format;
use entail_run::outside::{Device, Encoding, Outlet, WhenFull, is_in_demand};
use entail_run::world::World;

use crate::builtins::NetworkCall;

/// The most items that are drained before other processes get a turn.
const MOST_ITEMS_AT_ONCE: usize = 1024;

/// A hook runs when its variable is waited for, or bound. If it has become another, it moves there.
pub(super) fn demand(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, stream, target) = (call.world(), call.argument(0), call.argument(1));
    if stream.as_variable().is_some_and(|variable| !is_in_demand(variable)) {
        world.delivery().watch_demand(call.store, stream, target);
    } else {
        world.delivery().meet_demand(call.store, target);
    }
    Ok(true)
}

/// The gate is bound once the output has caught up. Until then its drain waits on the signal, and
/// not on the stream, since waiting for a stream asks an input for more.
pub(super) fn brake(call: &mut NetworkCall<'_, World>) -> Holds {
    let (gate, signal) = (call.argument(1), call.argument(2));
    let store = &mut *call.store;
    if gate.is_variable() {
        store.gate = Some(gate);
        store.heap.fuel.interrupt();
    }
    Ok(store.unify(signal, Term::TRUE))
}

fn codes(chunk: Term) -> Result<Value, Error> {
    let text =
        chunk.resolved().as_string().filter(|text| of_codes(text).is_some()).map(String::from);
    text.map(Value::String).ok_or_else(|| Error::expected("string_of_bytes", chunk.resolved()))
}

fn encoded(
    call: &mut NetworkCall<'_, World>,
    item: Term,
    encoding: Encoding,
) -> Result<Value, Error> {
    match encoding {
        Encoding::Records(format) => format.line(call.heap(), item).map(Value::String),
        Encoding::Bytes => codes(item),
        _ if let Some(text) = item.as_string() => {
            // With room for the end of a line, the writer need not copy it.
            let mut copy = String::with_capacity(text.len() + 1);
            copy.push_str(text);
            Ok(Value::String(copy))
        }
        Encoding::Messages if let Some([chunk]) = item.arguments_of(atom!("bytes")) => {
            Ok(Value::compound("bytes", [codes(chunk)?]))
        }
        Encoding::Messages if is_json(item) => {
            Format::Json.line(call.heap(), item).map(Value::String)
        }
        Encoding::Lines | Encoding::Text | Encoding::Messages => {
            let (operators, mut text) = (call.environment().operators(), String::new());
            write_named(&mut text, &HeapTerms, item, Style::plain(&operators), &mut |_| None);
            Ok(Value::String(text))
        }
        Encoding::Terms => Value::of_term(item),
    }
}

/// Whether a body or a message is sent as JSON: it is `json(...)`, a map or a vector.
pub(super) fn is_json(term: Term) -> bool {
    let kinds = [atom!("json"), Atom::MAP, Atom::VECTOR, Atom::LONG_VECTOR];
    term.as_callable().is_some_and(|(name, arguments)| {
        kinds.contains(&name) && (name != kinds[0] || arguments.len() == 1)
    })
}

/// Takes the items that are ground. Returns them, the rest, and what that waits for.
pub(super) fn ready_items(
    call: &mut NetworkCall<'_, World>,
    encoding: Encoding,
) -> Result<(Vec<Value>, Term, Option<Variable>), Error> {
    let (mut values, mut stream) = (Vec::new(), call.argument(1));
    while let Some([item, rest]) = stream.as_cons().filter(|_| values.len() < MOST_ITEMS_AT_ONCE) {
        if let Some(variable) = walk(call.store, |walks| walks.first_unbound(item)) {
            return Ok((values, stream, Some(variable)));
        }
        match encoded(call, item.resolved(), encoding) {
            Ok(value) => values.push(value),
            Err(error) if values.is_empty() => return Err(error),
            // Those before it are written first.
            Err(_) => return Ok((values, stream, None)),
        }
        stream = rest.resolved();
    }
    if stream.as_cons().is_none() && !stream.is_variable() && stream != Term::NIL {
        return Err(Error::expected("list", stream));
    }
    Ok((values, stream, stream.as_variable()))
}

pub(super) fn drain(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, site, key) = (call.world(), call.site, Key::of(call.argument(0)));
    let with_outlet = |action: &mut dyn FnMut(&Outlet, Term)| {
        world.outside.with_resource(key, |it| {
            if let Device::Output(outlet) = &it.device {
                action(outlet, it.term)
            }
        })
    };
    let mut encoding = Encoding::Terms;
    // One that has closed or failed is gone.
    let Some(()) = with_outlet(&mut |outlet, _| encoding = outlet.encoding) else {
        return Ok(true);
    };
    let (mut values, rest, mut awaited) = ready_items(call, encoding)?;
    call.heap().fuel.pay(4 * values.len());
    let (mut full, mut gate) = (None, Term::NIL);
    with_outlet(&mut |outlet, term| {
        (full, gate) = (
            outlet
                .push(std::mem::take(&mut values), &world.outside.full_outputs)
                .then_some(outlet.when_full),
            term,
        );
        if rest == Term::NIL {
            outlet.complete();
        }
    });
    let store = &mut *call.store;
    match (full, rest.as_variable()) {
        _ if rest == Term::NIL && matches!(encoding, Encoding::Terms) => {
            world.outside.remove(key);
            world.vm.scopes.release(key, false);
            return Ok(store.unify(gate, Term::NIL));
        }
        // It stays until its output has closed, so that its scope does too.
        _ if rest == Term::NIL => awaited = gate.resolved().as_variable(),
        (Some(WhenFull::Fail), _) => {
            return Err(Error::with_message("io_error", "the peer is not reading what is sent"));
        }
        (Some(WhenFull::HoldWriter), Some(end)) => {
            let signal = store.heap.variable();
            let hook = waiting_builtin(store, BRAKE, &[rest, gate, signal], site);
            store.constrain(hook, &[end]);
            let process = waiting_builtin(store, WRITE_STREAM, &[key.term(), rest], site);
            match [signal, gate].map(|it| it.resolved().as_variable()) {
                [Some(signal), Some(gate)] => store.suspend(process, &[signal, gate]),
                _ => store.push(process),
            }
            return Ok(true);
        }
        _ => {}
    }
    let process = waiting_builtin(store, WRITE_STREAM, &[key.term(), rest], site);
    match awaited {
        Some(variable) => store.suspend(process, &[variable]),
        None => store.push(process),
    }
    Ok(true)
}

//! Spaces: claims that can be withdrawn.

use std::sync::Arc;

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::reserved;
use entail_base::serial::Key;
use entail_base::store::{Store, walk};
use entail_constraints::spaces::Lifetime;
use entail_heap::Term;
use entail_lang::program::Effect;
use entail_lang::{Atom, atom};
use entail_run::cluster::spaces::Opened;
use entail_run::world::World;

use super::cluster::spaces as named;
use super::space_terms::{bound_terms, change, sorted_list, verdict_term};
use super::{Builtin, NetworkCall, in_network};

/// The most claims of a stream that are taken before other processes get a turn.
const MOST_CLAIMS_AT_ONCE: usize = 256;

const fn in_turn(
    signature: &'static str,
    summary: &'static str,
    run: fn(&mut NetworkCall<'_, World>) -> Holds,
) -> Builtin<World> {
    in_network(signature, summary, run).with_effect(Effect::Send).replaceable()
}

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "open_space(-Space)",
        "Space is a new space, with no claims.",
        |call: &mut NetworkCall<'_, World>| {
            let handle = call.vm().spaces.open(call.store);
            call.give(0, handle)
        },
    )
    .replaceable(),
    in_turn(
        "hold(+Space, ++Claim, ?Until, -Ok)",
        "Holds Claim until Until is bound, and Ok = true. Or else Ok = conflict(Claims), the held claims that it contradicts.",
        hold,
    ),
    in_turn(
        "track(+Space, ?Claims)",
        "Holds the latest of a stream of claims, until the stream ends.",
        |call| {
            let space = call.argument(0);
            let tracker = change(call, |spaces| spaces.start_tracking(space))?;
            follow(call, tracker)
        },
    ),
    in_turn(
        "observe(+Space, +?Question, -Events)",
        "Events has on(Instance) when an instance of Question starts to hold, and off(Instance) when it stops.",
        |call| {
            let [space, question, events] = [0, 1, 2].map(|index| call.argument(index));
            if !events.is_variable() && events.as_cons().is_none() && events != Term::NIL {
                return Err(Error::expected("list", events));
            }
            change(call, |spaces| spaces.observe(space, question, events)).map(|()| true)
        },
    ),
    in_turn(
        "during(+Space, +?Question, 0Goal)",
        "Runs Goal for each instance of Question, in a scope that is cancelled when the instance stops holding.",
        |call| {
            let ([space, question, goal], site) =
                ([0, 1, 2].map(|index| call.argument(index)), call.site);
            if !goal.is_variable() && goal.as_callable().is_none() {
                return Err(Error::expected("callable", goal));
            }
            change(call, |spaces| spaces.during(space, question, goal, site)).map(|()| true)
        },
    ),
    in_turn(
        "space_bounds(+Space, ++Expression, -Low, -High)",
        "Low and High are the bounds that the claims now put on Expression, or inf and sup.",
        bounds,
    ),
    in_network("$until(?Until, +Claim, ?Space)", "Withdraws a claim.", |call| {
        let (until, claim) = (call.argument(0), Key::of(call.argument(1)));
        change(call, |spaces| {
            spaces.await_lapse(claim, until);
            Ok(true)
        })
    })
    .reserved(reserved::UNTIL),
    in_network("$track(+Tracker, ?Claims)", "Goes on with a stream of claims.", |call| {
        follow(call, Key::of(call.argument(0)))
    })
    .reserved(reserved::TRACK),
];

fn hold(call: &mut NetworkCall<'_, World>) -> Holds {
    let [space, claim, until, ok] = [0, 1, 2, 3].map(|index| call.argument(index));
    if let Some(opened) = call.world().peers.spaces.of_handle(space) {
        let [key, verdict] =
            named::ask_to_hold(call, (&opened, space), claim, Lifetime::Until(until))?;
        return call.continue_in_library(atom!("$await_hold"), &[verdict, key, ok]);
    }
    let conflict = change(call, |spaces| spaces.hold(space, claim, until))?;
    call.give_new(3, |heap| verdict_term(heap, conflict))
}

/// The handle of a tracker's space, if that is a named one.
fn named_space_of(
    call: &mut NetworkCall<'_, World>,
    tracker: Key,
) -> Result<Option<(Arc<Opened>, Term)>, Error> {
    let named = &call.world().peers.spaces;
    let handle =
        if named.is_used() { change(call, |spaces| Ok(spaces.space_of(tracker)))? } else { None };
    Ok(handle.and_then(|handle| Some((named.of_handle(handle)?, handle))))
}

/// Holds the claims of the second argument that are ground, one after another, and waits for the rest.
fn follow(call: &mut NetworkCall<'_, World>, tracker: Key) -> Holds {
    let (mut stream, mut awaited) = (call.argument(1), None);
    for _ in 0..MOST_CLAIMS_AT_ONCE {
        let Some([claim, rest]) = stream.as_cons() else { break };
        awaited = walk(call.store, |walks| walks.first_unbound(claim));
        if awaited.is_some() {
            break;
        }
        if let Some((opened, handle)) = named_space_of(call, tracker)? {
            let [key, verdict] =
                named::ask_to_hold(call, (&opened, handle), claim, Lifetime::Tracked(tracker))?;
            return call.continue_in_library(atom!("$await_tracked"), &[verdict, claim, key, rest]);
        }
        if let Some(rivals) = change(call, |spaces| spaces.replace(tracker, claim))? {
            let (rivals, heap) = (sorted_list(call.heap(), rivals), call.heap());
            let parts = [heap.compound(atom!("conflict"), &[claim, rivals]), heap.variable()];
            return Err(Error::thrown(heap.compound(Atom::ERROR, &parts), Vec::new()));
        }
        stream = rest.resolved();
    }
    if stream == Term::NIL {
        return change(call, |spaces| {
            spaces.stop_tracking(tracker);
            Ok(true)
        });
    }
    if stream.as_cons().is_none() && !stream.is_variable() {
        return Err(Error::expected("list", stream));
    }
    let process =
        waiting_builtin(call.store, reserved::TRACK, &[tracker.term(), stream], call.site);
    match awaited.or(stream.as_variable()) {
        Some(variable) => call.store.suspend(process, &[variable]),
        None => call.store.push(process),
    }
    Ok(true)
}

fn bounds(call: &mut NetworkCall<'_, World>) -> Holds {
    let (space, expression) = (call.argument(0), call.argument(1));
    if let Some(opened) = call.world().peers.spaces.of_handle(space) {
        return named::bounds(call, &opened);
    }
    let bounds = change(call, |spaces| spaces.bounds(space, expression))?;
    let [low, high] = bound_terms(call, bounds);
    Ok(call.give(2, low)? && call.give(3, high)?)
}

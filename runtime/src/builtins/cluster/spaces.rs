//! Named spaces. `stdlib/named_spaces.ent` has the process that keeps the mirror of one.

use std::sync::Arc;

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::serial::Key;
use entail_base::value::Value;
use entail_constraints::spaces::{Finding, Lifetime, Step};
use entail_heap::Term;
use entail_lang::atom;
use entail_run::cluster::names;
use entail_run::cluster::spaces::{Mirror, Opened};
use entail_run::outside::Shape;
use entail_run::world::World;

use super::{await_verdict, reach, unsendable};
use crate::builtins::outside::open_input;
use crate::builtins::space_terms::{bound_terms, change, verdict_term};
use crate::builtins::{Builtin, NetworkCall, in_network};

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "open_space(++Name, -Space)",
        "Space is the one that has Name, on every machine.",
        |call| {
            let (World { peers, vm, .. }, name) =
                (call.world(), names::name(reach(call)?, "space_name")?);
            let Mirror { handle, replayed } =
                peers.spaces.open(&peers.cluster, &vm.spaces, call.store, &name, call.site);
            call.continue_in_library(atom!("$await_space"), &[replayed, handle, call.argument(1)])
        },
    )
    .replaceable(),
    in_network("$open_space_log(+Space, -Events)", "Events say what to do for Space.", |call| {
        let feed = opened(call)?.follow(call.world().outside.inbox.clone());
        feed.map_or(Ok(false), |feed| open_input(call, 1, feed, Shape::BackgroundEnd))
    }),
    in_network(
        "$mirror(+Space, +Event, -Done)",
        "Does what the log has, or says what some steps would find.",
        |call| {
            let (space, event) = (call.argument(0), call.argument(1));
            match event.arguments_of(atom!("judge")) {
                Some([steps]) => judge(call, steps)?,
                None => {
                    let step = read_step(event)?;
                    if change(call, |spaces| spaces.follow(space, step))?.is_some() {
                        let reason = format!(
                            "cannot follow {}: its log has claims that conflict",
                            opened(call)?.title()
                        );
                        return Err(Error::with_message("io_error", &reason));
                    }
                }
            }
            call.give(2, Term::TRUE)
        },
    ),
    in_network("$forget_claim(++Claim)", "Drops a claim that has been refused.", |call| {
        let key = Key::of(call.argument(0));
        change(call, |spaces| {
            spaces.forget(key);
            Ok(true)
        })
    }),
];

/// The named space that the first argument is the handle of.
fn opened(call: &NetworkCall<'_, World>) -> Result<Arc<Opened>, Error> {
    let handle = call.argument(0);
    call.world().peers.spaces.of_handle(handle).ok_or_else(|| Error::existence("space", handle))
}

fn read_step(event: Term) -> Result<Step, Error> {
    Ok(match event.expect_compound()? {
        (_, &[key, claim]) => Step::Hold(Key::of(key), claim.resolved()),
        (name, &[keys]) if name == atom!("withdraw") => {
            Step::Withdraw(keys.expect_list()?.into_iter().map(Key::of).collect())
        }
        (_, parts) => Step::Bounds(parts[0].resolved()),
    })
}

fn judge(call: &mut NetworkCall<'_, World>, steps: Term) -> Result<(), Error> {
    let (space, mut verdicts) = (call.argument(0), Vec::new());
    let steps = steps.expect_list()?.into_iter().map(read_step).collect::<Result<_, _>>()?;
    for finding in change(call, |spaces| spaces.try_out(space, steps))? {
        verdicts.push(Value::of_term(match finding {
            Finding::Conflict(conflict) => verdict_term(call.heap(), conflict),
            Finding::Bounds(bounds) => {
                let bounds = bound_terms(call, bounds);
                call.heap().compound(atom!("bounds"), &bounds)
            }
        })?);
    }
    opened(call)?.replies.reply(Value::List(verdicts));
    Ok(())
}

/// Asks a space's log to hold a claim. Gives its key, and a variable that gets the verdict.
pub fn ask_to_hold(
    call: &mut NetworkCall<'_, World>,
    (space, handle): (&Opened, Term),
    claim: Term,
    lifetime: Lifetime,
) -> Result<[Term; 2], Error> {
    let (sent, (verdict, replier)) = (Value::of_term(claim)?, await_verdict(call));
    let ask = |key| space.hold(key, sent, replier).map(|()| key).map_err(unsendable);
    let key = change(call, |spaces| spaces.ask_to_hold(handle, claim, lifetime, ask))?;
    Ok([key.term(), verdict])
}

/// `space_bounds/4`
pub fn bounds(call: &mut NetworkCall<'_, World>, space: &Opened) -> Holds {
    let (handle, expression) = (call.argument(0), call.argument(1));
    let (sent, (verdict, replier)) = (Value::of_term(expression)?, await_verdict(call));
    // The mirror finds any mistake now. Asking under its lock puts this after the withdrawals that are due.
    change(call, |spaces| spaces.bounds(handle, expression).map(|_| space.bounds(sent, replier)))?;
    let wanted = [call.argument(2), call.argument(3)];
    let wanted = call.heap().compound(atom!("bounds"), &wanted);
    call.continue_in_library(atom!("$outcome"), &[verdict, wanted])
}

//! What `stdlib/scopes.ent` builds `spawn/2,3` from.

use entail_heap::{ProcessHeader, Term};
use entail_lang::Atom;
use entail_lang::program::Effect;

use super::{Builtin, Call, Place, builtin};
use crate::error::Holds;
use crate::expect::Expect;
use crate::procedures::Native;
use crate::scopes::{Context, Purpose, ScopeId};
use crate::store::Store;

pub const BUILTINS: &[Builtin] = &[
    builtin(
        Effect::Other,
        "$open_scope(?Goal, ?Status, -Scope, -Result)",
        "Starts Goal in a scope, which will bind Result.",
        open,
    )
    .placed(Place::Network),
    builtin(
        Effect::Other,
        "$cancel_scope(+Scope, ?Result)",
        "Ends a scope, unless it has ended.",
        |call| {
            let (world, id, result) =
                (call.world, ScopeId(call.argument(0).expect_count()? as u32), call.argument(1));
            world.settle_scopes(call.network()?, world.scopes.cancel(id, result));
            Ok(true)
        },
    )
    .placed(Place::Network),
];

fn open(call: &mut Call<'_>) -> Holds {
    let (world, site, [goal, status, _, result]) =
        (call.world, call.site, [0, 1, 2, 3].map(|index| call.argument(index)));
    let store = call
        .store
        .network()
        .ok_or_else(|| crate::error::Error::with_message("needs_network", "spawn/2,3"))?;
    let parent = Context::of(store.context);
    let scope = world.scopes.open(parent.scope, Purpose::Spawn(status), result)?;
    let header = ProcessHeader::new(Native::Goal(0).id(), 2, site);
    let process = store.heap.process(
        header,
        Context { scope, ..parent }.term(),
        [Term::atom(Atom::USER), goal].into_iter(),
    );
    store.schedule(process);
    call.give_count(2, scope.0 as usize)
}

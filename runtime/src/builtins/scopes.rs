//! What `stdlib/scopes.ent` builds `spawn/2,3,4` from.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::procedures::GoalProcedure;
use entail_base::scopes::{Context, Purpose, ScopeId};
use entail_base::store::Store;
use entail_heap::{ProcessHeader, Term};
use entail_lang::{Atom, atom};
use entail_run::census::name_of_goal;
use entail_run::world::World;

use super::{Builtin, NetworkCall, Place, by_store, in_network};

pub const BUILTINS: &[Builtin<World>] = &[
    by_store(
        "$open_scope(?Goal, ?Status, -Scope, -Result)",
        "Starts Goal in a scope, which will bind Result.",
        |_| Err(Error::with_message("needs_network", "spawn/2,3")),
        open,
    )
    .placed(Place::Network),
    by_store(
        "$open_scope(?Goal, ?Status, -Scope, -Result, ?Why)",
        "The same, and after a failure or an error Result is because(Status, Report).",
        |_| Err(Error::with_message("needs_network", "spawn/4")),
        open,
    )
    .placed(Place::Network),
    in_network("$cancel_scope(+Scope, ?Result)", "Ends a scope, unless it has ended.", |call| {
        let [id] = call.argument(0).arguments_of(atom!("$scope")).unwrap_or([Term::NIL]);
        let (world, id, result) =
            (call.world(), ScopeId(id.expect_count()? as u32), call.argument(1));
        world.delivery().settle_scopes(call.store, world.vm.scopes.cancel(id, result));
        Ok(true)
    }),
];

fn open(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, site, [goal, status, _, result]) =
        (call.world(), call.site, [0, 1, 2, 3].map(|index| call.argument(index)));
    let store = &mut *call.store;
    let parent = Context::of(store.context);
    let scope = world.vm.scopes.open(parent.scope, Purpose::Spawn(status), result)?;
    call.arguments.get(4).into_iter().for_each(|&why| world.vm.scopes.ask_why(scope, why));
    if world.inspector.is_some() {
        world.vm.scopes.name(scope, name_of_goal(goal));
    }
    let header = ProcessHeader::new(GoalProcedure::Goal(0).id(), 2, site);
    let process = store.heap.process(
        header,
        Context { scope, ..parent }.term(),
        [Term::atom(Atom::USER), goal].into_iter(),
    );
    store.schedule(process);
    // It is marked, since states that differ only in the numbers of their scopes are the same.
    call.give_new(2, |heap| heap.compound(atom!("$scope"), &[Term::int(scope.0.into())]))
}

//! What compiled constraint handling rules and `stdlib/chr.ent` are built from.

use super::{Builtin, Call, Place, inspecting, pure, stateful};
use crate::ask::{Evaluator, Notes};
use crate::asked::Asked;
use crate::error::{Error, Holds};
use crate::expect::Expect;
use crate::reserved;
use crate::rules::watching::{self, Record};
use crate::rules::{self, Suspension, guards};
use crate::search::Search;

pub const BUILTINS: &[Builtin] = &[
    pure("$chr_watcher(?Value, +Record)", "Wakes the constraints of a variable.", |call| {
        let (world, site, value) = (call.world, call.site, call.argument(0));
        let record = Record::new(call.argument(1))
            .ok_or_else(|| Error::expected("record", call.argument(1)))?;
        watching::variable_was_bound(world, search(call)?, value, record, site);
        Ok(true)
    })
    .reserved(reserved::RULE_WATCHER)
    .placed(Place::Coroutine),
    pure(
        "$chr_waiter(+Suspension, +Round, ?Inputs, ?Asks)",
        "Wakes a constraint whose guard may hold.",
        |call| {
            let (world, site, waiting) =
                (call.world, call.site, (suspension(call)?, call.argument(1)));
            let awaited = [call.argument(2), call.argument(3)];
            guards::stop_waiting(world, search(call)?, waiting, awaited, site).map(|()| true)
        },
    )
    .reserved(reserved::RULE_WAITER)
    .placed(Place::Coroutine),
    stateful("$chr_wait(+Suspension, ?Inputs, ?Asks)", "Starts a waiter.", |call| {
        let (world, site, suspension) = (call.world, call.site, suspension(call)?);
        let awaited = [call.argument(1), call.argument(2)];
        guards::wait(world, search(call)?, suspension, awaited, site).map(|()| true)
    }),
    stateful("$chr_store(+Suspension)", "Stores a constraint, if it is new.", |call| {
        let (world, site, suspension) = (call.world, call.site, suspension(call)?);
        rules::store(world, search(call)?, suspension, site).map(|()| true)
    }),
    stateful("$chr_remove(+Suspension)", "Removes a constraint.", |call| {
        let (world, suspension) = (call.world, suspension(call)?);
        rules::remove(world, search(call)?, suspension);
        Ok(true)
    }),
    inspecting("$chr_partners(+Index, +Key, -Suspensions)", "Reads a bucket.", |call| {
        let index = call.argument(0).expect_count()?;
        let parts = call.argument(1).as_compound().map_or(&[][..], |key| key.1);
        let partners = rules::partners(search(call)?, index, parts);
        call.give(2, partners)
    }),
    stateful(
        "$chr_first_time(+Firing)",
        "A rule has not yet fired for these constraints.",
        first_time,
    ),
    stateful(
        "$chr_reactivation(+Suspension, -Goal)",
        "Goal tries a stored constraint again.",
        |call| {
            let (world, suspension) = (call.world, suspension(call)?);
            let goal = watching::reactivation(world, search(call)?, suspension);
            goal.map_or(Ok(false), |goal| call.give(1, goal))
        },
    ),
    inspecting("$chr_candidates(?Module, ?Pattern, -Constraints)", "Reads the store.", |call| {
        let (world, module, pattern) = (call.world, call.argument(0).as_atom(), call.argument(1));
        let found = rules::candidates(world, search(call)?, pattern, |kind| {
            module.is_none_or(|it| it == kind.module)
        });
        call.give_new(2, |heap| heap.list(&found))
    }),
    stateful("$chr_enter_guard(?Inputs, -Unbound, -Before)", "Keeps the rules still.", |call| {
        let inputs = call.argument(0);
        let (unbound, before) = guards::enter(search(call)?, inputs);
        Ok(call.give(1, unbound)? && call.give(2, before)?)
    }),
    stateful("$chr_leave_guard(+Unbound, +Before)", "The guard has told nothing.", |call| {
        let (unbound, before) = (call.argument(0).expect_list()?, call.argument(1));
        Ok(guards::leave(search(call)?, &unbound, before))
    }),
    inspecting(
        "$chr_evaluate(?Expression, -Value)",
        "Expression is ground, and has Value.",
        |call| {
            let (world, expression, notes) = (call.world, call.argument(0), &mut Notes::default());
            Evaluator { solvers: &world.solvers, store: call.store, notes }
                .value_of(expression)?
                .map_or(Ok(false), |value| call.give(1, value))
        },
    ),
    inspecting("$entailed(+Constraint)", "The store entails Constraint.", |call| {
        Ok(matches!(guards::ask(call.world, call.store, call.arguments[0])?, Asked::Decided(true)))
    }),
];

fn search<'c>(call: &'c mut Call<'_>) -> Result<&'c mut Search, Error> {
    let (world, search) = (call.world, call.search()?);
    rules::prepare(world, search);
    Ok(search)
}

fn suspension(call: &Call<'_>) -> Result<Suspension, Error> {
    Suspension::of(call.world, call.arguments[0])
}

/// The firing is a term with the rule's number, and then a suspension for each head.
fn first_time(call: &mut Call<'_>) -> Holds {
    let (world, site, (_, parts)) = (call.world, call.site, call.argument(0).expect_compound()?);
    let (search, mut suspensions) = (search(call)?, smallvec::SmallVec::<[_; 4]>::new());
    for &part in &parts[1..] {
        suspensions.push(Suspension::of(world, part)?);
        rules::store(world, search, suspensions[suspensions.len() - 1], site)?;
    }
    Ok(rules::fire_once(search, parts[0], &suspensions))
}

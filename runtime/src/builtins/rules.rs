//! What compiled constraint handling rules and `stdlib/chr.ent` are built from.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_constraints::ask::{Evaluator, Notes};
use entail_constraints::asked::Asked;
use entail_lang::program::Effect;
use entail_vm::rules::watching::{self, Record};
use entail_vm::rules::{self, Suspension, guards};
use entail_vm::search::Search;
use entail_vm::state::Vm;

use super::{Builtin, Place, SearchCall, in_search, inspecting};

pub const BUILTINS: &[Builtin<Vm>] = &[
    in_search("$chr_watcher(?Value, +Record)", "Wakes the constraints of a variable.", |call| {
        let (vm, site, value) = (call.vm(), call.site, call.argument(0));
        let record = Record::new(call.argument(1))
            .ok_or_else(|| Error::expected("record", call.argument(1)))?;
        watching::variable_was_bound(vm, search(call)?, value, record, site);
        Ok(true)
    })
    .with_effect(Effect::Pure)
    .reserved(reserved::RULE_WATCHER)
    .placed(Place::Coroutine),
    in_search(
        "$chr_waiter(+Suspension, +Round, ?Inputs, ?Asks)",
        "Wakes a constraint whose guard may hold.",
        |call| {
            let (vm, site, waiting) = (call.vm(), call.site, (suspension(call)?, call.argument(1)));
            let awaited = [call.argument(2), call.argument(3)];
            guards::stop_waiting(vm, search(call)?, waiting, awaited, site).map(|()| true)
        },
    )
    .with_effect(Effect::Pure)
    .reserved(reserved::RULE_WAITER)
    .placed(Place::Coroutine),
    in_search("$chr_wait(+Suspension, ?Inputs, ?Asks)", "Starts a waiter.", |call| {
        let (vm, site, suspension) = (call.vm(), call.site, suspension(call)?);
        let awaited = [call.argument(1), call.argument(2)];
        guards::wait(vm, search(call)?, suspension, awaited, site).map(|()| true)
    }),
    in_search("$chr_store(+Suspension)", "Stores a constraint, if it is new.", |call| {
        let (vm, site, suspension) = (call.vm(), call.site, suspension(call)?);
        rules::store(vm, search(call)?, suspension, site).map(|()| true)
    }),
    in_search("$chr_remove(+Suspension)", "Removes a constraint.", |call| {
        let (vm, suspension) = (call.vm(), suspension(call)?);
        rules::remove(vm, search(call)?, suspension);
        Ok(true)
    }),
    in_search("$chr_partners(+Index, +Key, -Suspensions)", "Reads a bucket.", |call| {
        let index = call.argument(0).expect_count()?;
        let parts = call.argument(1).as_compound().map_or(&[][..], |key| key.1);
        let partners = rules::partners(search(call)?, index, parts);
        call.give(2, partners)
    })
    .with_effect(Effect::Pure),
    in_search(
        "$chr_first_time(+Firing)",
        "A rule has not yet fired for these constraints.",
        first_time,
    ),
    in_search(
        "$chr_reactivation(+Suspension, -Goal)",
        "Goal tries a stored constraint again.",
        |call| {
            let (vm, suspension) = (call.vm(), suspension(call)?);
            let goal = watching::reactivation(vm, search(call)?, suspension);
            goal.map_or(Ok(false), |goal| call.give(1, goal))
        },
    ),
    in_search("$chr_candidates(?Module, ?Pattern, -Constraints)", "Reads the store.", |call| {
        let (vm, module, pattern) = (call.vm(), call.argument(0).as_atom(), call.argument(1));
        let found = rules::candidates(vm, search(call)?, pattern, |kind| {
            module.is_none_or(|it| it == kind.module)
        });
        call.give_new(2, |heap| heap.list(&found))
    })
    .with_effect(Effect::Pure),
    in_search("$chr_enter_guard(?Inputs, -Unbound, -Before)", "Keeps the rules still.", |call| {
        let inputs = call.argument(0);
        let (unbound, before) = guards::enter(search(call)?, inputs);
        Ok(call.give(1, unbound)? && call.give(2, before)?)
    }),
    in_search("$chr_leave_guard(+Unbound, +Before)", "The guard has told nothing.", |call| {
        let (unbound, before) = (call.argument(0).expect_list()?, call.argument(1));
        Ok(guards::leave(search(call)?, &unbound, before))
    }),
    inspecting(
        "$chr_evaluate(?Expression, -Value)",
        "Expression is ground, and has Value.",
        |call| {
            let (vm, expression, notes) = (call.vm(), call.argument(0), &mut Notes::default());
            Evaluator { solvers: &vm.solvers, store: call.store, notes }
                .value_of(expression)?
                .map_or(Ok(false), |value| call.give(1, value))
        },
    ),
    inspecting("$entailed(+Constraint)", "The store entails Constraint.", |call| {
        Ok(matches!(guards::ask(call.vm(), call.store, call.arguments[0])?, Asked::Decided(true)))
    }),
];

fn search<'c>(call: &'c mut SearchCall<'_, Vm>) -> Result<&'c mut Search, Error> {
    let (vm, search) = (call.vm(), &mut *call.store);
    rules::prepare(vm, search);
    Ok(search)
}

fn suspension(call: &SearchCall<'_, Vm>) -> Result<Suspension, Error> {
    Suspension::of(call.vm(), call.arguments[0])
}

/// The firing is a term with the rule's number, and then a suspension for each head.
fn first_time(call: &mut SearchCall<'_, Vm>) -> Holds {
    let (vm, site, (_, parts)) = (call.vm(), call.site, call.argument(0).expect_compound()?);
    let (search, mut suspensions) = (search(call)?, smallvec::SmallVec::<[_; 4]>::new());
    for &part in &parts[1..] {
        suspensions.push(Suspension::of(vm, part)?);
        rules::store(vm, search, suspensions[suspensions.len() - 1], site)?;
    }
    Ok(rules::fire_once(search, parts[0], &suspensions))
}

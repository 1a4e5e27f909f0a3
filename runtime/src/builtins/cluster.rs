//! Subjects, named stores and remote goals. `stdlib/cluster.ent` has the processes behind them.

use entail_base::calls::{start_when_ready, waiting_builtin};
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::store::walk;
use entail_base::store::{Store, sealed};
use entail_base::value::Value;
use entail_constraints::expression::conjuncts;
use entail_constraints::residual;
use entail_heap::{Term, Variable};
use entail_lang::program::Effect;
use entail_lang::{Atom, atom};
use entail_run::cluster::messages::{self, Strictness};
use entail_run::cluster::{Request, feeds, names, remote, wire};
use entail_run::outside::Shape;
use entail_run::outside::tasks::Feed;
use entail_run::world::World;
use entail_vm::atomic::tell_at_once;
use entail_vm::readiness::Blockers;

use super::outside::open_input;
use super::{Builtin, Call, NetworkCall, Place, in_network, pure};

pub const BUILTINS: &[Builtin<World>] = &[
    pure("$shared(?Variable, ?Store, ?Name)", "Marks a shared variable.", |_| Ok(true))
        .reserved(reserved::SHARED_MARKER)
        .placed(Place::Coroutine),
    pure("$shared_tell(?Variable, ?Store, ?Name)", "Complains of a plain tell.", |call| {
        Err(sealed::refusal(call.store, call.arguments))
    })
    .reserved(reserved::SHARED_TELL)
    .placed(Place::Coroutine),
    in_network(
        "$try_post(+Constraints, -Verdict)",
        "As try_tell/2 for a list, and an error is a verdict.",
        |call| {
            let (goals, verdict) = (call.argument(0).expect_list()?, call.argument(1));
            let Some(all) = goals
                .into_iter()
                .rev()
                .reduce(|rest, goal| call.heap().compound(Atom::COMMA, &[goal, rest]))
            else {
                return call.give(1, Term::TRUE);
            };
            match tell_at_once(call.vm(), call.store, all, true, call.site) {
                Some(is_accepted) => call.give_truth(1, is_accepted),
                None => call.repeat_when_all_have_stopped(&[all, verdict]),
            }
        },
    )
    .reserved(reserved::TRY_POST),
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
    in_network(
        "shared(++Store, ++Name, -Variable)",
        "Variable is the one that has Name in Store, on every machine.",
        |call| {
            let replayed = join(call)?.1;
            if replayed.resolved().is_variable() {
                call.continue_in_library(atom!("$await_replay"), &[replayed])?;
            }
            shared_variable(call)
        },
    ),
    in_network(
        "$shared_variable(++Store, ++Name, -Variable)",
        "The same, during a replay.",
        shared_variable,
    ),
    in_network(
        "post(++Store, ?Constraints, -Ok)",
        "Tells Constraints to Store on every machine, wholly and Ok = true, or not at all and Ok = false.",
        post,
    ),
    in_network("$open_log(++Store, -Entries)", "Entries are the posts of Store.", |call| {
        let (peers, store) = (&call.world().peers, call.argument(0).expect_atomic_text()?);
        let feed = feeds::posts(&peers.cluster, store.to_string(), peers.stores.applied(&store));
        open_input(call, 1, feed, Shape::BackgroundEnd)
    }),
    in_network(
        "$conclude_post(++Store, ++Place, ++Id, +Verdict)",
        "Passes a verdict on to whoever posted.",
        |call| {
            let (verdict, world) = (Value::of_term(call.argument(3))?, call.world());
            let flaw =
                matches!(verdict, Value::Compound(..)).then(|| format!("it gives {verdict}"));
            let (store, place) =
                (call.argument(0).expect_atomic_text()?, call.argument(1).expect_count()? as u64);
            world.peers.stores.applied(&store).advance_to(place);
            if !world.peers.stores.conclude(&call.argument(2).expect_text()?, verdict)
                && let Some(flaw) = flaw
            {
                world.peers.cluster.warner.skipped(&store, place, &flaw);
            }
            Ok(true)
        },
    ),
    in_network(
        "$await_inputs(+Goal, -Ready)",
        "Ready is Goal without its module, once that would start as a search.",
        await_inputs,
    ),
    in_network("$send_goal(+Goal, -Outcome)", "Outcome is what a worker answers.", send_goal),
    pure("$with_constraints(?Goal, -Outcome)", "Outcome is done(Goal, Constraints).", |call| {
        let (goal, constraints) = (call.argument(0), constraints_on(call));
        call.give_new(1, |heap| heap.compound(atom!("done"), &[goal, constraints]))
    }),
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

/// The store's name, and what is bound when it has been replayed.
fn join(call: &mut NetworkCall<'_, World>) -> Result<(String, Term), Error> {
    let (world, site, name) = (call.world(), call.site, names::name(reach(call)?, "store_name")?);
    if world.vm.environment.reals_are_floats {
        return Err(Error::with_message(
            "io_error",
            "cannot join a store: its values are exact, and library(clpr) would round them",
        ));
    }
    let replayed = world.peers.stores.join(&world.vm.solvers, &mut *call.store, &name, site);
    Ok((name, replayed))
}

fn shared_variable(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, site, name) = (call.world(), call.site, call.argument(1));
    let store = call.argument(0).expect_atomic_text()?.into();
    let key = (store, messages::publication(&Value::of_term(name)?).map_err(unsendable)?);
    let variable = world.peers.stores.variable(call.store, key, name, site);
    call.give(2, variable)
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

/// One constraint for each item, with braces round each of those that they held.
fn flattened(call: &mut NetworkCall<'_, World>, constraints: Term) -> Result<Term, Error> {
    let mut goals = Vec::new();
    for goal in conjuncts(constraints)?.into_iter().filter(|&it| it != Term::TRUE) {
        match goal.arguments_of(Atom::CURLY) {
            Some([inner]) => goals.extend(
                conjuncts(inner)?.into_iter().map(|it| call.heap().compound(Atom::CURLY, &[it])),
            ),
            None => goals.push(goal),
        }
    }
    Ok(call.heap().list(&goals))
}

/// With a log in this process, all of which this run has applied, a post can be applied as it is logged.
fn post_at_once(
    call: &mut NetworkCall<'_, World>,
    store: &str,
    entry: &str,
    constraints: Term,
) -> Option<bool> {
    let (world, mut verdict) = (call.world(), None);
    let applied = world.peers.stores.applied(store);
    world.peers.cluster.broker.append_at_once(
        names::identifier(store),
        entry.as_bytes(),
        &mut |length| {
            if applied.place() == length {
                verdict = tell_at_once(&world.vm, call.store, constraints, true, call.site);
            }
            verdict.inspect(|_| applied.advance_to(length + 1)).is_some()
        },
    );
    verdict
}

/// It waits until each variable has a value or is a shared one.
fn post(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, store, constraints) = (call.world(), join(call)?.0, call.argument(1));
    let (mut variables, mut names) = (indexmap::IndexSet::new(), Vec::new());
    for variable in constraints.unbounds().filter(|&it| variables.insert(it.term())) {
        let Some(marker) = sealed::marker_of(variable) else { return wait_for(call, &[variable]) };
        if *marker.arguments()[1].expect_atomic_text()? != *store {
            let named = call.heap().compound(Atom::COLON, &marker.arguments()[1..3]);
            return Err(Error::permission("post", "variable_of_another_store", named));
        }
        names.push(Value::of_term(marker.arguments()[2])?);
    }
    // The variables come first, so that each is numbered by its place.
    let (goals, variables) =
        (flattened(call, constraints)?, call.heap().list(&Vec::from_iter(variables)));
    let Value::List(mut both) = Value::of_term(call.heap().list(&[variables, goals]))? else {
        return Ok(false);
    };
    let sent = both.remove(1);
    if both[0] != Value::List((0..names.len()).map(Value::Variable).collect()) {
        // A solver on another worker has just bound one.
        return post(call);
    }
    if let Value::List(items) = &sent
        && let Some(place) =
            items.iter().position(|it| !messages::is_constraint(it, Strictness::Post))
    {
        return Err(Error::domain(
            "linear_or_finite_domain_constraint",
            goals.expect_list()?[place],
        ));
    }
    let id = world.peers.cluster.new_id();
    let entry = messages::post(&id, names, &sent).map_err(unsendable)?;
    if let Some(is_accepted) = post_at_once(call, &store, &entry, constraints) {
        return call.give_truth(2, is_accepted);
    }
    let (broker, doing) =
        (world.peers.cluster.broker.clone(), format!("post to the store `{store}`"));
    let verdict = world.peers.stores.expect(id.clone());
    let durable_and_applied = async move {
        broker.append(names::identifier(&store), id, entry.into()).await?;
        verdict.await.map_err(|_| "the run has ended".to_string())
    };
    let verdict = call.heap().variable();
    await_item(call, verdict, feeds::single(durable_and_applied, doing))?;
    call.continue_in_library(atom!("$await_verdict"), &[verdict, call.argument(2)])
}

fn await_inputs(call: &mut NetworkCall<'_, World>) -> Holds {
    let (module, goal) = call.argument(0).strip_module(Atom::USER);
    if let Some(variable) = goal.as_variable() {
        return wait_for(call, &[variable]);
    }
    let (name, arguments) = goal.as_callable().ok_or_else(|| Error::expected("callable", goal))?;
    let modes = call
        .code()
        .resolve(module, name, arguments.len())
        .map_or(&[][..], |id| &call.code().procedure(id).modes);
    match walk(call.store, |walks| Blockers::find(walks, modes, arguments)) {
        Some(_) if modes.is_empty() && goal.first_unbound().is_some() => {
            let held = call
                .store
                .heap()
                .compound(atom!("$remote_without_a_mode"), &[goal, call.arguments[1]]);
            let held = call.heap().qualified(Atom::SYSTEM, held);
            start_when_ready(call.store, held, call.site);
            Ok(true)
        }
        Some(blockers) if !modes.is_empty() => wait_for(call, &blockers.variables()),
        _ => call.give(1, goal),
    }
}

/// The list of what the solvers and `dif/2` know of the first argument's variables.
fn constraints_on(call: &mut Call<'_, World>) -> Term {
    let terms = [call.argument(0)];
    let processes =
        residual::waiting_on(&terms, |it| it.sides_of_dif().is_some() || it.is_nonlinear());
    let goals = call.vm().exact_residual_goals(call.store, &terms, &processes);
    call.heap().list(&goals)
}

fn send_goal(call: &mut NetworkCall<'_, World>) -> Holds {
    let (world, goal) = (call.world(), reach(call)?);
    let (name, arguments) = goal.as_callable().ok_or_else(|| Error::expected("callable", goal))?;
    let (constraints, cluster, arity) =
        (constraints_on(&mut call.in_either_store()), &world.peers.cluster, arguments.len());
    let Value::List(both) = Value::of_term(call.heap().list(&[goal, constraints]))? else {
        return Ok(false);
    };
    let id = cluster.new_id();
    let message = messages::goal(&id, &cluster.node, &both[0], &both[1]).map_err(unsendable)?;
    messages::read_goal(message.as_bytes()).map_err(unsendable)?;
    let is_declared = world.vm.code.with_program(|program| {
        program.remote_predicates().iter().any(|it| (it.1, it.2) == (name, arity))
    });
    let request = Request {
        queue: names::queue(name.as_str(), arity),
        id,
        message: message.into(),
        is_declared,
    };
    let worker = world
        .peers
        .caller
        .worker()
        .ok_or_else(|| Error::permission("call", "remote_procedure", goal))?;
    let answer = cluster.broker.clone().call(request, worker);
    let outcome = async move {
        answer.await?.map_or_else(
            || Ok(remote::undeclared(name.as_str(), arity)),
            |it| Ok(messages::read_answer(&it)?.1),
        )
    };
    await_item(call, call.argument(1), feeds::single(outcome, "call a remote goal".into()))
}

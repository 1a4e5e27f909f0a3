//! Remote goals. `stdlib/cluster.ent` has the processes behind them.

use entail_base::calls::start_when_ready;
use entail_base::error::{Error, Holds};
use entail_base::roles::Roles;
use entail_base::store::{Store, walk};
use entail_base::value::Value;
use entail_constraints::residual;
use entail_heap::Term;
use entail_lang::{Atom, atom};
use entail_run::cluster::{Request, feeds, messages, names, remote};
use entail_run::outside::Shape;
use entail_run::world::World;
use entail_vm::readiness::Blockers;

use super::{reach, unsendable, wait_for};
use crate::builtins::outside::open_input;
use crate::builtins::{Builtin, Call, NetworkCall, in_network, pure};

pub const BUILTINS: &[Builtin<World>] = &[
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
        inbox: world.outside.inbox.clone(),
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
            |it| messages::read_answer(&it)?.1.ok_or_else(|| "it has no outcome".into()),
        )
    };
    open_input(call, 1, feeds::single(outcome, "call a remote goal".into()), Shape::Reply)
}

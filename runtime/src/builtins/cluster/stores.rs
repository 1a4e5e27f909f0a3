//! Named stores. `stdlib/stores.ent` has the process that applies and judges their posts.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::store::{Store, sealed};
use entail_base::value::Value;
use entail_constraints::atomic::Manner;
use entail_constraints::domains;
use entail_constraints::expression::conjuncts;
use entail_constraints::state::Solvers;
use entail_constraints::watcher::Kind;
use entail_heap::Term;
use entail_lang::{Atom, atom};
use entail_run::cluster::messages::{self, Post, Strictness, into_items};
use entail_run::cluster::names;
use entail_run::cluster::stores::{self, Joined};
use entail_run::outside::Shape;
use entail_run::world::World;
use entail_vm::atomic::{atomic_conjuncts, tell_at_once};

use super::{await_verdict, reach, unsendable, wait_for};
use crate::builtins::outside::open_input;
use crate::builtins::{
    Builtin, NetworkCall, Place, SearchCall, in_network, in_search, inspecting, pure, stateful,
};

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
        "shared(++Store, ++Name, -Variable)",
        "Variable is the one that has Name in Store, on every machine.",
        |call| {
            let (store, replayed) = join(call)?;
            if replayed.resolved().is_variable() {
                call.continue_in_library(atom!("$await_replay"), &[replayed])?;
            }
            let variable = shared_variable(call, &store, call.argument(1))?;
            call.give(2, variable)
        },
    ),
    in_network(
        "post(++Store, ?Constraints, -Ok)",
        "Tells Constraints to Store on every machine, wholly and Ok = true, or not at all and Ok = false.",
        post,
    ),
    in_network("$open_log(++Store, -Events)", "Events say what to do for Store.", |call| {
        let (world, store) = (call.world(), joined(call)?);
        let worker = world.peers.caller.helper().ok_or_else(|| Error::permission("use", "broker", call.argument(0)))?;
        let feed = stores::follow(store, worker, world.outside.inbox.clone());
        open_input(call, 1, feed, Shape::BackgroundEnd)
    }),
    in_network(
        "$try_post(+Constraints, -Verdict, +IsAccepted)",
        "As try_tell/2 for a list, and an error is a verdict. One that is accepted already is not tried first.",
        |call| try_post(call, [0, 1, 2].map(|index| call.argument(index))),
    )
    .reserved(reserved::TRY_POST),
    in_network(
        "$apply_post(++Store, +Names, +Constraints, -Verdict, +IsAccepted)",
        "The same, once each Name-Variable has been shared.",
        |call| {
            share_all(call)?;
            try_post(call, [2, 3, 4].map(|index| call.argument(index)))
        },
    ),
    in_network(
        "$judge_post(++Store, +Names, +Constraints, -Verdict)",
        "Verdict is true, false, or search(Goals) if that needs a search. It tells nothing.",
        judge,
    ),
    in_network("$note_applied(++Store, ++Place)", "The entries up to Place have been applied.", |call| {
        joined(call)?.note_applied(call.argument(1).expect_count()? as u64);
        Ok(true)
    }),
    in_network("$note_skipped(++Store, ++Place, +Verdict)", "Warns of a post that is a mistake.", |call| {
        let flaw = format!("it gives {}", Value::of_term(call.argument(2))?);
        joined(call)?.subject.warn_of_skipped(call.argument(1).expect_count()? as u64, &flaw);
        Ok(true)
    }),
    in_network("$give_verdict(++Store, +Verdict)", "Says what has been judged.", |call| {
        // A ball may be cyclic.
        let verdict = Value::of_term(call.argument(1)).unwrap_or(Value::atom("undecided"));
        joined(call)?.replies.reply(verdict);
        Ok(true)
    }),
    stateful("$keep_first_strength", "From now on the run's solvers are those of the first release.", |call| {
        keep_first_strength(call.solvers());
        Ok(true)
    }),
    inspecting("$check_post(+Constraints)", "Raises an error unless they may be posted as they now are.", |call| {
        check_post(call.argument(0)).map(|()| true)
    }),
    in_search(
        "$domain_variables(-Finite, -Unbounded)",
        "They are all the variables with domains that this search has.",
        domain_variables,
    ),
    inspecting("$number_kind(?Variable, -Kind)", "Variable is known to be an integer, or a real.", |call| {
        let Some(variable) = call.argument(0).as_variable() else { return Ok(false) };
        match domains::is_integer(call.solvers(), call.store, variable) {
            true => call.give(1, Term::atom(atom!("integer"))),
            false => Ok(Kind::Real.knows(variable) && call.give(1, Term::atom(atom!("real")))?),
        }
    }),
];

/// The store's name, and what is bound when it has been replayed.
fn join(call: &mut NetworkCall<'_, World>) -> Result<(String, Term), Error> {
    let (world, site, name) = (call.world(), call.site, names::name(reach(call)?, "store_name")?);
    if world.vm.environment.reals_are_floats {
        return Err(Error::with_message(
            "io_error",
            "cannot join a store: its values are exact, and library(clpr) would round them",
        ));
    }
    keep_first_strength(&world.vm.solvers);
    let replayed = world.peers.stores.join(&world.vm.solvers, &mut *call.store, &name, site);
    Ok((name, replayed))
}

/// The store that the first argument names.
fn joined(call: &NetworkCall<'_, World>) -> Result<Arc<Joined>, Error> {
    let peers = &call.world().peers;
    Ok(peers.stores.joined(&peers.cluster, &call.argument(0).expect_atomic_text()?))
}

fn shared_variable(
    call: &mut NetworkCall<'_, World>,
    store: &str,
    name: Term,
) -> Result<Term, Error> {
    let key = (store.into(), messages::publication(&Value::of_term(name)?).map_err(unsendable)?);
    Ok(call.world().peers.stores.variable(call.store, key, name, call.site))
}

/// Binds the new variable of each pair in the second argument to the shared one of that name.
fn share_all(call: &mut NetworkCall<'_, World>) -> Result<(), Error> {
    let store = call.argument(0).expect_atomic_text()?;
    for pair in call.argument(1).expect_list()? {
        let [name, own] =
            pair.arguments_of(Atom::MINUS).ok_or_else(|| Error::expected("pair", pair))?;
        let variable = shared_variable(call, &store, name)?;
        call.store.unify(own, variable);
    }
    Ok(())
}

/// `None` for an empty list.
fn conjunction(call: &mut NetworkCall<'_, World>, list: Term) -> Result<Option<Term>, Error> {
    let goals = list.expect_list()?.into_iter().rev();
    Ok(goals.reduce(|rest, goal| call.heap().compound(Atom::COMMA, &[goal, rest])))
}

fn keep_first_strength(solvers: &Solvers) {
    solvers.keeps_first_strength.store(true, Ordering::Relaxed);
}

fn truth(holds: bool) -> Term {
    Term::atom(if holds { Atom::TRUE } else { Atom::FALSE })
}

fn try_post(
    call: &mut NetworkCall<'_, World>,
    [constraints, verdict, is_accepted]: [Term; 3],
) -> Holds {
    keep_first_strength(call.solvers());
    let Some(all) = conjunction(call, constraints)? else {
        return Ok(call.store.unify(verdict, Term::TRUE));
    };
    let manner = if is_accepted == Term::TRUE { Manner::Plain } else { Manner::Unconnected };
    match tell_at_once(call.vm(), call.store, all, manner, call.site) {
        Some(holds) => Ok(call.store.unify(verdict, truth(holds))),
        None => {
            let process = waiting_builtin(
                call.store,
                reserved::TRY_POST,
                &[all, verdict, is_accepted],
                call.site,
            );
            call.store.exclusive_calls.push(process);
            call.store.heap.fuel.interrupt();
            Ok(true)
        }
    }
}

/// A variable of a comparison may have been bound since it was posted, and even to `cputime`.
fn check_post(constraints: Term) -> Result<(), Error> {
    for constraint in constraints.expect_list()? {
        if constraint.arguments_of::<2>(Atom::EQUALS).is_none()
            && !messages::is_constraint(&Value::of_term(constraint)?, Strictness::Post)
        {
            return Err(not_a_constraint(constraint));
        }
    }
    Ok(())
}

fn not_a_constraint(culprit: Term) -> Error {
    Error::domain("linear_or_finite_domain_constraint", culprit)
}

fn judge(call: &mut NetworkCall<'_, World>) -> Holds {
    share_all(call)?;
    let Some(all) = conjunction(call, call.argument(2))? else { return call.give(3, Term::TRUE) };
    if check_post(call.argument(2)).is_ok()
        && let Some(holds) = tell_at_once(call.vm(), call.store, all, Manner::Trial, call.site)
    {
        return call.give_truth(3, holds);
    }
    let goals = atomic_conjuncts(call.code(), &mut call.store.heap, all)?;
    let goals = call.heap().list(&goals);
    call.give_new(3, |heap| heap.compound(atom!("search"), &[goals]))
}

fn domain_variables(call: &mut SearchCall<'_, World>) -> Holds {
    let lists = domains::all_variables(call.solvers(), call.store).map(|it| call.heap().list(&it));
    Ok(call.give(0, lists[0])? && call.give(1, lists[1])?)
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

/// It waits until each variable has a value or is a shared one.
fn post(call: &mut NetworkCall<'_, World>) -> Holds {
    let (store, constraints) = (join(call)?.0, call.argument(1));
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
    let sent = into_items(both.remove(1));
    if both[0] != Value::List((0..names.len()).map(Value::Variable).collect()) {
        // A solver on another worker has just bound one.
        return post(call);
    }
    if let Some(place) = sent.iter().position(|it| !messages::is_constraint(it, Strictness::Post)) {
        return Err(not_a_constraint(goals.expect_list()?[place]));
    }
    submit(call, Post { names, constraints: sent })
}

/// Decides a post here and now if it can, and otherwise leaves that to the task that follows the log.
fn submit(call: &mut NetworkCall<'_, World>, post: Post) -> Holds {
    let (vm, store, constraints, site) = (call.vm(), joined(call)?, call.argument(1), call.site);
    let change = post.to_change().map_err(unsendable)?;
    let mut tell = |manner| tell_at_once(vm, call.store, constraints, manner, site);
    if let Some(is_accepted) = store.post_at_once(&change, || tell(Manner::Certain)) {
        return call.give_truth(2, is_accepted);
    }
    // A store only grows, so a refusal is final whatever the log has that this node has not seen.
    let place = store.applied();
    let trial = (!store.has_offers()).then(|| tell(Manner::Trial)).flatten();
    if trial == Some(false) {
        return call.give_truth(2, false);
    }
    let (verdict, replier) = await_verdict(call);
    store.offer(post, change, trial.map(|_| place), replier);
    call.continue_in_library(atom!("$await_verdict"), &[verdict, call.argument(2)])
}

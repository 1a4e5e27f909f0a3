//! Throwing, and what `stdlib/control.ent` builds `catch/3`, `findall/3` and the rest from.

use entail_base::calls::start_when_ready;
use entail_base::error::{Error, Holds, Stop};
use entail_base::expect::Expect;
use entail_base::goal::{Goal, as_body};
use entail_base::store::Store;
use entail_constraints::copy::{Journey, freeze_whole};
use entail_heap::Term;
use entail_lang::program::{Effect, Kind};
use entail_lang::{Atom, atom};
use entail_vm::code::Source;
use entail_vm::state::Vm;

use super::{Builtin, Call, SearchCall, builtin, in_search, inspecting, pure, stateful};

pub const BUILTINS: &[Builtin<Vm>] = &[
    pure("true", "Holds.", |_| Ok(true)),
    pure("otherwise", "In a guard, every earlier clause is refuted. Elsewhere it holds.", |_| {
        Ok(true)
    }),
    pure("fail", "Does not hold.", |_| Ok(false)),
    pure("false", "The same as fail/0.", |_| Ok(false)),
    pure("throw(+Ball)", "Raises Ball, for catch/3.", |call| {
        Err(if call.is_bound(0) {
            Error::thrown(call.argument(0), Vec::new())
        } else {
            Error::instantiation()
        })
    }),
    builtin(Effect::Output, "halt", "Ends the run with status 0.", |_| Err(Stop::Halt(0).into())),
    builtin(Effect::Output, "halt(+Status)", "Ends the run with Status.", |call| {
        Err(Stop::Halt(call.argument(0).expect_int()? as u8).into())
    }),
    inspecting(
        "strip_module(?Qualified, -Module, -Term)",
        "Qualified is Term in Module, which is user if it names none.",
        |call| {
            let (module, term) = call.argument(0).strip_module(Atom::USER);
            Ok(call.give(1, Term::atom(module))? && call.give(2, term)?)
        },
    )
    .shallow(),
    builtin(
        Effect::Other,
        "$apply(+Closure, *Inputs, *Outputs)",
        "Calls Closure, and if it is a relation with no mode, once Inputs are ground.",
        apply,
    ),
    stateful("$as_body(+Term, -Body)", "Body is Term with its variable goals in call/1.", |call| {
        let body = as_body(call.store.heap(), call.arguments[0])?;
        call.give(1, body)
    })
    .local(),
    in_search("$enter_catch(-Outer)", "Makes the latest choice point the catcher.", |call| {
        let search = &mut *call.store;
        let level = search.level();
        let outer = std::mem::replace(&mut search.catcher, level);
        call.give_count(0, outer)
    })
    .local(),
    in_search(
        "$leave_catch(+Outer)",
        "Goes back to the outer catcher, and drops this one if the goal has no more answers.",
        |call| {
            let (outer, search) = (call.argument(0).expect_count()?, &mut *call.store);
            if search.level() == search.catcher {
                search.cut(search.catcher - 1);
            }
            search.catcher = outer.min(search.level());
            Ok(true)
        },
    )
    .local(),
    in_search("$caught(-Ball)", "Ball is being thrown.", |call| {
        call.store.catch().map_or(Ok(false), |ball| call.give(0, ball))
    })
    .local(),
    in_search(
        "$rethrow(+Ball)",
        "Throws the ball that was caught on to the next catcher.",
        |call| {
            let ball = call.argument(0);
            Err(call.store.rethrow(ball))
        },
    ),
    in_search("$push_cleanup(+Goal)", "Goal runs when the latest choice point is cut.", |call| {
        let goal = call.argument(0);
        call.store.push_cleanup(goal);
        Ok(true)
    }),
    in_search("$pop_cleanup", "Forgets the latest cleanup.", |call| {
        Ok(call.store.pop_cleanup().is_some())
    }),
    in_search("$new_bag(?List)", "Starts collecting answers, which may become List.", |call| {
        call.argument(0).expect_partial_list()?;
        let search = &mut *call.store;
        search.bags.push((search.level(), Vec::new()));
        Ok(true)
    })
    .local(),
    in_search("$add_to_bag(?Answer)", "Keeps a copy of Answer.", add_to_bag).local(),
    in_search("$take_bag(-List)", "List has the answers that were kept.", |call| {
        let answers = call.store.take_bag();
        let answers: Vec<_> = answers.iter().map(|answer| call.store.thaw(answer)).collect();
        call.give_new(0, |heap| heap.list(&answers))
    })
    .local(),
    stateful("$schedule(+Processes)", "Makes coroutines ready again.", |call| {
        call.argument(0)
            .expect_list()?
            .into_iter()
            .filter_map(Term::as_process)
            .for_each(|process| call.store.push(process));
        Ok(true)
    }),
];

fn add_to_bag(call: &mut SearchCall<'_, Vm>) -> Holds {
    let (answer, search) = (
        freeze_whole(call.solvers(), call.store, call.arguments[0], Journey::WithinStore),
        &mut *call.store,
    );
    let Some((_, answers)) = search.bags.last_mut() else { return Ok(false) };
    search.words_in_bags += answer.words();
    search.heap.fuel.pay(answer.words() / 16);
    answers.push(answer);
    Ok(true)
}

/// A relation with no mode would otherwise wait until the network is at rest.
fn apply(call: &mut Call<'_, Vm>) -> Holds {
    let arguments = [call.argument(1).expect_list()?, call.argument(2).expect_list()?].concat();
    let goal = Goal::new(Atom::USER, call.argument(0), &arguments)?;
    let callee = call
        .code()
        .resolve(goal.module, goal.name, goal.arguments.len())
        .map(|id| call.code().procedure(id));
    let has_no_mode = callee.is_none_or(|it| {
        it.modes.is_empty()
            && !matches!(it.source, Source::Predicate(_, Kind::Process | Kind::Wiring))
    });
    let goal = goal.term(call.heap());
    if !has_no_mode {
        start_when_ready(call.store, goal, call.site);
        return Ok(true);
    }
    let condition = call.store.heap().compound(atom!("ground"), &[call.arguments[1]]);
    let delayed = call.heap().compound(atom!("when"), &[condition, goal]);
    call.continue_with(delayed)
}

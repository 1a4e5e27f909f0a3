//! What `optimise/4`, `improving/4` and `conflict/2` are made of.

use std::time::{Duration, Instant};

use entail_base::arithmetic::evaluate;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::value::Value;
use entail_constraints::domains::{Gathering, Optimisation, Settings};
use entail_constraints::link::domain_variables_of;
use entail_heap::Term;
use entail_lang::atom;
use entail_vm::atomic::atomic_conjuncts;
use entail_vm::state::Vm;

use super::{Builtin, SearchCall, in_search};

/// Progress is shown once a run has taken this long, and then this often.
const QUIET_START: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(200);

pub const BUILTINS: &[Builtin<Vm>] = &[
    in_search(
        "$start_optimiser(?Cost, +Variables, ++Seed, ++Workers, -Id, -Shown)",
        "Starts to look for values of Shown that make Cost less.",
        start,
    ),
    in_search("$stop_optimiser(++Id)", "Stops that one, and those started after it.", |call| {
        let stopped = call
            .store
            .optimisations
            .split_off(call.argument(0).expect_count()?.min(call.store.optimisations.len()));
        if stopped.iter().any(|it| it.shown_at.is_some()) {
            call.vm().environment.console.clear_progress();
        }
        Ok(true)
    }),
    in_search(
        "$optimiser_event(++Id, ++Seconds, -Event, -Bound)",
        "Event is the next, or silent. Bound is the least that a better cost can be, none, or clamped if it can prove nothing.",
        next_event,
    ),
    in_search(
        "$refuse_candidate(++Id, ++Places)",
        "The shown variables at Places cannot all have those values.",
        |call| {
            let places = call
                .argument(1)
                .expect_list()?
                .into_iter()
                .map(Term::expect_count)
                .collect::<Result<_, _>>()?;
            optimisation(call)?.optimiser.refuse(places);
            Ok(true)
        },
    ),
    in_search(
        "$exclude_value(++Id, ++Place, ++Value)",
        "The shown variable at Place cannot be Value.",
        |call| {
            let (place, value) =
                (call.argument(1).expect_count()?, call.argument(2).as_small_int());
            let optimiser = &optimisation(call)?.optimiser;
            value.into_iter().for_each(|value| optimiser.exclude(place, value));
            Ok(true)
        },
    ),
    in_search(
        "$show_progress(++Id, ++Best, ++Bound)",
        "Shows those on a terminal, if it is time to.",
        show_progress,
    ),
    in_search(
        "$pause_stream",
        "This search gives a stream, and will wait after its next answer. Otherwise it fails.",
        |call| {
            call.store.wants_pause = call.store.is_streaming && call.store.bags.is_empty();
            Ok(call.store.wants_pause)
        },
    ),
    in_search(
        "$domain_variables_of(?Term, -Variables)",
        "They have domains, and Term has them or is tied to them.",
        |call| {
            let (solvers, term) = (call.solvers(), call.argument(0));
            let variables = Vec::from_iter(
                domain_variables_of(solvers, call.store, term).into_iter().map(|it| it.term()),
            );
            call.give_new(1, |heap| heap.list(&variables))
        },
    ),
    in_search(
        "$connected_variables(?Term, -Variables)",
        "They have domains, and constraints connect them with Term.",
        |call| {
            let (solvers, term) = (call.solvers(), call.argument(0));
            let variables = domain_variables_of(solvers, call.store, term);
            let mut gathering = Gathering::default();
            gathering.reach_from(solvers, call.store, &variables);
            let variables = Vec::from_iter(gathering.entries.iter().map(|it| it.variable.term()));
            call.give_new(1, |heap| heap.list(&variables))
        },
    ),
    in_search(
        "$constraint_goals(+Constraints, -Goals)",
        "Goals tell a conjunction that try_tell/2 would take.",
        |call| {
            let goals =
                atomic_conjuncts(call.code(), &mut call.store.heap, call.arguments[0].resolved())?;
            call.give_new(1, |heap| heap.list(&goals))
        },
    ),
];

fn optimisation<'c>(call: &'c mut SearchCall<'_, Vm>) -> Result<&'c mut Optimisation, Error> {
    let id = call.argument(0);
    call.store
        .optimisations
        .get_mut(id.expect_count()?)
        .ok_or_else(|| Error::existence("optimiser", id))
}

fn start(call: &mut SearchCall<'_, Vm>) -> Holds {
    let (vm, [cost, variables, seed, workers]) =
        (call.vm(), [0, 1, 2, 3].map(|index| call.argument(index)));
    let settings = Settings {
        seed: seed.expect_int()? as u64,
        threads: workers.expect_count()?,
        is_paced: vm.clock.is_virtual() || vm.script.is_some(),
    };
    let both = call.heap().cons(variables, cost);
    let all = domain_variables_of(&vm.solvers, call.store, both);
    let (optimisation, shown) =
        Optimisation::start(&vm.solvers, call.store, cost, variables, &all, settings);
    let id = call.store.optimisations.len();
    call.store.optimisations.push(optimisation);
    Ok(call.give_count(4, id)? && call.give_new(5, |heap| heap.list(&shown))?)
}

fn next_event(call: &mut SearchCall<'_, Vm>) -> Holds {
    let (id, seconds) =
        (call.argument(0), evaluate(&mut call.store.heap, call.arguments[1])?.to_f64());
    let own = Duration::try_from_secs_f64(seconds.max(0.0))
        .ok()
        .and_then(|it| Instant::now().checked_add(it));
    let search = &mut *call.store;
    let deadline = search.deadlines.iter().flatten().copied().chain(own).min();
    let optimisation = search
        .optimisations
        .get_mut(id.expect_count()?)
        .ok_or_else(|| Error::existence("optimiser", id))?;
    let event =
        optimisation.next_event(&mut search.heap, deadline).unwrap_or(Term::atom(atom!("silent")));
    let lacking =
        if optimisation.optimiser.is_clamped() { atom!("clamped") } else { atom!("none") };
    let bound =
        optimisation.optimiser.bound().map_or(Term::atom(lacking), |it| search.heap.integer(it));
    search.heap.fuel.interrupt();
    Ok(call.give(2, event)? && call.give(3, bound)?)
}

fn show_progress(call: &mut SearchCall<'_, Vm>) -> Holds {
    let (console, [best, bound]) =
        (&call.vm().environment.console, [1, 2].map(|index| call.argument(index)));
    let Optimisation { started, shown_at, .. } = optimisation(call)?;
    if console.shows_progress()
        && shown_at.map_or(started.elapsed() >= QUIET_START, |it| it.elapsed() >= REFRESH)
    {
        *shown_at = Some(Instant::now());
        let (best, bound, seconds) =
            (Value::of_term(best)?, Value::of_term(bound)?, started.elapsed().as_secs());
        console.show_progress(&format!("optimising: best {best}, bound {bound}, {seconds} s"));
    }
    Ok(true)
}

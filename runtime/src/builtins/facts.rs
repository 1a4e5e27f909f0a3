//! What compiled bottom-up rules and `stdlib/fixpoints.ent` are built from.

use std::sync::{Arc, Mutex};

use entail_heap::{Frozen, Heap, Term};
use entail_lang::{Atom, atom};

use super::{Builtin, Call, inspecting, stateful};
use crate::console::Channel;
use crate::error::{Error, Holds};
use crate::expect::Expect;
use crate::facts::{Age, Kin, Relation, Stratum};
use crate::lock::locked;
use crate::report::{Answer, clauses};
use crate::roles::Roles;
use crate::search::Slot;
use crate::store::Store;
use crate::world::World;

/// This many facts are printed, or added between two reports of progress, at once.
const BATCH: usize = 4096;

pub const BUILTINS: &[Builtin] = &[
    stateful("$has_fixpoint(+Stratum, +Reads)", "The stratum has been evaluated.", |call| {
        let (world, number, stamps) =
            (call.world, call.argument(0).expect_count()?, stamps(call, 1)?);
        let strata = &mut call.search()?.strata;
        let found = strata
            .current(number, &stamps)
            .or_else(|| locked(&world.fixpoints).current(number, &stamps));
        Ok(found.map(|stratum| strata.all.insert(number, stratum)).is_some())
    }),
    stateful("$open_stratum(+Stratum, +Members, +Reads)", "Starts it with no facts.", |call| {
        let members = call.argument(1).expect_list()?.into_iter().map(indicator);
        let relations = members
            .map(|it| it.map(|(name, arity)| Relation::new(name, arity)))
            .collect::<Result<_, _>>()?;
        let (stamps, search) = (stamps(call, 2)?, call.search()?);
        // What the caller has left waiting is no part of any fact.
        search.set_slot(Slot::Suspended, Term::NIL);
        let domains_mark = search.slot(Slot::Domains).as_small_int();
        let stratum = Stratum { relations, stamps, domains_mark, rounds: 0, is_complete: false };
        let (number, strata) = (call.argument(0).expect_count()?, &mut call.search()?.strata);
        if let Some(stale) = strata.all.insert(number, Arc::new(Mutex::new(stratum))) {
            strata.words = strata
                .words
                .saturating_sub(locked(&stale).relations.iter().map(Relation::words).sum());
        }
        Ok(true)
    }),
    stateful(
        "$next_round(+Stratum)",
        "The last round found something. Otherwise it is complete.",
        next_round,
    ),
    inspecting(
        "$facts(+Stratum, +Member, +Age, +Call, -Facts)",
        "Facts may unify with Call.",
        |call| {
            let age = match call.argument(2).expect_atom()? {
                age if age == atom!("new") => Age::New,
                age if age == atom!("old") => Age::Old,
                _ => Age::All,
            };
            let goal = call.argument(3);
            let facts = with_relation(call, |relation, heap| relation.lookup(heap, goal, age))?;
            call.give(4, facts)
        },
    ),
    inspecting(
        "$kin_of_fact(+Stratum, +Member, +Kin, +Head, -Facts)",
        "Those that are wider or narrower.",
        |call| {
            let kin = if call.argument(2).expect_atom()? == atom!("wider") {
                Kin::Wider
            } else {
                Kin::Narrower
            };
            let head = call.argument(3);
            let facts = with_relation(call, |relation, heap| relation.kin(heap, head, kin))?;
            call.give(4, facts)
        },
    ),
    stateful(
        "$unless_plain_fact(+Stratum, +Member, +Head)",
        "Adds a ground fact and fails, if that is all.",
        |call| {
            let (head, number, search) =
                (call.argument(2), call.argument(0).expect_count()?, call.search()?);
            // What finite domains and non-linear constraints have accepted may yet have no solution.
            let mark = search.slot(Slot::Domains).as_small_int();
            let is_settled = search.slot(Slot::Suspended) == Term::NIL
                && (mark.is_none()
                    || search
                        .strata
                        .all
                        .get(&number)
                        .is_some_and(|it| locked(it).domains_mark == mark));
            Ok(!(is_settled
                && with_relation(call, |relation, heap| relation.add_plain(heap, head))?))
        },
    ),
    stateful("$add_fact(+Stratum, +Member, +Head, +Goals)", "Adds a fact.", |call| {
        let (head, goals) = (call.argument(2), call.argument(3));
        with_relation(call, |relation, heap| relation.add(heap, head, goals)).map(|()| true)
    }),
    stateful("$drop_fact(+Stratum, +Member, +Group, +Row)", "Drops a fact.", |call| {
        let (group, row) = (call.argument(2).expect_count()?, call.argument(3).expect_count()?);
        with_relation(call, |relation, _| {
            relation.drop_fact(group, row);
            Ok(true)
        })
    }),
    inspecting(
        "$residue(?Head, -Copy, -Goals)",
        "What the store says of Head, exactly, on new variables.",
        |call| {
            let (world, head, search) = (call.world, call.argument(0), call.search()?);
            let mut nonlinear = search.suspended();
            nonlinear.retain(|process| process.is_nonlinear());
            let processes = Answer::processes_on(world, &[head], &nonlinear);
            let goals = world.exact_residual_goals(search, &[head], &processes);
            let goals = search.heap.list(&goals);
            let both = search.heap.cons(head, goals);
            let [copy, goals] = search.thaw(&Frozen::new(both)).as_cons().unwrap_or([both; 2]);
            Ok(call.give(1, copy)? && call.give(2, goals)?)
        },
    ),
    inspecting(
        "$must_be_ground(?Term, +Name)",
        "Raises an error if a negation would be unsound.",
        |call| match call.argument(0).first_unbound() {
            Some(_) => {
                Err(Error::with_message("floundering", call.argument(1).expect_atom()?.as_str()))
            }
            None => Ok(true),
        },
    ),
    stateful(
        "$write_batch(+Stratum, +Member, +Number, -Others)",
        "Prints a batch of facts, but for the Others.",
        write_batch,
    ),
    stateful("$write_fact(?Head)", "Prints a head and its constraints as a clause.", |call| {
        let (world, head) = (call.world, call.argument(0));
        let text = clauses::with_constraints(world, call.search()?, head);
        world.console.write(Channel::Output, &text).map(|()| true)
    }),
];

fn indicator(term: Term) -> Result<(Atom, usize), Error> {
    let [name, arity] = term
        .resolved()
        .arguments_of(Atom::SLASH)
        .ok_or_else(|| Error::expected("predicate_indicator", term))?;
    Ok((name.expect_atom()?, arity.expect_count()?.min(entail_lang::compile::ARITY_LIMIT)))
}

/// How often each of a list of `Module:Name/Arity` has changed.
fn stamps(call: &Call<'_>, index: usize) -> Result<Vec<u64>, Error> {
    let stamp = |read: Term| {
        let (module, read) = read.strip_module(Atom::USER);
        let (name, arity) = indicator(read)?;
        let dynamic = call
            .world
            .resolve(module, name, arity)
            .filter(|&id| call.world.procedure(id).is_dynamic);
        Ok(dynamic.map_or(0, |id| call.world.table(id).generation()))
    };
    call.argument(index).expect_list()?.into_iter().map(stamp).collect()
}

fn report_growth(world: &World, stratum: &Stratum) {
    if let Some((on_growth, growth)) =
        world.instruments.on_growth.as_ref().and_then(|it| Some((it, stratum.growth()?)))
    {
        on_growth(growth);
    }
}

/// The first two arguments name it.
fn with_relation<T>(
    call: &mut Call<'_>,
    action: impl FnOnce(&mut Relation, &mut Heap) -> Result<T, Error>,
) -> Result<T, Error> {
    let (world, culprit) = (call.world, call.argument(0));
    let (number, member, search) =
        (culprit.expect_count()?, call.argument(1).expect_count()?, call.search()?);
    let unknown = || Error::existence("stratum", culprit);
    let mut stratum = locked(search.strata.all.get(&number).ok_or_else(unknown)?);
    let relation = stratum.relations.get_mut(member).ok_or_else(unknown)?;
    let before = relation.words();
    let result = action(relation, &mut search.heap);
    let grown = relation.words() - before;
    search.strata.words += grown;
    if grown > 0 && relation.fact_count().is_multiple_of(BATCH) {
        report_growth(world, &stratum);
    }
    result
}

fn next_round(call: &mut Call<'_>) -> Holds {
    let (world, culprit, number) = (call.world, call.argument(0), call.argument(0).expect_count()?);
    let shared = call
        .search()?
        .strata
        .all
        .get(&number)
        .cloned()
        .ok_or_else(|| Error::existence("stratum", culprit))?;
    let mut stratum = locked(&shared);
    let has_news =
        stratum.relations.iter_mut().fold(false, |any, relation| relation.end_round() | any);
    (stratum.rounds, stratum.is_complete) = (stratum.rounds + 1, !has_news);
    report_growth(world, &stratum);
    drop(stratum);
    if !has_news {
        locked(&world.fixpoints).all.insert(number, shared);
    }
    Ok(has_news)
}

/// Fails after the last batch.
fn write_batch(call: &mut Call<'_>) -> Holds {
    let first = call.argument(2).expect_count()?.saturating_mul(BATCH);
    let Some(facts) = with_relation(call, |relation, heap| {
        Ok(relation.part(heap, first..first.saturating_add(BATCH)))
    })?
    else {
        return Ok(false);
    };
    let (others, plain): (Vec<_>, Vec<_>) =
        facts.into_iter().partition(|it| it.arguments_of::<2>(Atom::NECK).is_some());
    call.world.console.write(Channel::Output, &clauses::plain(call.world, &plain))?;
    call.heap().fuel.pay(plain.len());
    call.give_new(3, |heap| heap.list(&others))
}

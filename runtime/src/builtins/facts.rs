//! What compiled bottom-up rules and `stdlib/fixpoints.ent` are built from.

use std::sync::{Arc, Mutex};

use entail_base::console::Channel;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::facts::{Age, Kin, Relation, Stratum};
use entail_base::lock::locked;
use entail_base::roles::Roles;
use entail_base::store::Store;
use entail_heap::{Frozen, Heap, Term};
use entail_lang::program::Effect;
use entail_lang::{Atom, atom};
use entail_vm::search::Slot;
use entail_vm::state::Vm;

use super::{Builtin, SearchCall, in_search, inspecting};
use crate::report::{Answer, clauses};

/// This many facts are printed, or added between two reports of progress, at once.
const BATCH: usize = 4096;

pub const BUILTINS: &[Builtin<Vm>] = &[
    in_search("$has_fixpoint(+Stratum, +Reads)", "The stratum has been evaluated.", |call| {
        let (vm, number, stamps) = (call.vm(), call.argument(0).expect_count()?, stamps(call, 1)?);
        let strata = &mut call.store.strata;
        let found = strata
            .current(number, &stamps)
            .or_else(|| locked(&vm.environment.fixpoints).current(number, &stamps));
        Ok(found.map(|stratum| strata.all.insert(number, stratum)).is_some())
    }),
    in_search("$open_stratum(+Stratum, +Members, +Reads)", "Starts it with no facts.", |call| {
        let members = call.argument(1).expect_list()?.into_iter().map(indicator);
        let relations = members
            .map(|it| it.map(|(name, arity)| Relation::new(name, arity)))
            .collect::<Result<_, _>>()?;
        let (stamps, search) = (stamps(call, 2)?, &mut *call.store);
        // What the caller has left waiting is no part of any fact.
        search.set_slot(Slot::Suspended, Term::NIL);
        let domains_mark = search.slot(Slot::Domains).as_small_int();
        let stratum = Stratum { relations, stamps, domains_mark, rounds: 0, is_complete: false };
        let (number, strata) = (call.argument(0).expect_count()?, &mut call.store.strata);
        if let Some(stale) = strata.all.insert(number, Arc::new(Mutex::new(stratum))) {
            strata.words = strata
                .words
                .saturating_sub(locked(&stale).relations.iter().map(Relation::words).sum());
        }
        Ok(true)
    }),
    in_search(
        "$next_round(+Stratum)",
        "The last round found something. Otherwise it is complete.",
        next_round,
    ),
    in_search(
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
    )
    .with_effect(Effect::Pure),
    in_search(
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
    )
    .with_effect(Effect::Pure),
    in_search(
        "$unless_plain_fact(+Stratum, +Member, +Head)",
        "Adds a ground fact and fails, if that is all.",
        |call| {
            let (head, number, search) =
                (call.argument(2), call.argument(0).expect_count()?, &mut *call.store);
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
    in_search("$add_fact(+Stratum, +Member, +Head, +Goals)", "Adds a fact.", |call| {
        let (head, goals) = (call.argument(2), call.argument(3));
        with_relation(call, |relation, heap| relation.add(heap, head, goals)).map(|()| true)
    }),
    in_search("$drop_fact(+Stratum, +Member, +Group, +Row)", "Drops a fact.", |call| {
        let (group, row) = (call.argument(2).expect_count()?, call.argument(3).expect_count()?);
        with_relation(call, |relation, _| {
            relation.drop_fact(group, row);
            Ok(true)
        })
    }),
    in_search(
        "$residue(?Head, -Copy, -Goals)",
        "What the store says of Head, exactly, on new variables.",
        |call| {
            let (vm, head, search) = (call.vm(), call.argument(0), &mut *call.store);
            let mut nonlinear = search.suspended();
            nonlinear.retain(|process| process.is_nonlinear());
            let processes = Answer::processes_on(vm, &[head], &nonlinear);
            let goals = vm.exact_residual_goals(search, &[head], &processes);
            let goals = search.heap.list(&goals);
            let both = search.heap.cons(head, goals);
            let [copy, goals] = search.thaw(&Frozen::new(both)).as_cons().unwrap_or([both; 2]);
            Ok(call.give(1, copy)? && call.give(2, goals)?)
        },
    )
    .with_effect(Effect::Pure),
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
    in_search(
        "$write_batch(+Stratum, +Member, +Number, -Others)",
        "Prints a batch of facts, but for the Others.",
        write_batch,
    ),
    in_search("$write_fact(?Head)", "Prints a head and its constraints as a clause.", |call| {
        let (vm, head) = (call.vm(), call.argument(0));
        let text = clauses::with_constraints(vm, call.store, head);
        vm.environment.console.write(Channel::Output, &text).map(|()| true)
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
fn stamps(call: &SearchCall<'_, Vm>, index: usize) -> Result<Vec<u64>, Error> {
    let stamp = |read: Term| {
        let (module, read) = read.strip_module(Atom::USER);
        let (name, arity) = indicator(read)?;
        let dynamic = call
            .code()
            .resolve(module, name, arity)
            .filter(|&id| call.code().procedure(id).is_dynamic);
        Ok(dynamic.map_or(0, |id| call.code().table(id).generation()))
    };
    call.argument(index).expect_list()?.into_iter().map(stamp).collect()
}

fn report_growth(vm: &Vm, stratum: &Stratum) {
    if let Some((on_growth, growth)) =
        vm.on_growth.as_ref().and_then(|it| Some((it, stratum.growth()?)))
    {
        on_growth(growth);
    }
}

/// The first two arguments name it.
fn with_relation<T>(
    call: &mut SearchCall<'_, Vm>,
    action: impl FnOnce(&mut Relation, &mut Heap) -> Result<T, Error>,
) -> Result<T, Error> {
    let (vm, culprit) = (call.vm(), call.argument(0));
    let (number, member, search) =
        (culprit.expect_count()?, call.argument(1).expect_count()?, &mut *call.store);
    let unknown = || Error::existence("stratum", culprit);
    let mut stratum = locked(search.strata.all.get(&number).ok_or_else(unknown)?);
    let relation = stratum.relations.get_mut(member).ok_or_else(unknown)?;
    let before = relation.words();
    let result = action(relation, &mut search.heap);
    let grown = relation.words() - before;
    search.strata.words += grown;
    if grown > 0 && relation.fact_count().is_multiple_of(BATCH) {
        report_growth(vm, &stratum);
    }
    result
}

fn next_round(call: &mut SearchCall<'_, Vm>) -> Holds {
    let (vm, culprit, number) = (call.vm(), call.argument(0), call.argument(0).expect_count()?);
    let shared = call
        .store
        .strata
        .all
        .get(&number)
        .cloned()
        .ok_or_else(|| Error::existence("stratum", culprit))?;
    let mut stratum = locked(&shared);
    let has_news =
        stratum.relations.iter_mut().fold(false, |any, relation| relation.end_round() | any);
    (stratum.rounds, stratum.is_complete) = (stratum.rounds + 1, !has_news);
    report_growth(vm, &stratum);
    drop(stratum);
    if !has_news {
        locked(&vm.environment.fixpoints).all.insert(number, shared);
    }
    Ok(has_news)
}

/// Fails after the last batch.
fn write_batch(call: &mut SearchCall<'_, Vm>) -> Holds {
    let first = call.argument(2).expect_count()?.saturating_mul(BATCH);
    let Some(facts) = with_relation(call, |relation, heap| {
        Ok(relation.part(heap, first..first.saturating_add(BATCH)))
    })?
    else {
        return Ok(false);
    };
    let (others, plain): (Vec<_>, Vec<_>) =
        facts.into_iter().partition(|it| it.arguments_of::<2>(Atom::NECK).is_some());
    call.environment().console.write(Channel::Output, &clauses::plain(call.vm(), &plain))?;
    call.heap().fuel.pay(plain.len());
    call.give_new(3, |heap| heap.list(&others))
}

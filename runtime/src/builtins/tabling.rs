//! What `stdlib/tabling.ent` builds tabled predicates from.

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::store::Store;
use entail_constraints::copy::{Journey, freeze_whole};
use entail_heap::{Frozen, Term};
use entail_lang::Atom;
use entail_vm::search::Tables;
use entail_vm::state::Vm;

use super::{Builtin, SearchCall, in_search};

pub const BUILTINS: &[Builtin<Vm>] = &[
    in_search("abolish_all_tables", "Makes tabled predicates find their answers again.", |call| {
        tables(call)?.forget_complete();
        Ok(true)
    }),
    in_search("$enter_table(+Goal, -Table, -MustRun)", "Finds the table of a call.", |call| {
        let goal = frozen(call, 0);
        let (table, must_run) = tables(call)?.enter(goal);
        Ok(call.give_count(1, table)? && call.give(2, truth(must_run))?)
    }),
    in_search(
        "$enter_incremental_table(+Goal, -Table, -MustRun)",
        "The same, if it is not outdated.",
        |call| {
            let (goal, code) = (frozen(call, 0), call.code());
            let watched = code.with_program(|program| program.incremental().to_vec());
            let generation = watched
                .into_iter()
                .map(|it| code.table(code.predicate_procedure(it)).generation())
                .sum();
            let (table, must_run) = tables(call)?.enter_incremental(goal, generation);
            Ok(call.give_count(1, table)? && call.give(2, truth(must_run))?)
        },
    ),
    in_search("$is_outside_tables", "No tabled call is being run.", |call| {
        Ok(tables(call)?.is_idle())
    }),
    in_search("$needs_round", "The latest call must be run again.", |call| {
        Ok(tables(call)?.end_round())
    }),
    in_search("$abandon_table", "Gives up the latest call.", |call| {
        tables(call)?.abandon();
        Ok(true)
    }),
    in_search("$add_answer(+Table, ?Answer)", "Keeps an answer, unless it is known.", |call| {
        let (table, answer) = (call.argument(0).expect_count()?, frozen(call, 1));
        tables(call)?.add(table, answer, None);
        Ok(true)
    }),
    in_search("$set_answer(+Table, ?Key, ?Answer)", "Makes Answer the one for Key.", |call| {
        let (table, key, answer) =
            (call.argument(0).expect_count()?, frozen(call, 1), frozen(call, 2));
        tables(call)?.add(table, key, Some(answer));
        Ok(true)
    }),
    in_search("$answer_for(+Table, ?Key, -Answer)", "Answer is the one for Key.", |call| {
        let (table, key) = (call.argument(0).expect_count()?, frozen(call, 1));
        let Some(answer) = tables(call)?.answer_for(table, &key) else { return Ok(false) };
        let answer = call.store.thaw(&answer);
        call.give(2, answer)
    }),
    in_search("$answer_at(+Table, +Place, -Answer, -IsLast)", "Reads an answer.", |call| {
        let (table, place) = (call.argument(0).expect_count()?, call.argument(1).expect_count()?);
        let Some((answer, is_last)) = tables(call)?.answer(table, place) else { return Ok(false) };
        let answer = call.store.thaw(&answer);
        Ok(call.give(2, answer)? && call.give(3, truth(is_last))?)
    }),
];

fn tables<'c>(call: &'c mut SearchCall<'_, Vm>) -> Result<&'c mut Tables, Error> {
    Ok(call.store.tables.get_or_insert_default())
}

fn frozen(call: &mut SearchCall<'_, Vm>, index: usize) -> Frozen {
    freeze_whole(call.solvers(), call.store, call.arguments[index], Journey::WithinStore)
}

fn truth(holds: bool) -> Term {
    Term::atom(if holds { Atom::TRUE } else { Atom::FALSE })
}

//! The length of a list, and sorting.

use entail_base::criterion::{Criterion, Key};
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::store::aside;
use entail_heap::{Functor, ListEnd, Term};
use entail_lang::atom;

use super::{Builtin, Call, pure};

pub const BUILTINS: &[Builtin] = &[
    pure("length(*List, ?Length) | length(?List, +Length)", "List has Length items.", length),
    pure(
        "sort(++List, ?Sorted)",
        "Sorted has the items of List in the standard order, once each.",
        |call| sort(call, ascending(Key::Whole, false)),
    )
    .sorting(),
    pure(
        "msort(++List, ?Sorted)",
        "Sorted has all the items of List in the standard order.",
        |call| sort(call, ascending(Key::Whole, true)),
    )
    .sorting(),
    pure(
        "keysort(++Pairs, ?Sorted)",
        "Sorts Key-Value pairs by key, keeping the order of equal keys.",
        |call| sort(call, ascending(Key::OfPair, true)),
    )
    .sorting(),
    pure(
        "sort(++Key, +Order, ++List, ?Sorted)",
        "Sorts by the argument at Key, or by 0 the item; Order is @<, @=<, @> or @>=.",
        sort_by_key,
    )
    .sorting(),
];

fn length(call: &mut Call<'_>) -> Holds {
    let wanted = call.is_bound(1).then(|| call.argument(1).expect_int()).transpose()?;
    let mut count = 0;
    match (call.argument(0).walk_list(|_| count += 1), wanted) {
        (ListEnd::Other, _) => Err(Error::expected("list", call.argument(0))),
        (ListEnd::Nil, Some(..0)) if count > 0 => Ok(false),
        (_, Some(..0)) => Err(Error::domain("not_less_than_zero", call.argument(1))),
        (ListEnd::Nil, _) => call.give_count(1, count),
        (ListEnd::Unbound(tail), Some(wanted)) => {
            let Some(missing) = (wanted as usize).checked_sub(count) else { return Ok(false) };
            if missing > 4 * Functor::LARGEST_ARITY {
                return Err(Error::resource("memory"));
            }
            call.afford(4 * missing)?;
            // Made first to last, so that the variables' standard order is that of the list.
            let variables: Vec<_> = (0..missing).map(|_| call.heap().variable()).collect();
            let rest = call.heap().list(&variables);
            Ok(call.store.unify(tail.term(), rest))
        }
        (ListEnd::Unbound(tail), None) if tail.term() == call.argument(1) => {
            Err(Error::resource("memory"))
        }
        (ListEnd::Unbound(tail), None) => call.continue_in_library(
            atom!("$grow_list"),
            &[tail.term(), Term::int(count as i64), call.argument(1)],
        ),
    }
}

fn ascending(key: Key, keeps_duplicates: bool) -> Criterion {
    Criterion { key, is_descending: false, keeps_duplicates }
}

fn key_of(key: &Key, item: Term) -> Result<Term, Error> {
    key.of(item).map_err(|culprit| match key {
        Key::OfPair => Error::expected("pair", culprit),
        _ if culprit.resolved().is_compound() => Error::existence("argument", culprit),
        _ => Error::expected("compound", culprit),
    })
}

/// Sorts the last argument but one into the last.
fn sort(call: &mut Call<'_>, criterion: Criterion) -> Holds {
    let last = call.arguments.len() - 1;
    let (list, result) = (call.argument(last - 1), call.argument(last));
    let sorted = aside::sorted(call.store, list, &criterion)?;
    let items = if sorted.is_some() { Vec::new() } else { list.expect_list()? };
    if criterion.key == Key::OfPair {
        let mut given = result.expect_partial_list()?.into_iter().filter(|it| !it.is_variable());
        given.try_for_each(|item| key_of(&criterion.key, item).map(|_| ()))?;
    }
    let keyed = items.into_iter().map(|item| Ok([key_of(&criterion.key, item)?, item]));
    let keyed = keyed.collect::<Result<_, Error>>()?;
    result.expect_partial_list()?;
    let sorted = sorted.unwrap_or_else(|| aside::sorted_at_once(call.store, keyed, criterion));
    call.give(last, sorted)
}

fn sort_by_key(call: &mut Call<'_>) -> Holds {
    let order = call.argument(1).expect_atom()?.as_str();
    if !matches!(order, "@<" | "@=<" | "@>" | "@>=" | "<" | "=<" | ">" | ">=") {
        return Err(Error::domain("order", call.argument(1)));
    }
    let path = if call.argument(0).is_compound() {
        call.argument(0).expect_list()?
    } else {
        vec![call.argument(0)]
    };
    let key = Key::Along(path.into_iter().map(Term::expect_count).collect::<Result<_, _>>()?);
    sort(
        call,
        Criterion {
            key,
            is_descending: order.contains('>'),
            keeps_duplicates: order.contains('='),
        },
    )
}

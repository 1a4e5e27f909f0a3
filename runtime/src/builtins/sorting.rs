//! The length of a list, and sorting.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{Functor, ListEnd, Term};
use entail_lang::{Atom, atom};

use super::comparing::standard_order;
use super::{Builtin, Call, pure};

pub const BUILTINS: &[Builtin] = &[
    pure("length(*List, ?Length) | length(?List, +Length)", "List has Length items.", length),
    pure(
        "sort(++List, ?Sorted)",
        "Sorted has the items of List in the standard order, once each.",
        |call| sort(call, 0, Order::UNIQUE, Ok),
    ),
    pure(
        "msort(++List, ?Sorted)",
        "Sorted has all the items of List in the standard order.",
        |call| sort(call, 0, Order::ALL, Ok),
    ),
    pure(
        "keysort(++Pairs, ?Sorted)",
        "Sorts Key-Value pairs by key, keeping the order of equal keys.",
        keysort,
    ),
    pure(
        "sort(++Key, +Order, ++List, ?Sorted)",
        "Sorts by the argument at Key, or by 0 the item; Order is @<, @=<, @> or @>=.",
        sort_by_key,
    ),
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

#[derive(Clone, Copy)]
struct Order {
    is_descending: bool,
    keeps_duplicates: bool,
}

impl Order {
    const UNIQUE: Order = Order { is_descending: false, keeps_duplicates: false };
    const ALL: Order = Order { is_descending: false, keeps_duplicates: true };
}

/// Sorts the list at `index` into the next argument.
fn sort(
    call: &mut Call<'_>,
    index: usize,
    order: Order,
    key: impl Fn(Term) -> Result<Term, Error>,
) -> Holds {
    let keyed = call
        .argument(index)
        .expect_list()?
        .into_iter()
        .map(|item| Ok((key(item)?.resolved(), item)));
    let mut keyed: Vec<_> = keyed.collect::<Result<_, Error>>()?;
    call.argument(index + 1).expect_partial_list()?;
    call.heap().fuel.pay(keyed.len());
    let store = &*call.store;
    let compare = |left: &(Term, Term), right: &(Term, Term)| match left.0.scaled_pair(right.0) {
        Some((left, right)) => left.cmp(&right),
        None => standard_order(store, left.0, right.0),
    };
    merge_sort(&mut keyed, |left, right| {
        if order.is_descending { compare(right, left) } else { compare(left, right) }.is_le()
    });
    if !order.keeps_duplicates {
        keyed.dedup_by(|later, earlier| compare(earlier, later).is_eq());
    }
    call.give_new(index + 1, |heap| {
        keyed.iter().rev().fold(Term::NIL, |rest, &(_, item)| heap.cons(item, rest))
    })
}

/// A stable sort. The standard library's may panic when the order is not total, and that of cyclic
/// terms is not.
fn merge_sort<T: Copy>(items: &mut Vec<T>, is_in_order: impl Fn(&T, &T) -> bool) {
    let (mut merged, mut width) = (Vec::with_capacity(items.len()), 1);
    while width < items.len() {
        for pair in items.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let ([first, ..], [second, ..]) = (left, right) {
                let side = if is_in_order(first, second) { &mut left } else { &mut right };
                merged.extend(side.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(items, &mut merged);
        merged.clear();
        width *= 2;
    }
}

fn keysort(call: &mut Call<'_>) -> Holds {
    let key = |pair: Term| {
        pair.arguments_of(Atom::MINUS)
            .map(|[key, _]| key)
            .ok_or_else(|| Error::expected("pair", pair))
    };
    call.argument(0).expect_list()?;
    call.argument(1)
        .expect_partial_list()?
        .into_iter()
        .filter(|item| !item.is_variable())
        .try_for_each(|item| key(item).map(|_| ()))?;
    sort(call, 0, Order::ALL, key)
}

fn sort_by_key(call: &mut Call<'_>) -> Holds {
    let order = match call.argument(1).expect_atom()?.as_str() {
        name @ ("@<" | "@=<" | "@>" | "@>=" | "<" | "=<" | ">" | ">=") => {
            Order { is_descending: name.contains('>'), keeps_duplicates: name.contains('=') }
        }
        _ => return Err(Error::domain("order", call.argument(1))),
    };
    let path = if call.argument(0).is_compound() {
        call.argument(0).expect_list()?
    } else {
        vec![call.argument(0)]
    };
    let path: Vec<_> = path.into_iter().map(Term::expect_count).collect::<Result<_, _>>()?;
    let argument = |term: Term, &index: &usize| match index.checked_sub(1) {
        None => Ok(term),
        Some(index) => term
            .expect_compound()?
            .1
            .get(index)
            .copied()
            .ok_or_else(|| Error::existence("argument", term)),
    };
    sort(call, 2, order, |item| path.iter().try_fold(item, argument))
}

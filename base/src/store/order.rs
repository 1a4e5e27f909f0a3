//! The standard order of a store's terms.

use std::cmp::Ordering;

use entail_heap::{Term, compare_nodes, first_difference};

use super::Store;

pub fn standard_order(store: &dyn Store, left: Term, right: Term) -> Ordering {
    let (left, right) = (left.resolved(), right.resolved());
    let difference = if left.is_compound() && right.is_compound() {
        first_difference(left, right)
    } else {
        Some((left, right))
    };
    difference.map_or(Ordering::Equal, |(left, right)| {
        match left.as_variable().zip(right.as_variable()) {
            Some((left, right)) => store.order_variables(left, right),
            None => compare_nodes(left, right),
        }
    })
}

/// The same for two that have been resolved, and are likely to be small integers.
#[inline(always)]
pub fn order_of_keys(store: &dyn Store, left: Term, right: Term) -> Ordering {
    match left.scaled_pair(right) {
        Some((left, right)) => left.cmp(&right),
        None => standard_order(store, left, right),
    }
}

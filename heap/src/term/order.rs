//! The standard order of terms.

use std::cmp::Ordering;

use entail_lang::arith;
use smallvec::SmallVec;

use super::{Revisits, Term, View};

/// The first two subterms, left to right, whose outermost parts differ. `None` if the terms are
/// identical.
#[inline]
pub fn first_difference(left: Term, right: Term) -> Option<(Term, Term)> {
    let (left, right) = (left.resolved(), right.resolved());
    if left.is_compound() && right.is_compound() {
        return match first_flat_difference(left, right) {
            None => first_difference_within(left, right),
            found => found,
        };
    }
    (!left.same_atomic(right)).then_some((left, right))
}

/// Most keys of a sort are pairs or records that differ before any compound argument, and so need no stack.
#[inline(always)]
fn first_flat_difference(left: Term, right: Term) -> Option<(Term, Term)> {
    let ((name, lefts), (other, rights)) = left.as_compound().zip(right.as_compound())?;
    (left != right && name == other && lefts.len() == rights.len()).then_some(())?;
    let mut pairs = lefts.iter().zip(rights).map(|it| (it.0.resolved(), it.1.resolved()));
    pairs
        .find(|it| !it.0.same_atomic(it.1))
        .filter(|it| !(it.0.is_compound() && it.1.is_compound()))
}

fn first_difference_within(left: Term, right: Term) -> Option<(Term, Term)> {
    let mut pending: SmallVec<[(Term, Term); 16]> = smallvec::smallvec![(left, right)];
    let mut revisits = Revisits::default();
    while let Some((left, right)) = pending.pop() {
        let (left, right) = (left.resolved(), right.resolved());
        if left.same_atomic(right) {
            continue;
        }
        match (left.as_compound(), right.as_compound()) {
            (Some((name, lefts)), Some((other, rights)))
                if name == other && lefts.len() == rights.len() =>
            {
                if !revisits.is_repeat((left, right)) {
                    pending.extend(lefts.iter().copied().zip(rights.iter().copied()).rev());
                }
            }
            _ => return Some((left, right)),
        }
    }
    None
}

/// Orders two terms by their outermost parts: variables, numbers, atoms, strings, ports, and
/// compound terms. It counts any two variables as equal, since only their store knows their ages.
pub fn compare_nodes(left: Term, right: Term) -> Ordering {
    match (left.view(), right.view()) {
        (View::Int(left), View::Int(right)) => left.cmp(&right),
        (View::Atom(left), View::Atom(right)) => left.as_str().cmp(right.as_str()),
        (View::Compound(name, lefts), View::Compound(other, rights)) => {
            lefts.len().cmp(&rights.len()).then_with(|| name.as_str().cmp(other.as_str()))
        }
        _ if let (Some(left), Some(right)) = (left.as_string(), right.as_string()) => {
            left.cmp(right)
        }
        _ => rank(left).cmp(&rank(right)).then_with(|| compare_boxed(left, right)),
    }
}

fn rank(term: Term) -> u8 {
    match term.view() {
        View::Variable(_) => 0,
        View::Atom(_) => 2,
        View::Compound(..) => 5,
        _ if term.is_number() => 1,
        _ if term.as_string().is_some() => 3,
        _ => 4,
    }
}

fn compare_boxed(left: Term, right: Term) -> Ordering {
    if let (Some(x), Some(y)) = (left.as_number(), right.as_number()) {
        // NaN comes first; of two equal values the float does, and -0.0 before 0.0.
        let key = |term: Term| {
            term.as_float().map_or((true, true, true), |float| {
                (!float.is_nan(), false, float.is_sign_positive())
            })
        };
        return arith::compare(&x, &y)
            .unwrap_or(Ordering::Equal)
            .then_with(|| key(left).cmp(&key(right)));
    }
    let serial = |term: Term| term.as_port().map(|port| port.serial());
    serial(left).cmp(&serial(right))
}

//! The keys of buckets, which are hashes of terms.

use entail_heap::{Site, Term, Variable};
use entail_lang::program::rules::{ConstraintKind, PartnerIndex};
use smallvec::SmallVec;

use super::watching;
use crate::search::Search;

/// Terms that differ only later share a bucket.
const MOST_SUBTERMS_HASHED: usize = 64;

#[inline]
fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// A small integer that is not negative.
fn key(hash: u64) -> Term {
    Term::int((hash >> 4) as i64)
}

/// `None` if a variable has no serial number.
#[inline]
fn hash(parts: &[Term], mut serial: impl FnMut(Variable) -> Option<Term>) -> Option<u64> {
    let (mut hash, mut pending) = (0x243f_6a88_85a3_08d3, SmallVec::<[Term; 16]>::new());
    for &part in parts {
        pending.clear();
        pending.push(part);
        for _ in 0..MOST_SUBTERMS_HASHED {
            let Some(term) = pending.pop().map(Term::resolved) else { break };
            hash = match term.as_variable() {
                Some(variable) => mix(hash, !serial(variable)?.bits()),
                None => mix(hash, term.index_key()?),
            };
            if let Some((_, arguments)) = term.as_compound() {
                pending.extend(arguments.iter().take(MOST_SUBTERMS_HASHED).rev().copied());
            }
        }
    }
    Some(hash)
}

/// `None` if no constraint can have these parts, since none has one of their variables.
pub fn of_parts(parts: &[Term]) -> Option<Term> {
    Some(key(hash(parts, watching::serial)?))
}

fn parts(index: &PartnerIndex, constraint: Term) -> Option<SmallVec<[Term; 4]>> {
    let argument =
        |term: Term, &position: &usize| term.resolved().as_compound()?.1.get(position).copied();
    index.paths.iter().map(|path| path.iter().try_fold(constraint, argument)).collect()
}

/// One for each index, or `[]` where the constraint is not yet of that shape.
pub fn of_constraint(
    search: &mut Search,
    kind: &ConstraintKind,
    constraint: Term,
) -> SmallVec<[Term; 8]> {
    let mut serial = |variable| Some(watching::watch(search, variable, Site::CALLERS).serial());
    let mut key_in =
        |index: &PartnerIndex| Some(key(hash(&parts(index, constraint)?, &mut serial)?));
    kind.indexes.iter().map(|index| key_in(index).unwrap_or(Term::NIL)).collect()
}

/// The index and key of the fewest constraints that has all those which could unify with `pattern`. Only an
/// argument that is declared ground can narrow it, since unifying may bind the others.
pub fn narrowest(kind: &ConstraintKind, pattern: Term) -> Option<(usize, Term)> {
    let is_usable = |path: &Vec<usize>| kind.ground.contains(&path[0]);
    let usable = kind.indexes.iter().filter(|index| index.paths.iter().all(is_usable));
    let keyed = usable.filter_map(|index| Some((index, hash(&parts(index, pattern)?, |_| None)?)));
    keyed.max_by_key(|it| it.0.paths.len()).map(|(index, hash)| (index.number, key(hash)))
}

pub fn of_firing(numbers: &[Term]) -> Term {
    key(numbers.iter().fold(0x1319_8a2e_0370_7344, |hash, number| mix(hash, number.bits())))
}

//! The hash of a key. It depends on texts and numbers alone, so a map has one shape in every run.

use std::hash::Hasher;

use entail_heap::{Term, View};
use rustc_hash::FxHasher;
use smallvec::{SmallVec, smallvec};

/// A larger key may share its parts or be cyclic, and gets the slower hash that allows for that.
const MOST_NODES: usize = 256;

#[inline(always)]
pub fn hash_of(key: Term) -> u64 {
    let key = key.resolved();
    match (key.as_small_int(), key.boxed_words()) {
        (Some(value), _) => mixed(mixed(value as u64)),
        (_, Some(words)) => mixed(words.iter().fold(0, |hash, word| mixed(hash ^ word))),
        _ => hash_of_other(key),
    }
}

fn hash_of_other(key: Term) -> u64 {
    let mut hasher = FxHasher::default();
    mixed(if add_node(&mut hasher, key).is_empty() {
        hasher.finish()
    } else {
        hash_of_compound(key)
    })
}

/// A trie uses both ends of a hash, so each bit must depend on all of the key.
#[inline(always)]
fn mixed(hash: u64) -> u64 {
    let product = u128::from(hash) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

fn hash_of_compound(key: Term) -> u64 {
    let (mut hasher, mut nodes) = (FxHasher::default(), 1);
    let mut pending: SmallVec<[Term; 16]> = smallvec![key];
    while let Some(term) = pending.pop() {
        let arguments = add_node(&mut hasher, term);
        nodes += arguments.len();
        if nodes > MOST_NODES {
            return key.structural_hash();
        }
        pending.extend_from_slice(arguments);
    }
    hasher.finish()
}

/// Returns the node's arguments.
#[inline(always)]
fn add_node<'h>(hasher: &mut FxHasher, term: Term) -> &'h [Term] {
    let term = term.resolved();
    match term.view() {
        View::Int(value) => hasher.write_i64(value),
        View::Atom(name) => hasher.write(name.as_str().as_bytes()),
        View::Compound(name, arguments) => {
            hasher.write(name.as_str().as_bytes());
            return arguments;
        }
        View::Boxed if let Some(words) = term.boxed_words() => {
            words.iter().for_each(|&word| hasher.write_u64(word ^ word >> 32))
        }
        View::Boxed => hasher.write_i64(term.as_port().map_or(0, |port| port.serial())),
        View::Variable(_) => {}
    }
    &[]
}

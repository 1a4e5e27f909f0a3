//! Which registers the rest of a clause needs. The others may hold terms that have long been freed.

use std::collections::BTreeSet;

use entail_lang::compile::Register;
use rustc_hash::FxHashMap;

use super::{Cursor, FIRST_CONSTANT, Flow, Then};

/// The registers, but for constants, that some way on from `start` reads before it writes them.
pub fn live_registers(start: Cursor<'_>) -> BTreeSet<Register> {
    let (mut live, mut pending) = (BTreeSet::new(), vec![(start, BTreeSet::new())]);
    // What has been written on every way to each instruction.
    let mut seen = FxHashMap::<_, BTreeSet<Register>>::default();
    while let Some((here, mut written)) = pending.pop() {
        match seen.get(&here.address()) {
            Some(earlier) if earlier.is_subset(&written) => continue,
            Some(earlier) => written = &written & earlier,
            None => {}
        }
        seen.insert(here.address(), written.clone());
        let Some(Flow { reads, writes, then, others, .. }) = Flow::of(here.instruction()) else {
            continue;
        };
        let is_needed = |it: &Register| usize::from(*it) < FIRST_CONSTANT && !written.contains(it);
        live.extend(reads.into_iter().filter(is_needed));
        let next = match then {
            Then::Next => Some(here.next()),
            Then::At(label) => Some(here.follow(label)),
            Then::Leaves => None,
        };
        pending.extend(next.map(|next| (next, written.iter().copied().chain(writes).collect())));
        // A detour is followed first, so that what comes after it is read once.
        pending.extend(others.into_iter().map(|label| (here.follow(label), written.clone())));
    }
    live
}

//! The few constraints that have made the store refuse a tell.

use entail_base::expect::Expect;
use entail_base::store::SharedStore;
use entail_constraints::suspects::suspects;
use entail_heap::{Frozen, Term};
use entail_lang::{Atom, atom};
use entail_vm::machine::Machine;

use super::names::Narrator;

/// A search for them is not begun among more than this many.
const MOST_SUSPECTS: usize = 2000;
/// Its budget, which is about a second.
const MOST_SLICES: usize = 4000;
const MOST_NAMED: usize = 12;

/// A note that names them, if `conflict/2` finds them within its budget.
pub fn note(
    narrator: &mut Narrator<'_>,
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    refused: Term,
) -> Option<String> {
    let known = suspects(&narrator.vm.solvers, store, &Vec::from_iter(refused.unbounds()));
    (1..=MOST_SUSPECTS).contains(&known.len()).then_some(())?;
    let heap = &mut store.heap;
    let list = heap.list(&known);
    // A copy without the constraints that the store has on its variables.
    let [refused, list] =
        Frozen::new(heap.cons(refused, list)).thaw_with(heap, |_| Term::NIL).as_cons()?;
    let places = heap.variable();
    let goal = heap.compound(atom!("$clash"), &[refused, list, places]);
    let goal = heap.qualified(Atom::SYSTEM, goal);
    let places = machine.answer_aside(store, goal, places, MOST_SLICES)?.expect_list().ok()?;
    let core = places.iter().filter_map(|place| known.get(place.expect_count().ok()?));
    let named = Vec::from_iter(core.take(MOST_NAMED).map(|&goal| narrator.term(goal)));
    let rest = match places.len() - named.len() {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    (!named.is_empty()).then(|| format!("it clashes with {}{rest}", named.join(", ")))
}

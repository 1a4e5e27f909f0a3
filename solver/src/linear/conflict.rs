//! Narrows a conflict among conjunctions to one that needs them all.

use rustc_hash::FxHashMap;

use super::{Constraint, System, Var};

/// The ids of some of `suspects` that together contradict `claim`, and of which none can be spared. All of
/// them together must contradict it.
pub fn minimal_conflict(
    claim: &[Constraint],
    suspects: impl Iterator<Item = (usize, Vec<Constraint>)>,
) -> Vec<usize> {
    let (mut system, mut vars) = (System::default(), FxHashMap::<Var, Var>::default());
    let mut renamed = |mut constraints: Vec<Constraint>| {
        for (var, _) in constraints.iter_mut().flat_map(|it| &mut it.sum.terms) {
            *var = *vars.entry(*var).or_insert_with(|| system.new_variable());
        }
        constraints
    };
    let claim = renamed(claim.to_vec());
    let suspects = Vec::from_iter(suspects.map(|(id, constraints)| (id, renamed(constraints))));
    let mut needed = Vec::new();
    if claim.iter().all(|constraint| system.tell(constraint)) {
        find_needed(&mut system, &suspects, &mut needed);
    }
    needed.into_iter().map(|suspect| suspect.0).collect()
}

type Suspect = (usize, Vec<Constraint>);

/// The system has a solution, and with all of `suspects` it has none. Halving shares the tells, and keeps the
/// recursion's depth logarithmic.
fn find_needed<'s>(system: &mut System, suspects: &'s [Suspect], needed: &mut Vec<&'s Suspect>) {
    if suspects.len() <= 1 {
        return needed.extend(suspects);
    }
    let (earlier, later) = suspects.split_at(suspects.len() / 2);
    let (mark, first_new) = (system.mark(), needed.len());
    if earlier.iter().flat_map(|it| &it.1).all(|constraint| system.tell(constraint)) {
        find_needed(system, later, needed);
    }
    system.undo_to(mark);
    if needed[first_new..].iter().flat_map(|it| &it.1).all(|constraint| system.tell(constraint)) {
        find_needed(system, earlier, needed);
    }
    system.undo_to(mark);
}

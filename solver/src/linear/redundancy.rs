//! Removes the inequalities and disequations that follow from the others.

use rustc_hash::FxHashMap;

use super::elimination::Fact;
use super::{Constraint, Sum, System};

struct Candidate {
    constraint: Constraint,
    /// Known to be needed, without asking.
    essential: bool,
    kept: bool,
}

/// The facts must be satisfiable and imply no equality. Of two equivalent ones, the later stays.
pub fn without_redundancy(facts: Vec<Fact>) -> Vec<Fact> {
    // The only inequality that stops a variable in some direction cannot follow from the rest.
    let mut stoppers = FxHashMap::<_, usize>::default();
    for stopped in facts.iter().flat_map(stopped_directions) {
        *stoppers.entry(stopped).or_default() += 1;
    }
    let mut system = System::default();
    let mut vars = FxHashMap::default();
    let mut candidates = Vec::with_capacity(facts.len());
    for fact in &facts {
        let mut var_of =
            |variable: usize| *vars.entry(variable).or_insert_with(|| system.new_variable());
        let terms = fact
            .terms
            .iter()
            .map(|(variable, coefficient)| (var_of(*variable), coefficient.clone()))
            .collect();
        let constraint = Constraint {
            sum: Sum { terms, constant: fact.constant.clone() },
            relation: fact.relation,
        };
        let essential = stopped_directions(fact).any(|stopped| stoppers[&stopped] == 1);
        candidates.push(Candidate { constraint, essential, kept: true });
    }
    sift(&mut system, &mut candidates);
    facts
        .into_iter()
        .zip(candidates)
        .filter_map(|(fact, candidate)| candidate.kept.then_some(fact))
        .collect()
}

fn stopped_directions(fact: &Fact) -> impl Iterator<Item = (usize, bool)> {
    let terms = fact.terms.iter().filter(|_| fact.relation.is_inequality());
    terms.map(|(variable, coefficient)| (*variable, coefficient.is_negative()))
}

/// Asks each candidate of all the others still kept, given a system of those outside the slice.
/// Halving shares the tells among the asks, and keeps the recursion's depth logarithmic.
fn sift(system: &mut System, candidates: &mut [Candidate]) {
    if candidates.iter().all(|candidate| candidate.essential) {
        return;
    }
    if let [only] = candidates {
        only.kept = system.ask(&only.constraint) != Some(true);
        return;
    }
    let (earlier, later) = candidates.split_at_mut(candidates.len() / 2);
    sift_assuming(system, earlier, later);
    sift_assuming(system, later, earlier);
}

fn sift_assuming(system: &mut System, candidates: &mut [Candidate], assumed: &[Candidate]) {
    let mark = system.mark();
    for candidate in assumed.iter().filter(|candidate| candidate.kept) {
        system.tell(&candidate.constraint);
    }
    sift(system, candidates);
    system.undo_to(mark);
}

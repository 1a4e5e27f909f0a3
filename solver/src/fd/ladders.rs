//! The undecided linear asks of a solver that lasts, so that a tell costs only those that it may have decided.
//!
//! The asks about one sum are the rungs of a *ladder*. While its lowest and its highest are undecided, so are
//! all between. So a ladder has one signal, and only its ends are asked again.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::threshold::{Terms, Threshold};
use super::{Formula, Origin, Solver, Var};

struct Ladder {
    /// Each has a *ticket*, a number that the owner chooses.
    rungs: BTreeMap<Threshold, usize>,
    may_have_equations: bool,
    signal: Option<Origin>,
    /// The variables that the signal is on, in order.
    read: Vec<Var>,
}

#[derive(Default)]
pub struct Ladders {
    by_terms: FxHashMap<Terms, Ladder>,
    by_signal: FxHashMap<Origin, Terms>,
}

impl Solver {
    /// Whether a sum can surely take every value between its bounds, so that equations too keep their order.
    fn is_plain_interval(&self, terms: &Terms) -> bool {
        matches!(terms[..], [(var, _)] if !self.store.has_holes(var) && self.propagators_on(var).next().is_none())
    }
}

impl Ladders {
    /// Gives the ticket for an undecided ask that has read some variables, unless it is not fit for a ladder.
    pub fn watch(
        &mut self,
        solver: &mut Solver,
        (formula, variables): (&Formula, &[Var]),
        read: &[Var],
        new_ticket: impl FnOnce() -> usize,
    ) -> Option<usize> {
        let (terms, threshold) = Threshold::of(formula, variables)?;
        (threshold.is_bound || solver.is_plain_interval(&terms)).then_some(())?;
        let ladder = self.by_terms.entry(terms.clone()).or_insert_with(|| Ladder {
            rungs: BTreeMap::new(),
            may_have_equations: false,
            signal: None,
            read: Vec::new(),
        });
        ladder.may_have_equations |= !threshold.is_bound;
        let ticket = *ladder.rungs.entry(threshold).or_insert_with(new_ticket);
        if read.iter().any(|var| ladder.read.binary_search(var).is_err()) {
            ladder.signal.iter().for_each(|old| _ = self.by_signal.remove(old));
            solver.cancel_signals(ladder.signal);
            ladder.read.extend(read);
            self.by_signal.insert(ladder.listen(solver), terms);
        }
        Some(ticket)
    }

    /// Acts on a signal, if it is a ladder's, and takes out the tickets that may have been decided.
    pub fn review(&mut self, solver: &mut Solver, signal: Origin, mut decided: impl FnMut(usize)) {
        let Some(terms) = self.by_signal.remove(&signal) else { return };
        let Some(ladder) = self.by_terms.get_mut(&terms) else { return };
        let Ladder { rungs, may_have_equations, read, .. } = ladder;
        if *may_have_equations && !solver.is_plain_interval(&terms) {
            *may_have_equations = false;
            rungs.extract_if(.., |rung, _| !rung.is_bound).for_each(|(_, ticket)| decided(ticket));
        }
        read.clear();
        let variables = Vec::from_iter(terms.iter().map(|(var, _)| *var));
        let mut is_decided = |rung: &Threshold| {
            solver.decide(&rung.formula(&terms), &variables).map_err(|it| read.extend(it)).is_ok()
        };
        while let Some(lowest) = rungs.first_entry().filter(|it| is_decided(it.key())) {
            decided(lowest.remove());
        }
        while rungs.len() > 1
            && let Some(highest) = rungs.last_entry().filter(|it| is_decided(it.key()))
        {
            decided(highest.remove());
        }
        if rungs.is_empty() {
            self.by_terms.remove(&terms);
        } else {
            self.by_signal.insert(ladder.listen(solver), terms);
        }
    }

    /// Drops the tickets that are no longer wanted.
    pub fn retain(&mut self, solver: &mut Solver, is_wanted: impl Fn(usize) -> bool) {
        let unwanted = self.by_terms.extract_if(|_, ladder| {
            ladder.rungs.retain(|_, ticket| is_wanted(*ticket));
            ladder.rungs.is_empty()
        });
        let signals = Vec::from_iter(unwanted.filter_map(|(_, ladder)| ladder.signal));
        signals.iter().for_each(|signal| _ = self.by_signal.remove(signal));
        solver.cancel_signals(signals);
    }

    /// Takes in ladders whose variables, origins and tickets have new numbers, the first two in the same order.
    pub fn import(
        &mut self,
        other: Ladders,
        new_var: impl Fn(Var) -> Var,
        new_origin: impl Fn(Origin) -> Origin,
        mut new_ticket: impl FnMut(usize) -> usize,
    ) {
        for (mut terms, mut ladder) in other.by_terms {
            let variables = terms.iter_mut().map(|(var, _)| var).chain(&mut ladder.read);
            variables.for_each(|var| *var = new_var(*var));
            ladder.rungs.values_mut().for_each(|ticket| *ticket = new_ticket(*ticket));
            ladder.signal = ladder.signal.map(&new_origin);
            self.by_signal.extend(ladder.signal.map(|signal| (signal, terms.clone())));
            self.by_terms.insert(terms, ladder);
        }
    }
}

impl Ladder {
    fn listen(&mut self, solver: &mut Solver) -> Origin {
        self.read.sort_unstable();
        self.read.dedup();
        *self.signal.insert(solver.watch(self.read.clone()))
    }
}

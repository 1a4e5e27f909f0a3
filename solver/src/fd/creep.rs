//! Propagation that creeps: a cycle such as `x < y, y < x` moves its bounds a step at a time, for
//! as long as the domains are wide. One that has gone on too long is given to linear reasoning.
//! If that does not settle it, moving a bound ceases to wake anything until the agenda is empty.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lattice::Relaxation;
use super::store::{LIMIT, Outcome, event};
use super::{Solver, Var};

/// The work that any propagation may take before it is looked at, and that for each propagator.
const PATIENCE: usize = 1000;
const PATIENCE_PER_PROPAGATOR: usize = 8;
/// A propagator that runs this often during a look is part of the cycle.
const RUNS_IN_A_CYCLE: usize = 3;
const LOOKS_BEFORE_GIVING_UP: usize = 3;
/// With fewer values than this in all its domains, a creep is left to end by itself.
const HARMLESS_SIZE: u64 = 1 << 20;
/// Bounds with this many bits may be growing so fast that there is no time for another look.
const ALARMING_BITS: usize = 1 << 12;
/// A cycle of so few propagators among unbounded variables is always looked for.
const SHORT_CYCLE: usize = 8;

#[derive(Clone)]
pub(super) struct Creep {
    /// The work from which each run is reported.
    pub next_look: usize,
    start: usize,
    /// It is made when it is first needed, since most propagation is short.
    look: Option<Box<Look>>,
}

#[derive(Clone, Default)]
struct Look {
    runs: FxHashMap<u32, usize>,
    total_runs: usize,
    earlier_looks: usize,
}

impl Creep {
    #[inline]
    pub fn new(solver: &Solver) -> Creep {
        let start = solver.store.work;
        let next_look = start + PATIENCE + PATIENCE_PER_PROPAGATOR * solver.posted;
        Creep { next_look, start, look: None }
    }

    /// Notes a run. Once it has seen enough of them, it settles those that repeat.
    #[cold]
    pub fn look(&mut self, solver: &mut Solver, propagator: u32) -> Outcome {
        let look = self.look.get_or_insert_default();
        *look.runs.entry(propagator).or_default() += 1;
        look.total_runs += 1;
        let spent = solver.store.work - self.start;
        let is_costly = spent >= 4 * (self.next_look - self.start);
        if !is_costly && look.total_runs < 64 + 2 * RUNS_IN_A_CYCLE * look.runs.len() {
            return Ok(());
        }
        let is_brief = look.total_runs < 64;
        let repeated = look.runs.drain().filter(|runs| is_brief || runs.1 >= RUNS_IN_A_CYCLE);
        let mut cycle: Vec<_> = repeated.map(|runs| runs.0).collect();
        cycle.sort_unstable();
        (look.total_runs, self.next_look) = (0, self.start + 2 * spent);
        look.earlier_looks += 1;
        solver.settle(&cycle)?;

        let variables: Vec<_> = cycle.iter().flat_map(|&id| solver.variables_of(id)).collect();
        let store = &solver.store;
        let size = variables.iter().fold(0, |size: u64, &var| size.saturating_add(store.size(var)));
        let is_alarming =
            |&var: &Var| store.min(var).bits().max(store.max(var).bits()) > ALARMING_BITS;
        if size > HARMLESS_SIZE
            && (look.earlier_looks >= LOOKS_BEFORE_GIVING_UP || variables.iter().any(is_alarming))
        {
            solver.agenda.ignored = event::MIN | event::MAX | event::HOLE;
            self.next_look = usize::MAX;
        }
        Ok(())
    }
}

impl Solver {
    fn settle(&mut self, propagators: &[u32]) -> Outcome {
        let mut relaxation = Relaxation::new(&self.store);
        for &id in propagators {
            self.propagators[id as usize].relax(&self.store, &mut relaxation);
        }
        relaxation.enforce(&mut self.store)
    }

    /// A cycle among variables with no bounds at all moves nothing, so it is looked for when the
    /// propagators from `first` on may have closed one. A long search spends credit that each
    /// propagator brings, which keeps the cost of all searches linear.
    pub(super) fn check_unbounded_cycles(&mut self, first: usize) -> Outcome {
        let mut found: Vec<u32> = Vec::new();
        let (mut variables, mut incidences) = (FxHashSet::default(), 0);
        let mut visit = |solver: &mut Solver, id: u32| {
            let mut unbounded = solver.variables_of(id);
            unbounded.retain(|&mut var| {
                (solver.store.low(var), solver.store.high(var)) == (-LIMIT, LIMIT)
            });
            incidences += unbounded.len();
            let is_linked = !unbounded.is_empty();
            unbounded.retain(|var| variables.insert(*var));
            is_linked.then_some(unbounded)
        };
        let mut frontier = Vec::new();
        for id in first as u32..self.propagators.len() as u32 {
            if let Some(unbounded) = visit(self, id) {
                found.push(id);
                frontier.extend(unbounded);
            }
        }
        frontier.retain(|var| {
            self.subscribers[var.index()]
                .propagators
                .first()
                .is_some_and(|it| (it.propagator as usize) < first)
        });
        if frontier.len() >= 2 {
            let (limit, mut seen) =
                (SHORT_CYCLE + self.cycle_credit, FxHashSet::from_iter(found.iter().copied()));
            let mut next = 0;
            while let Some(&var) = frontier.get(next) {
                next += 1;
                let latest = self.subscribers[var.index()]
                    .propagators
                    .iter()
                    .rev()
                    .take(limit.saturating_sub(found.len()));
                for id in Vec::from_iter(latest.map(|it| it.propagator)) {
                    if seen.insert(id) && self.is_live(id) {
                        found.push(id);
                        frontier.extend(visit(self, id).into_iter().flatten());
                    }
                }
            }
            self.cycle_credit = self.cycle_credit.saturating_sub(found.len());
        }
        // A graph with as many edges as nodes has a cycle.
        if found.len() >= 2 && incidences >= found.len() + variables.len() {
            self.settle(&found)?;
            self.propagate()?;
        }
        Ok(())
    }
}

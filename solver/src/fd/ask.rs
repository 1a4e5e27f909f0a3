//! Whether the constraints entail a statement: each way is tried, and undone.
//!
//! A verdict must not be lost as domains narrow. Propagation reasons linearly only about cycles whose
//! variables have no bounds, or creep, so a trial does that for every cycle near the statement.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::lattice::Relaxation;
use super::propagators::Signal;
use super::store::Failure;
use super::threshold::verdict_of_bounds;
use super::{Comparison, Domain, Formula, Function, Node, Operand, Origin, Solver, Var};

/// Linear reasoning takes in this many propagators, the nearest first.
const MOST_RELAXED: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Decided(bool),
    /// There will be a signal with this origin when asking again could find more.
    Undecided(Origin),
}

/// Some live propagators that are connected, and their variables.
struct Neighbourhood {
    propagators: Vec<u32>,
    variables: Vec<Var>,
    has_cycle: bool,
}

/// `<` and `>` between the sides of a comparison that is wanted to say that they differ. Of a
/// disequation alone, neither propagation nor linear reasoning can make anything.
fn strict_cases(formula: &Formula, wanted: bool) -> Option<[Formula; 2]> {
    use Function::{Add, Multiply, Negate, Subtract};
    let (last, sides) = formula.nodes().split_last()?;
    let difference = if wanted { Comparison::NotEqual } else { Comparison::Equal };
    let always_has_a_value = |node: &Node| {
        matches!(node, Node::Operand(_) | Node::Apply(Add | Subtract | Multiply | Negate))
    };
    (matches!(last, Node::Compare(it) if *it == difference) && sides.iter().all(always_has_a_value))
        .then(|| {
            [Comparison::Less, Comparison::Greater]
                .map(|it| sides.iter().cloned().chain([Node::Compare(it)]).collect())
        })
}

impl Solver {
    /// A statement is entailed if its negation is refuted.
    pub fn ask(&mut self, formula: &Formula, variables: &[Var]) -> Verdict {
        self.decide(formula, variables)
            .map_or_else(|read| Verdict::Undecided(self.watch(read)), Verdict::Decided)
    }

    /// The verdict, or else the variables on whose change there could be one, in order.
    pub fn decide(&mut self, formula: &Formula, variables: &[Var]) -> Result<bool, Vec<Var>> {
        if let Some(verdict) = verdict_of_bounds(&self.store, formula, variables) {
            return Ok(verdict);
        }
        let mut read = variables.to_vec();
        for wanted in [true, false] {
            let mut refutes = |solver: &mut Solver, formula: &Formula, wanted| {
                solver.refutes(formula, variables, wanted, Some(&mut read))
            };
            // Both ways make an operand 0 or 1, so failing would not show which way was wrong.
            let is_refuted = (wanted || self.has_only_truth_values(formula, variables))
                && refutes(self, formula, wanted);
            let cases = strict_cases(formula, wanted);
            if is_refuted
                || cases.is_some_and(|cases| cases.iter().all(|case| refutes(self, case, true)))
            {
                return Ok(!wanted);
            }
        }
        read.sort_unstable();
        read.dedup();
        Err(read)
    }

    /// Whether propagation alone allows a statement, and refutes its negation.
    pub(super) fn plainly_entails(&mut self, formula: &Formula, variables: &[Var]) -> bool {
        !self.refutes(formula, variables, true, None)
            && self.has_only_truth_values(formula, variables)
            && self.refutes(formula, variables, false, None)
    }

    /// The origin of a signal for the next change to any of some variables.
    pub fn watch(&mut self, variables: Vec<Var>) -> Origin {
        self.attach(Box::new(Signal(variables)));
        self.new_origin()
    }

    /// The same for all that the constraints connect with those.
    pub fn watch_network(&mut self, variables: &[Var]) -> Origin {
        let network = self.neighbourhood(variables, usize::MAX);
        self.watch(network.variables)
    }

    fn has_only_truth_values(&self, formula: &Formula, variables: &[Var]) -> bool {
        formula.nodes().windows(2).all(|pair| match pair {
            [Node::Operand(Operand::Variable(index)), Node::IsTrue] => {
                self.store.lies_in(variables[*index], &Domain::between(0, 1)) == Some(true)
            }
            _ => true,
        })
    }

    /// With `read` it reasons linearly too. If it then does not refute, it adds there every variable
    /// that the trial could have depended on.
    fn refutes(
        &mut self,
        formula: &Formula,
        variables: &[Var],
        wanted: bool,
        read: Option<&mut Vec<Var>>,
    ) -> bool {
        let (mark, count, first) = (self.mark(), self.variable_count(), self.propagators.len());
        let outcome =
            self.post_formula(formula, variables, wanted).and_then(|()| self.finish_posting(first));
        let mut is_refuted = outcome == Err(Failure::Inconsistent);
        let Some(read) = read.filter(|_| !is_refuted) else {
            self.undo_to(mark);
            return is_refuted;
        };
        let changed: Vec<_> = self.store.changed_since(mark).collect();
        // The trial may have fixed the statement's own variables, and so cut them off.
        let near = self.neighbourhood(&[variables, &changed].concat(), MOST_RELAXED);
        is_refuted =
            outcome.is_ok() && near.has_cycle && !self.has_linear_solution(&near.propagators);
        self.undo_to(mark);
        read.extend(near.variables.into_iter().filter(|var| var.index() < count));
        let touched = changed.iter().chain(variables).filter(|var| var.index() < count);
        let mut woken: Vec<_> = touched.flat_map(|&var| self.propagators_on(var)).collect();
        woken.sort_unstable();
        woken.dedup();
        woken.into_iter().for_each(|id| read.extend(self.variables_of(id)));
        is_refuted
    }

    fn has_linear_solution(&mut self, propagators: &[u32]) -> bool {
        let mut relaxation = Relaxation::new(&self.store);
        propagators
            .iter()
            .for_each(|&id| self.propagators[id as usize].relax(&self.store, &mut relaxation));
        self.store.work += propagators.len();
        relaxation.has_solution(&self.store)
    }

    /// Breadth first from some variables, as far as `most` propagators.
    fn neighbourhood(&mut self, start: &[Var], most: usize) -> Neighbourhood {
        let (mut propagators, mut variables, mut has_cycle) = (Vec::new(), Vec::new(), false);
        let (mut seen_propagators, mut seen_variables) =
            (FxHashSet::default(), FxHashSet::default());
        for &root in start {
            let mut pending = VecDeque::from_iter(seen_variables.insert(root).then_some(root));
            while let Some(var) = pending.pop_front() {
                variables.push(var);
                let has_room = propagators.len() < most;
                let new = self.propagators_on(var).filter(|id| !seen_propagators.contains(id));
                for id in Vec::from_iter(new.filter(|_| has_room)) {
                    if propagators.len() == most
                        || !seen_propagators.insert(id)
                        || !self.is_live(id)
                    {
                        continue;
                    }
                    propagators.push(id);
                    for other in self
                        .variables_of(id)
                        .into_iter()
                        .filter(|&it| it != var && !self.store.is_fixed(it))
                    {
                        match seen_variables.insert(other) {
                            true => pending.push_back(other),
                            false => has_cycle = true,
                        }
                    }
                }
            }
        }
        Neighbourhood { propagators, variables, has_cycle }
    }
}

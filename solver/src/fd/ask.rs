//! Whether the constraints entail a statement: each way is tried, and undone.

use super::propagators::Signal;
use super::store::Failure;
use super::{Domain, Formula, Node, Operand, Origin, Solver, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Decided(bool),
    /// There will be a signal with this origin when asking again could find more.
    Undecided(Origin),
}

impl Solver {
    /// A statement is entailed if propagation refutes its negation.
    pub fn ask(&mut self, formula: &Formula, variables: &[Var]) -> Verdict {
        let mut read = variables.to_vec();
        for wanted in [true, false] {
            // Both ways make an operand 0 or 1, so failing would not show which way was wrong.
            if (wanted || self.has_only_truth_values(formula, variables))
                && self.refutes(formula, variables, wanted, &mut read)
            {
                return Verdict::Decided(!wanted);
            }
        }
        read.sort_unstable();
        read.dedup();
        Verdict::Undecided(self.watch(read))
    }

    /// The origin of a signal for the next change to any of some variables.
    pub fn watch(&mut self, variables: Vec<Var>) -> Origin {
        self.attach(Box::new(Signal(variables)));
        self.new_origin()
    }

    fn has_only_truth_values(&self, formula: &Formula, variables: &[Var]) -> bool {
        formula.nodes().windows(2).all(|pair| match pair {
            [Node::Operand(Operand::Variable(index)), Node::IsTrue] => {
                self.store.lies_in(variables[*index], &Domain::between(0, 1)) == Some(true)
            }
            _ => true,
        })
    }

    /// If it does not, adds to `read` every variable that the trial could have depended on.
    fn refutes(
        &mut self,
        formula: &Formula,
        variables: &[Var],
        wanted: bool,
        read: &mut Vec<Var>,
    ) -> bool {
        let (mark, count, first) = (self.mark(), self.variable_count(), self.propagators.len());
        let outcome =
            self.post_formula(formula, variables, wanted).and_then(|()| self.finish_posting(first));
        let is_refuted = outcome == Err(Failure::Inconsistent);
        let changed: Vec<_> = self.store.changed_since(mark).filter(|_| !is_refuted).collect();
        self.undo_to(mark);
        if !is_refuted {
            let touched = changed.iter().chain(variables).filter(|var| var.index() < count);
            let mut woken: Vec<_> = touched.flat_map(|&var| self.propagators_on(var)).collect();
            woken.sort_unstable();
            woken.dedup();
            woken.into_iter().for_each(|id| read.extend(self.variables_of(id)));
        }
        is_refuted
    }
}

//! What a solver knows about some variables, as plain data that another solver can be given.

use rustc_hash::{FxHashMap, FxHashSet};

use super::propagation::State;
use super::propagators::Operands;
use super::store::Literal;
use super::sum::Sum;
use super::{Domain, Function, Int, Rows, Solver, Task, Var};

/// What one propagator says. The file of each has the details.
#[derive(Clone)]
pub(super) enum Part {
    Linear { sum: Sum, is_equation: bool, truth: Literal },
    Member { var: Var, domain: Domain, truth: Literal },
    Either { left: Literal, right: Literal, truth: Literal },
    Parity([Literal; 3]),
    Application { function: Function, operands: Operands, is_defined: Literal },
    Different(Vec<Var>),
    Element { index: Var, items: Vec<Sum>, value: Var },
    Table { variables: Vec<Var>, rows: Rows, truth: Literal },
    Lexicographic(Vec<(Var, Var)>),
    Cardinality { variables: Vec<Var>, counts: Vec<(Int, Var)> },
    Circuit(Vec<Var>),
    Apart([(Var, Int); 2]),
    Cumulative { tasks: Vec<Task<Var>>, limit: Int },
}

impl Part {
    pub fn equation(sum: Sum) -> Part {
        Part::Linear { sum, is_equation: true, truth: Literal::TRUE }
    }
}

/// Every solution of the solver is one of its model. The reverse holds if each propagator has a [`Part`].
pub struct Model {
    pub(super) domains: FxHashMap<Var, Domain>,
    /// The variables that were asked for, and then those that constraints connect with them.
    pub(super) variables: Vec<Var>,
    pub(super) parts: Vec<Part>,
}

impl Model {
    pub fn variables(&self) -> &[Var] {
        &self.variables
    }
}

impl Solver {
    pub fn model_of(&mut self, wanted: &[Var]) -> Model {
        let mut model =
            Model { domains: FxHashMap::default(), variables: Vec::new(), parts: Vec::new() };
        let (mut met, mut next) = (FxHashSet::default(), 0);
        let meet = |model: &mut Model, solver: &Solver, var: Var| {
            model.domains.entry(var).or_insert_with(|| {
                model.variables.push(var);
                solver.domain(var)
            });
        };
        wanted.iter().chain([&Var::ONE]).for_each(|&var| meet(&mut model, self, var));
        while let Some(&var) = model.variables.get(next) {
            next += 1;
            if self.store.is_fixed(var) {
                continue;
            }
            for id in Vec::from_iter(self.propagators_on(var)) {
                if self.agenda.states[id as usize] != State::Subsumed && met.insert(id) {
                    self.variables_of(id).into_iter().for_each(|var| meet(&mut model, self, var));
                }
            }
        }
        let mut met = Vec::from_iter(met);
        met.sort_unstable();
        model
            .parts
            .extend(met.into_iter().filter_map(|id| self.propagators[id as usize].as_part()));
        self.store.work += model.variables.len() + model.parts.len();
        model
    }
}

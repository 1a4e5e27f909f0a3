//! One Pumpkin solver for a problem, which is run a budget at a time. Each run starts from the top, with all it has learnt.

use std::rc::Rc;

use pumpkin_conflict_resolvers::resolvers::{AnalysisMode, ResolutionResolver};
use pumpkin_core::Solver;
use pumpkin_core::options::{LearningOptions, RestartOptions, SolverOptions};
use pumpkin_core::predicates::Predicate;
use pumpkin_core::proof::{ConstraintTag, InferenceCode};
use pumpkin_core::results::{ProblemSolution, SatisfactionResult};
use pumpkin_core::termination::TerminationCondition;
use pumpkin_core::variables::{AffineView, DomainId};

use super::brancher::Chooser;
use super::problem::{Edge, Global, Problem, always, task_of};
use super::propagators::*;
use super::quantity::{Quantity, Signed, holds_at};
use super::tally::Tally;

/// How many learnt clauses are kept, of those that span few, some and many levels of choice.
const KEPT_CLAUSES: [usize; 3] = [20_000, 4000, 2000];

pub enum Outcome {
    /// The value of each variable.
    Solved(Vec<i32>),
    Refuted,
    Undecided,
    /// The solver is of no more use.
    Spoilt,
}

pub struct Learner<'p> {
    problem: &'p Problem,
    solver: Solver,
    resolver: ResolutionResolver,
    tag: ConstraintTag,
    pub chooser: Chooser,
    pub tally: Rc<Tally>,
}

struct Stop<F>(F);

impl<F: FnMut() -> bool> TerminationCondition for Stop<F> {
    fn should_stop(&mut self) -> bool {
        self.0()
    }
}

fn view(Quantity { signed, offset }: Quantity) -> AffineView<DomainId> {
    AffineView::new(signed.var(), signed.sign() as i32, offset as i32)
}

impl<'p> Learner<'p> {
    pub fn new(problem: &'p Problem, random: &mut fastrand::Rng) -> Learner<'p> {
        let [max_num_low_lbd_nogoods, max_num_mid_lbd_nogoods, max_num_high_lbd_nogoods] =
            KEPT_CLAUSES;
        let mut solver = Solver::with_options(SolverOptions {
            restart_options: RestartOptions { no_restarts: true, ..RestartOptions::default() },
            learning_options: LearningOptions {
                max_num_low_lbd_nogoods,
                max_num_mid_lbd_nogoods,
                max_num_high_lbd_nogoods,
                ..LearningOptions::default()
            },
            memory_preallocated: 0,
            ..SolverOptions::default()
        });
        problem.ranges.iter().for_each(|&(low, high)| _ = solver.new_bounded_integer(low, high));
        let (tag, tally) = (solver.new_constraint_tag(), Rc::<Tally>::default());
        let chooser = Chooser::new(problem, tally.clone(), random);
        let mut learner = Learner {
            problem,
            solver,
            resolver: ResolutionResolver::new(AnalysisMode::OneUIP, true, true),
            tag,
            chooser,
            tally,
        };
        learner.add_propagators();
        problem.clauses.iter().for_each(|clause| learner.add_clause(clause.iter().copied()));
        learner
    }

    fn add_propagators(&mut self) {
        let Learner { problem, solver, tag, .. } = self;
        let code = InferenceCode::unknown_label(*tag);
        solver.add_propagator(Watchdog::of(problem, self.tally.clone(), code.clone()));
        let orders = problem.pairs.iter().flat_map(|pair| {
            let (is_in_order, [one, other]) = (pair.is_in_order, pair.tasks);
            [
                Edge::new(is_in_order, one.end, other.start),
                Edge::new(!is_in_order, other.end, one.start),
            ]
        });
        let edges = Vec::from_iter(problem.edges.iter().copied().chain(orders));
        solver.add_propagator(Precedences::of(&edges, problem.variable_count(), code.clone()));
        for (condition, sum) in &problem.inequalities {
            solver.add_propagator(Inequality::of(problem, *condition, sum, code.clone()));
        }
        for resource in &problem.resources {
            if resource.is_shared {
                solver.add_propagator(Timetable::of(&resource.tasks, resource.limit, code.clone()));
            }
            if !problem.is_mostly_ordered {
                solver.add_propagator(Overload::of(&resource.tasks, resource.limit, code.clone()));
            }
        }
        for global in &problem.globals {
            match global {
                Global::Different(items) => {
                    solver.add_propagator(Different::of(items, code.clone()));
                    if items.len() > 2 {
                        let tasks = Vec::from_iter(items.iter().map(|&item| task_of(item, 1)));
                        solver.add_propagator(Overload::of(&tasks, 1, code.clone()));
                    }
                }
                Global::Circuit(successors) => {
                    _ = solver.add_propagator(Circuit::of(successors, code.clone()))
                }
                Global::Product(quantities) => {
                    _ = solver.add_propagator(Product::of(*quantities, code.clone()))
                }
                Global::Element { index, items, value } => {
                    let items = items.iter().copied().map(view);
                    solver
                        .add_constraint(pumpkin_constraints::element(
                            view(*index),
                            items,
                            view(*value),
                            *tag,
                        ))
                        .post();
                }
            }
        }
    }

    pub fn add_clause(&mut self, clause: impl IntoIterator<Item = Predicate>) {
        if !self.solver.is_inconsistent() {
            self.solver.add_clause(clause, self.tag);
        }
    }

    /// A statement that makes the cost at most `bound`, and is false only if that cannot be.
    pub fn cost_at_most(&mut self, bound: i64) -> Predicate {
        match self.problem.cost.as_quantity() {
            Some(cost) => cost.at_most(bound),
            None if self.solver.is_inconsistent() => always(),
            None => {
                let (condition, excess) = (
                    self.solver.new_literal().get_true_predicate(),
                    self.problem.cost.clone().plus(-bound),
                );
                let code = InferenceCode::unknown_label(self.tag);
                self.solver.add_propagator(Inequality::of(self.problem, condition, &excess, code));
                condition
            }
        }
    }

    /// Whether a bound is false whatever is chosen.
    pub fn is_refuted(&self, bound: Predicate) -> bool {
        let var = bound.get_domain();
        [self.solver.lower_bound(&var), self.solver.upper_bound(&var)]
            .iter()
            .all(|&end| !holds_at(bound, end))
    }

    /// What the cost is known to be at least.
    pub fn least_cost(&self) -> i64 {
        let low = |signed: Signed| {
            i64::from(self.solver.lower_bound(&view(Quantity { signed, offset: 0 })))
        };
        self.problem.cost.constant
            + self
                .problem
                .cost
                .terms
                .iter()
                .map(|&(signed, factor)| factor * low(signed))
                .sum::<i64>()
    }

    /// Searches until it has met so many conflicts, or `must_stop`, which is asked at each step.
    pub fn run(&mut self, conflicts: u64, mut must_stop: impl FnMut() -> bool) -> Outcome {
        let (tally, count) = (&self.tally, self.problem.variable_count() as u32);
        let last = tally.conflicts.get() + conflicts;
        let mut choices = tally.choices.get();
        let mut stop = Stop(|| {
            // Pumpkin 0.5 cannot go on after a stop with no choice to undo.
            let has_chosen = std::mem::replace(&mut choices, tally.choices.get()) < choices;
            tally.is_spoilt.get() || has_chosen && (tally.conflicts.get() >= last || must_stop())
        });
        let outcome = match self.solver.satisfy(&mut self.chooser, &mut stop, &mut self.resolver) {
            SatisfactionResult::Satisfiable(found) => Outcome::Solved(
                (0..count)
                    .map(|id| found.solution().get_integer_value(DomainId::new(id)))
                    .collect(),
            ),
            SatisfactionResult::Unsatisfiable(..) => Outcome::Refuted,
            SatisfactionResult::Unknown(..) => Outcome::Undecided,
        };
        if tally.is_spoilt.get() { Outcome::Spoilt } else { outcome }
    }
}

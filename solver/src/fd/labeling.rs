//! Depth-first search for values. It runs on the solver's own trail, and returns only for a
//! solution, for news that its owner must act on, or when its budget is spent.

use std::cmp::Ordering;

use super::propagation::Unfinished;
use super::store::{Change, Failure, Outcome};
use super::{Int, News, Solver, Var};

const VARIABLES_COMPARED_PER_WORK: usize = 32;

/// Which variable is next. Of equals, the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Selection {
    #[default]
    Leftmost,
    SmallestDomain,
    /// Then the one with the most propagators.
    MostConstrained,
    LeastMinimum,
    GreatestMaximum,
    Random,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Up,
    Down,
    Random,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Branching {
    /// A value, or else not that value.
    #[default]
    Step,
    /// Each value in turn.
    Enumerate,
    /// One half of the range, or else the other.
    Bisect,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Strategy {
    pub selection: Selection,
    pub order: Order,
    pub branching: Branching,
    pub seed: u64,
}

/// What a search asks of its owner.
pub trait Guide {
    /// Whether the owner must see this before the search goes deeper.
    fn must_stop_for(&self, news: News) -> bool;

    /// How the values of a variable are ordered, if not as numbers.
    fn order_of(&self, solver: &Solver, var: Var) -> Option<fn(i64, i64) -> Ordering>;
}

/// Where a search has stopped. Resuming it after a solution or news leaves that branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Solved {
        is_last: bool,
    },
    /// The owner searches the rest of this branch itself.
    Interrupted {
        is_last: bool,
    },
    Paused,
    Exhausted,
}

#[derive(Clone, Copy, Debug)]
pub struct LabelingId(pub usize);

#[derive(Clone, Default)]
pub(super) struct Labeling {
    variables: Vec<Var>,
    strategy: Strategy,
    decisions: Vec<Decision>,
    /// The variables before this place are fixed.
    first_open: usize,
    must_backtrack: bool,
    random: Option<fastrand::Rng>,
    /// The propagation of its latest branch, with how much news there was before that.
    unfinished: Option<(Box<Unfinished>, usize)>,
}

/// A branch that has been taken, whose alternative has not.
#[derive(Clone)]
struct Decision {
    mark: usize,
    first_open: usize,
    var: Var,
    value: Int,
    branching: Branching,
}

impl Solver {
    /// Its variables must have finite domains. It lasts until this is undone.
    pub fn start_labeling(&mut self, variables: Vec<Var>, strategy: Strategy) -> LabelingId {
        self.labelings.push(Labeling { variables, strategy, ..Labeling::default() });
        self.store.trail.push(Change::NewLabeling);
        LabelingId(self.labelings.len() - 1)
    }

    /// How many choices labeling has made, and gone back to, since the last call.
    pub fn take_labeling_counts(&mut self) -> (u64, u64) {
        std::mem::take(&mut self.labeling_counts)
    }

    /// Goes on from the state in which the search last stopped. With a `ceiling`, its variable is
    /// kept below the value. `budget` is in units of work.
    pub fn label(
        &mut self,
        id: LabelingId,
        ceiling: Option<&(Var, Int)>,
        budget: usize,
        guide: &impl Guide,
    ) -> Outcome<Step> {
        let mut labeling = std::mem::take(&mut self.labelings[id.0]);
        let step = labeling.resume(self, ceiling, self.store.work + budget, guide);
        self.labelings[id.0] = labeling;
        self.has_run_out = step == Err(Failure::OutOfTime);
        step
    }
}

impl Labeling {
    fn resume(
        &mut self,
        solver: &mut Solver,
        ceiling: Option<&(Var, Int)>,
        deadline: usize,
        guide: &impl Guide,
    ) -> Outcome<Step> {
        loop {
            let (outcome, old_news) = if let Some((unfinished, old_news)) = self.unfinished.take() {
                let budget = deadline.saturating_sub(solver.store.work);
                (solver.go_on_propagating(*unfinished, budget), old_news)
            } else {
                let (branched, old_news) = if self.must_backtrack {
                    let Some(decision) = self.decisions.pop() else { return Ok(Step::Exhausted) };
                    solver.undo_to(decision.mark);
                    solver.labeling_counts.1 += 1;
                    let old_news = solver.news.len();
                    (self.take_alternative(solver, decision, guide), old_news)
                } else {
                    let Some(var) = self.select(solver) else {
                        self.must_backtrack = true;
                        return Ok(Step::Solved { is_last: self.decisions.is_empty() });
                    };
                    if self.strategy.selection != Selection::Leftmost {
                        solver.store.work +=
                            (self.variables.len() - self.first_open) / VARIABLES_COMPARED_PER_WORK;
                    }
                    let old_news = solver.news.len();
                    (self.branch(solver, var, guide), old_news)
                };
                solver.store.work += 1;
                let outcome = branched
                    .and_then(|()| {
                        ceiling.map_or(Ok(()), |(var, value)| {
                            solver.store.at_most(*var, &value.previous())
                        })
                    })
                    .and_then(|()| solver.propagate_until(deadline));
                (outcome, old_news)
            };
            self.must_backtrack = outcome.is_err();
            match outcome {
                Err(Failure::Inconsistent) => solver.abandon_propagation(),
                Err(failure) => return Err(failure),
                Ok(Some(unfinished)) => {
                    self.unfinished = Some((unfinished, old_news));
                    return Ok(Step::Paused);
                }
                Ok(None)
                    if solver.news[old_news..]
                        .iter()
                        .any(|&it| guide.must_stop_for(solver.as_news(it))) =>
                {
                    self.must_backtrack = true;
                    return Ok(Step::Interrupted { is_last: self.decisions.is_empty() });
                }
                Ok(None) => {}
            }
            if solver.store.work >= deadline {
                return Ok(Step::Paused);
            }
        }
    }

    fn random(&mut self) -> &mut fastrand::Rng {
        self.random.get_or_insert_with(|| fastrand::Rng::with_seed(self.strategy.seed))
    }

    #[inline]
    fn select(&mut self, solver: &Solver) -> Option<Var> {
        let store = &solver.store;
        self.first_open +=
            self.variables[self.first_open..].iter().position(|&var| !store.is_fixed(var))?;
        let mut open =
            self.variables[self.first_open..].iter().copied().filter(|&var| !store.is_fixed(var));
        match self.strategy.selection {
            Selection::Leftmost => open.next(),
            Selection::SmallestDomain => {
                let mut best = (u64::MAX, self.variables[self.first_open]);
                for var in open {
                    let size = store.size(var);
                    if size < best.0 {
                        best = (size, var);
                    }
                    if size == 2 {
                        break;
                    }
                }
                Some(best.1)
            }
            Selection::MostConstrained => {
                open.min_by_key(|&var| (store.size(var), !solver.degree(var)))
            }
            Selection::LeastMinimum => open.min_by_key(|&var| store.min(var)),
            Selection::GreatestMaximum => open.min_by_key(|&var| std::cmp::Reverse(store.max(var))),
            Selection::Random => {
                let open: Vec<_> = open.collect();
                self.random().choice(open)
            }
        }
    }

    fn first_value(
        &mut self,
        solver: &Solver,
        var: Var,
        order: Option<fn(i64, i64) -> Ordering>,
    ) -> Int {
        let store = &solver.store;
        match (self.strategy.order, order) {
            (Order::Random, _) if store.is_word(var) => {
                let point = self.random().i64(store.low(var)..=store.high(var));
                store.domain(var).first_from(&point.into())
            }
            (Order::Up, Some(order)) => {
                store.values(var).min_by(|&a, &b| order(a, b)).map(Int::Word)
            }
            (Order::Down, Some(order)) => {
                store.values(var).max_by(|&a, &b| order(a, b)).map(Int::Word)
            }
            (Order::Down, None) => Some(store.max(var)),
            _ => None,
        }
        .unwrap_or_else(|| store.min(var))
    }

    #[inline]
    fn branch(&mut self, solver: &mut Solver, var: Var, guide: &impl Guide) -> Outcome {
        let order = guide.order_of(solver, var);
        let branching = match self.strategy.branching {
            Branching::Bisect if order.is_some() => Branching::Step,
            branching => branching,
        };
        let value = if branching == Branching::Bisect {
            let (min, max) = (solver.store.min(var), solver.store.max(var));
            (&min + &max).quotient(&Int::Word(2)).min(max.previous())
        } else {
            self.first_value(solver, var, order)
        };
        let mark = solver.mark();
        solver.labeling_counts.0 += 1;
        let outcome = match (branching, self.strategy.order) {
            (Branching::Bisect, Order::Down) => solver.store.at_least(var, &value.next()),
            (Branching::Bisect, _) => solver.store.at_most(var, &value),
            _ => solver.store.assign(var, &value),
        };
        self.decisions.push(Decision { mark, first_open: self.first_open, var, value, branching });
        outcome
    }

    #[inline]
    fn take_alternative(
        &mut self,
        solver: &mut Solver,
        decision: Decision,
        guide: &impl Guide,
    ) -> Outcome {
        let Decision { var, value, first_open, branching, .. } = decision;
        self.first_open = first_open;
        match (branching, self.strategy.order) {
            (Branching::Bisect, Order::Down) => solver.store.at_most(var, &value),
            (Branching::Bisect, _) => solver.store.at_least(var, &value.next()),
            (Branching::Step, _) => solver.store.remove(var, &value),
            // Nobody needs to hear of the removal, since a value is given at once.
            (Branching::Enumerate, _) => {
                solver.store.remove(var, &value)?;
                if solver.store.is_fixed(var) { Ok(()) } else { self.branch(solver, var, guide) }
            }
        }
    }
}

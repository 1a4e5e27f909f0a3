//! What one thread does: it restarts a complete search, and between restarts tries neighbourhoods of the best
//! solution for as long as they pay. Threads differ in their seeds and in how they share out their work.

use std::sync::Arc;

use super::board::{Board, Ending, Solution};
use super::learner::{Learner, Outcome};
use super::neighbourhoods::Neighbourhoods;
use super::problem::Problem;

/// The conflicts before the first restart, and how many more each later one is given.
const FIRST_RUN: f64 = 64.0;
const RUN_GROWTH: f64 = 1.03;
/// The conflicts that one neighbourhood is given, and one guess at the bound.
const NEIGHBOURHOOD_RUN: u64 = 60;
const PROBE_RUN: u64 = 30;
/// So many parts of a problem are built in the time of one choice.
const PARTS_PER_WORK: u64 = 20;
/// After this many steps a thread looks whether it is still wanted, and reports if it is paced.
const PACE: u64 = 128;

type Progress = Result<(), Ending>;

struct Thread<'b> {
    board: &'b Board,
    problem: &'b Problem,
    learner: Learner<'b>,
    neighbourhoods: Neighbourhoods,
    random: fastrand::Rng,
    best: Option<Arc<Solution>>,
    /// A solution as good as that, around which neighbourhoods are made. It moves across plateaus, unseen by the owner.
    centre: Vec<i32>,
    refusals_known: usize,
    /// How much better than the best the next solution is meant to be.
    leap: i64,
    /// The work that neighbourhoods may yet take, and how much they get for each unit of the complete search.
    credit: f64,
    share: f64,
    least_share: f64,
    has_probed: bool,
    steps: u64,
}

pub fn work(board: &Board, problem: &Problem, seed: u64, number: usize) -> Ending {
    let mut random = fastrand::Rng::with_seed(seed.wrapping_add(number as u64));
    let least_share: f64 = if number % 2 == 1 { 8.0 } else { 0.05 };
    let mut thread = Thread {
        board,
        problem,
        learner: Learner::new(problem, &mut random),
        neighbourhoods: Neighbourhoods::of(problem),
        random,
        best: None,
        centre: Vec::new(),
        refusals_known: 0,
        leap: 1,
        credit: 0.0,
        share: least_share.max(1.0),
        least_share,
        has_probed: false,
        steps: 0,
    };
    let mut run = FIRST_RUN;
    loop {
        if let Err(ending) = thread.take_turn(run as u64) {
            return ending;
        }
        run *= if thread.leap == 1 { RUN_GROWTH } else { 1.0 };
    }
}

/// Whether a thread must stop. It is asked at each step.
fn step(board: &Board, steps: &mut u64) -> bool {
    *steps += 1;
    if steps.is_multiple_of(PACE) {
        board.keep_pace();
    }
    board.is_over()
}

impl Thread<'_> {
    fn take_turn(&mut self, conflicts: u64) -> Progress {
        self.catch_up()?;
        // A loose problem is solved soonest by keeping to one order, and a tight one by following conflicts.
        let is_greedy = self.best.is_none() && !self.learner.chooser.is_greedy;
        self.learner.chooser.is_greedy = is_greedy;
        let before = self.learner.tally.work();
        let aim = self
            .best
            .as_ref()
            .map(|best| best.cost.saturating_sub(self.leap).max(self.board.bound()));
        let is_better = self.search(aim.filter(|_| self.leap > 1), conflicts)?;
        let spent = self.learner.tally.work() - before;
        self.leap = if is_better { self.leap.saturating_mul(2) } else { (self.leap / 4).max(1) };
        self.learner.chooser.is_greedy &= !is_better;
        self.credit +=
            if self.best.is_some() || is_better { self.share * spent as f64 } else { 0.0 };
        self.catch_up()?;
        while self.credit > 0.0 && self.best.is_some() {
            self.try_neighbourhood()?;
        }
        if !is_better && self.best.is_some() && !std::mem::replace(&mut self.has_probed, true) {
            self.raise_bound()?;
        }
        Ok(())
    }

    /// Takes in what the threads have found, and what the owner has refused.
    fn catch_up(&mut self) -> Progress {
        for refusal in self.board.refusals_from(self.refusals_known) {
            self.refusals_known += 1;
            self.learner.add_clause(refusal);
        }
        if let Some(best) =
            self.board.best().filter(|it| self.best.as_ref().is_none_or(|own| it.cost < own.cost))
        {
            let is_better = self.learner.cost_at_most(best.cost - 1);
            self.learner.add_clause([is_better]);
            self.learner.chooser.follow(&best.values);
            self.centre.clone_from(&best.values);
            if self.best.replace(best).is_none() {
                self.learner.chooser.offer_orders(self.problem);
            }
        }
        match &self.best {
            Some(best) if best.cost <= self.board.bound() => Err(Ending::Exhausted),
            _ if self.board.is_over() => Err(Ending::GivenUp),
            _ => Ok(()),
        }
    }

    /// One run of the complete search, for a cost of at most `aim`. Whether it has found a better solution.
    fn search(&mut self, aim: Option<i64>, conflicts: u64) -> Result<bool, Ending> {
        let Thread { board, learner, steps, .. } = self;
        let statement = aim.map(|aim| learner.cost_at_most(aim));
        learner.chooser.aim = statement;
        let found = match learner.run(conflicts, || step(board, steps)) {
            Outcome::Solved(values) => Some(values),
            Outcome::Undecided => None,
            Outcome::Refuted => return Err(Ending::Exhausted),
            Outcome::Spoilt => return Err(Ending::GivenUp),
        };
        let refuted = aim.filter(|_| statement.is_some_and(|it| learner.is_refuted(it)));
        board.raise_bound(refuted.map_or(i64::MIN, |aim| aim + 1).max(learner.least_cost()));
        Ok(found.is_some_and(|values| board.propose(self.problem.cost.value_in(&values), values)))
    }

    /// Finds by halving how low a cost is quickly refuted.
    fn raise_bound(&mut self) -> Progress {
        let mut high = i64::MAX;
        while let Some(best) = &self.best {
            let low = self.board.bound();
            high = high.min(best.cost);
            if low >= high {
                break;
            }
            let aim = low + (high - low) / 2;
            self.search(Some(aim), PROBE_RUN)?;
            self.catch_up()?;
            if self.board.bound() <= aim {
                high = aim;
            }
        }
        Ok(())
    }

    fn try_neighbourhood(&mut self) -> Progress {
        let Some(first_cost) = self.best.as_ref().map(|best| best.cost) else { return Ok(()) };
        let smaller = self.neighbourhoods.around(self.problem, &self.centre, &mut self.random);
        let mut learner = Learner::new(&smaller, &mut self.random);
        learner.chooser.offer_orders(&smaller);
        self.board.refusals_from(0).into_iter().for_each(|refusal| learner.add_clause(refusal));
        // With no guide, a solution of the same cost is likely to be another.
        let may_tie = self.random.bool();
        let (mut most, mut least_found) = (first_cost - i64::from(!may_tie), first_cost);
        if !may_tie {
            learner.chooser.follow(&self.centre);
        }
        let was_exhausted = loop {
            let is_good = learner.cost_at_most(most);
            learner.add_clause([is_good]);
            let least = learner.least_cost();
            learner.chooser.aim =
                (least < most).then(|| learner.cost_at_most(least.midpoint(most)));
            // Each solution counts too, or a run of small gains would never end.
            learner.tally.conflicts.update(|count| count + 2);
            let left = NEIGHBOURHOOD_RUN.saturating_sub(learner.tally.conflicts.get());
            let values = match learner.run(left, || step(self.board, &mut self.steps)) {
                Outcome::Solved(values) => values,
                outcome => break matches!(outcome, Outcome::Refuted),
            };
            let cost = self.problem.cost.value_in(&values);
            if cost < least_found && !self.board.propose(cost, values.clone()) {
                break false;
            }
            learner.chooser.follow(&values);
            (self.centre, most, least_found) = (values, cost - 1, cost);
        };
        self.learner.chooser.follow(&self.centre);
        self.neighbourhoods
            .adapt(was_exhausted, learner.tally.conflicts.get() as f64 / NEIGHBOURHOOD_RUN as f64);
        self.credit -= (learner.tally.work() + 1 + smaller.size() as u64 / PARTS_PER_WORK) as f64;
        let change = if least_found < first_cost { 1.5 } else { 0.9 };
        self.share = (self.share * change).clamp(self.least_share, 8.0);
        self.catch_up()
    }
}

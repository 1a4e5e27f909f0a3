//! Makes the solver's choices.
//!
//! It decides first the statements that recent conflicts were most about, each as the best solution has it. That keeps
//! the search near that solution. What is left is filled in greedily: tasks as early as they can start, and
//! other variables on the side that costs least.

use std::rc::Rc;

use pumpkin_core::branching::{Brancher, BrancherEvent, SelectionContext};
use pumpkin_core::containers::KeyValueHeap;
use pumpkin_core::predicates::{Predicate, PredicateType};
use pumpkin_core::variables::DomainId;
use rustc_hash::FxHashMap;

use super::problem::Problem;
use super::quantity::{Quantity, Signed, holds_at};
use super::tally::Tally;

const DECAY: f64 = 0.95;
const GREATEST_ACTIVITY: f64 = 1e100;
/// A wider range is halved, since refuting its values one by one could take for ever.
const NARROW: i64 = 32;
/// The most constrained variable is looked for among so many, and no more of its values are counted.
const LOOKED_AT: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// It has two values, and this choice.
    Boolean(usize),
    /// It is a time that follows from the order of tasks, so it is no use to choose its bounds.
    Ordered,
    Plain,
}

#[derive(Debug)]
pub struct Chooser {
    roles: Vec<Role>,
    choices: Vec<Predicate>,
    numbers: FxHashMap<Predicate, usize>,
    activities: KeyValueHeap<usize, f64>,
    bump: f64,
    /// The choices that were found to be settled, and so are out of the heap.
    settled: Vec<usize>,
    decisions: Vec<Decision>,
    starts: Vec<Quantity>,
    /// All variables, the user's first, each so signed that less is better.
    order: Vec<Signed>,
    first_open: usize,
    listed_count: usize,
    /// The value that each variable had last, or has in the best solution.
    phases: Vec<Option<i32>>,
    has_guide: bool,
    /// A bound on the cost, to be tried before all else.
    pub aim: Option<Predicate>,
    /// Whether conflicts are not to sway it.
    pub is_greedy: bool,
    tally: Rc<Tally>,
}

#[derive(Debug)]
struct Decision {
    statement: Predicate,
    settled_count: usize,
    first_open: usize,
}

fn bounds(context: &SelectionContext, signed: Signed) -> (i64, i64) {
    let [low, high] =
        [context.lower_bound(signed.var()), context.upper_bound(signed.var())].map(i64::from);
    if signed.is_negated() { (-high, -low) } else { (low, high) }
}

/// How many values a variable has left, or about that if they lie far apart.
fn size(context: &SelectionContext, var: DomainId) -> usize {
    let values = context.lower_bound(var)..=context.upper_bound(var);
    let span = values.end().abs_diff(*values.start()) as usize + 1;
    if span > LOOKED_AT {
        span
    } else {
        values.filter(|&value| context.contains(var, value)).count()
    }
}

impl Chooser {
    pub fn new(problem: &Problem, tally: Rc<Tally>, random: &mut fastrand::Rng) -> Chooser {
        let count = problem.variable_count();
        let (mut starts, mut roles) =
            (Vec::from_iter(problem.tasks().iter().map(|it| it.start)), vec![Role::Plain; count]);
        random.shuffle(&mut starts);
        let shared = problem.resources.iter().filter(|it| it.is_shared).flat_map(|it| &it.tasks);
        starts.iter().for_each(|start| roles[start.signed.index() / 2] = Role::Ordered);
        shared.for_each(|task| roles[task.start.signed.index() / 2] = Role::Plain);
        let (order, listed_count) = order_of(problem);
        let mut chooser = Chooser {
            roles,
            choices: Vec::new(),
            numbers: FxHashMap::default(),
            activities: KeyValueHeap::default(),
            bump: 1.0,
            settled: Vec::new(),
            decisions: Vec::new(),
            starts,
            order,
            first_open: 0,
            listed_count,
            phases: vec![None; count],
            has_guide: false,
            aim: None,
            is_greedy: false,
            tally,
        };
        for (id, &(low, high)) in
            (1..).zip(&problem.ranges).filter(|(_, (low, high))| high - low == 1)
        {
            let number =
                chooser.add_choice(Signed::of(DomainId::new(id)).at_least(low.max(high).into()));
            chooser.activities.delete_key(number);
            chooser.roles[id as usize] = Role::Boolean(number);
        }
        chooser
    }

    fn add_choice(&mut self, statement: Predicate) -> usize {
        self.activities.grow(self.choices.len(), 0.0);
        self.choices.push(statement);
        self.choices.len() - 1
    }

    /// From now on, choices follow these values.
    pub fn follow(&mut self, values: &[i32]) {
        self.phases.iter_mut().zip(values).for_each(|(phase, &value)| *phase = Some(value));
        self.has_guide = true;
    }

    /// Offers the orders of all pairs as choices, so that a schedule is rebuilt as its guide has it.
    pub fn offer_orders(&mut self, problem: &Problem) {
        for pair in &problem.pairs {
            if let Role::Boolean(number) = self.roles[pair.is_in_order.get_domain().id() as usize] {
                self.activities.restore_key(number);
            }
        }
    }

    fn most_active(&mut self, context: &SelectionContext) -> Option<Predicate> {
        loop {
            let number = *self.activities.peek_max()?.0;
            let statement = self.choices[number];
            if !context.is_predicate_assigned(statement) {
                let phase = self.phases[statement.get_domain().id() as usize];
                return Some(if phase.is_some_and(|it| holds_at(statement, it)) {
                    statement
                } else {
                    !statement
                });
            }
            self.activities.delete_key(number);
            self.settled.push(number);
        }
    }

    fn earliest_start(&self, context: &SelectionContext) -> Option<Predicate> {
        let windows = self.starts.iter().map(|start| (bounds(context, start.signed), start));
        let open = windows.filter(|((low, high), _)| low < high);
        let ((low, _), start) =
            open.min_by_key(|((low, high), start)| (low + start.offset, high + start.offset))?;
        Some(start.signed.at_most(low))
    }

    fn next_in_order(&mut self, context: &SelectionContext) -> Option<Predicate> {
        let is_open = |signed: &Signed| !context.is_integer_fixed(signed.var());
        self.first_open += self.order[self.first_open..].iter().position(is_open)?;
        let rivals = &self.order[self.first_open
            ..self.listed_count.clamp(self.first_open + 1, self.first_open + LOOKED_AT)];
        let signed =
            rivals.iter().copied().filter(is_open).min_by_key(|it| size(context, it.var()))?;
        let (low, high) = bounds(context, signed);
        let guide = self.phases[signed.index() / 2]
            .filter(|_| self.has_guide && self.first_open < self.listed_count);
        Some(
            match guide
                .map(|value| signed.sign() * i64::from(value))
                .filter(|it| (low..=high).contains(it))
            {
                Some(value) if value < high => signed.at_most(value),
                Some(value) => signed.at_least(value),
                None if high - low > NARROW => signed.at_most(low + (high - low) / 2),
                None => signed.at_most(low),
            },
        )
    }
}

/// The variables in the order in which they are filled in, and how many of the first the user has listed.
fn order_of(problem: &Problem) -> (Vec<Signed>, usize) {
    let count = problem.variable_count();
    let mut signs = Vec::from_iter((0..count as u32).map(|id| (Signed::of(DomainId::new(id)), 0)));
    problem.penalties.iter().for_each(|&penalty| signs[penalty.0.index() / 2] = penalty);
    let mut is_placed = vec![false; count];
    let mut place = |id: u32| {
        (!std::mem::replace(&mut is_placed[id as usize], true)).then_some(signs[id as usize])
    };
    let cost = problem.cost.as_quantity().map(|it| it.signed.var());
    let listed = problem.decisions.iter().filter(|&&var| Some(var) != cost);
    let mut order = Vec::from_iter(listed.filter_map(|var| place(var.id())));
    order.sort_by_key(|&(_, weight)| -weight);
    let listed_count = order.len();
    order.extend(cost.iter().map(DomainId::id).chain(1..count as u32).filter_map(place));
    (order.into_iter().map(|it| it.0).collect(), listed_count)
}

impl Brancher for Chooser {
    fn next_decision(&mut self, context: &mut SelectionContext) -> Option<Predicate> {
        self.tally.choices.update(|count| count + 1);
        let statement = self
            .aim
            .filter(|&aim| !context.is_predicate_assigned(aim))
            .or_else(|| (!self.is_greedy).then(|| self.most_active(context))?)
            .or_else(|| self.earliest_start(context))
            .or_else(|| self.next_in_order(context))?;
        self.decisions.push(Decision {
            statement,
            settled_count: self.settled.len(),
            first_open: self.first_open,
        });
        Some(statement)
    }

    fn synchronise(&mut self, context: &mut SelectionContext) {
        while let Some(undone) =
            self.decisions.pop_if(|it| !context.is_predicate_assigned(it.statement))
        {
            self.settled
                .drain(undone.settled_count..)
                .for_each(|number| self.activities.restore_key(number));
            self.first_open = undone.first_open;
        }
    }

    fn on_conflict(&mut self) {
        self.tally.conflicts.update(|count| count + 1);
        self.bump /= DECAY;
        if self.bump > GREATEST_ACTIVITY {
            self.activities.divide_values(self.bump);
            self.bump = 1.0;
        }
    }

    fn on_appearance_in_conflict_predicate(&mut self, statement: Predicate) {
        let number = match self.roles.get(statement.get_domain().id() as usize) {
            Some(&Role::Boolean(number)) => number,
            Some(Role::Ordered) | None => return,
            Some(Role::Plain) => {
                let is_negative = matches!(
                    statement.get_predicate_type(),
                    PredicateType::UpperBound | PredicateType::NotEqual
                );
                let statement = if is_negative { !statement } else { statement };
                self.numbers.get(&statement).copied().unwrap_or_else(|| {
                    self.numbers.insert(statement, self.choices.len());
                    self.add_choice(statement)
                })
            }
        };
        self.activities.restore_key(number);
        self.activities.increment(number, self.bump);
    }

    fn on_unassign_integer(&mut self, var: DomainId, value: i32) {
        if let Some(phase) = self.phases.get_mut(var.id() as usize).filter(|_| !self.has_guide) {
            *phase = Some(value);
        }
    }

    fn subscribe_to_events(&self) -> Vec<BrancherEvent> {
        use BrancherEvent::*;
        vec![Conflict, Synchronise, AppearanceInConflictPredicate, UnassignInteger]
    }
}

//! The constraints that can be told, and the propagators that each global one becomes.

use super::propagators::*;
use super::store::{LIMIT, Literal, Outcome, require};
use super::sum::Sum;
use super::{Comparison, Domain, Formula, Int, Node, Rows, Solver, Var};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operand {
    /// An index into the variables that the constraint is told with.
    Variable(usize),
    Constant(Int),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Task<T = Operand> {
    pub start: T,
    pub duration: T,
    pub end: T,
    pub usage: T,
}

/// Its position and its extent, on each of two axes.
pub type Rectangle = [(Operand, Operand); 2];

/// From a state, on a letter, to a state.
pub type Transition = [Int; 3];

#[derive(Clone, Debug, PartialEq)]
pub enum Constraint {
    Formula(Formula),
    /// Each item compares so with the next.
    Chain(Vec<Operand>, Comparison),
    AllDifferent(Vec<Operand>),
    /// The same, with every value that is in no solution of it removed.
    AllDistinct(Vec<Operand>),
    /// Indices count from 1.
    Element {
        index: Operand,
        items: Vec<Operand>,
        value: Operand,
    },
    /// Each tuple is one of the rows, which are as long as it is.
    Table {
        tuples: Vec<Vec<Operand>>,
        rows: Rows,
    },
    /// Lists of one length, in the order of a dictionary.
    LexChain(Vec<Vec<Operand>>),
    /// Each item is a key, and each key, which is listed once, occurs as often as its count.
    /// With costs, which have a row for each item and a column for each key, the total is given.
    Cardinality {
        items: Vec<Operand>,
        counts: Vec<(Int, Operand)>,
        is_by_flow: bool,
        cost: Option<(Operand, Rows)>,
    },
    /// One of [`super::GLOBALS`]. An argument that is not a list is a list of one here.
    Global(&'static Global, Vec<Vec<Operand>>),
    Cumulative {
        tasks: Vec<Task>,
        limit: Int,
    },
    /// Starts, each with its duration.
    Serialized(Vec<(Operand, Int)>),
    Disjoint(Vec<Rectangle>),
    Automaton {
        word: Vec<Operand>,
        sources: Domain,
        sinks: Domain,
        transitions: Vec<Transition>,
    },
}

/// A solver, while one constraint is posted.
pub(super) struct Poster<'p> {
    pub solver: &'p mut Solver,
    pub variables: &'p [Var],
}

impl Solver {
    pub(super) fn post(&mut self, constraint: &Constraint, variables: &[Var]) -> Outcome {
        let mut poster = Poster { solver: self, variables };
        match constraint {
            Constraint::Formula(formula) => self.post_formula(formula, variables, true),
            Constraint::Chain(items, comparison) => items.windows(2).try_for_each(|pair| {
                let link =
                    pair.iter().cloned().map(Node::Operand).chain([Node::Compare(*comparison)]);
                self.post_formula(&link.collect(), variables, true)
            }),
            Constraint::AllDifferent(items) => poster.different(items, false).map(drop),
            Constraint::AllDistinct(items) => poster.different(items, true).map(drop),
            Constraint::Element { index, items, value } => poster.element(index, items, value),
            Constraint::Table { tuples, rows } => tuples.iter().try_for_each(|tuple| {
                let tuple = poster.vars(tuple);
                poster.solver.post_table(tuple, rows.clone(), Literal::TRUE)
            }),
            Constraint::LexChain(lists) => lists.windows(2).try_for_each(|pair| {
                let pairs = poster.vars(&pair[0]).into_iter().zip(poster.vars(&pair[1]));
                poster.solver.add(Lexicographic(pairs.collect()))
            }),
            Constraint::Cardinality { items, counts, is_by_flow, cost } => {
                poster.cardinality(items, counts, *is_by_flow)?;
                cost.as_ref()
                    .map_or(Ok(()), |(total, costs)| poster.cost(items, counts, total, costs))
            }
            Constraint::Global(global, arguments) => (global.post)(&mut poster, arguments),
            Constraint::Cumulative { tasks, limit } => poster.cumulative(tasks, limit),
            Constraint::Serialized(tasks) => poster.serialized(tasks),
            Constraint::Disjoint(rectangles) => poster.disjoint(rectangles),
            Constraint::Automaton { word, sources, sinks, transitions } => {
                poster.automaton(word, sources, sinks, transitions)
            }
        }
    }

    pub(super) fn post_table(&mut self, tuple: Vec<Var>, rows: Rows, truth: Literal) -> Outcome {
        let possible = self.variable_in(&Domain::between(-1, rows.len() as i64));
        self.add(Table::new(tuple, rows, possible, truth))
    }
}

/// Each two of some items.
fn pairs<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    items
        .iter()
        .enumerate()
        .flat_map(|(place, one)| items[place + 1..].iter().map(move |other| (one, other)))
}

impl Poster<'_> {
    pub fn sum(&self, operand: &Operand) -> Sum {
        match operand {
            Operand::Variable(index) => self.variables[*index].into(),
            Operand::Constant(value) => value.clone().into(),
        }
    }

    pub fn var(&mut self, operand: &Operand) -> Var {
        match operand {
            Operand::Variable(index) => self.solver.store.representative(self.variables[*index]),
            Operand::Constant(value) => self.solver.variable_in(&Domain::only(value.clone())),
        }
    }

    pub fn vars(&mut self, operands: &[Operand]) -> Vec<Var> {
        operands.iter().map(|operand| self.var(operand)).collect()
    }

    pub fn different(&mut self, items: &[Operand], is_by_matching: bool) -> Outcome<Vec<Var>> {
        let items = self.vars(items);
        let mut sorted = items.clone();
        sorted.sort_unstable();
        require(sorted.windows(2).all(|pair| pair[0] != pair[1]))?;
        self.solver.add(AllDifferent::new(sorted.clone()))?;
        if is_by_matching {
            self.solver.add(Distinct::new(sorted))?;
        }
        Ok(items)
    }

    fn element(&mut self, index: &Operand, items: &[Operand], value: &Operand) -> Outcome {
        let (index, value) = (self.var(index), self.var(value));
        self.solver.store.restrict(index, &Domain::between(1, items.len() as i64))?;
        let constant = |item| self.sum(item).as_constant().cloned();
        if let Some(items) = items.iter().map(constant).collect() {
            return self.solver.add(Lookup { index, items, value });
        }
        let items = self.vars(items);
        self.solver.add(Element { index, items, value })
    }

    fn cardinality(
        &mut self,
        items: &[Operand],
        counts: &[(Int, Operand)],
        is_by_flow: bool,
    ) -> Outcome {
        let (items, keys) =
            (self.vars(items), counts.iter().map(|count| count.0.clone()).collect());
        let counts: Vec<_> =
            counts.iter().map(|(key, count)| (key.clone(), self.var(count))).collect();
        let (store, length) = (&mut self.solver.store, Int::Word(items.len() as i64));
        items.iter().try_for_each(|&item| store.restrict(item, &keys))?;
        counts
            .iter()
            .try_for_each(|count| store.restrict(count.1, &Domain::between(0, length.clone())))?;
        if is_by_flow {
            let excess = counts.iter().fold(Sum::from(-&length), |sum, count| sum.plus(count.1));
            self.solver.post_linear(excess, true, Literal::TRUE)?;
        }
        self.solver.add(Cardinality::new(items, counts, is_by_flow))
    }

    fn cost(
        &mut self,
        items: &[Operand],
        counts: &[(Int, Operand)],
        total: &Operand,
        costs: &Rows,
    ) -> Outcome {
        let mut rest = self.sum(total);
        for (item, row) in items.iter().zip(costs.iter()) {
            let (item, cost) = (self.var(item), self.solver.new_variable());
            let rows =
                counts.iter().zip(row).map(|(count, cost)| [count.0.clone(), cost.clone()].into());
            self.solver.post_table(vec![item, cost], rows.collect(), Literal::TRUE)?;
            rest = rest.minus(cost);
        }
        self.solver.post_linear(rest, true, Literal::TRUE)
    }

    fn cumulative(&mut self, tasks: &[Task], limit: &Int) -> Outcome {
        let mut posted = Vec::new();
        for Task { start, duration, end, usage } in tasks {
            let [start, duration, end, usage] =
                [start, duration, end, usage].map(|it| self.var(it));
            self.solver.store.raise(duration, 1)?;
            self.solver.store.raise(usage, 0)?;
            self.solver.post_linear(
                Sum::from(start).plus(duration).minus(end),
                true,
                Literal::TRUE,
            )?;
            posted.push(Task { start, duration, end, usage });
        }
        self.solver.add(Cumulative::new(posted, limit.clone(), self.solver.keeps_first_strength))
    }

    fn serialized(&mut self, tasks: &[(Operand, Int)]) -> Outcome {
        require(tasks.iter().all(|task| task.1.sign() >= 0))?;
        let tasks: Vec<_> =
            tasks.iter().map(|(start, duration)| (self.var(start), duration.clone())).collect();
        pairs(&tasks).try_for_each(|(one, other)| {
            self.solver.add(Disjunctive([one.clone(), other.clone()]))
        })?;
        let lasting = |(start, duration): &(Var, Int)| {
            Some((*start, duration.as_word().filter(|it| (1..LIMIT).contains(it))?))
        };
        let tasks = Vec::from_iter(tasks.iter().filter_map(lasting));
        if tasks.len() > 2 && !self.solver.keeps_first_strength {
            self.solver.add(Overload::new(tasks))?;
        }
        Ok(())
    }

    fn disjoint(&mut self, rectangles: &[Rectangle]) -> Outcome {
        for (one, other) in pairs(rectangles) {
            let mut apart = [Literal::TRUE; 2];
            for (axis, truth) in apart.iter_mut().enumerate() {
                let [left, right] = [(); 2].map(|()| self.solver.new_literal());
                for (first, second, is_before) in [(one, other, left), (other, one, right)] {
                    let overlap = self
                        .sum(&first[axis].0)
                        .plus(self.sum(&first[axis].1))
                        .minus(self.sum(&second[axis].0));
                    self.solver.post_linear(overlap, false, is_before)?;
                }
                *truth = self.solver.new_literal();
                self.solver.add(Disjunction { left, right, truth: *truth })?;
            }
            self.solver.add(Disjunction {
                left: apart[0],
                right: apart[1],
                truth: Literal::TRUE,
            })?;
        }
        Ok(())
    }

    fn automaton(
        &mut self,
        word: &[Operand],
        sources: &Domain,
        sinks: &Domain,
        transitions: &[Transition],
    ) -> Outcome {
        let rows: Rows = transitions.iter().map(|transition| transition.clone().into()).collect();
        let mut state = self.solver.new_variable();
        self.solver.store.restrict(state, sources)?;
        for letter in word {
            let step = vec![state, self.var(letter), self.solver.new_variable()];
            state = step[2];
            self.solver.post_table(step, rows.clone(), Literal::TRUE)?;
        }
        self.solver.store.restrict(state, sinks)
    }
}

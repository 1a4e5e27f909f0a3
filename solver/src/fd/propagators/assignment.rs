//! Gives each variable a value, so that each value is used a number of times within its own limits,
//! and finds the pairs that no such assignment has. This is Régin's filtering, by flows.

use super::graph::Graph;
use crate::fd::store::{Outcome, require};

const NONE: u32 = u32::MAX;

/// Variables and values are indices.
#[derive(Clone, Default)]
pub struct Assignment {
    /// The values that each variable may take end here in `options`.
    ends: Vec<u32>,
    options: Vec<u32>,
    /// How often each value must be used, and may be.
    pub limits: Vec<(u32, u32)>,
    chosen: Vec<u32>,
    loads: Vec<u32>,
    /// For each value that a search has reached, the variable that would move to it.
    movers: Vec<u32>,
    queue: Vec<u32>,
    graph: Graph,
}

impl Assignment {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.options.clear();
        self.limits.clear();
    }

    #[inline]
    pub fn add_variable(&mut self, options: impl IntoIterator<Item = u32>) {
        self.options.extend(options);
        self.ends.push(self.options.len() as u32);
    }

    #[inline]
    fn span(&self, variable: usize) -> std::ops::Range<usize> {
        (if variable == 0 { 0 } else { self.ends[variable - 1] as usize })
            ..self.ends[variable] as usize
    }

    /// Fails if there is no assignment. Returns the work done.
    pub fn solve(&mut self) -> Outcome<usize> {
        let variables = self.ends.len();
        for (numbers, length, filling) in
            [(&mut self.chosen, variables, NONE), (&mut self.loads, self.limits.len(), 0)]
        {
            numbers.clear();
            numbers.resize(length, filling);
        }
        // Loads never fall, so the lower limits are met first and stay met.
        let needed: u32 = self.limits.iter().map(|limit| limit.0).sum();
        if needed > 0 {
            let placed =
                (0..variables).filter(|&variable| self.place(variable, |limit| limit.0)).count();
            require(placed == needed as usize)?;
        }
        for variable in 0..variables {
            require(self.chosen[variable] != NONE || self.place(variable, |limit| limit.1))?;
        }
        self.find_components();
        Ok(self.graph.size() / 4)
    }

    /// Assigns a variable, moving others along a shortest path to a value with room.
    fn place(&mut self, variable: usize, capacity: impl Fn((u32, u32)) -> u32) -> bool {
        let has_room = |loads: &[u32], value: u32| {
            loads[value as usize] < capacity(self.limits[value as usize])
        };
        if let Some(&value) =
            self.options[self.span(variable)].iter().find(|&&it| has_room(&self.loads, it))
        {
            self.chosen[variable] = value;
            self.loads[value as usize] += 1;
            return true;
        }
        self.movers.clear();
        self.movers.resize(self.limits.len(), NONE);
        self.queue.clear();
        self.queue.push(variable as u32);
        let mut next = 0;
        while let Some(&mover) = self.queue.get(next) {
            next += 1;
            for place in self.span(mover as usize) {
                let mut value = self.options[place];
                if self.movers[value as usize] != NONE {
                    continue;
                }
                self.movers[value as usize] = mover;
                if has_room(&self.loads, value) {
                    self.loads[value as usize] += 1;
                    while value != NONE {
                        let mover = self.movers[value as usize] as usize;
                        value = std::mem::replace(&mut self.chosen[mover], value);
                    }
                    return true;
                }
                self.queue
                    .extend((0..).zip(&self.chosen).filter(|it| *it.1 == value).map(|it| it.0));
            }
        }
        false
    }

    /// Of the graph whose nodes are the values, then one that trades room between them. A value
    /// leads to each other one that a variable could move to from it.
    fn find_components(&mut self) {
        let spare = self.limits.len() as u32;
        let mut by_value = std::mem::take(&mut self.queue);
        by_value.clear();
        by_value.extend(0..self.ends.len() as u32);
        by_value.sort_unstable_by_key(|&variable| self.chosen[variable as usize]);
        let mut graph = std::mem::take(&mut self.graph);
        graph.clear();
        let mut rest = &by_value[..];
        for (&load, limit) in self.loads.iter().zip(&self.limits) {
            let users;
            (users, rest) = rest.split_at(load as usize);
            let moves = users.iter().flat_map(|&user| &self.options[self.span(user as usize)]);
            graph.add_node(moves.copied().chain((load < limit.1).then_some(spare)));
        }
        graph.add_node(
            (0..spare).filter(|&value| self.loads[value as usize] > self.limits[value as usize].0),
        );
        graph.find_components();
        (self.graph, self.queue) = (graph, by_value);
    }

    /// The values that a variable has in no assignment.
    pub fn unsupported(&self, variable: usize) -> impl Iterator<Item = usize> {
        let component = |value: u32| self.graph.components[value as usize];
        let own = component(self.chosen[variable]);
        self.options[self.span(variable)]
            .iter()
            .filter(move |&&value| component(value) != own)
            .map(|&value| value as usize)
    }

    /// The values that every assignment uses, where each may be used once.
    pub fn vital(&self) -> impl Iterator<Item = usize> {
        let spare = self.graph.components[self.limits.len()];
        (0..self.limits.len())
            .filter(move |&value| self.loads[value] > 0 && self.graph.components[value] != spare)
    }
}

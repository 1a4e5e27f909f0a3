//! Flows through the graph of rows: down to expand a sum, and up to find the effects of a move.

use std::mem;

use smallvec::SmallVec;

use super::Rational;
use super::point::{Amount, Position};
use super::tableau::{Index, Tableau, Terms};

#[derive(Clone, Copy)]
enum Direction {
    /// From a basic variable to those in its row.
    Down,
    /// From a variable to its users.
    Up,
}

struct Node<T> {
    index: Index,
    /// How many edges have yet to deliver to this node.
    awaited: u32,
    amount: T,
}

/// The variables that a flow reached, with the amount that reached each, which may be zero.
pub struct Flow<T> {
    direction: Direction,
    nodes: SmallVec<[Node<T>; 8]>,
    /// Places in `nodes`, each after all that feed it.
    order: SmallVec<[u32; 8]>,
}

impl<T> Flow<T> {
    /// The variables, each after all that feed it.
    pub fn iter(&self) -> impl Iterator<Item = (Index, &T)> {
        self.order
            .iter()
            .map(|place| &self.nodes[*place as usize])
            .map(|node| (node.index, &node.amount))
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Valid only until the next flow in the same direction.
    pub fn contains(&self, tableau: &Tableau, index: Index) -> bool {
        self.place(tableau, index).is_some()
    }

    /// A variable's note of its place is believed only if the place agrees, so none is ever cleared.
    #[inline]
    fn place(&self, tableau: &Tableau, index: Index) -> Option<usize> {
        let place = tableau[index].places[self.direction as usize].get() as usize;
        self.nodes.get(place).is_some_and(|node| node.index == index).then_some(place)
    }
}

impl<T: Amount> Flow<T> {
    fn new(direction: Direction) -> Flow<T> {
        Flow { direction, nodes: SmallVec::new(), order: SmallVec::new() }
    }

    #[inline]
    fn reach(&mut self, tableau: &Tableau, index: Index) -> &mut Node<T> {
        let place = self.place(tableau, index).unwrap_or_else(|| {
            let place = self.nodes.len();
            tableau[index].places[self.direction as usize].set(place as u32);
            self.nodes.push(Node { index, awaited: 0, amount: T::default() });
            place
        });
        &mut self.nodes[place]
    }

    /// Carries the amounts at `sources` along weighted edges, in topological order. Fixed variables
    /// are left out. `edges` gives the far end of each edge, and a way to look up its weight.
    fn run<'a, Edges, Weight>(
        &mut self,
        tableau: &Tableau,
        sources: impl IntoIterator<Item = (Index, T)>,
        edges: impl Fn(Index) -> Edges,
    ) where
        Edges: Iterator<Item = (Index, Weight)>,
        Weight: FnOnce() -> &'a Rational,
    {
        let live_edges = |index| edges(index).filter(|(end, _)| !tableau[*end].fixed);
        for (index, amount) in sources {
            self.reach(tableau, index).amount = amount;
        }
        let source_count = self.nodes.len() as u32;
        let mut explored = 0;
        while let Some(node) = self.nodes.get(explored) {
            live_edges(node.index).for_each(|(end, _)| self.reach(tableau, end).awaited += 1);
            explored += 1;
        }
        self.order
            .extend((0..source_count).filter(|place| self.nodes[*place as usize].awaited == 0));
        let (mut delivered, mut effort) = (0, 0);
        while let Some(&place) = self.order.get(delivered) {
            let node = &mut self.nodes[place as usize];
            let amount = mem::take(&mut node.amount);
            let cost = amount.weight();
            for (end, weight) in live_edges(node.index) {
                effort += cost;
                let end_place = tableau[end].places[self.direction as usize].get();
                let end = &mut self.nodes[end_place as usize];
                end.amount.add_scaled(weight(), &amount);
                end.awaited -= 1;
                if end.awaited == 0 {
                    self.order.push(end_place);
                }
            }
            self.nodes[place as usize].amount = amount;
            delivered += 1;
        }
        tableau.effort.add(effort);
    }
}

impl Tableau {
    /// Substitutes the rows of the basic variables that `should_expand`, for as long as any is left.
    /// The result is not sorted.
    pub fn expand(
        &self,
        terms: &[(Index, Rational)],
        should_expand: impl Fn(Index) -> bool,
    ) -> Terms {
        let expands = |index: Index| self[index].is_basic() && should_expand(index);
        let live_terms = terms.iter().filter(|(index, _)| !self[*index].fixed).cloned();
        if !terms.iter().any(|(index, _)| expands(*index)) {
            return live_terms.collect();
        }
        let mut flow = Flow::new(Direction::Down);
        flow.run(self, live_terms, |index| {
            let row = if expands(index) { &self[index].row[..] } else { &[] };
            row.iter().map(|(used, coefficient)| (*used, move || coefficient))
        });
        let remaining =
            flow.nodes.iter_mut().filter(|node| !node.amount.is_zero() && !expands(node.index));
        remaining.map(|node| (node.index, mem::take(&mut node.amount))).collect()
    }

    /// A variable in terms of independent ones. It is empty just if the variable is constant.
    pub fn gradient(&self, index: Index) -> Terms {
        if self[index].is_basic() {
            self.expand(&self[index].row, |_| true)
        } else {
            Terms::from_iter([(index, Rational::ONE)])
        }
    }

    /// How everything changes when the given independent variables do.
    pub fn effects<T: Amount>(&self, changes: impl IntoIterator<Item = (Index, T)>) -> Flow<T> {
        let mut flow = Flow::new(Direction::Up);
        flow.run(self, changes, |index| {
            self[index].users.iter().map(move |&user| {
                let row = &self[user].row;
                (user, move || &row[row.partition_point(|(used, _)| *used < index)].1)
            })
        });
        flow
    }

    /// Moves independent variables, and with them those that depend on them.
    pub fn displace(
        &mut self,
        changes: impl IntoIterator<Item = (Index, Position)>,
    ) -> Flow<Position> {
        let effects = self.effects(changes);
        effects.iter().for_each(|(index, change)| self.shift(index, &Rational::ONE, change));
        effects
    }
}

//! What an atomic tell must do to variables, gathered so that it can all be done at once.

use entail_base::store::Change;
use entail_heap::{Process, Term, Variable};
use smallvec::SmallVec;

use crate::watcher::{Kind, Watcher};

/// How sure an atomic tell must be. Propagation may accept finite-domain constraints that have no solution.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    /// It takes propagation's word.
    Plain,
    /// The same, but only on variables that have just their domains. That is for a post of stored format 1, whose
    /// verdict must be the one that it gets on a private copy.
    Unconnected,
    /// It accepts only what is sure to have a solution.
    Certain,
    /// The same, and it changes nothing.
    Trial,
}

/// The variables of some constraints, in order, each with its place in one solver.
pub struct Places(SmallVec<[(Variable, Option<Watcher>); 4]>);

impl Places {
    pub fn of(kind: Kind, variables: impl Iterator<Item = Variable>) -> Places {
        let mut variables = SmallVec::<[_; 4]>::from_iter(variables);
        variables.sort_unstable();
        variables.dedup();
        Places(variables.into_iter().map(|variable| (variable, kind.watcher(variable))).collect())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn watchers(&self) -> SmallVec<[Watcher; 4]> {
        self.0.iter().filter_map(|(_, watcher)| *watcher).collect()
    }

    /// Takes the numbers that the watchers have in their component, and has `add` make a place for each
    /// variable that has none.
    pub fn fill(
        &mut self,
        numbers: SmallVec<[u32; 4]>,
        mut add: impl FnMut(Variable) -> (u32, Process),
    ) -> Changes {
        let (mut numbers, mut changes) = (numbers.into_iter(), Changes::default());
        for (variable, watcher) in &mut self.0 {
            let number = watcher.and_then(|_| numbers.next()).unwrap_or_else(|| {
                let (number, process) = add(*variable);
                changes.newcomers.push((*variable, Change::Constrain(process)));
                number
            });
            *watcher = Some(Watcher { component: 0, number });
        }
        changes
    }

    /// It must have been filled.
    pub fn number(&self, variable: Variable) -> u32 {
        let place = self.0.partition_point(|it| it.0 < variable);
        self.0[place].1.map_or(0, |watcher| watcher.number)
    }
}

pub type ChangeList = SmallVec<[(Variable, Change); 4]>;

#[derive(Default)]
pub struct Changes {
    /// Those to variables that the solver has not had before, in order.
    pub newcomers: ChangeList,
    /// The bindings of those that it has.
    pub members: ChangeList,
}

impl Changes {
    /// A member that is bound already has a watcher, which is about to compare the two values.
    pub fn bind(&mut self, variable: Term, value: Term) {
        let newcomer = variable
            .as_variable()
            .and_then(|variable| self.newcomers.binary_search_by_key(&variable, |it| it.0).ok());
        match newcomer {
            Some(place) => self.newcomers[place].1 = Change::Bind(value),
            None => self
                .members
                .extend(variable.resolved().as_variable().map(|it| (it, Change::Bind(value)))),
        }
    }
}

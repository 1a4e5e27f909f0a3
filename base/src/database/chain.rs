//! Clauses in order, which may be walked while they change.
//!
//! A list that is being walked only ever grows, at either end. To be rid of erased clauses its owner makes a new one,
//! and leaves the old to the walks that are under way.

use std::collections::VecDeque;
use std::sync::{Arc, PoisonError, RwLock};

use entail_heap::Term;

use super::Clause;

#[derive(Default)]
pub(super) struct List {
    clauses: VecDeque<Arc<Clause>>,
    /// The position of the first. It falls as clauses are put in front.
    first: isize,
    /// Every clause before this position is erased, so new walks start here.
    first_alive: isize,
}

/// Most keys of a large index have one clause, which needs no list.
#[derive(Default)]
pub(super) enum Chain {
    #[default]
    Empty,
    One(Arc<Clause>),
    Many {
        list: Arc<RwLock<List>>,
        alive: u32,
        erased: u32,
    },
}

pub struct Walk {
    next: Arc<Clause>,
    /// The list, and the position after `next`.
    rest: Option<(Arc<RwLock<List>>, isize)>,
    generation: u64,
}

/// The first match from a position on, or for a new walk, and the position after it.
fn find(
    list: &RwLock<List>,
    from: Option<isize>,
    generation: u64,
    head: Term,
) -> Option<(Arc<Clause>, isize)> {
    let list = list.read().unwrap_or_else(PoisonError::into_inner);
    let start = from.unwrap_or(list.first_alive) - list.first;
    let mut clauses = (list.first + start..).zip(list.clauses.range(start as usize..));
    clauses
        .find(|(_, clause)| clause.may_match(generation, head))
        .map(|(position, clause)| (clause.clone(), position + 1))
}

impl Chain {
    /// How many clauses have not been erased.
    pub fn len(&self) -> usize {
        match self {
            Chain::Empty => 0,
            Chain::One(_) => 1,
            Chain::Many { alive, .. } => *alive as usize,
        }
    }

    pub fn for_each(&self, mut visit: impl FnMut(&Arc<Clause>)) {
        match self {
            Chain::Empty => {}
            Chain::One(clause) => {
                [clause].into_iter().filter(|clause| clause.is_alive()).for_each(visit)
            }
            Chain::Many { list, .. } => {
                let list = list.read().unwrap_or_else(PoisonError::into_inner);
                list.clauses.iter().filter(|clause| clause.is_alive()).for_each(&mut visit);
            }
        }
    }

    /// A chain of its own, with the clauses that have not been erased.
    pub fn copy(&self) -> Chain {
        let mut copy = Chain::Empty;
        self.for_each(|clause| copy.add(clause, false));
        copy
    }

    pub fn add(&mut self, clause: &Arc<Clause>, at_front: bool) {
        if let Chain::One(only) = self {
            let list = List { clauses: [only.clone()].into(), first: 0, first_alive: 0 };
            *self = Chain::Many { list: Arc::new(RwLock::new(list)), alive: 1, erased: 0 };
        }
        let Chain::Many { list, alive, erased } = self else {
            return *self = Chain::One(clause.clone());
        };
        *alive += 1;
        // With no walk under way, a stack reuses the places of the clauses that it has popped.
        let is_unshared = Arc::strong_count(list) == 1;
        let list = &mut *list.write().unwrap_or_else(PoisonError::into_inner);
        if !at_front {
            return list.clauses.push_back(clause.clone());
        }
        if is_unshared {
            *erased -=
                list.clauses.drain(..(list.first_alive - list.first) as usize).count() as u32;
            list.first = list.first_alive;
        }
        list.first -= 1;
        list.first_alive = list.first;
        list.clauses.push_front(clause.clone());
    }

    /// One of its clauses has been erased.
    pub fn note_erased(&mut self) {
        if let Chain::Many { list, alive, erased } = self {
            (*alive, *erased) = (*alive - 1, *erased + 1);
            let list = &mut *list.write().unwrap_or_else(PoisonError::into_inner);
            let unchecked = list.clauses.range((list.first_alive - list.first) as usize..);
            list.first_alive += unchecked.take_while(|clause| !clause.is_alive()).count() as isize;
            if *erased <= *alive {
                return;
            }
        }
        *self = self.copy();
    }

    pub fn walk(&self, generation: u64, head: Term) -> Option<Walk> {
        match self {
            Chain::Empty => None,
            Chain::One(clause) => clause.may_match(generation, head).then(|| Walk {
                next: clause.clone(),
                rest: None,
                generation,
            }),
            Chain::Many { list, .. } => {
                let (next, position) = find(list, None, generation, head)?;
                Some(Walk { next, rest: Some((list.clone(), position)), generation })
            }
        }
    }
}

impl Walk {
    /// The next clause, and whether another may match after it.
    pub fn take(&mut self, head: Term) -> (Arc<Clause>, bool) {
        if let Some((list, position)) = &mut self.rest
            && let Some((following, after)) = find(list, Some(*position), self.generation, head)
        {
            *position = after;
            return (std::mem::replace(&mut self.next, following), true);
        }
        (self.next.clone(), false)
    }
}

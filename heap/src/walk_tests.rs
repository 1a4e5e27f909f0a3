//! The cache of walks against the plain walks, on terms whose variables are bound one by one.

use entail_lang::{Atom, atom};
use rustc_hash::FxHashSet;

use crate::term::{ListEnd, Term, Variable, first_difference};
use crate::{Heap, Trail, WalkCache};

struct Growing {
    heap: Heap,
    trail: Trail,
    random: fastrand::Rng,
    terms: Vec<Term>,
    variables: Vec<Term>,
}

impl Growing {
    fn part(&mut self) -> Term {
        match self.random.u8(..8) {
            0 => {
                self.variables.push(self.heap.variable());
                self.variables[self.variables.len() - 1]
            }
            1 | 2 => Term::int(1),
            3 => Term::NIL,
            _ => {
                self.terms[self.random.usize(self.terms.len().saturating_sub(3)..self.terms.len())]
            }
        }
    }

    fn grow(&mut self) {
        let term = match self.random.u8(..4) {
            0 => {
                let (items, tail) = (vec![Term::ZERO; self.random.usize(..90)], self.part());
                self.heap.list_with_tail(&items, tail)
            }
            1 => {
                let parts = [(); 4].map(|()| self.part());
                self.heap.compound(atom!("node"), &parts)
            }
            _ => {
                let parts = [(); 2].map(|()| self.part());
                self.heap.compound(Atom::DOT, &parts)
            }
        };
        self.terms.push(term);
    }

    /// This may close a cycle.
    fn bind_one(&mut self) {
        let value = self.terms[self.random.usize(..self.terms.len())];
        let variable = self.variables.pop().and_then(|it| it.resolved().as_variable());
        if let Some(variable) = variable.filter(|it| it.term() != value.resolved()) {
            self.trail.bind(&self.heap, variable, value, |_| {});
        }
    }
}

fn branches(node: Term) -> Option<([Term; 2], [Term; 2])> {
    node.arguments_of(atom!("node")).map(|[key, _, left, right]| ([key, Term::NIL], [left, right]))
}

fn lacks_in_tree(root: Term) -> bool {
    let (mut pending, mut seen) = (vec![root], FxHashSet::default());
    while let Some(node) = pending.pop().map(Term::resolved) {
        match branches(node) {
            Some(([key, _], _)) if key.first_unbound().is_some() => return true,
            Some((_, subtrees)) if seen.insert(node) => pending.extend(subtrees),
            _ if node.is_variable() => return true,
            _ => {}
        }
    }
    false
}

fn end(end: ListEnd) -> Option<Option<Variable>> {
    match end {
        ListEnd::Nil => Some(None),
        ListEnd::Unbound(tail) => Some(Some(tail)),
        ListEnd::Other => None,
    }
}

#[test]
#[cfg_attr(miri, ignore)]
fn it_agrees_with_the_plain_walks() {
    for seed in 0..150 {
        let (heap, trail, variables) = Default::default();
        let random = fastrand::Rng::with_seed(seed);
        let mut state = Growing { heap, trail, random, terms: vec![Term::NIL], variables };
        let mut cache = WalkCache::default();
        for _ in 0..60 {
            if state.random.u8(..3) == 0 {
                state.bind_one()
            } else {
                state.grow()
            }
            let [term, other] =
                [(); 2].map(|()| state.terms[state.random.usize(..state.terms.len())]);
            let is_cyclic = term.is_cyclic() || other.is_cyclic();
            assert_eq!(
                cache.first_unbound(term).is_some(),
                term.first_unbound().is_some(),
                "{seed}"
            );
            assert_eq!(end(cache.list_end(term)), end(term.walk_list(|_| {})), "{seed}");
            assert_eq!(cache.lack_in_tree(term, branches).is_some(), lacks_in_tree(term), "{seed}");
            let variables = FxHashSet::from_iter(cache.unbounds(term));
            assert_eq!(variables, FxHashSet::from_iter(term.unbounds()), "{seed}");
            let (found, expected) = (cache.differences(term, other), first_difference(term, other));
            assert_eq!(found.is_empty(), expected.is_none(), "{seed}");
            assert!(is_cyclic || found.first().copied() == expected, "{seed}");
        }
    }
}

#[test]
#[cfg_attr(miri, ignore)]
fn a_wait_on_a_growing_list_goes_on_from_its_end() {
    let (mut heap, mut trail, mut cache) =
        (Heap::default(), Trail::default(), WalkCache::default());
    let list = heap.variable();
    let mut end = list;
    for item in 0..1000 {
        let (cell, tail) = heap.open_cons(Term::int(item));
        trail.bind(&heap, end.as_variable().unwrap(), cell, |_| {});
        end = tail;
        assert_eq!(cache.first_unbound(list), tail.as_variable());
    }
    let (node, _) = cache.ground_from[&list.resolved()];
    let mut left = 0;
    node.walk_list(|_| left += 1);
    assert!(left < 32, "{left} cells would be walked again");
}

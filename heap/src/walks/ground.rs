//! Whether a term is ground, at the cost of the parts that no earlier walk has seen.

use smallvec::SmallVec;

use super::{AddressSet, SHORT_WALK, WalkCache, closes_a_cycle};
use crate::term::{Revisits, Term, Variable};

/// A wait may build the top of its term anew each time, so this many nodes note where it got to.
const NODES_THAT_RESUME: usize = 4;

/// The nodes from a root down to where a walk is, each with the index of its next argument.
type Path = Vec<(Term, usize)>;

enum Obstacle {
    Unbound(Variable),
    /// A cycle, or a node that is known not to be ground.
    Other,
}

fn arguments<'h>(node: Term) -> &'h [Term] {
    node.as_compound().map_or(&[], |it| it.1)
}

impl WalkCache {
    /// As [`Term::first_unbound`].
    #[inline]
    pub fn first_unbound(&mut self, term: Term) -> Option<Variable> {
        let term = term.resolved();
        if term.is_compound() { self.first_unbound_within(term) } else { term.as_variable() }
    }

    /// The same for the shared store, where the guards of one reduction often ask it of one term.
    #[inline]
    pub fn first_unbound_for_good(&mut self, term: Term) -> Option<Variable> {
        if self.last_ground == Some(term) {
            return None;
        }
        let unbound = self.first_unbound(term);
        self.last_ground = unbound.is_none().then_some(term);
        unbound
    }

    /// Whether an earlier walk will shorten one over a compound term.
    #[inline]
    pub fn has_walked(&self, compound: Term) -> bool {
        self.knows_to_be_ground(compound) || self.ground_from.contains_key(&compound)
    }

    /// Learns again of a compound term that was found ground before a collection, or by another worker.
    pub fn note_ground(&mut self, compound: Term) {
        self.note_learning();
        self.ground.insert(compound);
    }

    fn first_unbound_within(&mut self, root: Term) -> Option<Variable> {
        self.glance(root).unwrap_or_else(|| match self.survey(root, None) {
            (None, _) => None,
            (Some(Obstacle::Unbound(variable)), path) => {
                self.note_progress(&path);
                Some(variable)
            }
            (Some(Obstacle::Other), _) => root.first_unbound(),
        })
    }

    /// The answer, if a short walk gives it.
    #[inline]
    fn glance(&self, root: Term) -> Option<Option<Variable>> {
        let mut pending = SmallVec::<[&[Term]; 16]>::new();
        let mut run = std::slice::from_ref(&root);
        for _ in 0..SHORT_WALK {
            let [first, rest @ ..] = run else {
                let Some(next) = pending.pop() else { return Some(None) };
                run = next;
                continue;
            };
            let term = first.resolved();
            run = rest;
            if term.is_variable() {
                return Some(term.as_variable());
            }
            if term.is_compound() && !self.knows_to_be_ground(term) {
                if !rest.is_empty() {
                    pending.push(rest);
                }
                run = arguments(term);
            }
        }
        None
    }

    /// Marks each node that it finds ground. With `open` it stops at those, and skips nothing.
    fn survey(&mut self, root: Term, open: Option<&AddressSet>) -> (Option<Obstacle>, Path) {
        self.note_learning();
        let (mut path, mut entered) = (Path::new(), Some((root, 0)));
        loop {
            while let Some((node, index)) = entered.take() {
                if closes_a_cycle(&path, node) || open.is_some_and(|open| open.contains(node)) {
                    return (Some(Obstacle::Other), path);
                }
                let may_skip = open.is_none() && !self.ground_from.is_empty();
                path.push(match may_skip.then(|| self.ground_from.get(&node)).flatten() {
                    Some(&(later, from)) if later == node => (node, from.max(index)),
                    Some(&later) => {
                        entered = Some(later);
                        (node, arguments(node).len())
                    }
                    None => (node, index),
                });
            }
            let Some((node, index)) = path.last_mut() else { return (None, path) };
            let Some(argument) = arguments(*node).get(*index).map(|it| it.resolved()) else {
                self.ground.insert(*node);
                path.pop();
                continue;
            };
            *index += 1;
            if let Some(variable) = argument.as_variable() {
                return (Some(Obstacle::Unbound(variable)), path);
            }
            if argument.is_compound() && !self.knows_to_be_ground(argument) {
                entered = Some((argument, 0));
            }
        }
    }

    /// A node whose last argument is being walked is ground just if that is, so a list is skipped at once.
    fn note_progress(&mut self, path: &[(Term, usize)]) {
        for chain in path.split_inclusive(|&(node, next)| next < arguments(node).len()) {
            let Some(&(last, next)) = chain.last() else { continue };
            if chain.len() + next > NODES_THAT_RESUME * 4 {
                for &(node, _) in chain.iter().take(NODES_THAT_RESUME) {
                    self.ground_from.insert(node, (last, next - 1));
                }
            }
        }
    }

    /// As [`Term::unbounds`], but it does not go into what is ground.
    pub fn unbounds(&mut self, term: Term) -> impl Iterator<Item = Variable> {
        let (mut parts, mut revisits) = (GroundParts::new(self), Revisits::default());
        let mut pending = SmallVec::<[Term; 16]>::from_elem(term, 1);
        std::iter::from_fn(move || {
            while let Some(term) = pending.pop().map(Term::resolved) {
                if term.is_variable() {
                    return term.as_variable();
                }
                if !parts.is_ground(term) && !revisits.is_repeat(term) {
                    pending.extend(arguments(term).iter().rev().copied());
                }
            }
            None
        })
    }
}

/// Finds the ground parts of a term for a walk from its top, in time linear in the rest.
pub struct GroundParts<'c> {
    cache: &'c mut WalkCache,
    /// Nodes that have been found to lead to a variable or a cycle.
    open: AddressSet,
}

impl<'c> GroundParts<'c> {
    pub fn new(cache: &'c mut WalkCache) -> GroundParts<'c> {
        GroundParts { cache, open: AddressSet::default() }
    }

    /// The term has been resolved. One that is cyclic counts as not ground.
    pub fn is_ground(&mut self, term: Term) -> bool {
        if !term.is_compound() {
            return !term.is_variable();
        }
        !self.open.contains(term)
            && self.cache.glance(term).map(|found| found.is_none()).unwrap_or_else(|| {
                let (obstacle, path) = self.cache.survey(term, Some(&self.open));
                path.into_iter().for_each(|(node, _)| _ = self.open.insert(node));
                obstacle.is_none()
            })
    }
}

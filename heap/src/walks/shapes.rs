//! Whether a list has its end, and a tree its keys.

use smallvec::SmallVec;

use super::{SHORT_WALK, WalkCache, closes_a_cycle};
use crate::term::{ListEnd, Term, Variable};

#[derive(Clone, Copy)]
enum Shape {
    List,
    Tree,
}

/// Gives the parts of a tree's node that must be ground, and its subtrees. `None` for a leaf.
type Branches = fn(Term) -> Option<([Term; 2], [Term; 2])>;

impl WalkCache {
    /// As [`Term::walk_list`].
    pub fn list_end(&mut self, list: Term) -> ListEnd {
        let (first, proper) = (list.resolved(), &mut self.shaped[Shape::List as usize]);
        let start = self.tails.get(&first).copied().unwrap_or(first).resolved();
        let (mut rest, mut landmark, mut steps) = (start, start, 0usize);
        while let Some([_, tail]) = rest.as_cons().filter(|_| !proper.contains(rest)) {
            (rest, steps) = (tail.resolved(), steps + 1);
            if rest == landmark {
                return ListEnd::Other;
            }
            if steps.is_power_of_two() {
                landmark = rest;
            }
        }
        let end = match rest.as_variable() {
            Some(variable) => ListEnd::Unbound(variable),
            None if rest == Term::NIL || rest.as_cons().is_some() => ListEnd::Nil,
            None => ListEnd::Other,
        };
        if steps >= SHORT_WALK {
            if let ListEnd::Nil = end {
                // Its tails too, for a loop that asks again of each.
                let cells =
                    std::iter::successors(Some(start), |it| Some(it.as_cons()?[1].resolved()));
                cells.take(steps).for_each(|cell| _ = proper.insert(cell));
            } else {
                self.tails.insert(first, rest);
            }
            self.note_learning();
        }
        end
    }

    /// The first variable in the place of a subtree, or in a part that must be ground. All trees of one
    /// cache have the same `branches`.
    pub fn lack_in_tree(&mut self, root: Term, branches: Branches) -> Option<Variable> {
        let mut path = SmallVec::<[(Term, usize); 32]>::new();
        let (mut entered, mut steps) = (Some(root), 0);
        let (mut complete, mut seen) = (SmallVec::<[Term; 32]>::new(), None);
        loop {
            if let Some(node) = entered.take().map(Term::resolved) {
                if node.is_variable() {
                    return node.as_variable();
                }
                if closes_a_cycle(&path, node) {
                    seen.get_or_insert_with(super::AddressSet::default);
                }
                if let Some((parts, _)) = branches(node)
                    && !self.shaped[Shape::Tree as usize].contains(node)
                    && seen.as_mut().is_none_or(|seen| seen.insert(node))
                {
                    if let Some(variable) = parts.into_iter().find_map(|it| self.first_unbound(it))
                    {
                        return Some(variable);
                    }
                    path.push((node, 0));
                    steps += 1;
                }
            }
            let (node, index) = path.last_mut()?;
            entered = branches(*node).and_then(|(_, subtrees)| subtrees.get(*index).copied());
            *index += 1;
            if entered.is_none() {
                // Within a cycle, a node is not complete until all of that is.
                complete.extend(path.pop().filter(|_| seen.is_none()).map(|it| it.0));
                if steps >= SHORT_WALK / 8 {
                    self.note_learning();
                    complete
                        .drain(..)
                        .for_each(|it| _ = self.shaped[Shape::Tree as usize].insert(it));
                }
            }
        }
    }
}

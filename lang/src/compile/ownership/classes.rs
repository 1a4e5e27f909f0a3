//! Classes of places that one value may be in, by Steensgaard's method: each is a set in a union-find
//! forest, and has a class for each argument of the compound terms that it holds.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Atom;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Class(usize);

/// A functor's name and arity, and one of its arguments.
type Part = (Atom, usize, usize);

#[derive(Default)]
pub struct Classes {
    parents: Vec<usize>,
    parts: Vec<FxHashMap<Part, Class>>,
    shared: Vec<Class>,
    with_shared_parts: Vec<Class>,
    /// The second has nodes of the first, so it is shared if that is.
    derivations: Vec<(Class, Class)>,
}

impl Classes {
    pub fn add(&mut self) -> Class {
        self.parents.push(self.parents.len());
        self.parts.push(FxHashMap::default());
        Class(self.parents.len() - 1)
    }

    pub fn root(&mut self, Class(mut index): Class) -> Class {
        while self.parents[index] != index {
            self.parents[index] = self.parents[self.parents[index]];
            index = self.parents[index];
        }
        Class(index)
    }

    pub fn part(&mut self, whole: Class, part: Part) -> Class {
        let Class(whole) = self.root(whole);
        self.parts[whole].get(&part).copied().unwrap_or_else(|| {
            let class = self.add();
            self.parts[whole].insert(part, class);
            class
        })
    }

    pub fn merge(&mut self, one: Class, other: Class) {
        let mut pending = vec![(one, other)];
        while let Some((one, other)) = pending.pop() {
            let mut roots = [self.root(one).0, self.root(other).0];
            roots.sort_by_key(|&root| self.parts[root].len());
            let [lesser, greater] = roots;
            if lesser != greater {
                self.parents[lesser] = greater;
                for (part, class) in std::mem::take(&mut self.parts[lesser]) {
                    pending.push((*self.parts[greater].entry(part).or_insert(class), class));
                }
            }
        }
    }

    pub fn share(&mut self, class: Class) {
        self.shared.push(class);
    }

    pub fn share_parts(&mut self, class: Class) {
        self.with_shared_parts.push(class);
    }

    pub fn derive(&mut self, from: Class, to: Class) {
        self.derivations.push((from, to));
    }

    /// The roots of the classes that are shared.
    pub fn all_shared(&mut self) -> FxHashSet<Class> {
        let mut seeds = self.shared.clone();
        for whole in self.with_shared_parts.clone() {
            let Class(whole) = self.root(whole);
            seeds.extend(self.parts[whole].values());
        }
        let steps = self.steps();
        self.closure(seeds, steps)
    }

    /// The roots of the classes that would make one of these shared, if they were themselves.
    pub fn all_leading_to(&mut self, ends: impl Iterator<Item = Class>) -> FxHashSet<Class> {
        let backwards = self.steps().into_iter().map(|(from, to)| (to, from)).collect();
        self.closure(ends.collect(), backwards)
    }

    /// The ways that sharing spreads.
    fn steps(&self) -> Vec<(Class, Class)> {
        let wholes = self.parts.iter().enumerate();
        let parts =
            wholes.flat_map(|(whole, parts)| parts.values().map(move |&it| (Class(whole), it)));
        parts.chain(self.derivations.iter().copied()).collect()
    }

    /// The same, from root to root.
    pub fn dependants(&mut self) -> FxHashMap<Class, Vec<Class>> {
        let steps = self.steps();
        self.between_roots(steps)
    }

    fn between_roots(&mut self, steps: Vec<(Class, Class)>) -> FxHashMap<Class, Vec<Class>> {
        let mut next = FxHashMap::<Class, Vec<Class>>::default();
        for (from, to) in steps {
            next.entry(self.root(from)).or_default().push(self.root(to));
        }
        next
    }

    fn closure(&mut self, mut pending: Vec<Class>, steps: Vec<(Class, Class)>) -> FxHashSet<Class> {
        let (mut next, mut reached) = (self.between_roots(steps), FxHashSet::default());
        while let Some(class) = pending.pop().map(|class| self.root(class)) {
            reached.insert(class);
            pending.extend(next.remove(&class).into_iter().flatten());
        }
        reached
    }
}

//! Solver state in the shared store, one lock for each connected component.
//!
//! 1. A component is a root, which has the state, or has been merged into another for good.
//! 2. Only a merge holds two locks, and it takes them in the order of their ids, then addresses.
//! 3. Whoever has found a root checks, under its lock, that it still is one.

use std::sync::Arc;

use entail_heap::sync::MutexGuard;
use entail_heap::{Roots, SharedRoots};

/// State whose variables are numbered from 0.
pub trait Merge: Default + Roots {
    fn size(&self) -> usize;

    /// Takes in `other`, and returns what its variables' numbers have grown by.
    fn absorb(&mut self, other: Self) -> u32;
}

pub struct Component<T> {
    pub id: i64,
    state: SharedRoots<State<T>>,
}

#[derive(Roots)]
enum State<T> {
    Root(T),
    Merged(Arc<Component<T>>, u32),
}

impl<T: Merge> Component<T> {
    pub fn new(id: i64) -> Arc<Component<T>> {
        Arc::new(Component { id, state: SharedRoots::new(|| State::Root(T::default())) })
    }

    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock()
    }

    /// The root, and what this component's numbers have grown by in it.
    pub fn root(self: &Arc<Self>) -> (Arc<Self>, u32) {
        let (mut current, mut total) = (self.clone(), 0);
        loop {
            let (parent, offset) = match &*current.lock() {
                State::Merged(parent, offset) => (parent.clone(), *offset),
                State::Root(_) => break,
            };
            (current, total) = (parent, total + offset);
        }
        (current, total)
    }

    /// Runs `action` on the state, unless the component has been merged away.
    pub fn if_root<R>(&self, action: impl FnOnce(&mut T) -> R) -> Option<R> {
        if let State::Root(state) = &mut *self.lock() { Some(action(state)) } else { None }
    }

    /// Merges two roots, the smaller into the larger. Does nothing if either has ceased to be one.
    fn merge(one: &Arc<Self>, other: &Arc<Self>) {
        let rank = |component: &Arc<Self>| (component.id, Arc::as_ptr(component));
        let (first, second) = if rank(one) < rank(other) { (one, other) } else { (other, one) };
        let (mut first_state, mut second_state) = (first.lock(), second.lock());
        let (State::Root(first_root), State::Root(second_root)) =
            (&mut *first_state, &mut *second_state)
        else {
            return;
        };
        if first_root.size() >= second_root.size() {
            *second_state =
                State::Merged(first.clone(), first_root.absorb(std::mem::take(second_root)));
        } else {
            *first_state =
                State::Merged(second.clone(), second_root.absorb(std::mem::take(first_root)));
        }
    }

    /// Merges some components, and runs `action` on the whole, with its id and each one's offset.
    pub fn with_merged<R>(
        components: &[Arc<Self>],
        action: impl FnOnce(&mut T, i64, &[u32]) -> R,
    ) -> R {
        loop {
            for component in &components[1..] {
                let (first, other) = (components[0].root().0, component.root().0);
                if !Arc::ptr_eq(&first, &other) {
                    Component::merge(&first, &other);
                }
            }
            let (roots, offsets): (smallvec::SmallVec<[_; 4]>, smallvec::SmallVec<[_; 4]>) =
                components.iter().map(Component::root).unzip();
            if roots.iter().all(|root| Arc::ptr_eq(root, &roots[0]))
                && let State::Root(state) = &mut *roots[0].lock()
            {
                return action(state, roots[0].id, &offsets);
            }
        }
    }
}

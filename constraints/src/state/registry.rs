//! The components of one solver in the shared store, by the ids that watchers have.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::component::{Component, Merge};
use crate::watcher::Watcher;

#[derive(Default)]
pub struct Registry<T> {
    by_id: DashMap<i64, Arc<Component<T>>, FxBuildHasher>,
    last_id: AtomicI64,
}

impl<T: Merge> Registry<T> {
    /// Runs `action` on the one component that has all of `watchers`, or with none, on a new one.
    /// It is given the component's id, and the watchers' numbers in it.
    pub fn with_merged<R>(
        &self,
        watchers: &[Watcher],
        action: impl FnOnce(&mut T, i64, SmallVec<[u32; 4]>) -> R,
    ) -> R {
        let find = |watcher: &Watcher| {
            let component = self.by_id.get(&watcher.component);
            component.expect("a component lives as long as its watchers").clone()
        };
        // Most name one component, which has not been merged into another since the last collection.
        let mut action = Some(action);
        if let [first, others @ ..] = watchers
            && others.iter().all(|other| other.component == first.component)
        {
            let mut numbers = SmallVec::new();
            watchers.iter().for_each(|watcher| numbers.push(watcher.number));
            let result =
                find(first).if_root(|state| Some(action.take()?(state, first.component, numbers)));
            if let Some(result) = result.flatten() {
                return result;
            }
        }
        let action = action.expect("it has not been run");
        let mut components: SmallVec<[_; 4]> = watchers.iter().map(find).collect();
        if components.is_empty() {
            let component = Component::new(self.last_id.fetch_add(1, Ordering::Relaxed) + 1);
            self.by_id.insert(component.id, component.clone());
            components.push(component);
        }
        Component::with_merged(&components, |state, id, offsets| {
            action(
                state,
                id,
                watchers
                    .iter()
                    .zip(offsets)
                    .map(|(watcher, offset)| watcher.number + offset)
                    .collect(),
            )
        })
    }

    pub fn is_unused(&self) -> bool {
        self.last_id.load(Ordering::Relaxed) == 0
    }

    pub fn for_each(&self, mut action: impl FnMut(&mut T)) {
        self.by_id.iter().for_each(|component| _ = component.if_root(&mut action));
    }

    /// Keeps the components for which `follow` gives a size, and adds those up. It must make their
    /// watchers name the root's id, so that the components that were merged into that can go.
    pub fn sweep(&self, mut follow: impl FnMut(i64, &mut T) -> Option<usize>) -> usize {
        let mut words = 0;
        self.by_id.retain(|&id, component| {
            let kept = component.if_root(|state| follow(id, state)).flatten();
            words += kept.unwrap_or(0);
            kept.is_some()
        });
        words
    }
}

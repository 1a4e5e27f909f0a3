//! Changes several variables of the shared store, all or none, while other workers run.

use entail_heap::protocol::Latch;
use entail_heap::{Process, Site, Term, Variable};
use smallvec::SmallVec;

use super::SharedStore;
use crate::procedures::{FRESH, builtin_process};
use crate::reserved;

/// What is to become of a variable.
#[derive(Clone, Copy)]
pub enum Change {
    Bind(Term),
    Constrain(Process),
}

impl SharedStore {
    /// Makes the changes, if each variable is unbound and `is_fit` accepts its constraints, given its place
    /// among them. One that is named twice makes it fail.
    pub fn change_all(
        &mut self,
        changes: &[(Variable, Change)],
        is_fit: impl Fn(usize, Variable) -> bool,
    ) -> bool {
        let (mut latches, mut woken) = (SmallVec::<[Latch; 4]>::new(), SmallVec::<[_; 4]>::new());
        for (place, &(variable, _)) in changes.iter().enumerate() {
            let stamp = variable.constraint_stamp();
            if !is_fit(place, variable) {
                break;
            }
            let process = builtin_process(
                &mut self.heap,
                Term::ZERO,
                reserved::LATCH,
                &[],
                FRESH,
                Site::CALLERS,
            );
            match Latch::take(&mut self.heap, process, variable, stamp, |it| woken.push(it)) {
                Some(latch) => latches.push(latch),
                None => break,
            }
        }
        let has_all = latches.len() == changes.len();
        for (latch, &(variable, change)) in latches.into_iter().zip(changes) {
            match change {
                _ if !has_all => latch.let_go(),
                Change::Bind(value) => {
                    self.announce(variable);
                    self.wake(latch.bind(value));
                }
                Change::Constrain(process) => {
                    latch.constrain(&mut self.heap, process, |it| woken.push(it))
                }
            }
        }
        woken.into_iter().for_each(|process| self.resume(process));
        has_all
    }
}

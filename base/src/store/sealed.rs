//! Variables that only some tells may change. The variables of named stores are such.
//!
//! A sealed variable has a *marker* among its constraints. The store does not bind one without the
//! right to: it starts a process that raises the error instead, so it never calls the marker's owner.

use entail_heap::{Process, Term, Variable};
use entail_lang::Atom;

use super::{SharedStore, Store};
use crate::error::Error;
use crate::procedures::{FRESH, builtin_process};
use crate::reserved::{SHARED_MARKER, SHARED_TELL};
use crate::roles::Roles;

/// Its arguments are the variable, its store and its name.
#[inline]
pub fn marker_of(variable: Variable) -> Option<Process> {
    variable.constraints().find(|process| process.runs(SHARED_MARKER))
}

/// `permission_error(tell, shared_variable, Store:Name)`
pub fn refusal(store: &mut dyn Store, marker: &[Term]) -> Error {
    Error::permission("tell", "shared_variable", store.heap().compound(Atom::COLON, &marker[1..3]))
}

/// Runs a post, or a solver that draws the consequences of one.
#[inline]
pub fn with_right_to_tell<S: Store + ?Sized, T>(
    store: &mut S,
    action: impl FnOnce(&mut S) -> T,
) -> T {
    let before = store.may_tell_sealed();
    store.set_may_tell_sealed(true);
    let result = action(store);
    store.set_may_tell_sealed(before);
    result
}

impl SharedStore {
    /// What to do in place of binding a variable that has constraints, if a sealed one is involved.
    #[inline(never)]
    pub(super) fn bind_beside_sealed(&mut self, variable: Variable, value: Term) -> Option<bool> {
        let other = value.resolved().as_variable();
        let is_free =
            |it: Variable| it.constraints().all(|it| it.is_hook() && !it.runs(SHARED_MARKER));
        let marker = match (marker_of(variable), other) {
            (Some(_), Some(other)) if is_free(other) => {
                return Some(self.bind_plainly(other, variable.term()));
            }
            (Some(marker), _) => marker,
            (None, _) => marker_of(other.filter(|_| !is_free(variable))?)?,
        };
        (!self.may_tell_sealed).then(|| {
            let (named, site) = (&marker.arguments()[..3], marker.header().site());
            let complaint =
                builtin_process(&mut self.heap, self.context, SHARED_TELL, named, FRESH, site);
            self.woken_constraints.push(complaint);
            true
        })
    }
}

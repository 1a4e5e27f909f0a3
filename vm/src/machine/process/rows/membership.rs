//! `memberchk/2` in a guard. It is how a guard reads a field of a record or an option, so short lists of plain
//! terms are searched in place, with no search.

use std::sync::LazyLock;

use entail_base::store::{Assumptions, Store, unify};
use entail_heap::Term;
use entail_lang::{Atom, atom};

use crate::code::Procedure;

/// A longer list goes to the library's clauses, which pay fuel.
const MOST_ITEMS: usize = 64;

pub fn is_memberchk(procedure: &Procedure) -> bool {
    static LISTS: LazyLock<Atom> = LazyLock::new(|| Atom::private("lists"));
    (procedure.module, procedure.name, procedure.arity) == (*LISTS, atom!("memberchk"), 2)
}

/// Whether two terms unify, as far as their outermost parts show.
#[inline(always)]
fn outer_verdict(wanted: Term, found: Term) -> Option<bool> {
    let (wanted, found) = (wanted.resolved(), found.resolved());
    if wanted.is_variable() || found.is_variable() || wanted.is_compound() && found.is_compound() {
        return None;
    }
    Some(wanted.same_atomic(found))
}

/// `None` if the library's clauses must decide.
pub fn memberchk(store: &mut (impl Store + ?Sized), wanted: Term, list: Term) -> Option<bool> {
    let (functor, parts) = wanted.resolved().as_structure()?;
    let mut rest = list.resolved();
    for _ in 0..MOST_ITEMS {
        let Some([item, tail]) = rest.as_cons() else {
            return (rest == Term::NIL).then_some(false);
        };
        rest = tail.resolved();
        let (own_functor, own) = item.resolved().as_structure()?;
        let pairs = || parts.iter().copied().zip(own.iter().copied());
        if own_functor != functor || pairs().any(|it| outer_verdict(it.0, it.1) == Some(false)) {
            continue;
        }
        let mut open = pairs().filter(|it| outer_verdict(it.0, it.1).is_none());
        if let (Some((part, value)), None) = (open.next(), open.next())
            && let Some(variable) = part.resolved().as_variable()
        {
            return (!variable.is_constrained()).then(|| store.unify(part, value));
        }
        let mut unifier = Assumptions::default();
        if unify(&mut unifier, wanted, item) {
            let is_plain = !unifier.variables_since(0).any(|it| it.is_constrained());
            return is_plain.then(|| store.unify(wanted, item));
        }
    }
    None
}

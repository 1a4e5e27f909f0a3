//! Unification of rational trees.

use entail_heap::protocol::alias_direction;
use entail_heap::{Revisits, Term, Variable};
use smallvec::SmallVec;

/// Somewhere to bind variables: a store, or the assumptions that an ask makes.
pub trait Bindings {
    #[inline(always)]
    fn resolve(&self, term: Term) -> Term {
        term.resolved()
    }

    /// Of two unbound variables, the one to bind and the other.
    #[inline(always)]
    fn alias(&self, left: Variable, right: Variable) -> (Variable, Term) {
        alias_direction(left, right)
    }

    /// Binds `variable`, unless another worker has done so first.
    fn bind(&mut self, variable: Variable, value: Term) -> bool;
}

/// Binding a variable to a value is inline; the rest is a call.
#[inline(always)]
pub fn unify<B: Bindings>(bindings: &mut B, left: Term, right: Term) -> bool {
    if !right.is_variable()
        && let Some(variable) = bindings.resolve(left).as_variable()
        && bindings.bind(variable, right)
    {
        return true;
    }
    unify_terms(bindings, left, right)
}

enum Outcome<'h> {
    Equal,
    Clash,
    /// Two compound terms with one functor, and their arguments.
    Descend((Term, Term), &'h [Term], &'h [Term]),
}

#[inline(always)]
fn unify_outermost<'h, B: Bindings>(bindings: &mut B, left: Term, right: Term) -> Outcome<'h> {
    loop {
        let (left, right) = (bindings.resolve(left), bindings.resolve(right));
        if left == right {
            return Outcome::Equal;
        }
        let (variable, value) = match (left.as_variable(), right.as_variable()) {
            (Some(left), Some(right)) => bindings.alias(left, right),
            (Some(variable), None) => (variable, right),
            (None, Some(variable)) => (variable, left),
            (None, None) => {
                return match (left.as_compound(), right.as_compound()) {
                    (Some((name, lefts)), Some((other, rights)))
                        if name == other && lefts.len() == rights.len() =>
                    {
                        Outcome::Descend((left, right), lefts, rights)
                    }
                    _ if left.same_atomic(right) => Outcome::Equal,
                    _ => Outcome::Clash,
                };
            }
        };
        if bindings.bind(variable, value) {
            return Outcome::Equal;
        }
    }
}

#[inline(never)]
fn unify_terms<B: Bindings>(bindings: &mut B, left: Term, right: Term) -> bool {
    match unify_outermost(bindings, left, right) {
        Outcome::Equal => true,
        Outcome::Clash => false,
        // A search through pairs mostly ends here.
        Outcome::Descend(_, [left, ..], [right, ..])
            if left != right && left.is_immediate() && right.is_immediate() =>
        {
            false
        }
        Outcome::Descend(_, lefts, rights) => unify_arguments(bindings, lefts, rights),
    }
}

#[inline(never)]
fn unify_arguments<B: Bindings>(bindings: &mut B, mut lefts: &[Term], mut rights: &[Term]) -> bool {
    let mut pending: SmallVec<[(&[Term], &[Term]); 8]> = SmallVec::new();
    let mut revisits = Revisits::default();
    loop {
        while let ([left, more_lefts @ ..], [right, more_rights @ ..]) = (lefts, rights) {
            (lefts, rights) = (more_lefts, more_rights);
            match unify_outermost(bindings, *left, *right) {
                Outcome::Clash => return false,
                Outcome::Descend(pair, inner_lefts, inner_rights) if !revisits.is_repeat(pair) => {
                    if !lefts.is_empty() {
                        pending.push((lefts, rights));
                    }
                    (lefts, rights) = (inner_lefts, inner_rights);
                }
                _ => {}
            }
        }
        let Some(next) = pending.pop() else { return true };
        (lefts, rights) = next;
    }
}

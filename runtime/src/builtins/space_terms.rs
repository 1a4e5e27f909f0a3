//! What the built-ins of plain and of named spaces have in common.

use entail_base::error::Error;
use entail_constraints::spaces::{Access, Conflict};
use entail_heap::{Heap, Term, compare_nodes, first_difference};
use entail_lang::atom;
use entail_run::world::World;
use entail_solver::linear::Rational;

use super::NetworkCall;

pub fn change<R>(
    call: &mut NetworkCall<'_, World>,
    action: impl FnOnce(&mut Access<'_>) -> Result<R, Error>,
) -> Result<R, Error> {
    call.world().delivery().change_spaces(call.store, action)
}

pub fn sorted_list(heap: &mut Heap, mut claims: Vec<Term>) -> Term {
    claims.sort_by(|&left, &right| {
        first_difference(left, right)
            .map_or(std::cmp::Ordering::Equal, |it| compare_nodes(it.0, it.1))
    });
    heap.list(&claims)
}

/// `true`, or `conflict(Claims)`.
pub fn verdict_term(heap: &mut Heap, conflict: Conflict) -> Term {
    conflict.map_or(Term::TRUE, |claims| {
        let claims = sorted_list(heap, claims);
        heap.compound(atom!("conflict"), &[claims])
    })
}

pub fn bound_terms(
    call: &mut NetworkCall<'_, World>,
    [low, high]: [Option<Rational>; 2],
) -> [Term; 2] {
    let solvers = call.solvers();
    [(low, atom!("inf")), (high, atom!("sup"))].map(|(bound, none)| {
        bound.map_or(Term::atom(none), |bound| call.heap().number(&solvers.real(&bound)))
    })
}

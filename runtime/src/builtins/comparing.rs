//! Unifying terms, and comparing them in the standard order.

use std::cmp::Ordering;

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::store::{Assumptions, Bindings, standard_order, unify};
use entail_constraints::state::SolverStore;
use entail_heap::{Revisits, Term, Variable, first_difference};
use entail_lang::Atom;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builtin, Call, inspecting, pure};

pub const BUILTINS: &[Builtin] = &[
    pure("=(?Left, ?Right)", "Makes Left and Right equal.", |call| call.give(0, call.argument(1)))
        .reserved(reserved::UNIFY),
    inspecting(
        "unify_with_occurs_check(?Left, ?Right)",
        "Makes Left and Right equal, unless that needs a cyclic term.",
        |call| {
            let mut checked = OccursCheck { store: call.store, has_cycle: false };
            Ok(unify(&mut checked, call.arguments[0], call.arguments[1]) && !checked.has_cycle)
        },
    ),
    inspecting("==(?Left, ?Right)", "Left and Right are identical.", |call| {
        order_is(call, Ordering::is_eq)
    }),
    inspecting("\\==(?Left, ?Right)", "Left and Right are not identical.", |call| {
        order_is(call, Ordering::is_ne)
    }),
    inspecting("@<(?Left, ?Right)", "Left comes before Right in the standard order.", |call| {
        order_is(call, Ordering::is_lt)
    }),
    inspecting("@>(?Left, ?Right)", "Left comes after Right in the standard order.", |call| {
        order_is(call, Ordering::is_gt)
    }),
    inspecting("@=<(?Left, ?Right)", "Left does not come after Right.", |call| {
        order_is(call, Ordering::is_le)
    }),
    inspecting("@>=(?Left, ?Right)", "Left does not come before Right.", |call| {
        order_is(call, Ordering::is_ge)
    }),
    pure(
        "compare(?Order, ++Left, ++Right)",
        "Order is <, = or >, by the standard order of terms.",
        compare,
    ),
    inspecting(
        "=@=(?Left, ?Right)",
        "Left and Right differ only in the names of their variables.",
        |call| Ok(are_variants(call)),
    ),
    inspecting("\\=@=(?Left, ?Right)", "Left and Right are not variants.", |call| {
        Ok(!are_variants(call))
    }),
    inspecting("?=(?Left, ?Right)", "Left and Right are identical, or can never be.", |call| {
        Ok(undecided_equalities(&call.arguments[..1], &call.arguments[1..]).is_empty())
    }),
    inspecting(
        "subsumes_term(?General, ?Specific)",
        "Binding variables of General alone can make it Specific.",
        subsumes,
    ),
    pure(
        "term_hash(++Term, -Hash)",
        "Hash is an integer that equal ground terms share, which another release may change. It stays unbound if Term is not ground.",
        |call| match call.argument(0) {
            term if term.first_unbound().is_some() => Ok(true),
            term => call.give(1, Term::int((term.structural_hash() >> 33) as i64)),
        },
    ),
];

/// The variables whose binding could decide an equality. There are none if it is decided.
pub fn undecided_equalities(lefts: &[Term], rights: &[Term]) -> Vec<Variable> {
    let mut assumptions = Assumptions::default();
    if lefts.iter().zip(rights).all(|(&left, &right)| assumptions.suppose_equal(left, right)) {
        assumptions.variables_since(0).collect()
    } else {
        Vec::new()
    }
}

/// In a rule's guard, an order that a binding could change is not known yet.
fn order_of(call: &mut Call<'_>, left: Term, right: Term) -> Result<Ordering, Error> {
    if call.store.is_asking()
        && first_difference(left, right).is_some_and(|it| it.0.is_variable() || it.1.is_variable())
    {
        return Err(Error::instantiation());
    }
    Ok(standard_order(call.store, left, right))
}

fn order_is(call: &mut Call<'_>, holds: fn(Ordering) -> bool) -> Holds {
    order_of(call, call.arguments[0], call.arguments[1]).map(holds)
}

fn compare(call: &mut Call<'_>) -> Holds {
    if call.is_bound(0) && !matches!(call.argument(0).expect_atom()?.as_str(), "<" | "=" | ">") {
        return Err(Error::domain("order", call.argument(0)));
    }
    let order = match order_of(call, call.arguments[1], call.arguments[2])? {
        Ordering::Less => entail_lang::atom!("<"),
        Ordering::Equal => Atom::EQUALS,
        Ordering::Greater => entail_lang::atom!(">"),
    };
    call.give(0, Term::atom(order))
}

/// Whether each variable of `general` can stand for one subterm of `specific`, as `accept` judges
/// when it first meets the two.
fn matches_one_way(
    general: Term,
    specific: Term,
    mut accept: impl FnMut(Variable, Term) -> bool,
) -> bool {
    let (mut pending, mut revisits) = (vec![(general, specific)], Revisits::default());
    let mut values: FxHashMap<Variable, Term> = FxHashMap::default();
    while let Some((general, specific)) = pending.pop() {
        let (general, specific) = (general.resolved(), specific.resolved());
        let agrees = match (general.as_variable(), general.as_compound(), specific.as_compound()) {
            (Some(variable), ..) => values.insert(variable, specific).map_or_else(
                || accept(variable, specific),
                |earlier| first_difference(earlier, specific).is_none(),
            ),
            (_, Some((name, generals)), Some((other, specifics)))
                if (name, generals.len()) == (other, specifics.len()) =>
            {
                if !revisits.is_repeat((general, specific)) {
                    pending.extend(generals.iter().copied().zip(specifics.iter().copied()).rev());
                }
                true
            }
            _ => general.same_atomic(specific),
        };
        if !agrees {
            return false;
        }
    }
    true
}

fn are_variants(call: &mut Call<'_>) -> bool {
    let mut taken = FxHashSet::default();
    matches_one_way(call.argument(0), call.argument(1), |_, value| {
        value.is_variable() && taken.insert(value)
    })
}

fn subsumes(call: &mut Call<'_>) -> Holds {
    let fixed: FxHashSet<_> = call.argument(1).unbounds().collect();
    Ok(matches_one_way(call.argument(0), call.argument(1), |variable, value| {
        !fixed.contains(&variable) || value == variable.term()
    }))
}

/// A store that refuses to bind a variable to a term that has it.
struct OccursCheck<'s> {
    store: &'s mut dyn SolverStore,
    has_cycle: bool,
}

impl Bindings for OccursCheck<'_> {
    fn bind(&mut self, variable: Variable, value: Term) -> bool {
        self.has_cycle |= value.unbounds().any(|inner| inner == variable);
        self.has_cycle || self.store.bind(variable, value)
    }
}

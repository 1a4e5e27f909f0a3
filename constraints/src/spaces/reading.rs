//! Terms to claims and questions.

use entail_base::error::Error;
use entail_heap::{Heap, Term, Variable};
use entail_lang::Atom;
use entail_solver::linear::{Constraint, Sum, Var};
use smallvec::SmallVec;

use super::interner::Interner;
use crate::expression::{Stated, conjuncts, linearise_over};

/// The numbers of some quantities, each of which is a use that must be given back.
pub type Uses = SmallVec<[usize; 2]>;

#[derive(Default)]
pub struct Parts {
    pub comparisons: SmallVec<[Constraint; 1]>,
    pub quantities: Uses,
    pub facts: SmallVec<[Term; 1]>,
}

fn as_comparison(term: Term) -> Option<Stated> {
    let (name, _) = term.resolved().as_compound()?;
    matches!(name.as_str(), "<" | "=<" | "=" | ">=" | ">").then(|| Stated::of_term(term).ok())?
}

fn is_conjunction(term: Term) -> bool {
    term.resolved().arguments_of::<2>(Atom::COMMA).is_some()
}

fn parts_of(term: Term) -> Result<SmallVec<[Term; 1]>, Error> {
    Ok(if is_conjunction(term) {
        conjuncts(term)?.into_iter().collect()
    } else {
        smallvec::smallvec![term.resolved()]
    })
}

/// Whether a question is a fact with variables.
pub fn is_pattern(question: Term) -> bool {
    !is_conjunction(question) && as_comparison(question).is_none()
}

/// A variable that must be bound before a term can be taken as a question.
pub fn lack_in_question(question: Term) -> Option<Variable> {
    parts_of(question).ok()?.into_iter().find_map(|part| {
        part.as_variable().or_else(|| as_comparison(part).and_then(|_| part.first_unbound()))
    })
}

/// Adds the quantities of an expression to `uses`, even if it is wrong. `None` if it is not linear.
pub fn read_sum(
    heap: &mut Heap,
    quantities: &mut Interner,
    expression: Term,
    uses: &mut Uses,
) -> Result<Option<Sum>, Error> {
    let form = linearise_over(heap, expression, &mut |name| {
        uses.push(quantities.acquire(name));
        uses.last().map(|&number| Var(number as u32))
    })?;
    Ok(form.map(|form| Sum { terms: form.terms, constant: form.constant }))
}

impl Parts {
    /// If the claim is wrong, it keeps no use of a quantity.
    pub fn read(heap: &mut Heap, quantities: &mut Interner, claim: Term) -> Result<Parts, Error> {
        let mut parts = Parts::default();
        let outcome = parts_of(claim)?.into_iter().try_for_each(|part| {
            let Some(stated) = as_comparison(part) else {
                parts.facts.push(part);
                return Ok(());
            };
            let (difference, relation) = stated.against_zero(heap);
            let sum = read_sum(heap, quantities, difference, &mut parts.quantities)?;
            let sum = sum.ok_or_else(|| Error::domain("linear_comparison", part))?;
            parts.comparisons.push(Constraint { sum, relation });
            Ok(())
        });
        if outcome.is_err() {
            parts.quantities.drain(..).for_each(|number| quantities.release(number));
        }
        outcome.map(|()| parts)
    }
}

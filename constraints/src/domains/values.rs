//! The solver's integers and domains, to and from terms.

use entail_base::error::Error;
use entail_heap::{Heap, Term, View};
use entail_lang::{Atom, Number, atom};
use entail_solver::fd::{Domain, Int};

/// An atom's code is this plus its index. A variable that has been used as an integer is marked in
/// the solver, and has no codes, so these are still integers to it.
const FIRST_CODE: i64 = -(1 << 59);
const LAST_CODE: i64 = FIRST_CODE + u32::MAX as i64;

/// A walk that has taken this many steps checks, once, for a cycle.
pub(super) const STEPS_THAT_MAY_BE_A_CYCLE: usize = 10_000;

pub(super) fn code_of(name: Atom) -> Int {
    Int::Word(FIRST_CODE + i64::from(name.kept().index()))
}

#[inline]
pub(super) fn atom_of(code: &Int) -> Option<Atom> {
    let code = code.as_word().filter(|code| (FIRST_CODE..=LAST_CODE).contains(code))?;
    Some(Atom::from_index((code - FIRST_CODE) as u32))
}

pub(super) fn all_codes() -> Domain {
    Domain::between(FIRST_CODE, LAST_CODE)
}

#[inline]
pub(super) fn as_int(term: Term) -> Option<Int> {
    match term.as_small_int().map(Number::Int).or_else(|| term.as_number())? {
        Number::Int(value) => Some(value.into()),
        Number::Big(value) => Some(value.into()),
        _ => None,
    }
}

pub(super) fn expect_int(term: Term) -> Result<Int, Error> {
    as_int(term.resolved()).ok_or_else(|| Error::expected("integer", term))
}

/// The infinities are `inf` and `sup`.
#[inline]
pub fn int_term(heap: &mut Heap, value: &Int) -> Term {
    match value {
        Int::Word(value) => heap.integer(*value),
        Int::Big(value) => heap.number(&Number::Big((**value).clone())),
        Int::NegativeInfinity => Term::atom(atom!("inf")),
        Int::Infinity => Term::atom(atom!("sup")),
    }
}

/// `1..3\/5`, or `1..0` for the empty domain.
pub fn domain_term(heap: &mut Heap, domain: &Domain) -> Term {
    let mut union = None;
    for (min, max) in domain.intervals() {
        let bounds = [int_term(heap, min), int_term(heap, max)];
        let part = if min == max { bounds[0] } else { heap.compound(atom!(".."), &bounds) };
        union = Some(union.map_or(part, |union| heap.compound(atom!("\\/"), &[union, part])));
    }
    union.unwrap_or_else(|| heap.compound(atom!(".."), &[Term::int(1), Term::ZERO]))
}

fn read_range(min: Term, max: Term) -> Option<Domain> {
    let bound = |term: Term, name: &str, infinity: Int| match term.view() {
        View::Atom(found) => (found.as_str() == name).then_some(infinity),
        _ => as_int(term.resolved()),
    };
    Some(Domain::between(
        bound(min, "inf", Int::NegativeInfinity)?,
        bound(max, "sup", Int::Infinity)?,
    ))
}

/// Reads a domain of integers. The lists that `::` takes are unions too, if `allows_lists`.
pub fn read_domain(root: Term, allows_lists: bool) -> Result<Domain, Error> {
    enum Task {
        Visit(Term),
        /// Of the parts from this one on.
        Complement(usize),
    }
    let invalid = || {
        root.first_unbound()
            .map_or_else(|| Error::domain("clpfd_domain", root), |_| Error::instantiation())
    };
    if let Some([min, max]) = root.resolved().arguments_of(atom!("..")) {
        return read_range(min, max).ok_or_else(invalid);
    }
    let (mut tasks, mut parts, mut steps) = (vec![Task::Visit(root)], Vec::new(), 0);
    while let Some(task) = tasks.pop() {
        let term = match task {
            Task::Visit(term) => term.resolved(),
            Task::Complement(first) => {
                let inner = Domain::union_of(parts.drain(first..));
                parts.push(inner.complement());
                continue;
            }
        };
        steps += 1;
        match term.as_callable().map(|(name, arguments)| (name.as_str(), arguments)) {
            _ if steps == STEPS_THAT_MAY_BE_A_CYCLE && root.is_cyclic() => return Err(invalid()),
            Some(("..", &[min, max])) => parts.push(read_range(min, max).ok_or_else(invalid)?),
            Some(("\\/" | ",", &[left, right])) => tasks.extend([right, left].map(Task::Visit)),
            Some((".", &[first, rest])) if allows_lists => {
                tasks.extend([rest, first].map(Task::Visit))
            }
            Some(("[]", [])) if allows_lists => {}
            Some(("{}", &[inner])) => tasks.push(Task::Visit(inner)),
            Some(("\\", &[inner])) => {
                tasks.extend([Task::Complement(parts.len()), Task::Visit(inner)])
            }
            _ => parts.push(Domain::only(as_int(term).ok_or_else(invalid)?)),
        }
    }
    Ok(Domain::union_of(parts))
}

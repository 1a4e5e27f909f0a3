//! Finding cycles, and writing terms that have them.

use rustc_hash::FxHashMap;

use super::writer::Writer;
use super::{Shape, Style, Terms};

/// A walk has met a term inside itself.
pub struct Cyclic;

/// Brent's cycle test, for a depth-first walk. A walk that never ends goes down a path that
/// repeats, so it is enough to compare each term with its ancestor at the last depth that is a
/// power of two.
pub struct CycleWatch {
    ancestors: [u64; usize::BITS as usize],
}

impl CycleWatch {
    pub fn new() -> CycleWatch {
        CycleWatch { ancestors: [0; usize::BITS as usize] }
    }

    /// Notes a compound term. The root has depth 1.
    pub fn enter(&mut self, identity: u64, depth: usize) -> Result<(), Cyclic> {
        if depth > 1 && self.ancestors[(depth - 1).ilog2() as usize] == identity {
            return Err(Cyclic);
        }
        if depth.is_power_of_two() {
            self.ancestors[depth.ilog2() as usize] = identity;
        }
        Ok(())
    }
}

/// Compound terms such that every cycle below `roots` passes through one of them.
pub fn cycle_heads<T: Terms>(terms: &T, roots: &[T::Term]) -> Vec<T::Term> {
    enum Step<Term> {
        Enter(Term),
        Leave(u64),
    }
    let mut heads = Vec::new();
    // True for a term that is on the current path, and not yet known as a head.
    let mut seen: FxHashMap<u64, bool> = FxHashMap::default();
    let mut steps: Vec<_> = roots.iter().rev().map(|&root| Step::Enter(root)).collect();
    while let Some(step) = steps.pop() {
        match step {
            Step::Leave(identity) => {
                seen.insert(identity, false);
            }
            Step::Enter(term) => {
                let Shape::Compound(_, arity) = terms.shape(term) else { continue };
                let identity = terms.identity(term);
                if let Some(open) = seen.get_mut(&identity) {
                    heads.extend(std::mem::take(open).then_some(term));
                    continue;
                }
                seen.insert(identity, true);
                steps.push(Step::Leave(identity));
                steps.extend((0..arity).rev().map(|at| Step::Enter(terms.argument(term, at))));
            }
        }
    }
    heads
}

/// Appends `@(Skeleton,[_S1=...])`.
pub fn write_cyclic<T: Terms>(
    out: &mut String,
    terms: &T,
    root: T::Term,
    style: Style<'_>,
    name_variable: &mut dyn FnMut(T::Term) -> Option<String>,
) {
    let heads = cycle_heads(terms, &[root]);
    let numbers: FxHashMap<u64, usize> =
        heads.iter().map(|&head| terms.identity(head)).zip(1..).collect();
    let mut name = |term| match terms.shape(term) {
        Shape::Compound(..) => numbers.get(&terms.identity(term)).map(|n| format!("_S{n}")),
        _ => name_variable(term),
    };
    let comma = if style.spaced { ", " } else { "," };
    out.push_str("@(");
    match name(root) {
        Some(text) => out.push_str(&text),
        None => Writer::new(out, terms, Style { priority: 999, ..style }, &mut name).write(root),
    }
    for (&head, number) in heads.iter().zip(1..) {
        out.push_str(comma);
        out.push_str(if number == 1 { "[" } else { "" });
        let mut writer = Writer::new(out, terms, Style { priority: 699, ..style }, &mut name);
        writer.lead_with(&format!("_S{number}="));
        writer.write(head);
    }
    out.push_str("])");
}

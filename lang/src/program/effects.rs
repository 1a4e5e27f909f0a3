//! Whether a relation can reach a side effect, which would bar it from guards.

use rustc_hash::{FxHashMap, FxHashSet};

use super::walk::Use;
use super::{BuiltinId, BuiltinInfo, Callee, Effect, PredicateId, Program};
use crate::Span;

/// A call of a built-in that has a side effect.
pub(super) type SideEffect = (BuiltinId, Span);

/// Remembers its answers, so that many guards over the same relations cost one search.
#[derive(Default)]
pub(super) struct EffectFinder {
    known: FxHashMap<PredicateId, Option<SideEffect>>,
}

impl EffectFinder {
    pub fn reached_from(
        &mut self,
        program: &mut Program,
        start: PredicateId,
    ) -> Option<SideEffect> {
        let mut seen = FxHashSet::from_iter([start]);
        let found = self.search(program, start, &mut seen);
        if found.is_some() {
            self.known.insert(start, found);
        } else {
            self.known.extend(seen.into_iter().map(|id| (id, None)));
        }
        found
    }

    fn search(
        &self,
        program: &mut Program,
        start: PredicateId,
        seen: &mut FxHashSet<PredicateId>,
    ) -> Option<SideEffect> {
        let mut pending = vec![start];
        while let Some(id) = pending.pop() {
            match self.known.get(&id) {
                Some(&Some(effect)) => return Some(effect),
                Some(None) => continue,
                None => {}
            }
            let (kind, clauses) =
                (program.predicate(id).kind, program.predicate(id).clauses.clone());
            for clause in clauses.iter() {
                for site in program.sites(clause, kind) {
                    let Use::Call((name, arity)) = site.used else { continue };
                    // A library assigns only to terms that it has just made, as a counter.
                    if program.predicate(id).in_library && name == crate::atom!("nb_setarg") {
                        continue;
                    }
                    match program.resolve(site.module, name, arity) {
                        Some(Callee::Builtin(id)) if has_visible_effect(program.builtin(id)) => {
                            return Some((id, clause.tree.span(site.node)));
                        }
                        Some(Callee::Predicate(id)) if seen.insert(id) => pending.push(id),
                        _ => {}
                    }
                }
            }
        }
        None
    }
}

/// What the libraries' own built-ins change, such as the bag of `findall/3`, nobody else sees.
pub(super) fn has_visible_effect(builtin: &BuiltinInfo) -> bool {
    builtin.effect != Effect::Pure && !builtin.name.is_private()
}

//! Asks about the shape of terms: patterns, equality, order and types.

use entail_lang::compile::{Operand, Pattern, Register};
use entail_lang::program::goal::{Comparison, TypeTest};
use smallvec::SmallVec;

use super::{Asker, Scratch};
use crate::bytecode::has_type;
use crate::store::unify;
use crate::term::{ListEnd, Term, compare_nodes, first_difference};

impl Asker<'_, '_> {
    pub(super) fn matches(&mut self, subject: Register, pattern: Pattern) -> Option<bool> {
        let term = self.value(Operand::Register(subject));
        let (name, arity, first) = match pattern {
            Pattern::Atom(name) => return self.equal(term, Term::atom(name)),
            Pattern::Int(value) => return self.equal(term, Term::int(value)),
            Pattern::Compound { name, arity, first } => (name, usize::from(arity), first),
        };
        if term.is_variable() {
            let arguments: SmallVec<[Term; 8]> = (0..arity).map(|_| self.placeholder()).collect();
            self.registers.load(first, &arguments);
            let instance = self.store.heap().compound(name, &arguments);
            // If another worker has just bound it, the registers are wrong: wait, and ask again.
            return self
                .equal(term, instance)
                .filter(|holds| !holds)
                .or_else(|| self.wait_for(term));
        }
        let arguments =
            term.as_compound().filter(|found| (found.0, found.1.len()) == (name, arity));
        Some(arguments.map(|(_, arguments)| self.registers.load(first, arguments)).is_some())
    }

    pub(super) fn equal(&mut self, left: Term, right: Term) -> Option<bool> {
        let Scratch { assumptions, stamps, .. } = self.scratch;
        let assumed = assumptions.count();
        if !unify(assumptions, left, right) {
            return Some(false);
        }
        let supposed: SmallVec<[_; 2]> = assumptions.since(assumed).collect();
        stamps.extend(
            assumptions
                .variables_since(assumed)
                .map(|variable| (variable, variable.constraint_stamp())),
        );
        if supposed.iter().any(|&(variable, _)| assumptions.violate_constraint_on(variable)) {
            return Some(false);
        }
        supposed
            .into_iter()
            .try_fold(Some(true), |so_far, (variable, value)| {
                match self.supposed_equal(variable, value) {
                    Some(false) => Err(()),
                    answer => Ok(so_far.and(answer)),
                }
            })
            .unwrap_or(Some(false))
    }

    pub(super) fn order(
        &mut self,
        comparison: Comparison,
        left: Term,
        right: Term,
    ) -> Option<bool> {
        match first_difference(left, right) {
            None => Some(comparison.holds_for(std::cmp::Ordering::Equal)),
            Some((left, right)) if left.is_variable() || right.is_variable() => {
                self.wait_for(left).or(self.wait_for(right))
            }
            Some((left, right)) => Some(comparison.holds_for(compare_nodes(left, right))),
        }
    }

    pub(super) fn type_test(&mut self, test: TypeTest, term: Term) -> Option<bool> {
        match test {
            _ if term.is_variable() => self.wait_for(term),
            TypeTest::Ground => {
                term.first_unbound().map_or(Some(true), |variable| self.wait_for(variable.term()))
            }
            TypeTest::List => match term.walk_list(|_| {}) {
                ListEnd::Unbound(tail) => self.wait_for(tail.term()),
                end => Some(matches!(end, ListEnd::Nil)),
            },
            _ => Some(has_type(test, term)),
        }
    }
}

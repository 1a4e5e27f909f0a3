//! Arithmetic constraints as terms, and their linear forms. Both solvers start from these.

mod form;

use entail_base::error::Error;
use entail_heap::{Heap, Term, Variable};
use entail_lang::Atom;
use entail_lang::goal::Comparison;
use entail_solver::linear::Relation;
use smallvec::SmallVec;

pub use form::{Form, exact, linearise, linearise_over, number as exact_number};

/// One arithmetic constraint.
#[derive(Clone, Copy)]
pub struct Stated {
    pub comparison: Comparison,
    pub left: Term,
    pub right: Term,
}

impl Stated {
    pub fn of_term(term: Term) -> Result<Stated, Error> {
        let unknown = || Error::expected("arithmetic_constraint", term);
        let Some((name, &[left, right])) = term.resolved().as_compound() else {
            return Err(unknown());
        };
        let comparison = match name.as_str() {
            "=" | "=:=" => Comparison::Equal,
            "=\\=" => Comparison::NotEqual,
            "<" => Comparison::Less,
            ">" => Comparison::Greater,
            "=<" | "<=" => Comparison::LessOrEqual,
            ">=" => Comparison::GreaterOrEqual,
            _ => return Err(unknown()),
        };
        Ok(Stated { comparison, left, right })
    }

    pub fn term(self, heap: &mut Heap) -> Term {
        if self.comparison == Comparison::Equal {
            heap.compound(Atom::EQUALS, &[self.left, self.right])
        } else {
            self.bare(heap)
        }
    }

    /// As a program would write it outside braces.
    pub fn bare(self, heap: &mut Heap) -> Term {
        heap.compound(Atom::new(self.comparison.symbol()), &[self.left, self.right])
    }

    /// `{Left op Right}`
    pub fn braced(self, heap: &mut Heap) -> Term {
        let inner = self.term(heap);
        heap.compound(Atom::CURLY, &[inner])
    }

    /// The same constraint as `Form relation 0`, if it is linear.
    pub fn normalised(self, heap: &mut Heap) -> Result<Option<(Form, Relation)>, Error> {
        if let Some(small) = self.small_form() {
            return Ok(Some(small));
        }
        let (difference, relation) = self.against_zero(heap);
        Ok(linearise(heap, difference)?.map(|form| (form, relation)))
    }

    /// The same, for one that is plain to see, and whose form has all its variables.
    #[inline(always)]
    pub fn small_form(self) -> Option<(Form, Relation)> {
        let (lesser, greater, relation) = self.ordered();
        Some((Form::of_small_difference(lesser, greater)?, relation))
    }

    /// The same constraint as `Term relation 0`.
    pub fn against_zero(self, heap: &mut Heap) -> (Term, Relation) {
        let (lesser, greater, relation) = self.ordered();
        (heap.compound(Atom::MINUS, &[lesser, greater]), relation)
    }

    #[inline]
    fn ordered(self) -> (Term, Term, Relation) {
        match self.comparison {
            Comparison::Equal => (self.left, self.right, Relation::Equal),
            Comparison::NotEqual => (self.left, self.right, Relation::NotEqual),
            Comparison::Less => (self.left, self.right, Relation::Less),
            Comparison::Greater => (self.right, self.left, Relation::Less),
            Comparison::LessOrEqual => (self.left, self.right, Relation::AtMost),
            Comparison::GreaterOrEqual => (self.right, self.left, Relation::AtMost),
        }
    }

    pub fn variables(self) -> SmallVec<[Variable; 4]> {
        let mut variables: SmallVec<[Variable; 4]> =
            self.left.unbounds().chain(self.right.unbounds()).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }
}

/// The conjuncts of a term, left to right.
pub fn conjuncts(term: Term) -> Result<SmallVec<[Term; 8]>, Error> {
    let (mut found, mut pending, mut steps) = (SmallVec::new(), SmallVec::<[Term; 8]>::new(), 0);
    pending.push(term);
    while let Some(next) = pending.pop().map(Term::resolved) {
        match next.arguments_of(Atom::COMMA) {
            Some([left, right]) => pending.extend_from_slice(&[right, left]),
            None if next == Term::TRUE => {}
            None => found.push(next),
        }
        steps += 1;
        if steps == form::SIZE_THAT_MAY_BE_A_CYCLE && term.is_cyclic() {
            return Err(Error::expected("acyclic_term", term));
        }
    }
    Ok(found)
}

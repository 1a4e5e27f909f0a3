//! Rows of the parts of one term, which a collection need not read once none of them can move.
#![allow(unsafe_code)]

use std::ops::Range;

use crate::roots::{Roots, Visitor};
use crate::term::Term;

/// Only the whole keeps its tenured parts alive, so a row must have no other terms.
pub struct Parts {
    whole: Term,
    rows: [Vec<[Term; 2]>; 2],
    /// Addresses within which they all lie, if that is known.
    settled_in: Option<Range<usize>>,
}

impl Parts {
    pub fn of(whole: Term) -> Parts {
        Parts { whole, rows: Default::default(), settled_in: None }
    }

    pub fn whole(&self) -> Term {
        self.whole
    }

    /// Adds to the first row.
    pub fn add(&mut self, parts: [Term; 2]) {
        self.rows[0].push(parts);
        self.settled_in = None;
    }

    /// For moving and dropping what has been added.
    pub fn rows(&mut self) -> &mut [Vec<[Term; 2]>; 2] {
        &mut self.rows
    }
}

// SAFETY: it shows every term that may move, and the whole, which leads to all the others.
unsafe impl Roots for Parts {
    fn visit(&mut self, visitor: &mut impl Visitor) {
        visitor.term(&mut self.whole);
        let fixed = visitor.fixed_addresses();
        if fixed.is_empty() {
            self.settled_in = None;
            return self.rows.iter_mut().flatten().flatten().for_each(|part| visitor.term(part));
        }
        if self.settled_in.as_ref() != Some(&fixed) {
            let may_move = |part: &Term| !part.is_immediate() && !part.lies_in(&fixed);
            let mut is_settled = true;
            for part in self.rows.iter_mut().flatten().flatten().filter(|part| may_move(part)) {
                visitor.term(part);
                is_settled &= !may_move(part);
            }
            self.settled_in = is_settled.then_some(fixed);
        }
    }
}

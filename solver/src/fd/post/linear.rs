//! Picks the cheapest propagator for a linear constraint.

use crate::fd::propagators::{
    Cost, Equality, Linear, NotEqual, Offset, Plus, Precedence, Propagator, Status,
};
use crate::fd::store::{LIMIT, Literal, Outcome, require};
use crate::fd::sum::Sum;
use crate::fd::{Int, Solver, Var};

impl Solver {
    /// Posts that `truth` holds just if the sum is zero or, if it is not an equation, at most zero.
    pub(in crate::fd) fn post_linear(
        &mut self,
        sum: Sum,
        is_equation: bool,
        truth: Literal,
    ) -> Outcome {
        use Int::Word;
        let Some(sum) = sum.simplified(&self.store).reduced(is_equation) else {
            return self.store.decide(truth, false);
        };
        let known = self.store.truth(truth);
        let is_offset = |a: &Int, b: &Int| {
            a.abs() == Int::ONE && (b.abs() == Int::ONE || sum.constant == Int::ZERO)
        };
        match (&sum.terms[..], &sum.constant, is_equation, known) {
            (.., false, Some(false)) => {
                self.post_linear(Sum::from(Int::ONE).minus(sum), false, Literal::TRUE)
            }
            (&[(x, Word(a @ (1 | -1))), (y, Word(b))], &Word(constant), true, _)
                if b == -a
                    && constant.unsigned_abs() < LIMIT as u64
                    && (constant == 0 || known == Some(false)) =>
            {
                match known {
                    Some(true) => self.post_alias(x, y),
                    Some(false) => self.add(NotEqual { x, y, offset: -a * constant }),
                    None => self.add(Equality { x, y, truth, is_alias: false }),
                }
            }
            ([(y, a), (x, b)] | [(x, b), (y, a)], constant, true, Some(true))
                if is_offset(a, b) =>
            {
                self.add(Offset { y: *y, factor: -&(a * b), x: *x, offset: -&(a * constant) })
            }
            _ => {
                let truth = known.map_or(truth, |holds| Literal::TRUE.is(holds));
                self.post_general(Linear { sum, is_equation, truth, is_small: false })
            }
        }
    }

    /// A first run often gives a new variable the bounds that a faster propagator needs.
    fn post_general(&mut self, mut linear: Linear) -> Outcome {
        if linear.propagate(&mut self.store)? == Status::Subsumed {
            return Ok(());
        }
        linear.is_small = linear.fits_words(&self.store);
        let Linear { sum, is_equation, truth, is_small } = &linear;
        if !is_small || *truth != Literal::TRUE || sum.terms.len() > 3 {
            return self.add(linear);
        }
        let having = |wanted| -> smallvec::SmallVec<[Var; 3]> {
            sum.terms.iter().filter(|term| term.1 == Int::Word(wanted)).map(|term| term.0).collect()
        };
        let constant = sum.constant.as_word().unwrap_or_default();
        match (&having(1)[..], &having(-1)[..], is_equation) {
            (&[before], &[after], false) if sum.terms.len() == 2 => {
                self.add(Precedence { before, gap: constant, after })
            }
            (&[x, y], &[z], true) => self.add(Plus { x, y, offset: constant, z }),
            (&[z], &[x, y], true) => self.add(Plus { x, y, offset: -constant, z }),
            _ => self.add(linear),
        }
    }

    /// Makes two variables equal, which those that keep them apart can refuse at once.
    fn post_alias(&mut self, x: Var, y: Var) -> Outcome {
        let (own, other) = (&self.subscribers[x.index()], &self.subscribers[y.index()]);
        require(
            !own.exclusions
                .all()
                .iter()
                .any(|it| it.offset == 0 && self.store.are_aliases(it.other, y)),
        )?;
        let mut groups = own.propagators.iter().filter(|it| it.cost == Cost::Immediate);
        require(
            !groups
                .any(|group| other.propagators.iter().any(|it| it.propagator == group.propagator)),
        )?;
        self.store.alias(x, y);
        self.wake_all_on(x);
        self.wake_all_on(y);
        self.add(Equality { x, y, truth: Literal::TRUE, is_alias: true })
    }
}

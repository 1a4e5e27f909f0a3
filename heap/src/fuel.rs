//! What is left of a time slice.

/// A reduction costs one unit. Work of variable cost pays more, or ends the slice.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fuel {
    pub(crate) left: i64,
    /// What was given, less what went on anything but steps.
    given: i64,
    interrupted: bool,
}

impl Fuel {
    pub fn new(amount: i64) -> Fuel {
        Fuel { left: amount, given: amount, interrupted: false }
    }

    /// Pays for a step that has been taken, and says whether there is fuel for another.
    #[inline(always)]
    pub fn step(&mut self) -> bool {
        self.left -= 1;
        self.left > 0
    }

    /// Pays for a step, unless that would end the slice.
    #[inline(always)]
    pub fn step_unless_last(&mut self) -> Option<()> {
        (self.left > 1).then(|| self.left -= 1)
    }

    /// Pays for work that is not a step.
    #[inline]
    pub fn pay(&mut self, amount: usize) {
        self.left -= amount as i64;
        self.given -= amount as i64;
    }

    /// Ends the slice after the current step, because the scheduler has something to decide.
    pub fn interrupt(&mut self) {
        self.pay(self.left.max(0) as usize);
        self.interrupted = true;
    }

    pub fn is_spent(&self) -> bool {
        self.left <= 0
    }

    /// How much of `amount`, which it began with, has gone on steps and on other work.
    pub fn used_of(&self, amount: i64) -> usize {
        (amount - self.left).max(0) as usize
    }

    pub fn steps_taken(&self) -> u64 {
        (self.given - self.left) as u64
    }

    /// Charges this slice with one that ran inside it, and was given fuel for one step.
    pub fn absorb(&mut self, inner: Fuel) {
        self.left += inner.left - 1;
        self.given += inner.given - 1;
        if inner.interrupted {
            self.interrupt();
        }
    }
}

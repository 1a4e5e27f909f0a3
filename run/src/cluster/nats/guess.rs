//! Where a log will end by the time that an entry reaches it.
//!
//! In a replicated stream every entry names the place that it must follow, even one that could go anywhere. A server of
//! version 2.9 that restarts applies its latest messages again, as many as it has ever refused. Those that name no
//! place are then stored twice, and its replica is wrong from there on.

pub struct Guess {
    last: u64,
    /// How far the log has moved during each of the latest tries.
    strides: [u64; 3],
    corrections: usize,
}

impl From<u64> for Guess {
    fn from(last: u64) -> Guess {
        Guess { last, strides: [0; 3], corrections: 0 }
    }
}

impl Guess {
    /// It is random, so that it cannot stay out of step with a steady writer.
    pub fn next(&self) -> u64 {
        self.last + self.strides[fastrand::usize(..self.strides.len())]
    }

    pub fn correct(&mut self, last: u64) {
        // The first guess may have been of any age.
        if self.corrections > 0 {
            self.strides[self.corrections % self.strides.len()] = last.saturating_sub(self.last);
        }
        (self.last, self.corrections) = (last, self.corrections + 1);
    }
}

//! Counts the memory that is in use, so that all its users together keep to one limit.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// The sum of some [`Charge`]s, in bytes.
#[derive(Clone, Default)]
pub struct Account(Arc<AtomicUsize>);

/// Counts in its account until it is dropped.
pub struct Charge {
    account: Account,
    bytes: usize,
}

impl Account {
    pub fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }

    pub fn charge(&self, bytes: usize) -> Charge {
        self.0.fetch_add(bytes, Relaxed);
        Charge { account: self.clone(), bytes }
    }
}

impl Charge {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// For what lasts as long as the account does.
    pub fn make_lasting(mut self) {
        self.bytes = 0;
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.account.0.fetch_sub(self.bytes, Relaxed);
    }
}

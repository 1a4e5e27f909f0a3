//! What an engine's runs have done that makes one hard to repeat.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
pub struct SideEffects {
    /// Defined a predicate, or changed an operator or a flag.
    pub changed_program: Flag,
    /// Changed the clauses of a dynamic predicate, or a global variable.
    pub changed_data: Flag,
    pub read_clock: Flag,
    /// Tried to use a file, standard input or the network, without the right to.
    pub was_refused: Flag,
}

/// Says that something has happened since it was last asked.
#[derive(Clone, Default)]
pub struct Flag(Arc<AtomicBool>);

impl Flag {
    #[inline]
    pub fn raise(&self) {
        // A write would take the line from the other workers each time.
        if !self.is_raised() {
            self.0.store(true, Relaxed);
        }
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn take(&self) -> bool {
        self.0.swap(false, Relaxed)
    }
}

/// As standard input, it refuses every read.
impl std::io::Read for Flag {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        self.raise();
        Err(std::io::ErrorKind::PermissionDenied.into())
    }
}

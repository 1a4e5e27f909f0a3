//! What a process inherits from the one that started it, packed into a small integer.

use entail_heap::Term;

const SCOPE_BITS: u32 = 29;
const FURTHEST_PRIORITY: i64 = (1 << 31) - 1;

/// A row of a run's table of scopes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ScopeId(pub u32);

impl ScopeId {
    /// Stands for being outside any scope.
    pub const ROOT: ScopeId = ScopeId(0);
    pub const LIMIT: usize = 1 << SCOPE_BITS;
}

#[derive(Clone, Copy)]
pub struct Context {
    pub priority: i64,
    pub scope: ScopeId,
}

impl Context {
    #[inline]
    pub fn of(term: Term) -> Context {
        let bits = term.as_small_int().unwrap_or_default();
        Context {
            priority: bits >> SCOPE_BITS,
            scope: ScopeId((bits as usize % ScopeId::LIMIT) as u32),
        }
    }

    #[inline]
    pub fn term(self) -> Term {
        Term::int(
            self.priority.clamp(-FURTHEST_PRIORITY, FURTHEST_PRIORITY) << SCOPE_BITS
                | i64::from(self.scope.0),
        )
    }
}

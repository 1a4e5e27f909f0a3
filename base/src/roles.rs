//! Tells apart the processes that are a part of the store, by the reserved built-ins that they run.

use entail_heap::{Process, Term};
use entail_lang::program::BuiltinId;

use crate::procedures::{builtin_of, builtin_procedure};
use crate::reserved;

/// What a waiting process is for.
pub trait Roles: Copy {
    fn runs(self, builtin: BuiltinId) -> bool;

    fn is_watcher(self) -> bool;

    /// Whether whoever binds its variable runs it at once, and so answers for its failure.
    fn is_constraint(self) -> bool;

    /// The two sides, if it is a `dif/2`.
    fn sides_of_dif(self) -> Option<[Term; 2]>;

    /// Whether a waiting process is a constraint that is not linear yet.
    fn is_nonlinear(self) -> bool;

    /// Whether it only serves a solver, the rules, or an input or output, and is made again where it is needed.
    fn is_hook(self) -> bool;

    fn wakes_rules(self) -> bool;
}

impl Roles for Process {
    #[inline]
    fn runs(self, builtin: BuiltinId) -> bool {
        self.header().procedure() == builtin_procedure(builtin)
    }

    #[inline]
    fn is_watcher(self) -> bool {
        self.runs(reserved::REAL_WATCHER) || self.runs(reserved::DOMAIN_WATCHER)
    }

    fn is_constraint(self) -> bool {
        let id = builtin_of(self.header().procedure());
        id != reserved::LINK && reserved::outlives_scope(id)
    }

    fn sides_of_dif(self) -> Option<[Term; 2]> {
        self.runs(reserved::DIF).then(|| [0, 1].map(|side| self.arguments()[side].resolved()))
    }

    fn is_nonlinear(self) -> bool {
        self.runs(reserved::BRACES)
    }

    fn is_hook(self) -> bool {
        [
            reserved::LINK,
            reserved::DEMAND,
            reserved::BRAKE,
            reserved::RESUME_INPUT,
            reserved::SHARED_MARKER,
            reserved::TRIPWIRE,
            reserved::LATCH,
            reserved::UNTIL,
            reserved::RESPOND,
        ]
        .into_iter()
        .any(|id| self.runs(id))
            || self.wakes_rules()
    }

    fn wakes_rules(self) -> bool {
        self.runs(reserved::RULE_WATCHER) || self.runs(reserved::RULE_WAITER)
    }
}

/// An attribute of this module is a goal for an answer to show, and a variable may have many.
pub fn shown_goal() -> Term {
    Term::atom(entail_lang::atom!("$shown"))
}

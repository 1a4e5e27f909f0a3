//! A variable's place among the solvers.
//!
//! A constrained variable has a *watcher*: a constraint process that names the variable's component
//! and its number there, and tells the solver when the variable is bound.

use entail_base::calls::waiting_builtin;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::store::Store;
use entail_heap::{Process, Site, Term, Variable};
use entail_lang::program::BuiltinId;
use smallvec::SmallVec;

/// Which solver.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Real,
    Domain,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Watcher {
    /// In a search it is 0.
    pub component: i64,
    pub number: u32,
}

impl Watcher {
    /// What a watcher's arguments say. The first is its variable.
    #[inline]
    pub fn at(arguments: &[Term]) -> Watcher {
        let int = |index: usize| arguments[index].as_small_int().unwrap_or_default();
        Watcher { component: int(1), number: int(2) as u32 }
    }

    /// The process, which has yet to be put on its variable.
    pub fn process(
        self,
        kind: Kind,
        store: &mut dyn Store,
        variable: Variable,
        site: Site,
    ) -> Process {
        let arguments = [variable.term(), Term::int(self.component), Term::int(self.number.into())];
        waiting_builtin(store, kind.builtin(), &arguments, site)
    }
}

impl Kind {
    #[inline]
    fn builtin(self) -> BuiltinId {
        match self {
            Kind::Real => reserved::REAL_WATCHER,
            Kind::Domain => reserved::DOMAIN_WATCHER,
        }
    }

    /// There are several if two workers have each given it one.
    #[inline]
    pub fn watchers(self, variable: Variable) -> impl Iterator<Item = Watcher> {
        let own = variable.constraints().filter(move |process| process.runs(self.builtin()));
        own.map(|process| Watcher::at(process.arguments()))
    }

    #[inline]
    pub fn watcher(self, variable: Variable) -> Option<Watcher> {
        self.watchers(variable).next()
    }

    pub fn watcher_of_each(self, variables: &[Variable]) -> Option<SmallVec<[Watcher; 4]>> {
        variables.iter().map(|&variable| self.watcher(variable)).collect()
    }

    pub fn knows(self, variable: Variable) -> bool {
        self.watcher(variable).is_some()
    }
}

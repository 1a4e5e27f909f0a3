//! How the machine reaches the built-ins, which lie above it.

use entail_base::error::Holds;
use entail_base::store::SharedStore;
use entail_constraints::state::SolverStore;
use entail_heap::{Site, Term};
use entail_lang::program::BuiltinId;

use crate::rules;
use crate::search::Search;
use crate::state::Vm;

/// Runs built-ins by their numbers. Each has the store as what it is, so none has to find that out.
pub trait Builtins: Sync {
    fn call_in_network(
        &self,
        id: BuiltinId,
        store: &mut SharedStore,
        arguments: &[Term],
        site: Site,
    ) -> Holds;

    fn call_in_search(
        &self,
        id: BuiltinId,
        search: &mut Search,
        arguments: &[Term],
        site: Site,
    ) -> Holds;
}

/// A store that processes run on.
pub trait Host: SolverStore {
    fn call_builtin(
        &mut self,
        builtins: &dyn Builtins,
        id: BuiltinId,
        arguments: &[Term],
        site: Site,
    ) -> Holds;

    /// The constraints that rules have left in it, the earliest first.
    fn rule_constraints(&self, vm: &Vm) -> Vec<Term>;
}

impl Host for SharedStore {
    #[inline(always)]
    fn call_builtin(
        &mut self,
        builtins: &dyn Builtins,
        id: BuiltinId,
        arguments: &[Term],
        site: Site,
    ) -> Holds {
        builtins.call_in_network(id, self, arguments, site)
    }

    fn rule_constraints(&self, _: &Vm) -> Vec<Term> {
        Vec::new()
    }
}

impl Host for Search {
    #[inline(always)]
    fn call_builtin(
        &mut self,
        builtins: &dyn Builtins,
        id: BuiltinId,
        arguments: &[Term],
        site: Site,
    ) -> Holds {
        builtins.call_in_search(id, self, arguments, site)
    }

    fn rule_constraints(&self, vm: &Vm) -> Vec<Term> {
        rules::all_constraints(vm, self)
    }
}

//! What all the runs of an engine share, apart from its code: streams, flags and permissions.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};

use entail_heap::{Frozen, Term};
use entail_lang::program::Program;
use entail_lang::read::DoubleQuotes;
use entail_lang::{Atom, Dialect, HeldAtom, Operators};
use rustc_hash::FxHashMap;

use crate::budget::{Account, Charge};
use crate::console::Console;
use crate::error::Error;
use crate::facts::Strata;
use crate::lock::locked;
use crate::side_effects::SideEffects;
use crate::streams::{Input, Streams};

/// This layer's part of an engine.
pub struct Environment {
    operators: RwLock<Operators>,
    flags: Mutex<Flags>,
    globals: Mutex<FxHashMap<Atom, Global>>,
    /// The strata that have been evaluated bottom-up.
    pub fixpoints: Mutex<Strata>,
    /// What its clauses and global variables take.
    pub stored: Account,
    pub dialect: Dialect,
    pub reals_are_floats: bool,
    pub console: Console,
    pub streams: Streams,
    pub arguments: Vec<Atom>,
    pub side_effects: SideEffects,
    permissions: Permissions,
}

/// What `nb_setval/2` has kept.
pub struct Global {
    pub name: HeldAtom,
    pub value: Arc<Frozen>,
    pub charge: Charge,
}

/// What a program may reach outside its engine.
#[derive(Clone, Copy)]
pub struct Permissions {
    /// Files and standard input.
    pub allows_files: bool,
    pub allows_network: bool,
    /// Whether it may use neither once it is loaded, nor a broker, because it will be run many times.
    pub is_isolated: bool,
}

/// The flags that a program can set.
#[derive(Clone, Copy)]
pub struct Flags {
    pub unknown_is_error: bool,
    pub double_quotes: DoubleQuotes,
}

impl Environment {
    pub fn new(
        program: &Program,
        console: Console,
        permissions: Permissions,
        arguments: &[String],
    ) -> Environment {
        let side_effects = SideEffects::default();
        let input = match (permissions.is_isolated, permissions.allows_files) {
            (true, _) => Input::new(side_effects.was_refused.clone()),
            (false, true) => Input::standard(),
            (false, false) => Input::new(std::io::empty()),
        };
        Environment {
            operators: RwLock::new(program.operators().clone()),
            flags: Mutex::new(Flags {
                unknown_is_error: true,
                double_quotes: program.double_quotes(),
            }),
            globals: Mutex::default(),
            fixpoints: Mutex::default(),
            stored: Account::default(),
            dialect: program.dialect(),
            reals_are_floats: program.reals_are_floats(),
            console,
            streams: Streams::new(input),
            arguments: arguments.iter().map(|argument| Atom::new(argument)).collect(),
            side_effects,
            permissions,
        }
    }

    pub fn change_operators(&self, change: impl Fn(&mut Operators)) {
        self.side_effects.changed_program.raise();
        change(&mut self.operators.write().unwrap_or_else(PoisonError::into_inner));
    }

    pub fn operators(&self) -> RwLockReadGuard<'_, Operators> {
        self.operators.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn flags(&self) -> Flags {
        *locked(&self.flags)
    }

    pub fn change_flags(&self) -> MutexGuard<'_, Flags> {
        self.side_effects.changed_program.raise();
        locked(&self.flags)
    }

    pub fn globals(&self) -> MutexGuard<'_, FxHashMap<Atom, Global>> {
        locked(&self.globals)
    }

    pub fn permit_files(&self, action: &str, file: Term) -> Result<(), Error> {
        self.permit(self.permissions.allows_files, action, "source_sink", file)
    }

    pub fn permit_network(&self, address: Term) -> Result<(), Error> {
        self.permit(self.permissions.allows_network, "open", "network_address", address)
    }

    pub fn permit_broker(&self, culprit: Term) -> Result<(), Error> {
        self.permit(true, "use", "broker", culprit)
    }

    fn permit(
        &self,
        is_allowed: bool,
        action: &str,
        kind: &str,
        culprit: Term,
    ) -> Result<(), Error> {
        if !is_allowed || self.permissions.is_isolated {
            self.side_effects.was_refused.raise();
            return Err(Error::permission(action, kind, culprit));
        }
        Ok(())
    }
}

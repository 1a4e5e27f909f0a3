//! What all the runs of an engine share, apart from its code: streams, flags and permissions.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock, RwLockReadGuard};

use entail_heap::{Frozen, Heap, Term};
use entail_lang::program::Program;
use entail_lang::read::DoubleQuotes;
use entail_lang::{Atom, Dialect, HeldAtom, Operators};
use rustc_hash::FxHashMap;

use crate::budget::{Account, Charge};
use crate::console::Console;
use crate::database::{Journal, Table};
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
    /// The environment variables that the program has set or unset. The process's own cannot safely be changed
    /// while other threads run.
    pub variables: Mutex<BTreeMap<String, Option<String>>>,
    /// It is set only for an owner that will undo such changes.
    journal: OnceLock<Mutex<Journal>>,
    permissions: Permissions,
}

/// What `nb_setval/2` has kept.
pub struct Global {
    pub name: HeldAtom,
    pub value: Arc<Frozen>,
    pub charge: Charge,
}

/// What a program may reach outside its engine.
#[derive(Clone, Copy, Default)]
pub struct Permissions {
    /// Files and standard input.
    pub allows_files: bool,
    pub allows_network: bool,
    pub allows_commands: bool,
    pub allows_signals: bool,
    pub allows_environment: bool,
    /// Whether it may use none of those once it is loaded, nor a broker, because it will be run many times.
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
            variables: Mutex::default(),
            journal: OnceLock::new(),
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

    /// Comes before a table is changed.
    pub fn note_change_of_table(&self, table: &Arc<Table>) {
        self.side_effects.changed_data.raise();
        self.journal.get().into_iter().for_each(|journal| locked(journal).note_table(table));
    }

    /// Comes before a global variable is changed.
    pub fn note_change_of_global(&self, name: Atom) {
        self.side_effects.changed_data.raise();
        if let Some(mut journal) = self.journal.get().map(locked)
            && !journal.globals.iter().any(|known| known.0.atom() == name)
        {
            journal
                .globals
                .push((HeldAtom::of(name), self.globals().get(&name).map(|it| it.value.clone())));
        }
    }

    /// Puts the database and the global variables back as they were at the first call.
    pub fn restore_data(&self) {
        let journal = locked(self.journal.get_or_init(Mutex::default));
        journal.restore_tables();
        for (name, value) in &journal.globals {
            let name = name.atom();
            match value.clone() {
                Some(value) => {
                    let global =
                        Global { name: HeldAtom::of(name), value, charge: self.stored.charge(0) };
                    self.globals().insert(name, global)
                }
                None => self.globals().remove(&name),
            };
        }
    }

    /// Terms that are the same whenever those differ in the same way from what they were then.
    pub fn describe_data(&self, heap: &mut Heap) -> Vec<Term> {
        let Some(journal) = self.journal.get().map(locked) else { return Vec::new() };
        let mut terms = journal.describe_tables(heap);
        for (name, original) in &journal.globals {
            let value = self.globals().get(&name.atom()).map(|global| global.value.clone());
            if value != *original {
                let value = Vec::from_iter(value.map(|value| value.thaw_with(heap, |_| Term::NIL)));
                terms.extend([Term::atom(name.atom()), heap.list(&value)]);
            }
        }
        terms
    }

    pub fn permit_files(&self, action: &str, file: Term) -> Result<(), Error> {
        self.permit(self.permissions.allows_files, action, "source_sink", file)
    }

    pub fn permit_network(&self, address: Term) -> Result<(), Error> {
        self.permit(self.permissions.allows_network, "open", "network_address", address)
    }

    pub fn permit_commands(&self, program: Term) -> Result<(), Error> {
        self.permit(self.permissions.allows_commands, "run", "command", program)
    }

    pub fn permit_signals(&self, names: Term) -> Result<(), Error> {
        self.permit(self.permissions.allows_signals, "take", "signals", names)
    }

    pub fn permit_environment(&self, name: Term) -> Result<(), Error> {
        self.permit(self.permissions.allows_environment, "access", "environment_variable", name)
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

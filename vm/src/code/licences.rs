//! Keeps track of which findings of the analysis of ownership still hold, as code that it has not read calls processes.

use std::sync::Arc;

use entail_lang::compile::{Class, Ownership};
use entail_lang::program::{PredicateId, Program};
use rustc_hash::FxHashMap;

use crate::bytecode::Licence;

pub struct Licences {
    pub ownership: Arc<Ownership>,
    /// The one for all updates in place.
    pub to_overwrite: Licence,
    /// Those with which readers let go of their streams.
    of_readers: FxHashMap<Class, Licence>,
}

impl Licences {
    pub fn of(program: &mut Program) -> Licences {
        let ownership = Arc::new(Ownership::of(program));
        Licences { ownership, to_overwrite: Licence::default(), of_readers: FxHashMap::default() }
    }

    /// One for each argument of which a process is the only reader.
    pub fn of_arguments(&mut self, process: PredicateId) -> Vec<Option<Licence>> {
        let classes = self.ownership.sole_arguments(process).iter();
        classes.map(|&class| Some(self.of_readers.entry(class?).or_default().clone())).collect()
    }

    /// Comes before a call that may give it anything.
    pub fn expose(&mut self, process: PredicateId) {
        if self.ownership.is_exposed(process) {
            self.to_overwrite.revoke();
        }
        let mut pending = Vec::from_iter(self.ownership.sole_arguments(process).iter().flatten());
        while let Some(&class) = pending.pop() {
            let licence = self.of_readers.entry(class).or_default();
            if licence.holds() {
                licence.revoke();
                pending.extend(self.ownership.dependants(class));
            }
        }
    }

    pub fn revoke_all(&mut self) {
        self.to_overwrite.revoke();
        self.ownership.clone().processes().for_each(|process| self.expose(process));
    }
}

//! Finds the maps and vectors that have one reference, so that an update may overwrite them.
//!
//! A variable that a clause *holds* in at most two places has one writer and one reader. If that is
//! so of every variable that a value passes through, it has one reference. Places that a value can pass
//! between form a *class*, and one third hold makes a whole class *shared*.
//!
//! 1. Only the user's processes are read. What they give to any other code is shared.
//! 2. A lookup in a guard holds nothing, since it is over before the body starts.
//! 3. The goals of a body that only read a variable are one hold together.
//! 4. They are none if they are *early*: done before the body lets go of the variable.
//! 5. The keys and items of a collection are shared.
//!
//! Two things are left to the runtime, which must update nothing in place once either has happened: an
//! early read has had to wait, or other code has called an *exposed* process.

mod classes;
mod holds;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::NodeId;
use crate::program::{Handling, Kind, Meta, PredicateId, Program};
use classes::{Class, Classes};
use holds::Site;

/// What has been found of the goals of one clause.
#[derive(Clone, Default)]
pub struct Marks {
    pub sole_updates: FxHashSet<NodeId>,
    pub early_reads: FxHashSet<NodeId>,
}

#[derive(Default)]
pub struct Ownership {
    /// For each process that has been read, whether it is exposed.
    processes: FxHashMap<PredicateId, bool>,
    /// By process, and then by the clause's place in that.
    marks: FxHashMap<PredicateId, FxHashMap<usize, Marks>>,
}

struct Analysis<'p> {
    program: &'p mut Program,
    classes: Classes,
    parameters: FxHashMap<PredicateId, Vec<Class>>,
    updates: Vec<(Site, Class)>,
    early_reads: Vec<(Site, Class)>,
}

impl Ownership {
    pub fn of(program: &mut Program) -> Ownership {
        let is_read = |kind, in_library: bool| kind != Kind::Relation && !in_library;
        let all = program.predicates().filter(|(_, it)| is_read(it.kind, it.in_library));
        let processes = Vec::from_iter(all.map(|(id, _)| id));
        if !has_updates(program, &processes) {
            return Ownership::default();
        }
        let (classes, parameters, updates, early_reads) = Default::default();
        let mut analysis = Analysis { program, classes, parameters, updates, early_reads };
        processes.iter().for_each(|&id| analysis.add_parameters(id));
        processes.iter().for_each(|&id| analysis.read_process(id));
        analysis.conclude()
    }

    /// Whether its own calls have been taken into account.
    pub fn has_read(&self, process: PredicateId) -> bool {
        self.processes.contains_key(&process)
    }

    /// Whether its arguments can lead to what is updated in place.
    pub fn is_exposed(&self, process: PredicateId) -> bool {
        self.processes.get(&process) == Some(&true)
    }

    pub fn marks(&self, process: PredicateId, clause: usize) -> Option<&Marks> {
        self.marks.get(&process)?.get(&clause)
    }
}

fn has_updates(program: &Program, processes: &[PredicateId]) -> bool {
    let is_update = |handling| matches!(handling, Handling::Changes(Some(_)));
    let updates = program.builtins().iter().filter(|it| is_update(it.handling));
    let names = Vec::from_iter(updates.map(|it| it.name));
    processes.iter().flat_map(|&id| program.predicate(id).clauses.iter()).any(|clause| {
        let terms = clause.body.into_iter().flat_map(|body| clause.tree.subterms(body));
        terms.filter_map(|term| clause.tree.callable(term)).any(|it| names.contains(&it.0))
    })
}

impl Analysis<'_> {
    fn add_parameters(&mut self, id: PredicateId) {
        let predicate = self.program.predicate(id);
        let parameters = Vec::from_iter((0..predicate.arity).map(|_| self.classes.add()));
        // Such an argument is wrapped on its way, in a term that no clause shows.
        for (&class, _) in parameters.iter().zip(&predicate.meta).filter(|it| *it.1 != Meta::Plain)
        {
            self.classes.share(class);
        }
        self.parameters.insert(id, parameters);
    }

    fn conclude(mut self) -> Ownership {
        let shared = self.classes.all_shared();
        let classes = &mut self.classes;
        self.updates.retain(|&(_, class)| !shared.contains(&classes.root(class)));
        let sources = classes.all_leading_to(self.updates.iter().map(|it| it.1));
        let mut matters = |class| sources.contains(&classes.root(class));
        let mut ownership = Ownership::default();
        for (id, parameters) in self.parameters {
            ownership.processes.insert(id, parameters.into_iter().any(&mut matters));
        }
        for (site, _) in self.updates {
            ownership.marks_at(site).sole_updates.insert(site.goal);
        }
        for (site, _) in self.early_reads.into_iter().filter(|it| matters(it.1)) {
            ownership.marks_at(site).early_reads.insert(site.goal);
        }
        ownership
    }
}

impl Ownership {
    fn marks_at(&mut self, site: Site) -> &mut Marks {
        self.marks.entry(site.process).or_default().entry(site.clause).or_default()
    }
}

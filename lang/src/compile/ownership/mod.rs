//! Finds the maps and vectors that have one reference, so that an update may overwrite them, and the streams that have
//! one reader, so that it may let go of what it has read.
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
//! early read has had to wait, or other code has called an *exposed* process. After such a call of any process, the
//! classes of its arguments are shared too, and their readers must let go of nothing.

mod classes;
mod holds;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::NodeId;
use crate::program::{Kind, Meta, PredicateId, Program};
pub use classes::Class;
use classes::Classes;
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
    /// The class of each argument of a process, unless that is shared.
    parameters: FxHashMap<PredicateId, Vec<Option<Class>>>,
    /// The classes that would be shared if one were.
    dependants: FxHashMap<Class, Vec<Class>>,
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

    /// The class of each of its arguments of which it is the only reader, unless other code calls a process.
    pub fn sole_arguments(&self, process: PredicateId) -> &[Option<Class>] {
        self.parameters.get(&process).map_or(&[], Vec::as_slice)
    }

    pub fn processes(&self) -> impl Iterator<Item = PredicateId> {
        self.parameters.keys().copied()
    }

    /// The classes that have a second reader too, if this one has.
    pub fn dependants(&self, class: Class) -> &[Class] {
        self.dependants.get(&class).map_or(&[], Vec::as_slice)
    }

    pub fn marks(&self, process: PredicateId, clause: usize) -> Option<&Marks> {
        self.marks.get(&process)?.get(&clause)
    }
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
        let mut ownership = Ownership { dependants: classes.dependants(), ..Ownership::default() };
        for (id, parameters) in self.parameters {
            let roots = Vec::from_iter(parameters.into_iter().map(|it| classes.root(it)));
            ownership.processes.insert(id, roots.iter().any(|it| sources.contains(it)));
            let sole = roots.into_iter().map(|it| Some(it).filter(|it| !shared.contains(it)));
            ownership.parameters.insert(id, sole.collect());
        }
        let mut matters = |class| sources.contains(&classes.root(class));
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

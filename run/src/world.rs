//! A run as a whole: the parts that the layers below have of it, and this layer's own.

use std::sync::Arc;
use std::time::Duration;

use entail_base::environment::Environment;
use entail_base::error::Holds;
use entail_base::options::Options;
use entail_base::store::SharedStore;
use entail_heap::{Collector, Process, Site, Term, Visitor};
use entail_lang::Atom;
use entail_lang::program::BuiltinId;
use entail_vm::code::Code;
use entail_vm::host::Builtins;
use entail_vm::machine::Machine;
use entail_vm::native::Compiler;
use entail_vm::search::Search;
use entail_vm::state::Vm;
use entail_vm::stepwise::{Observer, Stepwise};

use crate::census::Census;
use crate::cluster::{Cluster, Peers, Server};
use crate::interruption::Interruption;
use crate::outside::host::Attachments;
use crate::outside::{Delivery, Interrupter, Outside};
use crate::reach::Reach;

/// What all the runs of an engine share.
#[derive(Clone)]
pub struct Instance {
    pub code: Arc<Code>,
    pub environment: Arc<Environment>,
    pub cluster: Arc<Cluster>,
    compiler: Arc<Compiler>,
    library: Arc<dyn Library>,
}

/// One run. Only this layer and those above it see the whole; each lower one is given its own part.
pub struct World {
    pub vm: Vm,
    pub outside: Outside,
    pub peers: Peers,
    pub attachments: Arc<Attachments>,
    pub observer: Option<Arc<dyn NetworkObserver>>,
    pub inspector: Option<Arc<dyn Inspector>>,
    pub instance: Instance,
}

/// The built-ins, as [`Builtins`] has them, for any run.
pub trait Library: Send + Sync {
    fn call_in_network(
        &self,
        world: &World,
        id: BuiltinId,
        store: &mut SharedStore,
        arguments: &[Term],
        site: Site,
    ) -> Holds;

    fn call_in_search(
        &self,
        world: &World,
        id: BuiltinId,
        search: &mut Search,
        arguments: &[Term],
        site: Site,
    ) -> Holds;

    /// The report that would be printed if this ended the run.
    fn explain(
        &self,
        world: &World,
        options: &Options,
        store: &mut SharedStore,
        interruption: Interruption,
    ) -> String;
}

/// Sees the steps of a network, and what else becomes of its processes.
pub trait NetworkObserver: Observer {
    fn name_query_variables(&self, names: &[Atom], values: &[Term]);

    /// A process that was waiting has been given a new record.
    fn replace(&self, old: Process, new: Process);

    /// All that is alive has been copied. What it has of the rest must be dropped.
    fn follow_collection(&self, collector: &Collector<'_>);
}

/// Looks at a running network now and then, with all its workers stopped.
pub trait Inspector: Send + Sync {
    /// It is asked after every slice.
    fn wants_a_look(&self) -> bool;

    fn look(&self, world: &World, census: Census);

    fn note_collection(&self, live_bytes: usize, pause: Duration);
}

impl Instance {
    pub fn new(
        code: Code,
        environment: Environment,
        server: Server,
        library: Arc<dyn Library>,
    ) -> Instance {
        let (code, environment) = (Arc::new(code), Arc::new(environment));
        let compiler = Arc::new(Compiler::new(code.clone(), |job| {
            crate::cores::spawn_beside("entail-compiler", job)
        }));
        Instance {
            cluster: Arc::new(Cluster::new(server, &environment)),
            code,
            environment,
            compiler,
            library,
        }
    }
}

impl World {
    pub fn new(instance: &Instance, interrupter: &Interrupter) -> World {
        let Instance { code, environment, cluster, compiler, .. } = instance.clone();
        let (mut vm, inbox) = (Vm::new(code, compiler, environment), interrupter.0.clone());
        let interrupter = interrupter.clone();
        vm.waker = Arc::new(move || interrupter.nudge());
        World {
            attachments: Arc::new(Attachments::new(inbox.clone())),
            outside: Outside::new(inbox, vm.clock.clone()),
            vm,
            peers: Peers::new(cluster),
            observer: None,
            inspector: None,
            instance: instance.clone(),
        }
    }

    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.outside.inbox.clone())
    }

    pub fn machine<'w>(&'w self, options: &'w Options) -> Machine<'w> {
        Machine::new(&self.vm, self, options, self.observer.is_some())
    }

    pub fn stepwise<'m, 'w>(&'m self, machine: &'m mut Machine<'w>) -> Stepwise<'m, 'w> {
        Stepwise { machine, observer: self.observer.as_deref().map(|it| it as &dyn Observer) }
    }

    /// The status of a scope that this ends, with its report if the scope must say why.
    pub(crate) fn explained(
        &self,
        status: Term,
        options: &Options,
        store: &mut SharedStore,
        interruption: Interruption,
    ) -> Term {
        let report = self.instance.library.explain(self, options, store, interruption);
        let report = store.heap.string(&report);
        store.heap.compound(entail_lang::atom!("because"), &[status, report])
    }

    #[inline]
    pub fn delivery(&self) -> Delivery<'_> {
        Delivery { vm: &self.vm, outside: &self.outside }
    }

    /// Shows the terms of the tables that the workers share. Returns the size in words of those of named
    /// stores. A collection sweeps the others once it has traced these.
    pub fn visit_tables(&self, visitor: &mut impl Visitor) -> usize {
        if visitor.sees_weak() {
            self.vm.solvers.visit(visitor);
            self.outside.visit(visitor);
            self.vm.long_guards.visit(visitor);
            self.vm.parked_searches.visit(visitor);
        }
        self.visit_holding_tables(visitor)
    }

    /// The same, for only those that may keep their terms alive.
    pub fn visit_holding_tables(&self, visitor: &mut impl Visitor) -> usize {
        if visitor.sees_weak() {
            self.vm.spaces.visit(visitor);
        }
        self.vm.scopes.visit(visitor);
        self.vm.waits.visit(visitor);
        self.peers.spaces.visit(visitor);
        self.peers.stores.visit(visitor)
    }

    /// What timers, inputs, outputs and named stores and spaces can lead to.
    pub fn reach_of_outside(&self) -> Reach<'_> {
        Reach::new(&self.vm).from(
            self.outside
                .terms()
                .into_iter()
                .chain(self.peers.stores.variables())
                .chain(self.peers.spaces.handles()),
        )
    }
}

impl Builtins for World {
    fn call_in_network(
        &self,
        id: BuiltinId,
        store: &mut SharedStore,
        arguments: &[Term],
        site: Site,
    ) -> Holds {
        self.instance.library.call_in_network(self, id, store, arguments, site)
    }

    fn call_in_search(
        &self,
        id: BuiltinId,
        search: &mut Search,
        arguments: &[Term],
        site: Site,
    ) -> Holds {
        self.instance.library.call_in_search(self, id, search, arguments, site)
    }
}

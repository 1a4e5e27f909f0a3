//! What every worker of a run shares, besides the heap.

mod link;
mod loaded;
mod parked;
mod procedure;

use std::sync::Arc;

use entail_heap::{Heap, Process, Site, Term};
use entail_lang::{Atom, Diagnostic, atom};

use crate::clock::Clock;
use crate::cluster::outbox::Outbox;
use crate::cluster::remote::Caller;
use crate::cluster::stores::Stores;
use crate::console::Channel;
use crate::error::Error;
use crate::expression::exact_number;
use crate::insight::Instruments;
use crate::outside::host::Attachments;
use crate::outside::{Inbox, Outside};
use crate::process::LongGuards;
use crate::scopes::Scopes;
use crate::state::{SolverStore, Solvers};
use crate::{builtins, residual};
use parked::ParkedSearches;

pub use loaded::Loaded;
pub use procedure::{Procedure, Source};

/// One run's view: the program, and what lasts only as long as the run.
pub struct World {
    loaded: Arc<Loaded>,
    pub solvers: Solvers,
    pub parked_searches: ParkedSearches,
    pub long_guards: LongGuards,
    pub clock: Arc<Clock>,
    pub scopes: Scopes,
    pub outside: Outside,
    pub outbox: Outbox,
    pub stores: Stores,
    pub caller: Caller,
    pub attachments: Arc<Attachments>,
    /// Whether answers have their values as well as their text.
    pub wants_values: bool,
    pub max_memory: usize,
    pub instruments: Instruments,
}

impl std::ops::Deref for World {
    type Target = Loaded;

    #[inline(always)]
    fn deref(&self) -> &Loaded {
        &self.loaded
    }
}

impl World {
    pub fn new(loaded: Arc<Loaded>) -> World {
        World::with_inbox(loaded, Arc::default())
    }

    pub fn loaded(&self) -> &Arc<Loaded> {
        &self.loaded
    }

    /// For a later run, which the same interrupter stops.
    pub fn successor(&self) -> World {
        World::with_inbox(self.loaded.clone(), self.outside.inbox.clone())
    }

    pub fn with_inbox(loaded: Arc<Loaded>, inbox: Arc<Inbox>) -> World {
        let clock = Arc::<Clock>::default();
        World {
            solvers: Solvers::new(loaded.reals_are_floats),
            loaded,
            parked_searches: ParkedSearches::default(),
            long_guards: LongGuards::default(),
            scopes: Scopes::default(),
            outbox: Outbox::default(),
            stores: Stores::default(),
            caller: Caller::default(),
            attachments: Arc::new(Attachments::new(inbox.clone())),
            outside: Outside::new(inbox, clock.clone()),
            clock,
            wants_values: false,
            max_memory: usize::MAX,
            instruments: Instruments::default(),
        }
    }

    pub fn permit_files(&self, action: &str, file: Term) -> Result<(), Error> {
        self.permit(self.allows_files, action, "source_sink", file)
    }

    pub fn permit_network(&self, address: Term) -> Result<(), Error> {
        self.permit(self.allows_network, "open", "network_address", address)
    }

    pub fn permit_broker(&self, culprit: Term) -> Result<(), Error> {
        self.permit(!self.is_isolated, "use", "broker", culprit)
    }

    fn permit(
        &self,
        is_allowed: bool,
        action: &str,
        kind: &str,
        culprit: Term,
    ) -> Result<(), Error> {
        if !is_allowed {
            self.side_effects.was_refused.raise();
            return Err(Error::permission(action, kind, culprit));
        }
        Ok(())
    }

    /// Prints a warning about a place in the program. If nobody can read it, the run can still go on.
    pub fn warn(&self, mut warning: Diagnostic, site: Site, label: &str) {
        warning.labels.extend(self.span(site).map(|span| (span, label.into())));
        let text = self.with_program(|program| warning.render(program.sources(), false));
        _ = self.console.write(Channel::Errors, &(text + "\n"));
    }

    /// `context(Name/Arity, 'file:line')`, the second argument of an error.
    pub fn error_context(
        &self,
        heap: &mut Heap,
        culprit: Option<(Atom, usize)>,
        site: Site,
    ) -> Term {
        let culprit = culprit
            .filter(|it| !it.0.is_private())
            .map(|(name, arity)| heap.indicator(name, arity));
        let place = self
            .span(site)
            .map(|span| heap.atom(&self.with_program(|program| program.sources().place(span))));
        let arguments = [culprit, place].map(|known| known.unwrap_or_else(|| heap.variable()));
        heap.compound(entail_lang::atom!("context"), &arguments)
    }
}

impl World {
    /// Whether a waiting process is a `dif/2`, `freeze/2` or `when/2`. These are constraints of an
    /// answer, and are never stuck.
    pub fn is_coroutine(&self, process: Process) -> bool {
        matches!(self.procedure(process.header().procedure()).source, Source::Builtin(id) if builtins::is_coroutine(id))
    }

    /// The goal that a waiting process stands for.
    pub fn goal_of(&self, heap: &mut Heap, process: Process) -> Term {
        let (procedure, arguments) =
            (self.procedure(process.header().procedure()), process.arguments());
        match &procedure.source {
            Source::Native(_) => arguments[1],
            // `--mode search` makes these, each to wait for one goal.
            Source::Predicate(..) if procedure.name.as_str().starts_with("$asked") => arguments[0],
            Source::Part(names) => {
                let parts = [
                    heap.indicator(procedure.name, procedure.arity),
                    heap.list(&arguments[..names.len()]),
                ];
                heap.compound(atom!("choice_in"), &parts)
            }
            Source::Predicate(..) | Source::Builtin(_) => {
                heap.compound(procedure.name, &arguments[..procedure.arity])
            }
        }
    }

    /// What the store says of some terms, as goals: the solvers' constraints, and then `processes`.
    pub fn residual_goals(
        &self,
        store: &mut dyn SolverStore,
        terms: &[Term],
        processes: &[Process],
    ) -> Vec<Term> {
        let waiting = self.goals_of(store.heap(), processes);
        residual::goals(&self.solvers, store, terms, waiting, |value| self.solvers.real(value))
    }

    /// The same, with rationals even where the program has asked for floats.
    pub fn exact_residual_goals(
        &self,
        store: &mut dyn SolverStore,
        terms: &[Term],
        processes: &[Process],
    ) -> Vec<Term> {
        let waiting = self.goals_of(store.heap(), processes);
        residual::goals(&self.solvers, store, terms, waiting, exact_number)
    }

    fn goals_of(&self, heap: &mut Heap, processes: &[Process]) -> Vec<Term> {
        processes.iter().map(|&process| self.goal_of(heap, process)).collect()
    }
}

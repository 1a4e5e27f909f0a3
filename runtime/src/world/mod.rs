//! What every worker of a run shares, besides the heap.

mod link;
mod loaded;
mod parked;
mod procedure;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail_heap::{Heap, ProcedureId, Site, Term};
use entail_lang::program::BuiltinId;
use entail_lang::{Atom, Diagnostic};

use crate::cluster::outbox::Outbox;
use crate::cluster::remote::Caller;
use crate::cluster::stores::Stores;
use crate::console::Channel;
use crate::error::Error;
use crate::insight::Instruments;
use crate::outside::host::Attachments;
use crate::outside::{Inbox, Outside};
use crate::process::LongGuards;
use crate::scopes::Scopes;
use crate::solvers::Components;
use parked::ParkedSearches;

pub use loaded::Loaded;
pub use procedure::{Native, Procedure, Source};

/// One run's view: the program, and what lasts only as long as the run.
pub struct World {
    loaded: Arc<Loaded>,
    pub components: Components,
    /// Whether any variable has been in both solvers.
    pub has_links: AtomicBool,
    pub parked_searches: ParkedSearches,
    pub long_guards: LongGuards,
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

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl World {
    pub fn new(loaded: Arc<Loaded>) -> World {
        World::with_inbox(loaded, Arc::default())
    }

    pub fn loaded(&self) -> &Arc<Loaded> {
        &self.loaded
    }

    pub fn builtin_procedure(id: BuiltinId) -> ProcedureId {
        ProcedureId(id.0)
    }

    /// For a later run, which the same interrupter stops.
    pub fn successor(&self) -> World {
        World::with_inbox(self.loaded.clone(), self.outside.inbox.clone())
    }

    pub fn with_inbox(loaded: Arc<Loaded>, inbox: Arc<Inbox>) -> World {
        World {
            loaded,
            components: Components::default(),
            has_links: AtomicBool::new(false),
            parked_searches: ParkedSearches::default(),
            long_guards: LongGuards::default(),
            scopes: Scopes::default(),
            outbox: Outbox::default(),
            stores: Stores::default(),
            caller: Caller::default(),
            attachments: Arc::new(Attachments::new(inbox.clone())),
            outside: Outside::new(inbox),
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
            self.traces.was_refused.raise();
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

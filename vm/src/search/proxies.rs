//! What lets a search read its caller's terms as they are, unbound variables and all.
//!
//! 1. It never binds a variable of the caller's, nor acts on finding one unbound. Handlers and native code
//!    leave each such step to the general interpreter, which puts a *proxy* in the variable's place.
//! 2. A proxy is a variable of the search's own, older than every choice point.
//! 3. Another worker may bind a variable that has a proxy. Then the search may have seen both, and is
//!    *spoiled*: its outcome must be thrown away. Otherwise it has seen the store as it is at its end.

use std::ops::Range;

use entail_base::store::{Bindings, unify, waiters};
use entail_heap::{Export, Heap, Roots, Site, Term, Trail, Variable, WalkCache};
use smallvec::SmallVec;

use super::Search;
use crate::code::Code;

const MOST_PROXIES: usize = 256;
/// The size of the heap, which is one block so that an address shows whose a term is.
const HEAP_WORDS: usize = 64 * 1024;
/// An argument of no more parts is copied if one of them is unbound, as in `Key-Value`.
const WIDEST_PATTERN: usize = 4;

#[derive(Default, Roots)]
pub(super) struct Proxies {
    cells: Vec<Term>,
    /// The caller's variables, each at the index of its proxy.
    lent: Vec<Term>,
    own: Range<usize>,
    pub is_spoiled: bool,
}

impl Proxies {
    #[inline(always)]
    pub fn are_in_use(&self) -> bool {
        !self.cells.is_empty()
    }

    fn of(&self, variable: Variable) -> Option<Term> {
        self.lent.iter().position(|&it| it == variable.term()).map(|index| self.cells[index])
    }

    /// A proxy has none of its variable's constraints, so one that has any can have none.
    #[inline]
    fn find_or_add(&mut self, variable: Variable) -> Option<Term> {
        self.of(variable).or_else(|| {
            let cell = *self.cells.get(self.lent.len()).filter(|_| is_plain(variable))?;
            self.lent.push(variable.term());
            Some(cell)
        })
    }
}

#[inline]
fn is_plain(variable: Variable) -> bool {
    variable.waiters().next().is_none() || {
        let mut constraints = Vec::new();
        !waiters::constraints(variable, &mut constraints) && constraints.is_empty()
    }
}

struct ByProxy<'s>(&'s mut Search);

impl Bindings for ByProxy<'_> {
    #[inline(always)]
    fn resolve(&self, term: Term) -> Term {
        let term = term.resolved();
        let foreign = term.as_variable().filter(|&it| !self.0.trail.owns(it));
        foreign.and_then(|it| self.0.proxies.of(it)).map_or(term, Term::resolved)
    }

    fn bind(&mut self, variable: Variable, value: Term) -> bool {
        let (variable, value) = (self.0.proxy_for(variable.term()), self.0.proxy_for(value));
        if let Some(variable) = variable.as_variable().filter(|_| !self.0.proxies.is_spoiled) {
            self.0.bind(variable, value);
        }
        true
    }
}

/// Each variable of the caller's that an answer has bound, with its value.
pub(crate) type Tells = SmallVec<[(Term, Term); 4]>;

impl Search {
    /// A search that reads its caller's terms in place. It is never collected or parked.
    pub(crate) fn with_proxies() -> Box<Search> {
        let (mut heap, own) = Heap::of_one_block(HEAP_WORDS);
        let cells = Vec::from_iter((0..MOST_PROXIES).map(|_| heap.variable()));
        let mut search = Search::on(heap);
        search.trail = Trail::within(own.clone());
        search.proxies = Proxies { cells, own, ..Proxies::default() };
        search
    }

    #[inline]
    pub(crate) fn forget_proxies(&mut self) {
        self.proxies.lent.clear();
        self.proxies.is_spoiled = false;
    }

    /// Drops what was under way, and says whether it is still worth keeping.
    #[cold]
    pub(crate) fn abandon_attempt(&mut self, code: &Code) -> bool {
        self.ready.clear();
        self.goals.clear();
        self.held_goals.clear();
        self.bags.clear();
        self.words_in_bags = 0;
        let is_worth_keeping = self.heap.has_one_block();
        self.prepare(code, Site::CALLERS);
        is_worth_keeping
    }

    #[inline]
    pub(crate) fn is_spoiled(&self) -> bool {
        self.proxies.is_spoiled || !self.heap.has_one_block()
    }

    /// Whether no other worker has bound a variable that has a proxy.
    #[inline]
    pub(crate) fn has_seen_one_store(&self) -> bool {
        self.proxies.lent.iter().all(|&variable| variable.resolved() == variable)
    }

    #[inline(never)]
    pub(super) fn unify_by_proxy(&mut self, left: Term, right: Term) -> bool {
        unify(&mut ByProxy(self), left, right)
    }

    /// The term itself, unless it is a variable of the caller's.
    #[inline]
    pub(crate) fn proxy_for(&mut self, term: Term) -> Term {
        let Some(variable) = term.as_variable().filter(|&it| !self.trail.owns(it)) else {
            return term;
        };
        let proxy = self.proxies.find_or_add(variable);
        self.proxies.is_spoiled |= proxy.is_none();
        proxy.unwrap_or(term)
    }

    /// An argument of the call. Its likely results get their proxies now, so that handlers can bind those.
    #[inline]
    pub(crate) fn take_in(&mut self, argument: Term) -> Term {
        let mut early = |term: Term| {
            let term = term.resolved();
            term.as_variable().and_then(|it| self.proxies.find_or_add(it)).unwrap_or(term)
        };
        let argument = early(argument);
        match argument.as_structure() {
            Some((functor, parts))
                if parts.len() <= WIDEST_PATTERN
                    && parts.iter().any(|it| it.resolved().is_variable()) =>
            {
                self.heap.structure_with(functor, |index| early(parts[index]))
            }
            _ => argument,
        }
    }

    /// Whether a built-in may be given a term, since it leads to no variable of the caller's.
    #[inline]
    pub(crate) fn is_self_contained(&mut self, term: Term, callers: &mut WalkCache) -> bool {
        let (mut pending, mut term) = (SmallVec::<[Term; 16]>::new(), term);
        loop {
            term = term.resolved();
            if !term.lies_in(&self.proxies.own) {
                if callers.first_unbound(term).is_some() {
                    return false;
                }
            } else if let Some((_, arguments)) = term.as_compound() {
                pending.extend(arguments.iter().copied().filter(|it| !it.is_immediate()));
                self.heap.fuel.pay(1 + arguments.len() / 8);
                if self.heap.fuel.is_spent() {
                    return false;
                }
            }
            let Some(next) = pending.pop() else { return true };
            term = next;
        }
    }

    /// Moves what the answer has made to the caller's heap. False if that has the copy of a port.
    #[inline]
    pub(crate) fn export_answer(&mut self, callers: &mut Heap, tells: &mut Tells) -> bool {
        let Search { proxies, trail, heap, .. } = self;
        for (&variable, &proxy) in proxies.lent.iter().zip(&proxies.cells) {
            match proxy.as_variable().filter(|_| proxy.resolved() == proxy) {
                Some(unbound) => trail.bind(heap, unbound, variable, |_| {}),
                None => tells.push((variable, proxy)),
            }
        }
        callers.atoms.take_from(&mut heap.atoms);
        let mut export = Export::new(proxies.own.clone(), callers);
        tells.iter_mut().for_each(|tell| tell.1 = export.term(tell.1));
        !export.has_met_a_port
    }
}

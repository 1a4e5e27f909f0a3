//! What is copied, and what is only pointed to, when a goal goes into a search and an answer comes out.

use entail_base::store::Store;
use entail_constraints::copy::{self, Journey};
use entail_heap::{Excerpt, GroundParts, Revisits, Term};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::host::Host;
use crate::search::Search;
use crate::state::Vm;

/// A goal of no more words is copied whole, so that collections of the shared heap need not read its search.
const LARGEST_COPIED_WHOLE: usize = 128;

/// A goal on its way into a search.
pub(crate) struct Outbound {
    /// `[Goal|Variables]`. Equal goals have equal excerpts.
    pub goal: Excerpt,
    pub variables: Vec<Term>,
}

fn is_small(goal: Term) -> bool {
    let (mut pending, mut words) = (SmallVec::<[Term; 16]>::from_elem(goal, 1), 0);
    while let Some(term) = pending.pop().map(Term::resolved) {
        let arguments = term.as_compound().map_or(&[][..], |it| it.1);
        words += arguments.len() + term.boxed_words().map_or(0, <[u64]>::len);
        if words > LARGEST_COPIED_WHOLE {
            return false;
        }
        pending.extend_from_slice(arguments);
    }
    true
}

impl Outbound {
    /// Only the shared heap lends, since a search's may change or shrink while the other is parked.
    pub fn new(vm: &Vm, store: &mut dyn Host, goal: Term) -> Outbound {
        let (is_shared, is_small) = (store.is_shared(), is_small(goal));
        let mut walks =
            if is_shared { std::mem::take(store.open_walks()) } else { Default::default() };
        let mut parts = GroundParts::new(&mut walks);
        let mut lend = |term: Term| {
            let is_lent = if is_small { term.as_port().is_some() } else { parts.is_ground(term) };
            (is_lent && is_shared && term.as_process().is_none()).then_some(term)
        };
        let (freezer, root) =
            copy::freeze(&vm.solvers, store, goal, Journey::IntoSearch, Some(&mut lend));
        let (goal, variables) = freezer.finish_with_variables(root);
        if is_shared {
            *store.open_walks() = walks;
        }
        Outbound { goal, variables }
    }

    pub fn is_cheap(&self) -> bool {
        self.goal.frozen.words() <= 2 * LARGEST_COPIED_WHOLE
    }

    /// The goal and the list of its variables, on a search's heap.
    pub fn arrive(goal: &Excerpt, search: &mut Search) -> [Term; 2] {
        search.borrows = !goal.fillings.is_empty();
        search.thaw_with(&goal.frozen, &goal.fillings).as_cons().unwrap_or([Term::NIL; 2])
    }
}

/// A term of a search, for the heap that has lent it the list `lent`.
pub(crate) fn copy_out(
    vm: &Vm,
    search: &mut Search,
    term: Term,
    journey: Journey,
    lent: Term,
) -> Excerpt {
    let (own, mut ports) = (search.borrows.then(|| search.heap.territory()), None);
    let mut original = |term: Term| {
        if own.as_ref().is_some_and(|own| own.lacks(term)) {
            return Some(term);
        }
        // A port that has been copied, as by `findall/3`, takes no message.
        let serial = term.as_port()?.serial();
        ports.get_or_insert_with(|| ports_in(lent)).get(&serial).copied()
    };
    let (freezer, root) = copy::freeze(&vm.solvers, search, term, journey, Some(&mut original));
    freezer.finish_excerpt(root)
}

fn ports_in(term: Term) -> FxHashMap<i64, Term> {
    let (mut ports, mut pending, mut revisits) =
        (FxHashMap::default(), vec![term], Revisits::default());
    while let Some(term) = pending.pop().map(Term::resolved) {
        ports.extend(term.as_port().map(|port| (port.serial(), term)));
        if let Some((_, arguments)) = term.as_compound().filter(|_| !revisits.is_repeat(term)) {
            pending.extend(arguments.iter().filter(|it| !it.is_immediate()));
        }
    }
    ports
}

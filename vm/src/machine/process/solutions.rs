//! `solutions/3` in a network: a search whose answers become a stream. It stops when it is some way
//! ahead, until a process waits for the end of that stream.

use entail_base::calls::hook_demand;
use entail_base::error::Error;
use entail_base::procedures::GoalProcedure;
use entail_base::store::{SharedStore, Store};
use entail_constraints::copy::Journey;
use entail_heap::{Heap, ProcessHeader, Site, Term};
use entail_lang::{Atom, atom};

use super::bridge::SLICE;
use super::crossing::Outbound;
use super::{Cause, Goal as Running, Next};
use crate::host::Host;
use crate::machine::{Machine, Progress};
use crate::search::{Parked, Search};

/// How many answers are found for each time that the reader catches up.
const LEAD: i64 = 256;

/// The goal is kept for reports. With the whole stream in it, no answer could ever be freed.
fn with_stream(heap: &mut Heap, goal: Term, stream: Term) -> Term {
    match goal.strip_module(Atom::USER).1.arguments_of(atom!("solutions")) {
        Some([template, inner, old]) if old != stream => {
            heap.compound(atom!("solutions"), &[template, inner, stream])
        }
        _ => goal,
    }
}

impl<'w> Machine<'w> {
    /// The arguments, if a goal is the library's `solutions/3`.
    pub(crate) fn as_solutions(&mut self, goal: Term) -> Option<[Term; 3]> {
        let (module, plain) = goal.strip_module(Atom::USER);
        let [template, inner, stream] = plain.arguments_of(atom!("solutions"))?;
        let id = self.resolver.resolve(module, atom!("solutions"), 3)?;
        self.vm.code.procedure(id).definition.is_none().then_some([template, inner, stream])
    }

    pub(crate) fn begin_solutions(
        &mut self,
        store: &mut SharedStore,
        header: ProcessHeader,
        goal: Term,
        [template, inner, stream]: [Term; 3],
    ) -> Next<'w> {
        let inner = store.heap().qualified(goal.strip_module(Atom::USER).0, inner);
        let both = store.heap().cons(template, inner);
        let both = Outbound::new(self.vm, store, both).goal;
        let entry = self
            .relation_entry(GoalProcedure::Goal(0).id())
            .map_err(|error| self.error(store, header, error))?;
        let (mut search, code) = (Parked::new(Search::new), &self.vm.code);
        search.enter_as_caller(|search| {
            search.prepare(code, header.site());
            let copy = Outbound::arrive(&both, search)[0].as_cons();
            let [template, inner] = copy.unwrap_or([Term::NIL; 2]);
            (search.roots, search.is_streaming) = (template, true);
            search.start(code, entry, &[Term::atom(Atom::USER), inner]);
        });
        let state = [
            self.vm.parked_searches.park(search),
            stream,
            store.heap().list(&both.fillings),
            Term::int(LEAD),
        ];
        self.registers.load(2, &state);
        self.become_goal(store, ProcessHeader::new(GoalProcedure::Solutions.id(), 6, header.site()))
    }

    /// The process's arguments are a module, the goal, a parked search, the end of the stream, what
    /// the search has borrowed, and how many more answers are wanted.
    pub(crate) fn continue_solutions<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
    ) -> Next<'w> {
        let mut state: [Term; 6] = std::array::from_fn(|index| self.registers[index as u16]);
        let mut search = self.vm.parked_searches.take(state[2]);
        let mut wanted = state[5].as_small_int().unwrap_or_default();
        let (answers, outcome) = self.find_solutions(&mut search, store, state[4], &mut wanted);
        store.heap().fuel.interrupt();
        let end = if matches!(outcome, Ok(false)) { Term::NIL } else { store.heap().variable() };
        let cells = store.heap().list_with_tail(&answers, end);
        let is_accepted = (answers.is_empty() && end != Term::NIL) || store.unify(state[3], cells);
        self.registers.load(0, &state);
        match outcome {
            Err(error) => return Err(self.error(store, header, error)),
            _ if !is_accepted => {
                return Err(Running { header, registers: &self.registers }.fault(
                    store,
                    Site::CALLERS,
                    Cause::Clash(state[3], cells),
                ));
            }
            Ok(false) => return self.end_reduction(store),
            Ok(true) => {}
        }
        state[2] = self.vm.parked_searches.park(search);
        state[3] = if answers.is_empty() { state[3] } else { end };
        state[1] = with_stream(store.heap(), state[1], state[3]);
        state[5] = Term::int(if wanted == 0 { LEAD } else { wanted });
        self.registers.load(0, &state);
        let Some(signal) =
            (wanted == 0).then(|| store.heap().variable()).and_then(Term::as_variable)
        else {
            return self.become_goal(store, header);
        };
        let process = Running { header, registers: &self.registers }.record(store);
        store.suspend(process, &[signal]);
        if !hook_demand(store, state[3], signal.term()) {
            store.bind(signal, Term::TRUE);
        }
        self.end_reduction(store)
    }

    /// Runs a slice. Returns the answers, and whether there may be more.
    fn find_solutions(
        &mut self,
        search: &mut Parked,
        store: &mut dyn Host,
        lent: Term,
        wanted: &mut i64,
    ) -> (Vec<Term>, Result<bool, Error>) {
        let (mut answers, mut fuel) = (Vec::new(), if self.options.check_heap { 1 } else { SLICE });
        let outcome = loop {
            let slice = self.solve_for(store, search, fuel, Journey::WithinStore, lent);
            fuel -= 1 + slice.fuel_used as i64;
            answers.extend(
                slice.answer.map(|answer| store.thaw_with(&answer.frozen, &answer.fillings)),
            );
            match slice.progress {
                Ok(Progress::Answer) if search.enter(|it| std::mem::take(&mut it.wants_pause)) => {
                    *wanted = 0
                }
                Ok(Progress::Answer) => *wanted -= 1,
                Ok(Progress::OutOfFuel) => break Ok(true),
                Ok(Progress::Exhausted) => break Ok(false),
                Err(error) => break Err(error),
            }
            let may_have_more = search.look(|search| search.level() > 1);
            if !may_have_more || *wanted == 0 || fuel <= 0 {
                break Ok(may_have_more);
            }
        };
        store.count_search(search.enter(|search| std::mem::take(&mut search.counts)));
        (answers, outcome)
    }
}

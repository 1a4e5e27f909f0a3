//! A search on behalf of a process. If no attempt settles the call (`search/attempt.rs`), it gets a private
//! copy of what is not ground in the goal, with the constraints that this reaches. The rest it borrows. Its
//! first answer is told back.

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::procedures::GoalProcedure;
use entail_base::store::{SharedStore, aside};
use entail_constraints::copy::Journey;
use entail_heap::{Excerpt, Heap, ProcedureId, ProcessHeader, Site, Term};
use entail_lang::{Atom, atom};

use super::crossing::{Outbound, copy_out};
use super::{Cause, Goal as Running, Next};
use crate::host::Host;
use crate::machine::search::Attempted;
use crate::machine::{Machine, Progress};
use crate::search::{Parked, Search, Tells};

/// Calls in one slice of such a search.
pub(crate) const SLICE: i64 = 4096;
/// What starting one costs, in fuel.
const START_UP: usize = 16;

/// What a slice of a search has left. An error's ball is on the caller's heap.
pub(crate) struct Slice {
    pub progress: Result<Progress, Error>,
    pub answer: Option<Excerpt>,
    pub fuel_used: usize,
}

/// What a slice of a search has come to. An answer has the values of the goal's variables.
pub(crate) enum Finding {
    Answer(Excerpt),
    NoAnswer,
    Unfinished(Parked),
}

/// Tells the answer of an attempt to the store.
#[inline]
pub(crate) fn tell_all(store: &mut (impl Host + ?Sized), tells: &Tells) -> Result<(), Cause> {
    for &(variable, value) in tells {
        if !store.unify(variable, value) {
            return Err(clash(store, tells));
        }
    }
    Ok(())
}

#[cold]
fn clash(store: &mut (impl Host + ?Sized), tells: &Tells) -> Cause {
    let (variables, values): (Vec<_>, Vec<_>) = tells.iter().copied().unzip();
    Cause::Clash(store.heap().list(&variables), store.heap().list(&values))
}

/// Tells an answer to the store. The coroutines that it left waiting go on there. `open_ends` is
/// `[]`, or a mode to suggest and then the places among `variables` of those that must stay unbound.
pub(crate) fn tell_answer(
    store: &mut dyn Host,
    answer: &Excerpt,
    variables: Term,
    open_ends: Term,
) -> Result<(), Cause> {
    let values = store.thaw_with(&answer.frozen, &answer.fillings);
    if let Some([mode, places]) = open_ends.as_cons() {
        let (values, places) = (
            values.expect_list().map_err(Cause::Error)?,
            places.expect_list().map_err(Cause::Error)?,
        );
        if places
            .iter()
            .filter_map(|place| values.get(place.as_small_int()? as usize))
            .any(|value| !value.is_variable())
        {
            return Err(Cause::Error(Error::permission("guess", "input", mode)));
        }
    }
    if store.unify(variables, values) { Ok(()) } else { Err(Cause::Clash(variables, values)) }
}

/// Turns the list of a mode and some variables into that of the mode and their places.
fn places_among(heap: &mut Heap, variables: &[Term], open_ends: Term) -> Term {
    let Some([mode, ends]) = open_ends.as_cons() else { return Term::NIL };
    let ends = ends.expect_list().unwrap_or_default();
    let places =
        (0..).zip(variables).filter(|it| ends.contains(&it.1.resolved())).map(|it| Term::int(it.0));
    heap.list(&Vec::from_iter([mode].into_iter().chain(places)))
}

impl<'w> Machine<'w> {
    pub(crate) fn once(&mut self) -> Result<ProcedureId, Error> {
        let once = self.resolver.resolve(Atom::SYSTEM, atom!("once"), 1);
        once.ok_or_else(|| Error::existence("procedure", Term::atom(atom!("once"))))
    }

    pub(crate) fn new_search(&mut self, goal: &Excerpt, site: Site) -> Result<Parked, Error> {
        let once = self.once()?;
        let (entry, code) = (self.relation_entry(once)?, &self.vm.code);
        let mut search = self.spare_search.take().unwrap_or_else(|| Parked::new(Search::new));
        search.enter_as_caller(|search| {
            search.prepare(code, site);
            let [goal, variables] = Outbound::arrive(goal, search);
            search.roots = variables;
            search.start(code, entry, &[goal]);
        });
        Ok(search)
    }

    /// Runs a search for some fuel within the scope of `host`, which takes over any wish to sleep. An
    /// answer, or an error's ball, is copied out for a `journey`. `lent` is the list of what it has borrowed.
    pub(crate) fn solve_for(
        &mut self,
        host: &mut dyn Host,
        search: &mut Parked,
        fuel: i64,
        journey: Journey,
        lent: Term,
    ) -> Slice {
        let fuel = if self.options.check_heap { 1 } else { fuel };
        let (vm, scope, may_pause) = (self.vm, host.scope(), host.aside().may_pause);
        search.enter(|search| (search.scope, search.aside.may_pause) = (scope, may_pause));
        self.solve_as_caller(search, fuel, |search, progress| {
            let (roots, fuel_used) = (search.roots, search.heap.fuel.used_of(fuel));
            let answer = matches!(progress, Ok(Progress::Answer))
                .then(|| copy_out(vm, search, roots, journey, lent));
            let progress = progress.map_err(|error| {
                error.map_term(|ball| {
                    let ball = copy_out(vm, search, ball, journey, lent);
                    match journey {
                        Journey::WithinStore => host.thaw_with(&ball.frozen, &ball.fillings),
                        _ => ball.thaw(host.heap()),
                    }
                })
            });
            search.nap.take().into_iter().for_each(|nap| host.ask_for_nap(nap));
            let goes_on =
                journey == Journey::WithinStore || matches!(progress, Ok(Progress::OutOfFuel));
            search.charge = goes_on.then(|| vm.heaps.charge(8 * search.words_used()));
            Slice { progress, answer, fuel_used }
        })
    }

    /// Runs a slice of a search, at the expense of `host`.
    pub(crate) fn advance(
        &mut self,
        mut search: Parked,
        host: &mut dyn Host,
        lent: Term,
    ) -> Result<Finding, Error> {
        let Slice { progress, answer, fuel_used } =
            self.solve_for(host, &mut search, SLICE, Journey::OutOfSearch, lent);
        host.heap().fuel.pay(START_UP + fuel_used);
        if let Ok(Progress::OutOfFuel) = progress {
            host.heap().fuel.interrupt();
            self.vm.clock.note_work(SLICE as u64);
            return Ok(Finding::Unfinished(search));
        }
        host.count_search(search.look(|search| search.counts));
        self.spare_search = search.look(|search| search.is_reusable()).then_some(search);
        progress?;
        Ok(answer.map_or(Finding::NoAnswer, Finding::Answer))
    }

    /// The value of `wanted` in the first answer of a goal, if that takes no more than so many slices. Nothing is told.
    pub fn answer_aside(
        &mut self,
        store: &mut SharedStore,
        goal: Term,
        wanted: Term,
        mut slices: usize,
    ) -> Option<Term> {
        let Outbound { goal, variables } = Outbound::new(self.vm, store, goal);
        let (lent, nap) = (store.heap.list(&goal.fillings), store.nap.take());
        let mut finding = self.new_search(&goal, Site::CALLERS).map(Finding::Unfinished);
        while let Ok(Finding::Unfinished(search)) = finding {
            (slices > 0).then_some(())?;
            finding = self.advance(search, store, lent);
            // One that only waits must have a time limit of its own.
            slices -= usize::from(store.nap.take().is_none());
        }
        store.nap = nap;
        let Ok(Finding::Answer(answer)) = finding else { return None };
        let place = variables.iter().position(|&it| it == wanted)?;
        answer.thaw(&mut store.heap).expect_list().ok()?.get(place).copied()
    }

    /// Calls a relation for the goal whose module and term are in the first two registers.
    #[inline]
    pub(crate) fn call_relation<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        procedure: ProcedureId,
        arguments: &[Term],
    ) -> Next<'w> {
        let goal = [self.registers[0], self.registers[1]];
        let mut tells = Tells::new();
        let attempted = self.attempt(store, procedure, arguments, &mut tells);
        self.registers.load(0, &goal);
        let told = match attempted {
            Attempted::Answer => tell_all(store, &tells),
            Attempted::NoAnswer => Err(Cause::Failed),
            Attempted::GivenUp => {
                let (module, term) = goal[1].strip_module(goal[0].as_atom().unwrap_or(Atom::USER));
                if let Err(pause) = aside::survey(store, term.as_compound().map_or(&[], |it| it.1))
                {
                    let again = ProcessHeader::new(GoalProcedure::GoalNow.id(), 2, header.site());
                    return Err(self.error(store, again, pause));
                }
                let goal = store.heap().qualified(module, term);
                let outbound = Outbound::new(self.vm, store, goal);
                if outbound.is_cheap() {
                    self.discourage_attempts(procedure);
                }
                return self.begin_search(store, header, outbound, Term::NIL);
            }
        };
        self.end_call(store, header, told)
    }

    #[inline]
    fn end_call<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        told: Result<(), Cause>,
    ) -> Next<'w> {
        told.map_err(|cause| {
            let header = ProcessHeader::new(GoalProcedure::Goal(0).id(), 2, header.site());
            Running { header, registers: &self.registers }.fault(store, Site::CALLERS, cause)
        })?;
        self.end_reduction(store)
    }

    pub(crate) fn begin_search<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        Outbound { goal, variables }: Outbound,
        open_ends: Term,
    ) -> Next<'w> {
        store.heap().fuel.pay(goal.frozen.words() / 4);
        let search = self
            .new_search(&goal, header.site())
            .map_err(|error| self.error(store, header, error))?;
        let open_ends = places_among(store.heap(), &variables, open_ends);
        let state = [store.heap().list(&variables), store.heap().list(&goal.fillings), open_ends];
        self.run_search(store, header, search, state)
    }

    /// The process's arguments are a module, the goal, a parked search, its variables, what it has
    /// borrowed, and its open ends.
    pub(crate) fn continue_search<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
    ) -> Next<'w> {
        let search = self.vm.parked_searches.take(self.registers[2]);
        self.run_search(store, header, search, [3, 4, 5].map(|index| self.registers[index]))
    }

    fn run_search<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        search: Parked,
        [variables, lent, open_ends]: [Term; 3],
    ) -> Next<'w> {
        let goal = [self.registers[0], self.registers[1]];
        let finding = self.advance(search, store, lent);
        // The search has used the registers, and a report needs the goal.
        self.registers.load(0, &goal);
        let header = ProcessHeader::new(GoalProcedure::Goal(0).id(), 2, header.site());
        let told = match finding.map_err(|error| self.error(store, header, error))? {
            Finding::Answer(answer) => tell_answer(store, &answer, variables, open_ends),
            Finding::NoAnswer => Err(Cause::Failed),
            Finding::Unfinished(search) => {
                let state = [self.vm.parked_searches.park(search), variables, lent, open_ends];
                self.registers.load(2, &state);
                let header =
                    ProcessHeader::new(GoalProcedure::RunningSearch.id(), 6, header.site());
                return self.become_goal(store, header);
            }
        };
        self.end_call(store, header, told)
    }
}

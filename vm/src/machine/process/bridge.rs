//! A search on behalf of a process. It gets a private copy of the goal, with the constraints that
//! the goal reaches, and its first answer is told back.

use entail_base::error::{Error, FrozenError};
use entail_base::expect::Expect;
use entail_base::procedures::GoalProcedure;
use entail_base::store::Store;
use entail_constraints::copy::{self, Journey};
use entail_heap::{Frozen, Heap, ProcessHeader, Site, Term};
use entail_lang::{Atom, atom};

use super::{Cause, Goal as Running, Next};
use crate::host::Host;
use crate::machine::{Machine, Progress};
use crate::search::{Parked, Search};
use crate::state::Vm;

/// Calls in one slice of such a search.
pub(crate) const SLICE: i64 = 4096;
/// What starting one costs, in fuel.
const START_UP: usize = 16;

/// A goal on its way into a search.
pub(crate) struct Outbound {
    pub frozen: Frozen,
    pub variables: Vec<Term>,
    pub ports: Vec<Term>,
}

impl Outbound {
    pub fn new(vm: &Vm, store: &mut dyn Host, goal: Term) -> Outbound {
        let (freezer, root) = copy::freeze(&vm.solvers, store, goal, Journey::IntoSearch, &[]);
        let (frozen, variables, ports) = freezer.finish_with_variables(root);
        Outbound { frozen, variables, ports }
    }
}

/// What leaves a search after a slice, which can be no term.
pub(crate) struct Slice {
    pub progress: Result<Progress, FrozenError>,
    pub answer: Option<Frozen>,
    pub steps: u64,
}

/// What a slice of a search has come to. An answer has the values of the goal's variables.
pub(crate) enum Finding {
    Answer(Frozen),
    NoAnswer,
    Unfinished(Parked),
}

/// Tells an answer to the store. The coroutines that it left waiting go on there. `open_ends` is
/// `[]`, or a mode to suggest and then the places among `variables` of those that must stay unbound.
pub(crate) fn tell_answer(
    store: &mut dyn Host,
    answer: &Frozen,
    variables: Term,
    ports: &[Term],
    open_ends: Term,
) -> Result<(), Cause> {
    let values = store.thaw_with_ports(answer, ports);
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
    pub(crate) fn new_search(&mut self, goal: &Frozen, site: Site) -> Result<Parked, Error> {
        let once = self.resolver.resolve(Atom::SYSTEM, atom!("once"), 1);
        let once = once.ok_or_else(|| Error::existence("procedure", Term::atom(atom!("once"))))?;
        let (entry, code) = (self.relation_entry(once)?, &self.vm.code);
        let mut search = self.spare_search.take().unwrap_or_else(|| Parked::new(Search::new));
        search.enter(|search| {
            search.prepare(code, site);
            let [goal, variables] = search.thaw(goal).as_cons().unwrap_or([Term::NIL; 2]);
            search.roots = variables;
            search.start(code, entry, &[goal]);
        });
        Ok(search)
    }

    /// Runs a search for some fuel within the scope of `host`, which takes over any wish to sleep. An
    /// answer, or an error's ball, is copied out for a `journey`, with holes for `ports`.
    pub(crate) fn solve_for(
        &mut self,
        host: &mut dyn Host,
        search: &mut Parked,
        fuel: i64,
        journey: Journey,
        ports: &[Term],
    ) -> Slice {
        let (solvers, scope, ports) = (&self.vm.solvers, host.scope(), Term::serials(ports));
        search.enter(|search| search.scope = scope);
        let (slice, nap) = self.solve(search, fuel, |search, progress| {
            let (roots, steps) = (search.roots, search.heap.fuel.steps_taken());
            let mut freeze = |term| copy::freeze_whole(solvers, search, term, journey, &ports);
            let answer = matches!(progress, Ok(Progress::Answer)).then(|| freeze(roots));
            let progress = progress.map_err(|error| error.freeze(freeze));
            (Slice { progress, answer, steps }, search.nap.take())
        });
        nap.into_iter().for_each(|nap| host.ask_for_nap(nap));
        slice
    }

    /// Runs a slice of a search, at the expense of `host`. An error's ball is on the host's heap.
    pub(crate) fn advance(
        &mut self,
        mut search: Parked,
        host: &mut dyn Host,
        ports: &[Term],
    ) -> Result<Finding, Error> {
        let Slice { progress, answer, steps } =
            self.solve_for(host, &mut search, SLICE, Journey::OutOfSearch, ports);
        host.heap().fuel.pay(START_UP + steps as usize);
        if let Ok(Progress::OutOfFuel) = progress {
            host.heap().fuel.interrupt();
            self.vm.clock.note_work(SLICE as u64);
            return Ok(Finding::Unfinished(search));
        }
        host.count_search(search.look(|search| search.counts));
        self.spare_search = search.look(|search| search.is_reusable()).then_some(search);
        progress
            .map_err(|error| error.thaw(|ball| ball.thaw_with(host.heap(), |port| ports[port])))?;
        Ok(answer.map_or(Finding::NoAnswer, Finding::Answer))
    }

    pub(crate) fn begin_search<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        goal: Term,
        open_ends: Term,
    ) -> Next<'w> {
        let Outbound { frozen, variables, ports } = Outbound::new(self.vm, store, goal);
        store.heap().fuel.pay(frozen.words() / 4);
        let search = self
            .new_search(&frozen, header.site())
            .map_err(|error| self.error(store, header, error))?;
        let open_ends = places_among(store.heap(), &variables, open_ends);
        let variables = store.heap().list(&variables);
        self.run_search(store, header, search, [variables, open_ends], &ports)
    }

    /// The process's arguments are a module, the goal, a parked search, and its variables, ports
    /// and open ends.
    pub(crate) fn continue_search<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
    ) -> Next<'w> {
        let search = self.vm.parked_searches.take(self.registers[2]);
        let ports = self.registers[4].expect_list().unwrap_or_default();
        self.run_search(store, header, search, [self.registers[3], self.registers[5]], &ports)
    }

    fn run_search<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        search: Parked,
        [variables, open_ends]: [Term; 2],
        ports: &[Term],
    ) -> Next<'w> {
        let goal = [self.registers[0], self.registers[1]];
        let finding = self.advance(search, store, ports);
        // The search has used the registers, and a report needs the goal.
        self.registers.load(0, &goal);
        let header = ProcessHeader::new(GoalProcedure::Goal(0).id(), 2, header.site());
        let told = match finding.map_err(|error| self.error(store, header, error))? {
            Finding::Answer(answer) => tell_answer(store, &answer, variables, ports, open_ends),
            Finding::NoAnswer => Err(Cause::Failed),
            Finding::Unfinished(search) => {
                let state = [
                    self.vm.parked_searches.park(search),
                    variables,
                    store.heap().list(ports),
                    open_ends,
                ];
                self.registers.load(2, &state);
                let header =
                    ProcessHeader::new(GoalProcedure::RunningSearch.id(), 6, header.site());
                return self.become_goal(store, header);
            }
        };
        told.map_err(|cause| {
            Running { header, registers: &self.registers }.fault(store, Site::CALLERS, cause)
        })?;
        self.end_reduction(store)
    }
}

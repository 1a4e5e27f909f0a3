//! A process that is a goal given as a term: a call of a relation, or of whatever a variable holds.
//! Its first two arguments are a module and the goal.

use entail_base::calls::goal_process;
use entail_base::error::Error;
use entail_base::goal::Goal;
use entail_base::procedures::GoalProcedure;
use entail_base::serial::next_ticket;
use entail_base::store::{SharedStore, walk};
use entail_heap::{
    Functor, Heap, ProcedureId, Process, ProcessHeader, Site, Term, Variable, WalkCache,
};
use entail_lang::program::{Kind, MAX_PROCESS_ARITY, Meta, Mode};
use entail_lang::{Atom, atom};

use super::crossing::Outbound;
use super::{Cause, Fault, Goal as Running, Next};
use crate::bytecode::Threaded;
use crate::code::Source;
use crate::host::Host;
use crate::machine::Machine;
use crate::readiness::{Blockers, Readiness, is_plainly_met};
use crate::search::Search;

/// What each store does with a goal that needs a search. The shared store starts one for it. In a
/// search it becomes an ordinary call.
pub trait Goals: Host + Threaded {
    /// Takes a goal that is to start now and may have many answers, if it can backtrack into that.
    fn takes_as_its_own(&mut self, goal: Term) -> bool;

    fn search_now<'w>(
        machine: &mut Machine<'w>,
        store: &mut Self,
        header: ProcessHeader,
        kind: GoalProcedure,
        goal: Term,
    ) -> Next<'w>;

    /// `ticket` is the goal's place in the line of those that start at rest, or `[]` if it has none yet.
    fn search_at_rest(
        machine: &mut Machine<'_>,
        store: &mut Self,
        header: ProcessHeader,
        goal: Term,
        blockers: &Blockers,
        ticket: Term,
    );
}

impl Goals for SharedStore {
    fn takes_as_its_own(&mut self, _: Term) -> bool {
        false
    }

    fn search_now<'w>(
        machine: &mut Machine<'w>,
        store: &mut Self,
        header: ProcessHeader,
        kind: GoalProcedure,
        goal: Term,
    ) -> Next<'w> {
        if let Some(arguments) = machine.as_solutions(goal) {
            return machine.begin_solutions(store, header, goal, arguments);
        }
        if is_watched(kind, header) {
            let (outbound, open_ends) =
                (Outbound::new(machine.vm, store, goal), machine.registers[2]);
            return machine.begin_search(store, header, outbound, open_ends);
        }
        let once = machine.once().map_err(|error| machine.error(store, header, error))?;
        machine.call_relation(store, header, once, &[goal])
    }

    fn search_at_rest(
        machine: &mut Machine<'_>,
        store: &mut Self,
        header: ProcessHeader,
        _: Term,
        blockers: &Blockers,
        ticket: Term,
    ) {
        machine.wait(
            store,
            header,
            blockers,
            if ticket == Term::NIL { next_ticket() } else { ticket },
        );
    }
}

impl Goals for Search {
    fn takes_as_its_own(&mut self, goal: Term) -> bool {
        self.goals.push(goal);
        true
    }

    fn search_now<'w>(
        machine: &mut Machine<'w>,
        search: &mut Self,
        _: ProcessHeader,
        _: GoalProcedure,
        goal: Term,
    ) -> Next<'w> {
        search.goals.push(once(&mut search.heap, goal));
        machine.end_reduction(search)
    }

    fn search_at_rest(
        _: &mut Machine<'_>,
        search: &mut Self,
        _: ProcessHeader,
        goal: Term,
        _: &Blockers,
        _: Term,
    ) {
        search.held_goals.push(once(&mut search.heap, goal));
    }
}

/// A call of a relation that has a mode, and takes no goals.
#[derive(Clone, Copy)]
struct PlainCall<'w> {
    module: Atom,
    functor: Functor,
    procedure: ProcedureId,
    modes: &'w [Mode],
}

/// The last such call from each of some sites.
#[derive(Default)]
pub(crate) struct RecentCalls<'w>([Option<PlainCall<'w>>; 32]);

/// Whether a goal has the open ends of streams, which its answer must not bind.
fn is_watched(kind: GoalProcedure, header: ProcessHeader) -> bool {
    kind == GoalProcedure::GoalNow && header.arity() == 3
}

fn once(heap: &mut Heap, goal: Term) -> Term {
    let once = heap.compound(atom!("once"), &[goal]);
    heap.qualified(Atom::SYSTEM, once)
}

impl<'w> Machine<'w> {
    #[cold]
    pub(crate) fn error(
        &self,
        store: &mut dyn Host,
        header: ProcessHeader,
        error: Error,
    ) -> Box<Fault> {
        let site = error.trace().first().copied().unwrap_or(Site::CALLERS);
        Running { header, registers: &self.registers }.fault(store, site, Cause::Error(error))
    }

    pub(crate) fn start_goal<S: Goals>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        kind: GoalProcedure,
    ) -> Next<'w> {
        if kind == GoalProcedure::WaitingGoal
            && store.is_shared()
            && let Some((procedure, arguments)) = self.plainly_ready_relation(header.site())
        {
            return self.call_relation(store, header, procedure, arguments);
        }
        self.start_any_goal(store, header, kind)
    }

    /// The goal's relation and arguments, if a glance shows that its first mode is met.
    #[inline(always)]
    fn plainly_ready_relation<'h>(&mut self, site: Site) -> Option<(ProcedureId, &'h [Term])> {
        let (module, (functor, arguments)) =
            (self.registers[0].as_atom()?, self.registers[1].as_structure()?);
        let place = site.0 as usize % self.recent_calls.0.len();
        let call = match self.recent_calls.0[place] {
            Some(call) if (call.module, call.functor) == (module, functor) => call,
            _ => {
                let call = self.plain_call(module, functor)?;
                *self.recent_calls.0[place].insert(call)
            }
        };
        is_plainly_met(call.modes, arguments).then_some((call.procedure, arguments))
    }

    fn plain_call(&mut self, module: Atom, functor: Functor) -> Option<PlainCall<'w>> {
        (functor.name() != Atom::COLON).then_some(())?;
        let id = self.resolver.resolve(module, functor.name(), functor.arity())?;
        let procedure = self.vm.code.procedure(id);
        let is_plain = matches!(procedure.source, Source::Predicate(_, Kind::Relation))
            && procedure.meta.is_empty();
        is_plain.then_some(PlainCall {
            module,
            functor,
            procedure: id,
            modes: procedure.modes.first()?,
        })
    }

    #[inline(never)]
    fn start_any_goal<S: Goals>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        kind: GoalProcedure,
    ) -> Next<'w> {
        let (module, term) =
            self.registers[1].strip_module(self.registers[0].as_atom().unwrap_or(Atom::USER));
        if kind == GoalProcedure::GoalNow && !store.is_shared() {
            let qualified = store.heap().qualified(module, term);
            if store.takes_as_its_own(qualified) {
                return self.end_reduction(store);
            }
        }
        if kind == GoalProcedure::WaitingGoal
            && let Some(blockers) =
                walk(store, |walks| Blockers::still_blocking(walks, self.registers[2]))
        {
            self.wait(store, header, &blockers, self.registers[3]);
            return self.end_reduction(store);
        }
        if let Ok(goal) = Goal::new(module, term, &[])
            && let Some(next) = self.start_in_place(store, header, kind, goal)
        {
            return next;
        }
        let ticket = if kind == GoalProcedure::WaitingGoal { self.registers[3] } else { Term::NIL };
        let readiness = if kind == GoalProcedure::GoalNow {
            Readiness::Now
        } else {
            walk(store, |walks| self.resolver.readiness(walks, module, term))
        };
        let qualified = store.heap().qualified(module, term);
        match readiness {
            Readiness::After(blockers) => self.wait(store, header, &blockers, Term::NIL),
            Readiness::Now => return S::search_now(self, store, header, kind, qualified),
            Readiness::AtRest(blockers) => {
                S::search_at_rest(self, store, header, qualified, &blockers, ticket)
            }
        }
        self.end_reduction(store)
    }

    /// Starts a goal that is a process, a built-in with a mode, wiring of those, or one relation that is ready.
    fn start_in_place<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        kind: GoalProcedure,
        mut goal: Goal,
    ) -> Option<Next<'w>> {
        let arity = goal.arguments.len();
        if (goal.name, arity) == (Atom::COMMA, 2) {
            let conjunction = store.heap().compound(Atom::COMMA, &goal.arguments);
            self.resolver.is_wiring(goal.module, conjunction).then_some(())?;
            self.start_conjuncts(store, header.site(), goal.module, conjunction);
            return Some(self.end_reduction(store));
        }
        let id = self.resolver.resolve(goal.module, goal.name, arity)?;
        let procedure = self.vm.code.procedure(id);
        match procedure.source {
            Source::Predicate(_, Kind::Process | Kind::Wiring) if arity <= MAX_PROCESS_ARITY => {
                procedure.qualify(&mut goal, store.heap());
                self.registers.load(0, &goal.arguments);
                Some(self.become_goal(store, ProcessHeader::new(id, arity, header.site())))
            }
            Source::Builtin(id) if !procedure.modes.is_empty() => {
                procedure.qualify(&mut goal, store.heap());
                Some(
                    self.start_builtin(store, id, &goal.arguments, header.site())
                        .and_then(|()| self.end_reduction(store)),
                )
            }
            Source::Predicate(_, Kind::Relation)
                if store.is_shared()
                    && !is_watched(kind, header)
                    && !procedure.meta.contains(&Meta::Goal(0)) =>
            {
                let has_a_mode_met = |walks: &mut WalkCache| {
                    !procedure.modes.is_empty()
                        && Blockers::find(walks, &procedure.modes, &goal.arguments).is_none()
                };
                (kind == GoalProcedure::GoalNow || walk(store, has_a_mode_met)).then_some(())?;
                procedure.qualify(&mut goal, store.heap());
                Some(self.call_relation(store, header, id, &goal.arguments))
            }
            _ => None,
        }
    }

    fn start_conjuncts(
        &mut self,
        store: &mut dyn Host,
        site: Site,
        module: Atom,
        conjunction: Term,
    ) {
        let mut pending = vec![(module, conjunction)];
        while let Some((module, term)) = pending.pop() {
            let (module, term) = term.strip_module(module);
            if let Some(conjuncts) = term.arguments_of::<2>(Atom::COMMA) {
                pending.extend(conjuncts.map(|conjunct| (module, conjunct)));
            } else {
                let process =
                    goal_process(store, GoalProcedure::Goal(0), site, &[Term::atom(module), term]);
                store.push(process);
            }
        }
    }

    /// Suspends the goal. With a ticket, it also joins the line of those that start at rest.
    fn wait(
        &mut self,
        store: &mut dyn Host,
        header: ProcessHeader,
        blockers: &Blockers,
        ticket: Term,
    ) {
        let arguments =
            [self.registers[0], self.registers[1], blockers.to_term(store.heap()), ticket];
        let process = goal_process(store, GoalProcedure::WaitingGoal, header.site(), &arguments);
        match ticket.as_small_int() {
            Some(ticket) => store.hold(ticket, process, &blockers.variables()),
            None => store.suspend(process, &blockers.variables()),
        }
    }

    /// The variables that a suspended goal waits for.
    pub(crate) fn awaited_by_goal(
        walks: &mut WalkCache,
        process: Process,
    ) -> smallvec::SmallVec<[Variable; 2]> {
        process
            .arguments()
            .get(2)
            .and_then(|&blockers| Blockers::still_blocking(walks, blockers))
            .unwrap_or_default()
            .variables()
    }
}

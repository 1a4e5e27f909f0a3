//! A process that is a goal given as a term: a call of a relation, or of whatever a variable holds.
//! Its first two arguments are a module and the goal.

use entail_heap::{Process, ProcessHeader, Site, Term, Variable};
use entail_lang::program::{Kind, MAX_PROCESS_ARITY};
use entail_lang::{Atom, atom};

use super::blockers::Blockers;
use super::interpreter::{Goal as Running, Next};
use super::readiness::Readiness;
use super::{Cause, Fault};
use crate::calls::goal_process;
use crate::error::Error;
use crate::goal::Goal;
use crate::machine::Machine;
use crate::procedures::Native;
use crate::state::SolverStore;
use crate::world::Source;

impl<'w> Machine<'w> {
    #[cold]
    pub(super) fn error(
        &self,
        store: &mut dyn SolverStore,
        header: ProcessHeader,
        error: Error,
    ) -> Box<Fault> {
        let site = error.trace().first().copied().unwrap_or(Site::CALLERS);
        Running { header, registers: &self.registers }.fault(store, site, Cause::Error(error))
    }

    pub(super) fn start_goal<S: SolverStore>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        native: Native,
    ) -> Next<'w> {
        let (module, term) =
            self.registers[1].strip_module(self.registers[0].as_atom().unwrap_or(Atom::USER));
        let qualified = store.heap().qualified(module, term);
        if native == Native::GoalNow
            && let Some(search) = store.search()
        {
            search.goals.push(qualified);
            return self.end_reduction(store);
        }
        if native == Native::WaitingGoal
            && let Some(blockers) = Blockers::still_blocking(self.registers[2])
        {
            self.wait(store, header, &blockers, self.registers[3]);
            return self.end_reduction(store);
        }
        if let Ok(goal) = Goal::new(module, term, &[])
            && let Some(next) = self.start_in_place(store, header, goal)
        {
            return next;
        }
        let ticket = if native == Native::WaitingGoal { self.registers[3] } else { Term::NIL };
        let readiness =
            if native == Native::GoalNow { Readiness::Now } else { self.readiness(module, term) };
        match (readiness, store.search()) {
            (Readiness::After(blockers), _) => self.wait(store, header, &blockers, Term::NIL),
            (Readiness::Now, None) => {
                let is_watched = native == Native::GoalNow && header.arity() == 3;
                let open_ends = if is_watched { self.registers[2] } else { Term::NIL };
                return self.begin_search(store, header, qualified, open_ends);
            }
            (Readiness::AtRest(blockers), None) => {
                let ticket =
                    if ticket == Term::NIL { crate::serial::next_ticket() } else { ticket };
                self.wait(store, header, &blockers, ticket);
            }
            (readiness, Some(search)) => {
                let once = search.heap.compound(atom!("once"), &[qualified]);
                let once = search.heap.qualified(Atom::SYSTEM, once);
                if matches!(readiness, Readiness::Now) {
                    search.goals.push(once)
                } else {
                    search.held_goals.push(once)
                }
            }
        }
        self.end_reduction(store)
    }

    /// Starts a goal that needs no search: a process, a built-in with a mode, or wiring of those.
    fn start_in_place<S: SolverStore>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        mut goal: Goal,
    ) -> Option<Next<'w>> {
        let arity = goal.arguments.len();
        if (goal.name, arity) == (Atom::COMMA, 2) {
            let conjunction = store.heap().compound(Atom::COMMA, &goal.arguments);
            self.is_wiring(goal.module, conjunction).then_some(())?;
            self.start_conjuncts(store, header.site(), goal.module, conjunction);
            return Some(self.end_reduction(store));
        }
        let id = self.resolve(goal.module, goal.name, arity)?;
        let procedure = self.world.procedure(id);
        match procedure.source {
            Source::Predicate(_, Kind::Process | Kind::Wiring) if arity <= MAX_PROCESS_ARITY => {
                goal.qualify(procedure, store.heap());
                self.registers.load(0, &goal.arguments);
                Some(self.become_goal(store, ProcessHeader::new(id, arity, header.site())))
            }
            Source::Builtin(id) if !procedure.modes.is_empty() => {
                goal.qualify(procedure, store.heap());
                Some(
                    self.start_builtin(store, id, &goal.arguments, header.site())
                        .and_then(|()| self.end_reduction(store)),
                )
            }
            _ => None,
        }
    }

    fn start_conjuncts(
        &mut self,
        store: &mut dyn SolverStore,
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
                    goal_process(store, Native::Goal(0), site, &[Term::atom(module), term]);
                store.push(process);
            }
        }
    }

    /// Suspends the goal. With a ticket, it also joins the line of those that start at rest.
    fn wait(
        &mut self,
        store: &mut dyn SolverStore,
        header: ProcessHeader,
        blockers: &Blockers,
        ticket: Term,
    ) {
        let arguments =
            [self.registers[0], self.registers[1], blockers.to_term(store.heap()), ticket];
        let process = goal_process(store, Native::WaitingGoal, header.site(), &arguments);
        match ticket.as_small_int() {
            Some(ticket) => store.hold(ticket, process, &blockers.variables()),
            None => store.suspend(process, &blockers.variables()),
        }
    }

    /// The variables that a suspended goal waits for.
    pub(super) fn awaited_by_goal(process: Process) -> smallvec::SmallVec<[Variable; 2]> {
        process
            .arguments()
            .get(2)
            .and_then(|&blockers| Blockers::still_blocking(blockers))
            .unwrap_or_default()
            .variables()
    }
}

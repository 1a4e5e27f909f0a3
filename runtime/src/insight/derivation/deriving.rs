//! A derivation while its run adds to it.

use std::sync::{Mutex, PoisonError};

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::lock::locked;
use entail_base::options::Options;
use entail_heap::{Heap, Term};
use entail_lang::Atom;
use entail_lang::program::probes::Probes;
use entail_lang::program::{Kind, Query};
use entail_run::network::Ending;
use entail_run::network::stepper::{Move, Stepper, Task, new_heap};
use entail_run::world::World;
use entail_vm::code::Source;
use entail_vm::search::Search;
use entail_vm::state::Vm;

use super::{
    Bounds, Choice, Derivation, Frame, MOST_GOAL_TEXTS, MOST_GOALS, Node, Step, instance, misused,
    state,
};
use crate::report::Narrator;

pub(crate) struct Deriving(Mutex<Derivation>);

impl Deriving {
    pub fn new(probes: Probes, bounds: Bounds) -> Deriving {
        Deriving(Mutex::new(Derivation::new(probes, bounds)))
    }

    pub fn finish(self) -> Derivation {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// A network never goes back, so its derivation is one path: a state before each commit.
    pub(crate) fn follow_network(&self, world: &World, query: &Query, options: &Options) -> Ending {
        let values = vec![None; query.variable_names.len()];
        let mut stepper = Stepper::new(world, query, &values, options, new_heap());
        let scopes = [Vec::from_iter(
            query.variable_names.iter().copied().zip(stepper.roots.iter().copied()),
        )];
        while !stepper.is_over {
            let next = stepper.ordinary_move();
            let mut derivation = locked(&self.0);
            let goal = stepper
                .tasks
                .last()
                .and_then(Task::unstarted)
                .filter(|_| matches!(next, Move::Run(_)));
            let procedure = goal.map(|goal| world.vm.code.procedure(goal.header().procedure()));
            let is_query = procedure.is_some_and(|it| matches!(it.source, Source::Predicate(id, Kind::Process | Kind::Wiring) if id == query.predicate));
            let is_users = procedure.is_some_and(|it| {
                it.definition.is_some() && matches!(it.source, Source::Predicate(..))
                    || matches!(it.source, Source::Goal(_))
            });
            let is_last = next == Move::Rest && stepper.store().oldest_held().is_none();
            let commits = goal.is_some()
                && !is_query
                && (is_users || derivation.bounds.is_full)
                && !stepper.would_suspend();
            if commits || is_last {
                if let Err(stop) = derivation.has_room() {
                    stepper.interrupt(entail_run::watch::Interruption::Error(stop));
                    break;
                }
                let ready = stepper
                    .tasks
                    .iter()
                    .rev()
                    .filter_map(Task::unstarted)
                    .chain(stepper.gated.iter().flat_map(|gate| gate.1.clone()));
                let mut processes = Vec::from_iter(ready.take(MOST_GOALS + 1));
                processes.extend(
                    stepper
                        .waiting()
                        .into_iter()
                        .filter(|&it| !world.vm.code.is_coroutine(it))
                        .take(MOST_GOALS + 1),
                );
                let goals = Vec::from_iter(
                    processes
                        .iter()
                        .map(|&it| world.vm.code.goal_of(&mut stepper.store().heap, it)),
                );
                let state = Some(Box::new(state(&world.vm, stepper.store(), &scopes, &goals, &[])));
                let span = goal.and_then(|goal| world.vm.code.span(goal.header().site()));
                let step = if is_last { Step::Answer } else { Step::Goal { span, is_users } };
                let parent = derivation.nodes.len().checked_sub(1);
                derivation.nodes.push(Node { parent, step, state });
            }
            drop(derivation);
            stepper.make(next);
        }
        stepper.finish()
    }
}

impl entail_vm::state::Probes for Deriving {
    /// `'$enter'(Clause, Caller, Variables, Goal, Frame)`
    fn enter(&self, vm: &Vm, search: &mut Search, arguments: &[Term]) -> Result<Term, Error> {
        let mut derivation = locked(&self.0);
        let (frame, site) = derivation.new_frame(arguments, arguments[2].resolved())?;
        let clause = &derivation.probes.clauses[frame.clause];
        let (head, first) = (clause.tree.span(clause.head), clause.first);
        if let Some(site) = site {
            let has_arguments = derivation.bounds.is_full && arguments[3].resolved().is_compound();
            let sides = has_arguments.then(|| {
                [arguments[3].resolved(), instance(&mut search.heap, clause, clause.head, frame)]
            });
            let equation = sides.map(|sides| search.heap.compound(Atom::EQUALS, &sides));
            derivation.add(
                vm,
                search,
                Step::Clause { key: frame.key, head, site },
                frame,
                equation,
                first,
            )?;
        }
        Ok(frame.term(&mut search.heap))
    }

    /// `'$reach'(Point, Frame)`, where the point after the query's last goal is `[]`.
    fn reach(&self, vm: &Vm, search: &mut Search, arguments: &[Term]) -> Holds {
        let (mut derivation, frame) =
            (locked(&self.0), Frame::of(arguments[1].resolved()).ok_or_else(misused)?);
        let Ok(index) = arguments[0].resolved().expect_count() else {
            return derivation.add(vm, search, Step::Answer, frame, None, None);
        };
        let point = derivation.probes.points.get(index).ok_or_else(misused)?;
        let is_too_deep = point.is_followed && frame.depth >= derivation.bounds.depth;
        let span = Some(derivation.probes.clauses[point.clause].tree.span(point.goal));
        let step = Step::Goal { span, is_users: point.is_users };
        derivation.add(vm, search, step, frame, None, Some(index))?;
        Ok(!is_too_deep || !derivation.add(vm, search, Step::TooDeep, frame, None, None)?)
    }

    /// `'$chose'(Clause, Caller, Goal, Frame)`. Its frame is ground and short, so that it changes
    /// neither when a search starts nor what that must copy.
    fn chose(&self, vm: &Vm, heap: &mut Heap, arguments: &[Term]) -> Result<Term, Error> {
        let mut derivation = locked(&self.0);
        let (frame, _) = derivation.new_frame(arguments, Term::NIL)?;
        let clause = &derivation.probes.clauses[frame.clause];
        let head = clause.tree.span(clause.head);
        let goal = (derivation.choices.len() < MOST_GOAL_TEXTS
            && arguments[2].resolved().unbounds().next_within(MOST_GOALS).is_none())
        .then(|| Narrator::new(vm, &[], &[]).term(arguments[2].resolved()));
        let choices = derivation.choices.entry(frame.key).or_default();
        if choices.iter().all(|choice| choice.head != head) {
            choices.push(Choice { head, goal });
        }
        Ok(Frame { caller: Term::NIL, ..frame }.term(heap))
    }
}

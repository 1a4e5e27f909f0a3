//! Built-ins in the body of a process. One runs in place if its turn has come and its inputs are
//! there, and otherwise waits as a process of its own.

use entail_base::arithmetic::expression_term;
use entail_base::procedures::{LARGEST_BUILTIN_ARITY, builtin_process};
use entail_base::reserved;
use entail_base::store::aside::is_long_list;
use entail_base::store::walk;
use entail_heap::{ProcessHeader, Site, Term, Variable};
use entail_lang::compile::Destination;
use entail_lang::program::BuiltinId;
use smallvec::SmallVec;

use super::{Cause, Fault, Goal};
use crate::bytecode::{BuiltinCall, Evaluation};
use crate::host::Host;
use crate::machine::Machine;
use crate::readiness::{Blocker, Blockers, is_plainly_met};

#[derive(Clone, Copy)]
struct Progress {
    /// The [`Blockers`] that it has found, or `true` before the first look. They are in a list once a sort
    /// in pieces has found an input lacking, so that it does not begin again at each waking.
    found: Term,
    /// The token of the effect before this one.
    after: Term,
    /// This effect's token, if it has been handed out.
    then: Term,
}

impl Progress {
    fn after(token: Term) -> Progress {
        Progress { found: Term::TRUE, after: token, then: Term::TRUE }
    }
}

type Arguments = SmallVec<[Term; 8]>;

/// A built-in's call, and where it stands.
struct Attempt<'a> {
    id: BuiltinId,
    arguments: &'a [Term],
    site: Site,
    progress: Progress,
}

impl Attempt<'_> {
    /// Runs the built-in and returns true, or else leaves it waiting. `hand_out_token` makes it
    /// bind a new token when it is done.
    #[inline(always)]
    fn run_or_wait<S: Host>(
        &mut self,
        machine: &Machine<'_>,
        store: &mut S,
        hand_out_token: bool,
    ) -> Result<bool, Box<Fault>> {
        if !self.is_plainly_ready(machine) && self.wait_if_blocked(machine, store, hand_out_token) {
            return Ok(false);
        }
        let cause = match machine.call(store, self.id, self.arguments, self.site) {
            Ok(true) => return Ok(true),
            Ok(false) => Cause::Failed,
            Err(error) => Cause::Error(error),
        };
        Err(Box::new(Fault { goal: self.record(store), caller: None, site: self.site, cause }))
    }

    /// Whether a glance shows that the call can start.
    #[inline(always)]
    fn is_plainly_ready(&self, machine: &Machine<'_>) -> bool {
        !self.progress.after.is_variable()
            && is_plainly_met(&machine.vm.code.builtin(self.id).modes[0], self.arguments)
    }

    fn wait_if_blocked<S: Host>(
        &mut self,
        machine: &Machine<'_>,
        store: &mut S,
        hand_out_token: bool,
    ) -> bool {
        let blockers = self.blockers(machine, store);
        if !blockers.is_empty() {
            if hand_out_token {
                self.progress.then = store.heap().variable();
            }
            let process = self.record(store);
            store.suspend(process, &blockers);
        }
        !blockers.is_empty()
    }

    fn record<S: Host + ?Sized>(&self, store: &mut S) -> entail_heap::Process {
        let state = [self.progress.found, self.progress.after, self.progress.then];
        let context = store.context();
        builtin_process(store.heap(), context, self.id, self.arguments, state, self.site)
    }

    /// Variables, one of which must be bound before the call can start.
    fn blockers(
        &mut self,
        machine: &Machine<'_>,
        store: &mut impl Host,
    ) -> SmallVec<[Variable; 2]> {
        if let Some(token) = self.progress.after.resolved().as_variable() {
            return smallvec::smallvec![token];
        }
        let builtin = machine.vm.code.builtin(self.id);
        let (found, has_given_up) = match self.progress.found.as_cons() {
            Some([found, _]) => (found, true),
            None => (self.progress.found, store.aside().results.has_given_up_a_sort()),
        };
        // To walk a long list here would itself be a long step.
        let may_skip = builtin.is_sort && !has_given_up && store.aside().may_pause;
        let is_skipped = |argument: Term| {
            may_skip && argument == self.arguments[builtin.arity - 2] && is_long_list(argument)
        };
        let blockers = walk(store, |walks| {
            Blockers::still_blocking(walks, found).or_else(|| {
                Blockers::find_by(&builtin.modes, self.arguments, |mode, argument| {
                    (!is_skipped(argument))
                        .then(|| Blocker::of(walks, mode, argument, self.arguments[0]))?
                })
            })
        });
        let Some(blockers) = blockers else { return SmallVec::new() };
        let found = blockers.to_term(store.heap());
        self.progress.found =
            if has_given_up { store.heap().cons(found, Term::NIL) } else { found };
        blockers.variables()
    }
}

impl Machine<'_> {
    pub(crate) fn call_builtin<S: Host>(
        &mut self,
        store: &mut S,
        caller: ProcessHeader,
        call: &BuiltinCall,
    ) -> Result<(), Box<Fault>> {
        let mut buffer = [Term::NIL; LARGEST_BUILTIN_ARITY];
        let arguments = self.registers.gather(&call.arguments, &mut buffer);
        let progress =
            Progress::after(call.after.map_or(Term::TRUE, |token| self.registers[token]));
        let mut attempt =
            Attempt { id: call.id, arguments, site: call.site.or(caller.site()), progress };
        let is_done = attempt
            .run_or_wait(self, store, call.then.is_some())
            .map_err(|fault| self.in_body_of(store, caller, fault))?;
        call.early_read.iter().filter(|_| !is_done).for_each(|licence| licence.revoke());
        if let Some(token) = call.then {
            self.registers[token] = attempt.progress.then;
        }
        Ok(())
    }

    /// Makes a call a ready process, and returns the token that it will bind.
    pub(crate) fn postpone_builtin<S: Host>(&mut self, store: &mut S, call: &BuiltinCall) -> Term {
        let arguments: Arguments = self.registers.values(&call.arguments).collect();
        let (after, then) =
            (call.after.map_or(Term::TRUE, |token| self.registers[token]), store.heap().variable());
        let (site, progress) =
            (call.site.or(self.control.header.site()), Progress { then, ..Progress::after(after) });
        let process = Attempt { id: call.id, arguments: &arguments, site, progress }.record(store);
        store.push(process);
        call.then.into_iter().for_each(|token| self.registers[token] = then);
        then
    }

    #[cold]
    fn in_body_of(
        &self,
        store: &mut dyn Host,
        header: ProcessHeader,
        mut fault: Box<Fault>,
    ) -> Box<Fault> {
        fault.caller = Some(Goal { header, registers: &self.registers }.record(store));
        fault
    }

    pub(crate) fn resume_builtin<S: Host>(
        &mut self,
        store: &mut S,
        header: ProcessHeader,
        id: BuiltinId,
    ) -> Result<(), Box<Fault>> {
        let Some((arguments, &[found, after, then])) =
            self.registers.first(header.arity()).split_last_chunk()
        else {
            return Ok(());
        };
        let mut attempt = Attempt {
            id,
            arguments,
            site: header.site(),
            progress: Progress { found, after, then },
        };
        if attempt.run_or_wait(self, store, false)? {
            store.unify(then, Term::TRUE);
        }
        Ok(())
    }

    pub(crate) fn evaluate<S: Host>(
        &mut self,
        store: &mut S,
        caller: ProcessHeader,
        evaluation: &Evaluation,
    ) -> Result<(), Box<Fault>> {
        let expression = expression_term(store.heap(), &evaluation.expression, |operand| {
            self.registers.value(operand)
        });
        let result = match evaluation.destination {
            Destination::Tell(target) => self.registers.value(target),
            Destination::Define(register) => {
                self.registers[register] = store.heap().variable();
                self.registers[register]
            }
        };
        self.start_builtin(
            store,
            reserved::IS,
            &[result, expression],
            evaluation.site.or(caller.site()),
        )
        .map_err(|fault| self.in_body_of(store, caller, fault))
    }

    /// Runs a built-in that takes no turn, now or when its inputs are there.
    pub(crate) fn start_builtin<S: Host>(
        &self,
        store: &mut S,
        id: BuiltinId,
        arguments: &[Term],
        site: Site,
    ) -> Result<(), Box<Fault>> {
        Attempt { id, arguments, site, progress: Progress::after(Term::TRUE) }
            .run_or_wait(self, store, false)
            .map(|_| ())
    }
}

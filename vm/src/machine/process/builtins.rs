//! Built-ins in the body of a process. One runs in place if its turn has come and its inputs are
//! there, and otherwise waits as a process of its own.

use entail_base::arithmetic::expression_term;
use entail_base::procedures::{LARGEST_BUILTIN_ARITY, builtin_process};
use entail_base::reserved;
use entail_heap::{Heap, ProcessHeader, Site, Term, Variable};
use entail_lang::compile::Destination;
use entail_lang::program::{BuiltinId, Mode};
use smallvec::SmallVec;

use super::{Cause, Fault, Goal};
use crate::bytecode::{BuiltinCall, Evaluation};
use crate::host::Host;
use crate::machine::Machine;
use crate::readiness::Blockers;

#[derive(Clone, Copy)]
struct Progress {
    /// The list of the subterms that are not yet known to be ground, so that waiting for a long
    /// stream does not scan it again for each item. `true` before the first look.
    /// With several modes, it is their [`Blockers`] instead.
    unchecked: Term,
    /// The token of the effect before this one.
    after: Term,
    /// This effect's token, if it has been handed out.
    then: Term,
}

impl Progress {
    fn after(token: Term) -> Progress {
        Progress { unchecked: Term::TRUE, after: token, then: Term::TRUE }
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
        let is_there = |(mode, argument): (&Mode, &Term)| match mode {
            Mode::Bound => !argument.resolved().is_variable(),
            Mode::Output | Mode::Any => true,
            _ => !argument.resolved().is_variable() && !argument.resolved().is_compound(),
        };
        !self.progress.after.is_variable()
            && machine.vm.code.builtin(self.id).modes[0].iter().zip(self.arguments).all(is_there)
    }

    fn wait_if_blocked<S: Host>(
        &mut self,
        machine: &Machine<'_>,
        store: &mut S,
        hand_out_token: bool,
    ) -> bool {
        let blockers = self.blockers(machine, store.heap());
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
        let state = [self.progress.unchecked, self.progress.after, self.progress.then];
        let context = store.context();
        builtin_process(store.heap(), context, self.id, self.arguments, state, self.site)
    }

    /// Variables, one of which must be bound before the call can start.
    fn blockers(&mut self, machine: &Machine<'_>, heap: &mut Heap) -> SmallVec<[Variable; 2]> {
        if let Some(token) = self.progress.after.resolved().as_variable() {
            return smallvec::smallvec![token];
        }
        match &machine.vm.code.builtin(self.id).modes[..] {
            [modes] if !modes.iter().any(|mode| matches!(mode, Mode::Spine | Mode::Pairs)) => {
                self.resume_scan(heap, modes).into_iter().collect()
            }
            alternatives => {
                let blockers = Blockers::still_blocking(self.progress.unchecked)
                    .or_else(|| Blockers::find(alternatives, self.arguments))
                    .unwrap_or_default();
                self.progress.unchecked = blockers.to_term(heap);
                blockers.variables()
            }
        }
    }

    fn resume_scan(&mut self, heap: &mut Heap, modes: &[Mode]) -> Option<Variable> {
        let with_mode = |wanted| {
            modes
                .iter()
                .zip(self.arguments)
                .filter(move |(mode, _)| **mode == wanted)
                .map(|pair| *pair.1)
        };
        if let Some(variable) =
            with_mode(Mode::Bound).find_map(|argument| argument.resolved().as_variable())
        {
            return Some(variable);
        }
        let mut first_look: Arguments = SmallVec::new();
        let mut unchecked = self.progress.unchecked;
        if unchecked == Term::TRUE {
            first_look.extend(
                with_mode(Mode::Ground)
                    .rev()
                    .filter(|argument| !argument.resolved().is_immediate()),
            );
            unchecked = Term::NIL;
        }
        while let Some(term) = first_look.pop().or_else(|| {
            let [term, rest] = unchecked.as_cons()?;
            unchecked = rest;
            Some(term)
        }) {
            let mut scan = term.unbounds();
            let found = scan.next();
            heap.fuel.pay(scan.visits() / 4);
            if let Some(variable) = found {
                let left = first_look.into_iter().chain(scan.pending).chain([variable.term()]);
                self.progress.unchecked = left.fold(unchecked, |rest, term| heap.cons(term, rest));
                return found;
            }
        }
        None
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
        attempt
            .run_or_wait(self, store, call.then.is_some())
            .map_err(|fault| self.in_body_of(store, caller, fault))?;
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
        let Some((arguments, &[unchecked, after, then])) =
            self.registers.first(header.arity()).split_last_chunk()
        else {
            return Ok(());
        };
        let mut attempt = Attempt {
            id,
            arguments,
            site: header.site(),
            progress: Progress { unchecked, after, then },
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

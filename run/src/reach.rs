//! What some processes could still bind, at once or by waking others.
//!
//! It errs on one side only: a process is taken to be able to bind every variable that it holds, and
//! to send to every port. It is exact only while every worker is stopped.

use std::collections::VecDeque;

use entail_base::roles::Roles;
use entail_base::scopes::{Context, ScopeId};
use entail_heap::{Process, Revisits, Term, Variable, View};
use entail_lang::program::Effect;
use entail_vm::code::Source;
use entail_vm::state::Vm;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub struct Reach<'w> {
    vm: &'w Vm,
    /// Breadth first, since what is sought is usually near.
    pending: VecDeque<Term>,
    revisits: Revisits<Term>,
    variables: FxHashSet<Variable>,
    processes: FxHashSet<Process>,
    /// Those of the processes, and all around those.
    scopes: FxHashSet<ScopeId>,
    /// The ends of the streams of ports, which their readers hold but only senders bind.
    pub port_tails: FxHashSet<Variable>,
    /// The serial numbers of the ports that take no message, which may be the handles of spaces.
    closed_ports: FxHashSet<i64>,
    has_solvers: bool,
}

/// The arguments of a goal that it might bind.
pub fn outputs(vm: &Vm, process: Process) -> SmallVec<[Term; 16]> {
    let arguments = process.arguments();
    let Source::Builtin(id) = vm.code.procedure(process.header().procedure()).source else {
        return arguments.into();
    };
    let builtin = vm.code.builtin(id);
    let is_output = |&index: &usize| {
        arguments[index].resolved().as_port().is_some() && builtin.effect == Effect::Send
            || builtin.modes.iter().any(|modes| !modes[index].is_input())
    };
    // The last is the token of its turn.
    (0..builtin.arity)
        .filter(is_output)
        .map(|index| arguments[index])
        .chain(arguments.last().copied())
        .collect()
}

impl<'w> Reach<'w> {
    pub fn new(vm: &'w Vm) -> Reach<'w> {
        let (pending, revisits, variables, processes, scopes, port_tails) = Default::default();
        Reach {
            vm,
            pending,
            revisits,
            variables,
            processes,
            scopes,
            port_tails,
            closed_ports: FxHashSet::default(),
            has_solvers: false,
        }
    }

    /// Leaves out the solvers, whose locks a running worker may hold.
    pub fn among_running_workers(self) -> Reach<'w> {
        Reach { has_solvers: true, ..self }
    }

    /// Starts from some terms.
    pub fn from(mut self, terms: impl Iterator<Item = Term>) -> Reach<'w> {
        self.pending.extend(terms);
        self
    }

    pub fn add_process(&mut self, process: Process) {
        let scopes = &self.vm.scopes;
        if process.sides_of_dif().is_some()
            || !scopes.is_open(process.context())
            || !self.processes.insert(process)
        {
            return;
        }
        self.pending.extend(outputs(self.vm, process));
        let mut scope = Context::of(process.context()).scope;
        while self.scopes.insert(scope)
            && let Some((parent, result)) = scopes.parent_and_result(scope)
        {
            self.pending.push_back(result);
            scope = parent;
        }
        // A tell to a solver may fix any of its variables.
        if process.is_watcher() && !std::mem::replace(&mut self.has_solvers, true) {
            self.pending.extend(self.vm.solvers.variables());
        }
    }

    pub fn add_variable(&mut self, variable: Variable) {
        if self.variables.insert(variable) {
            variable.waiters().for_each(|process| self.add_process(process));
        }
    }

    /// Visits one more term. False if there is none.
    fn step(&mut self) -> bool {
        let Some(term) = self.pending.pop_front().map(Term::resolved) else { return false };
        match term.view() {
            View::Variable(variable) if !self.port_tails.contains(&variable) => {
                self.add_variable(variable)
            }
            View::Compound(_, arguments) if !self.revisits.is_repeat(term) => {
                self.pending.extend(arguments.iter().filter(|argument| !argument.is_immediate()));
            }
            // A paused process holds those that it has started.
            _ if let Some(held) = term.as_process() => self.pending.extend(held.arguments()),
            _ if let Some(port) = term.as_port() => match port.tail().resolved().as_variable() {
                Some(tail) => self.add_variable(tail),
                None if self.closed_ports.insert(port.serial()) => {
                    self.pending.push_back(port.tail());
                    self.pending.extend(self.vm.spaces.outlets_of(port.serial()));
                }
                None => {}
            },
            _ => {}
        }
        true
    }

    pub fn has(&mut self, variable: Variable) -> bool {
        self.has_within(variable, usize::MAX)
    }

    /// It gives up after visiting so many more terms.
    pub fn has_within(&mut self, variable: Variable, mut steps: usize) -> bool {
        while !self.variables.contains(&variable) && steps > 0 && self.step() {
            steps -= 1;
        }
        self.variables.contains(&variable)
    }

    /// Whether a process of the scope may yet take a step.
    pub fn has_scope(&mut self, scope: ScopeId) -> bool {
        while !self.scopes.contains(&scope) && self.step() {}
        self.scopes.contains(&scope)
    }
}

//! Finds the procedures of a unit that are *functions*: all that such a goal does is to read its other arguments, and
//! give one of them a value. Each clause either tells that value, or calls functions in such an order that each has its
//! inputs, and the last gives the value.
//!
//! ```prolog
//! fib(N, F) :- N =< 2 | F = 1.
//! fib(N, F) :- N > 2 | A is N - 1, B is N - 2, fib(A, Left), fib(B, Right), F is Left + Right.
//! ```
//!
//! That is proved from the clauses alone. Whether the inputs are bound, and the output is free, is tested as it runs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use entail_heap::{ProcedureId, ProcessHeader};
use entail_lang::compile::Register;

use super::plan::{Member, Plan, is_harmless, last_call};
use crate::bytecode::Instruction::*;
use crate::bytecode::call_stack::LARGEST_FRAME;

#[derive(Clone)]
pub struct Call {
    pub header: ProcessHeader,
    pub arguments: Vec<Register>,
}

pub struct Body {
    /// The last is the tell, or the jump to the first call.
    pub nodes: Range<usize>,
    /// In the order in which they run. There are none if it tells the value.
    pub calls: Vec<Call>,
}

pub struct Function {
    pub start: usize,
    pub arity: Register,
    pub output: Register,
    /// The tests that choose a clause.
    pub guards: BTreeSet<usize>,
    pub bodies: Vec<Body>,
    /// The inputs that its code takes to be small integers, which each caller makes sure of.
    pub integers: Vec<Register>,
}

pub type Functions = BTreeMap<ProcedureId, Function>;
type Outputs = BTreeMap<ProcedureId, Register>;

impl Call {
    pub fn callee(&self) -> ProcedureId {
        self.header.procedure()
    }
}

impl Body {
    /// Whether some of its calls must wait their turn, and so would need records.
    pub fn branches(&self) -> bool {
        self.calls.len() > 1
    }
}

impl Function {
    /// Those of its tests and of some of its bodies, in order.
    pub fn nodes(&self, is_wanted: impl Fn(&Body) -> bool) -> Vec<usize> {
        let bodies = self.bodies.iter().filter(|it| is_wanted(it)).flat_map(|it| it.nodes.clone());
        BTreeSet::from_iter(bodies.chain(self.guards.iter().copied())).into_iter().collect()
    }

    pub fn inputs(&self) -> impl Iterator<Item = Register> {
        (0..self.arity).filter(|&it| it != self.output)
    }
}

/// Those that branch, and all that they call. The others are loops, which gain nothing.
pub fn find(plan: &Plan<'_>) -> Functions {
    let mut functions = Functions::new();
    let candidates = Vec::from_iter(plan.members.iter().filter_map(|member| {
        let bodies = member.bodies.iter().map(|&start| read_body(plan, start));
        Some((member, bodies.collect::<Option<Vec<_>>>()?))
    }));
    let mut outputs = Outputs::new();
    for (member, bodies) in candidates.iter().cycle().take(candidates.len().pow(2)) {
        if let Some(output) = bodies.iter().find_map(|it| likely_output(plan, member, it, &outputs))
        {
            outputs.entry(member.procedure).or_insert(output);
        }
    }
    for (member, bodies) in candidates {
        if let Some(&output) = outputs.get(&member.procedure)
            && let Some(guards) = read_guards(plan, member, output)
            && bodies.iter().all(|body| is_directed(plan, body, output, &outputs))
        {
            let (start, arity) = (member.start, member.arity as Register);
            let mut function = Function { start, arity, output, guards, bodies, integers: vec![] };
            function.integers = plan.integer_arguments(&function.nodes(|_| true), arity);
            functions.insert(member.procedure, function);
        }
    }
    let calls_another_kind =
        |it: &Function, all: &Functions| callees(it).any(|callee| !all.contains_key(&callee));
    while let Some((&id, _)) = functions.iter().find(|it| calls_another_kind(it.1, &functions)) {
        functions.remove(&id);
    }
    let branching = functions.iter().filter(|it| it.1.bodies.iter().any(Body::branches));
    let (mut pending, mut wanted) = (Vec::from_iter(branching.map(|it| *it.0)), Functions::new());
    while let Some(id) = pending.pop() {
        if let Some(function) = functions.remove(&id) {
            pending.extend(callees(&function));
            wanted.insert(id, function);
        }
    }
    wanted
}

fn callees(function: &Function) -> impl Iterator<Item = ProcedureId> {
    function.bodies.iter().flat_map(|body| &body.calls).map(Call::callee)
}

/// `None` unless it computes, and then ends with one tell or with its calls.
fn read_body(plan: &Plan<'_>, start: usize) -> Option<Body> {
    let instruction = |node: usize| plan.nodes[node].cursor.instruction();
    let mut end = (start..)
        .find(|&it| !is_harmless(instruction(it)) || matches!(instruction(it), Goto(_)))?;
    let mut calls = Vec::new();
    while let Spawn { header, arguments } = instruction(end) {
        calls.insert(0, Call { header: *header, arguments: arguments.to_vec() });
        end += 1;
    }
    match last_call(instruction(end)) {
        Some((header, arguments)) => calls.insert(0, Call { header, arguments }),
        None if matches!(instruction(end), Tell { .. }) && matches!(instruction(end + 1), Done) => {
            calls.is_empty().then_some(())?
        }
        None => return None,
    }
    // A goal of a library takes the site of its caller, which a frame does not keep.
    let is_fit = calls.iter().all(|call| call.header.has_site())
        && calls.iter().skip(1).map(|call| call.arguments.len()).sum::<usize>() < LARGEST_FRAME;
    is_fit.then_some(Body { nodes: start..end + 1, calls })
}

fn likely_output(
    plan: &Plan<'_>,
    member: &Member,
    body: &Body,
    outputs: &Outputs,
) -> Option<Register> {
    let is_argument = |it: &Register| usize::from(*it) < member.arity;
    match (body.calls.last(), plan.nodes[body.nodes.end - 1].cursor.instruction()) {
        (Some(last), _) => result_of(last, outputs).filter(is_argument),
        (None, &Tell { left, right, .. }) => [left, right].into_iter().find(is_argument),
        _ => None,
    }
}

fn result_of(call: &Call, outputs: &Outputs) -> Option<Register> {
    Some(call.arguments[usize::from(*outputs.get(&call.callee())?)])
}

/// `None` if one looks at the output, or is for the interpreter.
fn read_guards(plan: &Plan<'_>, member: &Member, output: Register) -> Option<BTreeSet<usize>> {
    let (mut guards, mut pending) = (BTreeSet::new(), vec![member.start]);
    while let Some(index) = pending.pop() {
        let node = &plan.nodes[index];
        match node.cursor.instruction() {
            _ if member.bodies.contains(&index) => {}
            AskRows | Suspend { .. } => {}
            NewVariable(_) => return None,
            other if !is_harmless(other) || node.operands().contains(&output) => return None,
            _ if guards.insert(index) => {
                let (then, others) = plan.successors(index);
                pending.extend(others.into_iter().chain(then));
            }
            _ => {}
        }
    }
    Some(guards)
}

/// Whether each new variable is the result of one call before anything reads it, and the output is given last.
fn is_directed(plan: &Plan<'_>, body: &Body, output: Register, outputs: &Outputs) -> bool {
    let mut unbound = BTreeSet::from([output]);
    for node in &plan.nodes[body.nodes.clone()] {
        match *node.cursor.instruction() {
            NewVariable(result) => _ = unbound.insert(result),
            Tell { left, right, .. } => {
                let value = if left == output { right } else { left };
                return [left, right].contains(&output) && !unbound.contains(&value);
            }
            Spawn { .. } | Jump { .. } | Repeat { .. } => {}
            _ if node.operands().iter().any(|it| unbound.contains(it)) => return false,
            _ => {}
        }
    }
    body.calls.iter().enumerate().all(|(index, call)| {
        let is_last = index + 1 == body.calls.len();
        call.arguments.iter().filter(|it| unbound.contains(it)).count() == 1
            && result_of(call, outputs)
                .is_some_and(|it| (it == output) == is_last && unbound.remove(&it))
    })
}

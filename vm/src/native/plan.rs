//! Which procedures make a unit, and where control and values flow within it.

use std::collections::{BTreeSet, VecDeque};

use entail_base::options::Tier;
use entail_base::reserved;
use entail_heap::{ProcedureId, ProcessHeader, Term};
use entail_lang::compile::Register;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bytecode::Instruction::*;
use crate::bytecode::{Bytecode, Cursor, FIRST_CONSTANT, Flow, Instruction, Label, Then};
use crate::code::{Code, ProcessCode, Way};

/// The instructions and cases in a unit. This many take some tens of milliseconds to compile.
pub const LARGEST_UNIT: usize = 400;

pub type RegisterSet = BTreeSet<Register>;

pub struct Plan<'w> {
    pub way: Way,
    tier: Tier,
    pub members: Vec<Member>,
    /// The members' instructions, in order.
    pub nodes: Vec<Node<'w>>,
    /// The nodes that can be reached other than by a label.
    pub entry_points: Vec<usize>,
    pub constants: Vec<Term>,
    by_address: FxHashMap<Term, usize>,
    size: usize,
}

pub struct Member {
    pub procedure: ProcedureId,
    pub start: usize,
    /// Of a process.
    pub arity: usize,
    /// Where the bodies of a process's clauses start.
    pub bodies: Vec<usize>,
}

pub struct Node<'w> {
    pub cursor: Cursor<'w>,
    pub procedure: ProcedureId,
    /// The registers that the interpreter would need in order to go on from here.
    pub live: RegisterSet,
    /// Whether native code can get here, and whether it can other than from an earlier node.
    pub is_reached: bool,
    pub is_loop_head: bool,
    /// Whether all that its reduction has done before it is harmless, so that the interpreter can start that again.
    pub is_restartable: bool,
    flow: Flow,
}

impl Node<'_> {
    /// The registers that the instruction itself reads or writes.
    pub fn operands(&self) -> Vec<Register> {
        Flow::of(self.cursor.instruction())
            .map_or(Vec::new(), |flow| [flow.reads, flow.writes].concat())
    }
}

/// Whether native code always leaves it to the interpreter.
pub fn is_interpreted(instruction: &Instruction) -> bool {
    if let Builtin(call) = instruction {
        return ![reserved::SEND, reserved::SEND_AND_GIVE].contains(&call.id);
    }
    if let Change(change, _) = instruction {
        return change.licence.is_none();
    }
    matches!(
        instruction,
        NewTicket(_)
            | NewInteger(..)
            | Thaw { .. }
            | AskRows
            | AskCall(..)
            | Fail(_)
            | Evaluate(_)
            | SpawnAt { .. }
            | Sequence(_)
            | Compare(..)
            | RunBuiltin(_)
            | Soften(_)
    )
}

/// Whether it makes a term.
pub fn allocates(instruction: &Instruction) -> bool {
    matches!(instruction, NewVariable(_) | NewFloat(..) | NewCons { .. } | NewStructure { .. })
}

/// Whether it changes nothing that was there before, so that it can be given up later.
pub fn is_harmless(instruction: &Instruction) -> bool {
    allocates(instruction)
        || matches!(
            instruction,
            Goto(_)
                | Load(..)
                | Add(_)
                | Subtract(_)
                | Multiply(_)
                | Quotient(_)
                | Mod(_)
                | Binary(..)
                | Unary(..)
                | Less(_)
                | LessOrEqual(_)
                | Equal(_)
                | NotEqual(_)
                | Identical(..)
                | HasType(..)
                | LookUp { .. }
                | MatchAtomic { .. }
                | MatchCons { .. }
                | MatchStructure { .. }
                | Switch { .. }
                | Select { .. }
        )
}

/// The goal that a process becomes, and the register that each of its arguments is in beforehand.
pub fn last_call(instruction: &Instruction) -> Option<(ProcessHeader, Vec<Register>)> {
    let (header, moves) = match instruction {
        Jump { header, moves } => (*header, &moves[..]),
        Repeat { count, header, moves, .. } => (*header, &moves[..usize::from(*count)]),
        _ => return None,
    };
    let source = |argument| {
        moves.iter().rev().fold(argument, |it, &(to, from)| if to == it { from } else { it })
    };
    Some((header, (0..header.arity() as Register).map(source).collect()))
}

impl<'w> Plan<'w> {
    /// As many as fit of the seeds, each with what it calls, the nearest first.
    pub fn around(code: &'w Code, way: Way, seeds: &[ProcedureId], tier: Tier) -> Plan<'w> {
        let (members, nodes, entry_points, constants, by_address) = Default::default();
        let mut plan =
            Plan { way, tier, members, nodes, entry_points, constants, by_address, size: 0 };
        let mut seen = FxHashSet::default();
        for &seed in seeds {
            let mut pending = VecDeque::from([seed]);
            while let Some(id) = pending.pop_front() {
                let (procedure, first) = (code.procedure(id), plan.nodes.len());
                if tier == Tier::Native && plan.size < LARGEST_UNIT / 4 {
                    _ = if way != Way::Relation {
                        code.process_code(id).map(drop)
                    } else {
                        code.relation_code(id).map(drop)
                    };
                }
                // What has no code yet has never been called.
                let mut member = Member { procedure: id, start: first, arity: 0, bodies: vec![] };
                let bytecode = match way {
                    Way::Process | Way::Coroutine => procedure.code.get().map(|code| {
                        (member.start, member.arity) = (first + ProcessCode::FIRST_ROW, code.arity);
                        member.bodies.extend(code.rows.iter().map(|row| first + row.1));
                        &code.bytecode
                    }),
                    Way::Relation => procedure.relation_code.get(),
                };
                if let Some(bytecode) = bytecode.filter(|_| seen.insert(id)) {
                    plan.add(bytecode, member);
                    pending.extend(plan.nodes[first..].iter().filter_map(|node| node.flow.callee));
                }
            }
        }
        plan.constants = code.constants();
        plan.find_live_registers();
        plan.find_reached_nodes();
        plan.find_restartable_nodes();
        plan
    }

    fn add(&mut self, bytecode: &'w Bytecode, member: Member) -> Option<()> {
        let (mut nodes, mut size) = (Vec::new(), self.size);
        for cursor in bytecode.cursors() {
            let mut flow = Flow::of(cursor.instruction())?;
            size += 1 + (flow.reads.len() + flow.writes.len() + flow.others.len()) / 8;
            (size <= LARGEST_UNIT).then_some(())?;
            // A report of a fault shows the goal, and so needs its arguments.
            if !matches!(cursor.instruction(), Done | Jump { .. } | Repeat { .. }) {
                flow.reads.extend(0..member.arity as Register);
            }
            nodes.push(Node {
                cursor,
                procedure: member.procedure,
                live: RegisterSet::new(),
                is_reached: false,
                is_loop_head: false,
                is_restartable: self.way != Way::Relation,
                flow,
            });
        }
        for node in nodes {
            let index = self.nodes.len();
            if index == member.start
                || matches!(node.cursor.instruction(), Resume(..) | Retry { .. } | Trust { .. })
            {
                self.entry_points.push(index);
            }
            self.by_address.insert(node.cursor.address(), index);
            self.nodes.push(node);
        }
        self.size = size;
        self.members.push(member);
        Some(())
    }

    /// The node that one of a node's labels leads to.
    pub fn follow(&self, node: usize, label: Label) -> usize {
        self.by_address[&self.nodes[node].cursor.follow(label).address()]
    }

    /// A node that only ends a process.
    pub fn end(&self) -> Option<usize> {
        self.nodes.iter().position(|it| it.is_reached && matches!(it.cursor.instruction(), Done))
    }

    /// Whether the body that has a node ends its process, and does not go on as another goal.
    pub fn ends_process(&self, node: usize) -> bool {
        let mut rest = self.nodes[node..].iter().map(|it| it.cursor.instruction());
        matches!(rest.find(|it| matches!(it, Done | Jump { .. } | Repeat { .. })), Some(Done))
    }

    /// The entry points, and then where a function goes once it has its value.
    pub fn ways_in(&self) -> impl Iterator<Item = usize> {
        self.entry_points.iter().copied().chain(self.end().filter(|_| self.way == Way::Process))
    }

    pub fn start_of(&self, procedure: ProcedureId) -> Option<usize> {
        self.members.iter().find(|member| member.procedure == procedure).map(|member| member.start)
    }

    pub fn constant(&self, register: Register) -> Option<Term> {
        self.constants.get(usize::from(register).checked_sub(FIRST_CONSTANT)?).copied()
    }

    /// Code that is compiled before it has run has met no float, so its constants are the only hint.
    pub fn is_guessed_to_have_floats(&self, node: usize) -> bool {
        let mut own = self.nodes.iter().filter(|it| it.procedure == self.nodes[node].procedure);
        self.tier == Tier::Native && own.any(|it| matches!(it.cursor.instruction(), NewFloat(..)))
    }

    /// The arguments that these nodes compute with, and that nothing suggests are other than integers.
    pub fn integer_arguments(&self, nodes: &[usize], arity: Register) -> Vec<Register> {
        let (mut numbers, mut others) = (RegisterSet::new(), RegisterSet::new());
        let is_other_constant =
            |it| self.constant(it).is_some_and(|it| it.as_small_int().is_none());
        for &index in nodes {
            let node = &self.nodes[index];
            let has_floats = node.cursor.has_met_a_float() || self.is_guessed_to_have_floats(index);
            match node.cursor.instruction() {
                Add(_) | Subtract(_) | Multiply(_) | Quotient(_) | Mod(_) | Binary(..)
                | Unary(..) | Less(_) | LessOrEqual(_) | Equal(_) | NotEqual(_) => {
                    if has_floats { &mut others } else { &mut numbers }.extend(node.operands())
                }
                Identical(_, it) if [it.left, it.right].iter().any(|&it| is_other_constant(it)) => {
                    others.extend(node.operands())
                }
                MatchAtomic { constant, .. } if constant.term().as_small_int().is_some() => {}
                MatchAtomic { .. }
                | MatchCons { .. }
                | MatchStructure { .. }
                | HasType(..)
                | Switch { .. }
                | Select { .. } => others.extend(node.operands()),
                _ => {}
            }
        }
        numbers.difference(&others).copied().filter(|&it| it < arity).collect()
    }

    /// Where a node goes when all is well, and where else.
    pub fn successors(&self, node: usize) -> (Option<usize>, Vec<usize>) {
        let flow = &self.nodes[node].flow;
        let then = match flow.then {
            Then::Next => Some(node + 1),
            Then::At(label) => Some(self.follow(node, label)),
            Then::Leaves => None,
        };
        (then, flow.others.iter().map(|&label| self.follow(node, label)).collect())
    }

    fn find_live_registers(&mut self) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for index in (0..self.nodes.len()).rev() {
                let ((then, others), flow) = (self.successors(index), &self.nodes[index].flow);
                let after = then
                    .iter()
                    .flat_map(|&then| &self.nodes[then].live)
                    .filter(|it| !flow.writes.contains(it));
                let all = after
                    .chain(others.iter().flat_map(|&other| &self.nodes[other].live))
                    .chain(&flow.reads);
                let live: RegisterSet =
                    all.copied().filter(|&it| self.constant(it).is_none()).collect();
                has_changed |= live != self.nodes[index].live;
                self.nodes[index].live = live;
            }
        }
    }

    fn find_restartable_nodes(&mut self) {
        let has_effect = |&node: &usize| {
            let instruction = self.nodes[node].cursor.instruction();
            !is_harmless(instruction) && !is_interpreted(instruction)
        };
        let mut pending = Vec::from_iter((0..self.nodes.len()).filter(has_effect));
        while let Some(index) = pending.pop() {
            let (then, others) = self.successors(index);
            for next in others.into_iter().chain(then) {
                if std::mem::take(&mut self.nodes[next].is_restartable) {
                    pending.push(next);
                }
            }
        }
    }

    fn find_reached_nodes(&mut self) {
        let mut pending =
            Vec::from_iter(self.entry_points.iter().map(|&entry_point| (entry_point, true)));
        while let Some((index, is_loop)) = pending.pop() {
            let node = &mut self.nodes[index];
            node.is_loop_head |= is_loop;
            if !std::mem::replace(&mut node.is_reached, true)
                && !is_interpreted(node.cursor.instruction())
            {
                let (then, others) = self.successors(index);
                pending.extend(others.into_iter().chain(then).map(|next| (next, next <= index)));
            }
        }
    }
}

//! Turns the IR's operands, terms, arithmetic and tests into instructions.

use std::sync::Arc;

use entail_heap::layout::LIST;
use entail_heap::{Constant, Frozen, Functor};
use entail_lang::Atom;
use entail_lang::arith::Binary;
use entail_lang::compile::{
    Build, Expression, Operand, Operation, Pattern, REGISTER_LIMIT, Register,
};
use entail_lang::goal::Comparison;
use rustc_hash::FxHashMap;

use super::{
    Arithmetic, Bytecode, ChooseHandlers, Exits, Instruction, Label, Licence, Pair, REPEAT_MOVES,
    Registers,
};

/// Below this, down to the IR's limit, are registers that last for one step.
pub const FIRST_CONSTANT: usize = 2 * REGISTER_LIMIT + 1000;
/// Keeps every distance within a label's range.
const INSTRUCTION_LIMIT: usize = 1 << 24;

/// Gives each atom and small integer one register for all code, while there are any left.
#[derive(Default)]
pub struct ConstantPool {
    registers: FxHashMap<Constant, Register>,
    pub in_order: Vec<Constant>,
}

impl ConstantPool {
    fn register(&mut self, constant: Constant) -> Option<Register> {
        self.registers.get(&constant).copied().or_else(|| {
            let next = Register::try_from(FIRST_CONSTANT + self.in_order.len()).ok()?;
            self.in_order.push(constant);
            self.registers.insert(constant, next);
            Some(next)
        })
    }

    pub fn count(&self) -> usize {
        self.in_order.len()
    }

    /// Puts those after the first `loaded` in their registers, and returns how many there are.
    pub fn load(&self, registers: &mut Registers, loaded: usize) -> usize {
        for (index, constant) in self.in_order.iter().enumerate().skip(loaded) {
            registers[(FIRST_CONSTANT + index) as Register] = constant.term();
        }
        self.count()
    }
}

/// Moves in the form that an instruction holds in itself, if they are few enough.
pub fn short_moves(
    moves: &[(Register, Register)],
) -> Option<(u8, [(Register, Register); REPEAT_MOVES])> {
    (moves.len() <= REPEAT_MOVES).then(|| {
        (
            moves.len() as u8,
            std::array::from_fn(|index| moves.get(index).copied().unwrap_or_default()),
        )
    })
}

/// A switch with more cases looks its case up in a table.
pub const MOST_CASES_TRIED_IN_TURN: usize = 4;

/// The [`Constant::index_key`] of the terms that match a pattern.
pub fn pattern_key(pattern: Pattern) -> u64 {
    match pattern {
        Pattern::Atom(name) => Constant::atom(name).term().bits(),
        Pattern::Int(value) => Constant::int(value).term().bits(),
        Pattern::Compound { name: Atom::DOT, arity: 2, .. } => LIST,
        Pattern::Compound { name, arity, .. } => Functor::new(name, arity.into()).bits(),
    }
}

pub struct Assembler<'a> {
    pool: &'a mut ConstantPool,
    templates: &'a [Arc<Frozen>],
    instructions: Vec<Instruction>,
    /// Where each label stands.
    places: Vec<usize>,
    next_scratch: usize,
    is_too_large: bool,
}

const UNPLACED: usize = usize::MAX;

impl<'a> Assembler<'a> {
    pub fn new(pool: &'a mut ConstantPool, templates: &'a [Arc<Frozen>]) -> Assembler<'a> {
        let (instructions, places) = Default::default();
        Assembler {
            pool,
            templates,
            instructions,
            places,
            next_scratch: REGISTER_LIMIT,
            is_too_large: false,
        }
    }

    /// `None` if the code is too large.
    pub fn finish(self, handlers: ChooseHandlers) -> Option<Bytecode> {
        (!self.is_too_large && self.instructions.len() < INSTRUCTION_LIMIT)
            .then(|| Bytecode::link(self.instructions, &self.places, handlers))
    }

    pub fn label(&mut self) -> Label {
        self.places.push(UNPLACED);
        Label(self.places.len() as i32 - 1)
    }

    /// Puts a label at the next instruction.
    pub fn place(&mut self, label: Label) {
        self.places[label.0 as usize] = self.instructions.len();
    }

    pub fn place_of(&self, label: Label) -> Option<usize> {
        Some(self.places[label.0 as usize]).filter(|&place| place != UNPLACED)
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.instructions.push(instruction);
    }

    /// Frees the scratch registers of the step before.
    pub fn start_step(&mut self) {
        self.next_scratch = REGISTER_LIMIT;
    }

    pub fn scratch(&mut self) -> Register {
        self.is_too_large |= self.next_scratch >= FIRST_CONSTANT;
        self.next_scratch += 1;
        (self.next_scratch.min(FIRST_CONSTANT) - 1) as Register
    }

    pub fn operand(&mut self, operand: Operand) -> Register {
        let constant = match operand {
            Operand::Register(register) => return register,
            Operand::Atom(name) => Constant::atom(name),
            Operand::Int(value) => Constant::int(value),
        };
        if let Some(register) = self.pool.register(constant) {
            return register;
        }
        let register = self.scratch();
        self.emit(Instruction::Load(register, constant));
        register
    }

    pub fn operands(&mut self, operands: &[Operand]) -> Box<[Register]> {
        operands.iter().map(|&operand| self.operand(operand)).collect()
    }

    pub fn build(&mut self, result: Register, build: &Build) {
        let instruction = match build {
            Build::Variable => Instruction::NewVariable(result),
            Build::Ticket => Instruction::NewTicket(result),
            Build::Int(value) => Instruction::NewInteger(result, *value),
            Build::Float(bits) => Instruction::NewFloat(result, f64::from_bits(*bits)),
            Build::Compound(Atom::DOT, pair) if pair.len() == 2 => Instruction::NewCons {
                result,
                head: self.operand(pair[0]),
                tail: self.operand(pair[1]),
            },
            Build::Compound(name, arguments) => {
                let functor = Functor::new(*name, arguments.len());
                Instruction::NewStructure { result, functor, arguments: self.operands(arguments) }
            }
            Build::Template(index, fillings) => Instruction::Thaw {
                result,
                template: self.templates[*index].clone(),
                fillings: self.operands(fillings),
            },
        };
        self.emit(instruction);
    }

    /// The register that holds the expression's value, or its only operand, unchecked.
    fn expression(
        &mut self,
        expression: &Expression,
        mut result: Option<Register>,
        slow: Label,
    ) -> Register {
        let mut stack = Vec::new();
        let first_scratch = self.next_scratch;
        for (index, operation) in expression.0.iter().enumerate() {
            let (left, right) = match *operation {
                Operation::Push(operand) => {
                    // A value's scratch register depends on its depth, so long sums need few.
                    self.next_scratch = first_scratch + stack.len();
                    stack.push(self.operand(operand));
                    continue;
                }
                Operation::Unary(_) => (stack.len() - 1, stack.len() - 1),
                Operation::Binary(_) => (stack.len() - 2, stack.len() - 1),
            };
            self.next_scratch = first_scratch + left;
            let result = result
                .take_if(|_| index + 1 == expression.0.len())
                .unwrap_or_else(|| self.scratch());
            let operands = Arithmetic { result, left: stack[left], right: stack[right], slow };
            stack.truncate(left);
            stack.push(result);
            self.emit(match *operation {
                Operation::Binary(Binary::Add) => Instruction::Add(operands),
                Operation::Binary(Binary::Subtract) => Instruction::Subtract(operands),
                Operation::Binary(Binary::Multiply) => Instruction::Multiply(operands),
                Operation::Binary(Binary::Quotient) => Instruction::Quotient(operands),
                Operation::Binary(Binary::Mod) => Instruction::Mod(operands),
                Operation::Binary(function) => Instruction::Binary(function, operands),
                Operation::Unary(function) => Instruction::Unary(Some(function), operands),
                Operation::Push(_) => unreachable!("handled above"),
            });
        }
        self.next_scratch = first_scratch + 1;
        stack[0]
    }

    /// Puts the expression's value in `result`, or goes to `slow`.
    pub fn evaluate(&mut self, result: Register, expression: &Expression, slow: Label) {
        let value = self.expression(expression, Some(result), slow);
        if expression.0.len() == 1 {
            self.emit(Instruction::Unary(
                None,
                Arithmetic { result, left: value, right: value, slow },
            ));
        }
    }

    pub fn compare(
        &mut self,
        comparison: Comparison,
        left: &Expression,
        right: &Expression,
        exits: Exits,
    ) {
        let (left, right) = (
            self.expression(left, None, exits.undecided),
            self.expression(right, None, exits.undecided),
        );
        let (pair, swapped) =
            (Pair { left, right, exits }, Pair { left: right, right: left, exits });
        self.emit(match comparison {
            Comparison::Less => Instruction::Less(pair),
            Comparison::Greater => Instruction::Less(swapped),
            Comparison::LessOrEqual => Instruction::LessOrEqual(pair),
            Comparison::GreaterOrEqual => Instruction::LessOrEqual(swapped),
            Comparison::Equal => Instruction::Equal(pair),
            Comparison::NotEqual => Instruction::NotEqual(pair),
        });
    }

    pub fn match_pattern(
        &mut self,
        subject: Register,
        pattern: Pattern,
        exits: Exits,
        licence: Option<Licence>,
    ) {
        self.emit(match pattern {
            Pattern::Atom(name) => {
                Instruction::MatchAtomic { subject, constant: Constant::atom(name), exits }
            }
            Pattern::Int(value) => {
                Instruction::MatchAtomic { subject, constant: Constant::int(value), exits }
            }
            Pattern::Compound { name: Atom::DOT, arity: 2, first } => {
                Instruction::MatchCons { subject, first, exits, licence }
            }
            Pattern::Compound { name, arity, first } => Instruction::MatchStructure {
                subject,
                first,
                functor: Functor::new(name, arity.into()),
                exits,
            },
        });
    }

    /// Goes to the label of the pattern that a register's term has.
    pub fn select(&mut self, subject: Register, cases: Vec<(Pattern, Label)>, exits: Exits) {
        if cases.len() > MOST_CASES_TRIED_IN_TURN {
            let cases = Box::new(
                cases.into_iter().map(|(pattern, label)| (pattern_key(pattern), label)).collect(),
            );
            return self.emit(Instruction::Switch { subject, exits, cases });
        }
        let mut table = [(LIST, exits.refuted); MOST_CASES_TRIED_IN_TURN];
        let (lists, others): (Vec<_>, Vec<_>) = cases
            .into_iter()
            .map(|(pattern, label)| (pattern_key(pattern), label))
            .partition(|case| case.0 == LIST);
        table.iter_mut().zip(others).for_each(|(entry, case)| *entry = case);
        let cons = lists.first().map_or(exits.refuted, |case| case.1);
        self.emit(Instruction::Select { subject, cons, exits, others: Box::new(table) });
    }

    /// Moves that leave `arguments` in the first registers, in an order that overwrites nothing
    /// before it is read.
    pub fn argument_moves(&mut self, arguments: &[Operand]) -> Box<[(Register, Register)]> {
        let sources = self.operands(arguments);
        let mut pending: Vec<_> = (0..).zip(sources).filter(|(to, from)| to != from).collect();
        let mut moves = Vec::new();
        while let Some(&(blocked, _)) = pending.first() {
            match pending.iter().position(|&(to, _)| pending.iter().all(|&(_, from)| from != to)) {
                Some(free) => moves.push(pending.remove(free)),
                None => {
                    let saved = self.scratch();
                    moves.push((saved, blocked));
                    pending
                        .iter_mut()
                        .filter(|(_, from)| *from == blocked)
                        .for_each(|(_, from)| *from = saved);
                }
            }
        }
        moves.into()
    }
}

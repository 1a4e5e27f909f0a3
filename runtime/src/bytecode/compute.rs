//! The register file, and the instructions that need only it and a heap.
#![allow(unsafe_code)]

use std::cmp::Ordering;
use std::ops::{Index, IndexMut};

use entail_lang::arith::{Binary, Unary};
use entail_lang::compile::{Operand, Register};
use entail_lang::program::goal::TypeTest;

use super::{Arithmetic, Cursor, Exits, Pair};
use crate::arithmetic;
use crate::heap::Heap;
use crate::term::{Functor, Term, first_difference};

const REGISTER_COUNT: usize = 1 << Register::BITS;

/// One for every value of [`Register`], so indexing needs no check. Registers are not roots: code
/// reads only those that it has written since it was entered.
#[repr(transparent)]
pub struct Registers([Term; REGISTER_COUNT]);

impl Index<Register> for Registers {
    type Output = Term;

    #[inline(always)]
    fn index(&self, register: Register) -> &Term {
        &self.0[usize::from(register)]
    }
}

impl IndexMut<Register> for Registers {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut Term {
        &mut self.0[usize::from(register)]
    }
}

/// Whether a bound term has a type, as far as its outermost part tells.
#[inline(always)]
pub fn has_type(test: TypeTest, term: Term) -> bool {
    match test {
        TypeTest::Bound | TypeTest::Ground | TypeTest::List => true,
        TypeTest::Integer => term.is_integer(),
        TypeTest::Float => term.as_float().is_some(),
        TypeTest::Number => term.is_number(),
        TypeTest::Rational => term.is_rational(),
        TypeTest::Atom => term.as_atom().is_some(),
        TypeTest::Atomic => !term.is_compound(),
        TypeTest::Compound => term.is_compound(),
        TypeTest::Callable => term.is_compound() || term.as_atom().is_some(),
        TypeTest::String => term.as_string().is_some(),
    }
}

impl Registers {
    pub fn new() -> Box<Registers> {
        // SAFETY: zero is the integer 0. Zeroed memory costs nothing until a page is touched.
        unsafe { Box::new_zeroed().assume_init() }
    }

    #[inline(always)]
    pub fn value(&self, operand: Operand) -> Term {
        match operand {
            Operand::Register(register) => self[register],
            Operand::Atom(name) => Term::atom(name),
            Operand::Int(value) => Term::int(value),
        }
    }

    #[inline(always)]
    pub fn first(&self, count: usize) -> &[Term] {
        &self.0[..count]
    }

    /// Copies `values` into the registers from `first` up.
    #[inline(always)]
    pub fn load(&mut self, first: Register, values: &[Term]) {
        for (offset, &value) in values.iter().enumerate() {
            // Wrapping indices keep this a plain loop: there are too few values for `memcpy`.
            self[first.wrapping_add(offset as Register)] = value;
        }
    }

    /// A register's term with bound variables followed, which later instructions find done.
    #[inline(always)]
    pub fn resolved(&mut self, register: Register) -> Term {
        let mut term = self[register];
        if term.is_variable() {
            term = term.resolved();
            self[register] = term;
        }
        term
    }

    #[inline(always)]
    pub fn binary<'c>(
        &mut self,
        heap: &mut Heap,
        function: Binary,
        operands: &Arithmetic,
        here: Cursor<'c>,
    ) -> Cursor<'c> {
        let result =
            match arithmetic::on_small_ints(function, self[operands.left], self[operands.right]) {
                Some(result) => Some(result),
                None => self.binary_slowly(heap, function, operands),
            };
        self.keep_result(result, operands, here)
    }

    #[inline(never)]
    fn binary_slowly(
        &mut self,
        heap: &mut Heap,
        function: Binary,
        operands: &Arithmetic,
    ) -> Option<Term> {
        arithmetic::on_numbers(
            heap,
            function,
            self.resolved(operands.left),
            self.resolved(operands.right),
        )
    }

    #[inline(always)]
    pub fn unary<'c>(
        &mut self,
        heap: &mut Heap,
        function: Option<Unary>,
        operands: &Arithmetic,
        here: Cursor<'c>,
    ) -> Cursor<'c> {
        let operand = self.resolved(operands.left);
        let result = match function {
            Some(function) => arithmetic::on_number(heap, function, operand),
            None => operand.is_number().then_some(operand),
        };
        self.keep_result(result, operands, here)
    }

    #[inline(always)]
    fn keep_result<'c>(
        &mut self,
        result: Option<Term>,
        operands: &Arithmetic,
        here: Cursor<'c>,
    ) -> Cursor<'c> {
        let Some(result) = result else { return here.follow(operands.slow) };
        self[operands.result] = result;
        here.next()
    }

    #[inline(always)]
    pub fn compare<'c>(
        &mut self,
        pair: &Pair,
        holds: impl Fn(Ordering) -> bool,
        here: Cursor<'c>,
    ) -> Cursor<'c> {
        match self[pair.left].scaled_pair(self[pair.right]) {
            Some((left, right)) => pair.exits.take(Some(holds(left.cmp(&right))), here),
            None => pair.exits.take(self.order_slowly(pair).map(holds), here),
        }
    }

    #[inline(never)]
    fn order_slowly(&mut self, pair: &Pair) -> Option<Ordering> {
        arithmetic::order(self.resolved(pair.left), self.resolved(pair.right))
    }

    #[inline(never)]
    pub fn identical(&mut self, pair: &Pair) -> Option<bool> {
        let (left, right) = (self.resolved(pair.left), self.resolved(pair.right));
        let difference =
            if left.is_compound() { first_difference(left, right) } else { Some((left, right)) };
        match difference {
            None => Some(true),
            Some((left, right)) if left.same_atomic(right) => Some(true),
            Some((left, right)) => (!left.is_variable() && !right.is_variable()).then_some(false),
        }
    }

    /// Applies `test` to a register's term, unless that is unbound.
    #[inline(always)]
    pub fn test<'c>(
        &mut self,
        subject: Register,
        exits: &Exits,
        here: Cursor<'c>,
        test: impl FnOnce(&mut Self, Term) -> bool,
    ) -> Cursor<'c> {
        let term = self.resolved(subject);
        exits.take((!term.is_variable()).then(|| test(self, term)), here)
    }

    #[inline(always)]
    pub fn load_cons(&mut self, term: Term, first: Register) -> bool {
        term.as_cons().map(|cell| self.load(first, &cell)).is_some()
    }

    #[inline(always)]
    pub fn load_structure(&mut self, term: Term, functor: Functor, first: Register) -> bool {
        let structure = term.as_structure().filter(|(found, _)| *found == functor);
        structure.map(|(_, arguments)| self.load(first, arguments)).is_some()
    }
}

impl Exits {
    #[inline(always)]
    pub fn take<'c>(&self, outcome: Option<bool>, here: Cursor<'c>) -> Cursor<'c> {
        match outcome {
            Some(true) => here.next(),
            Some(false) => {
                // Keeps this a branch, which is predicted. A conditional move would make fetching
                // the next instruction wait for the test.
                std::hint::black_box(());
                here.follow(self.refuted)
            }
            None => here.follow(self.undecided),
        }
    }
}

/// One `match` on the instruction at `$here`, whose value is the next cursor. It has the arms for
/// computing and testing, and then the caller's, so that an interpreter has a single jump table.
macro_rules! dispatch {
    ($here:ident, $registers:expr, $heap:expr, { $($arms:tt)* }) => {{
        use entail_lang::arith::Binary as Function;
        use std::cmp::Ordering;
        use $crate::bytecode::Instruction::*;
        match $here.instruction() {
            Goto(label) => $here.follow(*label),
            Load(result, constant) => {
                $registers[*result] = *constant;
                $here.next()
            }
            NewVariable(result) => {
                $registers[*result] = $heap.variable();
                $here.next()
            }
            NewFloat(result, value) => {
                $registers[*result] = $heap.float(*value);
                $here.next()
            }
            NewInteger(result, value) => {
                $registers[*result] = $heap.integer(*value);
                $here.next()
            }
            NewCons { result, head, tail } => {
                $registers[*result] = $heap.cons($registers[*head], $registers[*tail]);
                $here.next()
            }
            NewStructure { result, functor, arguments } => {
                $registers[*result] = $heap.structure_with(*functor, |index| $registers[arguments[index]]);
                $here.next()
            }
            Thaw { result, template, fillings } => {
                $registers[*result] = template.thaw_with($heap, |index| $registers[fillings[index]]);
                $here.next()
            }
            Add(operands) => $registers.binary($heap, Function::Add, operands, $here),
            Subtract(operands) => $registers.binary($heap, Function::Subtract, operands, $here),
            Multiply(operands) => $registers.binary($heap, Function::Multiply, operands, $here),
            Quotient(operands) => $registers.binary($heap, Function::Quotient, operands, $here),
            Mod(operands) => $registers.binary($heap, Function::Mod, operands, $here),
            Binary(function, operands) => $registers.binary($heap, *function, operands, $here),
            Unary(function, operands) => $registers.unary($heap, *function, operands, $here),
            Less(pair) => $registers.compare(pair, Ordering::is_lt, $here),
            LessOrEqual(pair) => $registers.compare(pair, Ordering::is_le, $here),
            Equal(pair) => $registers.compare(pair, Ordering::is_eq, $here),
            NotEqual(pair) => $registers.compare(pair, Ordering::is_ne, $here),
            Identical(wanted, pair) => pair.exits.take($registers.identical(pair).map(|found| found == *wanted), $here),
            HasType(test, subject, exits) => {
                $registers.test(*subject, exits, $here, |_, term| $crate::bytecode::has_type(*test, term))
            }
            MatchAtomic { subject, constant, exits } => $registers.test(*subject, exits, $here, |_, term| term == *constant),
            MatchCons { subject, first, exits } => {
                $registers.test(*subject, exits, $here, |registers, term| registers.load_cons(term, *first))
            }
            MatchStructure { subject, first, functor, exits } => {
                $registers.test(*subject, exits, $here, |registers, term| registers.load_structure(term, *functor, *first))
            }
            Switch { subject, exits, cases } => match $registers.resolved(*subject) {
                term if term.is_variable() => $here.follow(exits.undecided),
                term => $here.follow(*cases.get(&$crate::bytecode::switch_key(term)).unwrap_or(&exits.refuted)),
            },
            $($arms)*
        }
    }};
}

pub(crate) use dispatch;

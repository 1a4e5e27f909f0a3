//! The instructions that only build terms, calculate and test.

use std::cmp::Ordering;
use std::hint::cold_path;

use entail_base::arithmetic;
use entail_base::collections::{Found, look_up};
use entail_base::store::Store;
use entail_base::types::has_type;
use entail_heap::{Functor, Heap, Term, first_difference};
use entail_lang::arith::Binary as Function;
use entail_lang::compile::Register;
use entail_lang::goal::TypeTest;

use super::Instruction::*;
use super::{
    Arithmetic, Cursor, Exits, Handler, Instruction, Pair, Part, Registers, Threaded, handlers,
};

pub fn compute_handler<S: Store + Threaded>(
    instructions: (&Instruction, &Instruction),
) -> Option<Handler<S>> {
    handlers!(instructions, |here, registers, store, control| {
        (Add(operands), Equal(pair)) => registers.calculate_and_compare(Function::Add, operands, pair, Ordering::is_eq, here),
        (Add(operands), NotEqual(pair)) => registers.calculate_and_compare(Function::Add, operands, pair, Ordering::is_ne, here),
        (Subtract(operands), Equal(pair)) => registers.calculate_and_compare(Function::Subtract, operands, pair, Ordering::is_eq, here),
        (Subtract(operands), NotEqual(pair)) => registers.calculate_and_compare(Function::Subtract, operands, pair, Ordering::is_ne, here),
        (Mod(operands), Equal(pair)) => registers.calculate_and_compare(Function::Mod, operands, pair, Ordering::is_eq, here),
        (Mod(operands), NotEqual(pair)) => registers.calculate_and_compare(Function::Mod, operands, pair, Ordering::is_ne, here),
        (Goto(label), _) => Some(here.follow(*label)),
        (&Mark { number, is_own }, _) => {
            control.recording.as_ref().and_then(|it| it.tally.pass(number, is_own));
            Some(here.next())
        },
        (Load(result, constant), _) => registers.define(*result, constant.term(), here),
        (NewVariable(result), _) => registers.define(*result, store.heap().with_room(1)?.variable(), here),
        (NewCons { result, head, tail }, _) => {
            registers.define(*result, store.heap().with_room(2)?.cons(registers[*head], registers[*tail]), here)
        },
        (NewStructure { result, functor, arguments }, _) => {
            let structure = registers.structure(store.heap().with_room(1 + functor.arity())?, *functor, arguments);
            registers.define(*result, structure, here)
        },
        (Add(operands), _) => registers.calculate(Function::Add, operands, here),
        (Subtract(operands), _) => registers.calculate(Function::Subtract, operands, here),
        (Multiply(operands), _) => registers.calculate(Function::Multiply, operands, here),
        (Quotient(operands), _) => registers.calculate(Function::Quotient, operands, here),
        (Mod(operands), _) => registers.calculate(Function::Mod, operands, here),
        (Binary(function, operands), _) => registers.calculate(*function, operands, here),
        (Less(pair), _) => registers.compare(pair, Ordering::is_lt, here),
        (LessOrEqual(pair), _) => registers.compare(pair, Ordering::is_le, here),
        (Equal(pair), _) => registers.compare(pair, Ordering::is_eq, here),
        (NotEqual(pair), _) => registers.compare(pair, Ordering::is_ne, here),
        (Identical(wanted, pair), _) => {
            let (left, right) = (registers.resolved(pair.left), registers.resolved(pair.right));
            let is_atomic = |term: Term| !term.is_variable() && !term.is_compound();
            (is_atomic(left) && is_atomic(right)).then(|| pair.exits.take(Some(left.same_atomic(right) == *wanted), here))
        },
        (LookUp { lookup, inputs, result, exits }, _) => {
            let outcome = match look_up(*lookup, inputs.map(|input| registers[input])) {
                Found::Value(value) => return registers.define(*result, value, here),
                Found::Nothing => Some(false),
                Found::WaitsFor(_) => None,
            };
            Some(exits.take(outcome, here))
        },
        (HasType(TypeTest::Integer, subject, exits), _) => registers.inspect(*subject, exits, here, store, |term| term.is_integer()),
        (HasType(TypeTest::Bound, subject, exits), _) => registers.inspect(*subject, exits, here, store, |_| true),
        (HasType(test, subject, exits), _) => registers.inspect(*subject, exits, here, store, |term| has_type(*test, term)),
        (MatchAtomic { subject, constant, exits }, _) => registers.test(*subject, exits, here, |_, term| term == constant.term()),
        (MatchCons { subject, first, exits, licence: None }, _) => registers.match_cons(*subject, *first, exits, here),
        (MatchCons { subject, first, exits, licence: Some(licence) }, _) => {
            let (stream, next) = (registers[*subject], registers.match_cons(*subject, *first, exits, here));
            if stream.is_variable() && registers[*subject].as_cons().is_some() {
                store.reusable().let_go(stream, || licence.holds());
            }
            next
        },
        (MatchStructure { subject, first, functor, exits }, _) => registers.test(*subject, exits, here, |registers, term| {
            let structure = term.as_structure().filter(|(found, _)| found == functor);
            structure.map(|(_, arguments)| registers.load(*first, arguments)).is_some()
        }),
        (Select { subject, cons, exits, others }, _) => {
            let term = registers.resolved(*subject);
            if term.as_cons().is_some() {
                return Some(here.follow(*cons));
            }
            cold_path();
            let key = term.as_structure().map_or(term.bits(), |(functor, _)| functor.bits());
            let other = if term.is_variable() { exits.undecided } else { exits.refuted };
            Some(here.follow(others.iter().find(|case| case.0 == key).map_or(other, |case| case.1)))
        },
        (Switch { subject, exits, cases }, _) => {
            let term = registers.resolved(*subject);
            // No case is a boxed value, and hashing one would need a call.
            let key = (term.is_immediate() || term.is_compound()).then(|| term.index_key()).flatten();
            let other = if term.is_variable() { &exits.undecided } else { &exits.refuted };
            Some(here.follow(*key.and_then(|key| cases.get(&key)).unwrap_or(other)))
        },
    })
}

/// Does what a handler above has left. `None` if the instruction is of another kind.
pub fn compute_generally<'w>(
    here: Cursor<'w>,
    registers: &mut Registers,
    heap: &mut Heap,
) -> Option<Cursor<'w>> {
    let mut calculate = |function, operands: &Arithmetic| {
        here.note_operands([registers[operands.left], registers[operands.right]]);
        let result = arithmetic::on_numbers(
            heap,
            function,
            registers[operands.left],
            registers[operands.right],
        );
        registers.keep_result(result, operands, here)
    };
    let (result, term) = match here.instruction() {
        Add(operands) => return calculate(Function::Add, operands),
        Subtract(operands) => return calculate(Function::Subtract, operands),
        Multiply(operands) => return calculate(Function::Multiply, operands),
        Quotient(operands) => return calculate(Function::Quotient, operands),
        Mod(operands) => return calculate(Function::Mod, operands),
        Binary(function, operands) => return calculate(*function, operands),
        Unary(function, operands) => {
            let operand = registers.resolved(operands.left);
            here.note_operands([operand; 2]);
            let result = match function {
                Some(function) => arithmetic::on_number(heap, *function, operand),
                None => operand.is_number().then_some(operand),
            };
            return registers.keep_result(result, operands, here);
        }
        Less(pair) => return registers.compare_numbers(pair, Ordering::is_lt, here),
        LessOrEqual(pair) => return registers.compare_numbers(pair, Ordering::is_le, here),
        Equal(pair) => return registers.compare_numbers(pair, Ordering::is_eq, here),
        NotEqual(pair) => return registers.compare_numbers(pair, Ordering::is_ne, here),
        Identical(wanted, pair) => {
            let is_identical = match first_difference(registers[pair.left], registers[pair.right]) {
                Some((left, right)) => {
                    (!left.is_variable() && !right.is_variable()).then_some(false)
                }
                None => Some(true),
            };
            return Some(pair.exits.take(is_identical.map(|found| found == *wanted), here));
        }
        Mark { .. } => return Some(here.next()),
        NewVariable(result) => (result, heap.variable()),
        NewTicket(result) => (result, entail_base::serial::next_ticket()),
        NewFloat(result, value) => (result, heap.float(*value)),
        NewInteger(result, value) => (result, heap.integer(*value)),
        NewCons { result, head, tail } => (result, heap.cons(registers[*head], registers[*tail])),
        NewStructure { result, functor, arguments } => {
            (result, registers.structure(heap, *functor, arguments))
        }
        Thaw { result, template, fillings } => {
            (result, template.thaw_with(heap, |index| registers[fillings[index]]))
        }
        _ => return None,
    };
    registers.define(*result, term, here)
}

/// These give the next cursor as a handler's body does.
impl Registers {
    #[inline(always)]
    pub fn define<'w>(
        &mut self,
        result: Register,
        term: Term,
        here: Cursor<'w>,
    ) -> Option<Cursor<'w>> {
        self[result] = term;
        Some(here.next())
    }

    #[inline(always)]
    fn structure(&self, heap: &mut Heap, functor: Functor, arguments: &[Register]) -> Term {
        heap.structure_with(functor, |index| {
            arguments.get(index).map_or(Term::NIL, |&argument| self[argument])
        })
    }

    /// Two registers' terms, if they are small integers or bound to them.
    #[inline(always)]
    fn small_ints(&mut self, left: Register, right: Register) -> Option<(Term, Term)> {
        let mut pair = (self[left], self[right]);
        if pair.0.scaled_pair(pair.1).is_none() {
            cold_path();
            pair = (self.resolved(left), self.resolved(right));
            pair.0.scaled_pair(pair.1)?;
        }
        Some(pair)
    }

    #[inline(always)]
    pub fn calculate<'w>(
        &mut self,
        function: Function,
        operands: &Arithmetic,
        here: Cursor<'w>,
    ) -> Option<Cursor<'w>> {
        let (left, right) = self.small_ints(operands.left, operands.right)?;
        self.define(operands.result, arithmetic::on_small_ints(function, left, right)?, here)
    }

    #[inline(always)]
    fn calculate_and_compare<'w>(
        &mut self,
        function: Function,
        operands: &Arithmetic,
        pair: &Pair,
        holds: impl Fn(Ordering) -> bool,
        here: Cursor<'w>,
    ) -> Option<Cursor<'w>> {
        let second = self.calculate(function, operands, here)?;
        self.compare(pair, holds, second).or(Some(second))
    }

    fn keep_result<'w>(
        &mut self,
        result: Option<Term>,
        operands: &Arithmetic,
        here: Cursor<'w>,
    ) -> Option<Cursor<'w>> {
        result.map_or(Some(here.follow(operands.slow)), |result| {
            self.define(operands.result, result, here)
        })
    }

    #[inline(always)]
    fn compare<'w>(
        &mut self,
        pair: &Pair,
        holds: impl Fn(Ordering) -> bool,
        here: Cursor<'w>,
    ) -> Option<Cursor<'w>> {
        let (left, right) = self.small_ints(pair.left, pair.right)?;
        Some(pair.exits.take(Some(holds((left.bits() as i64).cmp(&(right.bits() as i64)))), here))
    }

    fn compare_numbers<'w>(
        &self,
        pair: &Pair,
        holds: fn(Ordering) -> bool,
        here: Cursor<'w>,
    ) -> Option<Cursor<'w>> {
        here.note_operands([self[pair.left], self[pair.right]]);
        Some(pair.exits.take(arithmetic::order(self[pair.left], self[pair.right]).map(holds), here))
    }

    /// A test of a type, for which being unbound may be an answer.
    #[inline(always)]
    fn inspect<'w>(
        &mut self,
        subject: Register,
        exits: &Exits,
        here: Cursor<'w>,
        store: &impl Store,
        test: impl FnOnce(Term) -> bool,
    ) -> Option<Cursor<'w>> {
        let term = self.resolved(subject);
        match term.as_variable() {
            Some(variable) => store.may_inspect(variable).then(|| exits.take(None, here)),
            None => Some(exits.take(Some(test(term)), here)),
        }
    }

    /// Applies `test` to a register's term, unless that is unbound.
    #[inline(always)]
    fn match_cons<'w>(
        &mut self,
        subject: Register,
        first: Register,
        exits: &Exits,
        here: Cursor<'w>,
    ) -> Option<Cursor<'w>> {
        self.test(subject, exits, here, |registers, term| {
            term.as_cons()
                .map(|cell| (registers[first], registers[first.wrapping_add(1)]) = cell.into())
                .is_some()
        })
    }

    #[inline(always)]
    fn test<'w>(
        &mut self,
        subject: Register,
        exits: &Exits,
        here: Cursor<'w>,
        test: impl FnOnce(&mut Self, Term) -> bool,
    ) -> Option<Cursor<'w>> {
        let term = self.resolved(subject);
        Some(exits.take((!term.is_variable()).then(|| test(self, term)), here))
    }
}

impl Exits {
    #[inline(always)]
    pub fn take<'w>(&self, outcome: Option<bool>, here: Cursor<'w>) -> Cursor<'w> {
        match outcome {
            Some(true) => here.next(),
            Some(false) => {
                // Keeps this a branch, which is predicted. A conditional move would make fetching
                // the next instruction wait for the test.
                cold_path();
                here.follow(self.refuted)
            }
            None => {
                cold_path();
                here.follow(self.undecided)
            }
        }
    }
}

impl Part {
    /// Its term, for which a new part makes a variable.
    #[inline(always)]
    fn make(self, heap: &mut Heap, registers: &mut Registers) -> Option<Term> {
        if let Part::New(register) = self {
            registers[register] = heap.with_room(1)?.variable();
        }
        Some(self.value(registers))
    }

    #[inline(always)]
    fn value(self, registers: &Registers) -> Term {
        let (Part::New(register) | Part::Known(register)) = self;
        registers[register]
    }
}

/// These give up if the heap's block is too full. Twice the parts and a word are enough.
impl Registers {
    #[inline(always)]
    pub fn cons_of_parts(&mut self, heap: &mut Heap, parts: [Part; 2]) -> Option<Term> {
        let head = parts[0].make(heap, self)?;
        let Part::New(tail) = parts[1] else {
            return Some(heap.with_room(2)?.cons(head, parts[1].value(self)));
        };
        let cell;
        (cell, self[tail]) = heap.with_room(3)?.open_cons(head);
        Some(cell)
    }

    #[inline(always)]
    pub fn structure_of_parts(
        &mut self,
        heap: &mut Heap,
        functor: Functor,
        parts: &[Part],
    ) -> Option<Term> {
        for part in parts {
            part.make(heap, self)?;
        }
        let arguments = parts.iter().map(|part| part.value(self));
        Some(heap.with_room(1 + parts.len())?.structure_from(functor, [], arguments))
    }
}

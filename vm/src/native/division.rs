//! Division of small integers, which is slow enough in hardware to be worth avoiding.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, StackSlot, StackSlotData, StackSlotKind, Value};
use entail_heap::Term;
use entail_heap::layout::{TAG_BITS, VARIABLE};
use entail_lang::arith::Binary as Function;
use entail_lang::compile::Register;

use super::translator::{Translator, WORD};
use crate::bytecode::Instruction::{Binary, Mod, Quotient};

/// Below this, `n / d` is the high word of `n * (u64::MAX / d + 1)` (Lemire, Kaser and Kurz, 2019).
const RECIPROCAL_BITS: i64 = 32;

impl Translator<'_> {
    /// Gives each division whose divisor a loop never changes a place for that and its reciprocal.
    pub fn make_reciprocal_slots(&mut self) {
        for (index, node) in self.plan.nodes.iter().enumerate() {
            if let Mod(it) | Quotient(it) | Binary(Function::Rem, it) = node.cursor.instruction()
                && self.plan.is_constant_in_loop(index, it.right)
            {
                let shape = StackSlotData::new(StackSlotKind::ExplicitSlot, 2 * WORD as u32, 3);
                let slot = self.builder.create_sized_stack_slot(shape);
                let (place, no_integer) = (self.slot_address(slot), self.word(VARIABLE));
                self.store(no_integer, place, 0);
                self.reciprocals.insert(index, slot);
            }
        }
    }

    fn slot_address(&mut self, slot: StackSlot) -> Value {
        self.builder.ins().stack_addr(I64, slot, 0)
    }

    /// `function` is `Quotient`, `Rem` or `Mod`.
    pub fn divide(&mut self, function: Function, left: Value, divisor: Register) -> Value {
        let right = self.get(divisor);
        let constant = self.plan.constant(divisor).and_then(Term::as_small_int);
        let (signed, done) = (self.rare_block(), self.builder.create_block());
        let quick = if constant.is_some_and(|it| it > 0) {
            let is_natural = self.compare(left, IntCC::SignedGreaterThanOrEqual, 0);
            self.unless(is_natural, signed);
            let build = self.builder.ins();
            if function == Function::Quotient {
                build.udiv(left, right)
            } else {
                build.urem(left, right)
            }
        } else if let Some(&slot) = self.reciprocals.get(&self.here) {
            self.by_reciprocal(function, [left, right], slot, signed)
        } else {
            return self.divide_signed(function, left, right);
        };
        let quick = self.as_result(function, quick);
        let result = self.temporary(quick);
        self.jump(done);

        self.builder.switch_to_block(signed);
        let slow = self.divide_signed(function, left, right);
        self.builder.def_var(result, slow);
        self.join(done);
        self.builder.use_var(result)
    }

    /// Both operands are scaled by their tags, so a remainder is too, and a quotient is not.
    fn as_result(&mut self, function: Function, value: Value) -> Value {
        if function != Function::Quotient {
            return value;
        }
        self.builder.ins().ishl_imm_u(value, i64::from(TAG_BITS))
    }

    fn unless_short(&mut self, value: Value, otherwise: Block) {
        let high = self.builder.ins().ushr_imm_u(value, RECIPROCAL_BITS);
        let is_short = self.compare(high, IntCC::Equal, 0);
        self.unless(is_short, otherwise);
    }

    fn by_reciprocal(
        &mut self,
        function: Function,
        [left, right]: [Value; 2],
        slot: StackSlot,
        signed: Block,
    ) -> Value {
        self.unless_short(left, signed);
        let (place, stale, ready) =
            (self.slot_address(slot), self.rare_block(), self.builder.create_block());
        let last = self.load(place, 0);
        let is_same = self.builder.ins().icmp(IntCC::Equal, last, right);
        self.unless(is_same, stale);
        self.jump(ready);

        self.builder.switch_to_block(stale);
        self.require_word(right, IntCC::SignedGreaterThan, 0);
        self.unless_short(right, signed);
        let greatest = self.word(u64::MAX);
        let quotient = self.builder.ins().udiv(greatest, right);
        let reciprocal = self.add(quotient, 1);
        self.store_all(&[right, reciprocal], place, 0);
        self.join(ready);

        let reciprocal = self.load(place, WORD);
        if function == Function::Quotient {
            return self.builder.ins().umulhi(reciprocal, left);
        }
        let fraction = self.builder.ins().imul(reciprocal, left);
        self.builder.ins().umulhi(fraction, right)
    }

    fn divide_signed(&mut self, function: Function, left: Value, right: Value) -> Value {
        // A positive divisor can neither overflow nor trap, and the others are rare.
        self.require_word(right, IntCC::SignedGreaterThan, 0);
        if function == Function::Quotient {
            let quotient = self.builder.ins().sdiv(left, right);
            return self.as_result(function, quotient);
        }
        let remainder = self.builder.ins().srem(left, right);
        if function == Function::Rem {
            return remainder;
        }
        let sign = self.builder.ins().sshr_imm_u(remainder, 63);
        let correction = self.builder.ins().band(sign, right);
        self.builder.ins().iadd(remainder, correction)
    }
}

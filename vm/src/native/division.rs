//! Division of small integers, which is slow enough in hardware to be worth avoiding.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use entail_heap::Term;
use entail_heap::layout::TAG_BITS;
use entail_lang::arith::Binary as Function;
use entail_lang::compile::Register;

use super::translator::Translator;
use crate::bytecode::Instruction::{Binary, Mod, Quotient};

/// Below this, `n / d` is the high word of `n * (u64::MAX / d + 1)` (Lemire, Kaser and Kurz, 2019).
const LEAST_LONG: u64 = i32::MAX as u64;

/// For `n` below 2^63, `n / divisor` is the high word of `n` times this, shifted by `divisor.ilog2()`, unless the divisor is a
/// power of two (Granlund and Montgomery, 1994).
fn multiplier_for(divisor: u64) -> u64 {
    (1u128 << (64 + divisor.ilog2())).div_ceil(divisor.into()) as u64
}

impl Translator<'_> {
    /// Comes before a loop, for the divisors that it never changes. Gives up unless those are positive and short.
    pub fn find_reciprocals(&mut self, nodes: &[usize], is_constant: impl Fn(Register) -> bool) {
        for &node in nodes {
            if let Mod(it) | Quotient(it) | Binary(Function::Rem, it) =
                self.plan.nodes[node].cursor.instruction()
                && is_constant(it.right)
                && !self.reciprocals.contains_key(&it.right)
            {
                let (divisor, exit) = (self.get(it.right), self.exit());
                self.require_word(divisor, IntCC::SignedGreaterThan, 0);
                self.unless_short(divisor, exit);
                let greatest = self.word(u64::MAX);
                let quotient = self.builder.ins().udiv(greatest, divisor);
                let reciprocal = self.add(quotient, 1);
                self.reciprocals.insert(it.right, reciprocal);
            }
        }
    }

    /// `function` is `Quotient`, `Rem` or `Mod`.
    pub fn divide(&mut self, function: Function, left: Value, divisor: Register) -> Value {
        let right = self.get(divisor);
        let constant = self.plan.constant(divisor).and_then(Term::as_small_int);
        let (signed, done) = (self.rare_block(), self.builder.create_block());
        let quick = if let Some(constant) = constant.filter(|&it| it > 0) {
            let is_natural = self.compare(left, IntCC::SignedGreaterThanOrEqual, 0);
            self.unless(is_natural, signed);
            self.by_constant(function, left, (constant as u64) << TAG_BITS)
        } else if let Some(&reciprocal) = self.reciprocals.get(&divisor) {
            self.unless_short(left, signed);
            self.by_reciprocal(function, [left, right], reciprocal)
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
        let is_short = self.compare(value, IntCC::UnsignedLessThan, LEAST_LONG);
        self.unless(is_short, otherwise);
    }

    /// `left` is not negative.
    fn by_constant(&mut self, function: Function, left: Value, divisor: u64) -> Value {
        if divisor.is_power_of_two() {
            return match function {
                Function::Quotient => {
                    self.builder.ins().ushr_imm_u(left, i64::from(divisor.ilog2()))
                }
                _ => self.mask(left, divisor - 1),
            };
        }
        let (multiplier, right) = (self.word(multiplier_for(divisor)), self.word(divisor));
        let high = self.builder.ins().umulhi(left, multiplier);
        let quotient = self.builder.ins().ushr_imm_u(high, i64::from(divisor.ilog2()));
        if function == Function::Quotient {
            return quotient;
        }
        let multiple = self.builder.ins().imul(quotient, right);
        self.builder.ins().isub(left, multiple)
    }

    fn by_reciprocal(
        &mut self,
        function: Function,
        [left, right]: [Value; 2],
        reciprocal: Value,
    ) -> Value {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_multiplier_gives_the_quotient_at_each_side_of_a_multiple() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let power = 1 << random.u32(2..63);
            for divisor in [power - 1, power + 1, random.u64(power + 1..2 * power)] {
                let last = i64::MAX as u64 / divisor * divisor;
                for n in [0, divisor - 1, divisor, last - 1, last, i64::MAX as u64] {
                    let high = (u128::from(n) * u128::from(multiplier_for(divisor))) >> 64;
                    assert_eq!(high as u64 >> divisor.ilog2(), n / divisor, "{n} / {divisor}");
                }
            }
        }
    }
}

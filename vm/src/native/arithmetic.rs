//! Arithmetic and comparison of small integers, as `arithmetic::on_small_ints` does them.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use entail_heap::Term;
use entail_heap::layout::{TAG_BITS, TAG_MASK};
use entail_lang::arith::{Binary as Function, Unary as UnaryFunction};
use entail_lang::compile::Register;

use super::knowledge::Fact;
use super::translator::Translator;
use crate::bytecode::Instruction::*;
use crate::bytecode::{Arithmetic, Instruction, Pair};

const LEAST_TOO_LARGE: f64 = (1u64 << (63 - TAG_BITS)) as f64;

impl<'a> Translator<'a> {
    /// False if the instruction is of another kind.
    pub fn arithmetic(&mut self, instruction: &Instruction) -> bool {
        use Function::{BitAnd, BitOr, BitXor, Max, Min, Rem, ShiftRight};
        use UnaryFunction::{Ceiling, Floor, Integer, Round, Truncate};
        match instruction {
            Add(operands) if let Some(pair) = self.equation_after(operands) => {
                self.compare_sum(Function::Add, operands, pair)
            }
            Subtract(operands) if let Some(pair) = self.equation_after(operands) => {
                self.compare_sum(Function::Subtract, operands, pair)
            }
            Add(operands) => self.binary(Function::Add, operands),
            Subtract(operands) => self.binary(Function::Subtract, operands),
            Multiply(operands) => self.binary(Function::Multiply, operands),
            Quotient(operands) => self.binary(Function::Quotient, operands),
            Mod(operands) => self.binary(Function::Mod, operands),
            Binary(
                function @ (Rem | Min | Max | BitAnd | BitOr | BitXor | ShiftRight),
                operands,
            ) => self.binary(*function, operands),
            Binary(Function::ShiftLeft, operands) => self.calculate(operands, Self::shift_left),
            Unary(Some(function @ (Truncate | Floor | Ceiling | Round | Integer)), operands) => {
                self.round(*function, operands)
            }
            Unary(None, operands) => self.calculate(operands, |_, value, _| value),
            Unary(Some(function @ (UnaryFunction::Negate | UnaryFunction::Abs)), operands) => self
                .calculate(operands, |this, value, _| {
                    this.require_word(value, IntCC::NotEqual, i64::MIN as u64);
                    if *function == UnaryFunction::Abs {
                        this.builder.ins().iabs(value)
                    } else {
                        this.builder.ins().ineg(value)
                    }
                }),
            Less(pair) => self.order(IntCC::SignedLessThan, pair),
            LessOrEqual(pair) => self.order(IntCC::SignedLessThanOrEqual, pair),
            Equal(pair) => self.order(IntCC::Equal, pair),
            NotEqual(pair) => self.order(IntCC::NotEqual, pair),
            _ => return false,
        }
        true
    }

    /// Gives up unless both are small integers, or one is unbound.
    pub fn small_integers(&mut self, pair: [Register; 2], unbound: Block) -> [Value; 2] {
        let doubtful =
            Vec::from_iter(pair.into_iter().filter(|&it| !self.knows(it, Fact::SmallInteger)));
        if let (Some(&first), Some(&last)) = (doubtful.first(), doubtful.last()) {
            let (fast, exit) = (self.builder.create_block(), self.exit());
            let test = |this: &mut Self, otherwise: Block| {
                let (first, last) = (this.get(first), this.get(last));
                let both = this.builder.ins().bor(first, last);
                let tags = this.mask(both, TAG_MASK);
                this.builder.ins().brif(tags, otherwise, &[], fast, &[]);
            };
            if !self.is_brief() {
                let slow = self.rare_block();
                test(self, slow);
                self.builder.switch_to_block(slow);
                doubtful.iter().for_each(|&register| _ = self.resolve(register, unbound));
            }
            test(self, exit);
            self.builder.switch_to_block(fast);
            doubtful.into_iter().for_each(|register| self.learn(register, Fact::SmallInteger));
        }
        pair.map(|register| self.get(register))
    }

    fn order(&mut self, order: IntCC, pair: &Pair) {
        let undecided = self.target(pair.exits.undecided);
        let [left, right] = self.small_integers([pair.left, pair.right], undecided);
        let (holds, refuted) =
            (self.builder.ins().icmp(order, left, right), self.target(pair.exits.refuted));
        self.unless(holds, refuted);
        self.go_on();
    }

    /// The next instruction, if it tests this one's result for equality with a small integer, and nothing else needs that.
    fn equation_after(&self, sum: &Arithmetic) -> Option<&'a Pair> {
        let (Equal(pair) | NotEqual(pair)) = self.plan.nodes[self.here + 1].cursor.instruction()
        else {
            return None;
        };
        let later = [self.here + 2, self.plan.follow(self.here + 1, pair.exits.refuted)];
        let is_needed = later.iter().any(|&node| self.plan.nodes[node].live.contains(&sum.result));
        let other = if pair.left == sum.result { pair.right } else { pair.left };
        let is_operand = [pair.left, pair.right].contains(&sum.result) && other != sum.result;
        (is_operand && !is_needed && self.knows(other, Fact::SmallInteger)).then_some(pair)
    }

    /// A sum that overflows equals no small integer. So one that differs from it after wrapping needs no test for that.
    fn compare_sum(&mut self, function: Function, sum: &Arithmetic, pair: &Pair) {
        let slow = self.target(sum.slow);
        let [left, right] = self.small_integers([sum.left, sum.right], slow);
        let other = self.get(if pair.left == sum.result { pair.right } else { pair.left });
        let wrapped = match function {
            Function::Add => self.builder.ins().iadd(left, right),
            _ => self.builder.ins().isub(left, right),
        };
        let test = self.here + 1;
        let mut nodes = [test + 1, self.plan.follow(test, pair.exits.refuted)];
        if matches!(self.plan.nodes[test].cursor.instruction(), NotEqual(_)) {
            nodes.reverse();
        }
        self.known.forget(sum.result);
        let (differs, same) =
            (self.builder.ins().icmp(IntCC::NotEqual, wrapped, other), self.builder.create_block());
        self.unless(differs, same);
        self.go_to_node(nodes[1]);
        self.builder.switch_to_block(same);
        let checked = match function {
            Function::Add => self.builder.ins().sadd_overflow(left, right),
            _ => self.builder.ins().ssub_overflow(left, right),
        };
        self.without_overflow(checked);
        self.go_to_node(nodes[0]);
    }

    fn calculate(
        &mut self,
        operands: &Arithmetic,
        result: impl FnOnce(&mut Self, Value, Value) -> Value,
    ) {
        let slow = self.target(operands.slow);
        let [left, right] = self.small_integers([operands.left, operands.right], slow);
        let result = result(self, left, right);
        self.set(operands.result, result);
        self.learn(operands.result, Fact::SmallInteger);
        self.go_on();
    }

    fn unscaled(&mut self, value: Value) -> Value {
        self.builder.ins().sshr_imm_u(value, i64::from(TAG_BITS))
    }

    fn without_overflow(&mut self, (result, overflow): (Value, Value)) -> Value {
        let (exit, fits) = (self.exit(), self.builder.create_block());
        self.builder.ins().brif(overflow, exit, &[], fits, &[]);
        self.builder.switch_to_block(fits);
        result
    }

    fn binary(&mut self, function: Function, operands: &Arithmetic) {
        let constant = self.plan.constant(operands.right).and_then(Term::as_small_int);
        self.calculate(operands, |this, left, right| {
            let checked = match function {
                Function::Quotient | Function::Rem | Function::Mod => {
                    return this.divide(function, left, operands.right);
                }
                Function::Add if let Some(step) = constant => return this.step(left, step),
                Function::Subtract if let Some(step) = constant.filter(|it| it.abs() < 1 << 32) => {
                    return this.step(left, -step);
                }
                Function::Add => this.builder.ins().sadd_overflow(left, right),
                Function::Subtract => this.builder.ins().ssub_overflow(left, right),
                Function::Multiply => {
                    let right = this.unscaled(right);
                    this.builder.ins().smul_overflow(left, right)
                }
                _ => return this.total(function, left, right),
            };
            this.without_overflow(checked)
        });
    }

    /// A sum that has overflowed is on the wrong side of where it began, which is cheaper to test.
    fn step(&mut self, value: Value, step: i64) -> Value {
        let sum = self.add(value, step << TAG_BITS);
        let order = if step < 0 { IntCC::SignedLessThan } else { IntCC::SignedGreaterThanOrEqual };
        self.require(sum, order, value);
        sum
    }

    fn shift_left(&mut self, value: Value, distance: Value) -> Value {
        let distance = self.unscaled(distance);
        self.require_word(distance, IntCC::UnsignedLessThan, 64);
        let shifted = self.builder.ins().ishl(value, distance);
        let restored = self.builder.ins().sshr(shifted, distance);
        self.require(restored, IntCC::Equal, value);
        shifted
    }

    /// A float to a small integer. One of those stays as it is.
    fn round(&mut self, function: UnaryFunction, operands: &Arithmetic) {
        let (slow, exit, done) =
            (self.target(operands.slow), self.exit(), self.builder.create_block());
        let term = self.resolve(operands.left, slow);
        let (result, tag) = (self.temporary(term), self.mask(term, TAG_MASK));
        self.unless(tag, done);
        self.unless_float(term, exit);
        let value = self.content_of_box(term);
        let whole = match function {
            UnaryFunction::Truncate => value,
            UnaryFunction::Floor => self.builder.ins().floor(value),
            UnaryFunction::Ceiling => self.builder.ins().ceil(value),
            _ => {
                // A whole half would carry the float just below that up to one.
                let nearly_half = self.builder.ins().f64const(0.5f64.next_down());
                let away = self.builder.ins().fcopysign(nearly_half, value);
                self.builder.ins().fadd(value, away)
            }
        };
        let (size, limit) =
            (self.builder.ins().fabs(whole), self.builder.ins().f64const(LEAST_TOO_LARGE));
        let fits = self.builder.ins().fcmp(FloatCC::LessThan, size, limit);
        self.unless(fits, exit);
        let integer = self.builder.ins().fcvt_to_sint_sat(I64, whole);
        let scaled = self.builder.ins().ishl_imm_u(integer, i64::from(TAG_BITS));
        self.builder.def_var(result, scaled);
        self.join(done);
        let result = self.builder.use_var(result);
        self.set(operands.result, result);
        self.learn(operands.result, Fact::SmallInteger);
        self.go_on();
    }

    /// The functions that cannot overflow.
    fn total(&mut self, function: Function, left: Value, right: Value) -> Value {
        match function {
            Function::ShiftRight => {
                let distance = self.unscaled(right);
                self.require_word(distance, IntCC::UnsignedLessThan, 64);
                let shifted = self.builder.ins().sshr(left, distance);
                self.mask(shifted, !TAG_MASK)
            }
            Function::Min => self.builder.ins().smin(left, right),
            Function::Max => self.builder.ins().smax(left, right),
            Function::BitAnd => self.builder.ins().band(left, right),
            Function::BitOr => self.builder.ins().bor(left, right),
            _ => self.builder.ins().bxor(left, right),
        }
    }
}

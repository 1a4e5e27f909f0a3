//! Arithmetic on floats, which stay in the machine's registers for a whole *run* of instructions.
//!
//! A run is a second copy of its instructions, tried before the ordinary one. It starts where an operand is known to be a
//! float, or where the interpreter has met one. Wherever it cannot go on, it boxes the floats that are still needed and
//! joins the ordinary code of that instruction. If a result is not finite, the ordinary code does the whole run again, so a run never
//! raises an error. That is tested as late as it can be, since most functions of an infinity or of NaN are not finite either.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use entail_heap::layout::{BOXED, FLOAT, INT, TAG_BITS, TAG_MASK};
use entail_lang::Number;
use entail_lang::arith::{self, Binary as Function, Unary as UnaryFunction};
use entail_lang::compile::Register;

use super::knowledge::{Fact, Knowledge};
use super::translator::{Translator, WORD};
use crate::bytecode::Instruction::*;
use crate::bytecode::{Arithmetic, Instruction, Label, Pair};

const BOX_WORDS: usize = 2;
/// Every integer of so many bits is a float too.
const EXACT_BITS: u32 = 53;

/// An instruction that a run can do.
#[derive(Clone, Copy)]
enum Step<'a> {
    Constant(Register, f64),
    Unary(Option<UnaryFunction>, &'a Arithmetic),
    Binary(Function, &'a Arithmetic),
    Compare(FloatCC, &'a Pair),
}

/// Which integers may be operands, as the floats that they round to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Integers {
    Any,
    /// With two, the result would be an integer.
    NotBoth,
    /// The same, and the one must not be rounded.
    NotBothNorLarge,
    None,
}

/// The floats that have not been boxed.
#[derive(Clone, Default)]
struct Unboxed {
    floats: BTreeMap<Register, Value>,
    /// Every result so far is finite if these are.
    untested: BTreeSet<Value>,
}

/// A way out of a run, which is written once the run is.
struct SideExit {
    block: Block,
    node: usize,
    unboxed: Unboxed,
    known: Knowledge,
}

/// The functions of one float that are called. Their results are those of `Unary::apply` wherever they are finite.
fn address_of(function: UnaryFunction) -> Option<*const ()> {
    macro_rules! table {
        ($($name:ident $apply:path,)*) => {
            match function {
                $(UnaryFunction::$name => {
                    extern "C" fn apply(operand: f64) -> f64 {
                        $apply(operand)
                    }
                    Some(apply as *const ())
                })*
                UnaryFunction::Sin => Some(arith::sine_and_cosine_for_native_code()[0]),
                UnaryFunction::Cos => Some(arith::sine_and_cosine_for_native_code()[1]),
                _ => None,
            }
        };
    }
    table! {
        Exp f64::exp, Log f64::ln, Log2 f64::log2, Log10 f64::log10,
        Tan f64::tan, Asin f64::asin, Acos f64::acos, Atan f64::atan,
        Sinh f64::sinh, Cosh f64::cosh, Tanh f64::tanh,
    }
}

/// NaN stands for an error.
extern "C" fn apply_binary(function: Function, left: f64, right: f64) -> f64 {
    match function.apply(&Number::Float(left), &Number::Float(right)) {
        Ok(Number::Float(value)) => value,
        _ => f64::NAN,
    }
}

impl<'a> Step<'a> {
    fn of(instruction: &'a Instruction) -> Option<(Step<'a>, Integers)> {
        use UnaryFunction::*;
        let compare = |order, pair| (Step::Compare(order, pair), Integers::NotBothNorLarge);
        Some(match instruction {
            NewFloat(result, value) => (Step::Constant(*result, *value), Integers::Any),
            Add(it) => (Step::Binary(Function::Add, it), Integers::NotBoth),
            Subtract(it) => (Step::Binary(Function::Subtract, it), Integers::NotBoth),
            Multiply(it) => (Step::Binary(Function::Multiply, it), Integers::NotBoth),
            Binary(function, it) => {
                let integers = match function {
                    Function::Atan2 => Integers::Any,
                    Function::Divide => Integers::NotBoth,
                    Function::Power | Function::IntegerPower => Integers::NotBothNorLarge,
                    Function::Min | Function::Max => Integers::None,
                    _ => return None,
                };
                (Step::Binary(*function, it), integers)
            }
            Unary(function, it) => {
                let integers = match function {
                    Some(Float | Sqrt) => Integers::Any,
                    Some(other) if address_of(*other).is_some() => Integers::Any,
                    None | Some(Negate | Abs) => Integers::None,
                    _ => return None,
                };
                (Step::Unary(*function, it), integers)
            }
            Less(pair) => compare(FloatCC::LessThan, pair),
            LessOrEqual(pair) => compare(FloatCC::LessThanOrEqual, pair),
            Equal(pair) => compare(FloatCC::Equal, pair),
            NotEqual(pair) => compare(FloatCC::NotEqual, pair),
            _ => return None,
        })
    }

    /// How many of its first operands must be finite for its result to be.
    fn strict_operands(self) -> usize {
        use UnaryFunction::*;
        match self {
            Step::Binary(Function::Add | Function::Subtract | Function::Multiply, _) => 2,
            Step::Binary(Function::Divide, _) => 1,
            Step::Unary(None | Some(Float | Negate | Abs | Sqrt | Sin | Cos | Log), _) => 1,
            _ => 0,
        }
    }

    fn operands(self) -> Vec<Register> {
        match self {
            Step::Constant(..) => vec![],
            Step::Unary(_, it) => vec![it.left],
            Step::Binary(_, it) => vec![it.left, it.right],
            Step::Compare(_, it) => vec![it.left, it.right],
        }
    }
}

impl<'a> Translator<'a> {
    /// Writes a run that starts at this node, if one does. It leaves off where the node's ordinary code goes.
    pub fn try_floats(&mut self) {
        let (start, mut unboxed) = (self.here, Unboxed::default());
        if start < self.end_of_floats || self.float_step(&unboxed).is_none() {
            return;
        }
        let (ordinary, outer, mut exits) =
            (self.builder.create_block(), self.known.clone(), Vec::new());
        let is_step = |node: &&super::plan::Node<'_>| Step::of(node.cursor.instruction()).is_some();
        let most_boxes = self.plan.nodes[start..].iter().take_while(is_step).count();
        self.unless_heap_has_room(BOX_WORDS * most_boxes, ordinary);
        while let Some((step, integers)) = self.float_step(&unboxed) {
            let is_certain = step.operands().into_iter().all(|it| self.is_float(it, &unboxed));
            let otherwise = if self.here == start || is_certain {
                ordinary
            } else {
                self.side_exit(self.here, &unboxed, &mut exits)
            };
            let operands = self.float_operands(&step.operands(), integers, &unboxed, otherwise);
            for (index, &operand) in operands.iter().enumerate().rev() {
                if unboxed.untested.remove(&operand) && index >= step.strict_operands() {
                    self.unless_finite(operand, ordinary);
                }
            }
            let (result, value) = match step {
                Step::Constant(result, value) => (result, self.builder.ins().f64const(value)),
                Step::Unary(function, it) => (it.result, self.unary(function, operands[0])),
                Step::Binary(function, it) => (it.result, self.on_two(function, &operands)),
                Step::Compare(order, pair) => {
                    let refuted = self.exit_by(pair.exits.refuted, &unboxed, &mut exits);
                    for (order, otherwise) in [(FloatCC::Ordered, ordinary), (order, refuted)] {
                        let holds = self.builder.ins().fcmp(order, operands[0], operands[1]);
                        self.unless(holds, otherwise);
                    }
                    self.here += 1;
                    continue;
                }
            };
            unboxed.floats.insert(result, value);
            unboxed.untested.extend((!operands.is_empty()).then_some(value));
            self.known.forget(result);
            self.here += 1;
        }
        self.end_of_floats = self.here;
        self.leave_run(self.here, &unboxed, ordinary);
        for SideExit { block, node, unboxed, known } in exits {
            self.builder.switch_to_block(block);
            self.known = known;
            self.leave_run(node, &unboxed, ordinary);
        }
        (self.here, self.known) = (start, outer);
        self.builder.switch_to_block(ordinary);
    }

    /// This node's step, if its result is likely to be a float.
    fn float_step(&self, unboxed: &Unboxed) -> Option<(Step<'a>, Integers)> {
        let (step, integers) = Step::of(self.cursor().instruction())?;
        let is_likely = integers == Integers::Any
            || self.cursor().has_met_a_float()
            || self.plan.is_guessed_to_have_floats(self.here)
            || step.operands().into_iter().any(|it| self.is_float(it, unboxed));
        is_likely.then_some((step, integers))
    }

    fn is_float(&self, register: Register, unboxed: &Unboxed) -> bool {
        unboxed.floats.contains_key(&register) || self.knows(register, Fact::Float)
    }

    fn side_exit(&mut self, node: usize, unboxed: &Unboxed, exits: &mut Vec<SideExit>) -> Block {
        let block = self.builder.create_block();
        if node == self.here {
            self.builder.set_cold_block(block);
        }
        exits.push(SideExit { block, node, unboxed: unboxed.clone(), known: self.known.clone() });
        block
    }

    fn exit_by(&mut self, label: Label, unboxed: &Unboxed, exits: &mut Vec<SideExit>) -> Block {
        self.side_exit(self.plan.follow(self.here, label), unboxed, exits)
    }

    /// The run has made sure of room for the boxes.
    fn leave_run(&mut self, node: usize, unboxed: &Unboxed, ordinary: Block) {
        unboxed.untested.iter().for_each(|&value| self.unless_finite(value, ordinary));
        let live = &self.plan.nodes[node].live;
        for (&register, &value) in unboxed.floats.iter().filter(|it| live.contains(it.0)) {
            let (base, header) = (self.take_words(BOX_WORDS), self.word(FLOAT));
            self.store_all(&[header, value], base, 0);
            let term = self.add(base, BOXED as i64);
            self.set(register, term);
            self.learn(register, Fact::Float);
        }
        self.go_to_node(node);
    }

    fn float_operands(
        &mut self,
        registers: &[Register],
        integers: Integers,
        unboxed: &Unboxed,
        otherwise: Block,
    ) -> Vec<Value> {
        let needs_a_float = matches!(integers, Integers::NotBoth | Integers::NotBothNorLarge)
            && !registers.iter().any(|&it| self.is_float(it, unboxed));
        if needs_a_float {
            let [left, right] = [0, 1].map(|index| self.resolve(registers[index], otherwise));
            let both = self.builder.ins().bor(left, right);
            let tags = self.mask(both, TAG_MASK);
            self.unless(tags, otherwise);
        }
        let value = |&register: &Register| match unboxed.floats.get(&register) {
            Some(&value) => value,
            None => self.unbox(register, integers, otherwise),
        };
        registers.iter().map(value).collect()
    }

    fn unbox(&mut self, register: Register, integers: Integers, otherwise: Block) -> Value {
        let term = self.resolve(register, otherwise);
        if self.knows(register, Fact::Float) {
            return self.content_of_box(term);
        }
        let (integer, done) = (self.builder.create_block(), self.builder.create_block());
        let value = self.builder.append_block_param(done, F64);
        self.unless_float(term, if integers == Integers::None { otherwise } else { integer });
        let content = self.content_of_box(term);
        self.builder.ins().jump(done, &[content.into()]);
        if integers != Integers::None {
            self.builder.switch_to_block(integer);
            self.unless_tagged(term, INT, otherwise);
            let number = self.builder.ins().sshr_imm_u(term, i64::from(TAG_BITS));
            if integers == Integers::NotBothNorLarge {
                let raised = self.add(number, 1 << EXACT_BITS);
                let is_exact = self.compare(raised, IntCC::UnsignedLessThan, 2 << EXACT_BITS);
                self.unless(is_exact, otherwise);
            }
            let converted = self.builder.ins().fcvt_from_sint(F64, number);
            self.builder.ins().jump(done, &[converted.into()]);
        }
        self.builder.switch_to_block(done);
        value
    }

    /// Goes on if a bound term is a float.
    pub fn unless_float(&mut self, term: Value, otherwise: Block) {
        self.unless_tagged(term, BOXED, otherwise);
        let header = self.load(term, -(BOXED as i64));
        let is_float = self.compare(header, IntCC::Equal, FLOAT);
        self.unless(is_float, otherwise);
    }

    pub fn content_of_box(&mut self, term: Value) -> Value {
        self.builder.ins().load(F64, MemFlagsData::trusted(), term, (WORD - BOXED as i64) as i32)
    }

    fn unary(&mut self, function: Option<UnaryFunction>, operand: Value) -> Value {
        match function {
            Some(UnaryFunction::Negate) => self.builder.ins().fneg(operand),
            Some(UnaryFunction::Abs) => self.builder.ins().fabs(operand),
            Some(UnaryFunction::Sqrt) => self.builder.ins().sqrt(operand),
            _ if let Some(address) = function.and_then(address_of) => {
                self.call_rust(address, &[operand], F64)
            }
            _ => operand,
        }
    }

    fn on_two(&mut self, function: Function, operands: &[Value]) -> Value {
        let (left, right) = (operands[0], operands[1]);
        match function {
            Function::Add => self.builder.ins().fadd(left, right),
            Function::Subtract => self.builder.ins().fsub(left, right),
            Function::Multiply => self.builder.ins().fmul(left, right),
            Function::Divide => self.builder.ins().fdiv(left, right),
            _ => {
                let which = self.builder.ins().iconst(I8, function as i64);
                self.call_rust(apply_binary as *const (), &[which, left, right], F64)
            }
        }
    }

    /// Infinities and NaN have every bit of the exponent set.
    fn unless_finite(&mut self, result: Value, otherwise: Block) {
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), result);
        let unsigned = self.builder.ins().ishl_imm_u(bits, 1);
        let is_finite =
            self.compare(unsigned, IntCC::UnsignedLessThan, f64::INFINITY.to_bits() << 1);
        self.unless(is_finite, otherwise);
    }
}

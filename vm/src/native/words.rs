//! Words, memory and the fields of the frame.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};

use super::translator::{Translator, WORD};
use crate::bytecode::window::Window;

impl Translator<'_> {
    pub fn word(&mut self, bits: u64) -> Value {
        self.builder.ins().iconst(I64, bits as i64)
    }

    pub fn add(&mut self, value: Value, amount: i64) -> Value {
        self.builder.ins().iadd_imm_s(value, amount)
    }

    pub fn mask(&mut self, value: Value, bits: u64) -> Value {
        let bits = self.word(bits);
        self.builder.ins().band(value, bits)
    }

    pub fn compare(&mut self, value: Value, order: IntCC, bits: u64) -> Value {
        let bits = self.word(bits);
        self.builder.ins().icmp(order, value, bits)
    }

    pub fn load(&mut self, base: Value, offset: i64) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset as i32)
    }

    pub fn store(&mut self, value: Value, base: Value, offset: i64) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    pub fn store_all(&mut self, values: &[Value], base: Value, offset: i64) {
        values
            .iter()
            .zip(0..)
            .for_each(|(&value, index)| self.store(value, base, offset + WORD * index));
    }

    pub fn field(&mut self, field: usize) -> Value {
        self.load(self.frame, field as i64)
    }

    pub fn address_of_field(&mut self, field: usize) -> Value {
        self.add(self.frame, field as i64)
    }

    pub fn set_field(&mut self, field: usize, value: Value) {
        self.store(value, self.frame, field as i64);
    }

    // The windows on vectors, each given by its field.

    pub fn length(&mut self, window: usize) -> Value {
        self.field(window + std::mem::offset_of!(Window, length))
    }

    pub fn set_length(&mut self, window: usize, length: Value) {
        self.set_field(window + std::mem::offset_of!(Window, length), length);
    }

    /// The address of an item, each of which has `words` words.
    pub fn item(&mut self, window: usize, index: Value, words: usize) -> Value {
        let (base, size) = (
            self.field(window + std::mem::offset_of!(Window, base)),
            self.word(WORD as u64 * words as u64),
        );
        let distance = self.builder.ins().imul(index, size);
        self.builder.ins().iadd(base, distance)
    }

    /// Gives up unless `count` more items fit, and returns the length.
    pub fn require_room(&mut self, window: usize, count: usize) -> Value {
        let (length, capacity) =
            (self.length(window), self.field(window + std::mem::offset_of!(Window, capacity)));
        let wanted = self.add(length, count as i64);
        self.require(wanted, IntCC::UnsignedLessThanOrEqual, capacity);
        length
    }

    /// Adds one item of these words, after [`Self::require_room`] has given `length`.
    pub fn push(&mut self, window: usize, length: Value, words: &[Value]) {
        let (place, longer) = (self.item(window, length, words.len()), self.add(length, 1));
        self.store_all(words, place, 0);
        self.set_length(window, longer);
    }
}

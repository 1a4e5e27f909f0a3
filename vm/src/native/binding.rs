//! Binds a process's variable by the rules of `entail_heap::protocol`, as its `bind_simply` does.
//!
//! A *private* variable needs no atomics. While the worker is alone, all that are young are. Otherwise they are
//! those that native code has made since it was entered, and since it last changed any other.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use entail_heap::layout::*;

use super::translator::{Translator, WORD};
use crate::bytecode::window::field;
use crate::code::Way;

/// When the process that a binding wakes is to run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Waking {
    Next,
    /// Once the stack is empty, or native code leaves. The reader of a port then takes what all the others have sent at one waking.
    Last,
}

impl Translator<'_> {
    /// The rotation makes any other tag a great distance, so this tests that too.
    pub fn unless_private_variable(&mut self, term: Value, otherwise: Block) {
        let (first, words) =
            (self.field(field!(network.first_private)), self.field(field!(network.private_words)));
        let bytes = self.builder.ins().isub(term, first);
        let distance = self.builder.ins().rotr_imm_u(bytes, i64::from(TAG_BITS));
        let is_private = self.builder.ins().icmp(IntCC::UnsignedLessThan, distance, words);
        self.unless(is_private, otherwise);
    }

    /// `expected` has just been read from the cell. Gives up if another worker has changed that.
    pub fn swap(&mut self, variable: Value, expected: Value, new: Value) {
        let (public, done) = (self.rare_block(), self.builder.create_block());
        self.unless_private_variable(variable, public);
        self.store(new, variable, -(VARIABLE as i64));
        self.jump(done);
        self.builder.switch_to_block(public);
        self.publish(variable, expected, new);
        self.join(done);
    }

    /// [`Self::swap`] for a variable that is not private. `new` may lead to any that were. It gives up on
    /// one that is tenured, which the barrier must hear of.
    fn publish(&mut self, variable: Value, expected: Value, new: Value) {
        self.require_young(variable);
        let cell = self.add(variable, -(VARIABLE as i64));
        let found = self.builder.ins().atomic_cas(MemFlagsData::trusted(), cell, expected, new);
        self.require(found, IntCC::Equal, expected);
        let (top, limit) = (self.builder.use_var(self.top), self.field(field!(heap.limit)));
        let (first, bytes) = (self.add(top, VARIABLE as i64), self.builder.ins().isub(limit, top));
        let words = self.builder.ins().ushr_imm_u(bytes, i64::from(TAG_BITS));
        self.set_field(field!(network.first_private), first);
        self.set_field(field!(network.private_words), words);
    }

    pub fn require_young(&mut self, variable: Value) {
        let (first, bytes) =
            (self.field(field!(network.first_tenured)), self.field(field!(network.tenured_bytes)));
        let distance = self.builder.ins().isub(variable, first);
        self.require(distance, IntCC::UnsignedGreaterThanOrEqual, bytes);
    }

    /// Gives up unless a variable's content is one plain waiter of this context, whose record it returns.
    fn require_one_waiter(&mut self, content: Value) -> Value {
        let exit = self.exit();
        self.unless_tagged(content, UNBOUND, exit);
        let record = self.add(content, -(UNBOUND as i64));
        let link = self.load(record, WORD * LINK as i64);
        self.require_word(link, IntCC::Equal, WAITING_ON_ONE);
        let (context, own) =
            (self.load(record, WORD * PROCESS_CONTEXT as i64), self.field(field!(network.context)));
        self.require(context, IntCC::Equal, own);
        record
    }

    /// Gives up unless [`Self::bind_shared`] would now bind the term.
    pub fn require_simple_variable(&mut self, term: Value) {
        let (exit, simple) = (self.exit(), self.builder.create_block());
        self.unless_tagged(term, VARIABLE, exit);
        self.require_young(term);
        let content = self.content(term);
        let is_awaited = self.compare(content, IntCC::NotEqual, UNBOUND);
        self.unless(is_awaited, simple);
        self.require_one_waiter(content);
        self.join(simple);
    }

    pub fn bind(&mut self, variable: Value, value: Value) {
        if self.plan.way == Way::Process {
            return self.bind_shared(variable, value, Waking::Next);
        }
        let exit = self.exit();
        self.known.note_binding();
        self.unless_tagged(variable, VARIABLE, exit);
        self.bind_private(variable, value);
    }

    /// Gives up unless the term is itself an unbound variable, with at most one plain waiter.
    pub fn bind_shared(&mut self, variable: Value, value: Value, waking: Waking) {
        let (public, awaited, bound) =
            (self.rare_block(), self.rare_block(), self.builder.create_block());
        let exit = self.exit();
        self.known.note_binding();
        self.unless_private_variable(variable, public);
        let content = self.load(variable, -(VARIABLE as i64));
        let is_plain = self.compare(content, IntCC::Equal, UNBOUND);
        self.unless(is_plain, awaited);
        self.store(value, variable, -(VARIABLE as i64));
        self.jump(bound);

        self.builder.switch_to_block(public);
        self.unless_tagged(variable, VARIABLE, exit);
        let content = self.content(variable);
        let is_plain = self.compare(content, IntCC::Equal, UNBOUND);
        self.unless(is_plain, awaited);
        self.publish(variable, content, value);
        self.jump(bound);

        self.builder.switch_to_block(awaited);
        let (content, room_if_plain) = (self.content(variable), self.known.ready_room);
        let record = self.require_one_waiter(content);
        self.require_ready_room();
        self.swap(variable, content, value);
        let (listed, wakings) = (self.word(STILL_LISTED), self.field(field!(network.wakings)));
        self.store(listed, record, WORD * LINK as i64);
        let wakings = self.add(wakings, 1);
        self.set_field(field!(network.wakings), wakings);
        if waking == Waking::Last {
            self.try_deferring(record, bound);
        }
        self.push_ready(record);
        self.known.ready_room = self.known.ready_room.min(room_if_plain);
        self.join(bound);
    }

    /// Goes to `done`, unless another process has that place.
    fn try_deferring(&mut self, record: Value, done: Block) {
        let (taken, deferred) = (self.builder.create_block(), self.field(field!(network.deferred)));
        let is_free = self.compare(deferred, IntCC::Equal, 0);
        self.unless(is_free, taken);
        let process = self.add(record, BOXED as i64);
        self.set_field(field!(network.deferred), process);
        self.jump(done);
        self.builder.switch_to_block(taken);
    }
}

//! The instructions of relations, as `handlers/search.rs` does them. No coroutine is ready while
//! native code runs, since it binds only variables that nothing waits on.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use entail_heap::layout::*;
use entail_heap::{Functor, ProcessHeader};
use entail_lang::Atom;
use entail_lang::compile::Register;

use super::enter::IS_ELSEWHERE;
use super::knowledge::Fact;
use super::terms::Shape;
use super::translator::{Translator, WORD};
use crate::bytecode::Instruction::*;
use crate::bytecode::window::{CoroutineWindow, field};
use crate::bytecode::{Instruction, Label, Part};
use crate::code::Way;
use crate::search::{Choice, FRAME_WORDS};

const TRAIL: usize = field!(search.trail);
const CHOICES: usize = field!(search.choices);
const SAVED: usize = field!(search.saved);
const CONTINUATION: usize = field!(search.continuation);
const CHOICE_WORDS: usize = size_of::<Choice>() / WORD as usize;
const TRAIL_ENTRY_WORDS: usize = 2;
/// The offset from a frame of its return address, which its parent and its values follow.
const RETURN_ADDRESS: i64 = WORD - STRUCTURE as i64;

impl<'a> Translator<'a> {
    /// False if the instruction is of another kind.
    pub fn relation(&mut self, instruction: &'a Instruction) -> bool {
        match instruction {
            Execute { header, moves } => self.execute(*header, moves),
            Recur { count, header, moves, .. } => {
                self.call(*header, &moves[..usize::from(*count)], |_| {})
            }
            Proceed => self.jump(self.proceed),
            Backtrack => self.jump(self.backtrack),
            Try { then, alternative, live } => self.choose(*then, *alternative, live),
            Retry { then, live } => self.retry(*then, live, false),
            Trust { then, live } => self.retry(*then, live, true),
            _ if self.step_of_clause(instruction) => self.go_on(),
            _ => return false,
        }
        true
    }

    fn step_of_clause(&mut self, instruction: &'a Instruction) -> bool {
        match instruction {
            Unify(left, right) => {
                let (left, right) = (self.get(*left), self.get(*right));
                self.unify(left, right);
            }
            GetCons { subject, parts } => self.get_compound(*subject, None, parts),
            GetStructure { subject, functor, parts } => {
                self.get_compound(*subject, Some(*functor), parts)
            }
            Save(live) => {
                let mut parts = vec![
                    self.word(self.cursor().next().next().address().bits()),
                    self.field(CONTINUATION),
                ];
                parts.extend(self.get_all(live));
                let frame = self
                    .compound(Some(Functor::new(Atom::CALL, FRAME_WORDS - 1 + live.len())), &parts);
                self.set_field(CONTINUATION, frame);
            }
            Resume(live, _) => {
                let frame = self.field(CONTINUATION);
                let parent = self.load(frame, RETURN_ADDRESS + WORD);
                self.load_into(live.iter().copied(), frame, RETURN_ADDRESS + 2 * WORD);
                self.set_field(CONTINUATION, parent);
            }
            Checkpoint(_) => {}
            Level(result) => {
                let level = self.length(CHOICES);
                let level = self.builder.ins().ishl_imm_u(level, i64::from(TAG_BITS));
                self.set(*result, level);
            }
            Cut(level, _) => self.cut(*level),
            _ => return false,
        }
        true
    }

    fn execute(&mut self, callee: ProcessHeader, moves: &[(Register, Register)]) {
        self.call(callee, moves, |this| {
            if callee.has_site() {
                let header = this.word(callee.bits());
                this.set_field(field!(search.called), header);
            }
        });
    }

    /// Writes the blocks that go to an address in a choice point or a frame.
    pub fn dynamic_jumps(&mut self) {
        self.builder.switch_to_block(self.backtrack);
        let (_, choice) = self.latest_choice();
        let alternative = self.load(choice, offset_of!(Choice, alternative) as i64);
        self.go_to_address(alternative, |it| matches!(it, Retry { .. } | Trust { .. }));

        self.builder.switch_to_block(self.proceed);
        let frame = self.field(CONTINUATION);
        let address = self.load(frame, RETURN_ADDRESS);
        self.go_to_address(address, |it| matches!(it, Resume(..)));
    }

    fn go_to_address(&mut self, address: Value, may_be: fn(&Instruction) -> bool) {
        let (plan, elsewhere) = (self.plan, self.builder.create_block());
        let known = plan
            .entry_points
            .iter()
            .filter(|&&entry_point| may_be(plan.nodes[entry_point].cursor.instruction()));
        let cases = known
            .map(|&entry_point| {
                (plan.nodes[entry_point].cursor.address().bits(), self.block_of(entry_point))
            })
            .collect();
        self.select(address, cases, elsewhere);
        self.builder.set_cold_block(elsewhere);
        self.builder.switch_to_block(elsewhere);
        let marked = self.add(address, IS_ELSEWHERE as i64);
        self.leave(marked);
    }

    /// Where a field of a search's window is in this unit's frame.
    fn of_search(&self, field: usize) -> usize {
        let is_later = self.plan.way == Way::Coroutine;
        field + if is_later { offset_of!(CoroutineWindow, search) } else { 0 }
    }

    /// Gives up if an unbound variable is the caller's.
    pub fn require_own(&mut self, variable: Value) {
        let [start, bytes] = [field!(search.own_start), field!(search.own_bytes)]
            .map(|it| self.field(self.of_search(it)));
        let offset = self.builder.ins().isub(variable, start);
        self.require(offset, IntCC::UnsignedLessThan, bytes);
    }

    /// Gives up if the variable has waiters or is the caller's, or the trail is full.
    pub fn bind_private(&mut self, variable: Value, value: Value) {
        let content = self.content(variable);
        self.require_word(content, IntCC::Equal, UNBOUND);
        let (cell, young, top) = (
            self.add(variable, -(VARIABLE as i64)),
            self.field(field!(heap.young)),
            self.builder.use_var(self.top),
        );
        let (age, span) =
            (self.builder.ins().isub(cell, young), self.builder.ins().isub(top, young));
        let (is_old, trailed) = (
            self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, age, span),
            self.builder.create_block(),
        );
        self.unless(is_old, trailed);
        self.require_own(variable);
        let length = self.require_room(self.of_search(TRAIL), 1);
        let entry: [Value; TRAIL_ENTRY_WORDS] = [cell, content];
        self.push(self.of_search(TRAIL), length, &entry);
        self.join(trailed);
        self.store(value, cell, 0);
    }

    /// The younger of two variables, and the older. It gives up unless one is in the block that is being filled.
    fn by_age(&mut self, one: Value, other: Value) -> (Value, Value) {
        let (start, top) = (self.field(field!(heap.start)), self.builder.use_var(self.top));
        let used = self.builder.ins().isub(top, start);
        let [is_one_new, is_other_new] = [one, other].map(|variable| {
            let offset = self.builder.ins().isub(variable, start);
            self.builder.ins().icmp(IntCC::UnsignedLessThan, offset, used)
        });
        let (is_either_new, exit) = (self.builder.ins().bor(is_one_new, is_other_new), self.exit());
        self.unless(is_either_new, exit);
        let higher = self.builder.ins().umax(one, other);
        let if_one_is_new = self.builder.ins().select(is_other_new, higher, one);
        let younger = self.builder.ins().select(is_one_new, if_one_is_new, other);
        let both = self.builder.ins().bxor(one, other);
        (younger, self.builder.ins().bxor(both, younger))
    }

    /// Gives up on two compound terms or boxes that are not the same one.
    fn unify(&mut self, left: Value, right: Value) {
        let [left_unbound, right_unbound, both_unbound, bind, done] =
            [(); 5].map(|()| self.builder.create_block());
        let (left, right) = (self.temporary(left), self.temporary(right));
        let unless_same = |this: &mut Self| {
            let (left, right) = (this.builder.use_var(left), this.builder.use_var(right));
            let differ = this.builder.ins().icmp(IntCC::NotEqual, left, right);
            this.unless(differ, done);
            (left, right)
        };
        let bind_in_order = |this: &mut Self, variable: Value, value: Value| {
            this.builder.def_var(left, variable);
            this.builder.def_var(right, value);
            this.jump(bind);
        };
        self.follow(left, left_unbound);
        self.follow(right, right_unbound);
        let (one, other) = unless_same(self);
        let (is_refuted, exit) = (self.either_is_immediate(one, other), self.exit());
        self.builder.ins().brif(is_refuted, self.backtrack, &[], exit, &[]);

        self.builder.switch_to_block(right_unbound);
        let (variable, value) = (self.builder.use_var(right), self.builder.use_var(left));
        bind_in_order(self, variable, value);

        self.builder.switch_to_block(left_unbound);
        self.follow(right, both_unbound);
        self.jump(bind);

        self.builder.switch_to_block(both_unbound);
        let (one, other) = unless_same(self);
        let (younger, older) = self.by_age(one, other);
        self.require_own(older);
        bind_in_order(self, younger, older);

        self.builder.switch_to_block(bind);
        let (variable, value) = (self.builder.use_var(left), self.builder.use_var(right));
        self.bind_private(variable, value);
        self.join(done);
    }

    fn get_compound(&mut self, subject: Register, shape: Shape, parts: &[Part]) {
        let (unbound, done) = (self.builder.create_block(), self.builder.create_block());
        let (is_bound, term) =
            (self.knows(subject, Fact::NoVariable), self.resolve(subject, unbound));
        let first = self.unless_shaped(term, shape, self.backtrack);
        for (part, index) in parts.iter().zip(0..) {
            let argument = self.load(term, first + WORD * index);
            match *part {
                Part::New(register) => self.set(register, argument),
                Part::Known(register) => {
                    let known = self.get(register);
                    self.unify(argument, known);
                }
            }
        }
        if is_bound {
            return;
        }
        self.jump(done);

        self.builder.switch_to_block(unbound);
        let (variable, mut used) = (self.get(subject), usize::from(shape.is_some()) + parts.len());
        let base =
            self.allocate(used + parts.iter().filter(|part| matches!(part, Part::New(_))).count());
        let mut value = |part: &Part| {
            let (Part::New(register) | Part::Known(register)) = *part;
            if let Part::New(_) = part {
                let new = self.variable_at(base, used);
                self.set(register, new);
                used += 1;
            }
            self.get(register)
        };
        let values = Vec::from_iter(parts.iter().map(&mut value));
        let instance = self.compound_at(base, shape, &values);
        self.bind_private(variable, instance);
        self.join(done);
    }

    /// Its index and its address.
    fn latest_choice(&mut self) -> (Value, Value) {
        let level = self.length(CHOICES);
        let index = self.add(level, -1);
        (index, self.item(CHOICES, index, CHOICE_WORDS))
    }

    fn choose(&mut self, then: Label, alternative: Label, live: &'a [Register]) {
        let (level, first_saved) =
            (self.require_room(CHOICES, 1), self.require_room(SAVED, live.len()));
        let top = self.builder.use_var(self.top);
        let mut fields = [
            (
                offset_of!(Choice, alternative),
                self.word(self.cursor().follow(alternative).address().bits()),
            ),
            (offset_of!(Choice, continuation), self.field(CONTINUATION)),
            (offset_of!(Choice, heap), top),
            (offset_of!(Choice, trail), self.length(TRAIL)),
            (offset_of!(Choice, first_saved), first_saved),
            (offset_of!(Choice, catcher), self.field(field!(search.catcher))),
        ];
        fields.sort_by_key(|field| field.0);
        let words: [Value; CHOICE_WORDS] = fields.map(|field| field.1);
        self.push(CHOICES, level, &words);
        let (values, place, end) = (
            self.get_all(live),
            self.item(SAVED, first_saved, 1),
            self.add(first_saved, live.len() as i64),
        );
        self.store_all(&values, place, 0);
        self.set_length(SAVED, end);
        self.set_field(field!(heap.young), top);
        self.go_to_node(self.plan.follow(self.here, then));
    }

    fn retry(&mut self, then: Label, live: &[Register], is_last: bool) {
        let (index, choice) = self.latest_choice();
        let offsets = [
            offset_of!(Choice, heap),
            offset_of!(Choice, trail),
            offset_of!(Choice, first_saved),
            offset_of!(Choice, continuation),
            offset_of!(Choice, catcher),
        ];
        let [mark, trail, first_saved, continuation, catcher] =
            offsets.map(|offset| self.load(choice, offset as i64));
        let (start, top) = (self.field(field!(heap.start)), self.builder.use_var(self.top));
        self.require(start, IntCC::UnsignedLessThanOrEqual, mark);
        self.require(mark, IntCC::UnsignedLessThanOrEqual, top);
        self.builder.def_var(self.top, mark);
        self.set_field(field!(heap.young), mark);
        self.set_field(CONTINUATION, continuation);
        self.set_field(field!(search.catcher), catcher);
        self.undo_to(trail);
        let place = self.item(SAVED, first_saved, 1);
        self.load_into(live.iter().copied(), place, 0);
        if is_last {
            self.set_length(SAVED, first_saved);
            self.set_length(CHOICES, index);
        } else {
            let next = self.word(self.cursor().next().address().bits());
            self.store(next, choice, offset_of!(Choice, alternative) as i64);
        }
        self.go_to_node(self.plan.follow(self.here, then));
    }

    fn undo_to(&mut self, wanted: Value) {
        let (test, done): (Block, Block) =
            (self.builder.create_block(), self.builder.create_block());
        let length = self.length(TRAIL);
        let length = self.temporary(length);
        self.join(test);
        let now = self.builder.use_var(length);
        let is_longer = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, now, wanted);
        self.unless(is_longer, done);
        let last = self.add(now, -1);
        let entry = self.item(TRAIL, last, TRAIL_ENTRY_WORDS);
        let (place, old) = (self.load(entry, 0), self.load(entry, WORD));
        let place = self.mask(place, !TAG_MASK);
        self.store(old, place, 0);
        self.builder.def_var(length, last);
        self.jump(test);
        self.builder.switch_to_block(done);
        self.set_length(TRAIL, now);
    }

    fn cut(&mut self, level: Register) {
        let (term, exit) = (self.get(level), self.exit());
        self.unless_tagged(term, INT, exit);
        let (level, least) = (
            self.builder.ins().sshr_imm_u(term, i64::from(TAG_BITS)),
            self.field(field!(search.cleanup_level)),
        );
        self.require(level, IntCC::UnsignedGreaterThanOrEqual, least);
        let (present, done) = (self.length(CHOICES), self.builder.create_block());
        let removes_some = self.builder.ins().icmp(IntCC::UnsignedLessThan, level, present);
        self.unless(removes_some, done);
        let first_removed = self.item(CHOICES, level, CHOICE_WORDS);
        let first_saved = self.load(first_removed, offset_of!(Choice, first_saved) as i64);
        self.set_length(SAVED, first_saved);
        self.set_length(CHOICES, level);
        self.join(done);
    }
}

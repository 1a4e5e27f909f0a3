//! Building, following and matching terms, in the layout of `entail_heap::layout`.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::Variable;
use entail_heap::Functor;
use entail_heap::layout::*;
use entail_lang::compile::Register;
use entail_lang::goal::TypeTest;

use super::knowledge::Fact;
use super::translator::{Translator, WORD};
use crate::bytecode::Instruction::*;
use crate::bytecode::window::{HEAP_SLACK, field};
use crate::bytecode::{Exits, Instruction, Label, Licence, Part};
use crate::code::Way;

/// A structure's functor, or `None` for a list cell.
pub type Shape = Option<Functor>;

impl<'a> Translator<'a> {
    /// False if the instruction is of another kind.
    pub fn term(&mut self, instruction: &'a Instruction) -> bool {
        let (result, value) = match instruction {
            Load(result, constant) => (result, self.word(constant.term().bits())),
            NewVariable(result) => {
                let cell = self.allocate(1);
                let variable = self.variable_at(cell, 0);
                self.set(*result, variable);
                self.known.facts.insert((*result, Fact::Untouched));
                self.go_on();
                return true;
            }
            NewCons { result, head, tail } => {
                let parts = self.get_all([head, tail]);
                (result, self.compound(None, &parts))
            }
            NewStructure { result, functor, arguments } => {
                let parts = self.get_all(arguments);
                (result, self.compound(Some(*functor), &parts))
            }
            _ => return self.test(instruction),
        };
        self.set(*result, value);
        self.go_on();
        true
    }

    fn test(&mut self, instruction: &Instruction) -> bool {
        match instruction {
            Identical(wanted, pair) => {
                let (undecided, refuted, exit) = (
                    self.target(pair.exits.undecided),
                    self.target(pair.exits.refuted),
                    self.exit(),
                );
                // A variable is identical to itself, so only against a constant is one undecided.
                let has_constant =
                    [pair.left, pair.right].iter().any(|&it| self.plan.constant(it).is_some());
                let [left, right] = [pair.left, pair.right].map(|it| {
                    if has_constant { self.inspect(it, undecided) } else { self.resolve(it, exit) }
                });
                if ![pair.left, pair.right].iter().any(|&it| self.knows(it, Fact::SmallInteger)) {
                    let is_simple = self.either_is_immediate(left, right);
                    self.unless(is_simple, exit);
                }
                let holds = self.builder.ins().icmp(
                    if *wanted { IntCC::Equal } else { IntCC::NotEqual },
                    left,
                    right,
                );
                self.unless(holds, refuted);
            }
            HasType(test, subject, exits) => self.has_type(*test, *subject, exits),
            MatchAtomic { subject, constant, exits } => {
                let (term, refuted) = self.subject(*subject, exits);
                let holds = self.compare(term, IntCC::Equal, constant.term().bits());
                self.unless(holds, refuted);
            }
            MatchCons { subject, first, exits, licence } => {
                let lets_go = licence.as_ref().is_some_and(Licence::holds);
                self.match_cons(*subject, *first, exits, lets_go && self.plan.way == Way::Process)
            }
            MatchStructure { subject, first, functor, exits } => {
                let (term, refuted) = self.subject(*subject, exits);
                let offset = self.unless_shaped(term, Some(*functor), refuted);
                self.load_into((*first..).take(functor.arity()), term, offset);
            }
            Switch { subject, exits, cases } => {
                self.switch(
                    *subject,
                    exits,
                    cases.iter().map(|(key, label)| (*key, *label)).collect(),
                );
                return true;
            }
            Select { subject, cons, exits, others } => {
                self.switch(
                    *subject,
                    exits,
                    others
                        .iter()
                        .copied()
                        .filter(|case| case.0 != LIST)
                        .chain([(LIST, *cons)])
                        .collect(),
                );
                return true;
            }
            _ => return false,
        }
        self.go_on();
        true
    }

    pub fn has_tag(&mut self, word: Value, tag: u64) -> Value {
        let address = self.add(word, -(tag as i64));
        let rest = self.mask(address, TAG_MASK);
        self.compare(rest, IntCC::Equal, 0)
    }

    pub fn unless_tagged(&mut self, word: Value, tag: u64, otherwise: Block) {
        let has_tag = self.has_tag(word, tag);
        self.unless(has_tag, otherwise);
    }

    pub fn either_is_immediate(&mut self, left: Value, right: Value) -> Value {
        const _: () = assert!(INT & 3 == 0 && ATOM & 3 == 0);
        let [left, right] = [left, right].map(|term| {
            let low = self.mask(term, 3);
            self.compare(low, IntCC::Equal, 0)
        });
        self.builder.ins().bor(left, right)
    }

    /// What a variable's cell holds.
    pub fn content(&mut self, variable: Value) -> Value {
        if self.plan.way != Way::Process {
            return self.load(variable, -(VARIABLE as i64));
        }
        let cell = self.add(variable, -(VARIABLE as i64));
        self.builder.ins().atomic_load(I64, MemFlagsData::trusted(), cell)
    }

    /// Follows bound variables from `term`, which is left at the end of the chain.
    pub fn follow(&mut self, term: Variable, unbound: Block) -> Value {
        let [look, step, bound] = [(); 3].map(|()| self.builder.create_block());
        let value = self.builder.use_var(term);
        let is_variable = self.has_tag(value, VARIABLE);
        self.builder.ins().brif(is_variable, look, &[], bound, &[]);
        self.builder.switch_to_block(look);
        let variable = self.builder.use_var(term);
        let content = self.content(variable);
        let is_unbound = self.has_tag(content, UNBOUND);
        self.builder.ins().brif(is_unbound, unbound, &[], step, &[]);
        self.builder.switch_to_block(step);
        self.builder.def_var(term, content);
        let (is_variable, again) = (self.has_tag(content, VARIABLE), self.builder.create_block());
        self.builder.ins().brif(is_variable, again, &[], bound, &[]);
        self.builder.set_cold_block(again);
        self.builder.switch_to_block(again);
        self.jump(look);
        self.builder.switch_to_block(bound);
        self.builder.use_var(term)
    }

    /// The same for a register, which later instructions find done.
    pub fn resolve(&mut self, register: Register, unbound: Block) -> Value {
        if self.knows(register, Fact::NoVariable) {
            return self.get(register);
        }
        let variable = self.variable(register);
        self.follow(variable, unbound)
    }

    /// [`Self::resolve`] for a test that a search's course depends on.
    fn inspect(&mut self, register: Register, undecided: Block) -> Value {
        if self.plan.way == Way::Process || self.knows(register, Fact::NoVariable) {
            return self.resolve(register, undecided);
        }
        let (unbound, bound) = (self.builder.create_block(), self.builder.create_block());
        self.resolve(register, unbound);
        self.jump(bound);
        self.builder.switch_to_block(unbound);
        let variable = self.get(register);
        self.require_own(variable);
        self.jump(undecided);
        self.builder.switch_to_block(bound);
        self.get(register)
    }

    /// The bound term that is tested, and where to go if the test does not hold.
    fn subject(&mut self, register: Register, exits: &Exits) -> (Value, Block) {
        let undecided = self.target(exits.undecided);
        let term = self.resolve(register, undecided);
        self.learn(register, Fact::NoVariable);
        (term, self.target(exits.refuted))
    }

    /// Goes on if a bound term has the shape, and returns the offset of its arguments from it.
    pub fn unless_shaped(&mut self, term: Value, shape: Shape, otherwise: Block) -> i64 {
        self.unless_tagged(term, shape.map_or(LIST, |_| STRUCTURE), otherwise);
        let Some(functor) = shape else { return -(LIST as i64) };
        let found = self.load(term, -(STRUCTURE as i64));
        let is_same = self.compare(found, IntCC::Equal, functor.bits());
        self.unless(is_same, otherwise);
        WORD - STRUCTURE as i64
    }

    /// With `lets_go`, a tenured variable is left to the interpreter, which empties it.
    fn match_cons(&mut self, subject: Register, first: Register, exits: &Exits, lets_go: bool) {
        let matched = self.builder.create_block();
        if self.plan.way != Way::Relation && !self.knows(subject, Fact::NoVariable) {
            self.find_list_cell(subject, matched, exits.undecided, lets_go);
        }
        let (term, refuted) = self.subject(subject, exits);
        let offset = self.unless_shaped(term, None, refuted);
        self.join(matched);
        let term = self.get(subject);
        self.load_into([first, first + 1], term, offset);
    }

    /// Goes to `found` if the register has a list cell, or a variable that is bound straight to one, and to `undecided` if it
    /// has an unbound variable that nothing waits for.
    fn find_list_cell(
        &mut self,
        register: Register,
        found: Block,
        undecided: Label,
        lets_go: bool,
    ) {
        let (term, other) = (self.get(register), self.rare_block());
        let address = self.add(term, -(LIST as i64));
        let tag = self.mask(address, TAG_MASK);
        if self.is_brief() {
            // A loop is most likely to read what a loop has written.
            let linked = self.rare_block();
            self.builder.ins().brif(tag, linked, &[], found, &[]);
            self.builder.switch_to_block(linked);
        } else {
            self.unless(tag, found);
        }
        self.unless_tagged(term, VARIABLE, other);
        let (content, variable) = (self.content(term), self.variable(register));
        let (is_changed, undecided) =
            (self.compare(content, IntCC::NotEqual, UNBOUND), self.target(undecided));
        self.unless(is_changed, undecided);
        if lets_go {
            self.require_young(term);
        }
        self.unless_tagged(content, LIST, other);
        self.builder.def_var(variable, content);
        self.jump(found);
        self.builder.switch_to_block(other);
    }

    fn has_type(&mut self, test: TypeTest, subject: Register, exits: &Exits) {
        let undecided = self.target(exits.undecided);
        let term = self.inspect(subject, undecided);
        self.learn(subject, Fact::NoVariable);
        let (refuted, holds) = (self.target(exits.refuted), self.builder.create_block());
        if matches!(test, TypeTest::Float | TypeTest::Number) {
            let other = self.builder.create_block();
            self.unless_float(term, other);
            self.jump(holds);
            self.builder.switch_to_block(other);
        }
        // What any other box holds is for the interpreter to find out.
        let (tags, boxed): (&[u64], Block) = match test {
            TypeTest::Bound | TypeTest::Ground | TypeTest::List => return,
            TypeTest::Integer | TypeTest::Number | TypeTest::Rational => (&[INT], self.exit()),
            TypeTest::Float | TypeTest::String => (&[], self.exit()),
            TypeTest::Atom => (&[ATOM], refuted),
            TypeTest::Atomic => (&[INT, ATOM], holds),
            TypeTest::Compound => (&[LIST, STRUCTURE], refuted),
            TypeTest::Callable => (&[STRUCTURE, ATOM, LIST], refuted),
        };
        let tag = self.mask(term, TAG_MASK);
        self.select(
            tag,
            tags.iter().map(|&tag| (tag, holds)).chain([(BOXED, boxed)]).collect(),
            refuted,
        );
        self.builder.switch_to_block(holds);
        match test {
            TypeTest::Integer | TypeTest::Rational => self.learn(subject, Fact::SmallInteger),
            TypeTest::Float => self.learn(subject, Fact::Float),
            _ => {}
        }
    }

    /// The keys are those of `Term::index_key`, and none is a box's.
    fn switch(&mut self, subject: Register, exits: &Exits, mut cases: Vec<(u64, Label)>) {
        let (term, refuted) = self.subject(subject, exits);
        cases.sort_by_key(|case| case.0);
        let mut with_tags = |tags: &[u64]| {
            let wanted = cases.iter().filter(|case| tags.contains(&(case.0 & TAG_MASK)));
            Vec::from_iter(wanted.map(|&(key, label)| (key, self.target(label))))
        };
        let (structures, atomics) = (with_tags(&[FUNCTOR]), with_tags(&[INT, ATOM]));
        if let Some(&(_, label)) = cases.iter().find(|case| case.0 == LIST) {
            let (other, known) = (self.builder.create_block(), self.known.clone());
            self.unless_tagged(term, LIST, other);
            self.go_with_list_cell(self.plan.follow(self.here, label), subject, term);
            self.known = known;
            self.builder.switch_to_block(other);
        }
        if !structures.is_empty() {
            let (is_structure, atomic) =
                (self.has_tag(term, STRUCTURE), self.builder.create_block());
            self.unless(is_structure, atomic);
            let functor = self.load(term, -(STRUCTURE as i64));
            self.select(functor, structures, refuted);
            self.builder.switch_to_block(atomic);
        }
        self.select(term, atomics, refuted);
    }

    /// Skips a node that would only test the cell again and take it apart.
    fn go_with_list_cell(&mut self, node: usize, register: Register, cell: Value) {
        let parts = match *self.plan.nodes[node].cursor.instruction() {
            _ if node <= self.here => return self.go_to_node(node),
            GetCons { subject, parts: [Part::New(head), Part::New(tail)] }
                if subject == register =>
            {
                [head, tail]
            }
            MatchCons { subject, first, .. } if subject == register => [first, first + 1],
            _ => return self.go_to_node(node),
        };
        self.load_into(parts, cell, -(LIST as i64));
        self.go_to_node(node + 1);
    }

    /// Gives up if the block is too full. All the words must be written before any other exit.
    pub fn allocate(&mut self, words: usize) -> Value {
        let exit = self.exit();
        self.unless_heap_has_room(words, exit);
        self.take_words(words)
    }

    pub fn unless_heap_has_room(&mut self, words: usize, otherwise: Block) {
        let top = self.builder.use_var(self.top);
        let (end, limit) = if self.plan.way == Way::Relation || words > HEAP_SLACK {
            (self.add(top, WORD * words as i64), self.field(field!(heap.limit)))
        } else if words > self.known.heap_room {
            self.known.heap_room = HEAP_SLACK;
            (top, self.field(field!(network.roomy_heap)))
        } else {
            return;
        };
        let fits = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, limit);
        self.unless(fits, otherwise);
    }

    /// Allocates words that are known to fit.
    pub fn take_words(&mut self, words: usize) -> Value {
        let top = self.builder.use_var(self.top);
        let end = self.add(top, WORD * words as i64);
        self.known.heap_room = self.known.heap_room.saturating_sub(words);
        self.builder.def_var(self.top, end);
        top
    }

    /// Makes a new word a variable.
    pub fn variable_at(&mut self, base: Value, index: usize) -> Value {
        let (unbound, offset) = (self.word(UNBOUND), WORD * index as i64);
        self.store(unbound, base, offset);
        self.add(base, offset + VARIABLE as i64)
    }

    /// Makes new words a compound term.
    pub fn compound_at(&mut self, base: Value, shape: Shape, parts: &[Value]) -> Value {
        let header = shape.map(|functor| self.word(functor.bits()));
        self.store_all(&[header.as_slice(), parts].concat(), base, 0);
        self.add(base, shape.map_or(LIST, |_| STRUCTURE) as i64)
    }

    pub fn compound(&mut self, shape: Shape, parts: &[Value]) -> Value {
        let base = self.allocate(usize::from(shape.is_some()) + parts.len());
        self.compound_at(base, shape, parts)
    }
}

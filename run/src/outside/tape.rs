//! Terms written down in two flat buffers. The thread that reads makes one, with no allocation for
//! each field, and a worker plays it onto its heap.

use entail_base::error::Error;
use entail_base::value::Value;
use entail_heap::{Heap, Term};
use entail_lang::{Atom, HeldAtom};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Each pushes a term. A list or a compound first takes its parts off the stack.
enum Step {
    Integer(i64),
    Float(f64),
    Atom(Atom),
    /// So many of the next bytes of the text.
    String(usize),
    List(usize),
    Compound(Atom, u32),
    Value(Box<Value>),
    Variable,
}

/// A place on a tape.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    steps: usize,
    text: usize,
}

#[derive(Default)]
pub struct Tape {
    steps: Vec<Step>,
    text: String,
    /// Where each whole term ends.
    ends: SmallVec<[Mark; 1]>,
    /// The atoms that it has made from data.
    names: FxHashMap<Box<str>, HeldAtom>,
}

impl Tape {
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn integer(&mut self, value: i64) {
        self.steps.push(Step::Integer(value));
    }

    pub fn float(&mut self, value: f64) {
        self.steps.push(Step::Float(value));
    }

    pub fn atom(&mut self, name: Atom) {
        self.steps.push(Step::Atom(name));
    }

    /// The atom with a name, which lives as long as the tape does.
    pub fn name(&mut self, text: &str) -> Atom {
        let known = self.names.get(text).map(HeldAtom::atom);
        known.unwrap_or_else(|| {
            self.names.entry(text.into()).or_insert(HeldAtom::named(text)).atom()
        })
    }

    pub fn string(&mut self, text: &str) {
        self.text.push_str(text);
        self.steps.push(Step::String(text.len()));
    }

    pub fn list(&mut self, count: usize) {
        self.steps.push(Step::List(count));
    }

    pub fn compound(&mut self, name: Atom, arity: u32) {
        self.steps.push(Step::Compound(name, arity));
    }

    pub fn value(&mut self, value: Value) {
        self.steps.push(Step::Value(Box::new(value)));
    }

    pub fn variable(&mut self) {
        self.steps.push(Step::Variable);
    }

    /// What has been written since the last is one whole term.
    pub fn end_term(&mut self) {
        self.ends.push(Mark { steps: self.steps.len(), text: self.text.len() });
    }

    /// Forgets what has been written since the last whole term.
    pub fn abandon_term(&mut self) {
        let last = self.ends.last().copied().unwrap_or_default();
        self.steps.truncate(last.steps);
        self.text.truncate(last.text);
    }

    /// A tape for each term.
    pub fn split(self) -> Vec<Tape> {
        let (mut steps, mut start) = (self.steps.into_iter(), Mark::default());
        let one = |end: Mark| {
            let mut tape = Tape {
                steps: steps.by_ref().take(end.steps - start.steps).collect(),
                text: self.text[start.text..end.text].into(),
                ends: SmallVec::new(),
                names: FxHashMap::default(),
            };
            for step in &tape.steps {
                if let Step::Atom(name) = step {
                    tape.names.insert(name.as_str().into(), HeldAtom::of(*name));
                }
            }
            tape.end_term();
            start = end;
            tape
        };
        self.ends.into_iter().map(one).collect()
    }

    /// Adds its terms to `stack`.
    pub fn play(&self, heap: &mut Heap, stack: &mut Vec<Term>) -> Result<(), Error> {
        self.play_with_variables(heap, stack).map(drop)
    }

    /// The same, and returns the variables that it has made, in order.
    pub fn play_with_variables(
        &self,
        heap: &mut Heap,
        stack: &mut Vec<Term>,
    ) -> Result<Vec<Term>, Error> {
        let mut variables = Vec::new();
        self.names.values().for_each(|name| _ = heap.atoms.hold(name.clone()));
        let mut text = self.text.as_str();
        for step in &self.steps {
            let (term, taken) = match *step {
                Step::Integer(value) => (heap.integer(value), 0),
                Step::Float(value) => (heap.float(value), 0),
                Step::Atom(name) => (Term::atom(name), 0),
                Step::String(length) => {
                    let own;
                    (own, text) = text.split_at(length);
                    (heap.string(own), 0)
                }
                Step::List(count) => (heap.list(&stack[stack.len() - count..]), count),
                Step::Compound(name, arity) => {
                    (heap.compound(name, &stack[stack.len() - arity as usize..]), arity as usize)
                }
                Step::Value(ref value) => (value.to_term(heap)?, 0),
                Step::Variable => (*variables.push_mut(heap.variable()), 0),
            };
            stack.truncate(stack.len() - taken);
            stack.push(term);
        }
        Ok(variables)
    }
}

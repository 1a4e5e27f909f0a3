//! Sets of facts, and the ways by which facts pass from one to another.
//!
//! A *fact* is one thing that is done to a term: it is told a shape, asked for one, or let be. The fact of a
//! compound term has a set for each part, so a finite graph describes every path into an endless stream.

use std::collections::VecDeque;

use entail_lang::Span;
use smallvec::SmallVec;

use crate::outline::{Outline, Passage, TermId};
use crate::shape::{Shape, Surety};

/// A set that would have more has [`Kind::Unknown`] in their place, which keeps the work linear.
const MOST_FACTS: usize = 160;
/// A set that has this many no longer tells integers apart.
const MOST_VALUES: usize = 12;

pub type SetId = u32;
pub type FactId = u32;
pub type Parts = SmallVec<[SetId; 2]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Tells(Shape),
    Asks(Shape),
    /// Is content with any term, and leaves it as it is.
    Ignores,
    /// The same for the rest of a stream, which does not excuse the messages in it.
    StopsReading,
    /// May do anything.
    Unknown,
    /// The same, by a caller that is not in the program.
    Caller,
}

pub struct Fact {
    pub kind: Kind,
    pub parts: Parts,
    /// The term as it is written, if the fact has one.
    pub term: Option<TermId>,
    pub span: Span,
    /// The goal that was assumed to go on, for this to happen.
    pub assumption: Option<usize>,
}

#[derive(Clone, Copy)]
pub enum Condition {
    /// Something tells it a value that this pattern could match.
    Matches(TermId),
    IsBound,
    SurelyEnds,
    MayHaveKeys,
}

#[derive(Clone, Copy)]
enum Watcher {
    Copy(SetId, Passage),
    Split(u32),
    Gate(u32, Condition),
}

/// Takes the facts of one shape apart.
struct Split {
    by: Kind,
    term: Option<TermId>,
    into: Parts,
}

#[derive(Default)]
struct Set {
    entries: SmallVec<[(FactId, Surety); 2]>,
    /// How many of those the watchers have been given.
    passed: u32,
    watchers: SmallVec<[Watcher; 2]>,
}

pub struct Graph<'a> {
    outline: &'a Outline,
    facts: Vec<Fact>,
    sets: Vec<Set>,
    splits: Vec<Split>,
    /// For each condition, its gate, until it is met.
    conditions: Vec<Option<usize>>,
    /// For each gate, how many of its conditions are not met.
    gates: Vec<usize>,
    changed: VecDeque<SetId>,
    opened: VecDeque<usize>,
}

impl Kind {
    pub fn shape(self) -> Option<Shape> {
        if let Kind::Tells(shape) | Kind::Asks(shape) = self { Some(shape) } else { None }
    }

    pub fn is_unknown(self) -> bool {
        matches!(self, Kind::Unknown | Kind::Caller)
    }

    pub fn may_bind(self) -> bool {
        self.is_unknown() || matches!(self, Kind::Tells(_))
    }
}

impl<'a> Graph<'a> {
    pub fn new(outline: &'a Outline) -> Graph<'a> {
        let (facts, sets, splits, conditions, gates, changed, opened) = Default::default();
        Graph { outline, facts, sets, splits, conditions, gates, changed, opened }
    }

    pub fn size(&self) -> usize {
        self.sets.len()
    }

    pub fn new_set(&mut self) -> SetId {
        self.sets.push(Set::default());
        self.sets.len() as SetId - 1
    }

    pub fn new_fact(&mut self, fact: Fact) -> FactId {
        self.facts.push(fact);
        self.facts.len() as FactId - 1
    }

    pub fn fact(&self, fact: FactId) -> &Fact {
        &self.facts[fact as usize]
    }

    pub fn facts(&self, set: SetId) -> impl Iterator<Item = (&Fact, Surety)> + Clone {
        self.sets[set as usize].entries.iter().map(|&(fact, surety)| (self.fact(fact), surety))
    }

    pub fn has(&self, set: SetId, test: impl Fn(Kind) -> bool) -> bool {
        self.facts(set).any(|it| test(it.0.kind))
    }

    pub fn tells(&self, set: SetId) -> impl Iterator<Item = (Shape, &Fact, Surety)> + Clone {
        self.facts(set).filter_map(|(fact, surety)| match fact.kind {
            Kind::Tells(shape) => Some((shape, fact, surety)),
            _ => None,
        })
    }

    pub fn asks(&self, set: SetId) -> impl Iterator<Item = (Shape, &Fact, Surety)> + Clone {
        self.facts(set).filter_map(|(fact, surety)| match fact.kind {
            Kind::Asks(shape) => Some((shape, fact, surety)),
            _ => None,
        })
    }

    pub fn add(&mut self, set: SetId, id: FactId, surety: Surety) {
        let (fact, entries) = (self.fact(id), &self.sets[set as usize].entries);
        let covers = |&(other, its): &(FactId, Surety)| {
            let known = self.fact(other);
            its >= surety
                && (other == id
                    || known.kind == fact.kind && fact.parts.is_empty() && known.parts.is_empty())
        };
        if entries.iter().any(covers) {
            return;
        }
        let coarser = match fact.kind {
            Kind::Tells(Shape::Int(_)) if entries.len() >= MOST_VALUES => {
                Some(Kind::Tells(Shape::Integer))
            }
            kind if entries.len() >= MOST_FACTS && kind != Kind::Unknown => Some(Kind::Unknown),
            _ => None,
        };
        match coarser {
            Some(kind)
                if self
                    .facts(set)
                    .any(|it| it.0.kind == kind && (it.1 >= surety || kind == Kind::Unknown)) => {}
            Some(kind) => self.add_like(set, kind, id, surety),
            None => {
                self.sets[set as usize].entries.push((id, surety));
                self.changed.push_back(set);
            }
        }
    }

    /// Adds a fact that has no parts, at the place of another.
    fn add_like(&mut self, set: SetId, kind: Kind, model: FactId, surety: Surety) {
        let model = self.fact(model);
        let fact = self.new_fact(Fact { kind, parts: Parts::new(), term: None, ..*model });
        self.add(set, fact, surety);
    }

    pub fn copy(&mut self, from: SetId, to: SetId) {
        self.pass(from, to, Passage::default());
    }

    pub fn pass(&mut self, from: SetId, to: SetId, passage: Passage) {
        self.watch(from, Watcher::Copy(to, passage));
    }

    /// Gives each of `into` what is done to that part of the terms in `from` which are like `by`.
    pub fn split(&mut self, from: SetId, by: Kind, term: Option<TermId>, into: Parts) {
        self.splits.push(Split { by, term, into });
        self.watch(from, Watcher::Split(self.splits.len() as u32 - 1));
    }

    /// Makes a gate, which [`Self::next_gate`] gives once all of these hold. They are numbered from 0.
    pub fn gate(&mut self, conditions: &[(SetId, Condition)]) -> usize {
        let gate = self.gates.len();
        self.gates.push(conditions.len());
        self.opened.extend(conditions.is_empty().then_some(gate));
        for &(set, condition) in conditions {
            self.conditions.push(Some(gate));
            self.watch(set, Watcher::Gate(self.conditions.len() as u32 - 1, condition));
        }
        gate
    }

    /// Passes facts on until a gate opens, or there is no more to pass.
    pub fn next_gate(&mut self) -> Option<usize> {
        while self.opened.is_empty() {
            let id = self.changed.pop_front()? as usize;
            let set = &mut self.sets[id];
            let (entry, watchers) = (set.entries[set.passed as usize], set.watchers.len());
            set.passed += 1;
            (0..watchers).for_each(|index| self.notify(self.sets[id].watchers[index], entry));
        }
        self.opened.pop_front()
    }

    fn watch(&mut self, set: SetId, watcher: Watcher) {
        self.sets[set as usize].watchers.push(watcher);
        for index in 0..self.sets[set as usize].passed {
            self.notify(watcher, self.sets[set as usize].entries[index as usize]);
        }
    }

    fn notify(&mut self, watcher: Watcher, (id, surety): (FactId, Surety)) {
        let kind = self.fact(id).kind;
        match watcher {
            Watcher::Copy(to, passage) => {
                let most = match kind {
                    Kind::Asks(_) => passage.most_sure_ask,
                    Kind::Tells(_) => passage.most_sure_tell,
                    _ => Surety::Always,
                };
                self.add(to, id, surety.min(most));
                if passage.is_contested && matches!(kind, Kind::Asks(shape) if shape.is_open()) {
                    self.add_like(to, Kind::Ignores, id, Surety::Always);
                }
            }
            Watcher::Split(split) => self.take_apart(split as usize, id, surety),
            Watcher::Gate(number, condition) => {
                if self.meets(self.fact(id), surety, condition)
                    && let Some(gate) = self.conditions[number as usize].take()
                {
                    self.gates[gate] -= 1;
                    self.opened.extend((self.gates[gate] == 0).then_some(gate));
                }
            }
        }
    }

    pub fn meets(&self, fact: &Fact, surety: Surety, condition: Condition) -> bool {
        match (condition, fact.kind) {
            (Condition::SurelyEnds, kind) => {
                kind == Kind::Tells(Shape::END) && surety > Surety::Perhaps
            }
            (Condition::MayHaveKeys, Kind::Tells(Shape::EMPTY_MAP)) => false,
            (Condition::Matches(pattern), Kind::Tells(_)) => self.outline.terms[pattern]
                .shape
                .is_some_and(|it| self.agrees(fact, it, Some(pattern))),
            (_, kind) => kind.may_bind(),
        }
    }

    /// Whether a fact can be about a term of this shape. Two terms that are both written out are compared whole,
    /// which keeps one kind of message from another. The cells of a stream are not, as each stands for many.
    pub fn agrees(&self, fact: &Fact, shape: Shape, term: Option<TermId>) -> bool {
        let terms = &self.outline.terms;
        let is_open_ended = |cell: TermId| terms[terms[cell].parts[1]].shape.is_none();
        fact.kind.shape().is_some_and(|it| it.overlaps(shape))
            && fact.term.zip(term).is_none_or(|(one, other)| {
                let are_cells = [one, other].iter().all(|&it| terms[it].shape == Some(Shape::CELL));
                are_cells && (is_open_ended(one) || is_open_ended(other))
                    || self.outline.clash(one, other).is_none()
            })
    }

    fn take_apart(&mut self, split: usize, id: FactId, surety: Surety) {
        let (fact, Split { by, term, into }) = (self.fact(id), &self.splits[split]);
        let (Some(shape), into) = (by.shape(), into.clone()) else { return };
        let kind = match fact.kind {
            kind if kind.is_unknown() => kind,
            Kind::Tells(Shape::Any) | Kind::Asks(Shape::Any) => Kind::Unknown,
            // Only a port's reader gets its messages: other senders and holders never see them.
            kind if shape == Shape::Port && (kind == *by || kind.shape() != Some(Shape::Port)) => {
                return;
            }
            Kind::Ignores | Kind::Asks(Shape::Ground) => fact.kind,
            Kind::Asks(Shape::Expression) if shape.is_function() => fact.kind,
            Kind::StopsReading if shape == Shape::CELL => return self.add(into[1], id, surety),
            _ if fact.parts.is_empty() || !self.agrees(fact, shape, *term) => return,
            kind => {
                let is_conditional = matches!(kind, Kind::Asks(_))
                    && shape != Shape::Port
                    && surety < Surety::Always;
                let most = if is_conditional { Surety::Sometimes } else { Surety::Always };
                let passage =
                    Passage { most_sure_ask: most, most_sure_tell: most, is_contested: false };
                for (part, to) in fact.parts.clone().into_iter().zip(into) {
                    self.pass(part, to, passage);
                }
                return;
            }
        };
        for part in into {
            if kind == self.fact(id).kind {
                self.add(part, id, surety);
            } else if !self.has(part, |it| it == kind) {
                self.add_like(part, kind, id, Surety::Always);
            }
        }
    }
}

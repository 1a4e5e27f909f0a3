//! The answers of tabled predicates. A call is run to its end before it gives any. Calls that
//! depend on each other are run again, from the first of them, until no round adds an answer.

use std::sync::Arc;

use entail_heap::Frozen;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    /// It may have answers from an earlier round.
    #[default]
    ToRun,
    /// It is being run, or has been in this round. It depends on the call with this number.
    Open(usize),
    Complete,
}

#[derive(Default)]
struct Table {
    state: State,
    answers: Vec<Arc<Frozen>>,
    places: FxHashMap<Arc<Frozen>, usize>,
}

/// A call that is being run.
struct Frame {
    table: usize,
    number: usize,
    /// The earliest open call that it has depended on, if any.
    earliest: Option<usize>,
    /// As they were when its round began.
    changes: usize,
    waiting: usize,
}

#[derive(Default)]
pub struct Tables {
    by_call: FxHashMap<Frozen, usize>,
    tables: Vec<Table>,
    frames: Vec<Frame>,
    /// Those that have been run, and will be complete when an earlier call is.
    waiting: Vec<usize>,
    calls: usize,
    changes: usize,
    pub words: usize,
    /// The calls of incremental predicates, and the state of the database that their answers are for.
    incremental: Vec<Frozen>,
    generation: u64,
    /// Tables that are outdated, and those of them that nothing reads any more.
    outdated: Vec<usize>,
    unused: Vec<usize>,
}

impl Tables {
    /// The table of a call, and whether the caller must now run it.
    pub fn enter(&mut self, call: Frozen) -> (usize, bool) {
        let table = *self.by_call.entry(call).or_insert_with_key(|call| {
            self.words += call.words() + size_of::<Table>() / 8;
            self.unused.pop().unwrap_or_else(|| {
                self.tables.push(Table::default());
                self.tables.len() - 1
            })
        });
        let state = self.tables[table].state;
        match state {
            State::Complete => {}
            State::Open(number) => self.depend_on(number),
            State::ToRun => {
                self.calls += 1;
                self.tables[table].state = State::Open(self.calls);
                let (changes, waiting) = (self.changes, self.waiting.len());
                self.frames.push(Frame {
                    table,
                    number: self.calls,
                    earliest: None,
                    changes,
                    waiting,
                });
            }
        }
        (table, state == State::ToRun)
    }

    /// The same for an incremental predicate, when the database has changed `generation` times.
    pub fn enter_incremental(&mut self, call: Frozen, generation: u64) -> (usize, bool) {
        if std::mem::replace(&mut self.generation, generation) != generation {
            self.outdate();
        }
        if !self.by_call.contains_key(&call) {
            self.incremental.push(call.clone());
        }
        self.enter(call)
    }

    fn outdate(&mut self) {
        for call in std::mem::take(&mut self.incremental) {
            match self.by_call.get(&call) {
                Some(&table) if matches!(self.tables[table].state, State::Open(_)) => {
                    self.incremental.push(call)
                }
                Some(&table) => {
                    self.words = self.words.saturating_sub(call.words() + size_of::<Table>() / 8);
                    self.by_call.remove(&call);
                    self.outdated.push(table);
                }
                None => {}
            }
        }
        // A call from outside all tables takes its answers at once, so only one that is being run can be reading.
        if self.is_idle() {
            for table in self.outdated.drain(..) {
                let answers = std::mem::take(&mut self.tables[table]).answers;
                self.words =
                    self.words.saturating_sub(answers.iter().map(|it| it.words() + 4).sum());
                self.unused.push(table);
            }
        }
    }

    pub fn is_idle(&self) -> bool {
        self.frames.is_empty()
    }

    fn depend_on(&mut self, number: usize) {
        if let Some(frame) = self.frames.last_mut() {
            frame.earliest = Some(frame.earliest.map_or(number, |earliest| earliest.min(number)));
        }
    }

    /// Ends a round of the latest call, and says whether it needs another.
    pub fn end_round(&mut self) -> bool {
        let Some(frame) = self.frames.pop() else { return false };
        match frame.earliest {
            Some(earliest) if earliest < frame.number => {
                self.tables[frame.table].state = State::Open(earliest);
                self.waiting.push(frame.table);
                self.depend_on(earliest);
            }
            Some(_) if self.changes != frame.changes => {
                self.release(frame.waiting, State::ToRun);
                self.frames.push(Frame { earliest: None, changes: self.changes, ..frame });
                return true;
            }
            _ => {
                self.waiting.push(frame.table);
                self.release(frame.waiting, State::Complete);
                // Nothing that is still open has seen it incomplete.
                self.changes = frame.changes;
            }
        }
        false
    }

    /// Gives up the latest call, which has raised an exception.
    pub fn abandon(&mut self) {
        if let Some(frame) = self.frames.pop() {
            self.waiting.push(frame.table);
            self.release(frame.waiting, State::ToRun);
        }
    }

    fn release(&mut self, first: usize, state: State) {
        self.waiting.drain(first..).for_each(|table| self.tables[table].state = state);
    }

    /// Makes `answer` the one for `key`. Without one the key is its own answer, and is kept once.
    pub fn add(&mut self, table: usize, key: Frozen, answer: Option<Frozen>) {
        let (Table { answers, places, .. }, key) = (&mut self.tables[table], Arc::new(key));
        let answer = answer.map_or_else(|| key.clone(), Arc::new);
        match places.get(&key) {
            Some(&place) if answers[place] == answer => return,
            Some(&place) => answers[place] = answer,
            None => {
                self.words += answer.words() + 4;
                places.insert(key, answers.len());
                answers.push(answer);
            }
        }
        self.changes += 1;
    }

    pub fn answer_for(&self, table: usize, key: &Frozen) -> Option<Arc<Frozen>> {
        Some(self.answer(table, *self.tables[table].places.get(key)?)?.0)
    }

    /// The answer at a place, and whether it is certainly the last.
    pub fn answer(&self, table: usize, place: usize) -> Option<(Arc<Frozen>, bool)> {
        let Table { state, answers, .. } = &self.tables[table];
        Some((answers.get(place)?.clone(), *state == State::Complete && place + 1 == answers.len()))
    }

    /// Makes later calls start again. The old tables stay, for the calls that are reading them.
    pub fn forget_complete(&mut self) {
        self.by_call.retain(|_, &mut table| self.tables[table].state != State::Complete);
    }
}

//! One predicate's facts. They are grouped by which arguments are ground, so that a fact with
//! variables is still found by its other arguments.
//!
//! A *plain* fact is ground, and is read as its head. Any other is read as `Head :- Goals`, with
//! the list of its constraints.

use std::ops::Range;

use entail_heap::{Frozen, Heap, Term};
use entail_lang::Atom;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::cells::{Cell, Cells};
use super::rows::Rows;
use crate::error::Error;

type Pattern = SmallVec<[Cell; 8]>;

/// Which rounds a lookup sees. None sees the round that is under way.
#[derive(Clone, Copy)]
pub enum Age {
    All,
    New,
    Old,
}

/// The facts that may entail a given one, or that it may entail.
#[derive(Clone, Copy)]
pub enum Kin {
    Wider,
    Narrower,
}

pub struct Relation {
    pub name: Atom,
    pub arity: usize,
    cells: Cells,
    /// The first has the plain facts.
    groups: Vec<Group>,
    words: usize,
}

struct Group {
    ground_columns: Vec<usize>,
    rows: Rows,
    /// The fact of each row, unless they are plain.
    clauses: Vec<Frozen>,
    /// The rows that a later fact entails.
    dropped: FxHashSet<usize>,
    /// The rows of the last round.
    news: Range<usize>,
}

impl Group {
    fn new(ground_columns: Vec<usize>, arity: usize) -> Group {
        Group {
            ground_columns,
            rows: Rows::new(arity),
            clauses: Vec::new(),
            dropped: FxHashSet::default(),
            news: 0..0,
        }
    }

    /// The latest first.
    fn matching(&mut self, pattern: &[Cell], within: Range<usize>) -> SmallVec<[usize; 8]> {
        let columns: SmallVec<[_; 8]> =
            self.ground_columns.iter().copied().filter(|&it| pattern[it] != Cell::OPEN).collect();
        self.rows
            .matching(&columns, pattern, within)
            .filter(|row| !self.dropped.contains(row))
            .collect()
    }
}

impl Relation {
    pub fn new(name: Atom, arity: usize) -> Relation {
        Relation {
            name,
            arity,
            cells: Cells::default(),
            groups: vec![Group::new((0..arity).collect(), arity)],
            words: 0,
        }
    }

    pub fn fact_count(&self) -> usize {
        self.groups.iter().map(|it| it.rows.len() - it.dropped.len()).sum()
    }

    pub fn words(&self) -> usize {
        self.words + self.cells.words
    }

    /// Makes what has been added the news, and says whether there is any.
    pub fn end_round(&mut self) -> bool {
        self.groups.iter_mut().for_each(|it| it.news = it.news.end..it.rows.len());
        self.groups.iter().any(|it| !it.news.is_empty())
    }

    fn pattern(&mut self, heap: &mut Heap, head: Term, keeps: bool) -> Result<Pattern, Error> {
        let arguments =
            head.resolved().as_callable().map(|it| it.1).filter(|it| it.len() == self.arity);
        let arguments = arguments.ok_or_else(|| Error::domain("fact", head))?;
        if keeps && arguments.iter().any(|it| it.resolved().is_compound() && it.is_cyclic()) {
            return Err(Error::expected("acyclic_term", head));
        }
        Ok(arguments.iter().map(|&argument| self.cells.cell(heap, argument, keeps)).collect())
    }

    fn fact(&self, heap: &mut Heap, group: usize, row: usize) -> Term {
        let Group { rows, clauses, .. } = &self.groups[group];
        if let Some(clause) = clauses.get(row) {
            return clause.thaw_with(heap, |_| Term::NIL);
        }
        let arguments: SmallVec<[_; 8]> =
            rows.row(row).iter().map(|&it| self.cells.term(heap, it)).collect();
        heap.compound(self.name, &arguments)
    }

    /// The list of the facts that may unify with `call`.
    pub fn lookup(&mut self, heap: &mut Heap, call: Term, age: Age) -> Result<Term, Error> {
        let (pattern, mut facts) = (self.pattern(heap, call, false)?, Term::NIL);
        for group in (0..self.groups.len()).rev() {
            let news = self.groups[group].news.clone();
            let within = match age {
                Age::All => 0..news.end,
                Age::Old => 0..news.start,
                Age::New => news,
            };
            for row in self.groups[group].matching(&pattern, within) {
                let fact = self.fact(heap, group, row);
                facts = heap.cons(fact, facts);
            }
        }
        Ok(facts)
    }

    /// The list of `fact(Group, Row, Fact)`, of any round.
    pub fn kin(&mut self, heap: &mut Heap, head: Term, kin: Kin) -> Result<Term, Error> {
        let (pattern, mut facts) = (self.pattern(heap, head, false)?, Term::NIL);
        for group in 0..self.groups.len() {
            let Group { ground_columns, rows, .. } = &self.groups[group];
            let (count, shared) = (
                rows.len(),
                ground_columns.iter().filter(|&&it| pattern[it] != Cell::OPEN).count(),
            );
            let needed = match kin {
                Kin::Wider => ground_columns.len(),
                Kin::Narrower => pattern.iter().filter(|&&it| it != Cell::OPEN).count(),
            };
            for row in
                self.groups[group].matching(&pattern, 0..if shared == needed { count } else { 0 })
            {
                let parts =
                    [Term::int(group as i64), Term::int(row as i64), self.fact(heap, group, row)];
                let entry = heap.compound(entail_lang::atom!("fact"), &parts);
                facts = heap.cons(entry, facts);
            }
        }
        Ok(facts)
    }

    /// Adds a ground fact unless it is known. False if it is not ground, or some other is not.
    pub fn add_plain(&mut self, heap: &mut Heap, head: Term) -> Result<bool, Error> {
        if self.groups.len() > 1 {
            return Ok(false);
        }
        let pattern = self.pattern(heap, head, true)?;
        if pattern.contains(&Cell::OPEN) {
            return Ok(false);
        }
        let Group { ground_columns, rows, .. } = &mut self.groups[0];
        let count = rows.len();
        if rows.matching(ground_columns, &pattern, 0..count).next().is_none() {
            self.push(0, &pattern)?;
        }
        Ok(true)
    }

    /// Adds a fact that no other entails.
    pub fn add(&mut self, heap: &mut Heap, head: Term, goals: Term) -> Result<(), Error> {
        let pattern = self.pattern(heap, head, true)?;
        if goals.resolved() == Term::NIL && !pattern.contains(&Cell::OPEN) {
            return self.push(0, &pattern);
        }
        let columns = Vec::from_iter((0..self.arity).filter(|&it| pattern[it] != Cell::OPEN));
        let known = self.groups.iter().skip(1).position(|it| it.ground_columns == columns);
        let group = known.map_or(self.groups.len(), |place| place + 1);
        self.groups.extend(known.is_none().then(|| Group::new(columns, self.arity)));
        let clause = Frozen::new(heap.compound(Atom::NECK, &[head, goals]));
        self.words += clause.words();
        self.groups[group].clauses.push(clause);
        self.push(group, &pattern)
    }

    fn push(&mut self, group: usize, pattern: &[Cell]) -> Result<(), Error> {
        let rows = &mut self.groups[group].rows;
        if rows.len() == Rows::MOST {
            return Err(Error::resource("memory"));
        }
        rows.push(pattern);
        self.words += rows.words_per_row();
        Ok(())
    }

    pub fn drop_fact(&mut self, group: usize, row: usize) {
        if let Some(group) = self.groups.get_mut(group).filter(|it| row < it.rows.len()) {
            group.dropped.insert(row);
        }
    }

    /// The facts at some places, counting through all groups. `None` if that is past the last.
    pub fn part(&self, heap: &mut Heap, mut places: Range<usize>) -> Option<Vec<Term>> {
        let mut facts = None::<Vec<_>>;
        for (group, Group { rows, dropped, .. }) in self.groups.iter().enumerate() {
            for row in places.start..places.end.min(rows.len()) {
                facts
                    .get_or_insert_default()
                    .extend((!dropped.contains(&row)).then(|| self.fact(heap, group, row)));
            }
            places = places.start.saturating_sub(rows.len())..places.end.saturating_sub(rows.len());
        }
        facts
    }
}

//! Ground terms as single words, which are equal just when the terms are.

use entail_heap::{Frozen, Heap, Term};
use entail_lang::Atom;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Cell(i64);

const KIND_BITS: u32 = 2;
const INT: i64 = 0;
const ATOM: i64 = 1;
const INTERNED: i64 = 2;

impl Cell {
    /// Stands for an argument that is not ground.
    pub const OPEN: Cell = Cell(3);
    /// Stands for a ground term that no fact has.
    const ABSENT: Cell = Cell(7);

    #[inline]
    fn of_immediate(term: Term) -> Option<Cell> {
        let atom = || Some(Cell(i64::from(term.as_atom()?.index()) << KIND_BITS | ATOM));
        term.as_small_int().map(|value| Cell(value << KIND_BITS | INT)).or_else(atom)
    }

    /// Its term, or else its place among the interned.
    #[inline]
    fn immediate(self) -> Result<Term, usize> {
        match self.0 & ((1 << KIND_BITS) - 1) {
            INT => Ok(Term::int(self.0 >> KIND_BITS)),
            ATOM => Ok(Term::atom(Atom::from_index((self.0 >> KIND_BITS) as u32))),
            _ => Err((self.0 >> KIND_BITS) as usize),
        }
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Interned {
    Compound(Atom, Box<[Cell]>),
    Boxed(Frozen),
}

/// Each subterm is kept once, so a fact costs only what is new in it.
#[derive(Default)]
pub struct Cells {
    interned: IndexSet<Interned, FxBuildHasher>,
    pub words: usize,
}

/// Facts outlive the heap that they were found on.
#[inline]
fn keep_name(term: Term, keeps: bool) {
    if keeps && let Some((name, _)) = term.as_callable() {
        name.kept();
    }
}

enum Step<T> {
    Enter(T),
    Leave(T),
}

impl Cells {
    /// The term must not be cyclic. Unless `keeps`, one that is new is not remembered.
    #[inline]
    pub fn cell(&mut self, heap: &mut Heap, term: Term, keeps: bool) -> Cell {
        let term = term.resolved();
        match Cell::of_immediate(term) {
            Some(cell) => {
                keep_name(term, keeps);
                cell
            }
            None if term.first_unbound().is_some() => Cell::OPEN,
            None => self.intern(heap, term, keeps),
        }
    }

    fn intern(&mut self, heap: &mut Heap, root: Term, keeps: bool) -> Cell {
        let (mut done, mut steps) = (FxHashMap::default(), vec![Step::Enter(root)]);
        while let Some(step) = steps.pop() {
            let (term, value) = match step {
                Step::Enter(term) if term.is_immediate() => {
                    keep_name(term, keeps);
                    continue;
                }
                Step::Enter(term) if done.contains_key(&term) => continue,
                Step::Enter(term) => {
                    keep_name(term, keeps);
                    // Until it is left, only a cycle can come back to it.
                    done.insert(term, Cell::ABSENT);
                    steps.push(Step::Leave(term));
                    let arguments = term.as_compound().into_iter().flat_map(|it| it.1);
                    steps.extend(arguments.map(|it| Step::Enter(it.resolved())));
                    continue;
                }
                Step::Leave(term) => match term.as_compound() {
                    Some((name, arguments)) => {
                        let cell = |it: &Term| {
                            Cell::of_immediate(it.resolved())
                                .unwrap_or_else(|| done[&it.resolved()])
                        };
                        (term, Interned::Compound(name, arguments.iter().map(cell).collect()))
                    }
                    None => (term, Interned::Boxed(Frozen::new(term))),
                },
            };
            let place = match self.interned.get_index_of(&value) {
                Some(place) => place,
                None if keeps => {
                    self.words += 12
                        + match &value {
                            Interned::Compound(_, cells) => cells.len(),
                            Interned::Boxed(frozen) => frozen.words(),
                        };
                    self.interned.insert_full(value).0
                }
                None => break,
            };
            done.insert(term, Cell((place as i64) << KIND_BITS | INTERNED));
        }
        heap.fuel.pay(done.len());
        done[&root]
    }

    #[inline]
    pub fn term(&self, heap: &mut Heap, cell: Cell) -> Term {
        cell.immediate().unwrap_or_else(|place| self.build(heap, place))
    }

    fn build(&self, heap: &mut Heap, root: usize) -> Term {
        let (mut done, mut steps) = (FxHashMap::default(), vec![Step::Enter(root)]);
        while let Some(step) = steps.pop() {
            let (Step::Enter(place) | Step::Leave(place)) = step;
            match (step, &self.interned[place]) {
                _ if done.contains_key(&place) => {}
                (_, Interned::Boxed(frozen)) => {
                    _ = done.insert(place, frozen.thaw_with(heap, |_| Term::NIL))
                }
                (Step::Enter(_), Interned::Compound(_, cells)) => {
                    steps.push(Step::Leave(place));
                    steps.extend(
                        cells.iter().filter_map(|it| it.immediate().err()).map(Step::Enter),
                    );
                }
                (Step::Leave(_), Interned::Compound(name, cells)) => {
                    let arguments: SmallVec<[_; 4]> = cells
                        .iter()
                        .map(|it| it.immediate().unwrap_or_else(|place| done[&place]))
                        .collect();
                    done.insert(place, heap.compound(*name, &arguments));
                }
            }
        }
        heap.fuel.pay(done.len());
        done[&root]
    }
}

//! A stable merge sort, which can be done a piece at a time. Its items are terms, so it stays on the worker's thread, and
//! collections come between the pieces. The standard library's sort may panic when the order is not total, and that of
//! cyclic terms is not.

use entail_heap::{Parts, Roots, Term};

use crate::criterion::Criterion;
use crate::store::{Store, order_of_keys};

/// A list with fewer items is sorted in one step.
pub(super) const FEWEST_ITEMS: usize = 8192;
/// How many items a piece moves.
pub(super) const PIECE: usize = 8192;

/// Whether a list has so many cells, whatever it ends in.
pub fn is_long_list(list: Term) -> bool {
    let tail = |cell: &Term| cell.as_cons().map(|[_, tail]| tail.resolved());
    std::iter::successors(Some(list.resolved()), tail).nth(FEWEST_ITEMS).is_some()
}

/// A key and its item.
type Keyed = [Term; 2];

/// The list of these items, in order. It is made in one step.
pub fn sorted_at_once(store: &mut dyn Store, keyed: Vec<Keyed>, criterion: Criterion) -> Term {
    store.heap().fuel.pay(keyed.len());
    let mut sorting = Sorting::new(Term::NIL, criterion);
    sorting.parts.rows()[0] = keyed;
    sorting.stage = sorting.begin_pass(1);
    while !sorting.advance(store) {}
    sorting.sorted().unwrap_or(Term::NIL)
}

#[derive(Clone, Copy, Roots)]
enum Stage {
    /// Coming back to the landmark shows a cycle (Brent's method).
    Gathering {
        rest: Term,
        landmark: Term,
    },
    /// Pairs of runs of this width are merged. Of the pair that begins at `start`, so many have gone from each.
    Merging {
        width: usize,
        start: usize,
        taken: [usize; 2],
    },
    Thinning {
        next: usize,
    },
    Building {
        tail: Term,
    },
    Done {
        sorted: Term,
    },
    /// The list lacks an input, or has an error. A sort in one step sees to either.
    GivenUp,
}

#[derive(Roots)]
pub(super) struct Sorting {
    pub criterion: Criterion,
    stage: Stage,
    /// The items of the list, and what the current pass has made of them.
    parts: Parts,
}

impl Sorting {
    pub fn new(list: Term, criterion: Criterion) -> Sorting {
        let stage = Stage::Gathering { rest: list, landmark: Term::NIL };
        Sorting { criterion, stage, parts: Parts::of(list) }
    }

    pub fn list(&self) -> Term {
        self.parts.whole()
    }

    pub fn sorted(&self) -> Option<Term> {
        if let Stage::Done { sorted } = self.stage { Some(sorted) } else { None }
    }

    /// Does a piece, and says whether that was the last.
    pub fn advance(&mut self, store: &mut dyn Store) -> bool {
        self.stage = match self.stage {
            Stage::Gathering { rest, landmark } => self.gather(store.is_shared(), rest, landmark),
            Stage::Merging { width, start, taken } => self.merge(store, width, start, taken),
            Stage::Thinning { next } => self.thin(store, next),
            Stage::Building { tail } => self.build(store, tail),
            ended => ended,
        };
        let has_ended = matches!(self.stage, Stage::Done { .. } | Stage::GivenUp);
        if has_ended {
            self.parts = Parts::of(self.list());
        }
        has_ended
    }

    fn gather(&mut self, must_be_ground: bool, mut rest: Term, mut landmark: Term) -> Stage {
        for _ in 0..PIECE {
            rest = rest.resolved();
            if rest == Term::NIL {
                return self.begin_pass(1);
            }
            let Some([item, tail]) = rest.as_cons().filter(|_| rest != landmark) else {
                return Stage::GivenUp;
            };
            let item = item.resolved();
            match self.criterion.key.of(item) {
                Ok(key) if !must_be_ground || item.first_unbound().is_none() => {
                    self.parts.add([key, item])
                }
                _ => return Stage::GivenUp,
            }
            if self.parts.rows()[0].len().is_power_of_two() {
                landmark = rest;
            }
            rest = tail;
        }
        Stage::Gathering { rest, landmark }
    }

    fn begin_pass(&mut self, width: usize) -> Stage {
        let [items, moved] = self.parts.rows();
        moved.clear();
        moved.reserve(items.len());
        if width < items.len() {
            Stage::Merging { width, start: 0, taken: [0, 0] }
        } else if self.criterion.keeps_duplicates {
            self.begin_building()
        } else {
            Stage::Thinning { next: 0 }
        }
    }

    fn begin_building(&mut self) -> Stage {
        self.parts.rows()[1] = Vec::new();
        Stage::Building { tail: Term::NIL }
    }

    fn merge(
        &mut self,
        store: &dyn Store,
        width: usize,
        mut start: usize,
        mut taken: [usize; 2],
    ) -> Stage {
        let ([items, moved], criterion) = (self.parts.rows(), &self.criterion);
        let is_in_order = |first: &Keyed, second: &Keyed| match criterion.is_descending {
            true => order_of_keys(store, second[0], first[0]).is_le(),
            false => order_of_keys(store, first[0], second[0]).is_le(),
        };
        let goal = items.len().min(moved.len() + PIECE);
        while moved.len() < goal {
            let pair = &items[start..items.len().min(start + 2 * width)];
            let (whole_left, whole_right) = pair.split_at(width.min(pair.len()));
            let (mut left, mut right) = (&whole_left[taken[0]..], &whole_right[taken[1]..]);
            for _ in moved.len()..goal.min(start + pair.len()) {
                let takes_left = match (left, right) {
                    ([first, ..], [second, ..]) => is_in_order(first, second),
                    _ => right.is_empty(),
                };
                moved.extend(if takes_left { &mut left } else { &mut right }.split_off_first());
            }
            (start, taken) = match left.len() + right.len() {
                0 => (start + pair.len(), [0, 0]),
                _ => (start, [whole_left.len() - left.len(), whole_right.len() - right.len()]),
            };
        }
        if goal < items.len() {
            return Stage::Merging { width, start, taken };
        }
        std::mem::swap(items, moved);
        self.begin_pass(2 * width)
    }

    fn thin(&mut self, store: &dyn Store, next: usize) -> Stage {
        let [items, moved] = self.parts.rows();
        for &later in items[next..].iter().take(PIECE) {
            if moved.last().is_none_or(|it| order_of_keys(store, it[0], later[0]).is_ne()) {
                moved.push(later);
            }
        }
        if next + PIECE < items.len() {
            return Stage::Thinning { next: next + PIECE };
        }
        std::mem::swap(items, moved);
        self.begin_building()
    }

    fn build(&mut self, store: &mut dyn Store, tail: Term) -> Stage {
        let [items, _] = self.parts.rows();
        let (heap, first) = (store.heap(), items.len().saturating_sub(PIECE));
        let tail = items.drain(first..).rev().fold(tail, |rest, it| heap.cons(it[1], rest));
        if first > 0 { Stage::Building { tail } } else { Stage::Done { sorted: tail } }
    }
}

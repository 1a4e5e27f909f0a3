//! Rows of cells, with a hash index for each set of columns that a lookup has used.

use std::hash::Hasher;
use std::ops::Range;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxHasher;

use super::cells::Cell;

const NONE: u32 = u32::MAX;

pub struct Rows {
    width: usize,
    len: usize,
    cells: Vec<Cell>,
    indexes: Vec<Index>,
}

/// It is brought up to date when it is used.
struct Index {
    columns: Vec<usize>,
    /// The latest row with each key, and half of the key's hash, so that growing reads no row.
    latest: HashTable<(u32, u32)>,
    /// For each row, the one before it with the same key.
    previous: Vec<u32>,
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Index {
    #[inline]
    fn hash(&self, row: &[Cell]) -> u32 {
        let mut hasher = FxHasher::default();
        self.columns.iter().for_each(|&column| std::hash::Hash::hash(&row[column], &mut hasher));
        (hasher.finish().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
    }
}

impl Rows {
    pub const MOST: usize = NONE as usize;

    pub fn new(width: usize) -> Rows {
        Rows { width, len: 0, cells: Vec::new(), indexes: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// About what one more row takes.
    pub fn words_per_row(&self) -> usize {
        self.width + 2 * self.indexes.len()
    }

    pub fn row(&self, row: usize) -> &[Cell] {
        &self.cells[row * self.width..][..self.width]
    }

    pub fn push(&mut self, row: &[Cell]) {
        self.cells.extend_from_slice(row);
        self.len += 1;
    }

    /// The rows within a range that agree with `pattern` in some columns, the latest first.
    pub fn matching(
        &mut self,
        columns: &[usize],
        pattern: &[Cell],
        within: Range<usize>,
    ) -> impl Iterator<Item = usize> + use<'_> {
        let (mut next, mut previous) = (within.end.wrapping_sub(1), None);
        if !columns.is_empty() && !within.is_empty() {
            let place = self.index(columns);
            let index = &self.indexes[place];
            let hash = index.hash(pattern);
            let agrees = |row: &[Cell]| columns.iter().all(|&it| row[it] == pattern[it]);
            let found = index
                .latest
                .find(spread(hash), |it| it.1 == hash && agrees(self.row(it.0 as usize)));
            (next, previous) = (found.map_or(NONE, |it| it.0) as usize, Some(&index.previous));
        }
        let rows = std::iter::successors(Some(next), move |&row| match previous {
            Some(previous) => previous.get(row).map(|&it| it as usize),
            None => row.checked_sub(1),
        });
        rows.take_while(move |&row| within.start <= row && row < Rows::MOST)
            .filter(move |&row| row < within.end)
    }

    fn index(&mut self, columns: &[usize]) -> usize {
        let place = self.indexes.iter().position(|it| it.columns == columns).unwrap_or_else(|| {
            self.indexes.push(Index {
                columns: columns.into(),
                latest: HashTable::new(),
                previous: Vec::new(),
            });
            self.indexes.len() - 1
        });
        let (index, cells_of) =
            (&mut self.indexes[place], |row: usize| &self.cells[row * self.width..][..self.width]);
        for row in index.previous.len()..self.len {
            let (cells, hash) = (cells_of(row), index.hash(cells_of(row)));
            let agrees = |other: &[Cell]| columns.iter().all(|&it| other[it] == cells[it]);
            let is_same = |it: &(u32, u32)| it.1 == hash && agrees(cells_of(it.0 as usize));
            index.previous.push(
                match index.latest.entry(spread(hash), is_same, |it| spread(it.1)) {
                    Entry::Occupied(mut entry) => {
                        std::mem::replace(&mut entry.get_mut().0, row as u32)
                    }
                    Entry::Vacant(entry) => {
                        entry.insert((row as u32, hash));
                        NONE
                    }
                },
            );
        }
        place
    }
}

//! The LU factors of a sparse matrix, in floating point or modulo a prime. Pivots are chosen to keep them sparse.

/// A pivot is at least this share of the greatest entry in its column.
const THRESHOLD: f64 = 0.1;
/// A smaller entry is taken for a rounding error, and a smaller pivot for a sign of a singular matrix.
const NEGLIGIBLE: f64 = 1e-14;
const LEAST_PIVOT: f64 = 1e-10;

/// Its default is zero.
pub trait Field: Copy + Default + PartialEq {
    fn times(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn inverse(self) -> Self;
    fn magnitude(self) -> f64;
}

impl Field for f64 {
    #[inline]
    fn times(self, other: f64) -> f64 {
        self * other
    }

    #[inline]
    fn minus(self, other: f64) -> f64 {
        self - other
    }

    fn inverse(self) -> f64 {
        self.recip()
    }

    #[inline]
    fn magnitude(self) -> f64 {
        self.abs()
    }
}

pub type Entries<F> = Vec<(u32, F)>;

#[derive(Clone, Debug)]
struct Pivot<F> {
    row: u32,
    column: u32,
    inverse: F,
    /// The multiples of its row that were taken from later ones.
    lower: Entries<F>,
    /// The rest of its row.
    upper: Entries<F>,
}

#[derive(Clone, Debug, Default)]
pub struct Factors<F>(Vec<Pivot<F>>);

/// The rows and the columns that got no pivot.
pub struct Singular {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

/// What is left of a matrix to be factorised.
struct Elimination<F> {
    rows: Vec<Entries<F>>,
    /// The rows in which each column has an entry.
    columns: Vec<Vec<u32>>,
    open_columns: Vec<u32>,
    /// Those that have been seen with one entry, which make no fill.
    lone_columns: Vec<u32>,
    lone_rows: Vec<u32>,
    /// Scratch space: where each column is in the row that is being changed.
    places: Vec<u32>,
}

impl<F: Field> Factors<F> {
    pub fn of<'c>(
        row_count: usize,
        columns: impl Iterator<Item = &'c [(u32, F)]>,
    ) -> Result<Factors<F>, Singular>
    where
        F: 'c,
    {
        let (mut rows, mut lists) = (vec![Vec::new(); row_count], Vec::new());
        for (column, entries) in (0..).zip(columns) {
            let entries = entries.iter().filter(|it| it.1 != F::default());
            entries.clone().for_each(|&(row, value)| rows[row as usize].push((column, value)));
            lists.push(Vec::from_iter(entries.map(|it| it.0)));
        }
        let count = lists.len();
        let mut left = Elimination {
            open_columns: (0..count as u32).collect(),
            lone_columns: (0..count as u32).filter(|&it| lists[it as usize].len() == 1).collect(),
            lone_rows: (0..row_count as u32).filter(|&it| rows[it as usize].len() == 1).collect(),
            places: vec![u32::MAX; count],
            columns: lists,
            rows,
        };
        let pivots = Vec::from_iter(std::iter::from_fn(|| {
            left.choose().map(|(row, column)| left.pivot(row, column))
        }));
        if pivots.len() == row_count && count == row_count {
            return Ok(Factors(pivots));
        }
        let without = |count: usize, side: fn(&Pivot<F>) -> u32| {
            let mut is_used = vec![false; count];
            pivots.iter().for_each(|pivot| is_used[side(pivot) as usize] = true);
            (0..count).filter(|&it| !is_used[it]).collect()
        };
        Err(Singular {
            rows: without(row_count, |it| it.row),
            columns: without(count, |it| it.column),
        })
    }

    /// Solves `matrix × solution = right`, and spoils `right`.
    pub fn solve(&self, right: &mut [F], solution: &mut [F]) {
        for Pivot { row, lower, .. } in &self.0 {
            subtract_multiple(right, right[*row as usize], lower);
        }
        for Pivot { row, column, inverse, upper, .. } in self.0.iter().rev() {
            solution[*column as usize] =
                minus_product(right[*row as usize], upper, solution).times(*inverse);
        }
    }

    /// The same, with the matrix transposed.
    pub fn solve_transposed(&self, right: &mut [F], solution: &mut [F]) {
        for Pivot { row, column, inverse, upper, .. } in &self.0 {
            solution[*row as usize] = right[*column as usize].times(*inverse);
            subtract_multiple(right, solution[*row as usize], upper);
        }
        for Pivot { row, lower, .. } in self.0.iter().rev() {
            solution[*row as usize] = minus_product(solution[*row as usize], lower, solution);
        }
    }
}

#[inline]
pub fn subtract_multiple<F: Field>(vector: &mut [F], factor: F, entries: &[(u32, F)]) {
    if factor != F::default() {
        for &(place, value) in entries {
            vector[place as usize] = vector[place as usize].minus(factor.times(value));
        }
    }
}

#[inline]
pub fn minus_product<F: Field>(start: F, entries: &[(u32, F)], vector: &[F]) -> F {
    entries
        .iter()
        .fold(start, |rest, &(place, value)| rest.minus(value.times(vector[place as usize])))
}

impl<F: Field> Elimination<F> {
    fn entry(&self, row: u32, column: u32) -> F {
        self.rows[row as usize].iter().find(|it| it.0 == column).map_or(F::default(), |it| it.1)
    }

    /// The shortest row whose entry in a column is large enough.
    fn best_row(&self, column: u32) -> Option<u32> {
        let rows = &self.columns[column as usize];
        let sizes = smallvec::SmallVec::<[_; 8]>::from_iter(
            rows.iter().map(|&row| self.entry(row, column).magnitude()),
        );
        let least = sizes.iter().fold(LEAST_PIVOT, |least, size| least.max(THRESHOLD * size));
        let fit = rows.iter().zip(sizes).filter(|it| it.1 >= least).map(|it| *it.0);
        fit.min_by_key(|&row| self.rows[row as usize].len())
    }

    fn choose(&mut self) -> Option<(u32, u32)> {
        loop {
            let column = if let Some(column) = self.lone_columns.pop() {
                column
            } else if let Some(row) = self.lone_rows.pop() {
                match self.rows[row as usize][..] {
                    [(column, value)] if value.magnitude() >= LEAST_PIVOT => {
                        return Some((row, column));
                    }
                    _ => continue,
                }
            } else {
                self.open_columns.retain(|&column| !self.columns[column as usize].is_empty());
                let count = |place: &usize| self.columns[self.open_columns[*place] as usize].len();
                let place = (0..self.open_columns.len()).min_by_key(count)?;
                self.open_columns.swap_remove(place)
            };
            if let Some(row) = self.best_row(column) {
                return Some((row, column));
            }
        }
    }

    fn leave_column(&mut self, row: u32, column: u32) {
        let rows = &mut self.columns[column as usize];
        rows.iter().position(|&it| it == row).map(|place| rows.swap_remove(place));
        self.lone_columns.extend((rows.len() == 1).then_some(column));
    }

    fn pivot(&mut self, row: u32, column: u32) -> Pivot<F> {
        let inverse = self.entry(row, column).inverse();
        let mut upper = std::mem::take(&mut self.rows[row as usize]);
        upper.retain(|it| it.0 != column);
        let others =
            std::mem::take(&mut self.columns[column as usize]).into_iter().filter(|&it| it != row);
        let lower = Vec::from_iter(others.map(|other| {
            let factor = self.entry(other, column).times(inverse);
            self.subtract(other, column, factor, &upper);
            (other, factor)
        }));
        upper.iter().for_each(|it| self.leave_column(row, it.0));
        Pivot { row, column, inverse, lower, upper }
    }

    /// Takes a multiple of the pivot's row from another, which clears `cleared`.
    fn subtract(&mut self, row: u32, cleared: u32, factor: F, upper: &[(u32, F)]) {
        let mut entries = std::mem::take(&mut self.rows[row as usize]);
        (0..).zip(&entries).for_each(|(place, it)| self.places[it.0 as usize] = place);
        for &(column, value) in upper {
            match entries.get_mut(self.places[column as usize] as usize) {
                Some(entry) => entry.1 = entry.1.minus(factor.times(value)),
                None => {
                    entries.push((column, F::default().minus(factor.times(value))));
                    self.columns[column as usize].push(row);
                }
            }
        }
        entries.retain(|&(column, value)| {
            self.places[column as usize] = u32::MAX;
            if column != cleared && value.magnitude() <= NEGLIGIBLE {
                self.leave_column(row, column);
                return false;
            }
            column != cleared
        });
        self.lone_rows.extend((entries.len() == 1).then_some(row));
        self.rows[row as usize] = entries;
    }
}

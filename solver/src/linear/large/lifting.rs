//! Solves a sparse system of integer equations exactly, by Dixon's method: the solution is found a digit at a time in
//! base `PRIME`, with one set of factors modulo that, and is then read as fractions.

use dashu::base::{BitTest, DivRem, Sign, UnsignedAbs};
use dashu::integer::{IBig, UBig};

use super::factors::Factors;
use super::residue::{PRIME, Residue};

/// Numbers over one denominator.
pub struct Fractions {
    pub numerators: Vec<IBig>,
    pub denominator: UBig,
}

pub struct Matrix<'c> {
    columns: Vec<&'c [(u32, &'c IBig)]>,
    factors: Factors<Residue>,
}

impl<'c> Matrix<'c> {
    /// `None` if it is singular, or seems so modulo the prime.
    pub fn new(columns: Vec<&'c [(u32, &'c IBig)]>) -> Option<Matrix<'c>> {
        let reduced = |column: &&[(u32, &IBig)]| {
            Vec::from_iter(column.iter().map(|it| (it.0, Residue::of_integer(it.1))))
        };
        let residues = Vec::from_iter(columns.iter().map(reduced));
        let factors = Factors::of(columns.len(), residues.iter().map(Vec::as_slice)).ok()?;
        Some(Matrix { columns, factors })
    }

    /// Takes the matrix times `vector` from `rest`.
    fn subtract_product(&self, rest: &mut [IBig], vector: &[IBig], is_transposed: bool) {
        for (place, column) in self.columns.iter().enumerate() {
            for &(row, entry) in *column {
                let (from, to) =
                    if is_transposed { (row as usize, place) } else { (place, row as usize) };
                if !vector[from].is_zero() {
                    rest[to] -= entry * &vector[from];
                }
            }
        }
    }

    pub fn solve(&self, right: &[IBig], is_transposed: bool) -> Fractions {
        let (mut rest, mut known) = (right.to_vec(), vec![IBig::ZERO; right.len()]);
        let (mut modulus, mut digits) = (IBig::ONE, vec![Residue(0); right.len()]);
        // The solution is rational, so with enough digits it is found.
        let mut count = 1;
        loop {
            for _ in 0..count {
                let mut residues = Vec::from_iter(rest.iter().map(Residue::of_integer));
                match is_transposed {
                    true => self.factors.solve_transposed(&mut residues, &mut digits),
                    false => self.factors.solve(&mut residues, &mut digits),
                }
                let digits = Vec::from_iter(digits.iter().map(|digit| IBig::from(digit.0)));
                self.subtract_product(&mut rest, &digits, is_transposed);
                rest.iter_mut().for_each(|it| *it /= PRIME);
                known
                    .iter_mut()
                    .zip(digits)
                    .filter(|it| !it.1.is_zero())
                    .for_each(|(sum, digit)| *sum += digit * &modulus);
                modulus *= PRIME;
            }
            if let Some(solution) = as_fractions(&known, &modulus) {
                let mut rest = Vec::from_iter(right.iter().map(|it| it * &solution.denominator));
                self.subtract_product(&mut rest, &solution.numerators, is_transposed);
                if rest.iter().all(IBig::is_zero) {
                    return solution;
                }
            }
            count = 1 + modulus.bit_len() / 61 / 3;
        }
    }
}

/// The fractions with short parts that are congruent to some numbers, if there are any.
fn as_fractions(residues: &[IBig], modulus: &IBig) -> Option<Fractions> {
    let (most_bits, half) = (modulus.bit_len() / 2 - 1, modulus >> 1);
    let (mut denominators, mut parts) = (vec![UBig::ONE], Vec::new());
    for residue in residues {
        let denominator = denominators.last()?;
        let scaled = residue * denominator % modulus;
        let nearest = if scaled > half { &scaled - modulus } else { scaled.clone() };
        if (&nearest).unsigned_abs().bit_len() <= most_bits {
            parts.push((nearest, denominators.len() - 1));
            continue;
        }
        // Euclid's algorithm, stopped half way.
        let (mut rests, mut factors) = ((modulus.clone(), scaled), (IBig::ZERO, IBig::ONE));
        while rests.1.bit_len() > most_bits {
            let (quotient, rest) = rests.0.div_rem(&rests.1);
            let factor = factors.0 - quotient * &factors.1;
            (rests, factors) = ((rests.1, rest), (factors.1, factor));
        }
        let (sign, factor) = factors.1.into_parts();
        denominators.push(Some(denominator * factor).filter(|it| it.bit_len() <= most_bits)?);
        parts.push((
            if sign == Sign::Negative { -rests.1 } else { rests.1 },
            denominators.len() - 1,
        ));
    }
    let denominator = denominators.last()?.clone();
    let factors = Vec::from_iter(denominators.iter().map(|own| &denominator / own));
    Some(Fractions {
        numerators: parts.into_iter().map(|(own, place)| own * &factors[place]).collect(),
        denominator,
    })
}

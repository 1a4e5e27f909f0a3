//! Arithmetic modulo a large prime. It is exact and its numbers never grow, so it is the cheap way to show that a
//! rational number is not zero, and the first step in finding one.

use dashu::integer::IBig;

use super::factors::Field;
use crate::linear::Rational;

pub const PRIME: u64 = (1 << 61) - 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Residue(pub u64);

impl Residue {
    #[inline]
    fn reduced(number: u64) -> Residue {
        Residue(if number >= PRIME { number - PRIME } else { number })
    }

    pub fn of_integer(integer: &IBig) -> Residue {
        let rest = i64::try_from(integer)
            .map_or_else(|_| integer % PRIME as i64, |small| small % PRIME as i64);
        Residue::reduced((rest + PRIME as i64) as u64)
    }

    /// `None` if the prime divides its denominator.
    pub fn of(number: &Rational) -> Option<Residue> {
        let (numerator, denominator) = number.to_big().into_parts();
        match Residue::of_integer(&denominator.into()) {
            Residue(0) => None,
            denominator => Some(Residue::of_integer(&numerator).times(denominator.inverse())),
        }
    }

    /// One that looks random.
    pub fn scattered(seed: usize) -> Residue {
        Residue(fastrand::Rng::with_seed(seed as u64).u64(1..PRIME))
    }
}

impl Field for Residue {
    #[inline]
    fn times(self, other: Residue) -> Residue {
        let product = u128::from(self.0) * u128::from(other.0);
        Residue::reduced((product as u64 & PRIME) + (product >> 61) as u64)
    }

    #[inline]
    fn minus(self, other: Residue) -> Residue {
        Residue::reduced(self.0 + PRIME - other.0)
    }

    fn inverse(self) -> Residue {
        let (mut rests, mut factors) = ((PRIME as i64, self.0 as i64), (0_i64, 1_i64));
        while rests.1 > 1 {
            let quotient = rests.0 / rests.1;
            (rests, factors) = (
                (rests.1, rests.0 - quotient * rests.1),
                (factors.1, factors.0 - quotient * factors.1),
            );
        }
        Residue::reduced((factors.1 + PRIME as i64) as u64)
    }

    #[inline]
    fn magnitude(self) -> f64 {
        if self.0 == 0 { 0.0 } else { 1.0 }
    }
}

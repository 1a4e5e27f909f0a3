//! A number in floating point, with a bound on how far the true one is from it.

use crate::linear::tableau::Index;

/// With smaller factors, a product could be rounded by more than its share.
const LEAST_FACTOR: f64 = 1e-100;

#[derive(Clone, Copy, Debug, Default)]
pub struct Ball {
    pub centre: f64,
    pub radius: f64,
}

impl Ball {
    /// Around a number that has been rounded once.
    pub fn around(centre: f64) -> Ball {
        Ball { centre, radius: centre.abs() * f64::EPSILON + 1e-300 }
    }

    /// A constant and some multiples, whose factors have each been rounded once.
    #[inline]
    pub fn of_sum(constant: f64, terms: &[(Index, f64)], balls: &[Ball]) -> Ball {
        let (mut centre, mut size, mut radius) = (constant, constant.abs(), 0.0);
        for &(index, factor) in terms {
            let ball = balls[index as usize];
            centre += factor * ball.centre;
            size += (factor * ball.centre).abs();
            radius += if factor.abs() >= LEAST_FACTOR {
                factor.abs() * ball.radius
            } else {
                f64::INFINITY
            };
        }
        let rounding = (terms.len() + 4) as f64 * f64::EPSILON;
        Ball { centre, radius: radius + rounding * (size + radius) + 1e-290 }
    }

    /// Whether it is surely less than another. Overflows make this false.
    pub fn is_below(self, other: Ball) -> bool {
        (other.centre - self.centre) * 0.5 > self.radius + other.radius
            && (other.centre - self.centre).is_finite()
    }
}

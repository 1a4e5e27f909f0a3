//! Sines and cosines, which are the commonest functions in loops of floats, at about twice the speed of the C library's.
//!
//! An angle is a whole number of steps round the circle, whose sine and cosine are in a table, and a small rest. That gives
//! some ten bits more than a float has. Where those leave the rounding in doubt, the C library decides (Ziv, 1991).
#![allow(unsafe_code)]

use std::f64::consts::PI;

const STEPS: usize = 256;
/// A step, with the part of pi that `PI` leaves out.
const STEP: Wide = [PI / (STEPS / 2) as f64, 1.224_646_799_147_353_2e-16 / (STEPS / 2) as f64];
/// Below this the rest of an angle is known to within 2^-85, which is little beside a result above its reciprocal.
const LARGEST_ANGLE: f64 = 1_048_576.0;
/// Adding this rounds to an integer, which is then in the low bits.
const TO_INTEGER: f64 = (3u64 << 51) as f64;
/// The error before the last rounding is under 2^-62 of the result, and so under 2^-8 of the distance to a tie.
const MARGIN: f64 = 1.005;

/// A number as the sum of two floats, the second far smaller.
type Wide = [f64; 2];

/// The sine at each step, for a turn and a quarter.
static SINES: [Wide; STEPS + STEPS / 4] = {
    let (mut sines, mut step) = ([[0.0; 2]; _], 0);
    while step < sines.len() {
        sines[step] = sine_at(step);
        step += 1;
    }
    sines
};

#[inline]
pub fn sin(angle: f64) -> f64 {
    turned::<0>(angle)
}

#[inline]
pub fn cos(angle: f64) -> f64 {
    turned::<{ STEPS / 4 }>(angle)
}

/// In line, the compiler would make this call before it knows that it must.
#[cold]
#[inline(never)]
fn slowly<const TURN: usize>(angle: f64) -> f64 {
    if TURN == 0 { angle.sin() } else { angle.cos() }
}

#[inline(always)]
fn quickly<const TURN: usize>(angle: f64) -> f64 {
    turned_sine(angle, TURN).unwrap_or_else(|| slowly::<TURN>(angle))
}

/// The table pays only where the processor multiplies and adds in one instruction.
#[inline(always)]
fn turned<const TURN: usize>(angle: f64) -> f64 {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("fma") {
        // SAFETY: the processor has the instruction.
        return unsafe { fused::<TURN>(angle) };
    }
    if cfg!(target_arch = "aarch64") { quickly::<TURN>(angle) } else { slowly::<TURN>(angle) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "fma")]
extern "C" fn fused<const TURN: usize>(angle: f64) -> f64 {
    quickly::<TURN>(angle)
}

/// The addresses of [`sin`] and [`cos`] as functions of C, for this processor, which they then need not test.
pub fn sine_and_cosine_for_native_code() -> [*const (); 2] {
    extern "C" fn anywhere<const TURN: usize>(angle: f64) -> f64 {
        turned::<TURN>(angle)
    }
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("fma") {
        return [fused::<0> as *const (), fused::<{ STEPS / 4 }> as *const ()];
    }
    [anywhere::<0> as *const (), anywhere::<{ STEPS / 4 }> as *const ()]
}

/// The float that is nearest to the sine of an angle and so many more steps, if that is certain.
#[inline(always)]
fn turned_sine(angle: f64, more_steps: usize) -> Option<f64> {
    (angle.abs() < LARGEST_ANGLE).then_some(())?;
    let rounded = angle.mul_add(1.0 / STEP[0], TO_INTEGER);
    let step = (rounded.to_bits() as usize).wrapping_add(more_steps) % STEPS;
    let ([sine, sine_low], [cosine, cosine_low]) = (SINES[step], SINES[step + STEPS / 4]);
    let steps = rounded - TO_INTEGER;
    // The first is exact.
    let (rest_high, rest_low) = (steps.mul_add(-STEP[0], angle), steps * -STEP[1]);
    let rest = rest_high + rest_low;

    // sin(a + r) = sin a + r cos a + (cos r - 1) sin a + (sin r - r) cos a
    let high = cosine.mul_add(rest_high, sine);
    let low = cosine.mul_add(rest_high, sine - high)
        + cosine_low.mul_add(rest, cosine.mul_add(rest_low, sine_low));
    let square = rest * rest;
    let of_cosine = square.mul_add(square.mul_add(-1.0 / 720.0, 1.0 / 24.0), -1.0 / 2.0);
    let of_sine = square.mul_add(square.mul_add(-1.0 / 5040.0, 1.0 / 120.0), -1.0 / 6.0);
    let tail = square.mul_add(sine.mul_add(of_cosine, cosine * rest * of_sine), low);

    let [result, error] = ordered_sum(high, tail);
    (high.abs() > 1.0 / LARGEST_ANGLE && error.mul_add(MARGIN, result) == result).then_some(result)
}

/// It is exact if the first is zero, or no smaller than the second.
#[inline(always)]
const fn ordered_sum(larger: f64, smaller: f64) -> Wide {
    let sum = larger + smaller;
    [sum, larger - sum + smaller]
}

const fn product(left: Wide, right: Wide) -> Wide {
    let high = left[0] * right[0];
    ordered_sum(high, left[0].mul_add(right[0], -high) + left[0] * right[1] + left[1] * right[0])
}

const fn quotient(dividend: Wide, divisor: f64) -> Wide {
    let high = dividend[0] / divisor;
    ordered_sum(high, ((-high).mul_add(divisor, dividend[0]) + dividend[1]) / divisor)
}

/// By Taylor's series, from its smallest term, in the first quarter of the circle.
const fn sine_at(step: usize) -> Wide {
    let sign = if step % STEPS < STEPS / 2 { 1.0 } else { -1.0 };
    let folded = STEPS / 4 - (step % (STEPS / 2)).abs_diff(STEPS / 4);
    let angle = product(STEP, [folded as f64, 0.0]);
    let (square, mut series, mut power) = (product(angle, angle), [1.0, 0.0], 33.0);
    while power > 1.0 {
        let term = quotient(product(square, series), power * (power - 1.0));
        let [high, low] = ordered_sum(1.0, -term[0]);
        (series, power) = (ordered_sum(high, low - term[1]), power - 2.0);
    }
    let [high, low] = product(angle, series);
    [sign * high, sign * low]
}

#[cfg(test)]
mod tests {
    use dashu::integer::IBig;
    use dashu::rational::RBig;

    use super::*;

    /// The nearest floats to the sine and the cosine, from a series in integers of 300 bits and by doubling the angle.
    fn exactly(angle: f64) -> [f64; 2] {
        const BITS: usize = 300;
        const DOUBLINGS: usize = 30;
        let one = IBig::ONE << BITS;
        let small = (RBig::try_from(angle).unwrap() * RBig::from(&one >> DOUBLINGS)).trunc();
        let (mut parts, mut term) = ([IBig::ZERO, IBig::ZERO], one.clone());
        for power in 0..40 {
            parts[1 - power % 2] += if power % 4 < 2 { term.clone() } else { -&term };
            term = ((term * &small) >> BITS) / (power + 1);
        }
        for _ in 0..DOUBLINGS {
            let [sine, cosine] = &parts;
            parts = [(sine * cosine) >> (BITS - 1), (cosine * cosine - sine * sine) >> BITS];
        }
        parts.map(|it| (RBig::from(it) / RBig::from(one.clone())).to_f64().value())
    }

    #[test]
    fn a_result_is_the_nearest_float_and_few_are_in_doubt() {
        let (mut random, mut doubtful) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..5000 {
            let anywhere = (random.f64() - 0.5) * 2f64.powi(random.i32(-4..22));
            let near_a_step = f64::from(random.i32(-999..999)) * STEP[0] / 2.0;
            let near_a_zero = f64::from(random.i32(..) % 600_000) * PI / 2.0 + random.f64() * 1e-5;
            for angle in [anywhere, near_a_step, near_a_zero] {
                for (turn, exact) in [0, STEPS / 4].into_iter().zip(exactly(angle)) {
                    let found = turned_sine(angle, turn);
                    assert_eq!(found.unwrap_or(exact), exact, "{angle:e}, turned by {turn}");
                    doubtful += usize::from(found.is_none() && angle == anywhere);
                }
            }
        }
        assert!(doubtful < 100, "{doubtful}");
    }

    #[test]
    fn the_edges_are_those_of_the_c_library() {
        for angle in [0.0, -0.0, 1e-310, PI, 1e22, f64::MAX, f64::INFINITY, f64::NAN] {
            let (found, expected) = ([sin(angle), cos(angle)], [angle.sin(), angle.cos()]);
            assert_eq!(format!("{found:?}"), format!("{expected:?}"));
        }
    }
}

//! The coefficients of Krogstad's exponential Runge-Kutta step.

use std::collections::HashMap;

use holstein_numerics::phi;
use num_complex::Complex64;

use super::generator::Block;

/// Row `s` gives stage `s + 1`, or at last the new state, from the state and the derivatives so far.
pub(super) type Tableau = [[Complex64; 5]; 4];

/// One for each block. Many blocks decay alike.
pub(super) fn tableaus(blocks: &[Block], step: f64) -> Vec<Tableau> {
    let mut known = HashMap::new();
    let of_block = |&Block { decay, .. }: &Block| {
        *known.entry([decay.re, decay.im].map(f64::to_bits)).or_insert_with(|| tableau(decay, step))
    };
    blocks.iter().map(of_block).collect()
}

fn tableau(decay: Complex64, h: f64) -> Tableau {
    let (z, zero) = (-decay * h, Complex64::ZERO);
    let ([a1, a2], [b1, b2, b3]) =
        ([1, 2].map(|k| h * phi(k, z / 2.0)), [1, 2, 3].map(|k| h * phi(k, z)));
    let (half, whole, middle) = ((z / 2.0).exp(), z.exp(), 2.0 * b2 - 4.0 * b3);
    [
        [half, a1 / 2.0, zero, zero, zero],
        [half, a1 / 2.0 - a2, a2, zero, zero],
        [whole, b1 - 2.0 * b2, zero, 2.0 * b2, zero],
        [whole, b1 - 3.0 * b2 + 4.0 * b3, middle, middle, 4.0 * b3 - b2],
    ]
}

/// The rates build up from zero within the bath's memory time. A step across all of that would leave a
/// first-order error, so the first is cut into doubling pieces.
pub(super) fn pieces_of_first_step(step: f64, fastest_exponent: f64) -> Vec<f64> {
    let mut pieces = vec![step];
    for _ in 0..(fastest_exponent * step).log2().ceil().clamp(0.0, 8.0) as usize {
        pieces[0] /= 2.0;
        pieces.insert(0, pieces[0]);
    }
    pieces
}

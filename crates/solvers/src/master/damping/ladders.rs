//! The part of the damping that a search for a steady state inverts exactly.
//!
//! A hot coherence `ρ_mn` decays fast, but nearly all of that goes to `ρ_(m±1)(n±1)` and comes
//! back. So each state is linked to the lower one to which it falls most readily. The pairs of
//! states then form trees, on which Gauss's elimination fills in nothing.

use holstein_numerics::{Matrix, SplitMatrix, largest};
use num_complex::Complex64;

/// The links of one sector's states.
pub(super) struct Ladder {
    links: Vec<Link>,
    /// The highest rate along any of them.
    pub fastest: f64,
}

#[derive(Clone, Copy, Default)]
struct Link {
    lower: usize,
    axis: usize,
    /// The entries of that axis's L.
    up: f64,
    down: f64,
}

impl Ladder {
    /// There is an L among the `jumps` for each damped axis.
    pub fn new(jumps: &[Matrix]) -> Self {
        let link = |state: usize| {
            let each = jumps.iter().enumerate().flat_map(|(axis, jump)| {
                (0..state).map(move |lower| Link {
                    lower,
                    axis,
                    up: jump[(state, lower)],
                    down: jump[(lower, state)],
                })
            });
            each.max_by(|a, b| a.down.abs().total_cmp(&b.down.abs())).unwrap_or_default()
        };
        let links: Vec<Link> = (0..jumps[0].rows()).map(link).collect();
        Self { fastest: largest(links.iter().map(|link| link.down.powi(2))), links }
    }
}

/// Solves `(decay + table) ∘ X - (what the links bring to X) = block`. The populations of a density
/// matrix are left to the rate equation, and are set to 0.
pub(super) fn solve(
    block: &mut SplitMatrix,
    [rows, columns]: [&Ladder; 2],
    decay: Complex64,
    table: &SplitMatrix,
    is_density: bool,
) {
    let [height, width] = block.shape();
    let mut values = Matrix::from_fn(height, width, |m, n| block.get(m, n));
    let mut pivots = Matrix::from_fn(height, width, |m, n| decay + table.get(m, n));
    // It gives the pair below, and the rates up from it and down to it.
    let link = |m: usize, n: usize| {
        let (row, column) = (rows.links[m], columns.links[n]);
        let is_cut =
            m.min(n) == 0 || row.axis != column.axis || (is_density && row.lower == column.lower);
        (!is_cut).then_some(((row.lower, column.lower), row.up * column.up, row.down * column.down))
    };
    for n in (0..width).rev() {
        for m in 0..height {
            let inverse = if is_density && m == n { Complex64::ZERO } else { pivots[(m, n)].inv() };
            (pivots[(m, n)], values[(m, n)]) = (inverse, inverse * values[(m, n)]);
            if let Some((below, up, down)) = link(m, n) {
                let passed = down * values[(m, n)];
                values[below] += passed;
                pivots[below] -= up * down * inverse;
            }
        }
    }
    for n in 0..width {
        for m in 0..height {
            let gained = link(m, n).map_or(Complex64::ZERO, |(below, up, _)| up * values[below]);
            values[(m, n)] += pivots[(m, n)] * gained;
            block.set(m, n, values[(m, n)]);
        }
    }
}

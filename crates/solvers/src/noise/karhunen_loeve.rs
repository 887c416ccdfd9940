//! The Karhunen-Loève expansion `W(t) = Σ α_k sqrt(λ_k) φ_k*(t)` of the integrated noise.

use holstein_lanes::{DenseMatrix, Lanes};
use holstein_numerics::{Matrix, hermitian_eigen, largest};
use holstein_physics::Invalid;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::modes::{Cell, Mode};

/// Modes handled together while the covariance is summed, which bounds the memory.
const MODES_AT_ONCE: usize = 512;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Expansion {
    /// For each term, its increments: channel after channel, step after step.
    terms: Vec<Vec<[f64; 2]>>,
    /// The largest share of an increment's variance that the dropped terms had.
    pub error: f64,
}

impl Expansion {
    pub fn new(
        modes: &[Mode],
        cells: &[Cell],
        channels: usize,
        tolerance: f64,
    ) -> Result<Self, Invalid> {
        let (steps, size) = (cells.len(), cells.len() * channels);
        let root_step = |row: usize| cells[row % steps].length.sqrt();
        let mut covariance = Matrix::from_fn(size, size, |_, _| Complex64::ZERO);
        let mut missing = vec![0.0; size];
        for modes in modes.chunks(MODES_AT_ONCE) {
            let mut path = Complex64::ZERO;
            // The factors of sqrt(step) make the integral eigenproblem a Hermitian one.
            let paths = Matrix::from_fn(size, modes.len(), |row, k| {
                let increment = modes[k].increment(row / steps, cells[row % steps]);
                missing[row] += increment.norm_sqr();
                path = if row % steps == 0 { increment } else { path + increment };
                path * root_step(row)
            });
            let part = paths.times(&paths.adjoint());
            covariance = Matrix::from_fn(size, size, |a, b| covariance[(a, b)] + part[(a, b)]);
        }
        let variances: Vec<f64> =
            (0..steps).map(|n| largest((0..channels).map(|r| missing[r * steps + n]))).collect();
        let error = |missing: &[f64]| {
            largest(missing.iter().enumerate().map(|(row, left)| left / variances[row % steps]))
        };
        let (values, vectors) = hermitian_eigen(&covariance)
            .map_err(|error| Invalid::new("bath", error.to_string()))?;
        let mut terms = Vec::new();
        for k in (0..size).rev().take_while(|&k| values[k] > 0.0) {
            if error(&missing) <= tolerance {
                break;
            }
            let path = |row: usize| vectors[(row, k)] * values[k].sqrt() / root_step(row);
            let increments = (0..size)
                .map(|row| if row % steps == 0 { path(row) } else { path(row) - path(row - 1) });
            missing
                .iter_mut()
                .zip(increments.clone())
                .for_each(|(left, increment)| *left -= increment.norm_sqr());
            terms.push(increments.map(|increment| [increment.re, increment.im]).collect());
        }
        Ok(Self { terms, error: error(&missing) })
    }

    pub fn terms(&self) -> usize {
        self.terms.len()
    }

    /// `row` counts the steps of one channel after another.
    pub fn increment(&self, term: usize, row: usize) -> Complex64 {
        let [re, im] = self.terms[term][row];
        Complex64::new(re, im)
    }

    /// The map from the α to one channel's increments, times `scale`.
    pub fn matrix(
        &self,
        lanes: Lanes,
        channel: usize,
        steps: usize,
        scale: Complex64,
    ) -> DenseMatrix {
        DenseMatrix::new(lanes, [steps, self.terms()], |n, k| {
            scale * self.increment(k, channel * steps + n)
        })
    }
}

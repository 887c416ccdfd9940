//! Motion in one sector, `G_k(τ) = exp(-i h_k τ/ε)`, or its kinetic part.

use std::sync::Arc;

use holstein_lanes::{Batch, DenseMatrix, Fourier, Lanes, Multiplier, Table};
use holstein_numerics::Matrix;
use num_complex::Complex64;

use crate::basis::propagator;

pub(super) enum Drift {
    /// On a grid, it is the kinetic phase in momentum space.
    Flight {
        fourier: Arc<Fourier>,
        kinetic: Multiplier,
    },
    /// Between eigenstates, it is a phase for each.
    Phases(Table),
    Dense(DenseMatrix),
    None,
}

impl Drift {
    /// `exp(-i h t/ε)` in a basis, given h and `t/ε`.
    pub fn of_hamiltonian(lanes: Lanes, hamiltonian: &Matrix, scaled_time: f64) -> Self {
        if hamiltonian.nonzero_entries().all(|(row, column, _)| row == column) {
            let phase = |n: usize| Complex64::cis(-hamiltonian[(n, n)] * scaled_time);
            return Self::Phases(lanes.complex_table((0..hamiltonian.rows()).map(phase)));
        }
        let whole = propagator(hamiltonian, scaled_time);
        Self::Dense(DenseMatrix::new(lanes, whole.shape(), |a, b| whole.get(a, b)))
    }

    pub fn apply(&self, batch: &mut Batch, scratch: &mut Batch) {
        match self {
            Self::Flight { fourier, kinetic } => fourier.convolve(batch, kinetic),
            Self::Phases(phases) => batch.multiply(phases),
            Self::None => {}
            Self::Dense(matrix) => {
                matrix.apply(batch, scratch);
                std::mem::swap(batch, scratch);
            }
        }
    }
}

//! V and the absorber, as they act on a batch.

use holstein_lanes::{Batch, DenseMatrix, Lanes, Table};
use holstein_numerics::Matrix;

/// A real matrix, which on a grid is diagonal.
pub(super) enum Linear {
    Diagonal(Table),
    Dense(DenseMatrix),
}

impl Linear {
    pub fn dense(lanes: Lanes, matrix: &Matrix) -> Self {
        Self::Dense(DenseMatrix::new(lanes, [matrix.rows(), matrix.columns()], |a, b| {
            matrix[(a, b)].into()
        }))
    }

    /// `out = self source`.
    pub fn apply(&self, source: &Batch, out: &mut Batch) {
        match self {
            Self::Diagonal(diagonal) => {
                out.copy_from(source);
                out.multiply_real(diagonal);
            }
            Self::Dense(matrix) => matrix.apply(source, out),
        }
    }

    /// `out += scale self source`.
    pub fn add_product(&self, scale: f64, source: &Batch, out: &mut Batch) {
        match self {
            Self::Diagonal(diagonal) => out.add_diagonal_product(scale, diagonal, source),
            Self::Dense(matrix) => matrix.add_product(scale, source, out),
        }
    }
}

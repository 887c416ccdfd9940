//! V and the absorber, as they act on a batch.

use holstein_lanes::{Attenuation, Batch, DenseMatrix, Lanes, PerLane, ScaledSum, Table};
use holstein_numerics::Matrix;

/// A matrix, which on a grid is diagonal.
pub(super) enum Linear {
    Diagonal(Table),
    /// It has the phase of a band that has been shifted.
    ComplexDiagonal(Table),
    Dense(DenseMatrix),
}

pub(super) fn dense(lanes: Lanes, matrix: &Matrix) -> DenseMatrix {
    DenseMatrix::new(lanes, [matrix.rows(), matrix.columns()], |a, b| matrix[(a, b)].into())
}

impl Linear {
    /// `out = self source`.
    pub fn apply(&self, source: &Batch, out: &mut Batch) {
        match self {
            Self::Diagonal(diagonal) => out.set_diagonal_product(diagonal, source),
            Self::ComplexDiagonal(diagonal) => {
                out.copy_from(source);
                out.multiply(diagonal);
            }
            Self::Dense(matrix) => matrix.apply(source, out),
        }
    }

    /// `out += scale self source`.
    pub fn add_product(&self, scale: f64, source: &Batch, out: &mut Batch) {
        match self {
            Self::Diagonal(diagonal) => out.add_diagonal_product(scale, diagonal, source),
            Self::ComplexDiagonal(diagonal) => {
                let mut product = source.clone();
                product.multiply(diagonal);
                out.add_scaled(scale.into(), &product);
            }
            Self::Dense(matrix) => matrix.add_product(scale, source, out),
        }
    }

    /// `out += scale self sum`.
    pub fn add_product_of_sum(
        &self,
        scale: f64,
        sum: ScaledSum,
        scratch: &mut Batch,
        out: &mut Batch,
    ) {
        match self {
            Self::Diagonal(diagonal) => out.add_diagonal_product_of_sum(scale, diagonal, sum),
            Self::ComplexDiagonal(diagonal) => {
                scratch.set_scaled_sum(sum);
                scratch.multiply(diagonal);
                out.add_scaled(scale.into(), scratch);
            }
            Self::Dense(matrix) => matrix.add_product_of_sum(scale, sum, scratch, out),
        }
    }
}

/// The amplitude that the absorber leaves.
pub(super) enum Survival {
    OnGrid(Attenuation),
    InBasis(DenseMatrix),
}

impl Survival {
    /// Returns the probability that is absorbed.
    pub fn apply(&self, psi: &mut Batch, scratch: &mut Batch) -> PerLane<f64> {
        match self {
            Self::OnGrid(attenuation) => attenuation.apply(psi),
            Self::InBasis(matrix) => {
                matrix.apply(psi, scratch);
                std::mem::swap(psi, scratch);
                let (before, after) = (scratch.norms(), psi.norms());
                std::array::from_fn(|lane| before[lane] - after[lane])
            }
        }
    }
}

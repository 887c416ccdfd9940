//! The sum `Σ_k A_k X B_kᵀ` with real A and B, in two products.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatRef, Par};

use super::SplitMatrix;
use crate::Matrix;

/// Square matrices of one size, laid out to act from the left and from the right.
#[derive(Clone, Debug)]
pub struct Sides {
    /// The A, one above the other.
    left: Matrix,
    /// The rows of the Bᵀ, taken from each in turn.
    right: Matrix,
}

impl Sides {
    /// There are as many A as B.
    pub fn new(a: &[Matrix], b: &[Matrix]) -> Self {
        let (count, size) = (a.len(), a[0].rows());
        Self {
            left: Matrix::from_fn(count * size, size, |row, k| a[row / size][(row % size, k)]),
            right: Matrix::from_fn(count * size, size, |row, k| b[row % count][(k, row / count)]),
        }
    }
}

impl SplitMatrix {
    /// `self = Σ_k A_k self B_kᵀ`, with the A of `rows` and the B of `columns`.
    pub fn multiply_on_both_sides(&mut self, rows: &Sides, columns: &Sides, scratch: &mut Self) {
        let (height, inner) = (self.rows, columns.right.rows());
        scratch.reshaped(rows.left.rows(), self.columns);
        for part in 0..2 {
            let (left, right) = (rows.left.view(), columns.right.view());
            matmul(scratch.view_mut(part), Accum::Replace, left, self.view(part), 1.0, Par::Seq);
            // Cut into shorter columns, the products stand side by side.
            let products = MatRef::from_column_major_slice(scratch.planes()[part], height, inner);
            matmul(self.view_mut(part), Accum::Replace, products, right, 1.0, Par::Seq);
        }
    }
}

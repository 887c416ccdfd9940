//! A plain dense matrix.

use std::ops::{Index, IndexMut};

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};
use num_complex::Complex64;

/// A matrix stored column after column.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix<T = f64> {
    rows: usize,
    columns: usize,
    entries: Vec<T>,
}

impl<T: Copy> Matrix<T> {
    /// A matrix with the given entry at each `(row, column)`.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for column in 0..columns {
            entries.extend((0..rows).map(|row| entry(row, column)));
        }
        Self { rows, columns, entries }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One column.
    pub fn column(&self, column: usize) -> &[T] {
        &self.entries[column * self.rows..][..self.rows]
    }

    /// One column.
    pub fn column_mut(&mut self, column: usize) -> &mut [T] {
        &mut self.entries[column * self.rows..][..self.rows]
    }

    pub(crate) fn swap_rows_and_columns(&mut self, a: usize, b: usize) {
        (0..self.columns).for_each(|column| self.column_mut(column).swap(a, b));
        (0..self.rows).for_each(|row| self.entries.swap(a * self.rows + row, b * self.rows + row));
    }

    /// All entries, column after column.
    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// The same entries in the same order, as columns of another length.
    pub fn with_rows(self, rows: usize) -> Self {
        Self { rows, columns: self.entries.len() / rows, ..self }
    }

    /// The transpose.
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    /// The top left corner.
    pub fn corner(&self, rows: usize, columns: usize) -> Self {
        Self::from_fn(rows, columns, |row, column| self[(row, column)])
    }

    pub(crate) fn view(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(&self.entries, self.rows, self.columns)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::from_column_major_slice_mut(&mut self.entries, self.rows, self.columns)
    }

    pub(crate) fn from_view(view: MatRef<'_, T>) -> Self {
        Self::from_fn(view.nrows(), view.ncols(), |row, column| view[(row, column)])
    }
}

fn product<T: ComplexField + Copy + From<f64>>(left: MatRef<T>, right: MatRef<T>) -> Matrix<T> {
    let (rows, columns) = (left.nrows(), right.ncols());
    let mut entries = vec![T::from(0.0); rows * columns];
    let out = MatMut::from_column_major_slice_mut(&mut entries, rows, columns);
    matmul(out, Accum::Replace, left, right, T::from(1.0), Par::Seq);
    Matrix { rows, columns, entries }
}

impl Matrix {
    /// The row, the column and the value of each entry that is not zero.
    pub fn nonzero_entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let nonzero = self.entries.iter().enumerate().filter(|(_, entry)| **entry != 0.0);
        nonzero.map(|(at, &entry)| (at % self.rows, at / self.rows, entry))
    }

    /// `self right`.
    pub fn times(&self, right: &Self) -> Self {
        product(self.view(), right.view())
    }

    /// `selfᵀ right`.
    pub fn transposed_times(&self, right: &Self) -> Self {
        product(self.view().transpose(), right.view())
    }

    /// `selfᵀ diag(diagonal) right`.
    pub fn sandwich(&self, diagonal: &[f64], right: &Self) -> Self {
        let scaled = |row, column| diagonal[row] * right[(row, column)];
        self.transposed_times(&Self::from_fn(right.rows, right.columns, scaled))
    }
}

impl Matrix<Complex64> {
    /// `self right`.
    pub fn times(&self, right: &Self) -> Self {
        product(self.view(), right.view())
    }

    /// The conjugate transpose.
    pub fn adjoint(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)].conj())
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.entries[column * self.rows + row]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.entries[column * self.rows + row]
    }
}

impl Matrix {
    /// `self += factor other`.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for column in 0..self.columns() {
            let pairs = self.column_mut(column).iter_mut().zip(other.column(column));
            pairs.for_each(|(sum, entry)| *sum += factor * entry);
        }
    }
}

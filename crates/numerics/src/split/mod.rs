//! A complex matrix with its real and imaginary parts apart, for the inner loops of solvers.
//!
//! A real matrix times it is one real product, and sums of such matrices need no shuffles.

mod combination;
mod sums;
mod turned;
mod two_sided;

pub use two_sided::Sides;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use num_complex::Complex64;

use crate::decompose::hermitian_eigenvalues;
use crate::vectorised::vectorised;
use crate::{Matrix, NotConverged};

/// The unit in which planes are stored and summed; every vector width divides it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct Run([f64; 32]);

/// A complex matrix: the plane of real parts, column after column, then that of imaginary parts.
#[derive(Clone, Debug, Default)]
pub struct SplitMatrix {
    rows: usize,
    columns: usize,
    runs: Vec<Run>,
}

impl SplitMatrix {
    /// The zero matrix.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, runs: vec![Run::zeroed(); 2 * (rows * columns).div_ceil(32)] }
    }

    /// A matrix with the given entry at each `(row, column)`.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Complex64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for column in 0..columns {
            (0..rows).for_each(|row| matrix.add(row, column, entry(row, column)));
        }
        matrix
    }

    /// A real diagonal matrix.
    pub fn of_diagonal(entries: &[f64]) -> Self {
        Self::from_fn(entries.len(), entries.len(), |a, b| (f64::from(a == b) * entries[a]).into())
    }

    /// Makes it a matrix of another shape, whose entries are still to be set. It keeps its memory.
    #[inline]
    pub fn reshaped(&mut self, rows: usize, columns: usize) -> &mut Self {
        if rows * columns != self.rows * self.columns {
            // The padding must be zero.
            self.runs.clear();
            self.runs.resize(2 * (rows * columns).div_ceil(32), Run::zeroed());
        }
        (self.rows, self.columns) = (rows, columns);
        self
    }

    /// Whether it has no entries.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// The numbers of rows and columns.
    #[inline]
    pub fn shape(&self) -> [usize; 2] {
        [self.rows, self.columns]
    }

    /// Gives both planes with their padding, so that they can be saved.
    pub fn raw(&self) -> &[f64] {
        cast_slice(&self.runs)
    }

    /// Gives both planes with their padding, so that they can be restored.
    pub fn raw_mut(&mut self) -> &mut [f64] {
        cast_slice_mut(&mut self.runs)
    }

    /// The real and the imaginary parts.
    #[inline]
    pub fn planes(&self) -> [&[f64]; 2] {
        let (re, im) = self.runs.split_at(self.runs.len() / 2);
        [re, im].map(|plane| &cast_slice(plane)[..self.rows * self.columns])
    }

    /// The real and the imaginary parts.
    #[inline]
    pub fn planes_mut(&mut self) -> [&mut [f64]; 2] {
        let (half, size) = (self.runs.len() / 2, self.rows * self.columns);
        let (re, im) = self.runs.split_at_mut(half);
        [re, im].map(|plane| &mut cast_slice_mut(plane)[..size])
    }

    /// One entry.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Complex64 {
        let ([re, im], at) = (self.planes(), column * self.rows + row);
        Complex64::new(re[at], im[at])
    }

    /// Adds to one entry.
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: Complex64) {
        let at = column * self.rows + row;
        let [re, im] = self.planes_mut();
        re[at] += value.re;
        im[at] += value.im;
    }

    /// Replaces one entry.
    pub fn set(&mut self, row: usize, column: usize, value: Complex64) {
        let at = column * self.rows + row;
        let [re, im] = self.planes_mut();
        (re[at], im[at]) = (value.re, value.im);
    }

    /// Sets every entry to zero.
    pub fn clear(&mut self) {
        self.runs.fill(Run::zeroed());
    }

    /// The real part of the trace.
    pub fn trace(&self) -> f64 {
        self.planes()[0].iter().step_by(self.rows + 1).sum()
    }

    /// `Re Σ conj(self) other`, which is `Tr(self other)` for Hermitian matrices.
    pub fn inner(&self, other: &Self) -> f64 {
        self.raw().iter().zip(other.raw()).map(|(a, b)| a * b).sum()
    }

    /// The smallest eigenvalue of a Hermitian matrix.
    pub fn smallest_eigenvalue(&self) -> Result<f64, NotConverged> {
        let matrix = Matrix::from_fn(self.rows, self.columns, |row, column| self.get(row, column));
        Ok(hermitian_eigenvalues(&matrix)?[0])
    }

    /// Its conjugate transpose.
    pub fn adjoint(&self) -> Self {
        let mut adjoint = Self::zeros(self.columns, self.rows);
        adjoint.set_adjoint(self);
        adjoint
    }

    /// Its entries, column after column.
    pub fn entries(&self) -> impl Iterator<Item = Complex64> {
        let [re, im] = self.planes();
        re.iter().zip(im).map(|(&re, &im)| Complex64::new(re, im))
    }

    /// `self = source†`.
    pub fn set_adjoint(&mut self, source: &Self) {
        let (rows, columns) = (self.rows, self.columns);
        let ([re, im], [source_re, source_im]) = (self.planes_mut(), source.planes());
        vectorised(
            #[inline(always)]
            || {
                transpose([rows, columns], 1.0, source_re, re);
                transpose([rows, columns], -1.0, source_im, im);
            },
        );
    }

    /// For each `(to, factor, from)`, adds `factor` times column `from` of `source` to column `to`.
    pub fn add_columns(
        &mut self,
        mut moves: impl Iterator<Item = (usize, f64, usize)>,
        source: &Self,
    ) {
        let (rows, sources, mut planes) = (self.rows, source.planes(), self.planes_mut());
        vectorised(
            #[inline(always)]
            || {
                for (to, factor, from) in &mut moves {
                    for (plane, source) in planes.iter_mut().zip(sources) {
                        let columns = plane[to * rows..][..rows]
                            .iter_mut()
                            .zip(&source[from * rows..][..rows]);
                        columns.for_each(|(to, from)| *to += factor * from);
                    }
                }
            },
        );
    }

    /// Multiplies row `r` by entry `r` of the single column `rows`, and column `c` by the
    /// conjugate of entry `c` of `columns`, if given.
    pub fn rotate(&mut self, rows: &Self, columns: Option<&Self>) {
        let (height, [row_re, row_im]) = (self.rows, rows.planes());
        let [re, im] = self.planes_mut();
        vectorised(
            #[inline(always)]
            || {
                let planes = re.chunks_exact_mut(height).zip(im.chunks_exact_mut(height));
                for (column, (re, im)) in planes.enumerate() {
                    let turn = columns.map_or(Complex64::ONE, |own| own.get(column, 0).conj());
                    for ((re, im), (&a, &b)) in re.iter_mut().zip(im).zip(row_re.iter().zip(row_im))
                    {
                        let value = Complex64::new(*re, *im) * (Complex64::new(a, b) * turn);
                        (*re, *im) = (value.re, value.im);
                    }
                }
            },
        );
    }

    /// `self += scale left right`, for a real `left`.
    pub fn add_real_product(&mut self, scale: f64, left: &Matrix, right: &Self) {
        for part in 0..2 {
            matmul(self.view_mut(part), Accum::Add, left.view(), right.view(part), scale, Par::Seq);
        }
    }

    /// `self += scale left right`.
    pub fn add_product(&mut self, scale: f64, left: &Self, right: &Self) {
        self.add_parts(scale, left, [right.view(0), right.view(1)], 1.0);
    }

    /// `self += scale left right†`.
    pub fn add_outer_product(&mut self, scale: f64, left: &Self, right: &Self) {
        self.add_parts(scale, left, [right.view(0).transpose(), right.view(1).transpose()], -1.0);
    }

    fn add_parts(&mut self, scale: f64, left: &Self, right: [MatRef<f64>; 2], imaginary: f64) {
        for (a, b, sign) in [(0, 0, 1.0), (1, 1, -imaginary), (0, 1, imaginary), (1, 0, 1.0)] {
            matmul(
                self.view_mut(a ^ b),
                Accum::Add,
                left.view(a),
                right[b],
                sign * scale,
                Par::Seq,
            );
        }
    }

    fn view(&self, part: usize) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(self.planes()[part], self.rows, self.columns)
    }

    fn view_mut(&mut self, part: usize) -> MatMut<'_, f64> {
        let [rows, columns] = self.shape();
        let [re, im] = self.planes_mut();
        MatMut::from_column_major_slice_mut(if part == 0 { re } else { im }, rows, columns)
    }
}

/// `to = sign fromᵀ`, of this shape. It goes in tiles that the compiler shuffles in registers, and
/// the last of them overlap.
#[inline(always)]
fn transpose([rows, columns]: [usize; 2], sign: f64, from: &[f64], to: &mut [f64]) {
    const TILE: usize = 4;
    if rows.min(columns) < TILE {
        for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)))
        {
            to[column * rows + row] = sign * from[row * columns + column];
        }
        return;
    }
    let starts =
        |size: usize| (0..size.div_ceil(TILE)).map(move |tile| (tile * TILE).min(size - TILE));
    for column in starts(columns) {
        for row in starts(rows) {
            let (from, to) = (&from[row * columns + column..], &mut to[column * rows + row..]);
            let mut tile = [[0.0; TILE]; TILE];
            for (k, line) in tile.iter_mut().enumerate() {
                line.copy_from_slice(&from[k * columns..][..TILE]);
            }
            for k in 0..TILE {
                to[k * rows..][..TILE].copy_from_slice(&[
                    sign * tile[0][k],
                    sign * tile[1][k],
                    sign * tile[2][k],
                    sign * tile[3][k],
                ]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(rows: usize, columns: usize, seed: f64) -> SplitMatrix {
        SplitMatrix::from_fn(rows, columns, |r, c| Complex64::cis(seed * (r * r + 7 * c) as f64))
    }

    #[test]
    fn operations_match_their_definitions() {
        let (a, b, c) = (sample(9, 5, 1.0), sample(5, 6, 2.0), sample(9, 6, 3.0));
        let (rows, columns, z) = (sample(9, 1, 4.0), sample(6, 1, 5.0), Complex64::new(0.3, -2.0));
        let mut adjoint = SplitMatrix::zeros(6, 5);
        adjoint.set_adjoint(&b);
        let mut out = sample(9, 6, 6.0);
        out.set_combination(&[(z, &c)]);
        out.add_combination(&[(z, &c), (Complex64::I, &c)]);
        let mut product = c.clone();
        product.set_product(&a, &b);
        out.add_combination(&[(Complex64::ONE, &product)]);
        out.add_product(1.0, &a, &b);
        out.add_outer_product(3.0, &a, &adjoint);
        out.add_real_product(-1.0, &Matrix::from_fn(9, 5, |r, k| a.get(r, k).re), &b);
        out.rotate(&rows, Some(&columns));
        out.multiply_by_sums(z, &c);
        out.divide_by_sums(2.0 * z, &c);
        for (r, j) in (0..9).flat_map(|r| (0..6).map(move |j| (r, j))) {
            let products: Complex64 =
                (0..5).map(|k| (5.0 * a.get(r, k) - a.get(r, k).re) * b.get(k, j)).sum();
            let sum = (2.0 * z + Complex64::I) * c.get(r, j) + products;
            let ratio = (z + c.get(r, j)) / (2.0 * z + c.get(r, j));
            let expected = rows.get(r, 0) * sum * columns.get(j, 0).conj() * ratio;
            assert!((out.get(r, j) - expected).norm() < 1e-13);
        }
    }
}

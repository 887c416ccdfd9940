//! Products whose rows are then each multiplied by a phase.
//!
//! A hierarchy makes millions of them, between a few dozen states. At that size a general library
//! spends as long on choosing its kernel as on the product. Here the last vector of a column
//! overlaps the one before it, so that no size needs a loop for its remainder.

use holstein_lanes::instruction_set;
use pulp::{Simd, WithSimd};

use super::SplitMatrix;
use crate::Matrix;

/// With more rows, the factors no longer fit in the first cache, and faer's blocking wins.
const MOST_ROWS: usize = 48;

impl SplitMatrix {
    /// `self = diag(phases) source`, where `phases` is a single column.
    pub fn set_turned(&mut self, phases: &Self, source: &Self) {
        instruction_set().dispatch(Turned {
            out: self,
            phases,
            left: Left::Identity,
            right: source,
        });
    }

    /// `self = diag(phases) left right`.
    pub fn set_turned_product(&mut self, phases: &Self, left: &Matrix, right: &Self) {
        if self.rows.max(right.rows) <= MOST_ROWS {
            return instruction_set().dispatch(Turned {
                out: self,
                phases,
                left: Left::Real(left),
                right,
            });
        }
        self.clear();
        self.add_real_product(1.0, left, right);
        self.rotate(phases, None);
    }

    /// `self = left right`.
    pub fn set_product(&mut self, left: &Self, right: &Self) {
        if self.rows.max(right.rows) <= MOST_ROWS {
            let phases = &Self::default();
            return instruction_set().dispatch(Turned {
                out: self,
                phases,
                left: Left::Complex(left),
                right,
            });
        }
        self.clear();
        self.add_product(1.0, left, right);
    }
}

#[derive(Clone, Copy)]
enum Left<'a> {
    Identity,
    Real(&'a Matrix),
    /// It takes the place of the phases too.
    Complex(&'a SplitMatrix),
}

struct Turned<'a> {
    out: &'a mut SplitMatrix,
    phases: &'a SplitMatrix,
    left: Left<'a>,
    right: &'a SplitMatrix,
}

/// Some vectors' worth of rows, by the first row of each. If `SHORT`, there is one, and it has
/// lanes to spare.
#[derive(Clone, Copy)]
struct Rows<S, const VECTORS: usize, const SHORT: bool> {
    simd: S,
    firsts: [usize; VECTORS],
}

impl<S: Simd, const VECTORS: usize, const SHORT: bool> Rows<S, VECTORS, SHORT> {
    #[inline(always)]
    fn load(self, column: &[f64]) -> [S::f64s; VECTORS] {
        let mut vectors = [self.simd.splat_f64s(0.0); VECTORS];
        for (vector, first) in vectors.iter_mut().zip(self.firsts) {
            *vector = match SHORT {
                true => self.simd.partial_load_f64s(column),
                false => S::as_simd_f64s(&column[first..first + S::F64_LANES]).0[0],
            };
        }
        vectors
    }

    #[inline(always)]
    fn store(self, column: &mut [f64], vector: usize, values: S::f64s) {
        let first = self.firsts[vector];
        match SHORT {
            true => self.simd.partial_store_f64s(column, values),
            false => S::as_mut_simd_f64s(&mut column[first..first + S::F64_LANES]).0[0] = values,
        }
    }

    /// Multiplies the real and imaginary `parts` of one column by the phases, and stores them.
    #[inline(always)]
    fn finish(self, work: &mut Turned, column: usize, [x, y]: [[S::f64s; VECTORS]; 2]) {
        let (simd, rows, [a, b]) = (self.simd, work.out.rows, work.phases.planes());
        let (a, b, [re, im]) = (self.load(a), self.load(b), work.out.planes_mut());
        let (re, im) = (&mut re[column * rows..][..rows], &mut im[column * rows..][..rows]);
        for k in 0..VECTORS {
            self.store(re, k, simd.negate_mul_add_e_f64s(b[k], y[k], simd.mul_f64s(a[k], x[k])));
            self.store(im, k, simd.mul_add_e_f64s(b[k], x[k], simd.mul_f64s(a[k], y[k])));
        }
    }

    #[inline(always)]
    fn fill_complex(self, work: &mut Turned, left: &SplitMatrix) {
        let (simd, [inner, columns], [re, im]) =
            (self.simd, work.right.shape(), work.right.planes());
        let (rows, [left_re, left_im]) = (left.rows, left.planes());
        for first in (0..columns).step_by(2) {
            let pair = [first, (first + 1).min(columns - 1)];
            let [a, b] = [&re[pair[0] * inner..][..inner], &im[pair[0] * inner..][..inner]];
            let [c, d] = [&re[pair[1] * inner..][..inner], &im[pair[1] * inner..][..inner]];
            let mut sums = [[[simd.splat_f64s(0.0); VECTORS]; 2]; 2];
            let of_left = left_re.chunks_exact(rows).zip(left_im.chunks_exact(rows));
            for (k, (x, y)) in (0..inner).zip(of_left) {
                let (x, y) = (self.load(x), self.load(y));
                for ([sum_re, sum_im], [re, im]) in
                    sums.iter_mut().zip([[a[k], b[k]], [c[k], d[k]]])
                {
                    let (re, im) = (simd.splat_f64s(re), simd.splat_f64s(im));
                    for v in 0..VECTORS {
                        sum_re[v] = simd.negate_mul_add_e_f64s(
                            y[v],
                            im,
                            simd.mul_add_e_f64s(x[v], re, sum_re[v]),
                        );
                        sum_im[v] =
                            simd.mul_add_e_f64s(y[v], re, simd.mul_add_e_f64s(x[v], im, sum_im[v]));
                    }
                }
            }
            for (column, parts) in pair.into_iter().zip(sums) {
                for (plane, part) in work.out.planes_mut().into_iter().zip(parts) {
                    for (v, values) in part.into_iter().enumerate() {
                        self.store(&mut plane[column * rows..][..rows], v, values);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn fill(self, work: &mut Turned) {
        if let Left::Complex(left) = work.left {
            return self.fill_complex(work, left);
        }
        let (simd, [inner, columns], [re, im]) =
            (self.simd, work.right.shape(), work.right.planes());
        let Left::Real(left) = work.left else {
            for (column, (re, im)) in re.chunks_exact(inner).zip(im.chunks_exact(inner)).enumerate()
            {
                self.finish(work, column, [self.load(re), self.load(im)]);
            }
            return;
        };
        for first in (0..columns).step_by(2) {
            let second = (first + 1).min(columns - 1);
            let lines = [
                &re[first * inner..],
                &im[first * inner..],
                &re[second * inner..],
                &im[second * inner..],
            ];
            let [a, b, c, d] =
                [&lines[0][..inner], &lines[1][..inner], &lines[2][..inner], &lines[3][..inner]];
            let mut sums = [[simd.splat_f64s(0.0); VECTORS]; 4];
            for (k, of_left) in (0..inner).zip(left.entries().chunks_exact(left.rows())) {
                let of_left = self.load(of_left);
                for (sums, entry) in sums.iter_mut().zip([a[k], b[k], c[k], d[k]]) {
                    for (sum, of_left) in sums.iter_mut().zip(of_left) {
                        *sum = simd.mul_add_e_f64s(of_left, simd.splat_f64s(entry), *sum);
                    }
                }
            }
            self.finish(work, first, [sums[0], sums[1]]);
            self.finish(work, second, [sums[2], sums[3]]);
        }
    }
}

impl WithSimd for Turned<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (rows, width) = (self.out.rows, S::F64_LANES);
        if rows < width {
            return Rows::<S, 1, true> { simd, firsts: [0] }.fill(&mut self);
        }
        let (first, mut done) = (|vector: usize| (vector * width).min(rows - width), 0);
        // Three vectors of four sums fill the registers of AVX2.
        loop {
            let firsts = [first(done), first(done + 1), first(done + 2)];
            done += match rows.div_ceil(width) - done {
                0 => return,
                1 => return Rows::<S, 1, false> { simd, firsts: [firsts[0]] }.fill(&mut self),
                2 | 4 => {
                    Rows::<S, 2, false> { simd, firsts: [firsts[0], firsts[1]] }.fill(&mut self);
                    2
                }
                _ => {
                    Rows::<S, 3, false> { simd, firsts }.fill(&mut self);
                    3
                }
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn every_size_gives_the_plain_product() {
        let entry = |a: usize, b: usize| Complex64::new((a + 3 * b) as f64, 1.0).sin();
        for (rows, inner, columns) in
            (1..=MOST_ROWS + 1).map(|rows| (rows, 1 + rows % 7, 1 + rows % 5))
        {
            let left = Matrix::from_fn(rows, inner, |a, b| entry(b, a).re);
            let (right, phases) =
                (SplitMatrix::from_fn(inner, columns, entry), SplitMatrix::from_fn(rows, 1, entry));
            let [mut once, mut twice] =
                [(); 2].map(|()| SplitMatrix::from_fn(rows, columns, entry));
            once.set_turned_product(&phases, &left, &right);
            twice.set_turned(&phases, &once);
            for (a, b) in (0..rows).flat_map(|a| (0..columns).map(move |b| (a, b))) {
                let plain: Complex64 = (0..inner).map(|k| left[(a, k)] * entry(k, b)).sum();
                assert!((once.get(a, b) - entry(a, 0) * plain).norm() < 1e-12);
                assert!((twice.get(a, b) - entry(a, 0).powi(2) * plain).norm() < 1e-12);
            }
        }
    }
}

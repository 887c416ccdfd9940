//! Linear combinations of matrices, each made in one pass.

use bytemuck::{cast_slice, cast_slice_mut};
use holstein_lanes::instruction_set;
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use super::SplitMatrix;

/// So many terms are taken from an iterator for one pass.
const TERMS_IN_A_PASS: usize = 8;

impl SplitMatrix {
    /// `self = Σ factor term`.
    pub fn set_combination(&mut self, terms: &[(Complex64, &Self)]) {
        self.combine(terms, false);
    }

    /// `self += Σ factor term`.
    pub fn add_combination(&mut self, terms: &[(Complex64, &Self)]) {
        self.combine(terms, true);
    }

    /// The same as [`Self::set_combination`], without a list of the terms.
    pub fn set_sum<'a>(&mut self, terms: impl Iterator<Item = (Complex64, &'a Self)>) {
        self.sum(terms, false);
    }

    /// The same as [`Self::add_combination`], without a list of the terms.
    pub fn add_sum<'a>(&mut self, terms: impl Iterator<Item = (Complex64, &'a Self)>) {
        self.sum(terms, true);
    }

    fn sum<'a>(&mut self, mut terms: impl Iterator<Item = (Complex64, &'a Self)>, mut keep: bool) {
        while let Some(first) = terms.next() {
            let (mut pass, mut count) = ([first; TERMS_IN_A_PASS], 1);
            for term in terms.by_ref().take(TERMS_IN_A_PASS - 1) {
                pass[count] = term;
                count += 1;
            }
            self.combine(&pass[..count], keep);
            keep = true;
        }
        if !keep {
            self.clear();
        }
    }

    #[inline]
    fn combine(&mut self, terms: &[(Complex64, &Self)], keep: bool) {
        if terms.iter().all(|(factor, _)| factor.im == 0.0) {
            instruction_set().dispatch(Combination::<true> { out: self, terms, keep });
        } else {
            instruction_set().dispatch(Combination::<false> { out: self, terms, keep });
        }
    }
}

struct Combination<'a, const REAL: bool> {
    out: &'a mut SplitMatrix,
    terms: &'a [(Complex64, &'a SplitMatrix)],
    keep: bool,
}

impl<const REAL: bool> WithSimd for Combination<'_, REAL> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const SUMS: usize = 4;
        let used = (self.out.rows * self.out.columns).div_ceil(SUMS * S::F64_LANES);
        let out = cast_slice_mut::<_, S::f64s>(&mut self.out.runs).as_chunks_mut::<SUMS>().0;
        let half = out.len() / 2;
        for at in 0..used {
            let zeros = [simd.splat_f64s(0.0); SUMS];
            let (mut re, mut im) =
                if self.keep { (out[at], out[half + at]) } else { (zeros, zeros) };
            for (factor, term) in self.terms {
                let term = cast_slice::<_, S::f64s>(&term.runs).as_chunks::<SUMS>().0;
                let (a, b) = (simd.splat_f64s(factor.re), simd.splat_f64s(factor.im));
                let (x, y) = (&term[at], &term[half + at]);
                for k in 0..SUMS {
                    (re[k], im[k]) =
                        (simd.mul_add_e_f64s(a, x[k], re[k]), simd.mul_add_e_f64s(a, y[k], im[k]));
                    if !REAL {
                        re[k] = simd.negate_mul_add_e_f64s(b, y[k], re[k]);
                        im[k] = simd.mul_add_e_f64s(b, x[k], im[k]);
                    }
                }
            }
            (out[at], out[half + at]) = (re, im);
        }
    }
}

//! Kernels that treat each point alone.

use num_complex::Complex64;

use crate::ops::{Cx, Ops};
use crate::{Batch, PerLane, Table};

/// `base + sign factors[at] source`, where each lane has its own factor.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "the formula says what each is")]
pub struct ScaledSum<'a> {
    pub base: &'a Batch,
    pub sign: f64,
    pub factors: &'a Batch,
    pub at: usize,
    pub source: &'a Batch,
}

impl ScaledSum<'_> {
    #[inline(always)]
    fn factor<O: Ops>(self, ops: O) -> Cx<O> {
        ops.rmul(ops.real(self.sign), self.factors.view(ops)[self.at])
    }

    #[inline(always)]
    pub(crate) fn evaluate<O: Ops>(self, ops: O, out: &mut [Cx<O>]) {
        let factor = self.factor(ops);
        let inputs = self.base.view(ops).iter().zip(self.source.view(ops));
        for (value, (&base, &source)) in out.iter_mut().zip(inputs) {
            *value = ops.cfma(factor, source, base);
        }
    }
}

impl Batch {
    /// `self[n] *= factors[n]`, for a complex table.
    pub fn multiply(&mut self, factors: &Table) {
        dispatch!(self.lanes, |ops| {
            for (value, &factor) in self.view_mut(ops).iter_mut().zip(factors.rows(ops)) {
                *value = ops.cmul(*value, ops.csplat(factor));
            }
        });
    }

    /// `self[n] *= factors[n]`, for a real table.
    pub fn multiply_real(&mut self, factors: &Table) {
        dispatch!(self.lanes, |ops| {
            for (value, &factor) in self.view_mut(ops).iter_mut().zip(factors.reals(ops)) {
                *value = ops.rmul(ops.splat(factor), *value);
            }
        });
    }

    /// Multiplies each lane by its own real factor.
    pub fn scale(&mut self, factors: &PerLane<f64>) {
        dispatch!(self.lanes, |ops| {
            let factors = ops.pack(factors);
            for value in self.view_mut(ops) {
                *value = ops.rmul(factors, *value);
            }
        });
    }

    /// `self += factor source`.
    pub fn add_scaled(&mut self, factor: Complex64, source: &Self) {
        dispatch!(self.lanes, |ops| {
            let factor = ops.complex(factor);
            for (value, &source) in self.view_mut(ops).iter_mut().zip(source.view(ops)) {
                *value = ops.cfma(factor, source, *value);
            }
        });
    }

    /// `self = sum`.
    pub fn set_scaled_sum(&mut self, sum: ScaledSum) {
        dispatch!(self.lanes, |ops| sum.evaluate(ops, self.view_mut(ops)));
    }

    /// `self[n] = diagonal[n] source[n]`, for a real table.
    pub fn set_diagonal_product(&mut self, diagonal: &Table, source: &Self) {
        dispatch!(self.lanes, |ops| {
            let inputs = diagonal.reals(ops).iter().zip(source.view(ops));
            for (value, (&factor, &source)) in self.view_mut(ops).iter_mut().zip(inputs) {
                *value = ops.rmul(ops.splat(factor), source);
            }
        });
    }

    /// `self[n] += scale diagonal[n] source[n]`, for a real table.
    pub fn add_diagonal_product(&mut self, scale: f64, diagonal: &Table, source: &Self) {
        dispatch!(self.lanes, |ops| {
            let scale = ops.real(scale);
            let inputs = diagonal.reals(ops).iter().zip(source.view(ops));
            for (value, (&factor, &source)) in self.view_mut(ops).iter_mut().zip(inputs) {
                *value = ops.rfma(ops.mul(scale, ops.splat(factor)), source, *value);
            }
        });
    }

    /// The same with a `sum` as the source, in one pass.
    pub fn add_diagonal_product_of_sum(&mut self, scale: f64, diagonal: &Table, sum: ScaledSum) {
        dispatch!(self.lanes, |ops| {
            let (scale, factor) = (ops.real(scale), sum.factor(ops));
            let parts = sum.base.view(ops).iter().zip(sum.source.view(ops));
            let inputs = diagonal.reals(ops).iter().zip(parts);
            for (value, (&entry, (&base, &source))) in self.view_mut(ops).iter_mut().zip(inputs) {
                let entry = ops.mul(scale, ops.splat(entry));
                *value = ops.rfma(entry, ops.cfma(factor, source, base), *value);
            }
        });
    }

    /// `self = Σ weights[j] terms[j]`, for a complex table.
    pub fn set_combination(&mut self, weights: &Table, terms: &[Self]) {
        /// Enough independent sums to hide the latency of a fused multiply-add.
        const BLOCK: usize = 4;
        dispatch!(self.lanes, |ops| {
            let (blocks, rest) = self.view_mut(ops).as_chunks_mut::<BLOCK>();
            let first_of_rest = blocks.len() * BLOCK;
            for (index, block) in blocks.iter_mut().enumerate() {
                let mut sums = [ops.czero(); BLOCK];
                for (&weight, term) in weights.rows(ops).iter().zip(terms) {
                    let values = &term.view(ops).as_chunks::<BLOCK>().0[index];
                    for k in 0..BLOCK {
                        sums[k] = ops.cfma(ops.csplat(weight), values[k], sums[k]);
                    }
                }
                *block = sums;
            }
            for (index, value) in rest.iter_mut().enumerate() {
                let mut sum = ops.czero();
                for (&weight, term) in weights.rows(ops).iter().zip(terms) {
                    sum = ops.cfma(ops.csplat(weight), term.view(ops)[first_of_rest + index], sum);
                }
                *value = sum;
            }
        });
    }

    /// `self[n] = source[places[n]]`.
    pub fn pick(&mut self, places: &[usize], source: &Self) {
        dispatch!(self.lanes, |ops| {
            let source = source.view(ops);
            for (value, &place) in self.view_mut(ops).iter_mut().zip(places) {
                *value = source[place];
            }
        });
    }

    /// `self[places[n]] = source[n]`, and the rest is 0.
    pub fn spread(&mut self, places: &[usize], source: &Self) {
        self.clear();
        dispatch!(self.lanes, |ops| {
            let values = self.view_mut(ops);
            for (&value, &place) in source.view(ops).iter().zip(places) {
                values[place] = value;
            }
        });
    }

    /// `self[first + n] = factors[n] source[places[n]]`, for a complex table.
    pub fn gather(&mut self, first: usize, factors: &Table, places: &[usize], source: &Self) {
        dispatch!(self.lanes, |ops| {
            let source = source.view(ops);
            let inputs = factors.rows(ops).iter().zip(places);
            for (value, (&factor, &place)) in self.view_mut(ops)[first..].iter_mut().zip(inputs) {
                *value = ops.cmul(ops.csplat(factor), source[place]);
            }
        });
    }
}

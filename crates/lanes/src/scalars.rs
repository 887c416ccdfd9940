//! Kernels for batches whose points are separate numbers, each with its own value in every lane.

use num_complex::Complex64;

use crate::ops::Ops;
use crate::{Batch, PerLane, Table};

impl Batch {
    /// `self[at] = values`.
    pub fn set_point(&mut self, at: usize, values: &PerLane<Complex64>) {
        let (re, im) = (values.map(|value| value.re), values.map(|value| value.im));
        dispatch!(self.lanes, |ops| self.view_mut(ops)[at] = [ops.pack(&re), ops.pack(&im)]);
    }

    /// `self[to] = source[from]`.
    pub fn copy_point(&mut self, to: usize, source: &Self, from: usize) {
        dispatch!(self.lanes, |ops| self.view_mut(ops)[to] = source.view(ops)[from]);
    }

    /// `self[0] += Σ weights[n] source[n]`, for a complex table.
    pub fn add_weighted_sum(&mut self, weights: &Table, source: &Self) {
        dispatch!(self.lanes, |ops| {
            let mut sum = self.view(ops)[0];
            for (&weight, &value) in weights.rows(ops).iter().zip(source.view(ops)) {
                sum = ops.cadd(sum, ops.cmul(ops.csplat(weight), value));
            }
            self.view_mut(ops)[0] = sum;
        });
    }

    /// `self[n] = keep[n] self[n] + gain[n] self[0]` for every later point, for complex tables that
    /// begin at point 1.
    pub fn decay_and_gain_from_first(&mut self, keep: &Table, gain: &Table) {
        dispatch!(self.lanes, |ops| {
            let first = self.view(ops)[0];
            let factors = keep.rows(ops).iter().zip(gain.rows(ops));
            for (value, (&keep, &gain)) in self.view_mut(ops)[1..].iter_mut().zip(factors) {
                *value = ops.cfma(ops.csplat(gain), first, ops.cmul(*value, ops.csplat(keep)));
            }
        });
    }

    /// `self += scale factors[0] source`, where each lane has its own factor.
    pub fn add_lane_scaled(&mut self, scale: f64, factors: &Self, source: &Self) {
        dispatch!(self.lanes, |ops| {
            let factor = ops.rmul(ops.real(scale), factors.view(ops)[0]);
            for (value, &source) in self.view_mut(ops).iter_mut().zip(source.view(ops)) {
                *value = ops.cfma(factor, source, *value);
            }
        });
    }

    /// `self[n] += source[from + n]`, as far as both go.
    pub fn add_tail(&mut self, source: &Self, from: usize) {
        dispatch!(self.lanes, |ops| {
            for (value, &source) in self.view_mut(ops).iter_mut().zip(&source.view(ops)[from..]) {
                *value = ops.cadd(*value, source);
            }
        });
    }
}

//! Transforms of any size, one lane at a time, through rustfft.

use std::sync::Arc;

use num_complex::Complex64;
use pulp::Arch;
use rustfft::{Fft, FftDirection, FftPlanner, FftPlannerScalar};

use crate::{Batch, Lanes};

#[derive(Clone)]
pub(super) struct Fallback {
    /// The forward and inverse transform of each axis.
    axes: Vec<[Arc<dyn Fft<f64>>; 2]>,
}

impl Fallback {
    pub fn new(lanes: Lanes, shape: &[usize]) -> Self {
        // The only vector instructions that rustfft uses on x86-64 are those of `avx2`.
        let (mut scalar, mut vector) = (FftPlannerScalar::new(), FftPlanner::new());
        let mut plan = |size: usize, direction: FftDirection| match lanes.arch {
            Arch::Scalar => scalar.plan_fft(size, direction),
            _ => vector.plan_fft(size, direction),
        };
        let both = |&size: &usize| {
            [FftDirection::Forward, FftDirection::Inverse].map(|way| plan(size, way))
        };
        Self { axes: shape.iter().map(both).collect() }
    }

    /// Transforms forward and, given `factors`, multiplies by them and transforms back.
    pub fn run(&self, batch: &mut Batch, factors: Option<&[Complex64]>) {
        let mut scratch = self.scratch();
        for lane in 0..batch.lanes.width() {
            let mut values = self.transform(batch.lane(lane), 0, &mut scratch);
            if let Some(factors) = factors {
                values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
                values = self.transform(values, 1, &mut scratch);
            }
            batch.set_lane(lane, &values);
        }
    }

    pub fn inverse(&self, batch: &mut Batch) {
        let mut scratch = self.scratch();
        for lane in 0..batch.lanes.width() {
            batch.set_lane(lane, &self.transform(batch.lane(lane), 1, &mut scratch));
        }
    }

    fn scratch(&self) -> Vec<Complex64> {
        let lengths = self.axes.iter().flatten().map(|fft| fft.get_inplace_scratch_len());
        vec![Complex64::ZERO; lengths.max().unwrap_or(0)]
    }

    /// Transforms the last axis and rotates it to the front, once for each axis.
    fn transform(
        &self,
        mut values: Vec<Complex64>,
        direction: usize,
        scratch: &mut [Complex64],
    ) -> Vec<Complex64> {
        for fft in self.axes.iter().rev().map(|pair| &pair[direction]) {
            fft.process_with_scratch(&mut values, scratch);
            let (size, rows) = (fft.len(), values.len() / fft.len());
            if rows > 1 {
                values = (0..values.len()).map(|n| values[n % rows * size + n / rows]).collect();
            }
        }
        values
    }
}

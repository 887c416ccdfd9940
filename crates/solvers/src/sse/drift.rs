//! Motion on one level, `G_k(τ) = exp(-i h_k τ/ε)`, or its kinetic part.

use std::sync::Arc;

use holstein_lanes::{Batch, DenseMatrix, Fourier, Multiplier, Table};
use holstein_physics::discrete::Segment;

use super::wave::Wave;

pub(super) enum Drift {
    /// On a grid: a factor, the kinetic phase in momentum space, and another factor.
    Split {
        before: Option<Table>,
        fourier: Arc<Fourier>,
        kinetic: Multiplier,
        after: Option<Table>,
    },
    /// Between eigenstates.
    Phases(Table),
    Dense(DenseMatrix),
}

impl Drift {
    pub fn apply(&self, batch: &mut Batch, scratch: &mut Batch) {
        match self {
            Self::Split { before, fourier, kinetic, after } => {
                before.iter().for_each(|factors| batch.multiply(factors));
                fourier.convolve(batch, kinetic);
                after.iter().for_each(|factors| batch.multiply(factors));
            }
            Self::Phases(phases) => batch.multiply(phases),
            Self::Dense(matrix) => {
                matrix.apply(batch, scratch);
                std::mem::swap(batch, scratch);
            }
        }
    }
}

/// A symmetric scheme drifts half a step at either end of a segment and whole steps in between.
pub(super) struct Strides<T> {
    pub half: T,
    pub whole: T,
}

impl<T> Strides<T> {
    pub fn new(step: f64, make: impl Fn(f64) -> T) -> Self {
        Self { half: make(step / 2.0), whole: make(step) }
    }

    /// What follows the exchange in step `index`.
    pub fn after(&self, segment: &Segment, index: usize) -> &T {
        if index + 1 == segment.steps { &self.half } else { &self.whole }
    }
}

impl Wave {
    pub fn drift(&mut self, drifts: &[Drift; 2]) {
        for ((drift, psi), scratch) in drifts.iter().zip(&mut self.psi).zip(&mut self.scratch) {
            drift.apply(psi, scratch);
        }
    }
}

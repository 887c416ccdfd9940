//! What a stochastic equation must supply to be run.

use holstein_lanes::{MAX_WIDTH, PerLane};
use holstein_physics::discrete::Segment;

use super::wave::Wave;

/// An equation with its tables, shared by all trajectories.
pub(super) trait Dynamics: Send + Sync {
    /// Starts the batch whose lane 0 is trajectory `first`.
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_>;
}

/// A batch's noise and memory.
pub(super) trait Stepper {
    /// Takes step `index` of `segment`. The wave is at a definite time only after the last.
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize);

    /// The wave was multiplied by `factors`.
    fn rescale(&mut self, _factors: &PerLane<f64>) {}

    /// The flux to the metal at a pause, where it is not an operator's expectation value.
    fn flux(&mut self, _wave: &mut Wave, _pause: usize) -> PerLane<f64> {
        [0.0; MAX_WIDTH]
    }
}

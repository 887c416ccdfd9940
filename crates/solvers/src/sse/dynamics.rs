//! What a stochastic equation must supply to be run.

use holstein_lanes::Batch;
use holstein_lanes::PerLane;
use holstein_physics::discrete::SectorId;
use holstein_physics::discrete::{ByReservoir, Step};

use super::wave::Wave;

/// An equation with its tables, shared by all trajectories.
pub(super) trait Dynamics: Send + Sync {
    /// Starts the batch whose lane 0 is trajectory `first`.
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_>;
}

/// A batch's noise and memory.
pub(super) trait Stepper {
    fn step(&mut self, wave: &mut Wave, step: Step);

    /// The wave was multiplied by `factors`.
    fn rescale(&mut self, _factors: &PerLane<f64>) {}

    /// Hands `change` each vector that the batch holds beside the wave, with its sector. It is
    /// called only between steps that are taken [alone](Step::alone).
    fn for_each_vector(&mut self, _change: &mut dyn FnMut(SectorId, &mut Batch)) {}

    /// The current from each reservoir at a pause, where it is not an operator's expectation value.
    fn currents(&mut self, _wave: &mut Wave, _pause: usize) -> ByReservoir<PerLane<f64>> {
        ByReservoir::default()
    }
}

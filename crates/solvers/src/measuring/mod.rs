//! From a solver's state to the numbers that are reported.

mod absorbed;
mod expectation;
mod marginals;
mod monitors;
mod paces;
mod probes;
mod resolution;
mod spectrometer;
mod stride;
mod white_current;

pub(crate) use absorbed::Absorbed;
pub(crate) use expectation::{BasisMeter, Mean, MeshMeter, MeshState};
pub(crate) use monitors::monitors;
pub(crate) use paces::{Paces, coupling_ratio};
pub(crate) use probes::{CurrentNoise, Probes, Reading};
pub(crate) use resolution::{hidden_phase, unresolved_features};
pub(crate) use spectrometer::Spectrometer;
pub(crate) use stride::stride;

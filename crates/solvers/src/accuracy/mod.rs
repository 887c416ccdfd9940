//! Measures the error of a result. No part of this module is a stable interface.
//!
//! A master equation is solved again with other settings, by its [`Companions`]. An ensemble has a
//! [`Pilot`]: a few trajectories that are run with two settings on the same noise. `embedded` tests
//! its modes with nuclei that are held still. Each gives an [`ErrorEstimate`], which is judged
//! against how far each observable moves.

mod auto;
mod candidate;
mod choice;
mod companion_errors;
mod companions;
pub(crate) mod embedded;
mod embedding;
mod estimate;
mod fit;
mod need;
mod pace;
mod paired;
mod pilot;
mod rounding;
mod scales;
mod slopes;
mod tolerances;
mod variation;

pub use crate::validity::remedies;
pub(crate) use auto::choose_with_pilots;
pub use auto::{Chosen, choose_for_master};
pub use choice::{Automatic, Choice};
pub use companions::{CheckedSetUp, Companions};
pub use estimate::{ErrorEstimate, Value};
pub use paired::{Average, Difference, Draws};
pub use pilot::{Effort, Pilot};
pub use scales::{Span, scales};
pub use slopes::Slopes;
pub use variation::Variation;

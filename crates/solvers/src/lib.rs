//! Solvers for the Anderson-Holstein model. They do no I/O and need no YAML.
//!
//! [`solve`] integrates a master equation. An [`Ensemble`] runs trajectories of a stochastic
//! Schrödinger equation, or classical ones, and trajectory `k` depends only on the seed and `k`.
//!
//! ```
//! use holstein_physics::{Bath, Field, Initial, Model, Problem, Space, State, Times, White};
//! use holstein_solvers::*;
//!
//! let potentials = [Field::of_x("x^2/2")?, Field::of_x("x^2/2 + 0.1*x")?];
//! let problem = Problem::new(
//!     Model::new(0.125, 0.125, potentials, Field::of_x("exp(-10*x^2)")?),
//!     Space::grid(-4.0, 4.0, 128),
//!     Initial::new(State::gaussian(-1.0, 0.5)),
//!     Bath::White(White::new(1.0, 1.0)),
//!     Times::evenly(2.0, 0.02, 3)?,
//! );
//! let lindblad = solve(&problem, &Master::new(MasterEquation::Lindblad), &Unattended)?;
//!
//! let noise = Noise::new(&problem, &NoiseSettings::new(1))?;
//! let ensemble = Ensemble::new(&problem, &Sse::new(SseEquation::Markovian), &noise, &Unattended)?;
//! let sums = ensemble.run(0..400, &[], &Unattended)?.sums;
//!
//! // P0, the first observable, at the last of the three outputs.
//! let estimate = sums.weighted(2, 0);
//! assert!((estimate.mean - lindblad.values[2][0]).abs() < 4.0 * estimate.stderr);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod classical;
mod control;
mod cost;
mod diagnostics;
mod ensemble;
mod master;
mod noise;
mod random;
mod setup;
mod sse;
mod statistics;

use holstein_physics::Invalid;

pub use control::{Control, Unattended};
pub use cost::Cost;
pub use diagnostics::{Diagnostics, Warning};
pub use ensemble::{Chunk, Ensemble, Sample};
pub use master::{Checkpoint, Master, MasterEquation, Solution, solve};
pub use noise::{Correlation, Noise, NoiseMethod, NoiseSettings};
pub use setup::Tolerances;
pub use sse::{Scheme, Sse, SseEquation, Unraveling};
pub use statistics::{Distribution, Estimate, Shape, Sums, critical_z};

/// Why a solver gave no result.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem cannot be solved this way.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// The state became NaN or infinite, or vanished.
    #[error("the state stopped being finite by t = {time:.6}; {cause}")]
    #[non_exhaustive]
    NotFinite {
        /// When it was noticed.
        time: f64,
        /// The likely cause, with its remedy.
        cause: &'static str,
    },
    /// [`Control::interrupted`] asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    fn unstable(time: f64) -> Self {
        let cause = "most likely the step is too long for the coupling, so shorten `time.step`";
        Self::NotFinite { time, cause }
    }
}

//! The Anderson-Holstein model: a molecule with a neutral and a charged level, next to a metal.
//!
//! In place of the charged level it may have several interacting [`Sites`].
//!
//! A [`Problem`] says what to simulate. It does no I/O and solves nothing; `holstein-solvers` does.
//!
//! ```
//! use holstein_physics::{Band, Bath, Field, Initial, Model, Problem, Space, State, Times};
//!
//! let potentials = [Field::of_x("x^2/2")?, Field::of_x("x^2/2 + 0.5*x + 0.3")?];
//! let model = Model::new(0.5, 0.15, potentials, Field::of_x("1 + 0.2*x")?);
//! let band = Band::flat(-3.0, 3.0, 0.5);
//!
//! // Half of the band is filled, so the correlation function c⁻ starts at half its width.
//! let [_, c_minus] = band.correlations(0.5, &[0.0])?[0];
//! assert!((c_minus.re - 3.0).abs() < 1e-9);
//!
//! let initial = Initial::new(State::gaussian(1.0, 0.0));
//! let times = Times::evenly(10.0, 0.02, 11)?;
//! let problem = Problem::new(model, Space::hermite(24), initial, Bath::Band(band), times);
//! problem.check()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// A new kind of observable, bath or state must be met wherever the kinds are told apart.
#![deny(clippy::wildcard_enum_match_arm)]

mod bath;
mod blockade;
mod checks;
mod correlations;
mod damped;
mod damping;
#[doc(hidden)]
pub mod defaults;
#[doc(hidden)]
pub mod discrete;
mod drive;
mod exits;
mod field;
mod invalid;
mod lead;
mod model;
mod observable;
mod pacing;
mod problem;
mod signal;
mod sites;
mod space;
mod spectra;
mod spectroscopy;
mod state;
mod tabulated;
mod times;
#[doc(hidden)]
pub mod units;

pub use bath::{Band, Bath, BathKind, Convention, Density, Orbitals, Rule, White};
pub use damping::Damping;
#[doc(hidden)]
pub use exits::{Exit, Exits};
pub use field::Field;
pub use invalid::Invalid;
pub use lead::Lead;
pub use model::{Level, Model};
#[doc(hidden)]
pub use observable::Curve;
pub use observable::{Observable, Quantity};
#[doc(hidden)]
pub use pacing::Pacing;
pub use problem::Problem;
pub use sites::{Contacts, Pair, Site, Sites};
#[doc(hidden)]
pub use space::lattice;
pub use space::{Axis, Space};
#[doc(hidden)]
pub use spectroscopy::Spectroscopy;
pub use state::{Initial, State};
pub use tabulated::TableOrigin;
pub use times::Times;

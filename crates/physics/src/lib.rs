//! The Anderson-Holstein model: a molecule with a neutral and a charged level, next to a metal.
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

mod bath;
#[doc(hidden)]
pub mod discrete;
mod field;
mod model;
mod observable;
mod problem;
mod space;
mod state;
mod times;

pub use bath::{Band, Bath, Convention, Density, Orbitals, Rule, White};
pub use field::{Field, TableOrigin};
pub use model::{Level, Model};
pub use observable::{Observable, Quantity};
pub use problem::Problem;
pub use space::{Axis, Space};
pub use state::{Initial, State};
pub use times::Times;

/// A setting that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{setting}: {message}")]
#[non_exhaustive]
pub struct Invalid {
    /// The setting, named as in a pipeline file: `model.u0`, `space.points`.
    pub setting: String,
    /// What is wrong and how to mend it.
    pub message: String,
}

impl Invalid {
    /// Blames `setting`.
    pub fn new(setting: impl Into<String>, message: impl Into<String>) -> Self {
        Self { setting: setting.into(), message: message.into() }
    }

    /// Fails unless `holds`.
    pub fn unless(
        holds: bool,
        setting: &str,
        message: impl FnOnce() -> String,
    ) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(setting, message())) }
    }

    pub(crate) fn unless_positive(setting: &str, value: f64) -> Result<(), Self> {
        Self::unless(value > 0.0 && value.is_finite(), setting, || {
            format!("must be greater than 0, but is {value}")
        })
    }

    pub(crate) fn unless_non_negative(setting: &str, value: f64) -> Result<(), Self> {
        Self::unless(value >= 0.0, setting, || format!("must be 0 or more, but is {value}"))
    }

    pub(crate) fn unless_ordered(block: &str, min: f64, max: f64) -> Result<(), Self> {
        Self::unless(min < max && (max - min).is_finite(), &format!("{block}.max"), || {
            format!("must be greater than `min`, but {max} is not above {min}")
        })
    }
}

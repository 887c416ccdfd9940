//! The tolerances of the equations for a band.

use holstein_physics::Invalid;

/// How closely the approximations behind a coloured bath are held.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tolerances {
    /// The relative error allowed in the sum of exponentials for c±.
    pub fit: f64,
    /// The probability that may reach eigenstates that are left out.
    pub truncation: f64,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl Tolerances {
    #[doc(hidden)]
    pub const DEFAULT: Self = Self { fit: 1e-4, truncation: 1e-6 };

    pub(crate) const TIGHTEST_FIT: f64 = 1e-12;

    /// The share of a rate that the blocks left out of a hierarchy may change. That is as much as
    /// the fit may, unless `truncation` asks for more to be kept.
    pub(crate) fn pruning(&self) -> f64 {
        self.fit.min(100.0 * self.truncation)
    }

    pub(crate) fn is_tightest_fit(tolerance: f64) -> bool {
        tolerance < 2.0 * Self::TIGHTEST_FIT
    }

    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless((Self::TIGHTEST_FIT..=0.1).contains(&self.fit), "fit_tolerance", || {
            format!("must be from 1e-12 to 0.1, but is {}", self.fit)
        })?;
        Invalid::unless((0.0..=0.01).contains(&self.truncation), "truncation", || {
            format!("must be from 0 to 0.01, but is {}", self.truncation)
        })
    }
}

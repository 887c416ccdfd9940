//! The choices that go with a stochastic equation.

use holstein_physics::{Bath, Convention, Invalid};

use crate::Tolerances;

/// Which trajectories make up the same mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unraveling {
    /// The equation as written. Its norm is the trajectory's weight.
    Linear,
    /// Noise tilted by the state, so that every weight is 1.
    Normalized,
    /// Quantum jumps.
    Jump,
}

/// How a step of a white bath is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Symmetric splitting, of weak order 2.
    Strang,
    /// Potential, kinetic energy, then Euler-Maruyama, of order 1.
    Euler,
}

/// The choices in force for one problem.
#[derive(Clone, Copy)]
pub(super) struct Options {
    pub unraveling: Unraveling,
    pub scheme: Scheme,
    /// See [`crate::Sse::smooth`].
    pub smooth: bool,
    pub tolerances: Tolerances,
}

impl Options {
    /// For a bath that has no norm-preserving form.
    pub fn check_is_linear(self) -> Result<(), Invalid> {
        Invalid::unless(self.unraveling == Unraveling::Linear, "unraveling", || {
            "only a white bath with `convention: physical` has norm-preserving forms; use `linear`"
                .into()
        })
    }
}

pub(super) fn is_physical_white(bath: &Bath) -> bool {
    matches!(bath, Bath::White(white) if white.convention == Convention::Physical)
}

//! The state at t = 0.

use holstein_formula::Function;
use num_complex::Complex64;

use crate::field::bind;
use crate::{Invalid, Level};

/// The molecule at t = 0. The metal starts in thermal equilibrium.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Initial {
    /// The level that is occupied, unless the molecule has [sites](crate::Sites).
    pub level: Level,
    /// The sites that hold an electron, or with spin the spin orbitals, such as `a_up`. An
    /// eigenstate or a thermal state of the nuclei is one of the potential that they feel
    /// while the electrons stay there.
    pub occupied: Vec<String>,
    /// The state of the nuclei.
    pub state: State,
    #[doc(hidden)]
    pub is_steady: bool,
}

impl Initial {
    /// `state` on the neutral level.
    pub fn new(state: State) -> Self {
        Self { level: Level::INITIAL, occupied: Vec::new(), state, is_steady: false }
    }

    /// The steady state that a master equation has with everything held as at t = 0. The molecule
    /// is then correlated with the metal from the start.
    pub fn steady() -> Self {
        Self { is_steady: true, ..Self::new(State::Eigenstate(0)) }
    }
}

/// A state of the nuclei. It need not be normalised.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum State {
    /// `exp(-(x - q0)²/(4 width²) + i p0 (x - q0)/ε)`.
    #[non_exhaustive]
    Gaussian {
        /// The mean position.
        q0: f64,
        /// The mean momentum.
        p0: f64,
        /// The standard deviation of the position; `sqrt(ε/2)` if `None`.
        width: Option<f64>,
    },
    /// One point of phase space, which only classical nuclei can start from.
    #[non_exhaustive]
    Point {
        /// The position.
        q0: f64,
        /// The momentum.
        p0: f64,
    },
    /// A complex function of the coordinates.
    Formula(Function),
    /// The amplitudes of the basis states or grid points.
    Coefficients(Vec<Complex64>),
    /// Equal amplitudes of all basis states or grid points.
    Uniform,
    /// An eigenstate of the occupied level, counted from 0.
    Eigenstate(usize),
    /// The Boltzmann mixture of the occupied level's eigenstates, at this kT.
    Thermal(f64),
    /// One state for each axis.
    Product(Vec<State>),
}

impl State {
    /// The Gaussian `exp(-(x - q0)²/(2ε) + i p0 (x - q0)/ε)`.
    pub fn gaussian(q0: f64, p0: f64) -> Self {
        Self::Gaussian { q0, p0, width: None }
    }

    /// A Gaussian whose position has the standard deviation `width`.
    pub fn gaussian_of_width(q0: f64, p0: f64, width: f64) -> Self {
        Self::Gaussian { q0, p0, width: Some(width) }
    }

    /// A sharp position and momentum.
    pub fn point(q0: f64, p0: f64) -> Self {
        Self::Point { q0, p0 }
    }

    /// Whether it or one of its factors is a point.
    pub(crate) fn has_a_point(&self) -> bool {
        matches!(self, Self::Point { .. })
            || matches!(self, Self::Product(factors) if factors.iter().any(Self::has_a_point))
    }

    /// The same state, with its formulas as functions of `axes`.
    pub(crate) fn bound_to(&self, axes: &[&str]) -> Result<Self, Invalid> {
        if let Self::Formula(psi) = self {
            return bind(psi, "initial.psi", axes, axes.len()).map(Self::Formula);
        }
        let Self::Product(factors) = self else { return Ok(self.clone()) };
        let factors = factors.iter().zip(axes).map(|(factor, &axis)| factor.bound_to(&[axis]));
        factors.collect::<Result<_, _>>().map(Self::Product)
    }

    pub(crate) fn check(&self, axes: usize) -> Result<(), Invalid> {
        Invalid::unless(axes > 0 || matches!(self, Self::Eigenstate(0)), "initial.kind", || {
            "is a state of the nuclei, and without a `space` there are none; remove it, or add \
             `space` and `model.u0`"
                .into()
        })?;
        match self {
            Self::Gaussian { width, .. } => {
                Invalid::unless(axes == 1, "initial.kind", || {
                    "a `gaussian` has one axis; use `product`, with a state for each axis".into()
                })?;
                Invalid::unless_positive("initial.width", width.unwrap_or(1.0))
            }
            Self::Point { .. } => Invalid::unless(axes == 1, "initial.kind", || {
                "a `point` has one axis; use `product`, with a state for each axis".into()
            }),
            Self::Thermal(kt) => Invalid::unless_non_negative("initial.kT", *kt),
            Self::Product(factors) => {
                let flat = !factors.iter().any(|factor| matches!(factor, Self::Product(_)));
                Invalid::unless(factors.len() == axes && flat, "initial.factors", || {
                    format!("needs one state, which is not a product, for each of the {axes} axes")
                })?;
                factors.iter().try_for_each(|factor| factor.check(1))
            }
            Self::Formula(_) | Self::Coefficients(_) | Self::Uniform | Self::Eigenstate(_) => {
                Ok(())
            }
        }
    }
}

pub(crate) fn point_is_classical() -> Invalid {
    Invalid::new(
        "initial.kind",
        "a `point` has a sharp position and momentum, which only a `classical` stage can have; \
         use a `gaussian`",
    )
}

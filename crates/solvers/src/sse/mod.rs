//! Stochastic Schrödinger equations, with a trajectory in each SIMD lane.
//!
//! ```text
//! dψ0/dt = -(i/ε) h0 ψ0 - i a ξ₊ V ψ1 - a² V M0
//! dψ1/dt = -(i/ε) h1 ψ1 - i a ξ₋ V ψ0 - a² V M1
//! ```
//!
//! The equations differ in the memory terms M. Every scheme alternates a drift under `h_k` with
//! the exchange of an electron.

mod colored;
mod drift;
mod engine;
mod euler;
mod exchange;
mod frame;
mod history;
mod meter;
mod strang;
mod tilt;
mod time_local;
mod wave;

use holstein_physics::{Bath, Convention, Invalid, Problem, Space};

use crate::cost::{Sizes, bytes_for_given_eigenstates, check_eigenproblems};
use crate::setup::{Lambda, Setup};
use crate::{Cost, Error, Tolerances};
pub(crate) use engine::Engine;

/// The most points on which `non_markovian` works between eigenstates and not on the grid itself.
const EIGENSTATES_UP_TO: usize = 2048;

/// Which memory term the equation has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SseEquation {
    /// `M0 = ½ c₋ V ψ0`, for a white bath.
    Markovian,
    /// `M0 = ∫₀ᵗ c⁻(τ) G1(τ) V ψ0(t - τ) dτ`.
    NonMarkovian,
    /// `M0 = Λ⁻(t) ψ0`.
    FiniteHistory,
    /// `M0 = Λ⁻(∞) ψ0`.
    InfiniteHistory,
}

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

/// A stochastic Schrödinger equation and how to solve it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sse {
    /// The equation.
    pub equation: SseEquation,
    /// `None` is `Normalized` for a physical white bath and otherwise `Linear`.
    pub unraveling: Option<Unraveling>,
    /// The scheme.
    pub scheme: Scheme,
    /// Whether wave functions are held in `f32`, which doubles the lanes.
    pub single_precision: bool,
    /// Whether `Normalized` trajectories depend smoothly on the settings. It is slower, and has the
    /// same law, but lets two runs be compared on common noise.
    pub smooth: bool,
    /// For a band.
    pub tolerances: Tolerances,
}

fn is_physical_white(bath: &Bath) -> bool {
    matches!(bath, Bath::White(white) if white.convention == Convention::Physical)
}

impl Sse {
    /// The equation with default settings.
    pub fn new(equation: SseEquation) -> Self {
        Self {
            equation,
            unraveling: None,
            scheme: Scheme::Strang,
            single_precision: false,
            smooth: false,
            tolerances: Tolerances::default(),
        }
    }

    /// The unraveling in force for a bath.
    pub fn unraveling_for(&self, bath: &Bath) -> Unraveling {
        self.unraveling.unwrap_or(if is_physical_white(bath) {
            Unraveling::Normalized
        } else {
            Unraveling::Linear
        })
    }

    /// Whether the problem is solved between truncated eigenstates, so that `truncation` matters.
    pub fn truncates(&self, problem: &Problem) -> bool {
        let on_grid = match &problem.space {
            Space::Grid(axes) => {
                axes.len() > 1
                    || axes[0].points > EIGENSTATES_UP_TO
                    || problem.model.absorber.is_some()
            }
            _ => false,
        };
        match self.equation {
            SseEquation::Markovian => false,
            SseEquation::NonMarkovian => !on_grid,
            _ => true,
        }
    }

    /// Refuses a combination that makes no sense, and names the alternative.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        self.tolerances.check()?;
        let refuse = |setting, message: &str| Err(Invalid::new(setting, message));
        match (&problem.bath, self.equation) {
            (Bath::White(_), SseEquation::Markovian) => {}
            (Bath::White(_), _) => {
                return refuse(
                    "equation",
                    "a white bath has no memory; use `markovian`, or a band such as `bath: {kind: flat, …}`",
                );
            }
            (_, SseEquation::Markovian) => {
                return refuse(
                    "equation",
                    "`markovian` needs a white bath, and this one has memory; use `infinite_history`, its \
                     Markovian limit, or `finite_history` or `non_markovian`",
                );
            }
            (Bath::Band(band), SseEquation::InfiniteHistory) if band.orbitals.is_some() => {
                return refuse(
                    "equation",
                    "the correlations of discrete orbitals never decay, so `infinite_history` does not \
                     exist for them; use `finite_history`, or remove `orbitals`",
                );
            }
            _ if self.scheme == Scheme::Euler => {
                return refuse("scheme", "`euler` is for a white bath only; use `strang`");
            }
            _ => {}
        }
        if self.unraveling_for(&problem.bath) != Unraveling::Linear
            && !is_physical_white(&problem.bath)
        {
            return refuse(
                "unraveling",
                "only a white bath with `convention: physical` has norm-preserving forms; use `linear`",
            );
        }
        check_eigenproblems(problem, self.truncates(problem))
    }

    /// Does as much of the set-up as it takes to find a transition at which Λ(∞) diverges.
    pub fn rehearse(&self, problem: &Problem) -> Result<(), Error> {
        if self.equation == SseEquation::InfiniteHistory {
            let mut setup = Setup::new(problem, engine::scrutiny(self, false))?;
            let levels = setup.levels(self.tolerances.truncation)?;
            Lambda::infinite(&levels, setup.spectrum()?)?;
        }
        Ok(())
    }

    /// The memory of one thread and the time of one trajectory.
    pub fn cost(&self, problem: &Problem) -> Cost {
        let sizes = Sizes::of(problem);
        let Sizes { points, steps, states, exponents } = sizes;
        let hermite = matches!(problem.space, Space::Hermite { .. });
        let (bytes, step) = match self.equation {
            SseEquation::Markovian if hermite => {
                (4.0 * sizes.eigenstates(), 4e-10 * points * points)
            }
            SseEquation::Markovian => (1000.0 * points, 2.5 * sizes.convolution()),
            _ if !self.truncates(problem) => {
                (300.0 * (exponents + 8.0) * points, 2.5 * (exponents + 2.0) * sizes.convolution())
            }
            SseEquation::FiniteHistory => (
                sizes.eigenstates() + 32.0 * states * states * steps.min(1e3),
                1.2e-9 * states * states,
            ),
            _ => (sizes.eigenstates(), 1e-9 * states * (0.6 * states + exponents)),
        };
        let noise = if self.equation == SseEquation::Markovian { 0.0 } else { 1500.0 * steps };
        Cost {
            bytes: bytes.max(bytes_for_given_eigenstates(problem)) + noise,
            seconds: steps * (step + 5e-8),
        }
    }
}

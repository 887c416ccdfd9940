//! Stochastic Schrödinger equations, with a trajectory in each SIMD lane.
//!
//! ```text
//! dψ0/dt = -(i/ε) h0 ψ0 - i a ξ₊ V ψ1 - a² V M0
//! dψ1/dt = -(i/ε) h1 ψ1 - i a ξ₋ V ψ0 - a² V M1
//! ```
//!
//! This is Eq. (41) in section 2.5 of the paper, with the sign of the damping corrected. The
//! equations differ in the memory terms M. Every scheme alternates a drift under `h_k` with
//! the exchange of an electron.

mod choices;
mod colored;
mod damping;
mod descriptor;
mod drift;
mod dynamics;
pub mod embedded;
mod engine;
mod equations;
mod frame;
mod golden_rule;
mod linear;
mod meter;
mod per_step;
mod positions;
mod tilt;
mod wave;
mod white;

use damping::{Damped, Damping};
use holstein_lanes::{Lanes, Precision};
use holstein_physics::discrete::ByReservoir;
use holstein_physics::{Bath, BathKind, Invalid, Problem};

use crate::cost::{Sizes, check_diagonalisable, check_given_eigenstates};
use crate::equation::{Algorithm, StepLimits, Summary, Validity, refuse_steady};
use crate::options::{EquationOption, Solver};
use crate::refinement::{Refined, Refiner};
use crate::setup::Setup;
use crate::{Control, Cost, Diagnostics, Error, Noise, Tolerances};
use choices::{InForce, keeps_mean_norm};
pub use choices::{Scheme, Unraveling};
use descriptor::{Inputs, Prepared, Propagation};
pub use embedded::Embedded;
pub use engine::SNAPSHOTS_NEED_TWO_LEVELS;
use engine::{Engine, Starts};
pub use equations::SseEquation;
use meter::Meter;

/// A stochastic Schrödinger equation and how to solve it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sse {
    /// The equation.
    pub equation: SseEquation,
    /// `None` is `Normalized` for the Markovian equation with a physical bath, and otherwise
    /// `Linear`.
    pub unraveling: Option<Unraveling>,
    /// The scheme.
    pub scheme: Scheme,
    /// Whether wave functions are held in `f32`, which doubles the lanes.
    pub single_precision: bool,
    /// Whether `Normalized` trajectories depend smoothly on the settings. It is slower, and has
    /// the same law, but lets two runs be compared on common noise.
    pub smooth: bool,
    /// They matter only with a band.
    pub tolerances: Tolerances,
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
        let is_exact = self.has_white_noise() && keeps_mean_norm(bath);
        self.unraveling.unwrap_or(if is_exact {
            Unraveling::Normalized
        } else {
            Unraveling::Linear
        })
    }

    /// Whether `Normalized` is possible with this bath.
    #[doc(hidden)]
    pub fn can_be_normalized(bath: &Bath) -> bool {
        keeps_mean_norm(bath)
    }

    /// Whether its noise is white on any bath. It then takes only the seed from a [`Noise`].
    #[doc(hidden)]
    pub fn has_white_noise(&self) -> bool {
        !self.equation.summary().samples_the_band
    }

    /// Whether `fit_tolerance` matters. The shifts of the noise need exponentials, even if the
    /// memory does not.
    #[doc(hidden)]
    pub fn fits(&self, bath: &Bath) -> bool {
        let is_shifted =
            !self.has_white_noise() && self.unraveling_for(bath) == Unraveling::Normalized;
        self.equation.summary().fits(bath)
            || (is_shifted && matches!(bath.kind(), BathKind::Continuum(_)))
    }

    /// Whether the problem is solved between truncated eigenstates, so that `truncation` matters.
    pub fn truncates(&self, problem: &Problem) -> bool {
        (self.equation.descriptor().truncates)(problem)
    }

    /// Those that its results depend on, beyond the ones that its equation's summary names.
    #[doc(hidden)]
    pub fn further_algorithms(&self, problem: &Problem) -> impl Iterator<Item = Algorithm> {
        let flights = (self.step_limits(problem).longest_stride > 1).then_some(Algorithm::FLIGHTS);
        flights.into_iter().chain(self.single_precision.then_some(Algorithm::SINGLE_PRECISION))
    }

    /// Refuses a combination that makes no sense, and names the alternative.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        self.tolerances.check()?;
        refuse_steady(problem)?;
        self.equation.summary().check_drive(problem)?;
        self.equation.summary().baths.check(&problem.bath, "equation")?;
        (self.equation.descriptor().check)(problem, self.in_force(problem))?;
        if self.truncates(problem) {
            check_diagonalisable(problem)?;
        }
        problem.check_quantum()?;
        check_given_eigenstates(problem)
    }

    /// Does as much of the set-up as it takes to find what would stop a run, such as a transition
    /// at which Λ(∞) diverges.
    pub fn check_set_up(&self, problem: &Problem) -> Result<(), Error> {
        let Some(check) = self.equation.descriptor().check_set_up else { return Ok(()) };
        let (setup, _) = self.set_up(&problem.bound()?)?;
        Ok(check(&setup, self.in_force(problem))?)
    }

    #[doc(hidden)]
    #[deprecated = "use `check_set_up`"]
    pub fn rehearse(&self, problem: &Problem) -> Result<(), Error> {
        self.check_set_up(problem)
    }

    /// The memory of one thread and the time of one trajectory.
    pub fn cost(&self, problem: &Problem) -> Cost {
        self.cost_with(problem, Sizes::of(problem))
    }

    pub(crate) fn cost_with(&self, problem: &Problem, sizes: Sizes) -> Cost {
        let mut cost = (self.equation.descriptor().cost)(problem, sizes.clone());
        let has_memory = self.equation == SseEquation::NonMarkovian;
        let of_each_axis = match self.propagation(problem) {
            Propagation::Split => 0.5,
            Propagation::Exact if has_memory => 8.0,
            Propagation::Exact => 1.5,
        };
        cost.seconds *= 1.0 + of_each_axis * sizes.damped_axes;
        cost
    }

    fn in_force(&self, problem: &Problem) -> InForce {
        InForce { sse: *self, unraveling: self.unraveling_for(&problem.bath) }
    }

    fn propagation(&self, problem: &Problem) -> Propagation {
        let stays_on_grid = problem.space.grid_axes().is_some()
            && problem.model.levels().len() == 2
            && !self.truncates(problem);
        if stays_on_grid { Propagation::Split } else { Propagation::Exact }
    }

    /// Among the methods with the same mean, one whose trajectories move little when a setting
    /// does.
    #[doc(hidden)]
    pub fn for_common_noise(mut self, bath: &Bath) -> Self {
        if self.has_white_noise()
            && self.scheme == Scheme::Strang
            && self.unraveling_for(bath) != Unraveling::Linear
        {
            (self.unraveling, self.smooth) = (Some(Unraveling::Normalized), true);
        }
        self
    }

    pub(crate) fn step_limits(&self, problem: &Problem) -> StepLimits {
        (self.equation.descriptor().step_limits)(self.in_force(problem), self.propagation(problem))
    }

    pub(crate) fn validity(&self, problem: &Problem) -> Validity {
        (self.equation.descriptor().validity)(self.in_force(problem))
    }

    pub(crate) fn set_up(&self, problem: &Problem) -> Result<(Setup, Diagnostics), Invalid> {
        self.check(problem)?;
        Setup::new(problem, self.step_limits(problem), self.validity(problem))
    }

    pub(crate) fn prepare(
        &self,
        problem: &Problem,
        noise: &Noise,
        control: &dyn Control,
    ) -> Result<Engine, Invalid> {
        let problem = &problem.bound()?;
        self.check(problem)?;
        self.cost(problem).fit_in(control.memory_limit(), "use fewer points or steps")?;
        let (setup, diagnostics) = self.set_up(problem)?;
        let needs_only_a_seed = self.has_white_noise() && matches!(problem.bath, Bath::Band(_));
        if !needs_only_a_seed {
            noise.check_suits_all(&setup.system, &setup.times)?;
        }
        self.engine(problem, setup, diagnostics, noise, control)
    }

    /// `setup` is of the `problem`, but may have other times.
    pub(crate) fn engine(
        &self,
        problem: &Problem,
        mut setup: Setup,
        mut diagnostics: Diagnostics,
        noise: &Noise,
        control: &dyn Control,
    ) -> Result<Engine, Invalid> {
        if self.single_precision {
            setup
                .probes
                .centre_on(setup.initial.likeliest_point(), setup.system.molecule.sectors.len());
        }
        let noises: ByReservoir<&Noise> = noise.by_metal().iter().collect();
        let inputs = Inputs {
            setup: &setup,
            noises: &noises,
            seed: noise.seed,
            lanes: Lanes::detect(if self.single_precision {
                Precision::Single
            } else {
                Precision::Double
            }),
            propagation: self.propagation(problem),
            in_force: self.in_force(problem),
            memory_limit: control.memory_limit(),
        };
        let Prepared { frame, dynamics } =
            (self.equation.descriptor().prepare)(inputs, &mut diagnostics)?;
        let dynamics = match Damping::new(&setup, &frame, noise.seed)? {
            Some(damping) => Box::new(Damped { undamped: dynamics, damping, lanes: frame.lanes }),
            None => dynamics,
        };
        Ok(Engine {
            starts: Starts::new(&frame, &setup.initial, noise.seed),
            dynamics,
            unraveling: inputs.in_force.unraveling,
            meter: Meter::new(&frame, &setup.probes.operators),
            charges: frame.molecule.sectors.map(|sector| sector.charge),
            points: frame.molecule.mesh.points(),
            cell_volume: frame.molecule.mesh.axes.iter().map(|axis| axis.spacing()).product(),
            probes: setup.probes,
            segments: setup.segments,
            diagnostics,
        })
    }
}

impl Solver for Sse {
    fn all() -> Vec<Self> {
        SseEquation::ALL.iter().copied().map(Self::new).collect()
    }

    fn summary(&self) -> &'static Summary {
        self.equation.summary()
    }

    fn options(&self) -> &'static [EquationOption<Self>] {
        self.equation.descriptor().options
    }

    fn refined(&self, problem: &Problem) -> Vec<Refined<Self>> {
        let mut refiner = Refiner::new(*self, problem);
        refiner.step();
        refiner.space();
        refiner.own(self.equation.descriptor().refinements);
        if self.fits(&problem.bath) {
            refiner.fit(|sse| &mut sse.tolerances);
        }
        if self.truncates(problem) {
            refiner.truncation(|sse| &mut sse.tolerances);
        }
        refiner.found
    }
}

//! Classical nuclei. Every equation moves them in the same way, and differs in what the electrons
//! do.

mod damping;
mod descriptor;
mod determinant;
mod equations;
mod finite_metal;
mod hops;
mod ladder;
mod mean_force;
mod measure;
mod motion;
mod now;
mod orthonormal;
mod phase_space;
mod place;
mod rates;
mod runner;
#[doc(hidden)]
pub mod scattering;
#[doc(hidden)]
pub mod surfaces;
mod swarm;

use holstein_physics::discrete::Eigenproblem;
use holstein_physics::{Invalid, Observable, Problem, Quantity};

use crate::equation::{Summary, refuse_steady};
use crate::options::{EquationOption, Solver};
use crate::refinement::{Refined, Refiner};
use crate::trajectories::Trajectories;
use crate::validity::Observed;
use crate::{Cost, Warning};

pub(crate) use descriptor::Chance;
pub use descriptor::Electrons;
use descriptor::{Inputs, Metals};
pub use equations::ClassicalEquation;

/// An equation for classical nuclei, and how to solve it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Classical {
    /// The equation.
    pub equation: ClassicalEquation,
    /// Trajectory `k` depends only on this and on `k`.
    pub seed: u64,
    /// How the electrons of a finite metal start. `None` is the equation's usual choice.
    pub electrons: Option<Electrons>,
    /// Whether the orbitals of `Iesh` decay towards their own levels.
    pub decoherence: bool,
}

const NEEDS_ONE_LEVEL: &str = "classical nuclei move on one of two potentials, so they cannot \
                               take `sites`; use a `master` stage or an `ensemble`, or write one \
                               site without spin as `u1`";

impl Classical {
    /// The equation with its usual options.
    pub fn new(equation: ClassicalEquation, seed: u64) -> Self {
        Self { equation, seed, electrons: None, decoherence: false }
    }

    /// How the electrons start, if the equation follows those of a finite metal.
    #[doc(hidden)]
    pub fn start_of_electrons(&self) -> Option<Electrons> {
        self.equation.descriptor().electrons.map(|usual| self.electrons.unwrap_or(usual))
    }

    /// Whether a trajectory's charge changes by rare, whole steps.
    #[doc(hidden)]
    pub fn hops(&self) -> bool {
        self.equation.descriptor().hops
    }

    /// The observable that the equation has beyond the usual ones.
    #[doc(hidden)]
    pub fn own_observable(&self) -> Option<Observable> {
        self.start_of_electrons().map(|_| Observable::new("total_energy", Quantity::TotalEnergy))
    }

    /// Refuses a combination that makes no sense, and names the alternative.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        let (descriptor, word) = (self.equation.descriptor(), self.equation.summary().word);
        refuse_steady(problem)?;
        descriptor.summary.check_drive(problem)?;
        problem.model.check_two_levels("model.sites", NEEDS_ONE_LEVEL)?;
        if descriptor.metals == Metals::OneBand {
            descriptor::check_one_band(problem, word)?;
        }
        descriptor.summary.baths.check(&problem.bath, "bath.orbitals")?;
        let has_orbitals = descriptor.electrons.is_some();
        Invalid::unless(self.electrons.is_none() || has_orbitals, "electrons", || {
            format!("does not apply to `{word}`")
        })?;
        let can_decohere = descriptor.options.iter().any(|option| option.key == "decoherence");
        Invalid::unless(!self.decoherence || can_decohere, "decoherence", || {
            format!("does not apply to `{word}`")
        })?;
        (descriptor.check)(problem, *self)?;
        problem.observables.iter().try_for_each(|Observable { name, quantity, .. }| {
            let setting = format!("observables.{name}");
            Invalid::unless(
                !matches!(quantity, Quantity::Flux) || descriptor.metals == Metals::Any,
                &setting,
                || format!("is not measured by `{word}`; it is the rate at which P0 grows"),
            )?;
            Invalid::unless(
                !matches!(quantity, Quantity::TotalEnergy) || has_orbitals,
                &setting,
                || "needs a finite metal; use `ehrenfest` or `iesh`".into(),
            )
        })
    }

    /// The needs of one trajectory.
    pub fn cost(&self, problem: &Problem) -> Cost {
        let step = (self.equation.descriptor().step_cost)(problem);
        Cost {
            bytes: Self::cost_of_set_up(problem).bytes + step.bytes,
            seconds: step.seconds
                * (problem.times.steps() as f64 * problem.model.masses.len() as f64),
        }
    }

    pub(crate) fn cost_of_set_up(problem: &Problem) -> Cost {
        let diagonalised = Eigenproblem::largest_for_classical_nuclei(problem);
        let Cost { bytes, seconds } =
            Cost::of_eigenstates(diagonalised.map_or(0, |need| need.size));
        let points = problem.space.size() as f64;
        Cost { bytes: bytes + 1e6 + 64.0 * points, seconds: seconds + 2e-7 * points }
    }

    pub(crate) fn prepare(
        &self,
        problem: &Problem,
        chance: Chance,
    ) -> Result<Box<dyn Trajectories>, Invalid> {
        let problem = &problem.bound()?;
        problem.check()?;
        self.check(problem)?;
        let electrons = self.start_of_electrons().unwrap_or(Electrons::Level);
        let inputs = Inputs { problem, classical: *self, electrons, chance };
        (self.equation.descriptor().prepare)(inputs)
    }

    /// The reasons to doubt the equation's assumptions.
    pub(crate) fn doubts(&self, observed: &Observed) -> Vec<Warning> {
        (self.equation.descriptor().validity)(observed)
    }
}

impl Solver for Classical {
    fn all() -> Vec<Self> {
        ClassicalEquation::ALL.iter().map(|&equation| Self::new(equation, 0)).collect()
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
        refiner.own(self.equation.descriptor().refinements);
        refiner.found
    }
}

/// What to add to the advice, where the coupling is too strong for `cme`.
pub(crate) fn or_broadened(problem: &Problem) -> &'static str {
    match Classical::new(ClassicalEquation::Broadened, 0).check(problem) {
        Ok(()) => "; or keep the nuclei classical with `equation: broadened` or `friction`",
        Err(_) => "",
    }
}

//! Everything that is particular to one stochastic Schrödinger equation.

use holstein_lanes::Lanes;
use holstein_physics::discrete::ByReservoir;
use holstein_physics::{Invalid, Problem};

use super::Sse;
use super::choices::InForce;
use super::dynamics::Dynamics;
use super::frame::{Basis, Frame};
use crate::basis::Fits;
use crate::cost::Sizes;
use crate::equation::{StepLimits, Summary, Validity};
use crate::options::EquationOption;
use crate::refinement::Refinement;
use crate::setup::{Setup, StatesKnown};
use crate::{Cost, Diagnostics, Noise};

/// It has no defaults, so the compiler asks a new equation for every part.
pub(super) struct Descriptor {
    pub summary: Summary,
    pub options: &'static [EquationOption<Sse>],
    /// Those beyond the step, the space and the tolerances.
    pub refinements: &'static [Refinement<Sse>],
    /// Whether it works between those eigenstates of the space that the run can reach.
    pub truncates: fn(&Problem) -> bool,
    /// Refuses what it cannot solve, beyond a kind of bath. It looks only at settings and sizes.
    pub check: fn(&Problem, InForce) -> Result<(), Invalid>,
    pub step_limits: fn(InForce, Propagation) -> StepLimits,
    pub validity: fn(InForce) -> Validity,
    /// The memory of one thread and the time of one trajectory.
    pub cost: fn(&Problem, Sizes) -> Cost,
    /// Finds what `prepare` would refuse, without the noise, if it may refuse a problem that
    /// `check` has passed.
    pub check_set_up: Option<SetUpCheck>,
    /// Does the rest of the set-up, and notes what it chose in the diagnostics.
    pub prepare: for<'a> fn(Inputs<'a>, &mut Diagnostics) -> Result<Prepared<'a>, Invalid>,
}

type SetUpCheck = fn(&Setup, InForce) -> Result<(), Invalid>;

/// How the molecule's own motion is taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Propagation {
    /// It stays on the grid, and takes the kinetic and the potential energy in turn.
    Split,
    /// Exactly, in a basis.
    Exact,
}

impl Propagation {
    /// The limit on the frequency times the step, for a symmetric scheme.
    pub fn vibration_limit(self) -> f64 {
        match self {
            Self::Split => 0.25,
            Self::Exact => 0.5,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub setup: &'a Setup,
    pub noises: &'a ByReservoir<&'a Noise>,
    /// All that white noise needs.
    pub seed: u64,
    pub lanes: Lanes,
    pub propagation: Propagation,
    pub in_force: InForce,
    /// It is in bytes.
    pub memory_limit: f64,
}

impl<'a> Inputs<'a> {
    pub fn frame(self, basis: Basis) -> Frame<'a> {
        let system = &self.setup.system;
        Frame { lanes: self.lanes, molecule: &system.molecule, damping: &system.damping, basis }
    }

    pub fn fits(self, diagnostics: &mut Diagnostics) -> Result<Fits, Invalid> {
        let states = if self.propagation == Propagation::Exact {
            StatesKnown::Eigenstates
        } else {
            StatesKnown::OnlyTheMesh
        };
        self.setup.fits(self.in_force.sse.tolerances.fit, states, diagnostics)
    }
}

pub(super) struct Prepared<'a> {
    pub frame: Frame<'a>,
    pub dynamics: Box<dyn Dynamics>,
}

//! Trajectories that are exact at any coupling, since a few [modes](crate::modes) stand for the
//! metal. No part of this module is a stable interface.
//!
//! The state is a wave function of the nuclei for each pattern of the level and the modes, at one
//! total number of electrons. A step is:
//!
//! 1. half a step of the nuclei, on each level's potential;
//! 2. a rotation between the level and mode 0, by the angle `θ(x) = 2 atan(λ V(x) g h/2)`;
//! 3. the other half step of the nuclei;
//! 4. one of the four outcomes `K_o`, with the probability `‖K_o ψ‖²`.
//!
//! Each trajectory keeps its norm, and the mean converges to the exact dynamics as the modes grow
//! in number and the step shrinks.

mod cost;
mod coupling;
mod gauge;
mod held;
mod held_in_time;
mod medium;
mod metal;
mod motion;
mod patch;
mod renewal;
mod runner;
mod shape;
mod stand_in;
mod state;

use std::sync::Arc;

use holstein_lanes::Precision;
use holstein_physics::{Invalid, Lead, Problem, Quantity, Times};

use crate::cost::{check_diagonalisable, check_given_eigenstates};
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Algorithm, Baths, Drives, StepLimits, Summary, Validity, refuse_steady};
use crate::refinement::{Check, Refined, Refinement, Refiner};
use crate::setup::Setup;
use crate::trajectories::Trajectories;
use crate::{Cost, Diagnostics, Warning, WarningCode};
pub(crate) use held::Spot;
pub use held::{Felt, Held};
pub(crate) use medium::Medium;
pub(crate) use metal::Metal;
use runner::Runner;
use shape::Shape;
pub(crate) use stand_in::{Fitter, StandIn};

/// What a caller needs to know to offer it.
pub static SUMMARY: Summary = Summary {
    word: "embedded",
    switch: None,
    algorithm: Algorithm { name: "embedded", version: 2 },
    baths: Baths {
        white: Refused("`embedded` needs a band; use `markovian`, which is exact for a white bath"),
        continuum: Accepted,
        orbitals: Refused(
            "the modes of `embedded` stand for a continuum; remove the bath's `orbitals`, or use \
             `exact`",
        ),
    },
    drives: Drives::Hamiltonian,
    uses_exponentials: false,
    samples_the_band: false,
};

const STEP_LIMITS: StepLimits = StepLimits { vibration: 0.25, ..StepLimits::NONE };

const REFINEMENTS: &[Refinement<Embedded>] = &[
    Refinement {
        check: Check { setting: "modes", name: "one more mode", advice: "raise `modes`" },
        apply: |embedded, _| {
            embedded.modes += 1;
            Some(())
        },
    },
    Refinement {
        check: Check {
            setting: "window",
            name: "a window half as wide again",
            advice: "raise `window` and `modes`",
        },
        apply: |embedded, _| {
            embedded.window *= 1.5;
            Some(())
        },
    },
];

#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Embedded {
    pub modes: usize,
    /// The modes are fitted to the metal up to so far from μ.
    pub window: f64,
    /// Trajectory k depends only on this and on k.
    pub seed: u64,
    pub single_precision: bool,
}

impl Embedded {
    /// The patterns, and so the memory, double with each mode.
    pub const MOST_MODES: usize = 10;

    /// It has the seed 0, and double precision.
    pub const fn new(modes: usize, window: f64) -> Self {
        Self { modes, window, seed: 0, single_precision: false }
    }

    /// Refuses what it cannot solve, and names the alternative.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        Invalid::unless((1..=Self::MOST_MODES).contains(&self.modes), "modes", || {
            format!("must be from 1 to {}, but is {}", Self::MOST_MODES, self.modes)
        })?;
        Invalid::unless(self.window > 0.0 && self.window.is_finite(), "window", || {
            format!("must be a number above 0, but is {}", self.window)
        })?;
        refuse_steady(problem)?;
        SUMMARY.check_drive(problem)?;
        let for_sites = "`embedded` takes one spinless level; use `heom`";
        problem.model.check_two_levels("model.sites", for_sites)?;
        SUMMARY.baths.check(&problem.bath, "equation")?;
        for metal in problem.metals() {
            check_coupling(&metal).map_err(|invalid| metal.blame(invalid))?;
        }
        for observable in &problem.observables {
            let setting = format!("observables.{}", observable.name);
            Invalid::unless(Self::can_measure(problem, &observable.quantity), &setting, || {
                "is the current of one lead, and `embedded` cannot tell leads apart; use `heom`"
                    .into()
            })?;
        }
        let bound = problem.bound()?;
        equal_steps(&bound.times)?;
        problem.check_quantum()?;
        Shape::of(&bound)?;
        if problem.space.grid_axes().is_none() {
            check_diagonalisable(problem)?;
        }
        check_given_eigenstates(problem)
    }

    /// Several leads share the modes, so only the sum of their currents is known.
    pub fn can_measure(problem: &Problem, quantity: &Quantity) -> bool {
        problem.leads().len() < 2 || !matches!(quantity, Quantity::Current(_))
    }

    /// The memory of one thread and the time of one trajectory.
    pub fn cost(&self, problem: &Problem) -> Cost {
        let steps = equal_steps(&problem.times).map_or(problem.times.steps(), |even| even.steps());
        cost::of_trajectory(problem, self.modes, steps)
    }

    pub(crate) fn set_up_seconds(&self, problem: &Problem) -> f64 {
        cost::set_up_seconds(problem, self.modes)
    }

    /// What nuclei that are held still at a `place` feel along an `axis`: first of the metal, and
    /// then of the modes.
    pub fn held_still(
        &self,
        problem: &Problem,
        place: &[f64],
        axis: usize,
        held: Held,
    ) -> Result<[Felt; 2], Invalid> {
        let (problem, setup, _) = self.set_up(problem)?;
        let stand_in = self.stand_in(&problem, &setup)?;
        let spot = Spot::new(&problem, &stand_in.metal, place, 0.0, Some(axis));
        let metal = Medium::of_metal(&stand_in.metal, held.blur)?;
        let modes = Medium::of_modes(&stand_in, held.blur)?;
        Ok([spot.felt_in(&metal, held)?, spot.felt_in(&modes, held)?])
    }

    pub(crate) fn refined(&self, problem: &Problem) -> Vec<Refined<Self>> {
        let mut problem = problem.clone();
        problem.times = equal_steps(&problem.times).unwrap_or(problem.times);
        let mut refiner = Refiner::new(*self, &problem);
        refiner.step();
        refiner.space();
        refiner.own(REFINEMENTS);
        refiner.found
    }

    /// It also gives the problem as it is solved: bound, and with steps of one length.
    pub(crate) fn set_up(
        &self,
        problem: &Problem,
    ) -> Result<(Problem, Setup, Diagnostics), Invalid> {
        let mut problem = problem.bound()?;
        self.check(&problem)?;
        problem.times = equal_steps(&problem.times)?;
        let (setup, diagnostics) = Setup::new(&problem, STEP_LIMITS, Validity::AnyCoupling)?;
        Ok((problem, setup, diagnostics))
    }

    fn stand_in(&self, problem: &Problem, setup: &Setup) -> Result<StandIn, Invalid> {
        let metal = Arc::new(Metal::new(problem, &setup.system)?);
        Fitter::new(metal).stand_in(self.modes, self.window, problem.times.longest_step())
    }

    pub(crate) fn prepare(&self, problem: &Problem) -> Result<Box<dyn Trajectories>, Invalid> {
        let (problem, setup, diagnostics) = self.set_up(problem)?;
        let stand_in = self.stand_in(&problem, &setup)?;
        self.prepare_with(&problem, setup, diagnostics, &stand_in)
    }

    /// The arguments are what [`Self::set_up`] gave, and the modes for that problem's step.
    pub(crate) fn prepare_with(
        &self,
        problem: &Problem,
        mut setup: Setup,
        mut diagnostics: Diagnostics,
        stand_in: &StandIn,
    ) -> Result<Box<dyn Trajectories>, Invalid> {
        diagnostics.note("modes", self.modes as f64);
        diagnostics.note("fit_error", stand_in.fit.error);
        let precision = if self.single_precision { Precision::Single } else { Precision::Double };
        if self.single_precision {
            setup
                .probes
                .centre_on(setup.initial.likeliest_point(), setup.system.molecule.sectors.len());
            diagnostics.foreseen.extend(doubt_rounding(problem.times.steps()));
        }
        Ok(Box::new(Runner::new(problem, setup, diagnostics, stand_in, self.seed, precision)?))
    }
}

/// In single precision, each of a step's few tables is rounded, and alike in every step.
fn doubt_rounding(steps: usize) -> Option<Warning> {
    let error = 2.0 * f64::from(f32::EPSILON) * steps as f64;
    (error > 3e-3).then(|| {
        WarningCode::Inaccurate.warn(format!(
            "over {steps} steps, the rounding of single precision can add up to {error:.0e}; set \
         `precision` to `double`"
        ))
    })
}

/// The modes are fitted for one length of step.
pub(crate) fn equal_steps(times: &Times) -> Result<Times, Invalid> {
    times.on_one_step().ok_or_else(|| {
        let switches = times.pacing().is_some_and(|own| !own.switches.is_empty());
        let message = if switches || times.settling() > 0.0 {
            "together with `settle` and the times at which the drive switches, they must all be \
             multiples of one step, for which `embedded` fits its modes; round them, or smooth the \
             switches"
        } else {
            "must all be multiples of one step, for which `embedded` fits its modes; round them, \
             or give their count"
        };
        Invalid::new("time.outputs", message)
    })
}

fn check_coupling(metal: &Lead) -> Result<(), Invalid> {
    Invalid::unless(!metal.coupling.uses_energy(), "model.coupling", || {
        "may not depend on E in `embedded`; move that factor, squared, into the bath's density, \
         or use `heom`"
            .into()
    })
}

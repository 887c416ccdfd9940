//! Deterministic solvers, from the Lindblad equation to the full many-body model.
//!
//! Only the blocks ρ0 and ρ1 of the molecule's density matrix are needed.

mod driver;
mod exact;
mod hierarchy;
mod integrator;
mod lindblad;
mod meter;
mod secular;
mod time_local;

use holstein_physics::{Bath, Invalid, Problem, Space};

use crate::cost::{Sizes, check_eigenproblems};
use crate::setup::{Lambda, Metal, Scrutiny, Setup, lindblad_rates};
use crate::{Control, Cost, Error, Tolerances};
use driver::Evolution;
pub use driver::{Checkpoint, Solution};
use integrator::Integrator;
use time_local::TimeLocal;

const MAX_DEPTH: usize = 40;
/// Up to this many points, diagonalising takes well under a second.
const QUICKLY_DIAGONALISED: usize = 512;

/// A deterministic equation for the density matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MasterEquation {
    /// `dρ0/dt = -(i/ε)[h0, ρ0] + a² (c₊ V ρ1 V - ½ c₋ {V², ρ0})`, for a white bath.
    Lindblad,
    /// The second-order equation with its whole memory. It is the hierarchy at depth 1.
    Nmqme,
    /// `dρ0/dt = -(i/ε)[h0, ρ0] + a² {V ρ1 Λ⁺(t)† - V Λ⁻(t) ρ0} + h.c.`
    FhQme,
    /// The same with Λ(∞), Lamb shift included.
    Redfield,
    /// Redfield's equation without the terms that oscillate between eigenstates.
    SecularRedfield,
    /// The fermionic hierarchical equations of motion, to this depth.
    Heom(usize),
    /// The molecule and a band of discrete orbitals together, with no approximation.
    Exact,
}

/// A master equation and how to solve it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Master {
    /// The equation.
    pub equation: MasterEquation,
    /// For a band.
    pub tolerances: Tolerances,
}

/// Solves a master equation. Large ones use rayon's current pool, with the same result on any.
pub fn solve(problem: &Problem, master: &Master, control: &dyn Control) -> Result<Solution, Error> {
    let mut setup = master.set_up(problem, control)?;
    let evolution = master.evolution(problem, &mut setup, control)?;
    driver::run(&setup, evolution(&setup), control)
}

/// Allocates the state. It comes last, so that everything can be checked without it.
type Start = Box<dyn FnOnce(&Setup) -> Box<dyn Evolution>>;

impl Master {
    /// The equation with default tolerances.
    pub fn new(equation: MasterEquation) -> Self {
        Self { equation, tolerances: Tolerances::default() }
    }

    /// Refuses a combination that makes no sense, and names the alternative.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        use MasterEquation::*;
        self.tolerances.check()?;
        let orbitals = matches!(&problem.bath, Bath::Band(band) if band.orbitals.is_some());
        let (setting, message) = match (&problem.bath, self.equation) {
            (Bath::White(_), Lindblad) => return check_eigenproblems(problem, false),
            (Bath::White(_), _) => ("equation", "a white bath has no memory; use `lindblad`, or a band such as `bath: {kind: flat, …}`".into()),
            (_, Lindblad) => (
                "equation",
                "`lindblad` needs a white bath, and this one has memory; use `redfield`, which with \
                 `secular: true` has Lindblad's form, or `fh_qme` or `nmqme`"
                    .into(),
            ),
            (_, Redfield | SecularRedfield) if orbitals => (
                "equation",
                "the correlations of discrete orbitals never decay, so `redfield` does not exist for \
                 them; use `fh_qme` or `nmqme`, or remove `orbitals`"
                    .into(),
            ),
            (_, Exact) if !orbitals => (
                "equation",
                "`exact` needs a finite set of orbitals; add `orbitals: {count: 6}` to the bath, or use `heom`".into(),
            ),
            (_, Exact) if problem.model.absorber.is_some() => (
                "equation",
                "`exact` is unitary and cannot have an absorber; remove it, or use `heom`".into(),
            ),
            (_, Heom(depth)) if !(1..=MAX_DEPTH).contains(&depth) => ("depth", format!("must be from 1 to {MAX_DEPTH}, but is {depth}")),
            _ => return check_eigenproblems(problem, true),
        };
        Err(Invalid::new(setting, message))
    }

    /// Does all the set-up short of allocating the state, to find what would stop a run.
    pub fn rehearse(&self, problem: &Problem, control: &dyn Control) -> Result<(), Error> {
        if problem.space.size() > QUICKLY_DIAGONALISED {
            problem.evident_faults().into_iter().try_for_each(Err)?;
            self.check(problem)?;
            match self.equation {
                MasterEquation::Heom(depth) => {
                    hierarchy::check_least_memory(problem, self.tolerances.fit, depth, control)?
                }
                MasterEquation::Exact => exact::check_orbitals(problem)?,
                _ => {}
            }
        }
        self.evolution(problem, &mut self.set_up(problem, control)?, control).map(drop)
    }

    /// The memory and the time on one core.
    pub fn cost(&self, problem: &Problem) -> Cost {
        let sizes = Sizes::of(problem);
        let Sizes { points, steps, exponents, .. } = sizes;
        let states = if self.equation == MasterEquation::Lindblad { points } else { sizes.states };
        let (matrix, product) = (16.0 * states * states, 1e-10 * states.powi(3) + 1e-6);
        let (bytes, step) = match self.equation {
            MasterEquation::Lindblad if matches!(problem.space, Space::Grid(_)) => {
                return Cost {
                    bytes: 4.0 * matrix,
                    seconds: steps * points * 4.0 * sizes.convolution(),
                };
            }
            MasterEquation::Nmqme | MasterEquation::Heom(_) => {
                let blocks = hierarchy::count_blocks(exponents as usize, self.depth());
                (
                    7.0 * blocks * matrix,
                    blocks * matrix * 1e-9 + 16.0 * product * blocks / exponents,
                )
            }
            MasterEquation::Exact if exponents <= exact::MAX_ORBITALS as f64 => {
                let amplitudes = exact::count_configurations(exponents as usize) * states;
                (16.0 * amplitudes, amplitudes * 1e-8)
            }
            _ => (40.0 * matrix, 48.0 * product),
        };
        Cost { bytes: bytes + sizes.eigenstates(), seconds: steps * step + 1e-9 * points.powi(3) }
    }

    /// The least memory that it can need, whatever the set-up reveals.
    pub fn least_memory(&self, problem: &Problem) -> Cost {
        match self.equation {
            MasterEquation::Lindblad => self.cost(problem),
            _ => Cost::of_memory(Sizes::of(problem).eigenstates()),
        }
    }

    fn depth(&self) -> usize {
        if let MasterEquation::Heom(depth) = self.equation { depth } else { 1 }
    }

    fn set_up(&self, problem: &Problem, control: &dyn Control) -> Result<Setup, Invalid> {
        problem.evident_faults().into_iter().try_for_each(Err)?;
        self.check(problem)?;
        self.least_memory(problem)
            .fit_in(control.memory_limit(), "use fewer points, or an ensemble")?;
        let (hopping, vibration, detuning) = match (self.equation, &problem.space) {
            (MasterEquation::Lindblad, Space::Grid(_)) => (1.0, 0.25, f64::INFINITY),
            (MasterEquation::Lindblad, _) => (time_local::MAX_SUBSTEPS, 1.0, f64::INFINITY),
            (MasterEquation::Exact, _) => (f64::INFINITY, f64::INFINITY, f64::INFINITY),
            (MasterEquation::SecularRedfield, _) => (1.0, f64::INFINITY, f64::INFINITY),
            _ => (1.0, 1.0, 1.5),
        };
        let assumes_weak_coupling = self.depth() == 1 && self.equation != MasterEquation::Exact;
        Setup::new(problem, Scrutiny { hopping, vibration, detuning, assumes_weak_coupling })
    }

    fn evolution(
        &self,
        problem: &Problem,
        setup: &mut Setup,
        control: &dyn Control,
    ) -> Result<Start, Error> {
        use MasterEquation::*;
        if let (Lindblad, Space::Grid(_), &Metal::White(white, _)) =
            (self.equation, &problem.space, &setup.metal)
        {
            return Ok(Box::new(move |setup| Box::new(lindblad::OnGrid::new(setup, &white))));
        }
        let levels = setup.levels(self.tolerances.truncation)?;
        let lambda = match (self.equation, &setup.metal) {
            (_, Metal::White(white, _)) => Lambda::white(&levels, lindblad_rates(white, 1.0)),
            (Exact, _) => return Ok(exact::start(setup, levels, control)?),
            (Nmqme | Heom(_), _) => {
                let exponents = setup.exponents(self.tolerances.fit)?;
                return Ok(hierarchy::start(setup, levels, exponents, self.depth(), control)?);
            }
            (FhQme, _) => {
                let exponents = setup.exponents(self.tolerances.fit)?;
                Lambda::finite(&levels, setup.spectrum()?, exponents)
            }
            _ => Lambda::infinite(&levels, setup.spectrum()?)?,
        };
        if self.equation == SecularRedfield {
            let secular = secular::Secular::new(setup, &levels, &lambda, control)?;
            return Ok(Box::new(|setup| Box::new(Integrator::new(setup, levels, secular))));
        }
        Ok(Box::new(|setup| {
            let generator = TimeLocal::new(setup, &levels, lambda);
            Box::new(Integrator::new(setup, levels, generator))
        }))
    }
}

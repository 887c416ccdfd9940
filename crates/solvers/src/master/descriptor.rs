//! Everything that is particular to one master equation.

use holstein_physics::{Invalid, Problem};

use super::Master;
use super::damping::Damper;
use super::driver::Evolution;
use super::following::{Following, Make};
use super::generator::Operand;
use super::generator::{Generator, Jumps};
use super::integrator::Integrator;
use super::start::Start;
use super::steady::{Liouvillian, Terms};
use crate::basis::{Eigenbasis, Fits, HoppingRates};
use crate::cost::Sizes;
use crate::equation::{Answer, StepLimits, Summary, Validity};
use crate::options::EquationOption;
use crate::refinement::Refinement;
use crate::setup::{Setup, StatesKnown};
use crate::{Cost, Diagnostics};

/// It has no defaults, so the compiler asks a new equation for every part.
pub(super) struct Descriptor {
    pub summary: Summary,
    pub options: &'static [EquationOption<Master>],
    /// Those beyond the step, the space and the tolerances.
    pub refinements: &'static [Refinement<Master>],
    /// Whether it works between those eigenstates of the space that the run can reach.
    pub truncates: fn(&Problem) -> bool,
    /// Refuses what it cannot solve, beyond a kind of bath. It looks only at settings and sizes.
    pub check: fn(&Problem, Master) -> Result<(), Invalid>,
    pub step_limits: fn(&Problem) -> StepLimits,
    pub validity: fn(Master) -> Validity,
    pub cost: fn(&Problem, Sizes, Master) -> Cost,
    pub late_refusal: LateRefusal,
    /// Does the rest of the set-up, and notes what it chose in the diagnostics.
    pub prepare: for<'a> fn(Inputs<'a>, &mut Diagnostics) -> Result<Prepared<'a>, Invalid>,
    pub steady: Steady,
}

/// How an equation's steady state is found.
#[derive(Clone, Copy)]
pub(super) enum Steady {
    /// With the reason, and what to do instead.
    Refused(&'static str),
    Found(PrepareSteady),
}

type PrepareSteady = for<'a> fn(Inputs<'a>, &mut Diagnostics) -> Result<Liouvillian<'a>, Invalid>;

/// Whether `prepare` may refuse a problem that `check` has passed, so that it is worth trying
/// early.
#[derive(Clone, Copy)]
pub(super) enum LateRefusal {
    Unlikely,
    IfMemoryIsShort,
    Possible,
    /// It may, and this finds some of the refusals without the eigenstates. It is given the memory
    /// limit.
    Foreseeable(fn(&Problem, Master, f64) -> Result<(), Invalid>),
}

#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub setup: &'a Setup,
    pub master: Master,
    /// It is in bytes.
    pub memory_limit: f64,
    /// It takes the place of the initial mixture.
    pub start: Option<&'a Start>,
    /// What a steady equation is to act on.
    pub operand: Operand,
}

/// Allocates the state. It comes last, so that everything can be checked without it.
pub(super) type Prepared<'a> = Box<dyn FnOnce() -> Box<dyn Evolution + 'a> + 'a>;

impl<'a> Inputs<'a> {
    pub fn eigenbasis(self, diagnostics: &mut Diagnostics) -> Result<Eigenbasis, Invalid> {
        self.setup.eigenbasis(self.master.tolerances.truncation, diagnostics)
    }

    pub fn fits(self, diagnostics: &mut Diagnostics) -> Result<Fits, Invalid> {
        self.setup.fits(self.master.tolerances.fit, StatesKnown::Eigenstates, diagnostics)
    }

    /// Makes that of an equation without memory, whose rates between eigenstates are those of the
    /// golden rule.
    pub fn liouvillian(self, basis: Eigenbasis, jumps: impl Jumps + 'a) -> Liouvillian<'a> {
        let rates = HoppingRates::of_golden_rule(&self.setup.system, &basis);
        Liouvillian::new(self.setup, basis, Terms::TimeLocal(Box::new(jumps)), self.operand, &rates)
    }

    /// The equation will be integrated in `basis`, with the generator that `make` builds then.
    pub fn integrate<G: Generator + 'a>(
        self,
        basis: Eigenbasis,
        make: impl FnOnce(&Eigenbasis) -> G + 'a,
    ) -> Result<Prepared<'a>, Invalid> {
        let Setup { system, initial, probes, .. } = self.setup;
        let damper = Damper::new(system, &basis)?;
        Ok(Box::new(move || {
            let start = self.start.cloned().unwrap_or_else(|| Start::of_mixture(initial, &basis));
            let generator = make(&basis);
            Box::new(Integrator::new(system, basis, generator, damper, start, &probes.operators))
        }))
    }

    /// The same for an equation without memory. Without a drive, its generator is the `still` one.
    /// With one, it is what `make` builds at each moment.
    pub fn integrate_following<G: Generator + 'a>(
        self,
        basis: Eigenbasis,
        still: impl FnOnce(&Eigenbasis) -> G + 'a,
        make: Make<'a, G>,
    ) -> Result<Prepared<'a>, Invalid> {
        match Following::new(&self.setup.system, &basis, make) {
            Some(following) => self.integrate(basis, |_| following),
            None => self.integrate(basis, still),
        }
    }
}

/// What the equations with memory say to a white bath.
pub(super) const NEEDS_MEMORY: Answer = Answer::Refused(
    "a white bath has no memory; use `lindblad`, or a band such as `bath: {kind: flat, …}`",
);

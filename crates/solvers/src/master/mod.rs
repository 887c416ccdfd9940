//! Deterministic solvers, from the Lindblad equation to the full many-body model.
//!
//! The molecule's density matrix has one block for each sector, and nothing between them.

mod damping;
mod descriptor;
mod dissipator;
mod driven;
mod driver;
mod equations;
mod exact;
mod following;
mod generator;
mod grid_lindblad;
mod hierarchy;
mod integrator;
mod meter;
mod on_grid;
mod picture;
mod runge_kutta;
mod secular;
mod start;
mod steady;
mod time_local;

use holstein_physics::{Invalid, Problem};

use crate::cost::{Sizes, check_diagonalisable, check_given_eigenstates};
use crate::equation::{Algorithm, StepLimits, Summary, Validity};
use crate::options::{EquationOption, Solver};
use crate::refinement::{Refined, Refiner};
use crate::setup::Setup;
use crate::{Control, Cost, Diagnostics, Error, Solution, Tolerances};
use descriptor::{Inputs, LateRefusal, Steady};
pub use equations::MasterEquation;
use generator::Operand;
use steady::Liouvillian;
pub(crate) use steady::ROUGH_RESIDUAL;

/// Up to this many points, diagonalising takes well under a second.
const QUICKLY_DIAGONALISED: usize = 512;

/// A master equation and how to solve it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Master {
    /// The equation.
    pub equation: MasterEquation,
    /// They matter only with a band.
    pub tolerances: Tolerances,
}

/// Solves a master equation, or with [`Times::steady`](holstein_physics::Times::steady) finds its
/// steady state. Large ones use rayon's current pool, with the same result on any.
pub fn solve(problem: &Problem, master: &Master, control: &dyn Control) -> Result<Solution, Error> {
    let (setup, diagnostics) = master.set_up(&problem.bound()?, control.memory_limit())?;
    master.run(&setup, diagnostics, control.memory_limit(), control)
}

impl Master {
    /// The equation with default tolerances.
    pub fn new(equation: MasterEquation) -> Self {
        Self { equation, tolerances: Tolerances::default() }
    }

    /// Refuses a combination that makes no sense, and names the alternative.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        self.tolerances.check()?;
        if problem.times.is_steady() {
            self.check_steady(problem)?;
        } else if problem.initial.is_steady {
            self.check_steady_start(problem)?;
        }
        self.equation.summary().check_drive(problem)?;
        self.equation.summary().baths.check(&problem.bath, "equation")?;
        (self.equation.descriptor().check)(problem, *self)?;
        if self.truncates(problem) || problem.times.is_steady() || problem.initial.is_steady {
            check_diagonalisable(problem)?;
        }
        problem.check_quantum()?;
        check_given_eigenstates(problem)
    }

    fn check_steady(&self, problem: &Problem) -> Result<(), Invalid> {
        if let Steady::Refused(reason) = self.equation.descriptor().steady {
            return Err(Invalid::new("equation", reason));
        }
        Invalid::unless(problem.bands().all(|band| band.orbitals.is_none()), "equation", || {
            "a finite set of orbitals never settles, so it has no steady state; remove `orbitals`"
                .into()
        })?;
        Invalid::unless(problem.model.absorber.is_none(), "model.absorber", || {
            "empties the molecule, which then has no steady state; give this stage `model: \
             {absorber: null}`, or use a `master` stage"
                .into()
        })
    }

    fn check_steady_start(&self, problem: &Problem) -> Result<(), Invalid> {
        const REMEDY: &str = "give another `initial`, and a `time.settle` of several lifetimes";
        Invalid::unless(problem.model.absorber.is_none(), "initial.kind", || {
            format!("an absorber empties the molecule, which then has no steady state; {REMEDY}")
        })?;
        self.check_steady(problem).map_err(|refusal| {
            Invalid::new("initial.kind", format!("{}; or {REMEDY}", refusal.message))
        })
    }

    /// Does all the set-up short of allocating the state, to find what would stop a run.
    pub fn check_set_up(&self, problem: &Problem, control: &dyn Control) -> Result<(), Error> {
        self.checked_set_up(&problem.bound()?, control.memory_limit()).map(drop)
    }

    pub(crate) fn checked_set_up(
        &self,
        problem: &Problem,
        memory_limit: f64,
    ) -> Result<(Setup, Diagnostics), Error> {
        if problem.space.size() > QUICKLY_DIAGONALISED {
            self.foresee(problem, memory_limit)?;
        }
        let (setup, diagnostics) = self.set_up(problem, memory_limit)?;
        let (inputs, unused) = (self.inputs(&setup, memory_limit), &mut Diagnostics::default());
        if self.prepare_steady(inputs, unused)?.is_none() || setup.starts_steady {
            drop((self.equation.descriptor().prepare)(inputs, unused)?);
        }
        Ok((setup, diagnostics))
    }

    /// The part of that check which needs no eigenstates. The problem must be bound.
    fn foresee(&self, problem: &Problem, memory_limit: f64) -> Result<(), Invalid> {
        self.check_sizes(problem, memory_limit)?;
        let LateRefusal::Foreseeable(foresee) = self.equation.descriptor().late_refusal else {
            return Ok(());
        };
        if problem.times.is_steady() { Ok(()) } else { foresee(problem, *self, memory_limit) }
    }

    #[doc(hidden)]
    #[deprecated = "use `check_set_up`"]
    pub fn rehearse(&self, problem: &Problem, control: &dyn Control) -> Result<(), Error> {
        self.check_set_up(problem, control)
    }

    /// Whether [`Self::check_set_up`] has a fair chance to find something.
    #[doc(hidden)]
    pub fn may_be_refused_late(&self, problem: &Problem, memory_limit: f64) -> bool {
        // The cost assumes typical numbers of states and exponentials, and may be far too low.
        let is_memory_short = || 100.0 * self.cost(problem).bytes > memory_limit;
        match self.equation.descriptor().late_refusal {
            LateRefusal::Unlikely => false,
            LateRefusal::IfMemoryIsShort => is_memory_short(),
            // The set-up is a good part of a steady state, so it is not worth doing twice.
            LateRefusal::Foreseeable(_) if problem.times.is_steady() => is_memory_short(),
            LateRefusal::Possible | LateRefusal::Foreseeable(_) => true,
        }
    }

    /// Whether the problem is solved between truncated eigenstates, so that `truncation` matters.
    #[doc(hidden)]
    pub fn truncates(&self, problem: &Problem) -> bool {
        (self.equation.descriptor().truncates)(problem)
    }

    /// Whether it fits the density of states and the Fermi function apart, so that a small current
    /// can be right. A pipeline then leaves `fit_tolerance` to `auto`.
    #[doc(hidden)]
    pub fn factors_its_fits(&self, problem: &Problem) -> bool {
        let fits = self.equation.summary().fits(&problem.bath);
        fits && problem.is_transport() && self.truncates(problem)
    }

    /// Those that its [`Summary`] does not know of.
    #[doc(hidden)]
    pub fn further_algorithms(&self, problem: &Problem) -> Vec<Algorithm> {
        let of_fit = self.factors_its_fits(problem).then_some(Algorithm::FACTORED_FIT);
        of_fit.into_iter().chain(problem.spectroscopy().map(|_| steady::SPECTRA)).collect()
    }

    /// Whether the result depends on the step.
    #[doc(hidden)]
    pub fn takes_steps(&self, problem: &Problem) -> bool {
        self.step_limits(problem).hopping.is_finite()
    }

    pub(crate) fn step_limits(&self, problem: &Problem) -> StepLimits {
        if problem.times.is_steady() {
            return StepLimits::NONE;
        }
        let limits = (self.equation.descriptor().step_limits)(problem);
        match problem.is_damped() {
            true => StepLimits { order: 2, vibration: limits.vibration.min(1.0), ..limits },
            false => limits,
        }
    }

    pub(crate) fn validity(&self) -> Validity {
        (self.equation.descriptor().validity)(*self)
    }

    /// The memory and the time on one core.
    pub fn cost(&self, problem: &Problem) -> Cost {
        self.cost_with(problem, Sizes::of(problem))
    }

    pub(crate) fn cost_with(&self, problem: &Problem, sizes: Sizes) -> Cost {
        (self.equation.descriptor().cost)(problem, sizes, *self)
    }

    /// The least memory that it can need, whatever the set-up reveals.
    pub fn least_memory(&self, problem: &Problem) -> Cost {
        match self.truncates(problem) {
            true => Cost::of_memory(Sizes::of(problem).eigenstates()),
            false if self.equation.summary().fits(&problem.bath) => {
                self.cost_with(problem, Sizes { exponents: 1.0, ..Sizes::of(problem) })
            }
            false => self.cost(problem),
        }
    }

    /// That of its hierarchy. The second-order equations have the depth 1.
    pub(crate) fn depth(mut self) -> usize {
        self.equation.depth_mut().map_or(1, |depth| *depth)
    }

    /// The same with a hierarchy that is no deeper than this.
    #[doc(hidden)]
    pub fn no_deeper_than(mut self, most: usize) -> Self {
        self.equation.depth_mut().into_iter().for_each(|depth| *depth = most.min(*depth));
        self
    }

    fn check_sizes(&self, problem: &Problem, memory_limit: f64) -> Result<(), Invalid> {
        self.check(problem)?;
        self.least_memory(problem).fit_in(memory_limit, "use fewer points, or an ensemble")
    }

    pub(crate) fn set_up(
        &self,
        problem: &Problem,
        memory_limit: f64,
    ) -> Result<(Setup, Diagnostics), Invalid> {
        self.check_sizes(problem, memory_limit)?;
        let (setup, diagnostics) = Setup::new(problem, self.step_limits(problem), self.validity())?;
        Ok((
            if self.factors_its_fits(problem) { setup.for_transport(self.depth()) } else { setup },
            diagnostics,
        ))
    }

    fn inputs<'a>(&self, setup: &'a Setup, memory_limit: f64) -> Inputs<'a> {
        Inputs { setup, master: *self, memory_limit, start: None, operand: Operand::Density }
    }

    /// Gives `None` for a run in time, unless that starts from the steady state.
    fn prepare_steady<'a>(
        &self,
        inputs: Inputs<'a>,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<Liouvillian<'a>>, Invalid> {
        match self.equation.descriptor().steady {
            _ if !inputs.setup.times.is_steady() && !inputs.setup.starts_steady => Ok(None),
            Steady::Found(prepare) => {
                let liouvillian = prepare(inputs, diagnostics)?;
                steady::check_memory(&liouvillian, inputs.memory_limit)?;
                Ok(Some(liouvillian))
            }
            Steady::Refused(reason) => Err(Invalid::new("equation", reason)),
        }
    }

    pub(crate) fn run(
        &self,
        setup: &Setup,
        mut diagnostics: Diagnostics,
        memory_limit: f64,
        control: &dyn Control,
    ) -> Result<Solution, Error> {
        let inputs = self.inputs(setup, memory_limit);
        let mut start = None;
        if let Some(liouvillian) = self.prepare_steady(inputs, &mut diagnostics)? {
            if !setup.starts_steady {
                let acting_on = |operand| {
                    let prepared = self
                        .prepare_steady(Inputs { operand, ..inputs }, &mut Diagnostics::default());
                    Ok(prepared?.expect("the problem is steady"))
                };
                return steady::solve(setup, liouvillian, &acting_on, diagnostics, control);
            }
            start = Some(steady::start(setup, liouvillian, &mut diagnostics, control)?);
        }
        let inputs = Inputs { start: start.as_ref(), ..inputs };
        let allocate = (self.equation.descriptor().prepare)(inputs, &mut diagnostics)?;
        driver::run(&mut *allocate(), &setup.segments, &setup.probes, diagnostics, control)
    }

    /// For each of the `rates` s, it gives the observables in the mean over time with the weight
    /// `s exp(-s t)`. That takes no steps, however long the run. There are none if the equation has
    /// no steady state, or if a search stalls.
    pub(crate) fn means_over_time(
        &self,
        setup: &Setup,
        rates: &[f64],
        memory_limit: f64,
        control: &dyn Control,
    ) -> Result<Option<Vec<Vec<f64>>>, Error> {
        let Steady::Found(prepare) = self.equation.descriptor().steady else { return Ok(None) };
        let inputs = self.inputs(setup, memory_limit);
        let mut liouvillian = prepare(inputs, &mut Diagnostics::default())?;
        steady::check_memory(&liouvillian, memory_limit)?;
        let mean = |&rate: &f64| steady::mean_over_time(setup, &mut liouvillian, rate, control);
        rates.iter().map(mean).collect()
    }
}

impl Solver for Master {
    fn all() -> Vec<Self> {
        MasterEquation::ALL.iter().copied().map(Self::new).collect()
    }

    fn summary(&self) -> &'static Summary {
        self.equation.summary()
    }

    fn options(&self) -> &'static [EquationOption<Self>] {
        self.equation.descriptor().options
    }

    fn refined(&self, problem: &Problem) -> Vec<Refined<Self>> {
        let mut refiner = Refiner::new(*self, problem);
        if self.takes_steps(problem) {
            refiner.step();
        }
        refiner.space();
        refiner.own(self.equation.descriptor().refinements);
        if self.summary().fits(&problem.bath) {
            refiner.fit(|master| &mut master.tolerances);
        }
        if self.truncates(problem) {
            refiner.truncation(|master| &mut master.tolerances);
        }
        refiner.found
    }
}

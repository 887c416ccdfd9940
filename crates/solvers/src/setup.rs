//! A problem sampled on its mesh. It never changes; an equation hands its parts to the code that
//! needs them.

use std::sync::{Arc, Mutex, PoisonError};

use holstein_physics::discrete::{Metal, OpenSystem, Segment, Spectrum};
use holstein_physics::{Invalid, Problem, Times};

use crate::Diagnostics;
use crate::basis::{Eigenbasis, Fits};
use crate::diagnostics::Monitor;
use crate::equation::{StepLimits, Validity};
use crate::initial::InitialState;
use crate::measuring::{Probes, hidden_phase, monitors, unresolved_features};

#[derive(Clone)]
pub(crate) struct Setup {
    pub system: Arc<OpenSystem>,
    pub initial: Arc<InitialState>,
    pub probes: Probes,
    pub times: Times,
    pub segments: Vec<Segment>,
    eigenbases: ByTolerance<Result<Eigenbasis, Invalid>>,
    fits: ByTolerance<Fits>,
}

/// What has been worked out for each tolerance, so that companion solves need not do it again.
#[derive(Clone)]
struct ByTolerance<T>(Arc<Mutex<Vec<(f64, T)>>>);

impl<T: Clone> ByTolerance<T> {
    fn new() -> Self {
        Self(Arc::default())
    }

    fn get(&self, tolerance: f64, make: impl FnOnce() -> T) -> T {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let index = known.iter().position(|(other, _)| *other == tolerance).unwrap_or_else(|| {
            known.push((tolerance, make()));
            known.len() - 1
        });
        known[index].1.clone()
    }
}

impl Setup {
    /// It comes with the warnings that need no run. `problem` must be [bound](Problem::bound).
    pub fn new(
        problem: &Problem,
        limits: StepLimits,
        validity: Validity,
    ) -> Result<(Self, Diagnostics), Invalid> {
        problem.check()?;
        let setup = Self::of_system(OpenSystem::of(problem)?, problem, limits, validity)?;
        let (system, coupling) = (&setup.system, &problem.model.coupling);
        let mut diagnostics = Diagnostics::new(problem.times.longest_step());
        diagnostics.foreseen = unresolved_features(system, coupling, &setup.initial.mixture);
        for reservoir in system.reservoirs.iter().filter(|_| coupling.uses_energy()) {
            if let Metal::Band(spectrum) = &reservoir.metal {
                diagnostics.note("channels", spectrum.rank() as f64);
            }
        }
        Ok((setup, diagnostics))
    }

    /// `system` stands for the problem's model and bath.
    pub fn of_system(
        system: OpenSystem,
        problem: &Problem,
        limits: StepLimits,
        validity: Validity,
    ) -> Result<Self, Invalid> {
        let initial = InitialState::new(&system.molecule, &problem.initial)?;
        let times = problem.times.clone();
        let mut monitors = monitors(&system, &times, limits, validity);
        monitors.extend(
            hidden_phase(problem, &system.molecule.mesh).map(|phase| (Monitor::HiddenPhase, phase)),
        );
        let probes = Probes::new(problem, &system, monitors)?;
        Ok(Self {
            system: system.into(),
            initial: initial.into(),
            probes,
            segments: times.segments(),
            times,
            eigenbases: ByTolerance::new(),
            fits: ByTolerance::new(),
        })
    }

    /// That of the metal, if it is one band.
    pub fn spectrum(&self) -> Option<&Spectrum> {
        self.system.spectra().ok().filter(|spectra| spectra.len() == 1)?.iter().next().copied()
    }

    /// The same problem at other times with the same end, and without its density.
    pub fn retimed(&self, times: Times) -> Self {
        let mut setup = Self { segments: times.segments(), times, ..self.clone() };
        setup.probes.marginals = None;
        setup
    }

    /// The eigenstates that the run can reach. Their numbers are noted in `diagnostics`.
    pub fn eigenbasis(
        &self,
        truncation: f64,
        diagnostics: &mut Diagnostics,
    ) -> Result<Eigenbasis, Invalid> {
        let basis = self.eigenbases.get(truncation, || {
            Eigenbasis::new(&self.system, &self.initial, self.times.end(), truncation)
        })?;
        for (number, states) in basis.sectors.iter().enumerate() {
            diagnostics.note(&format!("states{number}"), states.len() as f64);
        }
        Ok(basis)
    }

    /// Each reservoir's c± as a sum of exponentials. Their number and error are noted in `diagnostics`.
    pub fn fits(&self, tolerance: f64, diagnostics: &mut Diagnostics) -> Result<Fits, Invalid> {
        let spectra = self.system.spectra()?;
        let fits = self.fits.get(tolerance, || {
            spectra.map(|spectrum| spectrum.exponents(self.times.end(), tolerance))
        });
        let error = holstein_numerics::largest(fits.iter().map(|fit| fit.error));
        Invalid::unless(fits.iter().all(|fit| fit.error <= tolerance), "fit_tolerance", || {
            format!(
                "no sum of exponentials came closer to c± than {error:.1e}, and {tolerance:.1e} was asked for; \
                 raise `fit_tolerance`, shorten the run or smooth the density of states"
            )
        })?;
        diagnostics.note("exponents", fits.iter().map(|fit| fit.rates.len() as f64).sum());
        diagnostics.note("fit_error", error);
        Ok(fits)
    }
}

//! A problem sampled on its mesh. It never changes; an equation hands its parts to the code that
//! needs them.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use holstein_numerics::{Line, largest};
use holstein_physics::discrete::DampedAxis;
use holstein_physics::discrete::{
    ByReservoir, Demand, Factors, Metal, OpenSystem, ReservoirId, Segment,
};
use holstein_physics::units::RATE;
use holstein_physics::{Band, Density, Invalid, Problem, Times};

use crate::Warning;
use crate::basis::{Changes, Eigenbasis, Fits, Settled, Truncation, transitions};
use crate::diagnostics::Monitor;
use crate::equation::{StepLimits, Validity};
use crate::initial::InitialState;
use crate::leaving::{self, Detector};
use crate::measuring::Spectrometer;
use crate::measuring::{Paces, Probes, hidden_phase, monitors, stride, unresolved_features};
use crate::{Diagnostics, Tolerances, WarningCode};

/// A fit that falls short, but by no more than the usual accuracy, is used with a warning.
const HARMLESS_FIT_ERROR: f64 = 1e-2;

/// What an equation knows of the molecule's states. A fit of the bath needs their energies.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StatesKnown {
    Eigenstates,
    OnlyTheMesh,
}

#[derive(Clone)]
pub(crate) struct Setup {
    pub system: Arc<OpenSystem>,
    /// With a drive, this is the system held as at each of its extremes after t = 0.
    extremes: Arc<Vec<(f64, OpenSystem)>>,
    pub initial: Arc<InitialState>,
    /// Whether the equation's own steady state takes the place of that.
    pub starts_steady: bool,
    pub probes: Probes,
    pub spectrometer: Option<Arc<Spectrometer>>,
    /// Whether a spectrum is searched for lines between its energies.
    pub seeks_lines: bool,
    pub times: Times,
    pub segments: Vec<Segment>,
    /// The steps for which the kinetic energy is applied at once.
    pub stride: usize,
    /// Whether the density of states and the Fermi function are fitted apart.
    pub factors_its_fits: bool,
    /// Whether electrons tunnel through states that stay empty, so that those must be kept.
    cotunnels: bool,
    /// The search for a steady state ends at this residual.
    pub residual: f64,
    /// The time over which the metals must be represented. It is the length of a run.
    horizon: f64,
    /// A steady state has it, and is truncated by it at every tolerance.
    settled: Arc<OnceLock<Result<Settled, Invalid>>>,
    eigenbases: ByTolerance<Result<Eigenbasis, Invalid>>,
    fits: ByTolerance<Fits>,
    factors: ByTolerance<Factors>,
    /// That of a problem which differs only a little, whose states and fits this one follows.
    beside: Option<Arc<Self>>,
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
        let mut setup = Self::unwatched(problem)?;
        setup.watch(problem, limits, validity);
        let (system, mixture) = (&setup.system, &setup.initial.mixture);
        let mut diagnostics = Diagnostics::new(problem.times.longest_step());
        diagnostics.foreseen = unresolved_features(problem, &system.molecule.mesh, mixture);
        for (time, _) in setup.extremes.iter() {
            let later = unresolved_features(&problem.at(*time), &system.molecule.mesh, mixture);
            let new =
                Vec::from_iter(later.into_iter().filter(|own| !diagnostics.foreseen.contains(own)));
            diagnostics.foreseen.extend(new);
        }
        for damped in &system.damping {
            let axis = &system.molecule.mesh.axes[damped.axis].name;
            diagnostics.note(&format!("damping_frequency_{axis}"), damped.frequency);
        }
        diagnostics.foreseen.extend(system.damping.iter().find_map(|own| too_strong(problem, own)));
        if problem.metals().iter().any(|metal| metal.coupling.uses_energy()) {
            diagnostics.note(
                "channels",
                system.reservoirs.iter().map(|metal| metal.channels() as f64).sum(),
            );
        }
        Ok((setup, diagnostics))
    }

    /// Adds the monitors, and the stride that goes with them.
    fn watch(&mut self, problem: &Problem, limits: StepLimits, validity: Validity) {
        let (system, times) = (&self.system, &self.times);
        let mut paces = Paces::new(system, times, limits);
        if times.settling() == 0.0 {
            paces.shorten_steps(times.share_of_step_at(f64::MIN_POSITIVE));
        }
        for (time, held) in self.extremes.iter() {
            let shifts =
                system.reservoirs.ids().map(|reservoir| system.shift_at(reservoir, *time).abs());
            let turning = largest(shifts) / system.molecule.epsilon;
            paces.include(&Paces::new(held, times, limits), turning, times.share_of_step_at(*time));
        }
        if system.drive.is_none() && system.damping.is_empty() {
            self.stride = stride(system, &self.initial, &paces);
        }
        let all = Vec::from_iter(self.moments().map(|(_, system)| system));
        let mut monitors = monitors(&all, paces, times.longest_step(), self.stride, validity);
        let hidden = |problem: &Problem| hidden_phase(problem, &system.molecule.mesh, self.horizon);
        let later = self.extremes.iter().map(|(time, _)| hidden(&problem.at(*time)));
        let phases = [hidden(problem)].into_iter().chain(later).flatten();
        monitors.extend(phases.map(|phase| (Monitor::HiddenPhase, phase)));
        self.probes.watch(monitors);
    }

    /// It is for a solve whose warnings nobody reads, of a problem that has been checked.
    pub fn unwatched(problem: &Problem) -> Result<Self, Invalid> {
        let system = OpenSystem::of(problem)?;
        let initial = InitialState::new(&system.molecule, problem)?;
        let times = problem.times.clone();
        let horizon = if times.is_steady() {
            steady_horizon(&system, level_width(&system, &initial))
        } else if problem.initial.is_steady {
            times.duration().max(steady_horizon(&system, level_width(&system, &initial)))
        } else {
            times.duration()
        };
        let held = |time: f64| Ok((time, OpenSystem::of(&problem.at(time))?));
        let extremes = problem
            .extreme_moments()
            .into_iter()
            .skip(1)
            .filter(|_| system.drive.is_some())
            .map(held);
        let extremes = Arc::new(extremes.collect::<Result<_, Invalid>>()?);
        let probes = Probes::new(problem, &system)?;
        let counts_the_absorbed = probes.detector.is_some() && system.molecule.absorber.is_some();
        Ok(Self {
            spectrometer: Spectrometer::new(problem, &system)?.map(Arc::new),
            seeks_lines: true,
            system: system.into(),
            extremes,
            initial: initial.into(),
            starts_steady: problem.initial.is_steady,
            probes,
            segments: match counts_the_absorbed {
                true => times.segments_with(leaving::pauses(&times)),
                false => times.segments(),
            },
            stride: 1,
            factors_its_fits: false,
            cotunnels: false,
            residual: 1e-11,
            times,
            horizon,
            settled: Arc::default(),
            eigenbases: ByTolerance::new(),
            fits: ByTolerance::new(),
            factors: ByTolerance::new(),
            beside: None,
        })
    }

    /// That of a bound `problem` which differs only a little from its own. It has as many states
    /// and poles, so the two results differ smoothly.
    pub fn varied(&self, problem: &Problem) -> Result<Self, Invalid> {
        let Self { factors_its_fits, cotunnels, residual, .. } = *self;
        Ok(Self {
            factors_its_fits,
            cotunnels,
            residual,
            beside: Some(self.clone().into()),
            seeks_lines: false,
            ..Self::unwatched(problem)?
        })
    }

    /// The same for a hierarchy of this `depth` whose small currents must be right.
    pub fn for_transport(self, depth: usize) -> Self {
        Self { factors_its_fits: true, cotunnels: depth > 1, ..self }
    }

    /// See [`Problem::is_plain_run`].
    pub fn is_plain_run(&self) -> bool {
        self.system.drive.is_none() && !self.starts_steady && self.times.settling() == 0.0
    }

    /// Estimates the largest Γ where the molecule starts.
    pub fn level_width(&self) -> f64 {
        largest(self.moments().map(|(_, system)| level_width(system, &self.initial)))
    }

    /// The system at t = 0, and at each extreme of its drive.
    fn moments(&self) -> impl Iterator<Item = (f64, &OpenSystem)> {
        let later = self.extremes.iter().map(|(time, system)| (*time, system));
        [(0.0, &*self.system)].into_iter().chain(later)
    }

    /// The same problem at other times with the same end, and without its density, its tally or its
    /// search for lines.
    pub fn retimed(&self, times: Times) -> Self {
        let mut setup =
            Self { segments: times.segments(), times, seeks_lines: false, ..self.clone() };
        (setup.probes.marginals, setup.probes.wants_state) = (None, false);
        setup.probes.detector = self.probes.detector.as_ref().map(Detector::without_detail);
        setup
    }

    /// The eigenstates that the run can reach. Their numbers are noted in `diagnostics`.
    pub fn eigenbasis(
        &self,
        truncation: f64,
        diagnostics: &mut Diagnostics,
    ) -> Result<Eigenbasis, Invalid> {
        let basis = self.eigenbases.get(truncation, || {
            if let Some(beside) = &self.beside {
                let model = beside.eigenbasis(truncation, &mut Diagnostics::default())?;
                return Eigenbasis::complete(&self.system, &self.initial)?
                    .truncated_like(&self.system, &model);
            }
            let keeps_slowest_rate = self.probes.needs_slowest_rate();
            // A line has its width from the states into which its own state decays.
            let cotunnels = self.cotunnels || self.spectrometer.is_some();
            let kept = Truncation { tolerance: truncation, cotunnels, keeps_slowest_rate };
            let is_settled = self.times.is_steady() || self.starts_steady;
            let Some(drive) = &self.system.drive else {
                return match is_settled {
                    true => self.settled_basis(kept),
                    false => Eigenbasis::new(&self.system, &self.initial, self.horizon, kept),
                };
            };
            let mut complete = Eigenbasis::complete(&self.system, &self.initial)?;
            if is_settled {
                let settled = self.settled_basis(kept)?;
                for (all, own) in complete.sectors.iter_mut().zip(settled.sectors.iter()) {
                    // A steady state may depend on states that it leaves all but empty.
                    all.reach.fill(0.0);
                    all.reach
                        .iter_mut()
                        .zip(&own.reach[..own.len() - own.margin.len()])
                        .for_each(|(reach, own)| *reach = own.max(truncation));
                }
            }
            complete.truncated_for_drive(&self.system, drive, kept)
        })?;
        let electrons = &self.system.molecule.electrons;
        for charge in 0..=electrons.orbitals() {
            let sizes =
                electrons.sectors_of_charge(charge).into_iter().map(|sector| basis.size(sector));
            diagnostics.note(&format!("states{charge}"), sizes.sum::<usize>() as f64);
        }
        Ok(basis)
    }

    /// The eigenstates that the steady state needs.
    fn settled_basis(&self, kept: Truncation) -> Result<Eigenbasis, Invalid> {
        // A white bath can supply any energy.
        let tolerance = if self.system.spectra().is_ok() { kept.tolerance } else { 0.0 };
        let settled = self.settled.get_or_init(|| {
            let complete = Eigenbasis::complete(&self.system, &self.initial)?;
            let excitations = self.spectrometer.as_ref().map_or(&[][..], |own| &own.excitations);
            Ok(Settled::new(&self.system, complete, self.level_width(), excitations))
        });
        Ok(settled
            .as_ref()
            .map_err(Clone::clone)?
            .truncated(&self.system, Truncation { tolerance, ..kept }))
    }

    /// Each reservoir's c± as a sum of exponentials. Their number and error are noted in
    /// `diagnostics`, with a warning if that is a little above the `tolerance`.
    pub fn fits(
        &self,
        tolerance: f64,
        states: StatesKnown,
        diagnostics: &mut Diagnostics,
    ) -> Result<Fits, Invalid> {
        let spectra = self.system.spectra()?;
        let fits = self.fits.get(tolerance, || {
            if self.factors_its_fits {
                let lines = &self.lines(states);
                let demand = self.demand(lines, tolerance);
                let factors = match &self.beside {
                    Some(beside) => {
                        let old = beside.system.spectra().expect("it has the same kinds of metal");
                        let make =
                            || Factors::new(&old, &beside.demand(&beside.lines(states), tolerance));
                        beside.factors.get(tolerance, make).carried_over([&old, &spectra], &demand)
                    }
                    None => self.factors.get(tolerance, || Factors::new(&spectra, &demand)),
                };
                return factors.exponents(&spectra, &demand);
            }
            let fit = |reservoir| {
                spectra[reservoir]
                    .exponents(self.horizon, tolerance, || self.transitions(reservoir, states))
            };
            spectra.ids().map(fit).collect()
        });
        let error = largest(fits.iter().map(|fit| fit.error));
        if error > tolerance {
            let smoothing = match spectra.iter().any(|spectrum| spectrum.band.is_tabulated()) {
                true => "give the bath a `broadening`, or a larger one",
                false => "smooth the density of states",
            };
            let shortfall = format!(
                "the sum of exponentials is off by {error:.1e} near the molecule's transitions, \
                 and {tolerance:.1e} was asked for"
            );
            Invalid::unless(error <= HARMLESS_FIT_ERROR, "fit_tolerance", || {
                format!(
                    "{shortfall}; {smoothing}, shorten the run, or use `redfield`, which needs no \
                     fit"
                )
            })?;
            let message = format!(
                "{shortfall}; rates may be off by that share, so accept it by raising \
                 `fit_tolerance`, or {smoothing}"
            );
            diagnostics.foreseen.retain(|warning| !warning.is(WarningCode::FitError));
            diagnostics.foreseen.push(WarningCode::FitError.warn(message));
        }
        diagnostics.note("exponents", fits.iter().map(|fit| fit.rates.len() as f64).sum());
        diagnostics.note("fit_error", error);
        Ok(fits)
    }

    fn demand<'a>(&self, lines: &'a ByReservoir<Vec<Line>>, tolerance: f64) -> Demand<'a> {
        Demand { lines, width: self.level_width(), end: self.horizon, tolerance }
    }

    fn lines(&self, states: StatesKnown) -> ByReservoir<Vec<Line>> {
        self.system.reservoirs.ids().map(|id| self.transitions(id, states)).collect()
    }

    fn transitions(&self, reservoir: ReservoirId, states: StatesKnown) -> Vec<Line> {
        let resolution = 0.5 * self.system.molecule.epsilon / self.horizon;
        // One truncation serves all, so that a change of it does not change the fit too.
        let basis = (states == StatesKnown::Eigenstates)
            .then(|| self.eigenbasis(Tolerances::DEFAULT.truncation, &mut Diagnostics::default()));
        let (system, basis) = (&*self.system, basis.and_then(Result::ok));
        let lines = |system: &OpenSystem, basis: Option<&Eigenbasis>| match basis {
            Some(basis) => transitions::between_eigenstates(system, reservoir, basis, resolution),
            None => transitions::on_mesh(system, reservoir, &self.initial, resolution),
        };
        if system.drive.is_none() {
            let band = system.reservoirs[reservoir].spectrum().map(|own| &own.band);
            let probed =
                self.spectrometer.iter().zip(band).flat_map(|(own, band)| own.lines(band.mu));
            return lines(system, basis.as_ref()).into_iter().chain(probed).collect();
        }
        let changes = basis.and_then(|basis| Changes::new(system, &basis));
        let at_moment = |(time, held): (f64, &OpenSystem)| {
            let basis = changes.as_ref().map(|changes| changes.roughly_at(system, time));
            (system.shift_at(reservoir, time), lines(held, basis.as_ref()))
        };
        transitions::over_time(self.moments().map(at_moment).collect(), resolution)
    }
}

/// Warns of a damping that is beyond the quantum form, wherever the molecule goes.
fn too_strong(problem: &Problem, damped: &DampedAxis) -> Option<Warning> {
    let DampedAxis { rate, frequency, .. } = *damped;
    let thermal = damped.temperature / damped.epsilon;
    (rate > frequency.max(thermal)).then(|| {
        let axis = problem.space.coordinates()[damped.axis];
        WarningCode::Damping.warn(format!(
            "the damping of `{axis}` has the rate {rate:.2e}, and its quantum form needs one \
             below the larger of ω = {frequency:.2e} and kT/ε = {thermal:.2e}, so it heats the \
             nuclei; lower `damping.rate`, or use a `classical` stage",
            rate = RATE.of(rate),
            frequency = RATE.of(frequency),
            thermal = RATE.of(thermal)
        ))
    })
}

fn level_width(system: &OpenSystem, initial: &InitialState) -> f64 {
    let point = initial.likeliest_point();
    let of_reservoir = |id: ReservoirId| {
        let reservoir = &system.reservoirs[id];
        let here: Vec<_> = reservoir.profiles.iter().map(|v| vec![v[point]]).collect();
        match &reservoir.metal {
            Metal::Band(spectrum) => {
                TAU * reservoir.lambda.powi(2) * spectrum.peak_coupling(&here)[0]
            }
            Metal::White(white) => {
                let unit_rate = white.lindblad_rates(system.strength(id)).sum();
                system.molecule.epsilon * unit_rate * here[0][0].powi(2)
            }
        }
    };
    system.reservoirs.ids().map(of_reservoir).sum()
}

/// A steady state resolves a band to a part of the level's `width`. A smooth band has nothing finer
/// than kT to show.
fn steady_horizon(system: &OpenSystem, width: f64) -> f64 {
    let finest = |band: &Band| {
        let smooth_over = band.thermal_width();
        let is_smooth = matches!(band.density, Density::Flat | Density::Lorentzian { .. });
        largest([
            width / 10.0,
            if is_smooth { smooth_over } else { 1e-2 * smooth_over },
            1e-12 * band.bulk().1,
        ]) / 4.0
    };
    let bands = system.reservoirs.iter().filter_map(|reservoir| reservoir.spectrum().ok());
    system.molecule.epsilon
        / bands.map(|spectrum| finest(&spectrum.band)).reduce(f64::min).unwrap_or(width)
}

//! The noise of the stochastic equations, as increments `∫ ξ± dt` over each step.
//!
//! `ξ₊` and `ξ₋` are independent circular Gaussians with `E[ξ±*(t) ξ±(t')] = c±(t - t')`. They are
//! the `ξ̃±` of Eq. (56) in section 4.1 of the paper.

mod cost;
mod covariance;
mod folding;
mod increments;
mod karhunen_loeve;
mod modes;
mod report;
mod source;
mod spectral;
mod suitability;
mod white;
mod windows;

use holstein_physics::discrete::{ByDirection, Metal, Spectrum};
use holstein_physics::{Invalid, Problem, Times};
use serde::{Deserialize, Serialize};

use crate::random::seed_of_lead;
use crate::{Cost, Error, Warning, WarningCode};
pub(crate) use cost::seconds_to_draw;
use folding::{Folded, is_folded, modes_of};
pub(crate) use increments::{Increments, Paths};
use karhunen_loeve::Expansion;
use modes::{Mode, cells, shortest_step};
pub use report::Correlation;
pub use source::{EnergyDependence, NoiseSource};
pub(crate) use white::{WhiteNoise, WhitePaths};
use windows::{LONGEST_WHOLE, Windows};
pub(crate) use windows::{held_steps, is_long};

/// Up to this many steps the Karhunen-Loève expansion is as fast as the spectral method.
const EXPANDED_BY_DEFAULT: usize = 256;
const MAX_EXPANDED: usize = 4000;

/// How coloured noise is sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoiseMethod {
    /// The eigenfunctions of the covariance of `W = ∫ ξ`. Set-up grows with the cube of the steps.
    KarhunenLoeve,
    /// A quadrature of the spectrum, summed by a non-uniform FFT. The cost is linear in the steps.
    Spectral,
}

/// The choices behind a [`Noise`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseSettings {
    /// With a trajectory's index, it fixes that trajectory.
    pub seed: u64,
    /// `None` chooses by size. A white bath needs no method.
    pub method: Option<NoiseMethod>,
    /// The error allowed in the covariance of the increments, relative to their variance.
    pub tolerance: f64,
}

impl NoiseSettings {
    #[doc(hidden)]
    pub const DEFAULT_TOLERANCE: f64 = 1e-4;

    /// The default method, with a tolerance of 10⁻⁴.
    pub fn new(seed: u64) -> Self {
        Self { seed, method: None, tolerance: Self::DEFAULT_TOLERANCE }
    }

    /// The same with the seed of one lead.
    #[doc(hidden)]
    pub fn of_lead(&self, lead: usize) -> Self {
        Self { seed: seed_of_lead(self.seed, lead), ..*self }
    }

    /// Refuses settings that do not suit `problem`.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        self.check_for(&problem.times)
    }

    #[doc(hidden)]
    pub fn check_for(&self, times: &Times) -> Result<(), Invalid> {
        Invalid::unless((1e-6..=0.1).contains(&self.tolerance), "tolerance", || {
            format!("must be from 1e-6 to 0.1, but is {}", self.tolerance)
        })?;
        self.check_size(times.steps())
    }

    /// Refuses noise that would pass a limit or need more than `memory` bytes, without making it.
    #[doc(hidden)]
    pub fn check_limits(&self, source: &NoiseSource, memory: f64) -> Result<(), Invalid> {
        let times = &source.times;
        let fit_in_memory = |bytes_per_step: f64, span: f64| {
            Cost::of_memory(bytes_per_step * times.steps() as f64 * span / times.duration())
                .fit_in(memory, "lengthen the step, or shorten the run")
                .map_err(|invalid| Invalid::new("time.step", invalid.message))
        };
        let Metal::Band(spectrum) = source.metal()? else {
            return fit_in_memory(80.0, times.duration());
        };
        let windows = self.windows(&spectrum, times)?.map(|(windows, _)| windows);
        fit_in_memory(1500.0, windows.map_or(times.duration(), Windows::span))?;
        self.check_size(times.steps() * spectrum.rank())?;
        if windows.is_some() || is_folded(&spectrum, None, times) {
            return modes_of(&spectrum, windows, times, self.tolerance).map(drop);
        }
        modes::check_count(&spectrum, times.duration(), shortest_step(times), self.tolerance)
    }

    /// Those of a long run, with the error that they cause.
    fn windows(
        &self,
        spectrum: &Spectrum,
        times: &Times,
    ) -> Result<Option<(Windows, f64)>, Invalid> {
        if times.unhalved().steps() > LONGEST_WHOLE {
            Windows::new(spectrum, times, self.tolerance)
        } else {
            Ok(None)
        }
    }

    fn check_size(&self, size: usize) -> Result<(), Invalid> {
        Invalid::unless(
            self.method != Some(NoiseMethod::KarhunenLoeve) || size <= MAX_EXPANDED,
            "method",
            || {
                format!(
                    "`karhunen_loeve` would diagonalise a matrix of {size} rows, and the limit is \
                     {MAX_EXPANDED}; use `spectral`"
                )
            },
        )
    }
}

/// A sampler of noise for one bath or set of leads, one ε and one set of times. It holds no paths.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Noise {
    pub(crate) seed: u64,
    steps: usize,
    channels: usize,
    kind: Kind,
    error: f64,
    tolerance: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Kind {
    White,
    Spectral(ByDirection<Vec<Mode>>),
    KarhunenLoeve(ByDirection<Expansion>),
    /// Spectral noise in pieces, with the modes of one piece.
    Chained(ByDirection<Vec<Mode>>, Windows),
    /// Independent noise for each of several leads.
    Leads(Vec<Noise>),
}

impl Noise {
    /// Builds the sampler and measures its covariance error.
    pub fn new(problem: &Problem, settings: &NoiseSettings) -> Result<Self, Error> {
        settings.check_for(&problem.times)?;
        let of_lead = |(lead, source): (usize, &NoiseSource)| {
            Self::of_metal(&source.metal()?, &source.times, &settings.of_lead(lead))
        };
        let sources = NoiseSource::all_of(&problem.bound()?);
        sources.iter().enumerate().map(of_lead).collect::<Result<_, _>>().map(Self::joined)
    }

    /// Joins the noises of the metals, of which there is at least one.
    #[doc(hidden)]
    pub fn joined(mut each: Vec<Self>) -> Self {
        if each.len() == 1 {
            return each.remove(0);
        }
        let Self { seed, steps, channels, tolerance, .. } = each[0];
        let error = holstein_numerics::largest(each.iter().map(|noise| noise.error));
        Self { seed, steps, channels, kind: Kind::Leads(each), error, tolerance }
    }

    /// The noise of each metal alone.
    pub(crate) fn by_metal(&self) -> &[Self] {
        if let Kind::Leads(each) = &self.kind { each } else { std::slice::from_ref(self) }
    }

    #[doc(hidden)]
    pub fn of_metal(metal: &Metal, times: &Times, settings: &NoiseSettings) -> Result<Self, Error> {
        let (seed, tolerance, steps) = (settings.seed, settings.tolerance, times.steps());
        let Metal::Band(spectrum) = metal else { return Ok(Self::white(times, settings)) };
        let (channels, shortest) = (spectrum.rank(), shortest_step(times));
        settings.check_size(steps * channels)?;
        let (windows, of_fading) = settings.windows(spectrum, times)?.unzip();
        let Folded { complete, lags, used: modes } = modes_of(spectrum, windows, times, tolerance)?;
        let span = windows.map_or(times.duration(), Windows::span);
        let mut error = of_fading.unwrap_or(0.0)
            + covariance::covariance_error(&complete, spectrum, span, shortest, lags)?;
        if let Some(windows) = windows {
            return Ok(Self {
                seed,
                steps,
                channels,
                kind: Kind::Chained(modes, windows),
                error,
                tolerance,
            });
        }
        let is_small = steps * channels <= EXPANDED_BY_DEFAULT;
        let by_default = if is_small { NoiseMethod::KarhunenLoeve } else { NoiseMethod::Spectral };
        let kind = match settings.method.unwrap_or(by_default) {
            NoiseMethod::Spectral => Kind::Spectral(modes),
            NoiseMethod::KarhunenLoeve => {
                let cells = cells(&times.segments());
                let expansions = ByDirection::try_new(|direction| {
                    Expansion::new(&modes[direction], &cells, channels, tolerance / 2.0)
                })?;
                error += holstein_numerics::largest(expansions.map(|expansion| expansion.error));
                Kind::KarhunenLoeve(expansions)
            }
        };
        Ok(Self { seed, steps, channels, kind, error, tolerance })
    }

    /// Noise that can be sampled at these `times` and at any longer steps, with the same paths.
    pub(crate) fn for_any_step(
        metal: &Metal,
        times: &Times,
        settings: &NoiseSettings,
    ) -> Result<Self, Invalid> {
        let (seed, tolerance, steps) = (settings.seed, settings.tolerance, times.steps());
        let Metal::Band(spectrum) = metal else { return Ok(Self::white(times, settings)) };

        let windows =
            if steps > LONGEST_WHOLE { Windows::new(spectrum, times, tolerance)? } else { None };
        let windows = windows.map(|(windows, _)| windows);
        let modes = modes_of(spectrum, windows, times, tolerance)?.used;
        let kind = match windows {
            Some(windows) => Kind::Chained(modes, windows),
            None => Kind::Spectral(modes),
        };
        Ok(Self { seed, steps, channels: spectrum.rank(), kind, error: f64::NAN, tolerance })
    }

    pub(crate) fn white(
        times: &Times,
        &NoiseSettings { seed, tolerance, .. }: &NoiseSettings,
    ) -> Self {
        Self { seed, steps: times.steps(), channels: 1, kind: Kind::White, error: 0.0, tolerance }
    }

    fn windows(&self) -> Option<Windows> {
        if let Kind::Chained(_, windows) = self.kind { Some(windows) } else { None }
    }

    /// The method in use; `None` for white noise, which is drawn directly.
    pub fn method(&self) -> Option<NoiseMethod> {
        match &self.kind {
            Kind::Leads(each) => each[0].method(),
            Kind::White => None,
            Kind::Spectral(_) | Kind::Chained(..) => Some(NoiseMethod::Spectral),
            Kind::KarhunenLoeve(_) => Some(NoiseMethod::KarhunenLoeve),
        }
    }

    /// The complex Gaussians drawn for each trajectory of coloured noise, or for each piece of a
    /// long one.
    pub fn terms(&self) -> usize {
        self.by_metal().iter().map(|noise| noise.terms_by_direction().sum()).sum()
    }

    /// The largest error in the covariance of two increments, relative to their variance.
    pub fn covariance_error(&self) -> f64 {
        self.error
    }

    /// A warning if the tolerance was missed.
    pub fn warning(&self) -> Option<Warning> {
        let message = format!(
            "the noise's covariance is off by {:.1e}, and {:.1e} was asked for; raise \
             `tolerance`, smooth the density of states, or remove outputs that lie much closer \
             than a step",
            self.error, self.tolerance
        );
        (self.error > self.tolerance).then(|| WarningCode::NoiseError.warn(message))
    }

    fn terms_by_direction(&self) -> ByDirection<usize> {
        match &self.kind {
            Kind::White | Kind::Leads(_) => ByDirection::default(),
            Kind::Spectral(modes) | Kind::Chained(modes, _) => modes.map(Vec::len),
            Kind::KarhunenLoeve(expansions) => expansions.map(Expansion::terms),
        }
    }
}

//! The noise of the stochastic equations, as increments `∫ ξ± dt` over each step.
//!
//! `ξ₊` and `ξ₋` are independent circular Gaussians with `E[ξ±*(t) ξ±(t')] = c±(t - t')`.

mod karhunen_loeve;
mod modes;
mod report;
mod spectral;
mod white;

use holstein_lanes::{Batch, Lanes};
use holstein_physics::discrete::{Channels, Mesh, Segment, Spectrum};
use holstein_physics::{Bath, Invalid, Problem};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::random::{Purpose, Stream};
use crate::{Cost, Error, Warning};
use karhunen_loeve::Expansion;
use modes::Mode;
pub use report::Correlation;
pub(crate) use white::WhiteNoise;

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
    /// The default method, with a tolerance of 10⁻⁴.
    pub fn new(seed: u64) -> Self {
        Self { seed, method: None, tolerance: 1e-4 }
    }

    /// Refuses settings that do not suit `problem`.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        Invalid::unless((1e-6..=0.1).contains(&self.tolerance), "tolerance", || {
            format!("must be from 1e-6 to 0.1, but is {}", self.tolerance)
        })?;
        self.check_size(problem.times.steps())
    }

    /// Refuses noise that would pass a limit or need more than `memory` bytes, without making it.
    #[doc(hidden)]
    pub fn check_limits(&self, problem: &Problem, memory: f64) -> Result<(), Invalid> {
        let (steps, is_white) = (problem.times.steps(), matches!(problem.bath, Bath::White(_)));
        let bytes_per_step = if is_white { 80.0 } else { 1500.0 };
        Cost::of_memory(bytes_per_step * steps as f64)
            .fit_in(memory, "lengthen the step, or shorten the run")
            .map_err(|invalid| Invalid::new("time.step", invalid.message))?;
        let Some(spectrum) = spectrum(problem)? else { return Ok(()) };
        self.check_size(steps * spectrum.rank())?;
        let steps = problem.times.segments().into_iter().filter(|segment| segment.steps > 0);
        let shortest = steps.map(|segment| segment.step).fold(f64::INFINITY, f64::min);
        modes::check_count(&spectrum, problem.times.end(), shortest, self.tolerance)
    }

    fn check_size(&self, size: usize) -> Result<(), Invalid> {
        Invalid::unless(
            self.method != Some(NoiseMethod::KarhunenLoeve) || size <= MAX_EXPANDED,
            "method",
            || {
                format!(
                    "`karhunen_loeve` would diagonalise a matrix of {size} rows, and the limit is {MAX_EXPANDED}; use `spectral`"
                )
            },
        )
    }
}

/// A sampler of noise for one bath, ε and set of times. It holds no paths.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Noise {
    pub(crate) seed: u64,
    steps: usize,
    channels: usize,
    kind: Kind,
    error: f64,
    tolerance: f64,
}

/// Arrays are indexed by the level that the noise empties: `ξ₋`, then `ξ₊`.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum Kind {
    White,
    Spectral([Vec<Mode>; 2]),
    KarhunenLoeve([Expansion; 2]),
}

/// The middle and length of every step.
fn cells(segments: &[Segment]) -> Vec<(f64, f64)> {
    let of =
        |&s: &Segment| (0..s.steps).map(move |n| (s.start + (n as f64 + 0.5) * s.step, s.step));
    segments.iter().flat_map(of).collect()
}

pub(crate) fn spectrum(problem: &Problem) -> Result<Option<Spectrum>, Invalid> {
    let Bath::Band(band) = &problem.bath else { return Ok(None) };
    let channels = match problem.model.coupling.uses_energy() {
        true => Channels::new(
            &problem.model.coupling,
            &Mesh::new(&problem.model, &problem.space)?,
            band,
        )?,
        false => Channels::factorised(Vec::new()),
    };
    Spectrum::new(band, problem.model.epsilon, channels).map(Some)
}

impl Noise {
    /// Builds the sampler and measures its covariance error.
    pub fn new(problem: &Problem, settings: &NoiseSettings) -> Result<Self, Error> {
        problem.evident_faults().into_iter().try_for_each(Err)?;
        settings.check(problem)?;
        let (seed, tolerance, steps) = (settings.seed, settings.tolerance, problem.times.steps());
        let Some(spectrum) = spectrum(problem)? else {
            return Ok(Self { seed, steps, channels: 1, kind: Kind::White, error: 0.0, tolerance });
        };
        let (cells, channels) = (cells(&problem.times.segments()), spectrum.rank());
        settings.check_size(steps * channels)?;
        let shortest = cells.iter().map(|cell| cell.1).fold(f64::INFINITY, f64::min);
        let modes = modes::of(&spectrum, problem.times.end(), shortest, tolerance)?;
        let mut error = modes::covariance_error(&modes, &spectrum, problem.times.end(), shortest)?;
        let expand = settings.method.map_or(steps * channels <= EXPANDED_BY_DEFAULT, |method| {
            method == NoiseMethod::KarhunenLoeve
        });
        let kind = if expand {
            let [arriving, leaving] =
                modes.map(|modes| Expansion::new(&modes, &cells, channels, tolerance / 2.0));
            let expansions = [arriving?, leaving?];
            error += expansions[0].error.max(expansions[1].error);
            Kind::KarhunenLoeve(expansions)
        } else {
            Kind::Spectral(modes)
        };
        Ok(Self { seed, steps, channels, kind, error, tolerance })
    }

    /// The method in use; `None` for white noise, which is drawn directly.
    pub fn method(&self) -> Option<NoiseMethod> {
        match self.kind {
            Kind::White => None,
            Kind::Spectral(_) => Some(NoiseMethod::Spectral),
            Kind::KarhunenLoeve(_) => Some(NoiseMethod::KarhunenLoeve),
        }
    }

    /// The complex Gaussians drawn for each trajectory of coloured noise.
    pub fn terms(&self) -> usize {
        self.terms_by_side().iter().sum()
    }

    /// The largest error in the covariance of two increments, relative to their variance.
    pub fn covariance_error(&self) -> f64 {
        self.error
    }

    /// A warning if the tolerance was missed.
    pub fn warning(&self) -> Option<Warning> {
        let message = format!(
            "the noise's covariance is off by {:.1e}, and {:.1e} was asked for; raise `tolerance`, or smooth the density of states",
            self.error, self.tolerance
        );
        (self.error > self.tolerance).then(|| Warning::new("noise-error", message))
    }

    fn terms_by_side(&self) -> [usize; 2] {
        match &self.kind {
            Kind::White => [0; 2],
            Kind::Spectral(modes) => modes.each_ref().map(Vec::len),
            Kind::KarhunenLoeve(expansions) => expansions.each_ref().map(Expansion::terms),
        }
    }

    pub(crate) fn check_fits(&self, problem: &Problem, channels: usize) -> Result<(), Invalid> {
        let white = matches!(problem.bath, Bath::White(_));
        let fits = white == self.method().is_none()
            && (self.steps, self.channels) == (problem.times.steps(), channels);
        Invalid::unless(fits, "noise", || {
            "was made for another bath or other times; make it from the same problem".into()
        })
    }
}

/// Draws coloured increments for a batch of trajectories.
pub(crate) struct Sampler {
    lanes: Lanes,
    seed: u64,
    steps: usize,
    terms: [usize; 2],
    /// For each side and channel, the map from unit Gaussians to increments.
    maps: [Vec<Map>; 2],
}

enum Map {
    Spectral(spectral::Synthesis),
    Dense(holstein_lanes::DenseMatrix),
}

impl Sampler {
    /// The increments come multiplied by `scale`.
    pub fn new(noise: &Noise, segments: &[Segment], lanes: Lanes, scale: Complex64) -> Self {
        let map = |side: usize, channel: usize| match &noise.kind {
            Kind::White => None,
            Kind::Spectral(modes) => Some(Map::Spectral(spectral::Synthesis::new(
                lanes,
                &modes[side],
                channel,
                segments,
                scale,
            ))),
            Kind::KarhunenLoeve(expansions) => {
                Some(Map::Dense(expansions[side].matrix(lanes, channel, noise.steps, scale)))
            }
        };
        let maps = [0, 1]
            .map(|side| (0..noise.channels).filter_map(|channel| map(side, channel)).collect());
        Self { lanes, seed: noise.seed, steps: noise.steps, terms: noise.terms_by_side(), maps }
    }

    /// For each side and channel, a point for each step. Lane 0 is trajectory `first`.
    pub fn increments(&self, first: u64) -> [Vec<Batch>; 2] {
        [(0, Purpose::Arriving), (1, Purpose::Leaving)].map(|(side, purpose)| {
            let mut gaussians = self.lanes.batch(self.terms[side]);
            for lane in 0..self.lanes.width() {
                let mut stream = Stream::new(self.seed, purpose, first + lane as u64);
                (0..self.terms[side])
                    .for_each(|term| gaussians.set(term, lane, stream.complex_normal()));
            }
            let apply = |map: &Map| {
                let mut increments = self.lanes.batch(self.steps);
                match map {
                    Map::Spectral(synthesis) => synthesis.apply(&gaussians, &mut increments),
                    Map::Dense(matrix) => matrix.apply(&gaussians, &mut increments),
                }
                increments
            };
            self.maps[side].iter().map(apply).collect()
        })
    }
}

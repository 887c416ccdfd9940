//! Tests an approximation on one level and one metal, with the nuclei held still at the places that
//! a run visits.

use std::borrow::Cow;
use std::cell::OnceCell;

use holstein_numerics::{Line, largest};
use holstein_physics::discrete::{Channels, Direction, Mesh, OpenSystem, ReservoirId, Spectrum};
use holstein_physics::units::{NUMBER, Powers};
use holstein_physics::{Axis, Band, Density, Field, Problem, Space};

use super::held::{self, HeldLevel};
use super::level::Level;
use super::track::{SMALLEST_PROBABILITY, Track};
use crate::equation::Validity;
use crate::{Warning, WarningCode};

/// Frozen nuclei and a mean over time give only the rough size of an error.
const MARGIN: f64 = 1.3;

/// An error that is too large.
#[derive(Clone, Copy)]
pub(super) struct Shortfall {
    pub error: f64,
    pub allowed: f64,
    pub powers: Powers,
}

impl Shortfall {
    /// `what` begins the sentence, and names the number that is wrong.
    pub fn warning(self, what: &str, remedy: &str) -> Warning {
        let [error, allowed] = [self.error, self.allowed].map(|own| self.powers.of(own));
        WarningCode::Approximation.warn(format!(
            "{what} wrong by about {error:.1e}, where {allowed:.1e} is allowed; {remedy}"
        ))
    }
}

pub(super) struct Frozen<'a> {
    problem: &'a Problem,
    track: &'a Track,
    held: &'a [HeldLevel],
    spectrum: Cow<'a, Spectrum>,
}

fn mean(levels: &[Level], value: impl Fn(&Level) -> Option<f64>) -> Option<f64> {
    levels.iter().map(|level| Some(level.share * value(level)?)).sum()
}

/// Compares them by magnitude.
fn larger(a: f64, b: f64) -> f64 {
    if a.abs() > b.abs() { a } else { b }
}

impl<'a> Frozen<'a> {
    /// The one metal is a band. `system` is the solver's own, if it has one.
    pub fn new(
        problem: &'a Problem,
        system: Option<&'a OpenSystem>,
        track: &'a Track,
        held: &'a [HeldLevel],
    ) -> Option<Self> {
        let (first, coupling) = (held.first()?, problem.metals().pop()?.coupling);
        let spectrum = match system.filter(|_| !coupling.uses_energy()) {
            Some(system) => Cow::Borrowed(system.reservoirs[ReservoirId(0)].spectrum().ok()?),
            None => {
                Cow::Owned(spectrum_at(problem, &coupling, problem.bands().next()?, &first.place)?)
            }
        };
        Some(Self { problem, track, held, spectrum })
    }

    fn levels(&self, held: &[HeldLevel]) -> Vec<Level<'_>> {
        let is_empty = self.problem.initial.level.index() == 0;
        let away = if is_empty { Direction::Arriving } else { Direction::Leaving };
        let level = |&HeldLevel { gap, ref couplings, share, .. }: &HeldLevel| {
            let shape = self.spectrum.channels.strengths(gap)[0].powi(2);
            let coupling = if shape > 0.0 { couplings[0] / shape } else { 0.0 };
            Level { spectrum: &self.spectrum, coupling, gap, share, away }
        };
        held.iter().map(level).collect()
    }

    /// The error that an equation of this `validity` makes in the charge, if it is beyond
    /// `accuracy`.
    pub fn shortfall(&self, validity: Validity, accuracy: f64) -> Option<Shortfall> {
        let (levels, end) = (self.levels(self.held), self.problem.times.duration());
        let slowest = 2.0 * self.problem.model.epsilon / end;
        let width = largest(levels.iter().map(|level| level.rates(level.gap, slowest).sum()));
        // A few trajectories may all have stayed on their level.
        let frozen_motion = mean(&levels, |level| Some(level.by_rates(slowest, 0.0)))?;
        let allowed =
            accuracy * largest([self.track.charge_motion, frozen_motion, SMALLEST_PROBABILITY]);

        // The closed forms take the band to be smooth across the width of the level.
        let is_structured =
            self.problem.bands().any(|band| matches!(band.density, Density::Custom(_)))
                || self.problem.metals().iter().any(|metal| metal.coupling.uses_energy());
        let fit = OnceCell::new();
        let time_local = |level: &Level, s: f64| {
            let line = |level: &Level| Line { at: level.gap, spread: 0.0, share: level.share };
            let lines = || levels.iter().map(line).collect();
            let make = || self.spectrum.exponents(3.0 * end, allowed.clamp(1e-5, 3e-3), lines);
            level.time_local(s, fit.get_or_init(make))
        };
        let error_at = |s: f64| {
            if !is_structured
                && mean(&levels, |level| Some(rough_error(level, validity, s)))? < allowed / 3.0
            {
                return Some(0.0);
            }
            mean(&levels, |level| {
                let (exact, with_memory) = (level.exactly(s)?, level.by_rates(s, s));
                Some(match validity {
                    Validity::AnyCoupling => 0.0,
                    Validity::SecondOrder => with_memory - exact,
                    Validity::NoiseAndMemory => {
                        // The formula leaves out how the two wave functions' widths combine, which
                        // matters only where the band changes within them.
                        larger(
                            level.by_noise_and_memory(s)? - exact,
                            (level.if_the_band_were_wide(s) - exact) / 10.0,
                        )
                    }
                    Validity::NoiseAndRates => level.by_noise_and_rates(s) - exact,
                    Validity::ShiftedNoiseAndRates => {
                        // It has no closed form. This one is fitted to bare levels, and grows with
                        // their mixing.
                        let mixing = 3.0 * exact * (1.0 - exact);
                        larger(
                            1.5 * (level.by_noise_and_rates(s) - exact),
                            mixing * (level.by_rates(s, 0.0) - exact),
                        )
                    }
                    Validity::GoldenRule
                    | Validity::Unshifted
                    | Validity::Secular
                    | Validity::Classical => level.by_rates(s, 0.0) - exact,
                    Validity::TimeLocal => {
                        // Its error tends to swing, and so to cancel in the average. The two
                        // equations of second order differ by terms that both leave out, so a good
                        // part of that is error too.
                        let local = time_local(level, s);
                        larger(local - exact, (local - with_memory) / 3.0)
                    }
                })
            })
        };
        let s = slowest.max(width / 30.0);
        let (whole_run, first_half) = (error_at(s)?, error_at(2.0 * s)?);
        // This combination has a weight that vanishes at t = 0, and so stands for the later part.
        let later = 2.0 * whole_run - first_half;
        let beginning = if width > 4.0 * s { error_at(width)? } else { 0.0 };
        let slip = self.initial_slip(validity, (2.0 * s).max(width))?;
        let of_structure = match is_structured && sees_broadened_levels(validity) {
            true => mean(&levels, |level| Some(level.error_of_noise_in_structure(slowest)))?,
            false => 0.0,
        };
        let error =
            largest([later, first_half, beginning, slip, of_structure].map(f64::abs)).min(1.0);
        (error > MARGIN * allowed).then_some(Shortfall { error, allowed, powers: NUMBER })
    }

    /// What is lost by using the final rates from the start. It is decided where the molecule
    /// starts.
    fn initial_slip(&self, validity: Validity, s: f64) -> Option<f64> {
        match validity {
            Validity::GoldenRule
            | Validity::Unshifted
            | Validity::Secular
            | Validity::Classical => {
                let levels = self.levels(&held::levels(self.problem, self.track.packets.get(..1)?));
                mean(&levels, |level| Some(level.by_rates(s, 0.0) - level.by_rates(s, s)))
            }
            Validity::AnyCoupling
            | Validity::SecondOrder
            | Validity::TimeLocal
            | Validity::NoiseAndMemory
            | Validity::NoiseAndRates
            | Validity::ShiftedNoiseAndRates => Some(0.0),
        }
    }
}

fn sees_broadened_levels(validity: Validity) -> bool {
    match validity {
        Validity::NoiseAndMemory | Validity::NoiseAndRates | Validity::ShiftedNoiseAndRates => true,
        Validity::AnyCoupling
        | Validity::SecondOrder
        | Validity::TimeLocal
        | Validity::GoldenRule
        | Validity::Unshifted
        | Validity::Secular
        | Validity::Classical => false,
    }
}

/// It uses closed forms alone. Where it is small, the integrals can be spared.
fn rough_error(level: &Level, validity: Validity, s: f64) -> f64 {
    let exact = level.if_the_band_were_wide(s);
    let [with_memory, without] =
        [s, 0.0].map(|broadening| (level.by_rates(s, broadening) - exact).abs());
    if matches!(validity, Validity::SecondOrder | Validity::NoiseAndMemory) {
        with_memory
    } else {
        with_memory.max(without)
    }
}

/// The band with the dependence on E that the coupling has at one place.
fn spectrum_at(
    problem: &Problem,
    coupling: &Field,
    band: &Band,
    place: &[f64],
) -> Option<Spectrum> {
    let model = &problem.model;
    let channels = if coupling.uses_energy() {
        let point = |(name, &x): (&str, &f64)| Axis::new(name, x, x + 1e-9 * (1.0 + x.abs()), 4);
        let axes: Vec<_> = problem.space.coordinates().into_iter().zip(place).map(point).collect();
        let space = if axes.is_empty() { Space::NoNuclei } else { Space::Grid(axes) };
        Channels::new(coupling, &Mesh::new(&space, model.epsilon, &model.masses).ok()?, band)
            .ok()?
    } else {
        Channels::factorised(Vec::new())
    };
    Spectrum::new(band, model.epsilon, channels).ok()
}

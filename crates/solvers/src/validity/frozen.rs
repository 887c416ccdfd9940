//! Tests an approximation on levels whose nuclei are held still, at the places that a run visits.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::f64::consts::TAU;

use holstein_numerics::{Line, largest};
use holstein_physics::discrete::{Channels, Direction, Mesh, OpenSystem, ReservoirId, Spectrum};
use holstein_physics::{Axis, Band, Density, Field, Lead, Problem, Space};

use super::level::{Contact, Level};
use super::track::{Packet, SMALLEST_PROBABILITY, Track, places, value_at};
use crate::equation::Validity;

/// Frozen nuclei and a mean over time give only the rough size of an error.
const MARGIN: f64 = 1.3;

/// Of the error that the golden rule makes in a current, trajectories with memory keep about this share.
const MISSED_BY_NOISE: f64 = 0.5;

/// The level at one place of the nuclei.
#[derive(Clone, PartialEq)]
pub(super) struct Site {
    pub place: Vec<f64>,
    /// `U1 - U0`.
    pub gap: f64,
    /// Each metal's `λ² V²`, for an electron of that energy.
    pub couplings: Vec<f64>,
    /// Γ, of all the metals together.
    pub width: f64,
}

pub(super) fn sites(problem: &Problem, packets: &[Packet]) -> Vec<Site> {
    let metals = problem.metals();
    let site = |(place, _): (Vec<f64>, _)| {
        let [neutral, charged] = problem.model.potentials.each_ref().map(|u| value_at(u, &place));
        let (gap, point) = (charged - neutral, [&place[..], &[charged - neutral]].concat());
        let couplings: Vec<f64> = metals
            .iter()
            .map(|metal| (metal.lambda * value_at(&metal.coupling, &point)).powi(2))
            .collect();
        let widths =
            problem.bands().zip(&couplings).map(|(band, g)| TAU * g * band.densities(&[gap])[0]);
        Site { place, gap, width: widths.sum(), couplings }
    };
    let is_defined = |site: &Site| (site.gap + site.couplings.iter().sum::<f64>()).is_finite();
    places(problem, packets).into_iter().map(site).filter(is_defined).collect()
}

/// An error that is too large.
#[derive(Clone, Copy)]
pub(super) struct Shortfall {
    pub error: f64,
    pub allowed: f64,
}

pub(super) struct Frozen<'a> {
    problem: &'a Problem,
    track: &'a Track,
    spectra: Vec<Cow<'a, Spectrum>>,
}

fn mean(levels: &[Level], value: impl Fn(&Level) -> Option<f64>) -> Option<f64> {
    Some(levels.iter().map(value).sum::<Option<f64>>()? / levels.len() as f64)
}

/// By magnitude.
fn larger(a: f64, b: f64) -> f64 {
    if a.abs() > b.abs() { a } else { b }
}

impl<'a> Frozen<'a> {
    /// The metals are bands. `system` is the solver's own, if it has one.
    pub fn new(
        problem: &'a Problem,
        system: Option<&'a OpenSystem>,
        track: &'a Track,
    ) -> Option<Self> {
        let metals = problem.metals();
        let spectrum = |(index, (metal, band)): (usize, (&Lead, &Band))| match system
            .filter(|_| !metal.coupling.uses_energy())
        {
            Some(system) => {
                system.reservoirs[ReservoirId(index)].spectrum().ok().map(Cow::Borrowed)
            }
            None => spectrum_at(
                problem,
                &metal.coupling,
                band,
                &sites(problem, &track.packets).first()?.place,
            )
            .map(Cow::Owned),
        };
        let spectra =
            metals.iter().zip(problem.bands()).enumerate().map(spectrum).collect::<Option<_>>()?;
        Some(Self { problem, track, spectra })
    }

    fn levels(&self, packets: &[Packet]) -> Vec<Level<'_>> {
        let starts_empty = self.problem.initial.level.index() == 0;
        let away = if starts_empty { Direction::Arriving } else { Direction::Leaving };
        let level = |site: &Site| {
            let contacts = self.spectra.iter().zip(&site.couplings).map(|(spectrum, coupling)| {
                let shape = spectrum.channels.strengths(site.gap)[0].powi(2);
                Contact { spectrum, coupling: if shape > 0.0 { coupling / shape } else { 0.0 } }
            });
            Level { contacts: contacts.collect(), gap: site.gap, away }
        };
        sites(self.problem, packets).iter().map(level).collect()
    }

    /// The error that an equation of this `validity` makes in a steady current, if it is beyond `accuracy`.
    pub fn shortfall_in_current(&self, validity: Validity, accuracy: f64) -> Option<Shortfall> {
        let (levels, epsilon) = (self.levels(&self.track.packets), self.problem.model.epsilon);
        let width = mean(&levels, |level| Some(level.rates(level.gap, 0.0).sum()))?;
        if self.spectra.len() < 2
            || self.problem.is_unbiased()
            || width * self.problem.times.end() < epsilon
        {
            return None;
        }
        let currents = |level: &Level| Some((level.exact_currents()?, level.currents_by_rates()));
        let currents: Vec<_> = levels.iter().map(currents).collect::<Option<_>>()?;
        let largest_mean = |value: fn(f64, f64) -> f64| {
            let total = |lead: usize| {
                currents
                    .iter()
                    .map(|(exact, by_rates)| value(exact[lead], by_rates[lead]))
                    .sum::<f64>()
            };
            largest((0..self.spectra.len()).map(|lead| total(lead).abs()))
                / (epsilon * levels.len() as f64)
        };
        let share = if sees_broadened_levels(validity) { MISSED_BY_NOISE } else { 1.0 };
        let (error, allowed) = (
            share * largest_mean(|exact, by_rates| by_rates - exact),
            accuracy * largest_mean(|exact, _| exact),
        );
        (error > MARGIN * allowed).then_some(Shortfall { error, allowed })
    }

    /// The error that an equation of this `validity` makes in the charge, if it is beyond `accuracy`.
    pub fn shortfall(&self, validity: Validity, accuracy: f64) -> Option<Shortfall> {
        let (levels, end) = (self.levels(&self.track.packets), self.problem.times.end());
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
            let line = |level: &Level| Line {
                at: level.gap,
                spread: 0.0,
                share: 1.0 / levels.len() as f64,
            };
            let of_metal = |spectrum: &Cow<Spectrum>| {
                spectrum.exponents(3.0 * end, allowed.clamp(1e-5, 3e-3), || {
                    levels.iter().map(line).collect()
                })
            };
            let make = || self.spectra.iter().map(of_metal).collect::<Vec<_>>();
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
                        // The formula leaves out how the two wave functions' widths combine, which matters
                        // only where the band changes within them.
                        larger(
                            level.by_noise_and_memory(s)? - exact,
                            (level.if_the_band_were_wide(s) - exact) / 10.0,
                        )
                    }
                    Validity::NoiseAndRates => level.by_noise_and_rates(s) - exact,
                    Validity::ShiftedNoiseAndRates => {
                        // It has no closed form. This one is fitted to bare levels, and grows with their mixing.
                        let mixing = 3.0 * exact * (1.0 - exact);
                        larger(
                            1.5 * (level.by_noise_and_rates(s) - exact),
                            mixing * (level.by_rates(s, 0.0) - exact),
                        )
                    }
                    Validity::GoldenRule | Validity::Secular | Validity::Classical => {
                        level.by_rates(s, 0.0) - exact
                    }
                    Validity::TimeLocal => {
                        // Its error tends to swing, and so to cancel in the average. The two equations of second
                        // order differ by terms that both leave out, so a good part of that is error too.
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
        let has_start = !self.problem.times.is_steady();
        let beginning = if has_start && width > 4.0 * s { error_at(width)? } else { 0.0 };
        let slip = if has_start { self.initial_slip(validity, (2.0 * s).max(width))? } else { 0.0 };
        let of_structure = match is_structured && sees_broadened_levels(validity) {
            true => mean(&levels, |level| Some(level.error_of_noise_in_structure(slowest)))?,
            false => 0.0,
        };
        let error =
            largest([later, first_half, beginning, slip, of_structure].map(f64::abs)).min(1.0);
        (error > MARGIN * allowed).then_some(Shortfall { error, allowed })
    }

    /// What is lost by using the final rates from the start. It is decided where the molecule starts.
    fn initial_slip(&self, validity: Validity, s: f64) -> Option<f64> {
        match validity {
            Validity::GoldenRule | Validity::Secular | Validity::Classical => {
                let levels = self.levels(self.track.packets.get(..1)?);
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
        | Validity::Secular
        | Validity::Classical => false,
    }
}

/// From closed forms alone. Where it is small, the integrals can be spared.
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
        let space =
            Space::Grid(problem.space.coordinates().into_iter().zip(place).map(point).collect());
        Channels::new(coupling, &Mesh::new(&space, model.epsilon, &model.masses).ok()?, band)
            .ok()?
    } else {
        Channels::factorised(Vec::new())
    };
    Spectrum::new(band, model.epsilon, channels).ok()
}

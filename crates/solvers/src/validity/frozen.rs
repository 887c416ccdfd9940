//! Tests an approximation on a level whose nuclei are held still, which can be solved exactly.
//!
//! The charge that has moved is averaged over time with the weight `s exp(-s t)`, since that needs only
//! the band's own transforms, `H±(E, η) = ∫ F±(E') / (η + i (E - E')) dE'`, with `F⁻ = J f` and
//! `F⁺ = J (1 - f)`. Let `g = λ² V²` and `k± = 2 g Re H±`, and let `k` be the one of those rates that
//! leads away from the initial charge. With `s` as an energy, a level at Δ has:
//!
//! ```text
//! golden rule:   k / (s + k⁻ + k⁺)                  at H(Δ, 0)
//! second order:  the same                           at H(Δ, s)
//! exactly:       ∫ |G|² k / ∫ |G|² (s + k⁻ + k⁺)    at H(E, s/2)
//!                where 1/G = s/2 + i (Δ - E) + g (H⁻ + H⁺)*
//! ```

use std::cell::OnceCell;
use std::f64::consts::TAU;

use holstein_numerics::{Panels, largest, phi};
use holstein_physics::discrete::{ByDirection, Channels, Direction, Exponents, Mesh, Spectrum};
use holstein_physics::{Axis, Band, Problem, Space};
use num_complex::Complex64;

use super::track::{SMALLEST_PROBABILITY, Track, value_at};
use crate::equation::Validity;

/// The level at one place of the nuclei.
#[derive(Clone, PartialEq)]
pub(super) struct Site {
    pub place: Vec<f64>,
    /// `U1 - U0`.
    pub gap: f64,
    /// `λ² V²`, for an electron of that energy.
    pub coupling: f64,
}

impl Site {
    /// Γ.
    pub fn width(&self, band: &Band) -> f64 {
        TAU * self.coupling * band.densities(&[self.gap])[0]
    }
}

fn coupling_at(problem: &Problem, place: &[f64], energy: f64) -> f64 {
    (problem.model.lambda * value_at(&problem.model.coupling, &[place, &[energy]].concat())).powi(2)
}

pub(super) fn sites(problem: &Problem, track: &Track) -> Vec<Site> {
    let site = |(place, _): (Vec<f64>, _)| {
        let [neutral, charged] = problem.model.potentials.each_ref().map(|u| value_at(u, &place));
        Site {
            gap: charged - neutral,
            coupling: coupling_at(problem, &place, charged - neutral),
            place,
        }
    };
    track
        .places(problem)
        .into_iter()
        .map(site)
        .filter(|site| (site.gap + site.coupling).is_finite())
        .collect()
}

/// An error in the charge that is too large.
pub(super) struct Shortfall {
    pub error: f64,
    pub allowed: f64,
}

/// The error that an equation of this `validity` makes in the charge, in the mean over the `sites`, if
/// it is beyond `accuracy`. In the real run, the charge moves by `motion`.
pub(super) fn shortfall(
    problem: &Problem,
    band: &Band,
    own: Option<&Spectrum>,
    (sites, motion): (&[Site], f64),
    validity: Validity,
    accuracy: f64,
) -> Option<Shortfall> {
    /// Frozen nuclei and a mean over time give only the rough size of an error.
    const MARGIN: f64 = 1.3;
    let made;
    let spectrum = match own.filter(|_| !problem.model.coupling.uses_energy()) {
        Some(spectrum) => spectrum,
        None => {
            made = spectrum_at(problem, band, &sites.first()?.place)?;
            &made
        }
    };
    let level = |site: &Site| {
        let shape = spectrum.channels.strengths(site.gap)[0].powi(2);
        let coupling = if shape > 0.0 { site.coupling / shape } else { 0.0 };
        let away = if problem.initial.level.index() == 0 { Direction::Arriving } else { Direction::Leaving };
        Level { spectrum, gap: site.gap, coupling, away }
    };
    let levels: Vec<_> = sites.iter().map(level).collect();
    let slowest = 2.0 * problem.model.epsilon / problem.times.end();
    let width = largest(levels.iter().map(|level| level.rates(level.gap, slowest).sum()));
    // A few trajectories may all have stayed on their level.
    let frozen_motion = levels.iter().map(|level| level.by_rates(slowest, 0.0)).sum::<f64>() / levels.len() as f64;
    let allowed = accuracy * largest([motion, frozen_motion, SMALLEST_PROBABILITY]);
    let (limit, fit) = (MARGIN * allowed, OnceCell::new());
    let error_at = |s: f64| {
        let mean = |error: &dyn Fn(&Level) -> Option<f64>| {
            Some(levels.iter().map(error).sum::<Option<f64>>()? / levels.len() as f64)
        };
        let closed_forms = |level: &Level| {
            let exact = level.if_the_band_were_wide(s);
            let [with_memory, without] =
                [s, 0.0].map(|broadening| (level.by_rates(s, broadening) - exact).abs());
            Some(if validity == Validity::SecondOrder {
                with_memory
            } else {
                with_memory.max(without)
            })
        };
        let rough = mean(&closed_forms)?;
        if rough < limit / 3.0 {
            return Some(0.0);
        }
        mean(&|level| {
            let (exact, with_memory) = (level.exactly(s)?, level.by_rates(s, s));
            Some(match validity {
                Validity::AnyCoupling => 0.0,
                Validity::SecondOrder => with_memory - exact,
                Validity::GoldenRule | Validity::Secular | Validity::Classical => {
                    level.by_rates(s, 0.0) - exact
                }
                Validity::TimeLocal => {
                    let local = level.time_local(
                        s,
                        fit.get_or_init(|| spectrum.exponents(3.0 * problem.times.end(), limit.clamp(1e-5, 3e-3))),
                    );
                    // Its error tends to swing, and so to cancel in the average. The two equations of second
                    // order differ by terms that both leave out, so a good part of that is error too.
                    let (measured, left_out) = (local - exact, (local - with_memory) / 3.0);
                    if left_out.abs() > measured.abs() { left_out } else { measured }
                }
            })
        })
    };
    let s = slowest.max(width / 30.0);
    let (whole_run, first_half) = (error_at(s)?, error_at(2.0 * s)?);
    // This combination has a weight that vanishes at t = 0, and so stands for the later part.
    let later = 2.0 * whole_run - first_half;
    let beginning = if width > 4.0 * s { error_at(width)? } else { 0.0 };
    let error = largest([later, first_half, beginning].map(f64::abs));
    (error > limit).then_some(Shortfall { error, allowed })
}

/// The band with the dependence on E that the coupling has at one place.
fn spectrum_at(problem: &Problem, band: &Band, place: &[f64]) -> Option<Spectrum> {
    let model = &problem.model;
    let channels = if model.coupling.uses_energy() {
        let point = |(name, &x): (&str, &f64)| Axis::new(name, x, x + 1e-9 * (1.0 + x.abs()), 4);
        let space =
            Space::Grid(problem.space.coordinates().into_iter().zip(place).map(point).collect());
        Channels::new(&model.coupling, &Mesh::new(&space, model.epsilon, &model.masses).ok()?, band)
            .ok()?
    } else {
        Channels::factorised(Vec::new())
    };
    Spectrum::new(band, model.epsilon, channels).ok()
}

fn both(transforms: ByDirection<Complex64>) -> Complex64 {
    transforms[Direction::Arriving] + transforms[Direction::Leaving]
}

struct Level<'a> {
    spectrum: &'a Spectrum,
    gap: f64,
    /// g.
    coupling: f64,
    /// The hop that changes the initial charge.
    away: Direction,
}

impl Level<'_> {
    /// `g H±`.
    fn transforms(&self, energy: f64, broadening: f64) -> ByDirection<Complex64> {
        let (spectrum, all) = (self.spectrum, self.spectrum.half_transform(energy, broadening));
        ByDirection::new(|direction| {
            self.coupling * all[spectrum.component(direction, 0, 0)] / spectrum.epsilon
        })
    }

    fn rates(&self, energy: f64, broadening: f64) -> ByDirection<f64> {
        self.transforms(energy, broadening).map(|transform| 2.0 * transform.re)
    }

    fn moved(&self, s: f64, rates: ByDirection<f64>) -> f64 {
        rates[self.away] / (s + rates.sum())
    }

    fn by_rates(&self, s: f64, broadening: f64) -> f64 {
        self.moved(s, self.rates(self.gap, broadening))
    }

    /// The exact answer if the band gives the level one width and one shift at all energies.
    fn if_the_band_were_wide(&self, s: f64) -> f64 {
        let whole = both(self.transforms(self.gap, s));
        self.moved(s, self.rates(self.gap - whole.im, s + whole.re))
    }

    fn exactly(&self, s: f64) -> Option<f64> {
        let whole = both(self.transforms(self.gap, s));
        let (peak, width) = (self.gap - whole.im, s / 2.0 + whole.re);
        let distances = (0..6).map(|k| width * 4f64.powi(k));
        let mut breaks: Vec<f64> =
            distances.flat_map(|distance| [peak - distance, peak + distance]).collect();
        breaks.sort_by(f64::total_cmp);
        let integrands = |energies: &[f64]| {
            let at = |&energy: &f64| {
                let transforms = self.transforms(energy, s / 2.0);
                let whole = both(transforms);
                let weight =
                    (Complex64::new(s / 2.0, self.gap - energy) + whole.conj()).norm_sqr().recip();
                (
                    weight * 2.0 * transforms[self.away].re,
                    weight * (s + 2.0 * whole.re),
                )
            };
            let (moved, all): (Vec<f64>, Vec<f64>) = energies.iter().map(at).unzip();
            vec![moved, all]
        };
        let integrals = Panels::new(&breaks, 1e-3, &integrands).ok()?.fourier(0.0);
        Some(integrals[0].re / integrals[1].re)
    }

    /// The rate equation whose rates have the history so far: `k(t) = 2 a² V² Re ∫₀ᵗ c(τ) exp(∓iΔτ/ε) dτ`.
    fn time_local(&self, s: f64, fit: &Exponents) -> f64 {
        const STEPS: u32 = 200;
        let epsilon = self.spectrum.epsilon;
        let integrated_rates = |time: f64| {
            ByDirection::new(|direction| {
                let term = |j: usize| {
                    let exponent = -time * (fit.rates[j] + Complex64::I * self.gap / epsilon);
                    (direction.orient(fit.weight(direction, j, 0, 0)) * phi(2, exponent)).re
                };
                2.0 * self.coupling
                    * (time / epsilon).powi(2)
                    * (0..fit.rates.len()).map(term).sum::<f64>()
            })
        };
        let (mut moved, mut average, mut before) = (0.0, 0.0, ByDirection::<f64>::default());
        // Each step has the same share of the weight, and the charge is taken at its middle.
        for step in 0..STEPS {
            let now = integrated_rates(
                -(1.0 - (f64::from(step) + 0.5) / f64::from(STEPS)).ln() * epsilon / s,
            );
            let (away, total) = (now[self.away] - before[self.away], now.sum() - before.sum());
            moved += (away - total * moved) * phi(1, (-total).into()).re;
            (average, before) = (average + moved / f64::from(STEPS), now);
        }
        average
    }
}

//! The memory of `non_markovian`, at a cost linear in the end time.
//!
//! With `c⁻(τ) = Σ w_j exp(-γ_j τ)`, the term is `M0 = Σ w_j φ_j`, where
//! `dφ_j/dt = -(γ_j + i h1/ε) φ_j + V ψ0`. Level 1 is the mirror image.

use holstein_lanes::{Batch, Lanes, PerLane, Table};
use holstein_numerics::phi;
use holstein_physics::Invalid;
use holstein_physics::discrete::{Exponents, Side};
use num_complex::Complex64;

use super::colored::{Memory, Moment, Terms};
use super::drift::{Drift, Strides};
use super::frame::{Basis, Frame, Potential};
use super::wave::Linear;
use crate::setup::{PerStep, Setup};

/// One level's tables for one step length.
struct Tables {
    /// For each channel, `-a² w ∫ exp(-γ t) dt` over the step, for every φ.
    recall: Vec<Table>,
    /// For each pair of channels, `-a² ∫∫ c` within the step.
    within: Vec<Vec<Complex64>>,
    /// For each exponent, `∫ exp(-γ t) dt` over the step.
    gains: Vec<Complex64>,
    /// The drift of the φ, and each exponent's decay at every point. Between eigenstates, the
    /// decays include the drift.
    motion: Strides<(Drift, Vec<Table>)>,
}

pub(super) struct History {
    lanes: Lanes,
    sizes: [usize; 2],
    channels: usize,
    exponents: usize,
    tables: PerStep<[Tables; 2]>,
    /// `-a² w`, arranged like `recall`.
    weights: [Vec<Table>; 2],
}

pub(super) struct Past {
    /// For each level, the φ of every exponent and, within it, of every channel.
    auxiliaries: [Vec<Batch>; 2],
    /// `V_r ψ` at the middle of the step.
    sources: Terms,
    scratch: [Batch; 2],
}

impl History {
    pub fn new(setup: &Setup, frame: &Frame, exponents: &Exponents) -> Result<Self, Invalid> {
        let (system, spectrum, lanes) = (&setup.system, setup.spectrum()?, frame.lanes);
        let (sizes, channels, count) =
            (frame.sizes(system), spectrum.rank(), exponents.rates.len());
        let weight = |side: Side, j: usize, r: usize, s: usize| {
            -system.model.strength().powi(2)
                * side.orient(exponents.weights[(j, spectrum.component(side, r, s))])
        };
        let weighted = |side: Side, factors: &[Complex64]| -> Vec<Table> {
            let row = |r| {
                (0..count * channels).map(move |n| {
                    weight(side, n / channels, r, n % channels) * factors[n / channels]
                })
            };
            (0..channels).map(|r| lanes.complex_table(row(r))).collect()
        };
        let tables = |side: Side, step: f64| {
            let other = 1 - side as usize;
            let exponents: Vec<_> =
                exponents.rates.iter().map(|&rate| -step * side.orient(rate)).collect();
            let gains: Vec<_> = exponents.iter().map(|&z| step * phi(1, z)).collect();
            let within = |r, s| {
                (0..count).map(|j| weight(side, j, r, s) * step * step * phi(2, exponents[j])).sum()
            };
            let motion = Strides::new(step, |time| {
                let phases = match &frame.basis {
                    Basis::Eigenstates(levels) => levels.phases(other, time / system.model.epsilon),
                    _ => vec![Complex64::ONE; sizes[other]],
                };
                let decays = exponents
                    .iter()
                    .map(|z| z.exp())
                    .map(|decay| lanes.complex_table(phases.iter().map(|phase| phase * decay)));
                let [neutral, charged] = frame.drifts(system, time, Potential::AroundAbsorbing);
                (if other == 0 { neutral } else { charged }, decays.collect())
            });
            let within =
                (0..channels).map(|r| (0..channels).map(|s| within(r, s)).collect()).collect();
            Tables { recall: weighted(side, &gains), within, gains, motion }
        };
        Ok(Self {
            lanes,
            sizes,
            channels,
            exponents: count,
            tables: PerStep::new(&setup.segments, |step| Side::BOTH.map(|side| tables(side, step))),
            weights: Side::BOTH.map(|side| weighted(side, &vec![Complex64::ONE; count])),
        })
    }
}

fn recall(weights: &[Table], auxiliaries: &[Batch], terms: &mut [Batch]) {
    terms
        .iter_mut()
        .zip(weights)
        .for_each(|(term, weights)| term.set_combination(weights, auxiliaries));
}

impl Memory for History {
    type Past = Past;

    fn begin(&self) -> Past {
        let on_other_level =
            |count| [1, 0].map(|other| vec![self.lanes.batch(self.sizes[other]); count]);
        Past {
            auxiliaries: on_other_level(self.exponents * self.channels),
            sources: on_other_level(self.channels),
            scratch: [1, 0].map(|other| self.lanes.batch(self.sizes[other])),
        }
    }

    fn predict(&self, past: &mut Past, now: Moment, _: &[Batch; 2], terms: &mut Terms) {
        for (level, tables) in self.tables.at(now.segment).iter().enumerate() {
            if now.index == 0 {
                past.auxiliaries[level]
                    .iter_mut()
                    .for_each(|phi| tables.motion.half.0.apply(phi, &mut past.scratch[level]));
            }
            recall(&tables.recall, &past.auxiliaries[level], &mut terms[level]);
        }
    }

    fn correct(
        &self,
        past: &mut Past,
        now: Moment,
        couplings: &[Vec<Linear>; 2],
        middle: &[Batch; 2],
        terms: &mut Terms,
    ) {
        for (level, tables) in self.tables.at(now.segment).iter().enumerate() {
            let (drift, decays) = tables.motion.after(now.segment, now.index);
            let (fused, scratch) = (matches!(drift, Drift::Phases(_)), &mut past.scratch[level]);
            for (s, source) in past.sources[level].iter_mut().enumerate() {
                couplings[1 - level][s].apply(&middle[level], source);
                terms[level]
                    .iter_mut()
                    .zip(&tables.within)
                    .for_each(|(term, within)| term.add_scaled(within[s], source));
                if fused {
                    drift.apply(source, scratch);
                }
                let auxiliaries = past.auxiliaries[level].iter_mut().skip(s).step_by(self.channels);
                for ((phi, decay), &gain) in auxiliaries.zip(decays).zip(&tables.gains) {
                    phi.decay_and_gain(decay, gain, source);
                    if !fused {
                        drift.apply(phi, scratch);
                    }
                }
            }
        }
    }

    fn at_pause(&self, past: &Past, _: usize, _: &[Batch; 2], terms: &mut Terms) {
        (0..2).for_each(|level| {
            recall(&self.weights[level], &past.auxiliaries[level], &mut terms[level])
        });
    }

    fn rescale(&self, past: &mut Past, factors: &PerLane<f64>) {
        past.auxiliaries.iter_mut().flatten().for_each(|phi| phi.scale(factors));
    }
}

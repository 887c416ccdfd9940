//! The second-order step of a white bath: `K(h/2) U(h/2) C₊(h/2) C₋(h) C₊(h/2) U(h/2) K(h/2)`.
//!
//! The norm-preserving laws draw the three `z` with density ∝ `Gaussian(z) ‖C(z) ψ‖²`. That is a
//! sum over points, each of which contributes its own `|ψ(x)|²` in all. So drawing one point from
//! `|ψ|²`, and then the `z` for the two amplitudes there, is exact and needs no other integral.

use holstein_lanes::{Batch, Cumulative, Lanes, Precision, Shears};
use holstein_numerics::largest;
use holstein_physics::White;
use holstein_physics::discrete::Segment;
use num_complex::Complex64;

use super::Unraveling;
use super::drift::{Drift, Strides};
use super::engine::{Dynamics, Stepper};
use super::exchange::Exchange;
use super::frame::{Basis, Frame, Potential};
use super::wave::{Linear, Wave};
use crate::noise::WhiteNoise;
use crate::random::{Purpose, Stream};
use crate::setup::{PerStep, Setup, white_rates};

const MINUS_I: Complex64 = Complex64::new(0.0, -1.0);

/// What the white schemes share.
#[derive(Clone, Copy)]
pub(super) struct WhiteBath {
    pub white: White,
    pub lanes: Lanes,
    pub seed: u64,
    pub halved: bool,
    pub unraveling: Unraveling,
    pub smooth: bool,
}

impl WhiteBath {
    /// Each lane's noise, and its stream for the choices of the norm-preserving laws.
    pub fn streams(&self, first: u64) -> Vec<(WhiteNoise, Stream)> {
        let streams = |k| {
            (
                WhiteNoise::new(&self.white, self.seed, k, self.halved),
                Stream::new(self.seed, Purpose::Choices, k),
            )
        };
        (first..first + self.lanes.width() as u64).map(streams).collect()
    }

    /// The steps after which weights must be renormalised, given the largest `γ h`.
    pub fn safe_steps(&self, largest_exponent: f64) -> usize {
        let headroom = if self.lanes.precision() == Precision::Double { 60.0 } else { 4.0 };
        (headroom / largest_exponent).clamp(1.0, 1e6) as usize
    }
}

struct Tables {
    drifts: Strides<[Drift; 2]>,
    survival: Option<[Linear; 2]>,
    /// At each point, with each level's `U(h/2)`.
    exchanges: Vec<(Exchange, [Complex64; 2])>,
    shears: Shears,
    safe_steps: usize,
}

pub(super) struct Strang {
    bath: WhiteBath,
    points: usize,
    tables: PerStep<Tables>,
}

impl Strang {
    pub fn new(setup: &Setup, frame: &Frame, bath: WhiteBath) -> Self {
        let (system, coupling) = (&setup.system, frame.white_coupling(setup));
        let (rates, damping) =
            (white_rates(&bath.white, system.model.strength()), bath.white.convention.damping());
        let fastest =
            damping.abs() * (rates[0] + rates[1]) * largest(coupling.iter().map(|v| v * v));
        let tables = PerStep::new(&setup.segments, |step| {
            let phase = |level: usize, n: usize| match frame.basis {
                Basis::Grid(_) => Complex64::cis(
                    -system.potentials[level][n] * step / (2.0 * system.model.epsilon),
                ),
                _ => Complex64::ONE,
            };
            let at = |(n, &v): (usize, &f64)| {
                (Exchange::new(rates, damping, v, step), [phase(0, n), phase(1, n)])
            };
            let exchanges: Vec<_> = coupling.iter().enumerate().map(at).collect();
            let points: Vec<_> =
                exchanges.iter().map(|(exchange, phases)| exchange.shear_point(*phases)).collect();
            Tables {
                drifts: Strides::new(step, |time| frame.drifts(system, time, Potential::Elsewhere)),
                survival: frame.survival(system, step / 2.0),
                shears: Shears::new(frame.lanes, &points),
                exchanges,
                safe_steps: bath.safe_steps(fastest * step),
            }
        });
        Self { bath, points: coupling.len(), tables }
    }
}

impl Dynamics for Strang {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let lanes = self.bath.lanes;
        let (streams, density) = (self.bath.streams(first), Cumulative::new(lanes, self.points));
        Box::new(Run { strang: self, streams, z: lanes.batch(3), density })
    }
}

struct Run<'a> {
    strang: &'a Strang,
    streams: Vec<(WhiteNoise, Stream)>,
    z: Batch,
    density: Cumulative,
}

/// A lane that jumps, with its level and amplitudes after the step.
type Jump = (usize, usize, Vec<Complex64>);

impl Run<'_> {
    /// Fills `self.z`, or for quantum jumps leaves it zero and returns the lanes that jump.
    fn draw(&mut self, wave: &Wave, tables: &Tables) -> Vec<Jump> {
        let unraveling = self.strang.bath.unraveling;
        let norms = (unraveling != Unraveling::Linear).then(|| self.density.sum(&wave.psi));
        let mut jumps = Vec::new();
        for (lane, (noise, choices)) in self.streams.iter_mut().enumerate() {
            // No point is drawn if the lot falls on what has been absorbed.
            let point = norms.as_ref().and_then(|norms| {
                let level = choices.uniform() * (norms[lane] + wave.lost(lane));
                (level < norms[lane]).then(|| self.density.find(&wave.psi, lane, level))
            });
            if unraveling == Unraveling::Jump {
                jumps.extend(point.and_then(|point| jump(wave, tables, lane, point, choices)));
                continue;
            }
            let mut z = noise.step().map(|z| MINUS_I * z);
            if let Some(point) = point {
                let (exchange, phases) = &tables.exchanges[point];
                let psi = [0, 1].map(|k| phases[k] * wave.psi[k].get(point, lane));
                exchange.tilt(psi, &mut z, |tilt, z| {
                    if self.strang.bath.smooth {
                        tilt.smoothly(z)
                    } else {
                        tilt.by_chance(z, choices)
                    }
                });
            }
            z.into_iter().enumerate().for_each(|(k, z)| self.z.set(k, lane, z));
        }
        jumps
    }
}

fn jump(
    wave: &Wave,
    tables: &Tables,
    lane: usize,
    point: usize,
    choices: &mut Stream,
) -> Option<Jump> {
    let from = usize::from(wave.psi[1].get(point, lane) != Complex64::ZERO);
    let mut path = [false; 3];
    let (to, _) = tables.exchanges[point].0.follow(from, |exchange, probability| {
        path[exchange] = choices.uniform() < probability;
        path[exchange]
    });
    let after = |(n, (exchange, phases)): (usize, &(Exchange, [Complex64; 2]))| {
        exchange.follow(from, |exchange, _| path[exchange]).1
            * phases[to]
            * phases[from]
            * wave.psi[from].get(n, lane)
    };
    path.contains(&true)
        .then(|| (lane, to, tables.exchanges.iter().enumerate().map(after).collect()))
}

impl Stepper for Run<'_> {
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize) {
        let tables = self.strang.tables.at(segment);
        if index == 0 {
            wave.drift(&tables.drifts.half);
        } else if index.is_multiple_of(tables.safe_steps) {
            wave.normalise(self.streams.len());
        }
        wave.absorb(tables.survival.as_ref());
        let jumps = self.draw(wave, tables);
        tables.shears.apply(&mut wave.psi, &self.z);
        for (lane, level, amplitudes) in jumps {
            wave.jump(lane, level, &amplitudes);
        }
        wave.absorb(tables.survival.as_ref());
        wave.drift(tables.drifts.after(segment, index));
    }
}

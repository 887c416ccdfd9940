//! The second-order step of a white bath: `K(h/2) U(h/2) C₊(h/2) C₋(h) C₊(h/2) U(h/2) K(h/2)`.
//!
//! The norm-preserving laws draw the three `z` with density ∝ `Gaussian(z) ‖C(z) ψ‖²`. That is a
//! sum over points, each of which contributes its own `|ψ(x)|²` in all. So drawing one point from
//! `|ψ|²`, and then the `z` for the two amplitudes there, is exact and needs no other integral.

use holstein_lanes::{Batch, Cumulative, Shears};
use holstein_physics::discrete::{BySector, Drive, PerLevel, SectorId, Segment, Step};
use num_complex::Complex64;

use super::bath::{Chance, Local, WhiteBath};
use super::exchange::Exchange;
use crate::random::Stream;
use crate::sse::choices::Unraveling;
use crate::sse::drift::Drift;
use crate::sse::dynamics::{Dynamics, Stepper};
use crate::sse::frame::Frame;
use crate::sse::linear::Survival;
use crate::sse::per_step::{PerStep, Strides, Tables};
use crate::sse::wave::Wave;

const MINUS_I: Complex64 = Complex64::new(0.0, -1.0);

/// What a step of one length applies around the exchange.
struct Motion {
    drifts: Strides<BySector<Drift>>,
    survival: Option<BySector<Survival>>,
}

/// What one step applies at each point.
struct Factors {
    /// Each point has its exchange, and each level's `U(h/2)`.
    exchanges: Vec<(Exchange, PerLevel<Complex64>)>,
    shears: Shears,
    safe_steps: usize,
}

pub(in crate::sse) struct Strang {
    bath: WhiteBath,
    motions: PerStep<Motion>,
    factors: Tables<Factors>,
}

impl Strang {
    pub fn new(
        frame: &Frame,
        bath: WhiteBath,
        segments: &[Segment],
        drive: Option<&Drive>,
    ) -> Self {
        let (lanes, epsilon) = (frame.lanes, frame.molecule.epsilon);
        let (rates, damping) = (bath.rates(), bath.white.convention.damping());
        let factors = bath.tables(frame, segments, drive, move |local| {
            let Local { length, coupling, potentials, safe_steps } = local;
            let at = |(n, &v): (usize, &f64)| {
                let phase = |u: &Vec<f64>| Complex64::cis(-u[n] * length / (2.0 * epsilon));
                (Exchange::new(rates, damping, v, length), potentials.each_ref().map(phase))
            };
            let exchanges: Vec<_> = coupling.iter().enumerate().map(at).collect();
            let points: Vec<_> =
                exchanges.iter().map(|(exchange, phases)| exchange.shear_point(*phases)).collect();
            Factors { shears: Shears::new(lanes, &points), exchanges, safe_steps }
        });
        let motions = PerStep::new(segments, |step| Motion {
            drifts: Strides::new(step, |time| frame.drifts(time)),
            survival: frame.survival(step / 2.0),
        });
        Self { bath, motions, factors }
    }
}

impl Dynamics for Strang {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let (lanes, chances) = (self.bath.lanes, self.bath.chances(first));
        let density = Cumulative::new(lanes, self.bath.coupling.len());
        Box::new(Run { strang: self, chances, z: lanes.batch(3), density })
    }
}

struct Run<'a> {
    strang: &'a Strang,
    chances: Vec<Chance>,
    z: Batch,
    density: Cumulative,
}

/// A lane that jumps, with its level and amplitudes after the step.
struct Jump {
    lane: usize,
    level: SectorId,
    amplitudes: Vec<Complex64>,
}

impl Run<'_> {
    /// Fills `self.z`, or for quantum jumps leaves it zero and returns the lanes that jump.
    fn draw(&mut self, wave: &Wave, factors: &Factors) -> Vec<Jump> {
        let (in_force, psi) = (self.strang.bath.in_force, wave.psi.two_levels());
        let norms = (in_force.unraveling != Unraveling::Linear).then(|| self.density.sum(psi));
        let mut jumps = Vec::new();
        for (lane, Chance { noise, choices }) in self.chances.iter_mut().enumerate() {
            // No point is drawn if the lot falls on what has been absorbed.
            let point = norms.as_ref().and_then(|norms| {
                let lot = choices.uniform() * (norms[lane] + wave.absorbed.total(lane));
                (lot < norms[lane]).then(|| self.density.find(psi, lane, lot))
            });
            let mut z = match in_force.unraveling {
                Unraveling::Linear | Unraveling::Normalized => noise.step().map(|z| MINUS_I * z),
                Unraveling::Jump => {
                    jumps.extend(point.and_then(|point| jump(wave, factors, lane, point, choices)));
                    continue;
                }
            };
            if let Some(point) = point {
                let (exchange, phases) = &factors.exchanges[point];
                let here = [0, 1].map(|level| phases[level] * psi[level].get(point, lane));
                exchange.tilt(here, &mut z, |tilt, z| {
                    if in_force.sse.smooth { tilt.smoothly(z) } else { tilt.by_chance(z, choices) }
                });
            }
            z.into_iter().enumerate().for_each(|(k, z)| self.z.set(k, lane, z));
        }
        jumps
    }
}

/// Draws the three exchanges at `point`, and if any is a jump, applies the same at every point.
fn jump(
    wave: &Wave,
    factors: &Factors,
    lane: usize,
    point: usize,
    choices: &mut Stream,
) -> Option<Jump> {
    let is_neutral = wave.psi[SectorId::CHARGED].get(point, lane) == Complex64::ZERO;
    let from = if is_neutral { SectorId::NEUTRAL } else { SectorId::CHARGED };
    let mut path = [false; 3];
    let (level, _) = factors.exchanges[point].0.follow(from, |exchange, probability| {
        path[exchange] = choices.uniform() < probability;
        path[exchange]
    });
    let after = |(n, (exchange, phases)): (usize, &(Exchange, PerLevel<Complex64>))| {
        let (_, amplitude) = exchange.follow(from, |exchange, _| path[exchange]);
        amplitude * phases[level.0] * phases[from.0] * wave.psi[from].get(n, lane)
    };
    path.contains(&true).then(|| Jump {
        lane,
        level,
        amplitudes: factors.exchanges.iter().enumerate().map(after).collect(),
    })
}

impl Stepper for Run<'_> {
    fn step(&mut self, wave: &mut Wave, step: Step) {
        let (spare, motion) = (&mut None, self.strang.motions.of_length(step.length));
        let factors = self.strang.factors.of(step, spare);
        if step.follows_pause {
            wave.drift(&motion.drifts.half);
        }
        if step.index > 0 && step.index.is_multiple_of(factors.safe_steps) {
            wave.normalise();
        }
        wave.absorb(motion.survival.as_ref());
        let jumps = self.draw(wave, factors);
        factors.shears.apply(wave.psi.two_levels_mut(), &self.z);
        for Jump { lane, level, amplitudes } in jumps {
            wave.jump(lane, level, &amplitudes);
        }
        wave.absorb(motion.survival.as_ref());
        wave.drift(motion.drifts.half_if(step.ends_in_pause));
    }
}

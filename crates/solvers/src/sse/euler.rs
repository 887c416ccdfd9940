//! The first-order step of the paper: potential, kinetic energy, then Euler-Maruyama.

use holstein_lanes::{Batch, Table};
use holstein_numerics::largest;
use holstein_physics::discrete::Segment;
use num_complex::Complex64;

use super::Unraveling;
use super::drift::Drift;
use super::engine::{Dynamics, Stepper};
use super::frame::{Frame, Potential};
use super::strang::WhiteBath;
use super::wave::{Linear, Wave};
use crate::noise::WhiteNoise;
use crate::random::Stream;
use crate::setup::{PerStep, Setup, white_rates};

/// Arrays are indexed by the level that is emptied.
struct Tables {
    drifts: [Drift; 2],
    survival: Option<[Linear; 2]>,
    /// `a sqrt(c h) V`.
    gain: [Linear; 2],
    /// `1 - κ a² c h V²/2`.
    keep: [Table; 2],
    safe_steps: usize,
}

pub(super) struct Euler {
    bath: WhiteBath,
    points: usize,
    tables: PerStep<Tables>,
}

impl Euler {
    pub fn new(setup: &Setup, frame: &Frame, bath: WhiteBath) -> Self {
        let (system, coupling, lanes) = (&setup.system, frame.white_coupling(setup), frame.lanes);
        let (rates, damping) =
            (white_rates(&bath.white, system.model.strength()), bath.white.convention.damping());
        let tables = PerStep::new(&setup.segments, |step| Tables {
            drifts: frame.drifts(system, step, Potential::Before),
            survival: frame.survival(system, step),
            gain: rates.map(|rate| {
                Linear::Diagonal(lanes.table(coupling.iter().map(|v| (rate * step).sqrt() * v)))
            }),
            keep: rates.map(|rate| {
                lanes.table(coupling.iter().map(|v| 1.0 - 0.5 * damping * rate * step * v * v))
            }),
            safe_steps: bath.safe_steps(
                damping.abs()
                    * (rates[0] + rates[1])
                    * step
                    * largest(coupling.iter().map(|v| v * v)),
            ),
        });
        Self { bath, points: coupling.len(), tables }
    }
}

impl Dynamics for Euler {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let lanes = self.bath.lanes;
        let moved = [(); 2].map(|()| lanes.batch(self.points));
        Box::new(Run { euler: self, streams: self.bath.streams(first), z: lanes.batch(2), moved })
    }
}

struct Run<'a> {
    euler: &'a Euler,
    streams: Vec<(WhiteNoise, Stream)>,
    z: Batch,
    /// `gain ψ` of each level.
    moved: [Batch; 2],
}

impl Run<'_> {
    /// `-i dW`, with `dW = dZ + ⟨L⟩* dt` under the norm-preserving law.
    fn draw_noise(&mut self, wave: &Wave) {
        let tilted = self.euler.bath.unraveling == Unraveling::Normalized;
        let means = tilted.then(|| {
            (wave.weights(), [0, 1].map(|from| self.moved[from].dots(&wave.psi[1 - from])))
        });
        for (lane, (noise, _)) in self.streams.iter_mut().enumerate() {
            for (from, z) in noise.whole_step().into_iter().enumerate() {
                let tilt = means
                    .as_ref()
                    .map_or(Complex64::ZERO, |(weights, dots)| dots[from][lane] / weights[lane]);
                self.z.set(from, lane, tilt - Complex64::I * z);
            }
        }
    }

    /// The lanes that jump, each with the level that it leaves.
    fn draw_jumps(&mut self, wave: &Wave) -> Vec<(usize, usize)> {
        let (weights, odds) = (wave.weights(), self.moved.each_ref().map(Batch::norms));
        let draw = |(lane, (_, choices)): (usize, &mut (WhiteNoise, Stream))| {
            let lot = choices.uniform() * weights[lane];
            (0..2).find(|&from| lot < odds[from][lane]).map(|from| (lane, from))
        };
        self.streams.iter_mut().enumerate().filter_map(draw).collect()
    }
}

impl Stepper for Run<'_> {
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize) {
        let tables = self.euler.tables.at(segment);
        if (index + 1).is_multiple_of(tables.safe_steps) {
            wave.normalise(self.streams.len());
        }
        wave.drift(&tables.drifts);
        wave.absorb(tables.survival.as_ref());
        (0..2).for_each(|from| tables.gain[from].apply(&wave.psi[from], &mut self.moved[from]));
        let mut jumps = Vec::new();
        match self.euler.bath.unraveling {
            Unraveling::Jump => jumps = self.draw_jumps(wave),
            _ => self.draw_noise(wave),
        }
        for level in 0..2 {
            wave.psi[level].multiply_real(&tables.keep[level]);
            wave.scratch[level].set_scaled_sum(
                &wave.psi[level],
                &self.z,
                1 - level,
                &self.moved[1 - level],
            );
        }
        std::mem::swap(&mut wave.psi, &mut wave.scratch);
        for (lane, from) in jumps {
            wave.jump(lane, 1 - from, &self.moved[from].lane(lane));
        }
    }
}

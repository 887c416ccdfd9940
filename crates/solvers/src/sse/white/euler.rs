//! The first-order step of the paper, Eqs. (61) to (63) in section 4.2: potential, kinetic energy,
//! then Euler-Maruyama.

use holstein_lanes::{Batch, ScaledSum, Table};
use holstein_physics::discrete::{ByDirection, BySector, Direction, Drive, Segment, Step};
use num_complex::Complex64;

use super::bath::{Chance, Local, WhiteBath};
use crate::sse::choices::Unraveling;
use crate::sse::drift::Drift;
use crate::sse::dynamics::{Dynamics, Stepper};
use crate::sse::frame::Frame;
use crate::sse::linear::{Linear, Survival};
use crate::sse::per_step::{PerStep, Tables};
use crate::sse::wave::Wave;

/// What a step of one length applies before the exchange.
struct Motion {
    drifts: BySector<Drift>,
    survival: Option<BySector<Survival>>,
}

/// What one step applies at each point.
struct Factors {
    /// These are those of the potentials.
    phases: BySector<Table>,
    /// `a sqrt(c h) V`.
    gain: ByDirection<Linear>,
    /// `1 - κ a² c h V²/2`.
    keep: ByDirection<Table>,
    safe_steps: usize,
}

pub(in crate::sse) struct Euler {
    bath: WhiteBath,
    motions: PerStep<Motion>,
    factors: Tables<Factors>,
}

impl Euler {
    pub fn new(
        frame: &Frame,
        bath: WhiteBath,
        segments: &[Segment],
        drive: Option<&Drive>,
    ) -> Self {
        let (lanes, epsilon) = (frame.lanes, frame.molecule.epsilon);
        let (rates, damping) = (bath.rates(), bath.white.convention.damping());
        let factors = bath.tables(frame, segments, drive, move |local| {
            let Local { length: step, coupling, potentials, safe_steps } = local;
            let coupling = || coupling.iter();
            let phases = |potential: &Vec<f64>| {
                lanes.complex_table(potential.iter().map(|u| Complex64::cis(-u * (step / epsilon))))
            };
            Factors {
                phases: potentials.iter().map(phases).collect(),
                gain: rates.map(|rate| {
                    Linear::Diagonal(lanes.table(coupling().map(|v| (rate * step).sqrt() * v)))
                }),
                keep: rates.map(|rate| {
                    lanes.table(coupling().map(|v| 1.0 - 0.5 * damping * rate * step * v * v))
                }),
                safe_steps,
            }
        });
        let motions = PerStep::new(segments, |step| Motion {
            drifts: frame.drifts(step),
            survival: frame.survival(step),
        });
        Self { bath, motions, factors }
    }
}

impl Dynamics for Euler {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let batches = |points| ByDirection::new(|_| self.bath.lanes.batch(points));
        Box::new(Run {
            euler: self,
            chances: self.bath.chances(first),
            z: batches(1),
            moved: batches(self.bath.coupling.len()),
        })
    }
}

struct Run<'a> {
    euler: &'a Euler,
    chances: Vec<Chance>,
    /// `-i dW`. It stays zero for quantum jumps.
    z: ByDirection<Batch>,
    /// `gain ψ`.
    moved: ByDirection<Batch>,
}

impl Run<'_> {
    fn draw_noise(&mut self) {
        for (lane, chance) in self.chances.iter_mut().enumerate() {
            let increments = chance.noise.whole_step();
            for direction in Direction::BOTH {
                self.z[direction].set(0, lane, -Complex64::I * increments[direction]);
            }
        }
    }

    /// `dW = dZ + ⟨L⟩* dt`, which is the norm-preserving law.
    fn tilt_noise(&mut self, wave: &Wave) {
        let weights = wave.weights();
        for direction in Direction::BOTH {
            let (z, means) = (
                &mut self.z[direction],
                self.moved[direction].dots(&wave.psi[direction.level_after()]),
            );
            (0..self.chances.len())
                .for_each(|lane| z.set(0, lane, z.get(0, lane) + means[lane] / weights[lane]));
        }
    }

    /// The lanes that jump, each with the electron's direction.
    fn draw_jumps(&mut self, wave: &Wave) -> Vec<(usize, Direction)> {
        let (weights, odds) = (wave.weights(), self.moved.map(Batch::norms));
        let draw = |(lane, chance): (usize, &mut Chance)| {
            let lot = chance.choices.uniform() * weights[lane];
            let direction =
                Direction::BOTH.into_iter().find(|&direction| lot < odds[direction][lane])?;
            Some((lane, direction))
        };
        self.chances.iter_mut().enumerate().filter_map(draw).collect()
    }
}

impl Stepper for Run<'_> {
    fn step(&mut self, wave: &mut Wave, step: Step) {
        let (spare, motion) = (&mut None, self.euler.motions.of_length(step.length));
        let factors = self.euler.factors.of(step, spare);
        if (step.index + 1).is_multiple_of(factors.safe_steps) {
            wave.normalise();
        }
        wave.turn(&factors.phases);
        wave.drift(&motion.drifts);
        wave.absorb(motion.survival.as_ref());
        for direction in Direction::BOTH {
            factors.gain[direction]
                .apply(&wave.psi[direction.level_before()], &mut self.moved[direction]);
        }
        let mut jumps = Vec::new();
        match self.euler.bath.in_force.unraveling {
            Unraveling::Linear => self.draw_noise(),
            Unraveling::Normalized => {
                self.draw_noise();
                self.tilt_noise(wave);
            }
            Unraveling::Jump => jumps = self.draw_jumps(wave),
        }
        for outward in Direction::BOTH {
            let (level, inward) = (outward.level_before(), outward.reverse());
            wave.psi[level].multiply_real(&factors.keep[outward]);
            wave.scratch[level].set_scaled_sum(ScaledSum {
                base: &wave.psi[level],
                sign: 1.0,
                factors: &self.z[inward],
                at: 0,
                source: &self.moved[inward],
            });
        }
        std::mem::swap(&mut wave.psi, &mut wave.scratch);
        for (lane, direction) in jumps {
            wave.jump(lane, direction.level_after(), &self.moved[direction].lane(lane));
        }
    }
}

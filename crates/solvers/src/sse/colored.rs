//! The second-order step of a bath with memory: half a drift, an exchange, half a drift.
//!
//! The exchange holds the molecule still at the middle of the step, and takes the midpoint rule
//! for ψ. The noise and the correlation functions are integrated over the step exactly, so the
//! step must resolve the molecule's transitions but not the band's width.

use holstein_lanes::{Batch, Lanes, MAX_WIDTH, PerLane};
use holstein_physics::discrete::Segment;
use num_complex::Complex64;

use super::drift::{Drift, Strides};
use super::engine::{Dynamics, Stepper};
use super::frame::{Frame, Potential};
use super::wave::{Linear, Wave};
use crate::Noise;
use crate::noise::Sampler;
use crate::setup::{PerStep, Setup};

/// `terms[k][r]` is channel `r` of level `k`'s memory term. It lies on the other level.
pub(super) type Terms = [Vec<Batch>; 2];

/// Which step is being taken.
#[derive(Clone, Copy)]
pub(super) struct Moment<'a> {
    pub segment: &'a Segment,
    pub index: usize,
    /// Counted from the start of the run.
    pub step: usize,
}

/// An equation's memory terms M, with the tables that all trajectories share.
pub(super) trait Memory: Send + Sync {
    /// What one batch remembers.
    type Past;

    fn begin(&self) -> Self::Past;

    /// Sets `terms` to `-a² ∫ M dt` over the step, to first order, from ψ at its start.
    fn predict(&self, past: &mut Self::Past, now: Moment, psi: &[Batch; 2], terms: &mut Terms);

    /// Makes `terms` second order, given ψ at the middle of the step, and moves `past` on.
    fn correct(
        &self,
        past: &mut Self::Past,
        now: Moment,
        couplings: &[Vec<Linear>; 2],
        middle: &[Batch; 2],
        terms: &mut Terms,
    );

    /// Sets `terms` to `-a² M` at a pause.
    fn at_pause(&self, past: &Self::Past, pause: usize, psi: &[Batch; 2], terms: &mut Terms);

    fn rescale(&self, _past: &mut Self::Past, _factors: &PerLane<f64>) {}
}

struct Tables {
    drifts: Strides<[Drift; 2]>,
    survival: Option<[Linear; 2]>,
}

pub(super) struct Colored<M> {
    lanes: Lanes,
    sizes: [usize; 2],
    /// Gives `-i a ∫ ξ dt`.
    sampler: Sampler,
    couplings: [Vec<Linear>; 2],
    tables: PerStep<Tables>,
    memory: M,
}

impl<M: Memory> Colored<M> {
    pub fn new(setup: &Setup, frame: &Frame, noise: &Noise, memory: M) -> Self {
        let system = &setup.system;
        Self {
            lanes: frame.lanes,
            sizes: frame.sizes(system),
            sampler: Sampler::new(
                noise,
                &setup.segments,
                frame.lanes,
                -Complex64::I * system.model.strength(),
            ),
            couplings: frame.couplings(setup),
            tables: PerStep::new(&setup.segments, |step| Tables {
                drifts: Strides::new(step, |time| frame.drifts(system, time, Potential::Around)),
                survival: frame.survival(system, step / 2.0),
            }),
            memory,
        }
    }
}

impl<M: Memory> Dynamics for Colored<M> {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        Box::new(Run {
            colored: self,
            noise: self.sampler.increments(first),
            past: self.memory.begin(),
            terms: [1, 0]
                .map(|other| vec![self.lanes.batch(self.sizes[other]); self.couplings[0].len()]),
            middle: self.sizes.map(|size| self.lanes.batch(size)),
            steps_done: 0,
        })
    }
}

struct Run<'a, M: Memory> {
    colored: &'a Colored<M>,
    noise: [Vec<Batch>; 2],
    past: M::Past,
    terms: Terms,
    middle: [Batch; 2],
    steps_done: usize,
}

impl<M: Memory> Stepper for Run<'_, M> {
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize) {
        let Colored { couplings, memory, tables, .. } = self.colored;
        let (tables, now) = (tables.at(segment), Moment { segment, index, step: self.steps_done });
        // `out[k] += share Σ_r V_r (-i a ΔW_r psi[other] + terms[k][r])`
        let exchange = |share: f64,
                        terms: &Terms,
                        psi: &[Batch; 2],
                        scratch: &mut [Batch; 2],
                        out: &mut [Batch; 2]| {
            for (level, other) in [(0, 1), (1, 0)] {
                for (r, coupling) in couplings[level].iter().enumerate() {
                    scratch[other].set_scaled_sum(
                        &terms[level][r],
                        &self.noise[other][r],
                        now.step,
                        &psi[other],
                    );
                    coupling.add_product(share, &scratch[other], &mut out[level]);
                }
            }
        };
        if index == 0 {
            wave.drift(&tables.drifts.half);
        }
        wave.absorb(tables.survival.as_ref());
        memory.predict(&mut self.past, now, &wave.psi, &mut self.terms);
        (0..2).for_each(|level| self.middle[level].copy_from(&wave.psi[level]));
        exchange(0.5, &self.terms, &wave.psi, &mut wave.scratch, &mut self.middle);
        memory.correct(&mut self.past, now, couplings, &self.middle, &mut self.terms);
        exchange(1.0, &self.terms, &self.middle, &mut wave.scratch, &mut wave.psi);
        wave.absorb(tables.survival.as_ref());
        wave.drift(tables.drifts.after(segment, index));
        self.steps_done += 1;
    }

    fn rescale(&mut self, factors: &PerLane<f64>) {
        self.colored.memory.rescale(&mut self.past, factors);
    }

    /// What the damping takes from level 1, less what it takes from level 0.
    fn flux(&mut self, wave: &mut Wave, pause: usize) -> PerLane<f64> {
        self.colored.memory.at_pause(&self.past, pause, &wave.psi, &mut self.terms);
        let mut flux = [0.0; MAX_WIDTH];
        for (level, sign) in [(0, 2.0), (1, -2.0)] {
            for (coupling, term) in self.colored.couplings[level].iter().zip(&self.terms[level]) {
                coupling.apply(term, &mut wave.scratch[level]);
                flux.iter_mut()
                    .zip(wave.psi[level].dots(&wave.scratch[level]))
                    .for_each(|(flux, dot)| *flux += sign * dot.re);
            }
        }
        flux
    }
}

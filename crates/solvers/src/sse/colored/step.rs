//! The second-order step of a bath with memory: half a drift, an exchange, half a drift.
//!
//! The exchange holds the molecule still at the middle of the step, and takes the midpoint rule
//! for ψ. The noise and the correlation functions are integrated over the step exactly.

use holstein_lanes::{Batch, Lanes, MAX_WIDTH, PerLane};
use holstein_physics::discrete::{
    ByDirection, ByReservoir, BySector, ByTransfer, OpenSystem, ReservoirId, Segment, Transfer,
};
use num_complex::Complex64;

use super::memory::{Memory, Moment, Terms};
use crate::Noise;
use crate::noise::Sampler;
use crate::sse::drift::Drift;
use crate::sse::dynamics::{Dynamics, Stepper};
use crate::sse::frame::{Frame, Potential};
use crate::sse::linear::Linear;
use crate::sse::per_step::{PerStep, Strides};
use crate::sse::wave::Wave;

/// The molecule's own part of a step of one length.
struct Motion {
    drifts: Strides<BySector<Drift>>,
    survival: Option<BySector<Linear>>,
}

pub(in crate::sse) struct Colored<M> {
    lanes: Lanes,
    sizes: BySector<usize>,
    transfers: Vec<Transfer>,
    /// Each gives `-i a ∫ ξ dt`.
    samplers: ByReservoir<Sampler>,
    couplings: ByTransfer<Vec<Linear>>,
    motion: PerStep<Motion>,
    memory: M,
}

impl<M: Memory> Colored<M> {
    pub fn new(
        system: &OpenSystem,
        frame: &Frame,
        noises: &ByReservoir<&Noise>,
        segments: &[Segment],
        memory: M,
    ) -> Self {
        let sampler = |reservoir: ReservoirId| {
            Sampler::new(
                noises[reservoir],
                segments,
                frame.lanes,
                -Complex64::I * system.strength(reservoir),
            )
        };
        Self {
            lanes: frame.lanes,
            sizes: frame.sizes(),
            transfers: system.transfers().to_vec(),
            samplers: (0..noises.len()).map(ReservoirId).map(sampler).collect(),
            couplings: frame.couplings(system),
            motion: PerStep::new(segments, |step| Motion {
                drifts: Strides::new(step, |time| frame.drifts(time, Potential::Around)),
                survival: frame.survival(step / 2.0),
            }),
            memory,
        }
    }
}

impl<M: Memory> Dynamics for Colored<M> {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let zeros =
            |&out: &Transfer| vec![self.lanes.batch(self.sizes[out.to]); self.couplings[out].len()];
        Box::new(Run {
            colored: self,
            noise: self.samplers.map(|sampler| sampler.increments(first)),
            past: self.memory.begin(),
            terms: self.transfers.iter().map(zeros).collect(),
            middle: self.sizes.map(|&size| self.lanes.batch(size)),
            steps_done: 0,
        })
    }
}

struct Run<'a, M: Memory> {
    colored: &'a Colored<M>,
    /// For each channel, a point for each step.
    noise: ByReservoir<ByDirection<Vec<Batch>>>,
    past: M::Past,
    terms: Terms,
    middle: BySector<Batch>,
    steps_done: usize,
}

impl<M: Memory> Stepper for Run<'_, M> {
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize) {
        let Colored { transfers, couplings, memory, motion, .. } = self.colored;
        let (motion, now) = (motion.at(segment), Moment { segment, index, step: self.steps_done });
        // Each transfer adds `share Σ_r V_r (-i a ΔW_r ψ + the memory term that comes back by it)`.
        let exchange = |share: f64,
                        terms: &Terms,
                        psi: &BySector<Batch>,
                        scratch: &mut BySector<Batch>,
                        out: &mut BySector<Batch>| {
            for &transfer in transfers {
                let (noise, carried) = (
                    &self.noise[transfer.reservoir][transfer.direction],
                    &mut scratch[transfer.from],
                );
                for (r, coupling) in couplings[transfer].iter().enumerate() {
                    carried.set_scaled_sum(
                        &terms[transfer.reverse()][r],
                        &noise[r],
                        now.step,
                        &psi[transfer.from],
                    );
                    coupling.add_product(share, carried, &mut out[transfer.to]);
                }
            }
        };
        if index == 0 {
            wave.drift(&motion.drifts.half);
        }
        wave.absorb(motion.survival.as_ref());
        memory.predict(&mut self.past, now, &wave.psi, &mut self.terms);
        self.middle.iter_mut().zip(wave.psi.iter()).for_each(|(middle, psi)| middle.copy_from(psi));
        exchange(0.5, &self.terms, &wave.psi, &mut wave.scratch, &mut self.middle);
        memory.correct(&mut self.past, now, couplings, &self.middle, &mut self.terms);
        exchange(1.0, &self.terms, &self.middle, &mut wave.scratch, &mut wave.psi);
        wave.absorb(motion.survival.as_ref());
        wave.drift(motion.drifts.after(segment, index));
        self.steps_done += 1;
    }

    fn rescale(&mut self, factors: &PerLane<f64>) {
        self.colored.memory.rescale(&mut self.past, factors);
    }

    /// What the damping takes away for electrons that leave, less what it takes for those that arrive.
    fn flux(&mut self, wave: &mut Wave, pause: usize) -> PerLane<f64> {
        self.colored.memory.at_pause(&self.past, pause, &wave.psi, &mut self.terms);
        let mut flux = [0.0; MAX_WIDTH];
        for &out in &self.colored.transfers {
            for (back, term) in self.colored.couplings[out.reverse()].iter().zip(&self.terms[out]) {
                back.apply(term, &mut wave.scratch[out.from]);
                for (flux, dot) in
                    flux.iter_mut().zip(wave.psi[out.from].dots(&wave.scratch[out.from]))
                {
                    *flux += 2.0 * out.direction.sign() * dot.re;
                }
            }
        }
        flux
    }
}

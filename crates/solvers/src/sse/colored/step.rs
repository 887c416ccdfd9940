//! The second-order step of a bath with memory: half a drift, an exchange, half a drift.
//!
//! The exchange holds the molecule still at the middle of the step, and takes the midpoint rule
//! for ψ. The noise and the correlation functions are integrated over the step exactly. The normalized
//! equation finds its `b` at the middle of the step. To get there, that of the step before is good enough.

use holstein_lanes::{Batch, Lanes, MAX_WIDTH, PerLane};
use holstein_physics::discrete::{
    ByReservoir, BySea, BySector, ByTransfer, Direction, OpenSystem, Sea, Segment, Transfer,
};
use num_complex::Complex64;

use super::memory::{Memory, Moment, Pause, Terms};
use super::shifts::{ShiftedNoise, Shifts};
use crate::Noise;
use crate::noise::{Paths, Sampler};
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
    samplers: BySea<Sampler>,
    reservoirs: usize,
    couplings: ByTransfer<Vec<Linear>>,
    motion: PerStep<Motion>,
    memory: M,
    /// `None` for the linear equation.
    shifts: Option<Shifts>,
}

impl<M: Memory> Colored<M> {
    pub fn new(
        system: &OpenSystem,
        frame: &Frame,
        noises: &ByReservoir<&Noise>,
        segments: &[Segment],
        memory: M,
        shifts: Option<Shifts>,
    ) -> Self {
        let sampler = |&Sea { reservoir, spin }: &Sea| {
            let scale = -Complex64::I * system.strength(reservoir);
            Sampler::new(noises[reservoir], segments, frame.lanes, scale).of_spin(spin)
        };
        Self {
            lanes: frame.lanes,
            sizes: frame.sizes(),
            transfers: system.transfers().to_vec(),
            samplers: system.seas.map(sampler),
            reservoirs: system.reservoirs.len(),
            couplings: frame.couplings(system),
            motion: PerStep::new(segments, |step| Motion {
                drifts: Strides::new(step, |time| frame.drifts(time, Potential::Around)),
                survival: frame.survival(step / 2.0),
            }),
            memory,
            shifts,
        }
    }
}

impl<M: Memory> Dynamics for Colored<M> {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let zeros =
            |&out: &Transfer| vec![self.lanes.batch(self.sizes[out.to]); self.couplings[out].len()];
        Box::new(Run {
            colored: self,
            driving: Driving {
                paths: self.samplers.iter().map(|sampler| sampler.paths(first)).collect(),
                shifted: self.shifts.as_ref().map(Shifts::begin),
            },
            past: self.memory.begin(),
            terms: self.transfers.iter().map(zeros).collect(),
            middle: self.sizes.map(|&size| self.lanes.batch(size)),
            steps_done: 0,
            latest: None,
        })
    }
}

struct Run<'a, M: Memory> {
    colored: &'a Colored<M>,
    driving: Driving<'a>,
    past: M::Past,
    terms: Terms,
    middle: BySector<Batch>,
    steps_done: usize,
    /// Of the last step.
    latest: Option<Segment>,
}

/// One batch's noise.
struct Driving<'a> {
    paths: BySea<Paths<'a>>,
    shifted: Option<ShiftedNoise<'a>>,
}

impl Driving<'_> {
    /// Works out the shifted increments of this step, from the latest `b`.
    fn shift(&mut self, now: Moment) {
        let Some(shifted) = &mut self.shifted else { return };
        for sea in self.paths.ids() {
            let (plain, at) = self.paths[sea].at(now.step);
            shifted.shift(sea, now.segment, plain, at);
        }
    }

    /// For each channel, the batch with `-i a ∫ ξ dt` of this step, and its point there.
    fn increments(&self, transfer: Transfer, now: Moment) -> (&[Batch], usize) {
        match &self.shifted {
            Some(shifted) => (shifted.increments(transfer), 0),
            None => {
                let (plain, at) = self.paths[transfer.sea].at(now.step);
                (&plain[transfer.direction], at)
            }
        }
    }
}

impl<M: Memory> Colored<M> {
    /// Each transfer adds `share Σ_r V_r (-i a ΔW_r ψ + the memory term that comes back by it)` to `out`.
    /// In the normalized equation it also adds `-b` times its own memory term.
    fn exchange(
        &self,
        (share, now): (f64, Moment),
        driving: &Driving,
        terms: &Terms,
        psi: &BySector<Batch>,
        scratch: &mut BySector<Batch>,
        out: &mut BySector<Batch>,
    ) {
        for &transfer in &self.transfers {
            let ((noise, at), carried) =
                (driving.increments(transfer, now), &mut scratch[transfer.from]);
            for (r, coupling) in self.couplings[transfer].iter().enumerate() {
                carried.set_scaled_sum(
                    &terms[transfer.reverse()][r],
                    &noise[r],
                    at,
                    &psi[transfer.from],
                );
                coupling.add_product(share, carried, &mut out[transfer.to]);
                if let Some(shifted) = &driving.shifted {
                    out[transfer.to].add_lane_scaled(
                        -share,
                        shifted.mean(transfer, r),
                        &terms[transfer][r],
                    );
                }
            }
        }
    }

    /// Finds every `b` of `psi`. What `wave` has absorbed counts towards the weight.
    fn find_means(&self, psi: &BySector<Batch>, wave: &mut Wave, shifted: &mut ShiftedNoise) {
        let weights = wave.weights_with(psi);
        let arrivals =
            self.transfers.iter().filter(|transfer| transfer.direction == Direction::Arriving);
        for sea in self.samplers.ids() {
            let own = || arrivals.clone().filter(|arrival| arrival.sea == sea);
            for channel in 0..own().next().map_or(0, |&arrival| self.couplings[arrival].len()) {
                let mut b = [Complex64::ZERO; MAX_WIDTH];
                for &arrival in own() {
                    let raised = &mut wave.scratch[arrival.to];
                    self.couplings[arrival][channel].apply(&psi[arrival.from], raised);
                    let overlaps = raised.dots(&psi[arrival.to]);
                    (0..self.lanes.width())
                        .for_each(|lane| b[lane] += overlaps[lane] / weights[lane]);
                }
                shifted.set_mean(sea, channel, &b);
            }
        }
    }
}

impl<M: Memory> Stepper for Run<'_, M> {
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize) {
        let Self { colored, driving, past, terms, middle, .. } = self;
        let (motion, now) =
            (colored.motion.at(segment), Moment { segment, index, step: self.steps_done });
        if index == 0 {
            wave.drift(&motion.drifts.half);
        }
        wave.absorb(motion.survival.as_ref());
        driving.paths.iter_mut().for_each(|paths| paths.reach(now.step));
        driving.shift(now);
        colored.memory.predict(past, now, &wave.psi, terms);
        middle.iter_mut().zip(wave.psi.iter()).for_each(|(middle, psi)| middle.copy_from(psi));
        colored.exchange((0.5, now), driving, terms, &wave.psi, &mut wave.scratch, middle);

        if let Some(shifted) = &mut driving.shifted {
            colored.find_means(middle, wave, shifted);
        }
        driving.shift(now);
        colored.memory.correct(past, now, &colored.couplings, middle, terms);
        colored.exchange((1.0, now), driving, terms, middle, &mut wave.scratch, &mut wave.psi);
        driving.shifted.iter_mut().for_each(|shifted| shifted.advance(segment));
        wave.absorb(motion.survival.as_ref());
        wave.drift(motion.drifts.after(segment, index));
        (self.steps_done, self.latest) = (self.steps_done + 1, Some(*segment));
    }

    fn rescale(&mut self, factors: &PerLane<f64>) {
        self.colored.memory.rescale(&mut self.past, factors);
        self.middle.iter_mut().for_each(|middle| middle.scale(factors));
    }

    /// What the damping takes away for electrons that arrive, less what it takes for those that leave.
    fn currents(&mut self, wave: &mut Wave, pause: usize) -> ByReservoir<PerLane<f64>> {
        let pause = Pause {
            index: pause,
            segment: self.latest.as_ref(),
            middle: &self.middle,
            couplings: &self.colored.couplings,
        };
        self.colored.memory.at_pause(&mut self.past, pause, &wave.psi, &mut self.terms);
        let mut currents = ByReservoir::filled(self.colored.reservoirs, [0.0; MAX_WIDTH]);
        for &out in &self.colored.transfers {
            for (back, term) in self.colored.couplings[out.reverse()].iter().zip(&self.terms[out]) {
                back.apply(term, &mut wave.scratch[out.from]);
                let dots = wave.psi[out.from].dots(&wave.scratch[out.from]);
                for (current, dot) in currents[out.reservoir].iter_mut().zip(dots) {
                    *current -= 2.0 * out.direction.sign() * dot.re;
                }
            }
        }
        currents
    }
}

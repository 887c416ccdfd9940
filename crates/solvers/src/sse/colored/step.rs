//! The second-order step of a bath with memory: half a drift, an exchange, half a drift.
//!
//! The exchange holds the molecule still at the middle of the step, and takes the midpoint rule
//! for ψ. The noise and the correlation functions are integrated over the step exactly. The normalized
//! equation finds its `b` at the middle of the step. To get there, that of the step before is good enough.

use holstein_lanes::{Batch, Lanes, MAX_WIDTH, PerLane, ScaledSum, Table};
use holstein_physics::discrete::{
    ByReservoir, BySea, BySector, ByTransfer, Direction, Sea, Segment, Transfer,
};
use num_complex::Complex64;

use super::flights::{Flight, Flights, Lead};
use super::memory::{Memory, Moment, Pause, Terms};
use super::shifts::{ShiftedNoise, Shifts};
use super::tiles::{Backlog, Tiling};
use crate::Noise;
use crate::noise::{Paths, Sampler};
use crate::setup::Setup;
use crate::sse::dynamics::{Dynamics, Stepper};
use crate::sse::frame::Frame;
use crate::sse::linear::{Linear, Survival};
use crate::sse::per_step::{PerStep, Strides};
use crate::sse::wave::Wave;

/// The molecule's own part of a step of one length, apart from the flights.
struct Motion {
    phases: Strides<BySector<Table>>,
    survival: Option<BySector<Survival>>,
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
    flights: Option<Flights>,
    tiling: Option<Tiling>,
    memory: M,
    /// `None` for the linear equation.
    shifts: Option<Shifts>,
}

impl<M: Memory> Colored<M> {
    pub fn new(
        setup: &Setup,
        frame: &Frame,
        noises: &ByReservoir<&Noise>,
        memory: M,
        shifts: Option<Shifts>,
    ) -> Self {
        let Setup { system, segments, stride, .. } = setup;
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
                phases: Strides::new(step, |time| frame.phase_tables(time)),
                survival: frame.survival(step / 2.0),
            }),
            flights: Flights::new(frame, *stride, segments),
            tiling: if shifts.is_none() { Tiling::new(setup, frame, &memory) } else { None },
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
            lead: Lead::default(),
            detour: None,
            backlog: self.tiling.as_ref().map(Tiling::begin),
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
    lead: Lead,
    detour: Option<Detour<'a>>,
    backlog: Option<Backlog<'a>>,
}

/// During a pause on a grid, the wave is flown to the present to be measured.
struct Detour<'a> {
    flight: Flight<'a>,
    /// ψ as it was before.
    psi: BySector<Batch>,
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
            let ((noise, at), source) = (driving.increments(transfer, now), &psi[transfer.from]);
            for (r, coupling) in self.couplings[transfer].iter().enumerate() {
                let base = &terms[transfer.reverse()][r];
                let carried = ScaledSum { base, factors: &noise[r], at, source };
                coupling.add_product_of_sum(
                    share,
                    carried,
                    &mut scratch[transfer.from],
                    &mut out[transfer.to],
                );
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

impl<M: Memory> Run<'_, M> {
    /// Takes up ψ again after a pause, and makes the flight that is due.
    fn take_off(&mut self, wave: &mut Wave, flights: &Flights, segment: &Segment) {
        if let Some(Detour { psi, .. }) = self.detour.take() {
            wave.psi = psi;
        }
        if flights.is_due_before(self.steps_done) {
            let flight = flights.onward(&mut self.lead, segment);
            wave.psi.iter_mut().for_each(|psi| flight.apply(psi));
            self.colored.memory.for_each_vector(&mut self.past, |vector| flight.apply(vector));
        }
    }

    /// Drifts, exchanges the electron and drifts again.
    fn step_between_flights(&mut self, wave: &mut Wave, now: Moment) {
        let Self { colored, driving, past, terms, middle, backlog, .. } = self;
        let motion = colored.motion.at(now.segment);
        driving.paths.iter_mut().for_each(|paths| paths.reach(now.step));
        if let Some(backlog) = backlog {
            backlog.put_off(|transfer| driving.increments(transfer, now));
            if now.is_last {
                let mut auxiliaries = colored.memory.auxiliaries(past, now.segment);
                backlog.catch_up(now.segment, wave, &mut auxiliaries, middle);
            }
            return;
        }
        if now.is_first {
            wave.turn(&motion.phases.half);
        }
        wave.absorb(motion.survival.as_ref());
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
        driving.shifted.iter_mut().for_each(|shifted| shifted.advance(now.segment));
        wave.absorb(motion.survival.as_ref());
        wave.turn(motion.phases.half_if(now.is_last));
    }
}

impl<M: Memory> Stepper for Run<'_, M> {
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize) {
        let (flights, step) = (self.colored.flights.as_ref(), self.steps_done);
        let flies_before = |step| flights.is_some_and(|flights| flights.is_due_before(step));
        let pauses = index + 1 == segment.steps;
        let (is_first, is_last) =
            (index == 0 || flies_before(step), pauses || flies_before(step + 1));
        if let Some(flights) = flights {
            self.take_off(wave, flights, segment);
        }
        self.step_between_flights(wave, Moment { segment, index, step, is_first, is_last });
        self.lead.lose(segment.step);
        (self.steps_done, self.latest) = (step + 1, Some(*segment));
        if let Some(flights) = flights.filter(|_| pauses) {
            let detour =
                Detour { flight: flights.to_the_present(self.lead), psi: wave.psi.clone() };
            wave.psi.iter_mut().for_each(|psi| detour.flight.apply(psi));
            self.detour = Some(detour);
        }
    }

    fn rescale(&mut self, factors: &PerLane<f64>) {
        self.colored.memory.for_each_vector(&mut self.past, |vector| vector.scale(factors));
        let set_aside = self.detour.iter_mut().flat_map(|detour| detour.psi.iter_mut());
        self.middle.iter_mut().chain(set_aside).for_each(|vector| vector.scale(factors));
    }

    /// What the damping takes away for electrons that arrive, less what it takes for those that leave.
    fn currents(&mut self, wave: &mut Wave, pause: usize) -> ByReservoir<PerLane<f64>> {
        let pause = Pause {
            index: pause,
            segment: self.latest.as_ref(),
            middle: &self.middle,
            couplings: &self.colored.couplings,
        };
        let psi = self.detour.as_ref().map_or(&wave.psi, |detour| &detour.psi);
        self.colored.memory.at_pause(&mut self.past, pause, psi, &mut self.terms);
        if let Some(Detour { flight, .. }) = &self.detour {
            self.terms.iter_mut().flatten().for_each(|term| flight.apply(term));
        }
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

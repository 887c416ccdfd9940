//! The second-order step of a bath with memory, for Eq. (41) in section 2.5 of the paper.
//!
//! A step is half a drift under `h`, an exchange of the electron, and half a drift. The exchange
//! holds the molecule still, and takes the midpoint rule:
//!
//! ```text
//! X(ψ) = V (-i a ∫ ξ dt  ψ  -  a² ∫ M dt)        from each level into the other
//!
//! ψ_middle = ψ + X(ψ)/2        ψ ← ψ + X(ψ_middle)
//! ```
//!
//! The noise and the correlation functions are integrated over the step exactly.

use holstein_lanes::{Batch, Lanes, MAX_WIDTH, PerLane, ScaledSum, Table};
use holstein_physics::discrete::{
    ByReservoir, BySea, BySector, ByTransfer, Sea, SectorId, Step, Transfer,
};
use num_complex::Complex64;

use super::driven::{Couplings, Driven, DrivenStep};
use super::driving::{Driving, PlainNoise};
use super::memory::{Memory, Moment, Pause, Terms};
use super::shifts::Shifts;
use super::signs;
use crate::Noise;
use crate::noise::Increments;
use crate::setup::Setup;
use crate::sse::drift::Drift;
use crate::sse::dynamics::{Dynamics, Stepper};
use crate::sse::frame::Frame;
use crate::sse::linear::{Linear, Survival};
use crate::sse::per_step::{PerStep, Strides};
use crate::sse::wave::Wave;

/// The diagonal part of `exp(-i h t/ε)` for a step of one length. In a basis, that is all of it.
struct DiagonalDrift {
    phases: Strides<BySector<Table>>,
    /// It is for half a step, and there is none without an absorber.
    survival: Option<BySector<Survival>>,
}

/// The noise and the couplings of one step.
#[derive(Clone, Copy)]
struct Acting<'a> {
    driving: &'a dyn Driving,
    couplings: &'a Couplings,
}

/// The tables that all trajectories share.
pub(super) struct Colored<M> {
    lanes: Lanes,
    sizes: BySector<usize>,
    transfers: Vec<Transfer>,
    reservoirs: usize,
    /// Each gives `-i a ∫ ξ dt`.
    noises: BySea<Increments>,
    signs: ByTransfer<f64>,
    /// V, for each channel.
    couplings: ByTransfer<Vec<Linear>>,
    drifts: PerStep<DiagonalDrift>,
    memory: M,
    /// The linear equation has none.
    shifts: Option<Shifts>,
    driven: Option<Driven>,
}

/// One batch's noise and memory.
pub(super) struct Run<'a, M: Memory> {
    colored: &'a Colored<M>,
    driving: Box<dyn Driving + 'a>,
    past: M::Past,
    /// Within a step these are `-a² ∫ M dt`, and in a pause they are `-a² M`.
    terms: Terms,
    /// ψ at the middle of the last step.
    middle: BySector<Batch>,
    last_step: Option<Step>,
    steps_done: usize,
}

impl<M: Memory> Colored<M> {
    pub fn new(
        setup @ Setup { system, segments, .. }: &Setup,
        frame: &Frame,
        noises: &ByReservoir<&Noise>,
        memory: M,
        shifts: Option<Shifts>,
    ) -> Self {
        let noise = |&Sea { reservoir, spin }: &Sea| {
            let scale = -Complex64::I * system.strength(reservoir);
            Increments::new(noises[reservoir], segments, frame.lanes, scale).of_spin(spin)
        };
        Self {
            lanes: frame.lanes,
            sizes: frame.sizes(),
            transfers: system.transfers().to_vec(),
            reservoirs: system.reservoirs.len(),
            noises: system.seas.map(noise),
            signs: signs::of_noises(system),
            couplings: frame.couplings(system),
            drifts: PerStep::new(segments, |step| DiagonalDrift {
                phases: Strides::new(step, |time| frame.phase_tables(time)),
                survival: frame.survival(step / 2.0),
            }),
            memory,
            shifts,
            driven: Driven::new(setup, frame),
        }
    }

    /// Starts the batch whose lane 0 is trajectory `first`.
    pub fn run(&self, first: u64) -> Run<'_, M> {
        let paths = self.noises.iter().map(|noise| noise.paths(first)).collect();
        let zeros =
            |&out: &Transfer| vec![self.lanes.batch(self.sizes[out.to]); self.couplings[out].len()];
        Run {
            colored: self,
            driving: match &self.shifts {
                Some(shifts) => Box::new(shifts.begin(paths)),
                None => Box::new(PlainNoise::new(paths)),
            },
            past: self.memory.begin(),
            terms: self.transfers.iter().map(zeros).collect(),
            middle: self.sizes.map(|&size| self.lanes.batch(size)),
            last_step: None,
            steps_done: 0,
        }
    }

    fn couplings_at<'a>(&'a self, pause: usize, spare: &'a mut Option<Couplings>) -> &'a Couplings {
        self.driven
            .as_ref()
            .map_or(&self.couplings, |driven| driven.couplings_at_pause(pause, spare))
    }

    /// Adds `share X(psi)` to `out`. In the normalized equation, X also has `+a² b ∫ M dt`,
    /// with the `b` of [`Driving`].
    fn add_exchange(
        &self,
        share: f64,
        Acting { driving, couplings }: Acting,
        terms: &Terms,
        psi: &BySector<Batch>,
        scratch: &mut BySector<Batch>,
        out: &mut BySector<Batch>,
    ) {
        for &transfer in &self.transfers {
            let Transfer { from, to, .. } = transfer;
            let ((noise, this_step), sign) = (driving.increments(transfer), self.signs[transfer]);
            for (r, v) in couplings[transfer].iter().enumerate() {
                // The memory term of the sector `to` lies in `from`, and V brings it back.
                let base = &terms[transfer.reverse()][r];
                let bracket =
                    ScaledSum { base, sign, factors: &noise[r], at: this_step, source: &psi[from] };
                v.add_product_of_sum(share, bracket, &mut scratch[from], &mut out[to]);
                if let Some(b) = driving.b(transfer, r) {
                    out[to].add_lane_scaled(-share * sign, b, &terms[transfer][r]);
                }
            }
        }
    }
}

impl<M: Memory> Dynamics for Colored<M> {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        Box::new(self.run(first))
    }
}

impl<M: Memory> Run<'_, M> {
    /// What `step` is to this batch, if nothing but pauses comes between the steps.
    pub fn moment(&self, step: Step) -> Moment {
        let (is_first, is_last) = (step.follows_pause, step.ends_in_pause);
        Moment { step, number: self.steps_done, is_first, is_last }
    }

    pub fn take(&mut self, wave: &mut Wave, now: Moment) {
        let Colored { driven, couplings, .. } = self.colored;
        let Some(driven) = driven else { return self.take_with(couplings, wave, now) };
        let spare = &mut None;
        let DrivenStep { kicks, couplings } = driven.step(now.step, spare);
        self.kick(kicks, wave);
        self.take_with(couplings, wave, Moment { is_first: true, is_last: true, ..now });
        self.kick(kicks, wave);
    }

    fn kick(&mut self, kicks: &BySector<Drift>, wave: &mut Wave) {
        wave.drift(kicks);
        self.for_each_remembered(|sector, vector| {
            kicks[sector].apply(vector, &mut wave.scratch[sector])
        });
    }

    fn take_with(&mut self, couplings: &Couplings, wave: &mut Wave, now: Moment) {
        let DiagonalDrift { phases, survival } = self.colored.drifts.of_length(now.step.length);
        if now.is_first {
            wave.turn(&phases.half);
        }
        wave.absorb(survival.as_ref());
        self.exchange(couplings, wave, now);
        wave.absorb(survival.as_ref());
        // Unless this step is a last one, the next one's first half is taken along.
        wave.turn(phases.half_if(now.is_last));
        (self.steps_done, self.last_step) = (now.number + 1, Some(now.step));
    }

    /// The midpoint rule.
    fn exchange(&mut self, couplings: &Couplings, wave: &mut Wave, now: Moment) {
        let Self { colored, driving, past, terms, middle, .. } = self;
        driving.begin_step(now);

        colored.memory.predict(past, now, &wave.psi, terms);
        middle.iter_mut().zip(wave.psi.iter()).for_each(|(middle, psi)| middle.copy_from(psi));
        let acting = Acting { driving: &**driving, couplings };
        colored.add_exchange(0.5, acting, terms, &wave.psi, &mut wave.scratch, middle);

        driving.follow(now, couplings, middle, wave);
        colored.memory.correct(past, now, couplings, middle, terms);
        let acting = Acting { driving: &**driving, couplings };
        colored.add_exchange(1.0, acting, terms, middle, &mut wave.scratch, &mut wave.psi);

        driving.end_step(now);
    }

    /// Hands `change` each vector that the batch remembers, with its sector.
    pub fn for_each_remembered(&mut self, change: impl FnMut(SectorId, &mut Batch)) {
        self.colored.memory.for_each_vector(&mut self.past, change);
    }

    /// Works out `-a² M` at the pause of this `index`.
    pub fn find_terms(&mut self, index: usize, psi: &BySector<Batch>) -> &mut Terms {
        let Self { colored, past, terms, middle, last_step, .. } = self;
        let (spare, spare_step) = (&mut None, &mut None);
        let driven = colored
            .driven
            .as_ref()
            .zip(*last_step)
            .map(|(driven, step)| driven.step(step, spare_step));
        let pause = Pause {
            index,
            last_step: *last_step,
            middle,
            couplings: colored.couplings_at(index, spare),
            driven,
        };
        colored.memory.at_pause(past, pause, psi, terms);
        terms
    }

    /// `2 a² Re ⟨ψ|V M⟩` for the electrons that arrive, less that for those that leave.
    pub fn currents_of_terms(&self, wave: &mut Wave, pause: usize) -> ByReservoir<PerLane<f64>> {
        let (Colored { reservoirs, transfers, .. }, spare) = (self.colored, &mut None);
        let couplings = self.colored.couplings_at(pause, spare);
        let mut currents = ByReservoir::filled(*reservoirs, [0.0; MAX_WIDTH]);
        for &out in transfers {
            for (v, term) in couplings[out.reverse()].iter().zip(&self.terms[out]) {
                v.apply(term, &mut wave.scratch[out.from]);
                let dots = wave.psi[out.from].dots(&wave.scratch[out.from]);
                for (current, dot) in currents[out.reservoir].iter_mut().zip(dots) {
                    *current -= 2.0 * out.direction.sign() * dot.re;
                }
            }
        }
        currents
    }
}

impl<M: Memory> Stepper for Run<'_, M> {
    fn step(&mut self, wave: &mut Wave, step: Step) {
        self.take(wave, self.moment(step));
    }

    fn rescale(&mut self, factors: &PerLane<f64>) {
        self.for_each_vector(&mut |_, vector| vector.scale(factors));
    }

    fn for_each_vector(&mut self, change: &mut dyn FnMut(SectorId, &mut Batch)) {
        self.for_each_remembered(&mut *change);
        self.middle.ids().for_each(|sector| change(sector, &mut self.middle[sector]));
    }

    fn currents(&mut self, wave: &mut Wave, pause: usize) -> ByReservoir<PerLane<f64>> {
        self.find_terms(pause, &wave.psi);
        self.currents_of_terms(wave, pause)
    }
}

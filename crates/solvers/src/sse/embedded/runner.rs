//! Takes one trajectory after another through a run, and reports each at every pause.

use std::ops::Range;

use holstein_lanes::{Batch, Lanes, Precision};
use holstein_physics::discrete::{BySector, PerLevel, SectorId, Segment, Step};
use holstein_physics::{Invalid, Problem};
use num_complex::Complex64;

use super::coupling::{Coupling, Place};
use super::gauge::{Gauge, sighting};
use super::metal::Metal;
use super::renewal::Renewal;
use super::stand_in::StandIn;
use super::state::{Layout, State};
use crate::modes::patterns::Equilibrium;
use crate::random::{Purpose, Stream};
use crate::setup::Setup;
use crate::sse::damping::{Damper, Damping, InLanes};
use crate::sse::drift::Drift;
use crate::sse::engine::Starts;
use crate::sse::frame::Frame;
use crate::sse::linear::Survival;
use crate::sse::meter::Meter;
use crate::sse::per_step::{PerStep, Strides, Tables};
use crate::sse::positions::{Positions, frame_of_positions};
use crate::sse::wave::Wave;
use crate::trajectories::{Jump, Recorder, Trajectories, Visit};
use crate::{Control, Diagnostics, Error};

/// A trajectory with less probability than this left is not followed further.
const SPENT: f64 = 1e-6;

pub(super) struct Runner {
    lanes: Lanes,
    sizes: BySector<usize>,
    seed: u64,
    starts: Starts,
    equilibrium: Equilibrium,
    /// There is one for each total number of electrons.
    layouts: Vec<Layout>,
    drifts: Strides<BySector<Drift>>,
    damping: Option<Damping>,
    /// It is for half a step, and serves only to look ahead for the current.
    undamped_drifts: BySector<Drift>,
    /// It is for half a step, and there is none without an absorber.
    survival: Option<BySector<Survival>>,
    couplings: Tables<Coupling>,
    renewal: Renewal,
    gauge: Gauge,
    segments: Vec<Segment>,
    diagnostics: Diagnostics,
}

fn places(positions: &Positions, metal: &Metal, time: f64) -> Vec<Place> {
    let (whole, v) = (positions.potentials(time), positions.values(&metal.coupling, time));
    // The modes stay where they are, so the level takes the metal's shift with the other sign.
    let ([u0, u1], shift) = (positions.beyond_drifts(&whole), metal.shift_at(time));
    let place = |n: usize| Place {
        coupling: v[n],
        gap: whole[1][n] - whole[0][n] - shift,
        potentials: [u0[n], u1[n] - shift],
    };
    (0..positions.len()).map(place).collect()
}

/// A drive is taken as it is in the middle of each step.
fn couplings(
    problem: &Problem,
    setup: &Setup,
    frame: &Frame,
    stand_in: &StandIn,
) -> Tables<Coupling> {
    let (positions, lanes) = (Positions::new(frame, &problem.model), frame.lanes);
    if setup.system.drive.is_none() {
        let places = places(&positions, &stand_in.metal, 0.0);
        return Tables::Still(PerStep::new(&setup.segments, |_| {
            Coupling::new(&places, stand_in, lanes)
        }));
    }
    let (stand_in, times) = (stand_in.clone(), setup.times.clone());
    Tables::driven(&setup.segments, 112 * positions.len(), move |step| {
        let mut now = places(&positions, &stand_in.metal, times.time_at(step.middle()));
        // The last current needs one step more, for which a table may have no values.
        if step.middle() > times.duration()
            && !now.iter().all(|own| (own.gap + own.coupling).is_finite())
        {
            now = places(&positions, &stand_in.metal, times.end());
        }
        Coupling::new(&now, &stand_in, lanes)
    })
}

impl Runner {
    pub fn new(
        problem: &Problem,
        setup: Setup,
        diagnostics: Diagnostics,
        stand_in: &StandIn,
        seed: u64,
    ) -> Result<Self, Invalid> {
        let (lanes, step) = (Lanes::detect(Precision::Double), setup.times.longest_step());
        let frame = frame_of_positions(&setup, lanes)?;
        let modes = &stand_in.modes;
        let layouts: Vec<Layout> =
            (0..modes.count() + 2).map(|electrons| Layout::new(modes.count(), electrons)).collect();
        Ok(Self {
            lanes,
            sizes: frame.sizes(),
            seed,
            starts: Starts::new(&frame, &setup.initial, seed),
            equilibrium: Equilibrium::new(modes)
                .map_err(|error| Invalid::new("bath", error.to_string()))?,
            drifts: Strides::new(step, |time| frame.drifts(time)),
            damping: Damping::new(&setup, &frame, seed)?,
            undamped_drifts: frame.undamped_drifts(step / 2.0),
            survival: frame.survival(step / 2.0),
            couplings: couplings(problem, &setup, &frame, stand_in),
            renewal: Renewal::new(modes, &layouts, lanes),
            layouts,
            gauge: Gauge {
                meter: Meter::new(&frame, &setup.probes.operators),
                probes: setup.probes,
            },
            segments: setup.segments,
            diagnostics,
        })
    }

    /// The molecule starts beside a determinant that is drawn from the modes' equilibrium.
    fn begin(&self, trajectory: u64) -> State {
        let mut stream = Stream::new(self.seed, Purpose::Start, trajectory);
        let (level, nuclei) = self.starts.draw_one(&mut stream);
        let full = self.equilibrium.draw(|| stream.uniform());
        let electrons = full.count_ones() as usize + level.0;
        let mut state = State::empty(self.lanes, nuclei.len(), electrons);
        for own in SectorId::LEVELS {
            for patterns in self.layouts[electrons].patterns[own].chunks(state.width) {
                let mut batch = self.lanes.batch(nuclei.len());
                for (lane, &pattern) in patterns.iter().enumerate().filter(|_| own == level) {
                    let amplitude = self.equilibrium.amplitude(full, pattern);
                    batch.set_lane(lane, &Vec::from_iter(nuclei.iter().map(|psi| amplitude * psi)));
                }
                state.psi[own].push(batch);
            }
        }
        // A basis may miss a little of the initial state.
        state.scale = nuclei.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt().recip();
        state
    }

    fn step(
        &self,
        state: &mut State,
        stream: &mut Stream,
        damper: Option<&mut Damper>,
        scratch: &mut Batch,
        step: Step,
    ) {
        let notes_transfer = step.ends_in_pause && self.gauge.probes.needs_currents();
        let Some(damper) = damper else {
            return self.undamped_step(state, stream, scratch, step, notes_transfer);
        };
        damper.before(step, &mut state.waves());
        self.undamped_step(state, stream, scratch, step.alone(), notes_transfer);
        if step.ends_in_pause {
            damper.before_pause(step, &mut state.waves());
        }
    }

    fn undamped_step(
        &self,
        state: &mut State,
        stream: &mut Stream,
        scratch: &mut Batch,
        step: Step,
        notes_transfer: bool,
    ) {
        if step.follows_pause {
            drift(state, &self.drifts.half, scratch);
        }
        self.absorb(state, scratch);
        match notes_transfer {
            true => self.rotate(state, step),
            false => self.couple(state, step),
        }
        self.absorb(state, scratch);
        drift(state, self.drifts.half_if(step.ends_in_pause), scratch);
        self.renewal.renew(state, stream);
    }

    fn absorb(&self, state: &mut State, scratch: &mut Batch) {
        let Some(survival) = &self.survival else { return };
        for level in SectorId::LEVELS {
            for batch in &mut state.psi[level] {
                let losses = survival[level].apply(batch, scratch);
                let lost: f64 = losses[..state.width].iter().sum();
                state.absorbed[level] += state.scale.powi(2) * lost;
            }
        }
    }

    fn couple(&self, state: &mut State, step: Step) {
        self.couplings.of(step, &mut None).apply(state, self.layouts[state.electrons].paired);
    }

    /// The charge that the rotation of the step after a `segment` would bring to the level.
    fn next_transfer(&self, state: &State, segment: &Segment, scratch: &mut Batch) -> f64 {
        let mut state = state.copy();
        drift(&mut state, &self.undamped_drifts, scratch);
        self.absorb(&mut state, scratch);
        self.rotate(&mut state, segment.step_after());
        state.last_transfer
    }

    /// Applies the coupling, and notes the charge that it moves.
    fn rotate(&self, state: &mut State, step: Step) {
        let before = state.population(SectorId::CHARGED);
        self.couple(state, step);
        state.last_transfer = state.population(SectorId::CHARGED) - before;
    }

    fn run_one(
        &self,
        trajectory: u64,
        recorder: &mut Recorder,
        control: &dyn Control,
    ) -> Result<(), Error> {
        let mut stream = Stream::new(self.seed, Purpose::Choices, trajectory);
        let (mut state, mut wave) = (self.begin(trajectory), Wave::new(self.lanes, &self.sizes));
        let (probes, mut counter) = (&self.gauge.probes, self.gauge.probes.counters(1).pop());
        let in_lanes = InLanes::Parts(state.width);
        let mut damper = self.damping.as_ref().map(|own| own.begin(&[trajectory], in_lanes));
        for (pause, segment) in self.segments.iter().enumerate() {
            let is_spent = state.remaining() < SPENT;
            for step in segment.each_step().take_while(|_| !is_spent) {
                if control.interrupted() {
                    return Err(Error::Interrupted);
                }
                let scratch = &mut wave.scratch[SectorId::NEUTRAL];
                self.step(&mut state, &mut stream, damper.as_mut(), scratch, step);
            }
            let is_output = segment.output.is_some();
            let (mut reading, density) = self.gauge.measure(&state, &mut wave, is_output);
            probes.at(segment.end())(&mut reading);
            if is_output && probes.needs_currents() {
                // A pause lies between two rotations. No current flows yet at the start.
                let current = if pause == 0 {
                    0.0
                } else {
                    let next =
                        self.next_transfer(&state, segment, &mut wave.scratch[SectorId::NEUTRAL]);
                    (state.last_transfer + next) / (2.0 * segment.step)
                };
                reading.currents = [current].into_iter().collect();
            }
            let mut tally = Vec::new();
            if let Some((look, counter)) = probes.look(&self.segments, pause).zip(counter.as_mut())
            {
                let absorbed = 1.0 - state.remaining();
                reading.stopped = counter.add(sighting(look, &state), segment.end(), 0.0, absorbed);
                tally.extend(look.is_last.then(|| counter.tally()).into_iter().flatten());
            }
            let (density, tally) = (&density, &tally);
            let visit = Visit { trajectory, pause, segment, log_weight: 0.0, density, tally };
            let observables = is_output.then(|| probes.observables(&reading)).into_iter().flatten();
            if !recorder.record(visit, observables, probes.monitors(&reading)) {
                return Err(Error::unstable(probes.time_at(segment.end())));
            }
        }
        Ok(())
    }
}

fn drift(state: &mut State, drifts: &BySector<Drift>, scratch: &mut Batch) {
    for (psi, drift) in state.psi.iter_mut().zip(drifts.iter()) {
        psi.iter_mut().for_each(|batch| drift.apply(batch, scratch));
    }
}

impl Trajectories for Runner {
    fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }

    fn bins(&self) -> usize {
        self.gauge.probes.marginals.as_ref().map_or(0, |marginals| marginals.len)
    }

    fn run(
        &self,
        mut trajectories: Range<u64>,
        recorder: &mut Recorder,
        control: &dyn Control,
    ) -> Result<(), Error> {
        trajectories.try_for_each(|trajectory| self.run_one(trajectory, recorder, control))
    }

    fn snapshots(
        &self,
        _: u64,
        _: &[usize],
        _: &dyn Control,
    ) -> Result<Vec<PerLevel<Vec<Complex64>>>, Error> {
        let reason = "the nuclei are entangled with the modes, and have no wave function of their \
                      own; use `density: true`";
        Err(Invalid::new("snapshots", reason).into())
    }

    fn jumps(&self, _: Range<u64>, _: &dyn Control) -> Result<Vec<Jump>, Error> {
        Ok(Vec::new())
    }
}

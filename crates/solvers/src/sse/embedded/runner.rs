//! Takes one trajectory after another through a run, and reports each at every pause.

use std::ops::Range;
use std::sync::Arc;

use holstein_lanes::{Batch, Lanes, Precision};
use holstein_physics::discrete::{BySector, PerLevel, SectorId, Segment, Step};
use holstein_physics::{Invalid, Observable, Problem, Quantity};
use num_complex::Complex64;

use super::coupling::{Coupling, Place, entries};
use super::gauge::{Gauge, sighting};
use super::metal::Metal;
use super::motion::Motion;
use super::patch::{Patch, Patches, STEPS_IN_A_PATCH};
use super::renewal::Renewal;
use super::stand_in::StandIn;
use super::state::{Layout, State};
use crate::measuring::Reading;
use crate::modes::patterns::Equilibrium;
use crate::random::{Purpose, Stream};
use crate::setup::Setup;
use crate::sse::damping::{Damper, Damping, InLanes};
use crate::sse::drift::Drift;
use crate::sse::engine::Starts;
use crate::sse::frame::Frame;

use crate::sse::meter::Meter;
use crate::sse::per_step::{PerStep, Strides, Tables};
use crate::sse::positions::{Positions, frame_of_positions};
use crate::sse::wave::Wave;
use crate::trajectories::{Jump, Recorder, Trajectories, Visit};
use crate::{Control, Diagnostics, Error};

/// A trajectory with less probability than this left is not followed further.
const SPENT: f64 = 1e-6;
/// With a stop there are many more pauses than the monitors need, which is about so many.
const WATCHES: usize = 64;

pub(super) struct Runner {
    lanes: Lanes,
    sizes: BySector<usize>,
    seed: u64,
    starts: Starts,
    equilibrium: Equilibrium,
    /// There is one for each total number of electrons.
    layouts: Vec<Layout>,
    motion: Motion,
    /// There are none in a basis, or with a drive or damping.
    patches: Option<Patches>,
    damping: Option<Damping>,
    /// It is for half a step, and serves only to look ahead for the current.
    undamped_drifts: BySector<Drift>,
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
) -> (Tables<Coupling>, Option<Patches>) {
    let (positions, lanes) = (Positions::new(frame, &problem.model), frame.lanes);
    if setup.system.drive.is_none() {
        let entries = entries(&places(&positions, &stand_in.metal, 0.0), stand_in);
        let (step, mesh) = (setup.times.longest_step(), &frame.molecule.mesh);
        let whole =
            Tables::Still(PerStep::new(&setup.segments, |_| Coupling::new(&entries, lanes)));
        let is_plain_grid =
            mesh.basis.is_none() && !mesh.axes.is_empty() && frame.damping.is_empty();
        // The user's own observable may weigh the far tail, which single precision cuts too early.
        let is_own = |own: &Observable| matches!(own.quantity, Quantity::Function(..));
        let needs_tails =
            lanes.precision() == Precision::Single && problem.observables.iter().any(is_own);
        return (
            whole,
            (is_plain_grid && !needs_tails).then(|| Patches::new(frame, step, entries)),
        );
    }
    let (stand_in, times) = (stand_in.clone(), setup.times.clone());
    let driven = Tables::driven(&setup.segments, 112 * positions.len(), move |step| {
        let mut now = places(&positions, &stand_in.metal, times.time_at(step.middle()));
        // The last current needs one step more, for which a table may have no values.
        if step.middle() > times.duration()
            && !now.iter().all(|own| (own.gap + own.coupling).is_finite())
        {
            now = places(&positions, &stand_in.metal, times.end());
        }
        Coupling::new(&entries(&now, &stand_in), lanes)
    });
    (driven, None)
}

impl Runner {
    pub fn new(
        problem: &Problem,
        setup: Setup,
        diagnostics: Diagnostics,
        stand_in: &StandIn,
        seed: u64,
        precision: Precision,
    ) -> Result<Self, Invalid> {
        let (lanes, step) = (Lanes::detect(precision), setup.times.longest_step());
        let frame = frame_of_positions(&setup, lanes)?;
        let modes = &stand_in.modes;
        let (couplings, patches) = couplings(problem, &setup, &frame, stand_in);
        let layouts: Vec<Layout> =
            (0..modes.count() + 2).map(|electrons| Layout::new(modes.count(), electrons)).collect();
        Ok(Self {
            lanes,
            sizes: frame.sizes(),
            seed,
            starts: Starts::new(&frame, &setup.initial, seed),
            equilibrium: Equilibrium::new(modes)
                .map_err(|error| Invalid::new("bath", error.to_string()))?,
            motion: Motion {
                drifts: Arc::new(Strides::new(step, |time| frame.drifts(time))),
                survival: frame.survival(step / 2.0),
                couplings,
            },
            patches,
            damping: Damping::new(&setup, &frame, seed)?,
            undamped_drifts: frame.undamped_drifts(step / 2.0),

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

    /// Takes some `steps`, on a patch of the grid if that is enough. The `spare` batches are for
    /// one.
    fn advance(
        &self,
        state: &mut State,
        stream: &mut Stream,
        mut damper: Option<&mut Damper>,
        spare: &mut Vec<Batch>,
        steps: &[Step],
        control: &dyn Control,
    ) -> Result<(), Error> {
        let patch = self.patches.as_ref().and_then(|patches| patches.around(state));
        if let Some(Patch { points, .. }) = &patch {
            state.regrid(points.len(), spare, |part, whole| part.pick(points, whole));
        }
        let motion = patch.as_ref().map_or(&self.motion, |patch| &patch.motion);
        for &step in steps {
            if control.interrupted() {
                return Err(Error::Interrupted);
            }
            self.step(motion, state, stream, damper.as_deref_mut(), step);
        }
        if let Some(Patch { points, .. }) = &patch {
            state.regrid(self.sizes[SectorId::NEUTRAL], spare, |whole, part| {
                whole.spread(points, part)
            });
        }
        Ok(())
    }

    fn step(
        &self,
        motion: &Motion,
        state: &mut State,
        stream: &mut Stream,
        mut damper: Option<&mut Damper>,
        step: Step,
    ) {
        let notes_transfer = step.ends_in_pause && self.gauge.probes.needs_currents();
        damper.iter_mut().for_each(|damper| damper.before(step, &mut state.waves()));
        let own = if damper.is_some() { step.alone() } else { step };
        motion.apply(state, self.layouts[state.electrons].paired, own, notes_transfer);
        self.renewal.renew(state, stream);
        if let Some(damper) = damper.filter(|_| step.ends_in_pause) {
            damper.before_pause(step, &mut state.waves());
        }
    }

    /// The charge that the rotation of the step after a `segment` would bring to the level.
    fn next_transfer(&self, state: &State, segment: &Segment) -> f64 {
        let (mut state, paired) = (state.copy(), self.layouts[state.electrons].paired);
        state.drift(&self.undamped_drifts);
        self.motion.absorb(&mut state);
        self.motion.rotate(&mut state, paired, segment.step_after());
        state.last_transfer
    }

    /// Measures it in the pause after a `segment`. It also gives the density, if that is wanted.
    fn read(&self, state: &State, wave: &mut Wave, segment: &Segment) -> (Reading, Vec<f64>) {
        let (probes, is_output) = (&self.gauge.probes, segment.output.is_some());
        let (mut reading, density) = self.gauge.measure(state, wave, is_output);
        probes.at(segment.end())(&mut reading);
        if is_output && probes.needs_currents() {
            // A pause lies between two rotations. No current flows yet at the start.
            let current = match segment.steps {
                0 => 0.0,
                _ => {
                    (state.last_transfer + self.next_transfer(state, segment))
                        / (2.0 * segment.step)
                }
            };
            reading.currents = [current].into_iter().collect();
        }
        (reading, density)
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
        let (mut sorting, mut spare) =
            (Stream::new(self.seed, Purpose::Sorting, trajectory), Vec::new());
        let in_lanes = InLanes::Parts(state.width);
        let mut damper = self.damping.as_ref().map(|own| own.begin(&[trajectory], in_lanes));
        for (pause, segment) in self.segments.iter().enumerate() {
            let before = state.remaining();
            let steps = Vec::from_iter(segment.each_step().take_while(|_| before >= SPENT));
            for steps in steps.chunks(STEPS_IN_A_PATCH) {
                self.advance(&mut state, &mut stream, damper.as_mut(), &mut spare, steps, control)?;
            }
            let is_output = segment.output.is_some();
            let is_measured =
                is_output || pause.is_multiple_of(self.segments.len().div_ceil(WATCHES));
            let (mut reading, density) = if is_measured {
                self.read(&state, &mut wave, segment)
            } else {
                Default::default()
            };
            let mut tally = Vec::new();
            if let Some((look, counter)) = probes.look(&self.segments, pause).zip(counter.as_mut())
            {
                let absorbed = 1.0 - state.remaining();
                // A patch may lie clear of the absorber.
                let is_seen = is_output || pause == 0 || state.remaining() != before;
                let layout = &self.layouts[state.electrons];
                let seen = if is_seen {
                    sighting(look, &state, layout, &mut sorting)
                } else {
                    look.empty()
                };
                reading.stopped = counter.add(seen, segment.end(), 0.0, absorbed);
                tally.extend(look.is_last.then(|| counter.tally()).into_iter().flatten());
            }
            let (density, tally) = (&density, &tally);
            let visit = Visit { trajectory, pause, segment, log_weight: 0.0, density, tally };
            let observables = is_output.then(|| probes.observables(&reading)).into_iter().flatten();
            let monitors = is_measured.then(|| probes.monitors(&reading)).into_iter().flatten();
            if !recorder.record(visit, observables, monitors) {
                return Err(Error::unstable(probes.time_at(segment.end())));
            }
        }
        Ok(())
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

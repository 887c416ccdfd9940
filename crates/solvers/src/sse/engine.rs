//! Runs batches of trajectories of any of the equations, and reports them at each pause.

use std::ops::Range;

use holstein_lanes::{Batch, Lanes, MAX_WIDTH};
use holstein_physics::Invalid;
use holstein_physics::discrete::{BySector, PerLevel, SectorId, Segment};
use num_complex::Complex64;

use super::choices::Unraveling;
use super::dynamics::{Dynamics, Stepper};
use super::frame::Frame;
use super::meter::Meter;
use super::wave::Wave;
use crate::diagnostics::Monitor;
use crate::initial::InitialState;
use crate::leaving::{Counter, Look, Sighting, Vectors};
use crate::measuring::{Probes, Reading};
use crate::random::{Lottery, Purpose, Stream, batches};
use crate::trajectories::{Jump, Recorder, Trajectories, Visit};
use crate::{Control, Diagnostics, Error};

/// Why other molecules are refused, and what to do instead.
pub const SNAPSHOTS_NEED_TWO_LEVELS: &str = "keeps the wave functions of nuclei on two levels, so \
                                             it needs a `space` and one site without spin; use \
                                             `density: true`, or the table `samples`";

/// The initial mixture in a frame. Each trajectory starts from one of its wave functions.
pub(super) struct Starts {
    lanes: Lanes,
    sizes: BySector<usize>,
    seed: u64,
    sector: SectorId,
    states: Vec<Vec<Complex64>>,
    lottery: Lottery,
}

impl Starts {
    pub fn new(frame: &Frame, initial: &InitialState, seed: u64) -> Self {
        let (odds, states): (Vec<f64>, _) = match frame.states(initial.sector) {
            Some(states) => initial.projected_on(states).unzip(),
            None => initial.mixture.components.iter().cloned().unzip(),
        };
        Self {
            lanes: frame.lanes,
            sizes: frame.sizes(),
            seed,
            sector: initial.sector,
            states,
            lottery: Lottery::new(odds),
        }
    }

    pub fn draw_one(&self, stream: &mut Stream) -> (SectorId, &[Complex64]) {
        (self.sector, &self.states[self.lottery.draw(stream)])
    }

    /// Lane 0 is trajectory `first`.
    fn draw(&self, first: u64) -> Wave {
        let mut wave = Wave::new(self.lanes, &self.sizes);
        for (lane, mut stream) in
            Stream::of_batch(self.seed, Purpose::Start, first, self.lanes).enumerate()
        {
            let (sector, psi) = self.draw_one(&mut stream);
            wave.psi[sector].set_lane(lane, psi);
        }
        wave
    }
}

pub(crate) struct Engine {
    pub(super) starts: Starts,
    pub(super) dynamics: Box<dyn Dynamics>,
    pub(super) unraveling: Unraveling,
    pub(super) meter: Meter,
    pub(super) probes: Probes,
    pub(super) segments: Vec<Segment>,
    pub(super) charges: BySector<usize>,
    pub(super) points: usize,
    pub(super) cell_volume: f64,
    pub(super) diagnostics: Diagnostics,
}

impl Engine {
    /// Runs one batch. It shows `stepped` the wave after each step, with the time of that step's
    /// middle, and hands `pause` the wave with unit weights at the end of each segment.
    fn run_batch(
        &self,
        first: u64,
        control: &dyn Control,
        mut stepped: impl FnMut(&Wave, f64),
        mut pause: impl FnMut(usize, &mut Wave, &mut dyn Stepper) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut wave, mut stepper) = (self.starts.draw(first), self.dynamics.begin(first));
        for (index, segment) in self.segments.iter().enumerate() {
            for step in segment.each_step() {
                if control.interrupted() {
                    return Err(Error::Interrupted);
                }
                stepper.step(&mut wave, step);
                stepped(&wave, self.probes.time_at(step.middle()));
            }
            stepper.rescale(&wave.normalise());
            if index == 0 {
                wave.log_scale = [0.0; MAX_WIDTH];
            }
            pause(index, &mut wave, &mut *stepper)?;
        }
        Ok(())
    }

    /// What is leaving in each lane.
    fn sightings(&self, look: Look, wave: &Wave) -> Vec<Sighting> {
        let (count, points) = (self.starts.lanes.width(), self.points);
        let mut sightings = vec![look.empty(); count];
        for (psi, &charge) in self.meter.on_mesh(wave).iter().zip(self.charges.iter()) {
            // Each configuration of the electrons has the points of the mesh.
            for first in (0..psi.points()).step_by(points) {
                let left = &|lane, point| psi.get(first + point, lane);
                look.add(
                    Vectors { count, is_charged: charge > 0, left, right: None },
                    &mut sightings,
                );
            }
        }
        sightings
    }

    /// Reports `trajectories`, which fill the first lanes of `wave`.
    fn record(
        &self,
        trajectories: Range<u64>,
        pause: usize,
        wave: &mut Wave,
        stepper: &mut dyn Stepper,
        counters: &mut [Counter],
        recorder: &mut Recorder,
    ) -> Result<(), Error> {
        let segment = &self.segments[pause];
        // Between outputs only the monitors are kept.
        let is_output = segment.output.is_some();
        let first = if is_output { 0 } else { self.probes.first_of_monitors() };
        let (means, norms) = (self.meter.means(wave, first), wave.psi.map(Batch::norms));
        let in_margins = self.meter.weight_in_margins(wave);
        let currents =
            (is_output && self.probes.needs_currents()).then(|| stepper.currents(wave, pause));
        let marginals = self.probes.marginals.as_ref().filter(|_| is_output);
        let on_mesh = marginals.map(|marginals| (marginals, self.meter.on_mesh(wave)));
        let look = self.probes.look(&self.segments, pause);
        let mut sightings = look.map_or(Vec::new(), |look| self.sightings(look, wave));
        let zeros = norms.map(|_| 0.0);
        let mut reading =
            Reading { populations: zeros.clone(), absorbed: zeros, ..Reading::default() };
        let bring_up_to_date = self.probes.at(segment.end());
        for (lane, trajectory) in trajectories.enumerate() {
            // Dividing again makes the populations add up to 1 in single precision too.
            let weight =
                norms.iter().map(|norms| norms[lane]).sum::<f64>() + wave.absorbed.total(lane);
            for (sector, absorbed) in norms.ids().zip(wave.absorbed.of(lane)) {
                reading.populations[sector] = norms[sector][lane] / weight;
                reading.absorbed[sector] = absorbed / weight;
            }
            if let Some(currents) = &currents {
                reading.currents = currents.map(|current| current[lane]);
            }
            reading.means.clear();
            reading.means.extend(means.iter().map(|mean| mean[lane]));
            self.probes.restore_offsets(&mut reading);
            bring_up_to_date(&mut reading);
            let density = on_mesh.as_ref().map(|(marginals, psi)| {
                marginals.of(|sector, point| psi[sector].get(point, lane).norm_sqr())
            });
            let log_weight = match self.unraveling {
                Unraveling::Linear => wave.log_scale[lane],
                Unraveling::Normalized | Unraveling::Jump => 0.0,
            };
            let mut tally = Vec::new();
            if let Some(look) = look {
                let (sighting, absorbed) =
                    (std::mem::take(&mut sightings[lane]), reading.absorbed.iter().sum());
                reading.stopped = counters[lane].add(sighting, segment.end(), log_weight, absorbed);
                tally.extend(look.is_last.then(|| counters[lane].tally()).into_iter().flatten());
            }
            let visit = Visit {
                trajectory,
                pause,
                segment,
                log_weight,
                density: density.as_deref().unwrap_or_default(),
                tally: &tally,
            };
            let monitors =
                self.probes.monitors(&reading).chain([(Monitor::Truncation, in_margins[lane])]);
            let observables =
                is_output.then(|| self.probes.observables(&reading)).into_iter().flatten();
            if !(recorder.record(visit, observables, monitors) && weight.is_finite()) {
                return Err(Error::unstable(self.probes.time_at(segment.end())));
            }
        }
        Ok(())
    }
}

impl Trajectories for Engine {
    fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }

    fn bins(&self) -> usize {
        self.probes.marginals.as_ref().map_or(0, |marginals| marginals.len)
    }

    fn run(
        &self,
        trajectories: Range<u64>,
        recorder: &mut Recorder,
        control: &dyn Control,
    ) -> Result<(), Error> {
        batches(trajectories, self.starts.lanes.width()).try_for_each(|batch| {
            let counters = &mut self.probes.counters(self.starts.lanes.width());
            self.run_batch(
                batch.start,
                control,
                |_, _| {},
                |pause, wave, stepper| {
                    self.record(batch.clone(), pause, wave, stepper, counters, recorder)
                },
            )
        })
    }

    fn snapshots(
        &self,
        trajectory: u64,
        at: &[usize],
        control: &dyn Control,
    ) -> Result<Vec<PerLevel<Vec<Complex64>>>, Error> {
        Invalid::unless(self.charges.len() == 2, "snapshots", || SNAPSHOTS_NEED_TWO_LEVELS.into())?;
        let mut snapshots = Vec::new();
        self.run_batch(
            trajectory,
            control,
            |_, _| {},
            |pause, wave, _| {
                if !wave.log_scale[0].is_finite() {
                    return Err(Error::unstable(self.probes.time_at(self.segments[pause].end())));
                }
                if self.segments[pause].output.is_some_and(|output| at.contains(&output)) {
                    let scaled = |psi: &Batch| {
                        psi.lane(0)
                            .into_iter()
                            .map(|value| value / self.cell_volume.sqrt())
                            .collect()
                    };
                    snapshots.push(self.meter.on_mesh(wave).two_levels().each_ref().map(scaled));
                }
                Ok(())
            },
        )?;
        Ok(snapshots)
    }

    fn jumps(&self, trajectories: Range<u64>, control: &dyn Control) -> Result<Vec<Jump>, Error> {
        let mut jumps = Vec::new();
        let batches = batches(trajectories, self.starts.lanes.width());
        for batch in batches.filter(|_| self.unraveling == Unraveling::Jump) {
            let mut sectors = [self.starts.sector; MAX_WIDTH];
            let note_changes = |wave: &Wave, time: f64| {
                for sector in wave.psi.ids() {
                    let norms = wave.psi[sector].norms();
                    for (lane, trajectory) in batch.clone().enumerate() {
                        if norms[lane] > 0.0 && sectors[lane] != sector {
                            sectors[lane] = sector;
                            jumps.push(Jump { trajectory, time, level: self.charges[sector] });
                        }
                    }
                }
            };
            self.run_batch(batch.start, control, note_changes, |_, _, _| Ok(()))?;
        }
        // A trajectory begins on the level on which it has settled.
        jumps.retain(|jump| jump.time > 0.0);
        jumps.sort_by_key(|jump| jump.trajectory);
        Ok(jumps)
    }
}

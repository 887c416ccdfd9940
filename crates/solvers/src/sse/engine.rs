//! Runs batches of trajectories of any of the equations, and reports them at each pause.

use std::ops::Range;

use holstein_lanes::{Lanes, MAX_WIDTH, PerLane, Precision};
use holstein_physics::Problem;
use holstein_physics::discrete::Segment;
use num_complex::Complex64;

use super::colored::Colored;
use super::euler::Euler;
use super::frame::{Basis, Frame};
use super::history::History;
use super::meter::Meter;
use super::strang::{Strang, WhiteBath};
use super::time_local::TimeLocal;
use super::wave::Wave;
use super::{Scheme, Sse, SseEquation, Unraveling};
use crate::diagnostics::Monitor;
use crate::ensemble::{Recorder, Visit};
use crate::random::{Lottery, Purpose, Stream};
use crate::setup::{Metal, Probes, Reading, Scrutiny, Setup, project};
use crate::{Control, Diagnostics, Error, Noise};

/// An equation with its tables, shared by all trajectories.
pub(super) trait Dynamics: Send + Sync {
    /// Starts the batch whose lane 0 is trajectory `first`.
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_>;
}

/// A batch's noise and memory.
pub(super) trait Stepper {
    /// Takes step `index` of `segment`. The wave is at a definite time only after the last.
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize);

    /// The wave was multiplied by `factors`.
    fn rescale(&mut self, _factors: &PerLane<f64>) {}

    /// The flux to the metal at a pause, where it is not an operator's expectation value.
    fn flux(&mut self, _wave: &mut Wave, _pause: usize) -> PerLane<f64> {
        [0.0; MAX_WIDTH]
    }
}

pub(crate) struct Engine {
    lanes: Lanes,
    sizes: [usize; 2],
    seed: u64,
    level: usize,
    starts: Vec<Vec<Complex64>>,
    lottery: Lottery,
    dynamics: Box<dyn Dynamics>,
    keeps_norm: bool,
    meter: Meter,
    probes: Probes,
    segments: Vec<Segment>,
    cell_volume: f64,
    pub diagnostics: Diagnostics,
}

pub(super) fn scrutiny(sse: &Sse, on_grid: bool) -> Scrutiny {
    let (hopping, vibration) = match (sse.scheme, sse.equation) {
        (Scheme::Euler, _) => (0.1, 0.05),
        (_, SseEquation::Markovian) => (1.0, if on_grid { 0.25 } else { 0.5 }),
        _ => (0.2, if on_grid { 0.25 } else { 0.5 }),
    };
    Scrutiny { hopping, vibration, detuning: 0.5, assumes_weak_coupling: true }
}

impl Engine {
    pub fn new(
        problem: &Problem,
        sse: &Sse,
        noise: &Noise,
        control: &dyn Control,
    ) -> Result<Self, Error> {
        problem.evident_faults().into_iter().try_for_each(Err)?;
        sse.check(problem)?;
        sse.cost(problem).fit_in(control.memory_limit(), "use fewer points or steps")?;
        let on_grid =
            matches!(problem.space, holstein_physics::Space::Grid(_)) && !sse.truncates(problem);
        let mut setup = Setup::new(problem, scrutiny(sse, on_grid))?;
        noise.check_fits(problem, setup.profiles().len())?;
        let lanes =
            Lanes::detect(if sse.single_precision { Precision::Single } else { Precision::Double });
        let unraveling = sse.unraveling_for(&problem.bath);
        let frame = match setup.metal {
            Metal::White(..) => Frame::white(lanes, &mut setup)?,
            _ if on_grid => Frame::grid(lanes, &setup.system),
            _ => {
                Frame { lanes, basis: Basis::Eigenstates(setup.levels(sse.tolerances.truncation)?) }
            }
        };
        let dynamics: Box<dyn Dynamics> = match (&setup.metal, &frame.basis, sse.equation) {
            (&Metal::White(white, _), ..) => {
                let bath = WhiteBath {
                    white,
                    lanes,
                    seed: noise.seed,
                    halved: problem.times.is_halved(),
                    unraveling,
                    smooth: sse.smooth,
                };
                match sse.scheme {
                    Scheme::Strang => Box::new(Strang::new(&setup, &frame, bath)),
                    Scheme::Euler => Box::new(Euler::new(&setup, &frame, bath)),
                }
            }
            (
                _,
                Basis::Eigenstates(levels),
                SseEquation::FiniteHistory | SseEquation::InfiniteHistory,
            ) => {
                let memory = TimeLocal::new(&mut setup, lanes, levels, sse, control)?;
                Box::new(Colored::new(&setup, &frame, noise, memory))
            }
            _ => {
                let exponents = setup.exponents(sse.tolerances.fit)?;
                Box::new(Colored::new(
                    &setup,
                    &frame,
                    noise,
                    History::new(&setup, &frame, &exponents)?,
                ))
            }
        };
        let in_frame = |(_, amplitudes): &(f64, Vec<Complex64>)| match frame.states(setup.level) {
            Some(states) => project(states, amplitudes),
            None => amplitudes.clone(),
        };
        Ok(Self {
            lanes,
            sizes: frame.sizes(&setup.system),
            seed: noise.seed,
            level: setup.level,
            starts: setup.mixture.components.iter().map(in_frame).collect(),
            lottery: Lottery::new(setup.mixture.components.iter().map(|component| component.0)),
            dynamics,
            keeps_norm: unraveling != Unraveling::Linear,
            meter: Meter::new(&frame, &setup.system.mesh, &setup.probes.operators),
            cell_volume: setup.system.mesh.axes.iter().map(|axis| axis.spacing()).product(),
            probes: setup.probes,
            segments: setup.segments,
            diagnostics: setup.diagnostics,
        })
    }

    pub fn bins(&self) -> usize {
        self.probes.marginals.as_ref().map_or(0, |marginals| marginals.len)
    }

    /// Runs one batch, and hands `pause` the wave with unit weights at the end of each segment.
    fn run_batch(
        &self,
        first: u64,
        control: &dyn Control,
        mut pause: impl FnMut(usize, &mut Wave, &mut dyn Stepper) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut wave = Wave::new(self.lanes, self.sizes);
        for lane in 0..self.lanes.width() {
            let mut stream = Stream::new(self.seed, Purpose::Start, first + lane as u64);
            wave.psi[self.level].set_lane(lane, &self.starts[self.lottery.draw(&mut stream)]);
        }
        let mut stepper = self.dynamics.begin(first);
        for (index, segment) in self.segments.iter().enumerate() {
            for step in 0..segment.steps {
                if control.interrupted() {
                    return Err(Error::Interrupted);
                }
                stepper.step(&mut wave, segment, step);
            }
            stepper.rescale(&wave.normalise(self.lanes.width()));
            if index == 0 {
                wave.log_scale = [0.0; MAX_WIDTH];
            }
            pause(index, &mut wave, &mut *stepper)?;
        }
        Ok(())
    }

    pub fn run(
        &self,
        trajectories: Range<u64>,
        recorder: &mut Recorder,
        control: &dyn Control,
    ) -> Result<(), Error> {
        let mut reading = Reading::default();
        for first in trajectories.clone().step_by(self.lanes.width()) {
            let wanted = self.lanes.width().min((trajectories.end - first) as usize);
            self.run_batch(first, control, |pause, wave, stepper| {
                let segment = &self.segments[pause];
                let (sums, norms) =
                    (self.meter.measure(wave), wave.psi.each_ref().map(|psi| psi.norms()));
                let flux = self.probes.needs_flux().then(|| stepper.flux(wave, pause));
                let marginals = self.probes.marginals.as_ref().filter(|_| segment.output.is_some());
                let on_mesh = marginals.map(|marginals| (marginals, self.meter.on_mesh(wave)));
                for lane in 0..wanted {
                    // Dividing again makes the populations add up to 1 in single precision too.
                    let weight = norms[0][lane] + norms[1][lane] + wave.lost(lane);
                    reading.populations = [0, 1].map(|level| norms[level][lane] / weight);
                    reading.absorbed = [0, 1].map(|level| wave.absorbed[level][lane] / weight);
                    reading.flux = flux.map_or(0.0, |flux| flux[lane]);
                    reading.operators.clear();
                    reading.operators.extend(sums.iter().map(|sum| sum[lane]));
                    let density = on_mesh.as_ref().map(|(marginals, psi)| {
                        marginals.of(|k, n| psi[k].get(n, lane).norm_sqr())
                    });
                    let visit = Visit {
                        trajectory: first + lane as u64,
                        pause,
                        segment,
                        log_weight: if self.keeps_norm { 0.0 } else { wave.log_scale[lane] },
                        density: density.as_deref().unwrap_or_default(),
                    };
                    let monitors = self
                        .probes
                        .monitors(&reading)
                        .chain([(Monitor::Truncation, sums[sums.len() - 1][lane])]);
                    if !recorder.record(visit, self.probes.observables(&reading), monitors) {
                        return Err(Error::unstable(segment.end()));
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    pub fn snapshots(
        &self,
        trajectory: u64,
        at: &[usize],
        control: &dyn Control,
    ) -> Result<Vec<[Vec<Complex64>; 2]>, Error> {
        let mut snapshots = Vec::new();
        self.run_batch(trajectory, control, |pause, wave, _| {
            if !wave.log_scale[0].is_finite() {
                return Err(Error::unstable(self.segments[pause].end()));
            }
            if self.segments[pause].output.is_some_and(|output| at.contains(&output)) {
                let scaled = |value: Complex64| value / self.cell_volume.sqrt();
                snapshots.push(
                    self.meter
                        .on_mesh(wave)
                        .map(|psi| psi.lane(0).into_iter().map(scaled).collect()),
                );
            }
            Ok(())
        })?;
        Ok(snapshots)
    }
}

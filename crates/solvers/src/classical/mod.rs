//! The classical master equation, by surface hopping.
//!
//! A step is: drift, kick, hop, kick, drift. The hop is exact at a fixed position, so the scheme
//! is of weak order 2. A chunk's trajectories move together, so each formula is evaluated once a
//! step for all of them.

mod measure;
mod phase_space;
mod rates;

use std::ops::Range;

use holstein_physics::discrete::{Segment, System};
use holstein_physics::{Axis, Invalid, Problem, Space};

use crate::ensemble::Recorder;
use crate::random::{Purpose, Stream};
use crate::{Control, Diagnostics, Error};
use measure::Meter;
use phase_space::Sampler;
use rates::Rates;

/// A trajectory with less probability than this left is not followed further.
const SPENT: f64 = 1e-12;

pub(crate) struct Hopping {
    problem: Problem,
    seed: u64,
    sampler: Sampler,
    rates: Rates,
    meter: Meter,
    segments: Vec<Segment>,
    /// With an absorber, the box outside which everything counts as absorbed.
    walls: Vec<Axis>,
    pub diagnostics: Diagnostics,
}

/// Trajectories side by side. Coordinates are indexed by axis, then trajectory.
struct Swarm {
    positions: Vec<Vec<f64>>,
    momenta: Vec<Vec<f64>>,
    levels: Vec<usize>,
    /// The absorber takes a share of each trajectory, which has less variance than removing some.
    remaining: Vec<f64>,
    absorbed: Vec<[f64; 2]>,
    streams: Vec<Stream>,
}

impl Swarm {
    fn columns(&self) -> Vec<&[f64]> {
        self.positions.iter().map(Vec::as_slice).collect()
    }

    fn absorb(&mut self, n: usize, survival: f64) {
        let left =
            if self.remaining[n] * survival > SPENT { self.remaining[n] * survival } else { 0.0 };
        self.absorbed[n][self.levels[n]] += self.remaining[n] - left;
        self.remaining[n] = left;
    }
}

impl Hopping {
    pub fn new(problem: &Problem, seed: u64) -> Result<Self, Invalid> {
        problem.check()?;
        let system = (problem.space != Space::Line)
            .then(|| System::new(&problem.model, &problem.space))
            .transpose()?;
        let mut diagnostics =
            Diagnostics { step: problem.times.longest_step(), ..Diagnostics::default() };
        let sampler = Sampler::new(problem, system.as_ref(), &mut diagnostics.foreseen)?;
        let walls = system
            .as_ref()
            .filter(|system| system.absorber.is_some())
            .map(|system| system.mesh.axes.clone());
        Ok(Self {
            problem: problem.clone(),
            seed,
            sampler,
            rates: Rates::new(problem)?,
            meter: Meter::new(problem, system.as_ref())?,
            segments: problem.times.segments(),
            walls: walls.unwrap_or_default(),
            diagnostics,
        })
    }

    pub fn bins(&self) -> usize {
        self.meter.bins()
    }

    pub fn run(
        &self,
        trajectories: Range<u64>,
        recorder: &mut Recorder,
        control: &dyn Control,
    ) -> Result<(), Error> {
        let points: Vec<_> = trajectories
            .clone()
            .map(|k| self.sampler.draw(&mut Stream::new(self.seed, Purpose::Start, k)))
            .collect();
        let by_axis = |part: usize| {
            (0..points[0].len())
                .map(|axis| points.iter().map(|point| point[axis][part]).collect())
                .collect()
        };
        let mut swarm = Swarm {
            positions: by_axis(0),
            momenta: by_axis(1),
            levels: vec![self.problem.initial.level.index(); points.len()],
            remaining: vec![1.0; points.len()],
            absorbed: vec![[0.0; 2]; points.len()],
            streams: trajectories
                .clone()
                .map(|k| Stream::new(self.seed, Purpose::Choices, k))
                .collect(),
        };
        for (pause, segment) in self.segments.iter().enumerate() {
            for _ in 0..segment.steps {
                if control.interrupted() {
                    return Err(Error::Interrupted);
                }
                self.drift(&mut swarm, segment.step / 2.0);
                self.kick_and_hop(&mut swarm, segment.step);
                self.drift(&mut swarm, segment.step / 2.0);
            }
            if !self.meter.record(self, &swarm, trajectories.start, pause, recorder) {
                let cause = "most likely a trajectory left the range of a table or formula, so widen it or add a \
                             `model.absorber`; or the step is too long, so shorten `time.step`";
                return Err(Error::NotFinite { time: segment.end(), cause });
            }
        }
        Ok(())
    }

    fn drift(&self, swarm: &mut Swarm, time: f64) {
        for (axis, mass) in self.problem.model.masses.iter().enumerate() {
            let walls =
                self.walls.get(axis).map(|walls| walls.min..=walls.position(walls.points - 1));
            for n in 0..swarm.levels.len() {
                let moved = swarm.positions[axis][n] + swarm.momenta[axis][n] * (time / mass);
                match &walls {
                    Some(walls) if moved < *walls.start() || moved > *walls.end() => {
                        swarm.absorb(n, 0.0)
                    }
                    _ if swarm.remaining[n] > 0.0 => swarm.positions[axis][n] = moved,
                    _ => {}
                }
            }
        }
    }

    fn kick_and_hop(&self, swarm: &mut Swarm, step: f64) {
        let (model, columns) = (&self.problem.model, swarm.columns());
        let slopes: Vec<_> = (0..columns.len())
            .map(|axis| model.potentials.each_ref().map(|u| u.slopes(&columns, axis)))
            .collect();
        let rates = self.rates.at(model, &columns).rates;
        let absorber = model.absorber.as_ref().map(|absorber| absorber.values(&columns));
        for n in 0..swarm.levels.len() {
            let survival = absorber
                .as_ref()
                .map_or(1.0, |absorber| (-absorber[n].max(0.0) * step / model.epsilon).exp());
            let (before, total) = (swarm.levels[n], rates[n][0] + rates[n][1]);
            swarm.absorb(n, survival);
            // The first test spares the exponential in the many steps that cannot hop.
            let lot = swarm.streams[n].uniform();
            if lot < rates[n][before] * step
                && lot * total < -rates[n][before] * (-total * step).exp_m1()
            {
                swarm.levels[n] = 1 - before;
            }
            swarm.absorb(n, survival);
            if swarm.remaining[n] > 0.0 {
                // An undefined rate must spoil the trajectory, not silently stop its hops.
                let spoilt = 0.0 * total;
                for (momenta, slopes) in swarm.momenta.iter_mut().zip(&slopes) {
                    momenta[n] +=
                        spoilt - 0.5 * step * (slopes[before][n] + slopes[swarm.levels[n]][n]);
                }
            }
        }
    }
}

//! Observables and monitors of classical trajectories.

use holstein_physics::discrete::{
    ByDirection, Direction, Measured, Molecule, PhaseFunction, PhasePoints, ReservoirId, SectorId,
    Segment,
};
use holstein_physics::{Axis, Bath, Invalid, Model, Problem};

use super::rates::{Local, Rates};
use super::swarm::Swarm;
use crate::diagnostics::Monitor;
use crate::measuring::coupling_ratio;
use crate::trajectories::{Recorder, Visit};

/// The hopping rate and the frequency, times the step, at which the error reaches about a percent.
const HOPPING_LIMIT: f64 = 1.0;
const VIBRATION_LIMIT: f64 = 0.25;

pub(super) struct Meter {
    observables: Vec<Measured<PhaseFunction>>,
    /// The axes of the density, if it is wanted.
    axes: Vec<Axis>,
    longest_step: f64,
    end: f64,
}

/// A value for each trajectory, times the share of it that has not been absorbed.
fn weighted(swarm: &Swarm, value: impl Fn(usize) -> f64) -> Vec<f64> {
    let share =
        |(n, &remaining): (usize, &f64)| if remaining > 0.0 { remaining * value(n) } else { 0.0 };
    swarm.remaining.iter().enumerate().map(share).collect()
}

fn values_of(observable: &Measured<PhaseFunction>, swarm: &Swarm, local: &Local) -> Vec<f64> {
    let levels = &swarm.points.sectors;
    let inflow = |n: usize, rates: ByDirection<f64>| {
        let outward = Direction::out_of(levels[n]);
        outward.sign() * rates[outward]
    };
    match observable {
        Measured::Mean(function) => {
            let values = function(&swarm.points);
            weighted(swarm, |n| values[n])
        }
        Measured::Population(level) => weighted(swarm, |n| f64::from(levels[n] == *level)),
        Measured::Norm => weighted(swarm, |_| 1.0),
        Measured::Absorbed(level) => {
            (0..swarm.len()).map(|n| swarm.absorbed.of(n)[level.0]).collect()
        }
        Measured::Flux => weighted(swarm, |n| -inflow(n, local.rates(n))),
        Measured::Current(lead) => weighted(swarm, |n| inflow(n, local.by_metal[*lead][n])),
        Measured::CurrentNoise(_) | Measured::Fano(_) => {
            unreachable!("only a steady state has these")
        }
    }
}

impl Meter {
    pub fn new(problem: &Problem, molecule: Option<&Molecule>) -> Result<Self, Invalid> {
        let observables = problem
            .observables
            .iter()
            .map(|observable| observable.classical(&problem.model, molecule));
        Ok(Self {
            observables: observables.collect::<Result<_, _>>()?,
            axes: if problem.density { problem.positions()? } else { Vec::new() },
            longest_step: problem.times.longest_step(),
            end: problem.times.end(),
        })
    }

    pub fn bins(&self) -> usize {
        self.axes.iter().map(|axis| SectorId::LEVELS.len() * axis.points).sum()
    }

    /// Returns whether every number was finite.
    pub fn record(
        &self,
        model: &Model,
        rates: &Rates,
        swarm: &Swarm,
        pause: usize,
        segment: &Segment,
        recorder: &mut Recorder,
    ) -> bool {
        let local = rates.at(model, &swarm.points.columns());
        let values: Vec<_> = self
            .observables
            .iter()
            .map(|observable| values_of(observable, swarm, &local))
            .collect();
        let frequencies = squared_frequencies(model, &swarm.points);
        let pace = weighted(swarm, |n| {
            let (vibration, hopping) =
                (frequencies[n] / VIBRATION_LIMIT.powi(2), local.rates(n).sum() / HOPPING_LIMIT);
            self.longest_step.powi(2) * vibration.max(hopping.powi(2))
        });
        let ratio = |n: usize, metal: ReservoirId| {
            let Bath::Band(band) = &rates.metals[metal].bath else { return 0.0 };
            let width = model.epsilon * local.by_metal[metal][n].sum();
            coupling_ratio(band, width, local.gaps[n], model.epsilon / self.end)
        };
        let coupling = weighted(swarm, |n| rates.metals.ids().map(|metal| ratio(n, metal)).sum());
        swarm.trajectories.clone().enumerate().all(|(n, trajectory)| {
            let visit = Visit {
                trajectory,
                pause,
                segment,
                log_weight: 0.0,
                density: &self.density(swarm, n),
            };
            let monitors = [(Monitor::Pace, pace[n]), (Monitor::Coupling, coupling[n])];
            recorder.record(visit, values.iter().map(|column| column[n]), monitors.into_iter())
        })
    }

    /// One trajectory's share of the density, at the nearest point of each axis.
    fn density(&self, swarm: &Swarm, n: usize) -> Vec<f64> {
        let (mut density, mut first) = (vec![0.0; self.bins()], 0);
        for (axis, positions) in self.axes.iter().zip(&swarm.points.positions) {
            let point = ((positions[n] - axis.min) / axis.spacing()).round();
            if (0.0..axis.points as f64).contains(&point) {
                density[SectorId::LEVELS.len() * (first + point as usize)
                    + swarm.points.sectors[n].0] = swarm.remaining[n] / axis.spacing();
            }
            first += axis.points;
        }
        density
    }
}

/// The largest `|U''|/m` over the axes, for each trajectory.
fn squared_frequencies(model: &Model, points: &PhasePoints) -> Vec<f64> {
    let mut squares = vec![0.0f64; points.sectors.len()];
    for (axis, mass) in model.masses.iter().enumerate() {
        let nudge = |x: f64| 1e-6 * (x.abs() + (model.epsilon / mass).sqrt());
        let (here, mut beside) = (points.columns(), points.columns());
        let nudged: Vec<f64> = here[axis].iter().map(|&x| x + nudge(x)).collect();
        beside[axis] = &nudged;
        let slopes =
            model.potentials.each_ref().map(|u| (u.slopes(&here, axis), u.slopes(&beside, axis)));
        for (n, square) in squares.iter_mut().enumerate() {
            let (here, beside) = &slopes[points.sectors[n].0];
            *square =
                square.max((beside[n] - here[n]).abs() / nudge(points.positions[axis][n]) / mass);
        }
    }
    squares
}

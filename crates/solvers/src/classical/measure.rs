//! Observables and monitors of classical trajectories.

use holstein_physics::Damping;
use holstein_physics::discrete::{
    Measured, Molecule, PhaseFunction, PhasePoints, SectorId, Segment,
};
use holstein_physics::{Axis, Invalid, Model, Problem, Times};

use super::motion::Reading;
use super::now::Now;
use super::swarm::Swarm;
use crate::diagnostics::Monitor;
use crate::trajectories::{Recorder, Visit};

/// The frequency, times the step, at which the error reaches about a percent.
const VIBRATION_LIMIT: f64 = 0.25;

pub(super) struct Meter {
    observables: Vec<Measured<PhaseFunction>>,
    /// The axes of the density, if it is wanted.
    axes: Vec<Axis>,
    damping: Vec<Damping>,
    longest_step: f64,
    times: Times,
}

/// A value for each trajectory, times the share of it that has not been absorbed.
fn weighted(swarm: &Swarm, value: impl Fn(usize) -> f64) -> Vec<f64> {
    let share =
        |(n, &remaining): (usize, &f64)| if remaining > 0.0 { remaining * value(n) } else { 0.0 };
    swarm.remaining.iter().enumerate().map(share).collect()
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
            damping: problem.damping().to_vec(),
            longest_step: problem.times.longest_step(),
            times: problem.times.clone(),
        })
    }

    pub fn bins(&self) -> usize {
        self.axes.iter().map(|axis| SectorId::LEVELS.len() * axis.points).sum()
    }

    fn values_of(
        &self,
        Now { model, time, .. }: &Now,
        observable: &Measured<PhaseFunction>,
        swarm: &Swarm,
        points: &PhasePoints,
        reading: &Reading,
    ) -> Vec<f64> {
        match observable {
            Measured::Mean(function) => {
                let values = function(points, *time);
                weighted(swarm, |n| values[n])
            }
            Measured::Population(level) => {
                weighted(swarm, |n| points.on_level(n, (*level).into(), 1.0))
            }
            Measured::Norm => weighted(swarm, |_| 1.0),
            Measured::Absorbed(level) => {
                (0..swarm.len()).map(|n| swarm.absorbed.of(n)[level.index()]).collect()
            }
            Measured::Flux => weighted(swarm, |n| {
                -reading.currents.iter().map(|currents| currents[n]).sum::<f64>()
            }),
            Measured::Current(lead) => weighted(swarm, |n| reading.currents[*lead][n]),
            Measured::Stopped => weighted(swarm, |n| swarm.stopped[n].into()),
            Measured::TotalEnergy => {
                let neutral = model.potentials[0].values(&points.columns());
                weighted(swarm, |n| {
                    points.kinetic_energy(&model.masses, n)
                        + neutral[n]
                        + reading.electronic_energies[n]
                })
            }
            Measured::CurrentNoise(_)
            | Measured::Fano(_)
            | Measured::Heat(_)
            | Measured::Spectral
            | Measured::SlowestRate => {
                unreachable!("only a steady state has these")
            }
        }
    }

    /// Returns whether every number was finite.
    pub fn record(
        &self,
        now: &Now,
        swarm: &Swarm,
        mut reading: Reading,
        pause: usize,
        segment: &Segment,
        recorder: &mut Recorder,
    ) -> bool {
        let points =
            PhasePoints { charges: std::mem::take(&mut reading.charges), ..swarm.points.clone() };
        let values: Vec<_> = self
            .observables
            .iter()
            .map(|observable| self.values_of(now, observable, swarm, &points, &reading))
            .collect();
        let frequencies = squared_frequencies(&now.model, &self.damping, &points);
        let step = self.longest_step * self.times.share_of_step_at(now.time - segment.step / 2.0);
        let pace = |n: usize| {
            step.powi(2) * (frequencies[n] / VIBRATION_LIMIT.powi(2)).max(reading.paces[n].powi(2))
        };
        let monitors = [(Monitor::Pace, (0..swarm.len()).map(pace).collect())]
            .into_iter()
            .chain(reading.monitors);
        let monitors: Vec<_> = monitors
            .map(|(monitor, values)| {
                let lasts = matches!(monitor, Monitor::LossToFriction | Monitor::LossToHops);
                let value = |n: usize| if swarm.stopped[n] && !lasts { 0.0 } else { values[n] };
                (monitor, weighted(swarm, value))
            })
            .collect();
        swarm.trajectories.clone().enumerate().all(|(n, trajectory)| {
            let visit = Visit {
                trajectory,
                pause,
                segment,
                log_weight: 0.0,
                density: &self.density(&points, n, swarm.remaining[n]),
                tally: &[],
            };
            recorder.record(
                visit,
                values.iter().map(|column| column[n]),
                monitors.iter().map(|(monitor, values)| (*monitor, values[n])),
            )
        })
    }

    /// One trajectory's share of the density, at the nearest point of each axis.
    fn density(&self, points: &PhasePoints, n: usize, remaining: f64) -> Vec<f64> {
        let (mut density, mut first) = (vec![0.0; self.bins()], 0);
        for (axis, positions) in self.axes.iter().zip(&points.positions) {
            let point = ((positions[n] - axis.min) / axis.spacing()).round();
            for level in
                SectorId::LEVELS.into_iter().filter(|_| (0.0..axis.points as f64).contains(&point))
            {
                density[SectorId::LEVELS.len() * (first + point as usize) + level.0] =
                    points.on_level(n, level, remaining / axis.spacing());
            }
            first += axis.points;
        }
        density
    }
}

/// The largest `ω² = |U''|/m` over the axes, for each trajectory. Damping changes what counts as ω.
fn squared_frequencies(model: &Model, damping: &[Damping], points: &PhasePoints) -> Vec<f64> {
    let mut squares = vec![0.0f64; points.charges.len()];
    for (axis, mass) in model.masses.iter().enumerate() {
        let nudge = |x: f64| 1e-6 * (x.abs() + (model.epsilon / mass).sqrt());
        let (here, mut beside) = (points.columns(), points.columns());
        let nudged: Vec<f64> = here[axis].iter().map(|&x| x + nudge(x)).collect();
        beside[axis] = &nudged;
        let slopes =
            model.potentials.each_ref().map(|u| (u.slopes(&here, axis), u.slopes(&beside, axis)));
        let rates = damping.iter().find(|own| own.axis == axis).map(|own| own.rates(&here));
        for (n, square) in squares.iter_mut().enumerate() {
            let change =
                points.mean_of_levels(n, |level| slopes[level.0].1[n] - slopes[level.0].0[n]);
            let free = change.abs() / nudge(points.positions[axis][n]) / mass;
            let slowed = rates.as_ref().map_or(free, |rates| of_damped_nuclei(free, rates[n]));
            *square = square.max(slowed);
        }
    }
    squares
}

/// A step h leaves the thermal kinetic energy too high by the share `ω² h tanh(γh/2)/2γ`. This
/// gives the square of the frequency that is at its limit when that share is 0.4%.
fn of_damped_nuclei(squared_frequency: f64, rate: f64) -> f64 {
    let doubled = 4.0 * squared_frequency;
    doubled * doubled / (doubled + (VIBRATION_LIMIT * rate / 2.0).powi(2))
}

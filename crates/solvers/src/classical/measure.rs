//! Observables and monitors of classical trajectories.

use holstein_physics::discrete::System;
use holstein_physics::{Axis, Field, Invalid, Observable, Problem, Quantity};

use super::rates::Rates;
use super::{Hopping, Swarm};
use crate::diagnostics::Monitor;
use crate::ensemble::{Recorder, Visit};
use crate::setup::coupling_ratio;

/// The hopping rate and the frequency, times the step, at which the error reaches about a percent.
const HOPPING_LIMIT: f64 = 1.0;
const VIBRATION_LIMIT: f64 = 0.25;

pub(super) struct Meter {
    /// For each vibrational observable: the potential along its axis, and its bin of energies.
    vibrations: Vec<Option<(Field, [f64; 2])>>,
    /// The axes of the density, if it is wanted.
    axes: Vec<Axis>,
}

/// A classical vibration counts as the quantum state whose energy is nearest.
fn vibration_bin(
    system: Option<&System>,
    observable: &Observable,
) -> Result<Option<(Field, [f64; 2])>, Invalid> {
    let Quantity::Vibration { level, n, axis, through, .. } = &observable.quantity else {
        return Ok(None);
    };
    let system = system
        .ok_or_else(|| Invalid::new("space", "is needed to find vibrational states; add a grid"))?;
    let cut = system.cut(*axis, through)?;
    let energies = &cut.eigenstates(level.index())?.energies;
    let between = |other: Option<&f64>, beyond: f64| {
        other.map_or(beyond, |other| (other + energies[*n]) / 2.0)
    };
    let bin = [
        between(energies.get(n.wrapping_sub(1)), f64::MIN),
        between(energies.get(n + 1), f64::MAX),
    ];
    Ok(Some((cut.model.potentials[level.index()].clone(), bin)))
}

impl Meter {
    pub fn new(problem: &Problem, system: Option<&System>) -> Result<Self, Invalid> {
        let vibrations =
            problem.observables.iter().map(|observable| vibration_bin(system, observable));
        let axes = if problem.density { problem.positions()? } else { Vec::new() };
        Ok(Self { vibrations: vibrations.collect::<Result<_, _>>()?, axes })
    }

    pub fn bins(&self) -> usize {
        self.axes.iter().map(|axis| 2 * axis.points).sum()
    }

    /// Returns whether every number was finite.
    pub fn record(
        &self,
        hopping: &Hopping,
        swarm: &Swarm,
        first: u64,
        pause: usize,
        recorder: &mut Recorder,
    ) -> bool {
        let (problem, columns) = (&hopping.problem, swarm.columns());
        let (model, count) = (&problem.model, swarm.levels.len());
        let potentials = model.potentials.each_ref().map(|potential| potential.values(&columns));
        let local = hopping.rates.at(model, &columns);
        let kinetic_along =
            |axis: usize, n: usize| swarm.momenta[axis][n].powi(2) / (2.0 * model.masses[axis]);
        let kinetic = |n: usize| (0..columns.len()).map(|axis| kinetic_along(axis, n)).sum::<f64>();
        let on = |level: usize, n: usize| f64::from(swarm.levels[n] == level);
        let present = |value: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..count)
                .map(|n| if swarm.remaining[n] > 0.0 { swarm.remaining[n] * value(n) } else { 0.0 })
                .collect()
        };
        let column = |(observable, vibration): (&Observable, &Option<(Field, [f64; 2])>)| match (
            &observable.quantity,
            vibration,
        ) {
            (Quantity::Population(level), _) => present(&|n| on(level.index(), n)),
            (Quantity::Position(axis), _) => present(&|n| swarm.positions[*axis][n]),
            (Quantity::Momentum(axis), _) => present(&|n| swarm.momenta[*axis][n]),
            (Quantity::Kinetic, _) => present(&kinetic),
            (Quantity::Energy, _) => present(&|n| kinetic(n) + potentials[swarm.levels[n]][n]),
            (Quantity::Absorbed(level), _) => {
                swarm.absorbed.iter().map(|absorbed| absorbed[level.index()]).collect()
            }
            (Quantity::Flux, _) => {
                present(&|n| on(1, n) * local.rates[n][1] - on(0, n) * local.rates[n][0])
            }
            (Quantity::Function(field, level), _) => {
                let values = field.values(&columns);
                present(&|n| values[n] * level.map_or(1.0, |level| on(level.index(), n)))
            }
            (Quantity::Vibration { level, axis, .. }, Some((potential, [low, high]))) => {
                let potential = potential.values(&[columns[*axis]]);
                present(&|n| {
                    on(level.index(), n)
                        * f64::from(
                            (*low..*high).contains(&(kinetic_along(*axis, n) + potential[n])),
                        )
                })
            }
            _ => present(&|_| 1.0),
        };
        let values: Vec<_> = problem.observables.iter().zip(&self.vibrations).map(column).collect();

        let (step, frequencies) = (hopping.diagnostics.step, squared_frequencies(problem, swarm));
        let total_rate = |n: usize| local.rates[n][0] + local.rates[n][1];
        let pace = present(&|n| {
            step * step
                * (frequencies[n] / VIBRATION_LIMIT.powi(2))
                    .max((total_rate(n) / HOPPING_LIMIT).powi(2))
        });
        let coupling = present(&|n| match &hopping.rates {
            Rates::Band(band) => coupling_ratio(
                band,
                model.epsilon * total_rate(n),
                local.gaps[n],
                model.epsilon / problem.times.end(),
            ),
            Rates::White(_) => 0.0,
        });
        (0..count).all(|n| {
            let (trajectory, segment) = (first + n as u64, &hopping.segments[pause]);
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
        for (axis, positions) in self.axes.iter().zip(&swarm.positions) {
            let point = ((positions[n] - axis.min) / axis.spacing()).round();
            if (0.0..axis.points as f64).contains(&point) {
                density[2 * (first + point as usize) + swarm.levels[n]] =
                    swarm.remaining[n] / axis.spacing();
            }
            first += axis.points;
        }
        density
    }
}

/// The largest `|U''|/m` over the axes, for each trajectory.
fn squared_frequencies(problem: &Problem, swarm: &Swarm) -> Vec<f64> {
    let mut squares = vec![0.0f64; swarm.levels.len()];
    for (axis, mass) in problem.model.masses.iter().enumerate() {
        let nudge = |x: f64| 1e-6 * (x.abs() + (problem.model.epsilon / mass).sqrt());
        let (here, mut beside) = (swarm.columns(), swarm.columns());
        let nudged: Vec<f64> = here[axis].iter().map(|&x| x + nudge(x)).collect();
        beside[axis] = &nudged;
        let slopes = problem
            .model
            .potentials
            .each_ref()
            .map(|u| [u.slopes(&here, axis), u.slopes(&beside, axis)]);
        for (n, square) in squares.iter_mut().enumerate() {
            let [here, beside] = &slopes[swarm.levels[n]];
            *square =
                square.max((beside[n] - here[n]).abs() / nudge(swarm.positions[axis][n]) / mass);
        }
    }
    squares
}

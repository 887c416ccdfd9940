//! From a state's expectation values to the observables that were asked for.

use holstein_physics::discrete::{Mesh, Operator, System};
use holstein_physics::{Invalid, Problem, Quantity};

use super::{Metal, lindblad_rates};
use crate::diagnostics::Monitor;

#[derive(Clone, Copy)]
enum Probe {
    Population(usize),
    Norm,
    Absorbed(usize),
    Flux,
    Operator(usize),
}

/// The operators whose expectation values a solver must find, and what they are for.
pub(crate) struct Probes {
    pub operators: Vec<Operator>,
    observables: Vec<Probe>,
    monitors: Vec<(Monitor, usize)>,
    pub marginals: Option<Marginals>,
}

/// What a solver found at one time, as shares of the total probability.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub populations: [f64; 2],
    pub absorbed: [f64; 2],
    /// Needed only if [`Probes::needs_flux`].
    pub flux: f64,
    pub operators: Vec<f64>,
}

impl Probes {
    pub fn new(
        problem: &Problem,
        system: &System,
        metal: &Metal,
        monitors: Vec<(Monitor, Operator)>,
    ) -> Result<Self, Invalid> {
        let mut operators = Vec::new();
        let mut add = |operator| {
            operators.push(operator);
            operators.len() - 1
        };
        let mut observables = Vec::new();
        for observable in &problem.observables {
            observables.push(
                match (Operator::new(system, observable)?, &observable.quantity, metal) {
                    (Some(operator), ..) => Probe::Operator(add(operator)),
                    (_, Quantity::Population(level), _) => Probe::Population(level.index()),
                    (_, Quantity::Absorbed(level), _) => Probe::Absorbed(level.index()),
                    (_, Quantity::Flux, Metal::White(white, coupling)) => {
                        let [arriving, leaving] = lindblad_rates(white, system.model.strength());
                        let times =
                            |rate: f64| Some(coupling.iter().map(|v| rate * v * v).collect());
                        Probe::Operator(add(Operator {
                            position: [times(-arriving), times(leaving)],
                            ..Operator::default()
                        }))
                    }
                    (_, Quantity::Flux, _) => Probe::Flux,
                    _ => Probe::Norm,
                },
            );
        }
        let monitors =
            monitors.into_iter().map(|(monitor, operator)| (monitor, add(operator))).collect();
        let marginals = problem.density.then(|| Marginals::new(&system.mesh));
        Ok(Self { operators, observables, monitors, marginals })
    }

    pub fn needs_flux(&self) -> bool {
        self.observables.iter().any(|probe| matches!(probe, Probe::Flux))
    }

    pub fn observables<'a>(&'a self, reading: &'a Reading) -> impl Iterator<Item = f64> + 'a {
        self.observables.iter().map(|probe| match *probe {
            Probe::Population(level) => reading.populations[level],
            Probe::Norm => reading.populations[0] + reading.populations[1],
            Probe::Absorbed(level) => reading.absorbed[level],
            Probe::Flux => reading.flux,
            Probe::Operator(index) => reading.operators[index],
        })
    }

    pub fn monitors<'a>(
        &'a self,
        reading: &'a Reading,
    ) -> impl Iterator<Item = (Monitor, f64)> + 'a {
        self.monitors.iter().map(|&(monitor, index)| (monitor, reading.operators[index]))
    }
}

/// The density along each axis: for each axis and point in turn, level 0 and then level 1.
#[derive(Clone)]
pub(crate) struct Marginals {
    /// For each axis, the bin of every point of the mesh, and one over the spacing.
    axes: Vec<(Vec<usize>, f64)>,
    pub len: usize,
}

impl Marginals {
    pub fn new(mesh: &Mesh) -> Self {
        let mut bins = 0;
        let mut axes = Vec::new();
        for (index, axis) in mesh.axes.iter().enumerate() {
            axes.push((mesh.along(index, |point| bins + point), axis.spacing().recip()));
            bins += axis.points;
        }
        Self { axes, len: 2 * bins }
    }

    /// From the probability at each `(level, point)`.
    pub fn of(&self, probability: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let mut density = vec![0.0; self.len];
        for (level, point) in
            (0..2).flat_map(|level| (0..self.axes[0].0.len()).map(move |n| (level, n)))
        {
            let probability = probability(level, point);
            for (bins, per_length) in &self.axes {
                density[2 * bins[point] + level] += probability * per_length;
            }
        }
        density
    }
}

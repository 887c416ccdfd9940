//! Expectation values of a density matrix between eigenstates.

use holstein_numerics::{Matrix, SplitMatrix};
use holstein_physics::discrete::Operator;

use super::driver::{Observation, Request};
use crate::diagnostics::Monitor;
use crate::setup::{Levels, Reading, Setup, project};

pub(super) struct Meter {
    /// Each operator on each level.
    operators: Vec<[SplitMatrix; 2]>,
}

/// The initial density matrix of the occupied level.
pub(super) fn initial_density(setup: &Setup, levels: &Levels) -> SplitMatrix {
    let size = levels.sizes()[setup.level];
    let mut rho = SplitMatrix::zeros(size, size);
    for (probability, psi) in initial_states(setup, levels) {
        rho.add_outer_product(probability, &psi, &psi);
    }
    rho
}

/// The initial mixture as columns between eigenstates, renormalised after the truncation.
pub(super) fn initial_states(setup: &Setup, levels: &Levels) -> Vec<(f64, SplitMatrix)> {
    let column = |amplitudes| {
        let overlaps = project(&levels.states[setup.level], amplitudes);
        SplitMatrix::from_fn(overlaps.len(), 1, |n, _| overlaps[n])
    };
    let mut states: Vec<_> =
        setup.mixture.components.iter().map(|(p, amplitudes)| (*p, column(amplitudes))).collect();
    let total: f64 = states.iter().map(|(p, psi)| p * psi.inner(psi)).sum();
    states.iter_mut().for_each(|state| state.0 /= total);
    states
}

impl Meter {
    pub fn new(setup: &Setup, levels: &Levels) -> Self {
        let matrices = |operator: &Operator| {
            [0, 1].map(|level| {
                let matrix = operator.matrix(&setup.system.mesh, level, &levels.states[level]);
                SplitMatrix::from_fn(matrix.rows(), matrix.columns(), |a, b| matrix[(a, b)])
            })
        };
        Self { operators: setup.probes.operators.iter().map(matrices).collect() }
    }

    pub fn observe(
        &self,
        levels: &Levels,
        rho: &[SplitMatrix; 2],
        request: &Request,
    ) -> Observation {
        let reading = Reading {
            populations: rho.each_ref().map(SplitMatrix::trace),
            operators: self
                .operators
                .iter()
                .map(|[neutral, charged]| neutral.inner(&rho[0]) + charged.inner(&rho[1]))
                .collect(),
            ..Reading::default()
        };
        let in_margin = |level: usize| {
            let size = levels.sizes()[level];
            (size - levels.margins[level]..size).map(|n| rho[level].get(n, n).re.abs()).sum::<f64>()
        };
        let mut seen = Observation {
            reading,
            monitors: vec![(Monitor::Truncation, in_margin(0) + in_margin(1))],
            ..Observation::default()
        };
        if request.positivity {
            let smallest = rho.iter().filter_map(|rho| rho.smallest_eigenvalue().ok());
            seen.monitors.extend(smallest.map(|eigenvalue| (Monitor::Negativity, -eigenvalue)));
        }
        if request.density {
            seen.probabilities = [0, 1].map(|level| {
                let (states, size) = (&levels.states[level], levels.sizes()[level]);
                let half =
                    states.times(&Matrix::from_fn(size, size, |a, b| rho[level].get(a, b).re));
                (0..states.rows())
                    .map(|n| (0..size).map(|k| half[(n, k)] * states[(n, k)]).sum())
                    .collect()
            });
        }
        seen
    }
}

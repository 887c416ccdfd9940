//! Measures a density matrix between eigenstates.

use holstein_numerics::{Matrix, SplitMatrix};
use holstein_physics::discrete::{BySector, Mesh, Operator, SectorId};

use super::driver::{Observation, Requested};
use crate::basis::Eigenbasis;
use crate::diagnostics::Monitor;
use crate::leaving::{Look, Sighting, Vectors};
use crate::measuring::{BasisMeter, Reading};

pub(super) struct Meter {
    means: BasisMeter<SplitMatrix>,
    points: usize,
    /// The Hermite functions on the mesh.
    functions: Option<Matrix>,
}

impl Meter {
    pub fn new(mesh: &Mesh, operators: &[Operator], basis: &Eigenbasis) -> Self {
        let states = basis.sectors.iter().map(|states| &states.vectors).collect();
        let means = BasisMeter::new(mesh, operators, &states, |matrix| {
            SplitMatrix::from_fn(matrix.rows(), matrix.columns(), |a, b| matrix[(a, b)])
        });
        Self { means, points: mesh.points(), functions: mesh.basis.clone() }
    }

    /// The currents and what was absorbed are left for the solver to fill in.
    pub fn observe(
        &self,
        basis: &Eigenbasis,
        rho: &BySector<SplitMatrix>,
        wanted: &Requested,
    ) -> Observation {
        let reading = Reading {
            populations: rho.map(SplitMatrix::trace),
            absorbed: rho.map(|_| 0.0),
            means: self.means.measure(|sector, matrix| matrix.inner(&rho[sector])),
            ..Reading::default()
        };
        let in_margin = |sector: SectorId| {
            basis.sectors[sector]
                .margin
                .clone()
                .map(|n| rho[sector].get(n, n).re.abs())
                .sum::<f64>()
        };
        let monitors = vec![(Monitor::Truncation, rho.ids().map(in_margin).sum())];
        let mut seen = Observation { reading, monitors, ..Observation::default() };
        if wanted.positivity {
            let smallest = rho.iter().filter_map(|rho| rho.smallest_eigenvalue().ok());
            seen.monitors.extend(smallest.map(|eigenvalue| (Monitor::Negativity, -eigenvalue)));
            // Only a repulsion puts states so high that a tiny negative population matters.
            if rho.len() > 2 {
                seen.monitors.push((Monitor::NegativeEnergy, negative_energy(basis, rho)));
            }
        }
        if wanted.density {
            let on_mesh =
                |sector: SectorId| probabilities(&basis.sectors[sector].vectors, &rho[sector]);
            seen.probabilities = rho.ids().map(on_mesh).collect();
        }
        for sector in rho.ids().filter(|_| wanted.state) {
            let block = self.in_users_basis(&basis.sectors[sector].vectors, &rho[sector]);
            seen.state.extend(block.entries().flat_map(|entry| [entry.re, entry.im]));
        }
        if let Some(look) = wanted.look {
            seen.sighting = self.sighting(look, basis, rho);
        }
        seen
    }

    /// `rho` is between some `states`, each of which has the mesh once for every configuration.
    fn in_users_basis(&self, states: &Matrix, rho: &SplitMatrix) -> SplitMatrix {
        let of_functions = self.functions.as_ref().map(|functions| {
            let configurations = states.rows() / self.points;
            functions
                .transposed_times(&states.clone().with_rows(self.points))
                .with_rows(configurations * functions.columns())
        });
        let states = of_functions.as_ref().unwrap_or(states);
        let mut half = SplitMatrix::zeros(states.rows(), states.columns());
        half.add_real_product(1.0, states, rho);
        let mut whole = SplitMatrix::zeros(states.rows(), states.rows());
        whole.add_real_product(1.0, states, &half.adjoint());
        whole
    }

    /// On the mesh, the density matrix is `(states rho) statesᵀ`.
    fn sighting(&self, look: Look, basis: &Eigenbasis, rho: &BySector<SplitMatrix>) -> Sighting {
        let mut sighting = look.empty();
        for sector in rho.ids() {
            let states = &basis.sectors[sector].vectors;
            let (count, is_charged) = (states.columns(), sector != SectorId::NEUTRAL);
            let mut half = SplitMatrix::zeros(states.rows(), count);
            half.add_real_product(1.0, states, &rho[sector]);
            // Each configuration of the electrons has the points of the mesh.
            for first in (0..states.rows()).step_by(self.points) {
                let left = &|n, point| half.get(first + point, n);
                let right = &|n, point| states[(first + point, n)].into();
                let vectors = Vectors { count, is_charged, left, right: Some(right) };
                look.add(vectors, std::slice::from_mut(&mut sighting));
            }
        }
        sighting
    }
}

/// Each negative population times the distance of its state from the mean energy of the others.
fn negative_energy(basis: &Eigenbasis, rho: &BySector<SplitMatrix>) -> f64 {
    let states = || {
        basis.sectors.iter().zip(rho.iter()).flat_map(|(states, rho)| {
            states.energies.iter().enumerate().map(|(n, &energy)| (rho.get(n, n).re, energy))
        })
    };
    let (weight, sum) = states().fold((f64::MIN_POSITIVE, 0.0), |(weight, sum), (p, energy)| {
        (weight + p.max(0.0), sum + p.max(0.0) * energy)
    });
    states().map(|(p, energy)| (-p).max(0.0) * (energy - sum / weight).abs()).sum()
}

/// The diagonal of `states rho statesᵀ`.
fn probabilities(states: &Matrix, rho: &SplitMatrix) -> Vec<f64> {
    let size = states.columns();
    let half = states.times(&Matrix::from_fn(size, size, |a, b| rho.get(a, b).re));
    (0..states.rows()).map(|n| (0..size).map(|k| half[(n, k)] * states[(n, k)]).sum()).collect()
}

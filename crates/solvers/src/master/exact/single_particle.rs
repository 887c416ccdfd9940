//! Where `U1 - U0` and V are constant, the nuclei move alone and the electrons do not interact.

use holstein_numerics::{Matrix, SplitMatrix, symmetric_eigen};
use holstein_physics::Invalid;
use holstein_physics::discrete::Segment;
use num_complex::Complex64;

use super::Orbital;
use crate::master::driver::{Evolution, Observation, Request};
use crate::master::integrator::Picture;
use crate::master::meter::{Meter, initial_density};
use crate::setup::{Levels, Setup};

pub(super) struct SingleParticle {
    levels: Levels,
    meter: Meter,
    nuclei: SplitMatrix,
    energies: Vec<f64>,
    /// A column for each site, the molecule's first, and a row for each eigenstate.
    sites: Matrix,
    occupations: Vec<f64>,
}

impl SingleParticle {
    pub fn new(
        setup: &Setup,
        mut levels: Levels,
        gap: f64,
        orbitals: &[Orbital],
    ) -> Result<Self, Invalid> {
        let entry = |row: usize, column: usize| match (row.min(column), row.max(column)) {
            (0, 0) => gap,
            (0, k) => {
                orbitals[k - 1].couplings.iter().zip(setup.profiles()).map(|(g, v)| g * v[0]).sum()
            }
            (j, k) => orbitals[k - 1].energy * f64::from(j == k),
        };
        let (energies, vectors) =
            symmetric_eigen(&Matrix::from_fn(orbitals.len() + 1, orbitals.len() + 1, entry))
                .map_err(|error| Invalid::new("bath", error.to_string()))?;
        // Both levels have the same states, so the occupied level's serve for both.
        let (occupied, other) = (setup.level, 1 - setup.level);
        levels.states[other] = levels.states[occupied].clone();
        levels.energies[other] = levels.energies[occupied].clone();
        levels.margins[other] = levels.margins[occupied];
        Ok(Self {
            meter: Meter::new(setup, &levels),
            nuclei: initial_density(setup, &levels),
            levels,
            energies,
            sites: vectors.transposed(),
            occupations: std::iter::once(setup.level as f64)
                .chain(orbitals.iter().map(|orbital| orbital.occupations[0]))
                .collect(),
        })
    }
}

impl Evolution for SingleParticle {
    fn step(&mut self, _: &Setup, _: &Segment, _: usize) {}

    fn observe(&mut self, setup: &Setup, request: &Request) -> Observation {
        let epsilon = setup.system.model.epsilon;
        let waves = self
            .energies
            .iter()
            .zip(self.sites.column(0))
            .map(|(e, weight)| weight * Complex64::cis(-e * request.time / epsilon));
        let waves: Vec<_> = waves
            .zip(&self.energies)
            .map(|(wave, e)| (wave, -Complex64::I * e / epsilon * wave))
            .collect();
        let (mut charged, mut flux) = (0.0, 0.0);
        for (site, occupation) in self.occupations.iter().enumerate() {
            let terms = waves.iter().zip(self.sites.column(site));
            let (amplitude, slope) = terms
                .fold((Complex64::ZERO, Complex64::ZERO), |sum, (wave, v)| {
                    (sum.0 + v * wave.0, sum.1 + v * wave.1)
                });
            charged += occupation * amplitude.norm_sqr();
            flux -= 2.0 * occupation * (amplitude.conj() * slope).re;
        }
        let nuclei =
            Picture::new(&self.levels, request.time / epsilon).outside(&self.nuclei, [0, 0]);
        let rho = [1.0 - charged, charged].map(|population| {
            let mut block = nuclei.clone();
            block.set_combination(&[(population.into(), &nuclei)]);
            block
        });
        let mut seen = self.meter.observe(&self.levels, &rho, request);
        seen.reading.flux = flux;
        seen
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        Vec::new()
    }
}

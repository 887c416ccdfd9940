//! Where `U1 - U0` and V are constant, the nuclei move alone and the electrons do not interact.

use holstein_numerics::{Matrix, SplitMatrix, symmetric_eigen};
use holstein_physics::Invalid;
use holstein_physics::discrete::{Operator, SectorId, Segment};
use num_complex::Complex64;

use super::orbitals::DiscreteModel;
use crate::basis::Eigenbasis;
use crate::initial::InitialState;
use crate::master::driver::{Evolution, Observation, Wanted};
use crate::master::generator::Picture;
use crate::master::meter::Meter;

pub(in crate::master) struct SingleParticle {
    epsilon: f64,
    basis: Eigenbasis,
    meter: Meter,
    nuclei: SplitMatrix,
    energies: Vec<f64>,
    /// A column for each site, the molecule's first, and a row for each eigenstate.
    sites: Matrix,
    occupations: Vec<f64>,
}

impl SingleParticle {
    /// `gap` is `U1 - U0`. It will measure `operators`.
    pub fn new(
        model: &DiscreteModel,
        gap: f64,
        mut basis: Eigenbasis,
        initial: &InitialState,
        operators: &[Operator],
    ) -> Result<Self, Invalid> {
        let (molecule, orbitals) = (&model.system.molecule, &model.orbitals);
        let profiles = model.system.profiles(model.arrival);
        let entry = |row: usize, column: usize| match (row.min(column), row.max(column)) {
            (0, 0) => gap,
            (0, k) => orbitals[k - 1].couplings.iter().zip(profiles).map(|(g, v)| g * v[0]).sum(),
            (j, k) => orbitals[k - 1].energy * f64::from(j == k),
        };
        let (energies, vectors) =
            symmetric_eigen(&Matrix::from_fn(orbitals.len() + 1, orbitals.len() + 1, entry))
                .map_err(|error| Invalid::new("bath", error.to_string()))?;
        // Both levels have the same states, so the occupied level's serve for both.
        let occupied = basis.sectors[initial.sector].clone();
        basis.sectors.fill(occupied);
        let charge = molecule.sectors[initial.sector].charge as f64;
        Ok(Self {
            epsilon: molecule.epsilon,
            meter: Meter::new(&molecule.mesh, operators, &basis),
            nuclei: initial.density_between(&basis.sectors[initial.sector].vectors),
            basis,
            energies,
            sites: vectors.transposed(),
            occupations: std::iter::once(charge)
                .chain(orbitals.iter().map(|orbital| orbital.filled))
                .collect(),
        })
    }
}

impl Evolution for SingleParticle {
    fn step(&mut self, _: &Segment, _: usize) {}

    fn observe(&mut self, wanted: &Wanted) -> Observation {
        let epsilon = self.epsilon;
        let waves = self
            .energies
            .iter()
            .zip(self.sites.column(0))
            .map(|(e, weight)| weight * Complex64::cis(-e * wanted.time / epsilon));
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
        let nuclei = Picture::new(&self.basis, wanted.time / epsilon).outside(
            &self.nuclei,
            SectorId::NEUTRAL,
            SectorId::NEUTRAL,
        );
        let rho = [1.0 - charged, charged].map(|population| {
            let mut block = nuclei.clone();
            block.set_combination(&[(population.into(), &nuclei)]);
            block
        });
        let mut seen = self.meter.observe(&self.basis, &rho.into_iter().collect(), wanted);
        seen.reading.flux = flux;
        seen
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        Vec::new()
    }
}

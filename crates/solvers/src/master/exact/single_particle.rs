//! Where `U1 - U0` and V are constant, the nuclei move alone and the electrons do not interact.

use holstein_numerics::{Matrix, SplitMatrix, symmetric_eigen};
use holstein_physics::Invalid;
use holstein_physics::discrete::{ByReservoir, Operator, ReservoirId, SectorId, Step};
use num_complex::Complex64;

use super::orbitals::DiscreteModel;
use crate::basis::Eigenbasis;
use crate::initial::InitialState;
use crate::master::driver::{Evolution, Observation, Requested};
use crate::master::meter::Meter;
use crate::master::picture::Picture;

pub(in crate::master) struct SingleParticle {
    epsilon: f64,
    basis: Eigenbasis,
    meter: Meter,
    nuclei: SplitMatrix,
    energies: Vec<f64>,
    /// A column for each site, the molecule's first, and a row for each eigenstate.
    sites: Matrix,
    occupations: Vec<f64>,
    /// For each metal and eigenstate, it holds the sum of the amplitudes on its orbitals, each
    /// times its coupling.
    contacts: ByReservoir<Vec<f64>>,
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
        let reservoir_of = |k: usize| model.system.seas[orbitals[k].sea].reservoir;
        let hopping = |k: usize| -> f64 {
            orbitals[k]
                .couplings
                .iter()
                .zip(&model.system.reservoirs[reservoir_of(k)].profiles)
                .map(|(g, v)| g * v[0])
                .sum()
        };
        let entry = |row: usize, column: usize| match (row.min(column), row.max(column)) {
            (0, 0) => gap,
            (0, k) => hopping(k - 1),
            (j, k) => orbitals[k - 1].energy * f64::from(j == k),
        };
        let (energies, vectors) =
            symmetric_eigen(&Matrix::from_fn(orbitals.len() + 1, orbitals.len() + 1, entry))
                .map_err(|error| Invalid::new("bath", error.to_string()))?;
        let contact = |reservoir: ReservoirId| {
            let own = || (0..orbitals.len()).filter(|&k| reservoir_of(k) == reservoir);
            (0..energies.len())
                .map(|n| own().map(|k| hopping(k) * vectors[(k + 1, n)]).sum())
                .collect()
        };
        let contacts = model.system.reservoirs.ids().map(contact).collect();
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
            contacts,
            occupations: std::iter::once(charge)
                .chain(orbitals.iter().map(|orbital| orbital.filled))
                .collect(),
        })
    }
}

impl Evolution for SingleParticle {
    fn step(&mut self, _: Step) {}

    fn observe(&mut self, wanted: &Requested) -> Observation {
        let epsilon = self.epsilon;
        let phases: Vec<_> =
            self.energies.iter().map(|e| Complex64::cis(-e * wanted.time / epsilon)).collect();
        let (mut charged, mut currents) = (0.0, self.contacts.map(|_| 0.0));
        for (site, occupation) in self.occupations.iter().enumerate() {
            // For an electron that started on this site.
            let amplitude_on = |weights: &[f64]| -> Complex64 {
                let terms = weights.iter().zip(self.sites.column(site)).zip(&phases);
                terms.map(|((weight, start), phase)| weight * start * phase).sum()
            };
            let on_molecule = amplitude_on(self.sites.column(0));
            charged += occupation * on_molecule.norm_sqr();
            for (current, contact) in currents.iter_mut().zip(self.contacts.iter()) {
                *current +=
                    2.0 * occupation * (on_molecule.conj() * amplitude_on(contact)).im / epsilon;
            }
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
        seen.reading.currents = currents;
        seen
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        Vec::new()
    }
}

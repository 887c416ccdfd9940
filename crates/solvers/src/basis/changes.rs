//! A drive as matrices between the eigenstates of t = 0, and the motion that it causes.

use holstein_numerics::{Matrix, SplitMatrix, largest, symmetric_eigen};
use holstein_physics::discrete::{
    ByDirection, BySector, ByTransfer, Drive, OpenSystem, SectorId, Transfer,
};
use num_complex::Complex64;

use super::Eigenbasis;

/// What is left of a drive is rounding if it is this share of the part that moves no nuclei.
const ROUNDING: f64 = 1e-11;

/// Every method must be given the system that it was made for.
#[derive(Clone)]
pub(crate) struct Changes {
    /// The states, with the energies and couplings of t = 0.
    pub basis: Eigenbasis,
    /// Each operator of the Hamiltonian's change.
    energies: Vec<BySector<Matrix>>,
    /// The same for each coupling. It has none unless it is driven.
    couplings: ByTransfer<Vec<Matrix>>,
}

fn drive(system: &OpenSystem) -> &Drive {
    system.drive.as_ref().expect("only a driven system has changes")
}

/// `exp(-i h t/ε)`, given h and `t/ε`.
pub(crate) fn propagator(hamiltonian: &Matrix, scaled_time: f64) -> SplitMatrix {
    let size = hamiltonian.rows();
    let Ok((energies, states)) = symmetric_eigen(hamiltonian) else {
        return SplitMatrix::from_fn(size, size, |_, _| f64::NAN.into());
    };
    let phases: Vec<_> =
        energies.iter().map(|energy| Complex64::cis(-energy * scaled_time)).collect();
    let mut whole = SplitMatrix::zeros(size, size);
    whole.add_real_product(
        1.0,
        &states,
        &SplitMatrix::from_fn(size, size, |n, k| phases[n] * states[(k, n)]),
    );
    whole
}

impl Changes {
    /// There are none without a drive.
    pub fn new(system: &OpenSystem, basis: &Eigenbasis) -> Option<Self> {
        let (drive, states) =
            (system.drive.as_ref()?, |sector: SectorId| &basis.sectors[sector].vectors);
        let energies = drive.energies.iter().flat_map(|own| &own.operators).map(|operator| {
            system.molecule.by_sector(|sector| {
                let matrix = operator.matrix(&system.molecule.mesh, sector, states(sector));
                Matrix::from_fn(matrix.rows(), matrix.columns(), |a, b| matrix[(a, b)].re)
            })
        });
        let both_ways = |arrival: Transfer| {
            let profiles =
                drive.couplings[arrival.reservoir].as_ref().map_or(&[][..], |own| &own.profiles);
            let arriving =
                system.with_profiles(profiles, arrival, states(arrival.to), states(arrival.from));
            let leaving = arriving.iter().map(Matrix::transposed).collect();
            ByDirection::of(arriving, leaving)
        };
        let couplings = system.arrivals().flat_map(both_ways).collect();
        Some(Self { basis: basis.clone(), energies: energies.collect(), couplings })
    }

    /// The size of a complex matrix for each sector, and of a real one for each transfer.
    pub fn bytes(&self) -> usize {
        let of_sectors: usize =
            self.basis.sectors.iter().map(|states| 16 * states.len().pow(2)).sum();
        of_sectors
            + self.basis.couplings.iter().flatten().map(|v| 8 * v.entries().len()).sum::<usize>()
    }

    /// Those of the Hamiltonian's operators.
    pub fn weights(system: &OpenSystem, time: f64) -> Vec<f64> {
        drive(system).energies.iter().flat_map(|own| own.course.weights(time)).collect()
    }

    /// Takes out of each operator its mean in each sector, and gives those means. They only turn
    /// the sector's phase.
    pub fn take_means(&mut self) -> Vec<BySector<f64>> {
        let take = |matrices: &mut BySector<Matrix>| {
            let of_sector = |(matrix, reach): (&mut Matrix, &Vec<f64>)| {
                let shares = || reach.iter().map(|population| population + 1e-100);
                let mean =
                    shares().enumerate().map(|(n, share)| share * matrix[(n, n)]).sum::<f64>()
                        / shares().sum::<f64>();
                let size = matrix.rows();
                *matrix = Matrix::from_fn(size, size, |a, b| {
                    let left = matrix[(a, b)] - f64::from(a == b) * mean;
                    if left.abs() > ROUNDING * mean.abs() { left } else { 0.0 }
                });
                mean
            };
            matrices
                .iter_mut()
                .zip(self.basis.sectors.iter().map(|states| &states.reach))
                .map(of_sector)
                .collect()
        };
        self.energies.iter_mut().map(take).collect()
    }

    /// Whether it changes the Hamiltonian of this sector.
    pub fn acts_on(&self, sector: SectorId) -> bool {
        self.energies
            .iter()
            .any(|own| largest(own[sector].entries().iter().map(|entry| entry.abs())) > 0.0)
    }

    /// The change of one sector's Hamiltonian with these `weights`, in its first `size` states.
    pub fn change(&self, sector: SectorId, weights: &[f64], size: usize) -> Matrix {
        let mut sum = Matrix::from_fn(size, size, |_, _| 0.0);
        self.energies
            .iter()
            .zip(weights)
            .for_each(|(own, &weight)| sum.add_scaled(weight, &own[sector]));
        sum
    }

    /// The same with the energies of t = 0.
    pub fn hamiltonian(&self, sector: SectorId, weights: &[f64], size: usize) -> Matrix {
        let mut sum = self.change(sector, weights, size);
        (0..size).for_each(|n| sum[(n, n)] += self.basis.sectors[sector].energies[n]);
        sum
    }

    /// Each channel's `d_r†` or `d_r` at one `time`.
    pub fn couplings(&self, system: &OpenSystem, time: f64) -> ByTransfer<Vec<Matrix>> {
        let weights = drive(system)
            .couplings
            .map(|own| own.as_ref().map_or(Vec::new(), |own| own.weights(time)));
        system.by_transfer(|transfer| {
            let mut channels = self.basis.couplings[transfer].clone();
            for (change, &weight) in
                self.couplings[transfer].iter().zip(&weights[transfer.reservoir])
            {
                channels[0].add_scaled(weight, change);
            }
            channels
        })
    }

    /// Takes the propagator of one `sector` on from the time `start`, by a step of this `length`.
    /// It may have only the first of the states.
    ///
    /// This is the method of fourth order with two exponentials, of Blanes and Moan, Appl. Numer.
    /// Math. 56, 1519 (2006). It keeps the propagator unitary.
    pub fn advance(
        &self,
        system: &OpenSystem,
        sector: SectorId,
        unitary: &mut SplitMatrix,
        start: f64,
        length: f64,
    ) {
        let (offset, size) = (3f64.sqrt() / 6.0, unitary.shape()[0]);
        let [early, late] =
            [-offset, offset].map(|node| Self::weights(system, start + (0.5 + node) * length));
        for share_of_early in [0.5 + 2.0 * offset, 0.5 - 2.0 * offset] {
            let mix = |(early, late): (&f64, &f64)| late + share_of_early * (early - late);
            let hamiltonian =
                self.hamiltonian(sector, &Vec::from_iter(early.iter().zip(&late).map(mix)), size);
            let (before, time) = (unitary.clone(), length / (2.0 * system.molecule.epsilon));
            unitary.set_product(&propagator(&hamiltonian, time), &before);
        }
    }

    /// The states of t = 0 with their mean energies and their couplings at one `time`.
    pub fn roughly_at(&self, system: &OpenSystem, time: f64) -> Eigenbasis {
        let mut basis =
            Eigenbasis { couplings: self.couplings(system, time), ..self.basis.clone() };
        for (matrices, weight) in self.energies.iter().zip(Self::weights(system, time)) {
            for (states, matrix) in basis.sectors.iter_mut().zip(matrices.iter()) {
                states
                    .energies
                    .iter_mut()
                    .enumerate()
                    .for_each(|(n, own)| *own += weight * matrix[(n, n)]);
            }
        }
        basis
    }
}

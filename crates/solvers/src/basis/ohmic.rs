//! Compares the damping with an Ohmic bath, by the rate equations that each gives between the bound
//! states. They agree for an oscillator that the damping is tuned to, and for any well at high kT.

use holstein_numerics::{Matrix, RateEquation};
use holstein_physics::discrete::{BySector, Molecule, OpenSystem, SectorId};

use super::damping::Relaxation;
use super::eigenbasis::{Eigenbasis, States};
use super::hopping::{HoppingRates, distance, stationary_populations};
use super::truncation::Truncation;
use crate::initial::InitialState;

/// The rate equation with the damping, and the one with an Ohmic bath.
pub(crate) struct BesideOhmicBath {
    basis: Eigenbasis,
    equations: [RateEquation; 2],
}

impl BesideOhmicBath {
    /// A run of finite `duration` stands for a molecule that is put back to its start once in that
    /// time. There is none if such a run starts in states that are not bound.
    pub fn new(system: &OpenSystem, initial: &InitialState, duration: f64) -> Option<Self> {
        let mut basis = Eigenbasis::complete(system, initial).ok()?;
        let start = basis.sectors.map(|states| states.reach.clone());
        let is_bound: BySector<Vec<f64>> = system.molecule.by_sector(|sector| {
            let rim = lowest_rim(system, sector);
            basis.sectors[sector].energies.iter().map(|&energy| f64::from(energy < rim)).collect()
        });
        let all = Truncation { tolerance: 0.5, cotunnels: false, keeps_slowest_rate: false };
        basis.truncate(system, &is_bound, all);
        let of_sector = |id: SectorId| start[id].iter().zip(&is_bound[id]).take(basis.size(id));
        let start = Vec::from_iter(start.ids().flat_map(of_sector).map(|(p, bound)| p * bound));
        if duration.is_finite() && start.iter().sum::<f64>() < 0.99 {
            return None;
        }

        let hopping = HoppingRates::of_golden_rule(system, &basis);
        let ours = basis.sectors.map(|states| states.relaxation.clone());
        let ohmic = system.molecule.by_sector(|id| {
            let States { vectors, energies, .. } = &basis.sectors[id];
            Relaxation::ohmic(system, id, vectors, energies)
        });
        let equations = [ours, ohmic].map(|relaxation| {
            let rates = hopping.together_with(system, &basis, &relaxation);
            let with_returns = |to, from| rates[(to, from)] + start[to] / duration;
            RateEquation::new(&Matrix::from_fn(start.len(), start.len(), with_returns))
        });
        Some(Self { basis, equations })
    }

    /// The probability that the damping puts in other states than the bath would.
    pub fn misplaced(&self) -> f64 {
        let [ours, ohmic] =
            self.equations.each_ref().map(|own| stationary_populations(own, &self.basis).remove(0));
        distance(&ours, &ohmic)
    }

    /// The slowest rate with the damping, over that with the bath.
    pub fn ratio_of_slowest_rates(&self) -> f64 {
        self.equations[0].slowest_rate() / self.equations[1].slowest_rate()
    }
}

/// The lowest potential at the ends of the damped axes.
fn lowest_rim(system: &OpenSystem, sector: SectorId) -> f64 {
    let Molecule { mesh, sectors, .. } = &system.molecule;
    let is_at_an_end = |point: usize| {
        system.damping.iter().any(|damped| {
            let points = mesh.axes[damped.axis].points;
            [0, points - 1].contains(&(point / mesh.stride(damped.axis) % points))
        })
    };
    let potentials = sectors[sector].potential.iter().enumerate();
    potentials
        .filter(|(index, _)| is_at_an_end(index % mesh.points()))
        .fold(f64::INFINITY, |lowest, (_, &potential)| lowest.min(potential))
}

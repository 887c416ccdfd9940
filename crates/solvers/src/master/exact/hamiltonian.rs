//! The many-body Hamiltonian at a fixed number of electrons.

use holstein_numerics::{Matrix, SplitMatrix, largest};
use holstein_physics::discrete::{PerLevel, SectorId, Transfer};

use super::orbitals::Orbital;
use crate::basis::Eigenbasis;

/// For each level, a row for each nuclear state and a column for each occupation of the orbitals.
pub(super) type State = PerLevel<SplitMatrix>;

/// An electron's move between an orbital and the molecule.
struct Hop {
    /// The occupation of the orbitals on either side of it.
    columns: PerLevel<usize>,
    /// With its Jordan-Wigner sign.
    amplitude: f64,
}

pub(super) struct Hamiltonian {
    arrival: Transfer,
    /// The occupations as ascending bit masks.
    pub configurations: PerLevel<Vec<u32>>,
    /// The uncoupled energies less the middle of the spectrum.
    diagonals: PerLevel<Vec<f64>>,
    /// For each channel.
    hops: Vec<Vec<Hop>>,
    /// A bound on the spectrum's half width.
    pub radius: f64,
}

impl Hamiltonian {
    pub fn new(
        basis: &Eigenbasis,
        arrival: Transfer,
        orbitals: &[Orbital],
        electrons: u32,
    ) -> Self {
        let with = |count: u32| {
            (0..1u32 << orbitals.len())
                .filter(|mask| mask.count_ones() == count)
                .collect::<Vec<_>>()
        };
        let configurations = [with(electrons), with(electrons.wrapping_sub(1))];
        let filled = |mask: u32| (0..orbitals.len()).filter(move |k| mask >> k & 1 == 1);
        let mut diagonals = SectorId::LEVELS.map(|level| {
            let metal = configurations[level.0]
                .iter()
                .map(|&mask| filled(mask).map(|k| orbitals[k].energy).sum::<f64>());
            let nuclei = &basis.sectors[level].energies;
            metal
                .flat_map(|metal| nuclei.iter().map(move |energy| energy + metal))
                .collect::<Vec<_>>()
        });
        let all = || diagonals.iter().flatten().copied();
        let (low, high) = (all().fold(f64::MAX, f64::min), all().fold(f64::MIN, f64::max));
        diagonals.iter_mut().flatten().for_each(|energy| *energy -= (low + high) / 2.0);

        let hops = |r: usize| {
            let [neutral, charged] = &configurations;
            let mut hops = Vec::new();
            for (column, &mask) in neutral.iter().enumerate() {
                for k in filled(mask) {
                    let passed = (mask & ((1 << k) - 1)).count_ones();
                    let sign = if passed.is_multiple_of(2) { 1.0 } else { -1.0 };
                    let after = charged.partition_point(|&other| other < mask ^ 1 << k);
                    hops.push(Hop {
                        columns: [column, after],
                        amplitude: sign * orbitals[k].couplings[r],
                    });
                }
            }
            hops
        };
        let column_sums = |v: &Matrix| {
            largest((0..v.columns()).map(|n| v.column(n).iter().map(|entry| entry.abs()).sum()))
        };
        let coupling = |r: usize| {
            let squares: f64 = orbitals.iter().map(|orbital| orbital.couplings[r].powi(2)).sum();
            let (leaving, arriving) =
                (&basis.couplings[arrival.reverse()][r], &basis.couplings[arrival][r]);
            (squares * column_sums(leaving) * column_sums(arriving)).sqrt()
        };
        let channels = 0..basis.couplings[arrival].len();
        let radius = ((high - low) / 2.0 + channels.clone().map(coupling).sum::<f64>()).max(1e-100);
        Self { arrival, hops: channels.map(hops).collect(), configurations, diagonals, radius }
    }

    pub fn zeros(&self, basis: &Eigenbasis) -> State {
        SectorId::LEVELS
            .map(|level| SplitMatrix::zeros(basis.size(level), self.configurations[level.0].len()))
    }

    /// Space for [`Self::apply`]: each level's columns, with the other level's rows.
    pub fn scratch(&self, basis: &Eigenbasis) -> State {
        self.transfers_into().map(|into| {
            SplitMatrix::zeros(basis.size(into.from), self.configurations[into.to.0].len())
        })
    }

    fn transfers_into(&self) -> PerLevel<Transfer> {
        [self.arrival.reverse(), self.arrival]
    }

    /// `out = scale H psi - out`, which is one turn of Chebyshev's recurrence.
    pub fn apply(
        &self,
        basis: &Eigenbasis,
        scale: f64,
        psi: &State,
        scratch: &mut State,
        out: &mut State,
    ) {
        for transfer in self.transfers_into() {
            let (level, other) = (transfer.to.0, transfer.from.0);
            for (to, from) in out[level].planes_mut().into_iter().zip(psi[level].planes()) {
                for ((to, from), energy) in to.iter_mut().zip(from).zip(&self.diagonals[level]) {
                    *to = scale * energy * from - *to;
                }
            }
            let channels = self.hops.iter().zip(&basis.couplings[transfer]);
            for (hops, coupling) in channels.filter(|(hops, _)| !hops.is_empty()) {
                scratch[level].clear();
                let moves =
                    hops.iter().map(|hop| (hop.columns[level], hop.amplitude, hop.columns[other]));
                scratch[level].add_columns(moves, &psi[other]);
                out[level].add_real_product(scale, coupling, &scratch[level]);
            }
        }
    }
}

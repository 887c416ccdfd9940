//! The many-body Hamiltonian at a fixed number of electrons.

use holstein_numerics::{Matrix, SplitMatrix, largest};

use super::Orbital;
use crate::setup::Levels;

/// For each level, a row for each nuclear state and a column for each occupation of the orbitals.
pub(super) type State = [SplitMatrix; 2];

pub(super) struct Sector {
    /// For each level, the occupations as ascending bit masks.
    pub configurations: [Vec<u32>; 2],
    /// For each level, the uncoupled energies less the middle of the spectrum.
    diagonals: [Vec<f64>; 2],
    /// For each channel: the column on each level, and the amplitude with its Jordan-Wigner sign.
    hops: Vec<Vec<([usize; 2], f64)>>,
    /// A bound on the spectrum's half width.
    pub radius: f64,
}

impl Sector {
    pub fn new(levels: &Levels, orbitals: &[Orbital], electrons: u32) -> Self {
        let with = |count: u32| {
            (0..1u32 << orbitals.len())
                .filter(|mask| mask.count_ones() == count)
                .collect::<Vec<_>>()
        };
        let configurations = [with(electrons), with(electrons.wrapping_sub(1))];
        let filled = |mask: u32| (0..orbitals.len()).filter(move |k| mask >> k & 1 == 1);
        let mut diagonals = [0, 1].map(|level| {
            let metal = configurations[level]
                .iter()
                .map(|&mask| filled(mask).map(|k| orbitals[k].energy).sum::<f64>());
            metal
                .flat_map(|metal| levels.energies[level].iter().map(move |energy| energy + metal))
                .collect::<Vec<_>>()
        });
        let all = || diagonals.iter().flatten().copied();
        let (low, high) = (all().fold(f64::MAX, f64::min), all().fold(f64::MIN, f64::max));
        diagonals.iter_mut().flatten().for_each(|energy| *energy -= (low + high) / 2.0);

        let hops = |r: usize| {
            let pairs = configurations[0]
                .iter()
                .enumerate()
                .flat_map(|(column, &mask)| filled(mask).map(move |k| (column, mask, k)));
            let hop = |(column, mask, k): (usize, u32, usize)| {
                let sign =
                    if (mask & ((1 << k) - 1)).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
                (
                    [column, configurations[1].partition_point(|&other| other < mask ^ 1 << k)],
                    sign * orbitals[k].couplings[r],
                )
            };
            pairs.map(hop).collect()
        };
        let column_sums = |v: &Matrix| {
            largest((0..v.columns()).map(|n| v.column(n).iter().map(|entry| entry.abs()).sum()))
        };
        let coupling = |r: usize| {
            let squares: f64 = orbitals.iter().map(|orbital| orbital.couplings[r].powi(2)).sum();
            (squares * column_sums(&levels.couplings[0][r]) * column_sums(&levels.couplings[1][r]))
                .sqrt()
        };
        let channels = 0..levels.couplings[0].len();
        let radius = ((high - low) / 2.0 + channels.clone().map(coupling).sum::<f64>()).max(1e-100);
        Self { hops: channels.map(hops).collect(), configurations, diagonals, radius }
    }

    pub fn zeros(&self, levels: &Levels) -> State {
        [0, 1].map(|level| {
            SplitMatrix::zeros(levels.sizes()[level], self.configurations[level].len())
        })
    }

    /// Space for [`Self::apply`]: each level's columns, with the other level's rows.
    pub fn scratch(&self, levels: &Levels) -> State {
        [0, 1].map(|level| {
            SplitMatrix::zeros(levels.sizes()[1 - level], self.configurations[level].len())
        })
    }

    /// `out = scale H psi - out`, which is one turn of Chebyshev's recurrence.
    pub fn apply(
        &self,
        levels: &Levels,
        scale: f64,
        psi: &State,
        scratch: &mut State,
        out: &mut State,
    ) {
        for (level, other) in [(0, 1), (1, 0)] {
            for (to, from) in out[level].planes_mut().into_iter().zip(psi[level].planes()) {
                for ((to, from), energy) in to.iter_mut().zip(from).zip(&self.diagonals[level]) {
                    *to = scale * energy * from - *to;
                }
            }
            for (hops, coupling) in
                self.hops.iter().zip(&levels.couplings[level]).filter(|(hops, _)| !hops.is_empty())
            {
                scratch[level].clear();
                let columns = hops
                    .iter()
                    .map(|&(columns, amplitude)| (columns[level], amplitude, columns[other]));
                scratch[level].add_columns(columns, &psi[other]);
                out[level].add_real_product(scale, coupling, &scratch[level]);
            }
        }
    }
}

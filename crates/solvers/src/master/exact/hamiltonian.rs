//! The many-body Hamiltonian at a fixed number of electrons.

use holstein_numerics::{Matrix, SplitMatrix, largest};
use holstein_physics::discrete::{Direction, PerLevel, ReservoirId, SectorId, Transfer};

use num_complex::Complex64;

use super::orbitals::{DiscreteModel, Orbital};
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

/// The hops through one channel of one metal.
struct Channel {
    arrival: Transfer,
    index: usize,
    hops: Vec<Hop>,
}

pub(super) struct Hamiltonian {
    /// The occupations as ascending bit masks.
    pub configurations: PerLevel<Vec<u32>>,
    /// The uncoupled energies less the middle of the spectrum.
    diagonals: PerLevel<Vec<f64>>,
    channels: Vec<Channel>,
    /// A bound on the spectrum's half width.
    pub radius: f64,
}

impl Hamiltonian {
    pub fn new(basis: &Eigenbasis, model: &DiscreteModel, electrons: u32) -> Self {
        let orbitals = &model.orbitals;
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

        let channel = |(arrival, r): (Transfer, usize)| {
            let [neutral, charged] = &configurations;
            let mut hops = Vec::new();
            for (column, &mask) in neutral.iter().enumerate() {
                for k in filled(mask).filter(|&k| orbitals[k].arrival == arrival) {
                    let passed = (mask & ((1 << k) - 1)).count_ones();
                    let sign = if passed.is_multiple_of(2) { 1.0 } else { -1.0 };
                    let after = charged.partition_point(|&other| other < mask ^ 1 << k);
                    hops.push(Hop {
                        columns: [column, after],
                        amplitude: sign * orbitals[k].couplings[r],
                    });
                }
            }
            Channel { arrival, index: r, hops }
        };
        let column_sums = |v: &Matrix| {
            largest((0..v.columns()).map(|n| v.column(n).iter().map(|entry| entry.abs()).sum()))
        };
        let coupling = |&Channel { arrival, index: r, .. }: &Channel| {
            let own = orbitals.iter().filter(|orbital: &&Orbital| orbital.arrival == arrival);
            let squares: f64 = own.map(|orbital| orbital.couplings[r].powi(2)).sum();
            let (leaving, arriving) =
                (&basis.couplings[arrival.reverse()][r], &basis.couplings[arrival][r]);
            (squares * column_sums(leaving) * column_sums(arriving)).sqrt()
        };
        let of_metal =
            |arrival: Transfer| (0..basis.couplings[arrival].len()).map(move |r| (arrival, r));
        let channels: Vec<Channel> =
            model.system.arrivals().flat_map(of_metal).map(channel).collect();
        let radius = ((high - low) / 2.0 + channels.iter().map(coupling).sum::<f64>()).max(1e-100);
        Self { channels, configurations, diagonals, radius }
    }

    pub fn zeros(&self, basis: &Eigenbasis) -> State {
        SectorId::LEVELS
            .map(|level| SplitMatrix::zeros(basis.size(level), self.configurations[level.0].len()))
    }

    /// Space for [`Self::apply`]: each level's columns, with the other level's rows.
    pub fn scratch(&self, basis: &Eigenbasis) -> State {
        SectorId::LEVELS.map(|level| {
            let other = Direction::out_of(level).level_after();
            SplitMatrix::zeros(basis.size(other), self.configurations[level.0].len())
        })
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
        for level in SectorId::LEVELS.map(|level| level.0) {
            for (to, from) in out[level].planes_mut().into_iter().zip(psi[level].planes()) {
                for ((to, from), energy) in to.iter_mut().zip(from).zip(&self.diagonals[level]) {
                    *to = scale * energy * from - *to;
                }
            }
        }
        for channel in &self.channels {
            for direction in Direction::BOTH {
                channel.add(direction, basis, scale, psi, scratch, out);
            }
        }
    }

    /// ε times the rate at which one metal's hops fill the charged level.
    pub fn inflow(&self, basis: &Eigenbasis, reservoir: ReservoirId, psi: &State) -> f64 {
        let (mut image, mut scratch) = (self.zeros(basis), self.scratch(basis));
        for channel in self.channels.iter().filter(|channel| channel.arrival.reservoir == reservoir)
        {
            channel.add(Direction::Arriving, basis, 1.0, psi, &mut scratch, &mut image);
        }
        let ([_, charged], [_, image]) = (psi, &image);
        let mut slope = charged.clone();
        slope.set_combination(&[(-Complex64::I, image)]);
        2.0 * charged.inner(&slope)
    }
}

impl Channel {
    /// Adds `scale` times its hops in one direction to `out`.
    fn add(
        &self,
        direction: Direction,
        basis: &Eigenbasis,
        scale: f64,
        psi: &State,
        scratch: &mut State,
        out: &mut State,
    ) {
        if self.hops.is_empty() {
            return;
        }
        let transfer = self.arrival.towards(direction);
        let (level, other) = (transfer.to.0, transfer.from.0);
        scratch[level].clear();
        let moves =
            self.hops.iter().map(|hop| (hop.columns[level], hop.amplitude, hop.columns[other]));
        scratch[level].add_columns(moves, &psi[other]);
        out[level].add_real_product(scale, &basis.couplings[transfer][self.index], &scratch[level]);
    }
}

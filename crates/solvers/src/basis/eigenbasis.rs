//! The eigenstates of every sector, without those that the run cannot reach.

use std::ops::Range;

use holstein_numerics::Matrix;
use holstein_physics::Invalid;
use holstein_physics::discrete::{
    ByDirection, BySector, ByTransfer, Molecule, OpenSystem, SectorId, Transfer,
};
use num_complex::Complex64;

use super::damping::Relaxation;
use super::truncation::{Kept, Truncation, golden_rule_rates, largest_populations};
use crate::initial::InitialState;

#[derive(Clone)]
pub(crate) struct Eigenbasis {
    pub sectors: BySector<States>,
    /// Each channel's `d_r†` or `d_r`, with rows in the sector that the transfer leads to.
    pub couplings: ByTransfer<Vec<Matrix>>,
}

/// The lowest eigenstates of one sector.
#[derive(Clone)]
pub(crate) struct States {
    pub energies: Vec<f64>,
    /// The states on the mesh, as columns.
    pub vectors: Matrix,
    /// The largest population that each state is expected to have.
    pub reach: Vec<f64>,
    /// The last states, which should stay empty.
    pub margin: Range<usize>,
    pub relaxation: Option<Relaxation>,
}

impl States {
    pub fn len(&self) -> usize {
        self.energies.len()
    }

    /// `exp(-i E t/ε)` for each state, given `t/ε`.
    pub fn phases(&self, scaled_time: f64) -> Vec<Complex64> {
        self.energies.iter().map(|energy| Complex64::cis(-energy * scaled_time)).collect()
    }

    fn truncate(&mut self, Kept { count, margin }: Kept) {
        self.energies.truncate(count);
        self.reach.truncate(count);
        self.vectors = self.vectors.corner(self.vectors.rows(), count);
        self.margin = count - margin..count;
        self.relaxation.iter_mut().for_each(|own| own.truncate(count));
    }
}

impl Eigenbasis {
    /// Leaves out states that hardly any probability reaches by the time `end`.
    /// A white bath can supply any energy, so with one every state is kept.
    pub fn new(
        system: &OpenSystem,
        initial: &InitialState,
        end: f64,
        truncation: Truncation,
    ) -> Result<Self, Invalid> {
        let mut basis = Self::complete(system, initial)?;
        let Ok(spectra) = system.spectra() else { return Ok(basis) };
        let rates_of = |arrival: Transfer| {
            let (spectrum, strength) =
                (spectra[arrival.reservoir], system.strength(arrival.reservoir));
            golden_rule_rates(
                spectrum,
                strength,
                end,
                &basis.gaps(arrival),
                &basis.couplings[arrival],
            )
        };
        let rates = system.arrivals().flat_map(rates_of).collect();
        let start = basis.sectors.map(|states| states.reach.clone());
        let reach = largest_populations(system, start, &rates, &basis.relaxation_with_tails(), end);
        basis.truncate(system, &reach, truncation);
        Ok(basis)
    }

    pub(super) fn truncate(
        &mut self,
        system: &OpenSystem,
        reach: &BySector<Vec<f64>>,
        truncation: Truncation,
    ) {
        let needs = truncation.needs(system, &self.couplings, reach);
        for sector in reach.ids() {
            self.sectors[sector].reach.clone_from(&reach[sector]);
            self.sectors[sector].truncate(Kept::of(&needs[sector], truncation.tolerance));
        }
        self.truncate_couplings(system);
    }

    /// Keeps as many states as a `model` has.
    pub fn truncated_like(mut self, system: &OpenSystem, model: &Self) -> Result<Self, Invalid> {
        let is_alike = self.sectors.len() == model.sectors.len()
            && self.sectors.iter().zip(model.sectors.iter()).all(|(a, b)| a.len() >= b.len());
        Invalid::unless(is_alike, "derivative", || {
            "changes the number of states, as where a repulsion becomes infinite; take it at \
             another value"
                .into()
        })?;
        for (own, model) in self.sectors.iter_mut().zip(model.sectors.iter()) {
            own.truncate(Kept { count: model.len(), margin: model.margin.len() });
        }
        self.truncate_couplings(system);
        Ok(self)
    }

    fn truncate_couplings(&mut self, system: &OpenSystem) {
        for &transfer in system.transfers() {
            let (rows, columns) = (self.size(transfer.to), self.size(transfer.from));
            self.couplings[transfer].iter_mut().for_each(|v| *v = v.corner(rows, columns));
        }
    }

    /// Every eigenstate, with its initial population as its reach.
    pub fn complete(system: &OpenSystem, initial: &InitialState) -> Result<Self, Invalid> {
        let states_of = |sector| {
            let found = system.molecule.eigenstates(sector)?;
            let (energies, vectors) = (found.energies.clone(), found.vectors.clone());
            let relaxation = Relaxation::new(system, sector, &vectors);
            Ok(States {
                reach: vec![0.0; energies.len()],
                energies,
                vectors,
                margin: 0..0,
                relaxation,
            })
        };
        let mut sectors: BySector<States> =
            system.molecule.sectors.ids().map(states_of).collect::<Result<_, Invalid>>()?;
        let States { vectors, reach, .. } = &mut sectors[initial.sector];
        for (probability, psi) in initial.projected_on(vectors) {
            reach.iter_mut().zip(psi).for_each(|(p, c)| *p += probability * c.norm_sqr());
        }
        let both_ways = |arrival: Transfer| {
            let (fuller, emptier) = (&sectors[arrival.to].vectors, &sectors[arrival.from].vectors);
            let arriving = system.between(arrival, fuller, emptier);
            let leaving = arriving.iter().map(Matrix::transposed).collect();
            ByDirection::of(arriving, leaving)
        };
        Ok(Self { couplings: system.arrivals().flat_map(both_ways).collect(), sectors })
    }

    /// Each sector's, if there is damping.
    pub(super) fn relaxation_with_tails(&self) -> BySector<Option<Relaxation>> {
        self.sectors.map(|states| Some(states.relaxation.as_ref()?.with_tails(&states.energies)))
    }

    pub fn sizes(&self) -> BySector<usize> {
        self.sectors.map(States::len)
    }

    /// The points of the mesh in place of eigenstates, with their potentials as energies. It has no
    /// couplings.
    pub fn of_points(system: &OpenSystem) -> Self {
        let size = system.molecule.size();
        let states = |sector| States {
            energies: system.molecule.sectors[sector].potential.clone(),
            vectors: Matrix::from_fn(size, size, |row, column| f64::from(row == column)),
            reach: vec![0.0; size],
            margin: 0..0,
            relaxation: None,
        };
        Self {
            sectors: system.molecule.by_sector(states),
            couplings: system.by_transfer(|_| Vec::new()),
        }
    }

    pub fn size(&self, sector: SectorId) -> usize {
        self.sectors[sector].len()
    }

    /// Measures the energies of each charge from their typical value, and returns those values.
    /// That leaves only the slow vibrations in the phases between the sectors.
    pub fn remove_typical_gaps(&mut self, system: &OpenSystem) -> Vec<f64> {
        let mut typical = vec![0.0];
        for charge in 0..system.molecule.electrons.orbitals() {
            typical.push(typical[charge] + self.typical_gap(system, charge));
        }
        for (states, sector) in self.sectors.iter_mut().zip(system.molecule.sectors.iter()) {
            states.energies.iter_mut().for_each(|energy| *energy -= typical[sector.charge]);
        }
        typical
    }

    /// The energy that an electron brings to this `charge`, in the transitions that are strongest
    /// where the molecule is.
    fn typical_gap(&self, system: &OpenSystem, charge: usize) -> f64 {
        let Molecule { sectors, electrons, .. } = &system.molecule;
        // A repulsion couples the molecule to states that it never reaches, and they must not
        // count.
        let share = |after: f64, before: f64| match electrons.orbitals() {
            1 => after + before,
            _ => after.min(before) + 1e-12 * (after + before) + 1e-100,
        };
        let (mut sum, mut total) = (0.0, 0.0);
        for arrival in system.arrivals().filter(|arrival| sectors[arrival.from].charge == charge) {
            let (after, before) = (&self.sectors[arrival.to], &self.sectors[arrival.from]);
            for v in &self.couplings[arrival] {
                for (a, b) in (0..after.len()).flat_map(|a| (0..before.len()).map(move |b| (a, b)))
                {
                    let weight = v[(a, b)].powi(2) * share(after.reach[a], before.reach[b]);
                    sum += weight * (after.energies[a] - before.energies[b]);
                    total += weight;
                }
            }
        }
        if total > 0.0 { sum / total } else { 0.0 }
    }

    /// The same as [`Self::gaps`], on the scale that its reservoir's band has at one `time`.
    pub fn gaps_at(&self, system: &OpenSystem, arrival: Transfer, time: f64) -> Matrix {
        let (gaps, shift) = (self.gaps(arrival), system.shift_at(arrival.reservoir, time));
        if shift == 0.0 {
            return gaps;
        }
        Matrix::from_fn(gaps.rows(), gaps.columns(), |a, b| gaps[(a, b)] - shift)
    }

    /// The energy that an arriving electron must bring, by `(state after, state before)`.
    pub fn gaps(&self, arrival: Transfer) -> Matrix {
        let (after, before) = (&self.sectors[arrival.to], &self.sectors[arrival.from]);
        Matrix::from_fn(after.len(), before.len(), |a, b| after.energies[a] - before.energies[b])
    }
}

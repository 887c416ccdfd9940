//! What a drive adds to the integration of a master equation.
//!
//! The part that moves the nuclei, or mixes the sites, goes into the interaction picture. So only
//! the couplings feel it, and no product is added to the many blocks at the top of a hierarchy. The
//! part that raises a whole sector or a whole band only turns each block, at the frequency
//!
//! ```text
//! (δ_rows - δ_columns - Σ_leads q Δ)/ε
//! ```
//!
//! where q is the charge that the block's indices have brought from a lead with the shift Δ. That
//! vanishes if the level and all the leads move together.

use holstein_numerics::SplitMatrix;
use holstein_physics::Times;
use holstein_physics::discrete::{ByReservoir, BySector, OpenSystem};

use super::generator::Block;
use super::picture::Picture;
use crate::basis::{Changes, Eigenbasis};

pub(super) struct Driven<'a> {
    system: &'a OpenSystem,
    pub times: &'a Times,
    /// They are without their `means`.
    changes: Changes,
    means: Vec<BySector<f64>>,
    /// Each sector's propagator from the start, if anything but the means is driven.
    pub unitaries: Option<BySector<SplitMatrix>>,
}

/// How far the sectors and the bands have been raised at one time, as frequencies.
pub(super) struct Turning {
    of_sectors: BySector<f64>,
    of_bands: ByReservoir<f64>,
}

impl Turning {
    /// That of the bands alone.
    pub fn of_bands(system: &OpenSystem, time: f64) -> Self {
        let frequency = |reservoir| system.shift_at(reservoir, time) / system.molecule.epsilon;
        let of_bands = system.reservoirs.ids().map(frequency).collect();
        Self { of_sectors: system.molecule.by_sector(|_| 0.0), of_bands }
    }

    /// The frequency of a `block` with these `charges`.
    #[inline]
    pub fn of(&self, block: &Block, charges: &[i8]) -> f64 {
        let of_bands =
            charges.iter().zip(self.of_bands.iter()).map(|(&q, shift)| f64::from(q) * shift);
        self.of_sectors[block.rows] - self.of_sectors[block.columns] - of_bands.sum::<f64>()
    }
}

impl<'a> Driven<'a> {
    /// There is none without a drive.
    pub fn new(system: &'a OpenSystem, basis: &Eigenbasis) -> Option<Self> {
        let (times, mut changes) = (system.drive.as_ref()?.times(), Changes::new(system, basis)?);
        let means = changes.take_means();
        let mixes = basis.sectors.ids().any(|sector| changes.acts_on(sector));
        let identity = |size| SplitMatrix::from_fn(size, size, |a, b| f64::from(a == b).into());
        let unitaries = mixes.then(|| basis.sectors.map(|states| identity(states.len())));
        Some(Self { system, times, changes, means, unitaries })
    }

    /// Takes the propagators on from this `clock`, by a step of this `length`.
    pub fn advance(&mut self, clock: f64, length: f64) {
        let Self { system, times, changes, unitaries: Some(unitaries), .. } = self else { return };
        for sector in unitaries.ids() {
            if changes.acts_on(sector) {
                changes.advance(
                    system,
                    sector,
                    &mut unitaries[sector],
                    times.time_at(clock),
                    length,
                );
            } else {
                let phases = changes.basis.sectors[sector].phases(length / system.molecule.epsilon);
                unitaries[sector]
                    .rotate(&SplitMatrix::from_fn(phases.len(), 1, |n, _| phases[n]), None);
            }
        }
    }

    /// Gives the `basis` the couplings of this `time`. The propagators have reached its `clock`.
    pub fn picture(&self, basis: &mut Eigenbasis, clock: f64, time: f64) -> Picture {
        basis.couplings = self.changes.couplings(self.system, time);
        match &self.unitaries {
            Some(unitaries) => Picture::of_unitaries(self.system, basis, unitaries),
            None => Picture::new(basis, clock / self.system.molecule.epsilon),
        }
    }

    pub fn turning(&self, time: f64) -> Turning {
        let (mut turning, epsilon) =
            (Turning::of_bands(self.system, time), self.system.molecule.epsilon);
        for (means, weight) in self.means.iter().zip(Changes::weights(self.system, time)) {
            let pairs = turning.of_sectors.iter_mut().zip(means.iter());
            pairs.for_each(|(frequency, mean)| *frequency += weight * mean / epsilon);
        }
        turning
    }
}

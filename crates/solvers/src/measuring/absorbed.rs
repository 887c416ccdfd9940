//! The books of the absorber.

use holstein_physics::discrete::{BySector, SectorId};

/// The probability that the absorber has taken from each sector, for some molecules side by side.
///
/// It stays part of a molecule's weight, as if it lay in a region that the metal does not reach.
pub(crate) struct Absorbed {
    sectors: usize,
    amounts: Vec<f64>,
}

impl Absorbed {
    /// The index of the molecule, for a solver that has only one.
    pub const ONLY: usize = 0;

    pub fn new(molecules: usize, sectors: usize) -> Self {
        Self { sectors, amounts: vec![0.0; molecules * sectors] }
    }

    /// Enters the probability that a sector had before the absorber acted, and after.
    #[inline]
    pub fn book(&mut self, molecule: usize, sector: SectorId, before: f64, after: f64) {
        self.amounts[molecule * self.sectors + sector.0] += before - after;
    }

    #[inline]
    pub fn of(&self, molecule: usize) -> &[f64] {
        &self.amounts[molecule * self.sectors..][..self.sectors]
    }

    #[inline]
    pub fn total(&self, molecule: usize) -> f64 {
        self.of(molecule).iter().sum()
    }

    pub fn by_sector(&self, molecule: usize) -> BySector<f64> {
        self.of(molecule).iter().copied().collect()
    }

    /// Follows a molecule whose whole weight is divided by `weight`.
    pub fn divide(&mut self, molecule: usize, weight: f64) {
        self.of_mut(molecule).iter_mut().for_each(|amount| *amount /= weight);
    }

    /// The molecule is known not to have been absorbed.
    pub fn clear(&mut self, molecule: usize) {
        self.of_mut(molecule).fill(0.0);
    }

    pub fn of_mut(&mut self, molecule: usize) -> &mut [f64] {
        &mut self.amounts[molecule * self.sectors..][..self.sectors]
    }
}

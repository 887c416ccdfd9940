//! People write 1e6 for a repulsion that is meant to be infinite. No step can follow the phases of
//! the states that it lifts so high, and they hardly decay, so that small errors pile up in them.
//! They are therefore left out, as they are for an infinite one.

use holstein_numerics::largest;

use crate::discrete::{MAX_DIAGONALISED, Mesh};
use crate::{Band, Field, Problem};

/// A repulsion U is huge if it is so many times every other energy. Through the states that it
/// lifts, a band of width W would shift a level by about Γ W/U, and a hopping t would turn two
/// spins at the frequency 4t²/U.
const HUGE: f64 = 1e4;
/// From so many times on, it may be meant to be infinite, and changes a result by a percent or
/// less.
const LOFTY: f64 = 1e2;

/// The highest energy that a band's electrons and holes have in any number.
fn reach(band: &Band) -> f64 {
    let (centre, width) = band.bulk();
    largest([centre.abs() + width, band.mu.abs(), band.temperature])
}

impl Problem {
    /// The same problem with each huge repulsion made infinite, if it has one. A white bath
    /// supplies any energy, so to that no repulsion is huge.
    #[doc(hidden)]
    pub fn with_huge_repulsions_infinite(&self) -> Option<Self> {
        self.with_repulsions_infinite_from(HUGE)
    }

    /// The same for those that are only far above every other energy.
    #[doc(hidden)]
    pub fn with_lofty_repulsions_infinite(&self) -> Option<Self> {
        self.with_repulsions_infinite_from(LOFTY)
    }

    fn with_repulsions_infinite_from(&self, factor: f64) -> Option<Self> {
        let sites = self.model.sites.as_ref()?;
        let of_metals = factor * self.bands().map(reach).reduce(f64::max)?;
        let is_above = |field: &Field, least: f64| {
            field.as_constant().is_some_and(|value| value.is_finite() && value >= least)
        };
        if !sites.repulsions().any(|field| is_above(field, of_metals)) {
            return None;
        }
        let [energy, hopping] = self.largest_energy_and_hopping()?;
        // A steady state feels the exchange beside kT.
        let resolution = match self.times.is_steady() {
            true => self.bands().map(|band| band.temperature).fold(f64::INFINITY, f64::min),
            false => self.model.epsilon / self.times.duration(),
        };
        let exchange =
            if sites.spin && hopping > 0.0 { 4.0 * hopping.powi(2) / resolution } else { 0.0 };
        let least = largest([of_metals, factor * energy.max(hopping), factor * exchange]);
        let mut blockaded = self.clone();
        let repulsions = blockaded.model.sites.as_mut()?.repulsions_mut();
        let made_infinite = repulsions
            .filter(|field| is_above(field, least))
            .map(|field| *field = Field::constant(f64::INFINITY))
            .count();
        (made_infinite > 0 && blockaded.initial_configuration().is_ok()).then_some(blockaded)
    }

    /// Whether a finite repulsion is so far above every band that it may be meant to be infinite.
    #[doc(hidden)]
    pub fn has_lofty_repulsion(&self) -> bool {
        let least =
            self.bands().map(reach).reduce(f64::max).map_or(f64::INFINITY, |top| 10.0 * top);
        let repulsions = self.model.sites.iter().flat_map(|sites| sites.repulsions());
        repulsions.filter_map(Field::as_constant).any(|value| value.is_finite() && value > least)
    }

    /// Finds the largest of any site and of any pair, anywhere in the space.
    fn largest_energy_and_hopping(&self) -> Option<[f64; 2]> {
        if self.space.size() > MAX_DIAGONALISED || !self.evident_faults().is_empty() {
            return None;
        }
        let model = self.model.bound_to(&self.space.coordinates()).ok()?;
        let mesh = Mesh::new(&self.space, model.epsilon, &model.masses).ok()?;
        let size = |field: &Field| largest(field.values(&mesh.columns()).into_iter().map(f64::abs));
        let sites = model.sites.as_ref()?;
        Some([
            largest(sites.energies().map(size)),
            largest(sites.pairs.iter().map(|pair| size(&pair.hopping))),
        ])
    }
}

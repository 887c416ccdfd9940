//! The spectra of a problem, as observables.

use crate::{Curve, Observable, Problem, Quantity, Spectroscopy};

impl Problem {
    /// Each curve at each energy becomes an observable, which has the curve's name. They follow the
    /// others, curve after curve.
    #[doc(hidden)]
    pub fn with_spectra(mut self, wanted: Spectroscopy) -> Self {
        let sites = self.model.sites.iter().flat_map(|sites| &sites.sites).enumerate();
        let of_sites =
            sites.map(|(index, site)| (format!("A_{}", site.name), Curve::OfSite(index)));
        let curves: Vec<(String, Curve)> = match wanted.dipole {
            Some(_) => {
                vec![("absorption".into(), Curve::Absorption), ("emission".into(), Curve::Emission)]
            }
            None => [("A".into(), Curve::Spectral), ("occupied".into(), Curve::Occupied)]
                .into_iter()
                .chain(of_sites)
                .collect(),
        };
        for (name, curve) in curves {
            let at = |&energy| Observable::new(&name, Quantity::Spectral { curve, energy });
            self.observables.extend(wanted.energies.iter().map(at));
        }
        self.spectroscopy = Some(wanted);
        self
    }

    #[doc(hidden)]
    pub fn without_spectra(&self) -> Self {
        let mut problem = self.clone();
        problem.observables.retain(|own| own.quantity.curve().is_none());
        problem.spectroscopy = None;
        problem
    }

    #[doc(hidden)]
    pub fn spectroscopy(&self) -> Option<&Spectroscopy> {
        self.spectroscopy.as_ref()
    }
}

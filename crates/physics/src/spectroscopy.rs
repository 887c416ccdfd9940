//! Which spectra of a steady state are wanted.

use holstein_numerics::{is_constant, largest};

use crate::discrete::Mesh;
use crate::{Field, Invalid, Observable, Problem, Quantity};

/// The spectra of the electrons, or of a dipole.
#[derive(Clone, Debug)]
pub struct Spectroscopy {
    /// They ascend.
    pub energies: Vec<f64>,
    /// Without it, they are the spectra of the electrons.
    pub dipole: Option<Field>,
}

/// One function of the energy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curve {
    /// The spectral function A, summed over all spin orbitals.
    Spectral,
    /// The part of A that holds electrons.
    Occupied,
    /// The part of A that is on the site of this index.
    OfSite(usize),
    /// It is net of the stimulated emission.
    Absorption,
    /// That of the dipole at a positive energy.
    Emission,
}

impl Spectroscopy {
    /// The dipole's value at each point, if there is one. It must be bound.
    pub fn dipole_on(&self, mesh: &Mesh) -> Result<Option<Vec<f64>>, Invalid> {
        let Some(dipole) = &self.dipole else { return Ok(None) };
        let names = Vec::from_iter(mesh.axes.iter().map(|axis| axis.name.as_str()));
        let values = dipole.finite_values("dipole", &names, &mesh.columns())?;
        let size = largest(values.iter().map(|value| value.abs()));
        Invalid::unless(!is_constant(&values, size), "dipole", || {
            "is constant, so it has no spectrum; give a function of the coordinates, such as `x`, \
             or remove it for the spectrum of the electrons"
                .into()
        })?;
        Ok(Some(values))
    }

    pub(crate) fn bound_to(&self, axes: &[&str]) -> Result<Self, Invalid> {
        let Some(dipole) = &self.dipole else { return Ok(self.clone()) };
        Invalid::unless(!axes.is_empty(), "dipole", || {
            "is a function of the nuclei, and this model has none; remove it, or add a `space`"
                .into()
        })?;
        Ok(Self { dipole: Some(dipole.bound_to("dipole", axes, axes.len())?), ..self.clone() })
    }
}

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

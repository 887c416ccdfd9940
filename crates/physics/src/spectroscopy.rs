//! Which spectra of a steady state are wanted.

use holstein_numerics::{is_constant, largest};

use crate::{Field, Invalid};

const LARGEST_DIPOLE: f64 = 1e50;

/// The spectra of the electrons, or of a dipole.
#[derive(Clone, Debug)]
pub struct Spectroscopy {
    /// They ascend.
    pub energies: Vec<f64>,
    /// Without it, they are the spectra of the electrons.
    pub dipole: Option<Field>,
}

impl Spectroscopy {
    /// The dipole's value at each point, if there is one. It must be bound.
    pub fn dipole_on(
        &self,
        axes: &[&str],
        columns: &[&[f64]],
    ) -> Result<Option<Vec<f64>>, Invalid> {
        let Some(dipole) = &self.dipole else { return Ok(None) };

        let values = dipole.finite_values("dipole", axes, columns)?;
        let size = largest(values.iter().map(|value| value.abs()));
        Invalid::unless(!is_constant(&values, size), "dipole", || {
            "is constant, so it has no spectrum; give a function of the coordinates, such as `x`, \
             or remove it for the spectrum of the electrons"
                .into()
        })?;
        Invalid::unless(size < LARGEST_DIPOLE, "dipole", || {
            format!("reaches {size:.1e}, whose square would overflow; divide it by a constant")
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

//! The spectra that were asked for, and their places among the observables.

use holstein_numerics::Line;
use holstein_physics::discrete::OpenSystem;
use holstein_physics::{Curve, Invalid, Problem};

use crate::basis::{Excitation, Excited};

/// The energies of a spectrum count as this share of all that a fit of the bath is needed for.
const SHARE_OF_A_FIT: f64 = 0.3;
/// A fit is told of so many stretches of them.
const STRETCHES: usize = 16;

pub(crate) struct Spectrometer {
    /// They ascend.
    pub energies: Vec<f64>,
    pub excitations: Vec<Excitation>,
    /// Each has a column for every energy. They follow one another from the `first_column` on.
    pub curves: Vec<Curve>,
    pub first_column: usize,
}

impl Spectrometer {
    /// The `problem` must be bound.
    pub fn new(problem: &Problem, system: &OpenSystem) -> Result<Option<Self>, Invalid> {
        let Some(wanted) = problem.spectroscopy() else { return Ok(None) };
        let columns = || problem.observables.iter().map(|own| own.quantity.curve());
        Ok(Some(Self {
            energies: wanted.energies.clone(),
            excitations: Excitation::all(problem, wanted, system)?,
            curves: columns().flatten().step_by(wanted.energies.len()).collect(),
            first_column: columns().take_while(Option::is_none).count(),
        }))
    }

    /// Where a metal with this Fermi level `mu` is probed. A photon moves its electrons across
    /// that.
    pub fn lines(&self, mu: f64) -> Vec<Line> {
        let stretches = self.energies.chunks(self.energies.len().div_ceil(STRETCHES));
        let share = SHARE_OF_A_FIT / stretches.len() as f64;
        let of_stretch = |energies: &[f64]| {
            let (first, last) = (energies[0], energies[energies.len() - 1]);
            let (middle, spread) = ((first + last) / 2.0, (last - first) / 2.0);
            let places = match self.excitations[0].excited {
                Excited::Dipole => vec![mu - middle, mu + middle],
                Excited::Orbital { .. } => vec![middle],
            };
            places.into_iter().map(move |at| Line { at, spread, share })
        };
        stretches.flat_map(of_stretch).filter(|line| line.at.is_finite()).collect()
    }
}

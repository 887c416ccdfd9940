//! The questions about a problem that need its functions sampled on its space.

use crate::discrete::{Mesh, Mixture, Molecule, channels_of};
use crate::{Axis, Invalid, Problem, Space};

impl Problem {
    /// The axes on which densities and wave functions are reported. The last varies fastest.
    ///
    /// They are the grid's, or for the Hermite basis one that covers its functions.
    pub fn positions(&self) -> Result<Vec<Axis>, Invalid> {
        Mesh::new(&self.space, self.model.epsilon, &self.model.masses).map(|mesh| mesh.axes)
    }

    /// Finds the first fault, short of anything that needs a matrix to be diagonalised.
    pub fn check(&self) -> Result<(), Invalid> {
        let bound = self.bound()?;
        let Self { model, space, initial, observables, .. } = &bound;
        if *space == Space::Line {
            return Ok(());
        }
        let molecule = Molecule::new(model, space)?;
        for metal in bound.metals() {
            channels_of(&metal, &molecule.mesh)?;
        }
        molecule.with_held(bound.initial_configuration()?, |nuclei, sector| {
            Mixture::check(nuclei, sector, &initial.state)
        })?;
        observables.iter().try_for_each(|observable| observable.check(&molecule))
    }
}

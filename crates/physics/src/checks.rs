//! The questions about a problem that need its functions sampled on its space.

use crate::discrete::{Drive, Mesh, Mixture, Molecule, channels_of};
use crate::{Axis, Invalid, Problem, Space};

/// The most points on which evaluating the functions takes no noticeable time.
const QUICKLY_CHECKED: usize = 1 << 16;

impl Problem {
    /// The axes on which densities and wave functions are reported. The last varies fastest.
    ///
    /// They are the grid's, or for the Hermite basis one that covers its functions.
    pub fn positions(&self) -> Result<Vec<Axis>, Invalid> {
        Mesh::new(&self.space, self.model.epsilon, &self.model.masses).map(|mesh| mesh.axes)
    }

    /// Like [`Self::check`], but quick: a large grid is checked at a few of its points, and only
    /// for its model.
    #[doc(hidden)]
    pub fn check_roughly(&self) -> Result<(), Invalid> {
        let Some(axes) = self.space.grid_axes().filter(|_| self.space.size() > QUICKLY_CHECKED)
        else {
            return self.check();
        };
        let bound = self.bound()?;
        let with_the_same_ends = |axis: &Axis| {
            let (points, last) = (axis.points.min(32), axis.position(axis.points - 1));
            Axis::new(&axis.name, axis.min, last + (last - axis.min) / (points - 1) as f64, points)
        };
        let few = Space::Grid(axes.iter().map(with_the_same_ends).collect());
        let molecule = Molecule::new(&bound.model, &few)?;
        bound.metals().iter().try_for_each(|metal| channels_of(metal, &molecule.mesh).map(drop))
    }

    /// Finds the first fault, short of anything that needs a matrix to be diagonalised.
    pub fn check(&self) -> Result<(), Invalid> {
        let bound = self.bound()?;
        let Self { model, space, initial, observables, .. } = &bound;
        bound.check_over_time()?;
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
        bound.check_rates_of_damping(&molecule.mesh.columns())?;
        bound
            .spectroscopy()
            .map(|own| own.dipole_on(&space.coordinates(), &molecule.mesh.columns()))
            .transpose()?;
        Drive::of(&bound, &molecule)?;
        observables.iter().try_for_each(|observable| observable.check(&molecule))
    }

    /// Finds a function that fails later in the run. The problem must be bound.
    fn check_over_time(&self) -> Result<(), Invalid> {
        for (setting, field) in self.driven_observables() {
            self.cells_of(&setting, &field)?;
        }
        self.extreme_moments().into_iter().skip(1).try_for_each(|time| {
            let held @ Self { model, space, .. } = &self.at(time);
            let check = || {
                let metals = held.metals();
                metals.iter().flat_map(|metal| metal.checks(model)).collect::<Result<(), _>>()?;
                if *space == Space::Line {
                    return Ok(());
                }
                let mesh = Molecule::new(model, space)?.mesh;
                metals.iter().try_for_each(|metal| channels_of(metal, &mesh).map(drop))
            };
            check().map_err(|fault: Invalid| fault.at_time(time))
        })
    }
}

//! The density along each axis.

use holstein_physics::discrete::{Molecule, SectorId};

/// Densities have an entry for each axis, within it for each point, and within that for each sector.
#[derive(Clone)]
pub(crate) struct Marginals {
    /// For each axis, the bin of every point of the mesh, and one over the spacing.
    axes: Vec<(Vec<usize>, f64)>,
    sectors: usize,
    pub len: usize,
}

impl Marginals {
    pub fn new(molecule: &Molecule) -> Self {
        let (mesh, sectors) = (&molecule.mesh, molecule.sectors.len());
        let (mut axes, mut bins) = (Vec::new(), 0);
        for (index, axis) in mesh.axes.iter().enumerate() {
            axes.push((mesh.along(index, |point| bins + point), axis.spacing().recip()));
            bins += axis.points;
        }
        Self { axes, sectors, len: sectors * bins }
    }

    /// From the probability in each sector at each point of the mesh.
    pub fn of(&self, probability: impl Fn(SectorId, usize) -> f64) -> Vec<f64> {
        let mut density = vec![0.0; self.len];
        for sector in 0..self.sectors {
            for point in 0..self.axes[0].0.len() {
                let probability = probability(SectorId(sector), point);
                for (bins, per_length) in &self.axes {
                    density[self.sectors * bins[point] + sector] += probability * per_length;
                }
            }
        }
        density
    }
}

//! The molecule's Hamiltonians on a mesh.

use std::sync::OnceLock;

use holstein_numerics::{Matrix, symmetric_eigen};

use super::{Channels, Mesh, Operator};
use crate::{Bath, Invalid, Model, Space};

/// The largest grid whose Hamiltonian is diagonalised; the time grows with the cube.
pub const MAX_DIAGONALISED: usize = 6144;

/// A model sampled on its space.
#[derive(Debug)]
pub struct System {
    pub model: Model,
    pub mesh: Mesh,
    pub potentials: [Vec<f64>; 2],
    /// The kinetic energy of each Fourier component.
    pub kinetic: Vec<f64>,
    pub absorber: Option<Vec<f64>>,
    eigenstates: [OnceLock<Result<Eigenstates, Invalid>>; 2],
}

/// Ascending energies, with the states on the mesh as columns.
#[derive(Clone, Debug)]
pub struct Eigenstates {
    pub energies: Vec<f64>,
    pub vectors: Matrix,
}

impl System {
    pub fn new(model: &Model, space: &Space) -> Result<Self, Invalid> {
        let mesh = Mesh::new(model, space)?;
        let [u0, u1] = &model.potentials;
        let potentials = [mesh.sample(u0, "model.u0")?, mesh.sample(u1, "model.u1")?];
        let mut kinetic = vec![0.0; mesh.points()];
        for (axis, mass) in model.masses.iter().enumerate() {
            for (energy, k) in kinetic.iter_mut().zip(mesh.wave_numbers(axis)) {
                *energy += (model.epsilon * k).powi(2) / (2.0 * mass);
            }
        }
        let absorber = model.absorber.as_ref().map(|field| {
            mesh.sample(field, "model.absorber")?;
            let values = field.values_of_density(&mesh.columns());
            Invalid::unless(values.iter().all(|&value| value >= 0.0), "model.absorber", || {
                "is negative in places, where it would create probability; it must be 0 or more"
                    .into()
            })?;
            Ok(values)
        });
        let (absorber, eigenstates) = (absorber.transpose()?, Default::default());
        Ok(Self { model: model.clone(), mesh, potentials, kinetic, absorber, eigenstates })
    }

    /// The one-dimensional system along `axis`, with the other coordinates held.
    pub fn cut(&self, axis: usize, through: &[f64]) -> Result<Self, Invalid> {
        Self::new(&self.model.cut(axis, through), &Space::Grid(vec![self.mesh.axes[axis].clone()]))
    }

    /// The number of independent states on each level.
    pub fn size(&self) -> usize {
        self.mesh.basis.as_ref().map_or(self.mesh.points(), Matrix::columns)
    }

    /// V(x), for a coupling that does not depend on the energy.
    pub fn coupling(&self) -> Result<Vec<f64>, Invalid> {
        self.mesh.sample(&self.model.coupling, "model.coupling")
    }

    pub(crate) fn check_coupling(&self, bath: &Bath) -> Result<(), Invalid> {
        match bath {
            Bath::White(_) => self.coupling().map(drop),
            Bath::Band(band) => Channels::new(&self.model.coupling, &self.mesh, band).map(drop),
        }
    }

    /// The eigenstates of one level, without the absorber.
    pub fn eigenstates(&self, level: usize) -> Result<&Eigenstates, Invalid> {
        self.eigenstates[level]
            .get_or_init(|| self.diagonalise(level))
            .as_ref()
            .map_err(Clone::clone)
    }

    pub fn check_diagonalisable(&self) -> Result<(), Invalid> {
        Invalid::unless(self.size() <= MAX_DIAGONALISED, "space", || {
            format!(
                "this needs the eigenstates of a grid of {} points, and the limit is \
                 {MAX_DIAGONALISED}; use fewer points, or a `product` initial state with \
                 `markovian`, `non_markovian` or `classical`",
                self.size()
            )
        })
    }

    fn diagonalise(&self, level: usize) -> Result<Eigenstates, Invalid> {
        self.check_diagonalisable()?;
        let hamiltonian = if let Some(basis) = &self.mesh.basis {
            let matrix = Operator::energy(self).matrix(&self.mesh, level, basis);
            Matrix::from_fn(self.size(), self.size(), |row, column| matrix[(row, column)].re)
        } else {
            let kernel = self.mesh.convolution_kernel(&self.kinetic);
            Matrix::from_fn(self.size(), self.size(), |a, b| {
                kernel[self.mesh.separation(a, b)].re
                    + self.potentials[level][a] * f64::from(a == b)
            })
        };
        let (energies, vectors) = symmetric_eigen(&hamiltonian)
            .map_err(|error| Invalid::new(format!("model.u{level}"), error.to_string()))?;
        let on_mesh = self.mesh.basis.as_ref().map(|basis| basis.times(&vectors));
        Ok(Eigenstates { energies, vectors: on_mesh.unwrap_or(vectors) })
    }
}

//! The molecule alone: its Hamiltonian `h = -ε²/(2m) Δ + U(x)` in each sector, on a mesh.

use std::sync::OnceLock;

use holstein_numerics::{Matrix, symmetric_eigen};

use super::eigenproblems::MAX_DIAGONALISED;
use super::{Absorber, BySector, Mesh, Operator, SectorId, degenerate};
use crate::{Field, Invalid, Model, Space};

/// A part of the molecule's states that only the metal can lead out of, such as one level.
#[derive(Debug)]
pub struct Sector {
    /// The number of electrons.
    pub charge: usize,
    /// U at each point of the mesh.
    pub potential: Vec<f64>,
    /// U anywhere.
    pub field: Field,
    /// The key that gives U, for messages.
    setting: String,
    eigenstates: OnceLock<Result<Eigenstates, Invalid>>,
}

#[derive(Debug)]
pub struct Molecule {
    pub epsilon: f64,
    pub masses: Vec<f64>,
    pub mesh: Mesh,
    pub sectors: BySector<Sector>,
    /// The kinetic energy of each Fourier component.
    pub kinetic: Vec<f64>,
    pub absorber: Option<Absorber>,
}

/// Ascending energies, with the states on the mesh as columns.
#[derive(Clone, Debug)]
pub struct Eigenstates {
    pub energies: Vec<f64>,
    pub vectors: Matrix,
}

impl Sector {
    pub fn new(charge: usize, field: Field, setting: &str, mesh: &Mesh) -> Result<Self, Invalid> {
        let potential = mesh.sample(&field, setting)?;
        Ok(Self { charge, potential, field, setting: setting.into(), eigenstates: OnceLock::new() })
    }
}

impl Molecule {
    /// The two levels of a model. Its formulas must be [bound](crate::Problem::bound).
    pub fn new(model: &Model, space: &Space) -> Result<Self, Invalid> {
        let mesh = Mesh::new(space, model.epsilon, &model.masses)?;
        let level = |(charge, field): (usize, &Field)| {
            Sector::new(charge, field.clone(), &format!("model.u{charge}"), &mesh)
        };
        let sectors = model.potentials.iter().enumerate().map(level).collect::<Result<_, _>>()?;
        let absorber =
            model.absorber.as_ref().map(|field| Absorber::new(field, &mesh)).transpose()?;
        Ok(Self {
            absorber,
            ..Self::of_sectors(model.epsilon, model.masses.clone(), mesh, sectors)
        })
    }

    pub fn of_sectors(
        epsilon: f64,
        masses: Vec<f64>,
        mesh: Mesh,
        sectors: BySector<Sector>,
    ) -> Self {
        let mut kinetic = vec![0.0; mesh.points()];
        for (axis, mass) in masses.iter().enumerate() {
            for (energy, k) in kinetic.iter_mut().zip(mesh.wave_numbers(axis)) {
                *energy += (epsilon * k).powi(2) / (2.0 * mass);
            }
        }
        Self { epsilon, masses, mesh, sectors, kinetic, absorber: None }
    }

    /// The one-dimensional molecule along `axis`, with the other coordinates held.
    pub fn cut(&self, axis: usize, through: &[f64]) -> Result<Self, Invalid> {
        let (line, masses) =
            (Space::Grid(vec![self.mesh.axes[axis].clone()]), vec![self.masses[axis]]);
        let mesh = Mesh::new(&line, self.epsilon, &masses)?;
        let cut = |whole: &Sector| {
            Sector::new(whole.charge, whole.field.cut(axis, through), &whole.setting, &mesh)
        };
        let sectors = self.sectors.iter().map(cut).collect::<Result<_, _>>()?;
        Ok(Self::of_sectors(self.epsilon, masses, mesh, sectors))
    }

    pub fn by_sector<T>(&self, make: impl FnMut(SectorId) -> T) -> BySector<T> {
        self.sectors.ids().map(make).collect()
    }

    /// The number of independent states in each sector.
    pub fn size(&self) -> usize {
        self.mesh.basis.as_ref().map_or(self.mesh.points(), Matrix::columns)
    }

    /// `h`, without the absorber.
    pub fn hamiltonian(&self) -> Operator {
        let potential = Operator::by_sector(self.sectors.map(|sector| sector.potential.clone()));
        Operator::of_momentum(self.kinetic.clone()).plus(potential)
    }

    /// The eigenstates of `h` in one sector. They are found once.
    pub fn eigenstates(&self, sector: SectorId) -> Result<&Eigenstates, Invalid> {
        let found = self.sectors[sector].eigenstates.get_or_init(|| self.diagonalise(sector));
        found.as_ref().map_err(Clone::clone)
    }

    fn diagonalise(&self, sector: SectorId) -> Result<Eigenstates, Invalid> {
        let (size, Sector { potential, setting, .. }) = (self.size(), &self.sectors[sector]);
        Invalid::unless(size <= MAX_DIAGONALISED, "space", || {
            format!(
                "this needs the eigenstates of a grid of {size} points, and the limit is \
                 {MAX_DIAGONALISED}; use fewer points, or a `product` initial state with \
                 `markovian`, `non_markovian` or `classical`"
            )
        })?;
        let hamiltonian = if let Some(basis) = &self.mesh.basis {
            let matrix = self.hamiltonian().matrix(&self.mesh, sector, basis);
            Matrix::from_fn(size, size, |row, column| matrix[(row, column)].re)
        } else {
            let kernel = self.mesh.convolution_kernel(&self.kinetic);
            Matrix::from_fn(size, size, |a, b| {
                kernel[self.mesh.separation(a, b)].re + if a == b { potential[a] } else { 0.0 }
            })
        };
        let (energies, vectors) = symmetric_eigen(&hamiltonian)
            .map_err(|error| Invalid::new(setting, error.to_string()))?;
        let on_mesh = self.mesh.basis.as_ref().map(|basis| basis.times(&vectors));
        let mut vectors = on_mesh.unwrap_or(vectors);
        degenerate::settle(&self.mesh, &energies, &mut vectors);
        Ok(Eigenstates { energies, vectors })
    }
}

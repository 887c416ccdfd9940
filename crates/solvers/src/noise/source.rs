//! All that noise depends on.

use holstein_physics::discrete::{Channels, Mesh, Metal, Spectrum};
use holstein_physics::{Band, Bath, BathKind, Field, Invalid, Lead, Problem, Space, Times};

/// The parts of a problem from which noise is made. The code that makes it sees nothing else, so
/// whoever caches noise needs to account only for these.
#[derive(Clone, Debug)]
pub struct NoiseSource {
    /// The metal.
    pub bath: Bath,
    /// ε, which turns the band's energies into frequencies.
    pub epsilon: f64,
    /// The steps over which the noise is integrated.
    pub times: Times,
    /// `None` unless the coupling depends on E.
    pub energy_dependence: Option<EnergyDependence>,
}

/// A coupling that depends on E is split into channels on the mesh, and each has its own noise.
#[derive(Clone, Debug)]
pub struct EnergyDependence {
    /// V(E, x).
    pub coupling: Field,
    /// They set the scale of a Hermite basis, and so its mesh.
    pub masses: Vec<f64>,
    /// The grid or basis.
    pub space: Space,
}

impl NoiseSource {
    /// Takes the parts out of a problem, for each of its metals.
    pub fn all_of(problem: &Problem) -> Vec<Self> {
        // Only a bound problem has the steps of its drive, and its bands where they start.
        let has_drive = problem.is_driven() || problem.bands().any(Band::has_shift);
        let bound = has_drive.then(|| problem.bound().ok()).flatten();
        let problem @ Problem { model, space, times, .. } = bound.as_ref().unwrap_or(problem);
        let of_metal = |Lead { bath, coupling, .. }| {
            let energy_dependence = coupling.uses_energy().then(|| EnergyDependence {
                coupling,
                masses: model.masses.clone(),
                space: space.clone(),
            });
            Self { bath, epsilon: model.epsilon, times: times.clone(), energy_dependence }
        };
        problem.metals().into_iter().map(of_metal).collect()
    }

    /// About how long it takes to draw one path.
    #[doc(hidden)]
    pub fn seconds_to_draw(&self) -> f64 {
        super::cost::seconds_to_draw(&self.bath, self.epsilon, &self.times)
    }

    /// Works out the correlation functions.
    pub fn metal(&self) -> Result<Metal, Invalid> {
        let band = match self.bath.kind() {
            BathKind::White(white) => return Ok(Metal::White(*white)),
            BathKind::Continuum(band) | BathKind::Orbitals(band, _) => band,
        };
        let channels = match &self.energy_dependence {
            Some(EnergyDependence { coupling, masses, space }) => {
                Channels::new(coupling, &Mesh::new(space, self.epsilon, masses)?, band)?
            }
            None => Channels::factorised(Vec::new()),
        };
        Ok(Metal::Band(Box::new(Spectrum::new(band, self.epsilon, channels)?)))
    }
}

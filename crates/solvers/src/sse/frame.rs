//! The basis in which trajectories are held.

use std::sync::Arc;

use holstein_lanes::{Attenuation, DenseMatrix, Fourier, Lanes, Multiplier, Table};
use holstein_numerics::{Matrix, is_constant, largest, symmetric_eigen};
use holstein_physics::Invalid;
use holstein_physics::discrete::DampedAxis;
use holstein_physics::discrete::{BySector, ByTransfer, Molecule, OpenSystem, SectorId};
use num_complex::Complex64;

use super::drift::Drift;
use super::linear::{Linear, Survival, dense};
use crate::basis::Eigenbasis;

pub(super) struct Frame<'a> {
    pub lanes: Lanes,
    pub molecule: &'a Molecule,
    pub damping: &'a [DampedAxis],
    pub basis: Basis,
}

pub(super) enum Basis {
    /// V is diagonal, and motion takes Fourier transforms.
    Grid(Arc<Fourier>),
    /// Motion is diagonal, and V is a matrix.
    Eigenstates(Eigenbasis),
    /// The eigenvectors of V in the Hermite basis, so that a white bath acts as it does on a grid.
    Coupling { eigenbasis: Eigenbasis, states: Matrix, eigenvalues: Vec<f64> },
}

impl Basis {
    pub fn grid(lanes: Lanes, molecule: &Molecule) -> Self {
        Self::Grid(Arc::new(Fourier::new(lanes, &molecule.mesh.shape())))
    }

    /// The basis in which `coupling` is diagonal, given all the eigenstates.
    pub fn diagonalising(coupling: &[f64], eigenbasis: Eigenbasis) -> Result<Self, Invalid> {
        let neutral = &eigenbasis.sectors[SectorId::NEUTRAL].vectors;
        // A constant V is diagonal in any basis, and this one makes the motion on level 0 free.
        let (eigenvalues, states) = if is_constant(coupling, coupling[0].abs()) {
            (vec![coupling[0]; neutral.columns()], neutral.clone())
        } else {
            let (values, vectors) = symmetric_eigen(&neutral.sandwich(coupling, neutral))
                .map_err(|error| Invalid::new("model.coupling", error.to_string()))?;
            (values, neutral.times(&vectors))
        };
        Ok(Self::Coupling { eigenbasis, states, eigenvalues })
    }
}

impl Frame<'_> {
    /// A sector's basis states on the mesh; `None` on a grid.
    pub fn states(&self, sector: SectorId) -> Option<&Matrix> {
        match &self.basis {
            Basis::Grid(_) => None,
            Basis::Eigenstates(eigenbasis) => Some(&eigenbasis.sectors[sector].vectors),
            Basis::Coupling { states, .. } => Some(states),
        }
    }

    /// Its states, if they are eigenstates.
    pub fn eigenbasis(&self) -> Option<&Eigenbasis> {
        if let Basis::Eigenstates(eigenbasis) = &self.basis { Some(eigenbasis) } else { None }
    }

    pub fn sizes(&self) -> BySector<usize> {
        self.molecule.by_sector(|sector| {
            self.states(sector).map_or(self.molecule.mesh.points(), Matrix::columns)
        })
    }

    /// The diagonal of a function of position, in a frame that was chosen to make it diagonal.
    pub fn diagonal_of<'a>(&'a self, on_mesh: &'a [f64]) -> &'a [f64] {
        if let Basis::Coupling { eigenvalues, .. } = &self.basis { eigenvalues } else { on_mesh }
    }

    /// Each channel's `V_r`, from the sector that a transfer leaves to the one that it reaches.
    pub fn couplings(&self, system: &OpenSystem) -> ByTransfer<Vec<Linear>> {
        system.by_transfer(|transfer| match &self.basis {
            Basis::Eigenstates(eigenbasis) => eigenbasis.couplings[transfer]
                .iter()
                .map(|v| Linear::Dense(dense(self.lanes, v)))
                .collect(),
            Basis::Grid(_) | Basis::Coupling { .. } => {
                let diagonals = system.profiles(transfer).iter().map(|v| self.diagonal_of(v));
                diagonals.map(|v| Linear::Diagonal(self.lanes.table(v.iter().copied()))).collect()
            }
        })
    }

    /// What survives the absorber for `time`, if there is one.
    pub fn survival(&self, time: f64) -> Option<BySector<Survival>> {
        let (absorber, time) = (self.molecule.absorber.as_ref()?, time / self.molecule.epsilon);
        Some(self.molecule.by_sector(|sector| match self.states(sector) {
            Some(states) => {
                Survival::InBasis(dense(self.lanes, &absorber.survival_between(states, time)))
            }
            None => {
                Survival::OnGrid(Attenuation::new(self.lanes, &absorber.survival_on_mesh(time)))
            }
        }))
    }

    /// The same for each point of a grid. In a basis there are no such factors.
    pub fn survival_on_grid(&self, time: f64) -> Option<Vec<f64>> {
        let (Basis::Grid(_), Some(absorber)) = (&self.basis, &self.molecule.absorber) else {
            return None;
        };
        Some(absorber.survival_on_mesh(time / self.molecule.epsilon))
    }

    /// The part of a sector's motion for `time` that is diagonal: all of it between eigenstates,
    /// and otherwise that under the potential.
    pub fn phases(&self, sector: SectorId, time: f64) -> Vec<Complex64> {
        let time = time / self.molecule.epsilon;
        if let Basis::Eigenstates(eigenbasis) = &self.basis {
            return eigenbasis.sectors[sector].phases(time);
        }
        self.molecule.sectors[sector].potential.iter().map(|u| Complex64::cis(-u * time)).collect()
    }

    /// Those of every sector.
    pub fn phase_tables(&self, time: f64) -> BySector<Table> {
        self.molecule.by_sector(|sector| self.lanes.complex_table(self.phases(sector, time)))
    }

    /// Each sector's motion for `time`. In a basis it is exact. On a grid it has no potential, and
    /// is left to the damping if there is any.
    pub fn drifts(&self, time: f64) -> BySector<Drift> {
        match matches!(self.basis, Basis::Grid(_)) && !self.damping.is_empty() {
            true => self.molecule.by_sector(|_| Drift::None),
            false => self.undamped_drifts(time),
        }
    }

    /// The same as if there were no damping.
    pub fn undamped_drifts(&self, time: f64) -> BySector<Drift> {
        let Molecule { epsilon, kinetic, .. } = self.molecule;
        match &self.basis {
            Basis::Grid(fourier) => self.molecule.by_sector(|_| Drift::Flight {
                fourier: fourier.clone(),
                kinetic: free_flight(fourier, kinetic, time / epsilon),
            }),
            Basis::Eigenstates(_) => self.molecule.by_sector(|sector| {
                Drift::Phases(self.lanes.complex_table(self.phases(sector, time)))
            }),
            Basis::Coupling { eigenbasis, states, .. } => eigenbasis.sectors.map(|own| {
                propagator(
                    self.lanes,
                    &own.vectors.transposed_times(states),
                    &own.phases(time / epsilon),
                )
            }),
        }
    }
}

/// The motion under these `kinetic` energies, given `t/ε`.
pub(super) fn free_flight(fourier: &Fourier, kinetic: &[f64], scaled_time: f64) -> Multiplier {
    let phases: Vec<_> =
        kinetic.iter().map(|energy| Complex64::cis(-energy * scaled_time)).collect();
    fourier.multiplier(&phases)
}

/// `overlapsᵀ diag(phases) overlaps`.
fn propagator(lanes: Lanes, overlaps: &Matrix, phases: &[Complex64]) -> Drift {
    let size = phases.len();
    if largest((0..size).map(|n| (overlaps[(n, n)] - 1.0).abs())) < 1e-14 {
        return Drift::Phases(lanes.complex_table(phases.iter().copied()));
    }
    let part = |part: fn(&Complex64) -> f64| {
        overlaps.sandwich(&phases.iter().map(part).collect::<Vec<_>>(), overlaps)
    };
    let (re, im) = (part(|phase| phase.re), part(|phase| phase.im));
    Drift::Dense(DenseMatrix::new(lanes, [size; 2], |a, b| Complex64::new(re[(a, b)], im[(a, b)])))
}

//! A frame of two levels in which x is diagonal, so that a drive changes only factors at points.

use holstein_lanes::Lanes;
use holstein_physics::discrete::{PerLevel, SectorId};
use holstein_physics::{Field, Invalid, Model};

use super::frame::{Basis, Frame};
use crate::basis::Eigenbasis;
use crate::setup::Setup;

/// In the Hermite basis, it is that of its Gauss nodes.
pub(super) fn frame_of_positions(setup: &Setup, lanes: Lanes) -> Result<Frame<'_>, Invalid> {
    let molecule = &setup.system.molecule;
    let basis = if molecule.mesh.basis.is_none() && !molecule.mesh.axes.is_empty() {
        Basis::grid(lanes, molecule)
    } else {
        let positions = molecule.mesh.columns().first().copied().unwrap_or(&[0.0]);
        Basis::diagonalising(positions, Eigenbasis::complete(&setup.system, &setup.initial)?)?
    };
    Ok(Frame { lanes, molecule, damping: &setup.system.damping, basis })
}

/// The points of such a frame.
pub(super) struct Positions {
    columns: Vec<Vec<f64>>,
    potentials: PerLevel<Field>,
    /// In a basis, the drifts have the potentials of t = 0. On a grid they have none.
    in_drifts: PerLevel<Vec<f64>>,
}

impl Positions {
    pub fn new(frame: &Frame, model: &Model) -> Self {
        let columns =
            frame.molecule.mesh.columns().into_iter().map(|axis| frame.diagonal_of(axis).to_vec());
        let zeros = vec![0.0; frame.sizes()[SectorId::NEUTRAL]];
        let mut positions = Self {
            columns: columns.collect(),
            potentials: model.potentials.clone(),
            in_drifts: [zeros.clone(), zeros],
        };
        if !matches!(frame.basis, Basis::Grid(_)) {
            positions.in_drifts = positions.potentials(0.0);
        }
        positions
    }

    pub fn len(&self) -> usize {
        self.in_drifts[0].len()
    }

    pub fn values(&self, field: &Field, time: f64) -> Vec<f64> {
        field.at(time).values(&Vec::from_iter(self.columns.iter().map(Vec::as_slice)))
    }

    pub fn potentials(&self, time: f64) -> PerLevel<Vec<f64>> {
        self.potentials.each_ref().map(|potential| self.values(potential, time))
    }

    /// The parts of some `potentials` that the drifts leave out.
    pub fn beyond_drifts(&self, potentials: &PerLevel<Vec<f64>>) -> PerLevel<Vec<f64>> {
        [0, 1].map(|level| {
            potentials[level].iter().zip(&self.in_drifts[level]).map(|(u, own)| u - own).collect()
        })
    }
}

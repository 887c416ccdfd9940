//! The basis in which trajectories are held.

use std::sync::Arc;

use holstein_lanes::{DenseMatrix, Fourier, Lanes};
use holstein_numerics::{Matrix, largest, symmetric_eigen};
use holstein_physics::Invalid;
use holstein_physics::discrete::System;
use num_complex::Complex64;

use super::drift::Drift;
use super::wave::Linear;
use crate::setup::{Levels, Setup, is_constant};

pub(super) struct Frame {
    pub lanes: Lanes,
    pub basis: Basis,
}

pub(super) enum Basis {
    /// V is diagonal, and motion takes Fourier transforms.
    Grid(Arc<Fourier>),
    /// Motion is diagonal, and V is a matrix.
    Eigenstates(Levels),
    /// The eigenvectors of V in the Hermite basis, so that a white bath acts as it does on a grid.
    Coupling { levels: Levels, states: Matrix, coupling: Vec<f64> },
}

/// Where a drift on a grid puts the potential.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Potential {
    /// Nowhere: the exchange has it.
    Elsewhere,
    Before,
    Around,
    /// The same, with the absorber.
    AroundAbsorbing,
}

impl Frame {
    pub fn grid(lanes: Lanes, system: &System) -> Self {
        Self { lanes, basis: Basis::Grid(Arc::new(Fourier::new(lanes, &system.mesh.shape()))) }
    }

    /// The frame of a white bath, in which V is diagonal.
    pub fn white(lanes: Lanes, setup: &mut Setup) -> Result<Self, Invalid> {
        if setup.system.mesh.basis.is_none() {
            return Ok(Self::grid(lanes, &setup.system));
        }
        let (levels, profile) = (setup.levels(0.0)?, &setup.profiles()[0]);
        let neutral = &levels.states[0];
        // A constant V is diagonal in any basis, and this one makes the motion on level 0 free.
        let (coupling, states) = if is_constant(profile, profile[0].abs()) {
            (vec![profile[0]; neutral.columns()], neutral.clone())
        } else {
            let (values, vectors) = symmetric_eigen(&neutral.sandwich(profile, neutral))
                .map_err(|error| Invalid::new("model.coupling", error.to_string()))?;
            (values, neutral.times(&vectors))
        };
        Ok(Self { lanes, basis: Basis::Coupling { levels, states, coupling } })
    }

    /// A level's basis states on the mesh; `None` on a grid.
    pub fn states(&self, level: usize) -> Option<&Matrix> {
        match &self.basis {
            Basis::Grid(_) => None,
            Basis::Eigenstates(levels) => Some(&levels.states[level]),
            Basis::Coupling { states, .. } => Some(states),
        }
    }

    pub fn sizes(&self, system: &System) -> [usize; 2] {
        [0, 1].map(|level| self.states(level).map_or(system.mesh.points(), Matrix::columns))
    }

    /// The diagonal of V in the frame of a white bath.
    pub fn white_coupling<'a>(&'a self, setup: &'a Setup) -> &'a [f64] {
        match &self.basis {
            Basis::Coupling { coupling, .. } => coupling,
            _ => &setup.profiles()[0],
        }
    }

    /// `couplings[k][r]` applies `V_r` to a vector on the other level and gives one on level `k`.
    pub fn couplings(&self, setup: &Setup) -> [Vec<Linear>; 2] {
        [0, 1].map(|level| match &self.basis {
            Basis::Eigenstates(levels) => {
                levels.couplings[level].iter().map(|v| Linear::dense(self.lanes, v)).collect()
            }
            _ => setup
                .profiles()
                .iter()
                .map(|v| Linear::Diagonal(self.lanes.table(v.iter().copied())))
                .collect(),
        })
    }

    /// What survives the absorber for `time`, if there is one.
    pub fn survival(&self, system: &System, time: f64) -> Option<[Linear; 2]> {
        let (absorber, time) = (system.absorber.as_ref()?, time / system.model.epsilon);
        Some([0, 1].map(|level| match &self.basis {
            Basis::Eigenstates(levels) => {
                Linear::dense(self.lanes, &levels.absorption(level, absorber, time))
            }
            _ => Linear::Diagonal(self.lanes.table(absorber.iter().map(|a| (-a * time).exp()))),
        }))
    }

    /// Each level's motion for `time`. In a basis it is exact, whatever `potential` says.
    pub fn drifts(&self, system: &System, time: f64, potential: Potential) -> [Drift; 2] {
        let time = time / system.model.epsilon;
        [0, 1].map(|level| match &self.basis {
            Basis::Grid(fourier) => {
                let absorber =
                    system.absorber.as_ref().filter(|_| potential == Potential::AroundAbsorbing);
                let factors = |time: f64| {
                    let at = |(n, &u): (usize, &f64)| {
                        (-time * Complex64::new(absorber.map_or(0.0, |a| a[n]), u)).exp()
                    };
                    Some(
                        self.lanes
                            .complex_table(system.potentials[level].iter().enumerate().map(at)),
                    )
                };
                let (before, after) = match potential {
                    Potential::Elsewhere => (None, None),
                    Potential::Before => (factors(time), None),
                    _ => (factors(time / 2.0), factors(time / 2.0)),
                };
                let phases: Vec<_> =
                    system.kinetic.iter().map(|energy| Complex64::cis(-energy * time)).collect();
                Drift::Split {
                    before,
                    fourier: fourier.clone(),
                    kinetic: fourier.multiplier(&phases),
                    after,
                }
            }
            Basis::Eigenstates(levels) => {
                Drift::Phases(self.lanes.complex_table(levels.phases(level, time)))
            }
            Basis::Coupling { levels, states, .. } => propagator(
                self.lanes,
                &levels.states[level].transposed_times(states),
                &levels.phases(level, time),
            ),
        })
    }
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

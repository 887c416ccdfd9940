//! What the white schemes share.

use holstein_lanes::{Lanes, Precision};
use holstein_numerics::largest;
use holstein_physics::White;
use holstein_physics::discrete::{ByDirection, Drive, PerLevel, ReservoirId, Segment};

use crate::noise::{WhiteNoise, WhitePaths};
use crate::random::{Purpose, Stream, in_lanes};
use crate::sse::choices::InForce;
use crate::sse::frame::{Basis, Frame};
use crate::sse::per_step::{PerStep, Tables};
use crate::sse::positions::Positions;

pub(in crate::sse) struct WhiteBath {
    pub white: White,
    /// `a = λ/ε`.
    pub strength: f64,
    /// The diagonal of V in the frame. With a drive, only its length counts.
    pub coupling: Vec<f64>,
    pub lanes: Lanes,
    pub paths: WhitePaths,
    pub in_force: InForce,
}

/// The molecule at the points of the frame, during one step of this `length`.
pub(super) struct Local {
    pub length: f64,
    pub coupling: Vec<f64>,
    /// These are the parts of U0 and U1 that the drifts leave out.
    pub potentials: PerLevel<Vec<f64>>,
    /// After so many such steps, the weights must be renormalised.
    pub safe_steps: usize,
}

/// The random numbers of one trajectory.
pub(super) struct Chance {
    pub noise: WhiteNoise,
    /// The norm-preserving laws draw from this.
    pub choices: Stream,
}

impl WhiteBath {
    /// `a² c`.
    pub(super) fn rates(&self) -> ByDirection<f64> {
        self.white.rates(self.strength)
    }

    pub(super) fn chances(&self, first: u64) -> Vec<Chance> {
        let of = |trajectory| Chance {
            noise: self.paths.of(trajectory),
            choices: Stream::new(self.paths.seed, Purpose::Choices, trajectory),
        };
        in_lanes(first, self.lanes).map(of).collect()
    }

    /// What `make` makes of each step. A `drive` is taken as it is in the middle of the step.
    pub(super) fn tables<T>(
        &self,
        frame: &Frame,
        segments: &[Segment],
        drive: Option<&Drive>,
        make: impl Fn(Local) -> T + Send + Sync + 'static,
    ) -> Tables<T> {
        let unit_rate = self.white.convention.damping().abs() * self.rates().sum();
        let headroom = if self.lanes.precision() == Precision::Double { 60.0 } else { 4.0 };
        let safe_steps = move |coupling: &[f64], length: f64| {
            let fastest = unit_rate * largest(coupling.iter().map(|v| v * v));
            (headroom / (fastest * length)).clamp(1.0, 1e6) as usize
        };
        let Some(drive) = drive else {
            let potentials =
                frame.molecule.sectors.two_levels().each_ref().map(|level| match frame.basis {
                    Basis::Grid(_) => level.potential.clone(),
                    Basis::Eigenstates(_) | Basis::Coupling { .. } => {
                        vec![0.0; self.coupling.len()]
                    }
                });
            return Tables::Still(PerStep::new(segments, |length| {
                let (coupling, potentials) = (self.coupling.clone(), potentials.clone());
                make(Local {
                    length,
                    safe_steps: safe_steps(&coupling, length),
                    coupling,
                    potentials,
                })
            }));
        };
        let positions = Positions::new(frame, &drive.problem.model);
        let (field, times) = (drive.metals[ReservoirId(0)].coupling.clone(), drive.times().clone());
        Tables::driven(segments, 150 * positions.len(), move |step| {
            let time = times.time_at(step.middle());
            let (coupling, potentials) = (
                positions.values(&field, time),
                positions.beyond_drifts(&positions.potentials(time)),
            );
            // As powers of 2, the numbers of different steps all come due together.
            let safe_steps = 1 << safe_steps(&coupling, step.length).min(16).ilog2();
            make(Local { length: step.length, coupling, potentials, safe_steps })
        })
    }
}

//! What a drive adds to the step of a bath with memory.
//!
//! The change of the Hamiltonian is a *kick* for half the step, before it and after it. It acts on
//! the wave and on all that the wave remembers. Each V is that of its own time, and the one that
//! brings an electron from a band with the shift Δ has the factor `exp(-i ∫Δ dt/ε)`. So neither the
//! noise nor the fit changes.

use std::sync::Arc;

use holstein_lanes::{DenseMatrix, Lanes};
use holstein_numerics::Matrix;
use holstein_physics::Times;
use holstein_physics::discrete::{
    ByReservoir, BySector, ByTransfer, OpenSystem, Sector, Segment, Step, Transfer,
};
use num_complex::Complex64;

use crate::basis::Changes;
use crate::setup::Setup;
use crate::sse::drift::Drift;
use crate::sse::frame::Frame;
use crate::sse::linear::{Linear, dense};
use crate::sse::per_step::Shared;

pub(super) type Couplings = ByTransfer<Vec<Linear>>;

/// The drive in the middle of one step.
pub(super) struct DrivenStep {
    pub kicks: BySector<Drift>,
    pub couplings: Couplings,
}

pub(super) struct Driven {
    lanes: Lanes,
    system: Arc<OpenSystem>,
    times: Times,
    /// There are none on a grid. They come with their means apart.
    changes: Option<(Changes, Vec<BySector<f64>>)>,
    /// Each reservoir's `∫Δ dt` up to the start of each step, and to the end of the run. It is
    /// empty for one without a shift.
    integrals: ByReservoir<Vec<f64>>,
    segments: Vec<Segment>,
    steps: Shared<DrivenStep>,
    pauses: Shared<Couplings>,
}

impl Driven {
    /// There is none without a drive.
    pub fn new(Setup { system, times, segments, .. }: &Setup, frame: &Frame) -> Option<Self> {
        system.drive.as_ref()?;
        let changes =
            frame.eigenbasis().and_then(|basis| Changes::new(system, basis)).map(|mut changes| {
                let means = changes.take_means();
                (changes, means)
            });
        let on_grid = 16 * system.molecule.mesh.points() * (2 + system.transfers().len());
        let bytes = changes.as_ref().map_or(on_grid, |(changes, _)| 2 * changes.bytes());
        let integrals = system.reservoirs.ids().map(|reservoir| {
            let is_shifted =
                system.reservoirs[reservoir].spectrum().is_ok_and(|own| own.band.has_shift());
            let steps =
                segments.iter().filter(|_| is_shifted).flat_map(|segment| segment.each_step());
            let sums = steps.scan(0.0, |sum, step| {
                *sum += system.integral_of_shift(reservoir, times.time_at(step.start), step.length);
                Some(*sum)
            });
            is_shifted.then_some(0.0).into_iter().chain(sums).collect()
        });
        Some(Self {
            lanes: frame.lanes,
            system: system.clone(),
            times: times.clone(),
            changes,
            integrals: integrals.collect(),
            segments: segments.clone(),
            steps: Shared::new(times.steps(), bytes),
            pauses: Shared::new(segments.len(), 4 * bytes),
        })
    }

    pub fn step<'a>(&'a self, step: Step, spare: &'a mut Option<DrivenStep>) -> &'a DrivenStep {
        self.steps.get(step.number, spare, || {
            let time = self.times.time_at(step.middle());
            DrivenStep {
                kicks: self.kicks(time, step.length / 2.0),
                couplings: self.couplings(time, step.number, step.length / 2.0),
            }
        })
    }

    pub fn couplings_at_pause<'a>(
        &'a self,
        pause: usize,
        spare: &'a mut Option<Couplings>,
    ) -> &'a Couplings {
        let segment = &self.segments[pause];
        let time = self.times.time_before(segment.end());
        self.pauses.get(pause, spare, || self.couplings(time, segment.first + segment.steps, 0.0))
    }

    fn kicks(&self, time: f64, length: f64) -> BySector<Drift> {
        let (OpenSystem { molecule, drive, .. }, lanes) = (&*self.system, self.lanes);
        let scaled_time = length / molecule.epsilon;
        let Some((changes, means)) = &self.changes else {
            let potentials =
                drive.iter().flat_map(|drive| drive.potentials(time, &molecule.mesh.columns()));
            let kick = |(now, sector): (Vec<f64>, &Sector)| {
                let changes = now.iter().zip(&sector.potential).map(|(now, start)| now - start);
                Drift::Phases(
                    lanes
                        .complex_table(changes.map(|change| Complex64::cis(-change * scaled_time))),
                )
            };
            return potentials.zip(molecule.sectors.iter()).map(kick).collect();
        };
        let weights = Changes::weights(&self.system, time);
        molecule.by_sector(|sector| {
            let mut change = changes.change(sector, &weights, changes.basis.size(sector));
            let mean: f64 =
                means.iter().zip(&weights).map(|(means, weight)| weight * means[sector]).sum();
            (0..change.rows()).for_each(|n| change[(n, n)] += mean);
            Drift::of_hamiltonian(lanes, &change, scaled_time)
        })
    }

    /// Those of one `time`, which is `elapsed` after the start of the step of this `number`.
    fn couplings(&self, time: f64, number: usize, elapsed: f64) -> Couplings {
        let (system, lanes) = (&*self.system, self.lanes);
        let phase = |Transfer { reservoir, direction, .. }| {
            let integral = self.integrals[reservoir].get(number)?
                + system.integral_of_shift(reservoir, time - elapsed, elapsed);
            Some(Complex64::cis(-direction.sign() * integral / system.molecule.epsilon))
        };
        if let Some((changes, _)) = &self.changes {
            let matrices = changes.couplings(system, time);
            return system.by_transfer(|transfer| {
                let of_channel = |v: &Matrix| {
                    Linear::Dense(match phase(transfer) {
                        Some(phase) => DenseMatrix::new(lanes, [v.rows(), v.columns()], |a, b| {
                            phase * v[(a, b)]
                        }),
                        None => dense(lanes, v),
                    })
                };
                matrices[transfer].iter().map(of_channel).collect()
            });
        }
        let profiles = system.profiles_at(time);
        system.by_transfer(|transfer| {
            let of_channel = |v: &Vec<f64>| match phase(transfer) {
                Some(phase) => {
                    Linear::ComplexDiagonal(lanes.complex_table(v.iter().map(|v| phase * v)))
                }
                None => Linear::Diagonal(lanes.table(v.iter().copied())),
            };
            profiles[transfer.reservoir].iter().map(of_channel).collect()
        })
    }
}

//! The damping of trajectories. Between their steps, each is given one outcome r of a
//! [`Measurement`]. On a grid, that takes the kinetic energy along.
//!
//! The outcome is drawn from the Gaussian with the mean ⟨p⟩ and the variance `σ² + Δp²`, and the
//! wave keeps its norm. The true law differs from that only in the third order of the step. Since
//! r depends smoothly on the wave, runs at two steps stay together.

mod in_basis;
mod on_grid;
mod stepper;

use std::f64::consts::FRAC_1_SQRT_2;

use holstein_lanes::{Batch, MAX_WIDTH, PerLane};
use holstein_physics::Invalid;
use holstein_physics::discrete::{Measurement, SectorId, Step};

use super::frame::{Basis, Frame};
use crate::noise::{WhiteNoise, WhitePaths};
use crate::setup::Setup;
use in_basis::InBasis;
use on_grid::OnGrid;
pub(super) use stepper::Damped;

/// All the vectors of a batch's wave, each with its sector.
pub(super) type Waves<'a> = [(SectorId, &'a mut Batch)];

/// The tables that all trajectories share.
pub(super) struct Damping {
    representation: Box<dyn Representation>,
    /// There is one for each damped axis.
    paths: Vec<WhitePaths>,
}

trait Representation: Send + Sync {
    fn begin(&self) -> Box<dyn Outcomes + '_>;
}

/// What one batch's latest outcomes multiply its vectors by.
trait Outcomes {
    /// Draws them for a step of this `length` or for half of it, and applies them.
    fn draw(&mut self, length: f64, is_half: bool, luck: &Luck, waves: &mut Waves);

    /// Does the same to another `vector`.
    fn repeat(&mut self, sector: SectorId, vector: &mut Batch);
}

/// What the lanes of a batch hold.
#[derive(Clone, Copy)]
pub(super) enum InLanes {
    Trajectories,
    /// They are parts of one trajectory, and there are so many.
    Parts(usize),
}

/// The chance in one measurement.
struct Luck {
    /// For each damped axis, it holds unit Gaussians.
    normals: Vec<PerLane<f64>>,
    in_lanes: InLanes,
}

/// `⟨ψ|1|ψ⟩`, `⟨ψ|p|ψ⟩` and `⟨ψ|p²|ψ⟩`.
type Moments = [PerLane<f64>; 3];

impl Luck {
    /// Each lane's value for its whole trajectory.
    fn total(&self, parts: PerLane<f64>) -> PerLane<f64> {
        match self.in_lanes {
            InLanes::Trajectories => parts,
            InLanes::Parts(count) => [parts[..count].iter().sum(); MAX_WIDTH],
        }
    }

    /// The r of the damped axis of this `index`.
    fn outcomes(&self, index: usize, measurement: Measurement, moments: Moments) -> PerLane<f64> {
        let [norm, first, second] = moments.map(|moment| self.total(moment));
        std::array::from_fn(|lane| {
            let (mean, square) = (first[lane] / norm[lane], second[lane] / norm[lane]);
            let spread = (measurement.blur.powi(2) + (square - mean * mean).max(0.0)).sqrt();
            if norm[lane] > 0.0 { mean + spread * self.normals[index][lane] } else { 0.0 }
        })
    }

    /// What brings a wave back from the squared norm `after` to that from `before`.
    fn restoring(&self, before: PerLane<f64>, after: PerLane<f64>) -> PerLane<f64> {
        let (before, after) = (self.total(before), self.total(after));
        let factor = |lane: usize| (before[lane] / after[lane]).sqrt();
        std::array::from_fn(|lane| if before[lane] > 0.0 { factor(lane) } else { 1.0 })
    }

    /// Works out a `value` for each trajectory.
    fn each<T: Copy>(&self, width: usize, value: impl Fn(usize) -> T) -> PerLane<T> {
        let mut values = [value(0); MAX_WIDTH];
        if matches!(self.in_lanes, InLanes::Trajectories) {
            (1..width).for_each(|lane| values[lane] = value(lane));
        }
        values
    }
}

/// One batch's damping.
pub(super) struct Damper<'a> {
    outcomes: Box<dyn Outcomes + 'a>,
    /// They go by damped axis, and then by trajectory.
    noises: Vec<Vec<WhiteNoise>>,
    luck: Luck,
    /// The Gaussians of the second half of the latest step.
    pending: Vec<PerLane<f64>>,
}

impl Damping {
    /// There is none without damping.
    pub fn new(setup: &Setup, frame: &Frame, seed: u64) -> Result<Option<Self>, Invalid> {
        if frame.damping.is_empty() {
            return Ok(None);
        }
        let representation: Box<dyn Representation> = match &frame.basis {
            Basis::Grid(fourier) => Box::new(OnGrid::new(frame, fourier, &setup.segments)),
            Basis::Eigenstates(_) | Basis::Coupling { .. } => {
                Box::new(InBasis::new(frame, &setup.segments)?)
            }
        };
        let paths =
            frame.damping.iter().map(|own| WhitePaths::of_damping(seed, own.axis, &setup.times));
        Ok(Some(Self { representation, paths: paths.collect() }))
    }

    pub fn begin(&self, trajectories: &[u64], in_lanes: InLanes) -> Damper<'_> {
        let noises = |paths: &WhitePaths| trajectories.iter().map(|&k| paths.of(k)).collect();
        let zeros = vec![[0.0; MAX_WIDTH]; self.paths.len()];
        Damper {
            outcomes: self.representation.begin(),
            noises: self.paths.iter().map(noises).collect(),
            luck: Luck { normals: zeros.clone(), in_lanes },
            pending: zeros,
        }
    }
}

impl Damper<'_> {
    /// Damps from the last pause, or else from the middle of the last step, to the middle of this
    /// one.
    pub fn before(&mut self, step: Step, waves: &mut Waves) {
        let each_axis = self.noises.iter_mut().zip(&mut self.luck.normals).zip(&mut self.pending);
        for ((noises, normals), pending) in each_axis {
            for (lane, noise) in noises.iter_mut().enumerate() {
                let [early, _, late] = noise.step().map(|increment| increment.re);
                let joined = (std::mem::replace(&mut pending[lane], late) + early) * FRAC_1_SQRT_2;
                normals[lane] = if step.follows_pause { early } else { joined };
            }
        }
        self.draw(step.length, step.follows_pause, waves);
    }

    /// Damps from the middle of a `step` to the pause that it ends in.
    pub fn before_pause(&mut self, step: Step, waves: &mut Waves) {
        self.luck.normals.clone_from(&self.pending);
        self.draw(step.length, true, waves);
    }

    fn draw(&mut self, length: f64, is_half: bool, waves: &mut Waves) {
        if let InLanes::Parts(_) = self.luck.in_lanes {
            self.luck.normals.iter_mut().for_each(|normals| *normals = [normals[0]; MAX_WIDTH]);
        }
        self.outcomes.draw(length, is_half, &self.luck, waves);
    }
}

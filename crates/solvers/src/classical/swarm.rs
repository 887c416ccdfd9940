//! Classical trajectories side by side, and their free flight.

use std::ops::Range;

use holstein_numerics::vectorised;
use holstein_physics::discrete::{PhasePoints, SectorId};
use holstein_physics::{Axis, Field};

use super::phase_space::Starts;
use super::place::Vector;
use crate::measuring::Absorbed;
use crate::random::{Purpose, Stream};

/// A trajectory with less probability than this left is not followed further.
const SPENT: f64 = 1e-12;

pub(super) struct Swarm {
    pub trajectories: Range<u64>,
    pub points: PhasePoints,
    /// The absorber takes a share of each trajectory, which has less variance than removing some.
    pub remaining: Vec<f64>,
    pub absorbed: Absorbed,
    pub streams: Vec<Stream>,
    pub first_level: SectorId,
    pub stopped: Vec<bool>,
    /// For each axis, it holds the share of its flight that [damping](super::damping) leaves to
    /// each trajectory.
    pub slowing: Vec<Vec<f64>>,
    /// The last value of the function that stops them.
    stop_values: Vec<f64>,
}

impl Swarm {
    /// `trajectories` is not empty.
    pub fn new(
        distribution: &Starts,
        level: SectorId,
        seed: u64,
        trajectories: Range<u64>,
    ) -> Self {
        let streams = |purpose| trajectories.clone().map(move |k| Stream::new(seed, purpose, k));
        let starts: Vec<_> =
            streams(Purpose::Start).map(|mut stream| distribution.draw(&mut stream)).collect();
        let by_axis = |part: fn([f64; 2]) -> f64| {
            (0..starts[0].len())
                .map(|axis| starts.iter().map(|start| part(start[axis])).collect())
                .collect()
        };
        Self {
            points: PhasePoints {
                positions: by_axis(|[position, _]| position),
                momenta: by_axis(|[_, momentum]| momentum),
                charges: vec![level.0 as f64; starts.len()],
            },
            remaining: vec![1.0; starts.len()],
            absorbed: Absorbed::new(starts.len(), SectorId::LEVELS.len()),
            streams: streams(Purpose::Choices).collect(),
            first_level: level,
            stopped: vec![false; starts.len()],
            slowing: by_axis(|_| 1.0),
            stop_values: vec![f64::INFINITY; starts.len()],
            trajectories,
        }
    }

    pub fn len(&self) -> usize {
        self.remaining.len()
    }

    /// Whether trajectory `n` is still followed.
    #[inline]
    pub fn moves(&self, n: usize) -> bool {
        is_followed(self.remaining[n], self.stopped[n])
    }

    pub fn velocity(&self, n: usize, masses: &[f64]) -> Vector {
        Vector::from_fn(masses.len(), |axis| self.points.momenta[axis][n] / masses[axis])
    }

    /// Adds to the momentum of trajectory `n`.
    #[inline]
    pub fn push(&mut self, n: usize, impulse: Vector) {
        self.points
            .momenta
            .iter_mut()
            .zip(impulse.0)
            .for_each(|(momenta, part)| momenta[n] += part);
    }

    /// One that starts beyond the line is stopped only once it moves further.
    pub fn stop_where_rising(&mut self, stop: &Field) {
        for (n, value) in stop.values(&self.points.columns()).into_iter().enumerate() {
            self.stopped[n] |= value > self.stop_values[n].max(0.0);
            self.stop_values[n] = value;
            // An undefined value must spoil the trajectory, and not silently let it run on.
            if value.is_nan() {
                self.points.momenta[0][n] = f64::NAN;
            }
        }
    }

    /// Keeps the share `survival` of trajectory `n`.
    pub fn absorb(&mut self, n: usize, survival: f64) {
        if !self.moves(n) {
            return;
        }
        let before = self.remaining[n];
        self.remaining[n] = if before * survival > SPENT { before * survival } else { 0.0 };
        for level in SectorId::LEVELS {
            let share = self.points.on_level(n, level, 1.0);
            self.absorbed.book(n, level, share * before, share * self.remaining[n]);
        }
    }

    /// Moves without forces for `time`. Whatever would leave `walls` is absorbed.
    pub fn drift(&mut self, masses: &[f64], walls: &[Axis], time: f64) {
        for (axis, mass) in masses.iter().enumerate() {
            let walls = walls.get(axis).map(|walls| (walls.min, walls.position(walls.points - 1)));
            let ((low, high), time) =
                (walls.unwrap_or((f64::NEG_INFINITY, f64::INFINITY)), time / mass);
            let is_outside = |position: f64| (position < low) | (position > high);
            let mut any_leaves = false;
            // It has no branches, so that it can be vectorised.
            vectorised(
                #[inline(always)]
                || {
                    let flights =
                        self.points.positions[axis].iter_mut().zip(&self.points.momenta[axis]);
                    let fates = self.remaining.iter().zip(&self.stopped).zip(&self.slowing[axis]);
                    let mut leaves = false;
                    for ((position, momentum), ((&remaining, &stopped), slowing)) in
                        flights.zip(fates)
                    {
                        let (moves, moved) = (
                            is_followed(remaining, stopped),
                            *position + slowing * momentum * time,
                        );
                        leaves |= moves & is_outside(moved);
                        // One that has lost its momentum stays where that happened, to be reported.
                        *position = if moves & moved.is_finite() { moved } else { *position };
                    }
                    any_leaves = leaves;
                },
            );
            for n in (0..self.len()).take_while(|_| any_leaves) {
                if self.moves(n) && is_outside(self.points.positions[axis][n]) {
                    // The model's functions need have no value beyond the walls.
                    self.points.positions[axis][n] -=
                        self.slowing[axis][n] * self.points.momenta[axis][n] * time;
                    self.absorb(n, 0.0);
                }
            }
        }
    }
}

#[inline(always)]
fn is_followed(remaining: f64, stopped: bool) -> bool {
    (remaining > 0.0) & !stopped
}

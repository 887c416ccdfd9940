//! Classical trajectories side by side, and their free flight.

use std::ops::Range;

use holstein_physics::Axis;
use holstein_physics::discrete::{PhasePoints, SectorId};

use super::phase_space::Sampler;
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
    /// Only for hops that are timed by clocks.
    pub clocks: Vec<Option<f64>>,
}

impl Swarm {
    /// `trajectories` is not empty.
    pub fn new(sampler: &Sampler, level: SectorId, seed: u64, trajectories: Range<u64>) -> Self {
        let streams = |purpose| trajectories.clone().map(move |k| Stream::new(seed, purpose, k));
        let starts: Vec<_> =
            streams(Purpose::Start).map(|mut stream| sampler.draw(&mut stream)).collect();
        let by_axis = |part: fn([f64; 2]) -> f64| {
            (0..starts[0].len())
                .map(|axis| starts.iter().map(|start| part(start[axis])).collect())
                .collect()
        };
        Self {
            points: PhasePoints {
                positions: by_axis(|[position, _]| position),
                momenta: by_axis(|[_, momentum]| momentum),
                sectors: vec![level; starts.len()],
            },
            remaining: vec![1.0; starts.len()],
            absorbed: Absorbed::new(starts.len(), SectorId::LEVELS.len()),
            streams: streams(Purpose::Choices).collect(),
            clocks: vec![None; starts.len()],
            trajectories,
        }
    }

    pub fn len(&self) -> usize {
        self.remaining.len()
    }

    /// Keeps the share `survival` of trajectory `n`.
    pub fn absorb(&mut self, n: usize, survival: f64) {
        let before = self.remaining[n];
        self.remaining[n] = if before * survival > SPENT { before * survival } else { 0.0 };
        self.absorbed.book(n, self.points.sectors[n], before, self.remaining[n]);
    }

    /// Moves without forces for `time`. Whatever would leave `walls` is absorbed.
    pub fn drift(&mut self, masses: &[f64], walls: &[Axis], time: f64) {
        for (axis, mass) in masses.iter().enumerate() {
            let walls = walls.get(axis).map(|walls| (walls.min, walls.position(walls.points - 1)));
            for n in 0..self.len() {
                let moved =
                    self.points.positions[axis][n] + self.points.momenta[axis][n] * (time / mass);
                if walls.is_some_and(|(low, high)| moved < low || moved > high) {
                    self.absorb(n, 0.0);
                } else if self.remaining[n] > 0.0 {
                    self.points.positions[axis][n] = moved;
                }
            }
        }
    }
}

//! Draws coloured increments for a batch of trajectories.

use holstein_lanes::{Batch, DenseMatrix, Lanes};
use holstein_physics::discrete::{ByDirection, Direction, Segment};
use num_complex::Complex64;

use super::spectral::Synthesis;
use super::{Kind, Noise};
use crate::random::{Purpose, Stream};

pub(crate) struct Sampler {
    lanes: Lanes,
    seed: u64,
    steps: usize,
    terms: ByDirection<usize>,
    /// For each channel, the map from unit Gaussians to increments.
    maps: ByDirection<Vec<Map>>,
}

enum Map {
    Spectral(Synthesis),
    Dense(DenseMatrix),
}

impl Sampler {
    /// The increments come multiplied by `scale`.
    pub fn new(noise: &Noise, segments: &[Segment], lanes: Lanes, scale: Complex64) -> Self {
        let map = |direction: Direction, channel: usize| match &noise.kind {
            Kind::White => None,
            Kind::Spectral(modes) => Some(Map::Spectral(Synthesis::new(
                lanes,
                &modes[direction],
                channel,
                segments,
                scale,
            ))),
            Kind::KarhunenLoeve(expansions) => {
                Some(Map::Dense(expansions[direction].matrix(lanes, channel, noise.steps, scale)))
            }
        };
        let maps = ByDirection::new(|direction| {
            (0..noise.channels).filter_map(|channel| map(direction, channel)).collect()
        });
        Self {
            lanes,
            seed: noise.seed,
            steps: segments.iter().map(|segment| segment.steps).sum(),
            terms: noise.terms_by_direction(),
            maps,
        }
    }

    /// For each channel, a point for each step. Lane 0 is trajectory `first`.
    pub fn increments(&self, first: u64) -> ByDirection<Vec<Batch>> {
        let purposes = ByDirection::of(Purpose::Arriving, Purpose::Leaving);
        ByDirection::new(|direction| {
            let mut gaussians = self.lanes.batch(self.terms[direction]);
            for (lane, mut stream) in
                Stream::of_batch(self.seed, purposes[direction], first, self.lanes).enumerate()
            {
                (0..self.terms[direction])
                    .for_each(|term| gaussians.set(term, lane, stream.complex_normal()));
            }
            let apply = |map: &Map| {
                let mut increments = self.lanes.batch(self.steps);
                match map {
                    Map::Spectral(synthesis) => synthesis.apply(&gaussians, &mut increments),
                    Map::Dense(matrix) => matrix.apply(&gaussians, &mut increments),
                }
                increments
            };
            self.maps[direction].iter().map(apply).collect()
        })
    }
}

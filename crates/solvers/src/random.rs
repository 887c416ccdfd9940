//! Random streams. Each depends only on the seed, its purpose and the trajectory.

use std::convert::Infallible;
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use holstein_lanes::Lanes;
use num_complex::Complex64;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng, TryRng};
use rand_distr::StandardNormal;

/// Separate streams keep one use from shifting another's numbers when a setting changes.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Start,
    White,
    Bridge,
    Choices,
    Arriving,
    Leaving,
    Sorting,
}

/// The first lead keeps the seed, and the others get seeds that no user would choose.
pub(crate) fn seed_of_lead(seed: u64, lead: usize) -> u64 {
    seed ^ (lead as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// The first spin keeps the seed of its lead.
pub(crate) fn seed_of_spin(seed: u64, spin: usize) -> u64 {
    seed ^ (spin as u64).wrapping_mul(0xD1B5_4A32_D192_ED03)
}

/// The damping of each axis has a seed of its own too.
pub(crate) fn seed_of_damping(seed: u64, axis: usize) -> u64 {
    seed ^ (axis as u64 + 1).wrapping_mul(0xA076_1D64_78BD_642F)
}

pub(crate) struct Stream(ChaCha8Rng);

impl Stream {
    pub fn new(seed: u64, purpose: Purpose, trajectory: u64) -> Self {
        Self::of_piece(seed, purpose, trajectory, 0)
    }

    /// Gives the stream of one of the independent pieces of a long trajectory.
    pub fn of_piece(seed: u64, purpose: Purpose, trajectory: u64, piece: u64) -> Self {
        let mut key = [0; 32];
        key[16..24].copy_from_slice(&piece.to_le_bytes());
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8] = purpose as u8;
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(trajectory);
        Self(generator)
    }

    /// Gives one for each lane of the batch that starts at trajectory `first`.
    pub fn of_batch(
        seed: u64,
        purpose: Purpose,
        first: u64,
        lanes: Lanes,
    ) -> impl Iterator<Item = Self> {
        in_lanes(first, lanes).map(move |trajectory| Self::new(seed, purpose, trajectory))
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Uniform on (0, 1) with 32 bits, for half the price.
    #[inline]
    pub fn coarse_uniform(&mut self) -> f64 {
        (f64::from(self.0.random::<u32>()) + 0.5) / 4_294_967_296.0
    }

    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// A circular complex Gaussian with `E|z|² = 1`.
    #[inline]
    pub fn complex_normal(&mut self) -> Complex64 {
        Complex64::new(self.normal(), self.normal()) * FRAC_1_SQRT_2
    }
}

/// The rest of a [`Stream`], for drawing many Gaussians. They are the same ones, in two thirds of
/// the time.
pub(crate) struct Gaussians {
    generator: ChaCha8Rng,
    words: [u64; 32],
    used: usize,
}

impl Gaussians {
    pub fn of(Stream(generator): Stream) -> Self {
        Self { generator, words: [0; _], used: usize::MAX }
    }

    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.sample(StandardNormal)
    }

    /// See [`Stream::complex_normal`].
    #[inline]
    pub fn complex_normal(&mut self) -> Complex64 {
        Complex64::new(self.sample(StandardNormal), self.sample(StandardNormal)) * FRAC_1_SQRT_2
    }

    #[cold]
    fn refill(&mut self) {
        self.generator.fill(&mut self.words);
        self.used = 0;
    }
}

/// A Gaussian needs only whole words.
impl TryRng for Gaussians {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        if self.used >= self.words.len() {
            self.refill();
        }
        self.used += 1;
        Ok(self.words[self.used - 1])
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.generator.try_next_u32()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.generator.try_fill_bytes(bytes)
    }
}

/// The trajectory in each lane. The last batch is filled up, even past the largest index.
pub(crate) fn in_lanes(first: u64, lanes: Lanes) -> impl Iterator<Item = u64> {
    (0..lanes.width() as u64).map(move |lane| first.wrapping_add(lane))
}

/// Cuts `trajectories` into consecutive ranges of at most `size`.
pub(crate) fn batches(trajectories: Range<u64>, size: usize) -> impl Iterator<Item = Range<u64>> {
    let end = trajectories.end;
    trajectories.step_by(size).map(move |first| first..first.saturating_add(size as u64).min(end))
}

/// Draws an index with given odds.
#[derive(Clone, Debug)]
pub(crate) struct Lottery(Vec<f64>);

impl Lottery {
    pub fn new(odds: impl IntoIterator<Item = f64>) -> Self {
        let running = odds.into_iter().scan(0.0, |sum, odds| {
            *sum += odds;
            Some(*sum)
        });
        Self(running.collect())
    }

    pub fn draw(&self, stream: &mut Stream) -> usize {
        let last = self.0.len() - 1;
        let level = stream.uniform() * self.0[last];
        self.0.partition_point(|&sum| sum <= level).min(last)
    }
}

/// Gives the item into whose share the `lot` falls, and leaves what is over of the lot. If rounding
/// takes it past them all, that is the last one with a share.
pub(crate) fn choose<T>(lot: &mut f64, shares: impl IntoIterator<Item = (f64, T)>) -> Option<T> {
    let mut last = None;
    for (share, item) in shares.into_iter().filter(|(share, _)| *share > 0.0) {
        if *lot < share {
            return Some(item);
        }
        (*lot, last) = (*lot - share, Some(item));
    }
    last
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaussians_in_bulk_are_those_of_their_stream() {
        let [mut stream, copy] = [(); 2].map(|()| Stream::new(1, Purpose::Arriving, 7));
        let mut gaussians = Gaussians::of(copy);
        assert!((0..50_000).all(|_| gaussians.complex_normal() == stream.complex_normal()));
    }

    /// Published numbers depend on these; an upgrade of rand or rand_distr must not move them.
    #[test]
    fn the_streams_are_pinned() {
        let mut stream = Stream::new(1, Purpose::White, 7);
        let sum: f64 = (0..10_000).map(|_| stream.normal()).sum();
        assert!((sum + 76.081_760_707_407_26).abs() < 1e-9, "{sum:?}");
        assert_eq!(
            [stream.uniform(), stream.coarse_uniform()],
            [0.975_954_318_893_171_5, 0.223_896_256_531_588_73]
        );
    }
}

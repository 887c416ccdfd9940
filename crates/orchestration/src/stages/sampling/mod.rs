//! What `ensemble` and `classical` share: trajectories in chunks that are cached one by one.
//!
//! A chunk's key does not involve the number of trajectories, so a larger ensemble reuses it.

mod job;
mod request;
mod tables;

use std::ops::Range;
use std::sync::Arc;

use holstein_solvers::{Chunk, Cost, Ensemble, Sums};

use super::recipe::{Method, Recipe};
use super::{Bench, Failure, series};
use crate::Error;
use crate::cache::{Cache, Key};
pub(super) use request::{KEYS, Request, Snapshots};

/// A target is first checked after this many trajectories, and then grows by at most `GROWTH`.
const FIRST_LOOK: u64 = 256;
const GROWTH: f64 = 8.0;

#[derive(Clone, Copy)]
pub(crate) enum Extent {
    Count(u64),
    Target { observable: usize, stderr: f64, max: u64 },
}

pub(crate) struct Sampling {
    pub recipe: Arc<Recipe>,
    pub extent: Extent,
    pub samples_at: Vec<usize>,
    /// The key of everything that a chunk depends on, apart from which trajectories it has.
    pub stem: Key,
    /// The memory of one thread and the time of one trajectory.
    pub cost: Cost,
    chunk_size: u64,
    pub(super) snapshots: Snapshots,
}

/// About a tenth of a second of work. It comes from the problem's size alone, and never from a
/// clock, since the order of the sums depends on it.
fn chunk_size(cost: Cost) -> u64 {
    ((0.15 / cost.seconds).clamp(16.0, 256.0) as u64 + 1).next_power_of_two() / 2
}

impl Sampling {
    /// The most trajectories that it can come to.
    pub fn most(&self) -> u64 {
        let (Extent::Count(most) | Extent::Target { max: most, .. }) = self.extent;
        most
    }

    pub fn chunks(&self, trajectories: u64) -> impl Iterator<Item = (Range<u64>, Key)> {
        let starts = (0..trajectories).step_by(self.chunk_size as usize);
        starts
            .map(move |start| start..trajectories.min(start + self.chunk_size))
            .map(|range| (range.clone(), self.key_of(&range)))
    }

    pub fn key_of(&self, trajectories: &Range<u64>) -> Key {
        Key::of(&(self.stem, trajectories.start, trajectories.end))
    }

    /// The trajectories that are wanted, as far as the cached chunks can tell. For a target the
    /// steps depend only on the results, so they are the same whatever was cached before.
    pub fn wanted(&self, cache: &Cache) -> u64 {
        let Extent::Target { stderr, max, .. } = self.extent else { return self.most() };
        let mut count = FIRST_LOOK.min(max);
        while let Some(reached) = self
            .sums(cache, count)
            .ok()
            .map(|sums| self.target_error(&sums))
            .filter(|&reached| reached > stderr && count < max)
        {
            let growth = (1.05 * (reached / stderr).powi(2)).min(GROWTH);
            count =
                ((count as f64 * growth).ceil() as u64).next_multiple_of(self.chunk_size).min(max);
        }
        count
    }

    /// The largest standard error, over the outputs, of the target's observable.
    fn target_error(&self, sums: &Sums) -> f64 {
        let Extent::Target { observable, .. } = self.extent else { return 0.0 };
        let errors = (0..self.recipe.outputs().len()).map(|output| {
            series::estimate(&self.recipe.problem, sums, "weighted", output, observable)[1]
        });
        // Having seen no hop shows only that they are rarer than about one in the count.
        let name = &self.recipe.problem.observables[observable].name;
        let floor =
            f64::from(self.recipe.hops() && self.recipe.is_probability(name)) / sums.count() as f64;
        holstein_numerics::largest(
            errors.map(|error| if error.is_nan() { f64::INFINITY } else { error.max(floor) }),
        )
    }

    pub fn load(
        &self,
        cache: &Cache,
        trajectories: u64,
    ) -> impl Iterator<Item = Result<Chunk, Error>> {
        self.chunks(trajectories).map(|(_, key)| cache.load(key))
    }

    /// The chunks' sums, merged in order.
    fn sums(&self, cache: &Cache, trajectories: u64) -> Result<Sums, Error> {
        let mut chunks = self.load(cache, trajectories);
        let mut sums = chunks.next().expect("an ensemble has a trajectory")?.sums;
        chunks.try_for_each(|chunk| chunk.map(|chunk| sums.merge(&chunk.sums)))?;
        Ok(sums)
    }

    pub fn prepare(&self, bench: &Bench) -> Result<Ensemble, Failure> {
        let problem = &self.recipe.problem;
        Ok(match self.recipe.method {
            Method::Sse(sse, _) => {
                Ensemble::new(problem, &sse, &bench.input(0)?.data()?, bench.control)?
            }
            Method::Classical { seed } => Ensemble::classical(problem, seed)?,
            Method::Master(_) => unreachable!("a master equation has no trajectories"),
        })
    }
}

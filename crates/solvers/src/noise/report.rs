//! Paths and sampled correlations, for looking at the noise that an ensemble gets.

use holstein_lanes::{Lanes, Precision};
use holstein_physics::discrete::{ByDirection, Direction, Metal};
use holstein_physics::{Bath, Problem, Times, White};
use num_complex::Complex64;

use super::Noise;
use super::modes::{Cell, averaged_correlation, cells};
use super::sampler::Sampler;
use super::source::NoiseSource;
use super::white::WhitePaths;
use crate::Error;
use crate::random::batches;

const MAX_LAGS: usize = 256;

/// `E[ξ*(t) ξ(0)]` of the first channel, with ξ averaged over a step. Arrays hold ξ₊, then ξ₋.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Correlation {
    /// The time between the two steps.
    pub lag: f64,
    /// From c±.
    pub exact: [Complex64; 2],
    /// The mean over paths.
    pub sampled: [Complex64; 2],
    /// The standard error of either part of `sampled`.
    pub stderr: [f64; 2],
}

/// Running sums of one product of two increments.
#[derive(Clone, Copy, Default)]
struct Tally {
    sum: Complex64,
    squares: f64,
}

impl Noise {
    /// Hands `visit` the increments of each of the first `count` trajectories. `white` is the bath, if it is white.
    fn visit_paths(
        &self,
        white: Option<&White>,
        times: &Times,
        count: u64,
        mut visit: impl FnMut(ByDirection<Vec<Complex64>>),
    ) {
        let segments = times.segments();
        if let Some(white) = white {
            let (cells, paths) = (cells(&segments), WhitePaths::new(white, self.seed, times));
            for mut noise in (0..count).map(|trajectory| paths.of(trajectory)) {
                let unit: Vec<_> = cells
                    .iter()
                    .map(|cell| noise.whole_step().map(|z| z * cell.length.sqrt()))
                    .collect();
                visit(ByDirection::new(|direction| {
                    unit.iter().map(|z| z[direction] * white.weights()[direction].sqrt()).collect()
                }));
            }
            return;
        }
        let lanes = Lanes::detect(Precision::Double);
        let sampler = Sampler::new(self, &segments, lanes, Complex64::ONE);
        for batch in batches(0..count, lanes.width()) {
            let increments = sampler.increments(batch.start);
            (0..batch.count())
                .for_each(|lane| visit(increments.map(|channels| channels[0].lane(lane))));
        }
    }

    /// `[W₊, W₋]` of the first channel at each output time, for each of the first `count` trajectories.
    /// There are none if the problem has another kind of bath, or another number of steps.
    pub fn paths(&self, problem: &Problem, count: u64) -> Vec<Vec<[Complex64; 2]>> {
        self.paths_of(&NoiseSource::of(problem), count)
    }

    #[doc(hidden)]
    pub fn paths_of(&self, source: &NoiseSource, count: u64) -> Vec<Vec<[Complex64; 2]>> {
        let white = if let Bath::White(white) = &source.bath { Some(white) } else { None };
        if self.steps != source.times.steps() || white.is_some() != self.method().is_none() {
            return Vec::new();
        }
        let (segments, mut paths) = (source.times.segments(), Vec::new());
        self.visit_paths(white, &source.times, count, |increments| {
            let (mut sums, mut done, mut path) =
                (ByDirection::<Complex64>::default(), 0, Vec::new());
            for segment in &segments {
                for direction in Direction::BOTH {
                    sums[direction] +=
                        increments[direction][done..][..segment.steps].iter().sum::<Complex64>();
                }
                done += segment.steps;
                path.extend(segment.output.map(|_| sums.plus_then_minus()));
            }
            paths.push(path);
        });
        paths
    }

    /// The first step's correlation with later ones, sampled over `count` trajectories and exact.
    pub fn correlations(&self, problem: &Problem, count: u64) -> Result<Vec<Correlation>, Error> {
        let metal = NoiseSource::of(&problem.bound()?).metal()?;
        self.check_suits(&metal, &problem.times)?;
        self.correlations_of(&metal, &problem.times, count)
    }

    /// The same, for the metal and the times that the noise was made from.
    #[doc(hidden)]
    pub fn correlations_of(
        &self,
        metal: &Metal,
        times: &Times,
        count: u64,
    ) -> Result<Vec<Correlation>, Error> {
        let cells = cells(&times.segments());
        let chosen: Vec<usize> = (0..cells.len()).step_by(cells.len().div_ceil(MAX_LAGS)).collect();
        let mut tallies = vec![ByDirection::<Tally>::default(); chosen.len()];
        let white = if let Metal::White(white) = metal { Some(white) } else { None };
        self.visit_paths(white, times, count, |increments| {
            for (tallies, &n) in tallies.iter_mut().zip(&chosen) {
                for direction in Direction::BOTH {
                    let (path, tally) = (&increments[direction], &mut tallies[direction]);
                    let product = path[n].conj() * path[0] / (cells[n].length * cells[0].length);
                    *tally = Tally {
                        sum: tally.sum + product,
                        squares: tally.squares + product.norm_sqr(),
                    };
                }
            }
        });
        let count = count as f64;
        let exact =
            exact_correlations(metal, &chosen.iter().map(|&n| cells[n]).collect::<Vec<_>>())?;
        let correlation =
            |((tallies, &n), exact): ((&ByDirection<Tally>, &usize), ByDirection<Complex64>)| {
                // At lag 0 the product is real, so the real part has all of the variance.
                let parts = if n == 0 { 1.0 } else { 2.0 };
                let variance = |tally: &Tally| {
                    (tally.squares / count - (tally.sum / count).norm_sqr()).max(0.0)
                };
                Correlation {
                    lag: cells[n].middle - cells[0].middle,
                    exact: exact.plus_then_minus(),
                    sampled: tallies.map(|tally| tally.sum / count).plus_then_minus(),
                    stderr: tallies
                        .map(|tally| (variance(tally) / parts / (count - 1.0)).sqrt())
                        .plus_then_minus(),
                }
            };
        Ok(tallies.iter().zip(&chosen).zip(exact).map(correlation).collect())
    }
}

/// c± of the first channel between the first of `cells` and each of them, averaged over both.
fn exact_correlations(metal: &Metal, cells: &[Cell]) -> Result<Vec<ByDirection<Complex64>>, Error> {
    let (first, mut exact) = (cells[0], vec![ByDirection::default(); cells.len()]);
    match metal {
        Metal::White(white) => exact[0] = white.weights().map(|c| (c / first.length).into()),
        Metal::Band(spectrum) => {
            exact.clear();
            for equal in cells.chunk_by(|a, b| a.length == b.length) {
                let at_lag = averaged_correlation(spectrum, [first.length, equal[0].length])?;
                exact.extend(equal.iter().map(|cell| {
                    let components = at_lag(cell.middle - first.middle);
                    ByDirection::new(|direction| {
                        direction.orient(components[spectrum.component(direction, 0, 0)])
                    })
                }));
            }
        }
    }
    Ok(exact)
}

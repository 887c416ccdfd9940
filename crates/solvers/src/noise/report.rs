//! Paths and sampled correlations, for looking at the noise that an ensemble gets.

use holstein_lanes::{Lanes, MAX_WIDTH, Precision};
use holstein_physics::discrete::{ByDirection, Direction, Metal};
use holstein_physics::{Bath, Problem, Times, White};
use num_complex::Complex64;

use super::Noise;
use super::covariance::averaged_correlation;
use super::increments::Increments;
use super::modes::{Cell, cells_before};
use super::source::NoiseSource;
use super::white::WhitePaths;
use super::windows::Windows;
use crate::Error;
use crate::random::batches;

const MAX_LAGS: usize = 256;

/// `E[ξ*(t) ξ(0)]` of the first channel, with ξ averaged over a step. Arrays hold ξ₊, then ξ₋.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Correlation {
    /// The time between the two steps.
    pub lag: f64,
    /// It is worked out from c±.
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
    /// Hands `visit` each of the first `count` trajectories with each of its first `steps` in turn,
    /// and the increments of the first channel. `white` is the bath, if it is white.
    fn visit_paths(
        &self,
        white: Option<&White>,
        times: &Times,
        (count, steps): (u64, usize),
        mut visit: impl FnMut(u64, usize, ByDirection<Complex64>),
    ) {
        let segments = times.segments();
        if let Some(white) = white {
            let lengths = segments
                .iter()
                .flat_map(|segment| std::iter::repeat_n(segment.step, segment.steps));
            for trajectory in 0..count {
                let mut noise = WhitePaths::new(white, self.seed, times).of(trajectory);
                for (step, length) in lengths.clone().take(steps).enumerate() {
                    let unit = noise.whole_step().map(|z| z * length.sqrt());
                    visit(
                        trajectory,
                        step,
                        ByDirection::new(|direction| {
                            unit[direction] * white.weights()[direction].sqrt()
                        }),
                    );
                }
            }
            return;
        }
        let lanes = Lanes::detect(Precision::Double);
        let increments = Increments::new(self, &segments, lanes, Complex64::ONE);
        for batch in batches(0..count, lanes.width()) {
            let mut paths = increments.paths(batch.start);
            for step in 0..steps {
                paths.reach(step);
                let (increments, at) = paths.at(step);
                for (lane, trajectory) in batch.clone().enumerate() {
                    visit(trajectory, step, increments.map(|channels| channels[0].get(at, lane)));
                }
            }
        }
    }

    /// `[W₊, W₋]` of the first channel at each output time, for each of the first `count`
    /// trajectories. There are none if the problem has another kind of bath, or another number
    /// of steps. With leads, they are those of the first.
    pub fn paths(&self, problem: &Problem, count: u64) -> Vec<Vec<[Complex64; 2]>> {
        self.by_metal()[0].paths_of(&NoiseSource::all_of(problem)[0], count)
    }

    #[doc(hidden)]
    pub fn paths_of(&self, source: &NoiseSource, count: u64) -> Vec<Vec<[Complex64; 2]>> {
        let white = if let Bath::White(white) = &source.bath { Some(white) } else { None };
        if self.steps != source.times.steps() || white.is_some() != self.method().is_none() {
            return Vec::new();
        }
        let (mut done, mut steps_to_outputs) = (0, Vec::new());
        for segment in source.times.segments() {
            done += segment.steps;
            steps_to_outputs.extend(segment.output.map(|_| done));
        }
        let at_zero =
            steps_to_outputs.iter().take_while(|&&steps| steps == 0).map(|_| [Complex64::ZERO; 2]);
        let mut paths = vec![at_zero.collect::<Vec<_>>(); count as usize];
        let mut sums = vec![ByDirection::<Complex64>::default(); count as usize];
        self.visit_paths(
            white,
            &source.times,
            (count, self.steps),
            |trajectory, step, increments| {
                let (sum, path) = (&mut sums[trajectory as usize], &mut paths[trajectory as usize]);
                *sum = ByDirection::new(|direction| sum[direction] + increments[direction]);
                if steps_to_outputs[path.len()] == step + 1 {
                    path.push(sum.plus_then_minus());
                }
            },
        );
        paths
    }

    /// The first step's correlation with later ones, sampled over `count` trajectories and exact.
    /// With leads, it is that of the first.
    pub fn correlations(&self, problem: &Problem, count: u64) -> Result<Vec<Correlation>, Error> {
        let (first, metal) =
            (&self.by_metal()[0], NoiseSource::all_of(&problem.bound()?)[0].metal()?);
        first.check_suits(&metal, &problem.times)?;
        first.correlations_of(&metal, &problem.times, count)
    }

    /// The same, for the metal and the times that the noise was made from.
    #[doc(hidden)]
    pub fn correlations_of(
        &self,
        metal: &Metal,
        times: &Times,
        count: u64,
    ) -> Result<Vec<Correlation>, Error> {
        // The correlations of a long run's noise have died away before its first piece fades.
        let cells = cells_before(
            self.windows().map_or(times.duration(), Windows::first_fade),
            &times.segments(),
        );
        let stride = cells.len().div_ceil(MAX_LAGS);
        let chosen: Vec<usize> = (0..cells.len()).step_by(stride).collect();
        let mut tallies = vec![ByDirection::<Tally>::default(); chosen.len()];
        let mut firsts = [ByDirection::<Complex64>::default(); MAX_WIDTH];
        let white = if let Metal::White(white) = metal { Some(white) } else { None };
        self.visit_paths(white, times, (count, cells.len()), |trajectory, n, increments| {
            let first = &mut firsts[trajectory as usize % MAX_WIDTH];
            if n == 0 {
                *first = increments;
            }
            for direction in Direction::BOTH.into_iter().filter(|_| n % stride == 0) {
                let tally = &mut tallies[n / stride][direction];
                let product = increments[direction].conj() * first[direction]
                    / (cells[n].length * cells[0].length);
                *tally =
                    Tally { sum: tally.sum + product, squares: tally.squares + product.norm_sqr() };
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

//! Paths and sampled correlations, for looking at the noise that an ensemble gets.

use std::ops::Range;

use holstein_lanes::{Lanes, Precision};
use holstein_physics::discrete::Side;
use holstein_physics::{Bath, Problem};
use num_complex::Complex64;

use super::modes::averaged_correlation;
use super::{Noise, Sampler, WhiteNoise, cells, spectrum};
use crate::Error;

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

impl Noise {
    /// Hands `visit` the increments of ξ₋ and ξ₊ of each trajectory.
    fn visit_paths(
        &self,
        problem: &Problem,
        trajectories: Range<u64>,
        mut visit: impl FnMut([Vec<Complex64>; 2]),
    ) {
        let segments = problem.times.segments();
        if let Bath::White(white) = &problem.bath {
            let cells = cells(&segments);
            for trajectory in trajectories {
                let mut noise =
                    WhiteNoise::new(white, self.seed, trajectory, problem.times.is_halved());
                let unit: Vec<_> = cells
                    .iter()
                    .map(|cell| noise.whole_step().map(|z| z * cell.1.sqrt()))
                    .collect();
                visit(
                    [(0, white.c_minus), (1, white.c_plus)]
                        .map(|(k, c)| unit.iter().map(|z| z[k] * c.sqrt()).collect()),
                );
            }
            return;
        }
        let lanes = Lanes::detect(Precision::Double);
        let sampler = Sampler::new(self, &segments, lanes, Complex64::ONE);
        for first in trajectories.clone().step_by(lanes.width()) {
            let increments = sampler.increments(first);
            for lane in 0..lanes.width().min((trajectories.end - first) as usize) {
                visit(increments.each_ref().map(|channels| channels[0].lane(lane)));
            }
        }
    }

    /// `[W₊, W₋]` of the first channel at each output time, for each of the first `count` trajectories.
    pub fn paths(&self, problem: &Problem, count: u64) -> Vec<Vec<[Complex64; 2]>> {
        let (segments, mut paths) = (problem.times.segments(), Vec::new());
        self.visit_paths(problem, 0..count, |increments| {
            let (mut sums, mut done, mut path) = ([Complex64::ZERO; 2], 0, Vec::new());
            for segment in &segments {
                sums = [0, 1].map(|k| {
                    sums[k]
                        + increments[1 - k][done..done + segment.steps].iter().sum::<Complex64>()
                });
                done += segment.steps;
                path.extend(segment.output.map(|_| sums));
            }
            paths.push(path);
        });
        paths
    }

    /// The first step's correlation with later ones, sampled over `count` trajectories and exact.
    pub fn correlations(&self, problem: &Problem, count: u64) -> Result<Vec<Correlation>, Error> {
        let cells = cells(&problem.times.segments());
        let chosen: Vec<usize> = (0..cells.len()).step_by(cells.len().div_ceil(MAX_LAGS)).collect();
        let mut sums = vec![[(Complex64::ZERO, 0.0); 2]; chosen.len()];
        self.visit_paths(problem, 0..count, |increments| {
            for (sums, &n) in sums.iter_mut().zip(&chosen) {
                for (sum, increments) in sums.iter_mut().zip(increments.iter().rev()) {
                    let product = increments[n].conj() * increments[0] / (cells[n].1 * cells[0].1);
                    *sum = (sum.0 + product, sum.1 + product.norm_sqr());
                }
            }
        });
        let (spectrum, count) = (spectrum(problem)?, count as f64);
        let (mut correlations, mut averaged) = (Vec::new(), None);
        for (sums, &n) in sums.iter().zip(&chosen) {
            let (lag, step) = (cells[n].0 - cells[0].0, cells[n].1);
            let mut exact = [Complex64::ZERO; 2];
            if let Some(spectrum) = &spectrum {
                let current = averaged.take().filter(|(made_for, _)| *made_for == step);
                let (_, at) = averaged.insert(match current {
                    Some(current) => current,
                    None => (step, averaged_correlation(spectrum, [cells[0].1, step])?),
                });
                exact = [Side::Empty, Side::Filled].map(|side| side.orient(at(lag)[side as usize]));
            } else if let (Bath::White(white), 0) = (&problem.bath, n) {
                exact = [white.c_plus, white.c_minus].map(|c| (c / step).into());
            }
            let sampled = sums.map(|(sum, _)| sum / count);
            let variance = |k: usize| (sums[k].1 / count - sampled[k].norm_sqr()).max(0.0);
            // At lag 0 the product is real, so the real part has all of the variance.
            let parts = if n == 0 { 1.0 } else { 2.0 };
            let stderr = [0, 1].map(|k| (variance(k) / parts / (count - 1.0)).sqrt());
            correlations.push(Correlation { lag, exact, sampled, stderr });
        }
        Ok(correlations)
    }
}

//! The series that is fitted, and how its errors carry over to the fit.
//!
//! An ensemble's errors at different times are correlated, since they come from the same
//! trajectories. A fit that took them for independent would understate its own error several times
//! over.

use holstein_numerics::{Decay, Fitted};
use holstein_solvers::Cost;
use holstein_solvers::accuracy::{Average, Draws};

use super::FEWEST_OUTPUTS;
use crate::stages::series::{self, Curve};
use crate::table::row;
use crate::task::{Estimator, Failure, JobContext, Output, Recipe, Sampling};

/// Some of an ensemble's trajectories, at every output.
pub(super) struct Replay {
    draws: Vec<Draws>,
    estimator: Estimator,
}

impl Replay {
    /// A few chunks' worth, which gives the correlations to about a tenth.
    fn size(sampling: &Sampling) -> u64 {
        let by_memory =
            4e6 / (sampling.recipe.outputs().len() * sampling.recipe.names().count()) as f64;
        (4 * sampling.chunk_size).min(by_memory as u64).clamp(64, 512)
    }

    pub fn cost(sampling: &Sampling) -> Cost {
        let mut cost = sampling.cost;
        cost.seconds *= Self::size(sampling).min(sampling.most()) as f64;
        cost
    }

    /// The ensemble has so many `trajectories`.
    pub fn new(
        context: &JobContext,
        trajectories: u64,
        estimator: Estimator,
    ) -> Result<Self, Failure> {
        let task = context.input_task(1);
        let sampling = task.job.sampling().expect("statistics read an ensemble");
        let (ensemble, outputs) =
            (JobContext { task, ..*context }.ensemble(sampling)?, sampling.recipe.outputs().len());
        let chunk = ensemble.run(
            0..Self::size(sampling).min(trajectories),
            &Vec::from_iter(0..outputs),
            context.control,
        )?;
        let mut draws = vec![Draws::default(); outputs];
        chunk.samples.into_iter().for_each(|sample| draws[sample.output].push(sample));
        Ok(Self { draws, estimator })
    }
}

/// One observable on its way to a limit.
#[derive(Clone)]
pub(super) struct Approach {
    pub times: Vec<f64>,
    pub means: Vec<f64>,
    /// 0 if there are none.
    pub stderrs: Vec<f64>,
    /// The numerical errors. The list is empty if they were not estimated.
    errors: Vec<f64>,
    /// The parts of those that are surely no chance of a pilot.
    pub proven: Vec<f64>,
    /// By time, it holds each replayed trajectory's share in the sampling error. The list is empty
    /// without an ensemble.
    influences: Vec<Vec<f64>>,
}

impl Approach {
    pub fn new(
        series: &Output,
        recipe: &Recipe,
        observable: usize,
        estimator: &str,
        replay: Option<&Replay>,
    ) -> Result<Self, Failure> {
        let measured = &recipe.problem.observables[observable];
        let Curve { means, errors: stderrs } = series::curve(series, &measured.name, estimator)?;
        let errors =
            series.table("series")?.select("error", &row!(observable = &*measured.name, estimator));
        let influences = replay.iter().flat_map(|replay| {
            let average = match replay.estimator {
                Estimator::Weighted => Average::physical(&measured.quantity),
                Estimator::Unweighted => Average::Unweighted,
            };
            replay.draws.iter().map(move |draws| draws.influences(average, observable))
        });
        Ok(Self {
            times: recipe.outputs().to_vec(),
            means,
            stderrs,
            proven: errors.clone(),
            errors,
            influences: influences.collect(),
        })
    }

    /// Leaves out its outputs before the `first`.
    pub fn from(&self, first: usize) -> Self {
        let rest = |list: &[f64]| list.iter().skip(first).copied().collect();
        Self {
            times: rest(&self.times),
            means: rest(&self.means),
            stderrs: rest(&self.stderrs),
            errors: rest(&self.errors),
            proven: rest(&self.proven),
            influences: self.influences.iter().skip(first).cloned().collect(),
        }
    }

    /// Leaves out its first half lifetime, or else its first third. An exponential has the same
    /// rate there.
    pub fn later(&self, fit: &Decay) -> Self {
        let (start, end) = (self.times[0], self.times[self.times.len() - 1]);
        let cut = start + (0.5 / fit.rate.value).min((end - start) / 3.0);
        self.from(
            self.times.partition_point(|&t| t < cut).min(self.times.len() + 2 - FEWEST_OUTPUTS),
        )
    }

    pub fn fit(&self, limit: Option<f64>) -> Option<Decay> {
        let stands_out = |fit: &Decay| {
            let typical_stderr = self.stderrs.iter().sum::<f64>() / self.stderrs.len() as f64;
            fit.amplitude.abs() > (3.0 * typical_stderr).max(1e-11 * fit.limit.value.abs())
        };
        Decay::fit(&self.times, &self.means, limit).filter(stands_out)
    }

    /// NaN without an ensemble. The replay gives only the correlations, since the whole ensemble
    /// knows the sizes better.
    pub fn stderr(&self, fitted: &Fitted) -> f64 {
        let Some(first) = self.influences.first() else { return f64::NAN };
        let (mut totals, mut unseen) = (vec![0.0; first.len()], 0.0);
        for ((slope, stderr), influences) in
            fitted.slopes.iter().zip(&self.stderrs).zip(&self.influences)
        {
            let size = influences.iter().map(|influence| influence * influence).sum::<f64>().sqrt();
            if size > 0.0 {
                totals
                    .iter_mut()
                    .zip(influences)
                    .for_each(|(total, influence)| *total += slope * stderr * influence / size);
            } else {
                // None of the replayed trajectories differs from the others here, so the worst is
                // assumed.
                unseen += (slope * stderr).abs();
            }
        }
        totals.iter().map(|total| total * total).sum::<f64>().sqrt() + unseen
    }

    /// The most that the numerical errors can move it by, or NaN if they are unknown.
    pub fn error(&self, fitted: &Fitted) -> f64 {
        moved_by(&self.errors, fitted)
    }

    /// The same for those that are proven.
    pub fn proven_error(&self, fitted: &Fitted) -> f64 {
        moved_by(&self.proven, fitted)
    }
}

fn moved_by(errors: &[f64], fitted: &Fitted) -> f64 {
    let parts = fitted.slopes.iter().zip(errors).map(|(slope, error)| (slope * error).abs());
    parts.reduce(|sum, part| sum + part).unwrap_or(f64::NAN)
}

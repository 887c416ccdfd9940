//! How far a rerun is from the baseline.

use holstein_physics::{Problem, Quantity};
use holstein_solvers::Sums;

use crate::stages::series;
use crate::task::{Estimator, Failure, JobContext, Output, Samples};

/// Of one observable at one output.
pub(super) struct Change {
    pub output: usize,
    pub size: f64,
    /// The standard error of `size`.
    pub uncertainty: f64,
    /// The standard error of the result that is being checked.
    pub stderr: f64,
}

pub(super) enum Baseline {
    Deterministic(Output),
    Sampled { result: Sums, samples: Vec<Samples>, trajectories: u64 },
}

fn samples_of(
    context: &JobContext,
    input: usize,
    trajectories: u64,
) -> Result<Vec<Samples>, Failure> {
    let sampling =
        context.input_task(input).job.sampling().expect("an ensemble is rerun as an ensemble");
    Ok(sampling.samples(context.cache, trajectories)?)
}

/// The `weighted` estimate, and each trajectory's share of its error.
fn influences(problem: &Problem, samples: &Samples, observable: usize) -> (f64, Vec<f64>) {
    let is_norm = matches!(problem.observables[observable].quantity, Quantity::Norm);
    let shift =
        if is_norm { 0.0 } else { samples.log_weights.iter().copied().fold(f64::MIN, f64::max) };
    let pairs = || {
        samples.log_weights.iter().map(|log| (log - shift).exp()).zip(&samples.values[observable])
    };
    // The norm is a plain mean of weight times value; every other observable is a ratio.
    let share = |weight: f64| if is_norm { 1.0 } else { weight };
    let total: f64 = pairs().map(|(weight, _)| share(weight)).sum();
    let mean = pairs().map(|(weight, value)| weight * value).sum::<f64>() / total;
    (mean, pairs().map(|(weight, value)| (weight * value - share(weight) * mean) / total).collect())
}

impl Baseline {
    pub fn new(context: &JobContext, trajectories: u64) -> Result<Self, Failure> {
        Ok(match trajectories {
            0 => Self::Deterministic(context.input(1)?),
            _ => Self::Sampled {
                result: context.input(0)?.data()?,
                samples: samples_of(context, 1, trajectories)?,
                trajectories,
            },
        })
    }

    /// For each observable, the change of the rerun `input` at each of `outputs`.
    pub fn changes(
        &self,
        context: &JobContext,
        input: usize,
        outputs: &[usize],
    ) -> Result<Vec<Vec<Change>>, Failure> {
        let problem = &context
            .task
            .recipe
            .as_ref()
            .expect("a convergence check has its solver's recipe")
            .problem;
        match self {
            Self::Deterministic(baseline) => {
                let rerun = context.input(input)?;
                let changes = problem.observables.iter().map(|observable| {
                    let [before, after] = [baseline, &rerun].map(|output| {
                        series::curve(output, &observable.name, series::DETERMINISTIC)
                    });
                    let (before, after) = (before?.means, after?.means);
                    Ok(outputs
                        .iter()
                        .map(|&output| Change {
                            output,
                            size: after[output] - before[output],
                            uncertainty: 0.0,
                            stderr: 0.0,
                        })
                        .collect())
                });
                changes.collect()
            }
            Self::Sampled { result, samples, trajectories } => {
                let rerun = samples_of(context, input, *trajectories)?;
                let change = |observable: usize, index: usize| {
                    let [(before, ours), (after, theirs)] = [&samples[index], &rerun[index]]
                        .map(|samples| influences(problem, samples, observable));
                    let uncertainty =
                        ours.iter().zip(theirs).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
                    let stderr = Estimator::Weighted
                        .estimate(problem, result, outputs[index], observable)
                        .stderr;
                    Change { output: outputs[index], size: after - before, uncertainty, stderr }
                };
                Ok((0..problem.observables.len())
                    .map(|observable| {
                        (0..outputs.len()).map(|index| change(observable, index)).collect()
                    })
                    .collect())
            }
        }
    }
}

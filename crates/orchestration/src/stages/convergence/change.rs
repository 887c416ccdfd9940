//! How far a rerun is from the baseline.

use holstein_physics::Problem;
use holstein_solvers::Sums;
use holstein_solvers::accuracy::{self, Average, Difference, Draws, Span};

use crate::stages::series;
use crate::task::{Estimator, Failure, JobContext, Output, Point};

/// How one observable has changed at one output.
pub(super) struct Change {
    pub output: usize,
    /// In a spectrum, the index of the energy.
    pub point: usize,
    pub size: f64,
    /// The standard error of `size`.
    pub uncertainty: f64,
    /// The standard error of the result that is being checked.
    pub stderr: f64,
}

pub(super) enum Baseline {
    Deterministic(Output),
    Sampled { result: Sums, samples: Vec<Draws>, trajectories: u64 },
}

fn samples_of(
    context: &JobContext,
    input: usize,
    trajectories: u64,
) -> Result<Vec<Draws>, Failure> {
    let sampling =
        context.input_task(input).job.sampling().expect("an ensemble is rerun as an ensemble");
    Ok(sampling.samples(context.cache, trajectories)?)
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

    /// How far each observable moves.
    pub fn scales(&self, problem: &Problem) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Deterministic(output) => series::scales(output, problem, series::DETERMINISTIC),
            Self::Sampled { result, .. } => {
                let span = |observable: usize| {
                    let points = (0..problem.times.outputs().len()).map(|output| {
                        Estimator::Weighted.estimate(problem, result, output, observable)
                    });
                    points.fold(Span::EMPTY, |span, Point { mean, stderr, .. }| {
                        span.include(mean, stderr)
                    })
                };
                Ok(accuracy::scales(
                    problem,
                    &(0..problem.observables.len()).map(span).collect::<Vec<_>>(),
                ))
            }
        }
    }

    /// For each observable of these `names`, it gives the changes of the rerun `input`. An ensemble
    /// has them at its `outputs`.
    pub fn changes(
        &self,
        context: &JobContext,
        input: usize,
        names: &[String],
        outputs: &[usize],
    ) -> Result<Vec<Vec<Change>>, Failure> {
        let recipe =
            context.task.recipe.as_ref().expect("a convergence check has its solver's recipe");
        let problem = &recipe.problem;
        match self {
            Self::Deterministic(baseline) => {
                let rerun = context.input(input)?;
                let changes = names.iter().map(|name| {
                    let [before, after] = [baseline, &rerun]
                        .map(|output| series::curve(output, name, series::DETERMINISTIC));
                    let sizes = after?
                        .means
                        .into_iter()
                        .zip(before?.means)
                        .map(|(after, before)| after - before);
                    // A steady state has one output, at which a spectrum has all its energies.
                    let change = |(place, size)| {
                        let (output, point) =
                            if problem.times.is_steady() { (0, place) } else { (place, 0) };
                        Change { output, point, size, uncertainty: 0.0, stderr: 0.0 }
                    };
                    Ok(sizes.enumerate().map(change).collect())
                });
                changes.collect()
            }
            Self::Sampled { result, samples, trajectories } => {
                let rerun = samples_of(context, input, *trajectories)?;
                let change = |observable: usize, index: usize| {
                    let average = Average::physical(&problem.observables[observable].quantity);
                    let Difference { size, doubt } =
                        rerun[index].difference_from(&samples[index], average, observable);
                    let stderr = Estimator::Weighted
                        .estimate(problem, result, outputs[index], observable)
                        .stderr;
                    Change { output: outputs[index], point: 0, size, uncertainty: doubt, stderr }
                };
                Ok(names
                    .iter()
                    .filter_map(|name| recipe.place_of(name))
                    .map(|observable| {
                        (0..outputs.len()).map(|index| change(observable, index)).collect()
                    })
                    .collect())
            }
        }
    }
}

//! `statistics`: an ensemble's means with their errors, and its distributions.

use holstein_physics::Invalid;
use holstein_solvers::{Cost, Distribution, Sums, Warning};

use super::series::{self, ESTIMATORS};
use super::{Bench, Draft, Failure, Input, Job, Output, Products, Sampling, StageKind, algorithms};
use crate::Error;
use crate::cache::{Cache, Notes};
use crate::plan::Context;
use crate::spec::Fields;
use crate::spec::schema::{Key, Kind, Shape};
use crate::table::{Table, row};

pub(super) static KIND: StageKind = StageKind::new(
    Kind {
        name: "statistics",
        doc: "Both averages of an ensemble with their errors, and histograms and shapes at its `samples_at`.",
        keys: &[&[
            Key::new("of", Shape::Text, "An `ensemble` or `classical` stage."),
            Key::number("bins", "The number of bins in a histogram.").default("40"),
        ]],
    },
    Products::Tables(&["series", "histogram", "shape", "density"]),
    draft,
);

fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let bins = context.reader.count(fields, "bins", 10_000);
    let (id, task) = context.input(fields, "of", &["ensemble", "classical"])?;
    let sampling = task.job.sampling()?;
    let histograms = ESTIMATORS.len() * sampling.samples_at.len() * sampling.recipe.names().count();
    let mut settings = std::mem::take(&mut context.reader.settings);
    algorithms::STATISTICS.record(&mut settings);
    Some(Draft::new(
        &KIND,
        Statistics { bins: bins? as usize, histograms },
        settings,
        vec![Input::Existing(id, task.key)],
        task.recipe.clone(),
    ))
}

struct Statistics {
    bins: usize,
    /// One for each estimator, observable and time with samples.
    histograms: usize,
}

/// Every trajectory at one output.
#[derive(Clone, Default)]
pub(super) struct Samples {
    pub log_weights: Vec<f64>,
    /// By observable.
    pub values: Vec<Vec<f64>>,
}

/// An ensemble's samples at each of its `samples_at`.
pub(super) fn samples(
    sampling: &Sampling,
    cache: &Cache,
    trajectories: u64,
) -> Result<Vec<Samples>, Error> {
    let empty = Samples {
        log_weights: Vec::new(),
        values: vec![Vec::new(); sampling.recipe.names().count()],
    };
    let mut all = vec![empty; sampling.samples_at.len()];
    for chunk in sampling.load(cache, trajectories) {
        for sample in chunk?.samples {
            let samples =
                &mut all[sampling.samples_at.partition_point(|&output| output < sample.output)];
            samples.log_weights.push(sample.log_weight);
            samples
                .values
                .iter_mut()
                .zip(sample.values)
                .for_each(|(column, value)| column.push(value));
        }
    }
    Ok(all)
}

fn low_ess(sums: &Sums, outputs: &[f64]) -> (f64, Option<Warning>) {
    let sizes = outputs.iter().enumerate().map(|(output, &t)| (sums.weighted(output, 0).ess, t));
    let ((ess, t), count) =
        (sizes.fold((f64::MAX, 0.0), |a, b| if b.0 < a.0 { b } else { a }), sums.count() as f64);
    let message = format!(
        "a few trajectories carry the weight: the effective sample size is {ess:.0} of {count} at t = {}, so `weighted` \
         means and their errors are unreliable; with a physical white bath use `unraveling: normalized`, and otherwise \
         shorten the run or add trajectories",
        series::shortened(t)
    );
    (
        ess,
        (ess < (count / 2.0).min(100.0).max(count / 100.0))
            .then(|| Warning::new("low-ess", message)),
    )
}

impl Statistics {
    fn describe(
        &self,
        labels: (f64, &str, &str),
        distribution: &Distribution,
        histogram: &mut Table,
        shapes: &mut Table,
    ) {
        let ((t, observable, estimator), shape) = (labels, distribution.shape());
        let labels = row!(t: t, observable: observable, estimator: estimator);
        let (edges, contents) = distribution.histogram(self.bins);
        for (edges, (probability, count)) in edges.windows(2).zip(contents) {
            let density = probability / (edges[1] - edges[0]);
            histogram.push(labels.into_iter().chain(row!(left: edges[0], right: edges[1], density: density, probability: probability, count: count)));
        }
        let [q05, q25, q50, q75, q95] =
            [0.05, 0.25, 0.5, 0.75, 0.95].map(|probability| distribution.quantile(probability));
        shapes.push(labels.into_iter().chain(row!(
            mean: shape.mean, std: shape.std, skewness: shape.skewness, excess_kurtosis: shape.excess_kurtosis,
            q05: q05, q25: q25, q50: q50, q75: q75, q95: q95, ess: shape.ess, jarque_bera: shape.jarque_bera, normality_p: shape.normality_p,
        )));
    }
}

impl Job for Statistics {
    fn check_size(&self, memory: f64) -> Result<(), Invalid> {
        let mut cost = Cost::default();
        cost.bytes = 200.0 * self.bins as f64 * self.histograms as f64;
        let fits = cost.fit_in(memory, "use fewer `bins`, or fewer `samples_at` in the ensemble");
        fits.map_err(|invalid| Invalid::new("bins", invalid.message))
    }

    fn run(&self, bench: &Bench) -> Result<(Notes, Output), Failure> {
        let sampling = bench.input_task(0).job.sampling().expect("statistics read an ensemble");
        let (recipe, sums) = (&sampling.recipe, bench.input(0)?.data::<Sums>()?);
        let (mut histogram, mut shapes) = (Table::new("histogram"), Table::new("shape"));
        for (samples, &output) in
            samples(sampling, bench.cache, sums.count())?.iter().zip(&sampling.samples_at)
        {
            for (name, values) in recipe.names().zip(&samples.values) {
                for (&estimator, weighting) in ESTIMATORS.iter().zip([1.0, 0.0]) {
                    let weighted = values
                        .iter()
                        .zip(&samples.log_weights)
                        .map(|(&value, log_weight)| (value, weighting * log_weight));
                    self.describe(
                        (recipe.outputs()[output], name, estimator),
                        &Distribution::new(weighted),
                        &mut histogram,
                        &mut shapes,
                    );
                }
            }
        }
        let point = |estimator: &str, output, observable| {
            series::estimate(&recipe.problem, &sums, estimator, output, observable)
        };
        let (ess, warning) = low_ess(&sums, recipe.outputs());
        let mut headline = series::headline(&recipe.problem, |output, observable| {
            point("weighted", output, observable)
        });
        if ess < 0.999 * sums.count() as f64 {
            let unweighted = series::headline(&recipe.problem, |output, observable| {
                point("unweighted", output, observable)
            });
            headline += &format!(
                " (effective size {ess:.0}); unweighted{}",
                unweighted.trim_start_matches(|letter| letter != ':')
            );
        }
        let notes = Notes {
            headline,
            warnings: warning.into_iter().collect(),
            details: vec![("min_ess".into(), ess)],
            ..Notes::default()
        };
        let density = series::density(&recipe.problem, |output| sums.density(output));
        Ok((
            notes,
            Output::of([
                series::series(&recipe.problem, ESTIMATORS, point),
                histogram,
                shapes,
                density,
            ]),
        ))
    }
}

//! `statistics`: an ensemble's means with their errors, and its distributions.

use holstein_physics::units::TIME;
use holstein_physics::{Invalid, Problem};
use holstein_solvers::equation::Algorithm;
use holstein_solvers::{Cost, Distribution, Sse, Sums, Warning, WarningCode};

use super::series;
use crate::cache::Notes;
use crate::numbers::shortened;
use crate::spec::Fields;
use crate::spec::schema::{Key, Shape};
use crate::table::{Table, row};
use crate::task::{
    Context, Draft, Estimator, Failure, Input, Job, JobContext, Output, Part, Products, Role,
    StageKind,
};

const ALGORITHM: Algorithm = Algorithm { name: "statistics", version: 2 };

pub(super) static KIND: StageKind = StageKind {
    name: "statistics",
    doc: "It gives both averages of an ensemble with their errors, and its distributions at the \
          times in `samples_at`.",
    keys: &[&[
        Key::new("of", Shape::Stage, "The `ensemble` or `classical` stage to average."),
        Key::number("bins", "The number of bins in a histogram.").default(40.0),
    ]],
    role: Role::Statistics,
    products: Products::Tables(&["series", "histogram", "shape", "density"]),
};

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let bins = context.reader.count(fields, "bins", 10_000);
    let (id, task) = context.input(fields, "of", &[Role::Trajectories])?;
    let sampling = task.job.sampling()?;
    let histograms =
        Estimator::WORDS.len() * sampling.samples_at.len() * sampling.recipe.names().count();
    let job = Statistics {
        bins: bins? as usize,
        histograms: Cost::of_memory(200.0 * bins? as f64 * histograms as f64),
        samples: sampling.cost_of_samples(),
    };
    let inputs = [id].into_iter().chain(task.part(Part::Pilot, context.tasks));
    let inputs = inputs.map(|id| Input::Existing(id, context.tasks[id].key)).collect();
    Some(
        Draft::new(&KIND, job, context.settings_for(ALGORITHM), inputs).of_solver(&sampling.recipe),
    )
}

struct Statistics {
    bins: usize,
    /// This is the cost of a histogram for each estimator, observable and time with samples.
    histograms: Cost,
    samples: Cost,
}

pub(super) fn low_ess(sums: &Sums, problem: &Problem) -> (f64, Option<Warning>) {
    let remedy = match Sse::can_be_normalized(&problem.bath) {
        true => "give the ensemble `unraveling: normalized`, with which every weight is 1",
        false => {
            "shorten the run, add trajectories, or use `convention: physical` with `unraveling: \
             normalized`"
        }
    };
    let sizes = problem
        .times
        .outputs()
        .iter()
        .enumerate()
        .map(|(output, &t)| (sums.weighted(output, 0).ess, t));
    let ((ess, t), count) =
        (sizes.fold((f64::MAX, 0.0), |a, b| if b.0 < a.0 { b } else { a }), sums.count() as f64);
    let message = format!(
        "a few trajectories carry the weight: the effective sample size is {ess:.0} of {count} at \
         t = {}, so `weighted` means and their errors are unreliable; {remedy}",
        TIME.of(shortened(t))
    );
    (
        ess,
        (ess < (count / 2.0).min(100.0).max(count / 100.0))
            .then(|| WarningCode::LowEss.warn(message)),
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
        let labels = row!(t, observable, estimator);
        let (edges, contents) = distribution.histogram(self.bins);
        let bins = edges.windows(2).zip(distribution.stderrs(&contents));
        for ((edges, probability_stderr), (probability, count)) in bins.zip(contents) {
            let density = probability / (edges[1] - edges[0]);
            histogram.push(labels.into_iter().chain(row!(
                left = edges[0],
                right = edges[1],
                density,
                probability,
                count,
                probability_stderr
            )));
        }
        let [q05, q25, q50, q75, q95] =
            [0.05, 0.25, 0.5, 0.75, 0.95].map(|probability| distribution.quantile(probability));
        shapes.push(labels.into_iter().chain(row!(
            mean = shape.mean,
            std = shape.std,
            skewness = shape.skewness,
            excess_kurtosis = shape.excess_kurtosis,
            q05,
            q25,
            q50,
            q75,
            q95,
            ess = shape.ess,
            jarque_bera = shape.jarque_bera,
            normality_p = shape.normality_p
        )));
    }
}

impl Job for Statistics {
    fn check_size(&self, memory: f64) -> Result<(), Invalid> {
        let fits = self
            .histograms
            .fit_in(memory, "use fewer `bins`, or fewer `samples_at` in the ensemble");
        fits.map_err(|invalid| Invalid::new("bins", invalid.message))
    }

    fn local_cost(&self) -> Cost {
        let mut cost = self.samples;
        cost.bytes += self.histograms.bytes;
        cost
    }

    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let sampling = context.input_task(0).job.sampling().expect("statistics read an ensemble");
        let (recipe, sums) = (&sampling.recipe, context.input(0)?.data::<Sums>()?);
        let (mut histogram, mut shapes) = (Table::new("histogram"), Table::new("shape"));
        for (samples, &output) in
            sampling.samples(context.cache, sums.count())?.iter().zip(&sampling.samples_at)
        {
            for (name, values) in recipe.names().zip(&samples.values) {
                for &(word, estimator) in Estimator::WORDS {
                    let weighted =
                        values.iter().zip(&samples.log_weights).map(|(&value, &log_weight)| {
                            match estimator {
                                Estimator::Weighted => (value, log_weight),
                                Estimator::Unweighted => (value, 0.0),
                            }
                        });
                    self.describe(
                        (recipe.outputs()[output], name, word),
                        &Distribution::new(weighted),
                        &mut histogram,
                        &mut shapes,
                    );
                }
            }
        }
        let point = |estimator: Estimator, output, observable| {
            estimator.estimate(&recipe.problem, &sums, output, observable)
        };
        let (ess, warning) = low_ess(&sums, &recipe.problem);
        let mut headline = series::headline(&recipe.problem, |output, observable| {
            point(Estimator::Weighted, output, observable)
        });
        if ess < 0.999 * sums.count() as f64 {
            let unweighted = series::headline(&recipe.problem, |output, observable| {
                point(Estimator::Unweighted, output, observable)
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
        let mut series = series::series(&recipe.problem, Estimator::WORDS, point);
        if let Some(estimate) = context.error_estimate()? {
            series::add_errors(&mut series, &recipe.problem, &estimate);
        }
        Ok((notes, Output::of([series, histogram, shapes, density])))
    }
}

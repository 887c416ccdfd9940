//! `rate`: the rate and the lifetime with which an observable approaches its limit.

mod constants;
mod curve;
mod doubts;

use std::sync::Arc;

use holstein_numerics::Decay;
use holstein_physics::Quantity;
use holstein_physics::units::{RATE, TIME};
use holstein_solvers::Cost;
use holstein_solvers::equation::Algorithm;

use super::series;
use crate::blocks;
use crate::cache::Notes;
use crate::numbers::with_error;
use crate::spec::schema::{Key, Shape, TEXTS};
use crate::spec::{Fields, Reader};
use crate::table::{Table, row};
use crate::task::Part;
use crate::task::{
    Context, Draft, Estimator, Failure, Input, Job, JobContext, Output, Products, Recipe, Role,
    StageKind,
};
use constants::RateConstants;
pub(super) use constants::is_population;
use curve::{Approach, Replay};

const ALGORITHM: Algorithm = Algorithm { name: "rate", version: 1 };

/// Three numbers are fitted, and the fit is checked on the later points.
const FEWEST_OUTPUTS: usize = 6;

pub(super) static KIND: StageKind = StageKind {
    name: "rate",
    doc: "It fits limit + amplitude·exp(-rate·t) to observables, and gives each rate and lifetime \
          with its errors. A population also gets the rate constants `forward` and `backward`.",
    keys: &[&[
        Key::new("of", Shape::Stage, "The `statistics` or `master` stage whose series is fitted."),
        Key::new("observable", TEXTS, "The observables to fit."),
        Key::number(
            "from",
            "The first time that is fitted. A later one leaves out a fast beginning.",
        )
        .default(0.0),
        Key::number(
            "limit",
            "The value that is approached, if it is known. It is fitted unless it is given.",
        ),
        series::ESTIMATOR,
    ]],
    role: Role::Rates,
    products: Products::Tables(&["rates"]),
};

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let (id, task) = context.input(fields, "of", &[Role::Solution, Role::Statistics])?;
    let (reader, recipe) = (&mut context.reader, task.recipe.as_ref()?);
    let observables = blocks::chosen_observables(
        reader,
        fields,
        "observable",
        &recipe.names().collect::<Vec<_>>(),
    );
    let (from, limit) =
        (reader.size(fields, "from"), reader.optional(fields, "limit", Reader::number));
    let estimator = reader.choice(fields, "estimator", Estimator::WORDS);
    let first =
        recipe.outputs().partition_point(|&t| from.is_some_and(|from| t < from * (1.0 - 1e-9)));
    let count = recipe.outputs().len() - first;
    if count < FEWEST_OUTPUTS {
        let message = format!(
            "a fit needs {FEWEST_OUTPUTS} outputs, and there are {count} from this time on; raise \
             the solver's `time.outputs`, or lower `from`"
        );
        return reader.refuse(fields.place_of("from"), message);
    }
    let (mut inputs, mut replay) = (vec![id], None);
    if task.kind.role == Role::Statistics {
        let ensemble = &context.tasks[task.inputs[0]];
        let noise =
            ensemble.inputs.iter().filter(|&&input| context.tasks[input].kind.role == Role::Noise);
        inputs.extend([task.inputs[0]].iter().chain(noise));
        replay = ensemble.job.sampling().map(Replay::cost);
    } else {
        reader.forbid(fields, "estimator", "to a deterministic stage");
    }
    let job = Rates {
        recipe: recipe.clone(),
        observables: observables?,
        first,
        limit: limit?,
        estimator: estimator?,
        replay,
    };
    // Other fits keep the keys that they have in stored caches.
    if job.has_a_population() || recipe.problem.is_damped() {
        inputs.extend(task.part(Part::Pilot, context.tasks));
    }
    let inputs = inputs.into_iter().map(|id| Input::Existing(id, context.tasks[id].key)).collect();
    let mut settings = context.settings_for(ALGORITHM);
    if job.has_a_population() {
        settings.record_version(constants::ALGORITHM);
    }
    Some(Draft::new(&KIND, job, settings, inputs).of_solver(recipe))
}

/// Its inputs are the series and, if that is of an ensemble, the ensemble and any noise and pilot.
struct Rates {
    recipe: Arc<Recipe>,
    observables: Vec<usize>,
    /// The first output that is fitted.
    first: usize,
    limit: Option<f64>,
    estimator: Estimator,
    /// What it takes to replay some of an ensemble's trajectories.
    replay: Option<Cost>,
}

impl Rates {
    fn is_population(&self, observable: usize) -> bool {
        let problem = &self.recipe.problem;
        is_population(problem, &problem.observables[observable].quantity)
    }

    /// The probability that has been absorbed or stopped by the end.
    fn lost(&self, series: &Output, estimator: &str) -> Result<f64, Failure> {
        let all = self.recipe.problem.observables.iter();
        all.filter(|own| matches!(own.quantity, Quantity::Absorbed(_) | Quantity::Stopped))
            .map(|own| Ok(series::curve(series, &own.name, estimator)?.means.pop().unwrap_or(0.0)))
            .sum()
    }

    fn has_a_population(&self) -> bool {
        self.observables.iter().any(|&observable| self.is_population(observable))
    }
}

impl Job for Rates {
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let series = context.input(0)?;
        let replay = self
            .replay
            .map(|_| Replay::new(context, series::trajectories(&series)?, self.estimator))
            .transpose()?;
        let estimator =
            if replay.is_some() { self.estimator.word() } else { series::DETERMINISTIC };
        let (estimate, lost) = (context.error_estimate()?, self.lost(&series, estimator)?);
        let (mut table, mut notes, mut headlines) =
            (Table::new("rates"), Notes::default(), Vec::new());
        for &observable in &self.observables {
            let name = self.recipe.problem.observables[observable].name.as_str();
            let mut whole =
                Approach::new(&series, &self.recipe, observable, estimator, replay.as_ref())?;
            if let Some(estimate) = &estimate {
                let before = if self.estimator == Estimator::Weighted {
                    0
                } else {
                    self.recipe.problem.observables.len()
                };
                whole.proven = whole
                    .times
                    .iter()
                    .map(|&time| estimate.proven_at(time, before + observable))
                    .collect();
            }
            let approach = whole.from(self.first);
            let fit = approach.fit(self.limit);
            notes.warnings.extend(doubts::warning(name, &approach, fit.as_ref(), self.limit));
            let of_fit = |number: &dyn Fn(&Decay) -> f64| fit.as_ref().map_or(f64::NAN, number);
            let (rate, limit) = (of_fit(&|fit| fit.rate.value), of_fit(&|fit| fit.limit.value));
            let [stderr, limit_stderr] = [
                of_fit(&|fit| approach.stderr(&fit.rate)),
                of_fit(&|fit| approach.stderr(&fit.limit)),
            ];
            let [error, limit_error] = [
                of_fit(&|fit| approach.error(&fit.rate)),
                of_fit(&|fit| approach.error(&fit.limit)),
            ];
            let later_rate = of_fit(&|fit| {
                approach.later(fit).fit(self.limit).map_or(f64::NAN, |later| later.rate.value)
            });
            let row = row!(
                observable = name,
                estimator,
                rate,
                rate_stderr = stderr,
                rate_error = error,
                lifetime = 1.0 / rate,
                lifetime_stderr = stderr / (rate * rate),
                lifetime_error = error / (rate * rate),
                limit,
                limit_stderr,
                limit_error,
                amplitude = of_fit(&|fit| fit.amplitude),
                later_rate
            );
            let has_constants =
                self.is_population(observable) && constants::is_closed(&approach, lost);
            let constants = RateConstants::new(&approach, fit.as_ref().filter(|_| has_constants));
            notes.warnings.extend(
                self.limit
                    .filter(|_| has_constants)
                    .and_then(|limit| constants::doubt_the_limit(name, limit)),
            );
            table.push(
                row.into_iter().chain(constants.columns().filter(|_| self.has_a_population())),
            );
            headlines.push(match fit {
                Some(_) => format!(
                    "{name}: rate {}, lifetime {}{}",
                    RATE.of(with_error(rate, stderr)),
                    TIME.of(with_error(1.0 / rate, stderr / (rate * rate))),
                    constants.headline()
                ),
                None => format!("{name}: no rate"),
            });
        }
        notes.headline = headlines.join("; ");
        Ok((notes, Output::of([table])))
    }

    fn cost(&self) -> Option<Cost> {
        self.replay
    }

    fn local_cost(&self) -> Cost {
        let points = (self.recipe.outputs().len() * self.observables.len()) as f64;
        let mut cost = Cost::default();
        cost.seconds = 3e-5 * points;
        cost
    }

    fn observables(&self) -> Option<Vec<String>> {
        Some(
            self.observables
                .iter()
                .map(|&index| self.recipe.problem.observables[index].name.clone())
                .collect(),
        )
    }
}

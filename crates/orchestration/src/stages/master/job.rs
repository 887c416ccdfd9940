//! Solves a master equation, and estimates its error.

use std::sync::{Arc, Mutex};

use holstein_physics::Invalid;
use holstein_solvers::accuracy::{CheckedSetUp, Companions, Value, remedies};
use holstein_solvers::survey::Survey;
use holstein_solvers::{Control, Cost, Master, Solution, Warning, WarningCode};

use super::derivative::Derivative;
use super::state;
use crate::cache::{Header, Key, Notes};
use crate::disk::Durability;
use crate::stages::series;
use crate::stages::solver::with_measured;
use crate::task::{Draft, Failure, Job, JobContext, Output, Point, Recipe};
use crate::units::HAS_MARKS;

/// A solve that is expected to take this many seconds is also kept without its error, so that a new
/// `accuracy` does not repeat it.
const KEPT_APART_FROM: f64 = 1.0;

/// It is in bytes.
const LARGEST_KEPT_SET_UP: f64 = 2e7;

pub(super) struct Solve {
    pub recipe: Arc<Recipe>,
    pub master: Master,
    pub derivative: Option<Derivative>,
    /// From the check before the run, until the solve takes it.
    pub checked: Mutex<Option<Box<CheckedSetUp>>>,
}

impl Solve {
    fn report(&self, solution: &Solution) -> (Notes, Output) {
        let problem = &self.recipe.problem;
        let point = |output: usize, observable: usize| {
            Point::deterministic(solution.values[output][observable])
        };
        let Solution { diagnostics, densities, .. } = solution;
        let mut notes = Notes {
            warnings: diagnostics.warnings_with(&remedies(problem, Some(self.master.equation))),
            details: diagnostics.details().to_vec(),
            ..Notes::default()
        };
        self.add_headline(&mut notes, &solution.values);
        let means = match problem.times.is_steady() {
            true => series::steady_values(problem, &solution.values[0]).into(),
            false => {
                vec![series::series(
                    problem,
                    &[(series::DETERMINISTIC, ())],
                    |(), output, observable| point(output, observable),
                )]
            }
        };
        let output = Output::of(
            means
                .into_iter()
                .chain([series::density(problem, |output| &densities[output])])
                .chain(state::tables(problem, densities)),
        );
        match densities.last().filter(|_| problem.stop().is_some()) {
            Some(tally) => (notes, output.with_data(tally)),
            None => (notes, output),
        }
    }

    fn add_headline(&self, notes: &mut Notes, values: &[Vec<f64>]) {
        let point =
            |output: usize, observable: usize| Point::deterministic(values[output][observable]);
        notes.headline = series::headline(&self.recipe.problem, point);
        if let Some((_, residual)) = notes.details.iter().find(|(name, _)| name == "residual") {
            notes.headline += &format!("; residual {residual:.0e}");
        }
    }

    /// The result without its error and its slopes, from the cache if it is there.
    fn plain(
        &self,
        companions: &Companions,
        context: &JobContext,
    ) -> Result<(Notes, Output), Failure> {
        let Some(key) = self.plain_key() else { return Ok(self.report(&companions.solve()?)) };
        if let Some(entry) = context.cache.read(key)
            && let Some(output) = entry.body()
&& let values = series::values(&output, &self.recipe.problem)?
// An earlier version may have stored it without the heats, or without the marks of its units.
&& values[0].len() == self.recipe.problem.observables.len()
        {
            let mut notes = entry.header.notes;
            self.add_headline(&mut notes, &values);
            return Ok((notes, output));
        }
        let (notes, output) = self.report(&companions.solve()?);
        if self.master.cost(&self.recipe.problem).seconds >= KEPT_APART_FROM {
            let (kind, settings) = (context.task.kind.name.into(), self.recipe.settings.clone());
            // A stage with `accuracy: none` finds this as its own result.
            let notes =
                Notes { headline: format!("{}{HAS_MARKS}", notes.headline), ..notes.clone() };
            context.cache.write(
                key,
                &Header { kind, owner: None, notes, settings },
                &output,
                Durability::Lasting,
            )?;
        }
        Ok((notes, output))
    }
}

impl Job for Solve {
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let problem = &self.recipe.problem;
        let checked = self.checked.lock().ok().and_then(|mut kept| kept.take()).map(|kept| *kept);
        let companions = Companions::after(checked, problem, &self.master, context.control)?;
        let (mut notes, mut output) = self.plain(&companions, context)?;
        let (values, accuracy) = (series::values(&output, problem)?, self.recipe.accuracy.allowed);
        if let Some(accuracy) = accuracy {
            let estimate = companions.estimate(&values, accuracy)?;
            let value = |output: usize, observable: usize| Value {
                mean: values[output][observable],
                stderr: f64::NAN,
            };
            estimate.remove_consequences(&mut notes.warnings);
            notes.warnings =
                with_measured(notes.warnings, estimate.warnings(problem, accuracy, value));
            match problem.times.is_steady() {
                true => {
                    for (table, rows) in series::tables_of_a_steady_state(&mut output) {
                        table.add_numbers(
                            "error",
                            rows.map(|column| estimate.at(self.recipe.outputs()[0], column))
                                .collect(),
                        );
                    }
                }
                false => series::add_errors(&mut output.tables[0], problem, &estimate),
            }
        }
        if let Some(derivative) = &self.derivative {
            let slopes = companions.slopes(&derivative.variation, &values[0], accuracy)?;
            derivative.add_to(&mut output, &slopes);
            // The other codes would only repeat what is known of the values.
            let is_new = |own: &Warning| {
                own.is(WarningCode::Inaccurate)
                    || own.is(WarningCode::Approximation)
                    || notes.warnings.iter().all(|known| known.code != own.code)
            };
            let new = Vec::from_iter(slopes.warnings.into_iter().filter(is_new));
            notes.warnings.extend(new);
        }
        Ok((notes, output))
    }

    fn check_size(&self, memory: f64) -> Result<(), Invalid> {
        let problem = &self.recipe.problem;
        let mut least = self.master.least_memory(problem);
        let per_output =
            problem.observables.len() + usize::from(problem.density) * problem.space.size();
        least.bytes += 120.0 * per_output as f64 * self.recipe.outputs().len() as f64;
        least.bytes += 120.0 * state::entries(problem) as f64 * self.recipe.outputs().len() as f64;
        least.fit_in(memory, "use fewer points or outputs, or an ensemble")
    }

    fn check_problem(&self) -> Result<(), Invalid> {
        self.recipe.problem.check()
    }

    fn check_set_up(&self, control: &dyn Control) -> Result<(), holstein_solvers::Error> {
        let problem = &self.recipe.problem;
        if self.master.may_be_refused_late(problem, control.memory_limit()) {
            let checked = CheckedSetUp::new(problem, &self.master, control)?;
            if let Ok(mut kept) = self.checked.lock()
                && self.master.least_memory(problem).bytes < LARGEST_KEPT_SET_UP
            {
                *kept = Some(checked.into());
            }
        }
        Ok(())
    }

    fn cost(&self) -> Option<Cost> {
        let mut cost = self.master.cost(&self.recipe.problem);
        cost.seconds *= self.overhead();
        Some(cost)
    }

    fn survey(&self) -> Option<Survey> {
        let mut survey = Survey::of_master(&self.recipe.problem, &self.master);
        survey.each.seconds *= self.overhead();
        Some(survey)
    }

    fn plain_key(&self) -> Option<Key> {
        let has_more = self.recipe.accuracy.allowed.is_some() || self.derivative.is_some();
        has_more.then(|| Draft::key_of(&self.recipe.settings, &[]))
    }

    fn overhead(&self) -> f64 {
        let companions = Companions::overhead(&self.recipe.problem, &self.master);
        let with_error = self.recipe.accuracy.allowed.map_or(1.0, |_| companions);
        // Slopes take four solves, and two for each companion.
        if self.derivative.is_some() { 3.0 * with_error + 2.0 } else { with_error }
    }

    fn slopes_by(&self) -> Option<&str> {
        self.derivative.as_ref().map(|own| own.param.as_str())
    }
}

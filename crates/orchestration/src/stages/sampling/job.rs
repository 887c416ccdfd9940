//! The last step of an ensemble: merging its chunks, and replaying trajectories for snapshots.

use holstein_physics::Invalid;
use holstein_physics::units::TIME;
use holstein_solvers::accuracy::{Value, remedies};
use holstein_solvers::survey::Survey;
use holstein_solvers::{Control, Estimate, Sums, Warning, WarningCode};

use super::keys::MAX_TRAJECTORIES;
use super::snapshots;
use crate::cache::Notes;
use crate::numbers::{shortened, with_error};
use crate::stages::solver::with_measured;
use crate::table::Table;
use crate::task::{Estimator, Extent, Failure, Job, JobContext, Output, Point, Sampling};

/// The mean norm may stray this far from 1, beyond two standard errors.
const NORM_DRIFT: f64 = 0.05;

impl Sampling {
    /// The largest departure of the mean norm from 1, and a warning if any is beyond doubt.
    fn drift_warning(&self, sums: &Sums) -> (f64, Option<Warning>) {
        let outputs = self.recipe.outputs().iter().enumerate();
        let norms = outputs.map(|(output, t)| (t, sums.unnormalised(output, None)));
        let drifts = norms.clone().map(|(_, norm)| norm.mean - 1.0);
        let drift = drifts.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        // One huge norm inflates the error as much as the mean, so the error excuses only so much.
        let unexplained = |norm: &Estimate| (norm.mean - 1.0).abs() - (2.0 * norm.stderr).min(1.0);
        let worst = norms.max_by(|a, b| unexplained(&a.1).total_cmp(&unexplained(&b.1)));
        let warning = worst.filter(|(_, norm)| unexplained(norm) > NORM_DRIFT).map(|(t, norm)| {
            let message = format!(
                "the mean norm is {} at t = {}, where it should be near 1, so the equation's \
                 weak-coupling assumption is strained; use `unraveling: normalized`, or {}",
                with_error(norm.mean, norm.stderr),
                TIME.of(shortened(*t)),
                remedies(&self.recipe.problem, None).strong_coupling
            );
            WarningCode::NormDrift.warn(message)
        });
        (drift, warning)
    }
}

impl Job for Sampling {
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let (trajectories, sums) = self.gather(context.cache);
        let sums = sums?;
        let problem = &self.recipe.problem;
        let remedies = self.sampler.remedies(problem);
        let (mut warnings, details) =
            (sums.diagnostics.warnings_with(&remedies), sums.diagnostics.details().to_vec());
        if let (Some(estimate), Some(accuracy)) =
            (context.error_estimate()?, self.recipe.accuracy.allowed)
        {
            let value = |output: usize, column: usize| {
                let ((_, estimator), observable) = (
                    Estimator::WORDS[column / problem.observables.len()],
                    column % problem.observables.len(),
                );
                let Point { mean, stderr, .. } =
                    estimator.estimate(problem, &sums, output, observable);
                Value { mean, stderr }
            };
            warnings = with_measured(warnings, estimate.warnings(problem, accuracy, value));
        }
        let mut notes = Notes {
            headline: format!(
                "{trajectories} {}",
                if trajectories == 1 { "trajectory" } else { "trajectories" }
            ),
            warnings,
            details,
            trajectories,
            verdict: None,
        };
        if self.sampler.norm_can_drift(problem) {
            let (drift, warning) = self.drift_warning(&sums);
            notes.headline += &format!(", mean norm off by up to {drift:+.3}");
            notes.details.push(("norm_drift".into(), drift));
            notes.warnings.extend(warning);
        }
        if let Extent::Target { observable, stderr, .. } = self.extent {
            let (name, reached) = (
                &self.recipe.problem.observables[observable].name,
                self.largest_stderr(&sums, observable),
            );
            let powers = self.recipe.powers_of(name);
            notes.headline +=
                &format!(", standard error of {name} up to {:.2e}", powers.of(reached));
            let needed = trajectories as f64 * (reached / stderr).powi(2);
            let remedy = if needed <= MAX_TRAJECTORIES as f64 {
                format!("raise `target.max` to about {needed:.1e}")
            } else {
                let best = reached * (trajectories as f64 / MAX_TRAJECTORIES as f64).sqrt();
                format!(
                    "that is out of reach, since even {MAX_TRAJECTORIES} trajectories, the most \
                     there may be, would give {best:.1e}; raise `target.stderr`",
                    best = powers.of(best)
                )
            };
            let message = format!(
                "the standard error of {name} is {reached:.2e} after {trajectories} trajectories, \
                 and the target is {stderr:.2e}; {remedy}",
                reached = powers.of(reached),
                stderr = powers.of(stderr)
            );
            notes
                .warnings
                .extend((reached > stderr).then(|| WarningCode::TargetMissed.warn(message)));
        }
        let tables =
            [snapshots::table(self, context)?, snapshots::jumps(self, trajectories, context)?];
        Ok((notes, Output::of(tables).with_data(&sums)))
    }

    fn check_size(&self, memory: f64) -> Result<(), Invalid> {
        let (problem, mut cost) = (&self.recipe.problem, self.cost);
        let [outputs, observables, points] =
            [self.recipe.outputs().len(), problem.observables.len(), problem.space.size()]
                .map(|n| n as f64);
        let replayed = (self.snapshots.outputs.len() * self.snapshots.trajectories.len()) as f64;
        let points_on_an_axis = points.powf(1.0 / problem.model.masses.len() as f64);
        let per_output = observables + if problem.density { points_on_an_axis } else { 0.0 };
        cost.bytes += 120.0 * outputs * per_output;
        cost.bytes += 300.0 * replayed * points + self.cost_of_samples().bytes;
        cost.fit_in(memory, "use fewer points, steps, outputs, samples, snapshots or trajectories")
    }

    fn survey(&self) -> Option<Survey> {
        Some(self.sampler.survey(&self.recipe.problem))
    }

    fn check_problem(&self) -> Result<(), Invalid> {
        self.recipe.problem.check()
    }

    fn check_set_up(&self, _: &dyn Control) -> Result<(), holstein_solvers::Error> {
        self.sampler.check_set_up(&self.recipe.problem)
    }

    fn tables_that_may_be_empty(&self) -> Vec<Table> {
        Vec::from_iter((self.snapshots.with_jumps > 0).then(snapshots::no_jumps))
    }

    fn sampling(&self) -> Option<&Sampling> {
        Some(self)
    }
}

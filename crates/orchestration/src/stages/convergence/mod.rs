//! `convergence`: reruns a solver with each setting refined, and reports how far the result moves.
//!
//! The reruns are ordinary tasks, so they are cached, resumed and sent to a cluster like any other.
//! Ensembles share their noise, and are compared trajectory by trajectory.

mod change;
mod rerun;

use holstein_physics::units::NUMBER;
use holstein_solvers::equation::Algorithm;
use holstein_solvers::refinement::{Check, Refined};
use holstein_solvers::{Cost, Warning, WarningCode, critical_z};

use super::verdict::{Criteria, OBSERVABLES, Sight, excess, too_few, typical};
use crate::cache::Notes;
use crate::numbers::significant;
use crate::spec::Fields;
use crate::spec::schema::{Key, Shape};
use crate::table::{Table, row};
use crate::task::{
    Context, Draft, Extent, Failure, Input, Job, JobContext, Output, Products, Role, StageKind,
};
use change::{Baseline, Change};
use rerun::Reruns;

const ALGORITHM: Algorithm = Algorithm { name: "convergence", version: 2 };

/// An ensemble is compared at up to this many outputs, since each keeps every trajectory.
const SAMPLED_OUTPUTS: usize = 10;
const TRAJECTORIES_FOR_A_TARGET: u64 = 1024;

pub(super) static KIND: StageKind = StageKind {
    name: "convergence",
    doc: "It reruns a solver with a halved step, a finer and a wider space, a weaker absorber, \
          more orbitals, a deeper hierarchy and tighter tolerances.",
    keys: &[&[
        Key::new(
            "of",
            Shape::Stage,
            "The `ensemble`, `classical`, `statistics`, `master`, `steady` or `spectrum` stage to \
             check.",
        ),
        Key::number(
            "tolerance",
            "The absolute change that is accepted. Unless it is given, it is `accuracy` times how \
             far each observable moves. A change below the statistical error is accepted too.",
        ),
        Key::number(
            "trajectories",
            "The number of trajectories in each rerun of an ensemble. Unless it is given, it is \
             the ensemble's own number, or up to 1024 for a target.",
        ),
        OBSERVABLES,
    ]],
    role: Role::Findings,
    products: Products::Tables(&["summary"]),
};

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let (mut id, mut task) = context.input(
        fields,
        "of",
        &[Role::Trajectories, Role::Statistics, Role::Solution, Role::Steady, Role::Spectrum],
    )?;
    if task.kind.role == Role::Statistics {
        (id, task) = (task.inputs[0], &context.tasks[task.inputs[0]]);
    }
    let (reader, recipe) = (&mut context.reader, task.recipe.as_ref()?);
    let criteria = Criteria::read(reader, fields, &[recipe]);
    let trajectories = match task.job.sampling().map(|sampling| sampling.extent) {
        None => {
            reader.forbid(fields, "trajectories", "to a deterministic stage");
            0
        }
        Some(_) if fields.has("trajectories") => {
            reader.count(fields, "trajectories", 10_000_000)?
        }
        Some(Extent::Count(count)) => count,
        Some(Extent::Target { max, .. }) => max.min(TRAJECTORIES_FOR_A_TARGET),
    };
    let count = recipe.outputs().len();
    let stride = if trajectories == 0 { 1 } else { (count - 1).div_ceil(SAMPLED_OUTPUTS).max(1) };
    let mut outputs: Vec<usize> = (0..count).rev().step_by(stride).collect();
    outputs.reverse();

    let reruns = Reruns::new(task, context.tasks, trajectories, &outputs)?;
    let itself = || Input::Existing(id, task.key);
    let mut inputs = vec![
        itself(),
        if trajectories == 0 || recipe.is_provisional {
            itself()
        } else {
            Input::Own(reruns.baseline())
        },
    ];
    let (mut checks, mut skipped) = (Vec::new(), Vec::new());
    let refinements = match recipe.is_provisional {
        true => Vec::new(),
        false => reruns.base.method.refined(&reruns.base.problem),
    };
    for Refined { check, solver: method, problem } in refinements {
        match problem.check_roughly().and_then(|()| method.check(&problem)) {
            Ok(()) => {
                checks.push(check);
                inputs.push(Input::Own(reruns.varied(check, method, problem)));
            }
            Err(invalid) => {
                let message = format!("{} could not be tried: {invalid}", check.name);
                skipped.push(WarningCode::Unchecked.warn(message));
            }
        }
    }
    if checks.is_empty() && skipped.is_empty() && !recipe.is_provisional {
        return reader.refuse(
            fields.place_of("of"),
            "that stage has no step, space or tolerance to refine; remove this one",
        );
    }
    // It holds the samples of two reruns at a time.
    let values = trajectories as f64 * (outputs.len() * (recipe.names().count() + 5)) as f64;
    let mut cost = Cost::of_memory(16.0 * values);
    cost.seconds = 1e-7 * values * checks.len() as f64;
    let job = Convergence { criteria: criteria?, outputs, trajectories, checks, skipped, cost };
    Some(Draft::new(&KIND, job, context.settings_for(ALGORITHM), inputs).of_solver(recipe))
}

/// Its inputs are the stage itself, a rerun as it is, and a rerun for each check.
struct Convergence {
    criteria: Criteria,
    outputs: Vec<usize>,
    /// 0 for a deterministic solver.
    trajectories: u64,
    checks: Vec<Check>,
    skipped: Vec<Warning>,
    cost: Cost,
}

impl Job for Convergence {
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let recipe =
            context.task.recipe.as_ref().expect("a convergence check has its solver's recipe");
        let (mut summary, mut warnings) = (Table::new("summary"), self.skipped.clone());
        let z_limit =
            critical_z(self.checks.len() * self.criteria.observables.len() * self.outputs.len());
        let baseline = Baseline::new(context, self.trajectories)?;
        let scales = baseline.scales(&recipe.problem)?;
        let (mut unconverged, mut sights, mut largest) = (Vec::new(), Vec::new(), (0.0, NUMBER));
        for (index, check) in self.checks.iter().enumerate() {
            let (changes, mut moved) = (
                baseline.changes(context, 2 + index, &self.criteria.observables, &self.outputs)?,
                Vec::new(),
            );
            for (name, changes) in
                self.criteria.observables.iter().map(String::as_str).zip(&changes)
            {
                let Some(observable) = recipe.place_of(name) else { continue };
                let quantity = &recipe.problem.observables[observable].quantity;
                let changes = check.telling(quantity, changes);
                let tolerance = self.criteria.tolerance(scales[observable]);
                let z = |change: &Change| {
                    excess(change.size, tolerance.max(change.stderr), change.uncertainty)
                };
                let worse = |a: &&Change, b: &&Change| {
                    z(a).total_cmp(&z(b)).then(a.size.abs().total_cmp(&b.size.abs()))
                };
                let Some(worst) = changes.iter().max_by(worse) else { continue };
                let (converged, hidden) = (
                    z(worst) <= z_limit,
                    z_limit * typical(changes.iter().map(|change| change.uncertainty)),
                );
                let sight = Sight { name, hidden, scale: scales[observable] };
                let or_null = |error: f64| if self.trajectories == 0 { f64::NAN } else { error };
                let energy = recipe.problem.spectroscopy().map(|own| match quantity.curve() {
                    Some(_) => ("E", own.energies[worst.point].into()),
                    None => ("E", f64::NAN.into()),
                });
                let row = row!(
                    setting = check.setting,
                    variation = check.name,
                    observable = name,
                    t = recipe.outputs()[worst.output],
                    change = worst.size,
                    change_stderr = or_null(worst.uncertainty),
                    stderr = or_null(worst.stderr),
                    converged,
                    advice = if converged { "" } else { check.advice },
                    tolerance,
                    conclusive = !converged || !self.criteria.is_blind(&sight)
                );
                summary.push(row.into_iter().chain(energy));
                moved.extend((!converged).then(|| {
                    format!("{name} by {}", quantity.powers().of(significant(worst.size.abs(), 2)))
                }));
                sights.push(sight);
                if worst.size.abs() > largest.0 {
                    largest = (worst.size.abs(), quantity.powers());
                }
            }
            if !moved.is_empty() {
                moved.truncate(4);
                let message =
                    format!("{} moves {}; {}", check.name, moved.join(", "), check.advice);
                warnings.push(WarningCode::NotConverged.warn(message));
                unconverged.push(check.advice);
            }
        }
        let (headline, verdict) = if !unconverged.is_empty() {
            warnings.extend(too_few(self.trajectories));
            (format!("not converged: {}", unconverged.join(", ")), Some(false))
        } else if let Some(warning) = self.criteria.inconclusive(recipe, &sights) {
            warnings.push(warning);
            ("is inconclusive".into(), None)
        } else if self.checks.is_empty() {
            ("is inconclusive".into(), None)
        } else {
            let settings: Vec<_> = self.checks.iter().map(|check| check.setting).collect();
            (
                format!(
                    "converged in {}; the largest change is {}",
                    settings.join(", "),
                    largest.1.of(significant(largest.0, 2))
                ),
                Some(true),
            )
        };
        Ok((Notes { headline, warnings, verdict, ..Notes::default() }, Output::of([summary])))
    }

    fn local_cost(&self) -> Cost {
        self.cost
    }

    fn tables_that_may_be_empty(&self) -> Vec<Table> {
        let example = row!(
            setting = "",
            variation = "",
            observable = "",
            t = 0.0,
            change = 0.0,
            change_stderr = 0.0,
            stderr = 0.0,
            converged = true,
            advice = "",
            tolerance = 0.0,
            conclusive = true
        );
        vec![Table::without_rows("summary", example)]
    }
}

//! `convergence`: reruns a solver with each setting refined, and reports how far the result moves.
//!
//! The reruns are ordinary tasks, so they are cached, resumed and sent to a cluster like any other.
//! Ensembles share their noise, and are compared trajectory by trajectory.

mod change;
mod variation;

use std::sync::Arc;

use holstein_physics::Bath;
use holstein_solvers::{NoiseMethod, Scheme, Unraveling, Warning, critical_z};

use super::comparison::{OBSERVABLES, excess, too_few};
use super::recipe::{self, Method, Recipe};
use super::sampling::{self, Extent};
use super::series::significant;
use super::{
    Bench, Draft, Failure, Input, Job, Output, Products, StageKind, algorithms, master, noise,
};
use crate::cache::Notes;
use crate::plan::Context;
use crate::spec::schema::{Key, Kind, Shape};
use crate::spec::{Fields, Setting, Settings, Uses};
use crate::table::{Table, row};

/// An ensemble is compared at up to this many outputs, since each keeps every trajectory.
const SAMPLED_OUTPUTS: usize = 10;
const TRAJECTORIES_FOR_A_TARGET: u64 = 1024;

pub(super) static KIND: StageKind = StageKind::new(
    Kind {
        name: "convergence",
        doc: "Reruns a solver with a halved step, a finer and a wider space, a deeper hierarchy and tighter tolerances.",
        keys: &[&[
            Key::new(
                "of",
                Shape::Text,
                "An `ensemble`, `classical`, `statistics` or `master` stage.",
            ),
            Key::number(
                "tolerance",
                "A change below this, or below the statistical error, is accepted.",
            )
            .default("1e-3"),
            Key::number(
                "trajectories",
                "For each rerun of an ensemble; unless given, its own number, or up to 1024 for a target.",
            ),
            OBSERVABLES,
        ]],
    },
    Products::Tables(&["summary"]),
    draft,
);

fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let (mut id, mut task) =
        context.input(fields, "of", &["ensemble", "classical", "statistics", "master"])?;
    if task.kind == "statistics" {
        (id, task) = (task.inputs[0], &context.tasks[task.inputs[0]]);
    }
    let (reader, mut base) = (&mut context.reader, Recipe::clone(task.recipe.as_ref()?));
    let (tolerance, observables) = (
        reader.size(fields, "tolerance"),
        recipe::observables(reader, fields, "observables", &base.names().collect::<Vec<_>>()),
    );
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
    let count = base.outputs().len();
    let mut outputs: Vec<usize> = (0..count)
        .rev()
        .step_by(if trajectories == 0 { 1 } else { (count - 1).div_ceil(SAMPLED_OUTPUTS).max(1) })
        .collect();
    outputs.reverse();
    base.problem.density = false;
    base.settings.remove("density");
    share_noise(&mut base);

    let mut job = Convergence {
        tolerance: tolerance?,
        observables: observables?,
        outputs,
        trajectories,
        checks: Vec::new(),
        skipped: Vec::new(),
    };
    let mut inputs = vec![Input::Existing(id, task.key), Input::Own(job.rerun(base.clone()))];
    for variation in variation::of(&base) {
        let problem = &variation.recipe.problem;
        let usable = problem.check().and_then(|()| match variation.recipe.method {
            Method::Sse(sse, _) => sse.check(problem),
            Method::Master(master) => master.check(problem),
            Method::Classical { .. } => Ok(()),
        });
        match usable {
            Ok(()) => {
                job.checks.push([variation.setting, variation.name, variation.advice]);
                inputs.push(Input::Own(job.rerun(variation.recipe)));
            }
            Err(invalid) => job.skipped.push(Warning::new(
                "unchecked",
                format!("{} could not be tried: {invalid}", variation.name),
            )),
        }
    }
    let mut settings = std::mem::take(&mut reader.settings);
    algorithms::CONVERGENCE.record(&mut settings);
    Some(Draft::new(&KIND, job, settings, inputs, task.recipe.clone()))
}

/// Picks, among methods with the same mean, one whose trajectories move little when a setting does.
fn share_noise(recipe: &mut Recipe) {
    let Method::Sse(sse, noise) = &mut recipe.method else { return };
    let (key, value) = if matches!(recipe.problem.bath, Bath::Band(_)) {
        noise.method = Some(NoiseMethod::Spectral);
        ("noise.method", "spectral")
    } else if sse.scheme == Scheme::Strang
        && sse.unraveling_for(&recipe.problem.bath) != Unraveling::Linear
    {
        (sse.unraveling, sse.smooth) = (Some(Unraveling::Normalized), true);
        ("unraveling", "normalized, smooth")
    } else {
        return;
    };
    recipe.settings.record(key, Setting::Text(value.into()), Uses::NONE);
}

/// Its inputs are the stage itself, a rerun as it is, and a rerun for each check.
struct Convergence {
    tolerance: f64,
    observables: Vec<usize>,
    outputs: Vec<usize>,
    /// 0 for a deterministic solver.
    trajectories: u64,
    /// Each one's setting, name and advice.
    checks: Vec<[&'static str; 3]>,
    skipped: Vec<Warning>,
}

impl Convergence {
    fn rerun(&self, recipe: Recipe) -> Draft {
        let noise = match recipe.method {
            Method::Master(solver) => return master::draft(recipe, solver),
            Method::Sse(_, settings) => {
                Some(noise::Request::unseen(settings).draft(&recipe.problem, &recipe.settings))
            }
            Method::Classical { .. } => None,
        };
        let mut own = Settings::default();
        own.record("trajectories", Setting::Whole(self.trajectories), Uses::NONE);
        own.record(
            "samples_at",
            Setting::Numbers(self.outputs.iter().map(|&output| recipe.outputs()[output]).collect()),
            Uses::NONE,
        );
        let request = sampling::Request {
            extent: Extent::Count(self.trajectories),
            samples_at: self.outputs.clone(),
            snapshots: Default::default(),
        };
        request.draft(
            Arc::new(recipe),
            &own,
            noise.map(|noise| Input::Noise(None, noise)).into_iter().collect(),
        )
    }
}

impl Job for Convergence {
    fn run(&self, bench: &Bench) -> Result<(Notes, Output), Failure> {
        let recipe =
            bench.task.recipe.as_ref().expect("a convergence check has its solver's recipe");
        let (mut summary, mut warnings) = (Table::new("summary"), self.skipped.clone());
        let z_limit = critical_z(self.checks.len() * self.observables.len() * self.outputs.len());
        let (baseline, mut unconverged, mut largest) =
            (change::Baseline::new(bench, self.trajectories)?, Vec::new(), 0.0f64);
        for (index, &[setting, variation, advice]) in self.checks.iter().enumerate() {
            let (changes, mut moved) =
                (baseline.changes(bench, 2 + index, &self.outputs)?, Vec::new());
            for &observable in &self.observables {
                let z = |change: &change::Change| {
                    excess(change.size, self.tolerance.max(change.stderr), change.uncertainty)
                };
                let worse = |a: &&change::Change, b: &&change::Change| {
                    z(a).total_cmp(&z(b)).then(a.size.abs().total_cmp(&b.size.abs()))
                };
                let Some(worst) = changes[observable].iter().max_by(worse) else { continue };
                let (name, converged) =
                    (recipe.problem.observables[observable].name.as_str(), z(worst) <= z_limit);
                let or_null = |error: f64| if self.trajectories == 0 { f64::NAN } else { error };
                summary.push(row!(
                    setting: setting, variation: variation, observable: name, t: recipe.outputs()[worst.output], change: worst.size,
                    change_stderr: or_null(worst.uncertainty), stderr: or_null(worst.stderr), converged: converged, advice: if converged { "" } else { advice },
                ));
                moved.extend(
                    (!converged).then(|| format!("{name} by {}", significant(worst.size.abs(), 2))),
                );
                largest = largest.max(worst.size.abs());
            }
            if !moved.is_empty() {
                moved.truncate(4);
                warnings.push(Warning::new(
                    "not-converged",
                    format!("{variation} moves {}; {advice}", moved.join(", ")),
                ));
                unconverged.push(advice);
            }
        }
        warnings.extend(too_few(self.trajectories).filter(|_| !unconverged.is_empty()));
        let headline = match unconverged.is_empty() {
            true => format!(
                "converged in {}; the largest change is {}",
                self.checks.iter().map(|check| check[0]).collect::<Vec<_>>().join(", "),
                significant(largest, 2)
            ),
            false => format!("not converged: {}", unconverged.join(", ")),
        };
        Ok((
            Notes { headline, warnings, verdict: Some(unconverged.is_empty()), ..Notes::default() },
            Output::of([summary]),
        ))
    }
}

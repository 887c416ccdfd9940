//! `comparison`: whether two series agree.

use holstein_numerics::largest;
use holstein_solvers::{Warning, critical_z};

use super::recipe::Recipe;
use super::series::{self, ESTIMATORS, significant};
use super::{Bench, Draft, Failure, Input, Job, Output, Products, StageKind, algorithms, recipe};
use crate::cache::Notes;
use crate::plan::Context;
use crate::spec::schema::{Key, Kind, Shape, TEXTS};
use crate::spec::{Fields, matching};
use crate::table::{Table, row};

pub(super) const OBSERVABLES: Key =
    Key::new("observables", TEXTS, "The names of those to judge; all unless given.");

/// Below this many trajectories, a standard error is itself too uncertain to convict.
const FEW_TRAJECTORIES: u64 = 30;

pub(super) static KIND: StageKind = StageKind::new(
    Kind {
        name: "comparison",
        doc: "Whether two series agree at the times that they share: |diff| ≤ tolerance + z·stderr at every one.",
        keys: &[&[
            Key::new("of", Shape::Text, "A `statistics` or `master` stage."),
            Key::new("against", Shape::Text, "Another."),
            Key::new("estimator", Shape::Choice(ESTIMATORS), "Which average of an ensemble.")
                .default("weighted"),
            Key::number("tolerance", "An absolute allowance for the error of the steps.")
                .default("1e-3"),
            Key::new(
                "require",
                Shape::Flag,
                "Whether disagreement makes the run exit with status 1.",
            )
            .default("false"),
            OBSERVABLES,
        ]],
    },
    Products::Tables(&["series", "summary"]),
    draft,
);

fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let sides = ["of", "against"].map(|key| context.input(fields, key, &["statistics", "master"]));
    let reader = &mut context.reader;
    let (estimator, tolerance) =
        (reader.choice(fields, "estimator", ESTIMATORS), reader.size(fields, "tolerance"));
    // It decides only the exit status, so it is no part of the key.
    reader.word(fields, "require")?;
    let sides = [sides[0]?, sides[1]?];
    if sides.iter().all(|(_, task)| task.kind == "master") {
        reader.forbid(fields, "estimator", "between two deterministic stages");
    }
    let [ours, theirs] = [sides[0].1.recipe.as_ref()?, sides[1].1.recipe.as_ref()?];
    let shared = |(index, &t): (usize, &f64)| {
        let near = theirs.outputs().partition_point(|&other| other < t * (1.0 - 1e-9));
        matching(t, theirs.outputs().get(near).copied().into_iter()).map(|_| (t, [index, near]))
    };
    let times: Vec<_> = ours.outputs().iter().enumerate().filter_map(shared).collect();
    if times.iter().all(|&(t, _)| t == 0.0) {
        return reader.refuse(
            fields.place_of("against"),
            "the two stages share no output time after 0; give them the same `time.outputs`",
        );
    }
    let names: Vec<&str> =
        ours.names().filter(|name| theirs.names().any(|other| other == *name)).collect();
    let observables = recipe::observables(reader, fields, "observables", &names)?
        .into_iter()
        .map(|index| names[index].into())
        .collect();
    let mut settings = std::mem::take(&mut reader.settings);
    algorithms::COMPARISON.record(&mut settings);
    let job = Comparison { estimator: estimator?, tolerance: tolerance?, times, observables };
    Some(Draft::new(
        &KIND,
        job,
        settings,
        sides.map(|(id, task)| Input::Existing(id, task.key)).into(),
        Some(ours.clone()),
    ))
}

struct Comparison {
    estimator: &'static str,
    tolerance: f64,
    /// Each shared time, and its output on either side.
    times: Vec<(f64, [usize; 2])>,
    observables: Vec<String>,
}

/// By how many standard errors `difference` exceeds `allowance`; infinite if there are none to spend.
pub(super) fn excess(difference: f64, allowance: f64, stderr: f64) -> f64 {
    match difference.abs() - allowance {
        excess if excess <= 0.0 => 0.0,
        excess if excess > 0.0 => excess / stderr,
        _ => f64::INFINITY,
    }
}

pub(super) fn too_few(trajectories: u64) -> Option<Warning> {
    let message = format!(
        "standard errors are unreliable with only {trajectories} of at least {FEW_TRAJECTORIES} trajectories, so the \
         difference may be chance; add trajectories"
    );
    (1..FEW_TRAJECTORIES).contains(&trajectories).then(|| Warning::new("few-trajectories", message))
}

/// The trajectories behind one side, or 0.
fn trajectories(bench: &Bench, side: usize) -> Result<u64, Failure> {
    let task = bench.input_task(side);
    let ensemble = task.inputs.first().filter(|_| task.kind == "statistics");
    let entry = ensemble.map(|&id| bench.cache.require(bench.tasks[id].key)).transpose()?;
    Ok(entry.map_or(0, |entry| entry.header.notes.trajectories))
}

/// About how far one more hop would move a mean. Standard errors miss this while hops are few.
fn one_hop(recipe: Option<&Recipe>, count: u64, name: &str, [means, errors]: [&[f64]; 2]) -> f64 {
    let Some(recipe) = recipe.filter(|recipe| recipe.hops()) else { return 0.0 };
    let spread = 2.0 * largest(errors.iter().copied()) * (count as f64).sqrt();
    let travel = largest(means.iter().map(|mean| (mean - means[0]).abs()));
    (if recipe.is_probability(name) { 1.0 } else { spread.max(travel) }) / count as f64
}

impl Job for Comparison {
    fn run(&self, bench: &Bench) -> Result<(Notes, Output), Failure> {
        let (sides, z_limit) = (
            [bench.input(0)?, bench.input(1)?],
            critical_z(self.times.len() * self.observables.len()),
        );
        let counts = [trajectories(bench, 0)?, trajectories(bench, 1)?];
        let sampled = counts != [0, 0];
        let estimator = if sampled { self.estimator } else { series::DETERMINISTIC };
        let (mut table, mut summary, mut results) =
            (Table::new("series"), Table::new("summary"), Vec::new());
        for name in self.observables.iter().map(String::as_str) {
            let ([ours, our_errors], [theirs, their_errors]) = (
                series::curve(&sides[0], name, estimator)?,
                series::curve(&sides[1], name, estimator)?,
            );
            let hop = |side: usize, curve| {
                one_hop(bench.input_task(side).recipe.as_deref(), counts[side], name, curve)
            };
            // A count k is consistent with a mean of up to about k + z √k + z².
            let unseen =
                z_limit * hop(0, [&ours, &our_errors]).max(hop(1, [&theirs, &their_errors]));
            let point = |&(t, [i, j]): &(f64, [usize; 2])| {
                let (diff, stderr) = (ours[i] - theirs[j], our_errors[i].hypot(their_errors[j]));
                let z = excess(diff, self.tolerance, stderr + unseen);
                table.push(row!(t: t, observable: name, estimator: estimator, of: ours[i], against: theirs[j], diff: diff, stderr: stderr, z: z, agrees: z <= z_limit));
                (diff, z)
            };
            let points: Vec<_> = self.times.iter().map(point).collect();
            let (max_abs_diff, max_z) = (
                largest(points.iter().map(|point| point.0.abs())),
                largest(points.iter().map(|point| point.1)),
            );
            let rms_diff = (points.iter().map(|point| point.0.powi(2)).sum::<f64>()
                / points.len() as f64)
                .sqrt();
            summary.push(row!(observable: name, max_abs_diff: max_abs_diff, max_z: max_z, agrees: max_z <= z_limit, rms_diff: rms_diff, z_limit: z_limit));
            results.push((name, max_abs_diff, max_z));
        }
        let agrees = results.iter().all(|result| result.2 <= z_limit);
        let shown = results.iter().filter(|result| agrees || result.2 > z_limit).take(3);
        let differences: Vec<_> = shown
            .map(|(name, difference, _)| format!("{name} by up to {}", significant(*difference, 2)))
            .collect();
        let headline = match agrees {
            true if sampled => format!(
                "agrees: z reaches {:.1}, and {z_limit:.1} is allowed",
                largest(results.iter().map(|result| result.2))
            ),
            true => format!(
                "agrees within {}",
                significant(largest(results.iter().map(|result| result.1)), 2)
            ),
            false => format!("differs: {}", differences.join(", ")),
        };
        let warnings = counts.into_iter().filter(|_| !agrees).filter_map(too_few).take(1).collect();
        Ok((
            Notes { headline, warnings, verdict: Some(agrees), ..Notes::default() },
            Output::of([table, summary]),
        ))
    }

    fn observables(&self) -> Option<Vec<String>> {
        Some(self.observables.clone())
    }
}

//! `comparison`: whether two series agree.

use holstein_numerics::largest;
use holstein_solvers::critical_z;
use holstein_solvers::equation::Algorithm;

use super::series::{self, Curve};
use super::verdict::{OBSERVABLES, excess, judged, too_few};
use crate::cache::Notes;
use crate::numbers::significant;
use crate::spec::schema::{Key, Shape};
use crate::spec::{Fields, matching};
use crate::table::{Table, row};
use crate::task::{
    Context, Draft, Estimator, Failure, Input, Job, JobContext, Output, Products, Recipe, Role,
    StageKind,
};

const ALGORITHM: Algorithm = Algorithm { name: "comparison", version: 1 };

pub(super) static KIND: StageKind = StageKind {
    name: "comparison",
    doc: "It tests whether two series agree. They do if |diff| ≤ tolerance + z·stderr at every time that they share.",
    keys: &[&[
        Key::new("of", Shape::Stage, "The `statistics` or `master` stage to compare."),
        Key::new("against", Shape::Stage, "The `statistics` or `master` stage to compare it with."),
        series::ESTIMATOR,
        Key::number("tolerance", "An absolute allowance for the error of the time steps.")
            .default(1e-3),
        Key::flag("require", "Whether disagreement makes the run exit with status 1."),
        OBSERVABLES,
    ]],
    role: Role::Comparison,
    products: Products::Tables(&["series", "summary"]),
};

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let sides = ["of", "against"]
        .map(|key| context.input(fields, key, &[Role::Solution, Role::Statistics]));
    let reader = &mut context.reader;
    let (estimator, tolerance) =
        (reader.choice(fields, "estimator", Estimator::WORDS), reader.size(fields, "tolerance"));
    // It decides only the exit status, so it is no part of the key.
    reader.apart(|reader| reader.flag(fields, "require")).0?;
    let sides = [sides[0]?, sides[1]?];
    if sides.iter().all(|(_, task)| task.kind.role == Role::Solution) {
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
    let observables =
        judged(reader, fields, &names)?.into_iter().map(|index| names[index].into()).collect();
    let job = Comparison { estimator: estimator?, tolerance: tolerance?, times, observables };
    let inputs = sides.map(|(id, task)| Input::Existing(id, task.key)).into();
    Some(Draft::new(&KIND, job, context.settings_for(ALGORITHM), inputs).of_solver(ours))
}

struct Comparison {
    estimator: Estimator,
    tolerance: f64,
    /// Each shared time, and its output on either side.
    times: Vec<(f64, [usize; 2])>,
    observables: Vec<String>,
}

/// About how far one more hop would move a `curve` of `count` trajectories.
fn one_more_hop(recipe: Option<&Recipe>, count: u64, name: &str, curve: &Curve) -> f64 {
    let spread = 2.0 * largest(curve.errors.iter().copied()) * (count as f64).sqrt();
    let travel = largest(curve.means.iter().map(|mean| (mean - curve.means[0]).abs()));
    recipe.map_or(0.0, |recipe| recipe.one_more_hop(name, count, spread.max(travel)))
}

impl Job for Comparison {
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let (sides, z_limit) = (
            [context.input(0)?, context.input(1)?],
            critical_z(self.times.len() * self.observables.len()),
        );
        let counts = [series::trajectories(&sides[0])?, series::trajectories(&sides[1])?];
        let sampled = counts != [0, 0];
        let estimator = if sampled { self.estimator.word() } else { series::DETERMINISTIC };
        let (mut table, mut summary, mut results) =
            (Table::new("series"), Table::new("summary"), Vec::new());
        for name in self.observables.iter().map(String::as_str) {
            let (ours, theirs) = (
                series::curve(&sides[0], name, estimator)?,
                series::curve(&sides[1], name, estimator)?,
            );
            let hop = |side: usize, curve| {
                one_more_hop(context.input_task(side).recipe.as_deref(), counts[side], name, curve)
            };
            // A count k is consistent with a mean of up to about k + z √k + z².
            let unseen = z_limit * hop(0, &ours).max(hop(1, &theirs));
            let point = |&(t, [i, j]): &(f64, [usize; 2])| {
                let (of, against) = (ours.means[i], theirs.means[j]);
                let (diff, stderr) = (of - against, ours.errors[i].hypot(theirs.errors[j]));
                let z = excess(diff, self.tolerance, stderr + unseen);
                table.push(row!(t: t, observable: name, estimator: estimator, of: of, against: against, diff: diff, stderr: stderr, z: z, agrees: z <= z_limit));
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

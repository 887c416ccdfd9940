//! `comparison`: whether two series agree.

use holstein_numerics::largest;
use holstein_physics::units::Powers;
use holstein_solvers::critical_z;
use holstein_solvers::equation::Algorithm;

use super::series::{self, Curve};
use super::verdict::{Criteria, OBSERVABLES, Sight, excess, too_few, typical};
use crate::cache::Notes;
use crate::numbers::significant;
use crate::spec::schema::{Key, Shape};
use crate::spec::{Fields, matching};
use crate::table::{Table, row};
use crate::task::{
    Context, Draft, Estimator, Failure, Input, Job, JobContext, Output, Products, Recipe, Role,
    StageKind,
};

const ALGORITHM: Algorithm = Algorithm { name: "comparison", version: 2 };

pub(super) static KIND: StageKind = StageKind {
    name: "comparison",
    doc: "It tests whether two series agree. They do if |diff| ≤ tolerance + z·stderr at every \
          time that they share.",
    keys: &[&[
        Key::new("of", Shape::Stage, "The `statistics`, `master` or `steady` stage to compare."),
        Key::new(
            "against",
            Shape::Stage,
            "The stage to compare it with. A steady state is compared with the end of a series.",
        ),
        series::ESTIMATOR,
        Key::number(
            "tolerance",
            "The absolute difference that is accepted. Unless it is given, it is `accuracy` times \
             how far each observable moves.",
        ),
        Key::flag(
            "require",
            "Whether the run exits with status 1 if the two differ, or if the test is \
             inconclusive.",
        ),
        OBSERVABLES,
    ]],
    role: Role::Comparison,
    products: Products::Tables(&["series", "summary"]),
};

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let sides = ["of", "against"]
        .map(|key| context.input(fields, key, &[Role::Solution, Role::Statistics, Role::Steady]));
    let reader = &mut context.reader;
    let estimator = reader.choice(fields, "estimator", Estimator::WORDS);
    // It decides only the exit status, so it is no part of the key.
    reader.apart(|reader| reader.flag(fields, "require")).0?;
    let sides = [sides[0]?, sides[1]?];
    if sides.iter().all(|(_, task)| task.kind.role != Role::Statistics) {
        reader.forbid(fields, "estimator", "between two deterministic stages");
    }
    let [ours, theirs] = [sides[0].1.recipe.as_ref()?, sides[1].1.recipe.as_ref()?];
    let shared = |(index, &t): (usize, &f64)| {
        let near = theirs.outputs().partition_point(|&other| other < t * (1.0 - 1e-9));
        matching(t, theirs.outputs().get(near).copied().into_iter()).map(|_| (t, [index, near]))
    };
    let last = [ours, theirs].map(|side| side.outputs().len() - 1);
    let times: Vec<_> = match [ours, theirs].iter().any(|side| side.problem.times.is_steady()) {
        true => vec![(ours.problem.times.end().min(theirs.problem.times.end()), last)],
        false => ours.outputs().iter().enumerate().filter_map(shared).collect(),
    };
    if times.iter().all(|&(t, _)| t == 0.0) {
        return reader.refuse(
            fields.place_of("against"),
            "the two stages share no output time after 0; give them the same `time.outputs`",
        );
    }
    let criteria = Criteria::read(reader, fields, &[ours, theirs])?;
    let job = Comparison { estimator: estimator?, criteria, times };
    let inputs = sides.map(|(id, task)| Input::Existing(id, task.key)).into();
    Some(Draft::new(&KIND, job, context.settings_for(ALGORITHM), inputs).of_solver(ours))
}

struct Comparison {
    estimator: Estimator,
    criteria: Criteria,
    /// Each shared time, and its output on either side.
    times: Vec<(f64, [usize; 2])>,
}

/// About how far one more hop would move a `curve` of `count` trajectories.
fn one_more_hop(recipe: &Recipe, count: u64, name: &str, curve: &Curve) -> f64 {
    let spread = 2.0 * largest(curve.errors.iter().copied()) * (count as f64).sqrt();
    let travel = largest(curve.means.iter().map(|mean| (mean - curve.means[0]).abs()));
    recipe.one_more_hop(name, count, spread.max(travel))
}

/// With fewer effective trajectories than this, out of many more, standard errors mean nothing.
const FEWEST_EFFECTIVE: f64 = 10.0;

/// One of the two series.
struct Side<'a> {
    recipe: &'a Recipe,
    output: Output,
    /// 0 if it is deterministic.
    trajectories: u64,
    scales: Vec<f64>,
}

impl<'a> Side<'a> {
    fn new(context: &'a JobContext, index: usize, estimator: &str) -> Result<Self, Failure> {
        let recipe =
            context.input_task(index).recipe.as_deref().expect("a series comes from a solver");
        let output = context.input(index)?;
        Ok(Self {
            recipe,
            trajectories: series::trajectories(&output)?,
            scales: series::scales(&output, &recipe.problem, estimator)?,
            output,
        })
    }

    fn scale(&self, name: &str) -> f64 {
        self.recipe.place_of(name).map_or(0.0, |index| self.scales[index])
    }

    /// Whether a few trajectories carry the weight at most of the `outputs`.
    fn has_collapsed(
        &self,
        estimator: &str,
        outputs: impl Iterator<Item = usize>,
    ) -> Result<bool, Failure> {
        let sizes = series::effective_sizes(&self.output, estimator)?;
        let size = typical(outputs.filter_map(|output| sizes.get(output).copied()));
        Ok(size < FEWEST_EFFECTIVE.min(self.trajectories as f64 / 10.0))
    }
}

impl Job for Comparison {
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let word = self.estimator.word();
        let sides = [Side::new(context, 0, word)?, Side::new(context, 1, word)?];
        let z_limit = critical_z(self.times.len() * self.criteria.observables.len());
        let sampled = sides.iter().any(|side| side.trajectories > 0);
        let estimator = if sampled { word } else { series::DETERMINISTIC };
        let later = || self.times.iter().filter(|(t, _)| *t > 0.0).map(|(_, outputs)| *outputs);
        let has_collapsed = sides[0].has_collapsed(word, later().map(|[ours, _]| ours))?
            || sides[1].has_collapsed(word, later().map(|[_, theirs]| theirs))?;
        let (mut table, mut summary) = (Table::new("series"), Table::new("summary"));
        let (mut results, mut sights) = (Vec::new(), Vec::new());
        for name in self.criteria.observables.iter().map(String::as_str) {
            let (ours, theirs) = (
                series::curve(&sides[0].output, name, word)?,
                series::curve(&sides[1].output, name, word)?,
            );
            let hop =
                |side: &Side, curve| one_more_hop(side.recipe, side.trajectories, name, curve);
            // A count k is consistent with a mean of up to about k + z √k + z².
            let unseen = z_limit * hop(&sides[0], &ours).max(hop(&sides[1], &theirs));
            let stderr_at = |[i, j]: [usize; 2]| ours.errors[i].hypot(theirs.errors[j]);
            // A steady current without a bias has no scale of its own.
            let scale = largest(
                sides.iter().map(|side| side.scale(name)).filter(|scale| scale.is_finite()),
            );
            let tolerance = self.criteria.tolerance(scale);
            let point = |&(t, [i, j]): &(f64, [usize; 2])| {
                let (of, against, stderr) = (ours.means[i], theirs.means[j], stderr_at([i, j]));
                let (diff, z) = (of - against, excess(of - against, tolerance, stderr + unseen));
                table.push(row!(
                    t,
                    observable = name,
                    estimator,
                    of,
                    against,
                    diff,
                    stderr,
                    z,
                    agrees = z <= z_limit
                ));
                (diff, z)
            };
            let (diffs, zs): (Vec<f64>, Vec<f64>) = self.times.iter().map(point).unzip();
            let (max_abs_diff, max_z) = (largest(diffs.iter().map(|diff| diff.abs())), largest(zs));
            let rms_diff =
                (diffs.iter().map(|diff| diff * diff).sum::<f64>() / diffs.len() as f64).sqrt();
            let hidden = if has_collapsed {
                f64::INFINITY
            } else {
                z_limit * (typical(later().map(stderr_at)) + unseen)
            };
            let sight = Sight { name, hidden, scale };
            summary.push(row!(
                observable = name,
                max_abs_diff,
                max_z,
                agrees = max_z <= z_limit,
                rms_diff,
                z_limit,
                tolerance,
                conclusive = max_z > z_limit || !self.criteria.is_blind(&sight)
            ));
            results.push(Difference {
                name,
                size: max_abs_diff,
                powers: sides[0].recipe.powers_of(name),
                z: max_z,
            });
            sights.push(sight);
        }
        let notes = if results.iter().any(|result| result.z > z_limit) {
            let warnings =
                sides.iter().filter_map(|side| too_few(side.trajectories)).take(1).collect();
            Notes {
                headline: differences(&results, z_limit),
                warnings,
                verdict: Some(false),
                ..Notes::default()
            }
        } else if let Some(warning) = self.criteria.inconclusive(sides[0].recipe, &sights) {
            Notes {
                headline: "is inconclusive".into(),
                warnings: vec![warning],
                ..Notes::default()
            }
        } else {
            let headline = match sampled {
                true => format!(
                    "agrees: z reaches {:.1}, and {z_limit:.1} is allowed",
                    largest(results.iter().map(|result| result.z))
                ),
                false => {
                    let worst = results.iter().max_by(|a, b| a.size.total_cmp(&b.size));
                    format!("agrees within {}", worst.map_or("0".into(), Difference::shown))
                }
            };
            Notes { headline, verdict: Some(true), ..Notes::default() }
        };
        Ok((notes, Output::of([table, summary])))
    }

    fn observables(&self) -> Option<Vec<String>> {
        Some(self.criteria.observables.clone())
    }
}

/// The largest of one observable.
struct Difference<'a> {
    name: &'a str,
    size: f64,
    powers: Powers,
    z: f64,
}

impl Difference<'_> {
    fn shown(&self) -> String {
        self.powers.of(significant(self.size, 2)).to_string()
    }
}

fn differences(results: &[Difference], z_limit: f64) -> String {
    let shown = results.iter().filter(|result| result.z > z_limit).take(3);
    let texts: Vec<_> =
        shown.map(|result| format!("{} by up to {}", result.name, result.shown())).collect();
    format!("differs: {}", texts.join(", "))
}

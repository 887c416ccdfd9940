//! Reads the tallies of quantum nuclei, from an ensemble or from a master equation.

use holstein_numerics::largest;
use holstein_physics::units::RATE;
use holstein_physics::{Damping, Problem};
use holstein_solvers::leaving::{Departed, Layout, Measurement, Member};
use holstein_solvers::{Chunk, Sample, Sums, Warning, WarningCode};

use super::Scattering;
use super::findings::{Findings, Share};
use crate::blocks::DEFAULT_ACCURACY;
use crate::stages::statistics::low_ess;
use crate::task::{Failure, JobContext, Method, Recipe};

pub(super) fn findings(
    job: &Scattering,
    layout: &Layout,
    recipe: &Recipe,
    context: &JobContext,
) -> Result<Findings, Failure> {
    let (problem, input) = (&recipe.problem, context.input(0)?);
    let (count, last) = (problem.observables.len(), recipe.outputs().len() - 1);
    // Each has the logarithm of its weight, and its tally.
    let mut ends: Vec<(f64, Vec<f64>)> = Vec::new();
    let (mut launched, mut warnings) = (0, Vec::new());
    if let Some(sampling) = context.input_task(0).job.sampling() {
        let sums: Sums = input.data()?;
        launched = sums.count();
        warnings.extend(low_ess(&sums, problem).1);
        for (_, key) in sampling.chunks(launched) {
            let samples = context.cache.load::<Chunk>(key)?.samples.into_iter();
            let at_the_end = samples.filter(|sample| sample.output == last);
            ends.extend(
                at_the_end.map(|Sample { log_weight, values, .. }| {
                    (log_weight, values[count..].to_vec())
                }),
            );
        }
    } else {
        ends.push((0.0, input.data()?));
    }

    let members: Vec<Member> =
        ends.iter().map(|(log_weight, tally)| Member { log_weight: *log_weight, tally }).collect();
    let departed = Departed::new(layout, job.vibrating, &members);
    let accuracy = recipe.accuracy.allowed.unwrap_or(DEFAULT_ACCURACY);
    warnings.extend(departed.warnings(accuracy));
    warnings.extend(damped_beyond_the_stop(problem, accuracy));

    let stuck = departed.stuck();
    warnings.extend(lost_in_rounding(recipe, 1.0 - stuck.mean));
    let share = |Measurement { mean, stderr }| {
        let count = (mean * (1.0 - stuck.mean) * launched as f64).round() as u64;
        Share { probability: mean, stderr, count }
    };
    let (states, bins) = (departed.states().into_iter(), departed.histogram(job.bins).into_iter());
    Ok(Findings {
        stuck,
        kinetic: departed.kinetic(),
        quanta: departed.quanta(),
        resolution: Some(departed.resolution()),
        states: states.map(|(own, kinetic)| (share(own), kinetic)).collect(),
        bins: bins.map(|(edges, own)| (share(own), edges)).collect(),
        warnings,
    })
}

/// A quantum damping cannot fade with the distance, and a wave does not end at the stop.
fn damped_beyond_the_stop(problem: &Problem, accuracy: f64) -> Option<Warning> {
    let fastest = largest(problem.damping().iter().filter_map(Damping::constant_rate));
    (fastest * problem.times.duration() > accuracy).then(|| {
        WarningCode::Damping.warn(format!(
            "the damping goes on beyond the `stop`, so these energies are those at the absorber, \
             and they relax on the way there at the rate {fastest:.1e}; move the absorber closer, \
             or use a `classical` stage, whose trajectories end at the stop",
            fastest = RATE.of(fastest)
        ))
    })
}

fn lost_in_rounding(recipe: &Recipe, share: f64) -> Option<Warning> {
    let Method::Sampled(sampler) = &recipe.method else { return None };
    (share > 0.0 && share < sampler.least_yield()).then(|| {
        WarningCode::Inaccurate.warn(format!(
        "only {share:.1e} of the molecules leave, which is too few for single precision to sort; \
         set the ensemble's `precision` to `double`"))
    })
}

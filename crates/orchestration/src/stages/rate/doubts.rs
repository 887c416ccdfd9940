//! Reasons not to trust a fitted rate.

use holstein_numerics::{Decay, largest};
use holstein_physics::units::{RATE, TIME};
use holstein_solvers::{Warning, WarningCode};

use super::FEWEST_OUTPUTS;
use super::curve::Approach;
use crate::numbers::{shortened, significant};

/// The share by which an approach may depart from an exponential, in its values and in its rate.
const DEPARTURE: f64 = 0.05;

/// `limit` is the one that was given.
pub(super) fn warning(
    name: &str,
    approach: &Approach,
    fit: Option<&Decay>,
    limit: Option<f64>,
) -> Option<Warning> {
    let unresolved = |message: String| Some(WarningCode::UnresolvedRate.warn(message));
    let Some(fit) = fit else {
        return unresolved(without_fit(name, approach, limit));
    };
    let (times, lifetime) = (&approach.times, 1.0 / fit.rate.value);
    let (shown, stderr) = (TIME.of(significant(lifetime, 2)), approach.stderr(&fit.rate));
    if let Some(departure) = departure(approach, fit, limit) {
        return Some(WarningCode::NotExponential.warn(format!(
            "{name} has no single rate, since {departure}; {}",
            remedy(approach, limit)
        )));
    }
    if limit.is_none() && lifetime > times[times.len() - 1] - times[0] {
        return unresolved(format!(
            "the lifetime of {name}, {shown}, is longer than the time that is fitted, so its \
             limit is a guess; lengthen the run, or give `limit`"
        ));
    }
    if lifetime < (times[1] - times[0]) / 2.0 {
        return unresolved(format!(
            "the lifetime of {name}, {shown}, is shorter than the time between outputs; add \
             outputs"
        ));
    }
    if stderr > fit.rate.value / 3.0 {
        return unresolved(format!(
            "the standard error of the rate of {name} is {:.0}% of it; add trajectories",
            100.0 * stderr * lifetime
        ));
    }
    let error = approach.proven_error(&fit.rate);
    (error > stderr.max(DEPARTURE * fit.rate.value)).then(|| {
        let message = format!(
            "the solver's numerical error can move the rate of {name} by {:.0}%; give it a \
             smaller `accuracy`, with `step: auto`",
            100.0 * error * lifetime
        );
        WarningCode::Inaccurate.warn(message)
    })
}

fn without_fit(name: &str, approach: &Approach, limit: Option<f64>) -> String {
    let Approach { means, stderrs, .. } = approach;
    let (first, last) = (means[0], means[means.len() - 1]);
    let range = largest(means.iter().map(|mean| (mean - first).abs()));
    let path: f64 = means.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
    let stands_out = range > 10.0 * largest(stderrs.iter().copied());
    match limit {
        Some(limit) if stands_out && (last - limit).abs() > (first - limit).abs() => {
            format!("{name} moves away from the `limit` that is given; correct it, or remove it")
        }
        _ if stands_out && path > 3.0 * range => {
            format!(
                "{name} oscillates, so it has no rate; fit another observable, such as `energy`"
            )
        }
        _ => format!(
            "{name} shows no approach to a limit that these outputs and trajectories can resolve; \
             lengthen the run{} if it is slow, and add outputs if it is fast",
            if limit.is_none() { " or give `limit`" } else { "" }
        ),
    }
}

/// How the approach differs from its `fit`, if it does by more than chance.
fn departure(approach: &Approach, fit: &Decay, limit: Option<f64>) -> Option<String> {
    let travel = -fit.amplitude.abs()
        * (-fit.rate.value * (approach.times[approach.times.len() - 1] - approach.times[0]))
            .exp_m1();
    let chance = 4.0 * largest(approach.stderrs.iter().copied());
    let worst = largest(fit.residuals.iter().map(|residual| residual.abs()));
    if worst > DEPARTURE * travel + chance {
        return Some(format!(
            "it strays from the best exponential by {:.0}% of its motion",
            100.0 * worst / travel
        ));
    }
    let later = approach.later(fit);
    let later_rate = later.fit(limit)?.rate;
    let allowed = (DEPARTURE * fit.rate.value).max(3.0 * later.stderr(&later_rate));
    ((later_rate.value - fit.rate.value).abs() > allowed).then(|| {
        format!(
            "the fit gives {}, and from t = {} on {}",
            RATE.of(significant(fit.rate.value, 3)),
            TIME.of(significant(later.times[0], 3)),
            RATE.of(significant(later_rate.value, 3))
        )
    })
}

fn remedy(approach: &Approach, limit: Option<f64>) -> String {
    let count = approach.times.len();
    let starts = (1..=(count - FEWEST_OUTPUTS).min(2 * count / 3)).step_by(count.div_ceil(50));
    let is_exponential =
        |rest: &Approach| rest.fit(limit).is_some_and(|fit| departure(rest, &fit, limit).is_none());
    match starts.map(|first| approach.from(first)).find(is_exponential) {
        Some(rest) => format!(
            "for its slowest rate, set `from` to {}",
            TIME.to_write(shortened(rest.times[0]))
        ),
        None => "if it oscillates, fit another observable, and otherwise lengthen the run and \
                 raise `from`"
            .into(),
    }
}

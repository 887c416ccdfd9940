//! The tables and headlines that solvers and statistics share.

use holstein_physics::{Problem, Quantity};
use holstein_solvers::{Estimate, Sums};

use super::{Failure, Output};
use crate::table::{Table, row};

pub(super) const ESTIMATORS: &[&str] = &["weighted", "unweighted"];
pub(super) const DETERMINISTIC: &str = "deterministic";

/// The mean, its standard error and the effective sample size; NaN where there is none.
pub(super) type Point = [f64; 3];

/// What an estimator gives for one observable at one output.
pub(super) fn estimate(
    problem: &Problem,
    sums: &Sums,
    estimator: &str,
    output: usize,
    observable: usize,
) -> Point {
    let Estimate { mean, stderr, ess, .. } =
        match (estimator, &problem.observables[observable].quantity) {
            ("unweighted", _) => sums.unweighted(output, observable),
            (_, Quantity::Norm) => sums.unnormalised(output, Some(observable)),
            _ => sums.weighted(output, observable),
        };
    // A mean norm beyond the range of a float is null; the samples keep its logarithm.
    [mean, stderr, ess].map(|value| if value.is_finite() { value } else { f64::NAN })
}

/// `point` is given the estimator, the output and the observable.
pub(super) fn series(
    problem: &Problem,
    estimators: &[&str],
    point: impl Fn(&str, usize, usize) -> Point,
) -> Table {
    let mut table = Table::new("series");
    for (index, observable) in problem.observables.iter().enumerate() {
        for (&estimator, (output, &t)) in estimators
            .iter()
            .flat_map(|e| problem.times.outputs().iter().enumerate().map(move |o| (e, o)))
        {
            let [mean, stderr, ess] = point(estimator, output, index);
            table.push(row!(t: t, observable: &*observable.name, estimator: estimator, mean: mean, stderr: stderr, ess: ess));
        }
    }
    table
}

/// The means and standard errors of one observable in a stage's `series`, where null is 0.
pub(super) fn curve(
    output: &Output,
    observable: &str,
    estimator: &str,
) -> Result<[Vec<f64>; 2], Failure> {
    let table = output.table("series")?;
    let estimator = if table.select("t", &row!(estimator: estimator)).is_empty() {
        DETERMINISTIC
    } else {
        estimator
    };
    let [means, errors] = ["mean", "stderr"]
        .map(|column| table.select(column, &row!(observable: observable, estimator: estimator)));
    Ok([means, errors.into_iter().map(|error| error.max(0.0)).collect()])
}

/// `at` gives the marginal densities at an output. The table is empty unless they were asked for.
pub(super) fn density<'a>(problem: &Problem, at: impl Fn(usize) -> &'a [f64]) -> Table {
    let mut table = Table::new("density");
    let axes = problem.density.then(|| problem.positions().ok()).flatten().unwrap_or_default();
    for (output, &t) in problem.times.outputs().iter().enumerate().filter(|_| problem.density) {
        let places = axes
            .iter()
            .flat_map(|axis| (0..axis.points).map(move |n| (axis.name.as_str(), axis.position(n))));
        for ((axis, x), &[neutral, charged]) in places.zip(at(output).as_chunks().0) {
            table.push(row!(t: t, axis: axis, x: x, density: neutral + charged, density0: neutral, density1: charged));
        }
    }
    table
}

/// A value with as many digits as its error warrants.
pub(super) fn with_error(value: f64, error: f64) -> String {
    if !(error > 1e-9 * value.abs() && error > 1e-12) {
        return significant(value, 5);
    }
    if (error < 1e-6 && value.abs() < 1e-3) || error > 1e5 {
        return format!("{value:.2e} ± {error:.1e}");
    }
    let decimals = (1.0 - error.log10().floor()).max(0.0) as usize;
    format!("{value:.decimals$} ± {error:.decimals$}")
}

pub(crate) fn significant(value: f64, digits: usize) -> String {
    let magnitude = if value == 0.0 { 0.0 } else { value.abs().log10().floor() };
    if (-3.0..6.0).contains(&magnitude) {
        format!("{value:.0$}", (digits as f64 - 1.0 - magnitude).max(0.0) as usize)
    } else {
        format!("{value:.0$e}", digits - 1)
    }
}

/// To six digits, for messages.
pub(crate) fn shortened(value: f64) -> f64 {
    significant(value, 6).parse().unwrap_or(value)
}

/// The neutral population and the positions at the last output.
pub(super) fn headline(problem: &Problem, point: impl Fn(usize, usize) -> Point) -> String {
    let last = problem.times.outputs().len() - 1;
    let shown = problem.observables.iter().enumerate().filter(|(index, observable)| {
        *index == 0 || matches!(observable.quantity, Quantity::Position(_) | Quantity::Absorbed(_))
    });
    let values = shown.map(|(index, observable)| {
        let [mean, stderr, _] = point(last, index);
        format!("{} = {}", observable.name, with_error(mean, stderr))
    });
    let end = shortened(problem.times.end());
    format!("t = {end}: {}", values.collect::<Vec<_>>().join(", "))
}

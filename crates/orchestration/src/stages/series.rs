//! The tables and headlines that solvers and statistics share.

use std::ops::Range;

use holstein_physics::units::{ENERGY, TIME};
use holstein_physics::{Level, Observable, Problem, Quantity};
use holstein_solvers::accuracy::{self, ErrorEstimate, Span};

use crate::numbers::{shortened, with_error};
use crate::spec::schema::{Key, Shape, words};
use crate::table::{Table, row};
use crate::task::{Estimator, Failure, Output, Point};

/// What the column `estimator` says of a result that has no trajectories.
pub(super) const DETERMINISTIC: &str = "deterministic";

/// There is one for each level.
pub(super) const DENSITY_COLUMNS: [&str; Level::ALL.len()] =
    ["density0", "density1", "density2", "density3", "density4", "density5", "density6"];

pub(super) const ESTIMATOR: Key = Key::new(
    "estimator",
    Shape::Choice(|| words(Estimator::WORDS)),
    "The average to take of an ensemble, if the stage is a `statistics`.",
)
.default_word(|| Estimator::Weighted.word());

/// `point` is given an estimator, the output and the observable.
pub(super) fn series<E: Copy>(
    problem: &Problem,
    estimators: &[(&str, E)],
    point: impl Fn(E, usize, usize) -> Point,
) -> Table {
    let mut table = Table::new("series");
    for (index, observable) in problem.observables.iter().enumerate() {
        for &(word, estimator) in estimators {
            for (output, &t) in problem.times.outputs().iter().enumerate() {
                let Point { mean, stderr, ess } = point(estimator, output, index);
                table.push(row!(
                    t,
                    observable = &*observable.name,
                    estimator = word,
                    mean,
                    stderr,
                    ess
                ));
            }
        }
    }
    table
}

/// What a steady state has in place of a `series`. The functions here take either.
pub(super) fn steady_values(problem: &Problem, means: &[f64]) -> [Table; 2] {
    let (mut values, mut spectrum) = (Table::new("values"), Table::new("spectrum"));
    for (Observable { name, quantity, .. }, &mean) in problem.observables.iter().zip(means) {
        match *quantity {
            Quantity::Spectral { energy, .. } => {
                spectrum.push(row!(E = energy, observable = &**name, mean))
            }
            _ => values.push(row!(observable = &**name, mean)),
        }
    }
    [values, spectrum]
}

/// Those tables, each with the observables that its rows are of.
pub(super) fn tables_of_a_steady_state(
    output: &mut Output,
) -> impl Iterator<Item = (&mut Table, Range<usize>)> {
    let tables =
        output.tables.iter_mut().filter(|own| ["values", "spectrum"].contains(&own.name.as_str()));
    tables.scan(0..0, |rows, table| {
        *rows = rows.end..rows.end + table.rows;
        Some((table, rows.clone()))
    })
}

/// Adds the column `error` to a `series`.
pub(super) fn add_errors(series: &mut Table, problem: &Problem, estimate: &ErrorEstimate) {
    let (outputs, observables) = (problem.times.outputs(), problem.observables.len());
    let estimators = series.rows / outputs.len() / observables;
    let columns = (0..observables).flat_map(|observable| {
        (0..estimators).map(move |estimator| estimator * observables + observable)
    });
    series.add_numbers(
        "error",
        columns
            .flat_map(|column| outputs.iter().map(move |&time| estimate.at(time, column)))
            .collect(),
    );
}

/// The means of a deterministic `series`, by output and then by observable.
pub(super) fn values(output: &Output, problem: &Problem) -> Result<Vec<Vec<f64>>, Failure> {
    let mut means = output.table("values").or(output.table("series"))?.select("mean", &[]);
    means.extend(output.table("spectrum").iter().flat_map(|table| table.select("mean", &[])));
    let outputs = problem.times.outputs().len();
    Ok((0..outputs)
        .map(|output| means.iter().skip(output).step_by(outputs).copied().collect())
        .collect())
}

/// How far each observable of a `series` moves, with its floor.
pub(super) fn scales(
    output: &Output,
    problem: &Problem,
    estimator: &str,
) -> Result<Vec<f64>, Failure> {
    let span = |observable: &Observable| {
        let Curve { means, errors } = curve(output, &observable.name, estimator)?;
        Ok(means
            .into_iter()
            .zip(errors)
            .fold(Span::EMPTY, |span, (mean, stderr)| span.include(mean, stderr)))
    };
    let spans: Vec<Span> = match problem.times.is_steady() {
        true => {
            let mut spans =
                Vec::from_iter(values(output, problem)?[0].iter().map(|&mean| Span::of([mean])));
            spans.resize(problem.observables.len(), Span::EMPTY);
            spans
        }
        false => problem.observables.iter().map(span).collect::<Result<_, Failure>>()?,
    };
    Ok(accuracy::scales(problem, &spans))
}

/// One observable at every output, or one spectrum at every energy.
pub(super) struct Curve {
    pub means: Vec<f64>,
    /// The standard errors, with 0 where there is none.
    pub errors: Vec<f64>,
}

/// One observable of a stage's `series`. A deterministic stage answers for every estimator.
pub(super) fn curve(output: &Output, observable: &str, estimator: &str) -> Result<Curve, Failure> {
    if let Ok(values) = output.table("values") {
        let tables = [values].into_iter().chain(output.table("spectrum"));
        let means =
            Vec::from_iter(tables.flat_map(|table| table.select("mean", &row!(observable))));
        return match means.len() {
            0 => Err(Failure::of_missing_heat()),
            count => Ok(Curve { means, errors: vec![0.0; count] }),
        };
    }
    let table = output.table("series")?;
    let estimator =
        if table.select("t", &row!(estimator)).is_empty() { DETERMINISTIC } else { estimator };
    let [means, errors] =
        ["mean", "stderr"].map(|column| table.select(column, &row!(observable, estimator)));
    Ok(Curve { means, errors: errors.into_iter().map(|error| error.max(0.0)).collect() })
}

/// Gives one for each output. There are none if the stage is deterministic.
pub(super) fn effective_sizes(output: &Output, estimator: &str) -> Result<Vec<f64>, Failure> {
    Ok(output.table("values").or(output.table("series"))?.select("ess", &row!(estimator)))
}

/// The trajectories behind a stage's `series`, or 0. With equal weights, that is the effective
/// size.
pub(super) fn trajectories(output: &Output) -> Result<u64, Failure> {
    let sizes = effective_sizes(output, Estimator::Unweighted.word())?;
    Ok(sizes.first().map_or(0, |&count| count as u64))
}

/// `at` gives the marginal densities at an output. The table is empty unless they were asked for.
pub(super) fn density<'a>(problem: &Problem, at: impl Fn(usize) -> &'a [f64]) -> Table {
    let mut table = Table::new("density");
    let axes = problem.density.then(|| problem.positions().ok()).flatten().unwrap_or_default();
    for (output, &t) in problem.times.outputs().iter().enumerate().filter(|_| problem.density) {
        let places = axes
            .iter()
            .flat_map(|axis| (0..axis.points).map(move |n| (axis.name.as_str(), axis.position(n))));
        for ((axis, x), by_level) in places.zip(at(output).chunks(problem.model.levels().len())) {
            let row = row!(t, axis, x, density = by_level.iter().sum::<f64>());
            let of_levels =
                DENSITY_COLUMNS.into_iter().zip(by_level.iter().map(|&density| density.into()));
            table.push(
                row.into_iter().skip(usize::from(problem.times.is_steady())).chain(of_levels),
            );
        }
    }
    table
}

/// The neutral population or, with sites, the charge; then the positions and the first current at
/// the last output.
pub(super) fn headline(problem: &Problem, point: impl Fn(usize, usize) -> Point) -> String {
    let last = problem.times.outputs().len() - 1;
    let first = if problem.model.sites.is_some() { "charge" } else { "P0" };
    let shown = problem.observables.iter().enumerate().filter(|(_, observable)| {
        observable.name == first
            || matches!(
                observable.quantity,
                Quantity::Position(_)
                    | Quantity::Absorbed(_)
                    | Quantity::Stopped
                    | Quantity::Current(0)
                    | Quantity::Fano(0)
                    | Quantity::SlowestRate
            )
    });
    let values = shown.map(|(index, observable)| {
        let Point { mean, stderr, .. } = point(last, index);
        match mean.is_nan() {
            true => format!("no {}", observable.name),
            false => format!(
                "{} = {}",
                observable.name,
                observable.quantity.powers().of(with_error(mean, stderr))
            ),
        }
    });
    let values =
        highest_point(problem, &point).into_iter().chain(values).collect::<Vec<_>>().join(", ");
    if problem.times.is_steady() {
        values
    } else {
        format!("t = {}: {values}", TIME.of(shortened(problem.times.end())))
    }
}

/// Says where the first curve of a spectrum peaks.
fn highest_point(problem: &Problem, point: impl Fn(usize, usize) -> Point) -> Option<String> {
    let first = problem.observables.iter().position(|own| own.quantity.curve().is_some())?;
    let energies = &problem.spectroscopy()?.energies;
    let points =
        energies.iter().zip(first..).map(|(energy, column)| (point(0, column).mean, energy));
    let (mean, energy) = points.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let Observable { name, quantity, .. } = &problem.observables[first];
    Some(format!(
        "{name} is up to {} at E = {}",
        quantity.powers().of(with_error(mean, f64::NAN)),
        ENERGY.of(shortened(*energy))
    ))
}

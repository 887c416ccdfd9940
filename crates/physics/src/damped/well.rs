//! The frequency of small vibrations in the deepest well of U₀.

use crate::{Axis, Field, Problem, lattice};

/// The lowest point is first looked for on a lattice of about so many points.
const LATTICE: f64 = 16384.0;
const PLACES_ON_A_LINE: usize = 2049;
/// Each axis in turn moves to its own minimum, so many times.
const SWEEPS: usize = 4;

/// That along one `axis`, within the problem's space. There is none if U₀ has no well along it.
/// The model must be bound.
pub(crate) fn frequency_of_well(problem: &Problem, axis: usize) -> Option<f64> {
    let (u0, axes) = (&problem.model.potentials[0], problem.positions().ok()?);
    let mut point = lowest_point(u0, &axes)?;
    for own in (0..axes.len()).cycle().take(SWEEPS * (axes.len() - 1) * axes.len()) {
        point[own] = bottom(&u0.cut(own, &point), &axes[own]).unwrap_or(point[own]);
    }
    let (line, nudge) = (u0.cut(axis, &point), 1e-6 * (axes[axis].max - axes[axis].min));
    let x = bottom(&line, &axes[axis])?;
    let curvature = (slope(&line, x + nudge) - slope(&line, x - nudge)) / (2.0 * nudge);
    (curvature > 0.0).then(|| (curvature / problem.model.masses[axis]).sqrt())
}

fn lowest_point(potential: &Field, axes: &[Axis]) -> Option<Vec<f64>> {
    let columns = lattice(axes, LATTICE.powf(1.0 / axes.len() as f64).round() as usize);
    let values = potential.values(&Vec::from_iter(columns.iter().map(Vec::as_slice)));
    let known = (0..values.len()).filter(|&n| values[n].is_finite());
    let lowest = known.min_by(|&a, &b| values[a].total_cmp(&values[b]))?;
    Some(columns.iter().map(|column| column[lowest]).collect())
}

fn slope(line: &Field, x: f64) -> f64 {
    line.slopes(&[&[x]], 0)[0]
}

/// The lowest minimum of a potential along a `line`, not counting the ends of its `axis`.
fn bottom(line: &Field, axis: &Axis) -> Option<f64> {
    let places = axis.evenly(PLACES_ON_A_LINE);
    let (values, slopes) = (line.values(&[&places]), line.slopes(&[&places], 0));
    let turns = (1..places.len() - 1).filter(|&n| slopes[n - 1] < 0.0 && slopes[n + 1] > 0.0);
    let lowest = turns.min_by(|&a, &b| values[a].total_cmp(&values[b]))?;
    let (mut below, mut above) = (places[lowest - 1], places[lowest + 1]);
    for _ in 0..30 {
        let middle = (below + above) / 2.0;
        *(if slope(line, middle) < 0.0 { &mut below } else { &mut above }) = middle;
    }
    Some(below)
}

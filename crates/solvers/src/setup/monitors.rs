//! Operators whose expectation values show that a space, a step or an equation is failing.
//!
//! They are weighted by the state, so a steep wall that the molecule never meets raises no alarm.

use std::f64::consts::{PI, TAU};

use holstein_numerics::largest;
use holstein_physics::discrete::{Mesh, Mixture, Operator, Projector, System};
use holstein_physics::{Band, Times};

use super::{Metal, lindblad_rates};
use crate::Warning;
use crate::diagnostics::Monitor;

/// What a method can take. Each limit is on a rate times the step, at which the method's error
/// reaches about a percent.
#[derive(Clone, Copy)]
pub(crate) struct Scrutiny {
    /// For the hopping rate.
    pub hopping: f64,
    /// For the local vibrational frequency.
    pub vibration: f64,
    /// For `|U1 - U0|/ε`, with a band.
    pub detuning: f64,
    pub assumes_weak_coupling: bool,
}

/// The level width over the smallest energy on which the bath varies near the gap `U1 - U0`.
pub(crate) fn coupling_ratio(band: &Band, width: f64, gap: f64, resolution: f64) -> f64 {
    let fermi_edge = band.temperature.max((gap - band.mu).abs() / PI).max(resolution);
    width / fermi_edge.min(band.bulk().1)
}

pub(super) fn operators(
    system: &System,
    metal: &Metal,
    times: &Times,
    scrutiny: Scrutiny,
) -> Vec<(Monitor, Operator)> {
    let (model, step) = (&system.model, times.longest_step());
    let gap = |n: usize| system.potentials[1][n] - system.potentials[0][n];
    let mut operators = edges(&system.mesh);
    // For each level and point, the step over the longest one that the metal allows.
    let exchange: [Vec<f64>; 2] = match metal {
        Metal::White(white, coupling) => lindblad_rates(white, model.strength())
            .map(|rate| coupling.iter().map(|v| rate * v * v * step / scrutiny.hopping).collect()),
        Metal::Band(spectrum) => {
            let widths: Vec<f64> =
                spectrum.peak_coupling().iter().map(|v2| TAU * model.lambda.powi(2) * v2).collect();
            if scrutiny.assumes_weak_coupling {
                let ratio = |(n, &width)| {
                    coupling_ratio(&spectrum.band, width, gap(n), model.epsilon / times.end())
                };
                operators.push((
                    Monitor::Coupling,
                    Operator::of_position(widths.iter().enumerate().map(ratio).collect()),
                ));
            }
            let pace = |(n, width): (usize, &f64)| {
                // Detuning matters only where enough is exchanged to show.
                let exchanged = (width * times.end() / model.epsilon).min(1.0).sqrt();
                (width / scrutiny.hopping).max(exchanged * gap(n).abs() / scrutiny.detuning) * step
                    / model.epsilon
            };
            [(); 2].map(|()| widths.iter().enumerate().map(pace).collect())
        }
    };
    let pace = |level: usize| {
        let vibration = squared_frequencies(system, level)
            .into_iter()
            .map(|w2| w2 * (step / scrutiny.vibration).powi(2));
        // The cap keeps rounding noise in the state from counting under a huge potential.
        Some(
            vibration
                .zip(&exchange[level])
                .map(|(squared, other)| squared.max(other * other).min(1e8))
                .collect(),
        )
    };
    operators
        .push((Monitor::Pace, Operator { position: [pace(0), pace(1)], ..Operator::default() }));
    operators
}

fn edges(mesh: &Mesh) -> Vec<(Monitor, Operator)> {
    if let Some(basis) = &mesh.basis {
        // At least two, since symmetry can keep every other state empty.
        let watched = basis.columns().div_ceil(16).max(2).min(basis.columns());
        let last = basis.columns() - watched..basis.columns();
        let states = last.map(|n| basis.column(n).to_vec()).collect();
        let projector = Some(Projector { levels: [true; 2], axis: 0, states });
        return vec![(Monitor::LastStates, Operator { projector, ..Operator::default() })];
    }
    let on_any_axis = |inside: fn(usize, usize) -> bool| {
        let mut marks = vec![0.0; mesh.points()];
        for (index, axis) in mesh.axes.iter().enumerate() {
            let along = mesh.along(index, |n| f64::from(inside(n, axis.points)));
            marks.iter_mut().zip(along).for_each(|(mark, along)| *mark = along.max(*mark));
        }
        marks
    };
    let rim = on_any_axis(|n, size| n.min(size - 1 - n) < size.div_ceil(64));
    let fastest = on_any_axis(|n, size| (2 * n).abs_diff(size) <= size / 16 + 1);
    vec![
        (Monitor::Boundary, Operator::of_position(rim)),
        (Monitor::Momenta, Operator::of_momentum(fastest)),
    ]
}

/// The largest `|U''|/m` over the axes, at each point.
fn squared_frequencies(system: &System, level: usize) -> Vec<f64> {
    let (mesh, u) = (&system.mesh, &system.potentials[level]);
    let mut squares = vec![0.0f64; mesh.points()];
    for (index, axis) in mesh.axes.iter().enumerate() {
        let (stride, inner) =
            (mesh.stride(index), mesh.along(index, |n| n > 0 && n + 1 < axis.points));
        for n in (0..mesh.points()).filter(|&n| inner[n]) {
            let curvature = (u[n - stride] - 2.0 * u[n] + u[n + stride]) / axis.spacing().powi(2);
            squares[n] = squares[n].max(curvature.abs() / system.model.masses[index]);
        }
    }
    squares
}

/// The warnings that need no run.
pub(super) fn foreseen(system: &System, metal: &Metal, mixture: &Mixture) -> Vec<Warning> {
    let remedy =
        if system.mesh.basis.is_some() { "raise `space.states`" } else { "raise `space.points`" };
    let mut warnings = Vec::new();
    if mixture.misfit > 1e-3 {
        let message = format!(
            "the space misses {:.1e} of the initial state; {remedy}, and see that the state lies inside it",
            mixture.misfit
        );
        warnings.push(Warning::new("resolution", message));
    }
    let energy = match metal {
        Metal::Band(spectrum) => spectrum.band.bulk().0,
        Metal::White(..) => 0.0,
    };
    if coupling_varies_between_points(system, energy) {
        let message = format!(
            "V(x) has a feature narrower than the spacing of the points; {remedy}, or smooth it"
        );
        warnings.push(Warning::new("resolution", message));
    }
    warnings
}

/// Whether V strays far from the straight line between neighbouring points.
fn coupling_varies_between_points(system: &System, energy: f64) -> bool {
    let mesh = &system.mesh;
    let energies = vec![energy; mesh.points()];
    let columns = [mesh.columns(), vec![&energies]].concat();
    let on_points = system.model.coupling.values(&columns);
    let (mut peak, mut stray) = (largest(on_points.iter().map(|v| v.abs())), 0.0f64);
    let probes = if mesh.points() <= 1 << 14 { 16 } else { 2 };
    for (index, axis) in mesh.axes.iter().enumerate() {
        let (stride, has_next) = (mesh.stride(index), mesh.along(index, |n| n + 1 < axis.points));
        for fraction in (1..probes).map(|k| f64::from(k) / f64::from(probes)) {
            let moved: Vec<f64> =
                columns[index].iter().map(|x| x + fraction * axis.spacing()).collect();
            let mut shifted = columns.clone();
            shifted[index] = &moved;
            for (n, value) in system
                .model
                .coupling
                .values(&shifted)
                .into_iter()
                .enumerate()
                .filter(|&(n, _)| has_next[n])
            {
                let line = on_points[n] + fraction * (on_points[n + stride] - on_points[n]);
                (peak, stray) = (peak.max(value.abs()), stray.max((value - line).abs()));
            }
        }
    }
    stray > 0.15 * peak
}

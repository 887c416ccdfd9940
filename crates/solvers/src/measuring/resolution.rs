//! Features of a problem that are too fine for its space, found before the run.

use holstein_numerics::largest;
use holstein_physics::Field;
use holstein_physics::discrete::{Mesh, Metal, Mixture, OpenSystem, Reservoir};

use crate::Warning;

pub(crate) fn unresolved_features(
    system: &OpenSystem,
    coupling: &Field,
    mixture: &Mixture,
) -> Vec<Warning> {
    let mesh = &system.molecule.mesh;
    let remedy = if mesh.basis.is_some() { "raise `space.states`" } else { "raise `space.points`" };
    let mut warnings = Vec::new();
    if mixture.misfit > 1e-3 {
        let message = format!(
            "the space misses {:.1e} of the initial state; {remedy}, and see that the state lies inside it",
            mixture.misfit
        );
        warnings.push(Warning::new("resolution", message));
    }
    let typical_energy = |reservoir: &Reservoir| match &reservoir.metal {
        Metal::Band(spectrum) => spectrum.band.bulk().0,
        Metal::White(_) => 0.0,
    };
    let mut energies = system.reservoirs.iter().map(typical_energy);
    if energies.any(|energy| varies_between_points(coupling, mesh, energy)) {
        let message = format!(
            "V(x) has a feature narrower than the spacing of the points; {remedy}, or smooth it"
        );
        warnings.push(Warning::new("resolution", message));
    }
    warnings
}

/// Whether V strays far from the straight line between neighbouring points.
fn varies_between_points(coupling: &Field, mesh: &Mesh, energy: f64) -> bool {
    let energies = vec![energy; mesh.points()];
    let columns = [mesh.columns(), vec![&energies]].concat();
    let on_points = coupling.values(&columns);
    let (mut peak, mut stray) = (largest(on_points.iter().map(|v| v.abs())), 0.0f64);
    let probes = if mesh.points() <= 1 << 14 { 16 } else { 2 };
    for (index, axis) in mesh.axes.iter().enumerate() {
        let (stride, has_next) = (mesh.stride(index), mesh.along(index, |n| n + 1 < axis.points));
        for fraction in (1..probes).map(|k| f64::from(k) / f64::from(probes)) {
            let moved: Vec<f64> =
                columns[index].iter().map(|x| x + fraction * axis.spacing()).collect();
            let mut shifted = columns.clone();
            shifted[index] = &moved;
            for (n, value) in
                coupling.values(&shifted).into_iter().enumerate().filter(|&(n, _)| has_next[n])
            {
                let line = on_points[n] + fraction * (on_points[n + stride] - on_points[n]);
                (peak, stray) = (peak.max(value.abs()), stray.max((value - line).abs()));
            }
        }
    }
    stray > 0.15 * peak
}

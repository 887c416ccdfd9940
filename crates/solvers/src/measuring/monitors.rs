//! Operators whose expectation values show that a space, a step or an equation is failing.
//!
//! They are weighted by the state, so a steep wall that the molecule never meets raises no alarm.

use holstein_numerics::{is_constant, largest};
use holstein_physics::discrete::{Mesh, Metal, OpenSystem, Operator, SectorId};

use super::paces::Paces;
use crate::diagnostics::Monitor;
use crate::equation::Validity;

/// The `moments` are the system at t = 0 and at the extremes of its drive. The kinetic energy is
/// applied once in `stride` steps.
pub(crate) fn monitors(
    moments: &[&OpenSystem],
    paces: Paces,
    step: f64,
    stride: usize,
    validity: Validity,
) -> Vec<(Monitor, Operator)> {
    let (system, molecule) = (moments[0], &moments[0].molecule);
    let is_bare = moments.iter().all(|own| is_bare_level(own));
    let mut operators =
        if molecule.mesh.axes.is_empty() || is_bare { Vec::new() } else { edges(&molecule.mesh) };
    let has_band =
        system.reservoirs.iter().any(|reservoir| matches!(reservoir.metal, Metal::Band(_)));
    let squared_pace = molecule.by_sector(|sector| {
        let at = |(squared_frequency, of_electrons): (&f64, &f64)| {
            let vibration =
                squared_frequency * (stride as f64 * step / paces.limits.vibration).powi(2);
            // The cap keeps rounding noise in the state from counting under a huge potential.
            vibration.max((of_electrons * step).powi(2)).min(1e8)
        };
        paces.squared_frequencies[sector].iter().zip(&paces.of_electrons[sector]).map(at).collect()
    });
    if has_band && validity != Validity::AnyCoupling {
        operators.push((Monitor::Coupling, Operator::by_sector(paces.coupling_ratios)));
    }
    operators.push((Monitor::Pace, Operator::by_sector(squared_pace)));
    operators
}

/// Whether the space has one state, and the electrons would not notice any others.
fn is_bare_level(system: &OpenSystem) -> bool {
    let is_flat = |values: &[f64], beside: &[f64]| {
        is_constant(values, largest(beside.iter().map(|value| value.abs())))
    };
    let (sectors, points) = (&system.molecule.sectors, system.molecule.mesh.points());
    let is_like_the_first = |potential: &[f64]| {
        let first = sectors[SectorId::NEUTRAL].potential.iter();
        is_flat(
            &potential.iter().zip(first).map(|(own, first)| own - first).collect::<Vec<_>>(),
            potential,
        )
    };
    let hoppings = sectors.iter().flat_map(|sector| &sector.hoppings).map(|hop| &hop.profile);
    let couplings = system.reservoirs.iter().flat_map(|reservoir| &reservoir.profiles);
    system.molecule.size() == 1
        && sectors.iter().flat_map(|sector| sector.potential.chunks(points)).all(is_like_the_first)
        && hoppings.chain(couplings).all(|v| is_flat(v, v))
}

fn edges(mesh: &Mesh) -> Vec<(Monitor, Operator)> {
    if let Some(basis) = &mesh.basis {
        // At least two, since symmetry can keep every other state empty.
        let watched = basis.columns().div_ceil(16).max(2).min(basis.columns());
        let last = basis.columns() - watched..basis.columns();
        let projector = Operator::projector(mesh, 0, last.map(|n| basis.column(n)));
        return vec![(Monitor::LastStates, projector)];
    }
    let marks = |axis: usize, is_marked: fn(usize, usize) -> bool| {
        mesh.along(axis, |n| f64::from(is_marked(n, mesh.axes[axis].points)))
    };
    let (mut monitors, mut rim, mut fastest) =
        (Vec::new(), vec![0.0; mesh.points()], vec![0.0; mesh.points()]);
    let include = |all: &mut [f64], some: &[f64]| {
        all.iter_mut().zip(some).for_each(|(mark, other)| *mark = other.max(*mark));
    };
    for axis in 0..mesh.axes.len() {
        let lower = marks(axis, |n, size| n < size.div_ceil(64));
        let upper = marks(axis, |n, size| n >= size - size.div_ceil(64));
        for (is_upper, end) in [(false, lower), (true, upper)] {
            include(&mut rim, &end);
            monitors.push((Monitor::End { axis, is_upper }, Operator::of_position(end)));
        }
        let fast = marks(axis, |n, size| (2 * n).abs_diff(size) <= size / 16 + 1);
        include(&mut fastest, &fast);
        if mesh.axes.len() > 1 {
            monitors.push((Monitor::MomentaAlong(axis), Operator::of_momentum(fast)));
        }
    }
    // The ends come first, so that they are still watched at the pause at which the whole grows too
    // large.
    monitors.push((Monitor::Boundary, Operator::of_position(rim)));
    monitors.push((Monitor::Momenta, Operator::of_momentum(fastest)));
    monitors
}

//! Operators whose expectation values show that a space, a step or an equation is failing.
//!
//! They are weighted by the state, so a steep wall that the molecule never meets raises no alarm.

use holstein_numerics::{is_constant, largest};
use holstein_physics::discrete::{Mesh, Metal, OpenSystem, Operator, SectorId};

use super::paces::Paces;
use crate::diagnostics::Monitor;
use crate::equation::Validity;

/// The kinetic energy is applied once in `stride` steps.
pub(crate) fn monitors(
    system: &OpenSystem,
    paces: Paces,
    step: f64,
    stride: usize,
    validity: Validity,
) -> Vec<(Monitor, Operator)> {
    let molecule = &system.molecule;
    let mut operators = if molecule.mesh.axes.is_empty() || is_bare_level(system) {
        Vec::new()
    } else {
        edges(&molecule.mesh)
    };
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

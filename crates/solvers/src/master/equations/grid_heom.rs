//! The hierarchical equations of motion on the points of a grid, for a molecule that reaches most
//! of its eigenstates.

use holstein_physics::{Invalid, Problem};

use super::heom;
use crate::cost::Sizes;
use crate::equation::{Algorithm, StepLimits, Summary, Switch};
use crate::master::Master;
use crate::master::descriptor::{Descriptor, Inputs, LateRefusal, Prepared, Steady};
use crate::master::hierarchy::count_blocks;
use crate::master::on_grid::GridHierarchy;
use crate::master::start::Start;
use crate::setup::StatesKnown;
use crate::{Cost, Diagnostics};

const ON_GRID: Switch = Switch {
    key: "on_grid",
    doc: "Whether `heom` works on the points of the grid, and not between eigenstates. Unless \
          this or `truncation` is given, it does so if there is an absorber and one axis of 128 \
          to 512 points.",
    is_usual: Some(is_faster),
};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        switch: Some(ON_GRID),
        algorithm: Algorithm { name: "grid_hierarchy", version: 1 },
        ..heom::DESCRIPTOR.summary
    },
    truncates: |_| false,
    check,
    step_limits: |_| StepLimits {
        hopping: 1.0,
        vibration: 0.25,
        detuning: 1.5,
        ..StepLimits::NONE
    },
    cost,
    late_refusal: LateRefusal::IfMemoryIsShort,
    prepare,
    steady: Steady::Refused("a steady state is found between eigenstates; remove `on_grid`"),
    ..heom::DESCRIPTOR
};

/// A molecule that falls apart reaches most of its eigenstates, and products between so many are
/// slow.
fn is_faster(problem: &Problem) -> bool {
    let is_suitable =
        matches!(problem.space.grid_axes(), Some([axis]) if (128..=512).contains(&axis.points));
    is_suitable
        && problem.model.absorber.is_some()
        && problem.model.sites.is_none()
        && !problem.initial.is_steady
}

fn check(problem: &Problem, master: Master) -> Result<(), Invalid> {
    Invalid::unless(problem.space.grid_axes().is_some(), "on_grid", || {
        "needs `space: {kind: grid, …}`; remove it".into()
    })?;
    problem.model.check_two_levels(
        "on_grid",
        "is for two levels, and `sites` are solved between eigenstates; remove it",
    )?;
    (heom::DESCRIPTOR.check)(problem, master)
}

/// Besides the blocks, each observable is a matrix.
fn bytes(points: f64, blocks: f64) -> f64 {
    16.0 * points * points * (blocks + 40.0) + 3e4 * blocks
}

fn cost(_: &Problem, sizes: Sizes, master: Master) -> Cost {
    let blocks = count_blocks(&sizes.electrons, sizes.exponents, master.depth());
    Cost {
        bytes: bytes(sizes.points, blocks),
        seconds: (sizes.steps + 6.0)
            * blocks
            * sizes.points.powi(2)
            * 1.5e-8
            * (1.0 + sizes.flights()),
    }
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let Inputs { setup, master, memory_limit, .. } = inputs;
    let fits = setup.fits(master.tolerances.fit, StatesKnown::OnlyTheMesh, diagnostics)?;
    let modes = fits
        .iter()
        .zip(setup.system.reservoirs.iter())
        .map(|(fit, metal)| (fit.rates.len() * metal.channels()) as f64);
    let needed = bytes(
        setup.system.molecule.size() as f64,
        count_blocks(&setup.system.molecule.electrons, modes.sum(), master.depth()),
    );
    Cost::of_memory(needed)
        .fit_in(memory_limit, "lower `depth`, raise `fit_tolerance`, or set `on_grid: false`")?;
    let start = |points: &_| Start::of_mixture(&setup.initial, points);
    Ok(Box::new(move || Box::new(GridHierarchy::new(setup, &fits, master.depth(), start))))
}

//! The hierarchical equations of motion, which are written out in [`hierarchy`].

use holstein_physics::discrete::OpenSystem;
use holstein_physics::{Invalid, Problem};

use crate::Diagnostics;
use crate::basis::{Eigenbasis, Fits, HoppingRates};
use crate::equation::Answer::Accepted;
use crate::equation::{Baths, Drives, Summary, Validity};
use crate::master::Master;
use crate::master::descriptor::{Descriptor, Inputs, LateRefusal, NEEDS_MEMORY, Prepared, Steady};
use crate::master::hierarchy::{self, Hierarchy};
use crate::master::integrator;
use crate::master::steady::{Liouvillian, Terms};
use crate::options::{EquationOption, OptionValue};
use crate::refinement::{Check, Refinement};

const MAX_DEPTH: usize = 40;

const DEPTH: EquationOption<Master> = EquationOption {
    key: "depth",
    doc: "The depth of the hierarchy, or `auto`, if the equation is `heom`.",
    value: OptionValue::Depth { slot: |master| master.equation.depth_mut(), most: MAX_DEPTH },
};

const ONE_TIER_DEEPER: Refinement<Master> = Refinement {
    check: Check { setting: DEPTH.key, name: "one tier deeper", advice: "raise `depth`" },
    apply: |master, _| master.equation.depth_mut().map(|depth| *depth += 1),
};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "heom",
        switch: None,
        algorithm: hierarchy::ALGORITHM,
        baths: Baths { white: NEEDS_MEMORY, continuum: Accepted, orbitals: Accepted },
        drives: Drives::Hamiltonian,
        uses_exponentials: true,
        samples_the_band: false,
    },
    options: &[DEPTH],
    refinements: &[ONE_TIER_DEEPER],
    truncates: |_| true,
    check,
    step_limits: |_| integrator::STEP_LIMITS,
    validity: |master| {
        if master.depth() == 1 { Validity::SecondOrder } else { Validity::AnyCoupling }
    },
    cost: |_, sizes, master| hierarchy::cost(&sizes, master.depth()),
    late_refusal: LateRefusal::Foreseeable(check_least_memory),
    prepare,
    steady: Steady::Found(prepare_steady),
};

fn check(_: &Problem, master: Master) -> Result<(), Invalid> {
    let depth = master.depth();
    Invalid::unless((1..=MAX_DEPTH).contains(&depth), "depth", || {
        format!("must be from 1 to {MAX_DEPTH}, but is {depth}")
    })
}

/// Refuses a hierarchy that is too large even with one state in each sector.
fn check_least_memory(problem: &Problem, master: Master, limit: f64) -> Result<(), Invalid> {
    let system = OpenSystem::of(problem)?;
    let fits = system.spectra()?.map(|spectrum| {
        spectrum.exponents(problem.times.duration(), master.tolerances.fit, Vec::new)
    });
    hierarchy::check_memory(
        &system,
        &fits,
        &system.molecule.by_sector(|_| 1),
        master.depth(),
        1.0,
        limit,
    )
}

/// Refuses them if their hierarchy does not fit in memory.
fn states_and_fits(
    inputs: Inputs,
    diagnostics: &mut Diagnostics,
) -> Result<(Eigenbasis, Fits), Invalid> {
    let (basis, fits) = (inputs.eigenbasis(diagnostics)?, inputs.fits(diagnostics)?);
    let states = basis.sizes();
    // The operators of a spectrum have twice the blocks, and are made from those of the steady
    // state.
    let copies = if inputs.setup.spectrometer.is_some() { 3.0 } else { 1.0 };
    hierarchy::check_memory(
        &inputs.setup.system,
        &fits,
        &states,
        inputs.master.depth(),
        copies,
        inputs.memory_limit,
    )?;
    Ok((basis, fits))
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let (system, depth) = (&inputs.setup.system, inputs.master.depth());
    let (mut basis, fits) = states_and_fits(inputs, diagnostics)?;
    // In a blockade, a change that is small beside the highest rate need not be small beside the
    // one that matters.
    let slowest = HoppingRates::of_fits(system, &basis, &fits, 0.0).slowest_share(system);
    let negligible = inputs.master.tolerances.pruning() * slowest.max(0.0);
    // A drive changes those rates, and a steady start has every block.
    let keeps_all = system.drive.is_some() || inputs.setup.starts_steady;
    // In the plain interaction picture, the blocks are driven at the frequency of the gap. Sampling
    // that drive once in a step adds frequencies 2π/step away, where a wide band absorbs them as if
    // they were real. Without the gap, only the slow vibrations are left to be sampled.
    let energies = basis.remove_typical_gaps(system);
    let frequencies: Vec<f64> = energies.iter().map(|e| e / system.molecule.epsilon).collect();
    inputs.integrate(basis, move |basis| {
        let hierarchy = match keeps_all {
            true => Hierarchy::new(system, &basis.sizes(), &fits, depth),
            false => Hierarchy::pruned(system, basis, &fits, depth, negligible),
        };
        hierarchy.turning_at(&frequencies)
    })
}

fn prepare_steady<'a>(
    inputs: Inputs<'a>,
    diagnostics: &mut Diagnostics,
) -> Result<Liouvillian<'a>, Invalid> {
    let (system, depth) = (&inputs.setup.system, inputs.master.depth());
    let (basis, fits) = states_and_fits(inputs, diagnostics)?;
    let width = if depth > 1 { inputs.setup.level_width() } else { 0.0 };
    let rates = HoppingRates::of_fits(system, &basis, &fits, width);
    let hierarchy = Hierarchy::acting_on(inputs.operand, system, &basis.sizes(), &fits, depth);
    Ok(Liouvillian::new(
        inputs.setup,
        basis,
        Terms::Hierarchy(Box::new(hierarchy)),
        inputs.operand,
        &rates,
    ))
}

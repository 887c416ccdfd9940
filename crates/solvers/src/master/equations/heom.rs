//! The hierarchical equations of motion, which are written out in [`hierarchy`].

use holstein_physics::discrete::OpenSystem;
use holstein_physics::{Invalid, Observable, Problem, Quantity};

use crate::basis::{Eigenbasis, Fits, HoppingRates};
use crate::cost::Sizes;
use crate::equation::Answer::Accepted;
use crate::equation::{Baths, Drives, Summary, Validity};
use crate::master::Master;
use crate::master::descriptor::{Descriptor, Inputs, LateRefusal, NEEDS_MEMORY, Prepared, Steady};
use crate::master::hierarchy::strips::{self, Strips};
use crate::master::hierarchy::{self, Hierarchy};
use crate::master::integrator;
use crate::master::steady::{Liouvillian, Terms};
use crate::options::{EquationOption, OptionValue};
use crate::refinement::{Check, Refinement};
use crate::setup::Setup;
use crate::{Cost, Diagnostics};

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
    cost,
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

fn cost(problem: &Problem, sizes: Sizes, master: Master) -> Cost {
    let entries =
        sizes.electrons.shells.ids().map(|own| sizes.bytes_between(own, own) / 16.0).sum();
    match suits_strips(problem) && strips::pays(master.depth(), entries) {
        true => strips::cost(&sizes, master.depth()),
        false => hierarchy::cost(&sizes, master.depth()),
    }
}

/// Whether only the lowest tiers of a steady state are needed, in a system that strips take.
fn suits_strips(problem: &Problem) -> bool {
    let needs_all_tiers = |own: &Observable| {
        matches!(
            own.quantity,
            Quantity::CurrentNoise(_) | Quantity::Fano(_) | Quantity::SlowestRate
        )
    };
    problem.times.is_steady()
        && problem.spectroscopy().is_none()
        && !problem.observables.iter().any(needs_all_tiers)
        && !problem.is_damped()
        && !problem.metals().iter().any(|metal| metal.coupling.uses_energy())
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

/// Refuses a hierarchy of this `depth` if it does not fit in memory.
fn check_memory(
    inputs: Inputs,
    basis: &Eigenbasis,
    fits: &Fits,
    depth: usize,
) -> Result<(), Invalid> {
    // The operators of a spectrum have twice the blocks, and are made from those of the steady
    // state.
    let copies = if inputs.setup.spectrometer.is_some() { 3.0 } else { 1.0 };
    hierarchy::check_memory(
        &inputs.setup.system,
        fits,
        &basis.sizes(),
        depth,
        copies,
        inputs.memory_limit,
    )
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let (system, depth) = (&inputs.setup.system, inputs.master.depth());
    let (mut basis, fits) = (inputs.eigenbasis(diagnostics)?, inputs.fits(diagnostics)?);
    check_memory(inputs, &basis, &fits, depth)?;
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

/// The same as [`suits_strips`], for a problem that has been set up.
fn takes_strips(Setup { system, times, probes, spectrometer, .. }: &Setup) -> bool {
    let needs_all_tiers = !times.is_steady()
        || spectrometer.is_some()
        || probes.needs_noise()
        || probes.needs_slowest_rate();
    !needs_all_tiers
        && system.damping.is_empty()
        && system.reservoirs.iter().all(|own| own.channels() == 1)
}

fn prepare_steady<'a>(
    inputs: Inputs<'a>,
    diagnostics: &mut Diagnostics,
) -> Result<Liouvillian<'a>, Invalid> {
    let (system, depth) = (&inputs.setup.system, inputs.master.depth());
    let (basis, fits) = (inputs.eigenbasis(diagnostics)?, inputs.fits(diagnostics)?);
    let entries = basis.sizes().iter().map(|size| size * size).sum::<usize>() as f64;
    let in_strips = strips::pays(depth, entries) && takes_strips(inputs.setup);
    check_memory(inputs, &basis, &fits, if in_strips { depth - 1 } else { depth })?;
    let width = if depth > 1 { inputs.setup.level_width() } else { 0.0 };
    let rates = HoppingRates::of_fits(system, &basis, &fits, width);
    let strips = in_strips.then(|| Strips::new(system, &basis, &fits, &rates, depth));
    let plain_depth = if in_strips { 1 } else { depth };
    let hierarchy =
        Hierarchy::acting_on(inputs.operand, system, &basis.sizes(), &fits, plain_depth);
    let terms = Terms::Hierarchy(Box::new(hierarchy));
    let plain = Liouvillian::new(inputs.setup, basis, terms, inputs.operand, &rates);
    Ok(strips.into_iter().fold(plain, Liouvillian::on_top_of))
}

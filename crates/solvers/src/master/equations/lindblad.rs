//! Lindblad's equation. For a white bath it is the paper's Markovian QME, Eq. (69) in section 5.2:
//!
//! ```text
//! dρ0/dt = -(i/ε) [h0, ρ0] + a² (c₊ V ρ1 V - ½ c₋ {V², ρ0})
//! dρ1/dt = -(i/ε) [h1, ρ1] + a² (c₋ V ρ0 V - ½ c₊ {V², ρ1})
//! ```
//!
//! Two levels and one bath on a grid have a fast kernel. Otherwise it is the time-local equation
//! with `Λ = ½ c V`. A band has the jump operators of [`jump_operators`], and no Lamb shift.

use holstein_physics::{Bath, Invalid, Problem};

use crate::basis::{Lambda, jump_operators};
use crate::cost::{Sizes, check_diagonalisable};
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Algorithm, Baths, Drives, StepLimits, Summary, Validity};
use crate::master::Master;
use crate::master::descriptor::{Descriptor, Inputs, LateRefusal, Prepared, Steady};
use crate::master::dissipator::Dissipator;
use crate::master::grid_lindblad::GridLindblad;
use crate::master::steady::Liouvillian;
use crate::master::time_local::{self, TimeLocal};
use crate::setup::Setup;
use crate::{Cost, Diagnostics};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "lindblad",
        switch: None,
        algorithm: Algorithm { name: "lindblad", version: 1 },
        baths: Baths {
            white: Accepted,
            continuum: Accepted,
            orbitals: Refused(
                "discrete orbitals have no golden-rule rates, so `lindblad` does not exist for \
                 them; use `fh_qme` or `nmqme`, or remove `orbitals`",
            ),
        },
        drives: Drives::FillingToo,
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[],
    refinements: &[],
    truncates: has_band,
    check: |problem, _| {
        if has_fast_kernel(problem) { Ok(()) } else { check_diagonalisable(problem) }
    },
    step_limits,
    validity: |_| Validity::Unshifted,
    cost,
    late_refusal: LateRefusal::Unlikely,
    prepare,
    steady: Steady::Found(prepare_steady),
};

fn has_band(problem: &Problem) -> bool {
    matches!(problem.bath, Bath::Band(_))
}

fn has_fast_kernel(problem: &Problem) -> bool {
    problem.space.grid_axes().is_some()
        && problem.is_two_levels_on_one_metal()
        && !problem.times.is_steady()
        && !problem.initial.is_steady
}

fn step_limits(problem: &Problem) -> StepLimits {
    if has_band(problem) {
        return StepLimits { hopping: 1.0, vibration: 1.0, order: 4, ..StepLimits::NONE };
    }
    match has_fast_kernel(problem) {
        true => StepLimits { hopping: 1.0, vibration: 0.25, ..StepLimits::NONE },
        false => StepLimits {
            hopping: time_local::MAX_SUBSTEPS,
            vibration: 1.0,
            order: 4,
            ..StepLimits::NONE
        },
    }
}

fn cost(problem: &Problem, usual: Sizes, _: Master) -> Cost {
    if has_band(problem) {
        return time_local::cost(&usual);
    }
    let sizes = Sizes { states: usual.points, ..usual };
    match has_fast_kernel(problem) {
        true => {
            // A drive needs new factors in every step.
            let of_drive = if sizes.is_driven { 4e-8 * sizes.points } else { 0.0 };
            Cost {
                bytes: (3.0 + sizes.flights().min(3.0)) * sizes.matrix_bytes(),
                seconds: sizes.steps
                    * sizes.points
                    * (4.0 * sizes.flights() * sizes.convolution() + of_drive),
            }
        }
        false => time_local::cost(&sizes),
    }
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let Setup { system, initial, probes, .. } = inputs.setup;
    if let Some(two_levels) = system.as_white_two_levels()
        && system.molecule.mesh.basis.is_none()
        && !inputs.setup.starts_steady
    {
        return Ok(Box::new(move || {
            Box::new(GridLindblad::new(two_levels, initial, &probes.operators))
        }));
    }
    let basis = inputs.eigenbasis(diagnostics)?;
    if system.spectra().is_ok() {
        let jumps = jump_operators(system, &basis);
        let still = |basis: &_| Dissipator::new(system, basis, jumps);
        return inputs.integrate_following(basis, still, |system, basis, moment| {
            Dissipator::new(system, basis, moment.jump_operators())
        });
    }
    let lambda = Lambda::infinite(system, &basis)?;
    inputs.integrate_following(
        basis,
        |basis| TimeLocal::new(system, basis, lambda),
        TimeLocal::of_the_moment,
    )
}

fn prepare_steady<'a>(
    inputs: Inputs<'a>,
    diagnostics: &mut Diagnostics,
) -> Result<Liouvillian<'a>, Invalid> {
    let (system, basis) = (&inputs.setup.system, inputs.eigenbasis(diagnostics)?);
    let dissipator = Dissipator::new(system, &basis, jump_operators(system, &basis));
    Ok(inputs.liouvillian(basis, dissipator))
}

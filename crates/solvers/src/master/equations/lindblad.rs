//! The Lindblad equation of a white bath.
//!
//! ```text
//! dρ0/dt = -(i/ε) [h0, ρ0] + a² (c₊ V ρ1 V - ½ c₋ {V², ρ0})
//! dρ1/dt = -(i/ε) [h1, ρ1] + a² (c₋ V ρ0 V - ½ c₊ {V², ρ1})
//! ```
//!
//! Two levels on a grid have a fast kernel. Otherwise it is the time-local equation with `Λ = ½ c V`.

use holstein_physics::{Invalid, Problem};

use crate::basis::Lambda;
use crate::cost::Sizes;
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Algorithm, Answer, Baths, StepLimits, Summary, Validity};
use crate::master::descriptor::{Descriptor, Inputs, LateRefusal, Options, Prepared};
use crate::master::grid_lindblad::GridLindblad;
use crate::master::time_local::{self, TimeLocal};
use crate::setup::Setup;
use crate::{Cost, Diagnostics};

const HAS_MEMORY: Answer = Refused(
    "`lindblad` needs a white bath, and this one has memory; use `redfield`, which with \
     `secular: true` has Lindblad's form, or `fh_qme` or `nmqme`",
);

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "lindblad",
        switch: None,
        algorithm: Algorithm { name: "lindblad", version: 1 },
        baths: Baths { white: Accepted, continuum: HAS_MEMORY, orbitals: HAS_MEMORY },
        uses_exponentials: false,
        samples_the_band: false,
    },
    truncates: false,
    check: |_, _| Ok(()),
    step_limits,
    validity: |_| Validity::GoldenRule,
    cost,
    late_refusal: LateRefusal::Unlikely,
    prepare,
};

fn step_limits(problem: &Problem) -> StepLimits {
    match problem.space.grid_axes() {
        Some(_) => StepLimits { hopping: 1.0, vibration: 0.25, ..StepLimits::NONE },
        None => StepLimits {
            hopping: time_local::MAX_SUBSTEPS,
            vibration: 1.0,
            order: 4,
            ..StepLimits::NONE
        },
    }
}

fn cost(problem: &Problem, usual: Sizes, _: Options) -> Cost {
    let sizes = Sizes { states: usual.points, ..usual };
    match problem.space.grid_axes() {
        Some(_) => Cost {
            bytes: 4.0 * sizes.matrix_bytes(),
            seconds: sizes.steps * sizes.points * 4.0 * sizes.convolution(),
        },
        None => time_local::cost(&sizes),
    }
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let Setup { system, initial, probes, .. } = inputs.setup;
    if let Some(two_levels) = system.as_white_two_levels()
        && system.molecule.mesh.basis.is_none()
    {
        return Ok(Box::new(move || {
            Box::new(GridLindblad::new(two_levels, initial, &probes.operators))
        }));
    }
    let basis = inputs.eigenbasis(diagnostics)?;
    let lambda = Lambda::infinite(system, &basis)?;
    Ok(inputs.integrate(basis, |basis| TimeLocal::new(system, basis, lambda)))
}

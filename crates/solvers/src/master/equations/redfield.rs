//! Redfield's equation, Lamb shift included. A. G. Redfield, IBM J. Res. Dev. 1, 19 (1957),
//! doi:10.1147/rd.11.0019. It is Eq. (54) in section 3.2 of the paper.
//!
//! ```text
//! dρ0/dt = -(i/ε) [h0, ρ0] + a² {V ρ1 Λ⁺(∞)† - V Λ⁻(∞) ρ0} + h.c.
//! ```

use holstein_physics::Invalid;

use crate::Diagnostics;
use crate::basis::Lambda;
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Baths, Drives, Summary, Validity};
use crate::master::descriptor::{Descriptor, Inputs, LateRefusal, NEEDS_MEMORY, Prepared, Steady};
use crate::master::integrator;
use crate::master::steady::Liouvillian;
use crate::master::time_local::{self, TimeLocal};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "redfield",
        switch: None,
        algorithm: time_local::ALGORITHM,
        baths: Baths {
            white: NEEDS_MEMORY,
            continuum: Accepted,
            orbitals: Refused(
                "the correlations of discrete orbitals never decay, so `redfield` does not exist \
                 for them; use `fh_qme` or `nmqme`, or remove `orbitals`",
            ),
        },
        drives: Drives::FillingToo,
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[],
    refinements: &[],
    truncates: |_| true,
    check: |_, _| Ok(()),
    step_limits: |_| integrator::STEP_LIMITS,
    validity: |_| Validity::GoldenRule,
    cost: |_, sizes, _| time_local::cost(&sizes),
    // A transition may lie on a band edge, where Λ(∞) diverges.
    late_refusal: LateRefusal::Possible,
    prepare,
    steady: Steady::Found(prepare_steady),
};

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let (system, basis) = (&inputs.setup.system, inputs.eigenbasis(diagnostics)?);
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
    let time_local = TimeLocal::new(system, &basis, Lambda::infinite(system, &basis)?);
    Ok(inputs.liouvillian(basis, time_local))
}

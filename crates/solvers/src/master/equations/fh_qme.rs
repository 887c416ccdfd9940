//! The time-local equation of second order, whose Λ grows with the history so far. It is the
//! paper's finite-history QME, Eq. (52) in section 3.2.
//!
//! ```text
//! dρ0/dt = -(i/ε) [h0, ρ0] + a² {V ρ1 Λ⁺(t)† - V Λ⁻(t) ρ0} + h.c.
//! ```

use holstein_physics::Invalid;

use crate::Diagnostics;
use crate::basis::Lambda;
use crate::equation::Answer::Accepted;
use crate::equation::{Baths, Drives, Summary, Validity};
use crate::master::descriptor::{Descriptor, Inputs, LateRefusal, NEEDS_MEMORY, Prepared, Steady};
use crate::master::integrator;
use crate::master::time_local::{self, TimeLocal};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "fh_qme",
        switch: None,
        algorithm: time_local::ALGORITHM,
        baths: Baths { white: NEEDS_MEMORY, continuum: Accepted, orbitals: Accepted },
        drives: Drives::None("`fh_qme` cannot follow; use `nmqme`"),
        uses_exponentials: true,
        samples_the_band: false,
    },
    options: &[],
    refinements: &[],
    truncates: |_| true,
    check: |_, _| Ok(()),
    step_limits: |_| integrator::STEP_LIMITS,
    validity: |_| Validity::TimeLocal,
    cost: |_, sizes, _| time_local::cost(&sizes),
    late_refusal: LateRefusal::Unlikely,
    prepare,
    steady: Steady::Refused("the steady state of `fh_qme` is that of `redfield`; use that"),
};

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let (system, basis) = (&inputs.setup.system, inputs.eigenbasis(diagnostics)?);
    let fits = inputs.fits(diagnostics)?;
    let lambda = Lambda::finite(system, &basis, fits);
    inputs.integrate(basis, |basis| TimeLocal::new(system, basis, lambda))
}

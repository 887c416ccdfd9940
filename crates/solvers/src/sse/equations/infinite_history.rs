//! The time-local equation with a constant damping: `M0 = Λ⁻(∞) ψ0`.
//!
//! It is the paper's Eq. (53) in section 3.2 with the integral taken to infinity, as that is for
//! Redfield's equation.

use holstein_physics::Invalid;

use super::with_memory::{self, NEEDS_MEMORY};
use crate::Diagnostics;
use crate::basis::Lambda;
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Baths, Drives, Summary};
use crate::setup::Setup;
use crate::sse::choices::InForce;
use crate::sse::descriptor::{Descriptor, Inputs, Prepared};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "infinite_history",
        switch: None,
        algorithm: with_memory::ALGORITHM,
        baths: Baths {
            white: NEEDS_MEMORY,
            continuum: Accepted,
            orbitals: Refused(
                "the correlations of discrete orbitals never decay, so `infinite_history` does \
                 not exist for them; use `finite_history`, or remove `orbitals`",
            ),
        },
        drives: Drives::None(
            "`infinite_history` cannot follow; use `non_markovian` or `markovian`",
        ),
        uses_exponentials: false,
        samples_the_band: true,
    },
    options: &[],
    refinements: &[],
    truncates: |_| true,
    check: with_memory::check,
    step_limits: with_memory::step_limits,
    validity: with_memory::time_local_validity,
    cost: with_memory::cost_between_eigenstates,
    check_set_up: Some(check_convergence),
    prepare,
};

/// Finds a transition on a band edge, where Λ(∞) diverges.
fn check_convergence(setup: &Setup, in_force: InForce) -> Result<(), Invalid> {
    let basis =
        setup.eigenbasis(in_force.sse.tolerances.truncation, &mut Diagnostics::default())?;
    Lambda::infinite(&setup.system, &basis).map(drop)
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let basis = inputs.setup.eigenbasis(inputs.in_force.sse.tolerances.truncation, diagnostics)?;
    let lambda = Lambda::infinite(&inputs.setup.system, &basis)?;
    with_memory::prepare_time_local(inputs, basis, lambda, diagnostics)
}

//! The time-local equation whose damping grows with the history so far: `M0 = Λ⁻(t) ψ0`.
//!
//! It is the paper's finite-history SSE, Eq. (53) in section 3.2.

use holstein_physics::{Invalid, Problem};

use super::with_memory::{self, NEEDS_MEMORY};
use crate::basis::Lambda;
use crate::cost::Sizes;
use crate::equation::Answer::Accepted;
use crate::equation::{Baths, Drives, Summary};
use crate::sse::colored::STORED_STEPS;
use crate::sse::descriptor::{Descriptor, Inputs, Prepared};
use crate::{Cost, Diagnostics};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "finite_history",
        switch: None,
        algorithm: with_memory::ALGORITHM,
        baths: Baths { white: NEEDS_MEMORY, continuum: Accepted, orbitals: Accepted },
        drives: Drives::None("`finite_history` cannot follow; use `non_markovian`"),
        uses_exponentials: true,
        samples_the_band: true,
    },
    options: &[],
    refinements: &[],
    truncates: |_| true,
    check: with_memory::check,
    step_limits: with_memory::step_limits,
    validity: with_memory::time_local_validity,
    cost,
    check_set_up: None,
    prepare,
};

fn cost(problem: &Problem, sizes: Sizes) -> Cost {
    let bytes = sizes.eigenstates() + 2.0 * sizes.matrix_bytes() * sizes.steps.min(STORED_STEPS);
    with_memory::cost(
        problem,
        bytes,
        1.2e-9 * sizes.metals * sizes.states * sizes.states * sizes.coupling_entries(),
    )
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let (setup, tolerances) = (inputs.setup, inputs.in_force.sse.tolerances);
    let basis = setup.eigenbasis(tolerances.truncation, diagnostics)?;
    let lambda = Lambda::finite(&setup.system, &basis, inputs.fits(diagnostics)?);
    with_memory::prepare_time_local(inputs, basis, lambda, diagnostics)
}

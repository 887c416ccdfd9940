//! The equation with its whole memory: `M0 = ∫₀ᵗ c⁻(τ) G1(τ) V ψ0(t - τ) dτ`.
//!
//! It is the paper's nMSSE: Eq. (36) in section 2.4, and for a band Eq. (41) in section 2.5.

use holstein_physics::{Invalid, Problem};

use super::with_memory::{self, NEEDS_MEMORY};
use crate::cost::Sizes;
use crate::equation::Answer::Accepted;
use crate::equation::{Baths, Drives, Summary, Validity};
use crate::sse::colored::History;
use crate::sse::descriptor::{Descriptor, Inputs, Prepared, Propagation};
use crate::sse::frame::Basis;
use crate::{Cost, Diagnostics};

/// The most points on which it takes two levels between eigenstates and not on the grid itself.
const EIGENSTATES_UP_TO: usize = 2048;

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "non_markovian",
        switch: None,
        algorithm: with_memory::ALGORITHM,
        baths: Baths { white: NEEDS_MEMORY, continuum: Accepted, orbitals: Accepted },
        drives: Drives::Hamiltonian,
        uses_exponentials: true,
        samples_the_band: true,
    },
    options: &[],
    refinements: &[],
    truncates,
    check: with_memory::check,
    step_limits: with_memory::step_limits,
    validity: |_| Validity::NoiseAndMemory,
    cost,
    check_set_up: None,
    prepare,
};

fn truncates(problem: &Problem) -> bool {
    problem.model.sites.is_some()
        || problem.space.grid_axes().is_none_or(|axes| {
            axes.len() == 1
                && problem.space.size() <= EIGENSTATES_UP_TO
                && problem.model.absorber.is_none()
        })
}

fn cost(problem: &Problem, sizes: Sizes) -> Cost {
    if truncates(problem) {
        return with_memory::cost_between_eigenstates(problem, sizes);
    }
    let bytes = 300.0 * (sizes.exponents + 8.0) * sizes.points;
    with_memory::cost(problem, bytes, 0.8 * (sizes.exponents + 4.0) * sizes.convolution())
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let (setup, tolerances) = (inputs.setup, inputs.in_force.sse.tolerances);
    let frame = inputs.frame(match inputs.propagation {
        Propagation::Split => {
            diagnostics.note("stride", setup.stride as f64);
            Basis::grid(inputs.lanes, &setup.system.molecule)
        }
        Propagation::Exact => {
            Basis::Eigenstates(setup.eigenbasis(tolerances.truncation, diagnostics)?)
        }
    });
    let fits = inputs.fits(diagnostics)?;
    let history = History::new(&setup.system, &frame, &fits, &setup.times);
    with_memory::prepare(inputs, frame, history, diagnostics)
}

//! The equation whose mean obeys Lindblad's. A white bath has `M0 = ½ c₋ V ψ0` and `M1 = ½ c₊ V
//! ψ1`. A band has white noise too, with the jump operators of the golden rule in place of V.
//! Several white leads, and sites, are taken as a band is.
//!
//! For a white bath it is the paper's Markovian SSE, Eq. (60) in section 4.2.

use holstein_physics::discrete::WhiteTwoLevels;
use holstein_physics::{Bath, Invalid, Problem};

use crate::cost::{Sizes, check_diagonalisable};
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Algorithm, Baths, Drives, StepLimits, Summary, Validity};
use crate::noise::WhitePaths;
use crate::setup::Setup;
use crate::sse::choices::{InForce, Scheme, Unraveling, keeps_mean_norm};
use crate::sse::descriptor::{Descriptor, Inputs, Prepared, Propagation};
use crate::sse::dynamics::Dynamics;
use crate::sse::frame::Basis;
use crate::sse::golden_rule::GoldenRule;
use crate::sse::positions::frame_of_positions;
use crate::sse::white::{Euler, Strang, WhiteBath};
use crate::{Cost, Diagnostics};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "markovian",
        switch: None,
        algorithm: Algorithm { name: "white_sse", version: 1 },
        baths: Baths {
            white: Accepted,
            continuum: Accepted,
            orbitals: Refused(
                "discrete orbitals have no golden-rule rates, so `markovian` does not exist for \
                 them; use `finite_history` or `non_markovian`, or remove `orbitals`",
            ),
        },
        drives: Drives::FillingToo,
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[],
    refinements: &[],
    truncates: has_band,
    check,
    step_limits,
    validity: |_| Validity::Unshifted,
    cost,
    check_set_up: None,
    prepare,
};

fn has_band(problem: &Problem) -> bool {
    matches!(problem.bath, Bath::Band(_))
}

fn is_one_white_bath(problem: &Problem) -> bool {
    !has_band(problem) && problem.is_two_levels_on_one_metal()
}

fn check(problem: &Problem, in_force: InForce) -> Result<(), Invalid> {
    if !is_one_white_bath(problem) {
        return in_force.check_suits_a_band().and_then(|()| check_diagonalisable(problem));
    }
    Invalid::unless(
        keeps_mean_norm(&problem.bath) || in_force.unraveling == Unraveling::Linear,
        "unraveling",
        || {
            "of the white baths, only that with `convention: physical` has norm-preserving forms; \
             use `linear`"
                .into()
        },
    )
}

fn step_limits(in_force: InForce, propagation: Propagation) -> StepLimits {
    match in_force.sse.scheme {
        Scheme::Strang => StepLimits {
            hopping: 1.0,
            vibration: propagation.vibration_limit(),
            ..StepLimits::NONE
        },
        Scheme::Euler => StepLimits { hopping: 0.1, vibration: 0.05, order: 1, ..StepLimits::NONE },
    }
}

fn cost(problem: &Problem, sizes: Sizes) -> Cost {
    if !is_one_white_bath(problem) {
        return Cost::of_trajectory(
            problem,
            sizes.eigenstates(),
            6e-10 * sizes.metals * sizes.states * sizes.states * sizes.coupling_entries() + 1e-7,
        );
    }
    match problem.space.grid_axes() {
        Some(_) => Cost::of_trajectory(problem, 1000.0 * sizes.points, 2.5 * sizes.convolution()),
        None => Cost::of_trajectory(
            problem,
            4.0 * sizes.eigenstates(),
            4e-10 * sizes.points * sizes.points,
        ),
    }
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    match inputs.setup.system.as_white_two_levels() {
        Some(two_levels) => prepare_for_white_bath(inputs, two_levels, diagnostics),
        None => prepare_between_eigenstates(inputs, diagnostics),
    }
}

fn prepare_between_eigenstates<'a>(
    inputs: Inputs<'a>,
    diagnostics: &mut Diagnostics,
) -> Result<Prepared<'a>, Invalid> {
    let (setup, in_force) = (inputs.setup, inputs.in_force);
    let basis = setup.eigenbasis(in_force.sse.tolerances.truncation, diagnostics)?;
    // White noise has no phase of its own, so this changes no law. It keeps two steps on one path
    // together.
    let mut turning = basis.clone();
    turning.remove_typical_gaps(&setup.system);
    let (frame, paths) =
        (inputs.frame(Basis::Eigenstates(turning)), WhitePaths::complex(inputs.seed, &setup.times));
    let dynamics = GoldenRule::new(setup, &frame, &basis, paths, in_force)?;
    Ok(Prepared { frame, dynamics: Box::new(dynamics) })
}

fn prepare_for_white_bath<'a>(
    inputs: Inputs<'a>,
    two_levels: WhiteTwoLevels,
    diagnostics: &mut Diagnostics,
) -> Result<Prepared<'a>, Invalid> {
    let (Setup { system, times, segments, .. }, Inputs { lanes, in_force, .. }) =
        (inputs.setup, inputs);
    let frame = match inputs.propagation {
        Propagation::Exact if system.drive.is_none() => inputs.frame(Basis::diagonalising(
            two_levels.coupling,
            inputs.setup.eigenbasis(0.0, diagnostics)?,
        )?),
        Propagation::Exact | Propagation::Split => frame_of_positions(inputs.setup, lanes)?,
    };
    let bath = WhiteBath {
        white: two_levels.white,
        strength: two_levels.strength,
        coupling: frame.diagonal_of(two_levels.coupling).to_vec(),
        lanes,
        paths: WhitePaths::new(&two_levels.white, inputs.seed, times),
        in_force,
    };
    let dynamics: Box<dyn Dynamics> = match in_force.sse.scheme {
        Scheme::Strang => Box::new(Strang::new(&frame, bath, segments, two_levels.drive)),
        Scheme::Euler => Box::new(Euler::new(&frame, bath, segments, two_levels.drive)),
    };
    Ok(Prepared { frame, dynamics })
}

//! The equation of a white bath: `M0 = ½ c₋ V ψ0` and `M1 = ½ c₊ V ψ1`. Its mean obeys the Lindblad equation.

use holstein_physics::{Invalid, Problem};

use crate::cost::Sizes;
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Algorithm, Answer, Baths, StepLimits, Summary, Validity};
use crate::noise::WhitePaths;
use crate::setup::Setup;
use crate::sse::choices::{Options, Scheme, is_physical_white};
use crate::sse::descriptor::{Descriptor, Inputs, Motion, Prepared};
use crate::sse::dynamics::Dynamics;
use crate::sse::frame::Basis;
use crate::sse::white::{Euler, Strang, WhiteBath};
use crate::{Cost, Diagnostics};

const HAS_MEMORY: Answer = Refused(
    "`markovian` needs a white bath, and this one has memory; use `infinite_history`, its \
     Markovian limit, or `finite_history` or `non_markovian`",
);

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "markovian",
        switch: None,
        algorithm: Algorithm { name: "white_sse", version: 1 },
        baths: Baths { white: Accepted, continuum: HAS_MEMORY, orbitals: HAS_MEMORY },
        uses_exponentials: false,
        samples_the_band: false,
    },
    truncates: |_| false,
    check: |problem, options| {
        if is_physical_white(&problem.bath) { Ok(()) } else { options.check_is_linear() }
    },
    step_limits,
    validity: Validity::GoldenRule,
    cost,
    check_set_up: None,
    prepare,
};

fn step_limits(options: Options, motion: Motion) -> StepLimits {
    match options.scheme {
        Scheme::Strang => {
            StepLimits { hopping: 1.0, vibration: motion.vibration_limit(), ..StepLimits::NONE }
        }
        Scheme::Euler => StepLimits { hopping: 0.1, vibration: 0.05, order: 1, ..StepLimits::NONE },
    }
}

fn cost(problem: &Problem, sizes: Sizes) -> Cost {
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
    let (Setup { system, times, segments, .. }, Inputs { lanes, options, .. }) =
        (inputs.setup, inputs);
    let (Some(two_levels), [noise]) = (system.as_white_two_levels(), &**inputs.noises) else {
        return Err(Invalid::new("equation", "`markovian` takes two levels and one white bath"));
    };
    let frame = inputs.frame(match inputs.motion {
        Motion::Split => Basis::grid(lanes, &system.molecule),
        Motion::Exact => {
            Basis::diagonalising(two_levels.coupling, inputs.setup.eigenbasis(0.0, diagnostics)?)?
        }
    });
    let bath = WhiteBath {
        white: two_levels.white,
        strength: two_levels.strength,
        coupling: frame.diagonal_of(two_levels.coupling).to_vec(),
        lanes,
        paths: WhitePaths::new(&two_levels.white, noise.seed, times),
        options,
    };
    let dynamics: Box<dyn Dynamics> = match options.scheme {
        Scheme::Strang => Box::new(Strang::new(&frame, bath, segments)),
        Scheme::Euler => Box::new(Euler::new(&frame, bath, segments)),
    };
    Ok(Prepared { frame, dynamics })
}

//! Steps that are too long for their error to follow a power law.
//!
//! Two such steps can miss the same oscillation or the same narrow coupling, and so agree. They
//! must be checked against a step that resolves it.

use std::f64::consts::{PI, TAU};

use holstein_numerics::largest;
use holstein_physics::units::TIME;
use holstein_physics::{Axis, Problem, Times};

use crate::diagnostics::Monitor;
use crate::validity::{Track, longest_step_for_coupling, longest_step_for_friction};
use crate::{Diagnostics, Warning, WarningCode};

/// A check with more halvings than this would cost too much.
const MOST_HALVINGS: u32 = 4;

/// The longest step that resolves every rate and feature that the molecule met.
#[derive(Clone, Copy)]
pub(super) struct SafeStep(pub f64);

impl SafeStep {
    /// The monitor of the pace is the square of `monitored_step` over the longest acceptable one.
    /// The nuclei move once in a `stride` of steps.
    pub fn new(
        problem: &Problem,
        monitored_step: f64,
        stride: usize,
        seen: &Diagnostics,
        track: &Track,
        accuracy: f64,
    ) -> Self {
        let for_rates = monitored_step / seen.peak(Monitor::Pace).sqrt();
        let for_coupling =
            longest_step_for_coupling(problem, track, accuracy) / (2 * stride) as f64;
        Self(for_rates.min(for_coupling).min(longest_step_for_friction(problem, track, accuracy)))
    }

    /// How often `step` is to be halved for a check.
    pub fn halvings_of(self, step: f64) -> u32 {
        ((step / self.0).log2().ceil() as u32 + 1).min(MOST_HALVINGS)
    }

    /// Whether even the check of this `step` is too coarse.
    pub fn is_out_of_reach_of(self, step: f64) -> bool {
        step > self.0 * f64::from(1 << MOST_HALVINGS)
    }

    pub fn warning(self, step: f64) -> Warning {
        let message = format!(
            "the step {step:.1e} is so long for the fastest rate or the narrowest coupling or \
             friction that the molecule meets that its error cannot be ruled out; set `time.step` \
             to {:.1e} or to `auto`",
            TIME.to_write(self.0),
            step = TIME.of(step)
        );
        WarningCode::Step.warn(message)
    }
}

/// The step in which a grid's highest momentum turns by 2π. A method that splits the kinetic from
/// the potential energy then takes it for the lowest, and its error jumps about with the step.
pub(super) fn resonant_step(problem: &Problem, splits_the_motion: bool) -> f64 {
    let axes = problem.space.grid_axes().filter(|_| splits_the_motion).unwrap_or_default();
    let frequency = |(axis, mass): (&Axis, &f64)| {
        problem.model.epsilon * (PI / axis.spacing()).powi(2) / (2.0 * mass)
    };
    TAU / largest(axes.iter().zip(&problem.model.masses).map(frequency))
}

pub(super) fn halved(times: &Times, halvings: u32) -> Times {
    (0..halvings).fold(times.clone(), |times, _| times.halved())
}

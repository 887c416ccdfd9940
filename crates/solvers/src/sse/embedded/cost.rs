//! The needs of these trajectories, from the number of patterns.

use holstein_numerics::binomial;
use holstein_physics::Problem;

use crate::Cost;
use crate::cost::Sizes;

/// Each level's last batch is half empty on average. This is the same on every machine, since the
/// size of a chunk follows from it.
const IDLE_LANES: f64 = 8.0;

/// The most patterns that one total number of electrons has.
fn patterns(modes: usize) -> f64 {
    binomial(modes + 1, modes.div_ceil(2))
}

pub(super) fn of_trajectory(problem: &Problem, modes: usize, steps: usize) -> Cost {
    let (sizes, patterns) = (Sizes::of(problem), patterns(modes));
    let (points, lanes) = (sizes.points, patterns + IDLE_LANES);
    let is_on_grid = problem.space.grid_axes().is_some();
    let drift = if is_on_grid { sizes.convolution() } else { 1.5e-10 * points * points };
    let drift = drift * (1.0 + sizes.damped_axes * if is_on_grid { 0.7 } else { 3.5 });
    let renewal = 1e-10 * patterns * points;
    let per_step = lanes * (drift + renewal + 1.5e-9 * points) + 2e-9 * lanes * lanes + 6e-7;

    // A renewal makes a new copy of the state, and measuring takes four batches more.
    let waves = 16.0 * points * (2.0 * (lanes + IDLE_LANES) + 4.0 * IDLE_LANES);
    let tables = 32.0 * points * (problem.observables.len() as f64 + 20.0);
    let outcomes = 128.0 * binomial(2 * modes, modes) * 2.0;
    let drifts = if is_on_grid { 0.0 } else { 2.0 * sizes.eigenstates() };
    let mut cost = Cost::of_trajectory(problem, waves + tables + outcomes + drifts, 0.0);
    cost.seconds = steps as f64 * per_step;
    cost
}

/// Most of it is the fit.
pub(super) fn set_up_seconds(problem: &Problem, modes: usize) -> f64 {
    2e-3 * (modes * modes * modes) as f64 + 3e-6 * problem.space.size() as f64
}

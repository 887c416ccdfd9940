//! The step that classical nuclei need where their friction changes quickly in space.

use holstein_numerics::largest;
use holstein_physics::{Damping, Problem};

use super::track::Track;

const SAMPLES: usize = 2048;

/// Trajectories with two steps soon part ways, so their difference shows this error poorly.
pub(crate) fn longest_step_for_friction(problem: &Problem, track: &Track, accuracy: f64) -> f64 {
    let varying = problem.damping().iter().filter(|own| own.constant_rate().is_none());
    varying
        .filter_map(|damping| longest_step_for(damping, problem, track, accuracy))
        .fold(f64::INFINITY, f64::min)
}

/// A step slows the flights by a factor b that depends on γ. If b changes by Δb within a flight,
/// the density is wrong by about Δb², and by Δb if the change is sudden.
fn longest_step_for(
    damping: &Damping,
    problem: &Problem,
    track: &Track,
    accuracy: f64,
) -> Option<f64> {
    let (axis, middle) = (damping.axis, track.packets.get(track.packets.len() / 2)?);
    let ends = |side: f64| {
        track.packets.iter().map(move |own| own.positions[axis] + side * own.spreads[axis])
    };
    let (low, high) = (ends(-2.5).fold(f64::MAX, f64::min), ends(2.5).fold(f64::MIN, f64::max));
    let spacing = (high - low) / SAMPLES as f64;
    let mut columns = Vec::from_iter(middle.positions.iter().map(|&x| vec![x; SAMPLES]));
    columns[axis] = (0..SAMPLES).map(|k| low + spacing * k as f64).collect();
    let mut rates = damping.rates(&Vec::from_iter(columns.iter().map(Vec::as_slice)));
    rates.retain(|rate| rate.is_finite() && *rate >= 0.0);
    let speed = (2.0 * track.largest_kinetic_energy() / problem.model.masses[axis]).sqrt();

    let error = |step: f64| {
        let factors = Vec::from_iter(rates.iter().map(|rate| Damping::slowing(rate * step)));
        let change_over = |samples: usize| {
            largest(factors.iter().zip(factors.iter().skip(samples)).map(|(a, b)| (a - b).abs()))
        };
        let flight = ((speed * step / spacing).ceil() as usize).min(SAMPLES / 4);
        // A smooth change grows with the distance, and a sudden one does not.
        change_over(flight).powi(2) + (2.0 * change_over(1) - change_over(2)).max(0.0)
    };
    let harmless = 0.01 / largest(rates.iter().copied());
    let steps = std::iter::successors(Some(harmless), |step| Some(1.2 * step));
    // A probability is wrong by at most a quarter of that.
    steps
        .take_while(|&step| step < problem.times.duration())
        .find(|&step| error(1.2 * step) > 2.0 * accuracy)
}

//! What it takes to follow a small problem through a drive, as a reference for another solver.

use std::f64::consts::TAU;

use holstein_numerics::largest;
use holstein_physics::Problem;

use super::held;
use super::track::Packet;
use crate::Error;

/// Gives `None` if a solve is refused or fails, but passes on an interruption.
pub(crate) fn unless_failed<T>(result: Result<T, Error>) -> Result<Option<T>, Error> {
    match result {
        Err(Error::Interrupted) => Err(Error::Interrupted),
        other => Ok(other.ok()),
    }
}

/// A step with which the hierarchy follows the electrons of a bound `problem` to about 10⁻⁴, while
/// its nuclei are at these `places`.
pub(crate) fn resolving_step(problem: &Problem, places: &[Vec<f64>]) -> f64 {
    let packet = |place: &Vec<f64>| Packet {
        positions: place.clone(),
        spreads: vec![0.0; place.len()],
        kinetic: 0.0,
    };
    let packets: Vec<Packet> = places.iter().map(packet).collect();
    let fastest_at = |time: f64| {
        let now = problem.at(time);
        let of_level = |level: &held::HeldLevel| {
            let each = now.bands().zip(&level.couplings).map(|(band, coupling)| {
                (level.gap - band.mu).abs() + TAU * coupling * band.densities(&[band.mu])[0]
            });
            largest(each) + level.width
        };
        largest(held::levels(&now, &packets).iter().map(of_level))
            * problem.times.share_of_step_at(time)
    };
    let of_rates = 0.4 * problem.model.epsilon
        / largest(problem.extreme_moments().into_iter().map(fastest_at));
    let of_drive = problem.times.pacing().map_or(f64::INFINITY, |pacing| pacing.longest_step / 2.0);
    of_rates.min(of_drive).min(problem.times.end() / 32.0)
}

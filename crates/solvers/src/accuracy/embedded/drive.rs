//! The error of the modes under a drive.
//!
//! With the nuclei held at one place, the level is one particle. The hierarchy at depth 2 then
//! gives its charge exactly, and the modes give theirs without sampling.

use holstein_numerics::{Spline, largest};
use holstein_physics::{Level, Observable, Problem, Quantity};

use crate::control::Interruptible;
use crate::sse::embedded::StandIn;
use crate::validity::in_time::{resolving_step, unless_failed};
use crate::{Control, Error, Master, MasterEquation, solve};

/// The hierarchy may take this long, by its own estimate.
const MOST_SECONDS: f64 = 30.0;
const MOST_OUTPUTS: usize = 4000;

/// The exact charge of a driven level whose nuclei are held at one place.
pub(super) struct UnderDrive {
    /// It has no nuclei.
    held: Problem,
    charge: Spline,
}

impl UnderDrive {
    /// There is none without a drive, or if it would take too long.
    pub fn new(
        problem: &Problem,
        place: &[f64],
        control: &dyn Control,
    ) -> Result<Option<Self>, Error> {
        if !problem.is_driven() {
            return Ok(None);
        }
        let mut held = problem.held_at(place);
        held.observables = vec![Observable::new("P1", Quantity::Population(Level::Charged))];
        let (end, step) = (problem.times.end(), resolving_step(&held, &[Vec::new()]));
        let count = ((end / step).ceil() as usize).clamp(8, MOST_OUTPUTS);
        let outputs: Vec<f64> = (0..=count).map(|k| end * k as f64 / count as f64).collect();
        let Ok(times) = problem.times.with_outputs(outputs.clone(), step) else { return Ok(None) };
        let (mut exact, hierarchy) = (held.clone(), Master::new(MasterEquation::Heom(2)));
        exact.times = times;
        if hierarchy.cost(&exact).seconds > MOST_SECONDS {
            return Ok(None);
        }
        let solution = unless_failed(solve(&exact, &hierarchy, &Interruptible(control)))?;
        let charge = solution.and_then(|own| Spline::new(outputs, own.values.concat()));
        Ok(charge.map(|charge| Self { held, charge }))
    }

    /// The largest error of the modes' charge in each of so many equal `stretches` of this
    /// `duration`.
    pub fn errors(&self, stand_in: &StandIn, stretches: usize, duration: f64) -> Vec<f64> {
        let mut errors = vec![0.0; stretches];
        for (time, charge) in stand_in.charges_in_time(&self.held) {
            let error = (charge - self.charge.value_and_slope(time).0).abs();
            // A run's last output may lie beyond the scout's, when all has been absorbed.
            if let Some(own) =
                errors.get_mut((time / duration * stretches as f64 * (1.0 - 1e-9)) as usize)
            {
                *own = largest([*own, error]);
            }
        }
        errors
    }
}

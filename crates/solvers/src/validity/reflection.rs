//! How much an absorber reflects, from the scattering of a plane wave on it.

use holstein_numerics::largest;
use holstein_physics::discrete::FockSpace;
use holstein_physics::units::{ENERGY, LENGTH};
use holstein_physics::{Axis, Field, Level, Problem};
use num_complex::Complex64;

use super::track::{Track, value_at};
use crate::{Warning, WarningCode};

const SLICES: usize = 1024;
/// Less than this is absorbed from the far tails of any wave function.
pub(crate) const NEGLIGIBLE_ABSORBED: f64 = 1e-6;

/// The absorber from the molecule outward to one end of an axis.
struct Ramp {
    values: Vec<f64>,
    thickness: f64,
    /// `2 m / ε²`.
    inertia: f64,
    /// Where it begins.
    onset: Vec<f64>,
}

impl Ramp {
    fn new(
        problem: &Problem,
        absorber: &Field,
        from: &[f64],
        axis: usize,
        end: f64,
    ) -> Option<Self> {
        let spacing = (end - from[axis]) / SLICES as f64;
        let mut columns: Vec<Vec<f64>> = from.iter().map(|&x| vec![x; SLICES]).collect();
        columns[axis] = (0..SLICES).map(|k| from[axis] + spacing * (k as f64 + 0.5)).collect();
        let values = absorber.values(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let peak = largest(values.iter().copied());
        let first = values.iter().position(|&value| value > 1e-3 * peak)?;
        let inertia = 2.0 * problem.model.masses[axis] / problem.model.epsilon.powi(2);
        Some(Self {
            onset: columns.iter().map(|column| column[first]).collect(),
            values,
            thickness: spacing.abs(),
            inertia,
        })
    }

    /// The shares of a wave of this kinetic energy that come back and that get through, if the
    /// absorber is multiplied by `factor`.
    fn scatter(&self, energy: f64, factor: f64) -> (f64, f64) {
        let wave_number = |absorber: f64| {
            (self.inertia * Complex64::new(energy, factor * absorber.max(0.0))).sqrt()
        };
        // From the far end inward, where nothing comes back.
        let (mut outer, mut reflected, mut attenuation) =
            (wave_number(self.values[SLICES - 1]), Complex64::ZERO, 0.0);
        for inner in self.values.iter().rev().map(|&value| wave_number(value)) {
            let at_the_face = (inner - outer) / (inner + outer);
            reflected = (at_the_face + reflected) / (1.0 + at_the_face * reflected)
                * (2.0 * Complex64::I * inner * self.thickness).exp();
            (outer, attenuation) = (inner, attenuation + 2.0 * inner.im * self.thickness);
        }
        (reflected.norm_sqr(), (-attenuation).exp())
    }
}

/// Gives the lowest of a level's potentials at one `place`.
fn lowest_potential(problem: &Problem, level: Level, place: &[f64]) -> Option<Field> {
    let (all, sectors) = (
        problem.model.all_potentials(),
        FockSpace::of(&problem.model).sectors_of_charge(level.index()),
    );
    let own = sectors.into_iter().flat_map(|sector| &all[sector]);
    own.min_by(|a, b| value_at(a, place).total_cmp(&value_at(b, place))).cloned()
}

pub(super) fn warning(problem: &Problem, track: &Track, accuracy: f64) -> Option<Warning> {
    let (absorber, axes, start) =
        (problem.model.absorber.as_ref()?, problem.space.grid_axes()?, track.packets.first()?);
    let ends = |(index, axis): (usize, &Axis)| {
        [axis.min, axis.position(axis.points - 1)].map(|end| (index, end))
    };
    let ramps: Vec<_> = (axes.iter().enumerate().flat_map(ends))
        .filter_map(|(axis, end)| Ramp::new(problem, absorber, &start.positions, axis, end))
        .collect();
    let slowest = largest(problem.bands().map(|band| band.temperature)).max(start.kinetic);
    let arrivals =
        track.absorbed.iter().filter(|(_, share)| *share > NEGLIGIBLE_ABSORBED).filter_map(
            |(level, _)| {
                let potential = &lowest_potential(problem, *level, &start.positions)?;
                let energy_at = |ramp: &Ramp| {
                    start.kinetic + value_at(potential, &start.positions)
                        - value_at(potential, &ramp.onset)
                };
                // The molecule is taken to leave where that is easiest.
                let ramp = ramps.iter().max_by(|a, b| energy_at(a).total_cmp(&energy_at(b)))?;
                let energy = if energy_at(ramp) > 0.0 { energy_at(ramp) } else { slowest };
                Some((*level, ramp, energy, ramp.scatter(energy, 1.0).0))
            },
        );
    // What comes back spoils the count of all that is absorbed.
    let total: f64 = track.absorbed.iter().map(|(_, share)| share).sum();
    let harm = |(level, _, _, reflected): &(Level, _, _, f64)| {
        reflected * track.absorbed[level.index()].1 / total
    };
    let (_, ramp, energy, reflected) = arrivals
        .max_by(|a, b| harm(a).total_cmp(&harm(b)))
        .filter(|worst| harm(worst) > accuracy / 2.0)?;
    let failure = |factor: f64| {
        let (back, through) = ramp.scatter(energy, factor);
        // What gets through meets a ramp again, on the other side of the periodic grid or on its
        // way back.
        back + through * through
    };
    let best = (-20..=8)
        .map(|k| 2f64.powf(f64::from(k) / 2.0))
        .min_by(|a, b| failure(*a).total_cmp(&failure(*b)))?;
    let wavelength = std::f64::consts::TAU / (ramp.inertia * energy).sqrt();
    let remedy = if failure(best) < accuracy / 10.0 {
        format!("multiply `model.absorber` by {best:.1e}")
    } else {
        format!(
            "widen the grid, and let `model.absorber` rise as a square over a length of at least \
             {:.1e}, up to about {:.1e}",
            LENGTH.of(5.0 * wavelength),
            ENERGY.of(0.6 * energy)
        )
    };
    let message = format!(
        "the absorber reflects {:.1}% of a wave of kinetic energy {energy:.1e}; {remedy}",
        100.0 * reflected,
        energy = ENERGY.of(energy)
    );
    Some(WarningCode::Reflection.warn(message))
}

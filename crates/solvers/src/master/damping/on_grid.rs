//! The kinetic motion on a grid, with any damping in the middle of it.
//!
//! A kick by -q and then a flight are the same as a flight with the momentum p - q and then the
//! kick. So each outcome takes just one factor in momentum space, and one at the points.

use holstein_physics::discrete::{DampedAxis, Molecule};
use num_complex::Complex64;

/// Its parts are applied one after another. Each is the sum of `K ρ K†` over its outcomes.
pub(in crate::master) struct Flight(pub Vec<Vec<Outcome>>);

/// One K.
pub(in crate::master) struct Outcome {
    pub of_momenta: Vec<Complex64>,
    /// There are none if it has no kick.
    pub of_points: Option<Vec<Complex64>>,
}

impl Flight {
    /// It has a part for each damped axis. The first also has the motion along the others.
    pub fn new(molecule: &Molecule, damping: &[DampedAxis], time: f64) -> Self {
        let (mesh, scaled_time) = (&molecule.mesh, time / molecule.epsilon);
        let phases = |energies: &[f64]| {
            energies.iter().map(|energy| Complex64::cis(-energy * scaled_time)).collect()
        };
        if damping.is_empty() {
            return Self(vec![vec![Outcome {
                of_momenta: phases(&molecule.kinetic),
                of_points: None,
            }]]);
        }
        let momenta = |damped: &DampedAxis| {
            Vec::from_iter(mesh.wave_numbers(damped.axis).iter().map(|k| molecule.epsilon * k))
        };
        let mut undamped = molecule.kinetic.clone();
        for damped in damping {
            let pairs = undamped.iter_mut().zip(momenta(damped));
            pairs.for_each(|(energy, p)| *energy -= p * p / (2.0 * damped.mass));
        }
        let part = |(index, damped): (usize, &DampedAxis)| {
            let (measurement, momenta) = (damped.over(time), momenta(damped));
            let outcome = |(outcome, kick): (usize, f64)| {
                let factor = |(n, &p): (usize, &f64)| {
                    let own = (p * p + (p - kick).powi(2)) / (4.0 * damped.mass);
                    let energy = own + if index == 0 { undamped[n] } else { 0.0 };
                    Complex64::from_polar(measurement.amplitudes(p)[outcome], -energy * scaled_time)
                };
                let points = mesh.columns()[damped.axis].iter();
                let phases = points.map(|x| Complex64::cis(-kick * x / molecule.epsilon));
                Outcome {
                    of_momenta: momenta.iter().enumerate().map(factor).collect(),
                    of_points: (kick != 0.0).then(|| phases.collect()),
                }
            };
            measurement.kicks().into_iter().enumerate().map(outcome).collect()
        };
        Self(damping.iter().enumerate().map(part).collect())
    }
}

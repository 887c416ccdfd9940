//! What classical nuclei feel of a broadened level, along each axis. No part of this module is a stable interface.

use holstein_physics::{Invalid, Problem};

use super::descriptor::{NEEDS_CONTINUUM, check_one_band};
use super::mean_force::BroadenedLevel;
use super::place::Place;
use crate::equation::{Answer, Baths};

/// The values at one point of an axis.
pub struct Point {
    pub axis: String,
    pub position: f64,
    /// U0 and U1.
    pub potentials: [f64; 2],
    /// Ω.
    pub free_energy: f64,
    pub charge: f64,
    /// The diagonal entry of Λ that belongs to the axis.
    pub friction: f64,
}

pub fn check(problem: &Problem) -> Result<(), Invalid> {
    check_one_band(problem, "surfaces")?;
    Baths { white: Answer::Accepted, continuum: Answer::Accepted, orbitals: NEEDS_CONTINUUM }
        .check(&problem.bath, "bath.orbitals")
}

/// At the points of each axis, with the other coordinates held at those of `through`.
pub fn along_the_axes(problem: &Problem, through: &[f64]) -> Result<Vec<Point>, Invalid> {
    let problem = &problem.bound()?;
    let (model, mut points) = (&problem.model, Vec::new());
    let level = BroadenedLevel::new(check_one_band(problem, "surfaces")?, model.epsilon)?;
    for (index, axis) in problem.positions()?.iter().enumerate() {
        let mut columns: Vec<Vec<f64>> =
            through.iter().map(|&held| vec![held; axis.points]).collect();
        columns[index] = (0..axis.points).map(|n| axis.position(n)).collect();
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
        let neutral = model.potentials[0].values(&columns);
        for (n, place) in Place::of_each(model, &columns).iter().enumerate() {
            Invalid::unless((place.gap + place.coupling).is_finite(), "at", || {
                "the model has no value along a line through this point; move it".into()
            })?;
            points.push(Point {
                axis: axis.name.clone(),
                position: axis.position(n),
                potentials: [neutral[n], neutral[n] + place.gap],
                free_energy: neutral[n] + level.free_energy(place),
                charge: level.charge_and_bond(place)[0],
                friction: level
                    .friction(place)
                    .parts
                    .iter()
                    .map(|part| part.0[index].powi(2))
                    .sum(),
            });
        }
    }
    Ok(points)
}

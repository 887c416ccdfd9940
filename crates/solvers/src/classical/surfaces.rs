//! What classical nuclei feel of a broadened level, along each axis. No part of this module is a
//! stable interface.

use holstein_physics::{Invalid, Problem, Space};

use super::descriptor::{NEEDS_CONTINUUM, check_one_band};
use super::mean_force::BroadenedLevel;
use super::now::Now;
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
    /// Whether the level crosses μ here with next to no width, so that the friction diverges.
    pub is_sharp: bool,
}

pub fn check(problem: &Problem) -> Result<(), Invalid> {
    problem.model.check_two_levels(
        "model.sites",
        "`surfaces` are those of one level without repulsion; write it as `u1`",
    )?;
    Invalid::unless(problem.space != Space::NoNuclei, "space", || {
        "is needed for the points of the surfaces; add it and `model.u0`".into()
    })?;
    check_one_band(problem, "surfaces")?;
    Baths { white: Answer::Accepted, continuum: Answer::Accepted, orbitals: NEEDS_CONTINUUM }
        .check(&problem.bath, "bath.orbitals")
}

/// Tabulates them at the points of each axis, with the other coordinates held at those of
/// `through`.
pub fn along_the_axes(problem: &Problem, through: &[f64]) -> Result<Vec<Point>, Invalid> {
    let problem = &problem.bound()?;
    let (model, mut points) = (&problem.model, Vec::new());
    let band = check_one_band(problem, "surfaces")?;
    let (level, density) =
        (BroadenedLevel::new(band, model.epsilon)?, band.densities(&[band.mu])[0]);
    for (index, axis) in problem.positions()?.iter().enumerate() {
        let mut columns: Vec<Vec<f64>> =
            through.iter().map(|&held| vec![held; axis.points]).collect();
        columns[index] = (0..axis.points).map(|n| axis.position(n)).collect();
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
        let neutral = model.potentials[0].values(&columns);
        for (n, place) in Place::of_each(&Now::new(problem, 0.0), &columns).iter().enumerate() {
            Invalid::unless((place.gap + place.coupling).is_finite(), "at", || {
                "the model has no value along a line through this point; move it".into()
            })?;
            let (charge, width) = (
                level.charge_and_bond(place)[0],
                std::f64::consts::TAU * place.coupling.powi(2) * density,
            );
            let is_near_mu = (place.gap - band.mu).abs() < 10.0 * band.temperature
                || (0.1..0.9).contains(&charge);
            points.push(Point {
                axis: axis.name.clone(),
                position: axis.position(n),
                potentials: [neutral[n], neutral[n] + place.gap],
                free_energy: neutral[n] + level.free_energy(place),
                charge,
                is_sharp: is_near_mu && width <= 1e-3 * band.temperature,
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

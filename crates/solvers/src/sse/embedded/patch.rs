//! A fast path that works only where the nuclei are.
//!
//! The metal keeps measuring the nuclei, so one trajectory is a narrow packet even if the ensemble
//! is spread out. For a few steps, a box around the packet then serves as a periodic grid of its
//! own. It has room for the fastest motion that the grid can hold.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use holstein_lanes::{Attenuation, Fourier, Lanes, Precision};
use holstein_physics::Axis;
use holstein_physics::discrete::{BySector, Mesh, Molecule, SectorId};
use rustc_hash::FxHashMap;

use super::coupling::{Coupling, Entries};
use super::motion::{Drifts, Motion};
use super::state::State;
use crate::sse::drift::Drift;
use crate::sse::frame::{Frame, free_flight};
use crate::sse::linear::Survival;
use crate::sse::per_step::{Strides, Tables};

/// A patch is kept for so many steps.
pub(super) const STEPS_IN_A_PATCH: usize = 16;
/// A patch with a larger share of the points would not pay for its copying.
const LARGEST_SHARE: f64 = 0.75;
const KEPT_SHAPES: usize = 32;

/// A patch may leave out this much probability at each of its sides. A cut scatters about as much
/// to high momenta, and a rare event or a high moment would show that. In single precision, the
/// rounding allows no less.
fn left_out(precision: Precision) -> f64 {
    match precision {
        Precision::Double => 1e-18,
        Precision::Single => 1e-9,
    }
}

/// The whole grid, from which patches are cut.
pub(super) struct Patches {
    lanes: Lanes,
    mesh: Mesh,
    epsilon: f64,
    masses: Vec<f64>,
    step: f64,
    /// Along each axis, nothing can move by more points than these while a patch is kept.
    margins: Vec<usize>,
    couplings: Vec<Entries>,
    survival: Option<Vec<f64>>,
    /// They are made when a shape is first needed.
    flights: Mutex<FxHashMap<Vec<usize>, Drifts>>,
}

pub(super) struct Patch {
    /// These are its points on the whole grid.
    pub points: Vec<usize>,
    pub motion: Motion,
}

impl Patches {
    /// The `frame` is a grid without damping, and the `couplings` at its points never change.
    pub fn new(frame: &Frame, step: f64, couplings: Vec<Entries>) -> Self {
        let Molecule { mesh, epsilon, masses, .. } = frame.molecule;
        let margin = |(axis, mass): (&Axis, &f64)| {
            let points_in_a_step = step * epsilon * PI / (mass * axis.spacing().powi(2));
            (STEPS_IN_A_PATCH as f64 * points_in_a_step).ceil().min(axis.points as f64) as usize + 1
        };
        Self {
            lanes: frame.lanes,
            margins: mesh.axes.iter().zip(masses).map(margin).collect(),
            mesh: mesh.clone(),
            epsilon: *epsilon,
            masses: masses.clone(),
            step,
            couplings,
            survival: frame.survival_on_grid(step / 2.0),
            flights: Mutex::default(),
        }
    }

    /// Gives `None` if the `state` fills most of the grid.
    pub fn around(&self, state: &State) -> Option<Patch> {
        let (densities, mut shape, mut points) =
            (state.densities(&SectorId::LEVELS), Vec::new(), vec![0]);
        for (index, (axis, &margin)) in self.mesh.axes.iter().zip(&self.margins).enumerate() {
            let (stride, mut marginal) = (self.mesh.stride(index), vec![0.0; axis.points]);
            for (line, place) in densities.chunks(stride).zip((0..axis.points).cycle()) {
                marginal[place] += line.iter().sum::<f64>();
            }
            let places = stretch(&marginal, margin, left_out(self.lanes.precision()));
            let along = |&point: &usize| places.iter().map(move |place| point + stride * place);
            points = points.iter().flat_map(along).collect();
            shape.push(places.len());
        }
        if points.len() as f64 > LARGEST_SHARE * densities.len() as f64 {
            return None;
        }
        let survival = self.survival.as_ref().map(|whole| {
            let factors = Vec::from_iter(points.iter().map(|&point| whole[point]));
            let of_level = || Survival::OnGrid(Attenuation::new(self.lanes, &factors));
            BySector::from_iter([of_level(), of_level()])
        });
        let entries = Vec::from_iter(points.iter().map(|&point| self.couplings[point]));
        let couplings = Tables::for_any_step(Coupling::new(&entries, self.lanes));
        Some(Patch { points, motion: Motion { drifts: self.flights(shape), survival, couplings } })
    }

    fn flights(&self, shape: Vec<usize>) -> Drifts {
        let make = |shape: &Vec<usize>| {
            let mut kinetic = vec![0.0];
            for ((axis, mass), &size) in self.mesh.axes.iter().zip(&self.masses).zip(shape) {
                let quantum = self.epsilon * 2.0 * PI / (size as f64 * axis.spacing());
                let energy = |k: usize| (quantum * k.min(size - k) as f64).powi(2) / (2.0 * mass);
                let along = |&sum: &f64| (0..size).map(move |k| sum + energy(k));
                kinetic = kinetic.iter().flat_map(along).collect();
            }
            let fourier = Arc::new(Fourier::new(self.lanes, shape));
            Arc::new(Strides::new(self.step, |time| {
                let kinetic = || free_flight(&fourier, &kinetic, time / self.epsilon);
                let flight = || Drift::Flight { fourier: fourier.clone(), kinetic: kinetic() };
                BySector::from_iter([flight(), flight()])
            }))
        };
        let mut flights = self.flights.lock().unwrap_or_else(PoisonError::into_inner);
        // A packet keeps its size for long, and the tables of all sizes could fill the memory.
        if flights.len() >= KEPT_SHAPES {
            flights.clear();
        }
        flights.entry(shape).or_insert_with_key(make).clone()
    }
}

/// The consecutive places of a periodic axis that hold a `marginal` distribution, and a `margin` on
/// either side. Their number suits the Fourier transform.
fn stretch(marginal: &[f64], margin: usize, left_out: f64) -> Vec<usize> {
    let all = marginal.len();
    let peak = (0..all).max_by(|&a, &b| marginal[a].total_cmp(&marginal[b])).unwrap_or(0);
    let from_afar = (0..all).map(|n| (peak + all / 2 + n) % all);
    let empty = |places: &mut dyn Iterator<Item = usize>| {
        let mut sum = 0.0;
        places
            .take_while(|&place| {
                sum += marginal[place];
                sum < left_out
            })
            .count()
    };
    let (before, after) = (empty(&mut from_afar.clone()), empty(&mut from_afar.clone().rev()));
    let filled = all.saturating_sub(before + after);
    match (filled + 2 * margin..all).find(|&size| Fourier::is_tuned(size)) {
        Some(size) => {
            from_afar.cycle().skip(before + all - (size - filled) / 2).take(size).collect()
        }
        None => (0..all).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_has_its_margins_even_across_the_end_of_the_grid() {
        let mut marginal = [1e-12; 40];
        (marginal[39], marginal[0], marginal[1]) = (1e-8, 0.9, 0.1);
        assert_eq!(stretch(&marginal, 2, 1e-9), [37, 38, 39, 0, 1, 2, 3, 4]);
        marginal[20] = 1e-8;
        assert!(stretch(&marginal, 2, 1e-9).contains(&20));
        assert_eq!(stretch(&marginal, 12, 1e-9), Vec::from_iter(0..40));
    }
}

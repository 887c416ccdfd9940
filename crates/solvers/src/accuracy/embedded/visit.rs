//! One place that the molecule has been to, with what nuclei that are held there feel of the metal.

use std::f64::consts::TAU;

use holstein_physics::{Invalid, Level, Problem, Quantity};

use crate::accuracy::paired::Draws;
use crate::embedded::{Felt, Held, Medium, Metal, Spot};
use crate::validity::{point_of_packet, value_at};

/// A molecule of which less remains is not visited.
const GONE: f64 = 1e-3;

/// A point within the wave packet of one trajectory.
pub(super) struct Whereabouts {
    remaining: f64,
    place: Vec<f64>,
    spreads: Vec<f64>,
    charge: f64,
    kinetic: f64,
}

impl Whereabouts {
    /// The `draws` end with the squares of the coordinates. Each `index` has another trajectory,
    /// and another point of its packet.
    pub fn new(problem: &Problem, draws: &Draws, index: usize) -> Option<Self> {
        let value = |column: usize| draws.values[column][index % draws.log_weights.len()];
        let find = |is_wanted: &dyn Fn(&Quantity) -> bool| {
            let mut quantities = problem.observables.iter().map(|own| &own.quantity);
            quantities.position(is_wanted).map_or(0.0, value)
        };
        let [empty, full] = [Level::Neutral, Level::Charged]
            .map(|level| find(&|own| matches!(own, Quantity::Population(of) if *of == level)));
        let remaining = Some(empty + full).filter(|remaining| *remaining > GONE)?;
        let along = |axis: usize| {
            let mean =
                find(&|own| matches!(own, Quantity::Position(of) if *of == axis)) / remaining;
            let square = value(problem.observables.len() + axis) / remaining;
            (mean, (square - mean * mean).max(0.0).sqrt())
        };
        let (means, spreads): (Vec<f64>, Vec<f64>) =
            (0..problem.space.coordinates().len()).map(along).unzip();
        Some(Self {
            remaining,
            // A scout may have as many trajectories as a packet has points.
            place: point_of_packet(problem, &means, &spreads, index + index / 8),
            spreads,
            charge: full / remaining,
            kinetic: find(&|own| matches!(own, Quantity::Kinetic)) / remaining,
        })
    }

    /// Gives `|U''|/m`, for the potential of its mean charge, across its packet.
    fn squared_frequency(&self, problem: &Problem, axis: usize) -> f64 {
        let mut columns: Vec<Vec<f64>> = self.place.iter().map(|&x| vec![x; 2]).collect();
        let distance = self.spreads[axis];
        columns[axis] = [-0.5, 0.5].map(|side| self.place[axis] + side * distance).into();
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
        let [of_0, of_1] = problem.model.potentials.each_ref().map(|potential| {
            let slopes = potential.slopes(&columns, axis);
            (slopes[1] - slopes[0]) / distance
        });
        let curvature = (1.0 - self.charge) * of_0 + self.charge * of_1;
        // A table may end within the packet.
        if curvature.is_finite() { curvature.abs() / problem.model.masses[axis] } else { 0.0 }
    }
}

pub(super) struct Visit {
    pub place: Vec<f64>,
    /// It is the share of its stretch of time that it stands for, less what has been absorbed.
    pub weight: f64,
    /// This is Δ.
    pub level: f64,
    /// This is Γ, at the band's peak.
    pub width: f64,
    /// This is the absorber there.
    pub absorber: f64,
    /// A level without nuclei has one too, of infinite mass.
    pub axes: Vec<Along>,
}

/// A visit along one axis.
pub(super) struct Along {
    pub spot: Spot,
    pub held: Held,
    pub exact: Felt,
    pub position: f64,
    pub mass: f64,
    pub squared_frequency: f64,
    /// The nuclei have so many of the quanta at which the noise is taken.
    pub quanta: f64,
}

impl Visit {
    /// There is none where a function has no value.
    pub fn new(
        problem: &Problem,
        metal: &Metal,
        medium: &Medium,
        found: &Whereabouts,
        time: f64,
        weight: f64,
    ) -> Result<Option<Self>, Invalid> {
        let (epsilon, place) = (metal.epsilon, &found.place);
        let middle = Spot::new(problem, metal, place, time, None);
        let level = middle.level.value;
        let width = TAU * middle.coupling.value.powi(2) * metal.peak_of_band;
        let mut axes = Vec::new();
        for axis in 0..place.len().max(1) {
            let axis = (axis < place.len()).then_some(axis);
            let spot = Spot::new(problem, metal, place, time, axis);
            if !spot.is_finite() {
                return Ok(None);
            }
            let mass = axis.map_or(f64::INFINITY, |axis| problem.model.masses[axis]);
            let squared_frequency = axis.map_or(0.0, |axis| found.squared_frequency(problem, axis));
            // Nuclei that only fly past excite the electrons as far as the level's motion blurs
            // their energy.
            let sweep = epsilon * spot.level.slope.abs() * (2.0 * found.kinetic / mass).sqrt();
            let by_flight = sweep / (level.powi(2) + width.powi(2) + sweep).sqrt();
            let quantum = (epsilon * squared_frequency.sqrt()).max(by_flight).max(metal.blur);
            let filling = problem.initial.level.index() as f64;
            let (blur, blur_of_noise) = (
                epsilon / (2.0 * (time + problem.times.settling())),
                metal.blur.max(by_flight / 2.0),
            );
            let held = Held { quantum, blur, blur_of_noise, filling };
            axes.push(Along {
                spot,
                held,
                exact: spot.felt_in(medium, held)?,
                position: axis.map_or(0.0, |axis| place[axis]),
                mass,
                squared_frequency,
                quanta: (2.0 * found.kinetic / quantum - 0.5).max(0.0),
            });
        }
        let absorber = problem.model.absorber.as_ref().map_or(0.0, |own| value_at(own, place));
        Ok(Some(Self {
            place: place.clone(),
            weight: weight * found.remaining,
            level,
            width,
            absorber,
            axes,
        }))
    }
}

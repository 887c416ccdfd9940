//! Finds what of a state is leaving, at one time.

use std::sync::Arc;

use holstein_lanes::{Fourier, Lanes, Precision};
use holstein_physics::discrete::Molecule;
use holstein_physics::{Exit, Invalid, Problem, Times};
use num_complex::Complex64;

use super::gate::{Gate, Opening, beyond};
use super::sorter::Sorter;
use super::tally::{
    ABSORBED_AT_STOP, ADDED_ENERGY, CHARGED, CROSSING, ELSEWHERE, HEAD, INWARD, Layout, TOTAL,
};
use crate::random::choose;

/// What an absorber takes is seen only in the pauses. This gives their least number in a run.
pub(crate) fn pauses(times: &Times) -> usize {
    (times.unhalved().steps() / 16).max(128)
}

/// A term of ρ that would add less probability than this to a tally is not sorted.
const NEGLIGIBLE: f64 = 1e-10;

#[derive(Clone)]
pub(crate) struct Detector {
    parts: Arc<Parts>,
    /// Without it, a tally only counts what has left.
    has_detail: bool,
}

struct Parts {
    len: usize,
    /// This is the length of the run.
    end: f64,
    lanes: Lanes,
    fourier: Fourier,
    /// This is the sign of each Fourier component's momentum, along the axis of the stop.
    directions: Vec<f64>,
    of_absorber: Vec<Gate>,
    of_remainder: Vec<Gate>,
    /// These are the points at which the absorber acts before the stop, with its rate there.
    elsewhere: Vec<(usize, f64)>,
    sorters: Vec<Sorter>,
}

/// A detector at one pause.
#[derive(Clone, Copy)]
pub(crate) struct Look<'a> {
    pub detector: &'a Detector,
    pub is_output: bool,
    pub is_last: bool,
}

/// Two tallies of one molecule at one time.
#[derive(Clone, Default)]
pub(crate) struct Sighting {
    /// It is what the absorber takes in a unit of time.
    pub(super) absorbing: Vec<f64>,
    /// It is what is on its way out beyond the stop, and is found only at an output.
    pub(super) outgoing: Vec<f64>,
}

/// Gives the amplitude of a vector, by its index, at a point of the mesh.
type Amplitudes<'a> = &'a dyn Fn(usize, usize) -> Complex64;

/// The part `Σ_j |left_j⟩⟨right_j|` of the nuclei's density matrix.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<'a> {
    pub count: usize,
    pub is_charged: bool,
    pub left: Amplitudes<'a>,
    /// For wave functions there are none, since they equal the left ones.
    pub right: Option<Amplitudes<'a>>,
}

/// Which of the two tallies is being filled.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Absorbing,
    Outgoing,
}

impl Detector {
    /// There is none without a `stop`.
    pub fn new(problem: &Problem, molecule: &Molecule) -> Result<Option<Self>, Invalid> {
        let Some(layout) = Layout::of(problem)? else { return Ok(None) };
        let exits = &layout.exits;
        let (mesh, axis, lanes) = (&molecule.mesh, exits.axis, Lanes::detect(Precision::Double));
        let absorber = molecule.absorber.as_ref().map(|absorber| absorber.values());
        let rate = |point: usize| absorber.map_or(0.0, |w| 2.0 * w[point] / molecule.epsilon);
        let steps: Vec<_> = exits.ends.iter().map(|&exit| beyond(molecule, axis, exit)).collect();
        let gates = |strength: &dyn Fn(usize) -> f64| {
            let gate = |(exit, step): (&Exit, &Vec<f64>)| {
                Gate::new(molecule, axis, exit.outward, step, strength)
            };
            exits.ends.iter().zip(&steps).map(gate).collect()
        };
        let before = |point: usize| 1.0 - steps.iter().map(|step| step[point]).sum::<f64>();
        let elsewhere = (0..mesh.points()).map(|point| (point, before(point) * rate(point)));

        let mut through: Vec<f64> = mesh.axes.iter().map(|own| (own.min + own.max) / 2.0).collect();
        through[axis] = exits.ends[0].position;
        let sorter = |section| Sorter::new(molecule, section, layout.spacing, &through);
        let sign = |k: f64| f64::from(k > 0.0) - f64::from(k < 0.0);
        let parts = Parts {
            len: layout.len,
            end: problem.times.duration(),
            lanes,
            fourier: Fourier::new(lanes, &mesh.shape()),
            directions: mesh.wave_numbers(axis).into_iter().map(sign).collect(),
            of_absorber: gates(&rate),
            of_remainder: gates(&|_| 1.0),
            elsewhere: elsewhere.filter(|(_, rate)| *rate > 0.0).collect(),
            sorters: layout.sections.iter().cloned().map(sorter).collect::<Result<_, _>>()?,
        };
        Ok(Some(Self { parts: parts.into(), has_detail: true }))
    }

    /// It is quicker, and gives the same `stopped`.
    pub fn without_detail(&self) -> Self {
        Self { has_detail: false, ..self.clone() }
    }

    pub(super) fn len(&self) -> usize {
        if self.has_detail { self.parts.len } else { HEAD }
    }
}

impl Look<'_> {
    pub fn empty(&self) -> Sighting {
        let zeros = vec![0.0; self.detector.len()];
        Sighting { absorbing: zeros.clone(), outgoing: zeros }
    }

    /// Adds the `vectors` to one sighting, or each of them to a sighting of its own.
    pub fn add(&self, vectors: Vectors, sightings: &mut [Sighting]) {
        let (parts, owners) = (&*self.detector.parts, sightings.len());
        for index in 0..vectors.count {
            let rates = parts.elsewhere.iter().map(|&(n, rate)| rate * vectors.density(index, n));
            sightings[index % owners].absorbing[ELSEWHERE] += rates.sum::<f64>();
        }
        for gate in &parts.of_absorber {
            self.add_through(gate, Way::Absorbing, vectors, sightings);
        }
        self.add_outgoing(vectors, sightings);
    }

    /// The same for wave functions whose `densities` have been summed, but sooner. Of what the
    /// absorber takes, it sorts just one, which the `lot` draws by its share and which stands for
    /// all. That has the same total and the same mean.
    pub fn add_drawing(
        &self,
        vectors: Vectors,
        densities: &[f64],
        lot: f64,
        sighting: &mut Sighting,
    ) {
        let (parts, sightings) = (&*self.detector.parts, std::slice::from_mut(sighting));
        let rates = parts.elsewhere.iter().map(|&(n, rate)| rate * densities[n]);
        sightings[0].absorbing[ELSEWHERE] += rates.sum::<f64>();
        for gate in &parts.of_absorber {
            let Some((index, factor)) = vectors.draw_through(gate, densities, lot) else {
                continue;
            };
            let left = &|_, point| factor * (vectors.left)(index, point);
            self.add_through(
                gate,
                Way::Absorbing,
                Vectors { count: 1, left, ..vectors },
                sightings,
            );
        }
        self.add_outgoing(vectors, sightings);
    }

    fn add_outgoing(&self, vectors: Vectors, sightings: &mut [Sighting]) {
        for gate in self.detector.parts.of_remainder.iter().filter(|_| self.is_output) {
            self.add_through(gate, Way::Outgoing, vectors, sightings);
        }
    }

    fn add_through(&self, gate: &Gate, way: Way, vectors: Vectors, sightings: &mut [Sighting]) {
        let (parts, owners) = (&*self.detector.parts, sightings.len());
        if way == Way::Absorbing && !self.detector.has_detail {
            for index in 0..vectors.count {
                let rate = |own: &Opening| own.factor.powi(2) * vectors.density(index, own.point);
                let total: f64 = gate.openings.iter().map(rate).sum();
                sightings[index % owners].absorbing[TOTAL] += total;
            }
            return;
        }
        let (at_stop, duration) = match way {
            Way::Absorbing => (ABSORBED_AT_STOP, parts.end),
            Way::Outgoing => (CROSSING, 1.0),
        };
        let matters = |&index: &usize| duration * vectors.size_through(gate, index) > NEGLIGIBLE;
        let passing: Vec<usize> = (0..vectors.count).filter(matters).collect();
        for group in passing.chunks(parts.lanes.width()) {
            let lefts = parts.components(gate, vectors.left, group);
            let rights = vectors.right.map(|right| parts.components(gate, right, group));
            for (lane, &index) in group.iter().enumerate() {
                let tally = sightings[index % owners].tally(way);
                for opening in &gate.openings {
                    let density = vectors.density(index, opening.point);
                    tally[ADDED_ENERGY] += opening.added_energy * density;
                    tally[at_stop] += opening.at_stop * density;
                }
                let both = [&lefts[lane][..], &rights.as_ref().unwrap_or(&lefts)[lane]];
                let total = self.add_momenta(gate, way, both, tally);
                tally[CHARGED] += f64::from(vectors.is_charged) * total;
            }
        }
    }

    /// Counts the Fourier components of one term of ρ, and returns the probability that it adds.
    fn add_momenta(
        &self,
        gate: &Gate,
        way: Way,
        both @ [left, right]: [&[Complex64]; 2],
        tally: &mut [f64],
    ) -> f64 {
        let parts = &*self.detector.parts;
        let outward = |k: usize| (1.0 + gate.outward * parts.directions[k]) / 2.0;
        let share = |k: usize| if way == Way::Outgoing { outward(k) } else { 1.0 };
        let sum = |share: &dyn Fn(usize) -> f64| -> f64 {
            (0..left.len()).map(|k| share(k) * (left[k] * right[k].conj()).re).sum()
        };
        let total = sum(&share);
        tally[TOTAL] += total;
        tally[INWARD] += total - sum(&outward);
        if self.detector.has_detail && (way == Way::Absorbing || self.is_last) {
            parts.sorters.iter().for_each(|sorter| sorter.add(both, share, tally));
        }
        total
    }
}

impl Parts {
    /// The Fourier components of what a `gate` leaves of some vectors, which are no more than fill
    /// a batch.
    fn components(
        &self,
        gate: &Gate,
        amplitudes: Amplitudes,
        group: &[usize],
    ) -> Vec<Vec<Complex64>> {
        let points = self.directions.len();
        let (mut batch, scale) = (self.lanes.batch(points), (points as f64).sqrt().recip());
        for opening in &gate.openings {
            for (lane, &index) in group.iter().enumerate() {
                batch.set(
                    opening.point,
                    lane,
                    scale * opening.factor * amplitudes(index, opening.point),
                );
            }
        }
        self.fourier.forward(&mut batch);
        let mut all = vec![vec![Complex64::ZERO; points]; group.len()];
        for (point, &k) in self.fourier.order().iter().enumerate() {
            (0..group.len()).for_each(|lane| all[lane][k] = batch.get(point, lane));
        }
        all
    }
}

impl Sighting {
    fn tally(&mut self, way: Way) -> &mut [f64] {
        if way == Way::Absorbing { &mut self.absorbing } else { &mut self.outgoing }
    }
}

impl Vectors<'_> {
    fn density(&self, index: usize, point: usize) -> f64 {
        let left = (self.left)(index, point);
        (left * self.right.map_or(left, |right| right(index, point)).conj()).re
    }

    /// One of them, with the factor that gives it the probability which all have after a `gate`.
    fn draw_through(&self, gate: &Gate, densities: &[f64], lot: f64) -> Option<(usize, f64)> {
        let shares =
            gate.openings.iter().map(|own| (own.factor.powi(2) * densities[own.point], own));
        let total: f64 = shares.clone().map(|(share, _)| share).sum();
        // Drawing a point first spares a pass over every vector.
        let mut lot = lot * total;
        let Opening { point, factor, .. } = choose(&mut lot, shares)?;
        let at_point = (0..self.count).map(|n| (factor.powi(2) * self.density(n, *point), n));
        let index = choose(&mut lot, at_point)?;
        Some((index, (total / self.size_through(gate, index)).sqrt()))
    }

    /// A bound on the probability that one term has after a `gate`.
    fn size_through(&self, gate: &Gate, index: usize) -> f64 {
        let squared_norm = |amplitudes: Amplitudes| -> f64 {
            let passed = gate.openings.iter().map(|own| own.factor * amplitudes(index, own.point));
            passed.map(|amplitude| amplitude.norm_sqr()).sum()
        };
        let of_left = squared_norm(self.left);
        self.right.map_or(of_left, |right| (of_left * squared_norm(right)).sqrt())
    }
}

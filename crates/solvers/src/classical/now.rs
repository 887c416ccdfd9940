//! The molecule and its metals as they are at one time.

use holstein_physics::discrete::{ByReservoir, ReservoirId};
use holstein_physics::{Band, Bath, Lead, Model, Problem};

#[derive(Clone)]
pub(super) struct Now<'a> {
    problem: &'a Problem,
    pub time: f64,
    pub model: Model,
    /// Their bands are where they were at t = 0, with the kT and μ of this time.
    pub metals: ByReservoir<Lead>,
    /// How far each has moved since.
    pub shifts: ByReservoir<f64>,
}

impl<'a> Now<'a> {
    /// The `problem` must be bound.
    pub fn new(problem: &'a Problem, time: f64) -> Self {
        let mut metals: ByReservoir<Lead> = problem.metals().into_iter().collect();
        let mut shifts = metals.map(|_| 0.0);
        for (metal, shift) in metals.iter_mut().zip(shifts.iter_mut()) {
            metal.coupling = metal.coupling.at(time);
            if let Bath::Band(band) = &mut metal.bath {
                (*shift, *band) = (band.shift_at(time), band.filled_at(time));
            }
        }
        Self { problem, time, model: problem.model.at(time), metals, shifts }
    }

    /// The same some `time` before, unless the level and its coupling never change.
    pub fn earlier(&self, time: f64) -> Option<Self> {
        let Model { potentials: [u0, u1], coupling, .. } = &self.problem.model;
        let moves =
            [u0, u1, coupling].iter().any(|field| field.is_driven()) || self.band().has_shift();
        moves.then(|| Self::new(self.problem, self.time - time))
    }

    /// It is for an equation that has refused all but one band.
    pub fn band(&self) -> &Band {
        let Bath::Band(band) = &self.metals[ReservoirId(0)].bath else {
            unreachable!("a white bath has been refused")
        };
        band
    }

    /// A time that is far shorter than any in which the drive changes.
    pub fn instant(&self) -> f64 {
        1e-4 * self.problem.times.pacing().map_or(0.0, |pacing| pacing.longest_equal_step)
    }
}

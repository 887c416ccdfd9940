//! The noise that drives one batch of trajectories.

use holstein_lanes::Batch;
use holstein_physics::discrete::{BySea, BySector, Transfer};

use super::driven::Couplings;
use super::memory::Moment;
use crate::noise::Paths;
use crate::sse::wave::Wave;

/// The linear equation has [`PlainNoise`]. The normalized one [shifts](super::shifts) it by
/// `b = ⟨ψ|A|ψ⟩/⟨ψ|ψ⟩`, and only that has a use for the last three methods.
pub(super) trait Driving {
    fn begin_step(&mut self, now: Moment);

    /// For each channel, it gives the batch that holds `-i a ∫ ξ dt` of this step, and the point at
    /// which it does.
    fn increments(&self, transfer: Transfer) -> (&[Batch], usize);

    /// Finds `b` anew, from ψ at the `middle` of the step.
    fn follow(
        &mut self,
        _now: Moment,
        _couplings: &Couplings,
        _middle: &BySector<Batch>,
        _wave: &mut Wave,
    ) {
    }

    /// The `b` of a transfer's channel, or the `b*` if the electron leaves, as point 0.
    fn b(&self, _transfer: Transfer, _channel: usize) -> Option<&Batch> {
        None
    }

    fn end_step(&mut self, _now: Moment) {}
}

pub(super) struct PlainNoise<'a> {
    paths: BySea<Paths<'a>>,
    /// The number of the step that is being taken.
    number: usize,
}

impl<'a> PlainNoise<'a> {
    pub fn new(paths: BySea<Paths<'a>>) -> Self {
        Self { paths, number: 0 }
    }
}

impl Driving for PlainNoise<'_> {
    fn begin_step(&mut self, now: Moment) {
        self.number = now.number;
        self.paths.iter_mut().for_each(|paths| paths.reach(now.number));
    }

    fn increments(&self, transfer: Transfer) -> (&[Batch], usize) {
        let (increments, at) = self.paths[transfer.sea].at(self.number);
        (&increments[transfer.direction], at)
    }
}

//! What an equation must supply to have the step of a bath with memory.

use holstein_lanes::{Batch, Rules};
use holstein_physics::discrete::{BySector, ByTransfer, Segment, Transfer};

use crate::sse::frame::Frame;
use crate::sse::linear::Linear;

/// For each transfer and channel, a memory term of the sector that the transfer leaves. It lies in
/// the sector that the transfer reaches.
pub(in crate::sse) type Terms = ByTransfer<Vec<Batch>>;

/// Which step is being taken.
#[derive(Clone, Copy)]
pub(in crate::sse) struct Moment<'a> {
    pub segment: &'a Segment,
    pub index: usize,
    /// Counted from the start of the run.
    pub step: usize,
    /// Whether a pause or a flight comes before it, and after it. The drift there is of half a step.
    pub is_first: bool,
    pub is_last: bool,
}

/// A pause, and the step that led to it.
#[derive(Clone, Copy)]
pub(in crate::sse) struct Pause<'a> {
    pub index: usize,
    /// There is none at t = 0.
    pub segment: Option<&'a Segment>,
    /// ψ at the middle of that step.
    pub middle: &'a BySector<Batch>,
    pub couplings: &'a ByTransfer<Vec<Linear>>,
}

/// An equation's memory terms M, with the tables that all trajectories share.
pub(in crate::sse) trait Memory: Send + Sync {
    /// What one batch remembers.
    type Past;

    fn begin(&self) -> Self::Past;

    /// Sets `terms` to `-a² ∫ M dt` over the step, to first order, from ψ at its start.
    fn predict(&self, past: &mut Self::Past, now: Moment, psi: &BySector<Batch>, terms: &mut Terms);

    /// Makes `terms` second order, given ψ at the middle of the step, and moves `past` on.
    fn correct(
        &self,
        past: &mut Self::Past,
        now: Moment,
        couplings: &ByTransfer<Vec<Linear>>,
        middle: &BySector<Batch>,
        terms: &mut Terms,
    );

    /// Sets `terms` to `-a² M` at a pause.
    fn at_pause(
        &self,
        past: &mut Self::Past,
        pause: Pause,
        psi: &BySector<Batch>,
        terms: &mut Terms,
    );

    /// What a `step` does to the sector that a transfer leaves, if the memory is one that can run in [tiles](super::tiles).
    fn rules(&self, _frame: &Frame, _out: Transfer, _step: f64) -> Option<Rules> {
        None
    }

    /// The vectors that those rules act on, ready for the steps of `segment`.
    fn auxiliaries<'a>(
        &self,
        _past: &'a mut Self::Past,
        _segment: &Segment,
    ) -> ByTransfer<&'a mut [Batch]> {
        ByTransfer::default()
    }

    /// Hands `change` each vector that must be scaled and flown with the wave. It is called only before a first step.
    fn for_each_vector(&self, _past: &mut Self::Past, _change: impl FnMut(&mut Batch)) {}
}

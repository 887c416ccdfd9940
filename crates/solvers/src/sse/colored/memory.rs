//! What an equation must supply to have the step of a bath with memory.

use holstein_lanes::Batch;
use holstein_physics::discrete::{BySector, ByTransfer, SectorId, Step};

use super::driven::DrivenStep;
use crate::sse::linear::Linear;

/// For each transfer and channel, it holds a memory term of the sector that the transfer leaves. It
/// lies in the sector that the transfer reaches.
pub(in crate::sse) type Terms = ByTransfer<Vec<Batch>>;

/// Which step is being taken.
#[derive(Clone, Copy)]
pub(in crate::sse) struct Moment {
    pub step: Step,
    /// The number of steps since the start of the run.
    pub number: usize,
    /// The half drifts of two steps in a row are taken as one, unless a pause or a flight lies
    /// between them. These say whether one lies before this step, and after it.
    pub is_first: bool,
    pub is_last: bool,
}

/// A pause, and the step that led to it.
#[derive(Clone, Copy)]
pub(in crate::sse) struct Pause<'a> {
    pub index: usize,
    /// There is none at t = 0.
    pub last_step: Option<Step>,
    /// ψ at the middle of that step.
    pub middle: &'a BySector<Batch>,
    pub couplings: &'a ByTransfer<Vec<Linear>>,
    /// The drive in that step, if there is one.
    pub(super) driven: Option<&'a DrivenStep>,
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

    /// Hands `change` each vector that must be scaled and flown with the wave, and its sector. It
    /// is called only before a first step, or after a last one.
    fn for_each_vector(&self, _past: &mut Self::Past, _change: impl FnMut(SectorId, &mut Batch)) {}
}

//! How a caller watches and steers a solver.

use crate::Checkpoint;

/// The solver's view of its caller. Every method has a default that does nothing.
pub trait Control: Sync {
    /// Asked at every step.
    fn interrupted(&self) -> bool {
        false
    }

    /// Told the share of the work that is done.
    fn progress(&self, _done: f64) {}

    /// The bytes that a solver may allocate.
    fn memory_limit(&self) -> f64 {
        f64::INFINITY
    }

    /// A checkpoint of the same problem and method to start from.
    fn resume(&self) -> Option<Checkpoint> {
        None
    }

    /// Asked after every step of a master equation.
    fn wants_checkpoint(&self) -> bool {
        false
    }

    /// Given a checkpoint when it wants one, and on interruption.
    fn save(&self, _checkpoint: &Checkpoint) {}
}

/// Lets a solver run to its end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unattended;

impl Control for Unattended {}

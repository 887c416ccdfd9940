//! How a caller watches and steers a solver.

use crate::{Checkpoint, Chunk, Solution};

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

    /// Told that one of several solves begins, which is about this `share` of the work. Progress
    /// and checkpoints are then of that solve. It gives the result if an earlier attempt has
    /// finished it.
    #[doc(hidden)]
    fn begin_part(&self, _name: &str, _share: f64) -> Option<Solution> {
        None
    }

    /// Given the result of that solve.
    #[doc(hidden)]
    fn end_part(&self, _solution: &Solution) {}

    /// The batch of a pilot's trajectories that has this name, if an earlier attempt has kept it.
    #[doc(hidden)]
    fn recall_batch(&self, _name: &str) -> Option<Chunk> {
        None
    }

    /// Given a batch that has been computed.
    #[doc(hidden)]
    fn keep_batch(&self, _name: &str, _batch: &Chunk) {}

    /// Told the settings that `auto` is about to try, such as `time.step = 0.1`.
    #[doc(hidden)]
    fn trying(&self, _settings: &str) {}
}

/// Lets a solver run to its end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unattended;

impl Control for Unattended {}

/// Passes on an interruption, and nothing else. It is for a solve that is too short to be resumed.
pub(crate) struct Interruptible<'a>(pub &'a dyn Control);

impl Control for Interruptible<'_> {
    fn interrupted(&self) -> bool {
        self.0.interrupted()
    }
}

/// Passes on an interruption and the limit of memory. It is for a small step of a long solve, which
/// reports and saves its own progress.
pub(crate) struct Unreported<'a>(pub &'a dyn Control);

impl Control for Unreported<'_> {
    fn interrupted(&self) -> bool {
        self.0.interrupted()
    }

    fn memory_limit(&self) -> f64 {
        self.0.memory_limit()
    }
}

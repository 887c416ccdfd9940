//! The error of every solver.

use holstein_physics::Invalid;

/// Why a solver gave no result.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem cannot be solved this way.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// The state became NaN or infinite, or vanished.
    #[error("the state stopped being finite by t = {time:.6}; {cause}")]
    #[non_exhaustive]
    NotFinite {
        /// When it was noticed.
        time: f64,
        /// The likely cause, with its remedy.
        cause: &'static str,
    },
    /// [`Control::interrupted`](crate::Control::interrupted) asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    pub(crate) fn unstable(time: f64) -> Self {
        let cause = "most likely the step is too long for the coupling, so shorten `time.step`";
        Self::NotFinite { time, cause }
    }
}

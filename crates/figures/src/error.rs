//! What can go wrong.

/// Why a figure could not be drawn.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RenderError {
    /// The figure has no panels.
    #[error("the figure has no panels")]
    NoPanels,
    /// The figure has no columns to put its panels in.
    #[error("the figure needs at least one column")]
    NoColumns,
    /// A panel's data or limits contradict themselves.
    #[error("panel {}: {problem}", index + 1)]
    #[non_exhaustive]
    InvalidPanel {
        /// The panel's index in [`Figure::panels`](crate::Figure::panels).
        index: usize,
        /// What is wrong with it.
        problem: String,
    },
    /// The drawing could not be written in one of the output formats.
    #[error("could not write the figure as {format}: {reason}")]
    #[non_exhaustive]
    Encoding {
        /// The name of the format.
        format: &'static str,
        /// What the encoder reported.
        reason: String,
    },
}

impl RenderError {
    pub(crate) fn encoding(format: &'static str, reason: impl ToString) -> Self {
        Self::Encoding { format, reason: reason.to_string() }
    }
}

//! Whom a command reports to.

use std::collections::BTreeMap;
use std::path::Path;

use holstein_orchestration::{Error, Forecast, Progress, Summary, TableReading};

/// A person at a terminal, or a program that reads JSON.
pub trait Audience: Sync {
    /// Something that shows the progress of one run.
    fn progress(&self) -> Box<dyn Progress>;

    fn note(&self, message: &str);

    /// The command has failed as a whole.
    fn error(&self, error: &Error);

    /// A run has written its results into `out`.
    fn finished(&self, summary: &Summary, out: &Path);

    /// A run has left its work with Slurm.
    fn detached(&self);

    /// A pipeline is sound. Its `size` counts stages, points and tasks.
    fn checked(&self, file: &Path, size: [usize; 3], tables: &[TableReading]);

    fn planned(&self, forecasts: &[Forecast]);

    /// How many Slurm jobs are in each state, and why some work failed.
    fn queued(&self, states: &BTreeMap<String, usize>, failures: &[String]);
}

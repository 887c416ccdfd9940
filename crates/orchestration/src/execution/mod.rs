//! What every executor shares, and the executor that uses this process's threads.
//!
//! The work is cut into units, each of which makes one entry of the cache. A [`Schedule`] says
//! which units can run now, and an executor only has to get their entries into the cache.

mod control;
mod forecast;
mod local;
mod needs;
pub(crate) mod preflight;
mod schedule;
mod summary;

use crate::cache::Cache;
use crate::{Options, Plan};
pub use forecast::{Forecast, forecast};
pub(crate) use local::run_here;
pub(crate) use schedule::{Outcome, Schedule, State, Unit};
pub use summary::{Counts, StageSummary, Summary, SweptPoint};

/// Shows a run's progress. Work is measured in estimated seconds.
pub trait Progress: Sync {
    /// A round begins, with this work for each of some stages.
    fn begin(&self, _work: &[(&str, f64)]) {}

    /// Some of a stage's work is done.
    fn advance(&self, _stage: &str, _work: f64) {}

    /// The round is over.
    fn end(&self) {}

    /// Something that the user should know now.
    fn notice(&self, _message: &str) {}
}

/// One run of a plan, as an executor sees it.
#[derive(Clone, Copy)]
pub(crate) struct Execution<'a> {
    pub plan: &'a Plan,
    pub cache: &'a Cache,
    pub options: &'a Options,
    pub progress: &'a dyn Progress,
}

impl Execution<'_> {
    pub fn stage_of(&self, unit: &Unit) -> &str {
        &self.plan.stages[self.plan.tasks[unit.task].stage].name
    }

    /// Tells the progress display what a round has to do.
    pub fn announce(&self, units: &[Unit]) {
        let mut work = vec![0.0; self.plan.stages.len()];
        units.iter().for_each(|unit| {
            work[self.plan.tasks[unit.task].stage] += unit.cost(self.plan).seconds
        });
        let stages = self.plan.stages.iter().zip(work).filter(|(_, work)| *work > 0.0);
        self.progress
            .begin(&stages.map(|(stage, work)| (stage.name.as_str(), work)).collect::<Vec<_>>());
    }
}

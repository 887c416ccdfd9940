//! Carries out a plan, in rounds: each runs every unit of work whose inputs are ready.

mod control;
mod forecast;
mod local;
pub(crate) mod memory;
mod preflight;
mod schedule;
mod summary;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::cache::Cache;
use crate::slurm::{Cluster, Profile};
use crate::{Error, Plan, TableReading, results};
pub use forecast::{Forecast, forecast};
pub(crate) use local::run_here;
pub(crate) use schedule::{Outcome, Schedule, State, Unit};
pub use summary::{Counts, StageSummary, Summary};

/// How to run. None of it can change a result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The folder for results.
    pub out: PathBuf,
    /// The folder of the cache.
    pub cache: PathBuf,
    /// The stages to run, with those that they read; all if it is empty.
    pub only: Vec<String>,
    /// In bytes; if `None`, most of what the machine or the job allows.
    pub memory_limit: Option<f64>,
    /// The time between a deterministic solver's checkpoints.
    pub checkpoint_every: Duration,
    /// Where to send solvers, if not to this process.
    pub cluster: Option<Profile>,
    /// Whether to return once the cluster has the work.
    pub detach: bool,
    /// Whether files in `out` that holstein did not write may be replaced.
    pub force: bool,
    /// Set to stop the run.
    pub interrupt: Arc<AtomicBool>,
}

impl Options {
    /// A local run of every stage.
    pub fn new(out: PathBuf, cache: PathBuf) -> Self {
        let checkpoint_every = Duration::from_secs(20);
        Self {
            out,
            cache,
            only: Vec::new(),
            memory_limit: None,
            checkpoint_every,
            cluster: None,
            detach: false,
            force: false,
            interrupt: Arc::default(),
        }
    }

    /// The bytes that solvers may use in this process.
    pub(crate) fn memory_here(&self) -> f64 {
        self.memory_limit.unwrap_or_else(memory::available)
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }
}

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

/// What every executor needs.
pub(crate) struct Workshop<'a> {
    pub plan: &'a Plan,
    pub cache: &'a Cache,
    pub options: &'a Options,
    pub progress: &'a dyn Progress,
}

impl Workshop<'_> {
    pub fn stage_of(&self, unit: &Unit) -> &str {
        &self.plan.stages[self.plan.tasks[unit.task].stage].name
    }

    fn announce(&self, units: &[Unit]) {
        let mut work = vec![0.0; self.plan.stages.len()];
        units.iter().for_each(|unit| {
            work[self.plan.tasks[unit.task].stage] += unit.cost(self.plan).seconds
        });
        let stages = self.plan.stages.iter().zip(work).filter(|(_, work)| *work > 0.0);
        self.progress
            .begin(&stages.map(|(stage, work)| (stage.name.as_str(), work)).collect::<Vec<_>>());
    }
}

/// Runs `plan` on rayon's current pool and writes its results. Gives `None` if it left the work
/// with a cluster. A stage that fails is in the summary, and is not an error.
pub fn run(
    plan: &Plan,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Option<Summary>, Error> {
    let (started, cache, selected) =
        (Instant::now(), Cache::at(&options.cache), plan.select(&options.only)?);
    results::check_ownership(plan, &selected, options)?;
    let record = plan.record();
    cache.share();
    // The lease comes before the first look at the cache, but a run that is refused makes no folder.
    let early_lease = cache.exists().then(|| cache.lease(&record.keys));
    let mut schedule = Schedule::new(plan, &cache, &selected);
    tracing::info!(tasks = plan.tasks.len(), waiting = schedule.waiting().count(), elapsed = ?started.elapsed(), "read the cache");
    preflight::check(plan, schedule.waiting().collect(), options)?;
    results::check_writable(&options.out)?;
    let _lease = early_lease.unwrap_or_else(|| cache.lease(&record.keys));
    record.save(&cache, &options.out);
    drop(record);
    let workshop = Workshop { plan, cache: &cache, options, progress };
    let mut cluster = options.cluster.as_ref().map(|profile| Cluster::new(&workshop, profile));
    loop {
        let units = schedule.next_round();
        if units.is_empty() {
            break;
        }
        tracing::info!(units = units.len(), elapsed = ?started.elapsed(), "starting a round");
        let (sent, here): (Vec<_>, Vec<_>) =
            units.into_iter().partition(|unit| cluster.is_some() && unit.is_heavy(plan));
        // Light work goes first, since it can free more work for the same submission.
        workshop.announce(if here.is_empty() { &sent } else { &here });
        let outcomes = match &mut cluster {
            Some(cluster) if here.is_empty() => cluster.run(sent),
            _ => run_here(&workshop, here).map(Some),
        };
        progress.end();
        let Some(outcomes) = outcomes? else { return Ok(None) };
        schedule.record(outcomes)?;
    }
    cluster.iter_mut().for_each(Cluster::tidy);
    let mut summary = Summary::new(&schedule, &selected);
    summary.seconds = started.elapsed().as_secs_f64();
    results::publish(&workshop, &schedule, &selected, &mut summary)?;
    summary.seconds = started.elapsed().as_secs_f64();
    tracing::info!(elapsed = ?started.elapsed(), "wrote the results");
    Ok(Some(summary))
}

impl Plan {
    /// Finds everything that would stop a run before it computes, without looking at any cache.
    /// Returns how the tables of the input were read.
    pub fn check(&self, options: &Options) -> Result<Vec<TableReading>, Error> {
        let selected = self.select(&options.only)?;
        results::check_ownership(self, &selected, options)?;
        preflight::check(self, self.tasks_of(&selected), options)?;
        Ok(self.tables_of(&selected).into_iter().map(|(_, table)| table).collect())
    }
}

//! Carries out a plan from start to end. Each round runs all the work whose inputs are ready.

use std::time::Instant;

use crate::cache::Cache;
use crate::execution::{Execution, Schedule, preflight, run_here};
use crate::slurm::Cluster;
use crate::{Error, Options, Plan, Progress, Summary, TableReading, results};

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
    let execution = Execution { plan, cache: &cache, options, progress };
    let mut cluster = options.cluster.as_ref().map(|profile| Cluster::new(&execution, profile));
    loop {
        let units = schedule.next_round();
        if units.is_empty() {
            break;
        }
        tracing::info!(units = units.len(), elapsed = ?started.elapsed(), "starting a round");
        let (sent, here): (Vec<_>, Vec<_>) =
            units.into_iter().partition(|unit| cluster.is_some() && unit.is_heavy(plan));
        // Light work goes first, since it can free more work for the same submission.
        execution.announce(if here.is_empty() { &sent } else { &here });
        let outcomes = match &mut cluster {
            Some(cluster) if here.is_empty() => cluster.run(sent),
            _ => run_here(&execution, here).map(Some),
        };
        progress.end();
        let Some(outcomes) = outcomes? else { return Ok(None) };
        schedule.record(outcomes)?;
    }
    cluster.iter_mut().for_each(Cluster::tidy);
    let mut summary = Summary::new(&schedule, &selected);
    summary.seconds = started.elapsed().as_secs_f64();
    results::publish(&execution, &schedule, &selected, &mut summary)?;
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

//! Packs units of work into jobs, and jobs into arrays.

use std::ffi::OsString;
use std::process::Stdio;

use super::batch::{Batch, Contents, Order};
use super::commands::{self, Trouble};
use super::{Cluster, Watched};
use crate::VERSION;
use crate::disk::{Lock, save as write_atomically};
use crate::run::Unit;

fn fatal(error: impl std::fmt::Display) -> Trouble {
    Trouble { message: error.to_string(), may_pass: false }
}

impl Cluster<'_> {
    /// Keeps the order, so that the chunks of an ensemble share its set-up.
    fn pack(&self, units: &[&Unit]) -> Vec<Vec<Order>> {
        let plan = self.workshop.plan;
        let allowance =
            self.profile.work_per_job(units.iter().map(|unit| unit.cost(plan).seconds).sum());
        let (mut jobs, mut filled) = (Vec::<Vec<Order>>::new(), f64::INFINITY);
        for unit in units {
            let seconds = unit.cost(plan).seconds;
            if filled + seconds > allowance {
                jobs.push(Vec::new());
                filled = 0.0;
            }
            filled += seconds;
            let order = Order {
                task: plan.tasks[unit.task].key,
                trajectories: unit.trajectories.clone(),
                key: unit.key,
            };
            jobs.last_mut().expect("the first unit starts a job").push(order);
        }
        jobs
    }

    /// `live` are the ids of this run's arrays that are still in the queue.
    pub(super) fn submit(
        &mut self,
        units: &[&Unit],
        mut live: Vec<String>,
        lock: &Lock,
    ) -> Result<(), Trouble> {
        let (workshop, profile) = (self.workshop, self.profile);
        let contents = Contents {
            version: VERSION.into(),
            request: workshop.plan.request.clone(),
            jobs: self.pack(units),
            array_size: commands::array_limit()?,
            checkpoint_seconds: workshop.options.checkpoint_every.as_secs_f64(),
            settle_seconds: profile.settle_seconds,
        };
        let program = std::env::current_exe().map_err(fatal)?;
        self.batches
            .push(Watched::new(Batch::create(workshop.cache, contents).map_err(fatal)?, |_| true));
        let batch = &self.batches[self.batches.len() - 1].batch;
        for first in batch.arrays().take_while(|_| !workshop.options.is_interrupted()) {
            let count = batch.contents.array_size.min(batch.contents.jobs.len() - first);
            let throttle = profile.max_running.map_or(String::new(), |most| format!("%{most}"));
            // Slurm limits each array on its own, so one limit over several needs them in turn.
            let in_turn = profile
                .max_running
                .filter(|_| !live.is_empty())
                .map(|_| format!("--dependency=afterany:{}", live.join(":")));
            let defaults = ["--output=/dev/null", "--nodes=1", "--ntasks=1", "--requeue"]
                .map(String::from)
                .into_iter()
                .chain(in_turn);
            let ours = [
                "--parsable".into(),
                format!("--job-name={}", batch.place_in_queue(first).0),
                format!("--array=0-{}{throttle}", count - 1),
            ];
            let options = defaults.chain(profile.arguments()).chain(ours).map(OsString::from);
            // sbatch holds the lock too, so a driver that replaces a killed one waits for it.
            let stdin = if let Lock::Held(file) = lock {
                file.try_clone().map_or(Stdio::null(), Stdio::from)
            } else {
                Stdio::null()
            };
            let id = commands::submit(
                options.chain(batch.script_arguments(&program, first, profile.cores)).collect(),
                stdin,
            )?;
            write_atomically(&batch.receipt(first), id.as_bytes()).map_err(fatal)?;
            workshop.progress.notice(&format!(
                "submitted Slurm array {id} of {count} job{}",
                if count == 1 { "" } else { "s" }
            ));
            live = vec![id];
        }
        Ok(())
    }
}

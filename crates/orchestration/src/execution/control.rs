//! Watches one unit of work: its progress, its checkpoints and the request to stop.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use holstein_solvers::{Checkpoint, Control};

use super::{Execution, Unit};
use crate::cache::{Header, Key};
use crate::disk::Durability;

/// Saving may take at most about this share of the time.
const SAVING_SHARE: u32 = 20;

pub(super) struct Supervisor<'a> {
    execution: &'a Execution<'a>,
    unit: &'a Unit,
    memory: f64,
    seconds: f64,
    reported: Mutex<f64>,
    last_saved: Mutex<(Instant, Duration)>,
}

impl<'a> Supervisor<'a> {
    pub fn new(execution: &'a Execution, unit: &'a Unit, memory: f64) -> Self {
        let last_saved = Mutex::new((Instant::now(), execution.options.checkpoint_every));
        Self {
            execution,
            unit,
            memory,
            seconds: unit.cost(execution.plan).seconds,
            reported: Mutex::new(0.0),
            last_saved,
        }
    }

    pub fn has_checkpoint(&self) -> bool {
        self.execution.plan.tasks[self.unit.task].job.cost().is_some()
            && self.execution.cache.has_file(self.checkpoint_key())
    }

    fn checkpoint_key(&self) -> Key {
        Key::of(&("checkpoint", self.unit.key))
    }

    pub fn discard_checkpoint(&self) {
        self.execution.cache.remove(self.checkpoint_key());
    }
}

impl Drop for Supervisor<'_> {
    fn drop(&mut self) {
        if !self.interrupted() {
            self.progress(1.0);
        }
    }
}

impl Control for Supervisor<'_> {
    fn interrupted(&self) -> bool {
        self.execution.options.is_interrupted()
    }

    fn progress(&self, done: f64) {
        let mut reported = self.reported.lock().unwrap_or_else(PoisonError::into_inner);
        if done >= (*reported + 0.002).min(1.0) && done > *reported {
            self.execution
                .progress
                .advance(self.execution.stage_of(self.unit), (done - *reported) * self.seconds);
            *reported = done;
        }
    }

    fn memory_limit(&self) -> f64 {
        self.memory
    }

    fn resume(&self) -> Option<Checkpoint> {
        let checkpoint = self
            .execution
            .cache
            .read(self.checkpoint_key())?
            .body()
            .filter(Checkpoint::is_resumable)?;
        self.execution.progress.notice(&format!(
            "{} resumes from a checkpoint",
            self.execution.plan.task_name(self.unit.task)
        ));
        Some(checkpoint)
    }

    fn wants_checkpoint(&self) -> bool {
        let (saved, interval) = *self.last_saved.lock().unwrap_or_else(PoisonError::into_inner);
        saved.elapsed() >= interval
    }

    fn save(&self, checkpoint: &Checkpoint) {
        let started = Instant::now();
        if let Err(error) = self.execution.cache.write(
            self.checkpoint_key(),
            &Header::part("checkpoint", self.unit.key),
            checkpoint,
            Durability::Lasting,
        ) {
            self.execution.progress.notice(&format!("going on without a checkpoint: {error}"));
        }
        let interval =
            self.execution.options.checkpoint_every.max(SAVING_SHARE * started.elapsed());
        *self.last_saved.lock().unwrap_or_else(PoisonError::into_inner) =
            (Instant::now(), interval);
    }
}

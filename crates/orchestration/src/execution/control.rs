//! Watches one unit of work: its progress, its checkpoints and the request to stop.
//!
//! A unit may have several solves, such as the companions that measure an error. Each has its own
//! checkpoint, and those that are finished are saved along with the checkpoint of a later one. A
//! pilot's batches are saved as often as a checkpoint would be.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use holstein_solvers::accuracy::Companions;
use holstein_solvers::{Checkpoint, Chunk, Control, Solution};
use serde::Serialize;

use super::{Execution, Unit};
use crate::cache::{CHECKPOINT, Header, Key};
use crate::disk::Durability;

/// Saving may take at most about this share of the time.
const SAVING_SHARE: u32 = 20;
/// `auto` says what it is trying once it has been silent for so long.
const SILENCE: Duration = Duration::from_secs(2);

pub(super) struct Supervisor<'a> {
    execution: &'a Execution<'a>,
    unit: &'a Unit,
    memory: f64,
    seconds: f64,
    reported: Mutex<f64>,
    last_saved: Mutex<(Instant, Duration)>,
    solves: Mutex<Solves>,
    /// What `auto` is trying, and when it last spoke.
    trial: Mutex<(String, Instant)>,
    is_trial_unsaid: AtomicBool,
}

struct Solves {
    current: Key,
    /// The shares of the work before the current one, and in it.
    before: f64,
    share: f64,
    unsaved: Vec<(Key, Solution)>,
    unsaved_batches: Vec<(Key, Chunk)>,
    /// The entries that have been written or read, and are of no use once the unit is done.
    stored: Vec<Key>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Solves {
    fn checkpoint_key(&self) -> Key {
        Key::of(&("checkpoint", self.current))
    }

    fn result_key(&self) -> Key {
        Key::of(&("finished", self.current))
    }
}

impl<'a> Supervisor<'a> {
    pub fn new(execution: &'a Execution, unit: &'a Unit, memory: f64) -> Self {
        Self {
            execution,
            unit,
            memory,
            seconds: unit.cost(execution.plan).seconds,
            reported: Mutex::new(0.0),
            last_saved: Mutex::new((Instant::now(), execution.options.checkpoint_every)),
            solves: Mutex::new(Solves {
                current: unit.key,
                before: 0.0,
                share: 0.0,
                unsaved: Vec::new(),
                unsaved_batches: Vec::new(),
                stored: Vec::new(),
            }),
            trial: Mutex::new((String::new(), Instant::now())),
            is_trial_unsaid: AtomicBool::new(false),
        }
    }

    pub fn has_checkpoint(&self) -> bool {
        !locked(&self.solves).stored.is_empty()
    }

    pub fn discard_checkpoints(&self) {
        let mut solves = locked(&self.solves);
        solves.unsaved.clear();
        solves.unsaved_batches.clear();
        solves.stored.drain(..).for_each(|key| self.execution.cache.remove(key));
    }

    fn report(&self, done: f64) {
        let mut reported = locked(&self.reported);
        if done >= (*reported + 0.002).min(1.0) && done > *reported {
            self.execution
                .progress
                .advance(self.execution.stage_of(self.unit), (done - *reported) * self.seconds);
            *reported = done;
        }
    }

    fn mention_trial_if_due(&self) {
        let (settings, spoke) = &mut *locked(&self.trial);
        if spoke.elapsed() >= SILENCE && self.is_trial_unsaid.swap(false, Ordering::Relaxed) {
            let name = self.execution.plan.task_name(self.unit.task);
            self.execution.progress.notice(&format!("{name}: `auto` is trying {settings}"));
            *spoke = Instant::now();
        }
    }

    /// Saves what is finished, and the `checkpoint` of what is not.
    fn save_all(&self, checkpoint: Option<&Checkpoint>) {
        let (started, mut solves) = (Instant::now(), locked(&self.solves));
        for (key, solution) in std::mem::take(&mut solves.unsaved) {
            self.write(key, &solution, &mut solves.stored);
        }
        for (key, batch) in std::mem::take(&mut solves.unsaved_batches) {
            self.write(key, &batch, &mut solves.stored);
        }
        if let Some(checkpoint) = checkpoint {
            self.write(solves.checkpoint_key(), checkpoint, &mut solves.stored);
        }
        let interval =
            self.execution.options.checkpoint_every.max(SAVING_SHARE * started.elapsed());
        *locked(&self.last_saved) = (Instant::now(), interval);
    }

    fn batch_key(&self, name: &str) -> Key {
        Key::of(&("batch", self.unit.key, name))
    }

    fn write(&self, key: Key, body: &impl Serialize, stored: &mut Vec<Key>) {
        let header = Header::part(CHECKPOINT, self.unit.key);
        match self.execution.cache.write(key, &header, body, Durability::Lasting) {
            Ok(()) => stored.extend(Some(key).filter(|key| !stored.contains(key))),
            Err(error) => {
                self.execution.progress.notice(&format!("going on without a checkpoint: {error}"))
            }
        }
    }
}

impl Drop for Supervisor<'_> {
    fn drop(&mut self) {
        if self.interrupted() { self.save_all(None) } else { self.report(1.0) }
    }
}

impl Control for Supervisor<'_> {
    fn interrupted(&self) -> bool {
        // This is the one thing that every solver asks at every step.
        if self.is_trial_unsaid.load(Ordering::Relaxed) {
            self.mention_trial_if_due();
        }
        self.execution.options.is_interrupted()
    }

    fn progress(&self, done: f64) {
        let solves = locked(&self.solves);
        self.report((solves.before + done * solves.share).min(0.99));
    }

    fn memory_limit(&self) -> f64 {
        self.memory
    }

    fn resume(&self) -> Option<Checkpoint> {
        let key = Some(locked(&self.solves).checkpoint_key())
            .filter(|&key| self.execution.cache.has_loose(key))?;
        let checkpoint = self.execution.cache.read(key)?.body().filter(Checkpoint::is_resumable)?;
        let name = self.execution.plan.task_name(self.unit.task);
        self.execution.progress.notice(&format!("{name} resumes from a checkpoint"));
        Some(checkpoint)
    }

    fn wants_checkpoint(&self) -> bool {
        let (saved, interval) = *locked(&self.last_saved);
        saved.elapsed() >= interval
    }

    fn save(&self, checkpoint: &Checkpoint) {
        self.save_all(Some(checkpoint));
    }

    fn begin_part(&self, name: &str, share: f64) -> Option<Solution> {
        let (cache, job) = (self.execution.cache, &self.execution.plan.tasks[self.unit.task].job);
        let mut solves = locked(&self.solves);
        solves.current = match name {
            Companions::MAIN_PART => job.plain_key().unwrap_or(self.unit.key),
            _ => Key::of(&(self.unit.key, name)),
        };
        (solves.before, solves.share) = (solves.before + solves.share, share / job.overhead());
        let keys = [solves.checkpoint_key(), solves.result_key()];
        solves.stored.extend(keys.into_iter().filter(|&key| cache.has_loose(key)));
        cache.read(Some(keys[1]).filter(|key| solves.stored.contains(key))?)?.body()
    }

    fn end_part(&self, solution: &Solution) {
        let mut solves = locked(&self.solves);
        let key = solves.result_key();
        solves.unsaved.push((key, solution.clone()));
    }

    fn recall_batch(&self, name: &str) -> Option<Chunk> {
        let key = self.batch_key(name);
        let batch = self.execution.cache.read(key)?.body()?;
        let mut solves = locked(&self.solves);
        if solves.stored.is_empty() {
            let name = self.execution.plan.task_name(self.unit.task);
            self.execution.progress.notice(&format!("{name} resumes its pilot from a checkpoint"));
        }
        solves.stored.push(key);
        Some(batch)
    }

    fn keep_batch(&self, name: &str, batch: &Chunk) {
        locked(&self.solves).unsaved_batches.push((self.batch_key(name), batch.clone()));
        if self.wants_checkpoint() {
            self.save_all(None);
        }
    }

    fn trying(&self, settings: &str) {
        self.is_trial_unsaid.store(true, Ordering::Relaxed);
        locked(&self.trial).0 = self.execution.plan.shown(settings);
    }
}

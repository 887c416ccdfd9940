//! `--executor slurm`: solvers run as job arrays, whose workers write into the shared cache.
//!
//! The cache says what is done and the queue what is on its way. The driver keeps nothing else that
//! matters, and finds jobs by name, so it can be killed at any moment and started again.

mod batch;
mod commands;
mod profile;
mod submit;
mod worker;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::{Duration, Instant};

use crate::cache::{Cache, Key};
use crate::disk::Lock;
use crate::run::{Outcome, Unit, Workshop};
use crate::{Error, Options, Plan};
use batch::Batch;
use commands::{Queue, Queued, Trouble};
pub use profile::Profile;
pub use worker::work;

/// How long Slurm may stay out of reach before the driver gives up.
const PATIENCE: Duration = Duration::from_secs(1800);

/// Reasons for which a job can wait for ever.
const STUCK: [&str; 7] = [
    "Held",
    "held",
    "NeverSatisfied",
    "PartitionTimeLimit",
    "PartitionConfig",
    "PerJob",
    "Invalid",
];

struct Watched {
    batch: Batch,
    /// The jobs that may still deliver something, with when each was first missed in the queue.
    open: BTreeMap<usize, Option<Instant>>,
    /// Whether it has any of this run's work.
    is_ours: bool,
    has_failure: bool,
}

impl Watched {
    fn new(batch: Batch, wanted: impl Fn(Key) -> bool) -> Self {
        let is_ours = batch.contents.jobs.iter().flatten().any(|order| wanted(order.key));
        Self {
            open: (0..batch.contents.jobs.len()).map(|job| (job, None)).collect(),
            batch,
            is_ours,
            has_failure: false,
        }
    }
}

/// The state of one round.
#[derive(Default)]
struct Round {
    pending: HashMap<Key, Unit>,
    losses: HashMap<Key, u32>,
    outcomes: Vec<(Unit, Outcome)>,
    /// Whether the last look found a job that has ended, and whose results may yet appear.
    is_settling: bool,
}

pub(crate) struct Cluster<'a> {
    workshop: &'a Workshop<'a>,
    profile: &'a Profile,
    batches: Vec<Watched>,
    said: HashSet<String>,
    failed: HashSet<Key>,
}

impl Round {
    fn settle(&mut self, workshop: &Workshop, key: Key, outcome: Outcome) {
        if let Some(unit) = self.pending.remove(&key) {
            workshop.progress.advance(workshop.stage_of(&unit), unit.cost(workshop.plan).seconds);
            self.outcomes.push((unit, outcome));
        }
    }

    /// Takes in what one job has delivered, and returns the units that it may yet deliver.
    fn follow(
        &mut self,
        workshop: &Workshop,
        profile: &Profile,
        watched: &mut Watched,
        job: usize,
        queued: Option<&Queued>,
    ) -> Vec<Key> {
        let (batch, live) = (&watched.batch, queued.is_some_and(Queued::is_live));
        let mut owed: Vec<Key> = batch.contents.jobs[job]
            .iter()
            .map(|order| order.key)
            .filter(|key| self.pending.contains_key(key))
            .collect();
        watched.is_ours |= !owed.is_empty();
        // A running job works in order, so one look at the file system is usually enough.
        let mut looking = queued.is_none_or(|queued| queued.state != "PENDING");
        owed.retain(|&key| {
            let delivered = looking && workshop.cache.read(key).is_some();
            looking &= delivered || !live;
            delivered.then(|| self.settle(workshop, key, Outcome::Computed)).is_none()
        });
        if live || owed.is_empty() {
            watched.open.insert(job, None);
            return owed;
        }
        if let Some(report) = batch.report(job) {
            let refused = report
                .refusal
                .iter()
                .flat_map(|refusal| owed.iter().map(|&key| (key, refusal.clone())));
            for (key, message) in report.failed.iter().cloned().chain(refused) {
                watched.has_failure = true;
                self.settle(workshop, key, Outcome::Failed(format!("{message}{}", batch.log(job))));
            }
            owed.retain(|key| self.pending.contains_key(key));
        }
        let missed = *watched.open.entry(job).or_default().get_or_insert_with(Instant::now);
        let was_submitted = queued.is_some() || batch.receipt(job).exists();
        if was_submitted
            && !queued.is_some_and(Queued::is_lost)
            && missed.elapsed().as_secs_f64() < profile.settle_seconds
        {
            self.is_settling |= !owed.is_empty();
            return owed;
        }
        watched.open.remove(&job);
        let fate = queued
            .filter(|queued| queued.is_lost())
            .map_or("ended without its results", |queued| &queued.state);
        if was_submitted && !owed.is_empty() {
            workshop.progress.notice(&format!(
                "a job was lost ({fate}), leaving {} of its units undone",
                owed.len()
            ));
            for key in owed {
                let losses = *self.losses.entry(key).and_modify(|losses| *losses += 1).or_insert(1);
                if losses > profile.retries {
                    watched.has_failure = true;
                    let message = format!(
                        "its job was lost {losses} times, the last as {fate}; ask for more time or memory, or raise the retries"
                    );
                    self.settle(workshop, key, Outcome::Failed(message + &batch.log(job)));
                }
            }
        }
        Vec::new()
    }
}

impl<'a> Cluster<'a> {
    pub fn new(workshop: &'a Workshop, profile: &'a Profile) -> Self {
        Self {
            workshop,
            profile,
            batches: Vec::new(),
            said: HashSet::new(),
            failed: HashSet::new(),
        }
    }

    fn say_once(&mut self, message: String) {
        if self.said.insert(message.clone()) {
            self.workshop.progress.notice(&message);
        }
    }

    fn find_batches(&mut self, wanted: impl Fn(Key) -> bool) {
        let found = Batch::all(self.workshop.cache, |folder| {
            self.batches.iter().any(|watched| watched.batch.folder == folder)
        });
        self.batches.extend(found.into_iter().map(|batch| Watched::new(batch, &wanted)));
    }

    /// Gives `None` if the run detaches with work still on its way.
    pub fn run(&mut self, units: Vec<Unit>) -> Result<Option<Vec<(Unit, Outcome)>>, Error> {
        let mut round = Round {
            pending: units.iter().map(|unit| (unit.key, unit.clone())).collect(),
            ..Round::default()
        };
        let (options, mut pause, mut last_success) =
            (self.workshop.options, self.profile.poll_seconds.min(1.0), Instant::now());
        loop {
            let lock = Lock::wait_for(&batch::home(self.workshop.cache).join("lock"))?;
            if matches!(lock, Lock::Unsupported) {
                self.say_once("the cache's file system has no locks, so run one driver at a time, or work may be submitted twice".into());
            }
            self.find_batches(|key| round.pending.contains_key(&key));
            let looked = commands::queue()
                .and_then(|queue| self.look(&units, &mut round, &queue, &lock, &mut last_success));
            drop(lock);
            match looked {
                _ if options.is_interrupted() => {}
                Ok(()) if round.pending.is_empty() => {
                    let failed =
                        round.outcomes.iter().filter(|done| matches!(done.1, Outcome::Failed(_)));
                    self.failed.extend(failed.map(|(unit, _)| unit.key));
                    return Ok(Some(round.outcomes));
                }
                Ok(()) if options.detach && !round.is_settling => return Ok(None),
                Ok(()) => last_success = Instant::now(),
                Err(Trouble { message, may_pass: true }) if last_success.elapsed() < PATIENCE => {
                    self.say_once(format!("{message}; waiting, and trying again"))
                }
                Err(Trouble { message, .. }) => {
                    return Err(Error::System(format!(
                        "{message}\nJobs that were submitted go on, and the same command picks them up"
                    )));
                }
            }
            let until = Instant::now() + Duration::from_secs_f64(pause);
            while Instant::now() < until && !options.is_interrupted() {
                std::thread::sleep(Duration::from_millis(50));
            }
            if options.is_interrupted() {
                self.cancel();
                return Err(Error::Interrupted);
            }
            pause = (1.2 * pause).min(self.profile.poll_seconds);
        }
    }

    /// Settles what has been delivered or lost, and submits what no job covers.
    fn look(
        &mut self,
        units: &[Unit],
        round: &mut Round,
        queue: &Queue,
        lock: &Lock,
        last_success: &mut Instant,
    ) -> Result<(), Trouble> {
        let (mut covered, mut live, mut stuck) = (HashSet::new(), Vec::new(), Vec::new());
        round.is_settling = false;
        for watched in &mut self.batches {
            for job in watched.open.keys().copied().collect::<Vec<_>>() {
                let queued = queue.get(&watched.batch.place_in_queue(job));
                let owed = round.follow(self.workshop, self.profile, watched, job, queued);
                if let Some(queued) = queued.filter(|queued| queued.is_live() && !owed.is_empty()) {
                    live.extend(Some(queued.array_id.clone()).filter(|id| !live.contains(id)));
                    stuck.extend(
                        STUCK.iter().any(|words| queued.reason.contains(words)).then_some(queued),
                    );
                }
                covered.extend(owed);
            }
        }
        for queued in stuck {
            self.say_once(format!("Slurm array {} is not starting: {}; release it, or press Ctrl-C and change the request", queued.array_id, queued.reason));
        }
        if !live.is_empty() {
            *last_success = Instant::now();
        }
        let uncovered: Vec<&Unit> = units
            .iter()
            .filter(|unit| round.pending.contains_key(&unit.key) && !covered.contains(&unit.key))
            .collect();
        if uncovered.is_empty() { Ok(()) } else { self.submit(&uncovered, live, lock) }
    }

    fn cancel(&mut self) {
        for Watched { batch, .. } in self.batches.iter().filter(|watched| watched.is_ours) {
            match batch
                .arrays()
                .try_for_each(|first| commands::cancel(&batch.place_in_queue(first).0))
            {
                Ok(()) => batch.retire(false),
                Err(trouble) => self.workshop.progress.notice(&format!(
                    "{}; the jobs go on, so cancel them with scancel",
                    trouble.message
                )),
            }
        }
    }

    /// Forgets the batches that have nothing more to give, keeping the logs of failures.
    pub fn tidy(&mut self) {
        self.find_batches(|_| false);
        for Watched { batch, has_failure, .. } in &self.batches {
            if batch.contents.jobs.iter().flatten().all(|order| {
                self.failed.contains(&order.key) || self.workshop.cache.has_file(order.key)
            }) {
                batch.retire(*has_failure);
            }
        }
    }
}

/// How many of the jobs submitted for `plan` are in each state, and the failures that they reported.
pub fn queue_status(
    plan: &Plan,
    options: &Options,
) -> Result<(BTreeMap<String, usize>, Vec<String>), Error> {
    let tasks: HashMap<Key, usize> = plan
        .tasks_of(&plan.select(&options.only)?)
        .into_iter()
        .map(|id| (plan.tasks[id].key, id))
        .collect();
    let (batches, mut states, mut failures) =
        (Batch::all(&Cache::at(&options.cache), |_| false), BTreeMap::new(), Vec::new());
    let queue = if batches.is_empty() {
        Queue::new()
    } else {
        commands::queue().map_err(|trouble| Error::System(trouble.message))?
    };
    for (batch, (job, orders)) in batches
        .iter()
        .flat_map(|batch| batch.contents.jobs.iter().enumerate().map(move |job| (batch, job)))
    {
        let Some(&task) = orders.iter().find_map(|order| tasks.get(&order.task)) else { continue };
        let state = queue
            .get(&batch.place_in_queue(job))
            .map_or("ended".into(), |queued| queued.state.to_lowercase());
        *states.entry(state).or_default() += 1;
        let report = batch.report(job).unwrap_or_default();
        let failed_task = |key: Key| {
            orders
                .iter()
                .find(|order| order.key == key)
                .and_then(|order| tasks.get(&order.task))
                .copied()
        };
        let failure = report
            .failed
            .first()
            .map(|(key, message)| (failed_task(*key).unwrap_or(task), message.clone()));
        failures.extend(failure.or(report.refusal.map(|refusal| (task, refusal))).map(
            |(task, message)| format!("{}: {message}{}", plan.task_name(task), batch.log(job)),
        ));
    }
    Ok((states, failures))
}

//! Runs units of work on this process's threads.

use std::collections::{HashMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, Once, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use holstein_solvers::Ensemble;
use rayon::prelude::*;
use serde::Serialize;

use super::control::Supervisor;
use super::{Execution, Outcome, Unit};
use crate::Error;
use crate::cache::{Cache, Header, Key};
use crate::disk::{Durability, Lock};
use crate::plan::Plan;
use crate::task::{Failure, JobContext, TaskId};
use crate::units::HAS_MARKS;

const RETRY_AFTER: Duration = Duration::from_millis(20);
/// Work that took this long is worth a wait for the disk.
const SYNCED_FROM: Duration = Duration::from_secs(1);
/// A task that should take fewer seconds than these is quick.
const QUICK: f64 = 0.02;

/// An ensemble is set up by the first of its chunks to run, and freed with the last.
type Prepared = Arc<OnceLock<Result<Ensemble, String>>>;

#[derive(Default)]
struct Shared {
    queue: VecDeque<(Unit, Prepared)>,
    /// The estimated memory of the units that are running.
    bytes: f64,
    running: usize,
    outcomes: Vec<(Unit, Outcome)>,
    failed: HashMap<TaskId, String>,
    fatal: Option<Error>,
}

struct Pool<'a> {
    execution: &'a Execution<'a>,
    memory: f64,
    /// Whether the results of quick tasks are [held](crate::cache::Cache::hold).
    holds: bool,
    shared: Mutex<Shared>,
}

/// Runs `units` in about their order. Their inputs must be in the cache.
pub(crate) fn run_here(
    execution: &Execution,
    units: Vec<Unit>,
) -> Result<Vec<(Unit, Outcome)>, Error> {
    // Only the chunks of an ensemble share a set-up.
    let (unused, mut prepared) = (Prepared::default(), HashMap::<TaskId, Prepared>::new());
    let with_set_up = |unit: Unit| match unit.trajectories {
        Some(_) => (unit.clone(), prepared.entry(unit.task).or_default().clone()),
        None => (unit, unused.clone()),
    };
    let queue: VecDeque<_> = units.into_iter().map(with_set_up).collect();
    drop(prepared);
    let outcomes = Vec::with_capacity(queue.len());
    let quick = queue.iter().filter(|(unit, _)| is_quick(unit, execution.plan)).count();
    let pool = Pool {
        holds: execution.cache.should_hold(quick),
        execution,
        memory: execution.options.memory_here(),
        shared: Mutex::new(Shared { queue, outcomes, ..Shared::default() }),
    };
    // A thread that finds the queue empty returns to rayon, where a large solve can use it.
    (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).for_each(|_| pool.work());
    let Shared { mut outcomes, fatal, .. } =
        pool.shared.into_inner().unwrap_or_else(PoisonError::into_inner);
    outcomes.sort_unstable_by_key(|(unit, _)| {
        (unit.task, unit.trajectories.as_ref().map(|range| range.start))
    });
    let written = execution.cache.write_held();
    fatal.map_or(written.map(|()| outcomes), Err)
}

fn is_quick(unit: &Unit, plan: &Plan) -> bool {
    unit.trajectories.is_none() && unit.cost(plan).seconds < QUICK
}

thread_local! {
    /// Set while this thread is in [`Pool::work`].
    static WORKING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

impl Pool<'_> {
    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self) {
        // A solver that waits in rayon may be handed this loop, which could then wait for that
        // solver.
        if !WORKING.replace(true) {
            while self.take_turn() {}
            WORKING.set(false);
        }
    }

    /// Returns whether there may be more to do.
    fn take_turn(&self) -> bool {
        let mut shared = self.shared();
        if self.execution.options.is_interrupted() {
            shared.fatal.get_or_insert(Error::Interrupted);
        }
        let Some((unit, prepared)) =
            shared.fatal.is_none().then(|| shared.queue.pop_front()).flatten()
        else {
            return false;
        };
        let (bytes, known_failure) =
            (unit.cost(self.execution.plan).bytes, shared.failed.get(&unit.task).cloned());
        let fits = shared.running == 0 || shared.bytes + bytes <= self.memory;
        if fits {
            shared.running += 1;
            shared.bytes += bytes;
        }
        drop(shared);

        let result = match known_failure {
            Some(message) => Err(Failure::Failed(message)),
            None if fits => self.attempt(&unit, &prepared),
            None => Ok(None),
        };
        let mut shared = self.shared();
        if fits {
            shared.running -= 1;
            shared.bytes -= bytes;
        }
        match result {
            Ok(Some(outcome)) => shared.outcomes.push((unit, outcome)),
            Ok(None) => {
                shared.queue.push_back((unit, prepared));
                let others = shared.queue.len() as u32;
                drop(shared);
                std::thread::sleep(RETRY_AFTER / others.min(100));
            }
            Err(Failure::Failed(message)) => {
                let message = self.execution.plan.shown(&message);
                shared.failed.insert(unit.task, message.clone());
                shared.outcomes.push((unit, Outcome::Failed(message)));
            }
            Err(Failure::TooLarge(refusal)) => {
                shared.outcomes.push((unit, Outcome::TooLarge(refusal)));
            }
            Err(Failure::Fatal(error)) => drop(shared.fatal.get_or_insert(error)),
        }
        true
    }

    /// Gives `None` if another process is at work on the unit.
    fn attempt(&self, unit: &Unit, prepared: &Prepared) -> Result<Option<Outcome>, Failure> {
        static NO_LOCKS: Once = Once::new();
        let Execution { plan, cache, options, progress } = self.execution;
        let is_held = self.holds && is_quick(unit, plan);
        let claim = if is_held {
            None
        } else {
            cache.write_held()?;
            let Some(claim) = cache.claim(unit.key)? else { return Ok(None) };
            Some(claim)
        };
        if claim.as_ref().is_some_and(|claim| matches!(claim.lock, Lock::Unsupported)) {
            NO_LOCKS.call_once(|| {
                progress.notice(
                    "the cache's file system has no locks; results stay correct, but simultaneous \
                     runs may repeat each other's work",
                )
            });
        }
        let (supervisor, started) =
            (Supervisor::new(self.execution, unit, self.memory), Instant::now());
        if cache.read(unit.key).is_some() {
            return Ok(Some(Outcome::Found));
        }
        let context = JobContext {
            tasks: &plan.tasks,
            task: &plan.tasks[unit.task],
            cache,
            control: &supervisor,
        };
        // A checkpoint may go only when its result is safe.
        let keeping = || match started.elapsed() >= SYNCED_FROM || supervisor.has_checkpoint() {
            true => Keeping::InAFile(Durability::Lasting),
            false if is_held => Keeping::HeldFor(options.checkpoint_every),
            false => Keeping::InAFile(Durability::Replaceable),
        };
        let result = catch_unwind(AssertUnwindSafe(|| compute(&context, unit, prepared, &keeping)));
        result.unwrap_or_else(|_| {
            Err(Failure::Failed(
                "an internal error, which is a bug in holstein; please report it with the pipeline"
                    .into(),
            ))
        })?;
        supervisor.discard_checkpoints();
        tracing::debug!(
            task = plan.task_name(unit.task),
            trajectories = ?unit.trajectories,
            key = %unit.key,
            elapsed = ?started.elapsed(),
            "computed"
        );
        Ok(Some(Outcome::Computed))
    }
}

/// How a result goes into the cache.
enum Keeping {
    InAFile(Durability),
    HeldFor(Duration),
}

impl Keeping {
    fn store(
        self,
        cache: &Cache,
        key: Key,
        header: &Header,
        body: &impl Serialize,
    ) -> Result<(), Failure> {
        Ok(match self {
            Self::InAFile(durability) => cache.write(key, header, body, durability),
            Self::HeldFor(longest) => cache.hold(key, header, body, longest),
        }?)
    }
}

fn compute(
    context: &JobContext,
    unit: &Unit,
    prepared: &Prepared,
    keeping: &dyn Fn() -> Keeping,
) -> Result<(), Failure> {
    let task = context.task;
    let Some((sampling, trajectories)) = task.job.sampling().zip(unit.trajectories.clone()) else {
        let (mut notes, output) = task.job.run(context)?;
        task.recipe.iter().for_each(|recipe| recipe.use_users_keys(&mut notes.warnings));
        // Only for the files that a kind lists is it checked that they replace none of the user's.
        let mut made = output
            .tables
            .iter()
            .map(|table| &table.name)
            .chain(output.files.iter().map(|(end, _)| end));
        if let Some(name) = made.find(|name| !task.kind.products.names().contains(&name.as_str())) {
            return Err(Failure::Failed(format!(
                "it made `{name}`, which is not among the `products` of its kind"
            )));
        }
        notes.headline.push(HAS_MARKS);
        let header = Header {
            kind: task.kind.name.into(),
            owner: None,
            notes,
            settings: task.settings.clone(),
        };
        return keeping().store(context.cache, unit.key, &header, &output);
    };
    let prepare = || {
        context.ensemble(sampling).map_err(|failure| match failure {
            Failure::Failed(message) => message,
            Failure::TooLarge(refusal) => refusal.to_string(),
            Failure::Fatal(error) => error.to_string(),
        })
    };
    let ensemble = prepared
        .get_or_init(prepare)
        .as_ref()
        .map_err(|message| Failure::Failed(message.clone()))?;
    let chunk = ensemble.run(trajectories, &sampling.samples_at, context.control)?;
    keeping().store(context.cache, unit.key, &Header::part("chunk", sampling.stem), &chunk)
}

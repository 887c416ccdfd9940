//! Where each task stands, and what can run next.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use holstein_physics::Invalid;
use holstein_solvers::Cost;
use rayon::prelude::*;

use crate::cache::{Cache, Key, Notes};
use crate::task::{Part, Task, TaskId};
use crate::{Error, Plan};

/// What a task that solves nothing is taken to cost.
const LIGHT_SECONDS: f64 = 0.005;

/// A task leaves `Waiting` once, for one of the last three states.
pub(crate) enum State {
    /// `--only` leaves it out.
    Unselected,
    Waiting,
    Done {
        notes: Notes,
        computed: bool,
    },
    Failed(String),
    /// One of its inputs has no result.
    Skipped,
}

/// One entry of the cache to make: a task, or a chunk of its trajectories.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub task: TaskId,
    pub trajectories: Option<Range<u64>>,
    pub key: Key,
}

#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Computed,
    /// Another process computed it meanwhile.
    Found,
    Failed(String),
    /// See [`Failure::TooLarge`](crate::task::Failure::TooLarge).
    TooLarge(Invalid),
}

impl Unit {
    pub fn new(plan: &Plan, task: TaskId, trajectories: Option<Range<u64>>) -> Self {
        let chunk = plan.tasks[task].job.sampling().zip(trajectories.as_ref());
        Self {
            task,
            key: chunk.map_or(plan.tasks[task].key, |(sampling, range)| sampling.key_of(range)),
            trajectories,
        }
    }

    /// Whether it solves something, and so is worth sending to a cluster.
    pub fn is_heavy(&self, plan: &Plan) -> bool {
        self.trajectories.is_some() || plan.tasks[self.task].job.cost().is_some()
    }

    /// The tasks that must be in the cache first. A chunk runs beside the estimate of its error.
    pub fn inputs(&self, plan: &Plan) -> impl Iterator<Item = TaskId> {
        let task = &plan.tasks[self.task];
        let beside = self.trajectories.as_ref().and(task.part(Part::Pilot, &plan.tasks));
        task.inputs.iter().copied().filter(move |&input| Some(input) != beside)
    }

    pub fn cost(&self, plan: &Plan) -> Cost {
        let job = &plan.tasks[self.task].job;
        let (mut cost, count) = match job.sampling().zip(self.trajectories.as_ref()) {
            Some((sampling, range)) => (sampling.cost, (range.end - range.start) as f64),
            None => {
                (job.cost().unwrap_or_else(|| plan.tasks[self.task].local_cost(&plan.tasks)), 1.0)
            }
        };
        cost.seconds = (cost.seconds * count).clamp(LIGHT_SECONDS, 1e12);
        cost
    }
}

pub(crate) struct Schedule<'a> {
    pub plan: &'a Plan,
    pub cache: &'a Cache,
    pub states: Vec<State>,
    /// The chunks known to be sound: their trajectories, and whether this run computed them.
    pub chunks: HashMap<Key, (u64, bool)>,
}

impl<'a> Schedule<'a> {
    /// Reads and verifies everything that the cache has of these `tasks`.
    pub fn new(plan: &'a Plan, cache: &'a Cache, tasks: Vec<TaskId>) -> Self {
        let mut schedule = Self {
            plan,
            cache,
            states: plan.tasks.iter().map(|_| State::Unselected).collect(),
            chunks: HashMap::new(),
        };
        let found: Vec<_> = tasks
            .par_iter()
            .map(|&task| cache.read(plan.tasks[task].key).map(|entry| entry.header.notes))
            .collect();
        let ensembles = tasks
            .iter()
            .zip(&found)
            .filter_map(|(&task, notes)| Some((task, notes.as_ref()?.trajectories)));
        let incomplete: HashSet<TaskId> =
            schedule.missing_chunks(ensembles).into_iter().map(|unit| unit.task).collect();
        for (task, notes) in tasks.into_iter().zip(found) {
            let notes = notes.filter(|_| !incomplete.contains(&task));
            schedule.states[task] =
                notes.map_or(State::Waiting, |notes| State::Done { notes, computed: false });
        }
        schedule
    }

    /// Takes over the `failures` of an earlier schedule, by the keys of their tasks.
    pub fn fail(&mut self, failures: &HashMap<Key, String>) {
        for task in self.waiting().collect::<Vec<_>>() {
            if let Some(message) = failures.get(&self.plan.tasks[task].key) {
                self.states[task] = State::Failed(message.clone());
            }
        }
    }

    pub fn failures(&self) -> HashMap<Key, String> {
        let failure = |(task, state): (&Task, &State)| match state {
            State::Failed(message) => Some((task.key, message.clone())),
            _ => None,
        };
        self.plan.tasks.iter().zip(&self.states).filter_map(failure).collect()
    }

    pub fn waiting(&self) -> impl Iterator<Item = TaskId> {
        (0..self.states.len()).filter(|&task| matches!(self.states[task], State::Waiting))
    }

    /// The chunks that the cache lacks of so many trajectories of each task. It notes those that it
    /// has.
    pub fn missing_chunks(&mut self, ensembles: impl Iterator<Item = (TaskId, u64)>) -> Vec<Unit> {
        let chunks = |(task, count): (TaskId, u64)| {
            let chunks = self.plan.tasks[task]
                .job
                .sampling()
                .into_iter()
                .flat_map(move |sampling| sampling.chunks(count));
            chunks.map(move |(range, key)| Unit { task, trajectories: Some(range), key })
        };
        let unknown: Vec<Unit> = ensembles
            .flat_map(chunks)
            .filter(|unit| !self.chunks.contains_key(&unit.key))
            .collect();
        let (present, missing): (Vec<_>, Vec<_>) =
            unknown.into_par_iter().partition(|unit| self.cache.read(unit.key).is_some());
        present.iter().for_each(|unit| self.note_chunk(unit, &Outcome::Found));
        missing
    }

    fn note_chunk(&mut self, unit: &Unit, outcome: &Outcome) {
        let computed = matches!(outcome, Outcome::Computed);
        self.chunks.extend(
            unit.trajectories.as_ref().map(|range| (unit.key, (range.end - range.start, computed))),
        );
    }

    /// Each waiting ensemble among `tasks`, with the trajectories that it wants so far.
    pub fn wants(&self, tasks: &[TaskId]) -> Vec<(TaskId, u64)> {
        let (plan, cache) = (self.plan, self.cache);
        tasks
            .par_iter()
            .filter_map(|&task| Some((task, plan.tasks[task].job.sampling()?.wanted(cache))))
            .collect()
    }

    /// Every unit that can run now. There are none only when no task waits.
    pub fn next_round(&mut self) -> Vec<Unit> {
        let (mut ready, mut can_sample) = (Vec::new(), Vec::new());
        for task in self.waiting().collect::<Vec<_>>() {
            let inputs = || self.plan.tasks[task].inputs.iter().map(|&input| &self.states[input]);
            if inputs().any(|state| matches!(state, State::Failed(_) | State::Skipped)) {
                self.states[task] = State::Skipped;
                continue;
            }
            let is_done = |&input: &TaskId| matches!(self.states[input], State::Done { .. });
            let is_pilot = |&input: &TaskId| self.plan.tasks[input].job.part() == Some(Part::Pilot);
            let inputs = &self.plan.tasks[task].inputs;
            ready.extend(inputs.iter().all(is_done).then_some(task));
            // Chunks do not need the estimate of their error, and so can run beside it.
            can_sample.extend(
                inputs.iter().all(|input| is_done(input) || is_pilot(input)).then_some(task),
            );
        }
        let mut chunks = self.missing_chunks(self.wants(&can_sample).into_iter());
        let sampling: HashSet<TaskId> = chunks.iter().map(|unit| unit.task).collect();
        let mut seen = HashSet::new();
        chunks.retain(|unit| seen.insert(unit.key));
        // Long solves go first, so that the round does not end with one running alone.
        let mut units: Vec<_> = ready
            .into_iter()
            .filter(|task| !sampling.contains(task))
            .map(|task| Unit::new(self.plan, task, None))
            .collect();
        units.sort_by_cached_key(|unit| std::cmp::Reverse(unit.cost(self.plan).seconds.to_bits()));
        units.extend(chunks);
        units
    }

    pub fn record(&mut self, outcomes: Vec<(Unit, Outcome)>) -> Result<(), Error> {
        let read = |(unit, outcome): &(Unit, Outcome)| {
            let is_done = matches!(outcome, Outcome::Computed | Outcome::Found)
                && unit.trajectories.is_none();
            is_done.then(|| Ok(self.cache.require(unit.key)?.header.notes)).transpose()
        };
        let notes: Vec<Option<Notes>> =
            outcomes.par_iter().map(read).collect::<Result<_, Error>>()?;
        for ((unit, outcome), notes) in outcomes.into_iter().zip(notes) {
            match (outcome, notes) {
                (Outcome::TooLarge(refusal), _) => {
                    return Err(self.plan.fault_of(unit.task, &refusal).into());
                }
                (Outcome::Failed(_), _) if !matches!(self.states[unit.task], State::Waiting) => {}
                (Outcome::Failed(message), _) => self.states[unit.task] = State::Failed(message),
                (outcome, None) => self.note_chunk(&unit, &outcome),
                (outcome, Some(notes)) => {
                    let mut chunks = self.plan.tasks[unit.task]
                        .job
                        .sampling()
                        .into_iter()
                        .flat_map(|sampling| sampling.chunks(notes.trajectories));
                    let computed = matches!(outcome, Outcome::Computed)
                        || chunks
                            .any(|(_, key)| self.chunks.get(&key).is_some_and(|chunk| chunk.1));
                    drop(chunks);
                    self.states[unit.task] = State::Done { notes, computed };
                }
            }
        }
        Ok(())
    }

    /// The notes of the task that chose this one's automatic settings.
    pub fn choice_behind(&self, task: TaskId) -> Option<&Notes> {
        self.notes(self.plan.tasks[task].part(Part::Choice, &self.plan.tasks)?)
    }

    pub fn notes(&self, task: TaskId) -> Option<&Notes> {
        if let State::Done { notes, .. } = &self.states[task] { Some(notes) } else { None }
    }
}
